"""The per-subcarrier receivers of Linsalata and Magarini."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _kernels
from .._checks import Bits, Floats, Samples
from ..plugins import register
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .base import KernelDetector
from .detector import Detector
from .exhaustive import Searcher, batches, zero_unless_finite

__all__ = ["SubcarrierReceiver"]

SUBCARRIER_RECEIVERS = ("mmse", "ml", "approx-ml")
MAX_SEARCH_BITS = 20


class SubcarrierReceiver(Detector):
    """A Detector for plain GFDM that treats each subcarrier's M subsymbols as a MIMO system.

    method:
        "mmse": linear MMSE, then an LLR for each subsymbol.
        "ml": a search over all M subsymbols, for up to 20 bits on a subcarrier.
        "approx-ml": each subsymbol alone, as if the others did not interfere.

    Interference between subcarriers is neglected. There is none if they do not overlap, as with
    the Dirichlet pulse. Receive antennas are combined.
    """

    def __init__(self, waveform: Waveform, scheme: Scheme, method: str = "mmse") -> None:
        method = _checks.choice("receiver", method, SUBCARRIER_RECEIVERS)
        super().__init__(waveform, scheme, f"subcarrier-{method}")
        self.method = method

    def llrs(
        self, samples: ArrayLike, exact: bool = True, priors: ArrayLike | None = None
    ) -> Floats:
        """[..., rx, cp+N+cs] -> ln P(1)/P(0) [..., bits_per_block]; exact, as in the paper.

        priors are as for a Detector.
        """
        return super().llrs(samples, exact, priors)


class _PerSubcarrier(KernelDetector):
    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        super().__init__(waveform, scheme)
        if scheme.name != "plain":
            raise ValueError(
                f"the per-subcarrier receivers take the plain scheme, not {scheme.name}. "
                'Use scheme "plain", or a detector such as "ml-sic"'
            )
        waveform._require_invertible('the "mmse-jdd" or "ml-sic" detector')
        if self.method == SubcarrierMl.method:
            self._kernel = _Joint(waveform, scheme)
        else:
            self._kernel = _Linear(waveform, scheme, self.method == SubcarrierMmse.method)


@register("detector", "subcarrier-mmse")
class SubcarrierMmse(_PerSubcarrier):
    method = "subcarrier-mmse"


@register("detector", "subcarrier-ml")
class SubcarrierMl(_PerSubcarrier):
    method = "subcarrier-ml"


@register("detector", "subcarrier-approx-ml")
class SubcarrierApproxMl(_PerSubcarrier):
    method = "subcarrier-approx-ml"


class _Model:
    """Demodulates with the pulse's biorthogonal window, then equalises each subcarrier."""

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        self._waveform, self._scheme = waveform, scheme
        window = np.fft.ifft(waveform._zak / waveform._eigenvalues, axis=0).ravel()
        shape = (waveform.subcarriers, waveform.subsymbols)
        analysis, synthesis = (np.fft.fft(g).reshape(shape).T for g in (window, waveform.pulse))
        weights = np.fft.fft(analysis.conj() * synthesis, norm="forward")
        noise_gains = np.mean(np.abs(analysis) ** 2, axis=1)
        self._model = _kernels.SubcarrierModel(weights.astype(np.complex64, "C"), noise_gains)

    def _equalise(self, output: Any, blocks: Samples, taps: Samples, noise_var: Floats) -> Any:
        y = self._waveform.demodulate(zero_unless_finite(blocks), "zf")
        return self._model.equalise(output, y, taps, noise_var)


class _Linear(_Model):
    def __init__(self, waveform: Waveform, scheme: Scheme, mmse: bool) -> None:
        super().__init__(waveform, scheme.replace(tx=1))
        self._output = self._model.mmse if mmse else self._model.own_gain_only

    def detect(self, blocks: Samples, taps: Samples, noise_var: Floats) -> Bits:
        estimates, _ = self._equalise(self._output, blocks, taps, noise_var)
        return self._scheme.demap(estimates[:, None], self._waveform)

    def llrs(
        self,
        blocks: Samples,
        taps: Samples,
        noise_var: Floats,
        exact: bool,
        priors: Floats | None = None,
    ) -> Floats:
        estimates, variances = (
            self._scheme._as_groups(x[:, None], self._waveform, True, x.dtype)[0]
            for x in self._equalise(self._output, blocks, taps, noise_var)
        )
        return _kernels.symbol_llrs(self._scheme._codebook, estimates, variances, exact, priors)


class _Joint(_Model, Searcher):
    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        M, bits = waveform.subsymbols, scheme.bits_per_group
        if M * bits > MAX_SEARCH_BITS:
            raise ValueError(
                f"the ml search is too large: {M} subsymbols of {bits} bits make 2^{M * bits} "
                f"candidates on each subcarrier, and the limit is 2^{MAX_SEARCH_BITS}. Use the "
                '"mmse" receiver, fewer subsymbols or a smaller constellation'
            )
        super().__init__(waveform, scheme)
        self._points = scheme.points[0].astype(np.complex64)[:, None]
        self._dft = np.fft.fft(np.eye(M), norm="ortho").astype(np.complex64)

    def llrs(
        self,
        blocks: Samples,
        taps: Samples,
        noise_var: Floats,
        exact: bool,
        priors: Floats | None = None,
    ) -> Floats:
        w, bits = self._waveform, self._scheme.bits_per_group
        n, M, K = len(taps), w.subsymbols, len(w.active_subcarriers)
        run = len(blocks) // max(n, 1)
        llrs = np.empty((n, run, M, K, bits), np.float32)
        bins, gains = (
            x.reshape(n, run, M, w.subcarriers)[..., w.active_subcarriers].transpose(0, 3, 1, 2)
            for x in self._equalise(self._model.bins, blocks, taps, noise_var)
        )
        if priors is not None:
            priors = priors.reshape(llrs.shape).transpose(0, 3, 1, 2, 4).copy()
        for some in batches(n if run else 0, K * M * M):
            matrices = (gains[some, :, 0, :, None] * self._dft).reshape(-1, M, M, 1)
            y = bins[some].reshape(-1, run, M)
            known = None if priors is None else priors[some]
            found = _kernels.search_all(
                self._points, bits, matrices, noise_var[some].repeat(K), y, exact, known
            )
            llrs[some] = found.reshape(-1, K, run, M, bits).transpose(0, 2, 3, 1, 4)
        return llrs.reshape(n * run, M * K * bits)
