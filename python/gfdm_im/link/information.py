"""Chooses a mode of frame version 2, from mutual information.

An LDPC codeword decodes when its LLRs carry a little more information than its rate, whatever the
channel that made them. So each way to use the antennas is reduced to the SINRs of its streams
across the band, a table turns those into each modulation's information, and the candidate with
the most goodput wins. Nothing is simulated, so a choice takes a fraction of a millisecond.
"""

import contextlib
import math
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from .. import _kernels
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
_STC = 0  # in place of a number of streams, as the kernel takes it
_CODES = list(LDPC_CODES)
_RATES = np.array([float(rate) for rate in LDPC_CODES.values()])
# The information in a coded bit at which half of all long codewords fail, as our decoder
# measures on QAM over fading.
_NEEDED = _RATES + np.interp(_RATES, (0.2, 0.33, 0.67, 0.89), (0.025, 0.038, 0.036, 0.022))
_SPREAD = 0.5  # the deviation of the information in one LLR
_DOUBT_DB = 0.25  # the deviation of a prediction, mostly from the estimate of the noise
# Between streams, ML-SIC wins back a share of what linear MMSE leaves of the capacity. Measured,
# that is about _REGAINED / (bits of a symbol) * (information of an LLR - _FROM), up to _MOST.
_REGAINED, _FROM, _MOST = 2.7, 0.3, 0.6
_RETRIED = 0.5  # adds to the first factor where the decoder's output is fed back
_LOGISTIC = -1.7  # the slope at which a logistic curve follows the normal one
_STEP_DB = 0.25
_GRID_DB = np.arange(-16, 40, _STEP_DB)
_MEASURED_DB = np.arange(-16, 41, 2.0)  # the tables are smooth, and interpolated from these
_NEXT_TO_NOTHING = 1e-6  # bits of doubt left, at which a table ends
_TABLE_BITS = 1 << 14
_BAND_POINTS = 128  # subcarriers looked at, times transmit antennas
_PATHS = 10  # that a typical estimate of a link has to find

# Carrier offsets that differ by a whole turn between trainings look alike. The preamble tells
# them apart over this many samples, times the root of the SNR of all antennas together.
_UNAMBIGUOUS = 11000
_MOST_GROWTH = 4  # of the spacing from frame to frame: a slow change shows only over a long one
_LEAST_GAIN = 1.003  # that sparser trainings must bring, since they are the greater risk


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
        if measured[-1] < _NEXT_TO_NOTHING:
            break
    straightened = np.log(-np.log(np.clip(measured, _NEXT_TO_NOTHING, 1 - 1e-3)))
    return 1 - np.exp(-np.exp(np.interp(_GRID_DB, _MEASURED_DB[: len(measured)], straightened)))


class _Menu(NamedTuple):
    """The candidates for a number of transmit antennas, and what is known of them beforehand."""

    modes: list[Mode]
    kernel: _kernels.StreamInformation
    blocks: Any  # [modes, codes]: that a byte takes
    most_bits: int  # in a block
    head: int  # samples of a frame besides its blocks, with two trainings
    training: int  # samples of one


def _menu(form: Format, demodulator: Demodulator, tx: int, retries: bool) -> _Menu:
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
    modes, bits, rows = [], [], []
    for use, mode, scheme in wanted:
        with contextlib.suppress(ValueError):  # what this waveform or detector cannot do
            demodulator.check(payloads := PayloadFormat(form, tx, mode))
            regained = _REGAINED / scheme.bits_per_group + _RETRIED * retries
            regained *= demodulator.method == "ml-sic"
            rows.append((use, regained, information(scheme)))
            modes.append(mode)
            bits.append(payloads.bits_per_block)
    model = _GRID_DB[0], _STEP_DB, _FROM, _MOST, demodulator.method == "zf-sdd"
    kernel, blocks = _kernels.StreamInformation(rows, *model), 8 / np.outer(bits, _RATES)
    head = form.samples(tx, 1, 1) - form.waveform.block_samples
    return _Menu(
        modes, kernel, blocks, max(bits), head, form.samples(tx, 2, 1) - form.samples(tx, 2, 2)
    )


