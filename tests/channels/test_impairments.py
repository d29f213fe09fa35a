"""Interferers and the radios' faults, each against its closed form."""

import pickle

import numpy as np
import pytest
from gnuradio.gfdm_im import Fading, Impairments, RadioChannel
from gnuradio.gfdm_im.channels.interference import Interferer
from scipy import signal, special, stats

from support import gaussian

K = 128
FAULTS = {"noise_rise": 10, "iq_gain": 1, "iq_phase": 5, "backoff": 3, "jitter": 5, "mute": 20}
FAULTS |= {"ramp": 50, "agc_step": 12, "agc_delay": 90}
FAULTS["interferers"] = ["tone,centre=3.3", "narrowband,centre=-20", "pulsed,period=300"]


def ones(count, tx=1):
    return np.ones((tx, count), np.complex64)


def silence(count, rx=1, snr_db=None, **faults):
    """What the antennas hear while the transmitter rests."""
    return RadioChannel("awgn", 1, rx, snr_db, **faults).apply(0 * ones(count))


def density(y):
    """Frequencies in subcarriers, and the power that white noise of that density would have."""
    frequencies, powers = signal.welch(y, nperseg=2048, return_onesided=False, detrend=False)
    return frequencies * K, powers


@pytest.mark.parametrize("clock", [{}, {"delay": 700}, {"ppm": -900, "delay": 3.5, "doppler": 99}])
def test_cuts_do_not_matter(simd, rng, clock):
    x = gaussian(rng, 2, 20_000) * (np.arange(20_000) % 1500 > 200)
    fading = Fading("epa", k_factor=3, correlation=0.5)
    whole, cut = (RadioChannel(fading, 2, 3, 10, seed=4, **FAULTS, **clock) for _ in range(2))
    pieces = np.split(x, [0, 1, 2, 2, 40, *np.sort(rng.integers(40, 20_000, 150))], axis=1)
    assert np.array_equal(whole.apply(x), np.hstack([cut.apply(piece) for piece in pieces]))


def test_an_interferer_leaves_taps_and_noise_as_they_were(rng):
    x, tone = gaussian(rng, 1, 3000), {"interferers": "tone,sir=20,centre=31.4"}
    added = RadioChannel(snr_db=5, **tone).apply(x) - RadioChannel(snr_db=5).apply(x)
    assert np.allclose(added, silence(3000, **tone), atol=1e-6)


def test_a_tone():
    y = silence(30_000, 3, amplitude=0.2, interferers=[Interferer("tone", 20, 31.4)])
    assert np.allclose(np.abs(y), 0.02)
    assert np.allclose(y / y[:, :1], np.exp(2j * np.pi * 31.4 / K * np.arange(30_000)), atol=1e-5)


@pytest.mark.parametrize(
    ("text", "centre", "width"),
    [
        ("narrowband centre=20.3", 20.3, 2),
        ("wideband", 0, K),
        ("Wideband,width=40,center=-9", -9, 40),
    ],
)
def test_noise_from_one_direction_fills_its_band(text, centre, width):
    y = silence(250_000, 2, interferers=f"{text},sir=10")
    assert np.mean(np.abs(y) ** 2, axis=1) == pytest.approx([0.1, 0.1], rel=0.05)
    assert np.allclose(y[1], y[0] * (y[1, 0] / y[0, 0]), atol=1e-5)
    frequencies, powers = density(y[0])
    beyond = np.abs(frequencies - centre) - width / 2
    assert powers[beyond < -0.2] == pytest.approx(0.1 * K / width, rel=0.35)
    assert powers[beyond > 1].max(initial=0) < 1e-6 * powers.max()
    assert stats.kstest(y[0, ::199].real / 0.05**0.5, "norm").pvalue > 0.01


