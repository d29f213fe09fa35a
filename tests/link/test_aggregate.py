"""Frame version 2: many packets in a frame, each with its own fate."""

import itertools

import numpy as np
import packet_fuzz
import pytest
from gnuradio.gfdm_im import Mode, Receiver, Transmitter
from gnuradio.gfdm_im.link import version2
from gnuradio.gfdm_im.link.frame import Format
from gnuradio.gfdm_im.link.mode import VERSION_2
from gnuradio.gfdm_im.link.payload import PayloadFormat, formats
from gnuradio.gfdm_im.link.version2 import Version2
from hypothesis import given, settings
from hypothesis import strategies as st

from links import payloads_of, through

FORM = Format(None)


def frame_of(mode, packets, control=b"", sequence=0, graph=None):
    payloads, length = PayloadFormat(FORM, 1, Mode.parse(mode)), sum(len(p) + 6 for p in packets)
    graph = graph or version2.best_graph(payloads.mode, length)
    return Version2(payloads, length, sequence, graph, control)


def noisy(rng, bits, snr_db):
    snr = 10 ** (snr_db / 10)
    return (4 * snr * (2.0 * bits - 1 + rng.normal(size=bits.size) / np.sqrt(2 * snr))).astype("f")


@pytest.mark.parametrize(
    ("tx", "mode"),
    [
        (1, "plain 256qam ldpc-8/9"),
        (1, "plain bpsk ldpc-1/5 t2"),
        (1, "mmim 4qam ldpc-2/3"),
        (2, "plain 8psk ldpc-1/2 stc"),
        (2, "smx 64qam ldpc-3/4"),
        (2, "smx 16qam conv-2/3"),
        (2, "qsfim 32qam none t128"),
        (4, "smx 16qam ldpc-5/6 x3 t8"),
        (4, "gsm 16psk ldpc-1/3"),
        (8, "smx 4qam ldpc-3/5 x1"),
        (8, "gsm 4qam ldpc-1/4 x3"),
    ],
)
def test_each_kind_of_mode_carries_many_packets(rng, tx, mode):
    transmitter = Transmitter(tx=tx, mode=mode)
    sent = [rng.bytes(n) for n in (0, 1500, 64, 0, 2200, 1)]
    transmitter.sequence = 0x12345
    samples = through(transmitter, 4, [sent, sent[:1]], snr_db=35, cfo=1.7, ppm=10)
    receiver = Receiver(rx=4)
    packets = receiver.process(samples)
    assert payloads_of(packets) == sent + sent[:1]
    assert {(p.tx, str(p.mode)) for p in packets} == {(tx, mode)}
    assert [p.sequence for p in packets] == [0x2345] * 6 + [0x2346]
    assert (receiver.counters.good, receiver.counters.missing) == (2, 0)


@pytest.mark.parametrize("sizes", [[4096] * 16, [65535, 1], [16] * 4096])
def test_a_frame_holds_64_kib(rng, sizes):
    sent = [rng.bytes(size) for size in sizes]
    transmitter = Transmitter(tx=1, mode="plain 256qam ldpc-5/6")
    assert transmitter.fit([*sizes, 1]) == len(sizes)
    assert payloads_of(Receiver().process(transmitter.aggregate(sent, padding=64))) == sent


def test_a_mode_of_version_1_makes_version_2_only_for_several_packets():
    single, other = (Transmitter(tx=1).aggregate(p) for p in ([b"a"], [b"a", b"b"]))
    assert np.array_equal(single, Transmitter(tx=1).frame(b"a"))
    assert Transmitter(tx=1).fit([1, 1]) == 1
    receiver = Receiver()
    assert receiver.process(single)[0].recommended.version == receiver.recommended.version == 1
    assert payloads_of(receiver.process(other)) == [b"a", b"b"]
    assert receiver.recommended.version == 2


