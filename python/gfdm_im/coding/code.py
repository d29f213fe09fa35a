"""The front of every code, ours or a user's: it checks what goes in and what comes out."""

from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels, plugins
from .._checks import Bits, Floats
from .._config import Config, is_built_in
from .convolutional import CODES as CODES
from .ldpc import RATES as RATES  # importing them registers them
from .protocol import CodePart

__all__ = ["Code"]

DECODINGS = ("soft", "hard")
MAX_MESSAGE_BITS = 1 << 24
MAX_CODED_BITS = 1 << 26
_REQUIRED = ("rate", "coded_length", "encode", "decode")
# How far below rate * n a message's length is looked for: the longest tail or block of a code
# that has no message_length.
_SEARCHED_LENGTHS = 1 << 16


@dataclass(frozen=True, eq=False, repr=False)
class Code(Config):
    """A channel code and its decoder. A message has 1 to 2**24 bits.

    name: a registered name, or a class or object of your own (see coding.protocol.CodePart).
        conv-1/2 is octal (133, 171) and conv-1/3 is (133, 171, 165). conv-2/3 and conv-3/4
        are conv-1/2, punctured as in IEEE 802.11a. Their encoder ends a message with six zeros,
        which the decoder removes. ldpc-1/2 and the rates 1/5, 1/4, 1/3, 2/5, 3/5, 2/3, 3/4, 5/6
        and 8/9 are the 5G NR codes of 3GPP TS 38.212; k bits become ceil(k / rate).

    Afterwards `name` is text, and `part` is the class or object behind it.
    """

    name: Any = "conv-1/2"

    def __post_init__(self) -> None:
        given = self.name.settings()["name"] if type(self.name) is Code else self.name
        name, part = plugins.find("code", given)
        self._set(name=name, _given=name if isinstance(given, str) else given, _part=part)
        missing = [member for member in _REQUIRED if not hasattr(self._coder, member)]
        if missing:
            raise TypeError(
                f"a code is a name such as conv-1/2, or has {', '.join(_REQUIRED)}; "
                f"but {name!r} lacks {', '.join(missing)}"
            )
        with self._blaming("rate"):
            _checks.real("rate", self._coder.rate, 1 / MAX_CODED_BITS, 1)

    @property
    def part(self) -> Any:
        """The class or object that was given, or that is registered under the name."""
        return self.__dict__["_part"]

    def settings(self) -> dict[str, Any]:
        return {"name": self.__dict__["_given"]}

    @property
    def rate(self) -> float:
        """Message bits per coded bit, not counting a tail."""
        return float(self._coder.rate)

    @property
    def has_extrinsic(self) -> bool:
        """Whether the code has `extrinsic`, and so can take part in iterative detection."""
        return getattr(self._coder, "has_extrinsic", hasattr(self._coder, "extrinsic"))

    def coded_length(self, message_bits: int) -> int:
        """The bits in a message's codeword, tail included."""
        count = _checks.whole("message_bits", message_bits, 1, MAX_MESSAGE_BITS)
        with self._blaming("coded_length"):
            length = _checks.whole("its result", self._coder.coded_length(count), count, 1 << 62)
        if length > MAX_CODED_BITS:
            raise ValueError(
                f"{count} bits make a codeword of {length} in {self.name}, and the limit is "
                f"{MAX_CODED_BITS}. Cut the message into rows"
            )
        return length

    def message_length(self, coded_bits: int) -> int:
        """The longest message whose codeword has at most coded_bits."""
        room = _checks.whole("coded_bits", coded_bits, 0, MAX_CODED_BITS)
        if hasattr(self._coder, "message_length"):
            with self._blaming("message_length"):
                count = _checks.whole("its result", self._coder.message_length(room), -room, room)
        else:
            count = self._search_message_length(room)
        if count < 1:
            shortest = ""
            with suppress(ValueError):
                shortest = f", whose shortest codeword has {self.coded_length(1)}"
            raise ValueError(
                f"{room} bits are too few for {self.name}{shortest}. Use a longer block"
            )
        return min(count, MAX_MESSAGE_BITS)

    def encode(self, bits: ArrayLike) -> Bits:
        """Messages [..., k] -> codewords [..., coded_length(k)]."""
        messages = np.atleast_1d(_checks.bits("bits", bits))
        return self._call("encode", messages, self.coded_length(messages.shape[-1]), np.uint8)

    def decode(self, llrs: ArrayLike) -> Bits:
        """LLRs [..., coded_length(k)], positive for 1 -> messages [..., k].

        Our codes take any scale. Huge and infinite LLRs saturate. NaN is an erasure, like 0.
        """
        values = _llrs(llrs)
        return self._call("decode", values, self._message_bits(values), np.uint8)

    def decode_hard(self, bits: ArrayLike) -> Bits:
        """Received bits [..., coded_length(k)] -> messages [..., k]."""
        received = np.atleast_1d(_checks.bits("bits", bits))
        if not hasattr(self._coder, "decode_hard"):
            return self.decode(received * np.float32(2) - 1)
        return self._call("decode_hard", received, self._message_bits(received), np.uint8)

    def extrinsic(self, llrs: ArrayLike) -> Floats:
        """LLRs [..., coded_length(k)] -> what the other bits say of each: a detector's priors."""
        self._check_iterable()
        values = _llrs(llrs)
        self._message_bits(values)
        return self._call("extrinsic", values, values.shape[-1], np.float32)

    def _check_iterable(self) -> None:
        if not self.has_extrinsic:
            raise plugins.PartError(
                f"the code {self.name!r} has no method extrinsic(llrs), which iterative detection "
                "needs. Add it, or use one iteration"
            )

    def _call(self, method: str, items: NDArray[Any], width: int, dtype: type) -> NDArray[Any]:
        rows = items.reshape(-1, items.shape[-1])
        if not len(rows):
            return np.empty((*items.shape[:-1], width), dtype)
        if self._is_ours:  # checking its result would add a fifth to a short word's time
            return getattr(self._coder, method)(rows).reshape(*items.shape[:-1], width)
        with self._blaming(method):
            result = np.asarray(getattr(self._coder, method)(rows))
            if result.shape != (len(rows), width):
                raise ValueError(
                    f"for shape {list(rows.shape)} its result must have shape "
                    f"{[len(rows), width]}, not {list(result.shape)}"
                )
            if dtype is np.uint8:
                result = _checks.bits("its result", result)
            else:
                result = _checks.numeric("its result", result, dtype)
                if np.isnan(result.max()):
                    raise ValueError("its result must not hold NaN")
        return result.reshape(*items.shape[:-1], width)

    def _message_bits(self, codewords: NDArray[Any]) -> int:
        length = codewords.shape[-1]
        known, count = self.__dict__.get("_last_lengths", (None, 0))
        if length != known:  # the checks take as long as decoding a thousand bits
            count = self.message_length(length)
            if self.coded_length(count) != length:
                raise ValueError(
                    f"no codeword of {self.name} has {length} bits; a message of {count} gives "
                    f"{self.coded_length(count)}. Cut off any padding first"
                )
            self._set(_last_lengths=(length, count))
        return count

    def _search_message_length(self, room: int) -> int:
        def longest(length: int) -> int:
            return min(int(length * self.rate + 1e-6), MAX_MESSAGE_BITS)  # 1e-6: rate is rounded

        for count in range(longest(room), max(longest(room) - _SEARCHED_LENGTHS, 0), -1):
            with self._blaming("coded_length"), suppress(ValueError):
                length = self._coder.coded_length(count)
                # The second test passes over lengths that a block code would round down.
                if length <= room and count <= longest(length):
                    return count
        return 0

    @cached_property
    def _is_ours(self) -> bool:
        return is_built_in(self._coder)

    def _blaming(self, call: str) -> AbstractContextManager[None]:
        return plugins.blaming("code", self.name, call)

    @cached_property
    def _coder(self) -> CodePart:
        with self._blaming("its constructor"):
            return self.part() if isinstance(self.part, type) else self.part

    @property
    def _kernel(self) -> _kernels.Code:
        """A convolutional code's, for the frame's kernels."""
        return self.part._kernel


def _llrs(llrs: ArrayLike) -> Floats:
    array = np.asarray(llrs)
    if array.dtype.kind in "bu":
        raise TypeError(
            f"llrs must be signed numbers, not {array.dtype}. For bits, use decode_hard"
        )
    return np.atleast_1d(_checks.numeric("llrs", array, np.float32))
