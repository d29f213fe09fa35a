"""Loads every block definition into GRC's own model, and makes the block that it describes."""

import re
import warnings

import pytest
from gnuradio import gfdm_im, gr
from gnuradio.gfdm_im._installation import BLOCK_DEFINITIONS, EXAMPLES
from gnuradio.grc.core.platform import Cache, Platform

from flowgraphs import compile_example
from support import ROOT

VARIABLES = {"gfdm_im_link": "link", "gfdm_im_uplink": "uplink"}
KEYS = sorted(path.name.split(".")[0] for path in BLOCK_DEFINITIONS.glob("*.block.yml"))
BLOCKS = [key for key in KEYS if key not in VARIABLES]
ONE_ANTENNA = {"scheme": "plain", "tx": "1", "subcarriers": "4", "subsymbols": "1", "cp": "31"}


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        cache = str(tmp_path_factory.mktemp("grc") / "cache")
        patch.setattr("gnuradio.grc.core.platform.Cache", lambda _, **rest: Cache(cache, **rest))
        version = (gr.major_version(), gr.api_version(), gr.minor_version())
        platform = Platform(version=gr.version(), version_parts=version, prefs=gr.prefs())
        platform.build_library([*platform.config.block_paths, str(BLOCK_DEFINITIONS)])
    return platform


def place(platform, key, settings=(), link=()):
    """A block beside the variables, and what GRC shows in red on it, but for unconnected ports."""
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("test")
    wanted = {"gfdm_im_link": dict(link), "gfdm_im_uplink": {}}
    wanted[key] = wanted.get(key, {}) | dict(settings)
    placed = {}
    for kind, values in wanted.items():
        placed[kind] = graph.new_block(kind)
        for name, value in (values | {"id": VARIABLES.get(kind, "under_test")}).items():
            placed[kind].params[name].set_value(value)
    graph.rewrite()
    graph.validate()
    errors = [text for text in placed[key].get_error_messages() if "not connected" not in text]
    return placed[key], errors


def choices(block):
    yield {}
    for name, param in block.params.items():
        yield from ({name: option} for option in param.options if option != param.get_value())


def link_for(key):
    return ONE_ANTENNA if re.search("tr_stc|subcarrier_receiver", key) else {}


def make(block):
    namespace = dict(block.parent.namespace)
    exec(block.templates.render("imports"), namespace)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return eval(block.templates.render("make"), namespace)


@pytest.mark.parametrize("key", BLOCKS)
def test_each_choice_is_red_or_makes_a_block_with_those_ports(platform, key):
    default, errors = place(platform, key, link=link_for(key))
    assert not errors
    assert default.documentation[""]
    for choice in choices(default):
        block, errors = place(platform, key, choice, link_for(key))
        if errors:
            continue
        made = make(block)
        sides = (block.sinks, made.input_signature()), (block.sources, made.output_signature())
        for ports, signature in sides:
            shown = [port for port in ports if port.domain == "stream" and not port.hidden]
            assert len(shown) == signature.max_streams(), choice
            for index, port in enumerate(shown):
                assert port.item_size == signature.sizeof_stream_item(index), choice


def test_ports_follow_the_antennas(platform):
    block, _ = place(platform, "gfdm_im_channel", link={"tx": "4", "rx": "3"})
    assert (len(block.sinks), len(block.sources)) == (4, 3 + 1)


@pytest.mark.parametrize(
    ("key", "settings", "link", "message"),
    [
        ("gfdm_im_link", {"scheme": "qsm", "modulation": "'bpsk'"}, {}, "ambiguous"),
        ("gfdm_im_link", {"scheme": "im", "subcarriers": "127"}, {}, "do not divide"),
        ("gfdm_im_link", {"rolloff": "2"}, {}, "rolloff must be"),
        ("gfdm_im_detector", {"method": "zf-sdd"}, {"rx": "1"}, "zf-sdd"),
        ("gfdm_im_demodulator", {"receiver": "zf"}, {"subsymbols": "4"}, "noise_enhancement"),
        ("gfdm_im_channel", {"profile": "'eap'"}, {}, "Fading"),
        ("gfdm_im_channel", {}, {"cp": "4"}, "tap_count"),
        ("gfdm_im_modulator", {"link": "3"}, {}, "link"),
    ],
)
def test_bad_settings_are_red(platform, key, settings, link, message):
    assert message in " ".join(place(platform, key, settings, link)[1])


def test_every_block_has_a_definition():
    definitions = "".join(path.read_text() for path in BLOCK_DEFINITIONS.iterdir())
    assert [name for name in gfdm_im.blocks.__all__ if f"blocks.{name}(" not in definitions] == []


def test_examples_that_no_other_test_runs_compile(tmp_path):
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    for path in EXAMPLES.glob("*.grc"):
        assert f'"{path.stem}"' in tests or compile_example(path.stem, tmp_path).exists()
