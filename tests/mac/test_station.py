"""The protocol alone, through loss, duplication, reordering, wrap-around and restarts."""

import heapq
import itertools
import random
import tracemalloc

import pytest
from gnuradio.gfdm_im import Mode
from gnuradio.gfdm_im.mac import control, windows
from gnuradio.gfdm_im.mac.control import Control
from gnuradio.gfdm_im.mac.station import Station
from hypothesis import given, settings
from hypothesis import strategies as st

SLOW, FAST = Mode("plain", code="ldpc-1/3"), Mode("plain", "64qam", "ldpc-3/4")
STEP = 0.002


class Air:
    robust = SLOW

    def mode(self, style):
        return FAST if style == 1 else None

    def can_send(self, length):
        return True

    def fit(self, mode, lengths):
        return len(list(itertools.islice(lengths, 3)))

    def seconds(self, mode, lengths):
        return 0.002 + sum(lengths) / self.capacity(mode)

    def capacity(self, mode):
        return 1e6 if mode == FAST else 1e5


class Pair:
    """Two stations. `fate` gives the delays of a frame's copies, and whether its bundle decodes."""

    def __init__(self, fate=lambda frame: [(0.004, True)], first=0):
        self.fate, self.first, self.now = fate, first, 0.0
        self.addresses, self.order = itertools.count(1), itertools.count()
        self.ends = [self.new(), self.new()]
        self.flying, self.got, self.frames = [], ([], []), ([], [])

    def new(self, name="link"):
        return Station(name, next(self.addresses), Air(), 60, first=self.first)

    def arrive(self, side, frame, decodes=True):
        end = self.ends[side]
        if message := end.hear(frame.control, self.now):
            end.advise(1, 20.0)
            if frame.packets and decodes:
                end.deliver(message, frame.packets)
        self.got[side].extend(end.take())

    def run(self, seconds, until=lambda: False):
        for _ in range(round(seconds / STEP)):
            self.now += STEP
            for side, end in enumerate(self.ends):
                if frame := end.next_frame(self.now):
                    self.frames[side].append(frame)
                    for delay, decodes in self.fate(frame):
                        entry = self.now + delay, next(self.order), 1 - side, frame, decodes
                        heapq.heappush(self.flying, entry)
            while self.flying and self.flying[0][0] <= self.now:
                self.arrive(*heapq.heappop(self.flying)[2:])
            if until():
                break

    def send(self, side, numbers):
        packets = [b"%d" % number for number in numbers]
        assert all(map(self.ends[side].send, packets))
        return packets


def unruly(seed, loss=0.0, copies=0.0, jitter=0.0, failure=0.0):
    rng = random.Random(seed)

    def fate(_):
        count = (rng.random() >= loss) + (rng.random() < copies)
        return [(0.004 + jitter * rng.random(), rng.random() >= failure) for _ in range(count)]

    return fate


SEEDS = st.integers(0, 2**32)
NEAR_THE_WRAP = st.sampled_from([0, 2**16 - 20, 2**31 - 20, 2**32 - 20])


@settings(max_examples=40)
@given(SEEDS, st.floats(0, 0.1), st.floats(0, 0.5), st.floats(0, 0.02), NEAR_THE_WRAP)
def test_packets_arrive_once_each_and_in_order(seed, loss, copies, jitter, first):
    pair = Pair(unruly(seed, loss, copies, jitter, failure=loss), first)
    sent = pair.send(0, range(200)), pair.send(1, range(1000, 1100))
    pair.run(20, until=lambda: pair.got == sent[::-1])
    pair.run(0.2)
    assert pair.got == sent[::-1]


@settings(max_examples=30)
@given(SEEDS, st.floats(0.3, 0.7), st.floats(0, 0.3), NEAR_THE_WRAP)
def test_on_a_terrible_channel_order_holds_and_every_loss_is_counted(seed, loss, jitter, first):
    pair = Pair(unruly(seed, loss, 0.3, jitter, failure=0.6), first)
    pair.send(0, range(100))
    pair.run(3)
    pair.fate = unruly(seed)
    pair.run(3, until=lambda: pair.got[1][-1:] == [b"99"])
    numbers = list(map(int, pair.got[1]))
    assert numbers == sorted(set(numbers))
    assert 100 - len(numbers) <= pair.ends[0].dropped


@settings(max_examples=40)
@given(SEEDS, st.lists(st.tuples(st.integers(0, 1), st.floats(0, 0.3)), min_size=1, max_size=4))
def test_it_recovers_when_either_end_restarts(seed, restarts):
    pair, numbers = Pair(unruly(seed, 0.1, 0.1, 0.01)), itertools.count()
    for side, seconds in restarts:
        for sender in (0, 1):
            pair.send(sender, itertools.islice(numbers, 40))
        pair.run(seconds)
        pair.ends[side] = pair.new()
    pair.run(1)
    assert all(end.is_up(pair.now) and end.outgoing.mode == FAST for end in pair.ends)
    before = [len(got) for got in pair.got]
    sent = [pair.send(side, itertools.islice(numbers, 50)) for side in (1, 0)]
    pair.run(2)
    assert [got[count:] for got, count in zip(pair.got, before, strict=True)] == sent


