import re

import numpy as np
import pytest
from gnuradio import gfdm_im
from gnuradio.gfdm_im import blocks

from flowgraphs import run_block, run_example
from support import gaussian, random_bits, relative_error

WAVEFORM = gfdm_im.Waveform(16, 3, rolloff=0.5, cp=7, cs=1)
LINK = gfdm_im.LinkConfig(WAVEFORM, gfdm_im.Scheme("im"), rx=2)
TWO_ANTENNAS = LINK.replace(scheme=gfdm_im.Scheme("plain", 2))
STC = gfdm_im.TrStc(WAVEFORM)

cuts = pytest.mark.parametrize("cut", [None, 61])


def received(bits, snr_db=None, hold=2):
    """The antennas and the states, as the channel block gives them."""
    sent = STC.encode(WAVEFORM.modulate(LINK.scheme.map(bits, WAVEFORM)))
    return run_block(blocks.Channel(TWO_ANTENNAS, snr_db=snr_db, hold=hold), sent.swapaxes(0, 1))


@pytest.fixture
def bits(rng):
    return random_bits(rng, 10, LINK.bits_per_block)


@cuts
@pytest.mark.parametrize("count", [1, 6, 7])
def test_the_encoder_pads_an_odd_last_block(count, cut, rng):
    x = WAVEFORM.modulate(gaussian(rng, count, WAVEFORM.positions))
    antennas = run_block(blocks.TrStcEncoder(LINK), [x], cut)
    assert len(antennas[0]) == (count + count % 2) * WAVEFORM.block_samples
    np.testing.assert_array_equal(antennas, STC.encode(x).swapaxes(0, 1).reshape(2, -1))


@cuts
def test_each_output_of_the_combiner_gives_the_bits_back(bits, cut):
    heard = received(bits, 30)
    followers = {
        "symbols": [blocks.LlrDemapper(LINK)],
        "samples": [blocks.Demodulator(LINK), blocks.FimDemapper(LINK)],
        "link": [blocks.Detector(LINK.replace(rx=1), state_taps=WAVEFORM.positions)],
    }
    for output, chain in followers.items():
        streams = run_block(blocks.TrStcCombiner(LINK, output), heard, cut)
        for block in chain:
            streams = run_block(block, streams)
        np.testing.assert_array_equal(streams[0] > 0, bits.ravel())


def test_the_variances_are_those_of_the_symbols(rng):
    bits = random_bits(rng, 200, LINK.bits_per_block)
    symbols, variances = run_block(blocks.TrStcCombiner(LINK), received(bits, 10))
    errors = symbols - LINK.scheme.map(bits, WAVEFORM).ravel()
    assert np.mean(np.abs(errors) ** 2 / variances) == pytest.approx(1, abs=0.05)


def test_a_broken_state_spoils_only_its_pair(bits):
    *antennas, states = received(bits)
    states[0] = np.nan
    symbols, _ = run_block(blocks.TrStcCombiner(LINK), [*antennas, states])
    symbols, sent = symbols.reshape(10, -1), LINK.scheme.map(bits, WAVEFORM)[:, 0]
    assert np.isfinite(symbols).all()
    assert relative_error(symbols[2:], sent[2:]) < 1e-4


@pytest.mark.parametrize(("hold", "warnings"), [(1, 1), (2, 0)])
def test_a_channel_that_changes_within_a_pair_gets_one_warning(hold, warnings, bits, capfd):
    run_block(blocks.TrStcCombiner(LINK), received(bits, hold=hold), 61)
    assert "".join(capfd.readouterr()).count("changes within a pair") == warnings


@pytest.mark.parametrize("block", [blocks.TrStcEncoder, blocks.TrStcCombiner])
def test_schemes_for_several_antennas_are_refused(block):
    with pytest.raises(ValueError, match="not sm with tx=2"):
        block(gfdm_im.LinkConfig(scheme=gfdm_im.Scheme("sm")))


def test_the_example_decodes_a_coded_link(tmp_path):
    counts = re.search(r"(\d+) errors in (\d+) bits", run_example("tr_stc", tmp_path))
    errors, total = map(int, counts.groups())
    assert total == 1000 * gfdm_im.Code().message_length(960)
    assert errors < 3e-3 * total
