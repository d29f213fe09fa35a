"""What both ends of a link agree on."""

from dataclasses import dataclass, field

from . import _checks
from ._config import Config
from .channels.channel import MAX_RX
from .schemes.scheme import Scheme
from .waveform.waveform import Waveform

__all__ = ["LinkConfig"]


@dataclass(frozen=True, eq=False, repr=False)
class LinkConfig(Config):
    """A waveform, a scheme and the receive antennas: the one variable that the blocks share.

    rx defaults to the scheme's tx.
    """

    waveform: Waveform = field(default_factory=Waveform)
    scheme: Scheme = field(default_factory=Scheme)
    rx: int = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        _checks.instance("scheme", self.scheme, Scheme)
        self.scheme.groups_per_block(self.waveform)
        self._set(rx=self.tx if self.rx is None else _checks.whole("rx", self.rx, 1, MAX_RX))

    @property
    def tx(self) -> int:
        return self.scheme.tx

    @property
    def bits_per_block(self) -> int:
        return self.scheme.bits_per_block(self.waveform)
