"""What is promised for ever: the frame format and a mode's text."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from gnuradio.gfdm_im import Mode, Receiver, Transmitter, Waveform
from gnuradio.gfdm_im.link.frame import Format
from gnuradio.gfdm_im.link.payload import PayloadFormat, formats
from gnuradio.gfdm_im.link.versions import VERSIONS, version_of
from packet_soak import all_modes


def test_a_recording_of_version_1_decodes(simd):
    parts = np.fromfile(Path(__file__).parent / "data" / "version-1.sc16", "<i2")
    receiver = Receiver(Waveform(128, 5, "rc_fd", 0.1, 32, guard=11, null_dc=True))
    packets = receiver.process(parts.astype(np.float32).view(np.complex64) / 32767)
    sent = [
        (1, "im 4qam conv-1/2", 1),
        (2, "qsm 16qam conv-3/4", 1),
        (2, "plain bpsk conv-1/3 stc", 3),
        (4, "sfim 8qam conv-2/3 8:3", 1),
        (8, "ssk 4qam conv-1/2", 1),
        (1, "dmim 4qam-ring none", 1),
    ]
    assert [(p.tx, str(p.mode), p.payload) for p in packets] == [
        (tx, mode, f"{mode} on {tx}; ".encode() * repeats) for tx, mode, repeats in sent
    ]
    assert [p.sequence for p in packets] == list(range(70000, 70006))
    assert receiver.waveform == Receiver().waveform


RECORDED_IN_VERSION_2 = [
    (1, "plain 256qam ldpc-8/9", (3000, 0, 1200)),
    (1, "mmim 8psk ldpc-1/2 t2", (100, 200)),
    (2, "plain 32qam ldpc-1/5 stc", (500,)),
    (2, "smx 4qam ldpc-3/4 x2", (64,) * 20),
    (4, "gsm 16qam conv-2/3 t4", (700, 1)),
]


def test_a_recording_of_version_2_decodes(simd):
    parts = np.fromfile(Path(__file__).parent / "data" / "version-2.sc16", "<i2")
    samples = (parts.astype(np.float32).view(np.complex64) / 32767).reshape(-1, 2).T
    assert [
        (p.sequence, p.tx, str(p.mode), p.payload) for p in Receiver(rx=2).process(samples)
    ] == [
        (sequence, tx, mode, (mode.encode() * size)[:size])
        for sequence, (tx, mode, sizes) in enumerate(RECORDED_IN_VERSION_2, 65000)
        for size in sizes
    ]


def test_every_mode_survives_text_and_header():
    form = Format(None)
    for mode in [*all_modes(2), Mode("qsfim", group_size=16, group_active=15)]:
        assert Mode.parse(str(mode)) == mode
        head = VERSIONS[1].carrying(PayloadFormat(form, 8, mode), [5], 9).head
        frame = version_of(head).parse(head, formats(form, lambda _: None))
        assert (frame.payloads.tx, frame.payloads.mode, frame.sequence) == (8, mode, 9)


def test_modes_that_send_the_same_are_equal():
    assert Mode.parse(" TR-STC  QPSK ") == Mode("plain", stc=True, group_size=8)
    assert Mode("ssk", "64qam", None) == pickle.loads(pickle.dumps(Mode("ssk", code="none")))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Mode("qsm", "bpsk"), "ambiguous"),
        (lambda: Mode("sm", stc=True), "plain, im or dmim"),
        (lambda: Mode("sm", [1, -1]), "name a modulation"),
        (lambda: Mode("im", group_size=17), "2 to 16"),
        (lambda: Mode(code="ldpc"), "conv-1/2"),
        (lambda: Mode.parse(""), "no mode"),
        (lambda: Transmitter(tx=3), "1, 2, 4 or 8"),
        (lambda: Transmitter(tx=1, mode="tr-stc"), "two transmit antennas"),
        (lambda: Transmitter(amplitude=0), "amplitude"),
        (lambda: Transmitter(Waveform(cp=5000)), "cp of at most 4096"),
        (lambda: Transmitter(Waveform(active=[1, 2]), mode="im"), "smaller group_size"),
        (lambda: Transmitter().frame(bytes(4097)), "4096 bytes"),
        (lambda: Transmitter().frame("text"), "must be bytes"),
        (lambda: Transmitter().frame(5), "must be bytes"),
        (lambda: Transmitter().frame(np.arange(4)), "uint8"),
        (lambda: Transmitter(Waveform(active=[1]), 1, "plain bpsk").frame(bytes(4096)), "shorter"),
        (lambda: Receiver("default"), "Waveform"),
        (lambda: Receiver(threads=0), "threads"),
        (lambda: Receiver(detector="best"), "ml-sic"),
        (lambda: Receiver(rx=2).process(np.zeros((100, 2))), r"\[2, n\], not \[100, 2\]"),
        (lambda: Receiver(rx=2).process([np.zeros(3), np.zeros(4)]), r"\[2, n\]"),
        (lambda: Receiver().process(b"samples"), "numbers"),
    ],
)
def test_bad_arguments_are_explained(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()


def test_a_refused_mode_or_payload_changes_nothing():
    transmitter = Transmitter(tx=1)
    with pytest.raises(ValueError, match="TR-STC"):
        transmitter.mode = "tr-stc"
    with pytest.raises(ValueError, match="4096"):
        transmitter.frame(bytes(5000))
    assert (transmitter.mode, transmitter.sequence) == (Mode("plain"), 0)


@pytest.mark.parametrize("mode", ["plain 64qam", "im", "qsm", "qsfdmim", "tr-stc"])
def test_the_default_amplitude_does_not_clip_even_zeros(mode):
    transmitter = Transmitter(mode=mode)
    samples = np.hstack([transmitter.frame(bytes(n)) for n in [0, 1, *[1500] * 20]])
    assert np.sqrt(np.mean(np.abs(samples) ** 2, axis=1).sum()) == pytest.approx(0.2, rel=0.02)
    assert transmitter.clipped == 0


def test_clipped_samples_are_counted(simd):
    quiet, loud = Transmitter(amplitude=0.1), Transmitter(amplitude=0.9)
    parts = 9 * quiet.frame(bytes(500)).view(np.float32)
    assert np.allclose(loud.frame(bytes(500)).view(np.float32), parts.clip(-1, 1), atol=1e-5)
    assert loud.clipped == np.sum(np.abs(parts).reshape(-1, 2).max(axis=1) > 1) > 0


def test_padding_is_silence():
    padded = Transmitter().frame(b"burst", padding=70)
    assert np.array_equal(padded, np.pad(Transmitter().frame(b"burst"), ((0, 0), (0, 70))))


def test_the_guard_bands_stay_quiet(rng):
    frame = Transmitter(tx=1).frame(rng.bytes(4096))[0]
    power, subcarrier = np.abs(np.fft.fft(frame)) ** 2, np.abs(np.fft.fftfreq(len(frame), 1 / 128))
    assert power[subcarrier > 56].mean() < power[subcarrier < 50].mean() / 100
    assert power[subcarrier < 0.2].mean() < power[subcarrier < 50].mean() / 5
