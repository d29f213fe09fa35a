"""Experiment files as people save, type and break them."""

import dataclasses
import os
from pathlib import Path

import pytest
import yaml
from gnuradio.gfdm_im import sim
from gnuradio.gfdm_im.sim.kinds import KINDS
from hypothesis import given, settings
from hypothesis import strategies as st

SAMPLE = Path(__file__).with_name("data") / "version-1.yaml"
TEXT = SAMPLE.read_text(encoding="utf-8")
FUZZ = settings(max_examples=int(os.getenv("GFDM_IM_FUZZ", "150")))


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("experiment") / "mine.yaml"

    def load(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return dataclasses.replace(sim.Experiment.load(path), path=SAMPLE)

    return load


def test_format_1_is_read():
    zf, ml = sim.Experiment.load(SAMPLE).traces
    assert (zf.config.detector, zf.config.refine, ml.config.refine) == ("zf-sdd", True, False)
    assert ml.sweep.snr_db == tuple(range(-4, 41, 4)) and ml.sweep.stop.max_draws == 200
    assert (ml.config.waveform.rolloff, ml.config.fading.sample_rate) == (0.5, 1.92e6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_saved_another_way(load, encoding, line_end):
    assert load(TEXT.replace("\n", line_end).encode(encoding)) == load(TEXT)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("4qam", "QPSK"),
        ("4qam", "4-QAM"),
        ("scheme: qsm", "Scheme: QSM"),
        ("max_blocks: 200", "max-blocks: 2e2"),
        ("1920000", "1.92M"),
        ("1920000", "1.92 MHz"),
        ("1920000", "1.92e6"),
        ("0.01", "1e-2"),
        ("subcarriers: 16", "subcarriers: '016'"),
        ("-4:4:40", "−4:4:40 dB"),
        ("-4:4:40", "[-4, 0, 4:4:40]"),
        ("refine: false", "refine: No"),
        ("zf-sdd", "ZF_SDD"),
        ("of: ML", "of: ml"),
        ("format_version: 1\n", ""),
    ],
)
def test_typed_another_way(load, clean, typed):
    assert clean in TEXT and load(TEXT.replace(clean, typed)) == load(TEXT)


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("rolloff", "roloff", "unknown key 'roloff'. Did you mean 'rolloff'"),
        ("refine", "refin", "curve 'ML': unknown key 'refin'. Did you mean 'refine'"),
        ("paper:", "papr:", "claim 1: unknown key 'papr'. Did you mean 'paper'"),
        ("over: ZF", "over: ZFF", "unknown curve 'ZFF'"),
        ("rolloff: 0.5", "rolloff: 0,5", "rolloff: '0,5' is not a number"),
        ("rolloff: 0.5", "rolloff:", "rolloff: the value is missing"),
        ("rolloff: 0.5", "rolloff: 0.5\nRoll-off: 0.1", "given twice"),
        ("subcarriers: 16", "subcarriers: 1e9", "subcarriers must be from 1"),
        ("-4:4:40", "40:4:-4", "never reaches its stop"),
        ("snr: -4:4:40", "", "snr is missing"),
        ("refine: false", "ebn0: 3", "one axis"),
        ("refine: false", "counter: index", "unknown counter 'index'"),
        ("format_version: 1", "format_version: 2\nnew: 1", "format_version 2"),
        ("  ZF: {", "\tZF: {", "line 14"),
    ],
)
def test_a_slip_is_named(load, clean, typed, message):
    with pytest.raises(ValueError, match=r"mine\.yaml") as error:
        load(TEXT.replace(clean, typed))
    assert message in str(error.value)


def test_own_taps_and_points(load):
    text = "snr: 0\nscheme: plain\nchannel: [1, 0.5-0.5j]\nmodulation: [1, -1j]\nactive: 1:8"
    trial = load(text).traces[0].config
    assert trial.fading.profile.tolist() == [1, 0.5 - 0.5j] and trial.frame_bits == 8 * 5


def reads_or_refuses(load, content):
    try:
        assert load(content).traces
    except ValueError as error:
        assert "mine.yaml" in str(error) and "\n" not in str(error)


PIECES = [b"", *b"[ ] { } : , - ? # &a *a << !!set !!binary !!bool | ' 1e999 nan ~ \0 \xff".split()]


@FUZZ
@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 9), st.sampled_from(PIECES)), max_size=4)
)
def test_fuzzed_bytes(load, edits):
    data = TEXT.encode()
    for start, length, piece in edits:
        data = data[:start] + piece + data[start + length :]
    reads_or_refuses(load, data)


NUMBERS = ["0", "1", "2", "3", "-1", "0.5", "1e-300", "1e300", "1j", "0:3"]
NAMES = ["sfdmim", "ssk", "plain", "ml", "ml-sic", "awgn", "rrc", "conv-3/4", "gain", "ls"]
WORDS = st.sampled_from(NUMBERS + NAMES)
VALUES = st.recursive(
    WORDS | st.none() | st.booleans() | st.text(max_size=4) | st.binary(max_size=2),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=6,
)
STYLE_KEYS = ["title", "colour", "line", "shift_db", "curves", "claims"]
RUN_KEYS = ["target", "seed", "counter", "snr", "precision", "min_blocks"]


@FUZZ
@given(st.data(), st.sampled_from(list(KINDS)))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fuzzed_values(load, data, kind):
    keys = st.sampled_from(KINDS[kind].keys + STYLE_KEYS + RUN_KEYS)
    content = {"kind": kind} | ({"snr": 0} if KINDS[kind].axes else {})
    reads_or_refuses(
        load, yaml.safe_dump(content | data.draw(st.dictionaries(keys, VALUES, max_size=3)))
    )
