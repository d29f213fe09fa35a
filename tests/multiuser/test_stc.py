import numpy as np
import pytest
from gnuradio.gfdm_im import Channel, TrStc, Waveform
from gnuradio.gfdm_im.reference import stc as reference

from support import gaussian, relative_error

WAVEFORMS = [
    Waveform(16, 5, "rc_fd", 0.5, cp=6, cs=2),
    Waveform(7, 3, "rc", 0.35, cp=4, cs=3, window=2),
    Waveform(32, 1, "dirichlet", cp=4),
    Waveform(3, 1, "dirichlet", cp=8, cs=7),
]


def core(w, blocks):
    return blocks[..., w.cp : w.cp + w.positions]


@pytest.mark.parametrize("w", WAVEFORMS)
def test_encoder_matches_the_reference_with_prefix_suffix_and_window(w, rng, simd):
    x = w.modulate(gaussian(rng, 2, w.positions))
    expected = reference.encode(core(w, x)) / np.sqrt(2)
    assert relative_error(TrStc(w).encode(x), w.modulate(w.demodulate(pad(w, expected)))) < 1e-5


def pad(w, blocks):
    return np.pad(blocks, [(0, 0), (0, 0), (w.cp, w.cs)])


@pytest.mark.parametrize("rx", [1, 3])
@pytest.mark.parametrize("w", WAVEFORMS)
def test_combiner_and_variances_match_the_reference(w, rx, rng, simd):
    y, taps = gaussian(rng, 8, rx, w.block_samples), gaussian(rng, 2, rx, 2, 3)
    combined = TrStc(w).combine(y, taps)
    symbols, variances = TrStc(w).demodulate(y, taps, [0.1, 0.2])
    for first in range(0, 8, 2):
        h, pair = taps[first // 4] / np.sqrt(2), slice(first, first + 2)
        expected = reference.combine(core(w, y[pair]), h)
        assert relative_error(core(w, combined[pair, 0]), expected) < 1e-5
        noise = reference.noise_variances(w, h, 0.1 * (1 + first // 4))
        np.testing.assert_allclose(variances[pair, 0], [noise, noise], rtol=1e-4)
    assert relative_error(symbols, w.demodulate(combined)) < 1e-6


def test_an_odd_last_block_is_padded_and_comes_back(rng):
    w = WAVEFORMS[0]
    d = gaussian(rng, 3, 1, w.positions)
    y, taps = Channel("epa-taps", 2, 2, hold=2).apply(TrStc(w).encode(w.modulate(d)))
    symbols, _ = TrStc(w).demodulate(y, taps[::2], 0)
    assert relative_error(symbols[:3], d) < 1e-5
    assert np.abs(symbols[3]).max() < 1e-5


def test_the_equivalent_link_has_its_taps_and_white_noise(rng, simd):
    w = WAVEFORMS[0]
    stc, x = TrStc(w), w.modulate(gaussian(rng, 2000, w.positions))
    y, taps = Channel("epa-taps", 2, 2, snr_db=20, hold=2000).apply(stc.encode(x))
    blocks, equivalent = stc.equivalent_link(y, taps[0])
    heard, sent = (np.fft.fft(core(w, part), norm="ortho") for part in (blocks[:, 0], x))
    noise = heard - np.fft.fft(equivalent[0, 0, 0]) * sent
    np.testing.assert_allclose(np.mean(np.abs(noise) ** 2, axis=0), 0.01, rtol=0.1)


def test_dead_channels_and_broken_samples_give_finite_results(rng, simd):
    w = WAVEFORMS[1]
    stc, y = TrStc(w), gaussian(rng, 2, 1, w.block_samples)
    symbols, variances = stc.demodulate(y, np.zeros((1, 2, 1)), 0)
    assert not symbols.any()
    assert np.all((variances > 1e6) & np.isfinite(variances))
    taps, broken = gaussian(rng, 1, 2, 3), y.copy()
    broken[0, 0, [5, 24]], y[0, 0, [5, 24]] = complex(np.nan, np.inf), 0
    np.testing.assert_array_equal(stc.combine(broken, taps), stc.combine(y, taps))
    for scale in (0, 1e-30, 1e30):
        results = *stc.equivalent_link(y, taps * scale), *stc.demodulate(y, taps * scale, 1e30)
        assert all(np.isfinite(result).all() for result in results)


def test_bad_shapes_are_refused():
    w = WAVEFORMS[0]
    stc, y = TrStc(w), np.zeros((3, 2, w.block_samples))
    with pytest.raises(ValueError, match="plain, im or dmim"):
        stc.encode(y)
    with pytest.raises(ValueError, match="3 blocks do not give whole pairs"):
        stc.combine(y, np.ones((2, 2, 1)))
    with pytest.raises(ValueError, match=r"\[rx, 2, taps\]"):
        stc.combine(y[:2], np.ones((2, 1, 1)))
    assert stc.demodulate(y[:0], np.ones((2, 2, 1)), 0)[1].shape == (0, 1, w.positions)
