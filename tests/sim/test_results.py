"""Files, plots and datasets."""

import csv
import json
import tracemalloc

import numpy as np
import pytest
from gnuradio import gfdm_im
from gnuradio.gfdm_im import cli, sim
from gnuradio.gfdm_im.sim import dataset, results
from gnuradio.gfdm_im.sim.counts import Count, upper_bounds
from matplotlib.figure import Figure
from scipy.io import loadmat

from support import ROOT

SMALL = {"subcarriers": 16, "cp": 8, "max_blocks": 40}
FLAGS = "--subcarriers 16 --cp 8"


def command(capsys, line):
    return cli.main(line.split()), *capsys.readouterr()


def read_csv(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("line", "key"),
    [
        (f"ber {FLAGS} --bound --mutual-information", "union_bound"),
        ("multiuser", "ser_one_antenna"),
    ],
)
def test_csv_and_mat_hold_what_json_does(capsys, tmp_path, line, key):
    files = f"--csv {tmp_path}/a.csv --mat {tmp_path}/a.mat"
    result = json.loads(command(capsys, f"{line} --snr 5,15 --max-blocks 4 --json {files}")[1])
    rows, mat = read_csv(tmp_path / "a.csv"), loadmat(tmp_path / "a.mat", squeeze_me=True)
    assert {key, "spectral_efficiency"} <= result["points"][0].keys()
    for name in result["points"][0]:
        values = [point[name] for point in result["points"]]
        assert [float(row[name]) for row in rows] == mat[name].tolist() == values
    assert json.loads(mat["config"]) == result["config"] and rows[1]["format_version"] == "1"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--csv a --mat a", "a is also the csv"),
        ("--csv a --checkpoint ./a", "also the checkpoint"),
        ("--channel taps.npy --mat taps.npy", "also the input"),
        ("--csv nowhere/a", "does not exist"),
        ("--mat .", "is a folder"),
        ("--bound --k-factor 3", "holds for Rayleigh fading"),
        ("--correlation 1", "below 1"),
        ("--csi-error 99", "csi_error"),
        ("--list-size 4 --detector zf-sdd", "takes no list_size"),
    ],
)
def test_what_would_fail_is_refused_before_the_run(capsys, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sim.LinkTrial, "run", None)
    np.save("taps.npy", [1, 0.5])
    status, out, err = command(capsys, f"ber {flags}")
    assert (status, out) == (1, "") and message in err


def test_a_label_stays_text_in_a_spreadsheet(tmp_path):
    results.write_csv(tmp_path / "a.csv", [{"curve": "=1+1", "snr_db": -4.0}])
    assert read_csv(tmp_path / "a.csv") == [{"curve": "'=1+1", "snr_db": "-4.0"}]


def test_idle_antennas_are_mentioned(capsys):
    with pytest.warns(UserWarning, match="plain sends on one antenna.*3 of 4.*smx"):
        out = command(capsys, f"ber --scheme plain --tx 4 --snr 0 --max-blocks 1 {FLAGS}")[1]
    assert "4x4 plain on one antenna" in out and f"{160 / 88:.3f} bit/s/Hz" in out


def test_a_plot_on_given_axes_with_a_published_curve():
    sm, qsm = (sim.ber("0,5,60", scheme=s, bound=s == "sm", **SMALL) for s in ("sm", "qsm"))
    axes = Figure().add_subplot()
    curves = {"SM": sm, "_$QSM^^$": qsm, "Paper": ([0, 10, 20], [1e-1, 1e-7, 0])}
    assert sim.plot(curves, ax=axes) is axes
    lines = {line.get_label().strip(): line for line in axes.lines}
    assert lines["SM (2.73 bit/s/Hz)"].get_ydata().tolist() == sm.rates()[:2]
    assert lines["Paper"].get_xydata().tolist() == [[0, 1e-1], [10, 1e-7]]
    assert {"_$QSM^^$ (3.64 bit/s/Hz)", "SM, union bound, other groups known"} < lines.keys()
    arrows = [line.get_xdata().tolist() for line in axes.lines if line.get_linestyle() == "None"]
    assert arrows == [[60], [60], []] and axes.get_ylim()[0] <= 1e-7
    assert axes.texts[0].get_text().startswith("Unequal rates")
    axes.figure.draw_without_rendering()
    assert sim.plot({"SM": sm}, Figure().add_subplot()).texts[0].get_text() == "2.73 bit/s/Hz"
    with pytest.raises(ValueError, match="'Paper' must be"):
        sim.plot({"Paper": ([0, 1], [0.1])}, axes)


