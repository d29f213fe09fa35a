"""TR-STC for one user. Blocks are paired from the start of the stream."""

import numpy as np
from gnuradio import gr

from .. import _checks
from ..link_config import LinkConfig
from ..multiuser.stc import TrStc
from ..schemes.scheme import Scheme
from .base import BatchBlock, Items, Padded, Port, VectorOutputs, antennas_first
from .detector import ChannelStates

__all__ = ["TrStcCombiner", "TrStcEncoder"]

OUTPUTS = ("symbols", "samples", "link")
_STEADY = 0.1  # the most that a pair's two channels may differ by, as a share of their power


def _pair_port(link: LinkConfig) -> Port:
    _checks.instance("link", link, LinkConfig)
    if link.tx != 1:
        raise ValueError(
            f"TR-STC carries a one-antenna scheme, not {link.scheme.name} with tx={link.tx}. "
            "Use plain, im or dmim with tx=1"
        )
    return Port(np.complex64, 2 * link.waveform.block_samples)


class TrStcEncoder(Padded):
    """Modulated blocks -> two antennas. An odd last block is paired with a block of zeros."""

    def __init__(self, link: LinkConfig) -> None:
        pair, stc = _pair_port(link), TrStc(link.waveform)

        def process(pairs: Items) -> list[Items]:
            return antennas_first(stc.encode(pairs.reshape(2 * len(pairs), -1)))

        super().__init__(BatchBlock("tr_stc_encoder", [pair], [pair] * 2, process))


class TrStcCombiner(VectorOutputs):
    """rx streams, then the states of a channel with two transmit antennas -> by `output`:

    "symbols": ZF symbols and the noise variance of each, for LlrDemapper.
    "samples": the modulated blocks as they were sent, for Demodulator.
    "link": blocks and states of a one-antenna link, for a Detector with rx=1 and state_taps=N.
    """

    def __init__(
        self, link: LinkConfig, output: str = "symbols", state_taps: int | None = None
    ) -> None:
        pair, N = _pair_port(link), link.waveform.positions
        self._output = _checks.choice("output", output, OUTPUTS)
        self._stc, self._warned = TrStc(link.waveform), False
        self._states = ChannelStates(link.replace(scheme=Scheme("plain", 2)), state_taps)
        self._equivalent = ChannelStates(link.replace(rx=1), N)
        inputs = [pair] * link.rx + [Port(np.complex64, 2, self._states.port.vlen)]
        outputs = {
            "symbols": [Port(np.complex64, 2 * N), Port(np.float32, 2 * N)],
            "samples": [pair],
            "link": [pair, Port(np.complex64, 2, self._equivalent.port.vlen)],
        }
        super().__init__("tr_stc_combiner", inputs, outputs[self._output], self._combine)

    def _combine(self, *streams: Items) -> list[Items]:
        *antennas, states = streams
        count = 2 * len(states)
        y = np.stack([pairs.reshape(count, -1) for pairs in antennas], 1)
        taps, noise = self._states.unpack(states.reshape(count, 1, -1))
        self._warn_if_unsteady(taps[::2], taps[1::2])
        taps, noise = taps[::2] / 2 + taps[1::2] / 2, noise[::2] / 2 + noise[1::2] / 2
        if self._output == "symbols":
            return list(self._stc.demodulate(y, taps, noise))
        if self._output == "samples":
            return [self._stc.combine(y, taps)]
        blocks, taps = self._stc.equivalent_link(y, taps)
        return [blocks, self._equivalent.pack(taps, noise).repeat(2, axis=0)]

    def _warn_if_unsteady(self, first: Items, second: Items) -> None:
        change, *powers = (np.vdot(h, h).real for h in (first - second, first, second))
        if change > _STEADY * sum(powers) and not self._warned:
            self._warned = True
            gr.logger(self.name()).warn(
                "the channel changes within a pair of blocks, which TR-STC cannot undo. "
                "Hold each channel for an even number of blocks"
            )
