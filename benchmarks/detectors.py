"""The figures of docs/detector.md. Give a part: floor, genie, streams or tables."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.gfdm_im import Channel, Detector, Scheme, Waveform
from gnuradio.gfdm_im.bench.timing import medians, microseconds

BATCH = 100


def batches(
    w: Waveform, s: Scheme, rx: int, snr_db: float, blocks: int, seed: int
) -> Iterator[Any]:
    """Bits, what arrives, and the channel, which is new in every block."""
    rng, channel = np.random.default_rng(seed), Channel("epa-taps", s.tx, rx, snr_db, seed=seed)
    for _ in range(max(blocks // BATCH, 1)):
        bits = rng.integers(0, 2, (BATCH, s.bits_per_block(w)), np.uint8)
        y, taps = channel.apply(w.modulate(s.map(bits, w)))
        yield bits, y, (taps, channel.noise_var)


def given(detector: Detector, channel: Any) -> Detector:
    detector.set_channel(*channel)
    return detector


def times(detectors: list[Detector], rx: int, snr_db: float, held: bool, soft: bool) -> list[float]:
    """Microseconds a block, taking turns."""
    calls = {}
    for i, detector in enumerate(detectors):
        w, s = detector.waveform, detector.scheme
        bits = np.random.default_rng(0).integers(0, 2, (BATCH, s.bits_per_block(w)), np.uint8)
        channel = Channel("epa-taps", s.tx, rx, snr_db, hold=20 if held else 1)
        y, taps = channel.apply(w.modulate(s.map(bits, w)))
        detector.set_channel(taps, channel.noise_var)
        work = detector.llrs if soft else detector.detect
        calls[str(i)] = microseconds(lambda work=work, y=y: work(y), BATCH)
    return list(medians(calls, 5).values())


def floor(blocks: int, seed: int) -> None:
    print(
        "SM at 60 dB; errors: one path, the default, its LLRs' signs, ML on OFDM; time over one's"
    )
    for tx, K in ((2, 128), (4, 128), (8, 32)):
        w, ofdm, s = Waveform(K), Waveform(5 * K, 1, "dirichlet"), Scheme("sm", tx)
        one, default, ml = Detector(w, s, list_size=1), Detector(w, s), Detector(ofdm, s, "ml")
        errors, count = np.zeros(4, int), blocks * 128 // K
        for bits, y, channel in batches(w, s, 1, 60, count, seed):
            found = given(one, channel).detect(y), given(default, channel).detect(y)
            errors[:3] += [np.sum(x != bits) for x in (*found, default.llrs(y) > 0)]
        for bits, y, channel in batches(ofdm, s, 1, 60, count, seed):
            errors[3] += np.sum(given(ml, channel).detect(y) != bits)
        cases = [(held, soft) for soft in (False, True) for held in (False, True)]
        ratios = [f"{np.divide(*times([default, one], 1, 60, *case)):.1f}" for case in cases]
        total = count * s.bits_per_block(w)
        print(
            f"{tx}x1, K={K}: {errors} of {total:.1e} bits; new, held, soft new, soft held", *ratios
        )


def genie_errors(w: Waveform, s: Scheme, bits: Any, y: Any, taps: Any) -> int:
    """Of ML on each position with all others known, for a scheme with groups of one."""
    d, words, M = s.map(bits, w), s.words()[..., 0], w.subsymbols
    H = np.fft.fft(taps, w.positions).astype(np.complex64)
    X, Y = (np.fft.fft(x[..., w.cp :]).astype(np.complex64) for x in (w.modulate(d), y))
    matched = np.einsum("nrtf,nrf->ntf", H.conj(), Y - np.einsum("nrtf,ntf->nrf", H, X))
    z = w.demodulate(np.pad(np.fft.ifft(matched), ((0, 0), (0, 0), (w.cp, 0))), "mf")
    power = np.abs(np.fft.fft(w.pulse)) ** 2
    spread = np.fft.fft(np.einsum("nrtf,nruf->ntuf", H.conj(), H)) * np.fft.fft(power).conj()
    G = np.fft.ifft(spread)[..., ::M] / power.sum()
    z = z.reshape(*z.shape[:2], M, -1) + np.einsum(
        "ntuk,numk->ntmk", G, d.reshape(len(d), s.tx, M, -1)
    )
    energies = np.einsum("wt,ntuk,wu->nkw", words.conj(), G, words).real
    best = (energies[:, None] - 2 * np.einsum("wt,ntmk->nmkw", words.conj(), z).real).argmin(-1)
    decided = best[..., None] >> np.arange(s.bits_per_group)[::-1] & 1
    return int(np.sum(decided.reshape(bits.shape) != bits))


def genie(blocks: int, seed: int) -> None:
    print("2x2; SNR in dB for BER 1e-4: the default, a list of 4, the genie")
    for name, pulse, rolloff in [("sm", p, a) for p in ("rc_fd", "rrc") for a in (0.5, 0.9)]:
        w, s, snrs = Waveform(pulse=pulse, rolloff=rolloff), Scheme(name, 2), (20.5, 23)
        detectors, errors = [Detector(w, s), Detector(w, s, list_size=4)], np.zeros((2, 3))
        for row, snr_db in zip(errors, snrs, strict=True):
            for bits, y, channel in batches(w, s, 2, snr_db, blocks, seed):
                row[:2] += [np.sum(given(d, channel).detect(y) != bits) for d in detectors]
                row[2] += genie_errors(w, s, bits, y, channel[0])
        low, high = np.log10(errors / (blocks * s.bits_per_block(w)))
        needed = snrs[0] + (snrs[1] - snrs[0]) * (low + 4) / (low - high)
        print(f"{name}, {pulse} {rolloff}: {needed.round(2)}, from errors {errors.tolist()}")


def streams(blocks: int, seed: int) -> None:
    print("smx; bits a position in the LLRs, then µs a block with the channel held, of mmse-jdd,")
    print(
        "ml-sic with refine=False and ml-sic; then ml-sic's hard decisions, there and 10 dB higher"
    )
    links = [(1, "256qam", 25), (2, "16qam", 14), (2, "256qam", 28), (3, "64qam", 21)]
    links += [(4, "4qam", 8), (4, "16qam", 15), (4, "64qam", 22), (4, "256qam", 29)]
    for tx, modulation, snr_db in [*links, (8, "16qam", 15), (8, "256qam", 30)]:
        w, s = Waveform(), Scheme("smx", tx, modulation)
        detectors = [Detector(w, s, "mmse-jdd"), Detector(w, s, refine=False), Detector(w, s)]
        losses = []
        for bits, y, channel in batches(w, s, tx, snr_db, blocks // 20, seed):
            against = [given(d, channel).llrs(y) * (1 - 2 * bits.view(np.int8)) for d in detectors]
            losses.append([np.mean(np.logaddexp(0, x)) / np.log(2) for x in against])
        rates = s.bits_per_group * (1 - np.mean(losses, axis=0))
        soft = np.round(times(detectors, tx, snr_db, True, True))
        hard = np.round(
            [times(detectors[2:], tx, snr_db + more, True, False)[0] for more in (0, 10)]
        )
        print(f"{tx}x{tx} {modulation} {snr_db} dB: {rates.round(2)} {soft} {hard}")


def tables(blocks: int, seed: int) -> None:
    print("ML-SIC at 4x4, time over SM's with 4-QAM: new, held, soft new, soft held")
    w, normal = Waveform(), np.random.default_rng(seed).normal
    schemes = {
        "SM as a table": Scheme.from_codebook(Scheme("sm", 4).words()),
        "SFIM as a table": Scheme.from_codebook(Scheme("sfim", 4).words()),
        "gsm, 64 words": Scheme("gsm"),
        "mmim, 4 modes of 4 points": Scheme("mmim", 4),
    }
    for u in (1, 4):
        words = normal(size=(64, 4, u)) + 1j * normal(size=(64, 4, u))
        schemes[f"64 random words of {u} positions"] = Scheme.from_codebook(words)
    detectors = [Detector(w, s) for s in (Scheme("sm", 4), *schemes.values())]
    cases = [(held, soft) for soft in (False, True) for held in (False, True)]
    taken = np.array([times(detectors, 4, 15, *case) for case in cases]).T
    for name, row in zip(schemes, taken[1:], strict=True):
        print(f"{name}: {(row / taken[0]).round(1)}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (floor, genie, streams, tables)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--blocks", type=int, default=10000, help="a multiple of 100")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    parts[args.part](args.blocks, args.seed)
