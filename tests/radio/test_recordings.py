"""Recordings as other programs save them."""

import json
import shutil
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.gfdm_im.radio import endpoints
from gnuradio.gfdm_im.radio.stream import StreamConfig

from support import gaussian


@pytest.fixture
def x(cli, rng):
    return gaussian(rng, 2, 1000) / 5


def write(raw, captures=({"core:sample_start": 0},), encoding="utf-8", **fields):
    fields = {"datatype": "cf32_le", "num_channels": 2, "version": "1.0.0"} | fields
    named = {key if ":" in key else f"core:{key}": value for key, value in fields.items()}
    Path("r.sigmf-meta").write_text(json.dumps({"global": named, "captures": captures}), encoding)
    Path("r.sigmf-data").write_bytes(raw)


def read(name="r.sigmf-meta"):
    """The samples, and the places of gaps."""
    parts, gaps = [], []
    with endpoints.open_source(name, StreamConfig(2)) as source:
        while chunk := source.read():
            gaps += [sum(part.shape[1] for part in parts)] * chunk.after_gap
            parts.append(chunk.samples)
    return np.hstack(parts), gaps


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "zero"),
    [
        ("cf32_le", "<f4", 1, 0),
        ("cf32_be", ">f4", 1, 0),
        ("cf64_be", ">f8", 1, 0),
        ("ci32_le", "<i4", 2**31, 0),
        ("ci16_le", "<i2", 2**15, 0),
        ("ci16_be", ">i2", 2**15, 0),
        ("cu16_le", "<u2", 2**15, 2**15),
        ("ci8", "i1", 128, 0),
        ("cu8", "u1", 128, 128),
    ],
)
def test_sample_types(x, datatype, dtype, scale, zero):
    parts = x.T.copy().view(np.float32).astype(float)
    write((parts * scale + zero).astype(dtype).tobytes(), datatype=datatype)
    assert np.allclose(read()[0], x, atol=1.5 / max(scale, 1e6 * (scale == 1)) + 1e-7)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_from_windows(x, encoding):
    write(x.T.tobytes(), encoding=encoding, num_channels="2", sample_rate="1e6")
    assert np.array_equal(read("r.sigmf-data")[0], x)


def test_captures_headers_and_trailers(x):
    captures = [
        {"core:sample_start": 50, "core:header_bytes": 7},
        {"core:sample_start": 350},
        {"core:sample_start": 650, "core:header_bytes": 3, "core:global_index": 900},
    ]
    write(b"", captures, dataset="r.dat", trailing_bytes=4, offset=50)
    Path("r.dat").write_bytes(
        b"7 bytes" + x.T[:600].tobytes() + b"abc" + x.T[600:].tobytes() + b"tail"
    )
    samples, gaps = read()
    assert np.array_equal(samples, x) and gaps == [600]


@pytest.mark.parametrize("name", ["r.sigmf", "r.sigmf.gz", "r.sigmf.xz", "r.sigmf.zip"])
def test_archives_whole_and_cut(x, name):
    write(x.T.tobytes())
    zipped, packing = name.endswith("zip"), "w:" + name[8:]
    with zipfile.ZipFile(name, "w", 8) if zipped else tarfile.open(name, packing) as archive:
        for member in ("r.sigmf-data", "r.sigmf-meta"):
            (archive.write if zipped else archive.add)(member, f"r/{member}")
    assert np.array_equal(read(name)[0], x)
    Path(name).write_bytes(Path(name).read_bytes()[:5000])
    with pytest.raises(ValueError, match="damaged"):
        read(name)


@pytest.mark.parametrize(
    ("kind", "size", "count", "words"),
    [(tarfile.XHDTYPE, 1 << 32, 1, "a header takes"), (tarfile.REGTYPE, 0, 1001, "1000 files")],
)
def test_an_archive_past_the_limits(cli, kind, size, count, words):
    member = tarfile.TarInfo("r")
    member.type, member.size = kind, size
    Path("r.sigmf").write_bytes(member.tobuf() * count)
    assert words in cli("rx", "--source", "r.sigmf").err


