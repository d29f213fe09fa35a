"""Trials from flat settings, named like the command line's flags, as text or as values."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from .. import _checks, _text
from .._config import Config
from .counts import Stop
from .curves import Curve
from .engine import simulate
from .link_trial import LinkTrial

__all__ = ["ber"]

# (configuration, its argument) -> the setting's name, where the two differ
_RENAMED = {
    ("Scheme", "name"): "scheme",
    ("Fading", "profile"): "channel",
    ("Fading", "length"): "channel_length",
    ("Fading", "decay"): "channel_decay",
    ("Stop", "min_draws"): "min_blocks",
    ("Stop", "max_draws"): "max_blocks",
}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def _arguments(kind: Any) -> dict[str, dataclasses.Field[Any]]:
    fields = [field for field in dataclasses.fields(kind) if field.init]
    return {_RENAMED.get((kind.__name__, field.name), field.name): field for field in fields}


def _is_part(field: dataclasses.Field[Any]) -> bool:
    return isinstance(field.type, type) and issubclass(field.type, Config)


def keys(kind: Any) -> list[str]:
    """The settings of a configuration and of those that it holds."""
    return [
        key
        for name, field in _arguments(kind).items()
        for key in (keys(field.type) if _is_part(field) else [name])
    ]


def spelled(given: Mapping[Any, Any], known: list[str]) -> dict[str, Any]:
    """The same settings under their proper names. A mistyped one is refused with the nearest."""
    settings = {}
    for key, value in given.items():
        name = _checks.choice("key", str(key).strip(), known)
        if name in settings:
            raise ValueError(f"{name!r} is given twice, once as {key!r}")
        settings[name] = value
    return settings


def build(kind: Any, settings: Mapping[str, Any], base: Any = None) -> Any:
    """The configuration for those settings that are its own. The rest is as in base, or default."""
    values = {}
    for name, field in _arguments(kind).items():
        if _is_part(field):
            make: Any = field.default_factory
            # From scratch where possible: a scheme fills in a tx that would not suit the next.
            values[field.name] = build(field.type, settings, None if make is field.type else make())
        elif name in settings:
            values[field.name] = read(name, settings[name], field.type)
    return kind(**values) if base is None else base.replace(**values)


def read(name: str, value: Any, kind: Any) -> Any:
    """A setting's value as the given type. Numbers may be text, such as "1e6" or "2.4G"."""
    if kind in (Sequence[int], Sequence[int] | None):
        return whole_numbers(name, value)
    try:
        if value is None:
            raise ValueError("the value is missing. Give one, or leave the key out")
        if kind is bool:
            return _TRUTH[_checks.choice("value", str(value).strip(), _TRUTH)]
        if kind in (int, int | None, float):
            return _text.number(value) if kind is float else _text.integer(value)
        if isinstance(value, dict) or (kind is str and isinstance(value, list | bool)):
            raise ValueError("this is not a word or a line of text. Put it in quotes if it is")
        return value.strip() if isinstance(value, str) else _numbers(value)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from None


def whole_numbers(name: str, value: Any) -> list[int]:
    """From a list, or text such as "1,1,2" or "-3:3"."""
    try:
        parts = value if isinstance(value, list | tuple | range) else [value]
        return [_text.integer(number) for part in parts for number in _text.sweep(part)]
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _numbers(value: Any) -> Any:
    """Lists of numbers, which may be complex: "1-2j"."""
    if isinstance(value, list | tuple):
        return [_numbers(item) for item in value]
    if not isinstance(value, str):
        return value
    if value.strip().endswith(("j", "i")):
        try:
            return complex(value.replace(" ", "").replace("i", "j"))
        except ValueError:
            raise ValueError(f"{value!r} is not a number. Write a complex one like 1-2j") from None
    number = _text.number(value)
    return int(number) if number.is_integer() and abs(number) < 1 << 31 else number


def ber(snr_db: Any, **settings: Any) -> Curve:
    """Measure a link as `gfdm-im ber` does. Its flags are the keywords, with underscores.

    For example ber("0:2:20", scheme="qsm", tx=4, code="conv-1/2", min_errors=500, jobs=2).
    """
    running = ["seed", "jobs", "cluster", "checkpoint", "progress"]
    given = spelled(settings, [*keys(LinkTrial), *keys(Stop), *running])
    given = {name: value for name, value in given.items() if value is not None}
    options = {name: given[name] for name in running if name in given}
    return simulate(build(LinkTrial, given), snr_db, build(Stop, given), **options)
