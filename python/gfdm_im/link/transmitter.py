"""Payloads in, frames out."""

from typing import Any

from .. import _checks
from .._checks import Samples
from ..waveform.waveform import Waveform
from . import header
from .frame import MAX_FRAME_SAMPLES, Format
from .mode import Mode
from .payload import PayloadFormat
from .version1 import Version1
from .writer import make_writer

__all__ = ["Transmitter"]

DEFAULT_AMPLITUDE = 0.2


class Transmitter:
    """Makes one frame of each payload.

    waveform: by default the usual one with guard=11 and null_dc=True.
    tx: 1, 2, 4 or 8 antennas; by default the fewest that the mode makes use of.
    mode: a Mode or its text; by default "sm 4qam conv-1/2", or "plain" on one antenna.
    amplitude: the RMS, summed over the antennas. I and Q are clipped to ±1.

    `frames` counts the frames made, and `clipped` their clipped samples.
    """

    def __init__(
        self,
        waveform: Waveform | None = None,
        tx: int | None = None,
        mode: Mode | str | None = None,
        amplitude: float = DEFAULT_AMPLITUDE,
    ) -> None:
        self._format = form = Format(waveform)
        self._amplitude = _checks.real("amplitude", amplitude, 1e-6, 1)
        mode = _as_mode(Mode("plain" if tx == 1 else "sm") if mode is None else mode)
        self._payloads = PayloadFormat(form, mode.min_tx if tx is None else tx, mode)
        self._sequence = self.frames = self.clipped = 0

        self._writer = make_writer(form, self.tx, self._amplitude)

    @property
    def waveform(self) -> Waveform:
        return self._format.waveform

    @property
    def tx(self) -> int:
        return self._payloads.tx

    @property
    def amplitude(self) -> float:
        return self._amplitude

    @property
    def mode(self) -> Mode:
        """Of the next frame. Any thread may set it; a mode that is refused changes nothing."""
        return self._payloads.mode

    @mode.setter
    def mode(self, mode: Mode | str) -> None:
        mode = _as_mode(mode)
        if mode != self.mode:
            self._payloads = PayloadFormat(self._format, self.tx, mode)

    @property
    def sequence(self) -> int:
        """The next frame's number. It wraps to 0 at 2**24."""
        return self._sequence

    @sequence.setter
    def sequence(self, number: int) -> None:
        self._sequence = _checks.whole("sequence", number, 0, Version1.sequences - 1)

    def frame_samples(self, length: int) -> int:
        """The samples in a frame of `length` bytes, in the present mode."""
        return Version1(
            self._payloads, _checks.whole("length", length, 0, header.MAX_PAYLOAD), 0
        ).plan.samples

    def frame(self, payload: bytes, padding: int = 0) -> Samples:
        """0 to 4096 bytes -> [tx, frame_samples + padding], where the padding is silence."""
        payload, payloads = _as_bytes(payload), self._payloads
        described = Version1(payloads, len(payload), self._sequence)
        plan, head = described.plan, described.head
        frame, clipped = self._writer.write(
            header.encode(head, self._format.header_bits),
            described.encode([payload]),
            *payloads.stages,
            plan.trainings,
            plan.blocks,
            plan.samples + _checks.whole("padding", padding, 0, MAX_FRAME_SAMPLES),
        )
        frame[:, plan.samples :] = 0
        self._sequence = (self._sequence + 1) % Version1.sequences
        self.frames, self.clipped = self.frames + 1, self.clipped + clipped
        return frame


def _as_mode(mode: Mode | str) -> Mode:
    mode = Mode.parse(mode) if isinstance(mode, str) else mode
    _checks.instance("mode", mode, Mode)
    return mode


def _as_bytes(payload: Any) -> bytes:
    try:
        view = memoryview(payload)
    except TypeError:
        raise TypeError(f"a payload must be bytes, not {type(payload).__name__}") from None
    if view.itemsize != 1:
        raise TypeError(
            f"a payload must be bytes, not items of {view.itemsize} bytes. Use uint8 or tobytes()"
        )
    return view.tobytes()
