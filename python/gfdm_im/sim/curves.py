"""Measured error curves, and what can be read off them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .counts import Count, Stop
from .trial import Trial

_STEEP = 8  # between rates further apart, a curve's bend would show in what is read off


@dataclass(frozen=True)
class Estimate:
    """A value and its 95 % interval. A bound that the data do not give is infinite."""

    value: float
    low: float
    high: float

    def __sub__(self, other: "Estimate") -> "Estimate":
        """As if the two were independent, which errs on the wide side for shared channels."""
        value = self.value - other.value
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(value, value - below, value + above)

    def __add__(self, shift: float) -> "Estimate":
        return Estimate(self.value + shift, self.low + shift, self.high + shift)

    def __str__(self) -> str:
        margin = max(self.value - self.low, self.high - self.value)
        return f"{self.value:.1f} ± " + (f"{max(margin, 0.1):.1f}" if margin < math.inf else "?")


@dataclass(frozen=True)
class Point:
    """The counters at one SNR. point["bit"].rate is a bit error rate."""

    snr_db: float
    counts: dict[str, Count]

    def __getitem__(self, counter: str) -> Count:
        return self.counts[counter]

    @property
    def draws(self) -> int:
        return max((count.draws for count in self.counts.values()), default=0)


@dataclass(frozen=True)
class Curve:
    """A trial's points, in the order of the sweep. bound: the union bound at each, if asked for."""

    trial: Trial
    stop: Stop
    seed: int
    points: tuple[Point, ...]
    bound: tuple[float, ...] = ()

    def rates(self, counter: str | None = None) -> list[float]:
        return [point[counter or self.trial.watched[0]].rate for point in self.points]

    def snr_at(self, target: float, counter: str | None = None) -> Estimate | None:
        """The SNR in dB where the rate falls to target, or None: nothing is extrapolated."""
        points = sorted(self.points, key=lambda point: point.snr_db)
        counts = [point[counter or self.trial.watched[0]] for point in points]
        snrs = [point.snr_db for point in points]
        value = crossing(snrs, [count.rate for count in counts], target)
        if value is None:
            return None
        # Points share their channel draws, so a curve moves as a whole: cross each bound.
        bounds = [count.interval for count in counts]
        low = crossing(snrs, [bound[0] for bound in bounds], target)
        high = crossing(snrs, [bound[1] for bound in bounds], target)
        return Estimate(
            value, -math.inf if low is None else low, math.inf if high is None else high
        )

    def gaps(self, target: float, counters: Sequence[str]) -> list[float]:
        """The middle of each step that passes target and falls too far to interpolate in."""
        points = sorted(self.points, key=lambda point: point.snr_db)
        return [
            (left.snr_db + right.snr_db) / 2
            for left, right in pairwise(points)
            for name in counters
            if left[name].rate >= target > right[name].rate
            and left[name].rate > _STEEP * right[name].rate
        ]


def crossing(xs: Sequence[float], rates: Sequence[float], target: float) -> float | None:
    """Where the rates first fall through target, on a log scale. A rate of 0 has no place on it."""
    for (x0, above), (x1, below) in pairwise(zip(xs, rates, strict=True)):
        if above >= target > below > 0:
            return x0 + (x1 - x0) * math.log(above / target) / math.log(above / below)
    return None