@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.cf32"])
def test_a_file_cut_in_mid_sample(x, name):
    write(x.T.tobytes()[:-5])
    Path("r.cf32").symlink_to("r.sigmf-data")
    with pytest.warns(UserWarning, match="11 bytes"):
        assert np.array_equal(read(name)[0], x[:, :-1])


def test_the_sigmf_library_reads_ours_and_we_its_archive(cli, data, samples):
    cli("tx", "--input", "in", "--sink", "r.sigmf-meta", "--frequency", "915M")
    recording = sigmf.sigmffile.fromfile("r.sigmf-meta")
    recording.validate()
    assert np.array_equal(recording.read_samples().T, samples)
    assert recording.get_capture_info(0)["core:frequency"] == 915e6
    recording.archive("packed.sigmf")
    assert cli("rx", "--source", "packed.sigmf", "--output", "out").status == 0
    assert Path("out").read_bytes() == data


def test_a_recording_remembers_its_link(cli, data):
    link = "--subcarriers 64 --subsymbols 7 --cp 24 --tx 4 --amplitude 0.05 --format sc16"
    assert cli("tx", "--input", "in", "--sink", "a.sigmf-meta", *link.split()).status == 0
    air = "--channel awgn --snr 20 --cfo 1.5"
    assert (
        cli("channel", "--source", "a.sigmf-meta", "--sink", "b.sigmf-meta", *air.split()).status
        == 0
    )
    report = json.loads(cli("rx", "--source", "b.sigmf-meta", "--output", "out", "--json").out)
    assert Path("out").read_bytes() == data
    assert report["snr_db"] == pytest.approx(20, abs=1)  # 8 with the default amplitude
    assert report["carrier_offset"] == pytest.approx(1.5, abs=0.02)
    assert "holds 4 channel" in cli("rx", "--source", "b.sigmf-meta", "--rx", 2).err


def test_metadata_of_version_1_stays_readable(cli, data):
    shutil.copy(Path(__file__).with_name("version_1.sigmf-meta"), "r.sigmf-meta")
    link = "--subcarriers 64 --subsymbols 7 --cp 24 --guard 6 --tx 4 --format sc16"
    assert cli("tx", "--input", "in", "--sink", "r.sc16", *link.split()).status == 0
    Path("r.sc16").rename("r.sigmf-data")
    assert cli("rx", "--source", "r.sigmf-meta", "--output", "out").status == 0
    assert Path("out").read_bytes() == data


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"datatype": "rf32_le"}, "complex"),
        ({"datatype": None}, "core:datatype"),
        ({"num_channels": 10**9}, "num_channels"),
        ({"num_channels": [2]}, "num_channels"),
        ({"dataset": "../r.dat"}, "same folder"),
        ({"dataset": "a\nb"}, "same folder"),
        ({"dataset": "absent"}, "No such file"),
        ({"metadata_only": True}, "no samples"),
        ({"sample_rate": "fast"}, "sample-rate"),
        ({"gfdm_im:version": 2}, "newer"),
        ({"gfdm_im:settings": {"subcarriers": 1e9}}, "subcarriers"),
        ({"captures": [{"core:sample_start": 5}, {"core:sample_start": 2}]}, "sorted"),
        ({"captures": {"a": 1}}, "captures"),
    ],
)
def test_bad_metadata_is_named(cli, x, fields, words):
    write(x.T.tobytes(), **fields)
    result = cli("rx", "--source", "r.sigmf-meta")
    assert result.status == 1 and words in result.err


@pytest.mark.parametrize(
    ("text", "words"), [("{", "line 1"), ("[]", "global"), ("[" * 10**5, "nests")], ids=len
)
def test_text_that_is_no_metadata(cli, text, words):
    Path("r.sigmf-meta").write_text(text)
    assert words in cli("rx", "--source", "r.sigmf-meta").err


def test_a_recording_cannot_choose_where_rx_writes(cli, samples):
    write(samples.T.tobytes(), **{"gfdm_im:settings": {"output": "chosen"}})
    assert cli("rx", "--source", "r.sigmf-meta").status == 0 and not Path("chosen").exists()
