"""Flexible index modulation: one mapper with four switches."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels
from .._checks import Bits, Floats, Samples
from .._config import Config
from ..waveform.waveform import Waveform
from . import constellations, patterns
from .constellations import Points
from .patterns import Patterns

__all__ = ["Scheme"]


@dataclass(frozen=True)
class Switches:
    """The control signals of Öztürk, Basar and Çırpan (2017), Table 2."""

    spatial: bool = False
    quadrature: bool = False
    index: bool = False
    dual_mode: bool = False


SCHEMES = {
    "plain": Switches(),
    "im": Switches(index=True),
    "dmim": Switches(index=True, dual_mode=True),
    "ssk": Switches(spatial=True),  # SM with a constellation of one point
    "sm": Switches(spatial=True),
    "qsm": Switches(spatial=True, quadrature=True),
    "sfim": Switches(spatial=True, index=True),
    "sfdmim": Switches(spatial=True, index=True, dual_mode=True),
    "qsfim": Switches(spatial=True, quadrature=True, index=True),
    "qsfdmim": Switches(spatial=True, quadrature=True, index=True, dual_mode=True),
}
ANTENNAS = (1, 2, 4, 8)
LAYERS = ("antenna", "index", "symbol")
_SAME = 1e-5  # points closer than this, at unit energy, are one point


@dataclass(frozen=True, eq=False, repr=False)
class Scheme(Config):
    """How bits become symbols on antennas and positions.

    name: plain, im, dmim, ssk, sm, qsm, sfim, sfdmim, qsfim or qsfdmim.
    tx: 1, 2, 4 or 8 transmit antennas; by default the fewest that the scheme makes use of.
        plain, im and dmim send on the first antenna only.
    modulation: bpsk, 4qam, 8qam, 16qam, 64qam, or your own points. Dual-mode schemes also take
        4qam-ring, and your own points as a pair (A, B). ssk ignores it.
    group_size, group_active: an index group's u positions, and the v of them that take A.
    patterns: "table" (the papers'), "combinatorial", "auto" (the table if there is one), or your
        own rows of v positions, counted from 0.

    Points are scaled so that an active position's energy averages 1.
    """

    name: str = "sm"
    tx: int = None  # type: ignore[assignment]
    modulation: Any = "4qam"
    group_size: int = 4
    group_active: int = 2
    patterns: Any = "auto"

    def __post_init__(self) -> None:
        self._set(name=_checks.choice("scheme", self.name, SCHEMES))
        switches = self._switches
        tx = 1 + switches.spatial if self.tx is None else _checks.whole("tx", self.tx, 1, 8)
        if tx not in ANTENNAS:
            raise ValueError(f"tx must be 1, 2, 4 or 8 antennas, not {tx}")
        self._set(tx=tx, modulation=self._checked_modulation())
        if switches.index:
            u = _checks.whole("group_size", self.group_size, 2, patterns.MAX_GROUP_SIZE)
            v = _checks.whole("group_active", self.group_active, 1, u - 1)
            if isinstance(self.patterns, str):
                table: Any = _checks.choice("patterns", self.patterns, patterns.METHODS)
            else:
                table = patterns.own_patterns(u, v, self.patterns)
            self._set(group_size=u, group_active=v, patterns=table)
        if not self.bits_per_group:
            raise ValueError(
                f"{self.name} with tx={tx} carries no bits. Use more antennas or points"
            )
        self._refuse_ambiguity()

    def _checked_modulation(self) -> Any:
        dual_mode = self._switches.dual_mode
        if isinstance(self.modulation, str):
            return constellations.modulation_name(self.modulation, dual_mode)
        if not dual_mode:
            return tuple(constellations.own_points("modulation", self.modulation).tolist())
        if not hasattr(self.modulation, "__len__") or len(self.modulation) != 2:
            raise ValueError(f"{self.name} needs a pair of constellations (A, B) as its modulation")
        return tuple(
            tuple(constellations.own_points(f"constellation {name}", points).tolist())
            for name, points in zip("AB", self.modulation, strict=True)
        )

    def _refuse_ambiguity(self) -> None:
        a, b = self.points
        u, v = self._group
        for points in (a, b):
            if np.sum(np.abs(points[:, None] - points) < _SAME) > len(points):
                raise ValueError("the codebook is ambiguous: a constellation holds a point twice")
        if u > v and np.any(np.abs(a[:, None] - b) < _SAME):
            raise ValueError(
                "constellations A and B overlap, so the index bits are ambiguous. Separate them"
                if self._switches.dual_mode
                else "the constellation overlaps 0, which marks an unused position. Remove that 0"
            )
        parts = {"real parts": np.real, "imaginary parts": np.imag}
        for what, part in parts.items() if self._switches.quadrature else [("symbols", np.abs)]:
            can_vanish = all(np.any(np.abs(part(points)) < _SAME) for points in (a, b))
            if can_vanish and self._antennas > 1:
                raise ValueError(
                    f"the codebook is ambiguous: in {self.name} with this modulation a group's "
                    f"{what} can all be zero, which hides their antenna. Use 4qam or higher"
                )

    @property
    def _switches(self) -> Switches:
        return SCHEMES[self.name]

    @property
    def _antennas(self) -> int:
        """How many antennas ever send."""
        return self.tx if self._switches.spatial else 1

    @property
    def _group(self) -> tuple[int, int]:
        """(u, v); a scheme without index bits has groups of one position."""
        return (self.group_size, self.group_active) if self._switches.index else (1, 1)

    @cached_property
    def index_table(self) -> Patterns:
        """For each value of the index bits, the positions that take constellation A."""
        if not self._switches.index:
            return ((0,),)
        if isinstance(self.patterns, str):
            return patterns.make_patterns(*self._group, self.patterns)
        return self.patterns

    @cached_property
    def points(self) -> tuple[Points, Points]:
        """Constellations A and B as sent, indexed by their bits. Without dual mode, B is [0]."""
        named = isinstance(self.modulation, str)
        if self.name == "ssk":
            pair: Any = ([1], [0])
        elif self._switches.dual_mode:
            pair = constellations.DUAL[self.modulation] if named else self.modulation
        else:
            pair = (constellations.SINGLE[self.modulation] if named else self.modulation, [0])
        a, b = (np.array(points, complex) for points in pair)
        u, v = self._group
        energy = (v * np.mean(np.abs(a) ** 2) + (u - v) * np.mean(np.abs(b) ** 2)) / u
        if not energy:
            raise ValueError("every point of the modulation is zero; give points with some energy")
        return a / np.sqrt(energy), b / np.sqrt(energy)

    @cached_property
    def layer_bits(self) -> dict[str, int]:
        """A group's antenna, index and symbol bits, in the order they are sent."""
        u, v = self._group
        a, b = (len(points).bit_length() - 1 for points in self.points)
        antenna = (self._antennas.bit_length() - 1) * (1 + self._switches.quadrature)
        index = len(self.index_table).bit_length() - 1
        return dict(zip(LAYERS, (antenna, index, v * a + (u - v) * b), strict=True))

    @property
    def bits_per_group(self) -> int:
        return sum(self.layer_bits.values())

    def groups_per_block(self, waveform: Waveform) -> int:
        _checks.instance("waveform", waveform, Waveform)
        count, u = len(waveform.active_positions), self._group[0]
        if count % u:
            raise ValueError(
                f"groups of {u} do not divide the {count} active positions "
                f"({len(waveform.active_subcarriers)} subcarriers x {waveform.subsymbols} "
                "subsymbols). Change group_size or the number of active subcarriers"
            )
        return count // u

    def bits_per_block(self, waveform: Waveform) -> int:
        return self.groups_per_block(waveform) * self.bits_per_group

    def spectral_efficiency(self, waveform: Waveform) -> float:
        """Uncoded bit/s/Hz, counting prefix, suffix and empty subcarriers."""
        return self.bits_per_block(waveform) / waveform.block_samples

    def map(self, bits: ArrayLike, waveform: Waveform, interleave: bool = True) -> Samples:
        """Bits [..., bits_per_block] -> symbols [..., tx, N], interleaved onto active positions.

        With interleave=False the result is [..., tx, active positions], group after group.
        """
        count = self.bits_per_block(waveform)
        rows = _checks.bits("bits", bits, count)
        places = self._places(waveform)
        width = waveform.positions if interleave else places.size
        if not interleave:
            places = np.arange(width, dtype=np.int32).reshape(places.shape)
        d = self._codebook.map(rows.reshape(-1, count), places, width)
        if self._antennas < self.tx:
            d = np.pad(d, ((0, 0), (0, self.tx - 1), (0, 0)))
        return d.reshape(*rows.shape[:-1], self.tx, width)

    def demap(self, symbols: ArrayLike, waveform: Waveform, interleave: bool = True) -> Bits:
        """The inverse of map: the bits of each group's nearest codeword."""
        groups, batch = self._as_groups(symbols, waveform, interleave)
        bits = _kernels.nearest_bits(self._codebook, groups)
        return bits.reshape(*batch, self.bits_per_block(waveform))

    def llrs(
        self,
        symbols: ArrayLike,
        waveform: Waveform,
        noise_var: ArrayLike,
        interleave: bool = True,
        exact: bool = False,
    ) -> Floats:
        """Like demap, but gives ln P(1)/P(0), max-log unless exact.

        noise_var is a number, or an array that broadcasts to the symbols' shape.
        """
        variances = _checks.numeric("noise_var", noise_var, np.float32)
        if np.any(variances < 0):
            raise ValueError(f"noise_var must be at least 0, not {variances.min():g}")
        groups, batch = self._as_groups(symbols, waveform, interleave)
        try:
            variances = np.broadcast_to(variances, np.shape(symbols))
        except ValueError:
            raise ValueError(
                f"noise_var of shape {list(variances.shape)} does not broadcast to the symbols' "
                f"{list(np.shape(symbols))}"
            ) from None
        variances = self._as_groups(variances, waveform, interleave, np.float32)[0]
        llrs = _kernels.symbol_llrs(self._codebook, groups, variances, bool(exact))
        return llrs.reshape(*batch, self.bits_per_block(waveform))

    def _places(self, waveform: Waveform) -> NDArray[np.int32]:
        """[L, u]: the interleaver sends element j of group l to active position j*L + l."""
        by_element = waveform.active_positions.reshape(-1, self.groups_per_block(waveform))
        return np.ascontiguousarray(by_element.T)

    def _as_groups(
        self, values: ArrayLike, waveform: Waveform, interleaved: bool, dtype: Any = np.complex64
    ) -> tuple[NDArray[Any], tuple[int, ...]]:
        """[..., tx, width] as [blocks, antennas in use, L, u], and the leading shape."""
        places = self._places(waveform)
        width = waveform.positions if interleaved else places.size
        array = _checks.numeric("symbols", values, dtype, self.tx, width)
        rows = np.ascontiguousarray(array[..., : self._antennas, :]).reshape(-1, width)
        if interleaved:
            rows = _kernels.gather(rows, places.ravel())
        return rows.reshape(-1, self._antennas, *places.shape), array.shape[:-2]

    @cached_property
    def _codebook(self) -> Any:
        u, v = self._group
        takes_b = np.ones((len(self.index_table), u), bool)
        np.put_along_axis(takes_b, np.array(self.index_table), False, axis=1)
        orders = np.argsort(takes_b, axis=1, kind="stable").astype(np.uint8)
        a, b = (points.astype(np.complex64) for points in self.points)
        return _kernels.Codebook(self._antennas, self._switches.quadrature, v, orders, a, b)
