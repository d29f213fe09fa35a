"""Index patterns: which `v` of a group's `u` positions take constellation A."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from .. import _checks

Patterns = tuple[tuple[int, ...], ...]
MAX_GROUP_SIZE = 64
MAX_INDEX_BITS = 16
METHODS = ("auto", "table", "combinatorial")

# Öztürk, Basar and Çırpan (2016), Tables II and III, counted from 0.
TABLES: dict[tuple[int, int], Patterns] = {
    (4, 2): ((0, 1), (1, 2), (2, 3), (0, 3)),
    (4, 3): ((0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)),
}


def _combinadics(u: int, v: int) -> Iterator[tuple[int, ...]]:
    """Subsets in the order of the combinatorial number system: Z = Σ C(c_i, i)."""
    if v == 0:
        yield ()
        return
    for highest in range(v - 1, u):
        for rest in _combinadics(highest, v - 1):
            yield (*rest, highest)


def make_patterns(u: int, v: int, method: str) -> Patterns:
    """The patterns of a method, in the order of their index bits."""
    if method != "combinatorial" and (u, v) in TABLES:
        return TABLES[u, v]
    if method == "table":
        raise ValueError(
            f"the papers have index tables for groups (4, 2) and (4, 3), not ({u}, {v}). "
            'Use patterns="combinatorial" or give your own'
        )
    index_bits = math.comb(u, v).bit_length() - 1
    if index_bits > MAX_INDEX_BITS:
        raise ValueError(
            f"a group of {u} with {v} active has 2^{index_bits} index patterns, too large to "
            f"search (the limit is 2^{MAX_INDEX_BITS}). Use a smaller group_size"
        )
    return tuple(islice(_combinadics(u, v), 1 << index_bits))


def own_patterns(u: int, v: int, table: Any) -> Patterns:
    """A user's table, checked."""
    rows = _checks.numeric("patterns", table, float)
    count = len(rows) if rows.ndim == 2 else 0
    if rows.shape != (count, v) or not 0 < count <= 1 << MAX_INDEX_BITS or count & (count - 1):
        raise ValueError(
            f"patterns must have a power of two of rows, each of group_active={v} positions, "
            f"not shape {list(rows.shape)}"
        )
    name = "a position in patterns, counted from 0,"
    patterns = tuple(tuple(sorted(_checks.whole(name, j, 0, u - 1) for j in row)) for row in table)
    if any(len(set(row)) < v for row in patterns):
        raise ValueError("a row of patterns names a position twice; each needs distinct positions")
    if len(set(patterns)) < count:
        raise ValueError("the codebook is ambiguous: two rows of patterns are the same set")
    return patterns
