"""An experiment's constellations, as they are sent."""

from collections.abc import Sequence
from pathlib import Path

from . import plots
from .description import describe
from .experiment import Experiment, Trace
from .results import Row

_MOST_LABELLED = 16  # more bit labels would run into each other


def measure(experiment: Experiment, images: Sequence[Path]) -> Row:
    """Draw a panel for each curve, and return its points."""
    traces = experiment.traces
    curves = [_record(trace) for trace in traces]
    labels = [(trace.label, "Quadrature") for trace in traces]
    with plots.panels(images, experiment.title, "In phase", labels) as grid:
        for axes, curve in zip(grid, curves, strict=True):
            points = curve["points"]
            for index, name in enumerate(dict.fromkeys(point["mapper"] for point in points)):
                x, y = zip(*((p["i"], p["q"]) for p in points if p["mapper"] == name), strict=True)
                style = plots.pen((index, 0)) | {"linestyle": "none", "markersize": 7}
                marker = plots.MARKERS[index % len(plots.MARKERS)]
                axes.plot(x, y, **style, marker=marker, label=f"Mapper {name}")
            for point in points if len(points) <= _MOST_LABELLED else ():
                place = point["i"], point["q"]
                axes.annotate(point["bits"], place, (0, 6), textcoords="offset points", ha="center")
            reach = 1.3 * max(abs(point[part]) for point in points for part in "iq")
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
            axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    return {"curves": curves, "claims": []}


def _record(trace: Trace) -> Row:
    points = [
        {
            "mapper": chr(ord("A") + index),
            "bits": format(value | len(own), "b")[1:],
            "i": round(point.real, 6),
            "q": round(point.imag, 6),
        }
        for index, own in enumerate(trace.config.scheme.points)
        for value, point in enumerate(own.tolist())
        if own.any()  # a scheme without dual mode has the single point 0 as its B
    ]
    facts = {"label": trace.label, "config": describe(trace.config), "seed": trace.seed}
    return facts | {"points": points}
