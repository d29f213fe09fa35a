"""Prototype pulses: N = KM taps of unit energy, centred on sample 0."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Taps = NDArray[Any]
_NEAR = 1e-8  # this close to a formula's 0/0 point, its limit is used


def _folded(count: int) -> Taps:
    """0 .. count-1, folded into [-count/2, count/2)."""
    return (np.arange(count) + count // 2) % count - count // 2


def _rc(K: int, M: int, a: float) -> Taps:
    t = _folded(K * M) / K
    denominator = 1 - (2 * a * t) ** 2
    pole = np.abs(denominator) < _NEAR
    taper = np.where(pole, np.pi / 4, np.cos(np.pi * a * t) / np.where(pole, 1, denominator))
    return np.sinc(t) * taper


def _rrc(K: int, M: int, a: float) -> Taps:
    t = _folded(K * M) / K
    denominator = 1 - (4 * a * t) ** 2
    pole = np.abs(denominator) < _NEAR
    numerator = (1 - a) * np.sinc((1 - a) * t) + 4 * a / np.pi * np.cos(np.pi * (1 + a) * t)
    angle = np.pi * np.abs(t)
    limit = a / np.sqrt(2) * ((1 + 2 / np.pi) * np.sin(angle) + (1 - 2 / np.pi) * np.cos(angle))
    return np.where(pole, limit, numerator / np.where(pole, 1, denominator))


def _raised_cosine_spectrum(K: int, M: int, a: float) -> Taps:
    past_edge = np.abs(_folded(K * M)) / M - 0.5
    slope = np.clip(past_edge / a, -0.5, 0.5) if a else np.sign(past_edge) / 2
    return (1 - np.sin(np.pi * slope)) / 2


def _dirichlet(K: int, M: int, _rolloff: float) -> Taps:
    spectrum = np.zeros(K * M)
    spectrum[np.arange(-((M - 1) // 2), M // 2 + 1)] = 1
    return np.fft.ifft(spectrum)


PULSES: dict[str, Callable[[int, int, float], Taps]] = {
    "rc": _rc,
    "rrc": _rrc,
    "rc_fd": lambda K, M, a: np.fft.ifft(_raised_cosine_spectrum(K, M, a)).real,
    "rrc_fd": lambda K, M, a: np.fft.ifft(np.sqrt(_raised_cosine_spectrum(K, M, a))).real,
    "dirichlet": _dirichlet,
}


def make_pulse(name: str, subcarriers: int, subsymbols: int, rolloff: float) -> Taps:
    """The named pulse as complex128 [N]."""
    taps = PULSES[name](subcarriers, subsymbols, rolloff).astype(np.complex128)
    return taps / np.linalg.norm(taps)
