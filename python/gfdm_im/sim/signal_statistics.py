"""The spectrum and the peak-to-average power ratio of what one antenna sends."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Samples
from .._config import Config
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .counts import Count

__all__ = ["Signal"]

_CHUNK_SAMPLES = 1 << 18
_OVERSAMPLING = 4  # peaks fall between samples
_BINS_PER_SUBCARRIER = 8


@dataclass(frozen=True, eq=False, repr=False)
class Signal(Config):
    """The first antenna's samples for random bits."""

    waveform: Waveform = field(default_factory=Waveform)
    scheme: Scheme = field(default_factory=Scheme)

    def __post_init__(self) -> None:
        _checks.instance("scheme", self.scheme, Scheme)
        self.scheme.groups_per_block(self.waveform)

    def _blocks(self, rng: np.random.Generator, count: int) -> Samples:
        shape = count, self.scheme.bits_per_block(self.waveform)
        symbols = self.scheme.map(rng.integers(0, 2, shape, np.uint8), self.waveform)
        return self.waveform.modulate(symbols[:, 0])

    def _chunks(self, blocks: int, least: int = 1) -> list[int]:
        size = max(least, _CHUNK_SAMPLES // self.waveform.block_samples)
        return [size] * -(-_checks.whole("blocks", blocks, 1, 10**9) // size)

    def spectrum(self, blocks: int = 1000, seed: int = 0) -> tuple[NDArray[Any], NDArray[Any]]:
        """Frequencies in subcarriers, and the power density in dB over the active band's mean.

        It is Welch's estimate over at least `blocks` blocks sent back to back.
        """
        from scipy.signal import welch

        rng, K = np.random.default_rng(seed), self.waveform.subcarriers
        size = _BINS_PER_SUBCARRIER * K
        power = np.zeros(size)
        for count in self._chunks(blocks, 2 * _BINS_PER_SUBCARRIER):
            stream = self._blocks(rng, count).ravel()
            power += welch(stream, nperseg=size, detrend=False, return_onesided=False)[1]
        frequency = np.fft.fftfreq(size, 1 / K)
        in_band = np.isin(np.round(frequency) % K, self.waveform.active_subcarriers)
        level = 10 * np.log10(np.maximum(power / power[in_band].mean(), 1e-20))
        return np.fft.fftshift(frequency), np.fft.fftshift(level)

    def papr(self, thresholds_db: Any, blocks: int = 10_000, seed: int = 0) -> list[Count]:
        """For each threshold, how many of at least `blocks` blocks peak above it.

        A block's peak is taken at four times the sample rate, over the mean power of all blocks.
        """
        from scipy.signal import resample

        rng, w = np.random.default_rng(seed), self.waveform
        peaks, means = [], []
        for count in self._chunks(blocks):
            x = self._blocks(rng, count)[:, w.cp : w.cp + w.positions]
            power = np.abs(resample(x, _OVERSAMPLING * w.positions, axis=1)) ** 2
            peaks.append(power.max(axis=1))
            means.append(power.mean())
        ratios = np.concatenate(peaks) / np.mean(means)
        return [Count.of(ratios > 10 ** (level / 10), 1) for level in thresholds_db]
