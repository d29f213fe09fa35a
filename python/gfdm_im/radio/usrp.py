"""USRPs, through gr-uhd."""

import time
from typing import Any

from gnuradio import uhd

from .. import _checks
from .flowgraph import LENGTH_TAG, RadioSink, RadioSource, check_tuning
from .stream import StreamConfig

_LOCK_SECONDS = 2


def open_source(arguments: str, config: StreamConfig) -> RadioSource:
    device = uhd.usrp_source(arguments, _stream_arguments(config))
    _set_up(device, config)
    return RadioSource(device, config)


def open_sink(arguments: str, config: StreamConfig) -> RadioSink:
    device = uhd.usrp_sink(arguments, _stream_arguments(config), LENGTH_TAG if config.burst else "")
    _set_up(device, config)
    return RadioSink(device, config, lambda: device.get_time_now().get_real_secs())


def _stream_arguments(config: StreamConfig) -> Any:
    return uhd.stream_args(cpu_format="fc32", args="", channels=list(config.channels))


def _set_up(device: Any, config: StreamConfig) -> None:
    boards = range(device.get_num_mboards())
    for board in boards:
        if config.subdev:
            device.set_subdev_spec(config.subdev, board)
        if config.clock_source:
            device.set_clock_source(config.clock_source, board)
        if config.time_source:
            device.set_time_source(config.time_source, board)
    if config.clock_source not in (None, "internal"):
        for board in boards:
            _await_lock(device, board, config)
    device.set_samp_rate(config.sample_rate)
    for port in range(config.antennas):
        _tune(device, port, config)
    # Last, since a new rate may change the clock that counts the time.
    if config.time_source not in (None, "internal", "none"):
        device.set_time_unknown_pps(uhd.time_spec(0.0))
    elif len(boards) > 1:
        raise ValueError(
            "several USRPs need a shared 10 MHz and PPS. Connect them, and give --clock-source "
            "external --time-source external"
        )
    else:
        device.set_time_now(uhd.time_spec(0.0), 0)


def _await_lock(device: Any, board: int, config: StreamConfig) -> None:
    if "ref_locked" not in device.get_mboard_sensor_names(board):
        return
    deadline = time.monotonic() + _LOCK_SECONDS
    while not device.get_mboard_sensor("ref_locked", board).to_bool():
        if time.monotonic() > deadline:
            raise ConnectionError(
                f"USRP {board} does not lock to its {config.clock_source} clock. Check the 10 MHz "
                "reference, or leave out --clock-source"
            )
        time.sleep(0.05)


def _tune(device: Any, port: int, config: StreamConfig) -> None:
    """gr-uhd counts channels by port, whichever of the device's they are."""
    if config.antenna:
        names = device.get_antennas(port)
        device.set_antenna(_checks.choice("antenna", config.antenna[port], names), port)
    request = [config.frequency, config.lo_offset] if config.lo_offset else [config.frequency]
    device.set_center_freq(uhd.tune_request(*request), port)
    check_tuning(config, device.get_samp_rate(), device.get_center_freq(port))
    if config.bandwidth:
        device.set_bandwidth(config.bandwidth, port)
    limits = device.get_gain_range(port)
    low, high = limits.start(), limits.stop()
    gain = _checks.real("this radio's gain", config.gain[port], low, high) if config.gain else low
    device.set_gain(gain, port)
