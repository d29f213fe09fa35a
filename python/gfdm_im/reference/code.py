"""Convolutional codes by their definition, and a Viterbi decoder in double precision."""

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


def decode(llrs: NDArray[Any], pattern: Pattern, message_bits: int) -> NDArray[Any]:
    """[rows, n] -> [rows, message_bits]: the codeword c that maximises sum(c * llrs)."""
    sent = _sent(pattern, message_bits + MEMORY)
    unpunctured = np.zeros((len(llrs), *sent.shape))
    unpunctured[:, sent] = llrs
    # A branch is the register's seven bits: the next state above, the last state below.
    branches = np.arange(2 << MEMORY)
    generators = GENERATORS[: sent.shape[1]]
    outputs = np.array([[(int(b) & g).bit_count() % 2 for b in branches] for g in generators])
    metrics = np.full((len(llrs), 1 << MEMORY), -np.inf)
    metrics[:, 0] = 0
    choices = []
    for step in unpunctured.swapaxes(0, 1):
        scores = np.tile(metrics, 2) + step @ outputs
        choices.append(scores[:, 1::2] > scores[:, ::2])
        metrics = np.maximum(scores[:, 1::2], scores[:, ::2])
    state, bits = np.zeros(len(llrs), int), []
    for choice in reversed(choices):
        bits.append(state >> (MEMORY - 1))
        state = (2 * state + choice[np.arange(len(llrs)), state]) % (1 << MEMORY)
    return np.array(bits[::-1][:message_bits]).T
