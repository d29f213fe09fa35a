"""Recordings that are swapped, off centre or at another rate: decoded, or the cause is named."""

import json
import os
import threading
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from gnuradio.gfdm_im import RadioChannel
from gnuradio.gfdm_im.radio.reading import Converter, Reading
from gnuradio.gfdm_im.radio.stream import Chunk, StreamConfig
from scipy.io import wavfile
from scipy.signal import resample_poly

import links
from support import gaussian

RECEIVE = ("rx", "--sample-rate", "1M", "--output", "out", "--source")


@pytest.fixture
def record(cli, rng):
    """A short file as a recorder at `ratio` MS/s hears it, [n, I and Q of each antenna]."""
    Path("in").write_bytes(rng.bytes(2000))

    def make(antennas=1, ratio="1", offset=0.0, swap=False):
        cli("tx", "--input", "in", "--sink", "tx.cf32", "--tx", antennas)
        x = np.pad(links.load("tx.cf32", antennas), ((0, 0), (9000, 0)))
        x = RadioChannel("epa", antennas, antennas, ppm=15).apply(x)
        x = resample_poly(x, *Fraction(ratio).as_integer_ratio(), axis=1)
        x = x * np.exp(2j * np.pi * offset / 1e6 / float(ratio) * np.arange(x.shape[1]))
        x = 0.7 * x + 0.01 * gaussian(rng, *x.shape) + 0.02
        return np.ascontiguousarray((1j * x.conj() if swap else x).T, np.complex64).view(np.float32)

    return make


def is_received(result):
    return result.status == 0 and Path("out").read_bytes() == Path("in").read_bytes()


