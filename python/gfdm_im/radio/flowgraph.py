"""Joins a radio's GNU Radio block, one for all antennas, to a command's loop."""

import queue
import time
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from .._checks import Samples
from ..blocks.base import Items
from ..blocks.bursts import BurstSource, GapSink
from .stream import POLL_SECONDS, Chunk, Sink, Source, StreamConfig

LENGTH_TAG = "packet_len"
_QUEUE = 64
_SETTLE_SECONDS = 0.05  # of silence around a continuous transmission, for the radio's transients
_STALL_SECONDS = 10
_WARNINGS = {
    "underflow": "underflows: the computer fell behind. Lower the sample rate, or try --burst",
    "time_error": "late bursts, which the radio dropped. Lower the sample rate, or omit --burst",
    "seq_error": "packets lost on the way to the radio. Check its cable and network buffers",
}


def check_setting(name: str, asked: float, actual: float, tolerance: float) -> None:
    """Drivers take the nearest value that they can do, and at most log it."""
    if abs(actual - asked) > tolerance:
        raise ValueError(
            f"the radio cannot do --{name} {asked:.10g}; it chose {actual:.10g}. Give a value that "
            "it supports, at both ends of the link"
        )


def check_tuning(config: StreamConfig, rate: float, frequency: float) -> None:
    check_setting("sample-rate", config.sample_rate, rate, 1e-6 * config.sample_rate)
    check_setting("frequency", config.frequency or 0, frequency, 0.005 * config.sample_rate)


class _Tap(GapSink):
    def __init__(self, antennas: int) -> None:
        super().__init__("tap", antennas)
        self.chunks: queue.Queue[Chunk] = queue.Queue(_QUEUE)
        self.closed = False

    def take(self, samples: Sequence[Items], after_gap: bool) -> None:
        chunk = Chunk(np.stack(samples), after_gap)
        while not self.closed:  # while this waits, the radio overflows and tags the gap
            try:
                return self.chunks.put(chunk, timeout=POLL_SECONDS)
            except queue.Full:
                pass


class RadioSource(Source):
    may_not_end = True

    def __init__(self, device: Any, config: StreamConfig) -> None:
        self.antennas = config.antennas
        tuning = f"{config.frequency:g} Hz and {config.sample_rate:g} S/s"
        self.description = f"{config.antennas} antenna(s) at {tuning}"
        self._device, self._tap, self._top = device, _Tap(config.antennas), gr.top_block()
        for port in range(config.antennas):
            self._top.connect((device, port), (self._tap, port))
        self._top.start()
        self._heard = time.monotonic()

    def read(self) -> Chunk | None:
        try:
            chunk = self._tap.chunks.get(timeout=POLL_SECONDS)
        except queue.Empty:
            if self._tap.error:
                raise self._tap.error from None
            if time.monotonic() - self._heard > _STALL_SECONDS:
                raise ConnectionError("the radio delivers no samples. Check its cable") from None
            return self._nothing()
        self._heard = time.monotonic()
        return chunk

    def close(self) -> None:
        self._tap.closed = True
        self._top.stop()
        self._top.wait()


class _Feed(BurstSource):
    def __init__(self, config: StreamConfig, clock: Callable[[], float] | None) -> None:
        timing: dict[str, Any] = {"clock": clock} if clock else {"lead": 0}
        super().__init__(
            "feed", config.antennas, not config.burst, LENGTH_TAG, config.sample_rate, **timing
        )
        self.bursts: queue.Queue[Samples] = queue.Queue(_QUEUE)
        self.events: Counter[str] = Counter()
        self.on_message("events", self._count)

    def next_burst(self) -> tuple[Samples, None] | None:
        try:
            return self.bursts.get_nowait(), None
        except queue.Empty:
            return None

    def _count(self, message: Any) -> None:
        self.events.update(event for event in _WARNINGS if event in str(message))


class RadioSink(Sink):
    """clock reads the device's time in seconds; without one, bursts are not timed."""

    def __init__(
        self, device: Any, config: StreamConfig, clock: Callable[[], float] | None
    ) -> None:
        self._device, self._feed, self._top = device, _Feed(config, clock), gr.top_block()
        self._rate, self._burst = config.sample_rate, config.burst
        self._settle = np.zeros((config.antennas, int(_SETTLE_SECONDS * self._rate)), np.complex64)
        for port in range(config.antennas):
            self._top.connect((self._feed, port), (device, port))
        if clock:
            self._top.msg_connect(device, "async_msgs", self._feed, "events")
        self._silence()
        self._top.start()

    def _silence(self) -> None:
        if not self._burst:
            self.write(self._settle)

    def _wait_for(self, condition: Callable[[], bool]) -> None:
        moved, sent = time.monotonic(), self._feed.sent_samples
        while not condition():
            if self._feed.error:
                raise self._feed.error
            if self._feed.sent_samples != sent:
                moved, sent = time.monotonic(), self._feed.sent_samples
            elif time.monotonic() - moved > _STALL_SECONDS + self._feed.buffer_items / self._rate:
                raise ConnectionError("the radio takes no samples. Check its cable")
            time.sleep(0.001)

    def write(self, samples: Samples) -> None:
        if samples.size:
            self._wait_for(lambda: not self._feed.bursts.full())
            self._feed.bursts.put(samples)
            self._feed.wake()

    def finish(self) -> None:
        self._silence()
        self._feed.finish()
        self._wait_for(lambda: self._feed.detail().done())
        self._top.wait()
        time.sleep(self._feed.seconds_ahead() + _SETTLE_SECONDS)  # the radio still holds samples
        for event, count in self._feed.events.items():
            warnings.warn(f"{count} {_WARNINGS[event]}", stacklevel=2)

    def close(self) -> None:
        self._top.stop()
        self._top.wait()
