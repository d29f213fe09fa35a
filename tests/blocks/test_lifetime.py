"""Blocks within a user's hierarchy, and across lock() and unlock()."""

import gc
import time
import weakref

import numpy as np
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import gfdm_im, gr
from gnuradio.gfdm_im import blocks

LINK = gfdm_im.LinkConfig(gfdm_im.Waveform(16, 3, cp=7), gfdm_im.Scheme("plain", 1), rx=2)


class Users(gr.hier_block2):
    """It keeps no reference to what is in it."""

    def __init__(self, *chain):
        super().__init__("users", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 1))
        if chain:
            self.connect(self, *chain, self)


def flat(top, source, sink, ours):
    top.connect(source, Users(*ours), sink)


def nested(top, source, sink, ours):
    top.connect(source, (Users(Users(ours[0]), Users(Users(ours[1]))), 0), sink)


def filled_after_connecting(top, source, sink, ours):
    inner = Users()
    top.connect(source, Users(inner), sink)
    inner.connect(inner, *ours, inner)


@pytest.mark.parametrize("build", [flat, nested, filled_after_connecting])
def test_blocks_in_a_users_hierarchy_last_exactly_as_long_as_the_flowgraph(build):
    top, sink, bits = gr.top_block(), gr_blocks.vector_sink_b(), [1, 0, 0, 1, 1] * 8
    ours = [blocks.BitInterleaver(20), blocks.BitDeinterleaver(20, "bits")]
    watched = [weakref.ref(block) for block in (*ours, ours[0]._inner)]
    build(top, gr_blocks.vector_source_b(bits), sink, ours)
    del ours
    gc.collect()
    assert all(block() is not None for block in watched)
    top.run()
    assert sink.data() == bits
    del top
    deadline = time.monotonic() + 30  # the thread that waited for the flowgraph may linger
    while any(block() is not None for block in watched):
        assert time.monotonic() < deadline
        gc.collect()


def test_a_hierarchy_whose_owner_is_unknown_keeps_its_blocks():
    top, ours = gr.top_block(), blocks.BitDeinterleaver(20, "bits")
    watched = weakref.ref(ours)
    source, users = gr_blocks.null_source(1), Users(ours)
    top.primitive_connect(source.to_basic_block(), 0, users.to_basic_block(), 0)
    del users
    del ours
    gc.collect()
    assert watched() is not None


def run_with_locks(top, counters, bits):
    """After each unlock(), each counter must see that many more bits."""
    top.start()
    try:
        for _ in range(4):
            goals, deadline = [c.bits + bits for c in counters], time.monotonic() + 60
            while any(c.bits < goal for c, goal in zip(counters, goals, strict=True)):
                assert time.monotonic() < deadline, "the flowgraph has stalled"
                time.sleep(0.005)
            top.lock()
            top.unlock()
    finally:
        top.stop()
        top.wait()


def endless_bits(rng):
    return gr_blocks.vector_source_b(rng.integers(0, 2, 10_007).tolist(), True)


def test_a_coded_space_time_link_stays_aligned_across_locks(rng):
    top, source, counter = gr.top_block(), endless_bits(rng), blocks.BitErrorCounter()
    two = LINK.replace(scheme=gfdm_im.Scheme("plain", 2))
    encoder, channel = blocks.TrStcEncoder(LINK), blocks.Channel(two, hold=2)
    combiner = blocks.TrStcCombiner(LINK, "samples")
    coder = blocks.Encoder("ldpc-8/9", 1001)
    top.connect(source, coder, blocks.FimMapper(LINK), blocks.Modulator(LINK), encoder)
    for port in range(2):
        top.connect((encoder, port), (channel, port), (combiner, port))
    top.connect((channel, 2), (combiner, 2))
    decoder = blocks.Decoder("ldpc-8/9", 1001, "hard")
    top.connect(combiner, blocks.Demodulator(LINK), blocks.FimDemapper(LINK), decoder, (counter, 1))
    top.connect(source, counter)
    run_with_locks(top, [counter], 20_000)
    assert counter.bit_errors == 0


def test_a_scheduled_uplink_goes_on_across_locks(rng):
    up = gfdm_im.Uplink(gfdm_im.Waveform(32, 3, cp=9, cs=3), antennas=(1, 1), rx=2, subchannels=4)
    top, scheduler = gr.top_block(), blocks.Scheduler(up, period=5, latency=2)
    channel, receiver = blocks.UplinkChannel(up, "rayleigh", [0]), blocks.UplinkReceiver(up)
    estimator, counters = blocks.UplinkEstimator(up, scheduled=True), []
    for user in range(2):
        source, counter = endless_bits(rng), blocks.BitErrorCounter()
        mapper, pilots = (
            x(up, user, True) for x in (blocks.SubchannelMapper, blocks.PilotInserter)
        )
        top.connect(source, mapper, blocks.Modulator(up.link), pilots, (channel, user))
        top.connect((channel, user), (estimator, user))
        top.connect(source, counter)
        top.connect((receiver, user), (counter, 1))
        for listener in mapper, pilots:
            top.msg_connect(scheduler, "allocation", listener, "allocation")
        counters.append(counter)
    for port in range(4):
        top.connect((estimator, port), (receiver, port))
    top.msg_connect(scheduler, "allocation", estimator, "allocation")
    top.msg_connect(estimator, "quality", scheduler, "quality")
    run_with_locks(top, counters, 20 * up.bits_per_frame)
    assert np.max([counter.ber for counter in counters]) < 0.01
