"""A check for each kind of part. Call one from your own tests; our parts pass them too.

Each takes a registered name, a class or an object, and raises a PartError that names the rule.
"""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import plugins
from .channels.channel import Channel
from .channels.fading import Fading, guarded
from .coding.code import Code
from .detectors.detector import Detector
from .plugins import PartError
from .schemes.scheme import Scheme
from .waveform.waveform import Waveform

__all__ = [
    "PartError",
    "check_channel",
    "check_code",
    "check_detector",
    "check_modulation",
    "check_pulse",
    "check_scheme",
]

_SNR_DB = 50
_MOST_WRONG = 0.02  # of the bits at that SNR; a detector that neglects interference makes a few
_CODED_BITS = (420, 2520)  # most block lengths divide these
_DRAWS = 4000
_REPEATABLE = "the same arguments must give the same result, whatever was called before"


class _Rules:
    def __init__(self, kind: str, part: Any) -> None:
        self._kind = kind
        self._name, self._part = plugins.find(kind, part)
        self.rng = np.random.default_rng(0)
        with plugins.blaming(kind, self._name, "copy.deepcopy, which makes each worker's own"):
            copy.deepcopy(self._part)

    def require(self, holds: Any, rule: str) -> None:
        if not holds:
            raise PartError(f"the {self._kind} {self._name!r} breaks a rule: {rule}")

    def bits(self, *shape: int) -> NDArray[np.uint8]:
        return self.rng.integers(0, 2, shape, np.uint8)

    def rowwise(self, method: Callable[[Any], Any], rows: NDArray[Any]) -> NDArray[Any]:
        """The method's result, which must be that of each row alone."""
        name, given = method.__name__, rows.copy()
        result = np.array(method(given))
        self.require(np.array_equal(given, rows), f"{name} must not change its argument")
        self.require(_close(method(rows.copy()), result), f"in {name}, {_REPEATABLE}")
        self.require(
            _close(method(rows[-1:].copy()), result[-1:]),
            f"{name} must treat each row alike, however many it is given",
        )
        return result


