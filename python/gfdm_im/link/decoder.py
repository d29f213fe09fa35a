"""The work on frames whose headers are known: from their samples to their packets."""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .. import _kernels
from .._checks import Samples
from .adaptation import TYPICAL_LENGTH, Adviser, Sounding
from .demodulator import Demodulator, equalize
from .frame import Format
from .packet import Packet
from .tones import remove_tones
from .versions import Frame

_CAREFUL_FRAMES = 16
# The samples for each thread that may wait before the caller decodes too. They are some
# milliseconds of work, which keeps the others busy while the system holds one thread up.
_BACKLOG = 1 << 19


class Arrival(NamedTuple):
    """A frame whose preamble and header have been read."""

    acquisition: Any
    frame: Frame
    start: int  # of the frame in the stream


class Outcome(NamedTuple):
    frame: Frame
    contents: Any  # its PayloadReader
    packets: list[Packet]
    sounding: Sounding | None


class _Reading(NamedTuple):
    """Taps are [rx, tx, taps]. All but `channel` are scaled so that the noise is about 1."""

    first_blocks: Samples
    first_taps: Samples
    last_taps: Samples
    channel: Samples  # the last taps in the stream's units
    noise: float
    signal: float
    carrier: float  # radians per sample
    clock: float  # extra samples per sample


class FrameDecoder:
    """Decodes frames on `threads` threads, the caller's among them, and keeps their order.

    The other threads run no Python: handing the GIL back and forth would eat most of their gain.
    """

    def __init__(self, form: Format, rx: int, method: str, threads: int) -> None:
        self._format = form
        self.demodulator = Demodulator(form.waveform, rx, method)
        self.adviser = Adviser(form, self.demodulator)
        self._tracker = cache(partial(_make_tracker, form, rx))
        self._threads = 1 if self.demodulator.needs_gil else threads
        self._pool = _kernels.FramePool(self._threads)
        # Refinement doubles ML-SIC's time, and a link with some margin passes its CRC without.
        self._refines = self.demodulator.method == "ml-sic" and form.waveform.subsymbols > 1
        self._is_quick_enough = True
        self._careful = 0  # frames to go before the quick attempt is made again

    def submit(self, arrival: Arrival, samples: Samples) -> None:
        """`samples` [rx, n] begin at the acquisition's start."""
        if arrival.acquisition.has_tone:
            samples = remove_tones(samples, np.array(arrival.acquisition.dc, np.complex64))
        quick = self._refines and (self._is_quick_enough or self._careful == 0)
        self._careful = _CAREFUL_FRAMES if quick else max(self._careful - 1, 0)
        self._pool.submit(self._job(arrival, arrival.frame.reader(), samples, quick))

    def outcomes(self, wait: bool = False) -> Iterator[Outcome]:
        """Of the frames that are done and those that too many wait behind, or with wait, all."""
        pool, threads = self._pool, self._threads
        while len(pool) and (wait or threads == 1 or pool.is_ready() or self._is_full()):
            note, fields = pool.take()
            yield self._conclude(fields, *note)

    def close(self) -> None:
        self._pool.close()

    def _is_full(self) -> bool:
        return len(self._pool) > self._threads and self._pool.load() > _BACKLOG * self._threads

    def _job(self, arrival: Arrival, contents: Any, samples: Samples, quick: bool) -> Any:
        payloads, plan = arrival.frame.payloads, arrival.frame.plan
        return _kernels.FrameJob(
            samples,
            arrival.acquisition,
            plan.trainings,
            plan.blocks,
            self._tracker(payloads.tx),
            self.demodulator.kernel(payloads, refine=not quick),
            contents,
            (arrival, contents, samples, quick),
        )

    def _conclude(
        self, fields: Any, arrival: Arrival, contents: Any, samples: Samples, quick: bool
    ) -> Outcome:
        frame, payloads = arrival.frame, arrival.frame.payloads
        if fields is None:
            return Outcome(frame, contents, [], None)
        read = _Reading(*fields)
        if quick:
            self._is_quick_enough = contents.is_whole
            if not contents.is_whole:
                fields = self._job(arrival, contents, samples, quick=False).run()
                return self._conclude(fields, arrival, contents, samples, quick=False)
        snr_db = 10 * math.log10(read.signal / read.noise / self._format.gain**2)
        length = max(frame.length, TYPICAL_LENGTH)
        sounding = Sounding(read.last_taps, read.noise, snr_db, length, frame.version)
        facts = (
            frame.sequence,
            payloads.mode,
            payloads.tx,
            arrival.start,
            snr_db,
            read.carrier * payloads.waveform.subcarriers / (2 * math.pi),
            read.clock * 1e6,
            read.channel,
            partial(self.adviser.recommend, sounding),
            partial(equalize, payloads, read.first_blocks, read.first_taps, read.noise),
        )
        packets = [Packet(payload, *facts) for payload in contents.packets()]
        return Outcome(frame, contents, packets, sounding)


def mean_delay(form: Format, tx: int) -> int:
    """How much later the antennas' cyclic delays make a preamble seem."""
    return (tx - 1) * form.period // (16 * tx)


def _make_tracker(form: Format, rx: int, tx: int) -> Any:
    w, delay = form.waveform, mean_delay(form, tx)
    return _kernels.FrameTracker(
        rx, tx, form.period, w._shape, w.window, delay, form.gain, form.training(tx)
    )
