"""Flags and output that the Monte Carlo commands share."""

import argparse
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..sim import plots, results
from ..sim.counts import Stop
from ..sim.curves import Curve
from ..sim.engine import Sweep, simulate_all
from ..sim.trial import Trial
from . import options

STOP_FLAGS: options.Flags = {
    "min-errors": ("min_errors", options.integer, "errors that a point needs"),
    "min-blocks": ("min_draws", options.integer, "channel draws that a point needs"),
    "max-blocks": ("max_draws", options.integer, "channel draws at which a point ends regardless"),
    "precision": ("precision", options.number, "relative standard error to reach, such as 0.1"),
    "floor": ("floor", options.number, "end the sweep at its first rate clearly below this"),
}


def add_workers(parser: argparse.ArgumentParser) -> Any:
    """--jobs, --cluster and --progress. Returns their group."""
    group = parser.add_argument_group("running")
    group.add_argument("--jobs", type=options.integer, help="threads (default: all cores)")
    group.add_argument("--cluster", metavar="ADDRESS", help="run on this Dask scheduler instead")
    group.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: if standard error is a terminal)",
    )
    return group


def add_run(parser: argparse.ArgumentParser, stop: Stop | None = None) -> None:
    """The stopping rule, --seed, the workers, --checkpoint, and the outputs."""
    options.add_flags(parser, "stopping rule", STOP_FLAGS, stop or Stop())
    parser.set_defaults(default_stop=stop or Stop())
    group = add_workers(parser)
    group.add_argument("--seed", type=options.integer, default=0, help="(default: 0)")
    group.add_argument("--checkpoint", metavar="FILE", help="keep counts here, and resume from it")
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON instead of a table")
    output.add_argument(
        "--plot",
        type=options.flag_type(plots.check_path),
        metavar="FILE",
        help="also draw a .png, .pdf or .svg",
    )
    output.add_argument("--csv", type=Path, metavar="FILE", help="also write the points as CSV")
    output.add_argument("--mat", type=Path, metavar="FILE", help="also write them for MATLAB")


def workers(args: argparse.Namespace) -> dict[str, Any]:
    """The engine's options for the flags of add_workers."""
    progress = sys.stderr.isatty() if args.progress is None else args.progress
    return {"jobs": args.jobs, "cluster": args.cluster, "progress": progress}


def measure(
    args: argparse.Namespace, trials: Iterable[Trial], snr_db: Sequence[float]
) -> list[Curve]:
    """Run trials as the flags of add_run say."""
    outputs = {name: getattr(args, name) for name in ("checkpoint", "plot", "csv", "mat")}
    results.check_outputs(outputs, *options.inputs(args))
    stop = args.default_stop.replace(**options.given(args, STOP_FLAGS))
    sweeps = [Sweep(trial, snr_db, stop, args.seed) for trial in trials]
    return simulate_all(sweeps, checkpoint=args.checkpoint, **workers(args))


def report(
    args: argparse.Namespace,
    curve: Curve,
    points: Sequence[results.Row],
    table: Sequence[Mapping[str, Any]],
    title: str,
    extra: results.Row | None = None,
) -> None:
    """Print the points and extra as JSON, or the table under its title. Then write the files."""
    record = results.record(curve, points) | (extra or {})
    if args.json:
        print(results.as_json(record))
    else:
        print(f"{title}, {record['spectral_efficiency']:.3f} bit/s/Hz")
        print(results.table(table))
    results.export(record, args.csv, args.mat)
