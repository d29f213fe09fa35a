"""A simulated radio channel for streams: what a receiver must synchronise to."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _kernels
from .._checks import Floats, Samples
from .._config import Config
from ..waveform.waveform import MAX_SUBCARRIERS, Waveform
from .channel import MAX_RX, MAX_TX
from .fading import Fading
from .snr import noise_variance

__all__ = ["Impairments", "RadioChannel"]

MAX_DELAY = 1 << 20
MAX_PPM = 1000
MAX_MOVING_TAPS = 256
_SINUSOIDS = 16  # behind each path's Doppler spectrum
_TAPS, _PHASES, _MARGIN = _kernels.resampler_shape
_REACH = _TAPS // 2 + 2  # input samples on each side of an output that may count towards it


@dataclass(frozen=True, eq=False, repr=False)
class Impairments(Config):
    """What two real radios add to multipath and noise. Nothing, by default.

    cfo: carrier offset in spacings of `subcarriers` subcarriers.
    ppm: how much faster the receiver's sample clock runs, in parts per million.
    delay: in samples, whole or not.
    doppler: the largest Doppler shift in Hz, at the Fading's sample rate (Clarke's model).
        With 0, the taps are drawn once.
    phase_noise: the oscillators' 3 dB linewidth in Hz; the phase is a random walk.
    dc: added to every receive antenna.
    clip: the receiver's full scale on I and on Q. 0 does not clip.
    bits: the converter's resolution, over ±clip or else ±1. 0 does not quantise.
    """

    cfo: float = 0.0
    ppm: float = 0.0
    delay: float = 0.0
    doppler: float = 0.0
    phase_noise: float = 0.0
    dc: complex = 0.0
    clip: float = 0.0
    bits: int = 0
    subcarriers: int = Waveform.subcarriers

    def __post_init__(self) -> None:
        K = _checks.whole("subcarriers", self.subcarriers, 1, MAX_SUBCARRIERS)
        parts = (self.dc.real, self.dc.imag) if np.iscomplexobj(self.dc) else (self.dc, 0)
        self._set(
            subcarriers=K,
            cfo=_checks.real("cfo, in subcarriers,", self.cfo, -K / 2, K / 2),
            ppm=_checks.real("ppm", self.ppm, -MAX_PPM, MAX_PPM),
            delay=_checks.real("delay", self.delay, 0, MAX_DELAY),
            doppler=_checks.real("doppler", self.doppler, 0),
            phase_noise=_checks.real("phase_noise", self.phase_noise, 0),
            dc=complex(*(_checks.real("dc", part, -1e6, 1e6) for part in parts)),
            clip=self.clip and _checks.real("clip, unless it is 0,", self.clip, 1e-9, 1e9),
            bits=self.bits and _checks.whole("bits, unless it is 0,", self.bits, 2, 16),
        )


@cache
def _interpolators() -> Floats:
    """Kaiser-windowed sincs, good to -70 dB over 88 % of the band."""
    fractions = np.arange(-_MARGIN, _PHASES + _MARGIN + 1) / _PHASES
    offset = np.arange(_TAPS) - (_TAPS // 2 - 1) - fractions[:, None]
    window = np.i0(8 * np.sqrt(1 - (offset / (_TAPS / 2 + 0.2)) ** 2)) / np.i0(8)
    return (np.sinc(offset) * window).astype(np.float32)


class _Clock:
    """Delays a stream [antennas, n] and samples it again."""

    def __init__(self, antennas: int, ppm: float, delay: float) -> None:
        self._drift, self._delay = 1 / (1 + ppm * 1e-6) - 1, delay
        self._exact = not ppm and delay.is_integer()
        self._kept = np.zeros((antennas, int(delay) if self._exact else 0), np.complex64)
        self._kept_at = self._made = 0
        self.lag = 0 if self._exact else _REACH

    def apply(self, x: Samples) -> Samples:
        if self._kept.size:
            x = np.concatenate([self._kept, x], axis=1)
        if self._exact:
            self._kept = self._kept[:, :0]
            return x
        end = self._kept_at + x.shape[1]
        total = max(math.ceil((end + self._delay - _REACH) / (1 + self._drift)), self._made)
        place = self._kept_at, self._made, total - self._made
        y = _kernels.resample(_interpolators(), self._drift, self._delay, x, *place)
        keep = min(3 * _REACH, x.shape[1])
        self._kept, self._kept_at, self._made = x[:, x.shape[1] - keep :].copy(), end - keep, total
        return y


class RadioChannel:
    """Delay, clock offset, multipath, carrier offset, phase noise, noise, DC and the converter.

    fading: a Fading, or its profile: a name or fixed taps.
    snr_db: amplitude² over the noise variance at each receive antenna. None adds no noise.
    amplitude: the transmitter's RMS, summed over its antennas. So snr_db is the mean signal
        power over the noise in the whole sampled band, and silence between frames does not count.
    seed: a number or a list of numbers. A seed gives the same output however the stream is cut.
    Further arguments are those of Impairments.
    """

    def __init__(
        self,
        fading: Any = "epa-taps",
        tx: int = 1,
        rx: int = 1,
        snr_db: float | None = None,
        *,
        amplitude: float = 1.0,
        seed: Any = 0,
        **impairments: Any,
    ) -> None:
        self.fading = fading if isinstance(fading, Fading) else Fading(fading)
        self.impairments = faults = Impairments(**impairments)
        self.tx = _checks.whole("tx", tx, 1, MAX_TX)
        self.rx = _checks.whole("rx", rx, 1, MAX_RX)
        self.amplitude = _checks.real("amplitude", amplitude, 1e-9, 1e9)
        self.set_snr(snr_db)
        rate = self.fading.sample_rate
        _checks.real("phase_noise, in Hz at this sample rate,", faults.phase_noise, 0, rate / 100)
        entropy = [_checks.whole("seed", part, 0, 1 << 128) for part in np.ravel(seed).tolist()]
        rng = np.random.default_rng(entropy)
        seeds = rng.integers(1, 1 << 32, _kernels.Impairments.seed_words, np.uint32)
        self._clock = _Clock(self.tx, faults.ppm, faults.delay)
        self._kernel = _kernels.Impairments(
            self.rx,
            self.tx,
            self.fading.tap_count,
            *self._draw(rng),
            faults.cfo / faults.subcarriers,
            math.sqrt(faults.phase_noise / rate / (2 * math.pi)),
            faults.dc,
            faults.clip or float(faults.bits > 0),
            faults.bits,
            seeds,
        )

    def _draw(self, rng: np.random.Generator) -> tuple[Any, ...]:
        """Fixed taps, or else paths with their sinusoids' frequencies and phases."""
        fading, doppler, none = self.fading, self.impairments.doppler, np.zeros(0, np.float32)
        if not doppler:
            return fading.draw(rng, 1, self.rx, self.tx), none, none, none
        if fading.is_fixed:
            raise ValueError("doppler needs a channel that fades, such as rayleigh or epa-taps")
        _checks.real("doppler, in Hz at this sample rate,", doppler, 0, fading.sample_rate / 1000)
        _checks.whole("with doppler, the number of taps", fading.tap_count, 1, MAX_MOVING_TAPS)
        paths = fading._paths / np.float32(math.sqrt(_SINUSOIDS))
        shape = (_SINUSOIDS, self.rx, self.tx, len(paths))
        # One arrival angle in each sector, so that a few sinusoids fill Clarke's spectrum.
        angles = (np.arange(_SINUSOIDS).reshape(-1, 1, 1, 1) + rng.random(shape)) / _SINUSOIDS
        return none, paths, doppler / fading.sample_rate * np.cos(np.pi * angles), rng.random(shape)

    def set_snr(self, snr_db: float | None) -> None:
        """Change the noise from the next sample on."""
        self.noise_var = self.amplitude**2 * noise_variance(snr_db)

    @property
    def taps(self) -> Samples:
        """The multipath [rx, tx, taps] that the next sample meets, without delay and offsets."""
        return self._kernel.taps()

    def apply(self, samples: ArrayLike) -> Samples:
        """[tx, n] -> [rx, about n].

        Output k is taken at input time k / (1 + ppm / 1e6) - delay. Unless those times are whole,
        the last 26 samples come out with the next call, or with flush().
        """
        x = _checks.samples("samples", samples)
        if x.ndim != 2 or len(x) != self.tx:
            raise ValueError(f"samples must have shape [{self.tx}, n], not {list(x.shape)}")
        return self._kernel.apply(self._clock.apply(x), math.sqrt(self.noise_var / 2))

    def flush(self) -> Samples:
        """Send silence until all that went in has come out: [rx, a few samples]."""
        length = 2 * self._clock.lag + self.fading.tap_count - 1
        return self.apply(np.zeros((self.tx, length), np.complex64))
