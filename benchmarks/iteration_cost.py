"""CPU time of iterative decoding, for 4x4 links at rate 1/3 with a new channel for each block."""

from functools import partial

import numpy as np
from gnuradio import gfdm_im
from gnuradio.gfdm_im.bench.timing import medians, microseconds

BLOCKS, ROUNDS = 32, 101


def report(name: str, snr_db: float) -> None:
    w, scheme, code = gfdm_im.Waveform(), gfdm_im.Scheme(name, tx=4), gfdm_im.Code("conv-1/3")
    interleaver = gfdm_im.BitInterleaver(scheme.bits_per_block(w))
    shape = (BLOCKS, code.message_length(interleaver.length))
    coded = code.encode(np.random.default_rng(0).integers(0, 2, shape, np.uint8))
    coded = np.pad(coded, [(0, 0), (0, interleaver.length - coded.shape[1])])
    channel = gfdm_im.Channel("epa-taps", tx=4, rx=4, snr_db=snr_db)
    y, taps = channel.apply(w.modulate(scheme.map(interleaver.interleave(coded), w)))
    detector = gfdm_im.Detector(w, scheme)
    detector.set_channel(taps, channel.noise_var)
    decode = partial(gfdm_im.decode_iteratively, y, detector, interleaver, code)
    llrs = interleaver.deinterleave(detector.llrs(y))[:, : code.coded_length(shape[1])].copy()
    calls = {f"iterations={n}": partial(decode, n) for n in (1, 2, 4)}
    calls |= {"BCJR alone": partial(code.extrinsic, llrs)}
    calls |= {"Viterbi alone": partial(code.decode, llrs)}
    times = medians({work: microseconds(call) for work, call in calls.items()}, ROUNDS)
    for work, time in times.items():
        ratio = time / times["iterations=1"]
        print(f"{name:5} {work:14} {time / BLOCKS:6.1f} us/block  ratio {ratio:.2f}")


if __name__ == "__main__":
    report("qsm", 2)
    report("sfim", -3)
