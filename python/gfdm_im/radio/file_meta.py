"""What GNU Radio's File Meta Sink writes: segments, each with a header before it or in NAME.hdr.

A header is a serialised PMT dictionary of fixed keys, and then one of tags. The few numbers needed
are looked up by their keys' bytes, so reading works without GNU Radio, and a damaged file never
reaches a parser that allocates whatever size it is told.
"""

import re
import struct
import warnings
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .. import _checks
from ..channels.channel import MAX_RX
from .raw import Container, Decoder, pieces
from .stream import Chunk, Origin

_FIXED_BYTES = 149
_MAX_HEADER_BYTES = 1 << 24
_START = re.compile(rb"[\x07\x09]\x07\x02\x00[\x04-\x07](strt|bytes|cplx|type|size|rx_|version)")
# PMT's type codes: int32, double, uint64, and a tuple of whole and fractional seconds
_LAYOUTS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0c": ">5xQxd"}
_PARTS = {0: "i1", 1: "<i2", 2: "<i4", 3: "<i4", 4: "<i8", 5: "<f4", 6: "<f8"}  # gr_file_types
_ALL = 1 << 62


def _starts_with_header(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(_START.match(file.read(_FIXED_BYTES)))


def files_of(name: str) -> list[Path]:
    """The file of the headers and that of the samples, given either. Empty for any other file."""
    path = Path(name)
    if _starts_with_header(path):
        return [path, path.with_suffix("") if path.suffix.lower() == ".hdr" else path]
    detached = (Path(name + suffix) for suffix in (".hdr", ".HDR"))
    return next(([headers, path] for headers in detached if _starts_with_header(headers)), [])


def _find(header: bytes, key: str) -> Any:
    """The numbers under a key, or None."""
    value = header.partition(b"\x07\x02" + struct.pack(">H", len(key)) + key.encode())[2]
    try:
        numbers = struct.unpack_from(_LAYOUTS[value[:1]], value, 1)
    except (KeyError, struct.error):
        return None
    return numbers[0] if len(numbers) == 1 else numbers


class _Segment(NamedTuple):
    part: str
    item_bytes: int
    rate: float
    bytes: int  # 0 until the sink has finished the segment
    time: tuple[int, float]
    frequency: float | None


class FileMetaSource(Container):
    def _open(self, path: str) -> None:
        headers, data = files_of(path)
        self._headers: IO[bytes] = self._stack.enter_context(headers.open("rb"))
        self._data = (
            self._headers if data == headers else self._stack.enter_context(data.open("rb"))
        )
        first = self._next_segment()
        if first is None:
            raise ValueError(f"{headers} is cut within its first header")
        self._first = first
        # Single real numbers are taken for I and Q in turn, as Complex To IShort gives them.
        count = max(first.item_bytes // (2 * np.dtype(first.part).itemsize), 1)
        self.antennas = _checks.whole(f"the vector length in {headers}", count, 1, MAX_RX)
        rate = first.rate if 1 < first.rate <= 1e10 else None  # the block's default is 1
        self.origin = Origin([headers, data], self.antennas, {}, rate, first.frequency)
        self.description = f"a File Meta Sink's {np.dtype(first.part)} from {count} antenna(s)"
        if data != headers:
            self.length = data.stat().st_size // Decoder(first.part, count).item_bytes

    def _next_segment(self) -> _Segment | None:
        at, header = self._headers.tell(), self._headers.read(_FIXED_BYTES)
        if len(header) < _FIXED_BYTES:
            return None
        keys = "strt", "type", "size", "bytes", "rx_rate", "rx_time"
        length, kind, item_bytes, count, rate, time = values = [_find(header, k) for k in keys]
        if not (
            list(map(type, values)) == [int, int, int, int, float, tuple]
            and _FIXED_BYTES <= length <= _MAX_HEADER_BYTES
            and kind in _PARTS
            and item_bytes > 0
        ):
            raise ValueError(f"{self._headers.name} is damaged: no File Meta header at byte {at}")
        frequency = _find(self._headers.read(length - _FIXED_BYTES), "rx_freq")
        is_known = isinstance(frequency, int | float) and abs(frequency) < 1e12
        return _Segment(
            _PARTS[kind], item_bytes, rate, count, time, frequency if is_known else None
        )

    def _stream(self) -> Iterator[Chunk]:
        decoder, segment = Decoder(self._first.part, self.antennas), self._first
        gap, untimed, longest = False, 0, 0
        while True:
            count, got = segment.bytes or (0 if self._header_follows() else _ALL), 0
            for data in pieces(self._data, count):
                yield Chunk(decoder.decode(data), gap, segment.frequency)
                gap, got = False, got + len(data)
            if got < segment.bytes:
                warnings.warn(f"{self._name} is shorter than its headers say", stacklevel=2)
                break
            if (following := self._next_segment()) is None:
                break
            if following[:3] != segment[:3] and following.bytes:
                raise ValueError(f"{self._name} changes its sample rate or type. Cut it there")
            untimed, longest = untimed + got, max(longest, got)
            if following.time != segment.time:  # a tag of another kind leaves the time as it was
                gap, untimed = gap or _jumps(segment, following, untimed, got == longest), 0
            segment = following
        if self._data is not self._headers:  # the headers' file may lag behind
            yield from (Chunk(decoder.decode(data)) for data in pieces(self._data, _ALL))
        decoder.end(self._name)

    def _header_follows(self) -> bool:
        at, ahead = self._headers.tell(), self._headers.read(_FIXED_BYTES)
        self._headers.seek(at)
        return bool(_START.match(ahead))


def _jumps(segment: _Segment, following: _Segment, count: int, may_be_full: bool) -> bool:
    """Whether more time has passed than the `count` bytes between them take."""
    seconds = following.time[0] - segment.time[0] + (following.time[1] - segment.time[1])
    elapsed, items = seconds * segment.rate, segment.bytes / segment.item_bytes
    # After a full segment the sink counts time at its Relative Rate, which no header shows.
    if may_be_full and 0 < elapsed < 1000 * items:
        relative = items / elapsed
        if abs(Fraction(relative).limit_denominator(100) / relative - 1) < 1e-6:
            return False
    return elapsed > count / segment.item_bytes + 0.5
