import numpy as np
from gnuradio.gfdm_im.bench.viterbi import BASELINE, viterbi_calls
from gnuradio.gfdm_im.coding.code import CODES


def test_every_timed_decoder_finds_the_same_message():
    calls = viterbi_calls(2000)
    message = calls[BASELINE]()
    assert 900 < message.sum() < 1100
    for name in CODES:
        assert np.array_equal(calls[name](), message)
