"""Channel estimates from the uplink's two pilot blocks."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Samples
from .uplink import Uplink

__all__ = ["UplinkEstimator"]

ESTIMATORS = ("ls", "mmse")
_NO_CHANNEL = 1e-10  # a direction with less of the channel's power than this holds only noise
_LARGEST = 1e12  # the square of a sample must fit single precision


class UplinkEstimator:
    """Finds each user's frequency response, timing offset included, on its subchannel.

    method:
        "ls": the paper's least squares, (16) and (17), on each subcarrier. A cubic spline fills
            the bins between them, with the user's mean delay taken out meanwhile.
        "mmse": the same pilots, smoothed by knowing that every echo lies within the prefix and
            the suffix, and which users have one antenna.
    noise_var: "mmse" measures the noise on the pilots. It assumes this power per sample only
        where a subchannel is too narrow for that.
    """

    def __init__(self, uplink: Uplink, method: str = "mmse", noise_var: float = 1e-3) -> None:
        _checks.instance("uplink", uplink, Uplink)
        self.uplink = uplink
        self.method = _checks.choice("estimator", method, ESTIMATORS)
        self.noise_var = _checks.real("noise_var", noise_var, 0, _LARGEST)

    def estimate(self, frames: ArrayLike, allocation: ArrayLike | None = None) -> Samples:
        """[frames, rx, frame_samples] -> responses [frames, users, rx, 2, a subchannel's bins].

        allocation is [users] or [frames, users]. The result goes to UplinkReceiver.
        """
        coarse = self.least_squares(frames, allocation)
        return self._interpolate(coarse) if self.method == "ls" else self._smooth(coarse)

    def least_squares(self, frames: ArrayLike, allocation: ArrayLike | None = None) -> Samples:
        """Like estimate, but only (16) and (17): [frames, users, rx, 2, width]."""
        up, w = self.uplink, self.uplink._pilot_waveform
        y = _checks.samples("frames", frames, up.rx, up.frame_samples)[..., : up.pilot_samples]
        y = np.where(np.abs(y) < _LARGEST, y, 0).reshape(-1, up.rx, 2, w.block_samples)
        heard = w.demodulate(y, "mf")[..., up._subcarriers]
        own = heard[np.arange(len(y))[:, None], :, :, up._allocations(allocation, len(y))]
        first, second, pilots = own[..., 0, :], own[..., 1, :], up._pilot_symbols
        return np.stack(
            [(first + second) * (0.5 / pilots), (second - first) * (0.5 / pilots).conj()], -2
        )

    def delays(self, least_squares: Samples) -> NDArray[np.float32]:
        """Each user's timing offset plus its channel's mean delay, in samples: [frames, users]."""
        steps = least_squares[..., 1:] * least_squares[..., :-1].conj()
        turn = np.angle(steps.sum(axis=(-3, -2, -1)))
        return turn * np.float32(-self.uplink.waveform.subcarriers / (2 * np.pi))

    def _interpolate(self, coarse: Samples) -> Samples:
        up, w = self.uplink, self.uplink.waveform
        # Near a fade the phase says little about the delay, so keep to what the prefix allows.
        delays = np.clip(self.delays(coarse), -w.cs, w.cp)[..., None, None, None]
        level = coarse * _phasors(delays, np.arange(up.width) / w.subcarriers)
        return _apply(level, self._spline) * _phasors(delays, -up._bins / w.positions)

    def _smooth(self, coarse: Samples) -> Samples:
        up = self.uplink
        analysis, strengths, synthesis = self._delay_basis
        parts = _apply(coarse, analysis)
        energy = (parts.real**2 + parts.imag**2).mean(axis=(-3, -2))
        if len(strengths) < up.width:
            noise = energy[..., len(strengths) :].mean(axis=-1)
        else:
            noise = np.float32(self.noise_var / (2 * abs(up._pilot_symbols[0]) ** 2))
        antennas = np.array(up.antennas, np.float32)
        power = energy.mean(axis=-1) * 2 / antennas + np.float32(1e-30)
        ratio = (np.minimum(noise, power) / power + np.float32(1e-12))[..., None, None, None]
        parts = parts[..., : len(strengths)] * (strengths / (strengths**2 + ratio))
        parts[:, antennas == 1, :, 1] = 0
        return _apply(parts, synthesis)

    @cached_property
    def _spline(self) -> Samples:
        """[width, bins]"""
        from scipy.interpolate import make_interp_spline

        up = self.uplink
        if up.width == 1:
            return np.ones((1, len(up._bins)), np.complex64)
        spline = make_interp_spline(range(up.width), np.eye(up.width), k=min(3, up.width - 1))
        return spline(up._bins / up.waveform.subsymbols).T.astype(np.complex64)

    @cached_property
    def _delay_basis(self) -> tuple[Samples, NDArray[np.float32], Samples]:
        """The SVD of what equally likely delays do to the pilots, and what they do to the bins.

        A short channel fills only a few directions, so the rest can be dropped as noise.
        """
        up, w = self.uplink, self.uplink.waveform
        # Delays further apart than a pilot block look the same on its subcarriers.
        early = min(w.cs, w.subcarriers // 4)
        delays = np.arange(-early, min(w.cp + 1, w.subcarriers - early))

        def steering(bins: Any) -> Any:
            return np.exp(-2j * np.pi * np.outer(bins, delays) / w.positions) / len(delays) ** 0.5

        on_pilots = steering(np.arange(up.width) * w.subsymbols)
        u, strengths, vh = np.linalg.svd(on_pilots, full_matrices=len(delays) < up.width)
        rank = np.sum(strengths**2 > _NO_CHANNEL * strengths[0] ** 2)
        synthesis = (steering(up._bins) @ vh[:rank].conj().T).T
        return (
            u.conj().astype(np.complex64),
            strengths[:rank].astype(np.float32),
            synthesis.astype(np.complex64),
        )


def _phasors(delays: Any, frequencies: Any) -> Samples:
    """exp(j2π delay frequency). NumPy vectorises the real sine and cosine, but not this."""
    angles = delays * (2 * np.pi * frequencies).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], -1).view(np.complex64)[..., 0]


def _apply(rows: Any, matrix: Any) -> Any:
    """rows @ matrix as one product, not one for each leading index."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(*rows.shape[:-1], matrix.shape[1])
