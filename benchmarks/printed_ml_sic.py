"""Counts the bit errors of our ML-SIC and of the printed one, on the same channels and noise."""

import numpy as np
from gnuradio import gfdm_im

DRAWS, BLOCKS = 400, 10
SNR_DB = {"plain": 12, "im": 10, "dmim": 16, "ssk": 14, "sm": 16, "qsm": 18}
SNR_DB |= {"sfim": 10, "sfdmim": 16, "qsfim": 10, "qsfdmim": 16}


def errors(name: str, rolloff: float) -> tuple[int, int]:
    w, scheme = gfdm_im.Waveform(16, 5, rolloff=rolloff), gfdm_im.Scheme(name)
    rng, detector = np.random.default_rng(0), gfdm_im.Detector(w, scheme)
    channel = gfdm_im.Channel("epa-taps", scheme.tx, 2, SNR_DB[name], hold=BLOCKS)
    printed = ours = 0
    for _ in range(DRAWS):
        bits = rng.integers(0, 2, (BLOCKS, scheme.bits_per_block(w)), np.uint8)
        y, taps = channel.apply(w.modulate(scheme.map(bits, w)))
        detector.set_channel(taps[0], channel.noise_var)
        ours += np.count_nonzero(detector.detect(y) != bits)
        decided = gfdm_im.reference.ml_sic(w, scheme, taps[0], y[..., w.cp :])
        printed += np.count_nonzero(decided != bits)
    return printed, ours


if __name__ == "__main__":
    print("| Scheme | SNR (dB) | Roll-off 0.1: printed | Ours | Roll-off 0.5: printed | Ours |")
    print("|---|---|---|---|---|---|")
    for name, snr_db in SNR_DB.items():
        counts = [f"{count:,}" for rolloff in (0.1, 0.5) for count in errors(name, rolloff)]
        print(f"| `{name}` | {snr_db} | {' | '.join(counts)} |", flush=True)
