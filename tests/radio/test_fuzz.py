"""Damaged files must end in a result or in one line. GFDM_IM_FUZZ_SECONDS runs each for longer."""

import json
import os
import random
import tarfile
import time
import zipfile
from pathlib import Path

import pytest
from gnuradio import blocks, gr
from gnuradio.gfdm_im.radio.assembly import Incoming
from gnuradio.gfdm_im.radio.transfer import Piece

from support import ROOT

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.timeout(0)]
ODD = [None, True, -1, 0, 1, 3, 65, 0.5, 1e308, 10**30, 2**63, float("nan"), "", "x", "a\nb", "\0"]
ODD += ["..", "1e999", "\ud800", "cf16", "ci16", [], [[]], {}, {"a": 1}]
WORDS = b"\0|\n|: |- |[|{|&a |*a|!!binary |!!bool |!!set |? |<<: |~|1e999|-|\xff|\t|'|,|%".split(
    b"|"
)


def rounds():
    """Seeded generators: 40 of them, or as many as fit the time."""
    seed, deadline = 0, time.process_time() + float(os.getenv("GFDM_IM_FUZZ_SECONDS", 0))
    while seed < 40 or time.process_time() < deadline:
        yield random.Random(seed)
        seed += 1


def mutate(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        new = rng.choice(
            [b"", rng.randbytes(1), rng.choice(WORDS), content[rng.randrange(at + 1) : at][:40]]
        )
        content[at : at + rng.choice([0, 1, len(new), len(new), 9])] = new
    return bytes(content[: rng.randrange(len(content) + 1)] if rng.random() < 0.1 else content)


@pytest.fixture
def metadata(cli):
    Path("in").write_text("fuzz")
    cli("tx", "--input", "in", "--sink", "r.sigmf-meta", "--format", "sc16")
    return Path("r.sigmf-meta").read_bytes()


def receive(cli, *flags):
    """The fixture checks that a failure takes one line."""
    if cli("rx", "--output", "out", *flags).status == 0:
        assert Path("out").read_text() == "fuzz"


def test_metadata(cli, metadata):
    keys = ["dataset", "trailing_bytes", "offset", "header_bytes", "global_index", "sample_start"]
    for rng in rounds():
        content = json.loads(metadata)
        content["captures"].append({"core:sample_start": 2000})
        places = [
            content,
            content["global"],
            content["global"]["gfdm_im:settings"],
            *content["captures"],
        ]
        for place in rng.sample(places, 2):
            place[rng.choice([*place, f"core:{rng.choice(keys)}"])] = rng.choice(ODD)
        text = json.dumps(content).encode() if rng.random() < 0.7 else mutate(rng, metadata)
        Path("r.sigmf-meta").write_bytes(text)
        receive(cli, "--source", "r.sigmf-meta")


def test_archives(cli, metadata):
    originals = {}
    for name in ("r.sigmf", "r.sigmf.gz", "r.sigmf.xz", "r.sigmf.zip"):
        zipped = name.endswith("zip")
        with (
            zipfile.ZipFile(name, "w", 8)
            if zipped
            else tarfile.open(name, f"w:{name[8:]}") as archive
        ):
            for member in ("r.sigmf-meta", "r.sigmf-data"):
                (archive.write if zipped else archive.add)(member)
        originals[name] = Path(name).read_bytes()
    for rng in rounds():
        name, content = rng.choice(list(originals.items()))
        cut = rng.choice([200, 1600, len(content) - 200])  # the structure lies at the ends
        head, tail = content[:cut], content[cut:]
        Path(name).write_bytes(mutate(rng, head) + tail if cut < 2000 else head + mutate(rng, tail))
        receive(cli, "--source", name)


def test_wav_and_file_meta(cli, metadata):
    cli("tx", "--input", "in", "--sink", "r.wav")
    sink = blocks.file_meta_sink(8, "r.dat", 1e6, 1, blocks.GR_FILE_SHORT, True, 20)
    top = gr.top_block()
    top.connect(blocks.file_source(8, "r.sigmf-data"), sink)
    top.run()
    sink.close()
    originals = {name: Path(name).read_bytes() for name in ("r.wav", "r.dat")}
    for rng in rounds():
        name, cut = rng.choice([("r.wav", 44), ("r.dat", 460)])
        Path(name).write_bytes(mutate(rng, originals[name][:cut]) + originals[name][cut:])
        receive(cli, "--source", name)


def test_profiles(cli, metadata):
    profile = (ROOT / "examples" / "cable_2x2.yaml").read_bytes().partition(b"\n")[2]
    for rng in rounds():
        Path("p.yaml").write_bytes(mutate(rng, profile))
        # The flags name every source and sink, so no profile can.
        cli("channel", "--profile", "p.yaml", "--source", "r.sigmf-meta", "--sink", os.devnull)


def test_transfer_headers(cli):
    for rng in rounds():
        with Incoming(rng.choice(["out", os.devnull])) as incoming:
            for _ in range(20):
                numbers = [rng.choice([0, 1, 8, 9, 16, 17, 1 << 41]) for _ in range(2)]
                payload = Piece(
                    rng.randrange(4), bytes(8), *numbers, bytes(rng.choice([0, 1, 8]))
                ).pack()
                incoming.add(payload[: rng.choice([99, 99, 20])])
        assert not incoming.is_whole and incoming.problem()
        assert (
            incoming.size is None
            or incoming.received + sum(b - a for a, b in incoming.missing) == incoming.size
        )
