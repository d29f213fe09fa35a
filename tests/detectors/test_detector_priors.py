import itertools

import numpy as np
import pytest
from gnuradio.gfdm_im import Detector, Scheme, SubcarrierReceiver, Waveform
from gnuradio.gfdm_im.reference import fim
from gnuradio.gfdm_im.reference.modem import system_matrix
from gnuradio.gfdm_im.schemes.scheme import SCHEMES

from support import relative_error, send

DETECTORS = ("zf-sdd", "mmse-jdd", "mmse-jdd-true", "ml-sic", "ml")
each_scheme = pytest.mark.parametrize("name", SCHEMES)
each_rule = pytest.mark.parametrize("exact", [False, True])
OFDM = Waveform(8, 1, "dirichlet", cp=6)


def receive(detector, blocks, rx, snr_db):
    """Sends blocks, and tells the detector their channels."""
    bits, y, taps, noise_var = send(detector.waveform, detector.scheme, blocks, rx, snr_db)
    detector.set_channel(taps, noise_var)
    return bits, y, taps, noise_var


def check_by_groups(detector, exact, rng):
    w, scheme = detector.waveform, detector.scheme
    bits, y, taps, noise_var = receive(detector, 2, 3, 3)
    priors = 3 * rng.normal(size=bits.shape)
    expected = fim.group_llrs(w, scheme, taps[1], y[1, :, w.cp :], noise_var, exact, priors[1])
    np.testing.assert_allclose(detector.llrs(y, exact, priors)[1], expected, 1e-3, 1e-2)


@each_scheme
@each_rule
@pytest.mark.parametrize("method", DETECTORS)
def test_match_brute_force_where_groups_do_not_interfere(name, exact, method, simd, rng):
    check_by_groups(Detector(OFDM, Scheme(name, 2), method), exact, rng)


@each_rule
@pytest.mark.parametrize(
    "scheme",
    [
        Scheme("qsm", 2, "16qam"),
        Scheme("sm", 2, "bpsk"),
        Scheme("sfim", 2, "8qam", group_size=2, group_active=1),
        Scheme("dmim", 1, "bpsk", group_size=8, group_active=3),
    ],
)
def test_match_brute_force_for_other_groups_and_a_wide_block(scheme, exact, simd, rng):
    w = Waveform(80 if scheme.bits_per_group < 9 else 16, 1, "dirichlet", cp=6)
    check_by_groups(Detector(w, scheme), exact, rng)


@each_rule
@pytest.mark.parametrize("method", ["mmse", "ml", "approx-ml"])
def test_per_subcarrier_receivers_match_brute_force(method, exact, rng):
    check_by_groups(SubcarrierReceiver(OFDM, Scheme("plain", 1, "16qam"), method), exact, rng)


@each_rule
@pytest.mark.parametrize(
    ("kind", "w", "scheme"),
    [
        (Detector, Waveform(4, 3, "rc", 0.5, cp=8), Scheme("ssk", 2)),
        (Detector, Waveform(4, 1, "rc", 0.5, cp=4), Scheme("qsfim", 2)),
        (Detector, Waveform(2, 3, "rc", 0.5, cp=6), Scheme("plain")),
        (SubcarrierReceiver, Waveform(2, 3, "dirichlet", cp=6), Scheme("plain")),
    ],
)
def test_exhaustive_searches_match_listing_the_blocks(kind, w, scheme, exact, simd, rng):
    detector = kind(w, scheme, "ml")
    _, y, _, noise_var = send(w, scheme, 4, 2, 3, fading="rayleigh")
    taps = rng.normal(size=(2, 2, scheme.tx, 3)) / 2
    detector.set_channel(taps, noise_var)
    bits = np.array(list(itertools.product((0, 1), repeat=scheme.bits_per_block(w))), np.uint8)
    priors = 3 * rng.normal(size=(4, bits.shape[1]))
    heard = scheme.map(bits, w).reshape(len(bits), -1) @ system_matrix(w, taps[1]).T
    score = bits @ priors[2] - np.sum(np.abs(y[2, :, w.cp :].ravel() - heard) ** 2, 1) / noise_var
    merge = np.logaddexp.reduce if exact else np.max
    expected = [merge(score[bit == 1]) - merge(score[bit == 0]) for bit in bits.T] - priors[2]
    np.testing.assert_allclose(detector.llrs(y, exact, priors)[2], expected, 1e-3, 1e-2)


