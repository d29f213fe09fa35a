import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.gfdm_im import Fading, RadioChannel
from scipy.io import wavfile

import links

CHANNEL = ("channel", "--source", "tx.cf32", "--sink", "b.cf32")
FAULTS = {"noise_rise": 9, "noise_centre": -7, "noise_width": 5, "iq_gain": 1, "iq_phase": 5}
FAULTS |= {"backoff": 6, "jitter": 2, "jitter_bandwidth": 500, "mute": 9, "ramp": 30}
FAULTS |= {"agc_step": 6, "agc_delay": 50, "doppler": 20}
INTERFERERS = ["tone,sir=20,centre=31.4", "pulsed,sir=-10"]


@pytest.mark.parametrize("in_profile", [False, True])
def test_the_command_is_the_class(cli, samples, in_profile):
    settings = {key.replace("_", "-"): value for key, value in FAULTS.items()}
    settings |= {"snr": 20, "k-factor": 10, "correlation": 0.3}
    if in_profile:
        Path("p.yaml").write_text(str({"simulator": settings | {"interferer": INTERFERERS}}))
        flags = ["--profile", "p.yaml"]
    else:
        pairs = [*settings.items(), *(("interferer", text) for text in INTERFERERS)]
        flags = [f"--{key}={value}" for key, value in pairs]
    assert cli(*CHANNEL, *flags).status == 0
    fading = Fading(k_factor=10, correlation=0.3)
    channel = RadioChannel(fading, 2, 2, 20, amplitude=0.2, interferers=INTERFERERS, **FAULTS)
    assert np.array_equal(
        links.load("b.cf32"), np.hstack([channel.apply(samples), channel.flush()])
    )


def test_a_recorded_interferer_is_brought_to_the_links_rate(cli):
    tone = np.exp(2j * np.pi * 0.05 * np.arange(40_000)).astype(np.complex64)
    wavfile.write("other signal.wav", 2_000_000, tone.view(np.float32).reshape(-1, 2))
    links.save("tx.cf32", np.zeros((2, 15_000)))
    flags = "--sample-rate", "1M", "--interferer", "recorded,file=other signal.wav,sir=20"
    assert cli(*CHANNEL, *flags).status == 0
    y = links.load("b.cf32")[:, 300:]
    assert np.allclose(y / y[:, :1], np.exp(2j * np.pi * 0.1 * np.arange(y.shape[1])), atol=1e-3)
    assert np.allclose(np.abs(y), 0.02, rtol=1e-3)
    assert "also the input" in cli(*CHANNEL[:-1], "other signal.wav", *flags).err
    assert "needs a file" in cli(*CHANNEL, "--interferer", "recorded,file=-").err


def test_rx_shows_an_interferer(cli, samples):
    cli(*CHANNEL, "--snr", 30, "--interferer", "narrowband,sir=15,centre=20")
    receive = ("rx", "--source", "b.cf32", "--output", "out", "--retries", 1)
    assert re.search(r"EVM -\d+ dB, levels -\d+/-\d+ dBFS.* interference \+", cli(*receive).out)
    report = json.loads(cli(*receive, "--json").out)
    assert report["interference_db"] > 6 and len(report["levels_db"]) == 2
