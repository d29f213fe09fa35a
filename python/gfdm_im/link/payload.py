"""How a payload becomes the bits of whole blocks, and back."""

import zlib
from functools import cached_property, lru_cache

import numpy as np

from .. import _checks
from .._checks import Bits, Floats
from ..phy.bit_interleaver import BitInterleaver
from ..phy.code import Code
from ..phy.scheme import ANTENNAS
from ..phy.stc import TrStc
from ..phy.waveform import Waveform
from . import header
from .frame import MAX_FRAME_SAMPLES, MAX_PAYLOAD, Format, Plan, noise_bits, noise_bytes
from .mode import UNCODED, Mode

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
        self.mapper = (self.scheme.tx, self.style[1], self.style[3])  # names the scheme, cheaply
        self.waveform = _fitted(form, self.scheme._group[0])
        self.code = None if mode.code == UNCODED else Code(mode.code)
        self.bits_per_block = self.scheme.bits_per_block(self.waveform)
        self.run = 1 + mode.stc  # blocks that go together
        self.antennas = 2 if mode.stc else self.scheme.tx  # that send blocks

    @cached_property
    def stc(self) -> TrStc:
        return TrStc(self.waveform)

    def coded_bits(self, length: int) -> int:
        bits = 8 * (length + _CRC_BYTES)
        return self.code.coded_length(bits) if self.code else bits

    def blocks(self, length: int) -> int:
        """The blocks that a payload of `length` bytes takes."""
        return self.run * -(-self.coded_bits(length) // (self.run * self.bits_per_block))

    def plan(self, length: int) -> Plan:
        blocks = self.blocks(_checks.whole("a payload's length in bytes", length, 0, MAX_PAYLOAD))
        if (samples := self.format.samples(self.tx, blocks)) > MAX_FRAME_SAMPLES:
            raise ValueError(
                f"{length} bytes of {self.mode} take {samples} samples, and a frame may have "
                f"{MAX_FRAME_SAMPLES}. Use shorter payloads or a faster mode"
            )
        return _plan(self.format, self.tx, blocks)

    def encode(self, head: bytes, payload: bytes) -> Bits:
        """The bits [blocks, bits_per_block] that follow the header `head`."""
        check = zlib.crc32(payload, zlib.crc32(head)).to_bytes(_CRC_BYTES)
        message = np.frombuffer(payload + check, np.uint8)
        bits = np.unpackbits(message ^ noise_bytes(head, len(message)))
        if self.code:
            bits = self.code.encode(bits)
        room = self.blocks(len(payload)) * self.bits_per_block
        bits = np.concatenate([bits, noise_bits(head + b"padding", room - len(bits))])
        return _interleaver(room).interleave(bits).reshape(-1, self.bits_per_block)

    def decode(self, head: bytes, length: int, llrs: Floats) -> bytes | None:
        """The payload, or None if its CRC fails."""
        coded = _interleaver(llrs.size).deinterleave(llrs.ravel())[: self.coded_bits(length)]
        scrambled = np.packbits(self.code.decode(coded) if self.code else coded > 0)
        message = (scrambled ^ noise_bytes(head, len(scrambled))).tobytes()
        payload, check = message[:length], int.from_bytes(message[length:])
        return payload if zlib.crc32(payload, zlib.crc32(head)) == check else None