@each_scheme
def test_priors_that_say_nothing_change_nothing_and_none_linger(name, simd, rng):
    detector = Detector(Waveform(40, 5, rolloff=0.5), Scheme(name, 4))
    bits, y, *_ = receive(detector, 2, 4, 4)
    without = detector.llrs(y)
    nothing = rng.choice([0, np.nan], bits.shape)
    np.testing.assert_allclose(detector.llrs(y, priors=nothing), without, 1e-3, 1e-2)
    detector.llrs(y, priors=rng.normal(size=bits.shape))
    np.testing.assert_array_equal(detector.llrs(y), without)


@each_scheme
def test_known_bits_cancel_all_interference(name, simd):
    w, scheme = Waveform(8, 3, "rc", 0.5, cp=6), Scheme(name, 2)
    detector = Detector(w, scheme)
    bits, y, taps, noise_var = receive(detector, 1, 2, 6)
    H = system_matrix(w, taps[0])
    flipped = np.vstack([bits, bits ^ np.eye(bits.size, dtype=np.uint8)])
    heard = scheme.map(flipped, w).reshape(len(flipped), -1) @ H.T
    distance = np.sum(np.abs(y[0, :, w.cp :].ravel() - heard) ** 2, axis=1) / noise_var
    expected = (distance[1:] - distance[0]) * (2.0 * bits[0] - 1)
    known = np.where(bits, np.inf, -np.inf)
    # What is left comes from the pulse's far taps, which the detector drops below the noise.
    assert relative_error(detector.llrs(y, priors=known)[0], expected) < 0.02
    nulling = Detector(w, scheme, refine=False)
    nulling.set_channel(taps, noise_var)
    assert relative_error(nulling.llrs(y, priors=known)[0], expected) > 0.05


@each_scheme
def test_stay_calibrated(name, rng):
    scheme = Scheme(name, 4)
    detector = Detector(Waveform(32, 5, rolloff=0.5), scheme)
    bits, y, *_ = receive(detector, 500, 4 if scheme.layer_bits["antenna"] else 1, 0)
    soft = detector.llrs(y, priors=rng.normal(4.0 * bits - 2, 2))  # true LLRs
    for size in (2, 4):
        near = np.abs(np.abs(soft) - size) < 0.4
        assert near.sum() > 1000
        assert 0.5 < np.mean((soft > 0)[near] != bits[near]) * (1 + np.exp(size)) < 2


@each_rule
@pytest.mark.parametrize("method", DETECTORS)
@pytest.mark.parametrize("noise_var", [0, 1, 1e38])
def test_stay_finite(method, noise_var, exact, rng):
    detector = Detector(Waveform(4, 3, "rc", 0.5, cp=6), Scheme("im", 1, "bpsk"), method)
    bits, y, taps, _ = receive(detector, 20, 2, None)
    priors = rng.choice([np.inf, -np.inf, np.nan, 1e300, -1e-40, 0], bits.shape)
    for gain in (1, 0):
        detector.set_channel(taps * gain, noise_var)
        soft = detector.llrs(y * gain, exact, priors)
        assert np.isfinite(soft).all()
    assert np.abs(soft).max() < 0.01


def test_bad_priors_are_refused():
    detector = Detector(OFDM, Scheme("plain"))
    bits, y, *_ = receive(detector, 2, 1, 10)
    with pytest.raises(ValueError, match=r"shape \[2, 16\]"):
        detector.llrs(y, priors=np.zeros(16))
    with pytest.raises(TypeError, match="known bits"):
        detector.llrs(y, priors=bits)
    with pytest.raises(TypeError, match="priors must hold numbers"):
        detector.llrs(y, priors=bits * 1j)
