"""Exact ML over a whole block."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._checks import Bits, Floats, Samples
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform

MAX_POSITIONS = 1024
_BATCH_ITEMS = 1 << 18


class Searcher:
    """A protocol.Kernel that takes its bits from a search's LLRs."""

    def llrs(
        self,
        blocks: Samples,
        taps: Samples,
        noise_var: Floats,
        exact: bool,
        priors: Floats | None = None,
    ) -> Floats:
        raise NotImplementedError

    def detect(self, blocks: Samples, taps: Samples, noise_var: Floats) -> Bits:
        return (self.llrs(blocks, taps, np.zeros_like(noise_var), False) > 0).view(np.uint8)


def zero_unless_finite(samples: Samples) -> Samples:
    usable = np.isfinite(samples)
    return samples if usable.all() else np.where(usable, samples, np.complex64(0))


def batches(channels: int, items_each: int) -> Iterator[slice]:
    """Slices of the channels, short enough that their matrices take little memory."""
    step = max(1, _BATCH_ITEMS // items_each)
    return (slice(start, start + step) for start in range(0, channels, step))


class Exhaustive(Searcher):
    """Tries every block that the scheme can send."""

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        self._waveform, self._bits = waveform, scheme.bits_per_block(waveform)
        self._group_bits = b = scheme.bits_per_group
        most, most_in_group = _kernels.MAX_SEARCH_BITS, _kernels.MAX_SEARCH_GROUP_BITS
        if self._bits > most or b > most_in_group or waveform.positions > MAX_POSITIONS:
            raise ValueError(
                f"exhaustive ML is too large: it would try 2^{self._bits} blocks of "
                f"{waveform.positions} positions, with {b} bits to a group. The limits are "
                f"2^{most} blocks, {MAX_POSITIONS} positions and {most_in_group} bits. Use the "
                '"ml-sic" detector, OFDM (subsymbols=1) or a smaller block'
            )
        places = scheme._places(waveform)
        self._codewords = scheme.words()[:, : scheme._antennas].reshape(1 << b, -1).copy()
        alone = places[..., None] == np.arange(waveform.positions)
        self._spectra = np.moveaxis(self._spectrum(waveform.modulate(alone)), -1, 0)  # [N, L, u]

    def _spectrum(self, samples: Samples) -> NDArray[np.complex128]:
        start, size = self._waveform.cp, self._waveform.positions
        return np.fft.fft(samples[..., start : start + size].astype(complex), norm="ortho")

    def llrs(
        self,
        blocks: Samples,
        taps: Samples,
        noise_var: Floats,
        exact: bool,
        priors: Floats | None = None,
    ) -> Floats:
        if not len(blocks):
            return np.zeros((0, self._bits), np.float32)
        n, rx, antennas, _ = taps.shape
        size, groups, _ = self._spectra.shape
        runs = zero_unless_finite(blocks).reshape(n, -1, *blocks.shape[1:])
        llrs = []
        for some in batches(n, rx * antennas * self._spectra.size):
            response = np.fft.fft(taps[some].astype(complex), size)
            system = np.einsum("crtf,flu->crfltu", response, self._spectra)
            # Only the part of y that the system can reach tells the candidates apart.
            q, r = np.linalg.qr(system.reshape(len(system), rx * size, -1))
            y = self._spectrum(runs[some]).reshape(len(q), -1, rx * size) @ q.conj()
            with np.errstate(over="ignore"):
                r, y = (np.ascontiguousarray(x, np.complex64) for x in (r, y))
            r = r.reshape(*r.shape[:2], groups, -1)
            known = None if priors is None else priors.reshape(n, -1)[some]
            llrs.append(
                _kernels.search_all(
                    self._codewords, self._group_bits, r, noise_var[some], y, exact, known
                )
            )
        return np.concatenate(llrs).reshape(-1, self._bits)
