"""The block-fading channel and the detector, and the stream of channel states between them.

A state is one complex vector for each GFDM block: the taps [rx, tx, state_taps], then the noise
variance. As a stream, it stays in step with the blocks however the scheduler cuts them.
"""

import warnings
from typing import Any

import numpy as np

from .. import _checks
from ..channels import channel
from ..channels.snr import noise_variance
from ..coding.bit_interleaver import BitInterleaver
from ..coding.code import Code
from ..coding.iterative import MAX_ITERATIONS, decode_iteratively
from ..detectors import detector
from ..link_config import LinkConfig
from .base import BatchBlock, Items, Port, VectorOutputs, antennas_first

__all__ = ["Channel", "Detector", "IterativeDecoder"]

MAX_FRAME_BLOCKS = 4096


class ChannelStates:
    """Packs and unpacks the states of a link."""

    def __init__(self, link: LinkConfig, state_taps: int | None) -> None:
        _checks.instance("link", link, LinkConfig)
        w = link.waveform
        self.taps = min(w.cp + 1, w.positions) if state_taps is None else state_taps
        self._shape = (link.rx, link.tx, _checks.whole("state_taps", self.taps, 1, w.positions))
        self.port = Port(np.complex64, 1, link.rx * link.tx * self.taps + 1)

    def _taps_of(self, states: Items) -> Items:
        return states[:, 0, :-1].reshape(-1, *self._shape)

    def pack(self, taps: Items, noise_var: float) -> Items:
        states = np.zeros((len(taps), 1, self.port.vlen), np.complex64)
        self._taps_of(states)[..., : taps.shape[-1]] = taps
        states[:, 0, -1] = noise_var
        return states

    def unpack(self, states: Items) -> tuple[Items, Items]:
        """Taps without their trailing zeros, and noise variances. A broken state is no channel."""
        parts = states.view(np.float32)
        if not np.isfinite(parts).all():
            states = np.where(np.isfinite(parts).all(axis=2, keepdims=True), states, 0)
        in_use = self._taps_of(parts.view(np.uint64).any(axis=0, keepdims=True)).any(axis=(0, 1, 2))
        length = np.flatnonzero(in_use).max(initial=0) + 1
        return self._taps_of(states)[..., :length], np.maximum(states[:, 0, -1].real, 0)


class Channel(VectorOutputs):
    """tx streams -> rx streams, then the channel states unless send_state=False.

    fading: as for gfdm_im.Channel, so also a model of your own.
    state_taps, cp + 1 by default, must be the same as the detector's.
    """

    def __init__(
        self,
        link: LinkConfig,
        fading: Any = "epa-taps",
        snr_db: float | None = None,
        hold: int = 1,
        seed: Any = 0,
        send_state: bool = True,
        state_taps: int | None = None,
    ) -> None:
        states = ChannelStates(link, state_taps)
        stage = channel.Channel(fading, link.tx, link.rx, None, hold, seed)
        length, cp = stage.fading.tap_count, link.waveform.cp
        if send_state and length > states.taps:
            raise ValueError(
                f"the channel has {length} taps, but its state holds {states.taps}. Use a prefix "
                f"of {length - 1} or more, or state_taps={length} here and in the detector"
            )
        if length > cp + 1:
            warnings.warn(
                f"the channel's {length} taps outlast the prefix of {cp}, so blocks interfere",
                stacklevel=2,
            )

        def process(*antennas: Items) -> list[Items]:
            stage.noise_var = self._noise_var
            y, taps = stage.apply(np.stack(antennas, 1))
            return antennas_first(y) + ([states.pack(taps, stage.noise_var)] if send_state else [])

        self.set_snr_db(snr_db)
        samples = Port(np.complex64, link.waveform.block_samples)
        outputs = [samples] * link.rx + ([states.port] if send_state else [])
        super().__init__("channel", [samples] * link.tx, outputs, process)
        # A channel must not change in the middle of a pair of blocks, or of any other `hold`.
        self._inner.on_restart = lambda: setattr(stage, "_age", hold)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._noise_var = noise_variance(snr_db)


def _detector(link: LinkConfig, soft: bool, *settings: Any) -> detector.Detector:
    """What it would refuse in a running flowgraph, it refuses now."""
    stage = detector.Detector(link.waveform, link.scheme, *settings)
    stage.set_channel(np.zeros((link.rx, link.tx, 1)), 0)
    (stage.llrs if soft else stage.detect)(np.zeros((0, link.rx, link.waveform.block_samples)))
    return stage


class Detector(BatchBlock):
    """rx streams, then the channel states -> bits, or LLRs if soft.

    method, refine, list_size: as for gfdm_im.Detector, so also a detector of your own.
    """

    def __init__(
        self,
        link: LinkConfig,
        method: Any = "ml-sic",
        soft: bool = False,
        exact: bool = False,
        refine: bool = True,
        state_taps: int | None = None,
        list_size: int | None = None,
    ) -> None:
        states = ChannelStates(link, state_taps)
        stage = _detector(link, soft, method, refine, list_size)

        def process(*streams: Items) -> list[Items]:
            stage.set_channel(*states.unpack(streams[-1]))
            y = np.stack(streams[:-1], 1)
            return [stage.llrs(y, exact) if soft else stage.detect(y)]

        inputs = [Port(np.complex64, link.waveform.block_samples)] * link.rx + [states.port]
        output = Port(np.float32 if soft else np.uint8, link.bits_per_block)
        super().__init__("detector", inputs, [output], process)


class IterativeDecoder(BatchBlock):
    """rx streams, then the channel states -> messages, by gfdm_im.decode_iteratively.

    A frame is frame_blocks blocks, or n bits. It holds a message of code.message_length(n) bits,
    sent through Encoder(code, that length, frame_bits=n) and BitInterleaver(n).
    """

    def __init__(
        self,
        link: LinkConfig,
        code: Any = "conv-1/2",
        iterations: int = 4,
        frame_blocks: int = 1,
        method: Any = "ml-sic",
        exact: bool = False,
        refine: bool = True,
        state_taps: int | None = None,
        list_size: int | None = None,
    ) -> None:
        states = ChannelStates(link, state_taps)
        stage, code = _detector(link, True, method, refine, list_size), Code(code)
        if _checks.whole("iterations", iterations, 1, MAX_ITERATIONS) > 1:
            code._check_iterable()
        blocks = _checks.whole("frame_blocks", frame_blocks, 1, MAX_FRAME_BLOCKS)
        interleaver = BitInterleaver(blocks * link.bits_per_block)

        def process(*streams: Items) -> list[Items]:
            *antennas, state = (x.reshape(len(x) * blocks, -1) for x in streams)
            stage.set_channel(*states.unpack(state[:, None]))
            y = np.stack(antennas, 1)
            return [decode_iteratively(y, stage, interleaver, code, iterations, exact)]

        inputs = [Port(np.complex64, blocks * link.waveform.block_samples)] * link.rx
        inputs.append(Port(np.complex64, blocks, states.port.vlen))
        output = Port(np.uint8, code.message_length(interleaver.length))
        super().__init__("iterative_decoder", inputs, [output], process)
