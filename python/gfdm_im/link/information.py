"""Chooses a mode of frame version 2, from mutual information.

An LDPC codeword decodes when its LLRs carry a little more information than its rate, whatever the
channel that made them. So each way to use the antennas is reduced to the SINRs of its streams
across the band, a table turns those into each modulation's information, and the candidate with
the most goodput wins. Nothing is simulated, so a choice takes a fraction of a millisecond.
"""

import contextlib
import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..channels.fading import complex_normal
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .demodulator import Demodulator
from .frame import Format
from .mode import LDPC_CODES, TRAININGS, Mode
from .payload import PayloadFormat
from .sounding import Choice, Sounding
from .version2 import MESSAGE_BYTES

_MODULATIONS = ("bpsk", "4qam", "16qam", "64qam", "256qam")
_STREAMS = (1, 2, 3, 4, 6, 8)
_STC = 0  # in place of a number of streams
_CODES = list(LDPC_CODES)
_RATES = np.array([float(rate) for rate in LDPC_CODES.values()])
# The information in a coded bit at which half of all long codewords fail.
_NEEDED = _RATES + np.interp(_RATES, (0.2, 0.5, 0.75, 0.89), (0.04, 0.052, 0.046, 0.032))
_SPREAD = 0.5  # the deviation of the information in one LLR
_DOUBT_DB = 0.25  # the deviation of a prediction, mostly from the estimate of the noise
_STEP_DB = 0.25
_GRID_DB = np.arange(-16, 40, _STEP_DB)
_MEASURED_DB = np.arange(-16, 41, 2.0)  # the tables are smooth, and interpolated from these
_TABLE_BITS = 1 << 14
_BAND_POINTS = 128  # subcarriers looked at, times transmit antennas
_PATHS = 10  # that a typical estimate of a link has to find

_SPACINGS = np.array(TRAININGS)
# Carrier offsets that differ by a whole turn between trainings look alike. The preamble tells
# them apart over this many samples, times the root of the SNR of all antennas together.
_UNAMBIGUOUS = 11000
_MOST_GROWTH = 4  # of the spacing from frame to frame: a slow change shows only over a long one
_SPACING_TIE = 0.997  # sparser trainings must gain more than this rounds away


