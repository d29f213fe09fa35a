"""Flexible index modulation: one mapper with four switches."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _kernels
from . import constellations, patterns
from .constellations import SAME, Points, bits_for
from .patterns import Patterns
from .protocol import Structure

ANTENNAS = (1, 2, 4, 8)
_MANY_POINTS = 16  # from here on, one stream's search along the axes beats trying each point


@dataclass(frozen=True)
class Switches:
    """The control signals of Öztürk, Basar and Çırpan (2017), Table 2."""

    spatial: bool = False
    quadrature: bool = False
    index: bool = False
    dual_mode: bool = False
    symbols: bool = True  # SSK is SM with a constellation of one point

    def checked(self, scheme: Any) -> dict[str, Any]:
        tx = 1 + self.spatial if scheme.tx is None else scheme.tx
        if tx not in ANTENNAS:
            raise ValueError(f"tx must be 1, 2, 4 or 8 antennas, not {tx}")
        modulation = constellations.checked(scheme.modulation, 1 + self.dual_mode)
        settings = {"tx": tx, "modulation": modulation, "tx_active": None}
        if not self.index:
            return settings
        u = _checks.whole("group_size", scheme.group_size, 2, patterns.MAX_GROUP_SIZE)
        v = _checks.whole("group_active", scheme.group_active, 1, u - 1)
        if isinstance(scheme.patterns, str):
            table: Any = _checks.choice("patterns", scheme.patterns, patterns.METHODS)
        else:
            table = patterns.own_patterns(u, v, scheme.patterns)
        return settings | {"group_size": u, "group_active": v, "patterns": table}

    def structure(self, scheme: Any) -> Structure:
        antennas = scheme.tx if self.spatial else 1
        u, v = (scheme.group_size, scheme.group_active) if self.index else (1, 1)
        table = scheme.patterns if self.index else ((0,),)
        if isinstance(table, str):
            table = patterns.make_patterns(u, v, table)
        a, b = self._points(scheme.modulation, u, v)
        layers = (
            bits_for(range(antennas)) * (1 + self.quadrature),
            bits_for(table),
            v * bits_for(a) + (u - v) * bits_for(b),
        )
        self._refuse_ambiguity(scheme.name, antennas, a, b)
        kernel = partial(self._kernel, antennas, u, table, a, b)
        return Structure(antennas, (u, v), (a, b), table, layers, kernel)

    def _points(self, modulation: Any, u: int, v: int) -> tuple[Points, Points]:
        sets = constellations.resolve(modulation if self.symbols else [1], 1 + self.dual_mode)
        a, b = sets if self.dual_mode else (sets[0], np.zeros(1, complex))
        energy = (v * np.mean(np.abs(a) ** 2) + (u - v) * np.mean(np.abs(b) ** 2)) / u
        scale = constellations.scale_for(energy)
        return a / scale, b / scale

    def _refuse_ambiguity(self, name: str, antennas: int, a: Points, b: Points) -> None:
        constellations.refuse_repeats(a)
        constellations.refuse_repeats(b)
        if self.index and np.any(np.abs(a[:, None] - b) < SAME):
            raise ValueError(
                "constellations A and B overlap, so the index bits are ambiguous. Separate them"
                if self.dual_mode
                else "the constellation overlaps 0, which marks an unused position. Remove that 0"
            )
        parts = {"real parts": np.real, "imaginary parts": np.imag}
        for what, part in parts.items() if self.quadrature else [("symbols", np.abs)]:
            can_vanish = all(np.any(np.abs(part(points)) < SAME) for points in (a, b))
            if can_vanish and antennas > 1:
                raise ValueError(
                    f"the codebook is ambiguous: in {name} with this modulation a group's "
                    f"{what} can all be zero, which hides their antenna. Use 4qam or higher"
                )

    def _kernel(
        self, antennas: int, u: int, table: Patterns, a: Points, b: Points
    ) -> _kernels.Codebook:
        if antennas == u == 1 and len(a) >= _MANY_POINTS:
            return _kernels.Codebook.of_streams(1, a.astype(np.complex64))
        takes_b = np.ones((len(table), u), bool)
        np.put_along_axis(takes_b, np.array(table), False, axis=1)
        orders = np.argsort(takes_b, axis=1, kind="stable").astype(np.uint8)
        a, b = a.astype(np.complex64), b.astype(np.complex64)
        return _kernels.Codebook(antennas, self.quadrature, len(table[0]), orders, a, b)


SCHEMES = {
    "plain": Switches(),
    "im": Switches(index=True),
    "dmim": Switches(index=True, dual_mode=True),
    "ssk": Switches(spatial=True, symbols=False),
    "sm": Switches(spatial=True),
    "qsm": Switches(spatial=True, quadrature=True),
    "sfim": Switches(spatial=True, index=True),
    "sfdmim": Switches(spatial=True, index=True, dual_mode=True),
    "qsfim": Switches(spatial=True, quadrature=True, index=True),
    "qsfdmim": Switches(spatial=True, quadrature=True, index=True, dual_mode=True),
}
