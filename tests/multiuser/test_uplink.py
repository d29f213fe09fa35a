import warnings

import numpy as np
import pytest
from gnuradio.gfdm_im import (
    Scheme,
    Uplink,
    UplinkChannel,
    UplinkEstimator,
    UplinkReceiver,
    Waveform,
)
from gnuradio.gfdm_im.reference import stc as reference
from gnuradio.gfdm_im.reference import transmitter_matrix

from support import random_bits, relative_error

PAPER = Uplink()
OTHERS = [
    PAPER.as_ofdm(),
    Uplink(Waveform(64, 4, "dirichlet", cp=9, cs=3), antennas=(2, 1), rx=3, pairs=2),
    Uplink(Waveform(100, 5, "rrc_fd", 1.0, cp=12, cs=6, window=3, guard=9), antennas=(1, 2, 2)),
    Uplink(scheme=Scheme("dmim", group_size=5), antennas=(2, 1), subchannels=8, allocation=(7, 2)),
    Uplink(antennas=(2,), spacing=0),
]


def send(up, rng, frames=4, snr_db=None, allocation=None, silent=(), **channel_options):
    channel = UplinkChannel(up, **channel_options)
    taps, bits = channel.draw(rng, frames), random_bits(rng, frames, up.users, up.bits_per_frame)
    sent = [
        None
        if user in silent
        else up.transmit(user, bits[:, user], None if allocation is None else allocation[:, user])
        for user in range(up.users)
    ]
    y = channel.apply(sent, taps, snr_db, rng)
    return bits, y, channel.responses(taps, allocation), taps


@pytest.mark.parametrize("offset", range(-3, 4))
def test_without_noise_all_eight_users_decode_at_every_offset(offset, rng):
    bits, y, responses, _ = send(PAPER, rng, 10, offsets=[offset])
    estimates = [UplinkEstimator(PAPER, method).estimate(y) for method in ("ls", "mmse")]
    for known in (responses, *estimates):
        np.testing.assert_array_equal(UplinkReceiver(PAPER).detect(y, known), bits)


@pytest.mark.parametrize("up", OTHERS)
def test_other_layouts_decode(up, rng):
    bits, y, responses, _ = send(up, rng)
    for known in (responses, UplinkEstimator(up).estimate(y)):
        np.testing.assert_array_equal(UplinkReceiver(up).detect(y, known), bits)


def test_the_allocation_can_change_with_every_frame(rng):
    allocation = np.array([rng.permutation(8) for _ in range(4)])
    bits, y, responses, _ = send(PAPER, rng, allocation=allocation)
    estimate = UplinkEstimator(PAPER).estimate(y, allocation)
    assert relative_error(estimate, responses) < 1e-3
    np.testing.assert_array_equal(UplinkReceiver(PAPER).detect(y, estimate, allocation), bits)


def test_a_frame_and_its_symbols_match_the_reference(rng, simd):
    w = Waveform(16, 5, "rc_fd", 0.5, cp=7, cs=1)
    up = Uplink(w, antennas=(1, 2), rx=2)
    bits, y, responses, taps = send(up, rng, 1, offsets=[0], silent=[0])
    d = up.map(bits[:, 1], 1)[0]
    assert np.flatnonzero(d.reshape(-1, 16).any(axis=0)).tolist() == list(range(8, 15))
    A = transmitter_matrix(w)

    def blocks(frame):
        return frame[:, up.pilot_samples :].reshape(2, 2, -1).swapaxes(0, 1)[..., 7:-1]

    sent = reference.encode(d @ A.T) / np.sqrt(2)
    assert relative_error(blocks(up.transmit(1, bits[:, 1])[0]), sent) < 1e-5
    expected = reference.combine(blocks(y[0]), taps[0, 1] / np.sqrt(2)) @ np.linalg.inv(A).T
    symbols = UplinkReceiver(up).symbols(y, responses)[0, 1]
    assert relative_error(symbols.reshape(10, 8), expected.reshape(10, 16)[:, 8:]) < 1e-5


def test_least_squares_and_quality_match_the_reference(rng):
    _, y, _, taps = send(PAPER, rng, 1, snr_db=10)
    spectra = y[0, 0, :280].reshape(2, 140)[:, 9:-3] @ reference.fourier_matrix(128)
    expected = reference.least_squares(spectra[:, 80:96], PAPER._pilot_symbols)
    assert relative_error(UplinkEstimator(PAPER).least_squares(y)[0, 5, 0], expected) < 1e-5
    quality = reference.quality(taps[0, 5], 128, np.arange(32, 47))
    assert UplinkChannel().quality(taps)[0, 5, 2] == pytest.approx(quality, 1e-4)


