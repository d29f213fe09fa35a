import json

import pytest
from gnuradio.gfdm_im.bench.timing import compare

from support import gfdm_im_command


def test_every_row_has_its_ratio():
    groups = ["modem", "schemes", "pulses", "linear", "viterbi", "ldpc", "stages", "scaling"]
    done = gfdm_im_command("bench", *groups, "--rounds", 1, "--json")
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)["rows"]
    assert {row["group"] for row in rows} == set(groups)
    for row in rows:
        assert row["ratio"] == pytest.approx(row["value"] / row["baseline_value"])


def test_table_and_unknown_group():
    assert "640-point FFT" in gfdm_im_command("bench", "modem", "--simd", "portable").stdout
    assert "Did you mean 'modem'" in gfdm_im_command("bench", "modme").stderr


def test_a_target_is_met_or_missed():
    assert compare("work", 6, "µs", "baseline", 2, at_most=3).met is True
    assert compare("work", 6, "µs", "baseline", 2, at_least=4).met is False
    assert compare("work", 6, "µs", "baseline", 2).met is None
