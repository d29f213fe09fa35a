"""The one place where SNR, noise variance and Eb/N0 are converted."""

import math

from .. import _checks
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform

__all__ = ["ebn0_db"]


def noise_variance(snr_db: float | None) -> float:
    """N0 for an SNR of 1/N0. None and infinity mean no noise."""
    if snr_db is None or snr_db == math.inf:
        return 0.0
    return 10 ** (-_checks.real("snr_db", snr_db, -200, 1000) / 10)


def ebn0_db(snr_db: float, waveform: Waveform, scheme: Scheme, code_rate: float = 1.0) -> float:
    """Eb/N0 at each receive antenna, counting the energy of prefix and suffix and the code rate."""
    energy = len(waveform.active_positions) * waveform.block_samples / waveform.positions
    return snr_db + 10 * math.log10(energy / (scheme.bits_per_block(waveform) * code_rate))
