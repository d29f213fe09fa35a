"""Keeps a Python block alive for as long as its flowgraph.

A flowgraph holds only a block's C++ half, and crashes if Python collects the other. Keeping blocks
for ever is no cure: their buffers are shared memory, which the whole machine would run out of.
"""

import gc
import itertools
import sys
from typing import Any

from gnuradio import gr

_COLLECT_EVERY = 32
_unowned: set["Kept"] = set()
_made = itertools.count(1)


class Kept:
    """Mixed into a block, ahead of GNU Radio's class. Its flowgraph then holds on to it."""

    def _keep(self) -> None:
        _unowned.add(self)
        if next(_made) % _COLLECT_EVERY == 0:
            gc.collect()  # old flowgraphs lie in reference cycles, and Python is in no hurry

    def to_basic_block(self) -> Any:
        """connect() calls this, and offers no other way to learn whose connect() it is."""
        caller = sys._getframe(1)
        if caller.f_code.co_name == "<listcomp>" and caller.f_back:
            caller = caller.f_back
        if caller.f_globals.get("__name__") == gr.hier_block2.__module__:
            owner = caller.f_locals.get("self")
            # Somebody else's hierarchical block may itself be collected while it runs.
            if isinstance(owner, gr.top_block | Hierarchy):
                owner.__dict__.setdefault("_gfdm_im_blocks", set()).add(self)
                _unowned.discard(self)
        inherited = getattr(super(), "to_basic_block", None)
        return inherited() if inherited else vars(self)["_impl"].to_basic_block()


class Hierarchy(Kept, gr.hier_block2):
    """A hierarchical block that holds on to our blocks within it."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        gr.hier_block2.__init__(self, name, inputs, outputs)
        self._keep()
