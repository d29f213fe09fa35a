"""Prototype pulses: N = KM taps of unit energy, centred on sample 0."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, plugins
from .protocol import Pulse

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


def _rc_fd(K: int, M: int, a: float) -> Taps:
    return np.fft.ifft(_raised_cosine_spectrum(K, M, a)).real


def _rrc_fd(K: int, M: int, a: float) -> Taps:
    return np.fft.ifft(np.sqrt(_raised_cosine_spectrum(K, M, a))).real


PULSES: dict[str, Pulse] = {
    "rc": _rc,
    "rrc": _rrc,
    "rc_fd": _rc_fd,
    "rrc_fd": _rrc_fd,
    "dirichlet": _dirichlet,
}
for _name, _pulse in PULSES.items():
    plugins.register("pulse", _name)(_pulse)


def checked_pulse(given: Any, positions: int) -> Taps:
    """A copy of a pulse's taps as complex128 [N]."""
    taps = _checks.finite("pulse", _checks.numeric("pulse", given, complex)).copy()
    if taps.shape != (positions,):
        raise ValueError(
            f"pulse must have subcarriers * subsymbols = {positions} taps, "
            f"not shape {list(taps.shape)}"
        )
    if not taps.any():
        raise ValueError("pulse is all zero; give taps with some energy, or a pulse's name")
    return taps


def make_pulse(name: str, pulse: Pulse, subcarriers: int, subsymbols: int, rolloff: float) -> Taps:
    """A pulse's taps at unit energy."""
    with plugins.blaming("pulse", name, "its call"):
        taps = checked_pulse(pulse(subcarriers, subsymbols, rolloff), subcarriers * subsymbols)
        return _checks.finite("the pulse at unit energy", taps / np.linalg.norm(taps))
