"""GFDM as matrices, after Öztürk, Basar and Çırpan (2016 and 2017)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..waveform.waveform import Waveform

Matrix = NDArray[Any]


def transmitter_matrix(waveform: Waveform) -> Matrix:
    """A of (15) and (17), 2017: column mK + k is g((n - mK) mod N) exp(j2πkn/K)."""
    K, M, g = waveform.subcarriers, waveform.subsymbols, waveform.pulse
    n = np.arange(K * M)
    columns = [
        np.roll(g, m * K) * np.exp(2j * np.pi * k * n / K) for m in range(M) for k in range(K)
    ]
    return np.array(columns).T


def receiver_matrix(waveform: Waveform, receiver: str, noise_var: float = 0) -> Matrix:
    """B of (7), 2016, for the receiver "mf", "zf" or "mmse"."""
    A = transmitter_matrix(waveform)
    if receiver == "mf":
        return A.conj().T
    if receiver == "zf":
        return np.linalg.inv(A)
    return np.linalg.solve(A.conj().T @ A + noise_var * np.eye(len(A)), A.conj().T)


def circulant(taps: Matrix, size: int) -> Matrix:
    """H of (19), 2017: circular convolution with the taps."""
    first_column = np.pad(np.asarray(taps, complex), (0, size - len(taps)))
    return np.array([np.roll(first_column, shift) for shift in range(size)]).T


def system_matrix(waveform: Waveform, taps: Matrix) -> Matrix:
    """H̃ of (20) and (21), 2017, for taps [R, T, taps], without the inactive positions' columns."""
    A = transmitter_matrix(waveform)[:, waveform.active_positions]
    return np.block([[circulant(h, len(A)) @ A for h in row] for row in taps])
