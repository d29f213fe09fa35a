"""Carries a random file over a 2x2 link, by ZeroMQ and by SigMF, with each command as a process.

The channel has multipath, a carrier offset of 3.3 subcarriers and a clock offset of 20 ppm.
"""

import argparse
import filecmp
import os
import random
import socket
import subprocess
import sys
import tempfile
import time

COMMAND = [sys.executable, "-m", "gnuradio.gfdm_im"]
AIR = "--channel epa-taps --snr 25 --cfo 3.3 --ppm 20"


def free_addresses() -> list[str]:
    with socket.socket() as first, socket.socket() as second:
        for probe in (first, second):
            probe.bind(("127.0.0.1", 0))
        return [f"tcp://127.0.0.1:{probe.getsockname()[1]}" for probe in (first, second)]


def finish(name: str, process: subprocess.Popen) -> None:
    _, status, usage = os.wait4(process.pid, 0)
    seconds, code = usage.ru_utime + usage.ru_stime, os.waitstatus_to_exitcode(status)
    print(f"  {name}: status {code}, {seconds:.1f} CPU s, {usage.ru_maxrss >> 10} MB", flush=True)


def carry(title: str, clean: str, heard: str, seed: int) -> bool:
    print(title, flush=True)
    commands = {
        "tx": f"--input sent --sink {clean} --scheme qsm --tx 2",
        "channel": f"--source {clean} --sink {heard} --tx 2 --rx 2 {AIR} --seed {seed}",
        "rx": f"--source {heard} --output {title} --rx 2",
    }
    started, running = time.monotonic(), {}
    for name, flags in commands.items():
        running[name] = subprocess.Popen([*COMMAND, name, *flags.split()])
        if "://" not in clean:  # a recording must be complete before it is read
            finish(*running.popitem())
    for name, process in running.items():
        finish(name, process)
    intact = os.path.exists(title) and filecmp.cmp("sent", title, shallow=False)
    print(f"  {'intact' if intact else 'DAMAGED'} after {time.monotonic() - started:.1f} s")
    return intact


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=10, help="each takes 230 MB of disk")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        rng = random.Random(args.seed)
        with open("sent", "wb") as file:
            file.writelines(rng.randbytes(10**6) for _ in range(args.megabytes))
        ways = {"ZeroMQ": free_addresses(), "SigMF": ["clean.sigmf-meta", "heard.sigmf-meta"]}
        results = [carry(title, *places, args.seed) for title, places in ways.items()]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
