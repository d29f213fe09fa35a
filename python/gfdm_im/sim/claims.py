"""What a paper says about two curves, beside what was measured."""

import math
from dataclasses import dataclass
from typing import Any

from .. import _checks, _text
from .curves import Estimate
from .results import Row, estimate_fields

# How the papers' words are read, as a gain in dB.
WORDS = {
    "better": (0.0, math.inf),
    "slightly better": (0.0, 3.0),
    "similar": (-1.0, 1.0),
}
_TOO_ROUGH_DB = 3.0  # an interval that reaches further from its value would agree with anything


@dataclass(frozen=True)
class Claim:
    """Curve `of` needs less SNR than curve `over` for the rate `at`.

    paper: how much less in dB, as a range (low, high) or one of WORDS. None if no paper says.
    """

    of: str
    over: str
    at: float
    paper: tuple[float, float] | str | None = None
    note: str = ""

    @staticmethod
    def read_paper(value: Any) -> tuple[float, float] | str:
        if isinstance(value, str) and value.strip()[:1].isalpha():
            return _checks.choice("paper", value, WORDS)
        bounds = [_text.number(part) for part in (value if isinstance(value, list) else [value])]
        if len(bounds) not in (1, 2):
            raise ValueError("paper must be a gain in dB, a range [low, high], or words")
        return min(bounds), max(bounds)

    @property
    def paper_text(self) -> str:
        if not isinstance(self.paper, tuple):
            return self.paper or ""
        return " to ".join(f"{bound:g}" for bound in sorted(set(self.paper))) + " dB"

    def verdict(self, gain: Estimate | None) -> str:
        """The paper read its number off a plot of its own random run, so it gets some slack."""
        if gain is None:
            return "not reached"
        if self.paper is None:
            return ""
        if isinstance(self.paper, str):
            low, high = WORDS[self.paper]
            decided = low <= gain.low and gain.high <= high
        else:
            low, high = self.paper
            slack = min(1.0, max(0.25, abs(low) / 4))
            low, high = low - slack, high + slack
            decided = max(gain.value - gain.low, gain.high - gain.value) < _TOO_ROUGH_DB
        if gain.high < low or gain.low > high:
            return "differs"
        return "agrees" if decided else "undecided"

    def row(self, gain: Estimate | None) -> Row:
        return {
            "claim": f"{self.of} over {self.over}",
            "at": self.at,
            "paper": self.paper_text,
            "ours": f"{gain} dB" if gain else "",
            "verdict": self.verdict(gain),
            "note": self.note,
        } | estimate_fields(gain, "gain_db")
