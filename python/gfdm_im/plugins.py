"""The registry of parts. It imports none of them: ours and a user's enter in the same way."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from . import _checks

__all__ = ["register"]

KINDS = ("detector", "scheme", "code", "channel", "pulse", "modulation")
Part = TypeVar("Part")

_parts: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}


class PartError(ValueError):
    """A part broke a rule of its protocol."""


def register(kind: str, name: str) -> Callable[[Part], Part]:
    """A decorator that gives a part a name, which then works wherever one of ours does."""
    known = _parts[_checks.choice("kind of part", kind, KINDS)]

    def add(part: Part) -> Part:
        known[name] = part
        return part

    return add


def names(kind: str) -> tuple[str, ...]:
    """The names of a kind, in the order they were registered."""
    return tuple(_parts[kind])


def find(kind: str, part: Any) -> tuple[str, Any]:
    """A name, or the part itself -> its name and the part."""
    if not isinstance(part, str):
        return getattr(part, "__name__", type(part).__name__), part
    try:
        name = _checks.choice(kind, part, _parts[kind])
    except ValueError as error:
        raise ValueError(f"{error}. For a {kind} of your own, give --plugin FILE") from None
    return name, _parts[kind][name]


@contextmanager
def blaming(kind: str, name: str, call: str) -> Iterator[None]:
    """Names the part in whatever a call of it, or a check of that call's result, raises."""
    try:
        yield
    except PartError:
        raise
    except Exception as error:
        raise PartError(
            f"the {kind} {name!r} failed in {call}: {type(error).__name__}: {error}"
        ) from error
