"""The settings of tx, rx and channel. Flags override a profile, which overrides a recording."""

import argparse
import dataclasses
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .. import _text
from ..channels.fading import Fading
from ..channels.radio_channel import Impairments
from ..link.frame import DEFAULT_WAVEFORM, MAX_PAYLOAD
from ..link.mode import Mode
from ..link.transmitter import DEFAULT_AMPLITUDE
from ..radio import endpoints, profile
from ..radio.stream import Origin, StreamConfig
from ..waveform.waveform import Waveform
from . import options
from .options import FADING_FLAGS, WAVEFORM_FLAGS, Flags, flag_type, given, integer, number


def _each(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    return flag_type(lambda text: tuple(parse(part.strip()) for part in text.split(",")))


def _complex(text: str) -> complex:
    try:
        return complex(text.replace(" ", "").replace("−", "-"))
    except ValueError:
        raise ValueError(f"{text!r} is not a complex number. Write it like 0.01-0.02j") from None


@dataclasses.dataclass
class _Defaults:
    """Of the flags that belong to no configuration."""

    packet_size: int = 1500
    repeat: int = 1
    padding: int = 0
    amplitude: float = DEFAULT_AMPLITUDE
    threads: int = 1
    detector: str = "ml-sic"
    seed: int = 0


_PLACE = "a .sigmf-meta, .cf32 or .sc16 file, -, tcp://HOST:PORT, uhd:ARGS or soapy:ARGS"
# flag -> (the commands that have it, type, help)
_OWN: dict[str, tuple[str, Any, str]] = {
    "input": ("tx", str, "the file to send, or - for standard input"),
    "source": ("rx channel", str, f"where samples come from: {_PLACE}"),
    "sink": ("tx channel", str, f"where samples go: {_PLACE}"),
    "output": ("rx", str, "the file to write, or -; without it, rx only listens"),
    "tx": ("tx rx channel", integer, "transmit antennas (default: the fewest the scheme uses)"),
    "rx": ("rx channel", integer, "receive antennas (default: as many as --tx)"),
    "amplitude": ("tx channel", number, "the transmitter's RMS over all antennas; 1 is full scale"),
    "packet-size": ("tx", integer, f"bytes in a frame, at most {MAX_PAYLOAD}"),
    "repeat": ("tx", integer, "passes through the file, which fill in losses; 0 until Ctrl-C"),
    "padding": ("tx", integer, "samples of silence after each frame"),
    "snr": ("channel", number, "amplitude² over noise at each antenna, in dB (default: no noise)"),
    "seed": ("channel", integer, "of the taps and the noise"),
    "threads": ("rx", integer, "that decode frames"),
    "detector": ("rx", str, "ml-sic, mmse-jdd or zf-sdd"),
    "publish": ("rx", str, "a ZeroMQ address for packets and statistics"),
}
MODE_FLAGS: Flags = {
    "scheme": ("scheme", str, options.SCHEME_FLAGS["scheme"][2] + ", tr-stc"),
    "modulation": options.SCHEME_FLAGS["modulation"],
    "code": ("code", str, "none, conv-1/3, conv-1/2, conv-2/3, conv-3/4"),
    "stc": ("stc", bool, "carry plain, im or dmim over two antennas with TR-STC"),
    "group-size": options.SCHEME_FLAGS["group-size"],
    "group-active": options.SCHEME_FLAGS["group-active"],
}
IMPAIRMENT_FLAGS: Flags = {
    "cfo": ("cfo", number, "carrier offset in subcarriers"),
    "ppm": ("ppm", number, "how much faster the receiver's sample clock runs"),
    "delay": ("delay", number, "in samples, whole or not"),
    "doppler": ("doppler", number, "the largest Doppler shift in Hz; 0 keeps the taps fixed"),
    "phase-noise": ("phase_noise", number, "the oscillators' linewidth in Hz"),
    "dc": ("dc", flag_type(_complex), "DC offset, such as 0.01-0.02j"),
    "clip": ("clip", number, "the receiver's full scale; 0 does not clip"),
    "bits": ("bits", integer, "the converter's resolution; 0 does not quantise"),
}
_STREAM_FLAGS: Flags = {
    "sample-rate": ("sample_rate", number, "samples per second"),
    "format": ("format", str, "cf32 or sc16, for pipes and SigMF sinks (default: cf32)"),
    "timeout": ("timeout", number, "seconds to wait for a peer, or in rx for the next packet"),
}
_RADIO_FLAGS: Flags = {
    "frequency": ("frequency", number, "the carrier in Hz, such as 2.45G"),
    "gain": ("gain", _each(_text.number), "in dB, one for all channels or a list; else the lowest"),
    "antenna": ("antenna", _each(str), "the port, such as TX/RX or RX2, or a list"),
    "channels": ("channels", _each(_text.integer), "the radio's channels, such as 0,1"),
    "bandwidth": ("bandwidth", number, "of the analogue filter, in Hz"),
    "lo-offset": ("lo_offset", number, "moves the oscillator's leakage by this many Hz"),
    "subdev": ("subdev", str, "a USRP's front ends, such as 'A:A A:B'"),
    "clock-source": ("clock_source", str, "internal, external, gpsdo or mimo"),
    "time-source": ("time_source", str, "internal, external, gpsdo or mimo"),
    "burst": ("burst", bool, "send each frame as a timed burst, not in a continuous stream"),
}
_FADING_FLAGS = {flag: row for flag, row in FADING_FLAGS.items() if flag != "sample-rate"}
# title, flags, defaults, commands
_GROUPS: list[tuple[str, Flags, Any, str]] = [
    ("mode, which a receiver learns from each frame", MODE_FLAGS, Mode, "tx rx channel"),
    ("waveform, the same at both ends", WAVEFORM_FLAGS, DEFAULT_WAVEFORM, "tx rx channel"),
    ("multipath", _FADING_FLAGS, Fading, "channel"),
    ("impairments", IMPAIRMENT_FLAGS, Impairments, "channel"),
    ("samples", _STREAM_FLAGS, StreamConfig, "tx rx channel"),
    ("radio", _RADIO_FLAGS, StreamConfig, "tx rx channel"),
]
_TYPES = {flag: row[1] for flags in (_OWN, *(g[1] for g in _GROUPS)) for flag, row in flags.items()}
PARSERS = {flag: profile.truth if kind is bool else kind for flag, kind in _TYPES.items()}
_RECORDED = (*WAVEFORM_FLAGS, "amplitude", "sample-rate")


def add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    for flag, (commands, kind, text) in _OWN.items():
        if command in commands.split():
            default = getattr(_Defaults, _attribute(flag), None)
            shown = "" if default is None else f" (default: {default})"
            parser.add_argument(f"--{flag}", type=kind, help=text + shown)
    parser.add_argument("--profile", help="a YAML file of settings, named as these flags are")
    for title, flags, defaults, commands in _GROUPS:
        if command in commands.split():
            options.add_flags(parser, title, flags, defaults)


def _attribute(flag: str) -> str:
    return flag.replace("-", "_")


def complete(args: argparse.Namespace, command: str, *required: str) -> Origin:
    """Fill in what the flags leave open. Returns what the source tells about itself."""

    def fill(settings: dict[str, Any]) -> None:
        for flag, value in settings.items():
            if getattr(args, _attribute(flag), False) is None:
                setattr(args, _attribute(flag), value)

    if args.profile:
        fill(profile.read_profile(args.profile, command, PARSERS))
    for flag in required:
        if not getattr(args, flag):
            raise ValueError(f"{command} needs --{flag}: {_OWN[flag][2]}")
    if command == "tx":
        origin = Origin([Path("/dev/stdin" if args.input == "-" else args.input)])
    else:
        origin = endpoints.origin(args.source)
        recorded = {flag: value for flag, value in origin.settings.items() if flag in _RECORDED}
        fill(profile.parse_settings(args.source, recorded, PARSERS))
    fill(dataclasses.asdict(_Defaults()))
    return origin


def protect(args: argparse.Namespace, origin: Origin, targets: Iterable[Path]) -> None:
    """Refuse to write over anything that the command reads."""
    for target in targets:
        for source in [*origin.files, *filter(None, [args.profile])]:
            options.refuse_overwrite(source, target)


def waveform(args: argparse.Namespace) -> Waveform:
    changes = given(args, WAVEFORM_FLAGS)
    if "subcarriers" in changes:  # keep the guard's share of the band
        share = DEFAULT_WAVEFORM.guard / DEFAULT_WAVEFORM.subcarriers
        changes.setdefault("guard", max(round(share * min(changes["subcarriers"], 1 << 20)), 0))
    return DEFAULT_WAVEFORM.replace(**changes)


def mode(args: argparse.Namespace) -> Mode:
    default: dict[str, Any] = {"scheme": "plain"} if args.tx == 1 else {}  # as Transmitter's
    return Mode(**default | given(args, MODE_FLAGS))


def transmit_antennas(args: argparse.Namespace) -> int:
    return mode(args).min_tx if args.tx is None else args.tx


def source_antennas(args: argparse.Namespace, origin: Origin, flag: str) -> int:
    """The antennas of the source: as recorded, as `flag` says, or as many as transmit."""
    asked = getattr(args, flag)
    if origin.antennas and asked not in (None, origin.antennas):
        raise ValueError(
            f"{args.source} holds {origin.antennas} channel(s), but {flag} is {asked}. "
            f"Leave out --{flag}"
        )
    return origin.antennas or (transmit_antennas(args) if asked is None else asked)


def stream(args: argparse.Namespace, antennas: int) -> StreamConfig:
    return StreamConfig(antennas, **given(args, _STREAM_FLAGS | _RADIO_FLAGS))


def to_record(args: argparse.Namespace) -> dict[str, Any]:
    """What a recording should remember, so that it decodes whatever the defaults become."""
    settings = waveform(args).settings()
    recorded = {flag: settings[name] for flag, (name, *_) in WAVEFORM_FLAGS.items()}
    return recorded | {"amplitude": args.amplitude}
