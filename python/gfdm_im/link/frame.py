"""The parts of a frame that depend on the waveform alone. docs/frame.md gives the format."""

import hashlib
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Samples
from ..waveform.waveform import Waveform
from . import header
from .header import MAX_PAYLOAD as MAX_PAYLOAD

DEFAULT_WAVEFORM = Waveform(guard=11, null_dc=True)
MAX_FRAME_SAMPLES = 1 << 22
MAX_PERIOD = 1 << 14
PREAMBLE_SIGNS = (1, 1, 1, -1, 1)
_HEADER_PERIODS = 4
_MIN_PERIOD = 128
_MIN_BINS = -(
    -header.CODED_BITS // _HEADER_PERIODS
)  # of the preamble, so that the header's hold every bit


def noise_bytes(seed: bytes, count: int) -> bytes:
    """The format's one source of pseudo-random bits."""
    return hashlib.shake_128(seed).digest(count)


class Plan(NamedTuple):
    """Where a frame's trainings and blocks start, and its length, in samples."""

    trainings: NDArray[np.int32]
    blocks: NDArray[np.int32]
    samples: int


class Format:
    """The sizes and known symbols of frames on a waveform. Spectra are 1 or 0 in magnitude."""

    def __init__(self, waveform: Waveform | None) -> None:
        self.waveform = w = DEFAULT_WAVEFORM if waveform is None else waveform
        _checks.instance("waveform", w, Waveform)
        self.period = P = self._choose_period()
        self.header_prefix, self.training_prefix = P // 2, 3 * P // 8
        self.head_samples = (len(PREAMBLE_SIGNS) + _HEADER_PERIODS) * P + self.header_prefix
        # Brings the blocks to unit power, like the rest of the frame.
        power = np.sum(np.abs(w.pulse) ** 2) * len(w.active_subcarriers) / w.subcarriers
        self.gain = float(power**-0.5)

    def _choose_period(self) -> int:
        w, period = self.waveform, _MIN_PERIOD
        while period <= MAX_PERIOD:
            if (
                period >= max(4 * w.cp, w.positions / 8)
                and self._in_band(period).sum() >= _MIN_BINS
                and self._in_band(_HEADER_PERIODS * period).sum() >= header.CODED_BITS
            ):
                return period
            period *= 2
        raise ValueError(
            f"frames need cp of at most {MAX_PERIOD // 4}, at most {8 * MAX_PERIOD} positions, and "
            f"at least 1 in {MAX_PERIOD // _MIN_BINS} subcarriers in use. This waveform has cp="
            f"{w.cp}, {w.positions} positions, and {len(w.active_subcarriers)} of {w.subcarriers}"
        )

    def _in_band(self, size: int) -> NDArray[np.bool_]:
        """Which of `size` bins lie nearest to an active subcarrier."""
        K = self.waveform.subcarriers
        nearest = (2 * K * np.arange(size) + size) // (2 * size) % K
        return np.isin(nearest, self.waveform.active_subcarriers)

    def _spectrum(self, name: str, size: int) -> Samples:
        bits = np.unpackbits(np.frombuffer(noise_bytes(name.encode(), size // 4), np.uint8))
        real, imag = 2.0 * bits.reshape(size, 2).T - 1
        return ((real + 1j * imag) * self._in_band(size) / np.sqrt(2)).astype(np.complex64)

    @cached_property
    def preamble(self) -> Samples:
        return self._spectrum("preamble", self.period)

    @cached_property
    def header_chips(self) -> Samples:
        return self._spectrum("header", _HEADER_PERIODS * self.period)

    @cached_property
    def header_bits(self) -> NDArray[np.int32]:
        """The coded bit that each of the header's bins carries."""
        rank = np.cumsum(self.header_chips != 0) - 1
        return (rank * 61 % header.CODED_BITS).astype(np.int32)

    @property
    def head(self) -> tuple[Samples, tuple[int, ...], int, Samples, NDArray[np.int32]]:
        """The preamble and the header, as the kernels' FrameLayout takes them."""
        header = self.header_prefix, self.header_chips, self.header_bits
        return self.preamble, PREAMBLE_SIGNS, *header

    def training_bins(self, tx: int) -> int:
        return self.period * max(tx, 2)

    def training(self, tx: int) -> Samples:
        return self._spectrum("training", self.training_bins(tx))

    def delays(self, tx: int) -> NDArray[Any]:
        """Each antenna's cyclic delay in the preamble and the header."""
        return np.arange(tx) * self._delay_step(tx)

    def _delay_step(self, tx: int) -> int:
        return self.period // (8 * tx)

    def mean_delay(self, tx: int) -> int:
        """How much later those delays make a preamble seem."""
        return (tx - 1) * self._delay_step(tx) // 2

    def blocks_between_trainings(self, tx: int) -> int:
        bins = min(self.training_bins(tx), 4 * self.period)
        return 2 * max(6 * bins // self.waveform.block_samples, 1)

    def samples(self, tx: int, blocks: int, run: int | None = None) -> int:
        """The length of a frame of so many blocks, with `run` of them between trainings."""
        trainings = 1 - (-blocks // (run or self.blocks_between_trainings(tx)))
        training = self.training_prefix + self.training_bins(tx)
        return self.head_samples + trainings * training + blocks * self.waveform.block_samples

    def plan(self, tx: int, blocks: int, run: int | None = None) -> Plan:
        run, size = run or self.blocks_between_trainings(tx), self.waveform.block_samples
        training = self.training_prefix + self.training_bins(tx)
        index = np.arange(blocks, dtype=np.int32)
        starts = self.head_samples + (index // run + 1) * training + index * size
        trainings = np.append(starts[::run] - training, starts[-1] + size)
        return Plan(
            trainings.astype(np.int32), starts.astype(np.int32), self.samples(tx, blocks, run)
        )
