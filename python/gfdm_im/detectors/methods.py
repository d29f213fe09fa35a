"""The detectors of Öztürk, Basar and Çırpan (2017), whose kernels are in lib/detectors."""

import numpy as np

from .. import _kernels
from ..plugins import register
from ..schemes import table
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .base import KernelDetector
from .exhaustive import Exhaustive


def _native(
    w: Waveform, codebook: _kernels.Codebook, method: str, refine: bool = True, list_size: int = 0
) -> _kernels.Detector:
    block = w._shape, w.pulse.astype(np.complex64), w.active_subcarriers
    return _kernels.Detector(*block, codebook, method, refine, list_size)


def _require_few_words(scheme: Scheme, search: str, way_out: str) -> None:
    if scheme.bits_per_group > table.MAX_BITS:
        raise ValueError(
            f"the codebook is too large for {search}, which tries every word: {scheme.name} has "
            f"2^{scheme.bits_per_group}, and the limit is 2^{table.MAX_BITS}. {way_out}"
        )


@register("detector", "zf-sdd")
class ZfSdd(KernelDetector):
    method = "zf-sdd"

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        super().__init__(waveform, scheme)
        waveform._require_invertible('the "mmse-jdd" or "ml-sic" detector')
        self._fewest_rx = scheme._antennas
        self._kernel = _native(waveform, scheme._codebook, self.method)


@register("detector", "mmse-jdd")
class MmseJdd(KernelDetector):
    method = "mmse-jdd"

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        super().__init__(waveform, scheme)
        self._kernel = _native(waveform, scheme._codebook, self.method)


@register("detector", "mmse-jdd-true")
class TrueMmseJdd(MmseJdd):
    method = "mmse-jdd-true"


@register("detector", "ml-sic")
class MlSic(KernelDetector):
    method = "ml-sic"

    def __init__(
        self, waveform: Waveform, scheme: Scheme, refine: bool = True, list_size: int | None = None
    ) -> None:
        super().__init__(waveform, scheme)
        if list_size and list_size > 1:
            _require_few_words(scheme, "a list search", "Leave out list_size")
        self._kernel = _native(waveform, scheme._codebook, self.method, refine, list_size or 0)


@register("detector", "ml")
class Ml(KernelDetector):
    method = "ml"

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        super().__init__(waveform, scheme)
        if waveform.subsymbols > 1 or not waveform.is_orthogonal or np.ptp(waveform.pulse):
            self._kernel = Exhaustive(waveform, scheme)
            return
        codebook = scheme._codebook
        if scheme.name == "smx" and scheme.tx > 1:  # whose own soft search is not exact
            _require_few_words(scheme, "exact ML", 'Use the "ml-sic" detector')
            codebook = table.kernel(scheme.words())
        # OFDM's groups do not interfere, so nothing is cancelled.
        self._kernel = _native(waveform, codebook, MlSic.method)
