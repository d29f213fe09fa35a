"""Runs one end of a two-way link between a port, a source and a sink, on the computer's clock."""

import contextlib
import os
import select
import threading
import time
from collections.abc import Callable

from ..mac.modem import Modem
from .ports import Port
from .stream import POLL_SECONDS, Closing, Sink, Source

_READS = 256  # from the port in one go, so that a flood cannot keep frames from being made
_JOIN_SECONDS = 1


class Tunnel(Closing):
    """One thread transmits and another receives. `error` is what ended either of them.

    A socket's peer may leave and come back, as a radio's may: `sockets` says whether the source
    and the sink are sockets.
    """

    def __init__(
        self, modem: Modem, port: Port, source: Source, sink: Sink, sockets: tuple[bool, bool]
    ) -> None:
        self._modem, self._port, self._source, self._sink = modem, port, source, sink
        self._source_may_leave, self._sink_may_leave = sockets
        self.error: Exception | None = None
        self._is_closing = False
        self._wake = os.eventfd(0, os.EFD_NONBLOCK)
        self._threads = [
            threading.Thread(target=self._repeat, args=[step], daemon=True)
            for step in (self._transmit, self._receive)
        ]
        for thread in self._threads:
            thread.start()

    def _repeat(self, step: Callable[[], None]) -> None:
        try:
            while not self._is_closing:
                step()
        except Exception as error:
            self.error = self.error or error

    def _transmit(self) -> None:
        modem, port = self._modem, self._port
        for _ in range(_READS):
            if not self._takes_packets() or (packet := port.read()) is None:
                break
            modem.send(packet)
        # The protocol keeps to the sample rate, but a radio that has stalled is further behind.
        pause = self._sink.excess_seconds()
        if pause <= 0 and (frame := modem.transmit(time.monotonic())) is not None:
            with contextlib.suppress(*[ConnectionError, TimeoutError] * self._sink_may_leave):
                self._sink.write(frame)
            return
        pause = min(max(pause, modem.pause(time.monotonic())), POLL_SECONDS)
        watched = [self._wake, *[port.fileno()] * self._takes_packets()]
        if self._wake in select.select(watched, [], [], pause)[0]:
            os.eventfd_read(self._wake)

    def _takes_packets(self) -> bool:
        return not self._port.holds_packets or self._modem.has_room

    def _receive(self) -> None:
        chunk = None
        with contextlib.suppress(*[ConnectionError] * self._source_may_leave):
            chunk = self._source.read()
        if chunk is None:
            if not self._source_may_leave:
                raise ConnectionError("the source has ended, and a link needs both directions")
            return
        heard = self._modem.frames_heard
        for packet in self._modem.receive(chunk.samples, time.monotonic(), chunk.after_gap):
            self._port.write(packet)
        if self._modem.frames_heard != heard:
            os.eventfd_write(self._wake, 1)

    def close(self) -> None:
        self._is_closing = True
        os.eventfd_write(self._wake, 1)
        for thread in self._threads:
            thread.join(_JOIN_SECONDS)
        if not any(thread.is_alive() for thread in self._threads):
            os.close(self._wake)
