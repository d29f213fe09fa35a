"""What release 0.1.0 made public still works, and its pickles load.

Running this file with a release's Python writes that release's list to standard output.
"""

import argparse
import importlib
import inspect
import json
import pickle
from pathlib import Path

import pytest
import yaml
from gnuradio import gfdm_im
from gnuradio.gfdm_im import blocks, cli, reference, sim

STORED = Path(__file__).with_name("data") / "surface-0.1.0.json"
CONFIGURATIONS = [
    "Waveform()",
    "Waveform(16, 3, 'rrc', 0.5, 8, 2, 1, [1, 2, -3], 1, True)",
    "Waveform(2, 2, [1, 0.5, 0, 0.25], cp=1)",
    "Scheme()",
    "Scheme('qsfdmim', 4, '16qam', 4, 3, 'combinatorial')",
    "Scheme('im', modulation=[1, -1j], patterns=[[0, 1], [2, 3]])",
    "Fading('exponential', 1e6, 4, 0.5)",
    "Fading([1, 0.5j])",
    "Code('conv-3/4')",
    "LinkConfig(Waveform(64), Scheme('qsm', 4), 2)",
    "Mode()",
    "Impairments()",
    "Uplink()",
    "UplinkChannel()",
    "sim.Stop(5, 6, 7, 0.1, 1e-3)",
    "sim.Signal()",
    "sim.MultiuserTrial()",
    "sim.LinkTrial(Waveform(), Scheme('sfim'), Fading('eva'), 4, 'zf-sdd', False, 'conv-1/3')",
    "sim.LinkTrial(code='conv-1/2', iterations=2)",
    "sim.Sweep(sim.LinkTrial(), '0:2:4')",
]
# Objects whose attributes are set as they are made, or whose classes users only get as results.
OBJECTS = [
    *CONFIGURATIONS,
    "BitInterleaver(8)",
    "Channel()",
    "Detector(Waveform(), Scheme())",
    "SubcarrierReceiver(Waveform(), Scheme('plain'))",
    "TrStc(Waveform())",
    "RadioChannel()",
    "Transmitter()",
    "Receiver()",
    "UplinkEstimator(Uplink())",
    "UplinkReceiver(Uplink())",
    "sim.Experiment.load('fim-6a')",
    "(curve := sim.ber(0, max_blocks=1, jobs=1))",
    "curve.points[0]",
    "curve.points[0]['bit']",
    "blocks.PacketTransmitter()",
    "blocks.PacketReceiver()",
]
NAMES = {name: getattr(gfdm_im, name) for name in [*gfdm_im.__all__, "sim", "blocks"]}


def arguments(function):
    """Each as "name", "name=default", "*name" or "**name". Keyword-only ones start with a dot."""
    marks = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": "."}

    def text(each):
        is_plain = isinstance(each.default, int | float | str | tuple | None)
        default = "" if each.default is each.empty else f"={each.default if is_plain else '...'}"
        return marks.get(each.kind.name, "") + each.name + default

    try:
        return [text(each) for each in inspect.signature(function).parameters.values()]
    except ValueError:  # a compiled method of GNU Radio's
        return ["self"]


def members(kind):
    """What is stored is our own. Later it may as well be inherited."""
    if __name__ != "__main__":
        return [name for name in dir(kind) if not name.startswith("_")]
    ours = [base for base in kind.__mro__ if base.__module__.startswith(gfdm_im.__name__)]
    return sorted({name for base in ours for name in vars(base) if not name.startswith("_")})


def signatures():
    found = {}
    for module in (gfdm_im, blocks, sim, reference):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__.rpartition('.')[2]}.{name}"
            found[path] = arguments(item) if callable(item) else None
            for member in members(item) if inspect.isclass(item) else ():
                method = getattr(item, member)
                found[f"{path}.{member}"] = (
                    arguments(method) if inspect.isroutine(method) and callable(method) else None
                )
    return found


def attributes():
    names, found = dict(NAMES), {}
    for expression in OBJECTS:
        item = eval(expression, names)
        own = {name for name in vars(item) if not name.startswith("_")}
        found.setdefault(type(item).__name__, set()).update(own, members(type(item)))
    return {kind: sorted(names) for kind, names in found.items()}


def flags(commands):
    found = {}
    for command in commands:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"{cli.__name__}.commands.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = str(action.default)
    return found


def grc():
    found = {}
    for path in sorted((Path(gfdm_im.__file__).parent / "share" / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        for each in block.get("parameters", ()):
            found[f"{block['id']} {each['id']}"] = [f"default {each.get('default')}"]
            found[f"{block['id']} {each['id']}"] += map(str, each.get("options", ()))
        for side in ("inputs", "outputs"):
            ports = [port.get("id", port.get("domain", "stream")) for port in block.get(side, ())]
            found[f"{block['id']} {side}"] = ports
    return found


@pytest.fixture(scope="module")
def stored():
    return json.loads(STORED.read_text())


def still_takes(old, new):
    """Old calls mean the same: arguments keep their places and defaults; others are optional."""

    def fits(before, after):
        return before == after or ("=" not in before and after.startswith(f"{before}="))

    placed = [each for each in old if each[0] not in ".*"]
    rest = [each.lstrip(".") for each in new[len(placed) :]]
    return (
        len(new) >= len(placed)
        and all(map(fits, placed, new))
        and all(each.lstrip(".") in rest for each in old[len(placed) :])
        and all("=" in each or each[0] == "*" or f".{each}" in old for each in rest)
    )


def test_names_and_arguments(stored):
    found = signatures()
    # GNU Radio gives this to every block as it is made, whether or not the class has it.
    found |= {f"blocks.{name}.to_basic_block": ["self"] for name in blocks.__all__}
    assert [path for path in stored["signatures"] if path not in found] == []
    assert [
        (path, old, found[path])
        for path, old in stored["signatures"].items()
        if old is not None and not still_takes(old, found[path] or [])
    ] == []


def test_a_changed_signature_would_be_seen():
    old = ["a", "b=1"]
    assert still_takes(old, ["a=0", "b=1", "c=2", ".d=3"])
    for new in (["a"], ["b=1", "a"], ["a", "b=2"], ["a", ".b=1"], ["a", "b=1", ".c"]):
        assert not still_takes(old, new)


@pytest.mark.parametrize("section", [attributes, grc])
def test_lists_have_only_grown(stored, section):
    found = section()
    assert [
        (key, item)
        for key, old in stored[section.__name__].items()
        for item in old
        if item not in found.get(key, ())
    ] == []


def test_flags_and_their_defaults(stored):
    commands = {key.split()[0] for key in stored["flags"]}
    found = flags(commands)
    assert commands <= set(cli.COMMANDS)
    assert {key: found.get(key) for key in stored["flags"]} == stored["flags"]


def test_pickled_configurations_load(stored):
    assert len(stored["pickles"]) == len(CONFIGURATIONS)
    for expression, text in stored["pickles"].items():
        loaded, made = pickle.loads(text.encode("latin-1")), eval(expression, dict(NAMES))
        assert loaded == made and hash(loaded) == hash(made), expression


if __name__ == "__main__":
    pickles = {
        each: pickle.dumps(eval(each, dict(NAMES)), 0).decode("latin-1") for each in CONFIGURATIONS
    }
    sections = {each.__name__: each() for each in (signatures, attributes, grc)}
    sections |= {"flags": flags(cli.COMMANDS), "pickles": pickles}
    texts = [
        f'"{name}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        + "\n}"
        for name, section in sections.items()
    ]
    print("{", ",\n".join(texts), "}", sep="\n")
