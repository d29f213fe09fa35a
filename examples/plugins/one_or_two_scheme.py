"""A scheme of your own: 4-QAM from one antenna, or its two parts from two neighbours.

That is one bit more than spatial modulation with 4-QAM.

gfdm-im ber --plugin one_or_two_scheme.py --scheme one-or-two --tx 4 --jobs 2
"""

import itertools

import numpy as np
from gnuradio import gfdm_im


@gfdm_im.register("scheme", "one-or-two")
def one_or_two(tx=2):
    """The words [2**bits, tx, group size]. A word's index is its bits, and any scale will do."""
    if tx not in (2, 4, 8):
        raise ValueError(f"it needs 2, 4 or 8 antennas, not {tx}")
    choices = list(itertools.product((0, 1), range(tx), (-1, 1), (-1, 1)))
    words = np.zeros((len(choices), tx, 1), complex)
    for word, (apart, antenna, real, imaginary) in zip(words, choices, strict=True):
        word[antenna] += real
        word[(antenna + apart) % tx] += 1j * imaginary
    return words
