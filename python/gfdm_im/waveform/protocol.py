"""What a pulse of your own must offer. `Waveform` takes it, or its registered name."""

from typing import Protocol

from numpy.typing import ArrayLike


class Pulse(Protocol):
    def __call__(self, subcarriers: int, subsymbols: int, rolloff: float, /) -> ArrayLike:
        """subcarriers * subsymbols taps, centred on sample 0. They are scaled to unit energy."""
