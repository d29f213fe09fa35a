"""gfdm-im channel: samples in, what a receiver would hear out."""

import argparse
import time

from ...channels.radio_channel import RadioChannel
from ...radio import endpoints
from ...radio.stream import Sink, Source
from .. import options, radio_options
from ..streaming import Interruption, Progress

_STEP = 1 << 16  # samples: a message stays small, whatever the antennas and the delay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    radio_options.add_arguments(parser, "channel")


def run(args: argparse.Namespace) -> int:
    origin = radio_options.complete(args, "channel", "source", "sink")
    radio_options.protect(args, origin, endpoints.files(args.sink))
    tx = radio_options.source_antennas(args, origin, "tx")
    channel = RadioChannel(
        options.fading(args),
        tx,
        tx if args.rx is None else args.rx,
        args.snr,
        amplitude=args.amplitude,
        seed=args.seed,
        subcarriers=radio_options.waveform(args).subcarriers,
        **options.given(args, radio_options.IMPAIRMENT_FLAGS),
    )
    sent, heard = (radio_options.stream(args, count) for count in (channel.tx, channel.rx))
    with (
        Interruption() as interruption,
        endpoints.open_source(args.source, sent) as source,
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