@lru_cache(maxsize=64)
def _band_points(form: Format, tx: int) -> Any:
    active = form.waveform.active_subcarriers
    count = min(_BAND_POINTS // tx, len(active))
    return active[(2 * np.arange(count) + 1) * len(active) // (2 * count)].astype(np.intp)


@cache
def _mode(base: Mode, code: str, training: int) -> Mode:
    return base.replace(code=code, training=training)


class Predictor:
    """Several threads may use one at once."""

    def __init__(self, form: Format, demodulator: Demodulator) -> None:
        self._format, w = form, form.waveform
        self._demodulator = demodulator
        self._menus = cache(partial(_menu, form, demodulator))
        # Overlapping pulses cost a linear receiver their noise enhancement, and ML-SIC less.
        self._enhancement = min(w.noise_enhancement * float(np.sum(np.abs(w.pulse) ** 2)), 4)

    def choose(self, sounding: Sounding) -> Choice:
        w, (_, tx, length) = self._format.waveform, sounding.taps.shape
        menu, periods = self._menus(tx, self._demodulator.retries > 0), -(-length // w.subcarriers)
        training, noise_var = self._training(sounding, menu)
        response = np.fft.fft(sounding.taps, periods * w.subcarriers)
        response = response.take(periods * _band_points(self._format, tx), axis=2)
        carried, slope = menu.kernel.predict(
            response.astype(np.complex64), noise_var * self._enhancement
        )
        codewords = -(-sounding.length // MESSAGE_BYTES[1])
        chance = _RATES * (_SPREAD**2 * codewords / (8 * sounding.length))  # a codeword's variance
        # A frame needs its worst codeword, which lies about so far below the mean.
        needed = _NEEDED + np.sqrt(math.log(codewords) * chance)
        deviations = (carried - needed) / np.sqrt(chance + (_DOUBT_DB * slope) ** 2)
        surprise = np.logaddexp(0, _LOGISTIC * deviations)  # -ln of the chance of success
        samples = menu.head + menu.blocks * (sounding.length * self._pitch(menu, training))
        best, code = divmod(int((np.log(samples) + surprise).argmin()), len(_CODES))
        mode = _mode(menu.modes[best], _CODES[code], training)
        return Choice(mode, -math.expm1(-surprise[best, code]))

    def _pitch(self, menu: _Menu, training: int) -> float:
        """A block's samples, with its share of the trainings."""
        return self._format.waveform.block_samples + menu.training / training

    def _training(self, sounding: Sounding, menu: _Menu) -> tuple[int, float]:
        """The best spacing, and the noise with what estimating and tracking then add to it."""
        w, (rx, tx, _) = self._format.waveform, sounding.taps.shape
        in_use = len(w.active_subcarriers) / w.subcarriers
        snr = max(10 ** (sounding.snr_db / 10) / in_use, 1e-6)
        bits = min(in_use * w.positions * min(rx, tx) * math.log2(1 + snr), menu.most_bits)
        best = 0.0, TRAININGS[0], 1.0
        for training in TRAININGS:
            gap = training * w.block_samples
            growth = gap / sounding.spacing if sounding.spacing else 1
            if best[0] and (growth > _MOST_GROWTH or gap > _UNAMBIGUOUS * math.sqrt(rx * snr)):
                break
            # Between trainings, a smooth change strays from a straight line as the fourth power
            # of their distance, and a phase that wanders as the first.
            astray = (sounding.channel_change * growth**2) ** 2 / 40
            astray += sounding.phase_change * growth / 3
            trainings = 1 + max(8 * sounding.length / bits / training, 1)
            noise = 1 + _PATHS * tx / (trainings * menu.training * in_use) + astray * snr
            merit = math.log1p(snr / noise) / self._pitch(menu, training)
            if merit > best[0] * _LEAST_GAIN:
                best = merit, training, noise
        return best[1], best[2] * sounding.noise_var
