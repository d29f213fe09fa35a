"""A channel of your own: all paths pass through one keyhole, so the matrix has rank 1.

gfdm-im ber --plugin keyhole_channel.py --channel keyhole --jobs 2
"""

import numpy as np
from gnuradio import gfdm_im


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


@gfdm_im.register("channel", "keyhole")
class Keyhole:
    def __init__(self, tap_count=4):
        self.tap_count = tap_count

    def draw(self, rng, count, rx, tx):
        """[count, rx, tx, taps], from rng alone. A link's taps have a total mean power of 1."""
        into = gaussian(rng, count, 1, tx, 1)
        out_of = gaussian(rng, count, rx, 1, self.tap_count)
        return into * out_of / np.sqrt(self.tap_count)
