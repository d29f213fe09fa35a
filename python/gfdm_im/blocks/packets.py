"""The packet modem as two blocks."""

import dataclasses
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pmt

from .. import _checks
from .._checks import Samples
from ..channels.fading import Fading
from ..link.frame import MAX_PAYLOAD
from ..link.mode import Mode
from ..link.packet import Packet
from ..link.receiver import Receiver
from ..link.transmitter import DEFAULT_AMPLITUDE, Transmitter
from ..waveform.waveform import Waveform
from .base import Items
from .bursts import BurstSource, GapSink
from .pdus import complex_vector, field_of, make_metadata, make_pdu, payload_of

__all__ = ["PacketReceiver", "PacketTransmitter"]

MAX_WAITING = 1 << 17  # PDUs
# The least seconds between two messages. Recommending a mode takes milliseconds.
_INTERVALS = {"stats": 0.25, "mode": 0.05, "symbols": 0.05}


class PacketTransmitter(BurstSource):
    """PDUs of bytes in, a stream for each antenna out.

    Messages in: "pdus", whose metadata may hold a tx_time; "mode", such as "qsm 16qam conv-3/4",
    alone or as the value of a pair. Messages out: "sent", each PDU with its sequence number.

    continuous: fill the time between frames with zeros. Otherwise each frame is a burst with a
        length tag and a tx_time, `lead` seconds or more after clock(). A lead of 0 omits tx_time.
    clock: reads the radio's time. The default suits a USRP that is set to the PC's clock.
    padding: zeros after each frame, which push it through the filters that follow.
    """

    def __init__(
        self,
        waveform: Waveform | None = None,
        tx: int | None = None,
        mode: Mode | str | None = None,
        amplitude: float = DEFAULT_AMPLITUDE,
        *,
        continuous: bool = False,
        sample_rate: float = Fading.sample_rate,
        length_tag: str = "packet_len",
        lead: float = 0.05,
        clock: Callable[[], float] = time.time,
        padding: int = 64,
    ) -> None:
        self.transmitter = Transmitter(waveform, tx, mode, amplitude)
        antennas = self.transmitter.tx
        self._padding = _checks.whole("padding", padding, 0, 1 << 20)
        super().__init__(
            "packet_transmitter", antennas, continuous, length_tag, sample_rate, lead, clock
        )
        self._waiting: deque[tuple[bytes, Any]] = deque()
        self._sent = pmt.intern("sent")
        self.message_port_register_out(self._sent)
        self.on_message("pdus", lambda pdu: self._queue(payload_of(pdu), field_of(pdu, "tx_time")))
        self.on_message("mode", self._mode_message)

    def send(self, payload: bytes, tx_time: tuple[int, float] | None = None) -> None:
        """Queue a packet from Python, as a PDU would. finish() ends the stream after the last."""
        self._queue(bytes(memoryview(payload)), tx_time)
        if len(self._waiting) == 1:
            self.wake()

    def _queue(self, payload: bytes, when: Any) -> None:
        _checks.whole("a packet's length in bytes", len(payload), 0, MAX_PAYLOAD)
        if when is not None:
            if not isinstance(when, tuple) or len(when) != 2:
                raise TypeError(f"tx_time must be a tuple (seconds, fraction), not {when!r}")
            when = (
                _checks.whole("tx_time", when[0], 0, 1 << 62),
                _checks.real("tx_time", when[1], 0, 1),
            )
        if len(self._waiting) >= MAX_WAITING:
            raise ValueError(f"{MAX_WAITING} packets already wait. Send them more slowly")
        self._waiting.append((payload, when))

    def set_mode(self, mode: Mode | str) -> None:
        """Use this mode from the next frame on."""
        self.transmitter.mode = mode

    def _mode_message(self, message: Any) -> None:
        value = pmt.cdr(message) if pmt.is_pair(message) else message
        if not pmt.is_symbol(value):
            raise TypeError("a mode must be a symbol such as 'qsm 4qam conv-1/2'")
        self.set_mode(pmt.symbol_to_string(value))

    def next_burst(self) -> tuple[Samples, Any] | None:
        if not self._waiting:
            self.fetch("pdus")
        if not self._waiting:
            return None
        self.fetch("mode")  # one that was posted before this PDU may still wait
        payload, when = self._waiting.popleft()
        sequence, mode = self.transmitter.sequence, self.transmitter.mode
        burst = self.transmitter.frame(payload, self._padding)
        if not pmt.is_null(self.message_subscribers(self._sent)):
            fields = {"sequence": sequence, "mode": str(mode), "samples": burst.shape[1]}
            self.message_port_pub(self._sent, make_pdu(payload, make_metadata(fields)))
        return burst, when


