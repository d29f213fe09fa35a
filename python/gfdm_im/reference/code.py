"""Convolutional codes by their definition, and Viterbi and BCJR decoders in double precision."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

GENERATORS = (0o133, 0o171, 0o165)
MEMORY = 6
Pattern = Sequence[Sequence[int]]


def _sent(pattern: Pattern, steps: int) -> NDArray[np.bool_]:
    return np.resize(np.array(pattern, bool), (steps, len(pattern[0])))


def encode(message: NDArray[Any], pattern: Pattern) -> NDArray[Any]:
    """Convolve mod 2 with each generator, whose highest bit takes the newest input."""
    taps = [[int(bit) for bit in f"{g:07b}"] for g in GENERATORS[: len(pattern[0])]]
    coded = np.stack([np.convolve(message, g) % 2 for g in taps], axis=1)
    return coded[_sent(pattern, len(coded))]


def _trellis(llrs: NDArray[Any], pattern: Pattern, message_bits: int) -> tuple[Any, Any, Any]:
    """LLRs [steps, rows, generators], the branches' bits, and the scores of being in state 0."""
    sent = _sent(pattern, message_bits + MEMORY)
    unpunctured = np.zeros((len(llrs), *sent.shape))
    unpunctured[:, sent] = llrs
    # A branch is the register's seven bits: the next state above, the last state below.
    branches = np.arange(2 << MEMORY)
    generators = GENERATORS[: sent.shape[1]]
    outputs = np.array([[(int(b) & g).bit_count() % 2 for b in branches] for g in generators])
    metrics = np.full((len(llrs), 1 << MEMORY), -np.inf)
    metrics[:, 0] = 0
    return unpunctured.swapaxes(0, 1), outputs, metrics


def decode(llrs: NDArray[Any], pattern: Pattern, message_bits: int) -> NDArray[Any]:
    """[rows, n] -> [rows, message_bits]: the codeword c that maximises sum(c * llrs)."""
    steps, outputs, metrics = _trellis(llrs, pattern, message_bits)
    choices = []
    for step in steps:
        scores = np.tile(metrics, 2) + step @ outputs
        choices.append(scores[:, 1::2] > scores[:, ::2])
        metrics = np.maximum(scores[:, 1::2], scores[:, ::2])
    state, bits = np.zeros(len(llrs), int), []
    for choice in reversed(choices):
        bits.append(state >> (MEMORY - 1))
        state = (2 * state + choice[np.arange(len(llrs)), state]) % (1 << MEMORY)
    return np.array(bits[::-1][:message_bits]).T


def extrinsic(llrs: NDArray[Any], pattern: Pattern, message_bits: int) -> NDArray[Any]:
    """[rows, n] -> [rows, n] by max-log BCJR.

    For each bit: the largest sum(c * llrs) of a codeword with 1 there, less the largest with 0,
    less the bit's own LLR.
    """
    steps, outputs, beta = _trellis(llrs, pattern, message_bits)
    alphas = [beta]
    for step in steps[:-1]:
        scores = np.tile(alphas[-1], 2) + step @ outputs
        alphas.append(np.maximum(scores[:, 1::2], scores[:, ::2]))
    posteriors = []
    for step, alpha in zip(steps[::-1], alphas[::-1], strict=True):
        onward = step @ outputs + beta.repeat(2, axis=1)
        paths = np.tile(alpha, 2) + onward
        posteriors.append([paths[:, c == 1].max(1) - paths[:, c == 0].max(1) for c in outputs])
        beta = np.maximum(*np.split(onward, 2, axis=1))
    return np.array(posteriors[::-1])[_sent(pattern, len(steps))].T - llrs
