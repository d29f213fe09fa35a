"""Two ends on the real modem and a simulated channel, with a simulated clock."""

import numpy as np
import pytest
from gnuradio.gfdm_im import Mode, Transmitter
from gnuradio.gfdm_im.demo.two_ends import TwoEnds
from gnuradio.gfdm_im.mac.modem import Modem

RATE = 1e6


def two_ends(snr_db, antennas=2, names=("a", "a")):
    ends = tuple(Modem(None, antennas, antennas, RATE, name, is_live=False) for name in names)
    return TwoEnds(ends, RATE, snr_db, seed=1)


class Traffic:
    """Each end sends numbered packets as fast as the link takes them."""

    def __init__(self, link, size, counts):
        self.link, self.size, self.counts = link, size, counts
        self.sent, self.got = [0, 0], ([], [])

    def run(self, seconds):
        until = self.link.now + seconds
        while self.link.now < until and list(map(len, self.got)) != self.counts:
            for side, end in enumerate(self.link.ends):
                while self.sent[side] < self.counts[side] and end.has_room:
                    self.sent[side] += end.send(self.sent[side].to_bytes(4).ljust(self.size))
            for got, packets in zip(self.got, reversed(self.link.step()), strict=True):
                got += [int.from_bytes(packet[:4]) for packet in packets]
        return self.link.ends[0].status(self.link.now)

    def is_in_order(self):
        return all(got == list(range(len(got))) for got in self.got)


@pytest.mark.statistical
def test_10000_datagrams_arrive_in_order_when_one_frame_in_ten_is_destroyed(rng):
    link = two_ends(25)

    def damage(frame):
        if rng.random() < 0.1:
            frame[:, rng.choice([0, 1300, frame.shape[1] // 2]) :] = 0

    link.damage = damage
    traffic = Traffic(link, 100, [10_000, 10_000])
    status = traffic.run(10)
    assert traffic.got == (list(range(10_000)),) * 2
    assert status["tx_retries"] and status["rx_retries"] and not status["tx_dropped"]


@pytest.mark.statistical
def test_the_mode_follows_a_fall_a_silence_and_the_channels_return():
    link = two_ends(30)
    traffic = Traffic(link, 1500, [10**6, 0])

    def goodput(seconds):
        before = len(traffic.got[0])
        traffic.run(seconds)
        return 8 * 1500 * (len(traffic.got[0]) - before) / (seconds * RATE)

    traffic.run(0.1)
    high = goodput(0.3)
    link.set_snr_db(5)
    traffic.run(0.3)
    assert 0.05 * high < goodput(0.5) < 0.4 * high
    link.set_snr_db(-40)
    status = traffic.run(1.2)
    assert not status["up"] and Mode.parse(status["tx_mode"]) == link.ends[0].transmitter.mode
    link.set_snr_db(30)
    traffic.run(0.3)
    assert goodput(0.3) > 0.85 * high > 5
    assert traffic.is_in_order() and not status["tx_dropped"]


@pytest.mark.statistical
def test_a_retransmission_combines_with_the_failed_attempt():
    link, mode = two_ends(14, antennas=1), Mode.parse("plain 64qam ldpc-2/3")
    link.ends[1].receiver._decoder.adviser.recommend = lambda _: mode  # more than one try can carry
    traffic = Traffic(link, 1000, [40, 0])
    traffic.run(2)
    sender, receiver = (end.status(link.now) for end in link.ends)
    assert traffic.got[0] == list(range(40))
    assert receiver["rx_combined"] >= 4 and sender["tx_retries"] <= 2 * receiver["rx_combined"]


def test_links_of_other_names_and_plain_frames_are_ignored():
    link = two_ends(30, 1, ("a", "b"))
    traffic = Traffic(link, 10, [5, 5])
    assert not traffic.run(0.2)["up"] and traffic.got == ([], [])
    for mode in ("plain", "plain 4qam ldpc-1/2"):
        assert not link.ends[0].receive(Transmitter(tx=1, mode=mode).frame(b"x", 64), link.now)


def test_an_end_ignores_its_own_echo():
    end, heard = Modem(None, 1, 1, RATE), []
    end.send(b"hello")
    for now in np.arange(0, 0.5, 0.01):
        if (frame := end.transmit(now)) is not None:
            heard += end.receive(frame, now)
    assert end.frames_heard > 3 and not heard and not end.status(now)["up"]


def test_a_packet_that_no_frame_can_hold_is_dropped_and_counted():
    end = Modem(None, 1, 1, RATE)
    assert not end.send(bytes(65536)) and end.send(bytes(65535))
    assert end.status(0)["tx_dropped"] == 1
