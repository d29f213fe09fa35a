"""The registry of parts, and the loading of plugins. Our parts and a user's enter in the same way.

Code is loaded only from a file that the user names, in a call, a flag or the environment, and from
installed packages. A name in an experiment file or a profile is only ever looked up.
"""

import copy
import hashlib
import importlib.machinery
import importlib.util
import inspect
import os
import re
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self, TypeVar

from . import _checks

__all__ = ["load_plugin", "register"]

KINDS = ("detector", "scheme", "code", "channel", "pulse", "modulation")
ENTRY_POINTS = "gfdm_im.plugins"
FILES_VARIABLE = "GFDM_IM_PLUGINS"  # plugin files, separated as in PATH
MODULE_PREFIX = "gfdm_im_plugin_"
Part = TypeVar("Part")

# A name must survive a mode's text, a list with commas and a command line.
_NAME = re.compile(r"[^\W_][\w./+-]{0,63}")
_RESERVED = {"code": ("none",)}


class PartError(ValueError):
    """A part broke a rule of its protocol."""


class Name(str):
    """The name of a user's part, which holds on to that part.

    So a configuration keeps its part when the name is given to another, and a copy of it for a
    worker takes the part along. A pickle holds the name alone.
    """

    part: Any

    def __new__(cls, name: str, part: Any) -> Self:
        self = super().__new__(cls, name)
        self.part = part
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> "Name":
        return Name(self, copy.deepcopy(self.part, memo))

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


class _Entry(NamedTuple):
    part: Any
    module: str  # the one that registered it


@dataclass
class _Loaded:
    files: dict[Path, tuple[bytes, ModuleType]] = field(default_factory=dict)
    running: str | None = None  # the module of the file that is being loaded
    failures: list[str] | None = None  # of installed plugins; None until they are tried


_parts: dict[str, dict[str, _Entry]] = {kind: {} for kind in KINDS}
_loaded = _Loaded()
_lock = threading.RLock()


def is_ours(module: str) -> bool:
    return f"{module}.".startswith(f"{__package__}.")


def register(kind: str, name: str) -> Callable[[Part], Part]:
    """A decorator that gives a part a name, which then works wherever one of ours does.

    kind: "detector", "scheme", "code", "channel", "pulse" or "modulation".
    A module may give its own name to another part, as a notebook does when a cell runs again.
    """
    kind = _checks.choice("kind of part", kind, KINDS)
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ValueError(
            f"a {kind}'s name must start with a letter or digit, and hold up to 64 of those and "
            f"'-_./+'; not {name!r}"
        )
    if _spelled(name, _RESERVED.get(kind, ())):
        raise ValueError(f"{name!r} stands for no {kind} at all. Choose another name")
    module = sys._getframe(1).f_globals.get("__name__", "__main__")

    def add(part: Part) -> Part:
        if part is None or isinstance(part, str):
            raise TypeError(f"the {kind} {name!r} must be a class or an object, not {part!r}")
        with _lock:
            if taken := _spelled(name, _parts[kind]):
                _refuse_clash(kind, taken, module)
                del _parts[kind][taken]
            _parts[kind][name] = _Entry(part, module)
        return part

    return add


def _spelled(name: str, options: Any) -> str | None:
    spelling = _checks._spelling(name)
    return next((option for option in options if _checks._spelling(option) == spelling), None)


def _refuse_clash(kind: str, name: str, module: str) -> None:
    owner = _parts[kind][name].module
    if owner != module or module == _loaded.running:
        place = getattr(sys.modules.get(owner), "__file__", owner)
        whose = "is built in" if is_ours(owner) else f"was registered by {place}"
        raise ValueError(f"a {kind} named {name!r} {whose}. Choose another name")


def names(kind: str) -> tuple[str, ...]:
    """The names of a kind, in the order they were registered."""
    return tuple(_parts[kind])


def users_parts() -> list[tuple[str, Name]]:
    """The kind and name of each registered part that is not ours."""
    load_installed()
    with _lock:
        return [
            (kind, Name(name, entry.part))
            for kind, known in _parts.items()
            for name, entry in known.items()
            if not is_ours(entry.module)
        ]


def adopt(kind: str, name: Name) -> None:
    """Take over a registration of the process that this one works for."""
    with _lock:
        _parts[kind][str(name)] = _Entry(name.part, "__main__")


