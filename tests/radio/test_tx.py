"""How tx fills frames of version 2."""

import json
import subprocess
from pathlib import Path

import links

VERSION_2 = ("--code", "ldpc-1/2")


def test_a_file_fills_its_frames(cli, data):
    assert " in 1 frames" in cli("tx", "--input", "in", "--sink", "a.cf32", *VERSION_2).out
    assert cli("rx", "--source", "a.cf32", "--output", "out").status == 0
    assert Path("out").read_bytes() == data


def test_a_pipe_is_not_waited_for_and_its_end_goes_in_three_frames(cli, spawn):
    tx = spawn("tx", "--input", "-", "--sink", "a.cf32", *VERSION_2, stdin=subprocess.PIPE)
    tx.stdin.write(b"at once")
    tx.stdin.flush()
    links.wait_until(lambda: Path("a.cf32").exists() and any(Path("a.cf32").read_bytes()))
    assert b" in 4 frames" in tx.communicate(timeout=60)[0]
    assert json.loads(cli("rx", "--source", "a.cf32", "--output", "out", "--json").out)["complete"]
