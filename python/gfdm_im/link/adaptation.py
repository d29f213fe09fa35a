"""Recommends a mode for the channel that a frame came through.

Each frame version has its own way to predict a mode's loss: `probing` for version 1 and
`information` for version 2. What an estimate cannot show is learnt here, as a margin, from the
frames that fail.
"""

from typing import Protocol

from .demodulator import Demodulator
from .frame import Format
from .information import Predictor
from .mode import Mode
from .probing import Prober
from .sounding import Choice, Sounding

_STEP_DB, _WEAR_DB, _LEAST_DB, _MOST_DB = 0.15, 0.01, -0.7, 30  # of the margin
_MOST_STEPS = 6
_REMEMBERED = 4  # recommendations; frames under way may still follow the one before the last


class _Chooser(Protocol):
    def choose(self, sounding: Sounding) -> Choice: ...


class Adviser:
    """Several threads may use one at once."""

    def __init__(self, form: Format, demodulator: Demodulator) -> None:
        self._choosers: dict[int, _Chooser] = {
            1: Prober(form, demodulator),
            2: Predictor(form, demodulator),
        }
        self._recent: tuple[Choice, ...] = ()  # the latest first
        self._last: tuple[Sounding, Mode] | None = None
        self._margin_db = 0.0
        self._failures = 0  # in a row

    def learn(self, mode: Mode, is_good: bool) -> None:
        """Move the margin until the recommended mode fails as often as predicted.

        Good frames also wear it down, so that a faster mode is tried again in time.
        """
        change = -_WEAR_DB * is_good
        if followed := next((choice for choice in self._recent if choice.mode == mode), None):
            self._failures = 0 if is_good else min(self._failures + 1, _MOST_STEPS)
            change += _STEP_DB * max(self._failures, 1) * ((not is_good) - followed.loss)
        # A large margin stands for a floor that is not noise, and there a decibel means less.
        change *= max(self._margin_db / 2, 1)
        self._margin_db = min(max(self._margin_db + change, _LEAST_DB), _MOST_DB)

    def recommend(self, sounding: Sounding) -> Mode:
        if (last := self._last) and last[0] is sounding:  # each packet of a frame may ask
            return last[1]
        margin_db = self._margin_db
        choice = self._choosers[sounding.version].choose(
            sounding._replace(
                noise_var=sounding.noise_var * 10 ** (margin_db / 10),
                snr_db=sounding.snr_db - margin_db,
            )
        )
        others = (before for before in self._recent if before.mode != choice.mode)
        self._recent, self._last = (choice, *others)[:_REMEMBERED], (sounding, choice.mode)
        return choice.mode
