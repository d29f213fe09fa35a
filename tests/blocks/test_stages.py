import gc
import re
import weakref

import numpy as np
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import gfdm_im, gr
from gnuradio.gfdm_im import blocks

from flowgraphs import run_block, run_example
from support import gaussian, random_bits

BLOCKS = 9
WAVEFORM = gfdm_im.Waveform(16, 3, rolloff=0.5, cp=7, cs=1, guard=2)
SCHEME = gfdm_im.Scheme("qsfim", tx=2)
LINK = gfdm_im.LinkConfig(WAVEFORM, SCHEME, rx=3)

cuts = pytest.mark.parametrize("cut", [None, 1, 61])


def streams(array):
    return list(array.swapaxes(0, 1))


def assert_streams(outputs, array):
    for output, expected in zip(outputs, streams(array), strict=True):
        np.testing.assert_array_equal(output, expected.ravel())


@pytest.fixture
def bits(rng):
    return random_bits(rng, BLOCKS, LINK.bits_per_block)


@cuts
@pytest.mark.parametrize("interleave", [True, False])
def test_mapper_and_demappers(bits, rng, cut, interleave):
    d = SCHEME.map(bits, WAVEFORM, interleave)
    assert_streams(run_block(blocks.FimMapper(LINK, interleave), [bits], cut), d)
    d += 0.5 * gaussian(rng, *d.shape)
    hard = run_block(blocks.FimDemapper(LINK, interleave), streams(d), cut)
    assert_streams(hard, SCHEME.demap(d, WAVEFORM, interleave)[:, None])
    soft = run_block(blocks.LlrDemapper(LINK, 0.25, interleave), streams(d), cut)
    assert_streams(soft, SCHEME.llrs(d, WAVEFORM, 0.25, interleave)[:, None])
    variances = rng.uniform(0.1, 1, d.shape).astype(np.float32)
    block = blocks.LlrDemapper(LINK, None, interleave, exact=True)
    soft = run_block(block, streams(d) + streams(variances), cut)
    assert_streams(soft, SCHEME.llrs(d, WAVEFORM, variances, interleave, exact=True)[:, None])


@cuts
def test_mapper_pads_its_last_block(bits, cut):
    bits[-1, 5:] = 0
    short = bits.ravel()[: 5 - LINK.bits_per_block]
    assert_streams(run_block(blocks.FimMapper(LINK), [short], cut), SCHEME.map(bits, WAVEFORM))


@cuts
def test_interleavers(bits, cut):
    groups, d = (SCHEME.map(bits, WAVEFORM, interleave) for interleave in (False, True))
    assert_streams(run_block(blocks.BlockInterleaver(LINK), streams(groups), cut), d)
    assert_streams(run_block(blocks.BlockDeinterleaver(LINK), streams(d), cut), groups)


@cuts
def test_modem(bits, cut):
    d = SCHEME.map(bits, WAVEFORM)
    x = WAVEFORM.modulate(d)
    assert_streams(run_block(blocks.Modulator(LINK), streams(d), cut), x)
    for receiver in ("mf", "zf", "mmse"):
        outputs = run_block(blocks.Demodulator(LINK, receiver, 0.1), streams(x), cut)
        assert_streams(outputs, WAVEFORM.demodulate(x, receiver, 0.1))


@cuts
@pytest.mark.parametrize("method", ["zf-sdd", "mmse-jdd", "ml-sic"])
def test_channel_state_stays_in_step(bits, cut, method):
    x = WAVEFORM.modulate(SCHEME.map(bits, WAVEFORM))
    channel = gfdm_im.Channel("epa-taps", 2, 3, snr_db=5, hold=2, seed=4)
    y, taps = channel.apply(x)
    outputs = run_block(blocks.Channel(LINK, "epa-taps", 5, hold=2, seed=4), streams(x), cut)
    assert_streams(outputs[:-1], y)
    detector = gfdm_im.Detector(WAVEFORM, SCHEME, method)
    detector.set_channel(taps, channel.noise_var)
    hard = run_block(blocks.Detector(LINK, method), outputs, cut)
    assert_streams(hard, detector.detect(y)[:, None])
    soft = run_block(blocks.Detector(LINK, method, soft=True), outputs, cut)
    assert_streams(soft, detector.llrs(y)[:, None])


def test_a_broken_state_costs_one_block(bits):
    x = WAVEFORM.modulate(SCHEME.map(bits, WAVEFORM))
    outputs = run_block(blocks.Channel(LINK, snr_db=40), streams(x))
    outputs[-1][0] = np.nan
    (decided,) = run_block(blocks.Detector(LINK), outputs)
    np.testing.assert_array_equal(decided.reshape(bits.shape)[1:], bits[1:])


def test_blocks_larger_than_the_buffers_flow_without_references(rng):
    link = gfdm_im.LinkConfig(gfdm_im.Waveform(8192, 5), gfdm_im.Scheme("plain", 1, "16qam"))
    sent = random_bits(rng, 3 * link.bits_per_block)
    top, counter = gr.top_block(), blocks.BitErrorCounter()
    source = gr_blocks.vector_source_b(sent.tolist())
    stages = (blocks.FimMapper, blocks.Modulator, blocks.Demodulator, blocks.FimDemapper)
    top.connect(source, *(stage(link) for stage in stages), (counter, 1))
    top.connect(source, (counter, 0))
    gc.collect()
    top.run()
    assert (counter.bits, counter.bit_errors) == (len(sent), 0)


def test_blocks_go_with_their_flowgraph(bits):
    mapper = blocks.FimMapper(LINK)
    run_block(mapper, [bits])
    inner = weakref.ref(mapper._inner)
    del mapper
    gc.collect()
    assert inner() is None


def test_counter_counts(rng):
    sent, received = random_bits(rng, 2, 100_000)
    top, counter = gr.top_block(), blocks.BitErrorCounter()
    for port, bits in enumerate((sent, received)):
        top.connect(gr_blocks.vector_source_b(bits.tolist()), (counter, port))
    top.run()
    assert counter.ber == np.mean(sent != received)


def test_a_failure_ends_the_flowgraph():
    mapper = blocks.FimMapper(LINK)
    run_block(mapper, [np.full(LINK.bits_per_block, 255, np.uint8)])
    assert "Unpack bytes first" in str(mapper.error)


def test_bad_settings_are_refused_before_running():
    few = gfdm_im.LinkConfig(WAVEFORM, SCHEME, rx=1)
    with pytest.raises(ValueError, match="as many receive antennas"):
        blocks.Detector(few, "zf-sdd")
    with pytest.raises(ValueError, match="needs noise_var"):
        blocks.Demodulator(LINK, "mmse")
    with pytest.raises(ValueError, match="state_taps=10"):
        blocks.Channel(LINK, "exponential")
    with pytest.raises(TypeError, match="link must be a LinkConfig"):
        blocks.Modulator(WAVEFORM)


def test_example(tmp_path):
    counts = dict(
        re.findall(r"(.+): (\d+) errors in 2240000 bits", run_example("stages", tmp_path))
    )
    assert int(counts["No channel"]) == 0
    assert 0 < int(counts["Fading channel"]) < 22400
