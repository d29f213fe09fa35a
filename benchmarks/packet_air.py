"""Packet loss under interference, cheap oscillators and movement, and what they cost in speed.

The channel is plain NumPy and shares no code with RadioChannel. Each packet of 1,500 bytes meets
a new draw of EPA's taps and a carrier offset within ±2 subcarriers, after about 3,000 samples of
noise, at 1 MS/s. SIR is the mean signal power over the interferer's at each antenna. With --vary,
each packet also draws its impairment's frequency, width, level and timing.
"""

import argparse
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gnuradio import gfdm_im

RATE, SUBCARRIERS, LENGTH, AMPLITUDE = 1e6, 128, 1500, 0.05
EPA_DB = np.array([0, -1, -2, -3, -8, -17.2, -20.8])
Q, F = "qsm 4qam conv-1/2", "qsm 64qam conv-3/4"


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5


def level(db):
    return 10 ** (db / 20)


class Air:
    """One frame's way to the receiver, at a mean signal power of 1. Impairments change it."""

    def __init__(self, rng, frame, rx, snr_db, vary):
        self.rng, self.rx, self.snr_db, self._vary = rng, rx, snr_db, vary
        self.start = int(rng.integers(2800, 3200))
        self.sent = np.pad(frame, ((0, 0), (self.start, 200)))
        self.time = np.arange(self.sent.shape[1])
        self.paths = (level(EPA_DB) / np.linalg.norm(level(EPA_DB)))[:, None]
        self.taps = self.paths * gaussian(rng, rx, len(frame), len(EPA_DB), 1)  # last axis: time
        self.cfo, self.phase, self.ppm = rng.uniform(-2, 2), 0.0, 0.0
        self.noise = gaussian(rng, rx, len(self.time)) * level(-snr_db)
        self.front_end = lambda samples: samples

    def pick(self, usual, low, high):
        return self.rng.uniform(low, high) if self._vary else usual

    def direction(self):
        return np.exp(2j * np.pi * self.rng.random((self.rx, 1)))

    def band(self, rows, centre, width):
        """Noise of unit power on `width` subcarriers."""
        size = 1 << len(self.time).bit_length()
        inside = np.abs(np.fft.fftfreq(size, 1 / SUBCARRIERS) - centre) < width / 2
        spectrum = gaussian(self.rng, rows, size) * inside / np.sqrt(inside.sum())
        return np.fft.ifft(spectrum, norm="forward")[:, : len(self.time)]

    def heard(self):
        signal = sum(
            self.taps[:, t, delay] * np.roll(sent, delay)
            for t, sent in enumerate(self.sent)
            for delay in range(len(EPA_DB))
        )
        signal = signal * np.exp(1j * (2 * np.pi * self.cfo / SUBCARRIERS * self.time + self.phase))
        return (AMPLITUDE * self.front_end(signal + self.noise)).astype(np.complex64)


def narrowband(sir_db):
    def impair(air):
        noise = air.band(1, air.pick(20.3, -50, 50), air.pick(2, 0.5, 4))
        air.noise += air.direction() * noise * level(-air.pick(sir_db, sir_db - 5, sir_db + 10))

    return impair


def coloured(air):
    width, rise = air.pick(12, 4, 14), level(air.pick(20, 10, 25)) ** 2 - 1
    noise = air.band(air.rx, air.pick(20, -45, 45), width)
    air.noise += noise * level(-air.snr_db) * np.sqrt(rise * width / SUBCARRIERS)


def wideband(sir_db):
    def impair(air):
        noise = gaussian(air.rng, 1, len(air.time))
        air.noise += air.direction() * noise * level(-air.pick(sir_db, sir_db - 5, sir_db + 10))

    return impair


def pulses(above_db):
    def impair(air):
        every, length = int(air.pick(2000, 1000, 4000)), air.pick(20, 5, 40)
        on = (air.time + air.rng.integers(every)) % every < length
        gain = level(air.pick(above_db, above_db - 7, above_db + 15))
        air.noise += gaussian(air.rng, air.rx, len(on)) * on * gain

    return impair


def burst(air):
    """Another sender, over a part of the payload."""
    since = air.time - air.start - air.rng.uniform(1300, 9000)
    on = (since > 0) & (since < air.pick(1500, 500, 2000))
    noise = air.band(1, air.pick(-11, -40, 40), air.pick(20, 5, 40))
    air.noise += air.direction() * noise * on * level(air.pick(0, -5, 5))


def muted(air):
    silent, ramp = air.pick(160, 0, 220), air.pick(1e-9, 1, 100)
    air.sent = air.sent * np.clip((air.time - air.start - silent + 1e-9) / ramp, 0, 1)


def gain_step(air):
    early = air.time < air.start + air.pick(100, 20, 300)
    gain = np.where(early, level(air.pick(20, 6, 30)), 1)
    air.front_end = lambda samples: samples * gain


def far_carrier(air):
    air.cfo = air.rng.choice([-1, 1]) * air.pick(15.7, 4, 16.5)


