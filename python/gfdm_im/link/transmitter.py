"""Payloads in, frames out."""

from typing import Any

import numpy as np

from .. import _checks, _kernels
from .._checks import Samples
from ..waveform.waveform import Waveform
from . import header
from .frame import MAX_FRAME_SAMPLES, PREAMBLE_SIGNS, Format
from .mode import Mode
from .payload import PayloadFormat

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

        self._writer = _make_writer(form, self.tx, self._amplitude)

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
        self._sequence = _checks.whole("sequence", number, 0, header.SEQUENCES - 1)

    def frame_samples(self, length: int) -> int:
        """The samples in a frame of `length` bytes, in the present mode."""
        return self._payloads.plan(_checks.whole("length", length, 0, header.MAX_PAYLOAD)).samples

    def frame(self, payload: bytes, padding: int = 0) -> Samples:
        """0 to 4096 bytes -> [tx, frame_samples + padding], where the padding is silence."""
        payload, payloads = _as_bytes(payload), self._payloads
        plan = payloads.plan(len(payload))
        head = header.Header(payloads.style, len(payload), self._sequence).pack()
        frame, clipped = self._writer.write(
            header.encode(head, self._format.header_bits),
            payloads.encode(head, payload),
            *payloads.stages,
            plan.trainings,
            plan.blocks,
            plan.samples + _checks.whole("padding", padding, 0, MAX_FRAME_SAMPLES),
        )
        frame[:, plan.samples :] = 0
        self._sequence = (self._sequence + 1) % header.SEQUENCES
        self.frames, self.clipped = self.frames + 1, self.clipped + clipped
        return frame


def _make_writer(form: Format, tx: int, amplitude: float) -> Any:
    def scaled(spectra: Any) -> Any:
        return spectra * (amplitude / np.linalg.norm(spectra))

    def delayed(spectrum: Samples) -> Any:
        turns = np.outer(form.delays(tx), np.arange(len(spectrum))) / len(spectrum)
        return scaled(spectrum * np.exp(-2j * np.pi * turns))

    period = np.fft.ifft(delayed(form.preamble), norm="forward")
    combs = np.arange(form.training_bins(tx)) % tx == np.arange(tx)[:, None]
    training = np.fft.ifft(scaled(form.training(tx) * combs), norm="forward")
    parts: tuple[Any, ...] = (
        np.hstack([sign * period for sign in PREAMBLE_SIGNS]),
        delayed(form.header_chips),
        np.hstack([training[:, -form.training_prefix :], training]),
    )
    parts = tuple(part.astype(np.complex64) for part in parts)
    return _kernels.FrameWriter(tx, *parts, amplitude * form.gain)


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
