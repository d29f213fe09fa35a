"""What a fading model of your own must offer. `Fading` takes it, or its registered name."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray


class FadingModel(Protocol):
    """An object, or a class that takes no arguments.

    Optional attributes: `tap_count`, which is otherwise read from a draw for one antenna, and
    `is_fixed`, true if every draw is the same.
    """

    def draw(self, rng: np.random.Generator, count: int, rx: int, tx: int) -> ArrayLike:
        """Independent channels [count, rx, tx, taps], from rng alone.

        The SNR takes each link's taps to have a total mean power of 1.
        """


class Paths(NamedTuple):
    """Paths that fade as independent Rayleigh variables."""

    responses: NDArray[Any]  # real [paths, taps], each at its mean power; the powers add up to 1
    k_factor: float | None = None  # in dB, of a line of sight that arrives with the first path


class PathModel(Protocol):
    """The other kind of model. It says what its paths are, and `Fading` draws them.

    The union bound needs that knowledge. Optional attribute: `takes_delay_spread`.
    """

    def delay_profile(self, fading: Any) -> Paths:
        """The paths for a Fading's settings, such as its sample_rate."""
