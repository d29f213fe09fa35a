"""Collects the names that a package's modules list in __all__."""

import importlib
import pkgutil
from typing import Any


def collect(package: str) -> dict[str, Any]:
    names: dict[str, Any] = {}
    for found in pkgutil.iter_modules(importlib.import_module(package).__path__):
        module = importlib.import_module(f"{package}.{found.name}")
        names |= {name: getattr(module, name) for name in getattr(module, "__all__", ())}
    return names
