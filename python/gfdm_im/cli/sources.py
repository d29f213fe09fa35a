"""From flags and metadata to the way that a source is read, and from a better way back to flags."""

import argparse
import contextlib
import tempfile
import warnings
from typing import NamedTuple

import numpy as np

from .._checks import Samples
from ..radio import causes, endpoints
from ..radio.raw import RawSource, likely_formats
from ..radio.reading import MAX_RATIO, Converted, Reading
from ..radio.stream import Origin, StreamConfig
from . import radio_options

MAX_INTERFERER_SAMPLES = 1 << 23  # of all antennas, which are held in memory


def _antennas(args: argparse.Namespace, origin: Origin, flag: str) -> int:
    """As recorded, as `flag` says, one for each file, or as many as transmit."""
    asked, names = getattr(args, flag), endpoints.each(args.source)
    if origin.antennas and asked not in (None, origin.antennas):
        raise ValueError(
            f"{' + '.join(names)} holds {origin.antennas} channel(s), but {flag} is {asked}. "
            f"Leave out --{flag}"
        )
    if origin.antennas or asked is not None:
        return origin.antennas or asked
    if len(names) > 1:
        return sum(endpoints.origin(name).antennas or 1 for name in names)
    return radio_options.transmit_antennas(args)


def _format(args: argparse.Namespace, origin: Origin, format: str | None) -> str | None:
    """A format from a profile, or beside a sink, may be meant for another file.

    It then yields to this one's suffix, if the bytes show that the suffix is right.
    """
    name = endpoints.each(args.source)[0]
    named = endpoints.named_format(name)
    is_doubtful = "format" not in args.layers["flags"] or hasattr(args, "sink")
    if not (format and is_doubtful and origin.is_raw and endpoints.is_file(name)):
        return format
    return None if format != named and named == likely_formats(name)[0] else format


def _rates(args: argparse.Namespace, origin: Origin) -> list[tuple[float, float]]:
    """The source's rate and the link's, as they may be meant. The likeliest first."""
    recorded, default = origin.sample_rate, StreamConfig.sample_rate
    if args.source_rate is not None:
        ours = recorded if origin.settings else None  # which we record at the link's rate
        return [(args.source_rate, args.sample_rate or ours or default)]
    if not recorded:
        return [(args.sample_rate or default,) * 2]
    if args.sample_rate is None:
        return [(recorded, recorded), (recorded, default)]
    return [(recorded, args.sample_rate), (args.sample_rate, args.sample_rate)]


def _centres(
    args: argparse.Namespace, origin: Origin, rate: float
) -> list[tuple[float, float | None]]:
    """The link's offset in the source and its carrier, as they may be meant."""
    if args.source_offset is not None:
        return [(args.source_offset, None)]
    centres: list[tuple[float, float | None]] = [(0.0, None)]
    if args.frequency is not None and origin.frequency is not None:
        centres.insert(0, (args.frequency - origin.frequency, args.frequency))
    elif origin.signal_frequency is not None:
        centres.append((origin.signal_frequency - (origin.frequency or 0), None))
    return [centre for centre in centres if abs(centre[0]) < rate / 2]


def reading(args: argparse.Namespace, origin: Origin, antennas_flag: str) -> Reading:
    """How to read --source. It settles args.sample_rate, the link's.

    Flags are obeyed. Metadata is often a mere label, so where it would change the samples, the
    start of the recording is decoded to see whether it should.
    """
    config = radio_options.stream(args, _antennas(args, origin, antennas_flag))
    config = config.replace(format=_format(args, origin, config.format))
    readings = [
        Reading(args.source, config.replace(sample_rate=link), rate, bool(args.swap_iq), *centre)
        for rate, link in dict.fromkeys(_rates(args, origin))
        for centre in _centres(args, origin, rate) or [(0.0, None)]
    ]
    possible = [one for one in readings if 1 / MAX_RATIO <= one.ratio <= MAX_RATIO]
    chosen = next(iter(possible), readings[0])
    if len({(one.ratio, one.offset) for one in possible}) > 1:
        with contextlib.suppress(ValueError):  # channel also takes waveforms that have no frames
            chosen = causes.first_that_decodes(possible, radio_options.waveform(args)) or chosen
    first, name = readings[0], endpoints.each(args.source)[0]
    if chosen.rate != first.rate or (first.offset and not chosen.offset):
        warnings.warn(
            f"{name} says that it was recorded at {first.rate:.9g} S/s, {first.offset:.9g} Hz "
            f"below the link, but is read at {chosen.rate:.9g} S/s and {chosen.offset:.9g} Hz",
            stacklevel=1,
        )
    args.is_rate_given, args.sample_rate = args.sample_rate is not None, chosen.config.sample_rate
    return chosen


