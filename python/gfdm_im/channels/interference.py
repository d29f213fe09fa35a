"""Other signals on the air.

Each is made in blocks of one size from a generator of its own, so it depends neither on how the
stream is cut nor on what else the channel does.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .. import _checks, _text
from .._checks import Samples
from .._config import Config
from .fading import complex_normal

__all__ = ["Interferer"]

MAX_LEVEL_DB = 120
MAX_PERIOD = 1 << 40
_BLOCK = 1 << 13  # samples; a band's edges are about 1 / _BLOCK of the sampled band wide
# kind -> its width in subcarriers (None is the whole band), and its pulses' length and period
_KINDS: dict[str, tuple[float | None, int | None, int | None]] = {
    "tone": (None, None, None),
    "narrowband": (2.0, None, None),
    "wideband": (None, None, None),
    "pulsed": (None, 20, 2000),
    "recorded": (None, None, None),
}
KINDS = tuple(_KINDS)
# in text: key -> argument, parser
_KEYS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "sir": ("sir_db", _text.number),
    "centre": ("centre", _text.number),
    "width": ("width", _text.number),
    "length": ("length", _text.integer),
    "period": ("period", _text.integer),
}
_SPELLINGS = {"center": "centre", "sir_db": "sir"}


@dataclass(frozen=True, eq=False, repr=False)
class Interferer(Config):
    """A signal from one direction: every antenna hears it alike, but for a phase from the seed.

    kind: "tone"; Gaussian noise that is "narrowband", "wideband" or "pulsed"; or "recorded".
    sir_db: the transmitter's amplitude² over its power at each antenna, while it is on.
    centre: in subcarriers from the receiver's centre.
    width: of noise, in subcarriers. By default 2 for "narrowband", and else the whole band.
    length, period: it is on for `length` samples in every `period`. Any kind may have them, and
        for "pulsed" they are 20 and 2000 by default.
    samples: the recording, which repeats: [n], or [rx, n] for what each antenna hears.
    """

    kind: str = "narrowband"
    sir_db: float = 10.0
    centre: float = 0.0
    width: float | None = None
    length: int | None = None
    period: int | None = None
    samples: Any = None

    def __post_init__(self) -> None:
        kind = _checks.choice("interferer", self.kind, KINDS)
        self._set(
            kind=kind,
            sir_db=_checks.real("an interferer's sir_db", self.sir_db, -MAX_LEVEL_DB, 1000),
            centre=_checks.real("an interferer's centre", self.centre),
        )
        for name, default in zip(("width", "length", "period"), _KINDS[kind], strict=True):
            if getattr(self, name) is None:
                self._set(**{name: default})
        if self.width is not None:
            if kind in ("tone", "recorded"):
                raise ValueError(f"a {kind} interferer has no width. Noise is 'narrowband'")
            self._set(
                width=_checks.real("an interferer's width, in subcarriers,", self.width, 1e-3)
            )
        if (self.length is None) != (self.period is None):
            raise ValueError("an interferer's pulses need both a length and a period, in samples")
        if self.period is not None:
            period = _checks.whole("an interferer's period", self.period, 1, MAX_PERIOD)
            length = _checks.whole("an interferer's length", self.length, 1, period)
            self._set(period=period, length=length)
        if (kind == "recorded") != (self.samples is not None):
            raise ValueError(
                "a 'recorded' interferer, and no other, needs samples; file=NAME in a command"
            )
        if self.samples is not None:
            x = _checks.finite("an interferer", _checks.samples("an interferer", self.samples))
            if x.ndim not in (1, 2) or not x.any():
                raise ValueError(
                    "an interferer's samples must have shape [n] or [rx, n] and not be silent, "
                    f"but have shape {list(x.shape)}"
                )
            self._set(samples=x.copy())

    @classmethod
    def parse(cls, text: str, load: Callable[[str], Samples] | None = None) -> Self:
        """From text such as "narrowband,sir=10,centre=20.3,width=2". `load` reads a file=NAME."""
        kind, *options = re.split(r"[,\s]+(?=\w+\s*=)", text.strip())
        keys = _KEYS | ({"file": ("samples", load)} if load else {})
        arguments: dict[str, Any] = {}
        for key, _, value in (option.partition("=") for option in options):
            key = key.strip().lower()
            name, parse = keys[_checks.choice("interferer option", _SPELLINGS.get(key, key), keys)]
            if name in arguments:
                raise ValueError(f"the interferer {text!r} has {key} twice. Remove one")
            arguments[name] = parse(value.strip())
        return cls(kind, **arguments)

    def __repr__(self) -> str:
        shown = {k: v for k, v in vars(self).items() if v is not None and k != "samples"}
        return f"Interferer({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


def _noise(rng: np.random.Generator, rows: int, share: float) -> Iterator[Samples]:
    """Gaussian noise of power 1, flat over a share of the band around DC.

    Random spectra are transformed and overlapped by half, under Vorbis's window, whose squares
    add up to 1. So the power is the same at every sample.
    """
    while share >= 1:
        yield complex_normal(rng, rows, _BLOCK) * np.float32(math.sqrt(0.5))
    size = 2 * _BLOCK
    powers = np.clip(share * size / 2 + 0.5 - np.abs(np.fft.fftfreq(size, 1 / size)), 0, 1)
    bins = np.flatnonzero(powers)
    gains = size * np.sqrt(powers[bins] / (2 * powers.sum()))
    window = np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2)
    spectrum, tail = np.zeros((rows, size), complex), None
    while True:
        spectrum[:, bins] = complex_normal(rng, rows, len(bins)) * gains
        piece = (np.fft.ifft(spectrum) * window).astype(np.complex64)
        if tail is not None:
            yield tail + piece[:, :_BLOCK]
        tail = piece[:, _BLOCK:]


def _repeated(samples: Samples) -> Iterator[Samples]:
    """A recording at a mean power of 1, over and over."""
    rows = np.atleast_2d(samples)
    parts = rows.view(np.float32)
    scale = math.sqrt(rows.size / np.einsum("ij,ij->", parts, parts, dtype=float))
    for start in itertools.count(0, _BLOCK):
        yield rows[:, np.arange(start, start + _BLOCK) % rows.shape[1]] * np.float32(scale)


def _shifted(blocks: Iterator[Samples], frequency: float, gains: Any) -> Iterator[Samples]:
    """Moved by a frequency in turns per sample, and scaled by `gains` [rx, 1]."""
    turn = np.exp(2j * np.pi * frequency * np.arange(_BLOCK)).astype(np.complex64)
    for index, block in enumerate(blocks):
        phase = np.exp(2j * np.pi * (frequency * _BLOCK % 1 * index % 1))
        yield block * turn * (gains * phase).astype(np.complex64)


def _pulsed(blocks: Iterator[Samples], length: int, period: int, phase: int) -> Iterator[Samples]:
    for index, block in enumerate(blocks):
        yield block * ((np.arange(_BLOCK) + (phase + index * _BLOCK) % period) % period < length)


def heard(
    interferer: Interferer, rng: np.random.Generator, rx: int, subcarriers: int
) -> Iterator[Samples]:
    """Blocks [rx, n] of an interferer, beside a transmitter of amplitude 1."""
    gains = 10 ** (-interferer.sir_db / 20) * np.exp(2j * np.pi * rng.random((rx, 1)))
    blocks: Iterator[Samples]
    if interferer.kind == "tone":
        blocks = itertools.repeat(np.ones((1, _BLOCK), np.complex64))
    elif interferer.kind == "recorded":
        rows = len(np.atleast_2d(interferer.samples))
        if rows not in (1, rx):
            raise ValueError(f"a recorded interferer has {rows} antennas. It needs 1, or rx={rx}")
        blocks, gains = _repeated(interferer.samples), gains if rows == 1 else np.abs(gains)
    else:
        blocks = _noise(rng, 1, (interferer.width or subcarriers) / subcarriers)
    if interferer.length and interferer.period:
        phase = int(rng.integers(interferer.period))
        blocks = _pulsed(blocks, interferer.length, interferer.period, phase)
    return _shifted(blocks, interferer.centre / subcarriers, gains)


def raised_noise(
    rng: np.random.Generator, rx: int, rise_db: float, centre: float, share: float
) -> Iterator[Samples]:
    """What raises white noise of power 1 by rise_db in a band, apart on each antenna."""
    power = (10 ** (rise_db / 10) - 1) * min(share, 1)
    return _shifted(_noise(rng, rx, share), centre, np.full((rx, 1), math.sqrt(power)))


class Sum:
    """The sum of streams of blocks, to be taken in pieces of any length."""

    def __init__(self, streams: Sequence[Iterator[Samples]], rx: int) -> None:
        self._blocks = map(sum, zip(*streams, strict=False))
        self._rest = np.zeros((rx, 0), np.complex64)

    def take(self, count: int) -> Samples:
        if count > self._rest.shape[1]:
            more = itertools.islice(self._blocks, -((self._rest.shape[1] - count) // _BLOCK))
            self._rest = np.concatenate([self._rest, *more], axis=1)
        piece, self._rest = self._rest[:, :count], self._rest[:, count:]
        return piece
