"""The mutual information of a codebook and of its bits, beside the channel's capacity."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ...channels.fading import complex_normal, guarded
from ...channels.snr import noise_variance
from ..link_trial import LinkTrial
from ..results import Row
from .link import labels, listed_words, sweep

Array = NDArray[Any]

MAX_BITS = 16
MAX_DRAWS = 10**7
_KEYS = ("codebook", "bits", "capacity")
_CHUNK = 1 << 20


def mutual_information(
    trial: LinkTrial, snr_db: Any, seed: int = 0, draws: int = 4000
) -> list[Row]:
    """A row for each SNR, in bits for each active position: bit/s/Hz before prefix and guard.

    "codebook": between a group's equally likely words and what arrives.
    "bits": the sum of that for each bit alone, which limits a code after one pass of detection.
    "capacity": log2 det(I + H Hᴴ / (T N0)), for T antennas that send and do not know the channel.
    They are means over the same draws, with standard errors "codebook_error" and so on. A position
    meets the channel at the centre of its subcarrier, as in OFDM. Detector and code play no part.
    """
    words, snrs = listed_words(trial, "mutual information", MAX_BITS), sweep(snr_db)
    draws = _checks.whole("draws", draws, 2, MAX_DRAWS)
    rng = np.random.default_rng(_checks.whole("seed", seed, 0, 1 << 128))
    count, antennas, u = words.shape
    step = max(1, _CHUNK // (trial.rx * max(count * u, trial.scheme.tx * trial.fading.tap_count)))
    sums = np.zeros((2, len(snrs), len(_KEYS)))
    for start in range(0, draws, step):
        channels = _channels(trial, rng, min(step, draws - start))[..., :antennas]
        found = _samples(words, channels, rng, [noise_variance(snr) for snr in snrs]) / u
        sums += found.sum(axis=2), np.square(found).sum(axis=2)
    means = sums[0] / draws
    errors = np.sqrt(np.maximum(sums[1] / draws - means**2, 0) / (draws - 1))
    names = [*_KEYS, *(f"{key}_error" for key in _KEYS)]
    table = np.hstack([means.clip(0), errors]).tolist()
    return [
        {"snr_db": snr} | dict(zip(names, row, strict=True))
        for snr, row in zip(snrs, table, strict=True)
    ]


def _channels(trial: LinkTrial, rng: np.random.Generator, count: int) -> Array:
    """[count, u, rx, tx]: what the positions of a random group meet."""
    w, places = trial.waveform, trial.scheme._places(trial.waveform)
    taps = guarded(trial.fading).draw(rng, count, trial.rx, trial.scheme.tx)
    frequencies = places[rng.integers(len(places), size=count)] % w.subcarriers / w.subcarriers
    steering = np.exp(-2j * np.pi * frequencies[..., None] * np.arange(taps.shape[-1]))
    return np.einsum("crtl,cjl->cjrt", taps, steering) * np.linalg.norm(w.pulse)


def _samples(words: Array, channels: Array, rng: np.random.Generator, noises: list[float]) -> Array:
    """[SNRs, keys, draws], in bits for each group."""
    count, bits = len(channels), labels(len(words))
    sent, draw = rng.integers(len(words), size=count), np.arange(count)
    heard = (channels @ words.T).reshape(count, -1, len(words))
    apart = heard[draw, :, sent][..., None] - heard
    noise = complex_normal(rng, count, 1, heard.shape[1]) / np.sqrt(2)
    distances, crosses = np.sum(np.abs(apart) ** 2, axis=1), 2 * (noise.conj() @ apart)[:, 0].real
    gains = np.linalg.svd(channels, compute_uv=False) ** 2 / words.shape[1]
    width, sides = bits.shape[1], np.hstack([1.0 - bits, bits])
    found = []
    for noise_var in noises:
        # Likelihoods over that of the word sent, which none can exceed by more than exp(|noise|²).
        ratios = np.exp(-distances / noise_var - crosses / np.sqrt(noise_var))
        total = ratios.sum(axis=1)
        agreeing = np.take_along_axis(ratios @ sides, bits[sent] * width + np.arange(width), 1)
        lost = np.log2(total), np.log2(total[:, None] / agreeing).sum(axis=1)
        capacity = np.log2(1 + gains / noise_var).sum(axis=(1, 2))
        found.append([width - lost[0], width - lost[1], capacity])
    return np.array(found)
