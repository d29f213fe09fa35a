"""Our LDPC decoder beside our Viterbi decoder, at the same rate and Eb/N0."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._checks import Bits, Floats
from ..coding.code import Code
from .timing import Row, compare, medians, microseconds

WORDS = 16  # iterations differ from word to word
# A rate, its message bits, and the Eb/N0 in dB where belief propagation loses one word in ten.
CASES = (("3/4", 4224, 2.45), ("1/2", 3840, 1.15))


def rows(rounds: int) -> Iterator[Row]:
    for rate, bits, threshold_db in CASES:
        for margin_db in (2, 0):
            calls = {}
            for family in ("ldpc", "conv"):
                code = Code(f"{family}-{rate}")
                _, llrs = received(code, (WORDS, bits), threshold_db + margin_db)
                calls[family] = microseconds(partial(code.decode, llrs), WORDS * bits)
            times = medians(calls, 3 * rounds)
            target = {"at_least": 1.5} if (rate, margin_db) == ("3/4", 2) else {}
            work = f"LDPC, rate {rate}, {margin_db} dB above 10 % frame errors"
            yield compare(work, 1 / times["ldpc"], "Mbit/s", "Viterbi", 1 / times["conv"], **target)


def received(
    code: Code, shape: tuple[int, int], ebn0_db: float, seed: int = 0
) -> tuple[Bits, Floats]:
    """Random messages, and their true LLRs after BPSK in white noise."""
    rng = np.random.default_rng(seed)
    messages = rng.integers(0, 2, shape, np.uint8)
    signs = code.encode(messages) * np.float32(2) - 1
    mean = 4 * code.rate * 10 ** (ebn0_db / 10)
    return messages, mean * signs + (2 * mean) ** 0.5 * rng.standard_normal(signs.shape, np.float32)
