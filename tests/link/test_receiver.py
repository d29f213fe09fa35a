"""The receiver on links that work."""

import pickle
import tracemalloc

import numpy as np
import packet_sensitivity
import packet_soak
import pytest
from gnuradio.gfdm_im import Fading, Receiver, Transmitter, Waveform

from links import payloads_of, through


@pytest.mark.parametrize(("antennas", "threads"), [(1, 1), (2, 1), (2, 3), (4, 2), (8, 1)])
def test_frames_of_random_length_and_mode_all_arrive_in_order(rng, antennas, threads):
    count = 400 // antennas
    with Receiver(rx=antennas, threads=threads) as receiver:
        assert packet_soak.send_frames(Transmitter(tx=antennas), receiver, count, rng) == count
    assert (receiver.counters.seen, receiver.counters.missing) == (count, 0)


def test_a_lone_frame_of_any_length_comes_out_with_its_last_sample(rng):
    transmitter, receiver = Transmitter(tx=1), Receiver()
    for length in [*range(300), *range(4090, 4097)]:
        payload = rng.bytes(length)
        frame = transmitter.frame(payload)
        assert frame.shape == (1, transmitter.frame_samples(length))
        assert payloads_of(receiver.process(frame[0])) == [payload]


def test_where_the_stream_is_cut_changes_nothing(rng):
    sent = [rng.bytes(200) for _ in range(4)]
    samples = through(Transmitter(), 2, sent, cfo=-1.7, ppm=20, delay=333.3)
    whole = Receiver(rx=2).process(samples)
    for step in (7, 1000):
        receiver, cuts = Receiver(rx=2), range(step, samples.shape[1], step)
        cut = [p for part in np.split(samples, cuts, axis=1) for p in receiver.process([*part])]
        assert payloads_of(cut) == payloads_of(whole) == sent
        assert [(p.start, p.snr_db) for p in cut] == [(p.start, p.snr_db) for p in whole]


@pytest.mark.parametrize(("cfo", "ppm"), [(-4, 20), (0, 0), (0.5, -100), (3.3, 100), (4, -20)])
def test_a_packet_carries_true_estimates(simd, rng, cfo, ppm):
    taps = Fading().draw(rng, 1, 2, 2)[0]
    samples = through(Transmitter(), 2, [bytes(3000)], taps, 20, cfo=cfo, ppm=ppm, delay=500)
    (packet,) = Receiver(rx=2).process(samples)
    band = np.r_[1:53, -52:0]
    true, found = (np.abs(np.fft.fft(h, 128)[..., band]) for h in (0.2 * taps, packet.channel))
    assert np.linalg.norm(found - true) < 0.03 * np.linalg.norm(true)
    assert packet.snr_db == pytest.approx(20 + 10 * np.log10(np.mean(true**2) / 0.04), abs=1)
    assert packet.carrier_offset == pytest.approx(cfo, abs=0.002)
    assert packet.clock_offset_ppm == pytest.approx(ppm, abs=2)
    assert 500 <= packet.start <= 505


@pytest.mark.parametrize(("mode", "level"), [("sm", 0.5**0.5), ("tr-stc", 0.5**0.5), ("im", 1)])
def test_symbols_lie_on_the_constellation(mode, level):
    samples = through(Transmitter(mode=mode), 2, [b"plot"], snr_db=45, cfo=2.2)
    (packet,) = pickle.loads(pickle.dumps(Receiver(rx=2).process(samples)))
    parts = np.abs(packet.symbols.astype(np.complex64).view(np.float32))
    assert np.minimum(parts, np.abs(parts - level)).max() < 0.1 < parts.mean()


@pytest.mark.parametrize("link", packet_sensitivity.LINKS)
@pytest.mark.statistical
def test_within_2_db_of_a_receiver_that_knows_timing_and_channel(link):
    ideal, once, real = packet_sensitivity.measure(link, packets=30)
    assert once - ideal < 2 and real <= once - 0.7 * ("QSM" in link)


def skewed(delay):
    taps = np.zeros((2, 2, abs(delay) + 1))
    taps[:, 0, max(-delay, 0)], taps[:, 1, max(delay, 0)] = (1, 1), (1, -1)
    return taps


@pytest.mark.parametrize(
    "channel",
    [
        {"profile": skewed(28)},
        {"profile": skewed(-28)},
        {"profile": Fading("exponential", length=30)},
        {"profile": "etu", "doppler": 50},
        {"phase_noise": 10},
        {"ppm": 200},
        {"dc": 3 - 2j},
        {"dc": 0.3, "cfo": 0},
        {"bits": 6, "clip": 0.5},
    ],
    ids=lambda channel: " ".join(channel),
)
def test_hard_channels(rng, channel):
    sent = [rng.bytes(1500) for _ in range(5)]
    samples = through(Transmitter(mode="qsm"), 2, sent, **({"cfo": 3.3, "delay": 9.5} | channel))
    assert payloads_of(Receiver(rx=2).process(samples)) == sent


@pytest.mark.parametrize("gains", [(1e-9, 1e-9), (32767, 32767), (1, 1e-4), (0, 1)])
def test_the_antennas_gains_do_not_matter(gains):
    samples = through(Transmitter(mode="tr-stc"), 2, [b"heard"], cfo=1.2)
    assert payloads_of(Receiver(rx=2).process(samples * np.c_[list(gains)])) == [b"heard"]


@pytest.mark.parametrize("frequency", [0.1234, -0.25, 0.46])
def test_a_tone_as_strong_as_the_signal_costs_nothing(rng, frequency):
    sent = [rng.bytes(1500) for _ in range(5)]
    samples = through(Transmitter(mode="qsm"), 2, sent, cfo=3.3, dc=0.1)
    samples += 0.2 * np.exp(2j * np.pi * frequency * np.arange(samples.shape[1]))
    assert payloads_of(Receiver(rx=2).process(samples)) == sent


@pytest.mark.parametrize(
    ("waveform", "detector"),
    [
        (Waveform(), "mmse-jdd"),
        (Waveform(64, 1, cp=16, guard=6, null_dc=True), "ml"),
        (Waveform(16, 3, cp=8, guard=2), "zf-sdd"),
        (Waveform(96, 7, "rrc", 0.5, cp=24, cs=8, window=8, guard=9), "ml-sic"),
        (Waveform(2048, 5, cp=512, guard=200), "ml-sic"),
        (Waveform(active=range(10, 23)), "ml-sic"),
        (Waveform(pulse=5 * Waveform().pulse, guard=8), "mmse-jdd-true"),
    ],
)
def test_other_waveforms_and_detectors(rng, waveform, detector):
    sent = [rng.bytes(300) for _ in range(3)]
    samples = through(Transmitter(waveform, mode="sfim"), 2, sent, cfo=-3.7, ppm=10, delay=77.7)
    assert payloads_of(Receiver(waveform, 2, detector=detector).process(samples)) == sent


def test_noise_dc_and_tones_give_nothing(rng):
    receiver = Receiver(rx=2)
    assert packet_soak.send_interference(receiver, 4_000_000, rng) == 0
    assert receiver.counters.seen == receiver.counters.bad_headers == 0


@pytest.mark.statistical
def test_the_receiver_keeps_no_more_as_the_stream_goes_on(rng):
    samples, receiver = through(Transmitter(), 2, [rng.bytes(100)] * 100), Receiver(rx=2)
    receiver.process(samples)
    tracemalloc.start()
    for _ in range(5):
        assert len(receiver.process(samples)) == 100
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 100_000
    assert not receiver._scanner.read(0, 4 * samples.shape[1]).any()  # it has forgotten them
