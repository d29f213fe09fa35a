"""Blocks of the multi-user uplink. They count frames from the start of the stream."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks
from ..channels.snr import noise_variance
from ..multiuser import uplink_channel, uplink_estimator, uplink_receiver
from ..multiuser.uplink import Indices, Uplink
from .allocations import AllocatedBlock, PaddedAllocated, publish
from .base import BatchBlock, Items, Padded, Port, antennas_first

__all__ = [
    "PilotInserter",
    "SubchannelMapper",
    "UplinkChannel",
    "UplinkEstimator",
    "UplinkReceiver",
]


def _checked_user(uplink: Uplink, user: int) -> int:
    _checks.instance("uplink", uplink, Uplink)
    return _checks.whole("user", user, 0, uplink.users - 1)


def _frames(uplink: Uplink, antennas: int) -> list[Port]:
    return [Port(np.complex64, uplink.frame_samples)] * antennas


def _response_shape(uplink: Uplink) -> tuple[int, ...]:
    return uplink.users, uplink.rx, 2, uplink.user_waveform.positions


def _estimated(uplink: Uplink) -> list[Port]:
    """The antennas, the responses and the allocation."""
    responses = Port(np.complex64, int(np.prod(_response_shape(uplink))))
    return [*_frames(uplink, uplink.rx), responses, Port(np.int32, uplink.users)]


class SubchannelMapper(PaddedAllocated):
    """A user's bits, one to a byte -> N symbols a block, zero off its subchannel."""

    def __init__(self, uplink: Uplink, user: int = 0, scheduled: bool = False) -> None:
        user = _checked_user(uplink, user)
        bits = Port(np.uint8, uplink.bits_per_frame)
        symbols = Port(np.complex64, 2 * uplink.pairs * uplink.waveform.positions)

        def process(allocation: Indices, rows: Items) -> list[Items]:
            return [uplink.map(rows, allocation[:, user])]

        name = "subchannel_mapper"
        super().__init__(AllocatedBlock(name, uplink, scheduled, [bits], [symbols], process))


class PilotInserter(PaddedAllocated):
    """Puts a user's two pilot blocks before each frame's data, on each of its antennas."""

    def __init__(self, uplink: Uplink, user: int = 0, scheduled: bool = False) -> None:
        user = _checked_user(uplink, user)
        frames = _frames(uplink, uplink.antennas[user])
        data = [Port(np.complex64, uplink.frame_samples - uplink.pilot_samples)] * len(frames)

        def process(allocation: Indices, *antennas: Items) -> list[Items]:
            pilots = antennas_first(uplink.pilots(user, allocation[:, user]))
            return [np.hstack(parts) for parts in zip(pilots, antennas, strict=True)]

        super().__init__(AllocatedBlock("pilot_inserter", uplink, scheduled, data, frames, process))


class _UntilAllEnd(BatchBlock):
    """An input that has ended counts as zeros for as long as another goes on."""

    def _lacks_items(self, index: int) -> bool:
        ended = self._input_ended
        if ended(index) and not all(map(ended, range(len(self._inputs)))):
            return False
        return super()._lacks_items(index)


class UplinkChannel(Padded):
    """Every user's antennas, in order -> the base station's.

    Channels and timing offsets are drawn anew every `hold` frames. A user whose stream ends
    falls silent.
    """

    def __init__(
        self,
        uplink: Uplink,
        fading: Any = "epa-taps",
        offsets: Sequence[int] = uplink_channel.UplinkChannel.offsets,
        snr_db: float | None = None,
        hold: int = 1,
        seed: int = 0,
    ) -> None:
        self._channel = uplink_channel.UplinkChannel(uplink, fading, offsets)
        self._hold, self._frame = _checks.whole("hold", hold, 1, 1 << 62), 0
        streams = np.random.SeedSequence(_checks.whole("seed", seed, 0, 1 << 128)).spawn(2)
        self._fading, self._noise = map(np.random.default_rng, streams)
        self.set_snr_db(snr_db)
        inputs, outputs = _frames(uplink, sum(uplink.antennas)), _frames(uplink, uplink.rx)
        super().__init__(_UntilAllEnd("uplink_channel", inputs, outputs, self._apply))

    def set_snr_db(self, snr_db: float | None) -> None:
        noise_variance(snr_db)
        self._snr_db = snr_db

    def _apply(self, *antennas: Items) -> list[Items]:
        taps = []
        for _ in antennas[0]:
            if self._frame % self._hold == 0:
                self._taps = self._channel.draw(self._fading, 1)[0]
            taps.append(self._taps)
            self._frame += 1
        sent = np.split(np.stack(antennas, 1), np.cumsum(self._channel.uplink.antennas)[:-1], 1)
        return antennas_first(self._channel.apply(sent, taps, self._snr_db, self._noise))


class UplinkEstimator(AllocatedBlock):
    """Passes the antennas on to UplinkReceiver, followed by the responses and the allocation.

    For each frame it publishes a "quality" dictionary: "frame", and for each user its
    "subchannels" and the "quality" there, Q of (18).
    """

    def __init__(self, uplink: Uplink, method: str = "mmse", scheduled: bool = False) -> None:
        self._estimator = uplink_estimator.UplinkEstimator(uplink, method)
        ports = _frames(uplink, uplink.rx), _estimated(uplink)
        super().__init__("uplink_estimator", uplink, scheduled, *ports, self._estimate)
        self.message_port_register_out(pmt.intern("quality"))

    def _estimate(self, allocation: Indices, *antennas: Items) -> list[Items]:
        responses = self._estimator.estimate(np.stack(antennas, 1), allocation)
        if not pmt.is_null(self.message_subscribers(pmt.intern("quality"))):
            self._report(allocation.astype(np.int32), responses)
        return [*antennas, responses, allocation]

    def _report(self, allocation: Items, responses: Items) -> None:
        w = self._uplink.user_waveform
        on_subcarriers = responses[..., w.active_subcarriers * w.subsymbols]
        # The responses include the split of power between antennas, which (18) does not.
        quality = np.sum(np.abs(on_subcarriers) ** 2, axis=(2, 3, 4)) * self._uplink.antennas
        first = self.frame - len(allocation)
        for index, row in enumerate(quality.astype(np.float32)):
            publish(
                self, "quality", frame=first + index, subchannels=allocation[index], quality=row
            )


class UplinkReceiver(BatchBlock):
    """UplinkEstimator's outputs -> each user's bits, one to a byte.

    With `soft` they are LLRs, for noise of power noise_var.
    """

    def __init__(self, uplink: Uplink, soft: bool = False, noise_var: float = 0.01) -> None:
        receiver, shape = uplink_receiver.UplinkReceiver(uplink), _response_shape(uplink)
        self.set_noise_var(noise_var)

        def process(*inputs: Items) -> list[Items]:
            *antennas, responses, allocation = inputs
            known = np.stack(antennas, 1), responses.reshape(-1, *shape)
            if soft:
                return antennas_first(receiver.llrs(*known, self._noise_var, allocation))
            return antennas_first(receiver.detect(*known, allocation))

        users = [Port(np.float32 if soft else np.uint8, uplink.bits_per_frame)] * uplink.users
        super().__init__("uplink_receiver", _estimated(uplink), users, process)

    def set_noise_var(self, noise_var: float) -> None:
        self._noise_var = _checks.real("noise_var", noise_var, 0, 1e8)
