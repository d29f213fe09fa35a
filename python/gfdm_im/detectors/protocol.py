"""What a detector is, and the guard around one that we did not write."""

import inspect
import threading
import weakref
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import plugins
from .._checks import Bits, Floats, Samples
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform

# What a hard decision is worth to a decoder: the LLR of a bit that is wrong 2 % of the time.
HARD_LLR = 4
LARGEST_LLR = 1e6  # the kernels' limit too

# By the detector's id, since a ready object may serve several guards, which keep it alive.
_locks: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


class HardDetector(Protocol):
    """A class of this takes (waveform, scheme), and `refine` and `list_size` if it names them.

    It is given one channel at a time, and then that channel's blocks. With the attribute
    `batched = True` it is given many at once, as gfdm_im.Detector.set_channel describes.
    """

    def set_channel(self, taps: ArrayLike, noise_var: ArrayLike) -> None:
        """Taps [rx, tx, taps], and the noise power per sample."""

    def detect(self, samples: ArrayLike) -> Bits:
        """[blocks, rx, cp+N+cs] -> zeros and ones [blocks, bits_per_block]."""


class SoftDetector(HardDetector, Protocol):
    def llrs(
        self, samples: ArrayLike, exact: bool = False, priors: ArrayLike | None = None
    ) -> Floats:
        """The same shapes, with ln P(1)/P(0) and no NaN. With priors, they are extrinsic."""


class Kernel(Protocol):
    """A detector without state, which any thread may call.

    blocks are [n * run, rx, cp+N+cs], taps [n, rx, antennas in use, taps] and noise_var [n].
    The results and the priors are [n * run, bits].
    """

    def detect(self, blocks: Samples, taps: Samples, noise_var: Floats) -> Bits: ...

    def llrs(
        self,
        blocks: Samples,
        taps: Samples,
        noise_var: Floats,
        exact: bool,
        priors: Floats | None = None,
    ) -> Floats: ...


def takes(function: Any, argument: str, or_any: bool = False) -> bool:
    """Whether a function names an argument, or with `or_any` accepts every keyword."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a compiled function need not have a signature
        return False
    return any(p.name == argument or (or_any and p.kind is p.VAR_KEYWORD) for p in parameters)


class Guard:
    """The Kernel of any detector. Whatever breaks the protocol raises a PartError."""

    def __init__(
        self, name: str, detector: Any, waveform: Waveform, scheme: Scheme, shared: bool
    ) -> None:
        for call in ("set_channel", "detect"):
            if not callable(getattr(detector, call, None)):
                raise plugins.PartError(
                    f"the detector {name!r} has no method {call}. A detector needs "
                    "set_channel(taps, noise_var) and detect(samples)"
                )
        self.has_llrs = callable(getattr(detector, "llrs", None))
        self._name, self._detector, self._tx = name, detector, scheme.tx
        self._bits = scheme.bits_per_block(waveform)
        self._takes_exact = self.has_llrs and takes(detector.llrs, "exact")
        self.takes_priors = self.has_llrs and takes(detector.llrs, "priors", or_any=True)
        self._lock = _locks.setdefault(id(detector), threading.RLock())
        self._fits = not shared or made_for(detector, waveform, scheme)

    def detect(self, blocks: Samples, taps: Samples, noise_var: Floats) -> Bits:
        def call(some: slice) -> Bits:
            bits = self._shaped("bits", self._detector.detect(blocks[some]), blocks[some])
            if not np.all((bits == 0) | (bits == 1)):
                raise ValueError("its bits must be 0 or 1, and never NaN")
            return bits

        return self._each_channel("detect", call, len(blocks), taps, noise_var, np.uint8)

    def llrs(
        self,
        blocks: Samples,
        taps: Samples,
        noise_var: Floats,
        exact: bool,
        priors: Floats | None = None,
    ) -> Floats:
        if not self.has_llrs:
            return np.array([-HARD_LLR, HARD_LLR], np.float32)[self.detect(blocks, taps, noise_var)]

        def call(some: slice) -> Floats:
            options: dict[str, Any] = {"exact": exact} if exact or self._takes_exact else {}
            if priors is not None:
                options["priors"] = priors[some]
            llrs = self._shaped("LLRs", self._detector.llrs(blocks[some], **options), blocks[some])
            if llrs.dtype.kind in "bu" or np.isnan(llrs).any():
                raise ValueError("its LLRs must be signed numbers, and never NaN")
            return np.clip(llrs, -LARGEST_LLR, LARGEST_LLR)

        return self._each_channel("llrs", call, len(blocks), taps, noise_var, np.float32)

    def _shaped(self, what: str, result: Any, blocks: Samples) -> Any:
        array, shape = np.asarray(result), (len(blocks), self._bits)
        if array.shape != shape or array.dtype.kind not in "biuf":
            raise ValueError(
                f"its {what} must be real numbers of shape [blocks, bits_per_block] = "
                f"{list(shape)}, not {array.dtype} of shape {list(array.shape)}"
            )
        return array

    def _each_channel(
        self,
        name: str,
        call: Callable[[slice], Any],
        blocks: int,
        taps: Samples,
        noise_var: Floats,
        dtype: Any,
    ) -> Any:
        if not self._fits:
            raise plugins.PartError(
                f"the detector {self._name!r} was made for another waveform or scheme. Give its "
                "class, so that one can be made for this link"
            )
        results = np.empty((blocks, self._bits), dtype)
        if not blocks:
            return results
        taps = np.pad(taps, ((0, 0), (0, 0), (0, self._tx - taps.shape[2]), (0, 0)))
        channels: Any = [(taps, noise_var.copy())]
        if not getattr(self._detector, "batched", False):
            channels = list(zip(taps, noise_var.tolist(), strict=True))
        run = blocks // len(channels)
        with self._lock:
            for start, channel in zip(range(0, blocks, run), channels, strict=True):
                with plugins.blaming("detector", self._name, "set_channel"):
                    self._detector.set_channel(*channel)
                with plugins.blaming("detector", self._name, name):
                    results[start : start + run] = call(slice(start, start + run))
        return results


def made_for(detector: Any, waveform: Waveform, scheme: Scheme) -> bool:
    """False if a detector says that it serves another link."""
    for name, wanted in (("waveform", waveform), ("scheme", scheme)):
        own = getattr(detector, name, None)
        if isinstance(own, type(wanted)) and own != wanted:
            return False
    return True