@pytest.mark.parametrize(
    ("made", "dtype", "given", "advice"),
    [
        ({"swap": True}, "<f4", "--rx 1", "--swap-iq"),
        ({}, "<f4", "--rx 1 --swap-iq", "--no-swap-iq"),
        ({"antennas": 2}, "<i2", "", "--format sc16"),
        ({}, "i1", "--rx 1 --format cu8", "--format cs8"),
        ({}, "<f8", "", "--format cf64 --rx 1"),
        ({"antennas": 4}, "<f4", "", "--rx 4"),
        ({"antennas": 2}, "<f4", "--rx 1", "--rx 2"),
        ({"ratio": "2"}, "<f4", "--rx 1", "--source-rate 2000000"),
        ({"offset": -300e3}, "<f4", "--rx 1", "--source-offset -300000"),
        (
            {"ratio": "2.88", "offset": 610e3, "swap": True},
            "i1",
            "",
            "--format cs8 --rx 1 --swap-iq --source-rate 2880000 --source-offset 610000",
        ),
        (
            {"antennas": 2, "ratio": "1.25", "offset": -90e3},
            "<f4",
            "--rx 1",
            "--rx 2 --source-rate 1250000 --source-offset -90000",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*cut in mid-sample")
def test_the_cause_is_named_and_its_flags_work(cli, record, made, dtype, given, advice):
    scale = {"<i2": 32767, "i1": 127}.get(dtype, 1)
    (record(**made) * scale).astype(dtype).tofile("r.cf32")
    result = cli(*RECEIVE, "r.cf32", *given.split(), "--json")
    assert result.status == 1 and result.err.endswith(f"Give {advice}\n")
    assert json.loads(result.out)["suggested_flags"] == advice.split()
    assert is_received(cli(*RECEIVE, "r.cf32", *given.split(), *advice.split()))


def test_the_cause_is_found_in_a_pipe_and_after_long_noise(cli, record, rng):
    x = record(swap=True)
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[x.tobytes()], daemon=True).start()
    assert "I and Q swapped" in cli(*RECEIVE, "pipe", "--rx", 1).err
    (np.vstack([np.tile(x[:8000], (500, 1)), x]) * 127).astype("i1").tofile("r.cs8")
    assert "--swap-iq" in cli(*RECEIVE, "r.cs8", "--rx", 1).err


def test_no_cause_is_made_up_for_another_waveform(cli, record):
    record().tofile("r.cf32")
    result = cli(*RECEIVE, "r.cf32", "--rx", 1, "--subsymbols", 7)
    assert result.status == 1 and "Give --" not in result.err


def sigmf(x, rate, captures=({},), annotations=()):
    fields = {"core:datatype": "cf32_le", "core:sample_rate": rate}
    content = {"global": fields, "captures": captures, "annotations": annotations}
    Path("r.sigmf-meta").write_text(json.dumps(content))
    x.tofile("r.sigmf-data")


def test_rate_and_centre_from_metadata(cli, record):
    x = record(ratio="2.4", offset=500e3)
    sigmf(x, 2.4e6, [{"core:frequency": 914.5e6}])
    assert is_received(cli(*RECEIVE, "r.sigmf-meta", "--frequency", "915M"))
    result = cli("rx", "--source", "r.sigmf-meta")
    assert result.err.endswith("--sample-rate 1000000 --source-offset 500000\n")
    edges = {"core:freq_lower_edge": 914.6e6, "core:freq_upper_edge": 915.4e6}
    sigmf(x, 2.4e6, [{"core:frequency": 914.5e6}], [edges])
    assert is_received(cli(*RECEIVE, "r.sigmf-meta"))
    x.tofile(gqrx := "gqrx_20240101_120000_914500000_2400000_fc.raw")
    wavfile.write(sdrpp := "baseband_914500000Hz_12-00-00.wav", 2_400_000, x)
    for name in (gqrx, sdrpp):
        assert is_received(cli(*RECEIVE, name, "--frequency", "915M"))


def test_a_recorder_that_was_retuned(cli, record):
    first, then = (record(ratio="2", offset=offset) for offset in (-300e3, 400e3))
    captures = [
        {"core:frequency": 100.3e6},
        {"core:sample_start": len(first), "core:frequency": 99.6e6},
    ]
    sigmf(np.vstack([first, then]), 2e6, captures)
    result = cli("rx", "--source", "r.sigmf-meta", "--sample-rate", "1M", "--frequency", "100M")
    assert "4 good" in result.out


def test_a_recording_at_twice_the_default_rate_needs_no_flag(cli, record):
    sigmf(record(ratio="2"), 3.84e6)
    assert is_received(cli("rx", "--source", "r.sigmf-meta", "--output", "out"))


def test_metadata_that_is_only_a_label(cli, record):
    record()
    cli("tx", "--input", "in", "--sink", "r.sigmf-meta", "--frequency", "915M")
    with pytest.warns(UserWarning, match="recorded at 1920000 S/s, 100000 Hz"):
        assert is_received(cli(*RECEIVE, "r.sigmf-meta", "--frequency", "915.1M"))


def test_channel_converts_its_source(cli, record):
    record(ratio="2", offset=250e3, swap=True).tofile("r.cf32")
    flags = "--tx 1 --sample-rate 1M --source-rate 2M --source-offset 250k --swap-iq"
    cli("channel", "--source", "r.cf32", "--sink", "b.sigmf-meta", *flags.split())
    assert is_received(cli(*RECEIVE, "b.sigmf-meta"))


@pytest.mark.parametrize("rate", [0.9e6, 2.048e6])
def test_conversion_matches_tones_sampled_anew(rng, rate):
    tones = np.array([[-400e3], [123e3]])
    x = np.exp(2j * np.pi * (tones + 30e3) / rate * np.arange(200_000)).astype(np.complex64)
    converter = Converter(Reading("", StreamConfig(2, 1e6), rate, offset=30e3))
    pieces = np.split(x, np.sort(rng.integers(50_000, 200_000, 20)), axis=1)
    y = np.hstack([*(y for x in pieces for y in converter.convert(Chunk(x))), converter.flush()])
    assert y.shape[1] == round(200_000 * 1e6 / rate)
    expected = np.exp(2j * np.pi * tones / 1e6 * np.arange(y.shape[1]))
    assert np.abs(y - expected)[:, 300:-300].max() < 2e-3


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--source-rate 2", "rate"), ("--source-rate 0", "rate"), ("--source-offset 915M", "offset")],
)
def test_refusals(cli, record, flags, words):
    record()
    result = cli(*RECEIVE, "tx.cf32", *flags.split())
    assert result.status == 1 and words in result.err
