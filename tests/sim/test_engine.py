import json
from dataclasses import dataclass

import numpy as np
import pytest
from gnuradio.gfdm_im import sim
from gnuradio.gfdm_im._config import Config
from gnuradio.gfdm_im.sim.counts import Count
from gnuradio.gfdm_im.sim.curves import Curve, Point


@dataclass(frozen=True, eq=False, repr=False)
class Bursts(Config):
    """Flat Rayleigh fading in miniature: the error rate is 0.5 / (1 + SNR), in bursts."""

    size: int = 1000
    batch = 16
    watched = ("bit",)

    def run(self, snr_db, seed, draws):
        rng = np.random.default_rng(seed)
        rates = 0.5 * np.exp(-rng.exponential(size=draws) * 10 ** (snr_db / 10))
        return {"bit": (rng.binomial(self.size, rates), self.size)}


STOP = sim.Stop(min_errors=3000, min_draws=100, max_draws=5003)


def test_counts_do_not_depend_on_the_workers():
    one, *others = (sim.simulate(Bursts(), "0:10:40", STOP, jobs=jobs) for jobs in (1, 2, 7))
    assert all(other.points == one.points for other in others)
    assert sim.simulate(Bursts(), "0:10:40", STOP, seed=1).points != one.points


def test_a_point_needs_its_errors_and_its_draws_but_ends_at_the_most():
    easy, middle, hard = sim.simulate(Bursts(), [0, 20, 50], STOP).points
    assert easy.draws == 112
    assert 112 < middle.draws < 5003 and middle["bit"].errors >= 3000
    assert hard.draws == 5003 and hard["bit"].errors < 3000


def test_precision_and_floor():
    stop = sim.Stop(min_errors=1, min_draws=200, precision=0.1, floor=2e-3)
    points = sim.simulate(Bursts(), "0:5:60", stop).points
    # At 25 dB the rate is 1.6e-3: below the floor, but not clearly.
    assert [point.snr_db for point in points] == [0, 5, 10, 15, 20, 25, 30]
    assert all(p["bit"].variance ** 0.5 <= 0.1 * max(p["bit"].rate, 2e-3) for p in points)


@pytest.mark.parametrize(("snr_db", "draws"), [(0, 10), (10, 300), (20, 2000)])
def test_intervals_cover_the_truth_although_errors_come_in_bursts(snr_db, draws):
    truth = 0.5 / (1 + 10 ** (snr_db / 10))
    counts = [Count.of(*Bursts().run(snr_db, [seed], draws)["bit"]) for seed in range(400)]
    assert 0.92 < np.mean([c.interval[0] <= truth <= c.interval[1] for c in counts]) < 0.99
    per_bit = [abs(c.rate - truth) < 1.96 * (truth / c.total) ** 0.5 for c in counts]
    assert np.mean(per_bit) < 0.3


def test_no_errors_bound_the_rate_by_draws_and_not_by_bits():
    assert Count.of(np.zeros(100), 1000).interval == pytest.approx((0, 1 - 0.025**0.01))


def test_a_target_is_interpolated_and_never_extrapolated():
    errors = {0: 100, 10: 1, 20: 0}
    points = [Point(snr, {"bit": Count.of([e, e] * 500, 1000)}) for snr, e in errors.items()]
    curve = Curve(Bursts(), STOP, 0, tuple(points))
    assert curve.snr_at(1e-2).value == pytest.approx(5)
    assert curve.snr_at(1e-4) is None and curve.snr_at(0.3) is None


def test_a_checkpoint_of_another_configuration_is_kept_apart(tmp_path):
    path = tmp_path / "run.json"
    sim.simulate(Bursts(), [10], STOP, checkpoint=path)
    for trial, stop, seed in [(Bursts(9), STOP, 0), (Bursts(), sim.Stop(), 0), (Bursts(), STOP, 1)]:
        with pytest.warns(UserWarning, match="another configuration"):
            curve = sim.simulate(trial, [10], stop, seed, checkpoint=path)
        assert curve.points == sim.simulate(trial, [10], stop, seed).points
    assert len(json.loads(path.read_text())["points"]) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("my thesis", "not a checkpoint"),
        ("[" * 100_000, "not a checkpoint"),
        ('{"format": "gfdm-im checkpoint", "format_version": 2}', "format 2"),
        (
            '{"format": "gfdm-im checkpoint", "format_version": 1,'
            ' "points": {"a": {"bit": [1, 2, 3, 9]}}}',
            "damaged",
        ),
    ],
    ids=["text", "deep", "newer", "impossible"],
)
def test_another_file_is_neither_read_nor_overwritten(tmp_path, text, message):
    path = tmp_path / "file"
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        sim.simulate(Bursts(), [10], checkpoint=path)
    assert path.read_text() == text


def test_plot(tmp_path):
    curve = sim.simulate(Bursts(), "0:10:90", STOP)
    sim.plot({"costs $5 or $6^^": curve}, tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
