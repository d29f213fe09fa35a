import numpy as np
import pytest
from gnuradio.gfdm_im import Detector, Scheme, Waveform, reference
from gnuradio.gfdm_im.reference.fim import decide

from support import send

SHAPED = Waveform(10, 3, "rrc", 0.5, cp=8, guard=1)
OFDM = Waveform(16, 1, "dirichlet", cp=8)
METHODS = ["ml-sic-printed", "zf-mf"]


def detector_for(w, scheme, method, taps, noise_var):
    detector = Detector(w, scheme, method)
    detector.set_channel(taps, noise_var)
    return detector


@pytest.mark.parametrize("name", ["plain", "im", "sm", "qsm", "sfdmim", "smx", "mmim"])
def test_both_make_the_decisions_of_the_dense_equations(name):
    w, scheme = SHAPED, Scheme(name)
    bits, y, taps, noise_var = send(w, scheme, 6, 3, 0, hold=3)
    printed, matched = (detector_for(w, scheme, m, taps[::3], noise_var).detect(y) for m in METHODS)
    assert np.any(printed != bits)
    for index, (h, block) in enumerate(zip(taps, y[..., w.cp :], strict=True)):
        np.testing.assert_array_equal(
            printed[index], reference.ml_sic(w, scheme, h, block[None])[0]
        )
        inverse = np.linalg.pinv(np.fft.fft(h, w.positions).transpose(2, 0, 1))
        z = np.fft.ifft(np.einsum("ftr,rf->tf", inverse, np.fft.fft(block)))
        d = z @ reference.receiver_matrix(w, "mf").T
        np.testing.assert_array_equal(matched[index], decide(w, scheme, d[:, w.active_positions]))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("exact", [False, True])
def test_on_ofdm_the_llrs_are_those_of_ml(method, exact, rng):
    scheme = Scheme("im", 2)
    bits, y, taps, noise_var = send(OFDM, scheme, 4, 2, 3, hold=2)
    priors = rng.normal(size=bits.shape)
    ours, best = (
        detector_for(OFDM, scheme, m, taps[::2], noise_var).llrs(y, exact, priors)
        for m in (method, "ml")
    )
    np.testing.assert_allclose(ours, best, rtol=5e-3, atol=2e-2)


def test_the_matched_filters_llrs_count_its_interference():
    w, scheme = Waveform(32, 5, "rrc", 0.9, cp=8), Scheme("plain")
    bits, y, taps, noise_var = send(w, scheme, 200, 1, 10)
    llrs = detector_for(w, scheme, "zf-mf", taps, noise_var).llrs(y, exact=True)
    assert np.mean(1 / (1 + np.exp(np.abs(llrs)))) == pytest.approx(
        np.mean((llrs > 0) != bits), rel=0.1
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_dead_channel_nan_and_no_blocks_do_no_harm(method):
    detector = detector_for(SHAPED, Scheme(), method, np.zeros((2, 2, 3)), 0)
    y = np.full((2, 2, SHAPED.block_samples), np.nan)
    assert np.abs(detector.llrs(y)).max() < 1e-6
    assert detector.llrs(y[:0]).shape == detector.detect(y[:0]).shape == (0, 72)
    with pytest.raises(ValueError, match="as many receive antennas"):
        detector.set_channel(np.ones((1, 2, 3)), 0.1)


def test_the_printed_ml_sic_refuses_what_is_too_large():
    with pytest.raises(ValueError, match="5120 x 5120"):
        Detector(Waveform(), Scheme("sm", 8), "ml-sic-printed")
    with pytest.raises(ValueError, match="too large to search"):
        Detector(OFDM, Scheme("qsfdmim", 4, "8qam"), "ml-sic-printed")
