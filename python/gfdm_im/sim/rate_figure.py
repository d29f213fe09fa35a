"""An experiment's error curves: measured, read and drawn."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from . import plots, results
from .checkpoint import Checkpoint
from .counts import Stop
from .curves import Curve, Estimate
from .engine import simulate_across
from .experiment import Experiment, Trace
from .kinds import KINDS
from .link_results import add_theory, draw_theory
from .multiuser import COUNTERS, ser_approximation
from .results import Row

_ANTENNAS = {counter: antennas for antennas, counter in COUNTERS.items()}


def measure(
    experiment: Experiment, images: Sequence[Path], thrift: int, store: Checkpoint, **options: Any
) -> Row:
    """Draw the images, and return the curves and claims. It takes 1/thrift of the usual draws."""
    sweeps = [
        replace(trace.sweep, stop=_thrifty(trace.sweep.stop, thrift))
        for trace in experiment.traces
        if trace.sweep
    ]
    curves = simulate_across(sweeps, [experiment.target] * len(sweeps), store, **options)
    measured = {t.label: (t, curve) for t, curve in zip(experiment.traces, curves, strict=True)}
    records = [_record(experiment, *pair) for pair in measured.values()]
    _draw(experiment, curves, records, images)
    claims = []
    for claim in experiment.claims:
        of, over = (_reading(*measured[label], claim.at) for label in (claim.of, claim.over))
        claims.append(claim.row(over - of if of and over else None))
    return {
        "axis": experiment.traces[0].axis,
        "curves": records,
        "claims": claims,
    }


def _thrifty(stop: Stop, thrift: int) -> Stop:
    """Small counts are cut less: they cost little, and an interval needs some tens of draws."""
    return stop.replace(
        min_errors=max(stop.min_errors // thrift, min(stop.min_errors, 30)),
        min_draws=max(stop.min_draws // thrift, min(stop.min_draws, 50)),
        max_draws=max(stop.max_draws // thrift, min(stop.max_draws, 500)),
        precision=min(1.0, stop.precision * thrift**0.5),
    )


def _reading(trace: Trace, curve: Curve, rate: float) -> Estimate | None:
    """Where on its axis a curve crosses the rate."""
    snr_db = curve.snr_at(rate, trace.counter)
    return snr_db + trace.shift if snr_db else None


def _approximation(trace: Trace, snr_db: float) -> float | None:
    if not trace.approximation:
        return None
    return ser_approximation(trace.config.uplink, snr_db, _ANTENNAS[trace.counter])


def _record(experiment: Experiment, trace: Trace, curve: Curve) -> Row:
    rows = [KINDS[experiment.kind].row(curve.trial, point) for point in curve.points]
    for row in rows if trace.approximation else ():
        row["approximation"] = _approximation(trace, row["snr_db"])
    add_theory(rows, curve.trial, trace.bound, trace.information, trace.seed)
    for row in rows:
        row["plotted_db"] = round(row["snr_db"] + trace.shift, 6)
    on_axis = _reading(trace, curve, experiment.target)
    return (
        {"label": trace.label, "counter": trace.counter}
        | results.reading(curve, experiment.target, trace.counter)
        | results.estimate_fields(on_axis, f"{trace.axis}_db_at_target")
        | results.record(curve, rows)
    )


def _draw(
    experiment: Experiment, curves: Sequence[Curve], records: Sequence[Row], images: Sequence[Path]
) -> None:
    traces = experiment.traces
    lines = [
        replace(plots.Line.of(trace.name, curve, trace.counter, trace.shift), style=trace.style)
        for trace, curve in zip(traces, curves, strict=True)
    ]
    counted = dict.fromkeys(_ANTENNAS, "Symbol") | {"frame": "Frame"}
    units = {counted.get(trace.counter, "Bit") for trace in traces}
    ylabel = f"{units.pop()} error rate" if len(units) == 1 else "Error rate"
    # Points far below the floor are measured roughly, so the plot ends above them.
    lowest = min((count.rate for line in lines for count in line.counts if count.errors), default=0)
    bottom = max(min(curve.stop.floor for curve in curves) / 10, lowest / 2)
    names = list(dict.fromkeys(trace.panel for trace in traces))
    labels = [(name, ylabel) for name in names]
    labels += [plots.INFORMATION] * any(trace.information for trace in traces)
    with plots.panels(images, experiment.title, plots.AXES[traces[0].axis], labels) as grid:
        for name, axes in zip(names, grid, strict=False):
            own = [line for trace, line in zip(traces, lines, strict=True) if trace.panel == name]
            plots.draw_lines(axes, own, bottom)
        for trace, line, record in zip(traces, lines, records, strict=True):
            axes, colour = grid[names.index(trace.panel)], trace.style[0]
            draw_theory(axes, grid[-1], line, record["points"], trace.config)
            x = np.linspace(min(line.x), max(line.x))
            rates = [_approximation(trace, value - trace.shift) for value in x]
            if None not in rates:
                plots.draw_formula(axes, f"{trace.name}, formula", x, rates, colour)
