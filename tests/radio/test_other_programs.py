"""Recordings that other programs wrote or will read: a file for each antenna, WAV, File Meta."""

import os
import shutil
import subprocess
import threading
import wave
from pathlib import Path

import numpy as np
import pmt
import pytest
import soundfile
from gnuradio import blocks, gr
from gnuradio.gfdm_im.radio import endpoints, wav
from gnuradio.gfdm_im.radio.stream import StreamConfig
from scipy.io import wavfile

import links
from support import gaussian

SEND = ("tx", "--input", "in", "--sample-rate", "1M", "--sink")


@pytest.fixture
def receives(cli, data):
    def check(flags):
        Path("out").unlink(missing_ok=True)
        result = cli("rx", "--output", "out", "--source", *flags.split())
        assert result.status == 0, result.err
        return Path("out").read_bytes() == data

    return check


def parts(samples):
    """[n, I and Q of each antenna]"""
    return np.ascontiguousarray(samples.T).view(np.float32)


def read(names, antennas=2):
    with endpoints.open_source(names, StreamConfig(antennas)) as source:
        chunks = list(iter(source.read, None))
    starts = np.cumsum([0] + [chunk.samples.shape[1] for chunk in chunks])
    gaps = [start for start, chunk in zip(starts, chunks, strict=False) if chunk.after_gap]
    return np.hstack([chunk.samples for chunk in chunks]), gaps


def test_a_file_for_each_antenna(cli, samples, receives):
    samples[0].tofile("a.cf32")
    wavfile.write("b.wav", 1_920_000, parts(samples[1:]))
    assert receives("a.cf32 --source b.wav") and receives("a.cf32 --source b.wav --rx 2")
    Path("p.yaml").write_text("source: [a.cf32, b.wav]")
    assert cli("channel", "--profile", "p.yaml", "--sink", "c.cf32").status == 0
    assert receives("c.cf32")
    np.pad(samples[0], (0, 99)).tofile("a.cf32")
    with pytest.warns(UserWarning, match="shortest, b.wav"):
        assert receives("a.cf32 --source b.wav")


def test_tx_writes_a_file_for_each_antenna(cli, samples):
    assert cli(*SEND, "a.cf32", "--sink", "b.cf32").status == 0
    assert np.array_equal([np.fromfile(f"{name}.cf32", "c8") for name in "ab"], samples)


def test_pipes_for_each_antenna_that_one_program_fills_in_turn(cli, rng):
    x = gaussian(rng, 2, 30_000)

    def fill():
        with open("a", "wb", 0) as a, open("b", "wb", 0) as b:
            b.write(x[1].tobytes())
            a.write(x[0, :-5].tobytes())

    os.mkfifo("a"), os.mkfifo("b")
    threading.Thread(target=fill, daemon=True).start()
    with pytest.warns(UserWarning, match="shortest, a"):
        assert np.array_equal(read(["a", "b"])[0], x[:, :-5])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rx --source tx.cf32 --source tx.cf32 --rx 3", "2 files cannot hold 3"),
        ("rx --source - --source -", "only files"),
        ("rx --source a.wav --source b.wav", "1000 and 2000"),
        ("rx --source tx.cf32 --source a.wav --output a.wav", "also the input"),
        ("tx --input in --sink c.cf32 --sink ./c.cf32", "two antennas"),
        ("tx --input in --sink c.wav --format cs8", "cannot hold cs8"),
        ("rx --source mono.wav", "1 channel"),
        ("rx --source raw.wav", "no WAV header"),
        ("rx --source cut.wav", "damaged"),
        ("rx --source absent.wav", "No such file"),
    ],
)
def test_refusals(cli, samples, line, words):
    for name, rate, shape in [("a", 1000, (9, 2)), ("b", 2000, (9, 2)), ("mono", 1000, 9)]:
        wavfile.write(f"{name}.wav", rate, np.zeros(shape, np.int16))
    Path("raw.wav").write_bytes(bytes(99))
    Path("cut.wav").write_bytes(Path("a.wav").read_bytes()[:20])
    result = cli(*line.split())
    assert result.status == 1 and words in result.err