def test_a_damaged_codeword_costs_only_the_packets_in_it(rng):
    sent = [rng.bytes(rng.integers(400)) for _ in range(60)]
    frame = frame_of("plain 4qam ldpc-1/2", sent)
    llrs, share = noisy(rng, frame.encode(sent), 3), -(-frame.length // frame._codewords)
    room = len(llrs) // frame._codewords
    ends = np.cumsum([len(packet) + 6 for packet in sent])
    for damaged in (0, 5, frame._codewords - 1):
        hit = llrs.copy()
        hit[damaged * room + 1100 : (damaged + 1) * room - 1100] = rng.normal(size=room - 2200) * 8
        reader = frame.reader()
        assert not reader.read(hit)
        spared = [
            packet
            for packet, end in zip(sent, ends, strict=True)
            if end <= damaged * share or end - len(packet) - 6 >= (damaged + 1) * share
        ]
        assert reader.packets() == spared and len(spared) > 50


def test_the_receiver_delivers_what_is_left_of_a_frame(rng):
    sent = [rng.bytes(500) for _ in range(40)]
    samples = Transmitter(tx=1, mode="plain 16qam ldpc-3/4").aggregate(sent)
    samples[:, 20_000:21_500] = 0
    receiver = Receiver()
    arrived = payloads_of(receiver.process(samples))
    assert 34 <= len(arrived) < 40 and arrived == [p for p in sent if p in arrived]
    assert (receiver.counters.good, receiver.counters.failed) == (0, 1)


@pytest.mark.parametrize(
    ("first", "second", "snr_db"),
    [("ldpc-3/4", "ldpc-3/4", -1), ("ldpc-8/9", "ldpc-2/3", -1.5), ("conv-1/2", "conv-1/2", -1.5)],
)
def test_two_attempts_decode_where_each_fails(rng, first, second, snr_db):
    sent, readers = [rng.bytes(700) for _ in range(4)], []
    for sequence, code in enumerate((first, second)):
        frame = frame_of(f"plain 4qam {code}", sent, b"note" * 3, sequence)
        readers.append(frame.reader())
        assert not readers[-1].read(noisy(rng, frame.encode(sent), snr_db))
        assert readers[-1].control == b"note" * 3
    assert readers[1].combine(readers[0]) and readers[1].packets() == sent


@pytest.mark.parametrize("code", ["ldpc-1/2", "conv-1/2"])
def test_feedback_tells_the_bits_that_were_sent(rng, code):
    sent = [rng.bytes(3000)]
    frame = frame_of(f"plain 4qam {code}", sent, b"note")
    bits, reader = frame.encode(sent), frame.reader()
    llrs = noisy(rng, bits, -2.6 if code == "ldpc-1/2" else -1.5)
    assert not reader.read(llrs)
    together = llrs + reader.feedback(len(bits))
    assert np.mean((together > 0) != bits) < 0.85 * np.mean((llrs > 0) != bits)
    assert reader.read(noisy(rng, bits, 5))
    assert np.array_equal(reader.feedback(len(bits)) > 0, bits)


@settings(max_examples=60)
@given(st.binary(max_size=2500), st.integers(1, 2500), st.sampled_from([0, 1, 0xFF]))
def test_forged_pointers_and_lengths_yield_no_packet(data, length, fill):
    frame = Version2(PayloadFormat(FORM, 1, Mode("plain", "bpsk", "none")), length, 0, 2)
    size, order = frame._bits, version2.interleaver(frame.payloads.bits_per_block)
    chosen = np.unpackbits(np.frombuffer(data.ljust(size // 8 + 1, bytes([fill])), np.uint8))
    chosen ^= np.unpackbits(np.frombuffer(version2.noise_bytes(frame.head, len(chosen) // 8), "B"))
    llrs = order.interleave(2.0 * chosen[:size].reshape(-1, order.length) - 1).ravel()
    reader = frame.reader()
    reader.read(llrs)
    assert not reader.packets()


@pytest.mark.parametrize("first", [0, 30])
def test_fuzz(first):
    counts = [packet_fuzz.run_case(seed, version=2) for seed in range(first, first + 30)]
    assert any(c.failed for c in counts) and any(c.unsupported for c in counts)


def test_every_name_survives_text_and_header():
    names = [
        *((scheme, "4qam", "ldpc-1/2") for scheme in VERSION_2.schemes),
        *(("dmim" if "ring" in name else "plain", name, "none") for name in VERSION_2.modulations),
        *(("smx", "bpsk", code) for code in VERSION_2.codes),
    ]
    for words, training in zip(names, itertools.cycle([None, 2, 128])):
        mode = Mode(*words, training=training)
        head = Version2.carrying(PayloadFormat(FORM, 4, mode), [5], 65535).head
        frame = Version2.parse(head, formats(FORM, lambda _: None))
        assert (frame.payloads.tx, frame.payloads.mode, frame.sequence) == (4, mode, 65535)
        assert Mode.parse(str(mode)) == mode


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda t: t.aggregate([]), "needs a payload"),
        (lambda t: t.aggregate(b"bytes"), "list of payloads"),
        (lambda t: t.aggregate([b"", "text"]), "must be bytes"),
        (lambda t: t.aggregate([bytes(4096)] * 16 + [b"1"]), "65536 bytes"),
        (lambda t: t.aggregate(itertools.repeat(b"")), "4096 payloads"),
        (lambda t: t.frame(bytes(65536)), "65535 bytes"),
        (lambda t: setattr(t, "mode", "smx 4qam ldpc-1/2 x3"), "needs 4 transmit antennas"),
        (lambda t: Mode.parse("sm 4qam ldpc-1/2 x2"), "smx and gsm"),
        (lambda t: Mode.parse("smx 4qam ldpc-1/2 t3"), "2, 4, 8"),
    ],
)
def test_bad_arguments_are_explained(make, words):
    transmitter = Transmitter(tx=2, mode="smx 4qam ldpc-1/2")
    with pytest.raises((TypeError, ValueError), match=words):
        make(transmitter)
    assert transmitter.sequence == 0


def test_the_lead_in_has_the_frames_level_and_leaves_the_frame_alone():
    transmitter = Transmitter(amplitude=0.5, lead_in=1000)
    transmitter.amplitude = 0.1
    samples = transmitter.frame(b"burst")
    assert samples.shape[1] == transmitter.frame_samples(5)
    assert np.array_equal(samples[:, 1000:], Transmitter(amplitude=0.1).frame(b"burst"))
    assert np.linalg.norm(samples[:, :1000]) / np.sqrt(1000) == pytest.approx(0.1, rel=0.05)
    (packet,) = Receiver(rx=2).process(samples)
    assert abs(packet.start - 1000) <= 4