class PacketReceiver(GapSink):
    """A stream for each antenna in, messages out.

    "pdus": each good packet. Its metadata holds sequence, mode, tx, rx, start, snr_db,
        carrier_offset, clock_offset_ppm and channel, which is [rx, tx, taps] flattened.
    "stats": the counters as a dictionary, four times a second. `receiver` has them at any time.
    "mode": the recommended mode, after a frame and at most twenty times a second.
    "symbols": equalised symbols of some of the packets, for a constellation plot.
    """

    def __init__(
        self,
        waveform: Waveform | None = None,
        rx: int = 1,
        threads: int = 1,
        detector: str = "ml-sic",
    ) -> None:
        self.receiver = Receiver(waveform, rx, threads, detector)
        super().__init__("packet_receiver", rx)
        self._threaded = threads > 1
        self._ports = {name: pmt.intern(name) for name in ("pdus", "stats", "mode", "symbols")}
        for port in self._ports.values():
            self.message_port_register_out(port)
        self._due = dict.fromkeys(_INTERVALS, 0.0)
        self._advised = 0  # frames decoded at the last recommendation

    def take(self, samples: Sequence[Items], after_gap: bool) -> None:
        if after_gap:
            self._deliver(self.receiver.gap())
        self._deliver(self.receiver.process(samples))

    def settle(self, idle: bool) -> bool:
        if idle:
            self._deliver(self.receiver.collect(wait=True))
        counters = self.receiver.counters
        if counters.good + counters.failed != self._advised and self._is_due("mode"):
            self._advised = counters.good + counters.failed
            if (mode := self.receiver.recommended) is not None:
                self.message_port_pub(self._ports["mode"], pmt.intern(str(mode)))
        if self._is_due("stats"):
            self._report()
        return self._threaded and not idle

    def stop(self) -> bool:
        try:
            with self.receiver:
                self._deliver(self.receiver.flush())
            self._report()
        except Exception as error:  # it would abort the process
            self._fail(error)
        return super().stop()

    def _is_due(self, port: str) -> bool:
        due = time.monotonic() >= self._due[port] and self._is_heard(port)
        if due:
            self._due[port] = time.monotonic() + _INTERVALS[port]
        return due

    def _is_heard(self, port: str) -> bool:
        return not pmt.is_null(self.message_subscribers(self._ports[port]))

    def _report(self) -> None:
        counters = dataclasses.asdict(self.receiver.counters)
        self.message_port_pub(self._ports["stats"], make_metadata(counters))

    def _deliver(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            if self._is_heard("pdus"):
                self.message_port_pub(self._ports["pdus"], _as_pdu(packet))
            if self._is_due("symbols"):
                symbols = complex_vector(packet.symbols[:2048])
                self.message_port_pub(self._ports["symbols"], pmt.cons(pmt.PMT_NIL, symbols))


def _as_pdu(packet: Packet) -> Any:
    fields = {
        "sequence": int(packet.sequence),
        "mode": str(packet.mode),
        "tx": int(packet.tx),
        "rx": len(packet.channel),
        "start": int(packet.start),
        "snr_db": float(packet.snr_db),
        "carrier_offset": float(packet.carrier_offset),
        "clock_offset_ppm": float(packet.clock_offset_ppm),
        "channel": complex_vector(packet.channel),
    }
    return make_pdu(packet.payload, make_metadata(fields))
