"""Schemes in which several antennas send at once, each its own symbol."""

import math
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _kernels
from . import constellations, patterns, table
from .constellations import SAME, Points, bits_for
from .patterns import Patterns
from .protocol import Structure

_UNUSED = np.zeros(1, complex)


def _shared_energy(modulation: Any, streams: int) -> Points:
    (points,) = constellations.resolve(modulation)
    points = points / constellations.scale_for(np.mean(np.abs(points) ** 2))
    constellations.refuse_repeats(points)
    return points / np.sqrt(streams)


class SpatialMultiplexing:
    """V-BLAST. A position's bits choose a point for each antenna in turn."""

    spatial = True

    def checked(self, scheme: Any) -> dict[str, Any]:
        modulation = constellations.checked(scheme.modulation)
        return {"tx": scheme.tx or 2, "modulation": modulation, "tx_active": None}

    def structure(self, scheme: Any) -> Structure:
        points = _shared_energy(scheme.modulation, scheme.tx)
        kernel = partial(_kernel_of_streams, scheme.tx, points)
        layers = (0, 0, scheme.tx * bits_for(points))
        return Structure(scheme.tx, (1, 1), (points, _UNUSED), ((0,),), layers, kernel)


def _kernel_of_streams(streams: int, points: Points) -> _kernels.Codebook:
    return _kernels.Codebook.of_streams(streams, points.astype(np.complex64))


class GeneralisedSpatialModulation:
    """The antenna bits choose `tx_active` antennas, by the combinatorial number system.

    The symbol bits then choose a point for each of those, in ascending order.
    """

    spatial = True

    def checked(self, scheme: Any) -> dict[str, Any]:
        tx = scheme.tx or 4
        active = min(2, max(tx - 1, 1)) if scheme.tx_active is None else scheme.tx_active
        return {
            "tx": tx,
            "modulation": constellations.checked(scheme.modulation),
            "tx_active": _checks.whole(f"tx_active, of {tx} antennas,", active, 1, tx),
        }

    def structure(self, scheme: Any) -> Structure:
        tx, active = scheme.tx, scheme.tx_active
        points = _shared_energy(scheme.modulation, active)
        choices = patterns.make_patterns(tx, active, "combinatorial")
        layers = (bits_for(choices), 0, active * bits_for(points))
        if sum(layers) > table.MAX_BITS:
            raise ValueError(
                f"the codebook is too large to search: {active} of {tx} antennas with "
                f"{len(points)} points make 2^{sum(layers)} words, and the limit is "
                f'2^{table.MAX_BITS}. Use fewer active antennas or points, or the "smx" scheme'
            )
        if math.comb(tx, active) > 1 and np.any(np.abs(points) < SAME):
            raise ValueError(
                "the constellation overlaps 0, which marks a silent antenna. Remove it"
            )
        kernel = partial(self._kernel, tx, choices, points)
        return Structure(tx, (1, 1), (points, _UNUSED), choices, layers, kernel)

    def _kernel(self, tx: int, choices: Patterns, points: Points) -> _kernels.Codebook:
        active = len(choices[0])
        symbols = points[np.indices([len(points)] * active).reshape(active, -1).T]
        words = np.zeros((len(choices), len(symbols), tx), complex)
        for of_choice, antennas in zip(words, choices, strict=True):
            of_choice[:, antennas] = symbols
        return table.kernel(words.reshape(-1, tx, 1))
