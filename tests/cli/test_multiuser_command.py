import json

import pytest
from gnuradio.gfdm_im.cli import main


def run(capsys, flags, *more):
    status = main(["multiuser", "--max-blocks", "32", *flags.split(), *map(str, more)])
    return status, *capsys.readouterr()


def test_json_defaults_to_the_papers_tables(capsys):
    result = json.loads(run(capsys, "--snr 10,30 --scheduler gain --csi ls --json")[1])
    low, high = result["points"]
    assert (low["snr_db"], high["snr_db"]) == (10, 30)
    assert high["ser_two_antennas"] < high["ser_one_antenna"] < low["ser_one_antenna"]
    assert low["symbols_one_antenna"] == 32 * 3 * 2 * 15 * 7
    channel = result["config"]["channel"]
    assert channel["offsets"] == list(range(-3, 4))
    assert channel["uplink"]["antennas"] == [1, 1, 1, 2, 2, 2, 2, 2]
    paper = {"subcarriers": 128, "subsymbols": 7, "rolloff": 0.25, "cp": 9, "cs": 3}
    assert channel["uplink"]["waveform"].items() >= paper.items()


def test_a_kind_of_user_that_is_absent_has_no_rate(capsys):
    point = json.loads(run(capsys, "--snr 10 --users 4 --antennas 2 --json")[1])["points"][0]
    assert point["ser_one_antenna"] is None
    assert point["symbols_two_antennas"] == 32 * 4 * 2 * 31 * 7


def test_table_and_plot_with_the_baseline(capsys, tmp_path):
    status, out, _ = run(capsys, "--snr 10,20 --ofdm --plot", tmp_path / "ser.png")
    assert status == 0
    assert "noise enhancement 1.020" in out
    assert "STC-OFDM" in out
    assert (tmp_path / "ser.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--antennas 1,2 --allocation 1,1", "allocations overlap"),
        ("--users 9 --subchannels 8", "more users (9) than subchannels (8)"),
        ("--users 3 --antennas 1,2", "lists 2 users"),
        ("--scheme sm", "plain, im or dmim"),
        ("--scheduler best", "unknown scheduler"),
    ],
)
def test_bad_input_gets_one_line(capsys, flags, message):
    status, out, err = run(capsys, flags)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_a_long_offset_gets_one_warning(capsys):
    with pytest.warns(UserWarning, match="longer than the prefix") as caught:
        assert run(capsys, "--snr 20 --offsets 0:8")[0] == 0
    assert sum("the prefix" in str(warning.message) for warning in caught) == 1
