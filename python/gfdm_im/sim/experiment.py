"""Experiment files: one figure each, with its curves and what is claimed about them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import _checks, _text
from ..channels.measured import SUFFIXES
from .claims import Claim
from .counts import Stop
from .engine import Sweep
from .kinds import KINDS, Kind
from .plots import COLOURS
from .settings import build, keys, read, spelled
from .theory import mutual_information, union_bound

__all__ = ["Experiment"]

FORMAT_VERSION = 1
MAX_CURVES = 64
MAX_PANELS = 12
MAX_CLAIMS = 256
MAX_LABEL = 200
MAX_SIGNAL_BLOCKS = 10**7
LINES = ("solid", "dashed", "dotted", "dash-dot")
_FILE_KEYS = ["format_version", "kind", "title", "curves"]
_RATE_KEYS = ["target", "claims", "panels"]
_CLAIM_KEYS = ["of", "over", "at", "paper", "note"]


@dataclass(frozen=True)
class Trace:
    """One curve of a figure. style indexes the plots' colours and dashes.

    An error rate has a sweep, a counter, and shift: its axis less the SNR. A signal has blocks.
    """

    label: str
    config: Any
    seed: int
    style: tuple[int, int]
    sweep: Sweep | None = None
    counter: str = ""
    axis: str = ""
    shift: float = 0.0
    approximation: bool = False
    blocks: int = 0
    panel: str = ""
    bound: bool = False
    information: bool = False

    @property
    def name(self) -> str:
        """The label without its panel's title."""
        return self.label.removeprefix(f"{self.panel}: ") if self.panel else self.label


@dataclass(frozen=True)
class Experiment:
    """An experiment file, read and checked. docs/simulation.md lists its keys."""

    path: Path
    kind: str
    title: str
    target: float
    traces: tuple[Trace, ...]
    claims: tuple[Claim, ...]

    @property
    def name(self) -> str:
        return self.path.stem

    @classmethod
    def load(cls, source: str | Path, seed: int | None = None) -> "Experiment":
        """From a file. A seed replaces those in it."""
        path = Path(source)
        content = _text.read_yaml(path)
        with _within(str(path)):
            return _experiment(path, content, seed)


@contextmanager
def _within(place: str) -> Iterator[None]:
    """Say where in a file a fault lies, on one line."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{place}: {' '.join(str(error).split())}" if place else error) from None


def _peek(content: Mapping[Any, Any], key: str, default: Any) -> Any:
    """A setting that decides which other keys are valid."""
    found = (content[name] for name in content if _checks._spelling(str(name).strip()) == key)
    return next(found, default)


def _experiment(path: Path, content: Mapping[Any, Any], seed: int | None) -> Experiment:
    version = read("format_version", _peek(content, "formatversion", FORMAT_VERSION), int)
    if version != FORMAT_VERSION:
        raise ValueError(
            f"it has format_version {version}, but this gfdm-im reads {FORMAT_VERSION}. Upgrade it"
        )
    name = _checks.choice("kind", read("kind", _peek(content, "kind", "link"), str), KINDS)
    kind = KINDS[name]
    known = [*kind.keys, "seed", "colour", "line"]
    known += [*kind.axes, *keys(Stop), "counter", "shift_db"] if kind.axes else []
    shared = spelled(content, _FILE_KEYS + (_RATE_KEYS if kind.axes else []) + known)
    target = _rate("target", shared.get("target", 1e-4))
    common = {"floor": target} | shared
    fixed = {} if seed is None else {"seed": seed}
    traces: list[Trace] = []
    for panel, settings in _panels(common, known).items():
        with _within(f"panel {panel!r}" if panel else ""):
            curves = _labelled("curves", settings.get("curves", {"Measured": None}), MAX_CURVES)
            if len(traces) + len(curves) > MAX_CURVES:
                raise ValueError(f"the panels may hold {MAX_CURVES} curves in all")
            for index, (label, own) in enumerate(curves.items()):
                with _within(f"curve {label!r}" if "curves" in settings else ""):
                    line, colour = divmod(index, len(COLOURS))
                    merged = {"colour": colour, "line": LINES[line % len(LINES)]} | settings
                    merged |= spelled(_mapping(own), known) | fixed
                    trace = _trace(label, kind, _beside(path, merged))
                traces.append(
                    replace(trace, label=f"{panel}: {label}", panel=panel) if panel else trace
                )
    if len({trace.axis for trace in traces}) > 1:
        raise ValueError(f"a figure has one axis. Give all curves {' or all '.join(kind.axes)}")
    claims = _claims(shared.get("claims") or [], [trace.label for trace in traces], target)
    title = _words("title", shared.get("title", ""))
    return Experiment(path, name, title, target, _sharing(traces), claims)


def _panels(common: dict[str, Any], known: list[str]) -> dict[str, dict[str, Any]]:
    """Each panel's title and settings. A file without panels is one that has no title."""
    if "panels" not in common:
        return {"": common}
    panels = {}
    for title, own in _labelled("panels", common["panels"], MAX_PANELS).items():
        with _within(f"panel {title!r}"):
            panels[title] = common | spelled(_mapping(own), [*known, "curves"])
    return panels


