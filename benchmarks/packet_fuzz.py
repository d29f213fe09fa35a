"""Fuzzes the Receiver with damaged, forged and colliding frames on many waveforms.

Whatever comes before it, a clean frame must arrive. No packet may be made up, every estimate must
be finite, and nothing may raise or warn. A failure prints the seed that repeats it.
"""

import argparse
import contextlib
import dataclasses
import itertools
import time
import warnings
from functools import partial
from unittest import mock

import numpy as np
from gnuradio import gfdm_im
from gnuradio.gfdm_im.channels.fading import complex_normal
from gnuradio.gfdm_im.link import header
from gnuradio.gfdm_im.link.frame import DEFAULT_WAVEFORM
from gnuradio.gfdm_im.link.mode import TRAININGS, VERSION_1, VERSION_2
from packet_soak import interference


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_waveform(rng):
    if rng.random() < 0.5:
        return DEFAULT_WAVEFORM
    K, cs = pick(rng, [4, 12, 16, 50, 64, 128, 256]), pick(rng, [0, 0, 4])
    return gfdm_im.Waveform(
        K,
        pick(rng, [1, 3, 5, 7]),
        pick(rng, ["rc_fd", "rrc_fd", "rc", "dirichlet"]),
        pick(rng, [0.1, 0.3]),
        cp=pick(rng, [8, 16, 32, 50]),
        cs=cs,
        window=pick(rng, [0, cs]),
        guard=pick(rng, [0, K // 10, K // 3]),
        null_dc=rng.random() < 0.5,
    )


def random_transmitter(rng, waveform, version):
    while True:
        with contextlib.suppress(ValueError):
            names = (pick(rng, row) for row in (VERSION_1, VERSION_2)[version - 1])
            size = pick(rng, [2, 4, 4, 4, 5, 8, 16])
            mode = gfdm_im.Mode(*names, rng.random() < 0.3, size, int(rng.integers(1, size)))
            if version == 2:
                at_once = pick(rng, [None, 1, 2, 3]) if mode.scheme in ("smx", "gsm") else None
                mode = mode.replace(training=pick(rng, TRAININGS), tx_active=at_once)
            transmitter = gfdm_im.Transmitter(waveform, pick(rng, [1, 2, 2, 4, 8]), mode)
            if version == 1 or transmitter.fit([700] * 5) == 5:
                return transmitter


def forged_frame(transmitter, payload, forge):
    """A frame whose header has a valid CRC, and the nine bytes that `forge` makes of its own."""
    seal = header.seal
    with mock.patch.object(header, "seal", lambda fields: seal(forge(fields))):
        return transmitter.aggregate(payload if isinstance(payload, list) else [payload])


def random_header(rng, fields):
    if header.version(fields) == 2:  # flip a few bits, or draw all but the version anew
        flips = sum(1 << int(bit) for bit in set(rng.integers(16, 68, rng.integers(1, 4))))
        flips = int.from_bytes(rng.bytes(9)) >> 4 if rng.random() < 0.3 else flips
        return (int.from_bytes(fields) ^ flips).to_bytes(9)
    nibbles = list(fields[:4].hex())
    for _ in range(rng.integers(3)):
        nibbles[rng.integers(8)] = f"{rng.integers(16):x}"
    length = pick(rng, [0, 1, 300, 4096, 4097, 65535])
    return bytes.fromhex(f"{''.join(nibbles)}{length:04x}{rng.integers(1 << 24):06x}")


def damage(rng, x):
    start = rng.integers(x.shape[1] + 1) if rng.random() < 0.7 else 0
    stop = start + int(10 ** rng.uniform(0, 5))
    part = x[pick(rng, [slice(None), slice(1)]), start:stop]
    match rng.integers(9):
        case 0:
            part[:] = pick(rng, [np.nan, np.inf, -np.inf * 1j, 0, 1, 3e38, 9e11, 1e-44])
        case 1:
            part *= np.float32(10 ** rng.uniform(-38, 38))
        case 2:
            part[:] = np.frombuffer(rng.bytes(part.nbytes), np.complex64).reshape(part.shape)
        case 3:
            part += interference(rng, *part.shape)
        case 4:
            return np.delete(x, slice(start, stop), axis=1)
        case 5:
            return np.hstack([x[:, :stop], *[x[:, start : min(stop, 2000)]] * 3, x[:, stop:]])
        case 6:
            return x + np.roll(x, start, axis=1) * np.float32(rng.uniform(0, 2))
        case 7:
            return x * np.exp(1j * 10 ** rng.uniform(-9, -3) * np.arange(x.shape[1]) ** 2)
        case 8:
            part[:] = np.sign(part.real) + 1j * np.sign(part.imag)
    return x


def hostile_stream(rng, waveform, rx, version):
    """Samples, and the payloads that went into them."""
    pieces, payloads = [], []
    transmitter = random_transmitter(rng, waveform, version)
    for _ in range(rng.integers(1, 5)):
        count = 1 if version == 1 else rng.integers(1, 6)
        packets = [rng.bytes(int(10 ** rng.uniform(0, 2.8)) - 1) for _ in range(count)]
        payloads += packets
        if rng.random() < 0.3:
            frame = forged_frame(transmitter, packets, partial(random_header, rng))
        else:
            frame = transmitter.aggregate(packets)
        faults = {"cfo": rng.uniform(-2, 2), "ppm": pick(rng, [0, 20, -900]), "amplitude": 0.2}
        taps = complex_normal(rng, rx, transmitter.tx, pick(rng, [1, 7, 90])) / 4
        snr_db = pick(rng, [None, 30, 0])
        x = gfdm_im.RadioChannel(taps, transmitter.tx, rx, snr_db, **faults).apply(frame)
        with np.errstate(all="ignore"):
            for _ in range(rng.integers(4)):
                x = damage(rng, x).astype(np.complex64)
        pieces.append(x)
    return np.hstack(pieces), payloads


def run_case(seed, version=1):
    rng = np.random.default_rng(seed)
    waveform, rx = random_waveform(rng), pick(rng, [1, 1, 2, 2, 3, 4])
    samples, payloads = hostile_stream(rng, waveform, rx, version)
    clean = gfdm_im.Transmitter(waveform, 1).frame(b"clean").repeat(rx, axis=0)
    samples = np.hstack([samples, np.zeros((rx, clean.shape[1]), np.complex64)])
    detector = pick(rng, ["ml-sic", "ml-sic", "mmse-jdd", "zf-sdd"])
    if detector == "zf-sdd" and waveform.pulse_name == "rc":  # see Limits in docs/packets.md
        detector = "ml-sic"
    with warnings.catch_warnings(), gfdm_im.Receiver(waveform, rx, 1 + seed % 2, detector) as r:
        warnings.simplefilter("error")
        packets = []
        for part in np.split(samples, np.sort(rng.integers(samples.shape[1], size=4)), axis=1):
            packets += r.process(part) + (r.gap() if rng.random() < 0.05 else [])
        packets += r.process(clean[:, :0]) + r.collect(wait=True)
        if seed % 8 == 0 and r.recommended:
            assert r.diagnosis()
        packets += r.process(clean) + r.collect(wait=True)
        assert packets and packets.pop().payload == b"clean", "the clean frame was lost"
        for packet in packets:
            assert packet.payload in payloads
            estimates = [packet.snr_db, packet.carrier_offset, packet.clock_offset_ppm]
            assert np.isfinite([*estimates, *packet.channel.ravel(), *packet.symbols]).all()
        assert not r.flush()
        counts = r.counters
    assert counts.seen == counts.good + counts.failed + counts.unsupported
    assert np.isfinite(np.hstack([value or 0 for value in dataclasses.astuple(counts)])).all()
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of CPU time")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--version", type=int, choices=[1, 2], default=2, help="of the frames")
    args, failures, slowest = parser.parse_args(), 0, (0.0, 0)
    for cases, seed in enumerate(itertools.count(args.first_seed)):
        if (start := time.process_time()) > args.seconds:
            print(
                f"{cases} cases, {failures} failures; slowest {slowest[0]:.1f} s, seed {slowest[1]}"
            )
            raise SystemExit(failures > 0)
        try:
            run_case(seed, args.version)
        except Exception as error:
            failures += 1
            print(f"seed {seed}: {error!r}", flush=True)
        slowest = max(slowest, (time.process_time() - start, seed))
