"""Trials share counts when they are known to be the same, and only then."""

import functools
import json
import pickle
import socket
import subprocess
import sys
import types

import numpy as np
import pytest
from gnuradio import gfdm_im
from gnuradio.gfdm_im import sim
from gnuradio.gfdm_im.sim import description
from gnuradio.gfdm_im.sim.description import describe

STOP = sim.Stop(max_draws=100)
LINK = {"subcarriers": 16, "cp": 8, "max_blocks": 20, "jobs": 2}


class Coin:
    batch, watched = 100, ("bit",)

    def __init__(self, p):
        self.p = p

    def settings(self):
        return {}

    def run(self, snr_db, seed, draws):
        p = self.p() if callable(self.p) else float(np.mean(self.p))
        return {"bit": (np.random.default_rng(seed).binomial(100, p, draws), 100)}


def written(source):
    """What a program with this text calls `chance`."""
    names = {"__name__": "__main__", "functools": functools}
    exec(source, names)
    return names["chance"]


def local_class(p):
    class Local(Coin):
        def __init__(self):
            self.p = lambda: self.bias

        bias = p

    return Local()


def through_module(p):
    helper = types.ModuleType("helper")
    helper.P = p
    chance = written("def chance(): return helper.P")
    chance.__globals__["helper"] = helper
    return Coin(chance)


class Slots:
    __slots__ = ("p",)

    def __init__(self, p):
        self.p = p

    def chance(self):
        return self.p


WAYS = {
    "attribute": Coin,
    "long array": lambda p: Coin(np.pad(np.full(2000, 2 * p), 1000)),
    "closure": lambda p: Coin(lambda: p),
    "default": lambda p: Coin(lambda p=p: p),
    "partial": lambda p: Coin(functools.partial(float, p)),
    "method with slots": lambda p: Coin(Slots(p).chance),
    "local class": local_class,
    "code": lambda p: Coin(written(f"def chance(): return {p}")),
    "global": lambda p: Coin(written(f"P = {p}\ndef chance(): return max(P for _ in 'a')")),
    "cached helper": lambda p: Coin(
        written(f"@functools.cache\ndef helper(): return {p}\ndef chance(): return helper()")
    ),
    "module": through_module,
}


@pytest.mark.filterwarnings("ignore:.*another configuration")
@pytest.mark.parametrize("make", WAYS.values(), ids=WAYS)
def test_each_trial_gets_its_own_curve_and_an_equal_one_resumes(make, tmp_path):
    curves = sim.simulate_all([sim.Sweep(make(p), "0", STOP) for p in (0.1, 0.3)], jobs=2)
    assert [curve.rates()[0] for curve in curves] == pytest.approx([0.1, 0.3], abs=0.02)
    path = tmp_path / "checkpoint"
    for p, curve in zip((0.1, 0.3, 0.1), [*curves, curves[0]], strict=True):
        assert sim.simulate(make(p), "0", STOP, checkpoint=path).points == curve.points
    assert len(json.loads(path.read_text())["points"]) == 2


def test_what_cannot_be_looked_into_is_never_shared(tmp_path):
    with socket.socket() as opaque:
        trials = [Coin(lambda p=p: opaque and p) for p in (0.1, 0.3)]
        with pytest.warns(UserWarning, match="cannot resume.*socket"):
            curves = sim.simulate_all(
                [sim.Sweep(t, "0", STOP) for t in trials], 1, None, tmp_path / "c"
            )
    assert [curve.rates()[0] for curve in curves] == pytest.approx([0.1, 0.3], abs=0.02)


def test_what_a_run_leaves_in_globals_does_not_stop_it_resuming(tmp_path):
    trial = Coin(written("calls = []\ndef chance(): return calls.append(1) or 0.1"))
    for _ in range(2):
        sim.simulate(trial, "0", STOP, checkpoint=tmp_path / "c")
    assert trial.p.__globals__["calls"] == [1]


