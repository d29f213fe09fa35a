"""A stream of bytes through the stage blocks and a fading channel."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from gnuradio import gr

from ..blocks.base import Block, Items
from ..blocks.bit_error_counter import BitErrorCounter
from ..blocks.detector import Channel, Detector
from ..blocks.stages import FimMapper, Modulator
from ..link_config import LinkConfig
from ..schemes.scheme import Scheme

LINK = LinkConfig(scheme=Scheme("qsm", tx=4))
FADING = "epa-taps"


@dataclass(frozen=True)
class Transfer:
    bits: int
    bit_errors: int
    seconds: float

    @property
    def ber(self) -> float:
        return self.bit_errors / max(self.bits, 1)


class _Reader(Block):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__("reader", [], [np.uint8])
        self._file, self.bits, self.ended = file, 0, False
        self.set_output_multiple(8)
        self.set_min_output_buffer(0, 1 << 20)

    def step(self, inputs: Sequence[Items], outputs: Sequence[Items]) -> int:
        bits = np.unpackbits(np.frombuffer(self._file.read(len(outputs[0]) // 8), np.uint8))
        outputs[0][: len(bits)] = bits
        self.bits += len(bits)
        self.ended = not len(bits)
        return gr.WORK_DONE if self.ended else len(bits)


class _Writer(Block):
    """Writes no more than the reader has read, which drops the last block's padding."""

    def __init__(self, file: BinaryIO, reader: _Reader) -> None:
        super().__init__("writer", [np.uint8], [])
        self._file, self._reader, self.bits = file, reader, 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [8]

    def step(self, inputs: Sequence[Items], outputs: Sequence[Items]) -> int:
        count = len(inputs[0]) // 8 * 8
        bits = inputs[0][: min(count, self._reader.bits - self.bits)]
        self._file.write(np.packbits(bits).tobytes())
        self.bits += len(bits)
        self.consume(0, count)
        return 0


def send(source: BinaryIO, sink: BinaryIO, method: str, snr_db: float, seed: int) -> Transfer:
    """Copy source to sink over LINK, which meets a new channel in every block."""
    reader, counter = _Reader(source), BitErrorCounter()
    writer = _Writer(sink, reader)
    mapper, modulator = FimMapper(LINK), Modulator(LINK)
    channel = Channel(LINK, FADING, snr_db, seed=seed)
    detector = Detector(LINK, method)
    for block in (reader, writer):
        block.logs_errors = False  # raised below

    top = gr.top_block()
    top.connect(reader, mapper)
    for port in range(LINK.tx):
        top.connect((mapper, port), (modulator, port), (channel, port))
    for port in range(LINK.rx + 1):
        top.connect((channel, port), (detector, port))
    top.connect(detector, writer)
    top.connect(reader, (counter, 0))
    top.connect(detector, (counter, 1))
    start = time.perf_counter()
    top.run()
    seconds = time.perf_counter() - start

    for block in (reader, mapper, modulator, channel, detector, writer):
        if block.error:
            raise block.error
    if not reader.ended or writer.bits < reader.bits:
        raise KeyboardInterrupt  # run() takes Ctrl-C as a request to stop, and returns
    return Transfer(counter.bits, counter.bit_errors, seconds)
