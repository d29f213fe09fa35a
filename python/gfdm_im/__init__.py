"""GFDM with flexible index modulation."""

import importlib.util as _util

from ._exports import collect as _collect
from ._version import __version__ as __version__

for _package in ("phy", "link"):
    if _util.find_spec(f"{__name__}.{_package}"):
        globals().update(_collect(f"{__name__}.{_package}"))
