"""What the receiver's counts and its last frames say about a link that does not work well."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from statistics import median, median_high
from typing import Any

from .counters import Counters
from .reading import Figures, decibels

_RECENT = 16  # frames
_WEAK_DB = -90  # below one step of a 16-bit converter
_NOTABLE_SHARE = 1e-3  # of the samples
_DEAD_DB = 20  # below the best antenna. Fading over a whole band is seldom that deep.
_NOTABLE_RISE_DB = 3
# The median condition number of n antennas in rich scattering is about 10 dB for two and 19 dB for
# four. These put the limit 9 to 11 dB above.
_CONDITION_DB, _CONDITION_DB_PER_DOUBLING = 8, 11
_FAST_CHANGE = 0.1  # of the channel from one training to the next, over the signal


class Health:
    """The last frames' figures. Any thread may ask while one adds to them."""

    def __init__(self, subcarriers: int) -> None:
        self._subcarriers = subcarriers
        self._recent: deque[Figures] = deque(maxlen=_RECENT)

    def note(self, figures: Figures) -> None:
        self._recent.append(figures)

    def summary(self) -> dict[str, Any]:
        """For Counters."""
        if not (recent := list(self._recent)):
            return {}
        return {
            "interference_db": decibels(median_high(r.noise_rise for r in recent)),
            "evm_db": decibels(median(r.evm for r in recent)),
            "condition_db": decibels(median(r.condition for r in recent)),
        }

    @property
    def snr_db(self) -> float | None:
        return decibels(self._recent[-1].snr) if self._recent else None

    def findings(self, is_failing: bool) -> Iterator[str]:
        if not (recent := list(self._recent)):
            return
        last = recent[-1]
        recent = [r for r in recent if len(r.senders) == len(last.senders)]
        dead = [
            *_dead("receive", _medians(recent, lambda r: r.levels)),
            *_dead("transmit", _medians(recent, lambda r: r.senders)),
        ]
        yield from dead
        typical = sorted(recent, key=lambda r: r.noise_rise)[len(recent) // 2]
        if decibels(typical.noise_rise) > _NOTABLE_RISE_DB:
            yield self._interferer(typical)
        streams = min(len(last.levels), len(last.senders))
        condition_db = decibels(median(r.condition for r in recent))
        limit_db = _CONDITION_DB + _CONDITION_DB_PER_DOUBLING * math.log2(streams)
        if condition_db > limit_db and not dead:
            yield (
                f"the channel's condition number is {condition_db:.0f} dB, so the antennas can "
                "hardly be told apart, as on a line of sight: use tr-stc, or space or "
                "cross-polarise the antennas"
            )
        if is_failing and median(r.channel_change for r in recent) > _FAST_CHANGE:
            yield "the channel changes fast between trainings: send denser ones, or sample faster"

    def _interferer(self, r: Figures) -> str:
        rise = f"the noise by {decibels(r.noise_rise):.0f} dB"
        place = f"subcarrier {r.frequency * self._subcarriers:+.1f}"
        if r.pulses > max(r.tones, r.colour):
            return f"pulses of interference raise {rise}"
        if r.tones > r.colour:
            return f"interference from a tone at {place} raises {rise}"
        if r.is_narrow:
            return f"interference near {place} raises {rise}: try another frequency"
        return f"wideband interference or distortion raises {rise}"


def _medians(recent: list[Figures], powers: Callable[[Figures], list[float]]) -> list[float]:
    return [decibels(median(each)) for each in zip(*map(powers, recent), strict=True)]


def _dead(kind: str, levels_db: Sequence[float]) -> Iterator[str]:
    for antenna, level_db in enumerate(levels_db):
        if (below := max(levels_db) - level_db) > _DEAD_DB:
            yield (
                f"{kind} antenna {antenna} seems dead, {below:.0f} dB below the best: check its "
                "cable and gain"
            )


def diagnose(counters: Counters, health: Health, refusal: str) -> str:
    """One line on what the receiver saw. `refusal` is why a frame was last unsupported."""
    c = counters
    if not c.samples:
        return "no samples arrived"
    findings = [*_tally(c), *_samples(c)]
    if c.unsupported:
        findings.append(f"{c.unsupported} frames cannot be read: {refusal}")
    causes = list(health.findings(is_failing=c.failed > 0))
    if c.failed:
        snr_db = health.snr_db
        level = "" if snr_db is None else f", the last at an SNR of {snr_db:.1f} dB"
        check = "" if c.good else ", or check that both ends have the same waveform"
        findings.append(
            f"{c.failed} frames had valid headers but bad payloads{level}: raise the SNR, use a "
            f"stronger mode{check}"
        )
    if c.bad_headers:
        cause = "weak or disturbed" if c.good else "too weak, or the waveforms differ"
        findings.append(f"{c.bad_headers} preambles without valid headers: the signal is {cause}")
    if c.hurried and c.failed:
        findings.append(
            f"{c.hurried} frames got fewer retries, as the receiver was falling behind: use more "
            "threads or a lower sample rate"
        )
    if not (c.seen or c.bad_headers):
        findings.append(
            f"no signal in {c.samples} samples"
            if c.power_db < _WEAK_DB
            else f"no preamble in {c.samples} samples at {c.power_db:.0f} dB of full scale: only "
            "noise, or another frequency, sample rate, waveform or number of antennas"
        )
    if health.snr_db is None:
        causes += _dead("receive", c.levels_db)
    return "; ".join(findings + causes)


def _tally(c: Counters) -> Iterator[str]:
    # A frame whose header failed is among the missing too, unless it came first or last.
    if c.good:
        yield f"{c.good} of {c.seen + max(c.missing, c.bad_headers)} frames decoded"
    if c.missing:
        gaps = f", with {c.gaps} gaps in the stream" if c.gaps else ""
        yield f"{c.missing} frames are missing by their sequence numbers{gaps}"


def _samples(c: Counters) -> Iterator[str]:
    total = c.samples * len(c.levels_db)
    if c.invalid > _NOTABLE_SHARE * total:
        yield f"{c.invalid} samples are NaN or infinite: check the sample format"
    if c.clipped > _NOTABLE_SHARE * total:
        yield f"{c.clipped / total:.1%} of the samples are clipped: lower the gain"
