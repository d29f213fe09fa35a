"""Which user gets which subchannel."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks

__all__ = ["schedule"]

SCHEDULERS = ("fixed", "random", "gain", "optimal", "fair")


def schedule(
    quality: ArrayLike, method: str = "gain", rng: np.random.Generator | None = None
) -> NDArray[np.intp]:
    """Channel power [..., users, subchannels] -> each user's subchannel [..., users].

    method:
        "fixed": user u gets subchannel u.
        "random": in a random order, drawn from rng, each user takes its best free subchannel.
        "gain": the user with the best free subchannel takes it, and so on.
        "optimal": the assignment with the largest sum of qualities.
        "fair": the one with the largest product, which keeps every user out of deep fades.
    """
    method = _checks.choice("scheduler", method, SCHEDULERS)
    q = _checks.finite("quality", _checks.numeric("quality", quality, float))
    if q.ndim < 2 or not q.shape[-2] or np.any(q < 0):
        raise ValueError("quality must hold powers, at least 0, as [..., users, subchannels]")
    users, subchannels = q.shape[-2:]
    if users > subchannels:
        raise ValueError(
            f"there are more users ({users}) than subchannels ({subchannels}). Each needs its own"
        )
    tables = q.reshape(-1, users, subchannels)
    turns = np.tile(np.arange(users), (len(tables), 1))
    if method == "random":
        turns = _greedy(tables, (rng or np.random.default_rng()).permuted(turns, axis=1))
    elif method == "gain":
        turns = _greedy(tables, None)
    elif method != "fixed":
        turns = _assign(np.log(np.maximum(tables, 1e-300)) if method == "fair" else tables)
    return turns.reshape(q.shape[:-1])


def _greedy(quality: Any, order: Any) -> Any:
    """Users choose in the given order [tables, users], or else whoever can gain most."""
    free, rows = quality.copy(), np.arange(len(quality))
    allocation = np.empty(quality.shape[:2], np.intp)
    for turn in range(quality.shape[1]):
        user = free.max(axis=2).argmax(axis=1) if order is None else order[:, turn]
        taken = allocation[rows, user] = free[rows, user].argmax(axis=1)
        free[rows, user] = free[rows, :, taken] = -1
    return allocation


def _assign(values: Any) -> Any:
    from scipy.optimize import linear_sum_assignment

    return np.array([linear_sum_assignment(table, maximize=True)[1] for table in values], np.intp)
