"""Unequal protection: two streams on different layers of a scheme's bits."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from ..schemes.scheme import LAYERS, Scheme
from ..waveform.waveform import Waveform
from .permutation import Permutation

__all__ = ["LayerMultiplexer"]


class LayerMultiplexer:
    """Sends one stream on a layer (antenna, index or symbol) and another on the rest.

    `lengths` is the bits that each of the two streams has in a block. Bits and LLRs keep their
    kind.
    """

    def __init__(self, waveform: Waveform, scheme: Scheme, layer: str = "antenna") -> None:
        _checks.instance("scheme", scheme, Scheme)
        self.layer = _checks.choice("layer", layer, LAYERS)
        sizes = scheme.layer_bits
        if not 0 < sizes[self.layer] < scheme.bits_per_group:
            listed = ", ".join(f"{size} {name}" for name, size in sizes.items())
            raise ValueError(
                f"two streams need bits both on the {self.layer} layer and off it, but a group of "
                f"{scheme.name} with tx={scheme.tx} has {listed} bits. Use another layer or scheme"
            )
        in_group = np.repeat([name == self.layer for name in sizes], list(sizes.values()))
        chosen = np.tile(in_group, scheme.groups_per_block(waveform))
        self.lengths = int(chosen.sum()), int((~chosen).sum())
        self._order = Permutation(np.argsort(~chosen, kind="stable"))

    def multiplex(self, on_layer: ArrayLike, rest: ArrayLike) -> NDArray[Any]:
        """[..., lengths[0]] and [..., lengths[1]] -> [..., bits_per_block], for Scheme.map."""
        streams = [np.asarray(on_layer), np.asarray(rest)]
        if [x.shape for x in streams] != [(*streams[0].shape[:-1], n) for n in self.lengths]:
            raise ValueError(
                f"the streams must have shapes [..., {self.lengths[0]}] and "
                f"[..., {self.lengths[1]}] with the same blocks, not "
                f"{list(streams[0].shape)} and {list(streams[1].shape)}"
            )
        if all(x.dtype.kind in "biu" for x in streams):
            streams = [_checks.bits("bits", x) for x in streams]
        return self._order.interleave(np.concatenate(streams, axis=-1))

    def demultiplex(self, items: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
        """A detector's bits or LLRs [..., bits_per_block] -> the two streams."""
        both = self._order.deinterleave(items)
        return both[..., : self.lengths[0]], both[..., self.lengths[0] :]
