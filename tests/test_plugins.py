"""Registering and loading parts, and the examples in examples/plugins."""

import json
import os
import re
import shlex
import sys
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gfdm_im, gr
from gnuradio.gfdm_im import cli, plugins, sim, testing
from gnuradio.gfdm_im.blocks.pdus import make_pdu, payload_of

from support import ROOT

pytestmark = pytest.mark.usefixtures("own_registry")
EXAMPLES = ROOT / "examples" / "plugins"
SMALL = ["--subcarriers=16", "--cp=8", "--max-blocks=30"]
LINK = {"subcarriers": 16, "cp": 8, "max_blocks": 20, "jobs": 2}
PLUGIN = """from gnuradio import gfdm_im
gfdm_im.register("modulation", "mine")({})
"""


def command(capsys, *words):
    return cli.main(list(map(str, words))), *capsys.readouterr()


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [
        ("detectr", "mine", "Did you mean 'detector'"),
        ("detector", "", "must start with a letter"),
        ("detector", "my own", "must start with a letter"),
        ("detector", "a,b", "must start with a letter"),
        ("detector", 3, "must start with a letter"),
        ("detector", "ML_SIC", "'ml-sic' is built in"),
        ("code", "None", "no code at all"),
    ],
)
def test_a_name_that_would_not_work_is_refused(kind, name, message):
    with pytest.raises(ValueError, match=message):
        gfdm_im.register(kind, name)(object)


def test_a_file_runs_again_when_it_has_changed_and_two_may_not_clash(tmp_path):
    first, second = tmp_path / "a.py", tmp_path / "b.py"
    for points in ([1, -1], [1, -1, 1j, -1j]):
        first.write_text(PLUGIN.format(points))
        assert plugins.load_plugin(first) is plugins.load_plugin(first)
        assert len(gfdm_im.Scheme("plain", modulation="Mine").points[0]) == len(points)
    second.write_text(PLUGIN.format([1, 2]))
    with pytest.raises(ImportError, match=r"b\.py, line 2 .* registered by .*a\.py"):
        plugins.load_plugin(second)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("1 / 0", "line 3 failed to load: ZeroDivisionError"),
        ("import nowhere", "line 3 failed to load: ModuleNotFoundError"),
        ("raise SystemExit", "line 3 failed to load: SystemExit"),
        ("def", "SyntaxError.*line 3"),
        (PLUGIN.format([1, 3]), "line 4 .* named 'mine'"),
    ],
)
def test_a_broken_plugin_gets_one_line_and_leaves_nothing(capsys, tmp_path, ending, message):
    (tmp_path / "a.py").write_text(PLUGIN.format([1, -1]) + ending)
    status, out, err = command(capsys, "info", "--plugin", tmp_path / "a.py")
    assert (status, out, err.count("\n")) == (1, "", 1) and re.search(rf"a\.py.*{message}", err)
    assert "mine" not in plugins.names("modulation")


def test_every_command_takes_the_flag(capsys):
    for name in cli.COMMANDS:
        status, _, err = command(capsys, name, "--plugin", "nowhere.py")
        assert status == 1 and "no plugin file nowhere.py" in err


def test_installed_plugins_load_when_a_name_is_missed(tmp_path, monkeypatch):
    (tmp_path / "their_parts.py").write_text(PLUGIN.format([1, -1]))
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[gfdm_im.plugins]\nbad = gone\ngood = their_parts\n")
    monkeypatch.syspath_prepend(tmp_path)
    gfdm_im.Scheme()
    assert "their_parts" not in sys.modules
    with pytest.warns(UserWarning, match="plugin 'bad'.*No module named 'gone'"):
        assert gfdm_im.Scheme("plain", modulation="mine").bits_per_group == 1
    del sys.modules["their_parts"]
    with pytest.raises(ValueError, match=r"conv-1/2.*--plugin FILE.*plugin 'bad'"):
        gfdm_im.Code("theirs")


def test_the_environment_names_plugins_for_the_programs_that_a_command_starts(monkeypatch):
    with plugins.loaded([str(EXAMPLES / "hamming_code.py")]):
        inherited = os.environ[plugins.FILES_VARIABLE]
    assert "hamming" not in plugins.names("code") and plugins.FILES_VARIABLE not in os.environ
    monkeypatch.setenv(plugins.FILES_VARIABLE, inherited)
    assert gfdm_im.Code("hamming").rate == 4 / 7


