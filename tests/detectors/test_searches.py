"""Exhaustive ML and the per-subcarrier receivers against brute force."""

import numpy as np
import pytest
from gnuradio.gfdm_im import Channel, Detector, Fading, Scheme, SubcarrierReceiver, Waveform
from gnuradio.gfdm_im.detectors.subcarrier_receiver import SUBCARRIER_RECEIVERS
from gnuradio.gfdm_im.reference.modem import system_matrix
from gnuradio.gfdm_im.reference.subcarrier import (
    every_label,
    marginals,
    subcarrier_llrs,
    subcarrier_model,
)
from gnuradio.gfdm_im.schemes.scheme import SCHEMES

from support import random_bits

PLAIN = Scheme("plain")
TINY = Waveform(2, 3, "rrc", 0.5, cp=3, cs=1)
SMALL = Waveform(6, 3, "dirichlet", cp=3)
every_receiver = pytest.mark.parametrize(
    "make",
    [
        lambda: Detector(TINY, Scheme("sm", 2, "bpsk"), "ml"),
        *(lambda m=m: SubcarrierReceiver(SMALL, PLAIN, m) for m in SUBCARRIER_RECEIVERS),
    ],
    ids=["exhaustive", *SUBCARRIER_RECEIVERS],
)


def receive(rng, receiver, snr_db, rx=2, blocks=4, hold=2, taps=3):
    """Sends blocks, gives the receiver their channels, and returns bits, samples and taps."""
    w, scheme = receiver.waveform, receiver.scheme
    bits = random_bits(rng, blocks, scheme.bits_per_block(w))
    channel = Channel(Fading("exponential", length=taps), scheme.tx, rx, snr_db, hold)
    y, h = channel.apply(w.modulate(scheme.map(bits, w)))
    receiver.set_channel(h[::hold], channel.noise_var)
    return bits, y, h


def body(w, block):
    return block[:, w.cp : w.cp + w.positions]


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("rx", [1, 3])
def test_exhaustive_ml_matches_brute_force(name, rx, simd, rng):
    w = Waveform(3, 3 if name in ("plain", "sm") else 2, "rrc", 0.5, cp=3, cs=1, active=[0, 2])
    layout = {"group_size": 2, "group_active": 1} if name in ("im", "sfim", "qsfim") else {}
    scheme = Scheme(name, 2, "bpsk" if name == "sm" else "4qam", **layout)
    w = w.replace(active=[1], subsymbols=3) if name == "qsm" else w
    detector = Detector(w, scheme, "ml")
    _, y, taps = receive(rng, detector, 3, rx)
    labels = every_label(scheme.bits_per_block(w))
    candidates = scheme.map(labels, w)[..., w.active_positions].reshape(len(labels), -1)
    errors = body(w, y[3]).ravel() - candidates @ system_matrix(w, taps[3]).T
    distances = np.sum(np.abs(errors) ** 2, axis=1) * 10**0.3
    assert np.array_equal(detector.detect(y)[3], labels[distances.argmin()])
    for exact in (False, True):
        assert detector.llrs(y, exact)[3] == pytest.approx(marginals(distances, exact), abs=1e-3)


@pytest.mark.parametrize("method", SUBCARRIER_RECEIVERS)
@pytest.mark.parametrize(
    ("w", "modulation", "rx"),
    [
        (Waveform(8, 5, cp=9), "4qam", 1),
        (Waveform(7, 3, "rrc", 0.5, cp=9, cs=2, guard=1), "16qam", 2),
        (Waveform(6, 4, "dirichlet", cp=9, null_dc=True), "bpsk", 3),
        (Waveform(12, 1, cp=9), "8qam", 1),
    ],
)
def test_subcarrier_receivers_match_the_paper(method, w, modulation, rx, simd, rng):
    scheme = Scheme("plain", modulation=modulation)
    receiver = SubcarrierReceiver(w, scheme, method)
    _, y, taps = receive(rng, receiver, 6, rx, taps=9)
    models = [subcarrier_model(w, taps[3, :, 0], body(w, y[3]), q) for q in w.active_subcarriers]
    for exact in (True, False):
        each = [subcarrier_llrs(m, scheme.points[0], 10**-0.6, method, exact) for m in models]
        expected = np.stack(each, axis=1).ravel()
        assert receiver.llrs(y, exact)[3] == pytest.approx(expected, rel=1e-3, abs=2e-3)
    assert np.array_equal(receiver.detect(y)[3], expected > 0)


def test_the_model_is_exact_when_subcarriers_do_not_overlap(rng):
    w = Waveform(2, 3, "dirichlet", cp=3)
    whole, each = Detector(w, PLAIN, "ml"), SubcarrierReceiver(w, PLAIN, "ml")
    _, y, taps = receive(rng, whole, 5)
    each.set_channel(taps, 10**-0.5)
    assert each.llrs(y) == pytest.approx(whole.llrs(y, exact=True), abs=1e-3)


@every_receiver
@pytest.mark.parametrize("snr_db", [-20, 80, None])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_llrs_stay_finite_at_any_snr_and_scale(make, snr_db, scale, rng):
    receiver = make()
    bits, y, taps = receive(rng, receiver, snr_db, taps=1)
    receiver.set_channel(taps * scale, 0 if snr_db is None else 10 ** (-snr_db / 10) * scale**2)
    for exact in (False, True):
        llrs = receiver.llrs(y * scale, exact)
        assert np.isfinite(llrs).all()
        assert np.abs(llrs).max() < 5 if snr_db == -20 else np.array_equal(llrs > 0, bits)


@every_receiver
def test_bad_samples_and_dead_channels(make, simd, rng):
    receiver = make()
    _, y, taps = receive(rng, receiver, 10)
    y[0, 0, 4] = y[1, 1, 5] = 0
    expected = receiver.llrs(y)
    y[0, 0, 4], y[1, 1, 5] = np.nan, np.inf
    assert np.array_equal(receiver.llrs(y), expected)
    y[2] = 3e38
    assert np.isfinite([receiver.llrs(y, exact) for exact in (False, True)]).all()
    assert receiver.detect(y[:0]).shape == (0, expected.shape[1])
    for noise_var in (0, 1):
        receiver.set_channel(0 * taps, noise_var)
        assert np.abs([receiver.llrs(y[[0, 1, 3, 3]], exact) for exact in (0, 1)]).max() < 1e-5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Detector(Waveform(), Scheme(), "ml"), r"2\^1920 blocks.*ml-sic"),
        (lambda: SubcarrierReceiver(Waveform(256, 7), Scheme("plain", 1, "16qam"), "ml"), r"2\^28"),
        (lambda: SubcarrierReceiver(Waveform(), Scheme("sm")), "plain"),
        (lambda: SubcarrierReceiver(Waveform(16, 4), PLAIN), "singular"),
        (lambda: SubcarrierReceiver(Waveform(), PLAIN, "zf"), "approx-ml"),
    ],
)
def test_what_cannot_work_is_refused_at_once(make, message):
    with pytest.raises(ValueError, match=message):
        make()
