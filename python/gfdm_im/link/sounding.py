"""What a frame tells about the link, for choosing the next frame's mode."""

from typing import NamedTuple

from .._checks import Samples
from .mode import Mode

TYPICAL_LENGTH = 1500  # a shorter payload may be followed by one of these


class Sounding(NamedTuple):
    """Taps are [rx, tx, taps], for symbols of unit energy in white noise."""

    taps: Samples
    noise_var: float
    snr_db: float
    length: int  # of the frames to choose for, in bytes
    version: int  # that the choice must stay within
    channel_change: float = 0.0  # from one training to the next, as a power over the signal's
    phase_change: float = 0.0  # a training's variance about its neighbours' line, in rad²
    spacing: int = 0  # samples from one training to the next


class Choice(NamedTuple):
    mode: Mode
    loss: float  # the share of frames expected to fail
