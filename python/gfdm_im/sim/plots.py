"""Figures in one style. They use no pyplot, so they need no display and leave yours alone."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from .. import _checks
from .counts import Count, upper_bounds
from .curves import Curve
from .results import writing
from .theory import bound_label

__all__ = ["plot"]

AXES = {"snr": "SNR (dB)", "ebn0": "$E_b/N_0$ (dB)", "esn0": "$E_s/N_0$ (dB)"}
INFORMATION = ("Mutual information", "Bits for each position")  # a panel's title and ylabel
FORMATS = (".png", ".pdf", ".svg")
# These stay apart for colour-blind readers; markers and dashes do the same in grey.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000", "#56b4e9", "#7f7f7f")
MARKERS = "os^vDPX<>*"
DASHES = ("-", "--", ":", "-.")
# A bar at the bound, and an arrow down from it.
_ARROW_PATH = [(-4, 0), (4, 0), (0, 0), (0, -9), (-3, -5), (0, -9), (3, -5), (0, -9), (0, 0)]
_ARROW: dict[str, Any] = {"ls": "none", "marker": _ARROW_PATH, "ms": 16, "mew": 0.9, "mfc": "none"}
_BOUND_LABEL = "Too few errors: upper bound"
_EDGE = 1.6  # an arrow this far above the bottom is seen whole
_SAME_RATE = 0.01  # a code's tail or padding makes no rates unequal
_PANEL_INCHES = (4.0, 4.0)
_MOST_DECADES = 14  # that each get a label, however small the panel
_PANELS_IN_A_ROW = 3
_STYLE = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.85",
    "grid.linewidth": 0.6,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "savefig.dpi": 200,
    "text.parse_math": False,  # labels come from users' files
}


@dataclass(frozen=True)
class Line:
    """Counts against x, drawn with their intervals. style indexes COLOURS and DASHES.

    efficiency: the link's bit/s/Hz, if it has any.
    """

    label: str
    x: Sequence[float]
    counts: Sequence[Count]
    style: tuple[int, int] | None = None
    efficiency: float | None = None

    @classmethod
    def of(cls, label: str, curve: Curve, counter: str | None = None, shift: float = 0) -> "Line":
        counts = [point[counter or curve.trial.watched[0]] for point in curve.points]
        x = [point.snr_db + shift for point in curve.points]
        return cls(label, x, counts, None, getattr(curve.trial, "spectral_efficiency", None))


def check_path(path: str | Path) -> Path:
    """A plot's path, checked before the work that leads to it."""
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"a plot's name must end in {', '.join(FORMATS)}; not {str(path)!r}")
    if not path.parent.is_dir():
        raise ValueError(f"the folder {path.parent} does not exist. Make it, or plot elsewhere")
    return path


@contextmanager
def panels(
    paths: Sequence[str | Path], title: str, xlabel: str, labels: Sequence[tuple[str, str]]
) -> Iterator[list[Any]]:
    """Axes to draw on, one for each (title, ylabel). They get legends, and go to each path."""
    import matplotlib
    from matplotlib.figure import Figure

    rows = math.ceil(len(labels) / _PANELS_IN_A_ROW)
    columns, alone = math.ceil(len(labels) / rows), len(labels) == 1
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        size = _PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows
        canvas = Figure(figsize=(6.4, 4.4)) if alone else Figure(size, layout="constrained")
        grid = []
        for place, (name, ylabel) in enumerate(labels, 1):
            heading = ": ".join(filter(None, [title, name])) if alone else name
            axes = canvas.add_subplot(rows, columns, place, title=heading)
            axes.set(xlabel=xlabel, ylabel=ylabel)
            axes.xaxis.label.set_parse_math(True)
            axes.locator_params(axis="x", steps=[1, 2, 5, 10])
            grid.append(axes)
        if not alone:
            canvas.suptitle(title)
        yield grid
        _add_legends(canvas, grid)
        for path in map(check_path, paths):
            undated = {"CreationDate": None} if path.suffix == ".pdf" else None
            content = io.BytesIO()  # matplotlib's own writers leave a mess on a full disk
            canvas.savefig(content, format=path.suffix[1:], bbox_inches="tight", metadata=undated)
            with writing(path):
                path.write_bytes(content.getvalue())


