"""Traffic both ways over a simulated link that fades, falls silent and comes back."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..mac.status import Meter
from .two_ends import TwoEnds

SILENCE_DB = -40.0
SCRIPT = ((3.0, 30.0), (2.0, 15.0), (2.0, 5.0), (1.5, SILENCE_DB), (2.5, 30.0))  # seconds, SNR
_READING_SECONDS = 0.5
_DOWNLOAD_BYTES, _KEYSTROKE_BYTES, _KEYSTROKE_SECONDS = 1500, 100, 0.05
_LAST_WORDS_SECONDS = 5  # for what is still under way when the script ends


class Reading(NamedTuple):
    seconds: float
    snr_db: float
    status: dict[str, Any]


class Conversation:
    """The first end sends as fast as the link allows, and the second at a typist's pace."""

    def __init__(self, link: TwoEnds) -> None:
        self._link = link
        self.sent, self.received, self.out_of_order = [0, 0], [0, 0], 0  # packets, by sender

    def run(self) -> Iterator[Reading]:
        link, meter = self._link, Meter(self._link.now)
        for seconds, snr_db in SCRIPT:
            link.set_snr_db(snr_db)
            for _ in range(round(seconds / _READING_SECONDS)):
                until = link.now + _READING_SECONDS - 1e-9
                while link.now < until:
                    self._offer()
                    self._step()
                yield Reading(link.now, snr_db, meter.read(link.ends[0], link.now))
        until = link.now + _LAST_WORDS_SECONDS
        while self.received != self.sent and link.now < until:
            self._step()

    def _offer(self) -> None:
        typed = int(self._link.now / _KEYSTROKE_SECONDS)
        for side, size, count in ((0, _DOWNLOAD_BYTES, 1 << 32), (1, _KEYSTROKE_BYTES, typed)):
            end = self._link.ends[side]
            for number in range(self.sent[side], count):
                if not end.has_room:
                    break
                self.sent[side] += end.send(number.to_bytes(4).ljust(size, b"."))

    def _step(self) -> None:
        for side, packets in enumerate(reversed(self._link.step())):
            for packet in packets:
                self.out_of_order += int.from_bytes(packet[:4]) != self.received[side]
                self.received[side] += 1
