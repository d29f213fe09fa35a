import numpy as np
import pytest
from gnuradio.gfdm_im import Detector, Scheme, Waveform
from gnuradio.gfdm_im.reference import fim
from gnuradio.gfdm_im.schemes.scheme import SCHEMES

from support import send

each_method = pytest.mark.parametrize("method", ["zf-sdd", "mmse-jdd", "ml-sic"])
each_scheme = pytest.mark.parametrize("name", SCHEMES)


def llrs(w, scheme, method, y, taps, noise_var, exact=False):
    detector = Detector(w, scheme, method)
    detector.set_channel(taps, noise_var)
    return detector.llrs(y, exact)


@each_scheme
@each_method
@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("M", "fading"), [(1, "epa-taps"), (3, "rayleigh")])
def test_match_brute_force_where_groups_do_not_interfere(name, method, exact, M, fading, simd):
    w, scheme = Waveform(8, M, "dirichlet", cp=6), Scheme(name, 2)
    _, y, taps, noise_var = send(w, scheme, 1, 3, 3, fading=fading)
    expected = fim.group_llrs(w, scheme, taps[0], y[0, :, w.cp :], noise_var, exact)
    actual = llrs(w, scheme, method, y, taps, noise_var, exact)[0]
    np.testing.assert_allclose(actual, expected, rtol=1e-3, atol=1e-2)


@each_scheme
@each_method
@pytest.mark.parametrize(("antennas", "rolloff", "snr_db"), [(2, 0.5, 5), (4, 0.1, 2)])
@pytest.mark.statistical
def test_are_calibrated(name, method, antennas, rolloff, snr_db):
    w, scheme = Waveform(32, 5, rolloff=rolloff), Scheme(name, antennas)
    rx = antennas if scheme.layer_bits["antenna"] else 1
    bits, *link = send(w, scheme, 500, rx, snr_db)
    soft = llrs(w, scheme, method, *link)
    for size in (2, 4):
        near = np.abs(np.abs(soft) - size) < 0.4
        assert near.sum() > 1000
        assert 0.5 < np.mean((soft > 0)[near] != bits[near]) * (1 + np.exp(size)) < 2


@each_method
@pytest.mark.parametrize("name", ["im", "qsm", "qsfdmim"])
@pytest.mark.parametrize("snr_db", [-20, 30, 80, None])
@pytest.mark.parametrize("exact", [False, True])
def test_stay_finite(name, method, snr_db, exact):
    w, scheme = Waveform(16, 5, "rc", 0.5), Scheme(name, 4)
    bits, *link = send(w, scheme, 4, 4, snr_db)
    soft = llrs(w, scheme, method, *link, exact)
    assert np.isfinite(soft).all()
    if snr_db in (80, None):
        np.testing.assert_array_equal(soft > 0, bits)
