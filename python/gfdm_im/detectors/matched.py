"""The matched filter after zero forcing: (6) and (7) of Öztürk, Basar and Çırpan (2016)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._checks import Bits, Floats, Samples
from ..plugins import register
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .base import KernelDetector
from .exhaustive import batches, zero_unless_finite

# A channel's null must not divide by zero. The first is a share of its power on that bin.
_SHARE_ADDED, _LEAST_ADDED = 1e-12, 1e-30
_LEAST_NOISE = 1e-15  # so that a dead channel gives no confidence, even without noise


@register("detector", "zf-mf")
class MatchedFilter(KernelDetector):
    """It spares the noise that the pulse's inverse adds, and leaves the pulse's interference."""

    method = "zf-mf"

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        super().__init__(waveform, scheme)
        self._fewest_rx = scheme._antennas
        self._kernel = _Kernel(waveform, scheme)


class _Kernel:
    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        self._waveform, self._scheme = waveform, scheme
        self._energy = float(np.sum(np.abs(waveform.pulse) ** 2))
        # The rest of a row of AᴴA, on symbols that have a variance of 1/T.
        self._interference = np.var(waveform._eigenvalues / self._energy) / scheme._antennas
        powers = np.abs(np.fft.fft(waveform.pulse, norm="ortho") / self._energy) ** 2
        self._noise_filter = np.fft.fft(powers).conj()

    def detect(self, blocks: Samples, taps: Samples, noise_var: Floats) -> Bits:
        estimates, _ = self._estimates(blocks, taps)
        return self._scheme.demap(self._on_all_antennas(estimates), self._waveform)

    def llrs(
        self,
        blocks: Samples,
        taps: Samples,
        noise_var: Floats,
        exact: bool,
        priors: Floats | None = None,
    ) -> Floats:
        w, scheme = self._waveform, self._scheme
        estimates, gains = self._estimates(blocks, taps)
        filtered = np.fft.ifft(np.fft.fft(gains) * self._noise_filter).real[..., :: w.subsymbols]
        noise = np.abs(filtered) * np.maximum(noise_var, _LEAST_NOISE)[:, None, None]
        variances = np.tile(noise + self._interference, w.subsymbols)
        variances = variances.repeat(len(blocks) // max(len(taps), 1), axis=0)
        symbols, levels = (
            scheme._as_groups(self._on_all_antennas(x), w, True, dtype)[0]
            for x, dtype in ((estimates, np.complex64), (variances, np.float32))
        )
        return _kernels.symbol_llrs(scheme._codebook, symbols, levels, exact, priors)

    def _on_all_antennas(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.pad(values, ((0, 0), (0, self._scheme.tx - values.shape[1]), (0, 0)))

    def _estimates(self, blocks: Samples, taps: Samples) -> tuple[Samples, NDArray[Any]]:
        """Symbols [blocks, antennas, N], and each bin's gain on the noise [n, antennas, N]."""
        w, (n, rx, antennas, _) = self._waveform, taps.shape
        N, run, body = w.positions, len(blocks) // max(n, 1), slice(w.cp, w.cp + w.positions)
        y = zero_unless_finite(blocks)[..., body].reshape(n, run, rx, N)
        z = np.zeros((n, run, antennas, w.block_samples), np.complex64)
        gains = np.empty((n, antennas, N))
        for some in batches(n, max(run, antennas) * rx * N):
            response = np.fft.fft(taps[some].astype(complex), N)
            gram = np.einsum("crsf,crtf->cfst", response.conj(), response)
            added = _SHARE_ADDED * np.einsum("cftt->cf", gram).real + _LEAST_ADDED
            gram += added[..., None, None] * np.eye(antennas)
            inverse = 1 / gram if antennas == 1 else np.linalg.inv(gram)
            matched = np.einsum(
                "crtf,cbrf->cbtf", response.conj(), np.fft.fft(y[some].astype(complex))
            )
            with np.errstate(over="ignore"):
                z[some, ..., body] = (
                    np.fft.ifft(np.einsum("cfst,cbtf->cbsf", inverse, matched)) / self._energy
                )
            gains[some] = np.einsum("cftt->ctf", inverse).real
        return zero_unless_finite(w.demodulate(z.reshape(n * run, *z.shape[2:]), "mf")), gains
