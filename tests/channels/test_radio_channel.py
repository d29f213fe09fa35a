import numpy as np
import pytest
from gnuradio.gfdm_im import Fading, RadioChannel, _kernels
from scipy import special, stats

from support import gaussian, relative_error

EVERYTHING = {"cfo": 3.3, "ppm": -80, "delay": 70.4, "doppler": 300, "phase_noise": 20, "dc": 0.1j}


def ones(count, tx=1):
    return np.ones((tx, count), np.complex64)


@pytest.mark.parametrize("faults", [{}, {"delay": 9}, {"ppm": 1000}, EVERYTHING])
def test_cuts_do_not_matter(simd, rng, faults):
    x = gaussian(rng, 2, 6000)
    whole, cut = (RadioChannel("eva", 2, 3, 10, seed=4, **faults) for _ in range(2))
    pieces = np.split(x, [0, 1, 2, 2, 40, *np.sort(rng.integers(40, 6000, 150))], axis=1)
    assert np.array_equal(whole.apply(x), np.hstack([cut.apply(piece) for piece in pieces]))


def test_a_seed_means_the_same_on_every_simd_path(simd, rng):
    x = gaussian(rng, 2, 3000)
    here = RadioChannel("epa", 2, 2, 0, **EVERYTHING).apply(x)
    _kernels.set_simd_path("portable")
    assert relative_error(RadioChannel("epa", 2, 2, 0, **EVERYTHING).apply(x), here) < 1e-5
    assert relative_error(RadioChannel("epa", 2, 2, 0, seed=1, **EVERYTHING).apply(x), here) > 0.5


def test_multipath_delay_carrier_and_dc(simd, rng):
    x, taps = gaussian(rng, 2, 900), gaussian(rng, 3, 2, 70)
    channel = RadioChannel(taps, 2, 3, delay=5, cfo=-3.3, subcarriers=64, dc=1 - 2j)
    y = np.hstack([channel.apply(x), channel.flush()])
    heard = [sum(np.convolve(np.pad(x[t], (5, 0)), row[t]) for t in range(2)) for row in taps]
    turn = np.exp(-2j * np.pi * 3.3 / 64 * np.arange(974))
    assert relative_error(y, heard * turn + 1 - 2j) < 1e-5
    assert np.array_equal(channel.taps, taps)


@pytest.mark.parametrize(("ppm", "delay"), [(20, 0), (-200, 3.25), (0, 0.5)])
def test_resampling_matches_tones_sampled_anew(simd, ppm, delay):
    tones = np.array([[-0.44], [0.05], [0.3], [0.44]])
    channel = RadioChannel(np.eye(4)[..., None], 4, 4, ppm=ppm, delay=delay)
    y = channel.apply(np.exp(2j * np.pi * tones * np.arange(60_000)))
    times = np.arange(y.shape[1]) / (1 + ppm * 1e-6) - delay
    assert times[-1] == pytest.approx(60_000 - 26, abs=1.1)
    assert np.abs(y - np.exp(2j * np.pi * tones * times))[:, 40:].max() < 10 ** (-70 / 20)


def test_noise_is_white_gaussian_and_follows_the_amplitude(simd):
    y = RadioChannel("awgn", 1, 2, 10, amplitude=0.2).apply(0 * ones(200_000))
    parts = np.vstack([y.real, y.imag]) / np.sqrt(0.004 / 2)
    assert np.abs(np.cov(parts) - np.eye(4)).max() < 0.012
    assert stats.kstest(parts.ravel(), "norm").pvalue > 0.01
    assert np.mean(np.abs(parts) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.2)
    correlation = np.abs(np.fft.ifft(np.abs(np.fft.fft(y[0])) ** 2))
    assert correlation[1:].max() < 0.012 * correlation[0]


def test_doppler_follows_clarke(simd):
    channel = RadioChannel(Fading("rayleigh", 1e6), 1, 32, doppler=500)
    y = channel.apply(ones(60_000))
    assert np.allclose(channel.taps[:, 0, 0], y[:, -1], atol=0.02)
    for lag in (0, 300, 765, 1200):
        measured = np.mean(y[:, lag::50] * y[:, : 60_000 - lag : 50].conj())
        assert measured == pytest.approx(special.j0(2 * np.pi * 500e-6 * lag), abs=0.04)
    assert np.mean(np.abs(y) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), rel=0.15)
    assert np.abs(np.diff(y)).max() < 0.02  # no steps between segments


def test_phase_noise_has_its_linewidth(simd):
    y = RadioChannel(Fading("awgn", 1e6), 1, 2, phase_noise=100).apply(ones(200_000))
    assert np.array_equal(y[0], y[1])  # one oscillator
    steps = np.angle(y[0, 100::100] / y[0, :-100:100])
    assert steps.var() == pytest.approx(2 * np.pi * 100 * 100 / 1e6, rel=0.1)