def test_stray_errors_after_bursts_give_a_bound_and_not_a_point():
    bursts, strays, none = (
        Count.of(np.pad(e, (0, 500 - len(e))), 1000) for e in ([80] * 30, [1] * 6, [])
    )
    firm, rough, empty = upper_bounds([bursts, strays, none])
    assert firm is None and upper_bounds([strays]) == [None]
    assert 40 * strays.rate < empty < rough < bursts.rate


class Fades:
    """Whole frames fail, a tenth as often for every 10 dB."""

    batch, watched = 10, ("bit",)

    def settings(self):
        return {}

    def run(self, snr_db, seed, draws):
        failed = np.random.default_rng(seed).random(draws) < 10 ** (-snr_db / 10)
        return {"bit": (500 * failed, 1000)}


def test_a_quick_sweep_does_not_end_before_its_floor():
    # At 20 dB the rate is 5e-3, yet most runs of 50 draws meet no failure at all.
    stop = sim.Stop(30, 50, 3000, precision=0.2, floor=2e-3)
    for seed in range(5):
        curve = sim.simulate(Fades(), "10,20,30,40", stop, seed, jobs=1)
        assert len(curve.points) >= 3 and curve.rates()[1] == pytest.approx(5e-3, rel=0.6)


def test_an_experiment_with_panels_theory_and_a_file_of_taps(tmp_path):
    np.save(tmp_path / "taps.npy", [1, 0.5j])
    (tmp_path / "e.yaml").write_text(
        "snr: 0,10\nsubcarriers: 8\nmax_blocks: 5\ntarget: 1e-9\npanels:\n"
        "  Fixed: {channel: taps.npy, curves: {A: {csi_error: -10}, B: }}\n"
        "  Fading: {correlation: 0.5, curves: {A: {bound: yes, mutual_information: yes}}}\n"
    )
    (result,) = sim.reproduce(tmp_path / "e.yaml", tmp_path, jobs=1)
    assert [curve["label"] for curve in result["curves"]] == ["Fixed: A", "Fixed: B", "Fading: A"]
    assert result["curves"][0]["config"]["fading"]["profile"]["name"] == "taps.npy"
    point = result["curves"][2]["points"][0]
    assert point["union_bound"] > point["ber"] and point["information_bits"] < point["capacity"]


def test_the_shipped_comparison_is_short_and_at_one_rate():
    path = ROOT / "examples" / "equal_rate.yaml"
    traces = sim.Experiment.load(path).traces
    assert len(path.read_text().splitlines()) < 30
    assert len({trace.config.spectral_efficiency for trace in traces}) == 1
    links = {(trace.config.scheme.name, trace.config.waveform.subsymbols) for trace in traces}
    assert links == {(name, m) for name in ("sm", "gsm", "qsm", "sfim", "smx") for m in (1, 5)}


def test_a_dataset_holds_what_a_detector_needs(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(dataset, "_CHUNK_SAMPLES", 1 << 13)
    line = (
        f"dataset {FLAGS} --rx 3 --snr 0,50 --blocks 1000 --csi-error -20 --output {tmp_path}/a.npz"
    )
    command(capsys, f"{line} --blocks 1")  # imports take memory too
    tracemalloc.start()
    status = command(capsys, line)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    data = dict(np.load(tmp_path / "a.npz"))
    assert status == 0 and peak < data["samples"].nbytes / 4 and len(list(tmp_path.iterdir())) == 1
    assert data["samples"].shape == (2000, 3, 88) and data["snr_db"][[999, 1000]].tolist() == [
        0,
        50,
    ]
    assert len(np.unique(data["taps"][:, 0, 0, 0])) == len(np.unique(data["bits"], axis=0)) == 2000
    error = np.sum(np.abs(data["estimated_taps"] - data["taps"]) ** 2, axis=3)
    assert error.mean() == pytest.approx(0.01, rel=0.03)
    link = json.loads(str(data["config"]))["link"]
    detector = gfdm_im.Detector(
        gfdm_im.Waveform(**link["waveform"]), gfdm_im.Scheme(**link["scheme"])
    )
    detector.set_channel(data["taps"], data["noise_var"])
    noisy, clean = np.split(detector.detect(data["samples"]) != data["bits"], 2)
    assert noisy.mean() > 0.05 and not clean.any()
    assert "GB are free" in command(capsys, f"{line} --blocks 1e9 --snr 0:99")[2]


def test_each_panel_of_the_coded_comparison_is_at_one_rate():
    traces = sim.Experiment.load(ROOT / "examples" / "index_modulation.yaml").traces
    rates = {(trace.panel, trace.config.spectral_efficiency) for trace in traces}
    assert len(rates) == len({trace.panel for trace in traces}) == 6
    assert all(trace.config.code.startswith("ldpc") for trace in traces)
