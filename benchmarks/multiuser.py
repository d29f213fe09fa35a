"""The figures of docs/multiuser.md, with the TR-STC paper's Tables 1 and 2.

Every run meets the same channels, so differences are more precise than the rates themselves.
"""

import argparse
import math

from gnuradio.gfdm_im.sim import MultiuserTrial, Stop, ser_approximation, simulate
from gnuradio.gfdm_im.sim.multiuser import COUNTERS

PAPER = MultiuserTrial()
TARGET = 1e-2
DIVERSITY_SNRS = (20, 30, 40)
FLOOR_SNR = 100
VARIANTS = {
    "STC-OFDM": PAPER.as_ofdm(),
    **{f"csi {name}": PAPER.replace(csi=name) for name in ("ls", "mmse")},
    **{name: PAPER.replace(scheduler=name) for name in ("random", "gain", "optimal", "fair")},
}


def diversity(stop: Stop, jobs: int | None) -> None:
    curve = simulate(PAPER, DIVERSITY_SNRS, stop, jobs=jobs)
    print("antennas  SNR (dB)       SER      (19)  decades per 10 dB")
    for antennas, counter in COUNTERS.items():
        rates = curve.rates(counter)
        for snr_db, rate, before in zip(DIVERSITY_SNRS, rates, [0, *rates], strict=False):
            slope = f"{math.log10(before / rate):.2f}" if before and rate else ""
            formula = ser_approximation(PAPER.uplink, snr_db, antennas)
            print(f"{antennas:8}{snr_db:10}{rate:10.2e}{formula:10.2e}  {slope}")


def floors(stop: Stop, jobs: int | None) -> None:
    for csi in ("perfect", "ls", "mmse"):
        point = simulate(PAPER.replace(csi=csi), [FLOOR_SNR], stop, jobs=jobs).points[0]
        errors = sum(point[counter].errors for counter in COUNTERS.values())
        print(f"{FLOOR_SNR} dB, csi {csi}: {errors} symbol errors in {point.draws} frames")


def gains(stop: Stop, jobs: int | None) -> None:
    def needed(trial: MultiuserTrial) -> list[float]:
        curve = simulate(trial, "13:3:34", stop, jobs=jobs)
        found = [curve.snr_at(TARGET, counter) for counter in COUNTERS.values()]
        return [trial.esn0_db(snr.value) if snr else math.nan for snr in found]

    usual = needed(PAPER)
    print(f"Es/N0 in dB for SER {TARGET}, and the gain: one antenna, two antennas")
    for name, trial in {"fixed, perfect": PAPER, **VARIANTS}.items():
        pairs = zip(usual if trial is PAPER else needed(trial), usual, strict=True)
        print(f"{name:16}" + "".join(f"{own:8.2f}{base - own:+7.2f}" for own, base in pairs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--frames", type=int, default=5000, help="at each SNR; 8 times as many for diversity"
    )
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    for measure, times in ((diversity, 8), (floors, 1), (gains, 1)):
        frames = times * args.frames
        measure(Stop(0, frames, frames), args.jobs)
        print(flush=True)


if __name__ == "__main__":
    main()
