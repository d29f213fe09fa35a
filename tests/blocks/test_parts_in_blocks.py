"""Every kind of part, ours and a user's, in the stage blocks and in GRC."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio import blocks as gr_blocks
from gnuradio import gfdm_im, gr
from gnuradio.gfdm_im import Code, Fading, LinkConfig, Scheme, Waveform, blocks, plugins
from gnuradio.gfdm_im._installation import EXAMPLES

from flowgraphs import run_block
from support import gaussian, gfdm_im_command, random_bits

WAVEFORM = Waveform(16, 3, cp=7)
PARTS = """
import numpy as np
from gnuradio import gfdm_im

calls = set()

class Wrapped:
    def __init__(self, waveform, scheme):
        self.inner = gfdm_im.Detector(waveform, scheme)
        self.set_channel, self.detect = self.inner.set_channel, self.inner.detect
    def llrs(self, samples, exact=False, priors=None):
        calls.add("detector")
        return self.inner.llrs(samples, exact, priors)

class Twice:
    rate = 1 / 2
    def coded_length(self, k):
        return 2 * k
    def encode(self, bits):
        return np.tile(bits, 2)
    def decode(self, llrs):
        calls.add("code")
        return sum(np.split(llrs, 2, axis=1)) > 0
    def extrinsic(self, llrs):
        return np.roll(llrs, llrs.shape[1] // 2, axis=1)

class Crossed:
    def draw(self, rng, count, rx, tx):
        calls.add("channel")
        return np.tile(np.eye(rx, tx)[::-1, :, None], (count, 1, 1, 1))

def signed_antenna(tx):
    calls.add("scheme")
    return np.vstack([np.eye(tx), -np.eye(tx)])[:, :, None]
"""
REGISTRATIONS = """
parts = dict(detector=Wrapped, code=Twice, channel=Crossed, scheme=signed_antenna)
for kind, part in parts.items():
    gfdm_im.register(kind, f"my-{kind}")(part)
"""


def errors_of_link(rng, link, code, fading, **detection):
    """Bit errors after detecting once, and after iterating."""
    n = 2 * link.bits_per_block
    k = Code(code).message_length(n)
    top, source = gr.top_block(), gr_blocks.vector_source_b(random_bits(rng, 3 * k).tolist())
    mapper, modulator = blocks.FimMapper(link), blocks.Modulator(link)
    channel = blocks.Channel(link, fading, 30)
    detector = blocks.Detector(link, soft=True, **detection)
    iterative = blocks.IterativeDecoder(link, code, 2, 2, **detection)
    top.connect(source, blocks.Encoder(code, k, n), blocks.BitInterleaver(n), mapper)
    for port in range(link.tx):
        top.connect((mapper, port), (modulator, port), (channel, port))
    for port in range(link.rx + 1):
        top.connect((channel, port), (detector, port))
        top.connect((channel, port), (iterative, port))
    counters = [blocks.BitErrorCounter() for _ in range(2)]
    decoder = blocks.Decoder(code, k, frame_bits=n)
    top.connect(detector, blocks.BitDeinterleaver(n), decoder, (counters[0], 1))
    top.connect(iterative, (counters[1], 1))
    for counter in counters:
        top.connect(source, counter)
    top.run()
    assert [counter.bits for counter in counters] == [3 * k] * 2
    return [counter.bit_errors for counter in counters]


@pytest.mark.parametrize(
    ("scheme", "code", "fading", "detection"),
    [
        (("smx", 3, "256qam"), "ldpc-2/5", Fading("rayleigh", k_factor=0), {}),
        (("gsm", 4, "8psk"), "ldpc-3/4", Fading("epa-taps", correlation=0.3), {"list_size": 4}),
        (("mmim", 1), "ldpc-5/6", "epa-taps", {"method": "mmse-jdd"}),
        (("sfim", 2, "32qam"), "conv-3/4", "epa-taps", {}),
    ],
)
def test_our_parts_carry_messages(scheme, code, fading, detection, rng):
    link = LinkConfig(WAVEFORM, Scheme(*scheme), rx=4)
    assert errors_of_link(rng, link, code, fading, **detection) == [0, 0]


def test_a_users_classes_and_objects_carry_messages(rng):
    own = {"__name__": "own"}
    exec(PARTS, own)
    link = LinkConfig(WAVEFORM, Scheme(own["signed_antenna"], 2))
    errors = errors_of_link(rng, link, own["Twice"], own["Crossed"](), method=own["Wrapped"])
    assert errors == [0, 0]
    assert own["calls"] == {"channel", "code", "detector", "scheme"}


def test_a_part_that_cannot_serve_is_refused_before_running():
    own = {"__name__": "own"}
    exec(PARTS + "del Wrapped.llrs, Twice.extrinsic", own)
    link = LinkConfig(WAVEFORM)
    with pytest.raises(ValueError, match="'Wrapped' has no method llrs"):
        blocks.Detector(link, own["Wrapped"], soft=True)
    with pytest.raises(ValueError, match="'Twice' has no method extrinsic"):
        blocks.IterativeDecoder(link, own["Twice"])
    with pytest.raises(ValueError, match="must hold a codeword of ldpc-1/2, must be from 200"):
        blocks.Encoder("ldpc-1/2", 100, 199)


def test_each_layer_of_gsm_can_have_its_own_ldpc_code(rng):
    link = LinkConfig(WAVEFORM, Scheme("gsm", 4))
    layers = gfdm_im.LayerMultiplexer(WAVEFORM, link.scheme, "antenna")
    codes = list(zip((Code("ldpc-1/3"), Code("ldpc-2/3")), layers.lengths, strict=True))
    messages = [random_bits(rng, 4, code.message_length(n)) for code, n in codes]
    coded = [code.encode(bits) for (code, _), bits in zip(codes, messages, strict=True)]
    (sent,) = run_block(blocks.LayerMultiplexer(link), coded)
    streams = run_block(blocks.LayerDemultiplexer(link), [rng.normal(2.0 * sent - 1, 0.4)])
    for (code, _), bits, llrs in zip(codes, messages, streams, strict=True):
        (decoded,) = run_block(blocks.Decoder(code, bits.shape[1]), [llrs])
        assert np.array_equal(decoded, bits.ravel())


def test_the_demodulator_follows_its_noise_variance(rng):
    link = LinkConfig(WAVEFORM, Scheme("plain"))
    block, samples = blocks.Demodulator(link, "mmse", 0.01), gaussian(rng, WAVEFORM.block_samples)
    block.set_noise_var(2)
    (symbols,) = run_block(block, [samples])
    assert np.array_equal(symbols, WAVEFORM.demodulate(samples, "mmse", 2))


def errors_when_compiled(platform, path, folder):
    """As grcc would, which takes seconds to start."""
    _, program = platform.load_and_generate_flow_graph(str(path), str(folder))
    assert program, "GRC refused the flowgraph"
    printed = subprocess.check_output([sys.executable, program], text=True, timeout=240)
    return {label: int(errors) for label, errors in re.findall(r"(.*): (\d+) errors", printed)}


def test_iterating_pays_in_the_example(platform, tmp_path):
    errors = errors_when_compiled(platform, EXAMPLES / "ldpc_iterative.grc", tmp_path)
    assert 0 < errors["Four iterations"] < errors["Detected once"]


def test_a_compiled_flowgraph_takes_the_names_of_a_plugin(platform, tmp_path, monkeypatch):
    (tmp_path / "my parts.py").write_text(PARTS + REGISTRATIONS)
    graph = yaml.safe_load((EXAMPLES / "ldpc_iterative.grc").read_text())
    graph["options"]["parameters"]["id"] = "own"
    settings = {block["name"]: block["parameters"] for block in graph["blocks"]}
    settings["link"] |= {"scheme": "my-scheme", "subcarriers": "16"}
    settings["code"]["value"], settings["snr_db"]["value"] = "'my-code'", "20"
    settings["channel"].update(profile="'my-channel'", delay_spread="None", correlation="0")
    settings["detector"]["method"] = settings["iterative"]["method"] = "my-detector"
    plugin = {"name": "z", "id": "gfdm_im_plugin", "states": graph["options"]["states"]}
    graph["blocks"].append(plugin | {"parameters": {"file": str(tmp_path / "my parts.py")}})
    (tmp_path / "own.grc").write_text(yaml.safe_dump(graph))
    with monkeypatch.context() as patch:  # GRC loads the plugin into this process
        patch.setattr(plugins, "_parts", {k: dict(x) for k, x in plugins._parts.items()})
        errors = errors_when_compiled(platform, tmp_path / "own.grc", tmp_path)
    assert errors == {"Detected once": 0, "Four iterations": 0}


def test_grc_started_with_a_plugin_knows_its_names(tmp_path, monkeypatch):
    (tmp_path / "parts.py").write_text(PARTS + REGISTRATIONS)
    program = tmp_path / "gnuradio-companion"
    asks = "from gnuradio import gfdm_im\nprint(gfdm_im.Code('my-code').rate)"
    program.write_text(f"#!{sys.executable}\n{asks}")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("DISPLAY", "unused")
    assert gfdm_im_command("grc", "--plugin", tmp_path / "parts.py").stdout == "0.5\n"
