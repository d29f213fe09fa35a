"""gfdm-im dataset: received blocks, channels and bits for training a detector."""

import argparse
from pathlib import Path

from ...sim import results
from ...sim.dataset import Dataset
from ...sim.link_trial import warn_of_idle_antennas
from .. import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="FILE", help="the .npz file to write")
    add("--snr", type=options.sweep, default="20", help="dB, or a sweep of them (default: 20)")
    add("--blocks", type=options.integer, default=1000, help="at each SNR (default: 1000)")
    add("--csi-error", type=options.number, metavar="DB", help="also write taps with this error")
    add("--seed", type=options.integer, default=0, help="(default: 0)")
    options.add_link(parser)
    options.add_fading(parser)


def run(args: argparse.Namespace) -> int:
    if args.output.suffix.lower() != ".npz":
        raise ValueError(f"a dataset's name must end in .npz; not {str(args.output)!r}")
    results.check_outputs({"dataset": args.output}, *options.inputs(args))
    link = options.link(args)
    warn_of_idle_antennas(link.scheme)
    dataset = Dataset(link, options.fading(args), args.snr, args.blocks, args.seed, args.csi_error)
    shapes = dataset.write(args.output)
    print(f"{args.output}: {link.scheme.spectral_efficiency(link.waveform):.3f} bit/s/Hz")
    print(results.table([{"array": name, "shape": list(s)} for name, s in shapes.items()], 2))
    return 0
