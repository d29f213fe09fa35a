"""Chooses a mode of frame version 1, by trying the candidates.

A few random blocks of each candidate go through the estimated channel and the receiver's own
detector. Their LLRs give the Bhattacharyya parameter of the channel that the code sees, and the
union bound turns that into a packet loss. No table is fitted, so the choice holds for any
waveform, detector and number of antennas.
"""

import contextlib
import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats, Samples
from ..channels.fading import complex_normal
from .demodulator import Demodulator
from .frame import Format
from .mode import UNCODED, Mode
from .payload import PayloadFormat
from .sounding import TYPICAL_LENGTH, Choice, Sounding
from .version1 import Version1

# For each code: its free distance, and its error events per message bit from that distance on.
SPECTRA = {
    "conv-1/3": (15, np.array([3, 3, 6, 9, 4, 18, 35, 45])),
    "conv-1/2": (10, np.array([11, 0, 38, 0, 193, 0, 1331])),
    "conv-2/3": (6, np.array([1, 16, 48, 158, 642]) / 2),
    "conv-3/4": (5, np.array([8, 31, 160, 892]) / 3),
}
# Each ladder climbs from its sturdiest modulation to its fastest.
_LADDERS = {
    "qsm": ("4qam", "8qam", "16qam", "64qam"),
    "sm": ("bpsk", "4qam", "16qam", "64qam"),
    "tr-stc": ("bpsk", "4qam", "8qam", "16qam", "64qam"),
    "plain": ("bpsk", "4qam", "8qam", "16qam", "64qam"),
    "dmim": ("bpsk", "4qam-ring", "8qam", "16qam", "64qam"),
    "qsfim": ("4qam", "16qam"),
    "sfim": ("bpsk", "4qam"),
    "im": ("bpsk", "4qam"),
}
_PROBE_BITS = 6000
_NOISE_MARGIN = 1.05  # what estimating the channel costs
# By about this much, as measured, three retries multiply the exponent: at most up to that of a
# detector that knows all other bits. The weaker the code, the later they catch on.
_RETRY_GAINS = {"conv-1/3": 2.6, "conv-1/2": 2.0, "conv-2/3": 1.8, "conv-3/4": 1.6}
_USEFUL_RETRIES = 3
_CERTAIN = 60  # as a prior
_SAME_SNR_DB = 0.25
_SAME_SHAPE = 0.03


def _erfc(x: Any) -> Any:
    from scipy.special import erfc  # here, since it takes longer to import than all the rest

    return erfc(x)


def error_events(code: str, exponent: float) -> float:
    """Per message bit, where a coded bit's Bhattacharyya parameter is exp(-exponent)."""
    free, counts = SPECTRA[code]
    return float(counts @ _erfc(np.sqrt(exponent * (free + np.arange(len(counts))))) / 2)


def _exponent(margins: Floats) -> float:
    """From LLRs that are positive where right, after undoing any overconfidence in them."""
    margins, scale = np.clip(margins, -60, 60), 1.0
    if margins.min() < 0:
        for _ in range(3):  # Newton's steps of a logistic regression
            wrong = 1 / (1 + np.exp(np.float32(scale) * margins))
            step = (margins @ wrong) / max((margins * margins) @ (wrong * (1 - wrong)), 1e-9)
            scale = min(max(scale + step, scale / 2), 1.0)
    return max(-math.log(np.mean(1 / np.cosh(np.float32(scale / 2) * margins))), 0.0)


