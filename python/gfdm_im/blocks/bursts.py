"""gr-uhd's stream conventions: bursts and their tags going out, gaps coming in."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._checks import Samples
from .base import _WORK_DONE, Block, Items

BUFFER_ITEMS = 1 << 18
_CONTINUOUS_ITEMS = 1 << 16  # less, since queued silence delays the next frame
_PAUSE_SECONDS = 200e-6  # between timed bursts, for the radio to end one and start the next


class MessageSource(Block):
    """A block whose output streams are fed by messages."""

    def __init__(self, name: str, outputs: Sequence[Any]) -> None:
        super().__init__(name, [], outputs)
        self._ending = False
        self.on_message("wake", lambda _: None)

    def wake(self) -> None:
        """Have step() called soon. Any thread may ask."""
        self._post(pmt.intern("wake"), pmt.PMT_NIL)

    def finish(self) -> None:
        """End the streams once all that was given so far is out."""
        self._ending = True
        self.wake()

    def is_ending(self) -> bool:
        """Whether finish() was called, or a block that sends us messages has ended."""
        if self.finished():  # the scheduler would end us at once, with messages still queued
            self.clear_finished()
            self._ending = True
        return self._ending

    def fetch(self, port: str) -> None:
        """Handle the messages that wait at a port now."""
        while self.nmsgs(pmt.intern(port)):
            getattr(self, f"_on_{port}")(self.delete_head_nowait(pmt.intern(port)))


class BurstSource(MessageSource):
    """Emits what next_burst() gives, however large, over as many calls as it takes.

    Either with silence in between (continuous), or each with a length tag and, unless lead is 0,
    a tx_time at least `lead` seconds after clock().
    """

    def __init__(
        self,
        name: str,
        antennas: int,
        continuous: bool,
        length_tag: str,
        sample_rate: float,
        lead: float = 0.05,
        clock: Callable[[], float] = time.time,
    ) -> None:
        super().__init__(name, [np.complex64] * antennas)
        _checks.instance("length_tag", length_tag, str)
        self._continuous, self._length_tag, self._clock = continuous, length_tag, clock
        self._rate = _checks.real("sample_rate", sample_rate, 1)
        self._lead = _checks.real("lead", lead, 0, 3600)
        self._unsent: Samples = np.zeros((antennas, 0), np.complex64)
        self._free_at = 0.0  # the device's time at which the last burst is over
        self.sent_samples = 0
        self.buffer_items = _CONTINUOUS_ITEMS if continuous else BUFFER_ITEMS
        for port in range(antennas):
            self.set_min_output_buffer(port, self.buffer_items)

    def next_burst(self) -> tuple[Samples, tuple[int, float] | None] | None:
        """Samples [antennas, n] with their own time if they have one, or None if none wait."""
        raise NotImplementedError

    def seconds_ahead(self) -> float:
        """How long the radio needs for the timed bursts that it was given."""
        return max(self._free_at - self._clock(), 0) if self._free_at else 0

    def step(self, inputs: Sequence[Items], outputs: Sequence[Items]) -> int:
        room, made, ending = len(outputs[0]), 0, self.is_ending()
        while made < room:
            if not self._unsent.size:
                burst = self.next_burst()
                if burst is None:
                    break
                self._unsent = burst[0]
                if not self._continuous:
                    self._tag(self.nitems_written(0) + made, burst[1])
            count = min(self._unsent.shape[1], room - made)
            for out, row in zip(outputs, self._unsent, strict=True):
                out[made : made + count] = row[:count]
            self._unsent, made = self._unsent[:, count:], made + count
        self.sent_samples += made
        if made or not (ending or self._continuous):
            return made
        if ending:
            return _WORK_DONE
        for out in outputs:
            out[:] = 0
        return room

    def _tag(self, offset: int, when: tuple[int, float] | None) -> None:
        length, tags = self._unsent.shape[1], {}
        if self._length_tag:
            tags[self._length_tag] = pmt.from_long(length)
        if when is None and self._lead:
            fraction, seconds = math.modf(max(self._clock() + self._lead, self._free_at))
            when = int(seconds), fraction
        if when is not None:
            self._free_at = sum(when) + length / self._rate + _PAUSE_SECONDS
            tags["tx_time"] = pmt.make_tuple(pmt.from_uint64(when[0]), pmt.from_double(when[1]))
        for port in range(len(self._unsent)):
            for key, value in tags.items():
                self.add_item_tag(port, offset, pmt.intern(key), value)


class GapSink(Block):
    """Hands long runs of samples to take(), cut where an rx_time tag tells of an overflow."""

    def __init__(self, name: str, antennas: int) -> None:
        super().__init__(name, [np.complex64] * antennas, [])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._held = 0
        self._ask_for_buffers()

    def _ask_for_buffers(self) -> None:
        # Upstream buffers are sized for a decimator; start() drops the claim once they are made.
        self.set_relative_rate(1, BUFFER_ITEMS // 2)

    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        return True

    def stop(self) -> bool:
        self._ask_for_buffers()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def take(self, samples: Sequence[Items], after_gap: bool) -> None:
        """Each antenna's next samples, which are valid only during the call."""
        raise NotImplementedError

    def settle(self, idle: bool) -> bool:
        """Whether work is still under way. If so, we are called again even if the stream ends."""
        return False

    def step(self, inputs: Sequence[Items], outputs: Sequence[Items]) -> int:
        count, first = min(map(len, inputs)), self.nitems_read(0)
        start, after_gap = self._held, False
        tags = self.get_tags_in_range(0, first + start, first + count, pmt.intern("rx_time"))
        for stop in [*sorted({tag.offset - first for tag in tags if tag.offset}), count]:
            if start < stop:
                self.take([items[start:stop] for items in inputs], after_gap)
            start, after_gap = stop, True
        # One sample that is taken but not consumed keeps the scheduler from ending the block.
        self._held = int(self.settle(idle=count == self._held))
        self.consume_each(count - self._held)
        return 0
