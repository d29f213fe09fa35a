import functools
import itertools
import json

import numpy as np
import pytest
from gnuradio.gfdm_im import (
    BitInterleaver,
    Channel,
    Code,
    Detector,
    Scheme,
    Waveform,
    decode_iteratively,
)
from gnuradio.gfdm_im.coding.convolutional import CODES, TRUST
from gnuradio.gfdm_im.reference import code as reference
from gnuradio.gfdm_im.sim import LinkTrial

from support import gfdm_im_command, random_bits

every_code = pytest.mark.parametrize("code", [Code(name) for name in CODES], ids=list(CODES))


def bcjr(code, llrs):
    return code.extrinsic(llrs) / np.float32(TRUST)


@every_code
@pytest.mark.parametrize("count", [1, 2, 3, 9])
def test_extrinsic_llrs_are_those_of_listing_the_codewords(code, count, simd, rng):
    words = code.encode(list(itertools.product((0, 1), repeat=count)))
    llrs = 3 * rng.normal(size=(5, words.shape[1]))
    scores = (llrs @ words.T)[:, :, None]
    one, zero = (np.where(words == bit, scores, -np.inf).max(axis=1) for bit in (1, 0))
    expected = one - zero - llrs  # infinite for a bit that no message changes
    np.testing.assert_allclose(reference.extrinsic(llrs, CODES[code.name], count), expected)
    np.testing.assert_allclose(bcjr(code, llrs), expected.clip(-1e6, 1e6), atol=1e-4)


@functools.cache
def long_case(code, count):
    llrs = np.random.default_rng(count).normal(size=(2, code.coded_length(count)))
    return llrs, reference.extrinsic(llrs, CODES[code.name], count)


@every_code
@pytest.mark.parametrize("count", [27, 2044, 4200])
def test_extrinsic_llrs_match_the_reference_across_windows(code, count, simd):
    llrs, expected = long_case(code, count)
    np.testing.assert_allclose(bcjr(code, llrs), expected, atol=1e-4)


@every_code
def test_huge_llrs_do_not_blur_the_rest_and_nan_is_an_erasure(code, simd, rng):
    signs = 2.0 * code.encode(random_bits(rng, 2, 300)) - 1
    llrs = signs + rng.normal(size=signs.shape)
    llrs[:, ::7], llrs[:, 3::11] = 1e6 * signs[:, ::7], 0
    expected = reference.extrinsic(llrs, CODES[code.name], 300)
    llrs[:, ::7] = signs[:, ::7] * [[np.inf], [1e30]]
    llrs[:, 3::11] = np.nan
    np.testing.assert_allclose(bcjr(code, llrs), expected.clip(-1e6, 1e6), 1e-6, 1e-4)
    assert not bcjr(code, np.full_like(llrs, np.nan)).any()
    assert np.isfinite(bcjr(code, rng.choice([-np.inf, np.inf], llrs.shape))).all()


def coded_link(rng, name, code, snr_db, frames, blocks=1):
    """Messages, and the arguments of decode_iteratively."""
    w, scheme = Waveform(64, 5, rolloff=0.5), Scheme(name, 4)
    interleaver = BitInterleaver(blocks * scheme.bits_per_block(w))
    messages = random_bits(rng, frames, code.message_length(interleaver.length))
    sent = random_bits(rng, frames, interleaver.length)
    sent[:, : code.coded_length(messages.shape[1])] = code.encode(messages)
    bits = interleaver.interleave(sent).reshape(frames * blocks, scheme.bits_per_block(w))
    channel = Channel("epa-taps", 4, 4, snr_db, seed=1)
    y, taps = channel.apply(w.modulate(scheme.map(bits, w)))
    detector = Detector(w, scheme)
    detector.set_channel(taps, channel.noise_var)
    return messages, (y, detector, interleaver, code)


@pytest.mark.parametrize(
    ("name", "code", "snr_db", "blocks"),
    [("qsm", "conv-1/3", 2, 1), ("sfim", "conv-1/3", -4, 1), ("qsfdmim", "conv-3/4", 5, 2)],
)
def test_iterating_removes_most_errors(name, code, snr_db, blocks, rng):
    messages, link = coded_link(rng, name, Code(code), snr_db, 100, blocks)
    once, twice, often = (np.sum(decode_iteratively(*link, n) != messages) for n in (1, 2, 4))
    assert once > 200
    assert often <= twice < once / 2
    assert often < once / 4


@pytest.mark.parametrize("exact", [False, True])
def test_one_iteration_is_plain_soft_decoding(exact, rng):
    _, (y, detector, interleaver, code) = coded_link(rng, "qsm", Code(), 2, 4)
    expected = code.decode(interleaver.deinterleave(detector.llrs(y, exact)))
    assert np.array_equal(decode_iteratively(y, detector, interleaver, code, 1, exact), expected)


@pytest.mark.parametrize("blocks", [1, 3])
def test_shapes_are_kept_and_no_noise_does_no_harm(blocks, rng):
    messages, (y, detector, *rest) = coded_link(rng, "sfim", Code("conv-1/3"), None, 4, blocks)
    decoded = decode_iteratively(y.reshape(2, -1, *y.shape[1:]), detector, *rest)
    assert np.array_equal(decoded, messages.reshape(2, 2, -1))
    assert decode_iteratively(y[:0], detector, *rest).shape == (0, messages.shape[1])


def test_bad_input_is_refused(rng):
    _, (y, detector, interleaver, code) = coded_link(rng, "qsm", Code(), 10, 3)
    for arguments, message in [
        ((detector, interleaver, code, 0), "iterations must be from 1 to 64"),
        ((detector, code, interleaver), "must be a BitInterleaver"),
        ((detector, BitInterleaver(1000), code), "whole blocks of 1920 bits"),
        ((detector, BitInterleaver(2 * 1920), code), "takes 2 blocks, but samples has 3"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            decode_iteratively(y, *arguments)
    for settings in ({}, {"code": "conv-1/2", "decoding": "hard"}):
        with pytest.raises(ValueError, match="need a code and soft decoding"):
            LinkTrial(iterations=2, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": Scheme("dmim"), "stc": True, "frame_blocks": 2},
        {"scheme": Scheme("plain", modulation="16qam"), "detector": "subcarrier-mmse"},
        {"scheme": Scheme("qsm", 2), "detector": "zf-sdd", "bit_interleaver": False},
    ],
)
def test_every_kind_of_trial_iterates(settings):
    once = LinkTrial(code="conv-2/3", **settings)
    thrice = once.replace(iterations=3)
    assert once != thrice == thrice.replace()
    before, after = (trial.run(3, [0], 20) for trial in (once, thrice))
    assert np.array_equal(before["symbol"][0], after["symbol"][0])
    assert not np.array_equal(before["bit"][0], after["bit"][0])
    assert not thrice.run(60, [0], 20)["bit"][0].any()


def test_ber_takes_iterations():
    link = "ber --scheme qsm --tx 4 --code conv-1/3 --snr 2.5 --max-blocks 100 --jobs 1 --json"
    once, thrice = (
        json.loads(gfdm_im_command(*link.split(), "--iterations", n, check=True).stdout)
        for n in (1, 3)
    )
    assert thrice["config"] == once["config"] | {"iterations": 3}
    assert thrice["points"][0]["ber"] < once["points"][0]["ber"] / 4
