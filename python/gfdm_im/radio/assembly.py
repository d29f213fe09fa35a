"""Puts a file together again from its pieces, and knows what it lacks."""

import bisect
import hashlib
import os
import tempfile
from pathlib import Path
from typing import IO

from .raw import CHUNK_BYTES, Writer, named_errors
from .stream import Closing
from .transfer import END, FILE, STREAM, NewerFormatError, Piece

_RANGES_SHOWN = 20


class Ranges:
    """A set of byte offsets, kept as the sorted edges of its runs."""

    def __init__(self) -> None:
        self.edges: list[int] = []

    def add(self, start: int, stop: int) -> None:
        if start < stop:
            low, high = bisect.bisect_left(self.edges, start), bisect.bisect_right(self.edges, stop)
            self.edges[low:high] = [start][low % 2 :] + [stop][high % 2 :]

    def runs(self) -> list[tuple[int, int]]:
        return list(zip(self.edges[::2], self.edges[1::2], strict=True))

    def holes(self, size: int) -> list[tuple[int, int]]:
        edges = [0, *(min(edge, size) for edge in self.edges), size]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def partial_path(output: str) -> Path | None:
    """Where a file grows until it has passed its check. Pipes and devices have no such place."""
    path = Path(output)
    if output == "-" or (path.exists() and not path.is_file()):
        return None
    return Path(f"{path.resolve() if path.is_symlink() else path}.part")


class Incoming(Closing):
    """Receives the first transfer that it meets into `output`, a path or "-".

    A path gets the file only once it is whole. A pipe gets each byte as soon as those before it
    are there, and in the end whatever else arrived.
    """

    def __init__(self, output: str) -> None:
        self._partial = partial_path(output)
        self._pipe = None if self._partial else Writer(output)
        if self._partial:
            try:  # fail now, not after the transmission
                tempfile.TemporaryFile(dir=self._partial.parent).close()
            except OSError as error:
                raise OSError(error.errno, error.strerror, output) from None
        self._store: IO[bytes] | None = None
        self._have, self._digest, self._passed = Ranges(), hashlib.sha256(), 0
        self._identity: bytes | None = None
        self._check, self._refusal = b"", ""
        self.size: int | None = None
        self.pieces = self.foreign = 0  # packets of this transfer, and others

    def add(self, payload: bytes) -> None:
        try:
            piece = Piece.unpack(payload)
        except NewerFormatError as error:
            piece, self._refusal = None, str(error)
        if piece is None or not self._belongs(piece):
            self.foreign += 1
            return
        self._identity = piece.identity
        self.pieces += 1
        if piece.kind != STREAM:
            self.size, self._check = piece.size, piece.data if piece.kind == END else piece.identity
        with named_errors(self._partial or "a temporary file"):
            self._keep(piece._replace(data=b"") if piece.kind == END else piece)

    def _belongs(self, piece: Piece) -> bool:
        if self._identity not in (None, piece.identity):
            return False
        if piece.kind == STREAM:
            return self.size is None or piece.offset + len(piece.data) <= self.size
        return self.size == piece.size or (self.size is None and piece.size >= self._reach)

    @property
    def _reach(self) -> int:
        return self._have.edges[-1] if self._have.edges else 0

    def _keep(self, piece: Piece) -> None:
        start, data = piece.offset, piece.data
        if self._pipe and piece.kind != FILE and data:  # a stream is not repeated: do not wait
            self._passed = max(self._passed, start)
        if start < self._passed:
            start, data = self._passed, data[self._passed - start :]
        if self._partial or (data and start > self._passed):
            if self._store is None:
                self._store = self._open_store()
            self._store.seek(start)
            self._store.write(data)
            self._store.flush()
        self._have.add(start, start + len(data))
        if start == self._passed:
            self._pass_on(data)
        edge = bisect.bisect_right(self._have.edges, self._passed)
        if edge % 2:
            self._pass_stored(self._passed, self._have.edges[edge])

    def _open_store(self) -> IO[bytes]:
        if self._partial:
            return self._partial.open("w+b")
        return tempfile.TemporaryFile()

    def _pass_on(self, data: bytes) -> None:
        self._digest.update(data)
        self._passed += len(data)
        if self._pipe:
            self._pipe.write(data)

    def _pass_stored(self, start: int, stop: int) -> None:
        for at in range(start, stop, CHUNK_BYTES):
            assert self._store
            self._store.seek(at)
            self._pass_on(self._store.read(min(CHUNK_BYTES, stop - at)))

    @property
    def received(self) -> int:
        return sum(stop - start for start, stop in self._have.runs())

    @property
    def has_everything(self) -> bool:
        return self.size is not None and self._have.edges == ([0, self.size] if self.size else [])

    @property
    def is_whole(self) -> bool:
        return self.has_everything and self._digest.digest().startswith(self._check)

    @property
    def missing(self) -> list[tuple[int, int]]:
        """Ranges [start, stop), as far as the size is known."""
        return self._have.holes(self._reach if self.size is None else self.size)

    def problem(self) -> str:
        """Why the file is not whole, in a line."""
        if not self.pieces:
            return self._refusal or f"{self.foreign} packets arrived, but none from gfdm-im tx"
        missing = self.missing
        ranges = [f"{start}-{stop - 1}" for start, stop in missing[:_RANGES_SHOWN]]
        if len(missing) > _RANGES_SHOWN:
            ranges.append(f"and {len(missing) - _RANGES_SHOWN} more ranges (--json lists them)")
        if self.size is None:
            ranges.append(f"any from {self._reach} on, as the end never came")
        if ranges:
            of_size = "" if self.size is None else f" of {self.size}"
            text = f"got {self.received}{of_size} bytes; missing bytes {', '.join(ranges)}"
        else:
            text = "every byte arrived, but the file fails its SHA-256 check"
        return text + (f". What arrived is in {self._partial}" if self._partial else "")

    def finish(self) -> None:
        if self._pipe:
            passed = self._passed
            for start, stop in self._have.runs():
                self._pass_stored(max(start, passed), stop)
        elif self._partial and self._store and self.is_whole:
            with named_errors(self._partial):
                os.fsync(self._store.fileno())
            self._partial.replace(self._partial.with_suffix(""))

    def close(self) -> None:
        for file in (self._store, self._pipe and self._pipe.file):
            if file:
                with named_errors(self._partial or "a temporary file"):
                    file.close()
