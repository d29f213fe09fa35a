"""A user's code behind Code."""

import pickle

import numpy as np
import pytest
from gnuradio.gfdm_im import (
    BitInterleaver,
    Code,
    Detector,
    Scheme,
    Waveform,
    decode_iteratively,
    plugins,
)


class Thrice:
    rate = 1 / 3

    def coded_length(self, k):
        return 3 * k

    def encode(self, bits):
        return np.repeat(bits, 3, axis=-1)

    def decode(self, llrs):
        return llrs.reshape(len(llrs), -1, 3).sum(axis=-1) > 0


class WithExtrinsic(Thrice):
    def extrinsic(self, llrs):
        return np.repeat(llrs.reshape(len(llrs), -1, 3).sum(axis=-1), 3, axis=-1) - llrs


def changed(**members):
    return type("Changed", (WithExtrinsic,), members)


@pytest.mark.parametrize("part", [Thrice, Thrice(), Code(Thrice)])
def test_the_four_members_are_enough(part, rng):
    code, bits = Code(part), rng.integers(0, 2, (2, 3, 10), np.uint8)
    received = code.encode(bits)
    received[..., ::3] ^= 1
    assert np.array_equal(code.decode_hard(received), bits)
    assert (code.name, code.message_length(32), code.has_extrinsic) == ("Thrice", 10, False)


def test_a_registered_name_and_a_class_pickle_compare_and_hash(monkeypatch):
    monkeypatch.setitem(plugins._parts, "code", dict(plugins._parts["code"]))
    plugins.register("code", "thrice")(Thrice)
    for code in Code("Thrice"), Code(Thrice):
        assert code.part is Thrice
        assert {pickle.loads(pickle.dumps(code)), code} == {code}
    assert Code(changed(rate=0.3)) != Code(changed(rate=0.2))


def whole_blocks_only(_, k):
    if k % 4:
        raise ValueError("not whole blocks")
    return k // 4 * 7


@pytest.mark.parametrize(
    "length", [whole_blocks_only, lambda _, k: k // 4 * 7, lambda _, k: -(-k // 4) * 7]
)
def test_a_block_code_gets_whole_blocks(length):
    code = Code(changed(rate=4 / 7, coded_length=length))
    assert [code.message_length(n) for n in range(7, 700)] == [n // 7 * 4 for n in range(7, 700)]


@pytest.mark.parametrize(
    ("method", "body", "rule"),
    [
        ("encode", lambda _, x: x, r"must have shape \[1, 18\], not \[1, 6\]"),
        ("decode", lambda _, x: x[:, ::3], "must be integers 0 and 1"),
        ("decode", lambda _, x: 1 / 0, "ZeroDivisionError"),
        ("extrinsic", lambda _, x: x * np.nan, "must not hold NaN"),
    ],
)
def test_a_broken_rule_is_named_with_the_code(method, body, rule):
    with pytest.raises(ValueError, match=f"code 'Changed' failed in {method}.*{rule}"):
        getattr(Code(changed(**{method: body})), method)(np.ones(6, int))


def test_what_is_no_code_is_refused():
    with pytest.raises(TypeError, match="lacks rate, coded_length, encode, decode"):
        Code(3)
    with pytest.raises(ValueError, match="'Changed' failed in rate"):
        Code(changed(rate=2))


def test_iteration_takes_any_code_with_extrinsic_and_says_so_otherwise(rng):
    waveform, scheme = Waveform(), Scheme("sm", tx=2)
    detector = Detector(waveform, scheme)
    detector.set_channel(np.eye(2)[None, :, :, None], 0.1)
    interleaver = BitInterleaver(scheme.bits_per_block(waveform))
    bits = rng.integers(0, 2, (2, interleaver.length // 3), np.uint8)
    y = waveform.modulate(scheme.map(interleaver.interleave(Code(Thrice).encode(bits)), waveform))
    assert np.array_equal(decode_iteratively(y, detector, interleaver, WithExtrinsic), bits)
    assert np.array_equal(decode_iteratively(y, detector, interleaver, Thrice, 1), bits)
    with pytest.raises(ValueError, match="'Thrice' has no method extrinsic"):
        decode_iteratively(y, detector, interleaver, Thrice)
