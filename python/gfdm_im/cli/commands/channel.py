"""gfdm-im channel: samples in, what a receiver would hear out."""

import argparse
import functools
import time

from ...channels.interference import Interferer
from ...channels.radio_channel import RadioChannel
from ...radio import endpoints
from ...radio.stream import Sink, Source
from .. import options, radio_flags, radio_options, sources
from ..streaming import Interruption, Progress

_STEP = 1 << 16  # samples: a message stays small, whatever the antennas and the delay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    radio_options.add_arguments(parser, "channel")


def run(args: argparse.Namespace) -> int:
    origin = radio_options.complete(args, "channel", "source", "sink")
    reading = sources.reading(args, origin, "tx")
    load = functools.partial(sources.recorded_interferer, args, origin)
    interferers = [Interferer.parse(text, load) for text in args.interferer or ()]
    radio_options.protect(args, origin, endpoints.files(args.sink))
    tx = reading.config.antennas
    channel = RadioChannel(
        options.fading(args),
        tx,
        tx if args.rx is None else args.rx,
        args.snr,
        amplitude=args.amplitude,
        seed=args.seed,
        subcarriers=radio_options.waveform(args).subcarriers,
        interferers=interferers,
        **options.given(args, radio_flags.IMPAIRMENT_FLAGS),
    )
    heard = radio_options.stream(args, channel.rx)
    is_spent = (origin.is_raw and reading.config.format) or "format" not in args.layers["flags"]
    if is_spent and radio_options.has_named_format(args.sink):
        heard = heard.replace(format=None)  # --format was about the source
    with (
        Interruption() as interruption,
        reading.open() as source,
        endpoints.open_sink(args.sink, heard, radio_options.to_record(args)) as sink,
    ):
        failure = _relay(source, channel, sink, interruption, args.timeout)
        sink.write(channel.flush())
    if not interruption.requested and failure:
        raise failure
    return 0


def _relay(
    source: Source, channel: RadioChannel, sink: Sink, stop: Interruption, timeout: float | None
) -> Exception | None:
    """Returns the source's failure, so that what did arrive is still delivered."""
    passed, last = 0, time.monotonic()
    with Progress() as progress:
        while not stop.requested:
            try:
                chunk = source.read()
            except ConnectionError as error:
                return error
            if chunk is None:
                source.close()  # its peer may be waiting for that
                break
            if chunk.samples.size:
                heard = channel.apply(chunk.samples)
                for start in range(0, heard.shape[1], _STEP):
                    sink.write(heard[:, start : start + _STEP])
                passed, last = passed + heard.shape[1], time.monotonic()
            elif timeout is not None and time.monotonic() - last > timeout:
                return TimeoutError(f"no samples came for {timeout:g} s")
            if progress.is_due():
                progress.show(f"passed {passed} samples")
    return None
