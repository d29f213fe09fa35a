"""GNU Radio blocks."""

from .._exports import collect as _collect

globals().update(_collect(__name__))