@pytest.mark.parametrize(
    ("name", "flags", "dtype", "scale", "zero"),
    [
        ("r.cs8", "", "i1", 127, 0),
        ("R.CU8", "", "u1", 127, 127.5),
        ("r.cf64", "", "<f8", 1, 0),
        ("r.cf32", "--format sc16", "<i2", 32767, 0),
        ("r.sc16", "--format fc32", "<f4", 1, 0),
        ("r.bin", "--format cu8", "u1", 127, 127.5),
    ],
)
def test_sample_types_in_and_out(cli, samples, receives, name, flags, dtype, scale, zero):
    expected = parts(samples).ravel() * scale + zero
    (expected if scale == 1 else expected.round()).astype(dtype).tofile(name)
    assert receives(f"{name} {flags}")
    assert cli("channel", "--source", name, "--sink", "c.cf32", *flags.split()).status == 0
    assert receives("c.cf32")
    assert cli(*SEND, name, *flags.split()).status == 0
    assert np.allclose(np.fromfile(name, dtype), expected, atol=1.01 * (scale > 1))


def test_a_format_that_is_meant_for_another_file(cli, samples, receives):
    cli("channel", "--source", "tx.cf32", "--sink", "b.sigmf-meta", "--format", "sc16")
    assert "ci16_le" in Path("b.sigmf-meta").read_text() and receives("b.sigmf-meta")
    Path("p.yaml").write_text("format: sc16")
    cli(*SEND, "a.cf32", "--profile", "p.yaml")
    assert np.array_equal(links.load("a.cf32"), samples) and receives("a.cf32 --profile p.yaml")
    shutil.copy("b.sigmf-data", "shorts.cf32")
    assert receives("shorts.cf32 --profile p.yaml")


@pytest.mark.parametrize(
    ("meta", "dataset"), [("R.SIGMF-META", "R.SIGMF-DATA"), ("r[1].Sigmf-Meta", "r[1].sigmf-DATA")]
)
def test_sigmf_suffixes_in_any_case(cli, receives, meta, dataset):
    cli(*SEND, "A.SIGMF-META", "--format", "cs8")
    Path("A.SIGMF-META").rename(meta), Path("A.SIGMF-DATA").rename(dataset)
    assert receives(meta) and receives(dataset)


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_wav_files_are_read_as_libsndfile_reads_them(cli, rng, kind, subtype):
    with soundfile.SoundFile("r.WAV", "w", 48_000, 4, subtype, format=kind) as file:
        file.write(parts(gaussian(rng, 2, 999) / 5))
        file.comment = "a note after the samples"
    assert np.allclose(parts(read("r.WAV")[0]), soundfile.read("r.WAV")[0], atol=1e-7)


@pytest.mark.skipif(not shutil.which("sox"), reason="sox is not installed")
def test_a_wav_that_sox_resampled(cli, receives):
    cli(*SEND, "a.wav", "--tx", 1)
    subprocess.run(["sox", "a.wav", "-b", "24", "-r", "2400000", "b.wav"], check=True)
    assert receives("b.wav --sample-rate 1M")


@pytest.mark.parametrize(
    ("length", "words"), [(0, "longer"), (400, "longer"), (1 << 30, "shorter")]
)
def test_a_wav_whose_length_is_wrong_is_read_to_its_end(cli, rng, length, words):
    x = (parts(gaussian(rng, 1, 999)) * 3000).astype(np.int16)
    wavfile.write("r.wav", 48_000, x)
    with open("r.wav", "r+b") as file:
        file.seek(40)
        file.write(length.to_bytes(4, "little"))
    with pytest.warns(UserWarning, match=words):
        assert np.array_equal(parts(read("r.wav", 1)[0]), x / 32768)


