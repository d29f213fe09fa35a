import json
import os

import numpy as np
import pytest
from PIL import Image

from support import gfdm_im_command


@pytest.mark.parametrize("size", [0, 1, 480, 300_001])
def test_returns_any_file(size, tmp_path, rng):
    data = rng.bytes(size)
    (tmp_path / "in").write_bytes(data)
    done = gfdm_im_command("demo", "--input", "in", "--output", "out", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert f"Sent {size} bytes: 0 bit errors" in done.stdout
    assert (tmp_path / "out").read_bytes() == data
    assert sorted(os.listdir(tmp_path)) == ["in", "out"]


def test_compares_the_detectors_on_its_picture(tmp_path):
    done = gfdm_im_command("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (low,) = (line.split() for line in done.stdout.splitlines() if line.strip().startswith("15 "))
    zf, mmse, sic = map(float, low[1:])
    assert zf > mmse > 10 * sic
    for name in ("gfdm-im-demo.png", "gfdm-im-demo-received.bmp"):
        assert np.std(Image.open(tmp_path / name)) > 20


def test_says_when_the_file_is_damaged(tmp_path, rng):
    (tmp_path / "in.bin").write_bytes(rng.bytes(5000))
    done = gfdm_im_command("demo", "--input", "in.bin", "--snr", "-3", cwd=tmp_path)
    assert "gfdm-im-demo-received.bin, damaged" in done.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--input", "absent", "--output", "in"], "absent: No such file"),
        (["--input", "in", "--output", "./in"], "also the input"),
        (["--input", "in", "--output", "/dev/full"], "No space left"),
    ],
)
def test_failures_take_one_line_and_lose_nothing(flags, message, tmp_path):
    (tmp_path / "in").write_bytes(bytes(100_000))
    done = gfdm_im_command("demo", *flags, cwd=tmp_path)
    assert done.returncode == 1
    assert message in done.stderr
    assert (done.stdout + done.stderr).count("\n") == 1
    assert (tmp_path / "in").read_bytes() == bytes(100_000)


def test_info():
    facts = json.loads(gfdm_im_command("info", "--scheme", "sm", "--tx", 4, "--json").stdout)
    assert facts["bits_per_block"] == 2560
    assert facts["spectral_efficiency"] == pytest.approx(3.81, abs=0.005)
    assert facts["noise_enhancement"] == pytest.approx(1)
    assert "singular" in gfdm_im_command("info", "--subsymbols", 4).stdout
