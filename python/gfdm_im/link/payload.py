"""How a mode fills blocks, in a frame of any version."""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _kernels
from ..coding.bit_interleaver import BitInterleaver
from ..coding.code import Code
from ..multiuser.stc import TrStc
from ..schemes.scheme import ANTENNAS
from ..waveform.waveform import Waveform
from .frame import MAX_FRAME_SAMPLES, Format, Plan
from .mode import LDPC_CODES, UNCODED, Mode

MAX_SEARCH_BITS = 13
CRC_BYTES = 4
interleaver = lru_cache(maxsize=16)(BitInterleaver)
_plan = lru_cache(maxsize=64)(Format.plan)


@cache
def _convolutional(code: str) -> _kernels.Code | None:
    return None if code == UNCODED or code in LDPC_CODES else Code(code)._kernel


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
        self.scheme = mode._scheme(tx)
        searched = self.scheme.bits_per_group - self.scheme.layer_bits["symbol"]
        if searched > MAX_SEARCH_BITS:
            raise ValueError(
                f"{mode} on {tx} antennas has {searched} antenna and index bits in a group, and a "
                f"frame may ask a receiver to search {MAX_SEARCH_BITS}. Use a smaller group_size"
            )
        # Modes that differ only in their code have the same key, and share a demodulator.
        self.demodulator_key = (repr(self.scheme), mode.stc)
        self.waveform = _fitted(form, self.scheme._group[0])
        self.convolutional = _convolutional(mode.code)
        self.bits_per_block = self.scheme.bits_per_block(self.waveform)
        self.run = 1 + mode.stc  # blocks that go together
        self.antennas = 2 if mode.stc else self.scheme.tx  # that send blocks

    @cached_property
    def stc(self) -> TrStc:
        return TrStc(self.waveform)

    @cached_property
    def stages(
        self,
    ) -> tuple[_kernels.Codebook, NDArray[np.int32], _kernels.Modem, _kernels.TrStc | None]:
        """The kernels that turn bits into blocks."""
        w, scheme = self.waveform, self.scheme
        stc = self.stc._kernel if self.mode.stc else None
        return scheme._codebook, scheme._places(w), w._modem, stc

    def blocks(self, bits: int) -> int:
        """The blocks that so many coded bits take."""
        return self.run * -(-bits // (self.run * self.bits_per_block))

    def plan(self, blocks: int, length: int, spacing: int | None = None) -> Plan:
        """For a frame that carries `length` bytes, with `spacing` blocks between trainings."""
        if (samples := self.format.samples(self.tx, blocks, spacing)) > MAX_FRAME_SAMPLES:
            raise ValueError(
                f"{length} bytes of {self.mode} take {samples} samples, and a frame may have "
                f"{MAX_FRAME_SAMPLES}. Use shorter payloads or a faster mode"
            )
        return _plan(self.format, self.tx, blocks, spacing)


# A version's way from the bytes of a header that name antennas and mode to those two.
StyleReader = Callable[[bytes], tuple[int, Mode]]
Formats = Callable[[StyleReader, bytes], PayloadFormat]


def formats(form: Format, check: Callable[[PayloadFormat], None]) -> Formats:
    """Keeps the formats that recent headers named. `check` may refuse one with ValueError."""

    @lru_cache(maxsize=128)
    def named(read: StyleReader, style: bytes) -> PayloadFormat:
        try:
            tx, mode = read(style)
        except IndexError:
            raise ValueError(f"their mode, {style.hex()}, is unknown to this release") from None
        check(payloads := PayloadFormat(form, tx, mode))
        return payloads

    return named
