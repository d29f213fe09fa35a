"""One end of a two-way link: the protocol, and nothing else. The caller tells it the time.

Every frame has a control message, and may have a bundle of packets. The message echoes the address
and count of the last frame that its sender heard, and that echo does most of the work:

- It orders the messages. One whose echo, and then whose count, is no newer than the last one's is
  late or replayed, and changes nothing.
- It proves a stranger alive. A new address becomes the peer only by echoing a frame newer than any
  that the old peer echoed. So a restart is followed, and a recording of an old peer is not.
- It tells which bundles are lost, and when the feedback has stopped. The station then holds its
  packets back, and calls in the robust mode until the peer answers with a mode that works.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..link.mode import Mode
from .control import COUNTS, NUMBERS, Control, ahead, link_number
from .windows import Bundle, ReceiveWindow, SendWindow

# Seconds.
_LEAD = 0.004  # by which a frame is made before the air is free, so that none goes unused
_ANSWER_DELAY = 0.005  # for which an acknowledgement waits to ride on a reply
_BEACON = 0.2  # between frames on an idle link, which keep the modes current
_CALL = 0.05  # between frames while there is no feedback
_LEAST_PATIENCE, _MOST_PATIENCE = 0.1, 1.0  # for an echo, after which feedback has stopped
_SILENCE = 0.15  # of the peer, after which a stranger gets an answer
_GONE = 1.0  # of the peer, after which the link counts as down

_LATE_FRAMES = 64  # behind the newest, within which a late frame's bundle is still taken
_ROBUST_FROM = 4  # attempts, after which a bundle goes in the robust mode
_REMEMBERED_FRAMES = 256
_MOST_WAITING = 1 << 16  # packets
_LEAST_QUEUE = 3000  # bytes


class Air(Protocol):
    """What the protocol must know of the frames that carry it."""

    robust: Mode

    def mode(self, style: int) -> Mode | None:
        """The mode that a control message names, if this end can send it."""

    def can_send(self, length: int) -> bool:
        """Whether a frame in the robust mode can hold such a packet."""

    def fit(self, mode: Mode, lengths: Iterable[int]) -> int:
        """How many of these packets make a bundle: at least one."""

    def seconds(self, mode: Mode, lengths: Sequence[int]) -> float:
        """A frame's time on the air; infinite if there is no such frame."""

    def capacity(self, mode: Mode) -> float:
        """Bytes a second, in full frames."""


class Outgoing(NamedTuple):
    mode: Mode
    control: bytes
    packets: Sequence[bytes]


@dataclass
class Direction:
    """The state of one direction of a link, and its counts since the start."""

    mode: Mode | None = None
    snr_db: float | None = None
    bytes: int = 0  # delivered
    retries: int = 0  # frames
    waiting: int = 0  # packets in the sender's queue


