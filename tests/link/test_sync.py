"""The synchroniser and the tracker against their dense versions."""

import numpy as np
import pytest
from gnuradio.gfdm_im import Fading, Receiver, Transmitter
from gnuradio.gfdm_im.link.frame import Format
from gnuradio.gfdm_im.reference import sync

from links import through

FORM, BAND = Format(None), np.r_[1:53, -52:0]
LINKS = [(1, 1, "plain", 5, -15.7), (2, 2, "qsm", 12, 3.3), (4, 2, "sm", 30, 9.5)]


def heard(rng, tx, rx, mode, snr_db, cfo):
    taps, transmitter = Fading().draw(rng, 1, rx, tx)[0], Transmitter(tx=tx, mode=mode)
    samples = through(transmitter, rx, [bytes(1500)], taps, snr_db, cfo=cfo, ppm=30, delay=700.4)
    return np.pad(samples, ((0, 0), (0, 200)), "reflect")


@pytest.mark.parametrize("link", LINKS)
def test_acquisition(simd, rng, link):
    samples = heard(rng, *link)
    (found,) = Receiver(rx=len(samples))._scanner.push(list(samples[:, :3000]), 0)
    dense = sync.acquire(FORM, samples[:, :3000], reach=17)
    assert found.start == dense.start
    assert found.carrier == pytest.approx(dense.carrier, abs=2e-6)
    assert np.corrcoef(found.llrs, dense.llrs)[0, 1] > 0.995


@pytest.mark.parametrize("link", LINKS)
def test_tracking(simd, rng, link):
    (tx, rx, *_), samples = link, heard(rng, *link)
    receiver, outcomes = Receiver(rx=rx), []
    receiver._take = outcomes.append
    receiver.process(samples)
    ((packet,), plan) = outcomes[0].packets, outcomes[0].frame.plan
    dense = sync.track(FORM, samples, sync.acquire(FORM, samples[:, :3000], 17), tx, plan)

    assert packet.carrier_offset == pytest.approx(dense.carrier * 64 / np.pi, abs=2e-4)
    assert packet.clock_offset_ppm == pytest.approx(dense.clock * 1e6, abs=2)
    ours, theirs = (np.fft.fft(taps, 128)[..., BAND] for taps in (packet.channel, dense.taps))
    ours *= np.exp(-1j * np.angle(np.vdot(theirs, ours)))
    # The two differ by far less than an estimate of each bin alone would err.
    assert np.mean(np.abs(ours - theirs) ** 2) < 0.05 * dense.noise_var / len(plan.trainings)
    signal = np.mean(np.abs(theirs) ** 2)
    assert packet.snr_db == pytest.approx(10 * np.log10(signal / dense.noise_var), abs=0.7)
