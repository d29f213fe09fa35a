import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from gnuradio.gfdm_im import Channel, Fading, plugins, register
from scipy import io

from support import gaussian

TDL = ["tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e"]


class TwoTaps:
    def draw(self, rng, count, rx, tx):
        return rng.standard_normal((count, rx, tx, 2)) / np.sqrt(2)


class Giving:
    tap_count = 2

    def __init__(self, make):
        self.make = make

    def draw(self, rng, count, rx, tx):
        return self.make(count, rx, tx)


class Broken(Fading):
    def draw(self, rng, count, rx, tx):
        return super().draw(rng, count, rx, tx) * np.nan


def delay_spread(power, sample_rate):
    return np.sqrt(np.cov(np.arange(len(power)), aweights=power, ddof=0)) / sample_rate


def mean_power(fading):
    direct = 0 if fading.line_of_sight is None else fading.line_of_sight**2
    return np.sum(fading.paths**2, axis=0) + direct


def test_draws_of_tdl_a_have_the_standards_power_and_delay_spread(rng):
    taps = Fading("tdl-a", 100e6, delay_spread=300e-9).draw(rng, 4000, 1, 1)[:, 0, 0]
    power = np.mean(np.abs(taps) ** 2, axis=0)
    assert power.sum() == pytest.approx(1, abs=0.02)
    assert delay_spread(power, 100e6) == pytest.approx(300e-9, rel=0.02)


@pytest.mark.parametrize("k_factor", [None, 6])
@pytest.mark.parametrize("name", TDL)
def test_every_tdl_table_has_a_delay_spread_of_one(name, k_factor):
    power = mean_power(Fading(name, 100e6, delay_spread=1e-6, k_factor=k_factor))
    assert power.sum() == pytest.approx(1, abs=1e-5)
    # TDL-D's own table gives 0.9937.
    assert delay_spread(power, 100e6) == pytest.approx(1e-6, rel=7e-3 if name == "tdl-d" else 1e-3)


@pytest.mark.parametrize(("name", "db"), [("tdl-d", 13.3), ("tdl-e", 22)])
def test_the_first_tap_has_the_standards_k_factor(name, db):
    fading = Fading(name)
    ratio = np.sum(fading.line_of_sight**2) / np.sum(fading.paths[0] ** 2)
    assert 10 * np.log10(ratio) == pytest.approx(db, abs=0.01)


@pytest.mark.parametrize("profile", ["rayleigh", "eva", "tdl-d", TwoTaps])
def test_the_k_factor_is_the_mean_over_the_scatter(profile, rng):
    taps = Fading(profile, k_factor=5, correlation=0.3).draw(rng, 8000, 2, 2)
    direct, scatter = np.sum(np.abs(taps.mean(0)) ** 2, -1), taps.var(0).sum(-1)
    np.testing.assert_allclose(direct / scatter, 10**0.5, rtol=0.06)
    np.testing.assert_allclose(direct + scatter, 1, rtol=0.03)


def test_correlation_is_a_kronecker_product(rng):
    h = Fading("rayleigh", correlation=0.7).draw(rng, 40000, 3, 2).reshape(-1, 6)
    ends = [0.7 ** np.abs(np.subtract.outer(range(n), range(n))) for n in (3, 2)]
    np.testing.assert_allclose(h.T @ h.conj() / len(h), np.kron(*ends), atol=0.02)


