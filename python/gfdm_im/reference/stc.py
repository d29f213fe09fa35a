"""TR-STC as matrices, after the TR-STC GFDMA paper of 2015 (doi:10.1186/s13638-015-0366-6).

Blocks have no prefix here. The paper leaves the antennas' power open: these equations send the
full power from each, so callers scale the taps.
"""

import numpy as np

from ..waveform.waveform import Waveform
from .modem import Matrix, receiver_matrix


def fourier_matrix(size: int) -> Matrix:
    """The unitary F."""
    n = np.arange(size)
    return np.exp(-2j * np.pi * np.outer(n, n) / size) / np.sqrt(size)


def encode(pair: Matrix) -> Matrix:
    """(5): blocks [2, N] -> [2 blocks, 2 antennas, N]."""
    F = fourier_matrix(pair.shape[-1])
    FH, X1, X2 = F.conj().T, F @ pair[0], F @ pair[1]
    return np.array([[FH @ X1, -FH @ X2.conj()], [FH @ X2, FH @ X1.conj()]])


def responses(taps: Matrix, size: int) -> Matrix:
    """The diagonals of H in (7) and (8), for taps [L, 2, taps]."""
    return taps @ fourier_matrix(size)[: taps.shape[-1]] * np.sqrt(size)


def equivalent_channel(taps: Matrix, size: int) -> Matrix:
    """Heq of (10)."""
    return np.diag(np.sum(np.abs(responses(taps, size)) ** 2, axis=(0, 1)))


def combine(pair: Matrix, taps: Matrix) -> Matrix:
    """(9) and (11): received blocks [2, L, N] -> the estimates of the sent ones, [2, N]."""
    N = pair.shape[-1]
    F = fourier_matrix(N)
    H1, H2 = responses(taps, N).swapaxes(0, 1)
    Y1, Y2 = pair @ F
    sums = [H1.conj() * Y1 + H2 * Y2.conj(), H1.conj() * Y2 - H2 * Y1.conj()]
    inverse = np.linalg.inv(equivalent_channel(taps, N))
    return np.array([F.conj().T @ inverse @ terms.sum(axis=0) for terms in sums])


def noise_variances(waveform: Waveform, taps: Matrix, noise_var: float) -> Matrix:
    """The power of the noise in (13), [N]: the diagonal of N0 B Fᴴ Heq⁻¹ F Bᴴ."""
    N = waveform.positions
    BFH = receiver_matrix(waveform, "zf") @ fourier_matrix(N).conj().T
    covariance = BFH @ np.linalg.inv(equivalent_channel(taps, N)) @ BFH.conj().T
    return noise_var * np.diag(covariance).real


def noise_enhancement(waveform: Waveform) -> float:
    """ξ of (4)."""
    B = receiver_matrix(waveform, "zf")
    return float(np.trace(B.conj().T @ B).real / len(B))


def least_squares(pair: Matrix, pilots: Matrix) -> Matrix:
    """(16) and (17): the two pilot blocks' spectra on a user's subcarriers -> H1 and H2."""
    P = np.diag(pilots)
    H1 = np.linalg.inv(P) @ (pair[0] + pair[1]) / 2
    H2 = np.linalg.inv(P.conj()) @ (pair[1] - pair[0]) / 2
    return np.array([H1, H2])


def quality(taps: Matrix, subcarriers: int, subchannel: Matrix) -> float:
    """Q of (18), for a user's taps [L, 2, taps] and a subchannel's subcarriers."""
    return float(np.diag(equivalent_channel(taps, subcarriers))[subchannel].sum())
