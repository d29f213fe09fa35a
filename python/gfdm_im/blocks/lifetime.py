"""Keeps a Python block alive for as long as its flowgraph.

A flowgraph holds only a block's C++ half, and crashes if Python collects the other. Keeping blocks
for ever is no cure: their buffers are shared memory, which the whole machine would run out of.

A block is never told whose it is, so this module extends hier_block2's connect and msg_connect:
a flowgraph or a hierarchical block then holds our blocks and the hierarchical ones that it has
connected. Whatever has our blocks in it and no known owner is held here.
"""

import functools
import gc
import itertools
import weakref
from collections.abc import Callable
from typing import Any

from gnuradio import gr

_COLLECT_EVERY = 32
_PARTS, _OWNER = "_gfdm_im_parts", "_gfdm_im_owner"
_unowned: dict[int, Any] = {}  # by id, since a user's block need not hash
_made = itertools.count(1)


class Kept:
    """Mixed into a block, ahead of GNU Radio's class. Its flowgraph then holds on to it."""

    def _keep(self) -> None:
        _unowned[id(self)] = self
        if next(_made) % _COLLECT_EVERY == 0:
            gc.collect()  # old flowgraphs lie in reference cycles, and Python is in no hurry


class Hierarchy(Kept, gr.hier_block2):
    """A hierarchical block of ours."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        gr.hier_block2.__init__(self, name, inputs, outputs)
        self._keep()


def _has_ours(block: Any) -> bool:
    return isinstance(block, Kept) or any(map(_has_ours, vars(block).get(_PARTS, {}).values()))


def _outermost(block: Any) -> Any:
    owner = vars(block).get(_OWNER, lambda: None)()
    return block if owner is None else _outermost(owner)


def _adopt(owner: Any, part: Any) -> None:
    vars(owner).setdefault(_PARTS, {})[id(part)] = part
    vars(part)[_OWNER] = weakref.ref(owner)
    outermost = _outermost(owner)
    if _has_ours(part) and not isinstance(outermost, gr.top_block):
        _unowned[id(outermost)] = outermost
    _unowned.pop(id(part), None)


def _adopting(connect: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(connect)
    def connect_and_adopt(owner: Any, *points: Any, **named: Any) -> None:
        try:
            connect(owner, *points, **named)
        finally:  # a chain that fails half-way is connected up to there
            for point in (*points, *named.values()):
                part = point[0] if isinstance(point, tuple | list) and point else point
                if isinstance(part, Kept | gr.hier_block2) and part is not owner:
                    _adopt(owner, part)

    return connect_and_adopt


gr.hier_block2.connect = _adopting(gr.hier_block2.connect)
gr.hier_block2.msg_connect = _adopting(gr.hier_block2.msg_connect)
