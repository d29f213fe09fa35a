"""The list search, and the soft detection of spatial multiplexing, with dense matrices."""

import numpy as np

from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .fim import codebook, group_order
from .modem import Matrix, system_matrix


def list_search(
    waveform: Waveform, scheme: Scheme, taps: Matrix, y: Matrix, noise_var: float, size: int
) -> Matrix:
    """The bits of a block [R, N], keeping `size` paths for each subcarrier.

    For schemes with one position to a group, and subcarriers that do not interfere. The metric
    |y - Hd|² is |R(d - x̂)|² - λ|d|² plus a constant, where RᴴR = HᴴH + λI and x̂ is the MMSE
    estimate. R is triangular, so the subsymbols can be decided from the last to the first.
    """
    bits, words = codebook(scheme)
    order, system = group_order(waveform, scheme), system_matrix(waveform, taps)
    T, K, M = scheme.tx, len(waveform.active_subcarriers), waveform.subsymbols
    regulariser = noise_var * T
    decided = np.zeros((M, K), int)
    for k in range(K):
        H = system[:, order[k::K].ravel()]
        gram = H.conj().T @ H + regulariser * np.eye(M * T)
        estimate = np.linalg.solve(gram, H.conj().T @ y.ravel())
        R = np.linalg.cholesky(gram).conj().T
        paths = np.zeros((1, 0), int)
        for m in reversed(range(M)):
            own = np.tile(np.arange(len(words)), len(paths))
            paths = np.column_stack([own, paths.repeat(len(words), axis=0)])
            d, rest = words[paths].reshape(len(paths), -1), slice(m * T, None)
            distances = np.abs(np.einsum("ij,pj->pi", R[rest, rest], d - estimate[rest])) ** 2
            metrics = np.sum(distances - regulariser * np.abs(d) ** 2, axis=1)
            paths = paths[np.argsort(metrics)[:size]]
        decided[:, k] = paths[0]
    return bits[decided.ravel()].ravel()


def stream_llrs(scheme: Scheme, H: Matrix, y: Matrix, noise_var: float, rounds: int) -> Matrix:
    """Max-log LLRs of smx for y = Hd + noise, with H [n, R, T] and y [n, R].

    Without rounds it is unbiased MMSE. Each round is one of expectation propagation, damped
    and floored as in the kernel.
    """
    points, T = scheme.points[0], scheme.tx
    step = 0.8 if T <= 2 else 0.6
    P = np.einsum("nrt,nru->ntu", H.conj(), H) / noise_var
    b = np.einsum("nrt,nr->nt", H.conj(), y) / noise_var
    precision, shift = np.full(b.shape, float(T)), np.zeros_like(b)
    for _ in range(rounds + 1):
        covariance = np.linalg.inv(P + precision[..., None] * np.eye(T))
        variance = np.einsum("ntt->nt", covariance).real
        mean = np.einsum("ntu,nu->nt", covariance, b + shift)
        square, linear = 1 / variance - precision, mean / variance - shift
        metrics = square[..., None] * np.abs(points) ** 2
        metrics -= 2 * (linear[..., None] * points.conj()).real
        weights = np.exp(metrics.min(axis=-1, keepdims=True) - metrics)
        weights /= weights.sum(axis=-1, keepdims=True)
        found = np.sum(weights * points, axis=-1)
        spread = np.sum(weights * np.abs(points - found[..., None]) ** 2, axis=-1)
        variance = (1 - step) * variance + step * (spread + (1 - step) * np.abs(found - mean) ** 2)
        mean = mean + step * (found - mean)
        precision = np.maximum(1 / variance - square, np.maximum(precision, 1e-3 * square))
        shift = mean * (precision + square) - linear
    labels = np.arange(len(points)) >> np.arange(scheme.bits_per_group // T)[::-1, None] & 1
    llrs = [metrics[..., bit == 0].min(-1) - metrics[..., bit == 1].min(-1) for bit in labels]
    return np.stack(llrs, axis=-1).reshape(len(y), -1)
