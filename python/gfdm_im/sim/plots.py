"""Figures in one style. They use no pyplot, so they need no display and leave yours alone."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .counts import Count
from .curves import Curve
from .results import writing

__all__ = ["plot"]

AXES = {"snr": "SNR (dB)", "ebn0": "$E_b/N_0$ (dB)", "esn0": "$E_s/N_0$ (dB)"}
FORMATS = (".png", ".pdf", ".svg")
# These stay apart for colour-blind readers; markers and dashes do the same in grey.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000", "#56b4e9", "#7f7f7f")
MARKERS = "os^vDPX<>*"
DASHES = ("-", "--", ":", "-.")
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
    """Counts against x, drawn with their intervals. style indexes COLOURS and DASHES."""

    label: str
    x: Sequence[float]
    counts: Sequence[Count]
    style: tuple[int, int] | None = None

    @classmethod
    def of(cls, label: str, curve: Curve, counter: str | None = None, shift: float = 0) -> "Line":
        counts = [point[counter or curve.trial.watched[0]] for point in curve.points]
        return cls(label, [point.snr_db + shift for point in curve.points], counts)


def check_path(path: str | Path) -> Path:
    """A plot's path, checked before the work that leads to it."""
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"a plot's name must end in {', '.join(FORMATS)}; not {str(path)!r}")
    if not path.parent.is_dir():
        raise ValueError(f"the folder {path.parent} does not exist. Make it, or plot elsewhere")
    return path


@contextmanager
def figure(paths: Sequence[str | Path], title: str, xlabel: str, ylabel: str) -> Iterator[Any]:
    """Axes to draw on. They get a legend below them, and are saved to each path."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        canvas = Figure(figsize=(6.4, 4.4))
        axes = canvas.add_subplot(title=title, xlabel=xlabel, ylabel=ylabel)
        axes.xaxis.label.set_parse_math(True)
        axes.locator_params(axis="x", steps=[1, 2, 5, 10])
        yield axes
        labels = axes.get_legend_handles_labels()[1]
        if labels:
            fitting = max(1, min(4, 96 // (max(map(len, labels)) + 9)))
            columns = math.ceil(len(labels) / math.ceil(len(labels) / fitting))  # even rows
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncol=columns)
        for path in map(check_path, paths):
            undated = {"CreationDate": None} if path.suffix == ".pdf" else None
            content = io.BytesIO()  # matplotlib's own writers leave a mess on a full disk
            canvas.savefig(content, format=path.suffix[1:], bbox_inches="tight", metadata=undated)
            with writing(path):
                path.write_bytes(content.getvalue())


def log_scale(axes: Any) -> None:
    from matplotlib.ticker import NullFormatter

    axes.set_yscale("log")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(which="minor", axis="y", color="0.94")
    for label in axes.get_yticklabels():
        label.set_parse_math(True)


def pen(style: tuple[int, int]) -> dict[str, Any]:
    colour, dash = style
    return {"color": COLOURS[colour % len(COLOURS)], "linestyle": DASHES[dash % len(DASHES)]}


def draw_lines(axes: Any, lines: Sequence[Line], bottom: float = 0.0) -> None:
    """Error rates on a log scale, with their 95 % intervals as bands. Zeros are left out."""
    lowest = 1.0
    for index, line in enumerate(lines):
        colour, dash = line.style or (index, index // len(COLOURS))
        pairs = sorted(zip(line.x, line.counts, strict=True), key=lambda pair: pair[0])
        shown = [(x, count.rate, *count.interval) for x, count in pairs if count.errors]
        x, rate, low, high = np.array(shown).reshape(-1, 4).T
        ink = pen((colour, dash))["color"]
        axes.fill_between(x, low, high, color=ink, alpha=0.15, linewidth=0)
        axes.plot(
            x,
            rate,
            **pen((colour, dash)),
            marker=MARKERS[colour % len(MARKERS)],
            markerfacecolor="white" if dash % 2 else ink,
            label=line.label if shown else f"{line.label} (no errors)",
        )
        lowest = rate.min(initial=lowest)
    axes.set_ylim(bottom or 10 ** np.floor(np.log10(min(lowest, 0.1))), 1)
    axes.margins(x=0.01)
    log_scale(axes)


def plot(
    curves: Mapping[str, Curve], path: str | Path, title: str = "", ylabel: str = "Bit error rate"
) -> None:
    """Draw labelled curves against SNR into a .png, .pdf or .svg file."""
    with figure([path], title, AXES["snr"], ylabel) as axes:
        draw_lines(axes, [Line.of(label, curve) for label, curve in curves.items()])
