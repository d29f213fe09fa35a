"""Other radios, through gr-soapy."""

from typing import Any

from gnuradio import soapy

from .flowgraph import LENGTH_TAG, RadioSink, RadioSource, check_tuning
from .stream import StreamConfig


def open_source(arguments: str, config: StreamConfig) -> RadioSource:
    return RadioSource(_open(soapy.source, arguments, config), config)


def open_sink(arguments: str, config: StreamConfig) -> RadioSink:
    device = _open(soapy.sink, arguments, config)
    if config.burst:
        device.set_length_tag_name(LENGTH_TAG)
    return RadioSink(device, config, clock=None)


def _open(make: Any, arguments: str, config: StreamConfig) -> Any:
    count = config.antennas
    if config.subdev or config.lo_offset or config.channels != tuple(range(count)):
        raise ValueError("--subdev, --lo-offset and --channels are for uhd: only. Leave them out")
    device = make(arguments, "fc32", count, "", "", [""] * count, [""] * count)
    if config.clock_source:
        device.set_clock_source(config.clock_source)
    if config.time_source:
        device.set_time_source(config.time_source)
    for port in range(count):
        device.set_sample_rate(port, config.sample_rate)
        device.set_frequency(port, config.frequency)
        check_tuning(config, device.get_sample_rate(port), device.get_frequency(port))
        if config.antenna:
            device.set_antenna(port, config.antenna[port])
        if config.bandwidth:
            device.set_bandwidth(port, config.bandwidth)
        device.set_gain(
            port, config.gain[port] if config.gain else device.get_gain_range(port).minimum()
        )
    return device
