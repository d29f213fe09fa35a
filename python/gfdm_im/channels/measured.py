"""A user's own taps, from an array or a file: one channel, or an ensemble of draws."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Samples
from .profiles import MAX_TAPS

SUFFIXES = (".npy", ".mat")
MAX_VALUES = 1 << 25  # 256 MB, which every worker holds
_MATLAB_NUMBERS = ("double", "single", "int", "uint")


class MeasuredTaps:
    """[taps] for every link, [rx, tx, taps], or [draws, rx, tx, taps] to pick from at random."""

    def __init__(self, taps: ArrayLike, name: str = "given taps") -> None:
        self.name, shape = name, np.shape(taps)
        if len(shape) not in (1, 3, 4) or 0 in shape or shape[-1] > MAX_TAPS:
            raise ValueError(
                f"{name} must have shape [rx, tx, taps] or [taps], or [draws, rx, tx, taps] for an "
                f"ensemble, with 1 to {MAX_TAPS} taps, not {list(shape)}"
            )
        _require_room(name, shape)
        self.taps: Samples = _checks.finite(name, np.array(_checks.samples(name, taps)))
        self.tap_count = shape[-1]
        self.is_fixed = len(shape) < 4 or shape[0] == 1
        self._digest = hashlib.sha256(self.taps.data).hexdigest()[:24]

    @classmethod
    def load(cls, path: Path) -> "MeasuredTaps":
        """From a .npy or .mat file. Neither is allowed to run code."""
        read = {".npy": _read_npy, ".mat": _read_mat}.get(path.suffix.lower())
        if read is None:
            raise ValueError(f"{path} is not a file of taps. Give a .npy or .mat file")
        if not path.is_file():
            raise ValueError(f"there is no file of taps {path}")
        try:
            taps = read(path)
        except Exception as error:  # the readers raise a dozen kinds for a damaged file
            raise ValueError(f"cannot read taps from {path}: {error}") from None
        measured = cls(taps, path.name)
        if not measured.taps.any():
            raise ValueError(f"the taps in {path} are all zero")
        return measured

    def require_antennas(self, rx: int, tx: int) -> None:
        shape = list(self.taps.shape)
        if len(shape) > 1 and shape[-3:-1] != [rx, tx]:
            raise ValueError(
                f"{self.name}: the shape is {shape}, but rx={rx} and tx={tx} need "
                f"[{rx}, {tx}, taps] or [draws, {rx}, {tx}, taps]"
            )

    def draw(self, rng: np.random.Generator, count: int, rx: int, tx: int) -> Samples:
        self.require_antennas(rx, tx)
        if self.is_fixed:
            return np.broadcast_to(self.taps, (count, rx, tx, self.tap_count))
        return self.taps[rng.integers(len(self.taps), size=count)]

    def settings(self) -> dict[str, Any]:
        """What results say of the taps, which may be far too many to list."""
        return {"name": self.name, "shape": list(self.taps.shape), "sha256": self._digest}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MeasuredTaps) and self.settings() == other.settings()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{self.name} {list(self.taps.shape)}>"


def _require_room(name: str, shape: tuple[int, ...]) -> None:
    if np.prod(shape, dtype=float) > MAX_VALUES:
        raise ValueError(f"{name} has shape {list(shape)}, more than {MAX_VALUES} values in all")


def _read_npy(path: Path) -> NDArray[Any]:
    """Mapped, so that the shape is judged before the data are read. Objects cannot be mapped."""
    return np.lib.format.open_memmap(path, "r")


def _read_mat(path: Path) -> NDArray[Any]:
    from scipy import io

    if io.matlab.matfile_version(str(path))[0] > 1:
        raise ValueError("it is in MATLAB's format 7.3. Save it with -v7")
    found = io.whosmat(str(path))
    shapes = {name: shape for name, shape, kind in found if kind.startswith(_MATLAB_NUMBERS)}
    names = ["taps"] if "taps" in shapes else list(shapes)
    if len(names) != 1:
        raise ValueError(
            f"its arrays of numbers are: {', '.join(names) or 'none'}. Save one alone, or call "
            "it taps"
        )
    _require_room(names[0], shapes[names[0]])
    taps = io.loadmat(str(path), variable_names=names)[names[0]]
    if taps.ndim == 2:  # MATLAB has no vectors, and drops a last axis of length 1
        return taps.ravel() if 1 in taps.shape else taps[..., None]
    return taps
