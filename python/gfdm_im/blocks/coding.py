"""Blocks for coded links: the code, its interleavers, layers and the per-subcarrier receivers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks
from ..coding import bit_interleaver, layers, time_frequency_interleaver
from ..coding.code import DECODINGS, MAX_CODED_BITS, Code
from ..detectors import subcarrier_receiver
from ..link_config import LinkConfig
from .base import BatchBlock, Items, Padded, Port
from .detector import ChannelStates

__all__ = [
    "BitDeinterleaver",
    "BitInterleaver",
    "ConvolutionalEncoder",
    "Decoder",
    "Encoder",
    "LayerDemultiplexer",
    "LayerMultiplexer",
    "SubcarrierReceiver",
    "TimeFrequencyDeinterleaver",
    "TimeFrequencyInterleaver",
    "ViterbiDecoder",
]

_ITEMS = {"llrs": np.float32, "bits": np.uint8}


def _dtype(items: str) -> Any:
    return _ITEMS[_checks.choice("items", items, _ITEMS)]


def _listed(process: Callable[..., Items]) -> Callable[..., list[Items]]:
    return lambda *inputs: [process(*inputs)]


def _lengths(code: Code, message_bits: int, frame_bits: int | None) -> tuple[int, int]:
    """The bits of a codeword, and of the frame that it is padded to."""
    length = code.coded_length(message_bits)
    if frame_bits is None:
        return length, length
    name = f"frame_bits, which must hold a codeword of {code.name},"
    return length, _checks.whole(name, frame_bits, length, MAX_CODED_BITS)


class Encoder(Padded):
    """message_bits bits -> a codeword, then zeros up to frame_bits if that is given.

    code: a Code, or what Code takes. A last, short message is filled with zeros.
    """

    def __init__(self, code: Any, message_bits: int, frame_bits: int | None = None) -> None:
        code = Code(code)
        length, frame = _lengths(code, message_bits, frame_bits)

        def process(messages: Items) -> list[Items]:
            return [np.pad(code.encode(messages), ((0, 0), (0, frame - length)))]

        ports = [Port(np.uint8, message_bits)], [Port(np.uint8, frame)]
        super().__init__(BatchBlock("encoder", *ports, process))


class Decoder(BatchBlock):
    """Undoes Encoder, from LLRs ("soft") or bits ("hard")."""

    def __init__(
        self, code: Any, message_bits: int, decoding: str = "soft", frame_bits: int | None = None
    ) -> None:
        code = Code(code)
        length, frame = _lengths(code, message_bits, frame_bits)
        soft = _checks.choice("decoding", decoding, DECODINGS) == "soft"
        decode = code.decode if soft else code.decode_hard

        def process(frames: Items) -> list[Items]:
            return [decode(frames[:, :length])[:, :message_bits]]  # a block code may round up

        coded = Port(np.float32 if soft else np.uint8, frame)
        super().__init__("decoder", [coded], [Port(np.uint8, message_bits)], process)


ConvolutionalEncoder, ViterbiDecoder = Encoder, Decoder  # their names in release 0.1


class BitInterleaver(Padded):
    """Reorders each `length` bits. A last, short row is filled with zeros."""

    def __init__(self, length: int) -> None:
        interleave = bit_interleaver.BitInterleaver(length).interleave
        row = [Port(np.uint8, length)]
        super().__init__(BatchBlock("bit_interleaver", row, row, _listed(interleave)))


class BitDeinterleaver(BatchBlock):
    """Undoes BitInterleaver, on "llrs" or "bits"."""

    def __init__(self, length: int, items: str = "llrs") -> None:
        deinterleave = bit_interleaver.BitInterleaver(length).deinterleave
        row = [Port(_dtype(items), length)]
        super().__init__("bit_deinterleaver", row, row, _listed(deinterleave))


def _grid(link: LinkConfig, by_subcarrier: bool) -> tuple[Any, list[Port], list[Port]]:
    _checks.instance("link", link, LinkConfig)
    w = link.waveform
    order = time_frequency_interleaver.TimeFrequencyInterleaver(w, by_subcarrier)
    return order, [Port(np.complex64, len(w.active_positions))], [Port(np.complex64, w.positions)]


class TimeFrequencyInterleaver(Padded):
    """A block's symbols -> its N positions, filled across the subcarriers first."""

    def __init__(self, link: LinkConfig, by_subcarrier: bool = False) -> None:
        order, symbols, grid = _grid(link, by_subcarrier)
        name = "time_frequency_interleaver"
        super().__init__(BatchBlock(name, symbols, grid, _listed(order.interleave)))


class TimeFrequencyDeinterleaver(BatchBlock):
    """Undoes TimeFrequencyInterleaver."""

    def __init__(self, link: LinkConfig, by_subcarrier: bool = False) -> None:
        order, symbols, grid = _grid(link, by_subcarrier)
        super().__init__("time_frequency_deinterleaver", grid, symbols, _listed(order.deinterleave))


def _streams(link: LinkConfig, layer: str, dtype: Any) -> tuple[Any, list[Port], list[Port]]:
    _checks.instance("link", link, LinkConfig)
    multiplexer = layers.LayerMultiplexer(link.waveform, link.scheme, layer)
    apart = [Port(dtype, length) for length in multiplexer.lengths]
    return multiplexer, apart, [Port(dtype, link.bits_per_block)]


class LayerMultiplexer(Padded):
    """Bits for a layer on port 0 and for the rest on port 1 -> bits for the mapper.

    It ends with the stream that runs out first.
    """

    def __init__(self, link: LinkConfig, layer: str = "antenna") -> None:
        multiplexer, apart, together = _streams(link, layer, np.uint8)
        process = _listed(multiplexer.multiplex)
        super().__init__(BatchBlock("layer_multiplexer", apart, together, process))


class LayerDemultiplexer(BatchBlock):
    """A detector's "llrs" or "bits" -> the layer's on port 0 and the rest on port 1."""

    def __init__(self, link: LinkConfig, layer: str = "antenna", items: str = "llrs") -> None:
        multiplexer, apart, together = _streams(link, layer, _dtype(items))
        super().__init__("layer_demultiplexer", together, apart, multiplexer.demultiplex)


class SubcarrierReceiver(BatchBlock):
    """For the plain scheme: rx streams, then the channel states -> LLRs, or bits unless soft."""

    def __init__(
        self,
        link: LinkConfig,
        method: str = "mmse",
        soft: bool = True,
        exact: bool = True,
        state_taps: int | None = None,
    ) -> None:
        states = ChannelStates(link, state_taps)
        receiver = subcarrier_receiver.SubcarrierReceiver(link.waveform, link.scheme, method)

        def process(*streams: Items) -> Items:
            *antennas, state = streams
            receiver.set_channel(*states.unpack(state))
            y = np.stack(antennas, 1)
            return receiver.llrs(y, exact) if soft else receiver.detect(y)

        samples = [Port(np.complex64, link.waveform.block_samples)] * link.rx
        output = Port(_dtype("llrs" if soft else "bits"), link.bits_per_block)
        super().__init__("subcarrier_receiver", [*samples, states.port], [output], _listed(process))
