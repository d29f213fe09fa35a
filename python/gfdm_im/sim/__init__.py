"""Monte Carlo runs and their figures. Nothing here needs GNU Radio."""

from .._exports import collect as _collect

globals().update(_collect(__name__))
