"""ML-SIC as Öztürk, Basar and Çırpan (2017) print it: a dense QR decomposition for each channel."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels
from .._checks import Bits, Floats, Samples
from ..plugins import register
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .base import KernelDetector
from .exhaustive import zero_unless_finite

MAX_ENTRIES = 1 << 23  # the paper's 4x4 link has 6.6 million, and takes seconds for each channel
MAX_GROUP_BITS = 16


@register("detector", "ml-sic-printed")
class PrintedMlSic(KernelDetector):
    """(32) to (36) and Algorithm 1. The LLRs take the groups decided earlier to be right."""

    method = "ml-sic-printed"

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        super().__init__(waveform, scheme)
        if scheme.bits_per_group > MAX_GROUP_BITS:
            raise ValueError(
                f"the codebook is too large to search: {self.method} tries all "
                f"2^{scheme.bits_per_group} words of a group, and the limit is "
                f'2^{MAX_GROUP_BITS}. Use the "ml-sic" detector'
            )
        self._fewest_rx = scheme._antennas
        self._kernel = _Kernel(waveform, scheme)
        self._kernel.require_room(self._fewest_rx)


class _Kernel:
    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        self._waveform, self._scheme = waveform, scheme
        self._words = scheme.words()[:, : scheme._antennas].reshape(1 << scheme.bits_per_group, -1)
        self._values = 1 << np.arange(scheme.bits_per_group)[::-1]
        self._factors = lru_cache(maxsize=1)(self._factorise)

    def require_room(self, rx: int) -> None:
        N = self._waveform.positions
        if N * rx * N * self._scheme._antennas > MAX_ENTRIES:
            raise ValueError(
                f"the printed ML-SIC is too large: its matrix would be {N * rx} x "
                f"{N * self._scheme._antennas}, and the limit is {MAX_ENTRIES} entries. Use fewer "
                'subcarriers or antennas, or the "ml-sic" detector'
            )

    def detect(self, blocks: Samples, taps: Samples, noise_var: Floats) -> Bits:
        return (self.llrs(blocks, taps, np.zeros_like(noise_var), False) > 0).view(np.uint8)

    def llrs(
        self,
        blocks: Samples,
        taps: Samples,
        noise_var: Floats,
        exact: bool,
        priors: Floats | None = None,
    ) -> Floats:
        w, bits = self._waveform, len(self._values)
        groups, run = self._scheme.groups_per_block(w), len(blocks) // max(len(taps), 1)
        self.require_room(taps.shape[1])
        llrs = np.empty((len(blocks), groups, bits), np.float32)
        received = zero_unless_finite(blocks)[..., w.cp : w.cp + w.positions]
        size = self._words.shape[1]
        for index, h in enumerate(taps if run else ()):
            some, noise = slice(index * run, (index + 1) * run), noise_var[index : index + 1]
            q, r = self._factors(h.tobytes(), h.shape)
            y = received[some].reshape(run, -1) @ q
            for group in reversed(range(groups)):
                own = slice(group * size, (group + 1) * size)
                known = None if priors is None else priors.reshape(llrs.shape)[some, group].copy()
                llrs[some, group] = found = self._search(
                    r[own, own], y[:, own], noise, exact, known
                )
                if exact or known is not None:
                    found = self._search(r[own, own], y[:, own], noise, False, None)
                y -= self._words[(found > 0) @ self._values] @ r[:, own].T
        return llrs.reshape(len(blocks), groups * bits)

    def _search(
        self, r: ArrayLike, y: ArrayLike, noise_var: Floats, exact: bool, priors: Floats | None
    ) -> Floats:
        """One group's LLRs [blocks, bits], from all of its words."""
        with np.errstate(over="ignore"):
            matrix, rows = (np.ascontiguousarray(x, np.complex64)[None] for x in (r, y))
        bits = len(self._values)
        llrs = _kernels.search_all(
            self._words, bits, matrix[:, :, None], noise_var, rows, exact, priors
        )
        return llrs.reshape(-1, bits)

    def _factorise(self, taps: bytes, shape: tuple[int, ...]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The conjugate of Q, and R."""
        from ..reference import system_matrix  # on first use: `reference` is not loaded with us

        w, u = self._waveform, self._scheme._group[0]
        matrix = system_matrix(w, np.frombuffer(taps, np.complex64).reshape(shape))
        # P of (32): from antenna, element and group to group, antenna and element.
        by_group = matrix.reshape(len(matrix), shape[1] * u, -1).swapaxes(1, 2)
        q, r = np.linalg.qr(by_group.reshape(matrix.shape))
        return q.conj(), r
