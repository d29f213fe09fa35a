import numpy as np
import pytest
from gnuradio.gfdm_im import Detector, Scheme, Waveform, reference
from gnuradio.gfdm_im.schemes.scheme import SCHEMES
from gnuradio.gfdm_im.waveform.pulses import PULSES
from hypothesis import given, settings
from hypothesis import strategies as st

from support import gaussian, send

METHODS = ["zf-sdd", "mmse-jdd", "mmse-jdd-true", "ml-sic"]
each_method = pytest.mark.parametrize("method", METHODS)
each_scheme = pytest.mark.parametrize("name", SCHEMES)


def detect(w, scheme, method, y, taps, noise_var, refine=True):
    detector = Detector(w, scheme, method, refine)
    detector.set_channel(taps, noise_var)
    return detector.detect(y)


@each_scheme
@each_method
@settings(max_examples=12)
@given(
    pulse=st.sampled_from(list(PULSES)),
    rolloff=st.sampled_from([0.1, 0.5, 0.9]),
    fours=st.integers(2, 10),
    M=st.sampled_from([1, 3, 5, 7]),
    guard=st.sampled_from([0, 2]),
    tx=st.sampled_from([2, 4, 8]),
    modulation=st.sampled_from(["4qam", "8qam", "16qam"]),
    seed=st.integers(0, 1000),
)
def test_round_trip_without_noise(
    name, method, pulse, rolloff, fours, M, guard, tx, modulation, seed
):
    w = Waveform(4 * fours, M, pulse, rolloff, cp=6, guard=guard)
    scheme = Scheme(name, tx, modulation)
    bits, *link = send(w, scheme, 2, tx, None, seed=seed)
    np.testing.assert_array_equal(detect(w, scheme, method, *link), bits)


@each_scheme
@pytest.mark.parametrize("w", [Waveform(16, 1, cp=6), Waveform(4, 1, np.arange(1, 5), cp=2)])
def test_ml_round_trip_without_noise(name, w):
    scheme = Scheme(name, 2)
    bits, *link = send(w, scheme, 3, 2, None, fading="rayleigh")
    np.testing.assert_array_equal(detect(w, scheme, "ml", *link), bits)


