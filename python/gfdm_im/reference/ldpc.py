"""A 5G NR code block (3GPP TS 38.212) by its checks, and belief propagation in double precision."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _kernels

# Table 5.3.2-1: each lifting size, and the index of its set.
LIFTINGS = {
    a << j: index
    for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for j in range(8)
    if a << j <= 384
}
_CERTAIN = 30.0  # tanh(LLR / 2) is still below 1


class Block:
    """k message bits sent as n bits on a base graph. The word is message, filler, then parity.

    layers: for each row of the graph [edges, Z], the places in the word that each check sums.
    sent: [n], the place of each sent bit.
    """

    def __init__(self, graph: int, k: int, n: int) -> None:
        filled = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
        z = min(size for size in LIFTINGS if filled * size >= k)  # section 5.2.2
        table = _kernels.Ldpc.base_graph(graph)
        row, column, shift = table[:, 0], table[:, 1], table[:, 2 + LIFTINGS[z]]
        places = z * column[:, None] + (np.arange(z) + shift[:, None]) % z  # section 5.3.2
        self.layers = [places[row == r] for r in range(row.max() + 1)]
        self.k, self.lifting, self.length = k, z, z * (column.max() + 1)
        self.filler = np.arange(k, z * (22 if graph == 1 else 10))
        self.sent = np.resize(np.setdiff1d(np.arange(2 * z, self.length), self.filler), n)

    def syndrome(self, word: NDArray[Any]) -> NDArray[Any]:
        """[rows, length] -> [rows, checks], all zero for a codeword."""
        return np.hstack([word[:, layer].sum(axis=1) % 2 for layer in self.layers])

    def decode(self, llrs: NDArray[Any], iterations: int = 30) -> NDArray[Any]:
        """LLRs [rows, n] -> messages [rows, k]."""
        return (self.beliefs(llrs, iterations)[:, : self.k] > 0).astype(np.uint8)

    def beliefs(self, llrs: NDArray[Any], iterations: int = 30) -> NDArray[Any]:
        """True LLRs [rows, n] -> LLRs of the word [rows, length], by the layered tanh rule."""
        total = np.zeros((len(llrs), self.length))
        np.add.at(total.T, self.sent, llrs.T)
        total[:, self.filler] = -np.inf
        # Beyond the first four, a row whose parity was not sent has nothing to say.
        used = [x for r, x in enumerate(self.layers) if r < 4 or x[-1].min() <= self.sent.max()]
        messages = [np.zeros((len(llrs), *layer.shape)) for layer in used]
        for _ in range(iterations):
            for layer, message in zip(used, messages, strict=True):
                before = total[:, layer] - message
                means = np.tanh(-before.clip(-_CERTAIN, _CERTAIN) / 2)  # of (-1) ** bit
                ones = np.ones_like(means[:, :1])
                left = np.hstack([ones, means[:, :-1]]).cumprod(axis=1)
                right = np.hstack([ones, means[:, :0:-1]]).cumprod(axis=1)[:, ::-1]
                message[:] = -2 * np.arctanh(left * right)
                total[:, layer] = before + message
        return total
