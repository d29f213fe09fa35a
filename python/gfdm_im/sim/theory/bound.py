"""The union bound on the bit error rate of a codebook under ML, in Rayleigh fading.

Two words that differ by D [antennas, positions] lie a squared distance d apart at the receiver. It
is a quadratic form in the paths' Gaussian gains, so E exp(-s d) = 1 / prod(1 + s λ) over its
eigenvalues λ. Craig's form of the Gaussian tail then gives the pair's exact error probability:

    P = 1/π ∫ E exp(-d / (4 N0 sin²θ)) dθ, from 0 to π/2.

The eigenvalues hold the correlation between a group's positions and that between antennas. They
depend on D only through Dᴴ R D, with R the transmit correlation, so most pairs share them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.fading import Fading, guarded
from ..link_trial import LinkTrial
from .link import labels, listed_words, sweep

Array = NDArray[Any]

MAX_BITS = 12  # 8 million pairs of words
MAX_EIGENVALUES = 1 << 23  # about half a minute
MAX_SPECTRUM_VALUES = 1 << 26
_WHAT = "the union bound"
_NEGLIGIBLE = 1e-9  # of the largest power. Leaving an eigenvalue out only raises the bound
_SAME = 1e-6  # the words have single precision
_CHUNK = 1 << 20
_NODES = 64  # of the quadrature over θ
_STEP_DB, _REACH_DB = 2.5, 60  # the grid of s, and how far 1/sin²θ takes it past the SNRs


def union_bound(trial: LinkTrial, snr_db: Any) -> NDArray[np.float64]:
    """An upper bound on the link's bit error rate under ML detection, at each SNR. At most 1.

    It adds up every error within a group. Where groups interfere, as GFDM's do in a selective
    channel, that bounds a receiver that knows the other groups. The trial's detector plays no part.
    """
    words, snrs = listed_words(trial, _WHAT, MAX_BITS), np.array(sweep(snr_db))
    _require_rayleigh(trial.fading)
    if trial.code != "none":
        raise ValueError(f"{_WHAT} is that of an uncoded link. Leave the code out")
    fading, antennas = trial.fading, words.shape[1]
    mixing = fading.antenna_mixing(trial.scheme.tx)[:, :antennas]
    grams, weights = _pairs(mixing @ words)
    layouts = _layouts(trial)
    if len(grams) * sum(len(layout) for layout, _ in layouts) > MAX_EIGENVALUES:
        raise ValueError(
            f"the codebook is too large to search on this channel: {_WHAT} has {len(grams)} kinds "
            f"of error in each of {len(layouts)} kinds of group. Use fewer antennas or points, "
            "or a channel such as rayleigh or epa-taps"
        )
    receive = np.linalg.svd(fading.antenna_mixing(trial.rx), compute_uv=False).astype(float) ** 2
    grid_db = np.arange(snrs.min() - _STEP_DB, snrs.max() + _REACH_DB, _STEP_DB)
    parts = [
        _log_mean(_eigenvalues(layout, grams[some]), receive, share * weights[some], grid_db)
        for layout, share in layouts
        for some in _chunks(len(grams), layout.size)
    ]
    return np.minimum(_craig(grid_db, np.logaddexp.reduce(parts), snrs), 1)


def bound_label(trial: LinkTrial) -> str:
    """What union_bound is for this link, as a legend says it."""
    w = trial.waveform
    is_ofdm = w.subsymbols == 1 and not np.ptp(w.pulse)
    apart = is_ofdm or (w.is_orthogonal and trial.fading.tap_count == 1)
    return "union bound" if apart else "union bound, other groups known"


def _require_rayleigh(fading: Fading) -> None:
    if fading.is_fixed:
        reason = "does not fade"
    elif fading.line_of_sight is not None:
        reason = "has a line of sight"
    elif fading.paths is None or guarded(fading) is not fading:
        reason = "is known only by its draws, which need not be Gaussian"
    else:
        return
    raise ValueError(
        f"{_WHAT} holds for Rayleigh fading, and the channel {fading.title} {reason}. Use one "
        "such as rayleigh, epa-taps or tdl-a, without a K-factor"
    )


def _chunks(count: int, items_each: int) -> Iterator[slice]:
    step = max(1, _CHUNK // items_each)
    return (slice(start, start + step) for start in range(0, count, step))


def _probes(size: int) -> Array:
    """Two positive matrices in general position: what agrees under both is the same."""
    roots = np.random.default_rng(0).standard_normal((2, size, size, 2)).view(complex)[..., 0]
    return roots @ roots.conj().swapaxes(1, 2) / size


def _pairs(words: Array) -> tuple[Array, Array]:
    """The distinct Dᴴ D [n, u, u], and the share of bits that each puts wrong per unit of P."""
    count, flat, bits = len(words), words.reshape(len(words), -1), labels(len(words))
    turned = (words @ _probes(words.shape[2])[:, None]).reshape(2, count, -1)
    own = np.sum(turned * flat.conj(), axis=2).real
    found = []
    for some in _chunks(count, count):
        a, b = np.nonzero(np.arange(count)[some, None] > np.arange(count))
        cross = (turned[:, some] @ flat.conj().T).real[:, a, b]
        wrong = (bits[some] @ (1.0 - bits.T) + (1.0 - bits[some]) @ bits.T)[a, b]
        a += some.start
        keys = np.rint((own[:, a] + own[:, b] - 2 * cross) / _SAME).astype(np.int64)
        found.append(_merged((keys[0] << 32) + keys[1], a * count + b, wrong))
    _, pairs, wrong = _merged(*map(np.concatenate, zip(*found, strict=True)))
    if len(pairs) * words.shape[2] > MAX_EIGENVALUES:
        raise ValueError(
            f"the codebook is too large to search: {_WHAT} has {len(pairs)} kinds of error. Use "
            "fewer antennas or points"
        )
    differences = words[pairs // count] - words[pairs % count]
    return differences.conj().swapaxes(1, 2) @ differences, 2 * wrong / bits.size


def _merged(keys: Array, examples: Array, weights: Array) -> tuple[Array, Array, Array]:
    distinct, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    return distinct, examples[first], np.bincount(kind, weights)


def _layouts(trial: LinkTrial) -> list[tuple[Array, float]]:
    """For each kind of group: W [rank, rank, u, u], and the share of the groups that are like it.

    W[a, b, j, k] is the correlation between what position j puts on dimension a of the received
    block and what position k puts on dimension b.
    """
    w, places = trial.waveform, trial.scheme._places(trial.waveform)
    N, u = w.positions, places.shape[1]
    pulse = np.fft.fft(w.pulse, norm="ortho")
    support = np.flatnonzero(np.abs(pulse) ** 2 > _NEGLIGIBLE * np.abs(pulse).max() ** 2)
    responses = np.fft.fft(np.asarray(trial.fading.paths, float), N).T
    if places.size * min(N, u * len(support)) * responses.shape[1] > MAX_SPECTRUM_VALUES:
        raise ValueError(f"the block is too large for {_WHAT}. Use fewer subcarriers")
    probes, kinds = _probes(u), dict[bytes, tuple[Array, float]]()
    for subsymbols, subcarriers in zip(*np.divmod(places, w.subcarriers), strict=True):
        own_bins = (support + subcarriers[:, None] * w.subsymbols) % N
        bins, where = np.unique(own_bins, return_inverse=True)
        spectra = np.zeros((len(bins), u), complex)
        turns = np.outer(subsymbols, support) / w.subsymbols
        spectra[where.reshape(u, -1), np.arange(u)[:, None]] = pulse[support] * np.exp(
            -2j * np.pi * turns
        )
        heard = (spectra[:, :, None] * responses[bins, None]).reshape(len(bins), -1)
        _, gains, rows = np.linalg.svd(heard, full_matrices=False)
        rank = max(1, np.count_nonzero(gains**2 > _NEGLIGIBLE * gains[0] ** 2))
        reduced = (gains[:rank, None] * rows[:rank]).reshape(rank, u, -1)
        layout = np.einsum("ajp,bkp->abjk", reduced.conj(), reduced)
        key = np.rint(_eigenvalues(layout, probes) / _SAME).astype(np.int64).tobytes()
        kinds[key] = layout, kinds.get(key, (layout, 0))[1] + 1 / len(places)
    return list(kinds.values())


def _eigenvalues(layout: Array, grams: Array) -> Array:
    """[n, rank], at one receive antenna."""
    values = np.linalg.eigvalsh(np.tensordot(grams, layout, ([1, 2], [2, 3])))
    return np.where(values > _NEGLIGIBLE * values[:, -1:], values, 0)


def _log_mean(values: Array, receive: Array, weights: Array, grid_db: Array) -> Array:
    """ln of the weighted sum of E exp(-s d), with 4 s on the grid."""
    from scipy.special import logsumexp

    gains, repeats = np.unique(receive, return_counts=True)
    values = values[:, values.any(axis=0)]
    return np.array(
        [
            logsumexp(-np.log1p(values[..., None] * (s * gains)).sum(axis=1) @ repeats, b=weights)
            for s in 10 ** (grid_db / 10) / 4
        ]
    )


def _craig(grid_db: Array, logs: Array, snrs_db: Array) -> NDArray[np.float64]:
    from scipy.interpolate import CubicSpline

    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    at_db = snrs_db[:, None] - 20 * np.log10(np.sin(np.pi / 4 * (nodes + 1)))
    return np.exp(CubicSpline(grid_db, logs)(np.minimum(at_db, grid_db[-1]))) @ weights / 4
