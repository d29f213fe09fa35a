"""Which scheme, antennas, modulation and LDPC rate need the least SNR at a given rate.

It tries every choice that sends exactly that many message bits on a position, from up to 4
antennas, and prints the best of smx and of the leading index schemes.
The few draws rank them to some tenths of a dB;
examples/index_modulation.yaml measures the winners closely, on other draws.
"""

import argparse
import itertools
from fractions import Fraction

import numpy as np
from gnuradio import gfdm_im
from gnuradio.gfdm_im import plugins, sim

WAVEFORM = gfdm_im.Waveform(64, 5, cp=16)
OUTER = "smx, outer"
MODULATIONS = ("bpsk", "4qam", "8qam", "8psk", "16qam", "32qam", "64qam", "256qam")
SCHEMES = [
    *({"name": "smx", "tx": tx} for tx in (1, 2, 3, 4)),
    {"name": OUTER},
    # With every antenna active gsm is smx, but its detector searches all the words.
    *({"name": "gsm", "tx": tx, "tx_active": tx} for tx in (2, 3, 4)),
    *({"name": name, "tx": tx} for name in ("ssk", "sm", "qsm") for tx in (2, 4)),
    *({"name": "gsm", "tx": tx, "tx_active": on} for tx, on in ((3, 2), (4, 2), (4, 3))),
    *(
        {"name": name, "tx": tx, "group_active": active}
        for name in ("sfim", "sfdmim", "qsfim", "qsfdmim")
        for tx in (2, 4)
        for active in (2, 3)
    ),
]
MOST_BITS = 24  # on a position
MOST_SEARCHED_BITS = 10  # where the time grows with the words
FRAME_LOSS = 0.1
SEED = 1000
HIGHEST_DB = 40
CLOSE_DB = 0.5  # index schemes further behind the best so far are not measured


def make_scheme(name, **settings):
    if name != OUTER:
        return gfdm_im.Scheme(name, **settings)
    # Two streams from the ends of the array, which correlate least.
    pair = gfdm_im.Scheme("smx", 2, **settings).words()
    words = np.zeros((len(pair), 4, 1), complex)
    words[:, [0, 3]] = pair
    return gfdm_im.Scheme.from_codebook(words, OUTER)


def links(bits, rx, fading, iterations):
    codes = {Fraction(name[5:]): name for name in plugins.names("code") if name.startswith("ldpc-")}
    found = []
    for settings, modulation in itertools.product(SCHEMES, MODULATIONS):
        try:
            scheme = make_scheme(**settings, modulation=modulation)
        except ValueError:  # such as QSM with BPSK, which is ambiguous
            continue
        sent = Fraction(scheme.bits_per_block(WAVEFORM), WAVEFORM.positions)
        is_repeat = scheme.name == "ssk" and modulation != MODULATIONS[0]
        most = MOST_SEARCHED_BITS if scheme.name in ("gsm", OUTER) else MOST_BITS
        if bits / sent in codes and sent <= most and not is_repeat:
            code = codes[bits / sent]
            found.append(
                sim.LinkTrial(WAVEFORM, scheme, fading, rx, code=code, iterations=iterations)
            )
    return found


def is_enough(link, snr_db, draws):
    """Stops as soon as too many frames are lost."""
    lost = 0
    for index in range(draws // 25):
        lost += link.run(snr_db, [SEED, index], 25)["frame"][0].sum()
        if lost > FRAME_LOSS * draws:
            return False
    return True


def snr_needed(link, draws, to_beat):
    """By bisection on the same draws, or None if it is above to_beat."""
    if not is_enough(link, to_beat, draws):
        return None
    low, high = to_beat - 1, to_beat
    while is_enough(link, low, draws):
        low, high = 4 * low - 3 * high, low
    while high - low > 0.15:
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(link, middle, draws) else (middle, high)
    return high


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=int, nargs="+", default=[1, 2, 4, 6])
    parser.add_argument("--rx", type=int, nargs="+", default=[1, 2, 4])
    parser.add_argument("--correlation", type=float, nargs="+", default=[0, 0.8])
    parser.add_argument("--iterations", type=int, default=1)
    parser.add_argument("--draws", type=int, default=200)
    args = parser.parse_args()
    for correlation, rx, bits in itertools.product(args.correlation, args.rx, args.bits):
        fading = gfdm_im.Fading("epa-taps", correlation=correlation)
        best = {}
        for link in links(bits, rx, fading, args.iterations):
            scheme = link.scheme
            name = "smx, exact" if scheme.tx_active == scheme.tx else scheme.name
            rivals = [snr_db for other, (snr_db, _) in best.items() if "smx" not in other]
            to_beat = best[name][0] if name in best else HIGHEST_DB
            snr_db = snr_needed(link, args.draws, min([to_beat, *(x + CLOSE_DB for x in rivals)]))
            if snr_db is not None:
                best[name] = snr_db, link
        print(f"bits {bits}, receive antennas {rx}, correlation {correlation:g}")
        for name, (snr_db, link) in sorted(best.items(), key=lambda item: item[1][0]):
            print(f"  {snr_db:5.1f} dB  {name}: {described(link)}", flush=True)


def described(link):
    scheme = link.scheme
    points = f"{scheme.bits_per_group} bits" if scheme.name == OUTER else scheme.modulation
    words = [f"tx {scheme.tx}", points, link.code]
    words += [f"tx_active {scheme.tx_active}"] * (scheme.name == "gsm")
    words += [f"group_active {scheme.group_active}"] * scheme.name.endswith("im")
    return ", ".join(words)


if __name__ == "__main__":
    main()
