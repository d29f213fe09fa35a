"""Long runs of the Receiver: frames of every mode back to back, then all but frames."""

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
    """Noise, DC, up to three tones, pulses and OFDM bursts, each present or not, at any level."""
    samples = np.zeros((rx, count), np.complex64)

    def level():
        return np.float32(10 ** rng.uniform(-4, 0) * (rng.random() < 0.8))

    samples += level() * complex_normal(rng, rx, count) + level() * complex_normal(rng, rx, 1)
    for _ in range(rng.integers(4)):
        frequency = rng.choice([rng.uniform(-0.5, 0.5), rng.integers(256) / 256])
        samples += level() * complex_normal(rng, rx, 1) * tone(frequency, count)
    if gain := level():
        length, every = rng.integers(1, 100), rng.choice([rng.integers(100, 5000), 128, 256])
        pulse = complex_normal(rng, rx, length)
        for start in range(0, count - length, every):
            is_radar = every in (128, 256)  # the same pulse, at the preamble's own period
            samples[:, start : start + length] += gain * (
                pulse if is_radar else complex_normal(rng, rx, length)
            )
    start = int(rng.integers(5000))
    while start < count and (gain := level()):
        burst = ofdm_burst(rng)[: count - start]
        burst = burst * tone(rng.uniform(-0.1, 0.1), len(burst))
        samples[:, start : start + len(burst)] += gain * complex_normal(rng, rx, 1) * burst
        start += len(burst) + int(rng.integers(10_000))
    return samples


def tone(frequency, count):
    """As the product of a slow tone and a fast one, which spares most of the exponentials."""
    slow, fast = (np.exp(2j * np.pi * frequency * step * np.arange(512)) for step in (512, 1))
    return np.outer(slow[: count // 512 + 1].astype("F"), fast.astype("F")).ravel()[:count]


def ofdm_burst(rng):
    """One symbol several times with any signs, as other systems' preambles are, and then data."""
    size, count = rng.choice([16, 64, 128, 256]), rng.integers(5, 100)
    used = np.abs(np.fft.fftfreq(size)) < rng.uniform(0.1, 0.5)
    points = 1j ** rng.integers(4, size=(count, size))
    symbols = np.fft.ifft(points * used, norm="ortho").astype(np.complex64)
    preamble = np.outer(rng.choice([-1, 1], rng.integers(2, 11)), symbols[0])
    data = np.hstack([symbols[1:, -size // 4 :], symbols[1:]])
    return np.concatenate([preamble.ravel(), data.ravel()], dtype=np.complex64)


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
