"""How often rx names the right flags for a recording that is wrong in several ways at once."""

import argparse
import contextlib
import io
import json
import tempfile
import time
import warnings
from fractions import Fraction

import numpy as np
from gnuradio import gfdm_im
from gnuradio.gfdm_im.cli import main
from scipy.signal import resample_poly

RATIOS = ("1", "1.024", "1.25", "1.536", "2", "2.048", "2.4", "2.88", "3.57", "5", "8")
TYPES = {
    "cf32": ("f4", 1, 0),
    "sc16": ("i2", 32767, 0),
    "cs8": ("i1", 127, 0),
    "cu8": ("u1", 127, 127.5),
}


def record(rng: np.random.Generator, path: str) -> dict[str, object]:
    """Three frames at 1 MS/s, as some recorder saves them. Returns the flags that read them."""
    antennas, ratio = int(rng.choice([1, 1, 2])), Fraction(rng.choice(RATIOS))
    transmitter, padding = gfdm_im.Transmitter(tx=antennas), int(rng.choice([0, 3000]))
    x = np.hstack([transmitter.frame(rng.bytes(1000), padding) for _ in range(3)])
    faults = {"seed": rng.integers(1 << 30), "ppm": rng.uniform(-20, 20), "cfo": rng.uniform(-2, 2)}
    x = gfdm_im.RadioChannel("epa-taps", antennas, antennas, **faults).apply(
        np.pad(x, ((0, 0), (30_000, 3000)))
    )
    x = resample_poly(x, *ratio.as_integer_ratio(), axis=1)
    offset = rng.uniform(-0.5, 0.5) * max(ratio - 0.9, 0.3) * (rng.random() < 0.8)
    x = x * np.exp(2j * np.pi * offset / ratio * np.arange(x.shape[1]))
    parts = np.ascontiguousarray(x.T, complex).view(float).reshape(-1, 2)
    noise = transmitter.amplitude * 10 ** (-rng.choice([12, 18, 30]) / 20) * (ratio / 2) ** 0.5
    parts = 0.6 * (parts + noise * rng.normal(size=parts.shape) + [0.03, 0])
    swap, format = bool(rng.random() < 0.3), str(rng.choice(list(TYPES)))
    dtype, scale, zero = TYPES[format]
    parts = parts[:, :: -1 if swap else 1].clip(-1, 1) * scale + zero
    (parts if scale == 1 else parts.round()).astype(dtype).tofile(path)
    flags = {"rx": antennas, "format": format, "source-rate": float(ratio * 10**6)}
    return flags | {"source-offset": offset * 1e6, "swap-iq": swap}


def receive(path: str, *flags: str) -> dict:
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        main(["rx", "--source", path, "--sample-rate", "1M", "--json", *flags])
    return json.loads(out.getvalue())


def run(seeds: range, path: str) -> None:
    failing = named = as_good = 0
    seconds = []
    for seed in seeds:
        truth = record(np.random.default_rng(seed), path)
        flags = ["--swap-iq"] * bool(truth.pop("swap-iq"))
        best = receive(path, *flags, *(f"--{name}={value}" for name, value in truth.items()))[
            "good"
        ]
        start = time.process_time()
        first = receive(path)
        if first["good"] or not best:
            continue
        seconds.append(time.process_time() - start)
        good = receive(path, *first["suggested_flags"])["good"]
        failing, named, as_good = failing + 1, named + bool(good), as_good + (good >= best)
    print(f"{failing} of {len(seeds)} recordings need flags, and decode with the true ones")
    print(f"{named} decode with the advised flags; {as_good} give as many packets")
    print(f"CPU seconds: median {np.median(seconds):.2f}, longest {max(seconds):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=60)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        run(range(1000, 1000 + parser.parse_args().count), f"{folder}/recording.cf32")
