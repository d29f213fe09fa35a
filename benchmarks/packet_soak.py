"""Long runs of the Receiver: frames of every mode back to back, then noise, DC and tones."""

import argparse
import contextlib
import itertools
import resource
import time

import numpy as np
from gnuradio import gfdm_im
from gnuradio.gfdm_im.channels.fading import complex_normal
from gnuradio.gfdm_im.link import header
from gnuradio.gfdm_im.link.mode import VERSION_1


def all_modes(tx):
    """Every scheme, modulation and code that `tx` antennas carry, with and without TR-STC."""
    modes = set()
    for names in itertools.product(*VERSION_1, (False, True)):
        with contextlib.suppress(ValueError):
            modes.add(gfdm_im.Mode(*names))
    return sorted((mode for mode in modes if mode.min_tx <= tx), key=str)


def send_frames(transmitter, receiver, count, rng):
    """Returns how many frames of random length and mode arrived intact and in order."""
    modes, sent, packets = all_modes(transmitter.tx), [], []
    channel = gfdm_im.RadioChannel("awgn", transmitter.tx, receiver.rx)
    for _ in range(count):
        transmitter.mode = mode = modes[rng.integers(len(modes))]
        sent.append((rng.bytes(rng.integers(header.MAX_PAYLOAD + 1)), mode))
        heard = channel.apply(transmitter.frame(sent[-1][0]))
        for part in np.split(heard, [rng.integers(heard.shape[1])], axis=1):
            packets += [(packet.payload, packet.mode) for packet in receiver.process(part)]
    packets += [(packet.payload, packet.mode) for packet in receiver.collect(wait=True)]
    return sum(a == b for a, b in zip(sent, packets, strict=False))


def interference(rng, rx, count):
    """Noise, DC and up to three tones, each present or not, at any level."""
    samples = np.zeros((rx, count), np.complex64)

    def level():
        return np.float32(10 ** rng.uniform(-4, 0) * (rng.random() < 0.8))

    samples += level() * complex_normal(rng, rx, count) + level() * complex_normal(rng, rx, 1)
    for _ in range(rng.integers(4)):
        frequency = rng.choice([rng.uniform(-0.5, 0.5), rng.integers(256) / 256])
        tone = np.exp(2j * np.pi * frequency * np.arange(count)).astype(np.complex64)
        samples += level() * complex_normal(rng, rx, 1) * tone
    return samples


def send_interference(receiver, count, rng):
    """Returns the packets that `count` samples gave."""
    packets = 0
    while count > 0:
        size = min(int(rng.integers(1000, 200_000)), count)
        packets += len(receiver.process(interference(rng, receiver.rx, size)))
        count -= size
    return packets + len(receiver.flush())


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=10_000)
    parser.add_argument("--samples", type=float, default=1e8)
    parser.add_argument("--antennas", type=int, default=2)
    parser.add_argument("--threads", type=int, default=1)
    args, rng = parser.parse_args(), np.random.default_rng(0)
    transmitter = gfdm_im.Transmitter(tx=args.antennas)
    with gfdm_im.Receiver(rx=args.antennas, threads=args.threads) as receiver:
        arrived = 0
        for step in range(1, 21):
            arrived += send_frames(transmitter, receiver, args.frames // 20, rng)
            if step % 4 == 0:
                print(f"{arrived} of {transmitter.frames} frames, peak {peak_megabytes():.1f} MB")
    print(receiver.counters)
    with gfdm_im.Receiver(rx=args.antennas, threads=args.threads) as receiver:
        packets = 0
        for _ in range(5):
            packets += send_interference(receiver, int(args.samples) // 5, rng)
            samples = receiver.counters.samples
            print(f"{packets} packets in {samples} samples, peak {peak_megabytes():.1f} MB")
    print(receiver.counters, f"{time.process_time():.0f} CPU seconds in all", sep="\n")
