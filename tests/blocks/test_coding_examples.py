"""Our LLRs into GNU Radio's own decoders."""

import re

from flowgraphs import run_example


def counts(name, folder):
    """label -> (errors, bits) of each bit error counter in the example."""
    lines = re.findall(r"(.+): (\d+) errors in (\d+) bits", run_example(name, folder))
    return {label: (int(errors), int(bits)) for label, errors, bits in lines}


def test_cc_decoder_decodes_as_well_as_ours(tmp_path):
    found = counts("coded_cc_decoder", tmp_path)
    (theirs, bits), (ours, our_bits) = found["cc_decoder"], found["GFDM-IM decoder"]
    assert bits == our_bits == 500 * 1274
    assert ours < 3e-4 * bits  # the detector gets more than 3 % wrong
    assert theirs <= 2 * ours + 20


def test_polar_decoder_corrects_the_detector(tmp_path):
    found = counts("coded_polar", tmp_path)
    (before, coded_bits), (after, bits) = found["Before decoding"], found["After decoding"]
    assert (coded_bits, bits) == (100 * 1024, 100 * 512)
    assert before > 0.02 * coded_bits
    assert after < 0.002 * bits
