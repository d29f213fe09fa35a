"""Raw samples, with the antennas interleaved sample by sample: files and pipes."""

import contextlib
import os
import select
import stat
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._checks import Samples
from .stream import FORMATS, POLL_SECONDS, Chunk, Sink, Source

CHUNK_BYTES = 1 << 19


class Decoder:
    """Turns bytes, cut anywhere, into samples. Integers are scaled to a full scale of 1."""

    def __init__(self, part: DTypeLike, antennas: int) -> None:
        self._part, self._antennas = np.dtype(part), antennas
        self.item_bytes = 2 * self._part.itemsize * antennas
        self._rest = b""

    def decode(self, data: Any) -> Samples:
        if self._rest:
            data = self._rest + bytes(data)
        whole = len(data) - len(data) % self.item_bytes
        self._rest = bytes(data[whole:])
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.frombuffer(data[:whole], self._part).astype(np.float32, copy=False)
        if self._part.kind != "f":
            half = np.float32(2.0 ** (8 * self._part.itemsize - 1))
            parts = (parts - half if self._part.kind == "u" else parts) / half
        return np.ascontiguousarray(parts.view(np.complex64).reshape(-1, self._antennas).T)

    def end(self, name: str) -> None:
        if self._rest:
            warnings.warn(
                f"{name} is cut in mid-sample; its last {len(self._rest)} bytes are ignored",
                stacklevel=2,
            )
        self._rest = b""


def interleave(samples: Samples) -> Any:
    """[antennas, n] -> float32 I, Q, I, Q, ... in the order of a file."""
    items = np.empty(samples.shape[::-1], np.complex64)
    for antenna, row in enumerate(samples):
        items[:, antenna] = row
    return items.view(np.float32).ravel()


@contextlib.contextmanager
def named_errors(name: Any) -> Iterator[None]:
    """Reads and writes fail without a file's name; add it."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or str(name)
        raise


class Reader:
    """A file, or standard input for "-", read without blocking for long."""

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == "-" else path
        self.file = open(sys.stdin.fileno() if path == "-" else path, "rb", 0, closefd=path != "-")  # noqa: SIM115
        self.is_regular = stat.S_ISREG(os.fstat(self.file.fileno()).st_mode)

    def read(self, count: int) -> bytes | None:
        """Up to count bytes; None if none came for a moment; b"" at the end."""
        with named_errors(self.name):
            ready = self.is_regular or select.select([self.file], [], [], POLL_SECONDS)[0]
            return self.file.read(count) if ready else None


class Writer:
    """A file, or standard output for "-". Nothing is held back, so nothing fails later."""

    def __init__(self, path: str) -> None:
        self.name = "standard output" if path == "-" else path
        self.file = open(sys.stdout.fileno() if path == "-" else path, "wb", 0, closefd=path != "-")  # noqa: SIM115

    def write(self, data: Any) -> None:
        rest = memoryview(data).cast("B")
        with named_errors(self.name):
            while rest:
                written = self.file.write(rest)
                if written is None:  # a full pipe that its owner made non-blocking
                    select.select([], [self.file], [])
                rest = rest[written or 0 :]


class RawSource(Source):
    def __init__(self, path: str, format: str, antennas: int) -> None:
        self._reader = Reader(path)
        self._decoder = Decoder(FORMATS[format], antennas)
        self.antennas, self.has_writer = antennas, not self._reader.is_regular
        self.description = f"{format} from {antennas} antenna(s); see --rx and --format"

    def read(self) -> Chunk | None:
        data = self._reader.read(CHUNK_BYTES)
        if data == b"":
            self._decoder.end(self._reader.name)
            return None
        return Chunk(self._decoder.decode(data or b""))

    def close(self) -> None:
        self._reader.file.close()


class RawSink(Sink):
    def __init__(self, path: str, format: str) -> None:
        self._writer, self._format, self._clipped = Writer(path), format, 0
        if self._writer.file.isatty():
            raise ValueError("samples do not belong on a terminal. Pipe them, or name a file")

    def write(self, samples: Samples) -> None:
        parts = interleave(samples)
        if self._format == "sc16":
            self._clipped += np.count_nonzero(np.abs(parts) > 1)
            parts = np.rint(np.nan_to_num(parts).clip(-1, 1) * 32767)
        self._writer.write(parts.astype(FORMATS[self._format], copy=False))

    def finish(self) -> None:
        if self._clipped:
            warnings.warn(
                f"{self._clipped} values were clipped to fit sc16. Lower the level or use cf32",
                stacklevel=2,
            )

    def close(self) -> None:
        self._writer.file.close()
