"""Flags that several commands share. They carry the names and defaults of the configurations."""

import argparse
import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import _text, plugins
from .._config import Config
from ..channels.fading import Fading
from ..link_config import LinkConfig
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform


def flag_type(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """An argparse type that keeps the parser's own message."""

    def convert(text: str) -> Any:
        try:
            return parse(text)
        except (ValueError, TypeError) as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


number, integer, sweep = map(flag_type, (_text.number, _text.integer, _text.sweep))


def listed(kind: str) -> str:
    """A kind's names for a flag's help. A command's plugins load before its module does."""
    return ", ".join(plugins.names(kind))


# flag -> (argument of the configuration, type, help)
Flags = dict[str, tuple[str, Any, str]]
WAVEFORM_FLAGS: Flags = {
    "subcarriers": ("subcarriers", integer, "K"),
    "subsymbols": ("subsymbols", integer, "M; 1 is OFDM"),
    "pulse": ("pulse", str, listed("pulse")),
    "rolloff": ("rolloff", number, "from 0 to 1"),
    "cp": ("cp", integer, "samples of cyclic prefix"),
    "cs": ("cs", integer, "samples of cyclic suffix"),
    "window": ("window", integer, "samples of edge window"),
    "guard": ("guard", integer, "empty subcarriers at each band edge"),
    "null-dc": ("null_dc", bool, "leave the DC subcarrier empty"),
}
SCHEME_FLAGS: Flags = {
    "scheme": ("name", str, listed("scheme")),
    "tx": ("tx", integer, "transmit antennas, up to 8 (default: the fewest the scheme uses)"),
    "tx-active": ("tx_active", integer, "antennas of gsm that send at once (default: 2)"),
    "modulation": ("modulation", str, listed("modulation") + "; dual mode also 4qam-ring"),
    "group-size": ("group_size", integer, "positions in an index group"),
    "group-active": ("group_active", integer, "those of them that take constellation A"),
    "patterns": ("patterns", str, "auto, table or combinatorial"),
}
FADING_FLAGS: Flags = {
    "channel": ("profile", str, listed("channel") + "; or a .npy or .mat file of taps"),
    "sample-rate": ("sample_rate", number, "samples per second, which place a profile's delays"),
    "channel-length": ("length", integer, "taps of the exponential profile"),
    "channel-decay": ("decay", number, "tap n of the exponential profile has power exp(-decay n)"),
    "delay-spread": (
        "delay_spread",
        number,
        "RMS, in seconds, of tdl-a to tdl-e (default: 100e-9)",
    ),
    "k-factor": ("k_factor", number, "Rician: the line of sight's power over the rest, in dB"),
    "correlation": ("correlation", number, "of neighbouring antennas at both ends, in [0, 1)"),
}


def add_flags(parser: argparse.ArgumentParser, title: str, flags: Flags, defaults: Any) -> None:
    """Add flags that stay None unless given. `defaults` is a configuration or its class."""
    if isinstance(defaults, Config):
        shown = defaults.settings()
    else:
        shown = {field.name: field.default for field in dataclasses.fields(defaults)}
    group = parser.add_argument_group(title)
    for flag, (name, kind, text) in flags.items():
        if shown.get(name) is not None:
            text += f" (default: {shown[name]})"
        if kind is bool:
            group.add_argument(f"--{flag}", action=argparse.BooleanOptionalAction, help=text)
        else:
            group.add_argument(f"--{flag}", type=kind, help=text, metavar=name.upper())


def given(args: argparse.Namespace, flags: Flags) -> dict[str, Any]:
    """The configuration's arguments for the flags that the user gave."""
    values = {name: getattr(args, flag.replace("-", "_")) for flag, (name, *_) in flags.items()}
    return {name: value for name, value in values.items() if value is not None}


def add_link(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "scheme", SCHEME_FLAGS, Scheme)
    add_flags(parser, "waveform", WAVEFORM_FLAGS, Waveform)
    parser.add_argument("--rx", type=integer, help="receive antennas (default: as many as --tx)")


def link(args: argparse.Namespace) -> LinkConfig:
    waveform = Waveform(**given(args, WAVEFORM_FLAGS))
    return LinkConfig(waveform, Scheme(**given(args, SCHEME_FLAGS)), args.rx)


def add_fading(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "channel", FADING_FLAGS, Fading)


def fading(args: argparse.Namespace) -> Fading:
    return Fading(**given(args, FADING_FLAGS))


def inputs(args: argparse.Namespace) -> list[Any]:
    """What may name a file that a simulation reads."""
    return [args.channel, *args.plugin]


def refuse_overwrite(source: str | Path, *targets: str | Path) -> None:
    """Stop a command from writing over its own input, also through a link."""
    for target in targets:
        if Path(source).is_file() and Path(target).exists() and Path(source).samefile(target):
            raise ValueError(f"{target} is also the input. Choose another output")
