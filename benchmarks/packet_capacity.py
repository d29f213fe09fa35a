"""The adaptive link's goodput as a share of the channel's capacity.

Goodput is payload bits delivered for each sample sent. Capacity is the open-loop MIMO capacity of
the same draws of epa-taps, over the subcarriers in use. On each draw a new link starts with 1,500
bytes in a robust mode, then sends full frames in the mode that its receiver recommends, under a
carrier and a clock offset. Every sample counts, those of the first frame too.
"""

import argparse

import numpy as np
from gnuradio import gfdm_im

ROBUST = "plain 4qam ldpc-1/4"
SNRS = (0, 10, 20, 30)


def capacity(taps, waveform, snr_db):
    """Bits a sample. The signal's power lies on the subcarriers in use, and the noise on all."""
    K, active = waveform.subcarriers, waveform.active_subcarriers
    H = np.fft.fft(taps, K)[..., active].transpose(2, 0, 1)
    rho = 10 ** (snr_db / 10) * K / len(active)
    gram = np.einsum("krt,kst->krs", H, H.conj())
    return (
        np.linalg.slogdet(np.eye(len(taps)) + rho / taps.shape[1] * gram)[1].sum() / K / np.log(2)
    )


def draw(antennas, snr_db, seed, frames, size, frame_bytes):
    """The goodput and the capacity on one channel, and the last mode."""
    rng = np.random.default_rng([seed, antennas])
    transmitter = gfdm_im.Transmitter(tx=antennas, mode=ROBUST)
    receiver = gfdm_im.Receiver(rx=antennas)
    taps = gfdm_im.Fading("epa-taps").draw(rng, 1, antennas, antennas)[0]
    offsets = {"cfo": rng.uniform(-4, 4), "ppm": rng.uniform(-20, 20), "seed": seed}
    channel = gfdm_im.RadioChannel(
        taps, antennas, antennas, snr_db, amplitude=transmitter.amplitude, **offsets
    )
    bits = samples = 0
    for count in [max(1500 // size, 1)] + [frame_bytes // size] * frames:
        payloads = [rng.bytes(size) for _ in range(transmitter.fit([size] * count))]
        frame = transmitter.aggregate(payloads)
        packets = receiver.process(np.hstack([channel.apply(frame), channel.flush()]))
        packets += receiver.flush()
        assert {packet.payload for packet in packets} <= set(payloads)
        bits, samples = bits + 8 * size * len(packets), samples + frame.shape[1]
        transmitter.mode = receiver.recommended or transmitter.mode
    return bits / samples, capacity(taps, transmitter.waveform, snr_db), transmitter.mode


def measure(antennas, snr_db, draws, frames=8, size=1500, frame_bytes=1 << 16, first_seed=0):
    """The mean goodput and capacity, and the commonest mode."""
    seeds = range(first_seed, first_seed + draws)
    rows = [draw(antennas, snr_db, seed, frames, size, frame_bytes) for seed in seeds]
    goodputs, capacities, modes = zip(*rows, strict=True)
    return np.mean(goodputs), np.mean(capacities), max(modes, key=modes.count)


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), dpi=130, layout="constrained")
    rates, shares = figure.subplots(1, 2)
    for colour, (antennas, rows) in enumerate(results.items()):
        snrs, goodput, limit = np.array(rows).T
        style = {"color": f"C{colour}", "marker": "os^"[colour % 3]}
        rates.plot(snrs, goodput, label=f"{antennas}x{antennas}", **style)
        rates.plot(snrs, limit, "--", color=style["color"], linewidth=1)
        shares.plot(snrs, 100 * goodput / limit, **style)
    rates.plot([], [], "k--", linewidth=1, label="capacity")
    rates.legend()
    rates.set(ylabel="Goodput (bit/sample)", ylim=0)
    shares.set(ylabel="Share of capacity (%)", ylim=(0, 100))
    for axes in (rates, shares):
        axes.set_xlabel("SNR (dB)")
        axes.grid(alpha=0.3)
    figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--antennas", type=int, nargs="+", default=[1, 2, 4])
    parser.add_argument("--snr", type=float, nargs="+", default=SNRS)
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--frames", type=int, default=8, help="full ones on each draw")
    parser.add_argument("--size", type=int, default=1500, help="of a packet")
    parser.add_argument("--frame-bytes", type=int, default=1 << 16)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--plot", metavar="FILE")
    args, results = parser.parse_args(), {}
    run = args.draws, args.frames, args.size, args.frame_bytes, args.first_seed
    print("link  SNR dB  goodput  capacity  share  commonest mode")
    for antennas in args.antennas:
        for snr_db in args.snr:
            goodput, limit, mode = measure(antennas, snr_db, *run)
            results.setdefault(antennas, []).append((snr_db, goodput, limit))
            figures = f"{snr_db:7g} {goodput:8.2f} {limit:9.2f} {goodput / limit:6.1%}"
            print(f"{antennas}x{antennas}  {figures}  {mode}", flush=True)
        print(
            f"{antennas}x{antennas}  mean {np.mean([g / c for _, g, c in results[antennas]]):.1%}"
        )
    if args.plot:
        plot(results, args.plot)
