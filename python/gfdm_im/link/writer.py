"""The kernel that puts a frame together, and the known parts that it is handed."""

from typing import Any

import numpy as np

from .. import _kernels
from .._checks import Samples
from .frame import PREAMBLE_SIGNS, Format


def make_writer(form: Format, tx: int, amplitude: float) -> _kernels.FrameWriter:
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
    preamble, chips, training = (part.astype(np.complex64) for part in parts)
    gain = amplitude * form.gain
    return _kernels.FrameWriter(tx, preamble, chips, form.header_prefix, training, gain)
