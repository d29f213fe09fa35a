"""Monte Carlo runs and their figures. Nothing here needs GNU Radio."""

import importlib as _importlib
import typing as _typing

from .advice import measure_links, rank
from .counts import Stop
from .engine import Sweep, simulate, simulate_all
from .link_trial import LinkTrial
from .multiuser import MultiuserTrial, ser_approximation
from .plots import plot
from .settings import ber
from .signal_statistics import Signal
from .theory import mutual_information, union_bound

__all__ = [
    "Experiment",
    "LinkTrial",
    "MultiuserTrial",
    "Signal",
    "Stop",
    "Sweep",
    "ber",
    "measure_links",
    "multiplications",
    "mutual_information",
    "plot",
    "rank",
    "reproduce",
    "ser_approximation",
    "simulate",
    "simulate_all",
    "union_bound",
]
_OF_THE_PAPERS = {
    "Experiment": "catalogue",
    "reproduce": "catalogue",
    "multiplications": "formulas",
}


def __getattr__(name: str) -> _typing.Any:
    """These know the papers, which build on this package. So they load on first use."""
    if name not in _OF_THE_PAPERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f"..papers.{_OF_THE_PAPERS[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_OF_THE_PAPERS})
