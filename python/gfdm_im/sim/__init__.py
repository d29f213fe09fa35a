"""Monte Carlo runs and their figures. Nothing here needs GNU Radio."""

from .advice import measure_links, rank
from .counts import Stop
from .engine import Sweep, simulate, simulate_all
from .experiment import Experiment
from .formulas import multiplications
from .link_trial import LinkTrial
from .multiuser import MultiuserTrial, ser_approximation
from .plots import plot
from .reproduction import reproduce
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
