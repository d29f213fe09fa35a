"""What the streaming channel needs to move a Fading's taps with Clarke's Doppler spectrum."""

import math
from typing import Any

import numpy as np

from .. import _kernels
from .fading import LINE_OF_SIGHT_DOPPLER, Fading, guarded

MAX_MOVING_TAPS = 256
_SINUSOIDS = 16  # behind each path's Doppler spectrum
_DRAWS = 4096  # that measure a model's mean and covariance, to about 2 %


def _has_paths(fading: Fading) -> bool:
    return guarded(fading).paths is not None


def obstacle(fading: Fading, rx: int, tx: int, from_start: bool) -> str:
    """Why the taps cannot move. Empty if they can."""
    if fading.is_fixed:
        return "doppler needs a channel that fades, such as rayleigh or epa-taps"
    taps = guarded(fading).tap_count * (1 if _has_paths(fading) else rx * tx)
    if taps > MAX_MOVING_TAPS:
        return f"with doppler, at most {MAX_MOVING_TAPS} taps can move, not {taps}"
    if not (from_start or _has_paths(fading)):  # measuring it would take draws nobody asked for
        return f"the channel {guarded(fading).name} only draws, so start it with a doppler above 0"
    return ""


def draw(fading: Fading, rng: np.random.Generator, rx: int, tx: int) -> _kernels.ChannelScattering:
    """A model that only draws becomes Gaussian fading with the mean and covariance of its draws."""
    fading, steady_shift = guarded(fading), 0.0
    paths: Any = fading.paths
    none: Any = np.zeros(0)
    rx_root = tx_root = joint_root = steady = none
    if paths is None:
        taps = fading.draw(rng, _DRAWS, rx, tx).reshape(_DRAWS, -1)
        powers, directions = np.linalg.eigh(np.atleast_2d(np.cov(taps.T)))
        joint_root = directions * np.sqrt(powers.clip(0)) @ directions.conj().T
        paths, steady = np.eye(fading.tap_count, dtype=np.float32), taps.mean(axis=0)
    else:
        if fading.correlation:
            rx_root, tx_root = fading.antenna_mixing(rx), fading.antenna_mixing(tx)
        if fading.line_of_sight is not None:
            steady, steady_shift = np.tile(fading.line_of_sight, rx * tx), LINE_OF_SIGHT_DOPPLER
    shape = (_SINUSOIDS, rx, tx, len(paths))
    # One arrival angle in each sector, so that a few sinusoids fill Clarke's spectrum.
    angles = (np.arange(_SINUSOIDS).reshape(-1, 1, 1, 1) + rng.random(shape)) / _SINUSOIDS
    rx_root, tx_root, joint_root, steady = (
        part.astype(np.complex64) for part in (rx_root, tx_root, joint_root, steady)
    )
    return _kernels.ChannelScattering(
        paths / np.float32(math.sqrt(_SINUSOIDS)),
        rx_root,
        tx_root,
        joint_root,
        steady,
        np.cos(np.pi * angles),
        rng.random(shape),
        steady_shift,
    )