def test_band_limited_noise_has_the_same_power_at_every_sample():
    y = silence(40 * 8192, interferers="wideband,width=100,sir=0")
    assert np.mean(np.abs(y.reshape(40, 16, -1)) ** 2, axis=(0, 2)) == pytest.approx(1, rel=0.04)


def test_pulses():
    y = silence(200_000, interferers="pulsed,sir=-10")[0]
    on = np.flatnonzero(y)
    assert len(on) == 100 * 20 and np.array_equal(on[20:] - on[:-20], np.full(99 * 20, 2000))
    assert np.ptp(np.sort(np.diff(on[:21]))[:19]) == 0  # in one piece
    assert np.mean(np.abs(y[on]) ** 2) == pytest.approx(10, rel=0.07)


@pytest.mark.parametrize("rows", [1, 2])
def test_a_recording_repeats_at_its_level(rng, rows):
    x = 7 * gaussian(rng, rows, 999)
    y = silence(9990, 2, interferers=Interferer("recorded", 20, centre=K / 4, samples=x))
    expected = np.tile(x, 10) * 1j ** (np.arange(9990) % 4) * 0.1 / np.mean(np.abs(x) ** 2) ** 0.5
    phases = y[:, :1] / expected[:, :1]
    assert np.allclose(y, expected * phases, atol=1e-5) and np.allclose(np.abs(phases), 1)
    assert np.allclose(phases, 1) == (rows == 2)


def test_coloured_noise():
    y = silence(250_000, 2, 10, noise_rise=20, noise_centre=-30, noise_width=12)
    frequencies, powers = density(y)
    beyond = np.abs(frequencies + 30) - 6
    assert powers[:, beyond < -0.2].mean(axis=1) == pytest.approx([10, 10], rel=0.03)
    assert powers[:, beyond > 0.5].mean(axis=1) == pytest.approx([0.1, 0.1], rel=0.03)
    assert abs(np.corrcoef(y)[0, 1]) < 0.03


def test_iq_imbalance_has_its_image_rejection(simd):
    tone = np.exp(2j * np.pi * 10 / 640 * np.arange(640))[None]
    spectrum = np.abs(np.fft.fft(RadioChannel("awgn", iq_gain=1, iq_phase=5).apply(tone)[0])) ** 2
    g, cos = 10 ** (1 / 20), np.cos(np.radians(5))
    rejection = (1 - 2 * g * cos + g * g) / (1 + 2 * g * cos + g * g)
    assert spectrum[-10] / spectrum[10] == pytest.approx(rejection, rel=1e-4)


def test_compression_follows_rapp(rng):
    x = gaussian(rng, 2, 1000) * np.geomspace(0.01, 10, 1000)
    y = RadioChannel(np.eye(2)[..., None], 2, 2, amplitude=0.2, backoff=6).apply(x)
    saturation = (0.2**2 / 2 * 10**0.6) ** 0.5
    assert np.allclose(y, x / (1 + np.abs(x / saturation) ** 4) ** 0.25, atol=1e-6)


def test_a_plls_jitter_is_bounded_and_low_pass(simd):
    channel = RadioChannel(Fading("awgn", 1e6), 1, 2, jitter=5, jitter_bandwidth=4000)
    y = channel.apply(ones(300_000))
    assert np.array_equal(y[0], y[1])  # one oscillator
    phase = np.degrees(np.angle(y[0]))
    for lag in (0, 20, 40, 120):
        expected = 25 * np.exp(-2 * np.pi * 4000e-6 * lag)
        assert np.mean(phase[lag:] * phase[: len(phase) - lag]) == pytest.approx(expected, abs=1.5)


def test_each_burst_is_muted_and_ramps():
    burst = np.r_[np.zeros(40), np.ones(200), np.zeros(31), np.ones(9)]  # a rest is no silence
    gains = np.r_[np.zeros(40 + 60), np.arange(1, 50) / 50, np.ones(131)]
    y = RadioChannel("awgn", mute=60, ramp=49).apply(np.tile(burst, (1, 3)))
    assert np.allclose(y, np.tile(burst * gains, 3))