def test_pilots_have_the_boost_and_show_the_timing_offset(rng):
    power = np.abs(np.fft.fft(PAPER.pilots(7, 2)[:, 9:137], norm="ortho")) ** 2
    np.testing.assert_allclose(power.sum(axis=0)[32:48], 10**0.3, rtol=1e-5)
    _, y, *_ = send(PAPER, rng, fading="rayleigh", offsets=[-2])
    estimator = UplinkEstimator(PAPER)
    np.testing.assert_allclose(estimator.delays(estimator.least_squares(y)), -2, atol=1e-3)


def test_noise_variances_are_the_symbols_and_llrs_agree_with_the_bits(rng):
    channel, receiver = UplinkChannel(), UplinkReceiver(PAPER)
    taps = channel.draw(rng, 1).repeat(100, axis=0)
    noise, responses = channel.apply([None] * 8, taps, 10, rng), channel.responses(taps)
    measured = np.mean(np.abs(receiver.symbols(noise, responses)) ** 2, axis=(0, 2))
    ratio = (measured / receiver.noise_variances(responses, 0.1)[0]).reshape(8, 7, 16)
    np.testing.assert_allclose(ratio.mean(axis=1)[:, :15], 1, atol=0.15)
    _, y, responses, _ = send(PAPER, rng, snr_db=15)
    np.testing.assert_array_equal(
        receiver.llrs(y, responses, 0.03) > 0, receiver.detect(y, responses)
    )


@pytest.mark.parametrize("snr_db", [None, 25])
@pytest.mark.parametrize("method", ["ls", "mmse"])
def test_a_silent_user_does_not_disturb_the_others(method, snr_db):
    def symbols(silent):
        _, y, *_ = send(PAPER, np.random.default_rng(2), snr_db=snr_db, silent=silent)
        return UplinkReceiver(PAPER).symbols(y, UplinkEstimator(PAPER, method).estimate(y))

    everyone, without = symbols([]), symbols([1, 4])
    others = [0, 2, 3, 5, 6, 7]
    assert relative_error(without[:, others], everyone[:, others]) < 1e-3
    assert np.isfinite(without).all()


@pytest.mark.parametrize("method", ["ls", "mmse"])
@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e11, 1e30])
def test_broken_frames_give_finite_llrs(method, value):
    y = np.full((1, 1, PAPER.frame_samples), value, np.complex64)
    responses = UplinkEstimator(PAPER, method).estimate(y)
    assert np.isfinite(UplinkReceiver(PAPER).llrs(y, responses, 0)).all()


def test_no_frames_give_no_bits(rng):
    bits, y, *_ = send(PAPER, rng, 0)
    assert UplinkReceiver(PAPER).detect(y, UplinkEstimator(PAPER).estimate(y)).shape == bits.shape


def test_users_are_spaced_unless_the_pulse_is_orthogonal():
    assert len(PAPER.user_waveform.active_subcarriers) == 15
    assert len(Uplink(Waveform()).user_waveform.active_subcarriers) == 16
    with pytest.warns(UserWarning, match="leaks out of its subchannel"):
        Uplink(spacing=0)


def test_the_noise_enhancement_is_the_papers():
    assert round(reference.noise_enhancement(PAPER.waveform), 2) == 1.02
    assert PAPER.user_waveform.noise_enhancement == pytest.approx(PAPER.waveform.noise_enhancement)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"allocation": (0, 1, 2, 3, 4, 5, 6, 3)}, "overlap: subchannel 3"),
        ({"allocation": (0, 1)}, "each of the 8 users"),
        ({"allocation": range(1, 9)}, "from 0 to 7, not 8"),
        ({"subchannels": 4}, r"more users \(8\) than subchannels \(4\)"),
        ({"antennas": [1] * 65}, "too few for 65 subchannels"),
        ({"antennas": [3]}, "from 1 to 2, not 3"),
        ({"antennas": []}, "number of users"),
        ({"scheme": Scheme("sm")}, "plain, im or dmim"),
        ({"waveform": Waveform(guard=4, null_dc=True)}, "one unbroken band"),
        ({"waveform": Waveform(subsymbols=4)}, "singular"),
    ],
)
def test_bad_uplinks_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Uplink(**options)


def test_what_outlasts_the_prefix_or_suffix_gets_a_warning_and_does_interfere(rng):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        UplinkChannel(Uplink())
    with pytest.warns(UserWarning, match="longer than the prefix of 9 samples.*cp to 10"):
        UplinkChannel(offsets=[4])
    with pytest.warns(UserWarning, match="longer than the prefix"):
        UplinkChannel(fading="etu")
    with pytest.warns(UserWarning, match="longer than the suffix of 3"):
        bits, y, responses, _ = send(PAPER, rng, offsets=[-40])
    assert np.any(UplinkReceiver(PAPER).detect(y, responses) != bits)
