import itertools

import numpy as np
import packet_adaptation
import pytest
from gnuradio.gfdm_im import Code, Mode, Receiver, Transmitter, Waveform
from gnuradio.gfdm_im.link import probing


@pytest.mark.parametrize(
    ("name", "exponent"),
    [("conv-1/3", 0.75), ("conv-1/2", 1.2), ("conv-2/3", 1.8), ("conv-3/4", 2.25)],
)
@pytest.mark.statistical
def test_the_union_bound_predicts_the_decoders_losses(rng, name, exponent):
    code, bits = Code(name), 4000
    shape = (400, code.coded_length(bits))
    llrs = rng.standard_normal(shape, np.float32) - np.float32(np.sqrt(2 * exponent))
    events = -np.log1p(-code.decode(llrs).any(axis=1).mean())
    assert 0.8 < bits * probing.error_events(name, exponent) / events < 2.5


@pytest.mark.parametrize(("tx", "rx"), [(1, 1), (2, 2)])
@pytest.mark.statistical
def test_goodput_stays_within_15_percent_of_the_best_fixed_mode(tx, rx):
    rows = list(packet_adaptation.sweep(tx, rx, range(0, 31, 10), packets=30))
    assert all(goodput >= 0.85 * best for _, goodput, _, best, _ in rows)
    assert all(before[1] < after[1] for before, after in itertools.pairwise(rows))


def test_a_failed_frame_still_gives_a_recommendation():
    link = packet_adaptation.Link(2, 2, seed=0)
    link.transmitter.mode = "qsm 64qam none"
    link.channel.set_snr(5)
    assert link.receiver.recommended is None
    assert link.send()[0] == 0
    link.transmitter.mode = link.receiver.recommended
    assert link.send()[0] == 1


@pytest.mark.statistical
def test_it_backs_off_from_losses_that_the_estimate_does_not_show():
    link = packet_adaptation.Link(2, 2, seed=0, phase_noise=20)
    link.channel.set_snr(30)
    link.adaptive_goodput(40)
    delivered = 0
    for _ in range(60):
        delivered += link.send()[0]
        link.transmitter.mode = link.receiver.recommended
    assert delivered > 45


def test_only_modes_that_both_ends_can_use_are_recommended():
    waveform = Waveform(active=[1, 2, 3])
    receiver = Receiver(waveform, detector="zf-sdd")
    frame = Transmitter(waveform, 4, "tr-stc").frame(b"")
    (packet,) = receiver.process(frame.sum(axis=0))
    assert packet.recommended == receiver.recommended == Mode("tr-stc", "64qam", "none")
