import numpy as np
import pytest
from gnuradio import gfdm_im
from gnuradio.gfdm_im import blocks

from flowgraphs import run_block
from support import gaussian, random_bits

LINK = gfdm_im.LinkConfig(gfdm_im.Waveform(8, 3, cp=2, guard=1), gfdm_im.Scheme("sm", 2))
any_cut = pytest.mark.parametrize("cut", [None, 7])


@any_cut
@pytest.mark.parametrize("name", ["conv-1/3", "conv-3/4"])
def test_encoder_pads_the_last_message_and_both_decoders_undo_it(name, cut, rng):
    bits = random_bits(rng, 250)
    messages = np.pad(bits, (0, 50)).reshape(3, 100)
    [coded] = run_block(blocks.ConvolutionalEncoder(name, 100), [bits], cut)
    assert np.array_equal(coded, gfdm_im.Code(name).encode(messages).ravel())
    coded[::41] ^= 1
    for decoding, received in (("hard", coded), ("soft", coded - 0.5)):
        [decoded] = run_block(blocks.ViterbiDecoder(name, 100, decoding), [received], cut)
        assert np.array_equal(decoded, messages.ravel())


@any_cut
def test_bit_interleaver_and_its_inverse(cut, rng):
    bits = random_bits(rng, 4, 33)
    [mixed] = run_block(blocks.BitInterleaver(33), [bits], cut)
    assert np.array_equal(mixed, gfdm_im.BitInterleaver(33).interleave(bits).ravel())
    for items in ("bits", "llrs"):
        [back] = run_block(blocks.BitDeinterleaver(33, items), [mixed], cut)
        assert np.array_equal(back, bits.ravel())


@pytest.mark.parametrize("by_subcarrier", [False, True])
def test_time_frequency_interleaver_and_its_inverse(by_subcarrier, rng):
    symbols = gaussian(rng, 4, 18)
    [grid] = run_block(blocks.TimeFrequencyInterleaver(LINK, by_subcarrier), [symbols], 7)
    expected = gfdm_im.TimeFrequencyInterleaver(LINK.waveform, by_subcarrier).interleave(symbols)
    assert np.array_equal(grid, expected.ravel())
    [back] = run_block(blocks.TimeFrequencyDeinterleaver(LINK, by_subcarrier), [grid], 7)
    assert np.array_equal(back, symbols.ravel())


@any_cut
@pytest.mark.parametrize("count", [3, 3000])
def test_two_streams_share_the_layers(cut, count, rng):
    streams = [random_bits(rng, count * length) for length in (18, 36)]
    cut = cut and cut * count // 3
    [both] = run_block(blocks.LayerMultiplexer(LINK), streams, cut)
    assert np.array_equal(both[::3], streams[0])
    for items in ("bits", "llrs"):
        apart = run_block(blocks.LayerDemultiplexer(LINK, items=items), [both], cut)
        assert all(map(np.array_equal, apart, streams))


@pytest.mark.parametrize("lengths", [(40, 9000), (9000, 80)])
def test_the_multiplexer_ends_with_the_shorter_stream(lengths):
    [both] = run_block(blocks.LayerMultiplexer(LINK), [np.ones(n, np.uint8) for n in lengths])
    assert len(both) == 3 * LINK.bits_per_block
    assert min(both[::3].sum(), both.sum() - both[::3].sum()) in (min(lengths), 54)


def test_packed_bytes_stop_the_encoder_with_a_reason():
    encoder = blocks.ConvolutionalEncoder("conv-1/2", 10)
    assert not len(run_block(encoder, [np.arange(100)])[0])
    assert "Unpack" in str(encoder.error)


@pytest.mark.parametrize("soft", [True, False])
@pytest.mark.parametrize("method", ["mmse", "ml", "approx-ml"])
def test_subcarrier_receiver_follows_each_blocks_channel(method, soft, rng):
    link = gfdm_im.LinkConfig(LINK.waveform, gfdm_im.Scheme("plain"), rx=2)
    y, taps = gaussian(rng, 5, 2, 26), gaussian(rng, 5, 2, 1, 3)
    noise_var = rng.uniform(0.1, 1, 5).astype(np.float32)
    receiver = gfdm_im.SubcarrierReceiver(link.waveform, link.scheme, method)
    receiver.set_channel(taps, noise_var)
    expected = receiver.llrs(y) if soft else receiver.detect(y)
    states = np.column_stack([taps.reshape(5, -1), noise_var])
    block = blocks.SubcarrierReceiver(link, method, soft)
    [found] = run_block(block, [y[:, 0], y[:, 1], states], 7)
    assert np.allclose(found, expected.ravel(), rtol=1e-4, atol=1e-4)


def test_subcarrier_receiver_refuses_index_modulation():
    with pytest.raises(ValueError, match="plain scheme"):
        blocks.SubcarrierReceiver(LINK)
