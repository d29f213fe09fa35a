"""A scheme that is any one-to-one table of words."""

import hashlib
import inspect
from functools import partial
from typing import Any

import numpy as np

from .. import _checks, _kernels, plugins
from .constellations import SAME, Points, bits_for
from .patterns import MAX_GROUP_SIZE
from .protocol import MAX_TX, Family, Structure

# Every group tries every word, and a scheme's settings hold them all.
MAX_BITS = 16
MAX_SYMBOLS = 1 << 20


def checked_words(value: Any) -> Points:
    """A user's words, as given, if they are few enough and all differ."""
    words = np.asarray(value)
    if words.ndim != 3 or len(words) < 2 or len(words) & (len(words) - 1):
        raise ValueError(
            "a codebook must have shape [2**bits, tx, group size] with at least two words, "
            f"not {list(words.shape)}"
        )
    if len(words) > 1 << MAX_BITS or words.size > MAX_SYMBOLS:
        raise ValueError(
            f"the codebook is too large to search: {len(words)} words with {words.size} symbols "
            f"in all. The limits are 2^{MAX_BITS} words and 2^{MAX_SYMBOLS.bit_length() - 1} "
            "symbols. Use a smaller group or constellation"
        )
    _checks.whole("a codebook's tx, its second dimension,", words.shape[1], 1, MAX_TX)
    _checks.whole("a codebook's group size", words.shape[2], 1, MAX_GROUP_SIZE)
    words = _checks.finite("a codebook", _checks.numeric("a codebook", words, complex))
    if twins := _twins(at_unit_energy(words)):
        raise ValueError(
            f"the codebook is ambiguous: words {twins[0]} and {twins[1]} are the same. It must "
            "be one-to-one"
        )
    return words


def at_unit_energy(words: Points) -> Points:
    words = words / (np.abs(words).max() or 1)  # so that the squares neither vanish nor overflow
    return words / (np.sqrt(np.mean(np.abs(words) ** 2) * words.shape[1]) or 1)


def _twins(words: Points) -> list[int]:
    """Two words that are closer than SAME, or none.

    They are as close along any direction, so sorting along one leaves few pairs to compare.
    """
    rows = words.reshape(len(words), -1).view(float)
    direction = np.random.default_rng(0).normal(size=rows.shape[1])
    along = np.sum(rows * direction, axis=1) / np.linalg.norm(direction)
    order = np.argsort(along, kind="stable")
    along = along[order]
    for gap in range(1, len(rows)):
        near = np.flatnonzero(along[gap:] - along[:-gap] < SAME)
        if not len(near):
            break
        first, second = order[near], order[near + gap]
        same = np.flatnonzero(np.linalg.norm(rows[first] - rows[second], axis=1) < SAME)
        if len(same):
            return sorted([int(first[same[0]]), int(second[same[0]])])
    return []


def is_maker(part: Any) -> bool:
    """Whether a part makes its words when asked."""
    return callable(part) or (hasattr(part, "words") and not hasattr(part, "codebook"))


def words_of(name: str, part: Any, tx: int | None) -> Points:
    """The words of a user's part; see WordMaker."""
    if not is_maker(part) and not isinstance(part, np.ndarray | list | tuple):
        raise TypeError(
            "scheme must be a name, a Scheme, or a function, class or object that gives the "
            f"words for tx antennas; not {part!r}"
        )
    with plugins.blaming("scheme", name, "giving its words"):
        words = _with_tx(part, tx) if callable(part) else part
        words = getattr(words, "words", words)
        words = _with_tx(words, tx) if callable(words) else words
        return checked_words(words.words() if hasattr(words, "codebook") else words)


def _with_tx(maker: Any, tx: int | None) -> Any:
    """Call with tx if the maker takes an argument. Without a default of its own, that is 2."""
    first = next(iter(inspect.signature(maker).parameters.values()), None)
    if first is None or (tx is None and first.default is not first.empty):
        return maker()
    return maker(tx or 2)


def summary(words: Any) -> str:
    """The shape and a digest, which tell tables apart without printing them."""
    array = np.array(words, complex)
    return f"<{list(array.shape)} {hashlib.sha256(array.tobytes()).hexdigest()[:16]}>"


def kernel(words: Points) -> _kernels.Codebook:
    return _kernels.Codebook.of_words(words.astype(np.complex64, "C"))


class Tables:
    """The family of the schemes whose `codebook` is given."""

    def checked(self, scheme: Any) -> dict[str, Any]:
        words = checked_words(scheme.codebook)
        _, tx, u = words.shape
        if scheme.tx not in (None, tx):
            raise ValueError(
                f"the words of {scheme.name!r} are for tx={tx}, not {scheme.tx}. Leave out tx"
            )
        codebook = tuple(tuple(map(tuple, word)) for word in words.tolist())
        ignored = {"modulation": "4qam", "patterns": "auto", "tx_active": None}
        return ignored | {"tx": tx, "group_size": u, "group_active": u, "codebook": codebook}

    def structure(self, scheme: Any) -> Structure:
        words = at_unit_energy(np.array(scheme.codebook, complex))
        _, tx, u = words.shape
        points = np.unique(words[words != 0]), np.zeros(1, complex)
        layers, make = (0, 0, bits_for(words)), partial(kernel, words)
        return Structure(tx, (u, u), points, (tuple(range(u)),), layers, make)


FAMILY: Family = Tables()
