import pytest
from gnuradio.gfdm_im import _text


@pytest.mark.parametrize(
    ("text", "value"),
    [("1e6", 1e6), ("2.4G", 2.4e9), ("915 MHz", 915e6), ("−3 dB", -3), (".5", 0.5), (7, 7)],
)
def test_numbers(text, value):
    assert _text.number(text) == value


@pytest.mark.parametrize("text", ["", "nan", "1e999", "1,5", "2.4g", "1m", True])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match="not a number"):
        _text.number(text)


@pytest.mark.parametrize(
    ("text", "values"),
    [("-4:2:1", [-4, -2, 0]), ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]), ("3:-1:2,9", [3, 2, 9])],
)
def test_sweeps(text, values):
    assert _text.sweep(text) == values


@pytest.mark.parametrize("text", ["0:0:5", "5:1:0", "0:1e-9:1", "1:2:3:4"])
def test_endless_sweeps_are_refused(text):
    with pytest.raises(ValueError, match="step"):
        _text.sweep(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_yaml_as_people_save_it(encoding, tmp_path):
    (tmp_path / "a").write_bytes("snr:\xa010:2:30\r\ncp: 010\r\n".encode(encoding))
    assert _text.read_yaml(tmp_path / "a") == {"snr": "10:2:30", "cp": "010"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: !!bool m", "remove the YAML tag"),
        ("a: 1\na: 2", "line 2: 'a' is given twice"),
        ("a: " + "[" * 5000, "nests deeper"),
        ("a: &a [*a]", "Remove aliases"),
        ("- 1", "key: value"),
    ],
)
def test_bad_yaml_is_named(text, message, tmp_path):
    (tmp_path / "a").write_text(text)
    with pytest.raises(ValueError, match=message):
        _text.read_yaml(tmp_path / "a")
