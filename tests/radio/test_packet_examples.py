"""The installed examples. Those for a USRP are only compiled, since running them seeks a device."""

import json
import os
import subprocess
import sys

import pytest

from flowgraphs import compile_example

# Shows an example's window off screen, and reports on 30 packets at each SNR.
DRIVER = """
import importlib, json, sys, time
from PyQt5 import Qt

def await_packets(count):
    goal = top.meter.packets + count
    while top.meter.packets < goal:
        application.processEvents()
        time.sleep(0.02)

application, name = Qt.QApplication([]), sys.argv[1]
top = getattr(importlib.import_module(name), name)()
top.start()
top.show()
for snr in sys.argv[2:]:
    top.set_snr(float(snr))
    await_packets(len(top.meter._pending) + 30)
    packets, errors = top.meter.packets, top.meter.errors
    await_packets(30)
    rate = (top.meter.errors - errors) / (top.meter.packets - packets)
    print(json.dumps([rate, top.transmitter.transmitter.frame_samples(500)]), flush=True)
top.stop()
top.wait()
"""


def readings(name, folder, *snrs):
    """The packet error rate and the length of a frame at each SNR."""
    compile_example(name, folder)
    env = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)}
    command = [sys.executable, "-c", DRIVER, name, *map(str, snrs)]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0 and ":error:" not in done.stdout, done.stdout + done.stderr
    return [json.loads(line) for line in done.stdout.splitlines() if line.startswith("[")]


def test_the_simulated_link_follows_its_slider(tmp_path):
    (clean, _), (noisy, _) = readings("packet_link", tmp_path, 35, -10)
    assert clean < 0.1 and noisy == 1  # the channel fades, so a rare loss is right


def test_the_adaptive_link_shortens_its_frames_as_the_snr_rises(tmp_path):
    (_, long), (errors, short) = readings("adaptive_link", tmp_path, 8, 35)
    assert short < long and errors < 0.2


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("usrp_transmitter", ["uhd.usrp_sink(", '"packet_len",', "length_tag=", "time.time()"]),
        ("usrp_receiver", ["uhd.usrp_source(", "PacketReceiver(None, 2,", "tcp://127.0.0.1:"]),
    ],
)
def test_the_usrp_examples_compile_to_one_radio_block(tmp_path, name, lines):
    program = compile_example(name, tmp_path).read_text()
    compile(program, name, "exec")
    assert program.count(lines[0]) == 1 and "channels=list(range(0,2))" in program
    assert all(line in program for line in lines)