@pytest.mark.parametrize(
    ("M", "u", "v", "modulation"),
    [
        (4, 4, 2, "4qam"),
        (6, 4, 3, "4qam"),
        (3, 6, 2, "4qam"),
        (8, 8, 4, "16qam"),
        (5, 16, 8, "4qam"),
    ],
)
@pytest.mark.parametrize(("K", "pulse"), [(16, "dirichlet"), (16, "rc_fd")])
def test_groups_that_share_a_subcarrier(K, pulse, M, u, v, modulation, simd):
    w = Waveform(K, M, pulse, 0.3, cp=6, active=range(-K // 2 + (M % 4 == 0), K // 2))
    scheme = Scheme("sfdmim", 2, modulation, u, v)
    bits, *link = send(w, scheme, 2, 3, 50)
    np.testing.assert_array_equal(detect(w, scheme, "ml-sic", *link), bits)


def test_very_long_subsymbol_runs():
    w, scheme = Waveform(4, 129, rolloff=0.2), Scheme("qsm", 4)
    bits, *link = send(w, scheme, 1, 4, 40)
    np.testing.assert_array_equal(detect(w, scheme, "ml-sic", *link), bits)


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize(
    ("w", "scheme", "rx"),
    [
        (Waveform(16, 5, "rc_fd", 0.1, cp=6), Scheme("sm", 2), 2),
        (Waveform(20, 3, "rrc_fd", 0.9, cp=6, cs=2, guard=2), Scheme("qsfim", 2), 3),
        (Waveform(12, 5, "rrc", 0.5, cp=6), Scheme("qsm", 4), 4),
        (Waveform(9, 4, "rc", 0.3, cp=6, null_dc=True), Scheme("dmim", 1), 1),
    ],
    ids=["sm", "qsfim", "qsm", "dmim"],
)
def test_linear_detectors_match_the_paper(w, scheme, rx, method, simd):
    bits, y, taps, noise_var = send(w, scheme, 4, rx, 4)
    blocks = zip(taps, y[..., w.cp : w.cp + w.positions], strict=True)
    if method == "zf-sdd":
        expected = [reference.zf_sdd(w, scheme, *block) for block in blocks]
    else:
        regulariser = noise_var * (scheme.tx if method == "mmse-jdd-true" else 1)
        expected = [reference.mmse_jdd(w, scheme, *block, regulariser) for block in blocks]
    assert np.mean(expected != bits) > 0.01
    np.testing.assert_array_equal(detect(w, scheme, method, y, taps, noise_var), expected)


SNR_DB = {"plain": 8, "im": 7, "dmim": 12, "ssk": 10, "sm": 12, "qsm": 14}
SNR_DB |= {"sfim": 7, "sfdmim": 12, "qsfim": 7, "qsfdmim": 12}


@each_scheme
@pytest.mark.parametrize("rolloff", [0.1, 0.5])
@pytest.mark.statistical
def test_ml_sic_is_no_worse_than_printed(name, rolloff):
    w, scheme = Waveform(12, 5, rolloff=rolloff, cp=6), Scheme(name)
    draws, hold = 40, 12
    bits, y, taps, noise_var = send(w, scheme, draws * hold, 2, SNR_DB[name], hold)
    runs = zip(taps[::hold], np.split(y[..., w.cp :], draws), strict=True)
    printed = np.concatenate([reference.ml_sic(w, scheme, *run) for run in runs])
    ours = detect(w, scheme, "ml-sic", y, taps, noise_var)
    errors = [np.sum((x != bits).reshape(draws, -1), axis=1) for x in (ours, printed)]
    assert errors[1].sum() > 100
    excess = errors[0] - errors[1]  # paired, on each channel draw
    assert excess.mean() <= 2 * excess.std() / draws**0.5


def test_ml_sic_is_the_printed_one_for_an_orthogonal_pulse(simd):
    """The regulariser is all that differs, and a deep stack of receive antennas dwarfs it."""
    w, scheme = Waveform(20, 3, "dirichlet", cp=6), Scheme("qsm", 2, "16qam")
    bits, y, taps, _ = send(w, scheme, 20, 3, 12, hold=20)
    printed = reference.ml_sic(w, scheme, taps[0], y[..., w.cp :])
    assert np.mean(printed != bits) > 0.01
    assert np.mean(detect(w, scheme, "ml-sic", y, taps, 0) != printed) < 1e-3


@pytest.mark.parametrize(("pulse", "rolloff", "rx"), [("rrc", 0.9, 2), ("rc_fd", 0.5, 1)])
def test_refinement_helps(pulse, rolloff, rx):
    w, scheme = Waveform(32, 5, pulse, rolloff), Scheme("sm", 2)
    bits, *link = send(w, scheme, 600, rx, 34 - 9 * rx)
    plain, refined = (np.sum(detect(w, scheme, "ml-sic", *link, r) != bits) for r in (False, True))
    assert refined < 0.85 * plain


def test_fewer_receive_than_transmit_antennas():
    w, scheme = Waveform(32, 5, rolloff=0.5), Scheme("sm", 4)
    bits, *link = send(w, scheme, 300, 2, 25)
    assert np.mean(detect(w, scheme, "ml-sic", *link) != bits) < 3e-4


@each_method
def test_long_channels_and_any_scale(method, rng):
    w, scheme = Waveform(20, 3, rolloff=0.5), Scheme("qsm", 2)
    bits, y, taps, noise_var = send(w, scheme, 2, 3, 40, fading=gaussian(rng, 3, 2, 33) / 6)
    for scale in (1e-12, 1, 1e12):
        link = y * scale, taps * scale, noise_var * scale**2
        np.testing.assert_array_equal(detect(w, scheme, method, *link), bits)


@each_method
@pytest.mark.parametrize("pulse", ["rc_fd", "rrc"])
def test_bad_blocks_do_not_affect_later_ones(method, pulse, simd):
    w, scheme = Waveform(16, 5, pulse, 0.5), Scheme("sfim", 2)
    bits, y, taps, _ = send(w, scheme, 5, 2, None)
    y[0, 0, 40], y[1], y[2], taps[3] = np.nan, np.inf, 3e38, 0
    detector = Detector(w, scheme, method)
    detector.set_channel(taps, 0)
    llrs = detector.llrs(y)
    assert np.isfinite(llrs).all()
    assert not llrs[3].any()
    np.testing.assert_array_equal(llrs[4] > 0, bits[4])
    np.testing.assert_array_equal(detector.detect(y)[4], bits[4])


def _with_channel(method="ml-sic", shape=(2, 2, 1), noise_var=0.1):
    detector = Detector(Waveform(), Scheme(), method)
    detector.set_channel(np.ones(shape), noise_var)
    return detector


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: _with_channel("sic"), ValueError, "unknown detector"),
        (lambda: _with_channel("ml"), ValueError, "too large.*ml-sic"),
        (lambda: Detector(Waveform(16, 4), Scheme(), "zf-sdd"), ValueError, "singular.*odd"),
        (lambda: Detector(Waveform(16384, 15), Scheme("sm", 8)), ValueError, "too large"),
        (lambda: Detector(Scheme(), Waveform()), TypeError, "must be a Scheme"),
        (lambda: Detector(Waveform(), Scheme()).detect(0), RuntimeError, "set_channel"),
        (lambda: _with_channel("zf-sdd", (1, 2, 1)), ValueError, "as many receive antennas"),
        (lambda: _with_channel(shape=(2, 4, 1)), ValueError, r"shape \[rx, 2, taps\]"),
        (lambda: _with_channel(noise_var=-1), ValueError, "at least 0"),
        (lambda: _with_channel(noise_var=np.nan), ValueError, "finite"),
        (lambda: _with_channel().detect(np.ones((2, 640))), ValueError, "2, 672"),
        (lambda: _with_channel().detect([["a"]]), TypeError, "must hold numbers"),
        (
            lambda: _with_channel(shape=(2, 2, 2, 1)).detect(np.ones((3, 2, 672))),
            ValueError,
            "runs",
        ),
    ],
)
def test_bad_input_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()
