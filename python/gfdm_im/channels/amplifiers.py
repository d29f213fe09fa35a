"""What amplifiers do: the transmitter's starts late and saturates, and the receiver's steps."""

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Samples

SILENT_SAMPLES = 32  # in a row, after which a burst may start
SILENCE = 1e-3  # of the transmitter's amplitude


def _power(x: Samples) -> Floats:
    return x.real * x.real + x.imag * x.imag


def compress(x: Samples, saturation: float) -> Samples:
    """Rapp's (1991) amplifier with p = 2, whose output tends to a magnitude of `saturation`."""
    with np.errstate(over="ignore", invalid="ignore"):
        drive = _power(x) / np.float32(saturation**2)
        return x * (1 / np.sqrt(np.sqrt(1 + drive * drive)))


class Bursts:
    """Finds the bursts of a stream, which carries no marks, by the silence between them."""

    def __init__(self) -> None:
        self._taken, self._start, self._last_loud = 0, 0, -SILENT_SAMPLES - 1

    def ages(self, x: Samples, amplitude: float) -> NDArray[np.int64]:
        """For each of the next samples, its place in its burst, or -1 between bursts."""
        places = self._taken + np.arange(x.shape[1])
        with np.errstate(over="ignore"):
            loud = (_power(x) > np.float32((SILENCE * amplitude) ** 2)).any(axis=0)
        last_loud = np.maximum.accumulate(
            np.append(self._last_loud, np.where(loud, places, self._last_loud))
        )
        begins = loud & (places - last_loud[:-1] > SILENT_SAMPLES)
        starts = np.maximum.accumulate(np.append(self._start, np.where(begins, places, 0)))
        self._taken, self._start, self._last_loud = (
            self._taken + len(loud),
            starts[-1],
            last_loud[-1],
        )
        return np.where(places - last_loud[1:] < SILENT_SAMPLES, places - starts[1:], -1)


def ramp_up(x: Samples, ages: NDArray[np.int64], mute: int, ramp: int) -> Samples:
    return x * np.clip((ages - mute + 1) / (ramp + 1), 0, 1).astype(np.float32)


class Agc:
    """A gain that is raised except once a burst is `delay` samples old."""

    def __init__(self, step_db: float, delay: int) -> None:
        self._gains, self._delay = np.array([10 ** (step_db / 20), 1], np.float32), delay
        # The input times at which the gain switches. The first of them always lowers it.
        self._switches, self._taken = np.zeros(0), 0

    def gains(self, ages: NDArray[np.int64], times: NDArray[np.float64]) -> Floats:
        """From the ages of the next inputs, the gains at the outputs' times among the inputs."""
        settled = np.append(len(self._switches) % 2 == 1, ages >= self._delay)
        switches = np.append(self._switches, self._taken + np.flatnonzero(np.diff(settled)))
        passed = np.searchsorted(switches, times, "right")
        self._switches = switches[passed[-1] // 2 * 2 :] if len(passed) else switches
        self._taken += len(ages)
        return self._gains[passed % 2]
