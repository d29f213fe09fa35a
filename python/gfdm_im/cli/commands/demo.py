"""gfdm-im demo: a file through a simulated link, and a picture through each detector."""

import argparse
import io
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._installation import require_gnuradio
from ...channels.snr import noise_variance
from ...demo import picture
from ...sim import plots, results
from .. import options

DETECTORS = ("zf-sdd", "mmse-jdd", "ml-sic")
LOW_SNR_DB = 15.0  # where the detectors differ at a glance
NAME = "gfdm-im-demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--input", type=Path, metavar="FILE", help="(default: a built-in picture)")
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help=f"what arrived (default: {NAME}-received, with the input's suffix)",
    )
    parser.add_argument(
        "--plot",
        type=options.flag_type(plots.check_path),
        default=f"{NAME}.png",
        metavar="FILE",
        help="if the input is a picture, draw it as each detector got it (default: %(default)s)",
    )
    parser.add_argument("--snr", type=options.number, default=35.0, help="in dB (default: 35)")
    parser.add_argument("--seed", type=options.integer, default=0, help="(default: 0)")


def run(args: argparse.Namespace) -> int:
    require_gnuradio("gfdm-im demo")
    from ...demo import flowgraph

    noise_variance(args.snr)  # refuses a bad SNR before a file is touched
    output = args.output or Path(f"{NAME}-received{args.input.suffix if args.input else '.bmp'}")
    if args.input:
        options.refuse_overwrite(args.input, output)
        pixels = picture.thumbnail(args.input) if args.input.is_file() else None
    else:
        pixels = picture.built_in()
    if pixels is not None:
        options.refuse_overwrite(args.input or "", args.plot)
        if output.resolve() == args.plot.resolve():
            raise ValueError(f"{output} is also the plot. Give --plot another name")

    with _open(args.input) as source, open(output, "wb") as sink:
        sent = flowgraph.send(source, sink, "ml-sic", args.snr, args.seed)
    verdict = "damaged; a higher --snr avoids that" if sent.bit_errors else "the same as the input"
    print(f"4x4 QSM, 4-QAM, ML-SIC, {flowgraph.FADING} fading at an SNR of {args.snr:g} dB")
    print(f"Sent {sent.bits // 8} bytes: {sent.bit_errors} bit errors, BER {sent.ber:.3g}")
    print(f"Throughput with transmitter and channel: {sent.bits / sent.seconds / 1e6:.1f} Mbit/s")
    print(f"Wrote {output}, {verdict}")
    if pixels is not None:
        _compare(pixels, args)
    return 0


def _open(path: Path | None) -> BinaryIO:
    return open(path, "rb") if path else io.BytesIO(picture.as_bmp(picture.built_in()))


def _compare(pixels: picture.Pixels, args: argparse.Namespace) -> None:
    from ...demo import flowgraph

    table, pictures = [], {}
    for snr_db in sorted({args.snr, LOW_SNR_DB}, reverse=True):
        rates, panels = {}, {}
        for method in DETECTORS:
            sink = io.BytesIO()
            sent = flowgraph.send(io.BytesIO(pixels.tobytes()), sink, method, snr_db, args.seed)
            rate = rates[method.upper()] = f"{sent.ber:.1e}" if sent.bit_errors else "0"
            received = np.frombuffer(sink.getvalue(), np.uint8).reshape(pixels.shape)
            panels[f"{method.upper()}, BER {rate}"] = received
        table.append({"SNR (dB)": f"{snr_db:g}"} | rates)
        pictures[f"SNR {snr_db:g} dB"] = panels
    print("\nBER of the picture under each detector", results.table(table), sep="\n")
    picture.draw(args.plot, pictures)
    print(f"Wrote {args.plot}")
