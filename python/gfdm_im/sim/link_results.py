"""What theory says of a link, beside its measured points."""

from collections.abc import Sequence
from typing import Any

from . import plots
from .results import Row
from .theory import bound_label, mutual_information, union_bound

BOUND = "union_bound"
_HEADROOM = 1.5
# theory's key -> a point's key, and its name in tables and legends
INFORMATION = {
    "codebook": ("information_codebook", "codebook"),
    "bits": ("information_bits", "bit by bit"),
    "capacity": ("capacity", "capacity"),
}


def add_theory(rows: Sequence[Row], trial: Any, bound: bool, information: bool, seed: int) -> None:
    """Give each row the union bound and the mutual information at its "snr_db", as asked."""
    snrs = [row["snr_db"] for row in rows]
    if bound:
        for row, rate in zip(rows, union_bound(trial, snrs).tolist(), strict=True):
            row[BOUND] = rate
    if information:
        for row, found in zip(rows, mutual_information(trial, snrs, seed), strict=True):
            for name, (key, _) in INFORMATION.items():
                row |= {key: found[name], f"{key}_error": found[f"{name}_error"]}


def draw_theory(
    rates: Any, information: Any, line: plots.Line, rows: Sequence[Row], trial: Any
) -> None:
    """Draw what add_theory gave a line's rows, on the axes of error rates and of information."""

    def draw(axes: Any, key: str, name: str, dash: int) -> None:
        label = f"{line.label}, {name}" if line.label else name.capitalize()
        colour = line.style[0] if line.style else 0
        plots.draw_formula(axes, label, line.x, [row[key] for row in rows], colour, dash)

    if BOUND in rows[0]:
        draw(rates, BOUND, bound_label(trial), 2)
    for dash, (key, name) in enumerate(INFORMATION.values()):
        if key in rows[0]:
            draw(information, key, name, dash)
    if "information_codebook" in rows[0]:  # the capacity would dwarf the rest
        top = _HEADROOM * max(row["information_codebook"] for row in rows)
        is_first = len(information.lines) == len(INFORMATION)
        information.set_ylim(0, max(top, 1 if is_first else information.get_ylim()[1]))