def test_it_starts_robust_climbs_and_falls_back_without_feedback():
    pair = Pair()
    sent = pair.send(0, range(3000))
    pair.run(0.1)
    assert pair.frames[0][0].mode == SLOW and pair.frames[0][-1].mode == FAST
    pair.fate = lambda _: []
    pair.run(0.3)
    silent_from = len(pair.frames[0])
    pair.run(5)
    assert {(frame.mode, frame.packets) for frame in pair.frames[0][silent_from:]} == {(SLOW, ())}
    assert not pair.ends[0].is_up(pair.now) and pair.ends[0].outgoing.mode == SLOW
    pair.fate = unruly(0)
    pair.run(0.2)
    assert pair.frames[0][-1].mode == FAST
    pair.run(4)
    assert pair.got[1] == sent and not pair.ends[0].dropped


def test_retries_are_bounded_and_what_follows_still_arrives():
    pair = Pair(lambda frame: [(0.004, b"0" not in frame.packets)])
    sent = pair.send(0, range(30))
    pair.run(2)
    attempts = [frame.mode for frame in pair.frames[0] if b"0" in frame.packets]
    assert len(attempts) == windows.MOST_ATTEMPTS and attempts[-1] == SLOW
    assert pair.got[1] == sent[3:] and pair.ends[0].dropped == 3
    assert pair.ends[0].outgoing.retries == pair.ends[1].incoming.retries == len(attempts) - 1


def test_acknowledgements_ride_on_the_traffic():
    pair = Pair()
    pair.run(0.1)
    before = len(pair.frames[1])
    pair.send(0, range(600)), pair.send(1, range(600))
    pair.run(0.3)
    assert len(pair.got[1]) > 300 and all(frame.packets for frame in pair.frames[1][before:])


def test_the_queue_is_bounded():
    end = Station("link", 1, Air(), queue=0.1)
    assert sum(end.send(bytes(1000)) for _ in range(100)) == 10 and end.dropped == 90
    end = Station("link", 1, Air(), queue=0.1)
    assert sum(end.send(b"") for _ in range(70_000)) == 1 << 16


def test_other_links_and_its_own_echo_change_nothing():
    pair, other = Pair(), Pair()
    other.ends = [other.new("another"), other.new("another")]
    other.send(0, range(500, 600))
    other.run(0.3)
    sent = pair.send(0, range(100))
    for stranger in other.frames[0]:
        pair.run(STEP)
        pair.arrive(1, stranger)
        pair.arrive(0, pair.frames[0][-1])
    pair.run(1)
    assert pair.got == ([], sent) and not pair.ends[0].outgoing.retries


def test_replayed_frames_cost_only_themselves():
    pair, rng = Pair(), random.Random(0)
    pair.send(0, range(100))
    pair.run(0.5)
    pair.ends[0] = pair.new()  # so that some come from an address that is no more
    pair.run(0.5)
    sent = pair.got[1] + pair.send(0, range(100, 1000))
    for _ in range(400):
        pair.run(STEP)
        for side in (0, 1):
            pair.arrive(1 - side, rng.choice(pair.frames[side]))
    assert pair.got[1] == sent and not pair.ends[0].outgoing.retries


@settings(max_examples=100)
@given(SEEDS, st.lists(st.tuples(st.integers(0, 39), st.binary(max_size=4)), max_size=3))
def test_the_link_outlives_any_control_message(seed, changes):
    pair, rng = Pair(), random.Random(seed)
    pair.send(0, range(100)), pair.send(1, range(100))
    for _ in range(5):
        pair.run(0.02)
        side = rng.randrange(2)
        frame = pair.frames[side][-1]
        data = bytearray(frame.control)
        data[8:12] = (int.from_bytes(data[8:12]) + 1).to_bytes(4)  # or it would be a mere replay
        for place, new in changes:
            data[place : place + len(new)] = new
        pair.arrive(1 - side, frame._replace(control=bytes(data[: rng.choice([5, 36, 36, 60])])))
    pair.run(1)
    sent = [pair.send(side, range(2000, 2050)) for side in (1, 0)]
    pair.run(1)
    assert [got[-50:] for got in pair.got] == sent


def test_no_peer_can_make_memory_grow():
    pair, rng = Pair(), random.Random(0)
    pair.run(0.1)
    end, real = pair.ends[1], Control.unpack(pair.frames[0][-1].control)

    def flood(count):
        nonlocal real
        for _ in range(count):
            pair.now += 0.01
            if frame := end.next_frame(pair.now):
                real = real._replace(heard=Control.unpack(frame.control).frame)
            real = real._replace(frame=real.frame + 1, offset=rng.randrange(1, control.WINDOW))
            forged = real._replace(source=rng.getrandbits(32)) if rng.random() < 0.01 else real
            if message := end.hear(forged.pack(), pair.now):
                end.deliver(message, [bytes(10_000)])  # never the one that is awaited
            end.take()
        return tracemalloc.get_traced_memory()[1]

    tracemalloc.start()
    try:
        assert flood(500) * 1.2 > flood(3000) < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("flags", list(itertools.product([False, True], repeat=3)))
def test_the_control_message_keeps_its_bytes(flags):
    message = Control(control.link_number("gfdm"), 2, 3, 4, 5, 6, 7, 8, 9, 10, -11, 12, *flags)
    byte = 7 + sum(bit for bit, flag in zip((128, 64, 32), flags, strict=True) if flag)
    expected = f"00000002 00000003 00000004 00000005 0006 {byte:02x} 0008 00000009 0000000a f5 000c"
    assert message.pack()[4:] == bytes.fromhex(expected) and message.pack()[0] == 1
    assert Control.unpack(message.pack() + b"more") == message
