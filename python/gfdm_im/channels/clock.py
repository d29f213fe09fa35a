"""A receiver's sample clock, which runs late and at a slightly different rate."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._checks import Floats, Samples

_TAPS, _PHASES, _MARGIN = _kernels.resampler_shape
_REACH = _TAPS // 2 + 2  # input samples on each side of an output that may count towards it
_KEPT = 3 * _REACH


@cache
def _interpolators() -> Floats:
    """Kaiser-windowed sincs, good to -70 dB over 88 % of the band."""
    fractions = np.arange(-_MARGIN, _PHASES + _MARGIN + 1) / _PHASES
    offset = np.arange(_TAPS) - (_TAPS // 2 - 1) - fractions[:, None]
    window = np.i0(8 * np.sqrt(1 - (offset / (_TAPS / 2 + 0.2)) ** 2)) / np.i0(8)
    return (np.sinc(offset) * window).astype(np.float32)


class Clock:
    """Delays a stream [antennas, n] and samples it again: output k is at k (1 + drift) - delay."""

    def __init__(self, antennas: int, ppm: float, delay: float) -> None:
        self._drift, self._delay = 0.0, delay
        self._kept = np.zeros((antennas, 0), np.complex64)
        self._taken = self._made = 0
        self.lag = 0 if delay.is_integer() else _REACH  # 0 while samples pass as they are
        self.set_ppm(ppm)

    def set_ppm(self, ppm: float) -> None:
        """The next output keeps its time, and later ones follow at the new rate."""
        drift = 1 / (1 + ppm * 1e-6) - 1
        self._delay += self._made * (drift - self._drift)
        self._drift, self.lag = drift, _REACH if ppm else self.lag

    def times(self, count: int) -> NDArray[np.float64]:
        """Where the last `count` outputs lie in the input."""
        return np.arange(self._made - count, self._made) * (1 + self._drift) - self._delay

    def apply(self, x: Samples) -> Samples:
        self._taken += x.shape[1]
        total = math.ceil((self._taken + self._delay - self.lag) / (1 + self._drift))
        count = max(total - self._made, 0)
        if self.lag:
            line = np.concatenate([self._kept, x], axis=1)
            place = self._taken - line.shape[1], self._made, count
            y = _kernels.resample(_interpolators(), self._drift, self._delay, line, *place)
        else:
            y = np.pad(x, ((0, 0), (count - x.shape[1], 0))) if count > x.shape[1] else x
        self._kept = np.concatenate([self._kept, x[:, -_KEPT:]], axis=1)[:, -_KEPT:]
        self._made += count
        return y
