"""Both ends of a two-way link and the channel between them, on a simulated clock."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Samples
from ..channels.radio_channel import RadioChannel
from ..mac.modem import Modem

_STEP_SECONDS = 0.002
_OSCILLATORS = {"cfo": 1.3, "ppm": 4.0}  # two radios that do not share a reference


class TwoEnds:
    """`ends` are two Modems. channels[i] carries what ends[i] sends.

    `damage` may change each frame in place before it goes on the air.
    """

    def __init__(
        self, ends: tuple[Modem, Modem], sample_rate: float, snr_db: float, seed: int = 0
    ) -> None:
        self.ends, self.now = ends, 0.0
        self.damage: Callable[[Samples], Any] = lambda _: None
        self._samples = max(round(_STEP_SECONDS * sample_rate), 1)
        self._seconds = self._samples / sample_rate
        self._unsent = [np.zeros((end.transmitter.tx, 0), np.complex64) for end in ends]
        self.channels = [
            RadioChannel(
                "epa-taps",
                sender.transmitter.tx,
                listener.receiver.rx,
                snr_db,
                seed=2 * seed + (sign < 0),
                amplitude=sender.transmitter.amplitude,
                subcarriers=sender.transmitter.waveform.subcarriers,
                **{name: sign * offset for name, offset in _OSCILLATORS.items()},
            )
            for sign, (sender, listener) in ((1, ends), (-1, ends[::-1]))
        ]

    def set_snr_db(self, snr_db: float) -> None:
        for channel in self.channels:
            channel.set_snr_db(snr_db)

    def step(self) -> list[list[bytes]]:
        """Let two milliseconds pass. Returns the packets that each end received."""
        heard = [channel.apply(self._sent(i)) for i, channel in enumerate(self.channels)]
        self.now += self._seconds
        return [end.receive(x, self.now) for end, x in zip(self.ends, heard[::-1], strict=True)]

    def _sent(self, i: int) -> Samples:
        unsent = self._unsent[i]
        while (frame := self.ends[i].transmit(self.now)) is not None:
            self.damage(frame)
            unsent = np.hstack([unsent, frame])
        self._unsent[i] = unsent[:, self._samples :]
        part = unsent[:, : self._samples]
        return np.pad(part, ((0, 0), (0, self._samples - part.shape[1])))
