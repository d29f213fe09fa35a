"""Exact ML over a whole block."""

from .scheme import Scheme
from .waveform import Waveform


class Exhaustive:
    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        raise NotImplementedError("exhaustive ML is not built yet")