def recorded_interferer(args: argparse.Namespace, inputs: Origin, name: str) -> Samples:
    """A file's samples at the link's rate. Its files join the command's `inputs`."""
    origin = endpoints.origin(name) if endpoints.is_file(name) else None
    if not origin:
        raise ValueError(f"a recorded interferer needs a file, and {name!r} is none")
    inputs.files += origin.files
    config = StreamConfig(origin.antennas or 1, args.sample_rate)
    with Reading(name, config, origin.sample_rate or config.sample_rate).open() as source:
        rows, count = [source._nothing().samples], 0
        while count <= MAX_INTERFERER_SAMPLES and (chunk := source.read()):
            rows.append(chunk.samples)
            count += chunk.samples.size
    kept = MAX_INTERFERER_SAMPLES // config.antennas
    if count > MAX_INTERFERER_SAMPLES:
        warnings.warn(f"only the first {kept} samples of {name} interfere", stacklevel=1)
    return np.hstack(rows)[:, :kept]


class Advice(NamedTuple):
    causes: list[str]
    flags: list[str]

    def __str__(self) -> str:
        causes = " and ".join(filter(None, [", ".join(self.causes[:-1]), self.causes[-1]]))
        return f"{causes}. Give {' '.join(self.flags)}"


def _differences(given: Reading, found: Reading) -> Advice:
    advice, old, new = Advice([], []), given.config, found.config

    def add(differs: bool, cause: str, *flags: object) -> None:
        if differs:
            advice.causes.append(cause)
            advice.flags.extend(f"{f:.10g}" if isinstance(f, float) else str(f) for f in flags)

    add(new.format != old.format, f"the sample type {new.format}", "--format", new.format)
    add(new.antennas != old.antennas, f"{new.antennas} antenna(s)", "--rx", new.antennas)
    add(found.swap_iq > given.swap_iq, "I and Q swapped", "--swap-iq")
    add(found.swap_iq < given.swap_iq, "I and Q in their usual order", "--no-swap-iq")
    ratio = f"a sample rate {found.ratio:.6g} times the link's"
    add(found.rate != given.rate, ratio, "--source-rate", found.rate)
    add(new.sample_rate != old.sample_rate, ratio, "--sample-rate", new.sample_rate)
    centre = f"its centre at {found.offset:+.10g} Hz"
    add(found.offset != given.offset, centre, "--source-offset", found.offset)
    return advice


def advise(
    args: argparse.Namespace, origin: Origin, given: Reading, source: Converted
) -> Advice | None:
    """The flags with which the start of a file or a pipe decodes, when nothing has."""
    with contextlib.ExitStack() as stack:
        if isinstance(source.inner, RawSource) and source.inner.head:
            copy = stack.enter_context(tempfile.NamedTemporaryFile(buffering=0))
            copy.write(
                bytes(8) + source.inner.head[8:]
            )  # a pipe is raw, whatever its first bytes say
            config = given.config.replace(format=endpoints.raw_format(args.source, given.config))
            given = given.replace(names=copy.name, config=config)
        if not all(map(endpoints.is_file, endpoints.each(given.names))):
            return None
        knows_rate = bool(origin.sample_rate or args.source_rate) and not args.is_rate_given
        found = causes.search(given, origin, radio_options.waveform(args), knows_rate)
    advice = found and _differences(given, found)
    return advice if advice and advice.flags else None