def name_of(part: Any) -> str:
    """What titles and errors call a part that was given as a class, function or object."""
    return getattr(part, "__name__", type(part).__name__)


def find(kind: str, part: Any) -> tuple[str, Any]:
    """A name, or the part itself -> its name and the part. Keep the name that this returns."""
    if isinstance(part, Name):
        return part, part.part
    if not isinstance(part, str):
        return name_of(part), part
    known = _parts[kind]
    if part not in known and not _spelled(part, names(kind)):
        load_installed()
    try:
        name = _checks.choice(kind, part, known)
    except ValueError as error:
        failures = "".join(f". Note that {failure}" for failure in _loaded.failures or ())
        raise ValueError(
            f"{error}. For a {kind} of your own, give --plugin FILE{failures}"
        ) from None
    found, module = known[name]
    return name if is_ours(module) else Name(name, found), found


@contextmanager
def blaming(kind: str, name: str, call: str) -> Iterator[None]:
    """Names the part in whatever a call of it, or a check of that call's result, raises."""
    try:
        yield
    except PartError:
        raise
    except (Exception, SystemExit) as error:
        raise PartError(f"the {kind} {name!r} failed in {call}: {_reason(error)}") from error


def _reason(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def load_plugin(path: str | os.PathLike[str]) -> ModuleType:
    """Run a Python file that registers parts, as --plugin does, and return it as a module.

    A file runs again only if it has changed. It can import the modules that lie beside it.
    """
    file = Path(path).expanduser().resolve()
    if not file.is_file():
        raise ImportError(f"there is no plugin file {path}. Give the path of a Python file")
    source = file.read_bytes()
    with _lock:
        if file not in _loaded.files or _loaded.files[file][0] != source:
            _loaded.files[file] = source, _run(file, source)
        return _loaded.files[file][1]


def _run(file: Path, source: bytes) -> ModuleType:
    name = MODULE_PREFIX + hashlib.sha256(bytes(file)).hexdigest()[:12]
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    module.__file__ = str(file)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # last, so that its files hide no library
    outer, _loaded.running, sys.modules[name] = _loaded.running, name, module
    _loaded.files.pop(file, None)
    _forget(name)
    try:
        # Not by import, whose cache misses an edit of the same size within the same second.
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        _forget(name)
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(file)]
        where = lines[-1] if lines else ""  # a syntax error names its line itself
        raise ImportError(f"the plugin {file}{where} failed to load: {_reason(error)}") from error
    finally:
        _loaded.running = outer
    return module


def _forget(module: str) -> None:
    for known in _parts.values():
        for name in [name for name, entry in known.items() if entry.module == module]:
            del known[name]


def load_installed() -> None:
    """Load the entry points and the files of GFDM_IM_PLUGINS, once. A broken one only warns."""
    with _lock:
        if _loaded.failures is not None:
            return
        from importlib.metadata import entry_points

        failures = _loaded.failures = []
        for path in filter(None, os.getenv(FILES_VARIABLE, "").split(os.pathsep)):
            try:
                load_plugin(path)
            except (ImportError, OSError) as error:
                failures.append(f"{FILES_VARIABLE}: {error}")
        for entry in entry_points(group=ENTRY_POINTS):
            try:
                _start(entry.load())
            except (Exception, SystemExit) as error:
                plugin = f"the installed plugin {entry.name!r} ({entry.value})"
                failures.append(f"{plugin} failed to load: {_reason(error)}")
    for failure in failures:
        warnings.warn(failure, stacklevel=2)


def _start(target: Any) -> None:
    """An entry point names a module or a part, which importing registers, or a function to call."""
    if inspect.isfunction(target) and all(target is not name.part for _, name in users_parts()):
        target()


@contextmanager
def loaded(paths: list[str]) -> Iterator[None]:
    """Plugin files for the length of a command, and for the programs that it starts."""
    before, known = os.getenv(FILES_VARIABLE), set(_loaded.files)
    try:
        files = [str(load_plugin(path).__file__) for path in paths]
        if files:
            os.environ[FILES_VARIABLE] = os.pathsep.join(filter(None, [before, *files]))
        yield
    finally:
        for file in {Path(path).expanduser().resolve() for path in paths} - known:
            if file in _loaded.files:
                _forget(_loaded.files.pop(file)[1].__name__)
        os.environ.pop(FILES_VARIABLE, None)
        os.environ.update({} if before is None else {FILES_VARIABLE: before})
