"""Bit errors of the SIMD Viterbi decoder and of a double-precision one, on the same noise.

The last column gives the reference 0.1 dB less SNR, to show what such a loss would look like.
"""

import numpy as np
from gnuradio.gfdm_im import Code
from gnuradio.gfdm_im.coding.code import CODES
from gnuradio.gfdm_im.reference import code as reference

EBN0_DB = 3.0
BATCHES, ROWS, MESSAGE_BITS = 10, 200, 1000


def count_errors(code: Code, rng: np.random.Generator) -> list[int]:
    messages = rng.integers(0, 2, (ROWS, MESSAGE_BITS), dtype=np.uint8)
    signs = 2.0 * code.encode(messages) - 1
    noise = rng.normal(size=signs.shape) * (2 * code.rate * 10 ** (EBN0_DB / 10)) ** -0.5
    decoded = [code.decode(signs + noise)] + [
        reference.decode(signs + noise * 10 ** (loss_db / 20), CODES[code.name], MESSAGE_BITS)
        for loss_db in (0, 0.1)
    ]
    return [int(np.sum(bits != messages)) for bits in decoded]


def main() -> None:
    rng = np.random.default_rng(0)
    print(f"BPSK on AWGN at Eb/N0 = {EBN0_DB} dB, {BATCHES * ROWS * MESSAGE_BITS} bits")
    print(f"{'code':10}{'ours':>10}{'reference':>10}{'-0.1 dB':>10}")
    for name in CODES:
        totals = np.sum([count_errors(Code(name), rng) for _ in range(BATCHES)], axis=0)
        print(f"{name:10}" + "".join(f"{total:10}" for total in totals))


if __name__ == "__main__":
    main()
