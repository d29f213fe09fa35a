"""Where in a recording, and at what rate, a waveform may lie.

The rate shows in the autocorrelation, where each block's cyclic prefix leaves a peak one block
away. A rate fixes the band's width, and the centre is then where the spectrum steps up and, that
width later, down again. The size of those two steps ranks the guesses.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._checks import Samples
from ..waveform.waveform import Waveform

MIN_RATIO, MAX_RATIO = 0.85, 50  # of the recording's rate to the link's
_BINS = 1 << 12  # of the smooth spectrum
_MAX_SIZE = 1 << 19  # of the fine one
_RANGE = 1e-4  # levels further below the strongest count as empty
_PEAKS = 12  # of the autocorrelation; trainings and frames repeat too
_INTERPOLATION = 4
_EDGE_SUBCARRIERS = 6  # that are averaged on each side of an edge
_IMAGE = 0.02  # of a band's power; antennas that differ less may as well be taken for one
_MIN_STEPS_DB = 2.0
_DEVIATIONS = 5  # of what noise alone gives, by which the steps must stand out


class Guess(NamedTuple):
    steps_db: float
    ratio: float
    centre: float  # in turns per sample


def _window_means(values: Any, width: int) -> Any:
    """Around a circle, the mean of the `width` values from each place on."""
    sums = np.cumsum(np.r_[0, values, values[:width]])
    return (sums[width:-1] - sums[: -width - 1]) / width


def _smooth(values: Any, width: int) -> Any:
    return np.roll(_window_means(values, width), width // 2)


class Spectrum:
    def __init__(self, samples: Samples, waveform: Waveform) -> None:
        self._waveform = waveform
        size = 1 << int(2 * MAX_RATIO * waveform.positions - 1).bit_length()
        size = min(max(size, _BINS), _MAX_SIZE)
        x = np.nan_to_num(samples[:2].astype(complex), posinf=0, neginf=0)
        self._count = x.size
        x = np.pad(x - x.mean(axis=1, keepdims=True), ((0, 0), (0, -x.shape[1] % size)))
        self._fine = np.sum(np.abs(np.fft.fft(x.reshape(-1, size))) ** 2, axis=0) + 1e-200
        self._levels = _smooth(self._fine.reshape(_BINS, -1).mean(axis=1), 5)
        weak, strong = np.quantile(self._levels, [0.08, 0.99])
        self._floor = max(weak, _RANGE * strong)

    def has_images(self, guess: Guess, counts: Iterable[int]) -> bool:
        """Whether the band repeats, as when one of these counts of antennas is taken for one."""
        powers = _smooth(self._levels, max(round(0.7 * _BINS / guess.ratio), 1)) - 1.5 * self._floor
        shifts = [k / n for n in counts if guess.ratio >= MIN_RATIO * n for k in range(1, n)]
        own, *others = (powers[round((guess.centre + s) * _BINS) % _BINS] for s in [0, *shifts])
        return any(power > _IMAGE * own for power in others)

    def _ratios(self) -> list[float]:
        """Those that would put a peak of the autocorrelation one block away."""
        size, block = len(self._fine), self._waveform.positions
        smooth = np.maximum(_smooth(self._fine, size // 512), self._floor)
        # Whitened, or a spur or a strong neighbour would bury the peaks.
        ripple = (np.minimum(self._fine / smooth, 4) - 1) * (1 - self._floor / smooth)
        heights = np.abs(np.fft.ifft(np.fft.fftshift(ripple), _INTERPOLATION * size))
        limits = MIN_RATIO * block, min(MAX_RATIO * block, size / 2)
        lags = np.arange(*(int(_INTERPOLATION * limit) for limit in limits))
        lags = lags[(heights[lags] > heights[lags - 1]) & (heights[lags] >= heights[lags + 1])]
        ratios: list[float] = []
        while len(lags) and len(ratios) < _PEAKS:
            lag = lags[heights[lags].argmax()]
            before, top, after = heights[lag - 1 : lag + 2]
            vertex = lag + (before - after) / (before - 2 * top + after) / 2
            ratios.append(vertex / _INTERPOLATION / block)
            lags = lags[np.abs(lags / lag - 1) > 0.02]  # multipath adds lower peaks beside it
        return ratios

    def guesses(self, usual_ratios: Iterable[float]) -> list[Guess]:
        """For the measured ratios and the usual ones, the two likeliest centres. The best first."""
        w, found = self._waveform, []
        db = 10 * np.log10(np.maximum(self._levels, self._floor))
        carriers = np.fft.fftfreq(w.subcarriers, 1 / w.subcarriers)[
            np.asarray(w.active_subcarriers)
        ]
        for ratio in [*self._ratios(), *(r for r in usual_ratios if MIN_RATIO <= r <= MAX_RATIO)]:
            spacing = _BINS / w.subcarriers / ratio
            low, high = (
                round(edge * spacing) for edge in (carriers.min() - 0.5, carriers.max() + 0.5)
            )
            width = max(round(_EDGE_SUBCARRIERS * spacing), 1)
            means = _window_means(db, width)
            rise = means - np.roll(means, width)
            steps = np.roll(rise, -low) - np.roll(rise, -high)
            # Four means, each of this many independent powers. A share e of them is 4.34 e dB.
            deviation = 4.34 * math.sqrt(4 / (self._count * width / _BINS))
            for _ in range(2):
                centre = int(steps.argmax())
                if steps[centre] < max(_MIN_STEPS_DB, _DEVIATIONS * deviation):
                    break
                found.append(Guess(steps[centre], ratio, (centre / _BINS + 0.5) % 1 - 0.5))
                steps[np.arange(centre - width, centre + width + 1) % _BINS] = 0
        return sorted(found, reverse=True)