def test_the_converter(simd, rng):
    x = gaussian(rng, 1, 500)
    clipped = RadioChannel("awgn", clip=0.5).apply(x).view(np.float32)
    assert np.allclose(clipped, x.view(np.float32).clip(-0.5, 0.5))
    codes = RadioChannel("awgn", bits=4).apply(x).view(np.float32) * 8
    assert np.array_equal(codes, np.round(x.view(np.float32) * 8).clip(-8, 7))


def test_nan_reaches_only_its_neighbours(rng):
    x = gaussian(rng, 1, 2000)
    x[0, 1000] = np.nan
    spoilt = np.flatnonzero(np.isnan(RadioChannel(ppm=20, doppler=10, bits=12).apply(x)))
    assert 970 < spoilt.min() <= spoilt.max() < 1035


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ({"ppm": 1e4}, "ppm"),
        ({"delay": -1}, "delay"),
        ({"cfo": 3000}, "subcarriers"),
        ({"doppler": 1e5}, "sample rate"),
        ({"fading": "awgn", "doppler": 5}, "fades"),
        ({"dc": complex("nan")}, "dc"),
        ({"bits": 1}, "bits"),
    ],
)
def test_refusals(arguments, word):
    with pytest.raises(ValueError, match=word):
        RadioChannel(**arguments)


def around(channel, x, setter, *values):
    """The output, with each value set after an equal share of the input."""
    first, *pieces = np.array_split(x, len(values) + 1, axis=1)
    heard = [channel.apply(first)]
    for value, piece in zip(values, pieces, strict=True):
        getattr(channel, setter)(value)
        heard.append(channel.apply(piece))
    return np.hstack(heard)


def test_the_carrier_changes_with_no_jump_in_phase(simd):
    y = around(RadioChannel("awgn", cfo=1), ones(2000), "set_cfo", -2.5)[0]
    offsets = np.angle(y[1:] / y[:-1]) * 128 / (2 * np.pi)
    assert np.allclose(offsets, np.where(np.arange(1999) < 1024, 1, -2.5), atol=1e-3)


@pytest.mark.parametrize(("ppm", "delay"), [(0, 0), (0, 90), (300, 7.5)])
def test_the_clock_changes_with_no_jump_in_time(ppm, delay):
    x = np.exp(2j * np.pi * 0.2 * np.arange(30_000))[None]
    y = around(RadioChannel("awgn", ppm=ppm, delay=delay), x, "set_ppm", -1000, 0)[0, 200:]
    steps = np.angle(y[1:] / y[:-1]) / (2 * np.pi * 0.2) - 1
    assert np.abs(steps).max() < 1.1e-3
    means = [steps[at : at + 9000].mean() for at in (0, 10_200, 20_200)]
    assert means == pytest.approx([-ppm * 1e-6, 1e-3, 0], abs=3e-6)


def test_doppler_starts_and_stops_with_no_jump_in_the_taps(simd):
    channel = RadioChannel(Fading("rayleigh", 1e6), 1, 64)
    y = around(channel, ones(60_000), "set_doppler", 500, 0)
    assert np.abs(np.diff(y)).max() < 0.02
    assert np.ptp(np.abs(y[:, :20_000]), axis=1).max() < 1e-6
    assert np.ptp(np.abs(y[:, 40_128:]), axis=1).max() < 1e-6
    moving = y[:, 21_000:40_000]
    for lag in (0, 300, 765):
        measured = np.mean(moving[:, lag::50] * moving[:, : 19_000 - lag : 50].conj())
        assert measured == pytest.approx(special.j0(2 * np.pi * 500e-6 * lag), abs=0.05)


@pytest.mark.parametrize(
    ("setter", "value", "factor"),
    [("set_snr_db", 20, 0.1), ("set_snr", None, 0), ("set_amplitude", 3, 3)],
)
def test_the_noise_follows(setter, value, factor):
    y = around(RadioChannel(snr_db=0, noise_rise=9), 0 * ones(200), setter, value)
    steady = RadioChannel(snr_db=0, noise_rise=9).apply(0 * ones(200))
    assert np.allclose(y, steady * np.repeat([1, factor], 100), atol=1e-6)


def test_a_refused_change_changes_nothing():
    channel = RadioChannel("awgn", dc=1)
    with pytest.raises(ValueError, match="fades"):
        channel.set_doppler(5)
    channel.set_dc(2j)
    assert np.allclose(channel.apply(ones(99)), 1 + 2j) and not channel.impairments.doppler


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        ({}, [2.11941 - 0.89338j, -0.73709 - 0.17126j]),
        (EVERYTHING, [-0.07234 - 1.97292j, -0.19891 - 1.36061j]),
    ],
)
def test_a_seed_gives_the_samples_of_release_0_1(faults, expected):
    real, imag = np.random.default_rng(0).normal(size=(2, 2, 9000))
    y = RadioChannel("eva", 2, 3, 10, seed=4, **faults).apply(real + 1j * imag)
    assert np.allclose(y[2, [100, 8000]], expected, atol=1e-4)
