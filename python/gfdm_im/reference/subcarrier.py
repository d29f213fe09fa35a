"""The per-subcarrier receivers of Linsalata and Magarini, as matrices and brute force."""

import itertools

import numpy as np

from ..waveform.waveform import Waveform
from .modem import Matrix, circulant, receiver_matrix, transmitter_matrix


def every_label(bits: int) -> Matrix:
    """[2^bits, bits], counting up."""
    return np.array(list(itertools.product((0, 1), repeat=bits)), np.uint8)


def marginals(distances: Matrix, exact: bool) -> Matrix:
    """(10) and (13) to (16): each bit's LLR, from -ln f of the candidates in counting order."""
    total = np.logaddexp.reduce if exact else np.max
    ones = every_label(len(distances).bit_length() - 1).T == 1
    return np.array([total(-distances[one]) - total(-distances[~one]) for one in ones])


def subcarrier_model(
    waveform: Waveform, taps: Matrix, block: Matrix, q: int
) -> tuple[Matrix, Matrix, Matrix]:
    """Y_q and H_q of (5) and (6), and W_q's covariance over N0, stacked over receive antennas.

    taps are [rx, taps] and block is [rx, N].
    """
    own = slice(q, None, waveform.subcarriers)
    analysis = receiver_matrix(waveform, "zf")[own]  # (4), with its missing conjugate
    synthesis = transmitter_matrix(waveform)[:, own]  # (3)
    H = np.vstack([analysis @ circulant(h, waveform.positions) @ synthesis for h in taps])
    return (block @ analysis.T).ravel(), H, np.kron(np.eye(len(taps)), analysis @ analysis.conj().T)


def subcarrier_llrs(
    model: tuple[Matrix, Matrix, Matrix], points: Matrix, noise_var: float, method: str, exact: bool
) -> Matrix:
    """LLRs [M, bits of a symbol]. The paper's noise is white, as it is for an orthogonal pulse."""
    Y, H, covariance = model
    M = H.shape[1]
    if method == "approx-ml":  # section V
        own_gains = np.diagonal(H.reshape(-1, M, M), axis1=1, axis2=2)
        errors = Y.reshape(-1, M, 1) - own_gains[..., None] * points
        distances = np.sum(np.abs(errors) ** 2, axis=0) / (noise_var * covariance[0, 0].real)
        return np.array([marginals(row, exact) for row in distances])
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    Y, H = whiten @ Y, whiten @ H
    if method == "ml":  # (15)
        X = np.array(list(itertools.product(points, repeat=M)))
        return marginals(np.sum(np.abs(Y - X @ H.T) ** 2, axis=1) / noise_var, exact).reshape(M, -1)
    inverse = np.linalg.inv(H.conj().T @ H + noise_var * np.eye(M))
    estimates = (inverse @ H.conj().T @ Y)[:, None]  # (7)
    variances = noise_var * np.diag(inverse).real[:, None]
    # (11), with the estimate's bias put in. For QPSK the bias makes no difference to the LLRs.
    bias = 1 - variances
    distances = np.abs(estimates - bias * points) ** 2 / (bias * variances)
    return np.array([marginals(row, exact) for row in distances])
