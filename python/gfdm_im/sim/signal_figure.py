"""An experiment's spectra or PAPR distributions: measured and drawn."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from . import plots
from .curves import crossing
from .description import describe
from .experiment import Experiment, Trace
from .results import Row, count_fields

_THRESHOLDS_DB = np.arange(0, 24.1, 0.5).tolist()
_PAPR_SHARE = 1e-3
_LOWEST_DB = -100


def measure(experiment: Experiment, images: Sequence[Path], thrift: int) -> Row:
    """Draw the images, and return the curves. It takes 1/thrift of the usual blocks."""
    blocks = [max(trace.blocks // thrift, min(trace.blocks, 500)) for trace in experiment.traces]
    draw = _spectra if experiment.kind == "spectrum" else _paprs
    return {"curves": draw(experiment, blocks, images), "claims": []}


def _record(trace: Trace) -> Row:
    return {"label": trace.label, "config": describe(trace.config), "seed": trace.seed}


def _spectra(experiment: Experiment, blocks: list[int], images: Sequence[Path]) -> list[Row]:
    records, lowest = [], 0.0
    labels = "Frequency (subcarrier spacings)", "Power density (dB)"
    with plots.figure(images, experiment.title, *labels) as axes:
        for trace, count in zip(experiment.traces, blocks, strict=True):
            frequencies, levels = trace.config.spectrum(count, trace.seed)
            axes.plot(frequencies, levels, **plots.pen(trace.style), label=trace.label, lw=1)
            lowest = min(lowest, levels.min())
            points = [
                {"subcarrier": float(frequency), "level_db": round(float(level), 3)}
                for frequency, level in zip(frequencies, levels, strict=True)
            ]
            edge = {"band_edge_db": points[0]["level_db"]}
            records.append(_record(trace) | edge | {"points": points})
        axes.margins(x=0)
        axes.set_ylim(bottom=max(lowest - 5, _LOWEST_DB))
    return records


def _paprs(experiment: Experiment, blocks: list[int], images: Sequence[Path]) -> list[Row]:
    records, lines = [], []
    for trace, count in zip(experiment.traces, blocks, strict=True):
        counts = trace.config.papr(_THRESHOLDS_DB, count, trace.seed)
        lines.append(plots.Line(trace.label, _THRESHOLDS_DB, counts, trace.style))
        level = crossing(_THRESHOLDS_DB, [each.rate for each in counts], _PAPR_SHARE)
        points = [
            {"papr_db": threshold} | count_fields(each, "share", "blocks_above", "blocks")
            for threshold, each in zip(_THRESHOLDS_DB, counts, strict=True)
        ]
        reading = {"target": _PAPR_SHARE, "papr_db_at_target": level and round(level, 3)}
        records.append(_record(trace) | reading | {"points": points})
    with plots.figure(images, experiment.title, "PAPR (dB)", "Share of blocks above") as axes:
        plots.draw_lines(axes, lines, min(10 / min(blocks), 0.1))
        flat = min(sum(each.rate > 0.99 for each in line.counts) for line in lines)
        axes.set_xlim(left=_THRESHOLDS_DB[max(flat - 2, 0)])
    return records
