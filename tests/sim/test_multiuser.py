"""Quick versions of the figures in docs/multiuser.md."""

from functools import cache

import numpy as np
import pytest
from gnuradio.gfdm_im import Uplink, UplinkChannel
from gnuradio.gfdm_im.sim import MultiuserTrial, Stop, ser_approximation, simulate
from scipy.integrate import quad
from scipy.special import erfc
from scipy.stats import gamma

ONE, TWO = "one_antenna", "two_antennas"


@cache
def curve(snr_db, draws=480, **options):
    return simulate(MultiuserTrial(**options), snr_db, Stop(0, draws, draws), jobs=1)


def loss(counter, snr_db, **options):
    """In dB at SER 1e-2, against the fixed allocation with perfect knowledge."""
    measured, usual = curve(snr_db, **options), curve("20,24,28,32")
    return measured.snr_at(1e-2, counter).value - usual.snr_at(1e-2, counter).value


@pytest.mark.parametrize(("antennas", "rx"), [(1, 1), (2, 1), (2, 2)])
def test_the_approximation_is_the_union_bound_averaged_over_fading(antennas, rx):
    up = Uplink(rx=rx)
    snr = 10**1.5 / up.waveform.noise_enhancement / antennas
    bound, _ = quad(
        lambda g: 1.5 * erfc(np.sqrt(g * snr / 10)) * gamma.pdf(g, antennas * rx), 0, 50
    )
    assert ser_approximation(up, 15, antennas) == pytest.approx(bound, 1e-6)


def test_diversity_is_one_and_two_and_close_to_the_approximation():
    measured = curve((24, 34), 4000)
    for antennas, counter in ((1, ONE), (2, TWO)):
        rates = measured.rates(counter)
        assert np.log10(rates[0] / rates[1]) == pytest.approx(antennas, abs=0.25)
        for snr_db, rate in zip((24, 34), rates, strict=True):
            assert rate == pytest.approx(ser_approximation(Uplink(), snr_db, antennas), 0.3)


@pytest.mark.parametrize("csi", ["perfect", "ls", "mmse"])
def test_there_is_no_error_floor(csi):
    point = curve(90, 320, csi=csi).points[0]
    assert point[ONE].errors == point[TWO].errors == 0


@pytest.mark.parametrize("counter", [ONE, TWO])
def test_least_squares_loses_about_2_db_and_mmse_less_than_1(counter):
    assert 1.4 < loss(counter, "22,26,30,34", csi="ls") < 2.4
    assert 0 < loss(counter, "20,24,28,32", csi="mmse") < 1


@pytest.mark.parametrize(
    ("scheduler", "one", "two"), [("random", 7.4, 3.8), ("gain", 3.1, 4.7)]
)  # from a semi-analytic model
def test_scheduling_gains(scheduler, one, two):
    gains = [-loss(counter, "16,20,24,28", scheduler=scheduler) for counter in (ONE, TWO)]
    assert gains == pytest.approx([one, two], abs=1)


def test_gfdm_is_ahead_of_ofdm_by_what_its_prefix_saves():
    trial = MultiuserTrial(UplinkChannel(Uplink(antennas=[2] * 8)))
    needed = [
        each.esn0_db(simulate(each, "21,24", Stop(0, 960, 960), jobs=1).snr_at(1e-2).value)
        for each in (trial, trial.as_ofdm())
    ]
    assert needed[1] - needed[0] == pytest.approx(0.25, abs=0.15)


def test_a_scheduler_cannot_be_given_an_allocation():
    with pytest.raises(ValueError, match="makes its own allocation"):
        MultiuserTrial(UplinkChannel(Uplink(allocation=range(8))), "gain")
