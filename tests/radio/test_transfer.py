import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.gfdm_im import Transmitter
from gnuradio.gfdm_im.radio import transfer

import links
from support import gaussian

RECEIVE = ("rx", "--source", "rx.cf32", "--output", "out")


@pytest.mark.parametrize("size", [0, 1, 1472, 1473])
@pytest.mark.parametrize("name", ["a.cf32", "a.sc16", "a.sigmf-meta"])
def test_round_trip(cli, rng, size, name):
    Path("in").write_bytes(rng.bytes(size))
    assert cli("tx", "--input", "in", "--sink", name).status == 0
    assert cli("rx", "--source", name, "--output", "out").status == 0
    assert Path("out").read_bytes() == Path("in").read_bytes() and not Path("out.part").exists()


@pytest.mark.parametrize(
    "flags", ["--tx 1", "--scheme im", "--scheme tr-stc", "--scheme sfim --tx 4"]
)
def test_the_same_flags_serve_both_ends(cli, data, flags):
    assert cli("tx", "--input", "in", "--sink", "rx.cf32", *flags.split()).status == 0
    assert cli(*RECEIVE, *flags.split(), "--threads", 2).status == 0
    assert Path("out").read_bytes() == data


@pytest.mark.parametrize("damage", [0, np.nan, np.inf, "cut"])
def test_damage_costs_the_frame_it_touches(cli, data, samples, damage):
    spoilt = slice(samples.shape[1] // 3 - 2500, samples.shape[1] // 3 + 2500)
    if damage == "cut":
        samples = samples[:, : -samples.shape[1] // 20]
    else:
        samples[:, spoilt] = damage
    links.save("rx.cf32", samples)
    result = cli(*RECEIVE, "--json")
    start, stop = (10304, 11000) if damage == "cut" else (2944, 4416)
    assert result.status == 1 and f"missing bytes {start}-{stop - 1}." in result.err
    report = json.loads(result.out)
    assert (report["missing_ranges"], report["complete"]) == ([[start, stop]], False)
    kept = Path("out.part").read_bytes()
    assert (kept[:start], kept[stop:]) == (data[:start], data[stop:]) and not Path("out").exists()


@pytest.mark.filterwarnings("error")
def test_the_default_amplitude_does_not_clip_and_a_high_one_is_counted(cli, data):
    send = ["tx", "--input", "in", "--sink", "a.cf32", "--tx", 1, "--modulation", "64qam"]
    cli(*send)
    assert np.abs(np.fromfile("a.cf32", np.float32)).max() < 1
    with pytest.warns(UserWarning, match="samples were clipped") as caught:
        cli(*send, "--amplitude", 0.7)
    at_the_limit = (np.abs(np.fromfile("a.cf32", np.float32)).reshape(-1, 2) == 1).any(axis=1)
    assert str(caught[0].message).startswith(f"{at_the_limit.sum()} samples")


def test_a_second_pass_fills_the_holes(cli, data):
    cli("tx", "--input", "in", "--sink", "tx.cf32", "--repeat", 2, "--padding", 100)
    links.save("rx.cf32", links.load("tx.cf32")[:, 30_000:])
    assert cli(*RECEIVE).status == 0 and Path("out").read_bytes() == data


def test_rx_says_what_it_saw(cli, samples, rng):
    loud = gaussian(rng, 2, 50_000).view(np.float32).clip(-1, 1).view(np.complex64)
    for heard, words in [(0 * samples, "no signal"), (samples[:, :0], "no s"), (loud, "clip")]:
        links.save("rx.cf32", heard)
        result = cli(*RECEIVE)
        assert result.status == 1 and words in result.err.lower() and "--rx" in result.err
    assert not list(Path().glob("out*"))


@pytest.mark.parametrize(
    ("payload", "words"), [(b"GF\x02" + bytes(40), "format 2"), (b"hello", "none from gfdm-im tx")]
)
def test_packets_that_are_no_file(cli, payload, words):
    links.save("rx.cf32", Transmitter().frame(payload))
    result = cli(*RECEIVE)
    assert result.status == 1 and words in result.err
    assert cli("rx", "--source", "rx.cf32").status == 0  # only listening


def test_an_input_that_changes_is_noticed(cli, data):
    pieces = iter(transfer.Outgoing(transfer.Reader("in"), 1500))
    next(pieces)
    Path("in").write_bytes(data[:5000])
    with pytest.raises(ValueError, match="changed"):
        list(pieces)


@pytest.mark.parametrize(
    "command",
    [
        "tx --input tx.cf32 --sink tx.cf32",
        "tx --input tx.cf32 --sink link.cf32",
        "tx --input a.sigmf-data --sink a.sigmf-meta",
        "rx --source tx.cf32 --output ./link.cf32",
        "rx --source a.sigmf-meta --output a.sigmf-data",
        "rx --source out.part --format cf32 --output out",
        "rx --source tx.cf32 --profile p.yaml --output p.yaml",
        "channel --source a.sigmf-data --sink a.sigmf-meta",
        "channel --source link.cf32 --sink tx.cf32",
    ],
)
def test_no_command_overwrites_its_input(cli, samples, command):
    cli("tx", "--input", "in", "--sink", "a.sigmf-meta")
    Path("link.cf32").symlink_to("tx.cf32")
    Path("out.part").write_bytes(bytes(16))
    Path("p.yaml").write_text("tx: 2")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(*command.split())
    assert result.status == 1 and "also the input" in result.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("tx --input in --sink /dev/full", "/dev/full: No space"),
        ("rx --source tx.cf32 --output /dev/full", "/dev/full: No space"),
        ("channel --source tx.cf32 --sink /dev/full", "/dev/full: No space"),
        ("rx --source tx.cf32 --output nowhere/out", "nowhere/out: No such"),
        ("rx --source tx.cf32 --output .", "directory"),
        ("tx --input absent --sink new.cf32", "absent: No such"),
        ("channel --source absent.cf32 --sink new.cf32", "absent.cf32: No such"),
        ("tx --input in", "needs --sink"),
        ("tx --input in --sink new.bin", "cannot tell"),
        ("tx --input in --sink new.sigmf", ".sigmf-meta"),
        ("tx --input in --sink tcp://127.0.0.1", "tcp://127.0.0.1:5555"),
        ("tx --input in --sink ipc://in", "is no socket"),
        ("tx --input in --sink new.cf32 --packet-size 5000", "4096"),
        ("tx --input /dev/null --sink new.cf32 --repeat 2", "pipe"),
        ("rx --source tx.cf32 --rx 1e6", "antennas"),
    ],
)
def test_failures_take_one_line(cli, samples, command, words):
    result = cli(*command.split())
    assert result.status == 1 and words in result.err and not list(Path().glob("new*"))
