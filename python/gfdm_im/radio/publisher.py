"""Publishes packets and statistics to any ZeroMQ subscriber."""

import dataclasses
import json
import math
import time
from typing import Any

import numpy as np
import zmq

from ..link.packet import Packet
from .sockets import Endpoint, parse

VERSION = 1
_QUEUE = 10_000  # messages; a subscriber that falls further behind loses some, and holds no one up
_WAIT_MS = 1000


def _finite(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(fields: dict[str, Any]) -> str:
    """Strict JSON, with null for a number that is not finite."""
    return json.dumps({name: _finite(value) for name, value in fields.items()}, default=str)


class Publisher(Endpoint):
    """Messages have three parts: a topic, JSON, and a payload."""

    def __init__(self, text: str) -> None:
        super().__init__(zmq.XPUB, parse(text, ())[0], bind=True, queue=_QUEUE)
        self._channel: Any = None
        self._taps = ""
        # A recording can be over before a subscriber that is already waiting has reconnected.
        if self.socket.poll(_WAIT_MS):
            time.sleep(0.05)

    def _publish(self, topic: bytes, text: str, payload: bytes = b"") -> None:
        self.socket.send_multipart([topic, text.encode(), payload])

    def packet(self, packet: Packet) -> None:
        if packet.channel is not self._channel:  # a frame's packets share their taps
            taps = np.stack([packet.channel.real, packet.channel.imag], axis=-1)
            self._channel, self._taps = packet.channel, json.dumps(np.nan_to_num(taps).tolist())
        fields = {f.name: getattr(packet, f.name) for f in dataclasses.fields(packet) if f.repr}
        text = to_json({"version": VERSION} | fields).removesuffix("}")
        self._publish(b"packet", f'{text}, "channel": {self._taps}}}', packet.payload)

    def statistics(self, fields: dict[str, Any], final: bool) -> None:
        self.deserted()  # empties the queue of events, as the loop does that of subscriptions
        while self.socket.poll(0):
            self.socket.recv()
        self._publish(b"stats", to_json({"version": VERSION} | fields | {"final": final}))

    def close(self, linger_ms: int = 2 * _WAIT_MS) -> None:
        super().close(linger_ms)
