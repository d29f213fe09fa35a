"""gfdm-im ber: error rates against SNR."""

import argparse
from typing import Any

from ...coding.code import DECODINGS
from ...sim import plots, results
from ...sim.curves import Curve, Point
from ...sim.engine import Sweep
from ...sim.link_results import BOUND, INFORMATION, add_theory, draw_theory
from ...sim.link_trial import NO_CODE, LinkTrial, warn_of_idle_antennas
from .. import options, runs

RECEIVER_FLAGS: options.Flags = {
    "detector": ("detector", str, options.listed("detector")),
    "refine": ("refine", bool, "ml-sic's second pass"),
    "list-size": (
        "list_size",
        options.integer,
        "candidates that ml-sic keeps (default: as needed)",
    ),
    "csi-error": ("csi_error", options.number, "dB of noise on the taps that the receiver knows"),
    "noise-error-db": ("noise_error_db", options.number, "the detector overestimates N0 by this"),
}
CODING_FLAGS: options.Flags = {
    "code": ("code", str, f"{NO_CODE}, {options.listed('code')}"),
    "decoding": ("decoding", str, " or ".join(DECODINGS)),
    "exact-llrs": ("exact_llrs", bool, "exact instead of max-log"),
    "iterations": ("iterations", options.integer, "rounds of detection and soft decoding"),
    "bit-interleaver": ("bit_interleaver", bool, "spread a codeword over its frame"),
    "frame-blocks": ("frame_blocks", options.integer, "blocks in a frame, each on its own channel"),
    "stc": ("stc", bool, "send plain, im or dmim over two antennas with TR-STC"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    axis = parser.add_mutually_exclusive_group()
    axis.add_argument(
        "--snr",
        type=options.sweep,
        default="0:4:24",
        help="dB at each receive antenna, as start:step:stop or a,b,c (default: 0:4:24)",
    )
    axis.add_argument("--ebn0", type=options.sweep, help="Eb/N0 in dB, instead of --snr")
    options.add_link(parser)
    options.add_fading(parser)
    options.add_flags(parser, "receiver", RECEIVER_FLAGS, LinkTrial)
    options.add_flags(parser, "coding", CODING_FLAGS, LinkTrial)
    runs.add_run(parser)
    parser.add_argument("--layers", action="store_true", help="also show each layer's BER")
    parser.add_argument("--bound", action="store_true", help="also give ML's union bound")
    parser.add_argument(
        "--mutual-information", action="store_true", help="also give it, beside the capacity"
    )
    parser.add_argument(
        "--target", type=options.number, metavar="BER", help="also give the SNR for this BER"
    )


def run(args: argparse.Namespace) -> int:
    link = options.link(args)
    warn_of_idle_antennas(link.scheme)
    given = options.given(args, RECEIVER_FLAGS | CODING_FLAGS)
    trial = LinkTrial(link.waveform, link.scheme, options.fading(args), link.rx, **given)
    if args.decoding and not trial.code_name:
        raise ValueError("--decoding needs a code. Add --code conv-1/2, or leave it out")
    if args.target is not None and not 0 < args.target < 1:
        raise ValueError(f"--target must be a rate between 0 and 1, like 1e-4; not {args.target:g}")
    offset = trial.ebn0_db(0) if args.ebn0 else 0
    snrs = [value - offset for value in args.ebn0 or args.snr]
    theory: dict[float, results.Row] = {
        snr_db: {"snr_db": snr_db} for snr_db in Sweep(trial, snrs).snr_db
    }
    # First, so that what theory refuses costs no run.
    add_theory(list(theory.values()), trial, args.bound, args.mutual_information, args.seed)
    (curve,) = runs.measure(args, [trial], snrs)
    layers = list(trial.counters[2:]) if args.layers else []
    points = [trial.row(point) | theory[point.snr_db] for point in curve.points]
    table = [_cells(trial, p, layers) | _theory_cells(theory[p.snr_db]) for p in curve.points]
    reading = {} if args.target is None else results.reading(curve, args.target)
    runs.report(args, curve, points, table, trial.title, reading)
    if reading and not args.json:
        found = curve.snr_at(args.target)
        print(f"BER {args.target:g}:", f"SNR {found} dB" if found else results.NOT_REACHED)
    if args.plot:
        _plot(args, trial, curve, points, layers, offset)
    return 0


def _cells(trial: LinkTrial, point: Point, layers: list[str]) -> dict[str, Any]:
    return {
        "SNR (dB)": f"{point.snr_db:.2f}",
        "Eb/N0 (dB)": f"{trial.ebn0_db(point.snr_db):.2f}",
        **results.rate_cells(point["bit"], "BER"),
        "bit errors": point["bit"].errors,
        "frames": point.draws,
        "FER": f"{point['frame'].rate:.3e}",
        **{f"{name} BER": f"{point[name].rate:.3e}" for name in layers},
    }


def _theory_cells(row: results.Row) -> dict[str, Any]:
    cells = {"union bound": f"{row[BOUND]:.3e}"} if BOUND in row else {}
    return cells | {name: f"{row[key]:.3f}" for key, name in INFORMATION.values() if key in row}


def _plot(
    args: argparse.Namespace,
    trial: LinkTrial,
    curve: Curve,
    points: list[results.Row],
    layers: list[str],
    offset: float,
) -> None:
    coded = bool(trial.code_name)
    labels = {"bit": "Bits"} | ({"frame": "Frames"} if coded else {})
    labels |= {name: f"{name.title()} bits" + " before decoding" * coded for name in layers}
    xlabel = plots.AXES["ebn0" if args.ebn0 else "snr"]
    panels = [("", "Error rate")] + [plots.INFORMATION] * args.mutual_information
    with plots.panels([args.plot], trial.title, xlabel, panels) as grid:
        lines = [plots.Line.of(label, curve, name, offset) for name, label in labels.items()]
        plots.draw_lines(grid[0], lines)
        draw_theory(grid[0], grid[-1], plots.Line.of("", curve, shift=offset), points, trial)
