"""Blocks and their channel in, LLRs out, for any mode."""

from functools import lru_cache
from threading import local
from typing import Any

import numpy as np

from .._checks import Floats, Samples
from ..phy.detector import Detector
from ..phy.scheme import Scheme
from ..phy.waveform import Waveform
from .payload import PayloadFormat

_KEPT_POSITIONS = 1 << 17  # in all of a thread's detectors, which bounds their memory


class Demodulator:
    """Keeps the detectors of recent modes, for each thread that calls it."""

    def __init__(self, waveform: Waveform, rx: int, method: str) -> None:
        # Making one detector now refuses a method that does not suit the waveform.
        self.method = Detector(waveform, Scheme("plain", 1, "bpsk"), method).method
        self.rx = rx
        self._kept = min(max(_KEPT_POSITIONS // waveform.positions, 4), 128)
        self._local = local()

    def check(self, payloads: PayloadFormat) -> None:
        """Raise ValueError if the method cannot detect a mode."""
        if self.method == "zf-sdd" and self.rx < payloads.scheme.tx:
            raise ValueError(
                f"zf-sdd cannot separate {payloads.scheme.tx} antennas with {self.rx}. Use ml-sic"
            )
        if self.method == "ml":
            self._detector(payloads)

    def _detector(self, payloads: PayloadFormat, refine: bool = True) -> Detector:
        if not hasattr(self._local, "slots"):
            self._local.slots = lru_cache(self._kept)(lambda _: [])
        slot = self._local.slots((payloads.mapper, refine))
        if not slot:
            slot.append(Detector(payloads.waveform, payloads.scheme, self.method, refine))
        return slot[0]

    def llrs(
        self,
        payloads: PayloadFormat,
        blocks: Samples,
        taps: Any,
        noise_var: float,
        refine: bool = True,
    ) -> Floats:
        """blocks [blocks, rx, samples], taps [channels, rx, tx, taps] -> [blocks, bits]."""
        taps = taps[:, :, : payloads.antennas]
        if payloads.mode.stc:
            blocks, taps = payloads.stc.equivalent_link(blocks, taps)
        # The Detector's checks would add a tenth to a frame's time, all of it holding the GIL.
        noise_vars = np.array([noise_var] * len(taps), np.float32)
        return self._detector(payloads, refine)._kernel.llrs(blocks, taps, noise_vars, False)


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
