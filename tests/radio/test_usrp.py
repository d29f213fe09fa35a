from pathlib import Path

import numpy as np
import pytest
from gnuradio import uhd

import usrp_standin

TUNED = ("--frequency", "2.45G")


@pytest.fixture
def bench(monkeypatch):
    return usrp_standin.install(monkeypatch)


def test_the_stand_in_knows_the_installed_signatures():
    usrp_standin.check_call(uhd.usrp_sink, "set_gain", (3.0, 1))
    for name, arguments in [
        ("set_gain", ("3", 1)),
        ("set_time_now", (0.0,)),
        ("set_samp_rate", ()),
    ]:
        with pytest.raises(AssertionError):
            usrp_standin.check_call(uhd.usrp_sink, name, arguments)


@pytest.mark.filterwarnings("ignore:.*late bursts")  # on a busy machine
@pytest.mark.parametrize("radio", ["uhd:type=b200", "soapy:driver=lime"])
@pytest.mark.parametrize("timing", ["--burst", "--no-burst"])
def test_a_file_crosses_two_radios(cli, data, bench, radio, timing):
    tuned = (*TUNED, "--bandwidth", "2M", "--antenna", "TX/RX", "--clock-source", "internal")
    assert cli("tx", "--input", "in", "--sink", radio, *tuned, timing).status == 0
    (device,) = bench.devices  # one sink for all antennas
    assert device.arguments[0] == radio.partition(":")[2]
    assert not device.faults and not device.block.left
    times = [when for when, _ in device.block.air if when is not None]
    assert len(times) == (8 if timing == "--burst" and "uhd" in radio else 0)
    assert device.now() > device.block.busy_until  # tx stays until the last burst is out
    bench.runs.append(device.block.sent())
    assert cli("rx", "--source", radio, "--output", "out", *tuned).status == 0
    assert Path("out").read_bytes() == data and not bench.devices[1].faults


def test_every_setting_reaches_the_usrp(cli, data, samples, bench):
    bench.runs.append(samples)
    bench.hardware = {"boards": 2}
    flags = "--gain 10,20 --antenna rx2 --channels 2,0 --lo-offset 3M --sample-rate 3.84M"
    flags += " --clock-source external --time-source external --subdev A:0"
    assert cli("rx", "--source", "uhd:", "--output", "out", *TUNED, *flags.split()).status == 0
    (device,) = bench.devices
    assert (device.arguments[1].channels, device.arguments[1].cpu_format) == ([2, 0], "fc32")
    assert device.given("set_gain") == [(10, 0), (20, 1)]
    assert device.given("set_antenna") == [("RX2", 0), ("RX2", 1)]
    assert device.given("set_samp_rate") == [(3.84e6,)]
    assert device.given("set_subdev_spec") == [("A:0", 0), ("A:0", 1)]
    for name in ("set_clock_source", "set_time_source"):
        assert device.given(name) == [("external", 0), ("external", 1)]
    tuned = [
        (request.target_freq, request.rf_freq) for request, _ in device.given("set_center_freq")
    ]
    assert tuned == [(2.45e9, 2.453e9)] * 2
    assert len(device.given("set_time_unknown_pps")) == 1 and not device.given("set_time_now")


@pytest.mark.parametrize(
    ("flags", "hardware", "words"),
    [
        ("", {}, "--frequency"),
        ("--frequency 2.45", {}, "chose 70000000"),
        ("--frequency 1G --sample-rate 2M", {}, "chose 2048000"),
        ("--frequency 1G --gain 90", {}, "0 to 76"),
        ("--frequency 1G --gain 1,2,3", {}, "3 values"),
        ("--frequency 1G --channels 0,0", {}, "different"),
        ("--frequency 1G --antenna J1", {}, "TX/RX, RX2"),
        ("--frequency 1G", {"boards": 2}, "PPS"),
        ("--frequency 1G --clock-source external", {"locks": False}, "does not lock"),
    ],
)
def test_what_the_radio_cannot_do_is_refused(cli, data, bench, flags, hardware, words):
    bench.hardware = hardware
    result = cli("tx", "--input", "in", "--sink", "uhd:", *flags.split())
    assert result.status == 1 and words in result.err
    assert not any(device.block.air for device in bench.devices)


def test_a_missing_radio_takes_one_line(cli, data, monkeypatch):
    def absent(*_):
        raise RuntimeError(
            "LookupError: KeyError: No devices found for ----->\nEmpty Device Address"
        )

    monkeypatch.setattr(uhd, "usrp_source", absent)
    result = cli("rx", "--source", "uhd:", *TUNED)
    assert result.status == 1 and "No devices found" in result.err


def test_an_overflow_costs_one_frame(cli, data, samples, bench):
    middle = samples.shape[1] // 3
    bench.runs += [samples[:, :middle], samples[:, middle + 2000 :]]
    result = cli("rx", "--source", "uhd:", "--output", "out", *TUNED, "--timeout", 2)
    assert result.status == 1 and "missing bytes 2944-4415." in result.err
    assert "7 good" in result.out and "1 gap" in result.out


def test_underflows_are_reported(cli, data, bench, monkeypatch):
    work = usrp_standin.Sink.work

    def stumble(self, inputs, outputs):
        if not self.air:
            self.report("underflow")
        return work(self, inputs, outputs)

    monkeypatch.setattr(usrp_standin.Sink, "work", stumble)
    with pytest.warns(UserWarning, match="1 underflows"):
        cli("tx", "--input", "in", "--sink", "uhd:", *TUNED)
    assert bench.devices[0].given("set_gain") == [(0, 0), (0, 1)]  # the lowest, unless asked
    assert not np.any(bench.devices[0].block.sent()[:, -50_000:])
