"""The base of configurations: frozen dataclasses that are checked once."""

import dataclasses
from typing import Any, Self

import numpy as np


def _plain(value: Any) -> Any:
    """Arrays and lists as tuples, which compare and hash."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(map(_plain, value)) if isinstance(value, list | tuple) else value


def _rebuild(kind: type, settings: dict[str, Any]) -> Any:
    return kind(**settings)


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
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.settings() == other.settings()

    def __hash__(self) -> int:
        return hash(tuple(self.settings().values()))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.settings().items())
        return f"{type(self).__name__}({arguments})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self.settings())
