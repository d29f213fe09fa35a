"""The packet blocks in flowgraphs that flood them, lock them and move their sliders."""

import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gfdm_im, gr
from gnuradio.gfdm_im.blocks import PacketMeter, PacketReceiver, PacketTransmitter
from gnuradio.gfdm_im.blocks.pdus import make_pdu, payload_of

from links import wait_until

FLOOD = """
import time
from gnuradio import blocks, gr, pdu
from gnuradio.gfdm_im.blocks import PacketReceiver, PacketTransmitter
top, tx, rx = gr.top_block(), PacketTransmitter(tx=1, max_waiting=200), PacketReceiver()
packer = pdu.tagged_stream_to_pdu(gr.types.byte_t, "n")
tagger = blocks.stream_to_tagged_stream(1, 1, 500, "n")
top.connect(blocks.vector_source_b([1] * 500, True), blocks.throttle(1, 3e7), tagger, packer)
top.msg_connect(packer, "pdus", tx, "pdus")
top.connect(tx, blocks.throttle(8, 4e6), rx)
top.start()
while tx.dropped < 1000:
    time.sleep(0.01)
goal = rx.receiver.counters.good + 200
while rx.receiver.counters.good < goal:
    time.sleep(0.01)
assert len(tx._queue) <= 200
top.stop()
top.wait()
"""


def test_a_flood_keeps_the_air_full_and_is_logged_once():
    done = subprocess.run([sys.executable, "-c", FLOOD], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    assert (done.stdout + done.stderr).count("dropped a PDU") == 1


def linked(transmitter, *between, waveform=None):
    top, receiver, store = gr.top_block(), PacketReceiver(waveform), blocks.message_debug()
    top.connect(transmitter, *between, receiver)
    top.msg_connect(receiver, "pdus", store, "store")
    return top, lambda: [payload_of(store.get_message(i)) for i in range(store.num_messages())]


def test_what_is_beyond_the_limit_is_counted():
    transmitter = PacketTransmitter(tx=1, max_waiting=5)
    top, received = linked(transmitter)
    for number in range(9):
        transmitter._post(pmt.intern("pdus"), make_pdu(bytes([number])))
    transmitter.finish()
    top.run()
    assert received() == [bytes([n]) for n in range(5)] and transmitter.dropped == 4


def test_a_pdu_too_long_for_the_waveform_costs_only_itself():
    narrow = gfdm_im.Waveform(subcarriers=1024, subsymbols=3, active=list(range(1, 21)))
    transmitter = PacketTransmitter(narrow, mode="plain bpsk conv-1/3")
    top, received = linked(transmitter, waveform=narrow)
    for payload in (b"before", bytes(4096), b"after"):
        transmitter._post(pmt.intern("pdus"), make_pdu(payload))
    transmitter.finish()
    top.run()
    assert received() == [b"before", b"after"]
    assert transmitter.dropped == 1 and transmitter.error is None


class Valve(gr.basic_block):
    """Lets `allowed` samples through, so that a lock finds the stream at a known place."""

    def __init__(self):
        super().__init__("valve", [np.complex64], [np.complex64])
        self.allowed = 0

    def forecast(self, noutput_items, ninputs):
        return [1]

    def general_work(self, inputs, outputs):
        count = min(len(inputs[0]), len(outputs[0]), self.allowed)
        outputs[0][:count], self.allowed = inputs[0][:count], self.allowed - count
        self.consume_each(count)
        time.sleep(0 if count else 0.002)
        return count


@pytest.mark.parametrize("continuous", [False, True])
def test_a_lock_loses_no_frame_that_waits_in_the_buffer(rng, continuous):
    transmitter, valve = PacketTransmitter(tx=1, continuous=continuous), Valve()
    top, received = linked(transmitter, valve)
    payloads = [rng.bytes(500) for _ in range(60)]
    for payload in payloads:
        transmitter.send(payload)
    length = transmitter.transmitter.frame_samples(500) + 64
    top.start()
    try:
        for lock, cut in enumerate((0.3, 0.9, 0.01), 1):
            valve.allowed = int((5 + cut) * length)
            wait_until(lambda lock=lock: not valve.allowed and len(received()) == 5 * lock)
            top.lock()
            top.unlock()
        valve.allowed = 50 * length
        wait_until(lambda: received()[-1] == payloads[-1])
    finally:  # collecting a flowgraph that runs would hang
        top.stop()
        top.wait()
    assert received() == payloads


@pytest.mark.parametrize(
    ("mode", "frames"), [("plain 4qam conv-1/2", 9), ("plain 4qam ldpc-1/2", 2)]
)
def test_what_waits_shares_a_frame_of_version_2(rng, mode, frames):
    transmitter, meter = PacketTransmitter(tx=1, mode=mode), PacketMeter()
    top, receiver = gr.top_block(), PacketReceiver()
    top.connect(transmitter, receiver)
    top.msg_connect(transmitter, "sent", meter, "sent")
    top.msg_connect(receiver, "pdus", meter, "received")
    for port in range(3):
        top.connect((meter, port), blocks.null_sink(4))
    for number in range(9):  # a packet with its own time begins a frame
        transmitter.send(rng.bytes(100), (5, 0.0) if number == 6 else None)
    transmitter.finish()
    top.run()
    assert (transmitter.transmitter.frames, meter.packets, meter.errors) == (frames, 9, 0)


def test_amplitude_and_mode_follow_while_it_runs():
    transmitter, top, kept = (
        PacketTransmitter(tx=1, padding=0),
        gr.top_block(),
        blocks.vector_sink_c(),
    )
    top.connect(transmitter, kept)
    top.start()
    transmitter.send(bytes(1000))
    first = transmitter.transmitter.frame_samples(1000)
    wait_until(lambda: kept.nitems_read(0) == first)
    transmitter.set_amplitude(0.05)
    transmitter.set_mode("plain 16qam conv-1/2")
    transmitter.send(bytes(1000))
    transmitter.finish()
    top.wait()
    before, after = np.split(np.array(kept.data()), [first])
    assert [before.std(), after.std()] == pytest.approx([0.2, 0.05], rel=0.1)
    assert len(after) < 0.7 * first


def test_only_a_radios_bursts_get_a_lead_in():
    settings = [{}, {"clock": time.monotonic}, {"clock": time.monotonic, "continuous": True}]
    assert [PacketTransmitter(**s).transmitter.lead_in for s in settings] == [0, 256, 0]
