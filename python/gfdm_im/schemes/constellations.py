"""Constellations. A point's index is the value of its bits, most significant first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks

Points = NDArray[Any]
MAX_POINTS = 256


def _gray(levels: list[int]) -> Points:
    """Ascending levels, arranged so that neighbours differ in one bit."""
    rank = np.arange(len(levels))
    return np.array(levels)[np.argsort(rank ^ (rank >> 1))]


def _pam(count: int) -> list[int]:
    return list(range(1 - count, count, 2))


def _outer(count: int) -> list[int]:
    """The levels that 2*count-PAM has beyond count-PAM."""
    return [level for level in _pam(2 * count) if abs(level) > count]


def _grid(real: list[int], imag: list[int]) -> Points:
    """The first bits choose the real part."""
    return (_gray(real)[:, None] + 1j * _gray(imag)).ravel()


SINGLE = {
    "bpsk": _grid(_pam(2), [0]),
    "4qam": _grid(_pam(2), _pam(2)),
    "8qam": _grid(_pam(4), _pam(2)),
    "16qam": _grid(_pam(4), _pam(4)),
    "64qam": _grid(_pam(8), _pam(8)),
}

DUAL = {
    # Öztürk, Basar and Çırpan, space and frequency IM, section III.
    "bpsk": (SINGLE["bpsk"], 1j * SINGLE["bpsk"]),
    "4qam-ring": (SINGLE["4qam"], (1 + np.sqrt(3)) * np.array([1, 1j, -1j, -1])),
    # Öztürk, Basar and Çırpan (2017), Figs. 15 and 19.
    "4qam": (SINGLE["4qam"], _grid(_outer(2), _pam(2))),
    "8qam": (SINGLE["8qam"], _grid(_pam(4), _outer(2))),
    # Ours, by the rule of Fig. 15: B doubles the rectangle along the real axis.
    "16qam": (SINGLE["16qam"], _grid(_outer(4), _pam(4))),
    "64qam": (SINGLE["64qam"], _grid(_outer(8), _pam(8))),
}


def modulation_name(name: str, dual_mode: bool) -> str:
    """The registered name that `name` spells. QPSK is 4qam."""
    name = "4qam" if name.strip().lower() == "qpsk" else name
    return _checks.choice("modulation", name, DUAL if dual_mode else SINGLE)


def own_points(name: str, value: Any) -> Points:
    """A user's constellation, checked."""
    points = _checks.finite(name, _checks.numeric(name, value, complex))
    if points.ndim != 1 or not 1 <= points.size <= MAX_POINTS or points.size & (points.size - 1):
        raise ValueError(
            f"{name} must be a list of 1, 2, 4, ... or {MAX_POINTS} points, "
            f"not shape {list(points.shape)}"
        )
    return points
