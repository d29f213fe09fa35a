"""The simulated uplink: each user has its own multipath and timing offset."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _kernels
from .._checks import Floats, Samples
from ..channels.fading import MAX_TAPS, Fading, complex_normal
from ..channels.snr import noise_variance
from .uplink import Uplink, WarnsOnce

__all__ = ["UplinkChannel"]


@dataclass(frozen=True, eq=False, repr=False)
class UplinkChannel(WarnsOnce):
    """Draws channels, sends frames through them, and gives perfect knowledge of them.

    fading: a Fading, or its profile.
    offsets: the timing offsets, in samples late, from which each user's is drawn evenly.

    Taps are [frames, users, rx, 2, taps], and tap 0 is `lead` samples early.
    """

    uplink: Uplink = field(default_factory=Uplink)
    fading: Any = "epa-taps"
    offsets: Sequence[int] = (-3, -2, -1, 0, 1, 2, 3)

    def __post_init__(self) -> None:
        _checks.instance("uplink", self.uplink, Uplink)
        listed = np.ravel(self.offsets).tolist()
        if not listed:
            raise ValueError("offsets is empty. Give [0] for users that are on time")
        self._set(
            fading=self.fading if isinstance(self.fading, Fading) else Fading(self.fading),
            offsets=tuple(_checks.whole("an offset", n, -MAX_TAPS, MAX_TAPS) for n in listed),
        )
        w = self.uplink.waveform
        if self._tap_count - 1 - self.lead > w.cp - w.window:
            warnings.warn(
                f"a timing offset of {max(self.offsets)} and a channel of {self.fading.tap_count} "
                f"taps are longer than the prefix of {w.cp - w.window} samples, so blocks and "
                f"users interfere. Raise cp to {self._tap_count - 1 - self.lead + w.window}",
                stacklevel=3,
            )
        if self.lead > w.cs - w.window:
            warnings.warn(
                f"a timing offset of {-self.lead} is longer than the suffix of {w.cs - w.window} "
                f"samples, so blocks and users interfere. Raise cs to {self.lead + w.window}",
                stacklevel=3,
            )

    @property
    def lead(self) -> int:
        return max(0, -min(self.offsets))

    def draw(self, rng: np.random.Generator, frames: int) -> Samples:
        """Independent taps for each frame, user and antenna, with the offsets in them."""
        up, count = self.uplink, frames * self.uplink.users
        paths = self.fading.draw(rng, count, up.rx, 2)
        starts = rng.choice(self.offsets, count)[:, None] + self.lead
        taps = np.zeros((count, up.rx, 2, self._tap_count), np.complex64)
        places = np.arange(count)[:, None], ..., starts + np.arange(paths.shape[-1])
        taps[places] = np.moveaxis(paths, -1, 1)
        taps = taps.reshape(frames, up.users, *taps.shape[1:])
        taps[:, np.equal(up.antennas, 1), :, 1] = 0
        return taps

    def apply(
        self,
        sent: Sequence[ArrayLike | None],
        taps: ArrayLike,
        snr_db: float | None = None,
        rng: np.random.Generator | None = None,
    ) -> Samples:
        """Each user's Uplink.transmit, or None for a silent one -> [frames, rx, frame_samples].

        The convolution is linear across a frame's blocks. Copies of the frame stand in for its
        neighbours. The SNR is each user's own, 1/N0.
        """
        up, h = self.uplink, self._checked(taps)
        if len(sent) != up.users:
            raise ValueError(f"give a signal or None for each of {up.users} users, not {len(sent)}")
        before = self._tap_count - 1
        shape = (len(h), up.rx, before + up.frame_samples)
        gain = np.sqrt(noise_variance(snr_db) / 2)
        y = np.zeros(shape, np.complex64)
        if gain:
            y = complex_normal(rng or np.random.default_rng(), *shape) * np.float32(gain)
        for user, (signal, antennas) in enumerate(zip(sent, up.antennas, strict=True)):
            if signal is not None:
                x = _checks.samples(f"user {user}", signal, len(h), antennas, up.frame_samples)
                x = np.pad(x, ((0, 0), (0, 0), (before - self.lead, self.lead)), "wrap")
                history = np.zeros((antennas, before), np.complex64)
                _kernels.multipath(x, h[:, user, :, :antennas].copy(), history, 1, y)
        return y[..., before:]

    def responses(self, taps: ArrayLike, allocation: ArrayLike | None = None) -> Samples:
        """What a perfect UplinkEstimator would give."""
        up, h = self.uplink, self._checked(taps)
        starts = self._steering(up._subchannel_bins[:, 0]).T[up._allocations(allocation, len(h))]
        split = np.array(up.antennas, np.float32)[:, None] ** -0.5
        turned = (h * (starts * split)[:, :, None, None]).reshape(-1, h.shape[-1])
        return (turned @ self._on_bins).reshape(*h.shape[:-1], len(up._bins))

    def quality(self, taps: ArrayLike) -> Floats:
        """Q of (18), [frames, users, subchannels]: the power on the subcarriers in use."""
        up, h = self.uplink, self._checked(taps)
        response = h.reshape(-1, h.shape[-1]) @ self._on_subcarriers
        used = len(up.user_waveform.active_subcarriers)
        parts = response.view(np.float32).reshape(-1, 2 * up.rx, up.subchannel_count, 2 * used)
        return np.einsum("ulsk,ulsk->us", parts, parts).reshape(-1, up.users, up.subchannel_count)

    @property
    def _tap_count(self) -> int:
        return self.lead + max(0, max(self.offsets) + self.fading.tap_count - 1) + 1

    def _checked(self, taps: ArrayLike) -> Samples:
        shape = (self.uplink.users, self.uplink.rx, 2, self._tap_count)
        return _checks.finite("taps", _checks.samples("taps", taps, *shape)).reshape(-1, *shape)

    def _steering(self, bins: Any) -> Samples:
        """[taps, bins]"""
        turns = np.outer(np.arange(self._tap_count) - self.lead, bins)
        return np.exp(-2j * np.pi * turns / self.uplink.waveform.positions).astype(np.complex64)

    @cached_property
    def _on_bins(self) -> Samples:
        return self._steering(self.uplink._bins)

    @cached_property
    def _on_subcarriers(self) -> Samples:
        up = self.uplink
        used = up._subcarriers[:, up.user_waveform.active_subcarriers]
        return self._steering(used * up.waveform.subsymbols)