@pytest.mark.parametrize("delay", [0, 1000])
def test_the_agc_steps_down_within_each_burst(delay):
    x = np.tile(np.r_[np.zeros(200), np.ones(300)], (1, 2))
    steady, stepped = (
        RadioChannel("awgn", snr_db=20, delay=delay, agc_step=step).apply(x) for step in (0, 20)
    )
    settled = np.r_[np.zeros(delay + 300), np.ones(200 + 31), np.zeros(269), np.ones(200)]
    assert np.allclose(stepped, steady * np.where(settled, 1, 10), atol=1e-5)


def test_line_of_sight_and_correlation_hold_under_doppler(simd):
    fading, x = Fading("rayleigh", 1e6, k_factor=6, correlation=0.8), ones(40_000, 2) * [[1], [0]]
    y = np.array([RadioChannel(fading, 2, 2, doppler=1000, seed=s).apply(x) for s in range(4)])
    k = 10**0.6
    scattered = y - np.sqrt(k / (k + 1)) * np.exp(2j * np.pi * 0.7e-3 * np.arange(40_000))
    covariance = np.einsum("sat,sbt->ab", scattered, scattered.conj()) / y[:, 0].size
    assert np.allclose(covariance * (k + 1), [[1, 0.8], [0.8, 1]], atol=0.1)


class Lopsided:
    """A mean on the first tap, and a second tap that the antennas share with opposite signs."""

    tap_count = 2

    def draw(self, rng, count, rx, tx):
        taps = np.full((count, rx, tx, 2), 0.6j)
        taps[..., 1] = 0.8 * gaussian(rng, count, 1, tx) * [[1], [-1]]
        return taps


class Doubled(Fading):
    def draw(self, *arguments):
        return 2 * super().draw(*arguments)


def test_a_users_model_is_drawn_and_moves():
    assert np.allclose(RadioChannel(Lopsided, 1, 2).taps[..., 0], 0.6j)
    y = RadioChannel(Fading(Lopsided, 1e6), 1, 2, doppler=1000).apply(ones(60_000))[:, 1:] - 0.6j
    assert np.allclose(y[0], -y[1], atol=1e-3)
    for lag in (0, 200, 600):
        measured = np.mean(y[0, lag:] * y[0, : y.shape[1] - lag].conj())
        assert measured == pytest.approx(0.64 * special.j0(2e-3 * np.pi * lag), abs=0.1)
    y = RadioChannel(Doubled("rayleigh", 1e6), 1, 4, doppler=1000).apply(ones(30_000))
    assert np.mean(np.abs(y) ** 2) == pytest.approx(4, rel=0.15)


def test_settings_pickle_and_compare():
    faults = Impairments(interferers=["pulsed", Interferer("recorded", samples=[1, 1j])])
    assert pickle.loads(pickle.dumps(faults)) == faults != faults.replace(interferers="pulsed")


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ({"interferers": "wifi"}, "narrowband"),
        ({"interferers": "tone,width=2"}, "no width"),
        ({"interferers": "tone,sri=2"}, "sir"),
        ({"interferers": "tone,sir=2,SIR=3"}, "twice"),
        ({"interferers": "tone,sir=2,5"}, "not a number"),
        ({"interferers": "tone,centre=100e3"}, "subcarriers"),
        ({"interferers": "tone,length=5"}, "period"),
        ({"interferers": "pulsed,length=5000"}, "length"),
        ({"interferers": "recorded"}, "samples"),
        ({"interferers": Interferer("recorded", samples=np.ones((3, 9)))}, "3 antennas"),
        ({"iq_phase": 90}, "degrees"),
        ({"backoff": float("nan")}, "backoff"),
        ({"mute": -1}, "mute"),
    ],
)
def test_refusals(arguments, word):
    with pytest.raises(ValueError, match=word):
        RadioChannel(**arguments)
