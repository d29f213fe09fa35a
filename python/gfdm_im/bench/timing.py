"""Timing that a busy machine disturbs little: CPU time, medians, and calls that take turns."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

Key = TypeVar("Key")
Measurement = Callable[[], float]


@dataclass(frozen=True)
class Row:
    """A figure and its baseline's. The ratio is the one that the target speaks of."""

    work: str
    value: float
    unit: str
    baseline: str | None = None
    baseline_value: float | None = None
    ratio: float | None = None
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool | None:
        if self.ratio is not None and self.at_most is not None:
            return self.ratio <= self.at_most
        if self.ratio is not None and self.at_least is not None:
            return self.ratio >= self.at_least
        return None


def compare(
    work: str, value: float, unit: str, baseline: str, baseline_value: float, **target: float
) -> Row:
    return Row(work, value, unit, baseline, baseline_value, value / baseline_value, **target)


def microseconds(call: Callable[[], Any], units: float = 1, warm: bool = True) -> Measurement:
    """A measurement of the CPU time for each of the `units` that a call does."""

    def measure() -> float:
        if warm:  # the calls before it have emptied the caches
            call()
        start = time.thread_time()
        call()
        return (time.thread_time() - start) * 1e6 / units

    return measure


def medians(measurements: Mapping[Key, Measurement], rounds: int) -> dict[Key, float]:
    taken = [{key: measure() for key, measure in measurements.items()} for _ in range(rounds)]
    return {key: statistics.median(values[key] for values in taken) for key in measurements}