def test_others_read_our_wav_files(cli, samples, receives, monkeypatch):
    for name in ("a.wav", "a.RF64"):
        assert cli(*SEND, name).status == 0 and receives(name)
    with wave.open("a.wav") as file:
        assert (file.getnchannels(), file.getframerate(), file.getsampwidth()) == (4, 10**6, 2)
    assert np.allclose(wavfile.read("a.wav")[1] / 32767, parts(samples), atol=2e-5)
    assert Path("a.RF64").read_bytes().startswith(b"RF64")
    cli(*SEND, "a.wav", "--format", "cf32")
    assert np.array_equal(soundfile.read("a.wav")[0], parts(samples))
    monkeypatch.setattr(wav, "MAX_WAV_BYTES", 1 << 16)
    assert ".rf64" in cli(*SEND, "a.wav").err


@pytest.mark.parametrize("name", ["r.wav", "r.sigmf-data"])
def test_samples_without_their_header_open_with_a_format(cli, samples, receives, name):
    Path("tx.cf32").rename(name)
    assert "give --format" in cli("rx", "--source", name).err and receives(f"{name} --format cf32")


def meta_sink(samples, detached, tags=(), shorts=False, segment=7001, relative_rate=1):
    """Saves r.dat with GNU Radio's own block, which is returned still open."""
    tags = [
        gr.python_to_tag({"offset": o, "key": pmt.intern(k), "value": v, "srcid": pmt.PMT_F})
        for o, k, v in tags
    ]
    if shorts:
        values, width = (parts(samples) * 32767).astype(int), 2 * len(samples)
        source, size = (
            blocks.vector_source_s(values.ravel().tolist(), False, width, tags),
            2 * width,
        )
    else:
        source = blocks.vector_source_c(samples.T.ravel().tolist(), False, len(samples), tags)
        size = 8 * len(samples)
    kind = blocks.GR_FILE_SHORT if shorts else blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(
        size, "r.dat", 1e6, relative_rate, kind, True, segment, pmt.make_dict(), detached
    )
    sink.set_unbuffered(True)
    top = gr.top_block()
    top.connect(source, sink)
    top.run()
    return sink


def at(seconds):
    return pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("shorts", [False, True])
def test_file_meta_sink(samples, receives, detached, shorts):
    sink = meta_sink(samples, detached, shorts=shorts)
    assert receives("r.dat")  # as a flowgraph that was killed leaves it
    sink.close()
    assert receives("r.dat") and receives("r.dat.hdr" if detached else "r.dat --sample-rate 1M")
    assert np.allclose(read("r.dat")[0], samples, atol=1e-4)


@pytest.mark.parametrize("detached", [False, True])
def test_only_a_jump_in_file_meta_time_is_a_gap(cli, rng, detached):
    x = gaussian(rng, 1, 1000)
    tags = [(0, "rx_time", at(7.5)), (0, "rx_freq", pmt.from_double(9e8)), (150, "note", pmt.PMT_T)]
    tags += [(250, "rx_time", at(7.500250)), (800, "rx_time", at(7.500803))]
    meta_sink(x, detached, tags, segment=300).close()
    samples, gaps = read("r.dat", 1)
    assert np.array_equal(samples, x) and gaps == [800]
    origin = endpoints.origin("r.dat")
    assert (origin.sample_rate, origin.frequency) == (1e6, 9e8)
    meta_sink(x, detached, segment=300, relative_rate=0.48).close()
    assert read("r.dat", 1)[1] == []


def test_a_damaged_file_meta_header_is_named(cli, samples):
    meta_sink(samples, False).close()
    content = Path("r.dat").read_bytes()
    Path("r.dat").write_bytes(content[:200] + content[200:].replace(b"strt", b"????"))
    assert "no File Meta header at byte 112166" in cli("rx", "--source", "r.dat").err
