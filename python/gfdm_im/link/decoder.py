"""The work on one frame whose header is known: from its samples to its packet."""

import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .. import _kernels
from .._checks import Samples
from .adaptation import TYPICAL_LENGTH, Adviser, Sounding
from .demodulator import Demodulator, equalize
from .frame import Format, Plan
from .header import Header
from .mode import Mode
from .packet import Packet
from .payload import PayloadFormat
from .tones import remove_tones

_CAREFUL_FRAMES = 16
_MAX_SNR = 1e6  # the noise estimate's floor, relative to the signal


class Arrival(NamedTuple):
    """A frame whose preamble and header have been read."""

    acquisition: Any
    header: Header
    payloads: PayloadFormat
    plan: Plan
    start: int  # of the frame in the stream


class Outcome(NamedTuple):
    mode: Mode
    packet: Packet | None
    sounding: Sounding | None


class FrameDecoder:
    """Several threads may use one at once."""

    def __init__(self, form: Format, rx: int, method: str) -> None:
        self._format = form
        self.demodulator = Demodulator(form.waveform, rx, method)
        self.adviser = Adviser(form, self.demodulator)
        self._tracker = cache(partial(_make_tracker, form, rx))
        self._refines = self.demodulator.method == "ml-sic" and form.waveform.subsymbols > 1
        self._careful = 0  # frames to go before the quick attempt is made again

    def decode(self, arrival: Arrival, samples: Samples) -> Outcome:
        """`samples` [rx, n] begin at the acquisition's start."""
        acquisition, header, payloads, plan, start = arrival
        if acquisition.has_tone:
            samples = remove_tones(samples, np.array(acquisition.dc, np.complex64))
        tracker = self._tracker(payloads.tx)
        blocks, taps, latest, channel, noise, signal, carrier, clock = tracker.track(
            samples, acquisition, plan.trainings, plan.blocks, payloads.run
        )
        if not (0 < signal < 1e20 and noise < 1e20):
            return Outcome(payloads.mode, None, None)
        noise = max(noise, signal / _MAX_SNR)
        gain = self._format.gain
        snr_db = 10 * math.log10(signal / noise / gain**2)
        sounding = Sounding(latest, noise, snr_db, max(header.length, TYPICAL_LENGTH))
        payload = self._read(arrival, blocks, taps, noise)
        if payload is None:
            return Outcome(payloads.mode, None, sounding)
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
        return Outcome(payloads.mode, packet, sounding)

    def _read(self, arrival: Arrival, blocks: Samples, taps: Samples, noise: float) -> bytes | None:
        """Refinement doubles ML-SIC's time, and a link with some margin passes its CRC without."""
        payloads, head = arrival.payloads, arrival.header

        def attempt(refine: bool) -> bytes | None:
            llrs = self.demodulator.llrs(payloads, blocks, taps, noise, refine)
            return payloads.decode(head.pack(), head.length, llrs)

        if self._careful > 0:
            self._careful -= 1
        elif self._refines:
            if (payload := attempt(refine=False)) is not None:
                return payload
            self._careful = _CAREFUL_FRAMES
        return attempt(refine=True)


def mean_delay(form: Format, tx: int) -> int:
    """How much later the antennas' cyclic delays make a preamble seem."""
    return (tx - 1) * form.period // (16 * tx)


def _make_tracker(form: Format, rx: int, tx: int) -> Any:
    w, delay = form.waveform, mean_delay(form, tx)
    return _kernels.FrameTracker(
        rx, tx, form.period, w._shape, w.window, delay, form.gain, form.training(tx)
    )
