"""The base of interleavers: a table that places items, and its inverse."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels


class Permutation:
    """Sends item i to places[i] in a row of `width`; places that get no item are zero.

    Bits (uint8), LLRs (float32) and symbols (complex64) each keep their kind.
    """

    def __init__(self, places: NDArray[Any], width: int | None = None) -> None:
        self._places = np.ascontiguousarray(places, np.int32).ravel()
        self._sources = np.full(width or self._places.size, -1, np.int32)
        self._sources[self._places] = np.arange(self._places.size)

    def interleave(self, items: ArrayLike) -> NDArray[Any]:
        """[..., items] -> [..., width]"""
        return _gather(items, self._places.size, self._sources)

    def deinterleave(self, items: ArrayLike) -> NDArray[Any]:
        """[..., width] -> [..., items]"""
        return _gather(items, self._sources.size, self._places)


def _gather(items: ArrayLike, width: int, sources: NDArray[np.int32]) -> NDArray[Any]:
    array = np.asarray(items)
    if array.dtype in (np.uint8, np.bool_):
        dtype: Any = np.uint8
    else:
        dtype = np.complex64 if array.dtype.kind == "c" else np.float32
    array = _checks.numeric("items", array, dtype, width)
    out = _kernels.gather(array.reshape(-1, width), sources)
    return out.reshape(*array.shape[:-1], len(sources))