class _Candidate:
    """A scheme and a modulation, with every code, and the blocks that probe it."""

    def __init__(self, form: Format, tx: int, mode: Mode) -> None:
        self.formats = [PayloadFormat(form, tx, mode.replace(code=c)) for c in (*SPECTRA, UNCODED)]
        payloads = self.formats[0]
        w, rng = payloads.waveform, np.random.default_rng(0)
        blocks = 2 * -(-_PROBE_BITS // (2 * payloads.bits_per_block))
        bits = rng.integers(0, 2, (blocks, payloads.bits_per_block), np.uint8)
        x = w.modulate(payloads.scheme.map(bits, w))
        x = payloads.stc.encode(x) if mode.stc else x
        self.spectra = np.fft.fft(x[..., w.cp : w.cp + w.positions])
        self.signs = 2 * bits.astype(np.float32).ravel() - 1


class _Advice(NamedTuple):
    sounding: Sounding
    shape: Any
    choice: Choice


class Prober:
    """Several threads may use one at once."""

    def __init__(self, form: Format, demodulator: Demodulator) -> None:
        self._format, self._demodulator = form, demodulator
        self._ladders = cache(partial(_ladders, form, demodulator))
        self._last: _Advice | None = None

    def choose(self, sounding: Sounding) -> Choice:
        """The last answer stands while the channel and the payloads' length stay much the same."""
        last, shape = self._last, self._shape(sounding.taps)
        if not (last and _is_like(sounding, shape, last.sounding, last.shape)):
            self._last = last = _Advice(sounding, shape, self._probe(sounding))
        return last.choice

    def _shape(self, taps: Samples) -> Any:
        """HᴴH across the band at unit norm, which no common phase or delay changes."""
        w = self._format.waveform
        subcarriers = w.active_subcarriers[:: -(-len(w.active_subcarriers) // 16)]
        turns = np.outer(np.arange(taps.shape[2]), subcarriers / w.subcarriers)
        H = np.einsum("rtl,lk->rtk", taps, np.exp(-2j * np.pi * turns))
        gram = np.einsum("rtk,ruk->tuk", H.conj(), H)
        return gram / max(np.linalg.norm(gram), 1e-30)

    def _probe(self, sounding: Sounding) -> Choice:
        ladders = self._ladders(sounding.taps.shape[1])
        response = np.fft.fft(sounding.taps, self._format.waveform.positions)
        best, lowest = Choice(Mode(), 1.0), math.inf  # the logarithm of samples per packet
        for ladder in ladders:
            for candidate in ladder:
                if self._cost(candidate.formats[-1], sounding) >= lowest:
                    continue
                losses = self._losses(candidate, sounding, response)
                for payloads, loss in zip(candidate.formats, losses, strict=True):
                    cost = self._cost(payloads, sounding) + loss
                    if cost < lowest:
                        best, lowest = Choice(payloads.mode, -math.expm1(-loss)), cost
                if losses[0] > 1:  # even rate 1/3 fails, as it would further up
                    break
        return best

    def _cost(self, payloads: PayloadFormat, sounding: Sounding) -> float:
        return math.log(
            self._format.samples(payloads.tx, Version1.blocks(payloads, sounding.length))
        )

    def _losses(self, candidate: _Candidate, sounding: Sounding, response: Any) -> list[float]:
        """For each code, the error events expected in a packet."""
        payloads, noise_var = candidate.formats[0], sounding.noise_var * _NOISE_MARGIN
        w, bits = payloads.waveform, Version1.coded_bits(candidate.formats[-1], sounding.length)
        heard = np.zeros((len(candidate.spectra), len(response), w.block_samples), np.complex64)
        spectra = (response[:, : payloads.antennas] * candidate.spectra[:, None]).sum(axis=2)
        heard[..., w.cp : w.cp + w.positions] = np.fft.ifft(spectra)

        def margins(blocks: Samples, priors: Floats | None = None) -> Floats:
            llrs = self._demodulator.kernel(payloads).llrs(blocks, sounding.taps, noise_var, priors)
            return llrs.ravel() * candidate.signs

        noise = _unit_noise(heard.shape) * np.float32(math.sqrt(noise_var))
        exponent = _exponent(margins(heard + noise))
        losses = [bits * error_events(code, exponent) for code in SPECTRA]
        if losses[-1] > 1e-3:
            if retries := min(self._demodulator.retries, _USEFUL_RETRIES):
                known = _CERTAIN * candidate.signs.reshape(len(heard), -1)
                most = _exponent(margins(heard + noise, known))
                most, share = max(most, exponent), retries / _USEFUL_RETRIES
                losses = [
                    bits * error_events(code, min(exponent * _RETRY_GAINS[code] ** share, most))
                    for code in SPECTRA
                ]
            return [*losses, math.inf]
        # Errors are too rare to count now. Without noise, each LLR is the distance to the nearest
        # wrong symbol, which tells how rare; there are about two at that distance.
        return [*losses, bits * float(np.mean(_erfc(np.sqrt(np.maximum(margins(heard), 0)) / 2)))]


def _is_like(sounding: Sounding, shape: Any, before: Sounding, shape_before: Any) -> bool:
    return bool(
        abs(sounding.snr_db - before.snr_db) < _SAME_SNR_DB
        and abs(sounding.length - before.length) < TYPICAL_LENGTH
        and shape.shape == shape_before.shape
        and np.linalg.norm(shape - shape_before) ** 2 < _SAME_SHAPE
    )


@cache
def _unit_noise(shape: tuple[int, ...]) -> Samples:
    noise = complex_normal(np.random.default_rng(1), *shape)
    return noise / np.sqrt(np.mean(np.abs(noise) ** 2))


def _ladders(form: Format, demodulator: Demodulator, tx: int) -> list[list[_Candidate]]:
    ladders = []
    for scheme, modulations in _LADDERS.items():
        ladder = []
        for mode in (Mode(scheme, modulation) for modulation in modulations):
            with contextlib.suppress(ValueError):  # what this waveform or detector cannot do
                if mode.min_tx <= tx:
                    demodulator.check(PayloadFormat(form, tx, mode))
                    ladder.append(_Candidate(form, tx, mode))
        ladders += [ladder] * bool(ladder)
    return ladders