@pytest.mark.parametrize(
    "line", ["plugin: a.py", "detector: a.py", "channel: a.py", "code: a:Code"]
)
def test_an_experiment_file_loads_no_code(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.py").write_text("open('ran', 'w')")
    (tmp_path / "e.yaml").write_text(f"snr: 0\n{line}")
    with pytest.raises(ValueError, match=r"unknown|not a file of taps"):
        sim.Experiment.load("e.yaml")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("kind", ["detector", "scheme", "code", "channel"])
def test_each_example_runs_as_its_heading_says_and_passes_its_check(capsys, monkeypatch, kind):
    (path,) = EXAMPLES.glob(f"*_{kind}.py")
    monkeypatch.chdir(EXAMPLES)
    words = shlex.split(re.search(r"^gfdm-im (.*--jobs 2)$", path.read_text(), re.M)[1])
    name = words[words.index(f"--{kind}") + 1]
    two, one = (
        json.loads(command(capsys, *words, *SMALL, "--snr=5,35", "--json", *more)[1])
        for more in ([], ["--jobs=1"])
    )
    low, high = (point["ber"] for point in two["points"])
    assert two["points"] == one["points"] and high < low / 10 and name in json.dumps(two["config"])
    plugins.load_plugin(path)
    getattr(testing, f"check_{kind}")(name)


def test_the_example_parts_work_together_in_an_experiment_and_in_advice(capsys, tmp_path):
    flags = [f"--plugin={path}" for path in EXAMPLES.glob("*.py")]
    parts = {
        "detector": "bin-mmse",
        "scheme": "one-or-two",
        "code": "hamming",
        "channel": "keyhole",
    }
    settings = parts | {"snr": 10, "subcarriers": 16, "max_blocks": 5}
    (tmp_path / "e.yaml").write_text(json.dumps(settings))
    assert command(capsys, "reproduce", tmp_path / "e.yaml", "--output", tmp_path, *flags)[0] == 0
    config = json.loads((tmp_path / "e.json").read_text())["curves"][0]["config"]
    assert config["parts"].keys() >= {"detector", "code", "fading.profile"}
    flags += ["--scheme=one-or-two,sm", "--code=hamming", "--detector=ml-sic", "--channel=keyhole"]
    status, out, _ = command(capsys, "advise", *flags, "--subcarriers=8", "--target=0.05")
    assert status == 0 and "one-or-two hamming, ml-sic" in out


def test_the_example_detector_decodes_packets_in_a_flowgraph():
    example, calls = plugins.load_plugin(EXAMPLES / "bin_mmse_detector.py"), []
    llrs = example.BinMmse.llrs
    example.BinMmse.llrs = lambda *given, **more: calls.append(1) or llrs(*given, **more)
    top, store = gr.top_block(), blocks.message_debug()
    transmitter = gfdm_im.blocks.PacketTransmitter(tx=2, mode="qsm 4qam conv-1/2")
    receiver = gfdm_im.blocks.PacketReceiver(rx=2, detector="bin-mmse")
    for port in range(2):
        top.connect((transmitter, port), (receiver, port))
    top.msg_connect(receiver, "pdus", store, "store")
    payloads = [bytes([n]) * 300 for n in range(3)]
    for payload in payloads:
        transmitter.to_basic_block()._post(pmt.intern("pdus"), make_pdu(payload))
    transmitter.finish()
    top.run()
    assert [payload_of(store.get_message(n)) for n in range(store.num_messages())] == payloads
    assert len(calls) >= len(payloads)


def test_a_class_or_an_object_serves_where_a_name_does():
    detector, scheme, code, channel = (
        plugins.load_plugin(next(EXAMPLES.glob(f"*_{kind}.py")))
        for kind in ("detector", "scheme", "code", "channel")
    )
    named = sim.ber(
        8, detector="bin-mmse", scheme="one-or-two", code="hamming", channel="keyhole", **LINK
    )
    link = named.trial.waveform, gfdm_im.Scheme.from_codebook(scheme.one_or_two())
    for parts in (
        (detector.BinMmse, scheme.one_or_two, code.Hamming, channel.Keyhole),
        (detector.BinMmse(*link), link[1], code.Hamming(), channel.Keyhole()),
    ):
        given = dict(zip(("detector", "scheme", "code", "channel"), parts, strict=True))
        assert sim.ber(8, **given, **LINK).points == named.points
    with pytest.raises(ValueError, match="has tx=2, not 4"):
        sim.ber(8, scheme=link[1], tx=4)


def test_a_part_that_fails_in_a_worker_is_named():
    class Short(gfdm_im.Detector):
        def detect(self, samples):
            return super().detect(samples)[..., 1:]

    class Locked:
        def __init__(self):
            self.lock = threading.Lock()

        def draw(self, rng, count, rx, tx):
            return np.ones((count, rx, tx, 1))

    with pytest.raises(plugins.PartError, match=r"'Short' failed in detect.*shape"):
        sim.ber(8, detector=Short, **LINK)
    with pytest.raises(TypeError, match=r"each worker needs a copy.*lock.*as a class"):
        sim.ber(8, channel=Locked(), **LINK)
    assert sim.ber(8, channel=Locked, **LINK).rates()[0] > 0
