"""Where this copy of the module is installed, and whether GNU Radio is there for it."""

import importlib
import sys
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
SITE = PACKAGE.parents[1]  # holds gnuradio/gfdm_im
BLOCK_DEFINITIONS = PACKAGE / "share" / "grc"
EXAMPLES = PACKAGE / "share" / "examples"


def require_gnuradio(user: str) -> None:
    """Raise an ImportError that names `user`, unless GNU Radio can be imported."""
    try:
        importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(
            f"{user} needs GNU Radio 3.10, which {sys.executable} cannot import ({error}). "
            "Run gfdm-im doctor for the fix"
        ) from None
