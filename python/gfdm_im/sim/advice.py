"""Ranks schemes and detectors from measurements, after Tables 17 to 20 of the FIM paper."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .checkpoint import Checkpoint
from .counts import Stop
from .curves import Estimate
from .engine import Sweep, simulate_across
from .link_trial import LinkTrial

__all__ = ["measure_links", "rank"]

CRITERIA = ("power", "rate", "computation")
# 3 dB, 0.5 bit/s/Hz and four times the time. Scores over less would magnify measuring noise.
_LEAST_SPANS = (3, 0.5, math.log(4))
_TIMED_SECONDS = 0.05


@dataclass(frozen=True)
class Candidate:
    """A link and what it costs.

    snr_db: for the target BER, or None if the sweep did not reach it.
    rate: message bit/s/Hz. seconds: the detector's CPU time per block, with a new channel each.
    """

    trial: LinkTrial
    snr_db: Estimate | None
    rate: float
    seconds: float

    def cost(self, criterion: str) -> float:
        """Lower is better. Times span decades, so they compare by ratio, as power does in dB."""
        if criterion == "power":
            return self.snr_db.value if self.snr_db else math.inf
        return -self.rate if criterion == "rate" else math.log(self.seconds)

    def beats(self, other: "Candidate") -> bool:
        """Whether it is better in something and worse in nothing."""
        margins = [other.cost(criterion) - self.cost(criterion) for criterion in CRITERIA]
        return min(margins) >= 0 and max(margins) > 0


def measure_links(
    trials: Sequence[LinkTrial],
    target: float = 1e-4,
    snr_db: Any = "-9:3:60",
    precision: float = 0.15,
    seed: int = 0,
    **options: Any,
) -> list[Candidate]:
    """Each link's SNR for the target BER, its rate and its CPU time on this machine.

    The options jobs, cluster and progress are those of simulate_all.
    """
    target = _checks.real("target", target, 1e-9, 0.4)
    stop = Stop(100, 200, max(1000, int(2 / target)), precision, floor=target)
    sweeps = [Sweep(trial, snr_db, stop, seed) for trial in trials]
    curves = simulate_across(sweeps, [target] * len(sweeps), Checkpoint(None), **options)
    return [
        Candidate(trial, curve.snr_at(target), trial.spectral_efficiency, _seconds_per_block(trial))
        for trial, curve in zip(trials, curves, strict=True)
    ]


def _seconds_per_block(trial: LinkTrial) -> float:
    """The best of several runs, since other work on the machine only ever adds time."""
    trial, rng = trial.replace(), np.random.default_rng(0)
    shape = 2 * -(-trial.batch // 2), trial.scheme.bits_per_block(trial.waveform)
    times: list[float] = []
    while len(times) < 3 or (sum(times) < _TIMED_SECONDS and len(times) < 20):
        y = trial.transmit(rng.integers(0, 2, shape, np.uint8), 15, [len(times)])
        start = time.thread_time()
        trial.detect(y)
        times.append(time.thread_time() - start)
    return max(min(times), 1e-9) / shape[0]


def rank(
    candidates: Sequence[Candidate], weights: Mapping[str, float]
) -> list[tuple[float, Candidate]]:
    """(score, candidate), best first, of those that reach the target.

    weights: how much "power", "rate" and "computation" matter. In each, the best candidate scores
    1 and the worst 0, or more if it is close behind. The score is their weighted mean. Ties go to
    the better one overall.
    """
    weights = {
        _checks.choice("criterion", name, CRITERIA): _checks.real(f"{name}'s weight", weight, 0)
        for name, weight in weights.items()
    }
    if not sum(weights.values()):
        raise ValueError(f"nothing has a weight. Name one or more of {', '.join(CRITERIA)}")
    usable = [candidate for candidate in candidates if candidate.snr_db]
    if not usable:
        return []
    costs = np.array([[each.cost(criterion) for criterion in CRITERIA] for each in usable])
    merits = 1 - (costs - costs.min(axis=0)) / np.maximum(np.ptp(costs, axis=0), _LEAST_SPANS)
    scores = np.average(merits, axis=1, weights=[weights.get(name, 0) for name in CRITERIA])
    order = np.lexsort((-merits.sum(axis=1), -scores.round(9)))
    return [(float(scores[index]), usable[index]) for index in order]
