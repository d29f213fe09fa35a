"""The base station's side of GFDMA."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Bits, Floats, Samples
from ..waveform.waveform import Waveform
from .stc import zero_forcing_powers
from .uplink import Uplink

__all__ = ["UplinkReceiver"]


class UplinkReceiver:
    """Combines all users in one pass, then demodulates each from its own bins alone.

    The ZF filter of the whole block reaches into the neighbours' bins, where a faded or silent
    user's equalised noise is large. A subchannel's own small modem does not, and costs no more.

    Each method takes frames [frames, rx, frame_samples]; responses [frames, users, rx, 2, bins]
    from UplinkEstimator or UplinkChannel; and the allocation, [users] or [frames, users].
    """

    def __init__(self, uplink: Uplink) -> None:
        _checks.instance("uplink", uplink, Uplink)
        self.uplink = uplink
        self._inverse_dft = Waveform(len(uplink._bins), 1, "dirichlet", cp=0).modulate

    def symbols(
        self, frames: ArrayLike, responses: ArrayLike, allocation: ArrayLike | None = None
    ) -> Samples:
        """ZF estimates [frames, users, 2 * pairs, positions of user_waveform]."""
        up, w = self.uplink, self.uplink.waveform
        y = _checks.samples("frames", frames, up.rx, up.frame_samples)
        y = y[..., up.pilot_samples :].reshape(-1, up.rx, 2 * up.pairs, w.block_samples)
        count, h = len(y), self._checked(responses)
        if len(h) != count:
            raise ValueError(f"{count} frames need as many responses, not {len(h)}")
        chosen = np.arange(count)[:, None], slice(None), up._allocations(allocation, count)
        links = (count, 2 * up.rx)
        # One more subchannel, of zeros, stands for the bins that belong to none.
        placed = np.zeros((*links, up.subchannel_count + 1, h.shape[-1]), np.complex64)
        placed[chosen] = h.reshape(count, up.users, links[1], h.shape[-1])
        whole = placed.reshape(*links, placed.shape[2] * placed.shape[3]).take(self._places, -1)
        spectra = up._stc._kernel.equalize_spectra(
            np.ascontiguousarray(y.swapaxes(1, 2)).reshape(-1, up.rx, w.block_samples),
            whole.reshape(count, up.rx, 2, w.positions),
        ).reshape(count, 2 * up.pairs, w.positions)
        own = spectra.take(up._subchannel_bins, -1)[chosen]
        return up.user_waveform.demodulate(self._inverse_dft(own), "zf")

    def detect(
        self, frames: ArrayLike, responses: ArrayLike, allocation: ArrayLike | None = None
    ) -> Bits:
        """Bits [frames, users, bits_per_frame]."""
        up, d = self.uplink, self.symbols(frames, responses, allocation)
        bits = up.scheme.demap(d[..., None, :], up.user_waveform)
        return bits.reshape(-1, up.users, up.bits_per_frame)

    def llrs(
        self,
        frames: ArrayLike,
        responses: ArrayLike,
        noise_var: float,
        allocation: ArrayLike | None = None,
    ) -> Floats:
        """ln P(1)/P(0) [frames, users, bits_per_frame], for the noise power per sample."""
        up, d = self.uplink, self.symbols(frames, responses, allocation)
        variances = self.noise_variances(responses, noise_var)[:, :, None, None]
        llrs = up.scheme.llrs(d[..., None, :], up.user_waveform, variances)
        return llrs.reshape(-1, up.users, up.bits_per_frame)

    def noise_variances(self, responses: ArrayLike, noise_var: float) -> Floats:
        """Of the symbols: [frames, users, positions of user_waveform]."""
        noise = max(_checks.real("noise_var", noise_var, 0, 1e8), 1e-12)
        power = np.sum(np.abs(self._checked(responses)) ** 2, axis=(2, 3))
        variances = noise / np.maximum(power, 1e-24) @ self._demodulator_powers
        return np.tile(variances, self.uplink.waveform.subsymbols)

    def _checked(self, responses: ArrayLike) -> Samples:
        shape = (self.uplink.users, self.uplink.rx, 2, len(self.uplink._bins))
        return _checks.samples("responses", responses, *shape).reshape(-1, *shape)

    @cached_property
    def _places(self) -> Any:
        """[N]: where each of the block's bins lies among the subchannels' bins."""
        bins = self.uplink._subchannel_bins.ravel()
        places = np.full(self.uplink.waveform.positions, len(bins))
        places[bins] = range(len(bins))
        return places

    @cached_property
    def _demodulator_powers(self) -> Floats:
        """[bins, width]: how much of each bin's noise reaches each subcarrier."""
        w = self.uplink.user_waveform
        first = zero_forcing_powers(w).astype(np.float32)
        return np.array([np.roll(first, k * w.subsymbols) for k in range(w.subcarriers)]).T