def _close(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(first, second, 1e-2, 1e-2)


def check_detector(
    detector: Any,
    waveform: Waveform | None = None,
    scheme: Scheme | None = None,
    rx: int | None = None,
) -> None:
    """It finds the bits of clean blocks, on each new channel, with LLRs of the right sign.

    Without a waveform or scheme, it runs on GFDM and OFDM with sm and plain. Its constructor may
    refuse all but one of these with a ValueError.
    """
    rules, refusals = _Rules("detector", detector), []
    ofdm = Waveform(16, 1, "dirichlet", cp=8)
    own = [
        given or (found if isinstance(found := getattr(detector, name, None), kind) else None)
        for given, name, kind in ((waveform, "waveform", Waveform), (scheme, "scheme", Scheme))
    ]
    waveforms: Any = [own[0]] if own[0] else [Waveform(16, 3, cp=8), ofdm]
    schemes: Any = [own[1]] if own[1] else [Scheme("sm", 2), Scheme("plain")]
    for w in waveforms:
        for s in schemes:
            try:
                front = Detector(w, s, detector)
            except ValueError as error:
                if isinstance(error, PartError) and not isinstance(error.__cause__, ValueError):
                    raise
                refusals.append(error)
                continue
            _check_detection(rules, front, rx or s.tx + 1)
    if len(refusals) == len(waveforms) * len(schemes):
        raise refusals[0]


def _check_detection(rules: _Rules, detector: Detector, rx: int) -> None:
    w, scheme = detector.waveform, detector.scheme
    fading = Fading("exponential", length=min(2, w.cp - w.window + 1), decay=3)
    for seed, which in enumerate(("first", "next")):
        bits = rules.bits(8, scheme.bits_per_block(w))
        channel = Channel(fading, scheme.tx, rx, _SNR_DB, len(bits), seed)
        y, taps = channel.apply(w.modulate(scheme.map(bits, w)))
        detector.set_channel(taps[0], channel.noise_var)
        wrong = np.mean(rules.rowwise(detector.detect, y) != bits)
        rules.require(
            wrong <= _MOST_WRONG,
            f"detect must find the bits that were sent, but on its {which} channel {wrong:.0%} of "
            f"them were wrong at {_SNR_DB} dB with {scheme.name}",
        )
        if detector.has_llrs:
            for llrs in (rules.rowwise(detector.llrs, y), detector.llrs(y, exact=True)):
                rules.require(
                    np.mean(llrs * (2.0 * bits - 1) <= 0) <= _MOST_WRONG,
                    "llrs must give ln P(1)/P(0), which is positive for a 1",
                )


def check_code(code: Any) -> None:
    """Its lengths agree with its rate, and it decodes what it encodes, from LLRs and from bits."""
    rules, front = _Rules("code", code), Code(code)
    for room in _CODED_BITS:
        count = front.message_length(room)
        length = front.coded_length(count)
        rules.require(length <= room, "the codeword of message_length(n) must fit in n bits")
        rules.require(
            0.8 * front.rate <= count / length <= 1.01 * front.rate,
            f"rate must be message bits per coded bit, but it is {front.rate:.3g} and {count} bits "
            f"become {length}",
        )
        messages = rules.bits(3, count)
        codewords = rules.rowwise(front.encode, messages)
        llrs = 8 * codewords.astype(np.float32) - 4
        rules.require(
            np.array_equal(rules.rowwise(front.decode, llrs), messages),
            "decode must give the message of a clean codeword's LLRs, which are positive for a 1",
        )
        rules.require(
            np.array_equal(rules.rowwise(front.decode_hard, codewords), messages),
            "decode_hard must give the message of a clean codeword",
        )
        if front.has_extrinsic:
            rules.require(
                np.all(rules.rowwise(front.extrinsic, llrs) * llrs >= 0),
                "extrinsic must not contradict a clean codeword",
            )


def check_channel(channel: Any, rx: int = 3, tx: int = 2) -> None:
    """Its draws have the right shape and a mean power of 1, and come from the generator alone."""
    rules = _Rules("channel", channel)
    fading = guarded(channel) if isinstance(channel, Fading) else Fading(channel)
    taps, other, again = (
        fading.draw(np.random.default_rng(seed), _DRAWS, rx, tx) for seed in (0, 1, 0)
    )
    rules.require(np.array_equal(taps, again), "draw must take all its randomness from rng")
    if fading.is_fixed:
        rules.require(np.all(other == taps[0]), "with is_fixed, every draw must be the same")
    else:
        rules.require(
            np.any(taps != other) and np.any(taps != taps[0]),
            "its draws must differ, unless it sets is_fixed",
        )
    powers = np.sum(np.abs(taps) ** 2, axis=3).mean(axis=(1, 2))
    rules.require(
        abs(powers.mean() - 1) < 0.02 + 5 * powers.std() / _DRAWS**0.5,
        f"a link's taps must have a total mean power of 1, not {powers.mean():.3g}",
    )


def check_scheme(scheme: Any, tx: int | None = None) -> None:
    """Its words are the same each time and all differ, so that bits come back from symbols."""
    rules = _Rules("scheme", scheme)
    _check_mapping(rules, *(Scheme(scheme, tx) for _ in range(2)))  # type: ignore[arg-type]


def check_modulation(modulation: Any) -> None:
    """Like check_scheme, for the plain scheme with these points."""
    rules = _Rules("modulation", modulation)
    _check_mapping(rules, *(Scheme("plain", 1, modulation) for _ in range(2)))


def _check_mapping(rules: _Rules, scheme: Scheme, again: Scheme) -> None:
    w = Waveform(8 * scheme._group[0], 1, "dirichlet")
    bits = rules.bits(64, scheme.bits_per_block(w))
    symbols = scheme.map(bits, w)
    rules.require(np.array_equal(again.map(bits, w), symbols), _REPEATABLE)
    rules.require(
        np.array_equal(scheme.demap(symbols, w), bits),
        "its words must lie far enough apart to be told from each other in single precision",
    )


def check_pulse(pulse: Any, subcarriers: int = 16, subsymbols: int = 5) -> None:
    """Its taps are the same each time, and zero forcing can undo the modulation."""
    rules = _Rules("pulse", pulse)
    first, again = (Waveform(subcarriers, subsymbols, pulse, 0.5) for _ in range(2))
    rules.require(np.array_equal(first.pulse, again.pulse), _REPEATABLE)
    rules.require(
        np.isfinite(first.noise_enhancement),
        f"its modulation must be invertible for {subcarriers} x {subsymbols} positions",
    )
