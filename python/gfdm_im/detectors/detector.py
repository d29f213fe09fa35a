"""The front of all detectors, ours and a user's."""

import contextlib
import inspect
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks, plugins
from .._checks import Floats
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from . import matched, methods, printed  # noqa: F401 (it registers them)
from .base import KernelDetector
from .protocol import Guard, made_for, takes

__all__ = ["Detector"]

MAX_LIST_SIZE = 64


class Detector(KernelDetector):
    """Turns received blocks into bits or LLRs, given the channel.

    method:
        "zf-sdd": zero forcing per frequency bin, then ZF demodulation. Needs rx >= tx.
        "mmse-jdd": joint MMSE as Öztürk, Basar and Çırpan (2017) print it, regularised by N0.
        "mmse-jdd-true": the same with N0 * tx, since an antenna's symbols have variance 1/tx.
        "ml-sic": ML per group with successive cancellation, then refinement unless refine=False.
            For smx, refinement means exact LLRs with up to 8 bits to a position.
        "ml": exact ML, per group for OFDM and exhaustive for tiny blocks.
        "zf-mf": zero forcing per frequency bin, then the matched filter. Needs rx >= tx.
        "ml-sic-printed": ML-SIC with the paper's dense QR, which is slow. Needs rx >= tx.
        "subcarrier-mmse", "subcarrier-ml", "subcarrier-approx-ml": see SubcarrierReceiver.
        Or a detector of your own: its registered name, its class, or an object.
    list_size: how many candidates ml-sic keeps for each subcarrier, from 1 to 64. By default it
        keeps several where one would leave an error floor, as with fewer receive antennas than
        transmit antennas.

    `method` is kept as a name, and `part` is the class or object behind it. In our detectors, NaN
    and infinite samples count as zero, and an all-zero channel gives LLRs of zero.
    """

    def __init__(
        self,
        waveform: Waveform,
        scheme: Scheme,
        method: Any = "ml-sic",
        refine: bool = True,
        list_size: int | None = None,
    ) -> None:
        super().__init__(waveform, scheme)
        if not isinstance(method, str) and not (callable(method) or hasattr(method, "detect")):
            raise TypeError(f"detector must be a name, a class or an object, not {method!r}")
        self.method, self.part = plugins.find("detector", method)
        if list_size is not None:
            list_size = _checks.whole("list_size", list_size, 1, MAX_LIST_SIZE)
        self._options = {"refine": bool(refine), "list_size": list_size}
        self._make_kernel()

    def _make_kernel(self) -> None:
        is_ready = not inspect.isclass(self.part) and hasattr(self.part, "detect")
        options = {k: v for k, v in self._options.items() if not is_ready and takes(self.part, k)}
        if self._options["list_size"] is not None and "list_size" not in options:
            raise ValueError(
                f'the detector {self.method!r} takes no list_size. Leave it out, or use "ml-sic"'
            )
        # Ours word their own refusals.
        is_ours = plugins.is_ours(getattr(self.part, "__module__", None) or "")
        blame = plugins.blaming("detector", self.method, "__init__")
        with contextlib.nullcontext() if is_ours else blame:
            made = self.part if is_ready else self.part(self.waveform, self.scheme, **options)
        if _is_only_a_kernel(made) and made_for(made, self.waveform, self.scheme):
            self._kernel, self._fewest_rx = made._kernel, made._fewest_rx
        else:
            self._kernel = Guard(self.method, made, self.waveform, self.scheme, is_ready)

    @property
    def has_llrs(self) -> bool:
        """False for a detector of your own that gives hard bits only."""
        return getattr(self._kernel, "has_llrs", True)

    def llrs(
        self, samples: ArrayLike, exact: bool = False, priors: ArrayLike | None = None
    ) -> Floats:
        """[..., rx, cp+N+cs] -> ln P(1)/P(0) [..., bits_per_block], max-log unless exact.

        priors: LLRs of the result's shape, as from a decoder. The result is then extrinsic: add
        the priors to get the posteriors. Priors saturate at 1e4, and NaN counts as 0.
        """
        if not self.has_llrs:
            raise plugins.PartError(
                f"the detector {self.method!r} has no method llrs(samples, exact=False, "
                "priors=None), which soft output needs. Add it, or use hard decisions"
            )
        return super().llrs(samples, exact, priors)

    def _settings(self) -> tuple[Any, ...]:
        return self.waveform, self.scheme, self.method, *self._options.values()

    def __eq__(self, other: object) -> bool:
        if type(other) is not Detector or type(self) is not Detector:
            return self is other  # a subclass may have settings of its own
        return self._settings() == other._settings() and self.part == other.part

    def __hash__(self) -> int:
        return hash(self._settings()) if type(self) is Detector else id(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_kernel()


def _is_only_a_kernel(detector: Any) -> bool:
    """Whether calling the kernel directly, which needs no GIL, skips nobody's code."""
    return isinstance(detector, KernelDetector) and all(
        getattr(getattr(detector, call), "__func__", None)
        in (getattr(KernelDetector, call), getattr(Detector, call))
        for call in ("set_channel", "detect", "llrs")
    )
