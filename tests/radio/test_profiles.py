from pathlib import Path

import pytest

from support import ROOT

CLEAN = (
    "version: 1\nscheme: qsm\nmodulation: 4qam\ncode: none\nsample-rate: 1000000\nnull-dc: false\n"
)
TYPED = (
    "Scheme: QSM\nmodulation: {}\ncode: None\nsample_rate: {}\nnull_dc: No  # für später\ngain:\n"
)
SEND = ("tx", "--input", "in", "--sink", "a.sigmf-meta")


def recorded(cli, *flags):
    assert cli(*SEND, *flags).status == 0
    return [path.read_bytes() for path in sorted(Path().glob("a.sigmf-*"))]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (TYPED.format("QPSK", "1e6"), "utf-16"),
        (TYPED.format("4-QAM", "1M").replace("\n", "\r\n"), "utf-16-be"),
    ],
)
def test_a_profile_as_typed_equals_the_flags(cli, data, text, encoding):
    Path("p.yaml").write_bytes(text.encode(encoding))
    flags = "--scheme qsm --code none --sample-rate 1e6 --no-null-dc"
    assert recorded(cli, "--profile", "p.yaml") == recorded(cli, *flags.split())


def test_flags_beat_sections_which_beat_the_rest(cli, data):
    Path("p.yaml").write_text(
        "transmitter: {tx: 4, scheme: qsm}\ntx: 2\nreceiver: {tx: 8}\nsnr: -3"
    )
    assert recorded(cli, "--profile", "p.yaml", "--scheme", "sm") == recorded(cli, "--tx", 4)


def test_the_example_profile_of_version_1_runs_a_link(cli, data):
    profile = ("--profile", ROOT / "examples" / "cable_2x2.yaml")
    cli("tx", "--input", "in", "--sink", "a.cf32", *profile)
    cli("channel", "--source", "a.cf32", "--sink", "b.cf32", *profile)
    assert "+3.30" in cli("rx", "--source", "b.cf32", "--output", "out", *profile).out
    assert Path("out").read_bytes() == data


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version: 2\nwarp: 9", "version 2"),
        ("frequncy: 1G", "Did you mean 'frequency'"),
        ("frequency: 2,4G", "'2,4G' is not a number"),
        ("gain: 2,5", "list"),
        ("tx: 2.5", "whole"),
        ("tx: 2\nTX: 4", "twice"),
        ("tx: {gain: 3}", "transmitter"),
        ("receiver: {gian: 3}", "receiver: unknown"),
        ("receiver: 2", "indented"),
        ("burst: perhaps", "burst"),
        ("tx: !!bool m", "line 1"),
        ("- tx", "key: value"),
        ("a: " + "[" * 100 + "]" * 100, "nests"),
    ],
)
def test_mistakes_are_named(cli, data, text, words):
    Path("p.yaml").write_text(text)
    result = cli(*SEND, "--profile", "p.yaml")
    assert result.status == 1 and "p.yaml" in result.err and words in result.err
