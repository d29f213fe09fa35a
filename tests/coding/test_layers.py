import numpy as np
import pytest
from gnuradio.gfdm_im import LayerMultiplexer, Scheme, TimeFrequencyInterleaver, Waveform

from support import random_bits

W = Waveform(8, 3, cp=2)


def test_the_first_stream_alone_picks_the_antennas(rng):
    scheme = Scheme("sm", 4)
    layers = LayerMultiplexer(W, scheme)
    first, rest = (random_bits(rng, 5, length) for length in layers.lengths)
    symbols = scheme.map(layers.multiplex(first, rest), W)
    assert np.array_equal(np.abs(symbols).argmax(axis=1), first.reshape(5, -1, 2) @ [2, 1])


@pytest.mark.parametrize(("layer", "bits"), [("antenna", 4), ("index", 2), ("symbol", 8)])
def test_bits_and_llrs_come_apart_again(layer, bits, rng):
    layers = LayerMultiplexer(W, Scheme("qsfdmim", 4), layer)
    assert layers.lengths == (6 * bits, 6 * (14 - bits))
    for dtype in (np.uint8, np.float32):
        streams = [random_bits(rng, 2, 3, length).astype(dtype) for length in layers.lengths]
        for out, sent in zip(layers.demultiplex(layers.multiplex(*streams)), streams, strict=True):
            assert out.dtype == dtype
            assert np.array_equal(out, sent)


def test_an_empty_or_misshapen_stream_is_refused():
    for name in ("plain", "ssk"):
        with pytest.raises(ValueError, match="another layer"):
            LayerMultiplexer(W, Scheme(name))
    with pytest.raises(ValueError, match=r"\[\.\.\., 24\] and \[\.\.\., 48\]"):
        LayerMultiplexer(W, Scheme()).multiplex(np.zeros(48), np.zeros(24))


def test_time_frequency_interleaver_writes_columns_and_reads_rows():
    w = Waveform(3, 2, "dirichlet")
    assert TimeFrequencyInterleaver(w, True).interleave(range(6)).tolist() == [0, 3, 1, 4, 2, 5]
    gapped = TimeFrequencyInterleaver(w.replace(null_dc=True))
    assert gapped.interleave([1, 2, 3, 4]).tolist() == [0, 1, 2, 0, 3, 4]


def test_the_plain_mapper_interleaves_in_the_same_way(rng):
    w, scheme = W.replace(guard=1), Scheme("plain")
    bits = random_bits(rng, scheme.bits_per_block(w))
    placed = TimeFrequencyInterleaver(w).interleave(scheme.map(bits, w, interleave=False))
    assert np.array_equal(placed, scheme.map(bits, w))
