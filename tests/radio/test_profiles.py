import argparse
from pathlib import Path

import pytest
from gnuradio.gfdm_im.cli import radio_options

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
@pytest.mark.filterwarnings("ignore:.*gain is left empty")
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
        ("scheme:", "scheme is left empty"),
        ("version:", "version is left empty"),
        ("simulator:\n  snr: ~", "simulator: snr is left empty"),
        ("code: ''", "code is left empty"),
        ("source: []", "source is left empty"),
        ("gain: [3, null]", "gain is left empty"),
        ("plugin: mine.py", "never runs code"),
        ("a: " + "[" * 100 + "]" * 100, "nests"),
    ],
)
def test_mistakes_are_named(cli, data, text, words):
    Path("p.yaml").write_text(text)
    result = cli(*SEND, "--profile", "p.yaml")
    assert result.status == 1 and "p.yaml" in result.err and words in result.err


def completed(command, line, profile):
    Path("p.yaml").write_text(profile)
    parser = argparse.ArgumentParser()
    radio_options.add_arguments(parser, command)
    args = parser.parse_args(["--profile", "p.yaml", *line.split()])
    radio_options.complete(args, command)
    return args


def test_an_empty_radio_setting_is_an_error_once_there_is_a_radio(cli):
    with pytest.warns(UserWarning, match="gain is left empty"):
        completed("rx", "--source a.cf32", "gain:")
    with pytest.raises(ValueError, match="gain is left empty"):
        completed("rx", "--source uhd:", "gain:")  # settings only: nothing is opened


@pytest.mark.parametrize(
    ("line", "sent", "heard"),
    [
        ("", (1e9, (5, 5), ("A", "A")), (2e9, (7,) * 4, ("B",) * 4)),
        (
            "--reverse --gain 3 --tx-gain 1,2",
            (2e9, (1, 2), ("A", "A")),
            (1e9, (3,) * 4, ("B",) * 4),
        ),
    ],
)
def test_one_profile_serves_both_sides_of_a_two_way_command(cli, line, sent, heard):
    profile = "tx-frequency: 1G\nfrequency: 2G\ngain: 5\nantenna: A\ntunnel: {rx-gain: 7}\n"
    args = completed("tunnel", line, profile + "receiver: {gain: 9, antenna: B, rx: 4}")
    for side, expected in (("tx", sent), ("rx", heard)):
        config = radio_options.side(args, side)
        assert (config.frequency, config.gain, config.antenna) == expected
