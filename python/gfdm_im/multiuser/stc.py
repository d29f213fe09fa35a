"""Time-reversal space-time coding (TR-STC): transmit diversity for one-antenna schemes."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels
from .._checks import Floats, Samples
from ..channels.channel import MAX_RX
from ..waveform.waveform import Waveform

__all__ = ["TrStc"]

_NEGLIGIBLE = 1e-12  # of a demodulator's strongest bin, in power


class TrStc:
    """Sends pairs of modulated blocks over two antennas, and combines any number of antennas.

    The channel must hold still over a pair. Each antenna sends half the power. When combining,
    NaN and infinite samples count as zero, and an all-zero channel gives zeros.
    """

    def __init__(self, waveform: Waveform) -> None:
        _checks.instance("waveform", waveform, Waveform)
        self.waveform = waveform
        steps = (np.arange(waveform.window, dtype=np.float32) + 0.5) / max(waveform.window, 1)
        self._kernel = _kernels.TrStc(waveform._shape, np.sin(np.pi / 2 * steps) ** 2)

    def encode(self, samples: ArrayLike) -> Samples:
        """Modulated blocks [blocks, cp+N+cs] or [blocks, 1, cp+N+cs] -> [blocks, 2, cp+N+cs].

        An odd last block is paired with a block of zeros, so one more comes out.
        """
        x = _checks.samples("samples", samples, self.waveform.block_samples)
        if x.shape[1:-1] not in ((), (1,)):
            raise ValueError(
                f"TR-STC carries one antenna's blocks, [blocks, {x.shape[-1]}], not "
                f"{list(x.shape)}. Use the scheme plain, im or dmim with tx=1"
            )
        x = x.reshape(-1, x.shape[-1])
        return self._kernel.encode(np.pad(x, ((0, 1), (0, 0))) if len(x) % 2 else x)

    def combine(self, samples: ArrayLike, taps: ArrayLike) -> Samples:
        """[blocks, rx, cp+N+cs] -> the modulated blocks [blocks, 1, cp+N+cs], by zero forcing.

        taps are [rx, 2, taps], at most N, or [n, rx, 2, taps] for n equal runs of pairs.
        """
        return self._kernel.equalize(*self._checked(samples, taps))[:, None]

    def demodulate(
        self, samples: ArrayLike, taps: ArrayLike, noise_var: ArrayLike
    ) -> tuple[Samples, Floats]:
        """Like combine, but on to ZF symbols [blocks, 1, N] and the noise variance of each.

        noise_var is the power per received sample: one number, or one for each of n channels.
        The results go to Scheme.demap and Scheme.llrs.
        """
        y, h = self._checked(samples, taps)
        noise = _checks.finite("noise_var", _checks.numeric("noise_var", noise_var, np.float32))
        if noise.shape not in ((), (len(h),)) or np.any(noise < 0):
            raise ValueError(f"noise_var must be one number or {len(h)}, at least 0, not {noise}")
        symbols = self.waveform.demodulate(self._kernel.equalize(y, h)[:, None], "zf")
        # Some noise is assumed, so that a dead channel reads as unknown and not as certain.
        noise = np.clip(noise, 1e-20, 1e8).reshape(-1, 1)
        variances = np.empty(symbols.shape, np.float32)
        if len(y):
            runs = variances.reshape(len(h), -1, self.waveform.subcarriers)
            runs[:] = (noise * self._kernel.noise_gains(h, *self._demodulator_bins))[:, None]
        return symbols, variances

    def equivalent_link(self, samples: ArrayLike, taps: ArrayLike) -> tuple[Samples, Samples]:
        """Like combine, but gives a one-antenna link: blocks [blocks, 1, cp+N+cs] and their taps.

        The taps are [n, 1, 1, N]. The noise stays white and keeps its power, and nothing is lost,
        so any Detector can follow: set_channel(these taps, noise_var), then these blocks.
        """
        return self._kernel.whiten(*self._checked(samples, taps))

    def _checked(self, samples: ArrayLike, taps: ArrayLike) -> tuple[Samples, Samples]:
        h = _checks.finite("taps", _checks.samples("taps", taps))
        N = self.waveform.positions
        if h.ndim not in (3, 4) or h.shape[-2] != 2 or not 0 < h.shape[-1] <= N:
            raise ValueError(
                f"TR-STC needs taps [rx, 2, taps] or [n, rx, 2, taps], with 1 to {N} taps, not "
                f"{list(h.shape)}"
            )
        shape = (_checks.whole("rx", h.shape[-3], 1, MAX_RX), self.waveform.block_samples)
        h = h.reshape(-1, *h.shape[-3:])
        y = _checks.samples("samples", samples, *shape).reshape(-1, *shape)
        if len(y) % (2 * len(h)) if len(h) else len(y):
            raise ValueError(
                f"TR-STC combines pairs of blocks, and {len(y)} blocks do not give whole pairs to "
                f"each of {len(h)} channels. Give one channel for a pair, or for a run of pairs"
            )
        return y, h

    @cached_property
    def _demodulator_bins(self) -> tuple[NDArray[Any], Floats]:
        """The bins that the ZF demodulator of subcarrier 0 listens to, and its power in each."""
        power = zero_forcing_powers(self.waveform)
        bins = np.flatnonzero(power > _NEGLIGIBLE * power.max())
        return bins.astype(np.int32), power[bins].astype(np.float32)


def zero_forcing_powers(waveform: Waveform) -> NDArray[np.float64]:
    """[N]: how much of each bin's noise the ZF demodulator passes to subcarrier 0."""
    dual = np.fft.ifft(waveform._zak / waveform._eigenvalues, axis=0).ravel()
    return np.abs(np.fft.fft(dual)) ** 2 / waveform.positions
