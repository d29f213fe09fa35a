"""The header's bytes. docs/frame.md gives the format."""

import binascii
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._checks import Bits, Floats
from ..coding.code import Code
from ..schemes.scheme import ANTENNAS
from .mode import Mode

VERSION = 1
MAX_PAYLOAD = 4096
SEQUENCES = 1 << 24
BYTES = 11
CODE = Code("conv-1/3")
CODED_BITS = CODE.coded_length(8 * BYTES)
_IN_ORDER = np.arange(CODED_BITS, dtype=np.int32)

# A name's place is its number on the air, so these only ever grow at the end.
SCHEMES = ("plain", "im", "dmim", "ssk", "sm", "qsm", "sfim", "sfdmim", "qsfim", "qsfdmim")
MODULATIONS = ("bpsk", "4qam", "8qam", "16qam", "64qam", "4qam-ring")
CODES = ("none", "conv-1/3", "conv-1/2", "conv-2/3", "conv-3/4")


class Header(NamedTuple):
    """`style` is the first four bytes: the version, the antennas and the mode."""

    style: bytes
    length: int
    sequence: int

    def pack(self) -> bytes:
        fields = self.style + self.length.to_bytes(2) + self.sequence.to_bytes(3)
        return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2)

    @classmethod
    def unpack(cls, data: bytes) -> "Header | None":
        """None if the CRC fails."""
        if binascii.crc_hqx(data, 0xFFFF):
            return None
        return cls(data[:4], int.from_bytes(data[4:6]), int.from_bytes(data[6:9]))

    @property
    def version(self) -> int:
        return self.style[0] >> 4


def encode(head: bytes, sources: NDArray[np.int32]) -> Bits:
    """The coded bits that `sources` names."""
    return _kernels.spread_bytes(CODE._kernel, head, b"", sources)


def decode(llrs: Floats) -> Header | None:
    return Header.unpack(_kernels.recover_bytes(CODE._kernel, llrs, _IN_ORDER, BYTES))


def pack_style(tx: int, mode: Mode) -> bytes:
    nibbles = (
        VERSION,
        ANTENNAS.index(tx),
        SCHEMES.index(mode.scheme),
        MODULATIONS.index(mode.modulation),
        CODES.index(mode.code),
        int(mode.stc),
        mode.group_size - 1,
        mode.group_active,
    )
    return bytes.fromhex("".join(f"{nibble:x}" for nibble in nibbles))


@lru_cache(maxsize=512)
def unpack_style(style: bytes) -> tuple[int, Mode]:
    """The antennas and the mode. Raises ValueError for what this release does not know."""
    version, antennas, scheme, modulation, code, stc, size, active = (
        int(digit, 16) for digit in style.hex()
    )
    if version != VERSION:
        raise ValueError(f"their format is version {version}, and this release reads {VERSION}")
    try:
        names = SCHEMES[scheme], MODULATIONS[modulation], CODES[code]
        return ANTENNAS[antennas], Mode(*names, (False, True)[stc], size + 1, active)
    except IndexError:
        raise ValueError(f"their mode, {style.hex()}, is unknown to this release") from None
