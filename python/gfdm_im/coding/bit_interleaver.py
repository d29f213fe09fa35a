"""The interleaver between a code and a mapper."""

import numpy as np

from .. import _checks
from .code import MAX_CODED_BITS
from .permutation import Permutation

__all__ = ["BitInterleaver"]

_MULTIPLIER = 0x9E3779B1


class BitInterleaver(Permutation):
    """[..., length] <-> [..., length]: spreads bits over layers, subcarriers and blocks.

    Let P be the smallest power of two that is at least `length`. For j = 0 to P - 1 take
    2654435761 * j * (j + 1) / 2 mod P, and drop the values of `length` or more. Bit i goes to the
    i-th value left. Frames are sent with this rule, so it never changes.

    A constant stride would, at some lengths, keep a stretch of the codeword on one layer or one
    subcarrier. This stride changes with every bit.
    """

    def __init__(self, length: int) -> None:
        self.length = _checks.whole("length", length, 1, MAX_CODED_BITS)
        size = 1 << (self.length - 1).bit_length()
        places = np.arange(size, dtype=np.uint32).cumsum(dtype=np.uint32)
        places *= np.uint32(_MULTIPLIER)
        places &= np.uint32(size - 1)
        super().__init__(places.compress(places < self.length))
