"""The SNR for 10 % packet loss: the Receiver against one that is given timing and channel.

That one detects and decodes once, and ours is measured without retries and with them. Each packet
of 1,500 bytes meets a new channel. The Receiver also meets a carrier offset within ±4 subcarriers,
a clock offset within ±20 ppm, a delay that is no whole number, and DC.
"""

import argparse
import itertools

import numpy as np
from gnuradio import gfdm_im
from gnuradio.gfdm_im.channels.fading import complex_normal
from gnuradio.gfdm_im.link.demodulator import Demodulator
from gnuradio.gfdm_im.link.version1 import Version1

LINKS = {
    "1x1 IM": ("im", 1, 1),
    "2x2 QSM": ("qsm", 2, 2),
    "4x4 QSM": ("qsm", 4, 4),
    "4x4 SFIM": ("sfim", 4, 4),
    "2x1 TR-STC": ("tr-stc", 2, 1),
}
LENGTH = 1500
LOSS = 0.1


class Trial:
    """One frame and its channel, which either receiver can try at any SNR."""

    def __init__(self, transmitter, rx, profile, seed):
        rng, tx = np.random.default_rng(seed), transmitter.tx
        self.payloads, self.amplitude = transmitter._payloads, transmitter.amplitude
        self.payload = rng.bytes(LENGTH)
        self.frame = Version1(self.payloads, LENGTH, transmitter.sequence)
        frame = np.pad(transmitter.frame(self.payload), ((0, 0), (0, 100)))
        ideal = gfdm_im.RadioChannel(profile, tx, rx, seed=seed)
        faults = {
            "cfo": rng.uniform(-4, 4),
            "ppm": rng.uniform(-20, 20),
            "delay": rng.uniform(300, 600),
            "dc": 0.02 - 0.01j,
        }
        self.taps = ideal.taps * (self.amplitude * self.payloads.format.gain)
        self.ideal = ideal.apply(frame)
        self.real = gfdm_im.RadioChannel(ideal.taps, tx, rx, **faults).apply(frame)
        self.noise = complex_normal(rng, rx, self.real.shape[1]) * np.float32(np.sqrt(0.5))

    def heard(self, samples, snr_db):
        deviation = self.amplitude * 10 ** (-snr_db / 20)
        return samples + np.float32(deviation) * self.noise[:, -samples.shape[1] :], deviation**2

    def is_received(self, receiver, snr_db):
        packets = receiver.process(self.heard(self.real, snr_db)[0]) + receiver.flush()
        return [packet.payload for packet in packets] == [self.payload]

    def is_received_ideally(self, demodulator, snr_db):
        y, noise_var = self.heard(self.ideal, snr_db)
        size = self.payloads.waveform.block_samples
        blocks = np.stack([y[:, at : at + size] for at in self.frame.plan.blocks])
        llrs = demodulator.kernel(self.payloads).llrs(blocks, self.taps, noise_var)
        return self.frame.reader().read(llrs)


def threshold(is_received, trials):
    """Walks down in steps of 1 dB until a tenth is lost, and interpolates."""
    start = next(s for s in range(-8, 60, 2) if all(is_received(t, s) for t in trials[:5]))

    def loss(snr_db):
        return max(np.mean([not is_received(trial, snr_db) for trial in trials]), 0.5 / len(trials))

    before = loss(start)
    step = 1 if before > LOSS else -1
    for snr_db in itertools.islice(itertools.count(start + step, step), 40):
        now = loss(snr_db)
        if (now > LOSS) != (before > LOSS):
            return snr_db - step * np.log(now / LOSS) / np.log(now / before)
        before = now
    return np.inf


def measure(link, packets, profile="epa-taps", modulation="4qam", code="conv-1/2"):
    """The SNRs in dB of the ideal receiver, and of the real one without retries and with them."""
    scheme, tx, rx = LINKS[link]
    transmitter = gfdm_im.Transmitter(tx=tx, mode=gfdm_im.Mode(scheme, modulation, code))
    receivers = gfdm_im.Receiver(rx=rx, retries=0), gfdm_im.Receiver(rx=rx)
    demodulator = Demodulator(transmitter.waveform, rx, "ml-sic")
    trials = [Trial(transmitter, rx, profile, seed) for seed in range(packets)]
    return (
        threshold(lambda trial, snr_db: trial.is_received_ideally(demodulator, snr_db), trials),
        *(threshold(lambda t, snr_db, r=r: t.is_received(r, snr_db), trials) for r in receivers),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=500)
    parser.add_argument("--channel", default="epa-taps")
    parser.add_argument("--modulation", default="4qam")
    parser.add_argument("--code", default="conv-1/2")
    args = parser.parse_args()
    print("link        ideal dB  once dB  with retries dB")
    for link in LINKS:
        ideal, once, real = measure(link, args.packets, args.channel, args.modulation, args.code)
        print(f"{link:<11} {ideal:8.2f} {once:8.2f} {real:16.2f}", flush=True)
