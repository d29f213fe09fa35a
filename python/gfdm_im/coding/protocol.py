"""What a code must offer, to be given to Code or registered as a "code"."""

from typing import Protocol

from numpy.typing import ArrayLike

from .._checks import Bits, Floats


class CodePart(Protocol):
    """An object, or a class that is made without arguments. It gets arrays of two axes.

    It may also have:

    message_length(n): the longest message whose codeword has at most n bits. Without it, that is
        found from rate and coded_length.
    decode_hard(bits): as decode, for bits. Without it, decode gets LLRs of -1 and 1.
    extrinsic(llrs): [rows, n] -> [rows, n], what the other bits say of each, on the scale of
        true LLRs. Iterative detection needs it.
    """

    @property
    def rate(self) -> float:
        """Message bits per coded bit, not counting a tail."""

    def coded_length(self, message_bits: int, /) -> int:
        """The bits in a codeword. It raises ValueError for a length that the code cannot take."""

    def encode(self, bits: Bits, /) -> ArrayLike:
        """Messages [rows, k] -> codewords [rows, coded_length(k)]."""

    def decode(self, llrs: Floats, /) -> ArrayLike:
        """LLRs [rows, coded_length(k)], positive for 1 -> messages [rows, k]."""
