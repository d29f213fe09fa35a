import math

import numpy as np
import pytest
from gnuradio.gfdm_im import BlockInterleaver, Scheme, Waveform, reference
from gnuradio.gfdm_im.reference import fim
from gnuradio.gfdm_im.schemes.scheme import SCHEMES
from hypothesis import given
from hypothesis import strategies as st

from support import gaussian, random_bits

W = Waveform(16, 3, guard=2)
each_scheme = pytest.mark.parametrize("name", SCHEMES)


@each_scheme
@pytest.mark.parametrize("tx", [2, 8])
def test_matches_the_paper(name, tx, rng):
    scheme = Scheme(name, tx, "8qam")
    bits = random_bits(rng, scheme.bits_per_block(W))
    np.testing.assert_allclose(scheme.map(bits, W), reference.transmit(W, scheme, bits), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "tx", "bits"),
    [
        ("plain", 1, 1280),
        ("im", 1, 960),
        ("dmim", 1, 1600),
        ("ssk", 4, 1280),
        ("sm", 4, 2560),
        ("qsm", 4, 3840),
        ("sfim", 4, 1280),
        ("sfdmim", 2, 1760),
        ("qsfim", 4, 1600),
        ("qsfdmim", 4, 2240),
    ],
)
def test_bits_per_block(name, tx, bits):
    assert Scheme(name, tx).bits_per_block(Waveform()) == bits


@each_scheme
def test_codewords_differ_and_average_unit_energy(name):
    scheme = Scheme(name, 2)
    _, words = fim.codebook(scheme)
    assert len(np.unique(words.round(6) + 0, axis=0)) == len(words)
    assert np.mean(np.sum(np.abs(words) ** 2, axis=1)) == pytest.approx(words.shape[1] / 2)


@pytest.mark.parametrize("modulation", ["4qam", "8qam", "16qam", "64qam"])
def test_nearest_points_differ_in_one_bit(modulation):
    points = Scheme("plain", modulation=modulation).points[0]
    distance = np.abs(points[:, None] - points)
    neighbours = np.argwhere(np.isclose(distance, distance[distance > 0].min()))
    assert {int(a ^ b).bit_count() for a, b in neighbours} == {1}


@given(
    name=st.sampled_from(list(SCHEMES)),
    tx=st.sampled_from([2, 4, 8]),
    modulation=st.sampled_from(["4qam", "8qam", "16qam", "64qam"]),
    u=st.integers(2, 16),
    v=st.integers(0, 14),
    interleave=st.booleans(),
)
def test_round_trip(name, tx, modulation, u, v, interleave):
    scheme, w = Scheme(name, tx, modulation, u, 1 + v % (u - 1)), Waveform(u, 3)
    bits = random_bits(np.random.default_rng(u), 2, scheme.bits_per_block(w))
    d = scheme.map(bits, w, interleave)
    np.testing.assert_array_equal(scheme.demap(d, w, interleave), bits)
    np.testing.assert_array_equal(scheme.llrs(d, w, 0.01, interleave) > 0, bits)


@pytest.mark.parametrize(("u", "v"), [(4, 1), (8, 3), (16, 8), (32, 2)])
def test_combinatorial_patterns_follow_the_number_system(u, v):
    table = Scheme("im", group_size=u, group_active=v).index_table
    assert len(table) == 2 ** int(math.log2(math.comb(u, v)))
    ranks = [sum(math.comb(c, i) for i, c in enumerate(row, 1)) for row in table]
    assert ranks == list(range(len(table)))


@pytest.mark.parametrize(
    "scheme",
    [
        Scheme("sm", 2, np.exp(2j * np.pi * np.arange(8) / 8)),
        Scheme("dmim", 1, ([1, -1], [2j, -2j, 3, -3])),
        Scheme("sfim", 2, "bpsk", patterns=[[0, 2], [3, 1]]),
        Scheme("sfdmim", 2, "4qam-ring"),
        Scheme("sfdmim", 2, "bpsk", 4, 3),
        Scheme("qsfim", 2),
    ],
    ids=lambda scheme: scheme.name,
)
def test_demapper_finds_the_nearest_codeword(scheme, simd, rng):
    scheme = scheme.replace()
    d = scheme.map(random_bits(rng, scheme.bits_per_block(W)), W)
    d += 0.6 * gaussian(rng, *d.shape)
    expected = fim.decide(W, scheme, d[:, W.active_positions])
    np.testing.assert_array_equal(scheme.demap(d, W), expected)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("name", ["im", "sm", "qsfim", "sfdmim"])
def test_llrs_use_each_symbols_own_variance(name, exact, rng):
    scheme = Scheme(name, 2)
    d, variances = gaussian(rng, 2, W.positions), rng.uniform(0.2, 2, (2, W.positions))
    labels, words = fim.codebook(scheme)
    merge = np.logaddexp.reduce if exact else np.max
    expected = []
    for group in fim.group_order(W, scheme):
        z, variance = (x[:, W.active_positions].ravel()[group] for x in (d, variances))
        likelihood = -np.sum(np.abs(z - words) ** 2 / variance, axis=1)
        expected += [merge(likelihood[bit == 1]) - merge(likelihood[bit == 0]) for bit in labels.T]
    np.testing.assert_allclose(scheme.llrs(d, W, variances, exact=exact), expected, atol=1e-3)


def test_interleaver_spreads_a_group():
    interleaver = BlockInterleaver(Waveform(4, 3), Scheme("im"))
    groups = np.arange(12, dtype=np.complex64)
    spread = interleaver.interleave(groups)
    assert spread.real.tolist() == [0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11]
    np.testing.assert_array_equal(interleaver.deinterleave(spread), groups)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Scheme("qms"), ValueError, "Did you mean 'qsm'"),
        (lambda: Scheme("sm", 3), ValueError, "1, 2, 4 or 8"),
        (lambda: Scheme("sm", 2.0), TypeError, "whole number"),
        (lambda: Scheme("ssk", 1), ValueError, "carries no bits"),
        (lambda: Scheme("qsm", 2, "bpsk"), ValueError, "ambiguous.*imaginary parts"),
        (lambda: Scheme("sm", 2, [0, 1]), ValueError, "ambiguous"),
        (lambda: Scheme("plain", 1, [1, 1]), ValueError, "a point twice"),
        (lambda: Scheme("plain", 1, [1, 2, 3]), ValueError, "1, 2, 4"),
        (lambda: Scheme("dmim", 1, ([1, -1], [1, 2])), ValueError, "A and B overlap"),
        (lambda: Scheme("im", 1, [0, 1]), ValueError, "overlaps 0"),
        (lambda: Scheme("im", patterns=[[0, 1], [1, 0]]), ValueError, "the same set"),
        (lambda: Scheme("im", group_size=32, group_active=16), ValueError, "too large to search"),
        (lambda: Scheme("im").bits_per_block(Waveform(7, 3)), ValueError, "do not divide the 21"),
        (lambda: Scheme().map(np.zeros(5, int), W), ValueError, r"shape \[\.\.\., 108\]"),
        (lambda: Scheme().map(np.zeros(108), W), TypeError, "integers 0 and 1"),
        (lambda: Scheme().map(np.full(108, 2), W), ValueError, "Unpack bytes"),
        (lambda: Scheme().llrs(np.zeros((2, 48)), W, -1), ValueError, "at least 0"),
    ],
)
def test_bad_input_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()
