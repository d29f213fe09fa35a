"""The schemes beyond flexible index modulation: streams, and tables of words."""

import pickle

import numpy as np
import pytest
from gnuradio.gfdm_im import Detector, Scheme, Waveform, reference
from gnuradio.gfdm_im.plugins import PartError
from gnuradio.gfdm_im.reference import fim, search

from support import gaussian, random_bits, relative_error, send

OFDM = Waveform(12, 1, "dirichlet", cp=6)
DENSE = gaussian(np.random.default_rng(1), 32, 3, 2)
LISTED = [
    Scheme.from_codebook(DENSE),
    Scheme("gsm", 5, "bpsk", tx_active=3),
    Scheme("mmim", 1, "bpsk"),
    Scheme("mmim", 2, "4qam", 3),
    Scheme("smx", 3),
    Scheme("plain", 1, "256qam"),
    Scheme("smx", 1, "32qam"),
]
LARGE = [Scheme("smx", 8, "256qam"), Scheme("smx", 3, "16psk"), Scheme("mmim", 1, "16qam")]


def each(schemes):
    return pytest.mark.parametrize("scheme", schemes, ids=lambda s: f"{s.name}-{s.bits_per_group}")


def ready(w, scheme, taps, noise_var, *method):
    detector = Detector(w, scheme, *method)
    detector.set_channel(taps, noise_var)
    return detector


@each(LISTED + LARGE)
def test_mapper_and_demappers(scheme, rng):
    bits = random_bits(rng, scheme.bits_per_block(OFDM))
    d = scheme.map(bits, OFDM)
    np.testing.assert_allclose(d, reference.transmit(OFDM, scheme, bits), atol=1e-6)
    np.testing.assert_array_equal(scheme.demap(d, OFDM), bits)
    np.testing.assert_array_equal(scheme.llrs(d, OFDM, 1e-4) > 0, bits)
    assert pickle.loads(pickle.dumps(scheme)) == scheme


@each(LISTED)
def test_words_differ_and_average_unit_energy(scheme):
    words = scheme.words()
    np.testing.assert_allclose(words.reshape(len(words), -1), fim.codebook(scheme)[1], atol=1e-6)
    assert len(np.unique(words.round(5) + 0, axis=0)) == 2**scheme.bits_per_group
    assert np.mean(np.abs(words) ** 2) * scheme.tx == pytest.approx(1)


@each(LISTED + LARGE)
@pytest.mark.parametrize("method", ["zf-sdd", "mmse-jdd", "ml-sic"])
@pytest.mark.parametrize(("M", "pulse"), [(5, "rrc"), (4, "dirichlet")])
def test_round_trip_without_noise(scheme, method, M, pulse):
    w = Waveform(12, M, pulse, 0.5, cp=6)
    bits, y, taps, _ = send(w, scheme, 3, scheme.tx + 2, None)
    taps[0], y[1] = 0, np.nan
    detector = ready(w, scheme, taps, 0, method)
    llrs = detector.llrs(y)
    assert np.isfinite(llrs).all()
    assert not llrs[0].any()
    np.testing.assert_array_equal(llrs[2] > 0, bits[2])
    np.testing.assert_array_equal(detector.detect(y)[2], bits[2])


@each(LISTED)
@pytest.mark.parametrize(("exact", "informed"), [(False, False), (True, False), (True, True)])
def test_llrs_match_brute_force(scheme, exact, informed, simd, rng):
    _, y, taps, noise_var = send(OFDM, scheme, 1, 3, 6)
    priors = 2 * rng.normal(size=scheme.bits_per_block(OFDM)) if informed else None
    expected = fim.group_llrs(OFDM, scheme, taps[0], y[0, :, 6:], noise_var, exact, priors)
    detector = ready(OFDM, scheme, taps[0], noise_var)
    np.testing.assert_allclose(detector.llrs(y[0], exact, priors), expected, rtol=1e-3, atol=1e-2)
    if not exact:
        np.testing.assert_array_equal(detector.detect(y[0]), expected > 0)


@pytest.mark.parametrize(
    ("tx", "modulation", "rx"), [(3, "16qam", 3), (4, "8psk", 4), (5, "4qam", 3), (2, "32qam", 2)]
)
def test_the_sphere_search_is_ml(tx, modulation, rx, simd):
    scheme = Scheme("smx", tx, modulation)
    bits, y, *channel = send(OFDM, scheme, 12, rx, 14)
    expected = ready(OFDM, scheme, *channel, "ml").detect(y)
    assert np.mean(expected != bits) > 0.02
    np.testing.assert_array_equal(ready(OFDM, scheme, *channel).detect(y), expected)


@pytest.mark.parametrize(
    ("tx", "modulation", "method", "rounds"),
    [(4, "64qam", "mmse-jdd", 0), (2, "32qam", "ml-sic", 1), (3, "16qam", "ml-sic", 2)],
)
def test_streams_match_their_dense_twin(tx, modulation, method, rounds, simd):
    scheme = Scheme("smx", tx, modulation)
    _, y, taps, noise_var = send(OFDM, scheme, 1, tx, 14)
    H, bins = np.fft.fft(taps[0], 12).transpose(2, 0, 1), np.fft.fft(y[0, :, 6:], norm="ortho").T
    expected = search.stream_llrs(scheme, H, bins, noise_var, rounds).ravel()
    actual = ready(OFDM, scheme, taps, noise_var, method).llrs(y)[0]
    tolerance = 0.1 if rounds else 1e-3  # the kernel's weights are good to 3 %
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)


