import numpy as np
import pytest
from gnuradio import gfdm_im
from gnuradio.gfdm_im import blocks as ours

from flowgraphs import run_block
from support import gaussian


@pytest.mark.parametrize("cut", [None, 333])
def test_the_channel_block_is_the_channel(rng, cut):
    x = gaussian(rng, 2, 9000)
    options = {"ppm": 300, "delay": 1000.5, "cfo": 1, "doppler": 50, "seed": 3}
    expected = gfdm_im.RadioChannel("epa", 2, 3, 10, **options).apply(x)
    assert np.array_equal(
        run_block(ours.RadioChannel("epa", 2, 3, 10, **options), x, cut), expected
    )
