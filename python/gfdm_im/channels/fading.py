"""Delay profiles, and block-fading draws from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Samples
from .._config import Config

__all__ = ["Fading"]

MAX_TAPS = 4096
# 3GPP TS 36.104, annex B: delays in ns, powers in dB.
_3GPP = {
    "epa": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
}
PROFILES = ("awgn", "rayleigh", "epa-taps", *_3GPP, "exponential")
_SINC_REACH = 5  # samples on each side of a path that lies between samples


def complex_normal(rng: np.random.Generator, *shape: int) -> Samples:
    """Circular Gaussian samples of variance 2: each part has variance 1."""
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64).reshape(shape)


@dataclass(frozen=True, eq=False, repr=False)
class Fading(Config):
    """A channel's statistics. Each link's taps have a total mean power of 1.

    profile:
        "awgn": no fading. Several antennas see a DFT matrix, which keeps them apart.
        "rayleigh": one tap.
        "epa-taps": EPA's seven powers on samples 0 to 6.
        "epa", "eva", "etu": the true delays at sample_rate, by sinc interpolation, 4 samples late.
        "exponential": `length` taps with powers exp(-decay * n).
        Or fixed taps, used as given: [rx, tx, taps], or [taps] for every link.
    """

    profile: Any = "epa-taps"
    sample_rate: float = 1.92e6
    length: int = 10
    decay: float = 0.1

    def __post_init__(self) -> None:
        self._set(
            sample_rate=_checks.real("sample_rate", self.sample_rate, 1, 500e6),
            length=_checks.whole("length", self.length, 1, MAX_TAPS),
            decay=_checks.real("decay", self.decay, 0),
        )
        if isinstance(self.profile, str):
            self._set(profile=_checks.choice("channel", self.profile, PROFILES))
            return
        taps = _checks.finite("taps", _checks.samples("taps", self.profile)).copy()
        if taps.ndim not in (1, 3) or not 0 < taps.shape[-1] <= MAX_TAPS:
            raise ValueError(
                f"given taps must have shape [rx, tx, taps] or [taps], with 1 to {MAX_TAPS} taps, "
                f"not {list(taps.shape)}"
            )
        self._set(profile=taps)

    @property
    def is_fixed(self) -> bool:
        """Whether every draw is the same."""
        return not isinstance(self.profile, str) or self.profile == "awgn"

    @property
    def tap_count(self) -> int:
        return (self._paths if isinstance(self.profile, str) else self.profile).shape[-1]

    @cached_property
    def _paths(self) -> NDArray[np.float32]:
        """[paths, taps]: each path's impulse response at its mean power."""
        if self.profile in _3GPP:
            delays_ns, powers_db = map(np.array, _3GPP[self.profile])
            delays = delays_ns * 1e-9 * self.sample_rate + _SINC_REACH - 1
            offset = np.arange(np.ceil(delays.max()) + _SINC_REACH) - delays[:, None]
            taper = np.cos(np.pi / 2 * np.clip(offset / _SINC_REACH, -1, 1))
            shapes, powers = np.sinc(offset) * taper, 10 ** (powers_db / 10)
        else:
            powers = {
                "epa-taps": 10 ** (np.array(_3GPP["epa"][1]) / 10),
                "exponential": np.exp(-self.decay * np.arange(self.length)),
            }.get(self.profile, np.ones(1))
            shapes = np.eye(len(powers))
        gains = np.sqrt(powers / powers.sum()) / np.linalg.norm(shapes, axis=1)
        return (gains[:, None] * shapes).astype(np.float32)

    def draw(self, rng: np.random.Generator, count: int, rx: int, tx: int) -> Samples:
        """Independent channels [count, rx, tx, taps]."""
        if not self.is_fixed:
            gains = complex_normal(rng, count, rx, tx, len(self._paths)) * np.float32(np.sqrt(0.5))
            return np.einsum("...p,pl->...l", gains, self._paths)
        if isinstance(self.profile, str):
            taps = np.exp(-2j * np.pi * np.outer(range(rx), range(tx)) / max(rx, tx))[..., None]
        else:
            taps = self.profile
        if taps.ndim == 3 and taps.shape[:2] != (rx, tx):
            raise ValueError(
                f"the given taps have shape {list(taps.shape)}, but rx={rx} and tx={tx} need "
                f"[{rx}, {tx}, taps]"
            )
        return np.broadcast_to(taps, (count, rx, tx, self.tap_count)).astype(np.complex64, "C")