@contextmanager
def figure(paths: Sequence[str | Path], title: str, xlabel: str, ylabel: str) -> Iterator[Any]:
    """Like panels, for one."""
    with panels(paths, title, xlabel, [("", ylabel)]) as (axes,):
        yield axes


def _add_legends(canvas: Any, grid: list[Any]) -> None:
    """Each below its axes. Panels that show the same curves share one, and their x axis."""
    entries = [dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True)) for axes in grid]
    if len(grid) == 1:
        _legend(grid[0], entries[0], 96, -0.13)
    elif all(each.keys() ^ entries[0].keys() <= {_BOUND_LABEL} for each in entries):
        ends = [end for axes in grid for end in axes.get_xlim()]
        for axes in grid:
            axes.set_xlim(min(ends), max(ends))
        _legend(canvas, {key: line for each in entries for key, line in each.items()}, 130, 0)
    else:
        for axes, own in zip(grid, entries, strict=True):
            _legend(axes, own, 56, -0.19)


def _legend(owner: Any, entries: dict[str, Any], characters: int, offset: float) -> None:
    if entries:
        fitting = max(1, min(4, characters // (max(map(len, entries)) + 9)))
        columns = math.ceil(len(entries) / math.ceil(len(entries) / fitting))  # even rows
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, offset)}
        owner.legend(entries.values(), entries.keys(), ncol=columns, **place)


def log_scale(axes: Any) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(numticks=_MOST_DECADES))
    axes.yaxis.set_minor_locator(LogLocator(subs=range(2, 10), numticks=_MOST_DECADES))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(which="minor", axis="y", color="0.94")
    for label in axes.get_yticklabels():
        label.set_parse_math(True)


def pen(style: tuple[int, int]) -> dict[str, Any]:
    colour, dash = style
    return {"color": COLOURS[colour % len(COLOURS)], "linestyle": DASHES[dash % len(DASHES)]}


def _shown(label: str) -> str:
    return f" {label}" if label.startswith("_") else label  # or a legend would leave it out


