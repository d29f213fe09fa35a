"""The transmitter and receivers of Öztürk, Basar and Çırpan (2017), as printed.

Received blocks are [R, N] with prefix and suffix removed, and taps are [R, T, taps].
"""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from ..schemes.scheme import SCHEMES, Scheme
from ..waveform.waveform import Waveform
from .modem import Matrix, system_matrix, transmitter_matrix


def fim_block(scheme: Scheme, bits: Matrix) -> Matrix:
    """D_l of (1) to (11): the T x u symbols of one group's bits."""
    stream = iter(bits)

    def take(choices: int) -> int:
        return int("0" + "".join(str(next(stream)) for _ in range(choices.bit_length() - 1)), 2)

    if scheme.codebook is not None:
        words = np.array(scheme.codebook)
        return words[take(len(words))] / np.sqrt(np.mean(np.abs(words) ** 2) * scheme.tx)
    if scheme.name not in SCHEMES:
        return _other_block(scheme, take)
    (A, B), (u, v), T = scheme.points, scheme._group, scheme._antennas
    t_real = take(T)
    t_imag = take(T) if SCHEMES[scheme.name].quadrature else t_real
    primary = list(scheme.index_table[take(len(scheme.index_table))])
    s = np.zeros(u, complex)
    s[primary] = [A[take(len(A))] for _ in range(v)]
    s[[j for j in range(u) if j not in primary]] = [B[take(len(B))] for _ in range(u - v)]
    D = np.zeros((scheme.tx, u), complex)
    D[t_real] += s.real
    D[t_imag] += 1j * s.imag
    return D


def _other_block(scheme: Scheme, take: Callable[[int], int]) -> Matrix:
    """The same for the schemes beyond the paper's. take(n) reads a choice among n."""
    D = np.zeros((scheme.tx, scheme._group[0]), complex)
    row, points = scheme.index_table[take(len(scheme.index_table))], scheme.points
    if scheme.name == "mmim":
        D[0] = [points[mode][take(len(points[mode]))] for mode in row]
    else:
        for antenna in row if scheme.name == "gsm" else range(scheme.tx):
            D[antenna] = points[0][take(len(points[0]))]
    return D


@functools.lru_cache(maxsize=4)
def codebook(scheme: Scheme) -> tuple[Matrix, Matrix]:
    """Every group's bits [2^p, p], and its z_l of (35) [2^p, Tu]."""
    bits = np.array(list(itertools.product((0, 1), repeat=scheme.bits_per_group)), np.uint8)
    return bits, np.array([fim_block(scheme, row).ravel() for row in bits])


def group_order(waveform: Waveform, scheme: Scheme) -> Matrix:
    """P of (32) and (34) as indices [L, Tu] into d̃. It undoes the L x u interleaver."""
    L, u = scheme.groups_per_block(waveform), scheme._group[0]
    antennas = range(scheme.tx)
    return np.array([[(t * u + j) * L + g for t in antennas for j in range(u)] for g in range(L)])


def transmit(waveform: Waveform, scheme: Scheme, bits: Matrix) -> Matrix:
    """d̃ of (12) and (13) after interleaving: [T, N]."""
    order = group_order(waveform, scheme)
    active = np.zeros(order.size, complex)
    active[order] = [fim_block(scheme, row).ravel() for row in bits.reshape(len(order), -1)]
    d = np.zeros((scheme.tx, waveform.positions), complex)
    d[:, waveform.active_positions] = active.reshape(scheme.tx, -1)
    return d


def decide(waveform: Waveform, scheme: Scheme, estimate: Matrix) -> Matrix:
    """(29) and (30): the bits of the nearest codeword in each group of an estimate of d̃."""
    bits, words = codebook(scheme)
    groups = estimate.ravel()[group_order(waveform, scheme)]
    return np.concatenate([bits[np.linalg.norm(words - z, axis=1).argmin()] for z in groups])


def zf_sdd(waveform: Waveform, scheme: Scheme, taps: Matrix, y: Matrix) -> Matrix:
    """(22) to (28), with the pseudo-inverse where R > T."""
    H = np.fft.fft(taps.astype(complex), waveform.positions).transpose(2, 0, 1)
    x = np.fft.ifft(np.einsum("ftr,rf->tf", np.linalg.pinv(H), np.fft.fft(y.astype(complex))))
    d = np.linalg.solve(transmitter_matrix(waveform), x.T).T
    return decide(waveform, scheme, d[:, waveform.active_positions])


def mmse_jdd(
    waveform: Waveform, scheme: Scheme, taps: Matrix, y: Matrix, regulariser: float
) -> Matrix:
    """(31). The paper's regulariser is N0; the true MMSE's is N0 T."""
    H = system_matrix(waveform, taps)
    gram = H.conj().T @ H + regulariser * np.eye(H.shape[1])
    return decide(waveform, scheme, np.linalg.solve(gram, H.conj().T @ y.ravel()))


def ml_sic(waveform: Waveform, scheme: Scheme, taps: Matrix, blocks: Matrix) -> Matrix:
    """(32) to (36) and Algorithm 1, for blocks [n, R, N] that share a channel. Needs R >= T."""
    bits, words = codebook(scheme)
    order = group_order(waveform, scheme)
    L, size = order.shape
    H = system_matrix(waveform, taps)[:, order.ravel()]
    if scheme._antennas < scheme.tx or len(H) < H.shape[1]:
        raise ValueError("the printed ML-SIC needs rx >= tx, and a scheme that uses every antenna")
    Q, R = np.linalg.qr(H)
    y = blocks.reshape(len(blocks), -1) @ Q.conj()
    decided = np.zeros((len(blocks), L, bits.shape[1]), np.uint8)
    for group in reversed(range(L)):
        own = slice(group * size, (group + 1) * size)
        heard = words @ R[own, own].T
        distance = np.sum(np.abs(heard) ** 2, axis=1) - 2 * (y[:, own] @ heard.conj().T).real
        best = distance.argmin(axis=1)
        decided[:, group] = bits[best]
        y -= words[best] @ R[:, own].T
    return decided.reshape(len(blocks), -1)


def group_llrs(
    waveform: Waveform,
    scheme: Scheme,
    taps: Matrix,
    y: Matrix,
    noise_var: float,
    exact: bool,
    priors: Matrix | None = None,
) -> Matrix:
    """ln P(1)/P(0) by listing each group's codewords. Exact only where groups do not interfere.

    With priors, which are LLRs, each bit's own prior is left out of its result.
    """
    bits, words = codebook(scheme)
    H = system_matrix(waveform, taps)
    merge = np.logaddexp.reduce if exact else np.max
    llrs = []
    order = group_order(waveform, scheme)
    known = np.zeros((len(order), bits.shape[1])) if priors is None else priors.astype(float)
    for columns, prior in zip(order, known.reshape(len(order), -1), strict=True):
        likelihood = -np.sum(np.abs(y.ravel() - words @ H[:, columns].T) ** 2, axis=1) / noise_var
        score = likelihood + bits @ prior
        llrs.append([merge(score[bit == 1]) - merge(score[bit == 0]) for bit in bits.T] - prior)
    return np.concatenate(llrs)
