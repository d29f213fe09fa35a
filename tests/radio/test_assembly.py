import hashlib
from pathlib import Path

import pytest
from gnuradio.gfdm_im.radio.assembly import Incoming, Ranges
from gnuradio.gfdm_im.radio.transfer import END, FILE, STREAM, Piece
from hypothesis import given
from hypothesis import strategies as st

CHECK = hashlib.sha256(b"abcdef").digest()[:8]


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 8))))
def test_ranges_act_as_a_set(pieces):
    ranges, expected = Ranges(), set()
    for start, length in pieces:
        ranges.add(start, start + length)
        expected |= set(range(start, start + length))
    assert ranges.edges == sorted(set(ranges.edges))
    assert {i for hole in ranges.holes(25) for i in range(*hole)} == set(range(25)) - expected


def test_version_1_stays_readable(cli):
    with Incoming("out") as incoming:
        incoming.add(bytes.fromhex("47460100 bef57ec7f53a6d40" + "00" * 15 + "06") + b"abcdef")
    assert Path("out").read_bytes() == b"abcdef"


@pytest.mark.parametrize("output", ["out", "-"])
def test_pieces_come_in_any_order_among_strangers(cli, capfd, output):
    with Incoming(output) as incoming:
        for offset, part in [(4, b"ef"), (0, b"a"), (4, b"ef"), (2, b"cde"), (0, b"ab")]:
            incoming.add(Piece(FILE, CHECK, offset, 6, part).pack())
            incoming.add(Piece(FILE, bytes(8), 0, 6, b"XXXXXX").pack())
            incoming.add(Piece(FILE, CHECK, 1 << 50, 6, b"X").pack())
            incoming.add(b"GF")
    assert incoming.is_whole and incoming.foreign == 15
    assert (capfd.readouterr().out if output == "-" else Path("out").read_text()) == "abcdef"


@pytest.mark.parametrize(
    ("pieces", "words"),
    [
        ([(FILE, CHECK, 0, 6, b"abcdeX")], "fails its SHA-256"),
        ([(STREAM, CHECK, 0, 0, b"abcdef")], "any from 6 on"),
        ([(STREAM, CHECK, 2, 0, b"cd"), (END, CHECK, 0, 6, CHECK)], "bytes 0-1, 4-5"),
        ([(FILE, CHECK, 2 * i, 99, b"x") for i in range(30)], "10 more ranges"),
    ],
)
def test_a_damaged_file_never_takes_the_name(cli, pieces, words):
    Path("out").write_text("older")
    with Incoming("out") as incoming:
        for piece in pieces:
            incoming.add(Piece(*piece).pack())
    assert not incoming.is_whole and words in incoming.problem()
    assert Path("out").read_text() == "older" and Path("out.part").exists()
