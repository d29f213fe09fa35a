"""Terminated convolutional codes of constraint length 7."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels
from .._checks import Bits, Floats
from .._config import Config

__all__ = ["Code"]

# For each step of the puncturing period, which of the generators 133, 171, 165 are sent.
CODES = {
    "conv-1/2": ((1, 1),),
    "conv-1/3": ((1, 1, 1),),
    "conv-2/3": ((1, 1), (1, 0)),
    "conv-3/4": ((1, 1), (1, 0), (0, 1)),
}
DECODINGS = ("soft", "hard")
TAIL_BITS = 6
MAX_MESSAGE_BITS = 1 << 24
MAX_CODED_BITS = 1 << 26


@dataclass(frozen=True, eq=False, repr=False)
class Code(Config):
    """A convolutional code and its Viterbi decoder.

    name: conv-1/2 is octal (133, 171) and conv-1/3 is (133, 171, 165). conv-2/3 and conv-3/4
        are conv-1/2, punctured as in IEEE 802.11a.

    A message has 1 to 2**24 bits. The encoder ends it with six zeros, which the decoder removes.
    """

    name: str = "conv-1/2"

    def __post_init__(self) -> None:
        self._set(name=_checks.choice("code", self.name, CODES))

    @property
    def rate(self) -> float:
        """Message bits per coded bit, not counting the tail."""
        return len(CODES[self.name]) / sum(map(sum, CODES[self.name]))

    def coded_length(self, message_bits: int) -> int:
        """The bits in a message's codeword, tail included."""
        count = _checks.whole("message_bits", message_bits, 1, MAX_MESSAGE_BITS)
        return self._kernel.coded_length(count)

    def message_length(self, coded_bits: int) -> int:
        """The longest message whose codeword has at most coded_bits."""
        room = _checks.whole("coded_bits", coded_bits, 0, MAX_CODED_BITS)
        count = min(int(room * self.rate) + 1 - TAIL_BITS, MAX_MESSAGE_BITS)
        while count > 0 and self._kernel.coded_length(count) > room:
            count -= 1
        if count < 1:
            raise ValueError(
                f"{room} bits are too few for {self.name}, whose shortest codeword has "
                f"{self.coded_length(1)}. Use a longer block"
            )
        return count

    def encode(self, bits: ArrayLike) -> Bits:
        """Messages [..., k] -> codewords [..., coded_length(k)]."""
        messages = np.atleast_1d(_checks.bits("bits", bits))
        length = self.coded_length(messages.shape[-1])
        coded = self._kernel.encode(messages.reshape(-1, messages.shape[-1]))
        return coded.reshape(*messages.shape[:-1], length)

    def decode(self, llrs: ArrayLike) -> Bits:
        """LLRs [..., coded_length(k)], positive for 1 and of any scale -> messages [..., k].

        Huge and infinite LLRs saturate. NaN counts as an erasure, like 0.
        """
        array = np.asarray(llrs)
        if array.dtype.kind in "bu":
            raise TypeError(
                f"llrs must be signed numbers, not {array.dtype}. For bits, use decode_hard"
            )
        return self._decode(self._kernel.decode, _checks.numeric("llrs", array, np.float32))

    def decode_hard(self, bits: ArrayLike) -> Bits:
        """Received bits [..., coded_length(k)] -> messages [..., k]."""
        return self._decode(self._kernel.decode_hard, _checks.bits("bits", bits))

    def _extrinsic(self, llrs: ArrayLike) -> Floats:
        """LLRs [..., coded_length(k)] -> what the other bits say of each, by max-log BCJR."""
        return self._decode(self._kernel.extrinsic, _checks.numeric("llrs", llrs, np.float32))

    def _decode(self, kernel: Any, coded: NDArray[Any]) -> NDArray[Any]:
        length = coded.shape[-1] if coded.ndim else 1
        count = _exact_message_length(self.name, length)
        rows = kernel(coded.reshape(-1, length), count)
        return rows.reshape(*coded.shape[:-1], rows.shape[1])

    @cached_property
    def _kernel(self) -> Any:
        keep = np.array(CODES[self.name], np.uint8)
        return _kernels.Code(keep.shape[1], keep)


@lru_cache(maxsize=256)  # the checks take as long as decoding a thousand bits
def _exact_message_length(name: str, length: int) -> int:
    code = Code(name)
    count = code.message_length(length)
    if code.coded_length(count) != length:
        raise ValueError(
            f"no codeword of {name} has {length} bits; a message of {count} gives "
            f"{code.coded_length(count)}. Cut off any padding first"
        )
    return count
