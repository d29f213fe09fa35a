import numpy as np
import pytest
from gnuradio.gfdm_im import Fading, Scheme, Waveform, reference, sim
from gnuradio.gfdm_im.sim.theory import bound_label, mutual_information, union_bound
from scipy import integrate, special

OFDM = Waveform(16, 1, "dirichlet", cp=0)
RAYLEIGH = Fading("rayleigh")


def flat(scheme, fading=RAYLEIGH, **settings):
    return sim.LinkTrial(OFDM, scheme, fading, detector="ml", **settings)


def craig(mgf):
    return integrate.quad(lambda angle: mgf(np.sin(angle) ** -2), 0, np.pi / 2, epsabs=0)[0] / np.pi


@pytest.mark.parametrize("rx", [1, 3])
def test_the_bound_for_bpsk_is_its_error_rate(rx):
    snr_db = np.array([-10, 0, 13.7, 40])
    p = (1 - (1 + 10 ** (-snr_db / 10)) ** -0.5) / 2
    exact = p**rx * sum(special.comb(rx - 1 + k, k) * (1 - p) ** k for k in range(rx))
    bound = union_bound(flat(Scheme("plain", 1, "bpsk"), rx=rx), snr_db)
    np.testing.assert_allclose(bound, exact, rtol=1e-3)


@pytest.mark.parametrize("profile", ["epa-taps", "tdl-c"])
def test_the_bound_is_the_sum_over_pairs_in_the_dense_model(profile):
    w, scheme = Waveform(6, 3, "rrc", 0.5, cp=16), Scheme("qsfim", 2, "4qam", 2, 1)
    fading = Fading(profile, correlation=0.6)
    words = scheme.words()
    columns = np.array([reference.system_matrix(w, path[None, None]) for path in fading.paths])
    root = np.linalg.cholesky([[1, 0.6], [0.6, 1]])
    a, b = np.triu_indices(len(words), 1)
    wrong = np.array([int(x).bit_count() for x in a ^ b])
    values = []
    for group in range(9):
        own = columns[:, :, [group, 9 + group]]
        heard = np.einsum("pnj,xtj,ts->xnsp", own, words[a] - words[b], root)
        values.append(np.linalg.svd(heard.reshape(len(a), 18, -1), compute_uv=False) ** 2)
    values = np.concatenate([np.array(values) * gain for gain in (1.6, 0.4)], axis=-1)
    expected = craig(lambda s: np.mean(np.prod(1 / (1 + values * s * 100 / 4), axis=-1) @ wrong))
    trial = sim.LinkTrial(w, scheme, fading)
    assert union_bound(trial, 20)[0] == pytest.approx(2 * expected / (32 * 5), rel=1e-3)
    assert bound_label(trial) == "union bound, other groups known"


@pytest.mark.parametrize(("tx", "snrs"), [(2, "4:6:16"), (4, "4,8,12,13")])
def test_the_bound_lies_above_ml_and_close_to_it(tx, snrs):
    trial = sim.LinkTrial(Waveform(64, 1, "dirichlet", cp=8), Scheme("sm", tx))
    curve = sim.simulate(trial, snrs, sim.Stop(200, 1000, 100_000, precision=0.1), jobs=1)
    # At low rates the bound is so tight that a measurement scatters around it.
    low, high = np.transpose([point["bit"].interval for point in curve.points])
    bound = union_bound(trial, snrs)
    assert np.all(bound > low) and bound[0] > high[0]
    if tx == 4:
        at = curve.snr_at(1e-4).value
        assert union_bound(trial, at + 1) < 1e-4 < union_bound(trial, at - 1)


@pytest.mark.parametrize("k_db", [0, 10])
def test_4qam_in_rician_fading_meets_its_closed_form(k_db):
    trial = flat(Scheme("plain"), Fading("rayleigh", k_factor=k_db))
    for point in sim.simulate(trial, "4,12", sim.Stop(1000, 10_000, 10_000), jobs=1).points:
        k, snr = 10 ** (k_db / 10), 10 ** (point.snr_db / 10) / 2

        def mgf(s, k=k, snr=snr):
            return (1 + k) / (1 + k + s * snr) * np.exp(-k * s * snr / (1 + k + s * snr))

        low, high = point["bit"].interval
        assert low < craig(mgf) < high


class Own(Fading):
    def draw(self, rng, count, rx, tx):
        return np.sign(super().draw(rng, count, rx, tx).real)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fading": Fading("awgn")}, "does not fade"),
        ({"fading": Fading(k_factor=3)}, "line of sight"),
        ({"fading": Fading("tdl-d")}, "line of sight"),
        ({"fading": Fading(np.ones((5, 2, 2, 1)))}, "only by its draws"),
        ({"fading": Own()}, "only by its draws"),
        ({"fading": Fading("exponential", length=40)}, "Raise cp to 39"),
        ({"code": "conv-1/2"}, "uncoded"),
        ({"scheme": Scheme("plain"), "stc": True}, "TR-STC"),
        ({"scheme": Scheme("sfdmim", 4, "8qam")}, "too large to search"),
    ],
)
def test_the_bound_is_refused_where_it_does_not_hold(settings, message):
    with pytest.raises(ValueError, match=message):
        union_bound(sim.LinkTrial(**settings), 10)


def near(row, key, expected):
    return abs(row[key] - expected) < 3 * row[f"{key}_error"] + 1e-3


def test_information_meets_the_known_values_for_one_antenna():
    # A binary input carries half a bit at an Eb/N0 of 0.187 dB, and Gray 4-QAM is two of them.
    (row,) = mutual_information(flat(Scheme("plain"), Fading("awgn")), 0.187, draws=40_000)
    assert near(row, "codebook", 1) and row["bits"] == pytest.approx(row["codebook"])
    assert row["capacity"] == pytest.approx(np.log2(1 + 10**0.0187))
    (row,) = mutual_information(sim.LinkTrial(scheme=Scheme("plain")), 10, draws=20_000)
    assert near(row, "capacity", np.exp(0.1) * special.exp1(0.1) / np.log(2))


def test_bits_carry_less_than_the_codebook_and_that_less_than_the_channel():
    low, high = mutual_information(sim.LinkTrial(scheme=Scheme("sfim")), "-3,60", draws=2000)
    assert 0 < low["bits"] < low["codebook"] < low["capacity"]
    assert near(high, "bits", 7 / 4) and near(high, "codebook", 7 / 4)
