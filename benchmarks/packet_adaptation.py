"""Goodput from 0 to 30 dB: a link that follows its recommendations, against the best fixed mode.

The channel keeps its taps while the SNR rises. The adaptive link runs through without a pause, so
the frames after each step count too. The fixed modes are all schemes, modulations and codes, with
and without TR-STC. A mode works if it delivers half its packets.
"""

import argparse

import numpy as np
from gnuradio import gfdm_im
from packet_soak import all_modes

LENGTH = 1500


class Link:
    def __init__(self, tx, rx, seed, **faults):
        self.transmitter, self.receiver = gfdm_im.Transmitter(tx=tx), gfdm_im.Receiver(rx=rx)
        settings = {"amplitude": self.transmitter.amplitude, "cfo": 3.3, "ppm": 20, "seed": seed}
        self.channel = gfdm_im.RadioChannel("epa-taps", tx, rx, **settings, **faults)
        self.payload = np.random.default_rng(seed).bytes(LENGTH)

    def send(self):
        """The packets delivered and the samples spent."""
        frame = self.transmitter.frame(self.payload)
        heard = np.hstack([self.channel.apply(frame), self.channel.flush()])
        return len(self.receiver.process(heard) + self.receiver.flush()), frame.shape[1]

    def adaptive_goodput(self, packets):
        results = []
        for _ in range(packets):
            results.append(self.send())
            self.transmitter.mode = self.receiver.recommended or self.transmitter.mode
        delivered, samples = np.sum(results, axis=0)
        return 8 * LENGTH * delivered / samples

    def best_fixed(self, rates, packets):
        """The goodput and the mode. Each mode is dropped once it cannot win, or hardly."""
        best = 0, None
        for mode, rate in rates:
            if rate <= best[0]:
                break
            self.transmitter.mode, lost = mode, 0
            for sent in range(1, packets + 1):
                lost += not self.send()[0]
                share = 1 - lost / packets
                if share < 0.5 or rate * share <= best[0] or lost == sent == 3:
                    break
            else:
                best = rate * share, mode
        return best


def sweep(tx, rx, snrs, packets, seed=0, **faults):
    """For each SNR: the adaptive goodput and last mode, and the best fixed goodput and mode."""
    adaptive, fixed = Link(tx, rx, seed, **faults), Link(tx, rx, seed, **faults)
    rates = [
        (mode, 8 * LENGTH / gfdm_im.Transmitter(tx=tx, mode=mode).frame_samples(LENGTH))
        for mode in all_modes(tx)
    ]
    rates.sort(key=lambda row: -row[1])
    for snr_db in snrs:
        adaptive.channel.set_snr(snr_db)
        fixed.channel.set_snr(snr_db)
        goodput = adaptive.adaptive_goodput(packets)
        yield snr_db, goodput, adaptive.transmitter.mode, *fixed.best_fixed(rates, packets)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tx", type=int, default=2)
    parser.add_argument("--rx", type=int, default=2)
    parser.add_argument("--packets", type=int, default=60)
    parser.add_argument("--step", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--phase-noise", type=float, default=0, help="linewidth in Hz")
    args = parser.parse_args()
    print("SNR dB  adaptive, bit/sample            best fixed, bit/sample          ratio")
    snrs = range(0, 31, args.step)
    rows = sweep(args.tx, args.rx, snrs, args.packets, args.seed, phase_noise=args.phase_noise)
    for snr_db, goodput, mode, best, best_mode in rows:
        ratio = f"{goodput / best:.2f}" if best else "no mode works"
        print(f"{snr_db:6}  {goodput:.2f} {mode!s:<26} {best:.2f} {best_mode!s:<26} {ratio}")