class Station:
    """address: from 1 to 2**32 - 1, random, and another at each start.
    queue: the seconds of air that may wait, beyond which send() drops packets.
    least_queue: the bytes that may wait in any case.
    first: where the counts of frames and the numbers of bundles start.
    """

    def __init__(
        self,
        name: str,
        address: int,
        air: Air,
        queue: float,
        least_queue: int = _LEAST_QUEUE,
        first: int = 0,
    ) -> None:
        self._link, self._address, self._air = link_number(name), address, air
        self._queue_seconds, self._least_queue = queue, least_queue
        self._queue: deque[bytes] = deque()
        self._sending, self._receiving = SendWindow(first), ReceiveWindow()
        self._delivered: list[bytes] = []
        self.outgoing, self.incoming = Direction(air.robust), Direction()
        self._queued_bytes = self._refused = 0

        self._first = self._count = first % COUNTS  # of the last frame sent
        self._unechoed: deque[tuple[int, float]] = deque(maxlen=_REMEMBERED_FRAMES)  # count, end
        self._free = -math.inf  # when the last frame ends
        self._answer = math.inf  # when the peer is owed a frame
        self._round_trip = _CALL / 2  # from a frame's end to its echo
        self._peer: Control | None = None  # its newest message
        self._heard_at = -math.inf
        self._echo = 0, 0
        self._mode, self._advice = air.robust, 0

    @property
    def dropped(self) -> int:
        """Packets that found the queue full, or that used up their attempts."""
        return self._refused + self._sending.abandoned

    def is_up(self, now: float) -> bool:
        return now - self._heard_at < _GONE

    @property
    def capacity(self) -> float:
        """Bytes a second, in the mode that the peer last asked for."""
        return self._air.capacity(self._mode)

    @property
    def has_room(self) -> bool:
        """Whether the queue takes another packet."""
        room = max(self._queue_seconds * self.capacity, self._least_queue)
        return self._queued_bytes < room and len(self._queue) < _MOST_WAITING

    def send(self, packet: bytes) -> bool:
        """Queue a packet. Returns False if it was dropped."""
        is_taken = self.has_room and self._air.can_send(len(packet))
        if is_taken:
            self._queue.append(packet)
            self._queued_bytes += len(packet)
        self._refused += not is_taken
        self.outgoing.waiting = len(self._queue)
        return is_taken

    def take(self) -> list[bytes]:
        """The peer's packets whose turn has come: each once, in the order sent."""
        packets, self._delivered = self._delivered, []
        self.incoming.bytes += sum(map(len, packets))
        return packets

    def due(self, now: float) -> float:
        """When next_frame will give a frame, unless something is sent or heard before."""
        has_bundle = self._sending.lost() or (self._queue and self._sending.has_room)
        if not self._has_feedback(now):
            pause = _CALL
        elif has_bundle:
            pause = -_LEAD
        else:  # a lost frame shows only in the echo of a later one
            pause = min(2 * self._round_trip + _ANSWER_DELAY, _CALL) if self._sending else _BEACON
        return max(min(self._free + pause, self._answer), self._free - _LEAD)

    def next_frame(self, now: float) -> Outgoing | None:
        """The frame to put on the air, if one is due."""
        if now < self.due(now):
            return None
        has_feedback = self._has_feedback(now)
        self.outgoing.mode = self._mode if has_feedback else self._air.robust
        bundle = self._next_bundle() if has_feedback else None
        self._count = (self._count + 1) % COUNTS
        mode, packets = self._air.robust, bundle.packets if bundle else ()
        lengths = [len(packet) for packet in packets]
        if bundle:
            if bundle.attempts < _ROBUST_FROM and self._air.seconds(self._mode, lengths) < math.inf:
                mode = self._mode
            self.outgoing.retries += bundle.attempts > 0
            bundle.attempts, bundle.count = bundle.attempts + 1, self._count
        poll = bool(bundle or self._sending or not has_feedback)
        self._free = max(self._free, now) + self._air.seconds(mode, lengths)
        self._answer = math.inf
        if poll:
            self._unechoed.append((self._count, self._free))
        return Outgoing(mode, self._control(bundle, poll).pack(), packets)

    def hear(self, data: bytes, now: float) -> Control | None:
        """Take in a frame's control message. Returns it if the frame is the peer's, and recent."""
        message, last = Control.unpack(data), self._peer
        if message is None or message.link != self._link or message.source in (0, self._address):
            return None
        is_peer = last is not None and message.source == last.source
        news = ahead(message.heard, last.heard if last else self._first, COUNTS)
        is_echo = message.peer == self._address and ahead(self._count, message.heard, COUNTS) >= 0
        if is_echo and last and is_peer and news <= 0:
            news = ahead(message.frame, last.frame, COUNTS) if news == 0 else 0
            if news <= 0:
                return (
                    message
                    if 0 <= ahead(last.frame, message.frame, COUNTS) < _LATE_FRAMES
                    else None
                )
        if not is_echo or news <= 0:
            if now - self._heard_at > _SILENCE:
                self._echo, self._answer = (message.source, message.frame), now
            return None
        if not is_peer:
            self._delivered += self._receiving.restart(message.oldest)
            self._mode, self._advice, self._answer = self._air.robust, 0, now
        self._follow(message, now)
        return message

    def wants(self, number: int) -> bool:
        """Whether that bundle of the peer's is still awaited."""
        return self._receiving.wants(number)

    def deliver(self, message: Control, packets: Sequence[bytes]) -> None:
        """Take in the bundle behind a message that hear() returned."""
        self._delivered += self._receiving.add(message.number, packets)

    def advise(self, style: int, snr_db: float) -> None:
        """What to tell the peer of its signal."""
        self._advice, self.incoming.snr_db = style, snr_db

    def _has_feedback(self, now: float) -> bool:
        patience = min(max(4 * self._round_trip, _LEAST_PATIENCE), _MOST_PATIENCE)
        is_overdue = bool(self._unechoed) and now - self._unechoed[0][1] > patience
        return self.is_up(now) and not is_overdue and bool(self._peer and self._peer.acknowledges)

    def _next_bundle(self) -> Bundle | None:
        bundle = self._sending.lost()
        if not bundle and self._queue and self._sending.has_room:
            count = self._air.fit(self._mode, map(len, self._queue))
            bundle = self._sending.add([self._queue.popleft() for _ in range(count)])
            self._queued_bytes -= sum(map(len, bundle.packets))
            self.outgoing.waiting = len(self._queue)
        return bundle

    def _control(self, bundle: Bundle | None, poll: bool) -> Control:
        oldest = self._sending.oldest
        return Control(
            self._link,
            self._address,
            self._count,
            *self._echo,
            oldest,
            (bundle.number - oldest) % NUMBERS if bundle else 0,
            self._receiving.awaited,
            self._receiving.held,
            self._advice,
            min(max(round(self.incoming.snr_db or 0), -128), 127),
            min(len(self._queue), 0xFFFF),
            poll,
            retry=bool(bundle and bundle.attempts > 1),
            acknowledges=bool(self._peer and self._peer.source == self._echo[0]),
        )

    def _follow(self, message: Control, now: float) -> None:
        """Act on the peer's newest message."""
        self._peer, self._heard_at, self._echo = message, now, (message.source, message.frame)
        if message.poll:
            self._answer = min(self._answer, now + _ANSWER_DELAY)
        while self._unechoed and ahead(message.heard, self._unechoed[0][0], COUNTS) >= 0:
            count, end = self._unechoed.popleft()
            if count == message.heard:
                self._round_trip += (min(max(now - end, 0), _MOST_PATIENCE) - self._round_trip) / 8
        self._delivered += self._receiving.follow(message.oldest)
        self.incoming.waiting = message.waiting
        self.incoming.retries += message.retry
        if message.acknowledges:
            self._sending.acknowledge(message.awaited, message.held, message.heard)
            self.outgoing.bytes = self._sending.acknowledged_bytes
            if mode := self._air.mode(message.style):
                self.outgoing.mode = self._mode = mode
                self.outgoing.snr_db = message.snr_db
