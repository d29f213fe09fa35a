"""The built-in fading models."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..plugins import register
from .protocol import Paths

MAX_TAPS = 4096
NOMINAL_DELAY_SPREAD = 100e-9  # TR 38.901, table 7.7.3-1
_SINC_REACH = 5  # samples on each side of a path that lies between samples

# fmt: off
# 3GPP TS 36.104, annex B: delays in ns, powers in dB.
_LTE = {
    "epa": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": ((0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
            (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9)),
    "etu": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
}
# 3GPP TR 38.901, tables 7.7.2-1 to 7.7.2-5: the Rayleigh paths' delays in delay spreads and their
# powers in dB, then the power in dB of the line of sight.
_TDL: dict[str, tuple[Any, ...]] = {
    "tdl-a": ((0, 0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750, 0.7618, 1.5375, 1.8978,
               2.2242, 2.1718, 2.4942, 2.5119, 3.0582, 4.0810, 4.4579, 4.5695, 4.7966, 5.0066,
               5.3043, 9.6586),
              (-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7, -12.4, -15.2,
               -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7)),
    "tdl-b": ((0, 0.1072, 0.2155, 0.2095, 0.2870, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.5700,
               0.5283, 1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067,
               4.2790, 4.7834),
              (0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9, -4.8, -5.7, -7.5,
               -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3)),
    "tdl-c": ((0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560, 0.6584, 0.7935, 0.8213,
               0.9336, 1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065,
               6.6374, 7.0427, 8.6523),
              (-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8,
               -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8)),
    "tdl-d": ((0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708,
               12.525),
              (-13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30,
               -27.7),
              -0.2),
    "tdl-e": ((0, 0.5133, 0.5440, 0.5630, 0.5440, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136,
               5.4524, 12.0034, 20.6519),
              (-22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6, -20.2,
               -29.8, -29.2),
              -0.03),
}
# fmt: on


def _linear(db: ArrayLike) -> NDArray[Any]:
    return 10 ** (np.array(db) / 10)


def _responses(powers: NDArray[Any], delays: NDArray[Any] | None = None) -> NDArray[np.float32]:
    """[paths, taps] for delays in samples, by sinc interpolation. By default path n is tap n."""
    if delays is None:
        shapes = np.eye(len(powers))
    else:
        delays = delays + _SINC_REACH - 1
        offset = np.arange(np.ceil(delays.max()) + _SINC_REACH) - delays[:, None]
        shapes = np.sinc(offset) * np.cos(np.pi / 2 * np.clip(offset / _SINC_REACH, -1, 1))
    gains = np.sqrt(powers / powers.sum()) / np.linalg.norm(shapes, axis=1)
    return (gains[:, None] * shapes).astype(np.float32)


class Awgn:
    """No fading. Several antennas see a DFT matrix, which keeps them apart."""

    is_fixed, tap_count = True, 1

    def draw(self, rng: np.random.Generator, count: int, rx: int, tx: int) -> NDArray[Any]:
        matrix = np.exp(-2j * np.pi * np.outer(range(rx), range(tx)) / max(rx, tx))
        return np.broadcast_to(matrix[..., None], (count, rx, tx, 1))


class Exponential:
    """`length` taps with powers exp(-decay * n)."""

    def delay_profile(self, fading: Any) -> Paths:
        return Paths(_responses(np.exp(-fading.decay * np.arange(fading.length))))


@dataclass(frozen=True)
class OnSamples:
    """Path n is tap n, whatever the sample rate."""

    powers_db: tuple[float, ...]

    def delay_profile(self, fading: Any) -> Paths:
        return Paths(_responses(_linear(self.powers_db)))


@dataclass(frozen=True)
class TrueDelays:
    """Paths at their own delays, which fall between samples."""

    delays_ns: tuple[float, ...]
    powers_db: tuple[float, ...]

    def delay_profile(self, fading: Any) -> Paths:
        delays = np.array(self.delays_ns) * 1e-9 * fading.sample_rate
        return Paths(_responses(_linear(self.powers_db), delays))


@dataclass(frozen=True)
class Tdl:
    """A tapped delay line of TR 38.901, scaled to a delay spread (7.7.3)."""

    delays: tuple[float, ...]
    powers_db: tuple[float, ...]
    line_of_sight_db: float | None = None
    takes_delay_spread: ClassVar[bool] = True

    def delay_profile(self, fading: Any) -> Paths:
        delays, powers = np.array(self.delays), _linear(self.powers_db)
        if fading.k_factor is not None:
            # Another K-factor changes the spread, so the delays are normalised again (7.7.6).
            weights = [powers.sum() * _linear(fading.k_factor), *powers]
            delays = delays / np.sqrt(np.cov([0, *delays], aweights=weights, ddof=0))
        spread = fading.delay_spread or NOMINAL_DELAY_SPREAD
        delays = delays * spread * fading.sample_rate
        if delays.max() + 2 * _SINC_REACH > MAX_TAPS:
            raise ValueError(
                f"a delay_spread of {spread:g} s needs {delays.max():.0f} taps at this sample "
                f"rate, and the limit is {MAX_TAPS}. Give it in seconds, such as 100e-9"
            )
        direct = self.line_of_sight_db
        k_factor = None if direct is None else direct - 10 * np.log10(powers.sum())
        return Paths(_responses(powers, delays), k_factor)


PROFILES: dict[str, Any] = {
    "awgn": Awgn,
    "rayleigh": OnSamples((0,)),
    "epa-taps": OnSamples(_LTE["epa"][1]),
    **{name: TrueDelays(*table) for name, table in _LTE.items()},
    "exponential": Exponential,
    **{name: Tdl(*table) for name, table in _TDL.items()},
}
for _name, _model in PROFILES.items():
    register("channel", _name)(_model)
