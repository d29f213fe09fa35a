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
VERDICTS = ("agrees", "close", "no difference measured", "undecided", "differs", "not reached")
_ANY = (-math.inf, math.inf)
_ROUNDING_DB = 0.05  # papers print tenths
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

    @property
    def _allowed(self) -> tuple[float, float]:
        return WORDS[self.paper] if isinstance(self.paper, str) else self.paper or _ANY

    def distance(self, gain: Estimate | None) -> float | None:
        """Our gain less the paper's, or less the nearest gain that its range or words allow."""
        if gain is None or self.paper is None:
            return None
        low, high = self._allowed
        return gain.value - min(max(gain.value, low), high)

    def verdict(self, gain: Estimate | None) -> str:
        """One of VERDICTS, or nothing if no paper makes the claim."""
        if gain is None:
            return "not reached"
        if self.paper is None:
            return ""
        low, high = self._allowed
        is_rough = max(gain.value - gain.low, gain.high - gain.value) >= _TOO_ROUGH_DB
        if isinstance(self.paper, str):
            if low <= gain.low and gain.high <= high:
                return "agrees"
            if gain.high < low or gain.low > high:
                return "differs"
            is_nil = gain.low <= 0 <= gain.high and low == 0 and not is_rough
            return "no difference measured" if is_nil else "undecided"
        if gain.low <= high + _ROUNDING_DB and gain.high >= low - _ROUNDING_DB:
            return "undecided" if is_rough else "agrees"
        # The paper read its number off a plot of its own random run.
        slack = min(1.0, max(0.25, abs(low) / 4)) + _ROUNDING_DB
        return "close" if low - slack <= gain.value <= high + slack else "differs"

    def row(self, gain: Estimate | None) -> Row:
        distance = self.distance(gain)
        return {
            "claim": f"{self.of} over {self.over}",
            "at": self.at,
            "paper": self.paper_text,
            "ours": f"{gain} dB".replace("-0.0 ", "0.0 ") if gain else "",
            "distance": ""
            if distance is None
            else f"{round(distance, 1) + 0.0:+.1f} dB".replace("+0.0", "0.0"),
            "verdict": self.verdict(gain),
            "note": self.note,
            "distance_db": None if distance is None else round(distance, 3),
        } | estimate_fields(gain, "gain_db")
