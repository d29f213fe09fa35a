"""The detectors of Öztürk, Basar and Çırpan (2017), whose kernels are in lib/detectors."""

from typing import Any

import numpy as np

from .. import _kernels
from ..plugins import register
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .base import KernelDetector
from .exhaustive import Exhaustive


def _native(w: Waveform, scheme: Scheme, method: str, refine: bool = True) -> Any:
    pulse = w.pulse.astype(np.complex64)
    codebook = scheme._codebook
    return _kernels.Detector(w._shape, pulse, w.active_subcarriers, codebook, method, refine)


@register("detector", "zf-sdd")
class ZfSdd(KernelDetector):
    method = "zf-sdd"

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        super().__init__(waveform, scheme)
        waveform._require_invertible('the "mmse-jdd" or "ml-sic" detector')
        self._fewest_rx = scheme._antennas
        self._kernel = _native(waveform, scheme, self.method)


@register("detector", "mmse-jdd")
class MmseJdd(KernelDetector):
    method = "mmse-jdd"

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        super().__init__(waveform, scheme)
        self._kernel = _native(waveform, scheme, self.method)


@register("detector", "mmse-jdd-true")
class TrueMmseJdd(MmseJdd):
    method = "mmse-jdd-true"


@register("detector", "ml-sic")
class MlSic(KernelDetector):
    method = "ml-sic"

    def __init__(self, waveform: Waveform, scheme: Scheme, refine: bool = True) -> None:
        super().__init__(waveform, scheme)
        self._kernel = _native(waveform, scheme, self.method, refine)


@register("detector", "ml")
class Ml(KernelDetector):
    method = "ml"

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        super().__init__(waveform, scheme)
        if waveform.subsymbols > 1 or not waveform.is_orthogonal or np.ptp(waveform.pulse):
            self._kernel = Exhaustive(waveform, scheme)
        else:  # OFDM's groups do not interfere, so nothing is cancelled
            self._kernel = _native(waveform, scheme, MlSic.method)
