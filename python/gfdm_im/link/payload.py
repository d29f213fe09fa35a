"""How a payload becomes the bits of whole blocks, and back."""

import zlib
from functools import cached_property, lru_cache
from typing import Any

from .. import _checks, _kernels
from .._checks import Bits
from ..coding.bit_interleaver import BitInterleaver
from ..coding.code import Code
from ..multiuser.stc import TrStc
from ..schemes.scheme import ANTENNAS
from ..waveform.waveform import Waveform
from . import header
from .frame import MAX_FRAME_SAMPLES, MAX_PAYLOAD, Format, Plan, noise_bytes
from .mode import UNCODED, Mode

MAX_SEARCH_BITS = 13
_CRC_BYTES = 4
_interleaver = lru_cache(maxsize=16)(BitInterleaver)
_plan = lru_cache(maxsize=64)(Format.plan)


@lru_cache(maxsize=32)
def _fitted(form: Format, group: int) -> Waveform:
    """The waveform without its outermost subcarriers, so that whole groups fill the rest."""
    w = form.waveform
    K, active = w.subcarriers, w.active_subcarriers.tolist()
    if len(active) < group:
        raise ValueError(
            f"groups of {group} need as many active subcarriers, not {len(active)}. "
            "Use a smaller group_size"
        )
    active.sort(key=lambda k: (min(k, K - k), k))
    return w.replace(active=active[: len(active) // group * group]) if len(active) % group else w


class PayloadFormat:
    """A mode on a waveform and a number of transmit antennas. Threads may share one."""

    def __init__(self, form: Format, tx: int, mode: Mode) -> None:
        _checks.instance("mode", mode, Mode)
        if _checks.whole("tx", tx, 1, max(ANTENNAS)) not in ANTENNAS:
            raise ValueError(f"tx must be 1, 2, 4 or 8 antennas, not {tx}")
        if mode.stc and tx < 2:
            raise ValueError(f"TR-STC needs two transmit antennas, not {tx}. Leave out stc")
        self.format, self.tx, self.mode = form, int(tx), mode
        self.style = header.pack_style(tx, mode)
        self.scheme = mode._scheme(tx)
        searched = self.scheme.bits_per_group - self.scheme.layer_bits["symbol"]
        if searched > MAX_SEARCH_BITS:
            raise ValueError(
                f"{mode} on {tx} antennas has {searched} antenna and index bits in a group, and a "
                f"frame may ask a receiver to search {MAX_SEARCH_BITS}. Use a smaller group_size"
            )
        # Modes that differ only in their code have the same key, and share a demodulator.
        self.demodulator_key = (self.scheme.tx, self.style[1], self.style[3], mode.stc)
        self.waveform = _fitted(form, self.scheme._group[0])
        self._code = None if mode.code == UNCODED else Code(mode.code)._kernel
        self.bits_per_block = self.scheme.bits_per_block(self.waveform)
        self.run = 1 + mode.stc  # blocks that go together
        self.antennas = 2 if mode.stc else self.scheme.tx  # that send blocks

    @cached_property
    def stc(self) -> TrStc:
        return TrStc(self.waveform)

    @cached_property
    def stages(self) -> tuple[Any, ...]:
        """The kernels that turn bits into blocks."""
        w, scheme = self.waveform, self.scheme
        stc = self.stc._kernel if self.mode.stc else None
        return scheme._codebook, scheme._places(w), w._modem, stc

    def coded_bits(self, length: int) -> int:
        bits = 8 * (length + _CRC_BYTES)
        return self._code.coded_length(bits) if self._code else bits

    def blocks(self, length: int) -> int:
        """The blocks that a payload of `length` bytes takes."""
        return self.run * -(-self.coded_bits(length) // (self.run * self.bits_per_block))

    def plan(self, length: int) -> Plan:
        if length > MAX_PAYLOAD:
            raise ValueError(f"a payload may have {MAX_PAYLOAD} bytes, not {length}. Split it")
        blocks = self.blocks(length)
        if (samples := self.format.samples(self.tx, blocks)) > MAX_FRAME_SAMPLES:
            raise ValueError(
                f"{length} bytes of {self.mode} take {samples} samples, and a frame may have "
                f"{MAX_FRAME_SAMPLES}. Use shorter payloads or a faster mode"
            )
        return _plan(self.format, self.tx, blocks)

    def encode(self, head: bytes, payload: bytes) -> Bits:
        """The bits of all blocks that follow the header `head`."""
        check = zlib.crc32(payload, zlib.crc32(head)).to_bytes(_CRC_BYTES)
        room = self.blocks(len(payload)) * self.bits_per_block
        padding = noise_bytes(head + b"padding", (room - self.coded_bits(len(payload)) + 7) // 8)
        message = _scrambled(head, payload + check)
        return _kernels.spread_bytes(self._code, message, padding, _interleaver(room)._sources)

    def recovery(self, length: int, blocks: int) -> tuple[Any, ...]:
        """What turns the blocks' LLRs into a message: the code, its bits' places, and the bytes."""
        return self._code, _interleaver(blocks * self.bits_per_block)._places, length + _CRC_BYTES

    @staticmethod
    def unwrap(head: bytes, message: bytes) -> bytes | None:
        """The payload, or None if its CRC fails."""
        message = _scrambled(head, message)
        payload, check = message[:-_CRC_BYTES], int.from_bytes(message[-_CRC_BYTES:])
        return payload if zlib.crc32(payload, zlib.crc32(head)) == check else None


def _scrambled(head: bytes, message: bytes) -> bytes:
    noise = noise_bytes(head, len(message))
    return (int.from_bytes(message) ^ int.from_bytes(noise)).to_bytes(len(message))
