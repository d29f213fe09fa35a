"""Damage costs only the frames that it touches, and the receiver says what it saw."""

import numpy as np
import packet_fuzz
import pytest
from gnuradio.gfdm_im import Receiver, Transmitter

from support import gaussian


@pytest.fixture
def frames():
    transmitter = Transmitter(tx=1)
    return [transmitter.frame(bytes([n]) * 900)[0] for n in range(3)]


def receive(*pieces, **options):
    receiver = Receiver(**options)
    return [p.sequence for p in receiver.process(np.concatenate(pieces))], receiver


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38, 1e11, 0])
@pytest.mark.parametrize("start", [0, 700, 3000])
def test_bad_samples(frames, value, start):
    frames[1][start:] = value
    sequences, receiver = receive(*frames)
    assert sequences == [0, 2]
    assert receiver.counters.failed + receiver.counters.missing == 1
    assert receiver.counters.invalid == (0 if value in (0, 1e11) else len(frames[1]) - start)


@pytest.mark.parametrize("level", [30, 1e3, 1e6])
def test_a_frame_right_behind_a_stuck_converter(frames, level):
    for start in range(400, 1200, 100):
        stuck = np.where(np.arange(len(frames[1])) < start, frames[1], np.complex64(level))
        assert receive(frames[0], stuck, frames[2])[0] == [0, 2]


def test_a_few_nans_are_erasures(frames):
    frames[1][::500] = np.nan
    assert receive(*frames)[0] == [0, 1, 2]


def test_a_frame_that_was_cut_off_does_not_hold_back_the_next(frames):
    long = Transmitter(tx=1, mode="plain bpsk conv-1/3").frame(bytes(4096))[0]
    sequences, receiver = receive(long[:2000], frames[1])
    assert sequences == [1] and receiver.counters.failed == 1


def test_headers_that_claim_long_frames_cost_no_decoding(frames, monkeypatch):
    head = Transmitter(tx=1, mode="im bpsk conv-1/3 16:1").frame(bytes(4096))[0, :1216]
    receiver, decoded = Receiver(), []
    submit = receiver._decoder.submit
    monkeypatch.setattr(receiver._decoder, "submit", lambda *a: decoded.append(1) or submit(*a))
    (packet,) = receiver.process(np.concatenate([*[head] * 1000, frames[1]]))
    assert (packet.sequence, receiver.counters.failed, len(decoded)) == (1, 1000, 1)


def test_colliding_frames(frames):
    sequences, receiver = receive(frames[0], frames[1] + np.roll(frames[0], 3000), frames[2])
    assert sequences == [0, 2] and receiver.counters.failed == 2


def test_no_frame_is_read_across_a_gap(frames):
    receiver = Receiver()
    packets = receiver.process(np.concatenate([frames[0], frames[1][:3000]])) + receiver.gap()
    packets += receiver.process(np.concatenate([frames[1][3000:], frames[2]]))
    assert [(p.sequence, p.start) for p in packets] == [(0, 0), (2, 2 * len(frames[0]))]
    assert (receiver.counters.gaps, receiver.counters.failed) == (1, 1)


def test_missing_frames_are_counted_across_the_wrap_but_not_a_restart():
    transmitter, receiver = Transmitter(tx=1), Receiver()
    for sequence in (2**24 - 3, 2**24 - 1, 0, 4, 0, 1):
        transmitter.sequence = sequence
        receiver.process(transmitter.frame(b""))
    assert (receiver.counters.good, receiver.counters.missing) == (6, 4)


@pytest.mark.parametrize(
    ("style", "length", "words"),
    [
        ("f0012032", 10, "version 15"),
        ("10f12032", 10, "unknown to this release"),
        ("1011203f", 10, "group_active"),
        ("10012132", 10, "two transmit antennas"),
        ("139410f8", 10, "19 antenna and index bits"),  # would take minutes to search
        ("10012032", 65535, "4096 bytes"),
    ],
)
def test_a_header_that_cannot_be_followed(frames, style, length, words):
    head = bytes.fromhex(f"{style}{length:04x}000001")
    forged = packet_fuzz.forged_frame(Transmitter(tx=1), b"forged", lambda _: head)[0]
    sequences, receiver = receive(frames[0], forged, frames[2])
    assert sequences == [0, 2] and receiver.counters.unsupported == 1
    assert words in receiver.diagnosis()


def test_a_payload_passes_only_behind_its_own_header():
    transmitter = Transmitter(tx=1)
    frame = transmitter.frame(b"")[0]
    frame[:1216] = packet_fuzz.forged_frame(transmitter, b"", lambda head: head[:-1] + b"7")[
        0, :1216
    ]
    sequences, receiver = receive(frame)
    assert not sequences and receiver.counters.failed == 1


def test_a_mode_that_the_detector_cannot_follow():
    sequences, receiver = receive(Transmitter().frame(b"").sum(axis=0), detector="zf-sdd")
    assert not sequences and "Use ml-sic" in receiver.diagnosis()


def test_the_diagnosis_names_what_it_saw(frames, rng):
    noise = gaussian(rng, 20_000)
    fast = Transmitter(tx=1, mode="plain 64qam none").frame(bytes(900))[0]
    cases = {
        "no samples": noise[:0],
        "no signal": 0 * noise,
        "no preamble": noise / 10,
        "clipped": noise.view(np.float32).clip(-1, 1).view(np.complex64),
        "NaN": noise * np.nan,
        "preambles without valid headers": np.concatenate([frames[0][:640], noise / 5]),
        "bad payloads, the last at an SNR of 1": fast + noise[: len(fast)] / 30,
        "1 of 1 frames decoded": frames[0],
    }
    for words, samples in cases.items():
        assert words in receive(samples)[1].diagnosis()


@pytest.mark.parametrize("seed", [21745, 21961])
def test_tiny_blocks_whose_pulse_leaks_out_of_band(seed):
    assert packet_fuzz.run_case(seed).good


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_fuzz(first):
    counts = [packet_fuzz.run_case(seed) for seed in range(first, first + 50)]
    assert any(c.failed for c in counts) and any(c.unsupported for c in counts)
