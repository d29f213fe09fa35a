"""The L x u block interleaver of Öztürk, Basar and Çırpan (2017)."""

from .. import _checks
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .permutation import Permutation

__all__ = ["BlockInterleaver"]


class BlockInterleaver(Permutation):
    """[..., active positions] <-> [..., N]: element j of group l is at active position j*L + l.

    Scheme.map does this step itself unless it is told not to.
    """

    def __init__(self, waveform: Waveform, scheme: Scheme) -> None:
        _checks.instance("scheme", scheme, Scheme)
        super().__init__(scheme._places(waveform), waveform.positions)
