"""Profiles: a link's settings in a YAML file, under the names of the flags."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from .. import _checks, _text

VERSION = 1
SECTIONS = {"tx": "transmitter", "rx": "receiver", "channel": "simulator"}
Parsers = Mapping[str, Callable[[str], Any]]


def truth(text: str) -> bool:
    yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
    return _checks.choice("truth value", text, yes + no) in yes


def parse_settings(where: str, settings: Mapping[Any, Any], parsers: Parsers) -> dict[str, Any]:
    """Each value as its flag would have read it, under the flag's own spelling."""
    parsed: dict[str, Any] = {}
    for key, value in settings.items():
        try:
            name = _checks.choice("setting", str(key).strip(), parsers)
        except ValueError as error:
            raise ValueError(f"{where}: {str(error).partition(' Choose from')[0]}") from None
        if name in parsed:
            raise ValueError(f"{where}: {name} is given twice. Remove one")
        parts = value if isinstance(value, list) else [value]
        if any(isinstance(part, dict | list) for part in parts):
            sections = ", ".join(SECTIONS.values())
            raise ValueError(f"{where}: {name} takes a plain value. The sections are {sections}")
        if name == "gain" and re.fullmatch(r"-?\d+,\d+", str(value)):  # a decimal comma?
            raise ValueError(f"{where}: gain {value} is ambiguous. Use a point, or a list in [ ]")
        try:
            if value is not None:
                parsed[name] = parsers[name](",".join(map(str, parts)).strip())
        except Exception as error:  # argparse has its own kind of error
            raise ValueError(f"{where}: {name}: {error}") from None
    return parsed


def read_profile(path: str, command: str, parsers: Parsers) -> dict[str, Any]:
    """The shared settings, overridden by the command's section. All sections are checked."""
    content = _text.read_yaml(path)
    special: dict[str, Any] = {name: {} for name in SECTIONS.values()}
    special["version"] = VERSION
    for key in list(content):
        if str(key).strip().lower() in special:
            special[str(key).strip().lower()] = content.pop(key)
    version = parse_settings(path, {"version": special.pop("version")}, {"version": _text.integer})
    if not 1 <= version.get("version", VERSION) <= VERSION:
        raise ValueError(
            f"{path} is a profile of version {version['version']}, and this release reads version "
            f"{VERSION}. Upgrade gfdm-im"
        )
    settings = parse_settings(path, content, parsers)
    for name, section in special.items():
        if not isinstance(section, dict | None):
            raise ValueError(f"{path}: {name} must hold indented lines of the form 'key: value'")
        own = parse_settings(f"{path}, {name}", section or {}, parsers)
        if name == SECTIONS[command]:
            settings |= own
    return settings
