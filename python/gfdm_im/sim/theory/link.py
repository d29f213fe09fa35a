"""What the bound and the mutual information both need of a link."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks, _text
from ...channels.snr import noise_variance
from ..link_trial import LinkTrial


def listed_words(trial: LinkTrial, what: str, most_bits: int) -> NDArray[np.complex128]:
    """[words, antennas that send, positions], of a link that the theory describes."""
    _checks.instance("trial", trial, LinkTrial)
    w, scheme, taps = trial.waveform, trial.scheme, trial.fading.tap_count
    if trial.stc:
        raise ValueError(f"{what} does not cover TR-STC. Leave stc out")
    if trial.csi_error is not None:
        raise ValueError(f"{what} needs perfect channel knowledge. Leave csi_error out")
    if taps - 1 > w.cp - w.window:
        raise ValueError(
            f"{what} needs a prefix that covers the channel's {taps} taps. Raise cp to "
            f"{taps - 1 + w.window}"
        )
    if scheme.bits_per_group > most_bits:
        raise ValueError(
            f"the codebook is too large to search: it has 2^{scheme.bits_per_group} words, and "
            f"the limit for {what} is 2^{most_bits}. Use fewer antennas or points"
        )
    return scheme.words()[:, : scheme._antennas].astype(complex)


def labels(words: int) -> NDArray[Any]:
    """[words, bits]: each word's bits, in any order."""
    return np.arange(words)[:, None] >> np.arange(words.bit_length() - 1) & 1


def sweep(snr_db: Any) -> list[float]:
    """The SNRs of a sweep, a number, a list or an array."""
    snrs = _text.sweep(snr_db.tolist() if isinstance(snr_db, np.ndarray) else snr_db)
    for snr in snrs:
        noise_variance(snr)  # which checks the range
    return snrs
