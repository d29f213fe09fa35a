"""Other radios, through gr-soapy."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import soapy

from .. import _checks
from .feed import LENGTH_TAG
from .flowgraph import RadioSink, RadioSource, check_tuning, killable, refuse_rate
from .stream import StreamConfig

_M_PERTURB = -6  # glibc's malloc() fills memory with the complement of this option's value
_CACHED_SIZES, _CACHE_DEPTH = range(520, 1040, 16), 7  # but not what it has cached, so we take that


def open_source(arguments: str, config: StreamConfig) -> RadioSource:
    with killable():
        device = _make(soapy.source, arguments, config)
        for port in range(config.antennas):
            if device.has_gain_mode(port):  # automatic gain would overrule ours, within a frame too
                device.set_gain_mode(port, False)
        _set_up(device, config)
        return RadioSource(device, config, quiet=True)


def open_sink(arguments: str, config: StreamConfig) -> RadioSink:
    with killable():
        with _zeroed_memory():
            device = _make(soapy.sink, arguments, config)
        if config.burst:
            device.set_length_tag_name(LENGTH_TAG)
        _set_up(device, config)
        return RadioSink(device, config, clock=None)


@contextmanager
def _zeroed_memory() -> Iterator[None]:
    """gr-soapy's sink, up to 3.10.12 at least, never initialises the length of its burst.

    By what the memory held, it then drops the first bursts or reads beyond its buffer.
    """
    configure = getattr(ctypes.CDLL(None), "mallopt", lambda *_: None)
    cached = [bytearray(size) for size in _CACHED_SIZES for _ in range(_CACHE_DEPTH)]
    configure(_M_PERTURB, 0xFF)
    try:
        yield
    finally:
        configure(_M_PERTURB, 0)
        del cached


def _make(block: Any, arguments: str, config: StreamConfig) -> Any:
    count = config.antennas
    if config.subdev or config.lo_offset or config.channels != tuple(range(count)):
        raise ValueError("--subdev, --lo-offset and --channels are for uhd: only. Leave them out")
    return block(arguments, "fc32", count, "", "", [""] * count, [""] * count)


def _set_up(device: Any, config: StreamConfig) -> None:
    # Setting a source again would upset the other direction of a radio that already streams.
    if config.clock_source and config.clock_source != device.get_clock_source():
        device.set_clock_source(config.clock_source)
    if config.time_source and config.time_source != device.get_time_source():
        device.set_time_source(config.time_source)
    for port in range(config.antennas):
        _tune(device, port, config)
    # A trial: here a stream's failure is an exception, where the scheduler would hang. A stream
    # may also change the master clock, and with it the rate and the filters.
    try:
        device.start()
    finally:
        device.stop()
    for port in range(config.antennas):
        refuse_rate(config.sample_rate, device.get_sample_rate(port))
        if config.bandwidth:
            device.set_bandwidth(port, config.bandwidth)


def _tune(device: Any, port: int, config: StreamConfig) -> None:
    asked = config.sample_rate
    rates = [min(max(asked, r.minimum()), r.maximum()) for r in device.get_sample_rate_range(port)]
    device.set_sample_rate(port, min(rates, key=lambda rate: abs(rate - asked), default=asked))
    device.set_frequency(port, config.frequency)
    check_tuning(config, device.get_sample_rate(port), device.get_frequency(port))
    if config.antenna:
        names = device.list_antennas(port) or config.antenna
        device.set_antenna(port, _checks.choice("antenna", config.antenna[port], names))
    limits = device.get_gain_range(port)
    low, high = limits.minimum(), limits.maximum()
    gain = _checks.real("this radio's gain", config.gain[port], low, high) if config.gain else low
    device.set_gain(port, gain)