@pytest.mark.parametrize("suffix", [".npy", ".mat"])
@pytest.mark.parametrize("shape", [(4,), (3, 2, 4), (5, 3, 2, 4)])
def test_a_file_gives_its_taps_and_travels_with_them(suffix, shape, tmp_path, rng):
    taps, path = gaussian(rng, *shape).astype(np.complex64), tmp_path / f"room{suffix}"
    np.save(path, taps) if suffix == ".npy" else io.savemat(path, {"h": taps})
    fading = Fading(str(path))
    path.unlink()
    copy = pickle.loads(pickle.dumps(fading))
    assert copy == fading and hash(copy) == hash(fading) and copy.name == path.name
    assert fading.is_fixed == (len(shape) < 4)
    expected = np.broadcast_to(taps, (5, 3, 2, 4))
    np.testing.assert_array_equal(
        np.unique(copy.draw(rng, 99, 3, 2), axis=0), np.unique(expected, axis=0)
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("h.npy", np.ones((2, 7)), r"h.npy must have shape .* not \[2, 7\]"),
        ("h.npy", np.ones((9, 3, 2, 7)), r"need \[2, 2, taps\]"),
        ("h.npy", np.array([{}], object), "cannot read taps"),
        ("h.npy", np.array([1, np.nan]), "finite"),
        ("h.npy", np.zeros(3), "all zero"),
        ("h.npy", b"", "cannot read taps"),
        ("h.mat", b"junk" * 99, "cannot read taps"),
        ("h.mat", {"a": [1.0], "b": [2.0]}, "a, b"),
        ("h.npz", b"", "Give a .npy or .mat"),
        ("h.mat", None, "no file"),
    ],
)
def test_a_bad_file_is_refused(name, content, message, tmp_path):
    path = tmp_path / name
    if content is not None:
        write = {bytes: type(path).write_bytes, dict: io.savemat, np.ndarray: np.save}
        write[type(content)](path, content)
    with pytest.raises(ValueError, match=message):
        Channel(str(path), 2, 2)


def test_a_model_serves_as_class_object_or_name(monkeypatch):
    monkeypatch.setitem(plugins._parts, "channel", dict(plugins._parts["channel"]))
    register("channel", "two")(TwoTaps)
    fadings = [Fading(given) for given in (TwoTaps, TwoTaps(), "two")]
    assert [fading.name for fading in fadings] == ["TwoTaps", "TwoTaps", "two"]
    expected = TwoTaps().draw(np.random.default_rng(1), 3, 2, 1).astype(np.complex64)
    for fading in fadings:
        copy = pickle.loads(pickle.dumps(fading))
        assert copy.tap_count == 2
        np.testing.assert_array_equal(copy.draw(np.random.default_rng(1), 3, 2, 1), expected)
    register("channel", "two")(Giving(None))
    assert Fading("two") != fadings[2]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Giving(lambda *shape: np.ones(shape)), r"'Giving' failed in draw.*\[1, 1, 1, 2\]"),
        (Giving(lambda *shape: np.full((*shape, 2), np.nan)), "'Giving'.*finite"),
        (Giving(lambda *shape: 1 / 0), "'Giving'.*ZeroDivisionError"),
        (Broken(), "'Broken'.*finite"),
        (dict, "'dict' needs a method draw"),
    ],
)
def test_a_broken_model_is_named(model, message):
    with pytest.raises(ValueError, match=message):
        Channel(model)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"correlation": 1}, "below 1"),
        ({"correlation": -0.1}, "at least 0"),
        ({"profile": "awgn", "k_factor": 0}, "a channel that fades"),
        ({"delay_spread": 1e-7}, "its own delays"),
        ({"profile": "tdl-a", "delay_spread": 100}, "in seconds"),
        ({"profile": "tdl-e", "delay_spread": 1e-3}, "limit is 4096"),
        ({"profile": "mine"}, "--plugin"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        Fading(**settings)


def test_a_subclass_applies_its_own_k_factor_alone():
    @dataclass(frozen=True)
    class Rician(Fading):
        k_factor: float = 3

        def draw(self, rng, count, rx, tx):
            return super().draw(rng, count, rx, tx) + self.k_factor

    ours, plain = (
        f.draw(np.random.default_rng(0), 2, 2, 2) for f in (Rician(k_factor=500), Fading())
    )
    np.testing.assert_array_equal(ours, plain + 500)
