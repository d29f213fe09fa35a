"""A code of your own: the (7, 4) Hamming code, decoded by trying all 16 codewords.

gfdm-im ber --plugin hamming_code.py --code hamming --jobs 2
"""

import itertools

import numpy as np
from gnuradio import gfdm_im

PARITY = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]], np.uint8)
GENERATOR = np.hstack([np.eye(4, dtype=np.uint8), PARITY])
MESSAGES = np.array(list(itertools.product((0, 1), repeat=4)), np.uint8)
CODEWORDS = MESSAGES @ GENERATOR % 2


@gfdm_im.register("code", "hamming")
class Hamming:
    rate = 4 / 7

    def coded_length(self, message_bits):
        if message_bits % 4:
            raise ValueError(f"a message is a multiple of 4 bits, not {message_bits}")
        return message_bits // 4 * 7

    def encode(self, bits):
        """[rows, k] -> [rows, coded_length(k)]"""
        return (bits.reshape(-1, 4) @ GENERATOR % 2).reshape(len(bits), -1)

    def decode(self, llrs):
        """LLRs [rows, coded_length(k)], positive for 1 -> [rows, k]"""
        best = np.argmax(llrs.reshape(-1, 7) @ CODEWORDS.T, axis=1)
        return MESSAGES[best].reshape(len(llrs), -1)
