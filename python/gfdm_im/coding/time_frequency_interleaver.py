"""The time-frequency interleaver of Linsalata and Magarini, Fig. 1."""

from .. import _checks
from ..waveform.waveform import Waveform
from .permutation import Permutation

__all__ = ["TimeFrequencyInterleaver"]


class TimeFrequencyInterleaver(Permutation):
    """[..., active positions] <-> [..., N]: writes symbols across the subcarriers first.

    With A active subcarriers, symbol i goes to the (i mod A)-th of them, in subsymbol i // A.
    Scheme("plain").map places its symbols in the same way.

    by_subcarrier: read the grid out as the paper does, with subsymbol m of subcarrier k at
        k*M + m. gr-gfdm's modulator takes that order; Waveform.modulate takes m*K + k.
    """

    def __init__(self, waveform: Waveform, by_subcarrier: bool = False) -> None:
        _checks.instance("waveform", waveform, Waveform)
        places = waveform.active_positions
        if by_subcarrier:
            subsymbol, subcarrier = divmod(places, waveform.subcarriers)
            places = subcarrier * waveform.subsymbols + subsymbol
        super().__init__(places, waveform.positions)