def _labelled(key: str, entries: Any, most: int) -> dict[str, Any]:
    if not isinstance(entries, dict) or not 0 < len(entries) <= most:
        raise ValueError(
            f"{key} must hold 1 to {most} indented lines like 'ZF: {{detector: zf-sdd}}'"
        )
    labelled = {_words(f"a {key[:-1]}'s label", label): own for label, own in entries.items()}
    if len(labelled) < len(entries):
        raise ValueError(f"two {key} have the same label. Rename one")
    return labelled


def _beside(path: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """A file of taps is named from the experiment's folder, so that the two can move together."""
    channel = settings.get("channel")
    if isinstance(channel, str) and channel.strip().lower().endswith(SUFFIXES):
        return settings | {"channel": path.parent / channel.strip()}
    return settings


def _mapping(value: Any) -> Mapping[Any, Any]:
    if not isinstance(value, dict | None):
        raise ValueError("its settings must be of the form {key: value, key: value}")
    return value or {}


def _words(name: str, value: Any) -> str:
    text = read(name, value, str)
    if not isinstance(text, str) or len(text) > MAX_LABEL:
        raise ValueError(f"{name} must be text of up to {MAX_LABEL} characters")
    return " ".join(text.split())


def _rate(name: str, value: Any) -> float:
    rate = read(name, value, float)
    if not 1e-15 <= rate < 1:
        raise ValueError(f"{name} must be a rate from 1e-15 to below 1, like 1e-4; not {rate:g}")
    return rate


def _whole(name: str, value: Any, low: int, high: int) -> int:
    return _checks.whole(name, read(name, value, int), low, high)


def _trace(label: str, kind: Kind, settings: Mapping[str, Any]) -> Trace:
    config, seed = kind.make(settings), _whole("seed", settings.get("seed", 0), 0, 1 << 128)
    line = _checks.choice("line", read("line", settings["line"], str), LINES)
    style = _whole("colour", settings["colour"], 0, len(COLOURS) - 1), LINES.index(line)
    if not kind.axes:
        blocks = _whole("blocks", settings.get("blocks", 10_000), 1, MAX_SIGNAL_BLOCKS)
        return Trace(label, config, seed, style, blocks=blocks)
    axes = [axis for axis in kind.axes if axis in settings]
    if not axes:
        raise ValueError("snr is missing. Add a sweep in dB, like 'snr: 0:2:20'")
    if len(axes) > 1:
        raise ValueError(f"a figure has one axis, not {' and '.join(axes)}. Remove one")
    shift = kind.axes[axes[0]](config)
    moved = _checks.real("shift_db", read("shift_db", settings.get("shift_db", 0), float), -99, 99)
    stop = build(Stop, settings, Stop(200, 300, 200_000, precision=0.05))
    with _within(axes[0]):
        snrs = sorted({value - shift for value in _text.sweep(settings[axes[0]])})
        sweep = Sweep(config, snrs, stop, seed)
    counters = kind.counters(config)
    counter = read("counter", settings.get("counter", counters[0]), str)
    counter = _checks.choice("counter", counter, counters)
    approximation, bound, information = (
        read(key, settings.get(key, False), bool)
        for key in ("approximation", "bound", "mutual_information")
    )
    if bound and counter != "bit":
        raise ValueError(f"the union bound is on all bits, not on the counter {counter!r}")
    # What theory refuses, it refuses now and not after the run.
    for wanted, formula in ((bound, union_bound), (information, mutual_information)):
        if wanted:
            formula(config, snrs[:1])
    trace = Trace(label, config, seed, style, sweep, counter, axes[0], shift + moved, approximation)
    return replace(trace, bound=bound, information=information)


def _sharing(traces: list[Trace]) -> tuple[Trace, ...]:
    """Curves that differ only in their counter come from one run, which watches them all."""

    def shared(trace: Trace) -> Trace:
        if trace.sweep is None:
            return trace
        counters = {other.counter for other in traces if other.sweep == trace.sweep}
        return replace(trace, sweep=replace(trace.sweep, watched=tuple(sorted(counters))))

    return tuple(map(shared, traces))


def _claims(entries: Any, labels: list[str], target: float) -> tuple[Claim, ...]:
    if not isinstance(entries, list) or len(entries) > MAX_CLAIMS:
        raise ValueError(f"claims must be up to {MAX_CLAIMS} lines like '- {{of: A, over: B}}'")
    claims = []
    for number, entry in enumerate(entries, 1):
        with _within(f"claim {number}"):
            given = spelled(_mapping(entry), _CLAIM_KEYS)
            if not {"of", "over"} <= given.keys():
                raise ValueError("it must name two curves, like {of: A, over: B}")
            of, over = (
                label if label in labels else _checks.choice("curve", label, labels)
                for label in (_words(key, given[key]) for key in ("of", "over"))
            )
            paper = Claim.read_paper(given["paper"]) if "paper" in given else None
            note = " ".join(str(read("note", given.get("note", ""), str)).split())
            claims.append(Claim(of, over, _rate("at", given.get("at", target)), paper, note))
    return tuple(claims)