class Weak(gfdm_im.Fading):
    def __init__(self, gain=0.1, **settings):
        super().__init__(**settings)
        self.gain = gain

    def draw(self, rng, count, rx, tx):
        return super().draw(rng, count, rx, tx) * np.float32(self.gain)


def test_a_subclass_is_not_its_parent():
    fadings = [gfdm_im.Fading(), Weak(0.3), Weak(0.1)]
    assert len({*fadings, Weak(0.3), pickle.loads(pickle.dumps(fadings[1]))}) == 3
    trials = [sim.LinkTrial(gfdm_im.Waveform(16), fading=fading) for fading in fadings]
    curves = sim.simulate_all([sim.Sweep(trial, 15, STOP) for trial in trials], jobs=2)
    strong, weak, weaker = (curve.rates()[0] for curve in curves)
    assert 5 * strong < weak < weaker / 1.5
    assert sim.ber(15, channel=Weak(0.3), subcarriers=16, max_blocks=100).points == curves[1].points
    assert len({json.dumps(describe(trial)) for trial in trials}) == 3


def wrapper(method):
    class Mine(gfdm_im.Detector):
        def __init__(self, waveform, scheme):
            super().__init__(waveform, scheme, method)

    return Mine


@pytest.mark.usefixtures("own_registry")
def test_parts_that_share_a_name_are_told_apart():
    trials, methods = [], ("zf-sdd", "ml-sic")
    for method in methods:
        gfdm_im.register("detector", "mine")(wrapper(method))
        trials.append(sim.LinkTrial(gfdm_im.Waveform(16, cp=8), detector="mine"))
    curves = sim.simulate_all([sim.Sweep(trial, 10, sim.Stop(max_draws=20)) for trial in trials])
    assert [c.points for c in curves] == [sim.ber(10, detector=m, **LINK).points for m in methods]
    first, second = map(describe, trials)
    assert trials[0] != trials[1] and first["detector"] == second["detector"] == "mine"
    assert first["parts"]["detector"] != second["parts"]["detector"]


PROGRAM = """
import dataclasses, enum, logging, sys, threading, time
import numpy as np
from gnuradio import gfdm_im
from gnuradio.gfdm_im import sim
from scipy.special import erfc

STARTED, LOCK, LOG = time.time(), threading.Lock(), logging.getLogger("mine")
NORMAL = np.random.normal
Kind = enum.Enum("Kind", "FAIR")

@dataclasses.dataclass
class Coin:
    kind: Kind = Kind.FAIR
    batch, watched = 100, ("bit",)
    def settings(self): return {}
    def run(self, snr_db, seed, draws):
        with NORMAL and LOCK:
            LOG.warning("coin" if "a" in {"a", "b", "c"} else "")
        return {"bit": (np.random.default_rng(seed).binomial(100, erfc(1), draws), 100)}

class Mine(gfdm_im.Detector):
    def detect(self, samples):
        LOG.warning("detector")
        return super().detect(samples)

sim.simulate(Coin(), 0, sim.Stop(max_draws=100), checkpoint="coin")
sim.ber(0, detector=Mine, subcarriers=16, max_blocks=1, checkpoint="link")
"""


def test_another_process_resumes_unless_the_code_has_changed(tmp_path):
    def ran(text):
        (tmp_path / "run.py").write_text(text)
        done = subprocess.run(
            [sys.executable, "run.py"], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return {"coin", "detector"} & set(done.stderr.splitlines())

    assert ran(PROGRAM) == {"coin", "detector"}
    assert ran("# a comment\n" + PROGRAM) == set()
    assert ran(PROGRAM.replace("super().detect(samples)", "1 - super().detect(samples)")) == {
        "detector"
    }


def test_our_own_trials_keep_the_fingerprints_of_format_1(monkeypatch):
    monkeypatch.setattr(description, "__version__", "0.1.0")
    name = description.fingerprint(sim.LinkTrial(), sim.Stop(), 0, ("bit",))
    assert name == "09926bbef74a0bf1cc99a68c"  # as release 0.1.0 computes it
