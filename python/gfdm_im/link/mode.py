"""What a frame's header says about how its payload is sent."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import _checks
from .._config import Config
from ..coding import code
from ..schemes import scheme
from ..schemes.scheme import Scheme

__all__ = ["Mode"]

MAX_GROUP_SIZE = 16
UNCODED = "none"
_TR_STC = "tr-stc"
_CODES = (UNCODED, *code.CODES)
_GROUP = re.compile(r"([0-9]{1,4}):([0-9]{1,4})")


class Vocabulary(NamedTuple):
    """The names that a header can carry. A name's place is its number on the air."""

    schemes: tuple[str, ...]
    modulations: tuple[str, ...]
    codes: tuple[str, ...]

    def numbers(self, mode: "Mode") -> list[int]:
        names = mode.scheme, mode.modulation, mode.code
        return [known.index(name) for known, name in zip(self, names, strict=True)]

    def names(self, numbers: Sequence[int]) -> tuple[str, str, str]:
        """Raises IndexError for a number that has no name."""
        return self.schemes[numbers[0]], self.modulations[numbers[1]], self.codes[numbers[2]]


VERSION_1 = Vocabulary(
    ("plain", "im", "dmim", "ssk", "sm", "qsm", "sfim", "sfdmim", "qsfim", "qsfdmim"),
    ("bpsk", "4qam", "8qam", "16qam", "64qam", "4qam-ring"),
    (UNCODED, "conv-1/3", "conv-1/2", "conv-2/3", "conv-3/4"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Mode(Config):
    """A scheme, a modulation and a code. It may change from frame to frame.

    scheme: one of Scheme's names, or "tr-stc", which is "plain" with stc=True.
    code: "none", or one of Code's names.
    stc: carry plain, im or dmim over the first two antennas with TR-STC.
    group_size, group_active: as in Scheme, with groups of at most 16.

    As text, a mode reads "qsm 16qam conv-3/4" or "im 4qam none stc 8:3".
    """

    scheme: str = "sm"
    modulation: str = "4qam"
    code: str = "conv-1/2"
    stc: bool = False
    group_size: int = 4
    group_active: int = 2

    def __post_init__(self) -> None:
        name = _checks.choice("scheme", self.scheme, [*scheme.SCHEMES, _TR_STC])
        self._set(
            scheme="plain" if name == _TR_STC else name,
            stc=bool(self.stc) or name == _TR_STC,
            code=_checks.choice("code", UNCODED if self.code is None else self.code, _CODES),
        )
        switches = scheme.SCHEMES[self.scheme]
        if self.stc and switches.spatial:
            raise ValueError(f"TR-STC carries plain, im or dmim, not {name}. Leave out stc")
        if not isinstance(self.modulation, str):
            raise TypeError(
                f"a header can only name a modulation, such as '16qam', not {self.modulation!r}"
            )
        # What a scheme ignores takes its default, so that modes that send the same are equal.
        if name == "ssk":
            self._set(modulation=Mode.modulation)
        if switches.index:
            _checks.whole("a frame's group_size", self.group_size, 2, MAX_GROUP_SIZE)
        else:
            self._set(group_size=Mode.group_size, group_active=Mode.group_active)
        checked = self._scheme(self.min_tx)
        self._set(
            modulation=checked.modulation,
            group_size=checked.group_size,
            group_active=checked.group_active,
        )

    @classmethod
    def parse(cls, text: str) -> "Mode":
        """The inverse of str(): scheme, modulation and code, of which the last may be left out."""
        _checks.instance("a mode's text", text, str)
        names: list[Any] = []
        options: dict[str, Any] = {}
        for word in text.split():
            if word.lower() == "stc":
                options["stc"] = True
            elif group := _GROUP.fullmatch(word):
                options["group_size"], options["group_active"] = map(int, group.groups())
            else:
                names.append(word)
        if not 1 <= len(names) <= 3:
            raise ValueError(
                f"{text!r} is no mode. Write scheme, modulation and code, as in 'qsm 4qam conv-1/2'"
            )
        return cls(*names, **options)

    def __str__(self) -> str:
        words = [self.scheme, self.modulation, self.code] + ["stc"] * self.stc
        if (self.group_size, self.group_active) != (Mode.group_size, Mode.group_active):
            words.append(f"{self.group_size}:{self.group_active}")
        return " ".join(words)

    @property
    def min_tx(self) -> int:
        """The fewest transmit antennas that the mode makes use of."""
        return 2 if self.stc or scheme.SCHEMES[self.scheme].spatial else 1

    def _scheme(self, tx: int) -> Scheme:
        """The mapper on a transmitter with `tx` antennas, without those that stay silent."""
        tx = tx if scheme.SCHEMES[self.scheme].spatial else 1
        return Scheme(self.scheme, tx, self.modulation, self.group_size, self.group_active)
