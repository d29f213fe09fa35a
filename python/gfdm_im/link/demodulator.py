"""Blocks and their channel in, LLRs out, for any mode."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .. import _kernels
from .._checks import Samples
from ..detectors.detector import Detector
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .payload import PayloadFormat

_KEPT_POSITIONS = 1 << 17  # in all detectors, which bounds their memory for each thread


class Demodulator:
    """Keeps the detectors of recent modes. Several threads may use one at once."""

    def __init__(self, waveform: Waveform, rx: int, method: str) -> None:
        # Making one detector now refuses a method that does not suit the waveform.
        simplest = Detector(waveform, Scheme("plain", 1, "bpsk"), method)
        self.method, self.rx = simplest.method, rx
        self.needs_gil = not isinstance(simplest._kernel, _kernels.Detector)
        kept = min(max(_KEPT_POSITIONS // waveform.positions, 4), 128)
        self._slots: Callable[[Any], list[Any]] = lru_cache(kept)(lambda _: [])

    def check(self, payloads: PayloadFormat) -> None:
        """Raise ValueError if the method cannot detect a mode."""
        if self.method == "zf-sdd" and self.rx < payloads.scheme.tx:
            raise ValueError(
                f"zf-sdd cannot separate {payloads.scheme.tx} antennas with {self.rx}. Use ml-sic"
            )
        if self.method == "ml":
            self.kernel(payloads)

    def kernel(self, payloads: PayloadFormat, refine: bool = True) -> Any:
        """Its llrs() takes blocks [blocks, rx, samples], taps [rx, tx, taps] and a noise power."""
        slot, w = self._slots((payloads.demodulator_key, refine)), payloads.waveform
        if not slot:
            detector = Detector(w, payloads.scheme, self.method, refine)._kernel
            stc = payloads.stc._kernel if payloads.mode.stc else None
            sizes = w._shape, payloads.antennas, payloads.bits_per_block
            slot.append(_kernels.FrameDemodulator(detector, stc, *sizes))
        return slot[0]


def equalize(payloads: PayloadFormat, blocks: Samples, taps: Samples, noise_var: float) -> Samples:
    """Linear estimates of the active positions on every antenna that sends, flattened."""
    w, taps = payloads.waveform, taps[:, : payloads.antennas]
    if payloads.mode.stc:
        x = payloads.stc.combine(blocks, taps)
    else:
        H = np.fft.fft(taps, w.positions).transpose(2, 0, 1)
        Y = np.fft.fft(blocks[..., w.cp : w.cp + w.positions]).T
        # Not the @ operator: Debian 12's OpenBLAS can crash on such small complex products.
        gram, matched = (np.einsum("nrt,nru->ntu", H.conj(), other) for other in (H, Y))
        X = np.linalg.solve(gram + noise_var * np.eye(H.shape[2]), matched)
        x = np.pad(np.fft.ifft(X.T), ((0, 0), (0, 0), (w.cp, w.cs)))
    return w.demodulate(x, "mmse", 0.0)[..., w.active_positions].ravel()
