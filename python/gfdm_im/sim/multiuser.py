"""The multi-user uplink as a Monte Carlo trial, and the paper's approximation of its SER."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .. import _checks
from .._config import Config
from ..channels.snr import noise_variance
from ..multiuser.scheduling import SCHEDULERS, schedule
from ..multiuser.uplink import Uplink
from ..multiuser.uplink_channel import UplinkChannel
from ..multiuser.uplink_estimator import ESTIMATORS, UplinkEstimator
from ..multiuser.uplink_receiver import UplinkReceiver
from .trial import Outcome

__all__ = ["MultiuserTrial", "ser_approximation"]

CSI = ("perfect", *ESTIMATORS)
COUNTERS = {1: "one_antenna", 2: "two_antennas"}
_BATCH_SAMPLES = 1 << 16


@dataclass(frozen=True, eq=False, repr=False)
class MultiuserTrial(Config):
    """Every user sends one frame through a fresh channel. The defaults are the paper's.

    scheduler: a method of schedule(). It knows the true channels, as the paper assumes for TDD.
    csi: what the receiver knows: "perfect", or a method of UplinkEstimator.

    The counters "one_antenna" and "two_antennas" hold the symbol errors of those users; with im
    and dmim a symbol is a group. A seed gives the same channels whatever the scheduler and csi.
    """

    channel: UplinkChannel = field(default_factory=UplinkChannel)
    scheduler: str = "fixed"
    csi: str = "perfect"

    def __post_init__(self) -> None:
        _checks.instance("channel", self.channel, UplinkChannel)
        self._set(
            scheduler=_checks.choice("scheduler", self.scheduler, SCHEDULERS),
            csi=_checks.choice("csi", self.csi, CSI),
        )
        if self.scheduler != "fixed" and self.uplink.allocation:
            raise ValueError(f"the {self.scheduler} scheduler makes its own allocation. Give none")

    @property
    def uplink(self) -> Uplink:
        return self.channel.uplink

    @property
    def batch(self) -> int:
        # Blind to the subsymbols, unless frames are huge: OFDM then meets the same channels.
        size = self.uplink.frame_samples * self.uplink.rx
        return max(1, min(32, 4 * _BATCH_SAMPLES // size))

    @property
    def watched(self) -> tuple[str, ...]:
        return tuple(name for count, name in COUNTERS.items() if count in self.uplink.antennas)

    @property
    def spectral_efficiency(self) -> float:
        """Bit/s/Hz of all users together, counting pilots, guards, prefix and suffix."""
        return self.uplink.users * self.uplink.bits_per_frame / self.uplink.frame_samples

    def as_ofdm(self) -> "MultiuserTrial":
        """The STC-OFDM baseline with the same users."""
        return self.replace(channel=self.channel.replace(uplink=self.uplink.as_ofdm()))

    def esn0_db(self, snr_db: float) -> float:
        """The paper's Es/N0, which counts the energy of prefix and suffix, as in (23)."""
        w = self.uplink.waveform
        return snr_db + 10 * math.log10(w.block_samples / w.positions)

    def run(self, snr_db: float, seed: list[int], draws: int) -> Outcome:
        up, channel = self.uplink, self.channel
        streams = np.random.SeedSequence(seed).spawn(3)
        fading, turns, rng = (np.random.Generator(np.random.SFC64(s)) for s in streams)
        taps = channel.draw(fading, draws)
        allocation = up._allocations(None, draws)
        if self.scheduler != "fixed":
            allocation = schedule(channel.quality(taps), self.scheduler, turns)
        shape = (draws, up.users, up.bits_per_frame)
        packed = np.frombuffer(rng.bytes(math.prod(shape) // 8 + 1), np.uint8)
        bits = np.unpackbits(packed, count=math.prod(shape)).reshape(shape)
        sent = [up.transmit(user, bits[:, user], allocation[:, user]) for user in range(up.users)]
        frames = np.ascontiguousarray(channel.apply(sent, taps, snr_db, rng))
        if self.csi == "perfect":
            responses = channel.responses(taps, allocation)
        else:
            self._estimator.noise_var = noise_variance(snr_db)
            responses = self._estimator.estimate(frames, allocation)
        return self._count(self._receiver.detect(frames, responses, allocation) != bits)

    def _count(self, wrong_bits: np.ndarray) -> Outcome:
        up = self.uplink
        symbols = up.bits_per_frame // up.scheme.bits_per_group
        wrong = np.flatnonzero(wrong_bits) // up.scheme.bits_per_group
        wrong = wrong[np.diff(wrong, prepend=-1) > 0]
        errors = np.bincount(wrong // symbols, minlength=len(wrong_bits) * up.users)
        return {
            name: (
                errors.reshape(-1, up.users) @ np.equal(up.antennas, count),
                symbols * up.antennas.count(count),
            )
            for count, name in COUNTERS.items()
            if name in self.watched
        }

    @cached_property
    def _receiver(self) -> UplinkReceiver:
        return UplinkReceiver(self.uplink)

    @cached_property
    def _estimator(self) -> UplinkEstimator:
        return UplinkEstimator(self.uplink, self.csi)


def ser_approximation(uplink: Uplink, snr_db: float, antennas: int = 2) -> float | None:
    """(19) to (21) for a user with that many antennas, or None unless it sends plain square QAM.

    It assumes Rayleigh fading, a fixed allocation and perfect channel knowledge. The antennas
    share the power, and snr_db does not count the prefix, so ξ stands for the paper's ξ0.
    """
    scheme, antennas = uplink.scheme, _checks.whole("antennas", antennas, 1, 2)
    if scheme.name != "plain" or scheme.modulation not in ("4qam", "16qam", "64qam"):
        return None
    order, branches = 2**scheme.bits_per_group, antennas * uplink.rx
    noise = noise_variance(snr_db) * uplink.waveform.noise_enhancement
    eta = (1 + 2 * noise * antennas * (order - 1) / 3) ** -0.5
    mu = (1 - order**-0.5) * ((1 - eta) / 2) ** branches
    return (
        4 * mu * sum(math.comb(branches - 1 + i, i) * ((1 + eta) / 2) ** i for i in range(branches))
    )
