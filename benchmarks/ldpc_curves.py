"""Frame errors of the LDPC decoder beside those of belief propagation, for BPSK in white noise.

The reference is Sionna 2.2.0 with 20 flooding iterations. Both curves are interpolated to the
Eb/N0 at which one frame in ten is wrong.
"""

import numpy as np
from gnuradio.gfdm_im import Code
from gnuradio.gfdm_im.bench.ldpc import received

# Code, message bits, the reference's frames, and its frame errors at each Eb/N0 in dB.
REFERENCE = (
    ("ldpc-1/2", 512, 2000, {1.25: 442, 1.5: 131, 1.75: 39, 2.0: 3}),
    ("ldpc-1/2", 3840, 400, {0.9: 263, 1.0: 149, 1.1: 65, 1.2: 18}),
    ("ldpc-2/3", 8448, 250, {1.7: 188, 1.8: 98, 1.9: 30}),
    ("ldpc-3/4", 4224, 500, {2.3: 206, 2.45: 52, 2.6: 3}),
)
TARGET = 0.1
BATCHES, BATCH = 10, 100
STEP_DB = 0.1


def crossing(curve: dict[float, float]) -> float:
    """From the two points nearest to the target, on a logarithmic scale."""
    points = [(np.log(rate / TARGET), ebn0_db) for ebn0_db, rate in curve.items() if rate]
    (y0, x0), (y1, x1) = sorted(points, key=lambda point: abs(point[0]))[:2]
    return x0 - y0 * (x1 - x0) / (y1 - y0)


def frame_error_rate(code: Code, bits: int, ebn0_db: float) -> float:
    batches = (received(code, (BATCH, bits), ebn0_db, 100 + i) for i in range(BATCHES))
    return np.mean([(code.decode(llrs) != sent).any(axis=1) for sent, llrs in batches])


def main() -> None:
    print(f"Eb/N0 in dB for {TARGET:.0%} frame errors, {BATCHES * BATCH} frames a point")
    print(f"{'code':10}{'k':>6}{'ours':>8}{'reference':>11}{'loss':>8}")
    for name, bits, frames, errors in REFERENCE:
        theirs = crossing({ebn0_db: count / frames for ebn0_db, count in errors.items()})
        curve, ebn0_db = {}, theirs
        while not min(curve.values(), default=1) < TARGET <= max(curve.values(), default=0):
            curve[ebn0_db] = frame_error_rate(Code(name), bits, ebn0_db)
            ebn0_db += STEP_DB if curve[ebn0_db] >= TARGET else -STEP_DB
        ours = crossing(curve)
        print(f"{name:10}{bits:6}{ours:8.2f}{theirs:11.2f}{ours - theirs:+8.2f}")


if __name__ == "__main__":
    main()
