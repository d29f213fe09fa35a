"""Helpers that tests of several stages share."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gfdm_im

ROOT = Path(__file__).resolve().parents[1]
VECTORS = ROOT.parent / "shared" / "vectors"
COMMAND = [sys.executable, "-m", "gnuradio.gfdm_im"]


def vector_files(pattern):
    """Parameters for the reference vectors that match, or one that skips."""
    found = [pytest.param(path, id=path.stem) for path in sorted(VECTORS.glob(pattern))]
    reason = "the reference vectors are not in ../shared/vectors"
    return found or [pytest.param(None, marks=pytest.mark.skip(reason=reason))]


def random_bits(rng, *shape):
    return rng.integers(0, 2, shape, dtype=np.uint8)


def gaussian(rng, *shape):
    """Circular Gaussian samples of unit variance."""
    return ((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5).astype(np.complex64)


def relative_error(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def gfdm_im_command(*args, **options):
    """Runs gfdm-im as a user would, and captures what it prints."""
    options = {"capture_output": True, "text": True, "timeout": 240} | options
    return subprocess.run([*COMMAND, *map(str, args)], **options)


def send(waveform, scheme, blocks, rx, snr_db, hold=1, fading="epa-taps", seed=0):
    """Random bits through a channel: the bits, what arrives, its taps and the noise variance."""
    bits = random_bits(np.random.default_rng(seed), blocks, scheme.bits_per_block(waveform))
    channel = gfdm_im.Channel(fading, scheme.tx, rx, snr_db, hold, seed)
    y, taps = channel.apply(waveform.modulate(scheme.map(bits, waveform)))
    return bits, y, taps, channel.noise_var
