"""Iterative detection and decoding."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Bits, Floats, Samples
from ..detectors.detector import Detector
from .bit_interleaver import BitInterleaver
from .code import Code

MAX_ITERATIONS = 64


def decode_iteratively(
    samples: ArrayLike,
    detector: Detector,
    interleaver: BitInterleaver,
    code: Any,
    iterations: int = 4,
    exact: bool = False,
) -> Bits:
    """Blocks [..., rx, cp+N+cs] -> messages [..., code.message_length(interleaver.length)].

    Detects and decodes `iterations` times. From the second time on, the detector takes the
    decoder's last LLRs as priors. `exact` is as for Detector.llrs. `code` is a Code, or what
    Code takes; for more than one iteration it needs `extrinsic`.

    A frame is the interleaver's length: the longest codeword that fits, then any padding. If it
    takes n blocks, samples are [..., frames * n, rx, cp+N+cs] and messages [..., frames, k].
    """
    _checks.instance("detector", detector, Detector)
    _checks.instance("interleaver", interleaver, BitInterleaver)
    code = code if isinstance(code, Code) else Code(code)
    iterations = _checks.whole("iterations", iterations, 1, MAX_ITERATIONS)
    bits = detector.scheme.bits_per_block(detector.waveform)
    blocks, rest = divmod(interleaver.length, bits)
    if rest:
        raise ValueError(
            f"the interleaver's length must be whole blocks of {bits} bits, not "
            f"{interleaver.length}. Pad the codeword before interleaving it"
        )
    y = _checks.samples("samples", samples)
    llrs = detector.llrs(y, exact)
    if blocks > 1:
        given = llrs.shape[-2] if llrs.ndim > 1 else 1
        if given % blocks:
            raise ValueError(
                f"a frame of {interleaver.length} bits takes {blocks} blocks, but samples has "
                f"{given}. Give whole frames"
            )
        llrs = llrs.reshape(*llrs.shape[:-2], given // blocks, interleaver.length)
    return iterate(y, llrs, detector, interleaver, code, iterations, exact)


def iterate(
    y: Samples,
    llrs: Floats,
    detector: Detector,
    interleaver: BitInterleaver | None,
    code: Code,
    iterations: int,
    exact: bool,
) -> Bits:
    """The messages, given the blocks and their first LLRs [..., bits in a frame]."""
    length = code.coded_length(code.message_length(llrs.shape[-1]))
    by_block = (*y.shape[:-2], detector.scheme.bits_per_block(detector.waveform))

    def codewords(frames: Floats) -> Floats:
        return (interleaver.deinterleave(frames) if interleaver else frames)[..., :length]

    for _ in range(iterations - 1):
        priors = np.zeros_like(llrs)
        priors[..., :length] = code.extrinsic(codewords(llrs))
        priors = interleaver.interleave(priors) if interleaver else priors
        llrs = detector.llrs(y, exact, priors.reshape(by_block)).reshape(llrs.shape)
    return code.decode(codewords(llrs))