def _equivocation(llrs, bits):
    return np.mean(np.logaddexp(0, np.where(bits, -llrs, llrs)))


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("scheme", "snr_db"),
    [(Scheme("smx", 4, "16qam"), 15), (Scheme("smx", 2, "256qam"), 27), (Scheme("gsm"), 5)],
    ids=["smx-4", "smx-2", "gsm"],
)
@pytest.mark.parametrize("rolloff", [0.1, 0.5])
def test_llrs_are_calibrated_and_gain_from_priors(scheme, snr_db, rolloff, rng):
    w = Waveform(32, 5, rolloff=rolloff)
    bits, y, *channel = send(w, scheme, 120, scheme.tx, snr_db)
    detector = ready(w, scheme, *channel)
    llrs = detector.llrs(y)
    for size in (2, 4):
        near = np.abs(np.abs(llrs) - size) < 0.4
        assert 0.5 < np.mean((llrs > 0)[near] != bits[near]) * (1 + np.exp(size)) < 2
    priors = rng.normal(np.where(bits, 4.5, -4.5), 3)
    informed, linear = (
        detector.llrs(y, priors=priors),
        ready(w, scheme, *channel, "mmse-jdd").llrs(y),
    )
    assert _equivocation(informed, bits) < 0.8 * _equivocation(llrs, bits)
    assert _equivocation(llrs, bits) < _equivocation(linear, bits)


@pytest.mark.statistical
@pytest.mark.parametrize(("tx", "modulation", "rx"), [(8, "256qam", 8), (4, "16qam", 2)])
def test_streams_beat_mmse_where_they_cannot_be_told_apart(tx, modulation, rx):
    w, scheme = Waveform(32, 5), Scheme("smx", tx, modulation)
    bits, y, *channel = send(w, scheme, 20, rx, 38)
    ours, linear = (ready(w, scheme, *channel, name).llrs(y) for name in ("ml-sic", "mmse-jdd"))
    assert _equivocation(ours, bits) < _equivocation(linear, bits)


@pytest.mark.parametrize(("rx", "refine"), [(2, False), (4, True)])
def test_streams_with_few_words_try_them_all(rx, refine):
    scheme = Scheme("smx", 4)
    _, y, *channel = send(OFDM, scheme, 2, rx, 10)
    ours, exact = (ready(OFDM, scheme, *channel, name, refine).llrs(y) for name in ("ml-sic", "ml"))
    np.testing.assert_allclose(ours, exact, atol=1e-3)


@pytest.mark.parametrize("name", ["sm", "sfim"])
@pytest.mark.parametrize("method", ["mmse-jdd", "ml-sic"])
@pytest.mark.parametrize("w", [Waveform(16, 5, "rc", 0.5), Waveform(16, 2, "dirichlet")])
def test_a_table_decides_as_the_built_in_scheme(name, method, w):
    built_in = Scheme(name, 4)
    bits, y, *channel = send(w, built_in, 30, 4, 0)
    ours, table = (
        ready(w, scheme, *channel, method)
        for scheme in (built_in, Scheme.from_codebook(built_in.words()))
    )
    assert np.mean(ours.detect(y) != bits) > 0.005
    assert np.mean(ours.detect(y) != table.detect(y)) < 1e-3
    assert relative_error(table.llrs(y), ours.llrs(y)) < 0.01


@pytest.mark.parametrize(
    ("modulation", "count", "within", "between"),
    [("bpsk", 4, 4, 2 - 2**0.5), ("4qam", 4, 1.6, 0.4), ("4qam", 2, 4 / 3, 2 / 3)],
)
def test_modes_are_cosets_of_psk_or_qam(modulation, count, within, between):
    modes = np.array(Scheme("mmim", 1, modulation, count).points)
    for points, closest in [(modes.ravel(), between), *((mode, within) for mode in modes)]:
        distances = np.abs(points[:, None] - points)[~np.eye(len(points), dtype=bool)]
        assert distances.min() ** 2 == pytest.approx(closest)


def test_layers():
    assert list(Scheme("gsm", 8, "16qam").layer_bits.values()) == [4, 0, 8]
    assert list(Scheme("mmim", 1, "4qam", 8).layer_bits.values()) == [0, 15, 16]
    assert list(Scheme("smx", 8, "256qam").layer_bits.values()) == [0, 0, 64]


def test_a_users_scheme_is_asked_for_its_words():
    def antennas(tx):
        return np.eye(tx)[..., None]

    class Antennas:
        words = staticmethod(antennas)

    for part in (antennas, Antennas, Antennas()):
        np.testing.assert_allclose(Scheme(part).replace(tx=4).words(), Scheme("ssk", 4).words())
    with pytest.raises(PartError, match=r"'antennas' failed.*\[3, 3, 1\]"):
        Scheme(antennas, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Scheme.from_codebook(DENSE[[0, 1, 2, 1]]), "words 1 and 3 are the same"),
        (lambda: Scheme.from_codebook(0 * DENSE), "one-to-one"),
        (lambda: Scheme.from_codebook(DENSE * np.nan), "finite"),
        (lambda: Scheme.from_codebook(DENSE[0]), r"shape \[2\*\*bits"),
        (lambda: Scheme.from_codebook(np.broadcast_to(1, (1 << 30, 4, 4))), "too large"),
        (lambda: Scheme(LISTED[0], 2), "has tx=3"),
        (lambda: Scheme("gsm", 8, "64qam", tx_active=4), "too large"),
        (lambda: Scheme("gsm", 4, tx_active=5), "tx_active"),
        (lambda: Scheme("mmim", 1, [[1, -1], [1, 2]], 2), "ambiguous"),
        (lambda: Scheme("mmim", group_size=9), "from 2 to 8"),
        (lambda: LARGE[0].words(), "too many words"),
        (lambda: Detector(OFDM, LARGE[0], "ml"), "too large for exact ML"),
        (lambda: Detector(OFDM, LARGE[0], list_size=4), "too large for a list"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
