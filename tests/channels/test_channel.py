import numpy as np
import pytest
from gnuradio.gfdm_im import Channel, Fading, Scheme, Waveform, ebn0_db
from gnuradio.gfdm_im.channels.profiles import PROFILES

from support import gaussian, relative_error


@pytest.mark.parametrize("length", [3, 50])
def test_is_a_linear_convolution_across_blocks(length, simd, rng):
    taps, x = gaussian(rng, 3, 2, 9), gaussian(rng, 6, 2, length)
    y, given = Channel(taps, tx=2, rx=3).apply(x)
    sent = np.concatenate(x, axis=1)
    expected = [sum(map(np.convolve, row, sent))[: 6 * length] for row in taps]
    assert relative_error(np.concatenate(y, axis=1), np.array(expected)) < 1e-6
    np.testing.assert_array_equal(given[-1], taps)


@pytest.mark.parametrize("profile", PROFILES)
def test_each_link_has_unit_power(profile, rng):
    taps = Fading(profile, sample_rate=7.68e6).draw(rng, 3000, 2, 2)
    assert np.mean(np.sum(np.abs(taps) ** 2, axis=-1)) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(("profile", "spread_ns"), [("epa", 43), ("eva", 357), ("etu", 991)])
def test_delay_spreads_are_those_of_3gpp(profile, spread_ns, rng):
    power = np.mean(np.abs(Fading(profile, 100e6).draw(rng, 2000, 1, 1)[:, 0, 0]) ** 2, axis=0)
    variance = np.cov(10.0 * np.arange(len(power)), aweights=power, ddof=0)
    assert variance**0.5 == pytest.approx(spread_ns, rel=0.05)


def test_noise_has_the_stated_power():
    y, _ = Channel("awgn", rx=2, snr_db=7).apply(np.zeros((50, 1, 1000)))
    assert np.mean(np.abs(y) ** 2) == pytest.approx(10**-0.7, rel=0.02)


def test_a_seed_fixes_the_output_however_it_is_split(rng):
    x = gaussian(rng, 10, 2, 40)
    whole, parts, other = (Channel("eva", 2, 2, 10, hold=3, seed=seed) for seed in (5, 5, 6))
    y, taps = whole.apply(x)
    pieces = [parts.apply(piece)[0] for piece in np.split(x, [1, 1, 5])]
    np.testing.assert_array_equal(np.concatenate(pieces), y)
    assert len(np.unique(taps, axis=0)) == 4
    assert relative_error(other.apply(x)[0], y) > 0.5


def test_ebn0_counts_prefix_and_code():
    w, scheme = Waveform(64, 1, cp=64), Scheme("plain")
    assert ebn0_db(5, w, scheme) == pytest.approx(5)
    assert ebn0_db(5, w, scheme, code_rate=0.1) == pytest.approx(15)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Channel("raleigh"), "Did you mean 'rayleigh'"),
        (lambda: Channel(np.ones((2, 2, 1)), tx=2, rx=3), r"need \[3, 2, taps\]"),
        (lambda: Channel([1, np.nan]), "must be finite"),
        (lambda: Channel(snr_db=np.nan), "snr_db must be finite"),
        (lambda: Channel(tx=2).apply(np.ones((4, 9))), r"shape \[blocks, 2, length\]"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
