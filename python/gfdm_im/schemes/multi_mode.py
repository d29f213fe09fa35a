"""Multi-mode index modulation, after Wen, Basar, Li, Zheng and Zhang (2017).

Each of a group's n positions takes a point of another of n disjoint constellations, the modes. The
index bits choose which takes which, and no position is left empty.
"""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _kernels, plugins
from . import constellations
from .constellations import SAME, Points, bits_for
from .patterns import Patterns
from .protocol import Structure

MAX_MODES = 8  # 15 index bits, whose values a search all tries


class MultiMode:
    spatial = False

    def checked(self, scheme: Any) -> dict[str, Any]:
        count = _checks.whole("mmim's group_size", scheme.group_size, 2, MAX_MODES)
        given = scheme.modulation
        if isinstance(given, str):
            modulation = constellations.checked(given)
        else:
            modulation = tuple(tuple(mode.tolist()) for mode in _modes(given, count))
        settings = {"tx": scheme.tx or 1, "group_size": count, "tx_active": None}
        return settings | {"modulation": modulation}

    def structure(self, scheme: Any) -> Structure:
        count = scheme.group_size
        modes = _modes(scheme.modulation, count)
        modes = modes / constellations.scale_for(np.mean(np.abs(modes) ** 2))
        constellations.refuse_repeats(modes.ravel())
        index_bits = math.factorial(count).bit_length() - 1
        orders = tuple(itertools.islice(itertools.permutations(range(count)), 1 << index_bits))
        layers = (0, index_bits, count * bits_for(modes[0]))
        kernel = partial(self._kernel, modes, orders)
        return Structure(1, (count, count), tuple(modes), orders, layers, kernel)

    def _kernel(self, modes: Points, orders: Patterns) -> _kernels.Codebook:
        return _kernels.Codebook.of_modes(modes.astype(np.complex64), np.array(orders, np.int32))


def _modes(modulation: Any, count: int) -> Points:
    """[count, points], from one constellation or from a list of them."""
    if isinstance(modulation, str) or callable(modulation):
        name, part = plugins.find("modulation", modulation)
        with plugins.blaming("modulation", name, "giving its points"):
            given = part() if callable(part) else part
            if name in constellations.SINGLE and name.endswith("qam") and count & (count - 1) == 0:
                return _partition(len(given), count)
            return _modes(given, count)
    if all(np.ndim(point) == 0 for point in np.atleast_1d(np.array(modulation, object))):
        return _rotations(constellations.own_points("modulation", modulation), count)
    modes = constellations.resolve(modulation, count)
    if len({len(mode) for mode in modes}) > 1:
        raise ValueError("the modes of mmim must all have the same number of points")
    return np.array(modes)


def _rotations(points: Points, count: int) -> Points:
    """Copies turned evenly within the constellation's symmetry. Of PSK, they make a larger PSK."""

    def returns_after(turn: float) -> bool:
        distances = np.abs(points[:, None] * np.exp(1j * turn) - points).min(axis=1)
        return bool(np.all(distances <= SAME * np.abs(points).max()))

    order = len(points)
    while not returns_after(2 * np.pi / order):
        order //= 2
    return points * np.exp(2j * np.pi * np.arange(count) / (order * count))[:, None]


def _partition(size: int, count: int) -> Points:
    """The cosets of a rectangular QAM of size * count points, as in Ungerboeck's set partitioning.

    Each split doubles the squared distance within a mode. With 4 modes, a mode is a Gray-labelled
    grid; with 2 or 8, every second column of that grid is shifted.
    """
    bits, splits = (size * count).bit_length() - 1, count.bit_length() - 1
    width, height = 1 << (bits + 1) // 2, 1 << bits // 2
    step, staggered = 1 << splits // 2, splits % 2
    x = constellations.gray(list(range(width // step)))[:, None]
    y = constellations.gray(list(range(height // step >> staggered)))
    centre = complex(width - 1, height - 1) / 2
    modes = []
    for shift, dx, dy in itertools.product(range(1 + staggered), range(step), range(step)):
        rows = (y << staggered) + staggered * (x + shift) % 2
        modes.append((step * x + dx + 1j * (step * rows + dy) - centre).ravel())
    return np.array(modes)