@cache
def information(scheme: Scheme) -> Any:
    """What an LLR tells of its bit, in bits, at each SINR of the grid, in white noise."""
    rng, u = np.random.default_rng(0), scheme._group[0]
    w = Waveform(u * (_TABLE_BITS // (2 * scheme.bits_per_group)), 1, "dirichlet", cp=0)
    bits = rng.integers(0, 2, scheme.bits_per_block(w), np.uint8)
    symbols = scheme.map(bits, w)
    noise = complex_normal(rng, *symbols.shape)
    noise /= np.sqrt(np.mean(np.abs(noise) ** 2))
    noise = np.stack([noise, -noise])  # the pair's errors mostly cancel
    signs, measured = 1 - 2 * bits.astype(np.float32), []
    for sinr_db in _MEASURED_DB:
        noise_var = float(10 ** (-sinr_db / 10) / scheme.tx)
        wrong = scheme.llrs(symbols + noise * math.sqrt(noise_var), w, noise_var) * signs
        measured.append(np.log2(1 + np.exp(wrong.clip(-30, 30))).mean())
    straightened = np.log(-np.log(np.clip(measured, 1e-9, 1 - 1e-3)))
    return 1 - np.exp(-np.exp(np.interp(_GRID_DB, _MEASURED_DB, straightened)))


class _Menu(NamedTuple):
    """The candidates for a number of transmit antennas. Arrays have a row for each."""

    modes: list[Mode]
    uses: list[int]  # of the antennas: so many streams, or _STC
    use: Any  # an index into `uses`
    bits: Any  # in a block
    tables: Any  # [2, candidates, grid]: the information, and its slope per dB


def _menu(form: Format, demodulator: Demodulator, tx: int) -> _Menu:
    wanted = []  # the use, the mode, and the scheme that each of its streams looks like
    for use in [_STC] * (tx > 1) + [s for s in _STREAMS if s <= min(tx, demodulator.rx)]:
        name, streams = ("smx", use) if use > 1 else ("plain", None)
        for modulation in _MODULATIONS:
            mode = Mode(name, modulation, stc=use == _STC, tx_active=streams)
            wanted.append((use, mode, Scheme("plain", 1, modulation)))
        if use <= 1:
            wanted.append((use, Mode("mmim", stc=use == _STC), Scheme("mmim")))
        elif use == tx == 4:
            wanted.append((use, Mode("gsm"), Scheme("gsm", tx)))
    rows = []
    for use, mode, scheme in wanted:
        with contextlib.suppress(ValueError):  # what this waveform or detector cannot do
            demodulator.check(payloads := PayloadFormat(form, tx, mode))
            rows.append((use, mode, payloads.bits_per_block, information(scheme)))
    each, modes, bits, tables = zip(*rows, strict=True)
    uses, slopes = sorted(set(each)), np.gradient(tables, _STEP_DB, axis=1)
    return _Menu(
        list(modes), uses, np.searchsorted(uses, each), np.array(bits), np.stack([tables, slopes])
    )


@cache
def _mode(base: Mode, code: str, training: int) -> Mode:
    return base.replace(code=code, training=training)


class Predictor:
    """Several threads may use one at once."""

    def __init__(self, form: Format, demodulator: Demodulator) -> None:
        self._format, w = form, form.waveform
        self._menus = cache(partial(_menu, form, demodulator))
        self._is_zero_forcing = demodulator.method == "zf-sdd"
        # Overlapping pulses cost a linear receiver their noise enhancement, and ML-SIC less.
        self._enhancement = min(w.noise_enhancement * float(np.sum(np.abs(w.pulse) ** 2)), 4)

    def choose(self, sounding: Sounding) -> Choice:
        w, tx = self._format.waveform, sounding.taps.shape[1]
        menu, response = self._menus(tx), self._response(sounding.taps)
        gram = np.einsum("rtk,ruk->ktu", response.conj(), response)
        signal = float(np.einsum("ktt->", gram).real) / response.size
        training, noise_var = self._training(sounding, signal, float(menu.bits.max()))
        shares = self._histograms(menu.uses, gram / (noise_var * self._enhancement))
        carried, slope = np.einsum("icg,cg->ic", menu.tables, shares[menu.use])[..., None]

        bits = 8 * sounding.length
        codewords = -(-sounding.length // MESSAGE_BYTES[1])
        chance = _SPREAD**2 * codewords / bits * _RATES
        excess = carried - _NEEDED
        # A frame needs its worst codeword, which lies about so many deviations below the mean.
        worst = math.sqrt(math.log(codewords)) * np.sqrt(chance)
        deviations = (excess - worst) / np.sqrt(chance + (_DOUBT_DB * slope) ** 2)
        surprise = np.logaddexp(0, -1.7 * deviations)  # -ln of success, by the logistic curve
        blocks = bits / (menu.bits[:, None] * _RATES)
        samples = self._format.samples(tx, 1, training) + blocks * self._pitch(tx, training)
        best, code = divmod(
            int(np.argmin(np.log(samples - w.block_samples) + surprise)), len(_CODES)
        )
        mode = _mode(menu.modes[best], _CODES[code], training)
        return Choice(mode, -math.expm1(-surprise[best, code]))

    def _response(self, taps: Any) -> Any:
        """[rx, tx, some of the subcarriers in use]"""
        w, (_, tx, length) = self._format.waveform, taps.shape
        active, periods = w.active_subcarriers, -(-length // w.subcarriers)
        count = min(_BAND_POINTS // tx, len(active))
        response = np.fft.fft(taps, periods * w.subcarriers)
        return response[
            ..., periods * active[(2 * np.arange(count) + 1) * len(active) // (2 * count)]
        ]

    def _pitch(self, tx: int, training: Any) -> Any:
        """A block's samples, with its share of the trainings."""
        return self._format.waveform.block_samples + self._training_samples(tx) / training

    def _training_samples(self, tx: int) -> int:
        return self._format.samples(tx, 2, 1) - self._format.samples(tx, 2, 2)

    def _training(self, sounding: Sounding, signal: float, most_bits: float) -> tuple[int, float]:
        """The best spacing, and the noise with what estimating and tracking then add to it."""
        form, (rx, tx, _) = self._format, sounding.taps.shape
        snr = max(signal / sounding.noise_var, 1e-6)
        gaps = _SPACINGS * form.waveform.block_samples
        growth = gaps / (sounding.spacing or gaps[-1])
        # Between trainings, a smooth change strays from a straight line as the fourth power of
        # their distance, and a phase that wanders as the first.
        astray = (
            sounding.channel_change * growth**2
        ) ** 2 / 40 + sounding.phase_change * growth / 3
        positions = len(form.waveform.active_positions)
        bits = min(positions * min(rx, tx) * math.log2(1 + snr), most_bits)
        trainings = 1 + np.maximum(8 * sounding.length / bits / _SPACINGS, 1)
        unknown = _PATHS * tx / (trainings * self._training_samples(tx) * 0.75)
        noise = (1 + unknown) / snr + astray
        merit = np.log1p(1 / noise) / self._pitch(tx, _SPACINGS)
        merit *= _SPACING_TIE ** np.arange(len(merit))
        merit[1:] *= ((gaps <= _UNAMBIGUOUS * math.sqrt(rx * snr)) & (growth <= _MOST_GROWTH))[1:]
        best = int(np.argmax(merit))
        return TRAININGS[best], float(noise[best]) * snr * sounding.noise_var

    def _histograms(self, uses: list[int], gram: Any) -> Any:
        """[uses, grid]: how each use's streams and subcarriers spread over the SINRs."""
        shares = np.empty((len(uses), len(_GRID_DB)))
        for row, use in zip(shares, uses, strict=True):
            sinr_db = 10 * np.log10(np.maximum(self._sinrs(use, gram), 1e-9).ravel())
            places = np.rint((sinr_db - _GRID_DB[0]) / _STEP_DB).clip(0, len(row) - 1)
            row[:] = np.bincount(places.astype(int), minlength=len(row)) / len(places)
        return shares

    def _sinrs(self, use: int, gram: Any) -> Any:
        """`gram` is HᴴH over the noise, [subcarriers, tx, tx]."""
        if use <= 1:
            return gram[:, 0, 0].real if use else (gram[:, 0, 0] + gram[:, 1, 1]).real / 2
        ridge = 1e-6 if self._is_zero_forcing else 1
        errors = np.linalg.inv(gram[:, :use, :use] / use + ridge * np.eye(use))
        return 1 / np.einsum("ktt->kt", errors).real - ridge
