"""The work on one frame whose header is known: from its samples to its packet."""

import math
from functools import cache, partial
from typing import Any, NamedTuple

from .. import _kernels
from .._checks import Samples
from .adaptation import TYPICAL_LENGTH, Adviser, Sounding
from .demodulator import Demodulator, equalize
from .frame import Format, Plan
from .header import Header
from .packet import Packet
from .payload import PayloadFormat

_MAX_SNR = 1e6  # the noise estimate's floor, relative to the signal


class Arrival(NamedTuple):
    """A frame whose preamble and header have been read."""

    acquisition: Any
    header: Header
    payloads: PayloadFormat
    plan: Plan
    start: int  # of the frame in the stream


class Outcome(NamedTuple):
    packet: Packet | None
    sounding: Sounding | None


class FrameDecoder:
    """Several threads may use one at once."""

    def __init__(self, form: Format, rx: int, method: str) -> None:
        self._format = form
        self.demodulator = Demodulator(form.waveform, rx, method)
        self.adviser = Adviser(form, self.demodulator)
        self._tracker = cache(partial(_make_tracker, form, rx))

    def decode(self, arrival: Arrival, samples: Samples) -> Outcome:
        """`samples` [rx, n] begin at the acquisition's start."""
        acquisition, header, payloads, plan, start = arrival
        tracker = self._tracker(payloads.tx)
        blocks, taps, latest, channel, noise, signal, carrier, clock = tracker.track(
            samples, acquisition, plan.trainings, plan.blocks, payloads.run
        )
        if not (0 < signal < 1e20 and noise < 1e20):
            return Outcome(None, None)
        noise = max(noise, signal / _MAX_SNR)
        gain = self._format.gain
        snr_db = 10 * math.log10(signal / noise / gain**2)
        sounding = Sounding(latest, noise, snr_db, max(header.length, TYPICAL_LENGTH))
        llrs = self.demodulator.llrs(payloads, blocks, taps, noise)
        payload = payloads.decode(header.pack(), header.length, llrs)
        if payload is None:
            return Outcome(None, sounding)
        packet = Packet(
            payload,
            header.sequence,
            payloads.mode,
            payloads.tx,
            start,
            snr_db,
            carrier * payloads.waveform.subcarriers / (2 * math.pi),
            clock * 1e6,
            channel,
            partial(self.adviser.recommend, sounding),
            partial(equalize, payloads, blocks[: payloads.run].copy(), taps[0].copy(), noise),
        )
        return Outcome(packet, sounding)


def mean_delay(form: Format, tx: int) -> int:
    """How much later the antennas' cyclic delays make a preamble seem."""
    return (tx - 1) * form.period // (16 * tx)


def _make_tracker(form: Format, rx: int, tx: int) -> Any:
    w, delay = form.waveform, mean_delay(form, tx)
    return _kernels.FrameTracker(
        rx, tx, form.period, w._shape, w.window, delay, form.gain, form.training(tx)
    )
