"""Constellations. A point's index is the value of its bits, most significant first."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, plugins

Points = NDArray[Any]
MAX_POINTS = 256
SAME = 1e-5  # points closer than this, at unit energy, are one point


def gray(levels: list[int]) -> Points:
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
    return (gray(real)[:, None] + 1j * gray(imag)).ravel()


def _psk(count: int) -> Points:
    return np.exp(2j * np.pi * gray(list(range(count))) / count)


def _cross() -> Points:
    """32-QAM: the 8 x 4 rectangle, with its outer columns folded over the top and the bottom.

    No labelling of a cross is Gray. In this one, neighbours differ in 1.15 bits on average.
    """
    points = _grid(_pam(8), _pam(4))
    x, y = points.real, points.imag
    return np.where(np.abs(x) == 7, np.sign(x) * (4 - np.abs(y)) + 5j * np.sign(y), points)


SINGLE = {
    "bpsk": _grid(_pam(2), [0]),
    "4qam": _grid(_pam(2), _pam(2)),
    "8qam": _grid(_pam(4), _pam(2)),
    "16qam": _grid(_pam(4), _pam(4)),
    "32qam": _cross(),
    "64qam": _grid(_pam(8), _pam(8)),
    "256qam": _grid(_pam(16), _pam(16)),
    "8psk": _psk(8),
    "16psk": _psk(16),
}
for _name, _points in SINGLE.items():
    plugins.register("modulation", _name)(_points)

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


def checked(modulation: Any, count: int = 1) -> Any:
    """A modulation as a scheme keeps it: a name in its own spelling, or tuples of points.

    count: how many constellations the scheme takes.
    """
    if not isinstance(modulation, str):
        sets = tuple(tuple(points.tolist()) for points in resolve(modulation, count))
        return sets[0] if count == 1 else sets
    name = "4qam" if modulation.strip().lower() == "qpsk" else modulation
    if count == 2:
        with contextlib.suppress(ValueError):
            return _checks.choice("modulation", name, DUAL)
    name = plugins.find("modulation", name)[0]
    return (
        _checks.choice("dual-mode modulation", name, DUAL)
        if count == 2 and name in SINGLE
        else name
    )


def resolve(modulation: Any, count: int = 1) -> tuple[Points, ...]:
    """The `count` constellations of a name, a function or points, not yet scaled."""
    if not isinstance(modulation, str) and not callable(modulation):
        return _own_sets(modulation, count)
    if count == 2 and modulation in DUAL:
        return DUAL[modulation]
    name, part = plugins.find("modulation", modulation)
    with plugins.blaming("modulation", name, "giving its points"):
        return _own_sets(part() if callable(part) else part, count)


def _own_sets(value: Any, count: int) -> tuple[Points, ...]:
    if count == 1:
        return (own_points("modulation", value),)
    if not hasattr(value, "__len__") or len(value) != count:
        wanted = "a pair of constellations (A, B)" if count == 2 else f"{count} constellations"
        raise ValueError(f"this scheme needs {wanted} as its modulation")
    return tuple(own_points(f"constellation {chr(ord('A') + i)}", value[i]) for i in range(count))


def scale_for(energy: float) -> float:
    """What to divide by for unit energy."""
    if not energy:
        raise ValueError("every point of the modulation is zero; give points with some energy")
    return np.sqrt(energy)


def refuse_repeats(points: Points) -> None:
    if np.sum(np.abs(points[:, None] - points) < SAME) > len(points):
        raise ValueError("the codebook is ambiguous: a constellation holds a point twice")


def bits_for(choices: Any) -> int:
    return len(choices).bit_length() - 1


def own_points(name: str, value: Any) -> Points:
    """A user's constellation, checked."""
    points = _checks.finite(name, _checks.numeric(name, value, complex))
    if points.ndim != 1 or not 1 <= points.size <= MAX_POINTS or points.size & (points.size - 1):
        raise ValueError(
            f"{name} must be a list of 1, 2, 4, ... or {MAX_POINTS} points, "
            f"not shape {list(points.shape)}"
        )
    return points
