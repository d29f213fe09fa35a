"""What a scheme is: a table of words, or a family whose structure spares the searches the table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from .. import _kernels
from .constellations import Points
from .patterns import Patterns

MAX_TX = 8


class WordMaker(Protocol):
    """A scheme of your own: this, a class of it, a function of `tx`, the words, or a Scheme."""

    def words(self, tx: int) -> ArrayLike:
        """[2**bits, tx, group size], all different. A word's index is its bits.

        `tx` is left out if the user gave none, and it has a default.
        """


@dataclass(frozen=True)
class Structure:
    """What a Scheme tells about itself; see its properties of the same names."""

    antennas: int
    group: tuple[int, int]
    points: tuple[Points, ...]
    index_table: Patterns
    layer_bits: tuple[int, int, int]
    make_kernel: Callable[[], _kernels.Codebook]


@runtime_checkable
class Family(Protocol):
    """Schemes that a Scheme's settings choose among."""

    def checked(self, scheme: Any) -> dict[str, Any]:
        """The settings that the family uses, in their standard form, and with their defaults."""

    def structure(self, scheme: Any) -> Structure:
        """Of checked settings. Raises ValueError unless the words all differ."""