def jitter(air):
    size = 1 << len(air.time).bit_length()
    pole = 1 / (1 + 1j * np.fft.fftfreq(size, 1 / RATE) / air.pick(1000, 200, 2000))
    phase = np.fft.ifft(gaussian(air.rng, size) * pole).real
    air.phase = phase[: len(air.time)] * np.radians(air.pick(5, 2, 5)) / phase.std()


def doppler(air):
    """Clarke's spectrum, as 32 rays on each path."""
    shape, coarse = (*air.taps.shape[:3], 32), np.arange(0, len(air.time) + 16, 16)
    shifts = air.pick(100, 20, 110) / RATE * np.cos(2 * np.pi * air.rng.random(shape))
    turns = shifts[..., None] * coarse + air.rng.random((*shape, 1))
    rays = np.exp((2j * np.pi * turns).astype(np.complex64)).sum(axis=3) / np.sqrt(32)
    air.taps = air.paths * rays.repeat(16, axis=3)[..., : len(air.time)]


def imbalance(air):
    gain, skew = level(air.pick(1, -1.5, 1.5)), np.radians(air.pick(5, -8, 8))
    air.front_end = lambda y: y.real + 1j * gain * (y.imag * np.cos(skew) + y.real * np.sin(skew))


def tone(sir_db):
    def impair(air):
        wave = np.exp(2j * np.pi * air.pick(31.4, -60, 60) / SUBCARRIERS * air.time)
        air.noise += air.direction() * wave * level(-air.pick(sir_db, sir_db - 10, sir_db + 10))

    return impair


class Case(NamedTuple):
    mode: str
    snr_db: float
    impair: Callable[[Air], None]
    target: float | None = None  # the share of packets that may be lost
    tx: int = 2
    rx: int = 2


CASES = {
    "narrowband": Case(Q, 25, narrowband(10), 0.02),
    "narrowband-64qam": Case(F, 35, narrowband(20), 0.05),
    "coloured": Case(Q, 14, coloured, 0.05),
    "wideband": Case(Q, 25, wideband(0), 0.02, rx=4),
    "pulses": Case(Q, 25, pulses(10), 0.03),
    "muted": Case(Q, 25, muted, 0.02),
    "gain-step": Case(Q, 25, gain_step, 0.05),
    "carrier": Case("plain 4qam conv-1/2", 20, far_carrier, 0.02, tx=1, rx=1),
    "jitter": Case(F, 35, jitter, 0.1),
    "doppler": Case(Q, 30, doppler, 0.05),
    "imbalance": Case(F, 35, imbalance, 0.01),
    "tone": Case(Q, 25, tone(10), 0.0),
    # Past the targets, to find the limits.
    "strong-narrowband": Case(Q, 25, narrowband(-10)),
    "strong-wideband": Case(Q, 25, wideband(-20), rx=4),
    "strong-tone": Case(Q, 25, tone(-20)),
    "pulses-64qam": Case(F, 35, pulses(10)),
    "burst": Case(Q, 25, burst),
}


def streams(case, packets, seed=0, vary=False, impaired=True):
    """Each packet's payload and samples."""
    transmitter = gfdm_im.Transmitter(tx=case.tx, mode=case.mode, amplitude=AMPLITUDE)
    for packet in range(packets):
        rng = np.random.default_rng([seed, packet])
        payload = rng.bytes(LENGTH)
        air = Air(rng, transmitter.frame(payload) / AMPLITUDE, case.rx, case.snr_db, vary)
        if impaired:
            case.impair(air)
        yield payload, air.heard()


class Tally:
    """A receiver, with the packets that it lost and the CPU time that it took."""

    def __init__(self, rx, **options):
        self.receiver, self.lost, self.seconds = gfdm_im.Receiver(rx=rx, **options), 0, 0.0

    def hear(self, payload, samples):
        began = time.thread_time()
        packets = self.receiver.process(samples)
        self.seconds += time.thread_time() - began
        self.lost += payload not in [packet.payload for packet in packets]


def lost(case, packets, seed=0, vary=False, **options):
    tally = Tally(case.rx, **options)
    for stream in streams(case, packets, seed, vary):
        tally.hear(*stream)
    return tally.lost


def measure(case, packets, seed, vary):
    """With the impairment and without, in turns."""
    tallies = Tally(case.rx), Tally(case.rx)
    both = (streams(case, packets, seed, vary, impaired) for impaired in (True, False))
    for packet, pair in enumerate(zip(*both, strict=True)):
        for i in packet % 2, 1 - packet % 2:  # the first to go finds the caches cold
            tallies[i].hear(*pair[i])
    return tallies


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--packets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--vary", action="store_true")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"no case is named {', '.join(sorted(unknown))}")
    print("case                 lost  target  unseen  lost without  time against without")
    for name in args.cases or CASES:
        case = CASES[name]
        hit, clean = measure(case, args.packets, args.seed, args.vary)
        target = "" if case.target is None else f"{case.target:.0%}"
        unseen = 1 - hit.receiver.counters.seen / args.packets
        print(
            f"{name:<17} {hit.lost / args.packets:7.1%} {target:>7} {unseen:7.1%} "
            f"{clean.lost / args.packets:13.1%} {hit.seconds / clean.seconds:21.2f}",
            flush=True,
        )
