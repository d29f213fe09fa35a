"""The front of all schemes: bits to symbols on antennas and positions, and back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels, plugins
from .._checks import Bits, Floats, Samples
from .._config import Config
from ..waveform.waveform import Waveform
from . import table
from .constellations import Points
from .fim import ANTENNAS as ANTENNAS
from .fim import SCHEMES as SCHEMES
from .multi_mode import MultiMode
from .multiplex import GeneralisedSpatialModulation, SpatialMultiplexing
from .patterns import Patterns
from .protocol import MAX_TX, Family, Structure

__all__ = ["Scheme"]

LAYERS = ("antenna", "index", "symbol")
MAX_LISTED = 1 << 24  # symbols in the array of words()

for _name, _family in {
    **SCHEMES,
    "smx": SpatialMultiplexing(),
    "gsm": GeneralisedSpatialModulation(),
    "mmim": MultiMode(),
}.items():
    plugins.register("scheme", _name)(_family)


def _hashable(value: Any) -> Any:
    """Checked settings are tuples already, but those that a scheme ignores may be lists."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


@dataclass(frozen=True, eq=False, repr=False)
class Scheme(Config):
    """How bits become symbols on antennas and positions.

    name: plain, im, dmim, ssk, sm, qsm, sfim, sfdmim, qsfim or qsfdmim, the schemes of flexible
        index modulation; smx, gsm or mmim; or a scheme of your own, by its registered name or as
        a function, class or object that gives its words for `tx` antennas.
    tx: 1, 2, 4 or 8 transmit antennas, or any number up to 8 for smx, gsm and your own. By
        default, the fewest that the scheme makes use of. plain, im, dmim and mmim send on the
        first antenna only; smx sends a stream from each.
    modulation: bpsk, 4qam, 8qam, 16qam, 32qam, 64qam, 256qam, 8psk, 16psk, or your own points.
        Dual-mode schemes take bpsk, 4qam, 4qam-ring, 8qam, 16qam, 64qam, or your own pair (A, B).
        For mmim it is one mode, or a list of your own modes. ssk ignores it.
    group_size, group_active: an index group's u positions, and the v of them that take A. mmim
        has group_size modes.
    patterns: "table" (the papers'), "combinatorial", "auto" (the table if there is one), or your
        own rows of v positions, counted from 0.
    tx_active: how many antennas of gsm send at once, each its own symbol; 2 by default.
    codebook: a table of words; see from_codebook.

    Points are scaled so that an active position's energy, summed over the antennas, averages 1.
    """

    name: Any = "sm"
    tx: int = None  # type: ignore[assignment]
    modulation: Any = "4qam"
    group_size: int = 4
    group_active: int = 2
    patterns: Any = "auto"
    tx_active: int | None = None
    codebook: Any = None
    part: Any = field(init=False, default=None)
    _structure: Structure = field(init=False, default=None)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.tx is not None:
            self._set(tx=_checks.whole("tx", self.tx, 1, MAX_TX))
        if self.codebook is not None:
            _checks.instance("a codebook's name", self.name, str)
            name, part = self.name, table.FAMILY
        else:
            name, part = plugins.find("scheme", self.name)
        family = part
        if isinstance(part, Scheme):
            family = self._adopt(part, str(name) if isinstance(self.name, str) else part.name)
        elif isinstance(part, Family):
            self._set(name=name)
        else:
            family = table.FAMILY
            self._set(name=str(name), codebook=table.words_of(name, part, self.tx))
        self._set(part=part, **family.checked(self))
        self._set(_structure=family.structure(self))
        if not self.bits_per_group:
            raise ValueError(
                f"{self.name} with tx={self.tx} carries no bits. Use more antennas or points"
            )

    def _adopt(self, other: "Scheme", name: str) -> Family:
        """Take the settings of a scheme that was given whole, and return its family."""
        if self.tx not in (None, other.tx):
            raise ValueError(f"the scheme {name!r} has tx={other.tx}, not {self.tx}. Leave out tx")
        self._set(**other.settings())
        if other.codebook is None:
            return plugins.find("scheme", other.name)[1]
        self._set(name=name)
        return table.FAMILY

    @classmethod
    def from_codebook(cls, words: ArrayLike, name: str = "codebook") -> Self:
        """The scheme that sends words [2**bits, tx, group size]. A word's index is its bits.

        The words must all differ. They are scaled to unit energy, and their bits all count as
        the "symbol" layer. The name is for titles.
        """
        return cls(name, codebook=np.asarray(words))

    def settings(self) -> dict[str, Any]:
        """The arguments that make this scheme, without those that only other schemes have."""
        names = ["name", "tx", "modulation", "group_size", "group_active", "patterns"]
        names += [name for name in ("tx_active", "codebook") if getattr(self, name) is not None]
        return {name: _hashable(getattr(self, name)) for name in names}

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. A scheme of your own is asked again for a new tx."""
        if "name" in changes:
            changes = {"codebook": None} | changes
        elif changes.get("tx", self.tx) != self.tx and table.is_maker(self.part):
            changes = {"codebook": table.words_of(self.name, self.part, changes["tx"])} | changes
        return super().replace(**changes)

    def __repr__(self) -> str:
        if self.codebook is None:
            return super().__repr__()
        return f"Scheme.from_codebook({table.summary(self.codebook)}, name={self.name!r})"

    @property
    def _antennas(self) -> int:
        """How many antennas ever send."""
        return self._structure.antennas

    @property
    def _group(self) -> tuple[int, int]:
        """(u, v); a scheme without index bits has groups of one position."""
        return self._structure.group

    @cached_property
    def _codebook(self) -> _kernels.Codebook:
        return self._structure.make_kernel()

    @property
    def index_table(self) -> Patterns:
        """For each value of the index bits, the positions that take constellation A.

        For mmim, a row has each position's mode. For gsm, it has the antennas that send.
        """
        return self._structure.index_table

    @property
    def points(self) -> tuple[Points, ...]:
        """Constellations A and B as sent, indexed by their bits. Without dual mode, B is [0].

        mmim has one for each mode. For a codebook, A holds the values other than 0 in its words.
        """
        return self._structure.points

    @cached_property
    def layer_bits(self) -> dict[str, int]:
        """A group's antenna, index and symbol bits, in the order they are sent."""
        return dict(zip(LAYERS, self._structure.layer_bits, strict=True))

    def words(self) -> Samples:
        """All that a group can send, [2**bits_per_group, tx, group size], indexed by its bits."""
        bits, u = self.bits_per_group, self._group[0]
        if self.tx * u << bits > MAX_LISTED:
            raise ValueError(
                f"{self.name} has too many words to list: 2^{bits} of {self.tx * u} symbols, and "
                f"the limit is {MAX_LISTED} symbols. Use fewer antennas or points"
            )
        values = np.arange(1 << bits, dtype=">u4").view(np.uint8).reshape(-1, 4)
        labels = np.ascontiguousarray(np.unpackbits(values, axis=1)[:, -bits:])
        words = self._codebook.map(labels, np.arange(u, dtype=np.int32)[None], u)
        return np.pad(words, ((0, 0), (0, self.tx - self._antennas), (0, 0)))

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
            d = np.pad(d, ((0, 0), (0, self.tx - self._antennas), (0, 0)))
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
