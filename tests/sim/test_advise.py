import json

import pytest
from gnuradio.gfdm_im import cli, sim
from gnuradio.gfdm_im.sim.advice import Candidate
from gnuradio.gfdm_im.sim.curves import Estimate

QUICK = ["advise", "--subcarriers=16", "--target=1e-2", "--scheme=ssk,qsm,sfim"]


def test_weights_decide_the_order_and_a_missed_target_is_not_ranked():
    frugal = Candidate("frugal", Estimate(5, 4, 6), 1, 1e-4)
    fast = Candidate("fast", Estimate(15, 14, 16), 4, 1e-4)
    cheap = Candidate("cheap", Estimate(40, 39, 41), 1, 1e-6)
    links = [Candidate("deaf", None, 9, 1e-9), frugal, fast, cheap]
    for criterion, best in {"power": frugal, "rate": fast, "computation": cheap}.items():
        assert sim.rank(links, {criterion: 1})[0] == (1, best)
    assert [each for _, each in sim.rank(links, {"power": 9, "rate": 1})] == [frugal, fast, cheap]


def test_the_ranking_comes_from_measurements(capsys):
    assert cli.main([*QUICK, "--prefer=power", "--json"]) == 0
    advice = json.loads(capsys.readouterr().out)
    snrs = [entry["snr_db"] for entry in advice["ranking"]]
    assert len(snrs) == 9 and snrs == sorted(snrs)
    assert advice["best"]["power"] == "sfim 4qam, ml-sic" and advice["best"]["rate"][:3] == "qsm"
    alone = sim.ber("0:1:20", scheme="sfim", subcarriers=16, floor=5e-3).snr_at(1e-2)
    assert snrs[0] == pytest.approx(alone.value, abs=0.7)


def test_what_is_left_out_is_named_with_the_reason(capsys):
    assert cli.main([*QUICK, "--tx=4", "--rx=2", "--min-rate=1.5", "--snr=0:3:18"]) == 0
    out = capsys.readouterr().out
    assert "qsm 4qam zf-sdd" in out and "as many receive antennas" in out
    assert "did not cross 0.01 from 0 to 18 dB" in out and "below 1.5 bit/s/Hz" in out