def draw_lines(axes: Any, lines: Sequence[Line], bottom: float = 0.0) -> None:
    """Error rates on a log scale, with their 95 % intervals as bands.

    A point that its errors do not support is an arrow at its upper bound.
    """
    lowest, has_bounds = 1.0, False
    for index, (line, suffix) in enumerate(zip(lines, _say_rates(axes, lines), strict=True)):
        colour, dash = line.style or (index, index // len(COLOURS))
        pairs = sorted(zip(line.x, line.counts, strict=True), key=lambda pair: pair[0])
        x, counts = np.array([x for x, _ in pairs]), [count for _, count in pairs]
        bounds = np.array(upper_bounds(counts), float)
        firm = np.isnan(bounds)
        rate, low, high = np.array([(each.rate, *each.interval) for each in counts]).T
        ink = pen((colour, dash))["color"]
        axes.fill_between(x[firm], low[firm], high[firm], color=ink, alpha=0.15, linewidth=0)
        axes.plot(
            x[firm],
            rate[firm],
            **pen((colour, dash)),
            marker=MARKERS[colour % len(MARKERS)],
            markerfacecolor="white" if dash % 2 else ink,
            label=_shown(line.label) + suffix + " (no errors)" * (not rate.any()),
        )
        # Of the bounds below the plot, the first stands at its edge, where it holds all the more.
        below = np.flatnonzero(bounds < _EDGE * bottom)
        bounds[below[:1]], bounds[below[1:]] = _EDGE * bottom, np.nan
        if not firm.all():
            axes.plot(x[~firm], bounds[~firm], color=ink, **_ARROW)
            has_bounds = True
        lowest = np.nanmin(np.where(firm, rate, bounds / _EDGE), initial=lowest)
    if has_bounds:
        axes.plot([], [], color="0.3", label=_BOUND_LABEL, **_ARROW)
    axes.set_ylim(bottom or _decade_below(lowest), 1)
    axes.margins(x=0.01)
    log_scale(axes)


def _decade_below(rate: float) -> float:
    return 10 ** np.floor(np.log10(min(rate, 0.1)))


def _say_rates(axes: Any, lines: Sequence[Line]) -> list[str]:
    """Writes the bit/s/Hz in a corner. Where they differ, returns them for the labels."""
    rates = [line.efficiency for line in lines if line.efficiency]
    unequal = bool(rates) and max(rates) > min(rates) * (1 + _SAME_RATE)
    if rates:
        span = " to ".join(dict.fromkeys(f"{rate:.2f}" for rate in (min(rates), max(rates))))
        note = "Unequal rates: " * unequal + f"{span} bit/s/Hz"
        axes.text(0.02, 0.025, note, transform=axes.transAxes, fontsize=9)
    return [f" ({e:.2f} bit/s/Hz)" if unequal and (e := x.efficiency) else "" for x in lines]


def draw_formula(axes: Any, label: str, x: Any, y: Any, colour: int, dash: int = 2) -> None:
    """A line without markers, for what theory says of the curve of that colour."""
    order = np.argsort(x)
    axes.plot(np.array(x)[order], np.array(y)[order], **pen((colour, dash)), label=_shown(label))


def plot(
    curves: Mapping[str, Any],
    path: Any = None,
    title: str = "",
    ylabel: str = "Bit error rate",
    *,
    ax: Any = None,
) -> Any:
    """Draw labelled curves against SNR into a .png, .pdf or .svg file, or on matplotlib axes.

    A curve is one that was measured, or your own arrays (snr_db, rates). Give the axes as `ax` or
    in place of the path. They are returned.
    """
    if hasattr(path, "plot") and ax is None:
        path, ax = None, path
    if (path is None) == (ax is None):
        raise ValueError("give either the path of a file or the axes to draw on")
    if ax is None:
        with figure([check_path(path)], title, AXES["snr"], ylabel) as ax:
            _draw_curves(ax, curves)
        return ax
    before = ax.get_ylim() if ax.has_data() and ax.get_yscale() == "log" else None
    _draw_curves(ax, curves)
    if before:  # what was there stays in view
        ax.set_ylim(min(before[0], ax.get_ylim()[0]), max(before[1], 1))
    ax.set(xlabel=ax.get_xlabel() or AXES["snr"], ylabel=ax.get_ylabel() or ylabel)
    if title:
        ax.set_title(title, parse_math=False)
    for text in ax.legend().get_texts():
        if text.get_text().strip().startswith(tuple(map(str, curves))):
            text.set_parse_math(False)
    return ax


def _draw_curves(axes: Any, curves: Mapping[str, Any]) -> None:
    if not isinstance(curves, Mapping) or not curves:
        raise TypeError("curves must be a dict of labels and curves, like {'SM': curve}")
    own = {key: _arrays(key, each) for key, each in curves.items() if not isinstance(each, Curve)}
    taken = sum(line.get_linestyle() != "None" for line in axes.lines)  # by an earlier call
    styles = {key: divmod(index, len(COLOURS))[::-1] for index, key in enumerate(curves, taken)}
    measured = {key: each for key, each in curves.items() if key not in own}
    lines = [replace(Line.of(str(key), c), style=styles[key]) for key, c in measured.items()]
    draw_lines(axes, lines)
    for key, curve in measured.items():
        if curve.bound:
            x, trial = [point.snr_db for point in curve.points], cast(Any, curve.trial)
            draw_formula(axes, f"{key}, {bound_label(trial)}", x, curve.bound, styles[key][0])
    for key, (x, rates) in own.items():
        axes.plot(x, rates, **pen((styles[key][0], 1)), label=_shown(str(key)))
        axes.set_ylim(bottom=min(axes.get_ylim()[0], _decade_below(rates.min(initial=1))))


def _arrays(label: str, pair: Any) -> tuple[Any, Any]:
    """A user's curve, without the points that a log scale has no place for."""
    try:
        x, rates = (_checks.numeric("it", each, float) for each in pair)
        if x.ndim != 1 or x.shape != rates.shape:
            raise ValueError(f"their shapes are {list(x.shape)} and {list(rates.shape)}")
        if np.any(rates < 0) or np.isinf(rates).any():
            raise ValueError("a rate is negative or infinite")
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"the curve {label!r} must be a measured one, or two arrays (snr_db, rates) of the "
            f"same length: {error}"
        ) from None
    return x[rates > 0], rates[rates > 0]
