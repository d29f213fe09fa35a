"""Payloads in, frames out."""

from typing import Any

import numpy as np

from .. import _checks
from .._checks import Samples
from ..phy.waveform import Waveform
from . import header
from .frame import PREAMBLE_SIGNS, Format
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

        period = np.fft.ifft(self._delayed(form.preamble))
        self._preamble = np.hstack([sign * period for sign in PREAMBLE_SIGNS]).astype(np.complex64)
        self._header_chips = self._delayed(form.header_chips)
        spectrum = form.training(self.tx)
        combs = np.arange(len(spectrum)) % self.tx == np.arange(self.tx)[:, None]
        body = np.fft.ifft(self._scaled(spectrum * combs))
        self._training = np.hstack([body[:, -form.training_prefix :], body]).astype(np.complex64)

    def _scaled(self, spectra: Any) -> Samples:
        """Spectra [tx, bins] whose inverse transforms have the transmitter's amplitude."""
        scale = self._amplitude * spectra.shape[1] / np.linalg.norm(spectra)
        return (scale * spectra).astype(np.complex64)

    def _delayed(self, spectrum: Samples) -> Samples:
        turns = np.outer(self._format.delays(self.tx), np.arange(len(spectrum))) / len(spectrum)
        return self._scaled(spectrum * np.exp(-2j * np.pi * turns))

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
        return self._payloads.plan(length).samples

    def frame(self, payload: bytes) -> Samples:
        """0 to 4096 bytes -> [tx, frame_samples]."""
        payload, payloads = _as_bytes(payload), self._payloads
        plan = payloads.plan(len(payload))
        head = header.Header(payloads.style, len(payload), self._sequence).pack()
        frame = np.empty((self.tx, plan.samples), np.complex64)
        self._write_head(frame, head)

        w = payloads.waveform
        blocks = w.modulate(payloads.scheme.map(payloads.encode(head, payload), w))
        if payloads.mode.stc:
            blocks = payloads.stc.encode(blocks)
        parts = blocks.view(np.float32)
        parts *= self._amplitude * self._format.gain
        frame[payloads.antennas :, self._format.head_samples :] = 0
        for start, block in zip(plan.blocks.tolist(), blocks, strict=True):
            frame[: len(block), start : start + w.block_samples] = block
        for start in plan.trainings.tolist():
            frame[:, start : start + self._training.shape[1]] = self._training

        self._clip(frame.view(np.float32))
        self._sequence, self.frames = (self._sequence + 1) % header.SEQUENCES, self.frames + 1
        return frame

    def _write_head(self, frame: Samples, head: bytes) -> None:
        P = self._format.period
        coded = header.CODE.encode(np.unpackbits(np.frombuffer(head, np.uint8)))
        signs = (2 * coded.astype(np.float32) - 1).take(self._format.header_bits)
        body = np.fft.ifft(self._header_chips * signs)
        frame[:, : 5 * P] = self._preamble
        frame[:, 5 * P : 5 * P + P // 2] = body[:, -P // 2 :]
        frame[:, 5 * P + P // 2 : self._format.head_samples] = body

    def _clip(self, parts: Any) -> None:
        if parts.max() > 1 or parts.min() < -1:
            self.clipped += int((np.abs(parts).reshape(-1, 2) > 1).any(axis=1).sum())
            np.clip(parts, -1, 1, out=parts)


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
