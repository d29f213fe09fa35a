"""The base of configurations: frozen dataclasses that are checked once."""

import dataclasses
from functools import cached_property
from typing import Any, Self

import numpy as np

from . import _identity, plugins

_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)


def _plain(value: Any) -> Any:
    """Arrays and lists as tuples, which compare and hash."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(map(_plain, value)) if isinstance(value, list | tuple) else value


def _rebuild(kind: type, settings: dict[str, Any]) -> Any:
    return kind(**settings)


def _restore(kind: type, state: dict[str, Any]) -> Any:
    config: Any = object.__new__(kind)
    vars(config).update(state)
    return config


class _Part:
    """Stands for a user's part among settings, since it need not compare or hash itself."""

    def __init__(self, part: Any) -> None:
        self.part = part

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Part) and _identity.same(self.part, other.part)

    def __hash__(self) -> int:
        return 0


def _key(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_key, value))
    if isinstance(value, plugins.Name):
        return str(value), _Part(value.part)
    return value if isinstance(value, _PLAIN) or is_built_in(value) else _Part(value)


def is_built_in(value: Any) -> bool:
    """Whether it is a configuration of ours. A user's subclass may hold more than its settings."""
    return isinstance(value, Config) and plugins.is_ours(type(value).__module__)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Config:
    """Compares, hashes, prints and pickles by its arguments, so cached kernels stay out of it."""

    def settings(self) -> dict[str, Any]:
        """The arguments that make this configuration."""
        fields = dataclasses.fields(self)
        return {field.name: _plain(getattr(self, field.name)) for field in fields if field.init}

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        return type(self)(**(self.settings() | changes))

    def _set(self, **values: Any) -> None:
        vars(self).pop("_compared", None)
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @cached_property
    def _compared(self) -> Any:
        """Kept, since a link compares modes several times for each frame."""
        return _key(tuple(self.settings().items()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Config) or type(other) is not type(self):
            return False
        if not is_built_in(self):
            return _identity.same(self, other)
        return self._compared == other._compared

    def __hash__(self) -> int:
        return hash(self._compared)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.settings().items())
        return f"{type(self).__name__}({arguments})"

    def __reduce__(self) -> tuple[Any, ...]:
        if is_built_in(self):
            return _rebuild, (type(self), self.settings())
        kind = type(self)
        cached = {name for name in vars(self) if type(getattr(kind, name, None)) is cached_property}
        return _restore, (kind, {k: value for k, value in vars(self).items() if k not in cached})
