"""The settings of a simulated pair of radios, and of what else is on the air."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._config import Config
from ..waveform.waveform import MAX_SUBCARRIERS, Waveform
from .interference import MAX_LEVEL_DB, Interferer

__all__ = ["Impairments"]

MAX_DELAY = 1 << 20
MAX_PPM = 1000
MAX_INTERFERERS = 64


@dataclass(frozen=True, eq=False, repr=False)
class Impairments(Config):
    """What two real radios and their neighbours add to multipath and noise. Nothing, by default.

    cfo: carrier offset in spacings of `subcarriers` subcarriers.
    ppm: how much faster the receiver's sample clock runs, in parts per million.
    delay: in samples, whole or not.
    doppler: the largest Doppler shift in Hz, at the Fading's sample rate (Clarke's model).
        With 0, the taps are drawn once.
    phase_noise: the oscillators' 3 dB linewidth in Hz; the phase is a random walk.
    dc: added to every receive antenna.
    clip: the receiver's full scale on I and on Q. 0 does not clip.
    bits: the converter's resolution, over ±clip or else ±1. 0 does not quantise.
    interferers: each an Interferer, or its text, such as "tone,sir=10,centre=31.4".
    noise_rise: dB more noise over `noise_width` subcarriers around `noise_centre`.
    iq_gain, iq_phase: how much stronger the receiver's Q is than its I, in dB, and by how many
        degrees it leans towards I.
    backoff: dB from each amplifier's mean input power up to its saturation (Rapp's model with
        p = 2). None is linear.
    jitter: a PLL's phase error in degrees RMS, low-pass at `jitter_bandwidth` Hz (first order).
    mute, ramp: the amplifier is off for a burst's first `mute` samples, and its gain then rises
        along a line over `ramp` samples. A burst starts after 32 samples of silence.
    agc_step: dB more gain in the receiver between bursts, and for a burst's first `agc_delay`
        samples.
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
    interferers: Sequence[Any] = ()
    noise_rise: float = 0.0
    noise_centre: float = 0.0
    noise_width: float = 12.0
    iq_gain: float = 0.0
    iq_phase: float = 0.0
    backoff: float | None = None
    jitter: float = 0.0
    jitter_bandwidth: float = 1000.0
    mute: int = 0
    ramp: int = 0
    agc_step: float = 0.0
    agc_delay: int = 100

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
            interferers=self._checked_interferers(),
            noise_rise=_checks.real("noise_rise, in dB,", self.noise_rise, 0, MAX_LEVEL_DB),
            noise_centre=_checks.real("noise_centre", self.noise_centre, -K / 2, K / 2),
            noise_width=_checks.real("noise_width", self.noise_width, 1e-3),
            iq_gain=_checks.real("iq_gain, in dB,", self.iq_gain, -20, 20),
            iq_phase=_checks.real("iq_phase, in degrees,", self.iq_phase, -45, 45),
            jitter=_checks.real("jitter, in degrees,", self.jitter, 0, 180),
            jitter_bandwidth=_checks.real("jitter_bandwidth, in Hz,", self.jitter_bandwidth, 1e-3),
            agc_step=_checks.real("agc_step, in dB,", self.agc_step, -MAX_LEVEL_DB, MAX_LEVEL_DB),
        )
        for name in ("mute", "ramp", "agc_delay"):
            self._set(**{name: _checks.whole(name, getattr(self, name), 0, MAX_DELAY)})
        if self.backoff is not None:
            self._set(backoff=_checks.real("backoff, in dB,", self.backoff, -40, MAX_LEVEL_DB))

    def _checked_interferers(self) -> tuple[Interferer, ...]:
        given, K = self.interferers or (), self.subcarriers
        listed: Any = given if isinstance(given, list | tuple) else [given]
        _checks.whole("the number of interferers", len(listed), 0, MAX_INTERFERERS)
        interferers = tuple(Interferer.parse(i) if isinstance(i, str) else i for i in listed)
        for interferer in interferers:
            _checks.instance("an interferer, unless it is text,", interferer, Interferer)
            _checks.real(
                "an interferer's centre, in subcarriers,", interferer.centre, -K / 2, K / 2
            )
        return interferers
