"""Trials from flat settings, named like the command line's flags, as text or as values."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from .. import _checks, _text
from .._config import Config
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from . import results
from .counts import Stop
from .curves import Curve
from .engine import simulate
from .link_results import BOUND, add_theory
from .link_trial import LinkTrial, warn_of_idle_antennas
from .theory import union_bound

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
_GIVEN_WHOLE = {"Scheme": "scheme", "Fading": "channel", "Waveform": "waveform"}
_NAMES_OR_PARTS = ("detector", "code")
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
            values[field.name] = _inner(
                field.type, settings, None if make is field.type else make()
            )
        elif name in settings:
            values[field.name] = read(name, settings[name], field.type)
    return kind(**values) if base is None else base.replace(**values)


def _inner(kind: Any, settings: Mapping[str, Any], base: Any) -> Any:
    """One that is given whole stays as it is, a subclass too, but for the other settings."""
    key = _GIVEN_WHOLE.get(kind.__name__, "")
    whole = settings.get(key)
    if not isinstance(whole, kind):
        return build(kind, settings, base)
    own = {name: settings[name] for name in keys(kind) if name in settings and name != key}
    if isinstance(whole, Scheme) and read("tx", own.pop("tx", whole.tx), int) != whole.tx:
        raise ValueError(f"the scheme has tx={whole.tx}, not {settings['tx']}. Leave out tx")
    return build(kind, own, whole) if own else whole


def read(name: str, value: Any, kind: Any) -> Any:
    """A setting's value as the given type. Numbers may be text, such as "1e6" or "2.4G"."""
    if kind in (Sequence[int], Sequence[int] | None):
        return whole_numbers(name, value)
    try:
        if value is None:
            raise ValueError("the value is missing. Give one, or leave the key out")
        if kind is bool:
            return _TRUTH[_checks.choice("value", str(value).strip(), _TRUTH)]
        if kind in (int, int | None):
            return _text.integer(value)
        if kind in (float, float | None):
            return _text.number(value)
        is_word = kind is str or name in _NAMES_OR_PARTS
        if isinstance(value, dict) or (is_word and isinstance(value, list | bool)):
            raise ValueError("this is not a word or a line of text. Put it in quotes if it is")
        return value.strip() if type(value) is str else _numbers(value)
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
    if type(value) is not str:
        return value
    if value.strip().endswith(("j", "i")):
        try:
            return complex(value.replace(" ", "").replace("i", "j"))
        except ValueError:
            raise ValueError(f"{value!r} is not a number. Write a complex one like 1-2j") from None
    number = _text.number(value)
    return int(number) if number.is_integer() and abs(number) < 1 << 31 else number


def link(settings: Mapping[str, Any]) -> LinkTrial:
    trial: LinkTrial = build(LinkTrial, settings)
    warn_of_idle_antennas(trial.scheme)
    return trial


def ber(snr_db: Any, **settings: Any) -> Curve:
    """Measure a link as `gfdm-im ber` does. Its flags are the keywords, with underscores.

    For example ber("0:2:20", scheme="qsm", tx=4, code="conv-1/2", min_errors=500, jobs=2).
    A class or object of your own serves wherever a name does. `scheme`, `channel` and `waveform`
    also take a Scheme, a Fading and a Waveform.
    """
    running = ["seed", "jobs", "cluster", "checkpoint", "progress"]
    known = [*keys(LinkTrial), "waveform", *keys(Stop), *running, "bound", "csv", "mat"]
    given = {name: value for name, value in spelled(settings, known).items() if value is not None}
    if "waveform" in given:
        _checks.instance("waveform", given["waveform"], Waveform)
    trial, stop = link(given), build(Stop, given)
    files = {name: given.get(name) for name in ("csv", "mat")}
    results.check_outputs(files | {"checkpoint": given.get("checkpoint")}, given.get("channel"))
    has_bound = read("bound", given.get("bound", False), bool)
    if has_bound:  # what it refuses, it refuses before the run
        union_bound(trial, [0])
    options = {name: given[name] for name in running if name in given}
    curve = simulate(trial, snr_db, stop, **options)
    rows = [trial.row(point) for point in curve.points] if has_bound or any(files.values()) else []
    if has_bound:
        add_theory(rows, trial, True, False, curve.seed)
        curve = dataclasses.replace(curve, bound=tuple(row[BOUND] for row in rows))
    if any(files.values()):
        results.export(results.record(curve, rows), **files)
    return curve
