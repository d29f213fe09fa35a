"""The stages' modules under their first names, by which old pickles find their classes."""

import importlib
import sys

_MOVED = (
    "_config",
    "channels.channel",
    "channels.fading",
    "channels.radio_channel",
    "channels.snr",
    "coding.bit_interleaver",
    "coding.block_interleaver",
    "coding.code",
    "coding.iterative",
    "coding.layers",
    "coding.permutation",
    "coding.time_frequency_interleaver",
    "detectors.detector",
    "detectors.exhaustive",
    "detectors.subcarrier_receiver",
    "link_config",
    "multiuser.scheduling",
    "multiuser.stc",
    "multiuser.uplink",
    "multiuser.uplink_channel",
    "multiuser.uplink_estimator",
    "multiuser.uplink_receiver",
    "schemes.constellations",
    "schemes.patterns",
    "schemes.scheme",
    "waveform.pulses",
    "waveform.waveform",
)

for _path in _MOVED:
    _name = _path.rpartition(".")[2].lstrip("_")
    _module = importlib.import_module(f".{_path}", __package__)
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = _module
