"""Simulated blocks for the benchmarks to work on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _kernels
from ..channels.channel import Channel
from ..detectors.detector import Detector
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .timing import Measurement, microseconds

FFT = "640-point FFT"
SNR_DB = 15
BLOCKS = 32


def bare_fft() -> Measurement:
    fft = _kernels.BareFft()
    return microseconds(lambda: fft.repeat(1000), 1000)


def detection(
    w: Waveform,
    scheme: Scheme,
    method: str = "ml-sic",
    held: bool = False,
    soft: bool = False,
    blocks: int = BLOCKS,
) -> Callable[[], Any]:
    """A call that detects blocks, each on a new channel unless it is held, with rx = tx."""
    bits = np.random.default_rng(0).integers(0, 2, (blocks, scheme.bits_per_block(w)), np.uint8)
    channel = Channel("epa-taps", scheme.tx, scheme.tx, SNR_DB, blocks if held else 1)
    y, taps = channel.apply(w.modulate(scheme.map(bits, w)))
    detector = Detector(w, scheme, method)
    detector.set_channel(taps[0] if held else taps, channel.noise_var)
    return lambda: (detector.llrs if soft else detector.detect)(y)
