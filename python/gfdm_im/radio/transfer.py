"""Files as packets. docs/radio.md describes the format."""

import hashlib
import itertools
import os
import struct
from collections.abc import Iterator
from typing import NamedTuple

from .raw import Reader

VERSION = 1
MAX_FILE_BYTES = 1 << 40
FILE, STREAM, END = range(3)
CHECK_BYTES = 8  # of the SHA-256
_HEADER = struct.Struct(">2sBB8sQQ")
HEADER_BYTES = _HEADER.size
_MAGIC = b"GF"
_END_COPIES = 3


class NewerFormatError(ValueError):
    pass


class Piece(NamedTuple):
    """A packet's payload.

    FILE: the identity is the file's check, so any one piece tells size and check.
    STREAM: comes from a pipe. The identity is random, and size and check come with END.
    """

    kind: int
    identity: bytes
    offset: int
    size: int
    data: bytes

    def pack(self) -> bytes:
        return _HEADER.pack(_MAGIC, VERSION, *self[:4]) + self.data

    @classmethod
    def unpack(cls, payload: bytes) -> "Piece | None":
        """None for a payload that is not part of a transfer."""
        if len(payload) < HEADER_BYTES or not payload.startswith(_MAGIC):
            return None
        _, version, kind, identity, offset, size = _HEADER.unpack_from(payload)
        if version > VERSION:
            raise NewerFormatError(
                f"the file was sent in transfer format {version}, and this release reads format "
                f"{VERSION}. Upgrade gfdm-im"
            )
        data = payload[HEADER_BYTES:]
        fits = {
            FILE: offset + len(data) <= size <= MAX_FILE_BYTES,
            STREAM: offset + len(data) <= MAX_FILE_BYTES,
            END: size <= MAX_FILE_BYTES and len(data) == CHECK_BYTES,
        }
        return cls(kind, identity, offset, size, data) if version and fits.get(kind) else None


class Outgoing:
    """The payloads that carry a file or a pipe, read as they are needed.

    repeat: passes through a file; 0 never stops.
    """

    def __init__(self, reader: Reader, packet_size: int, repeat: int = 1) -> None:
        self._reader, self._room, self._repeat = reader, packet_size - HEADER_BYTES, repeat
        self.sent = self.passes = 0  # bytes, and complete passes
        self.size: int | None = None
        if reader.is_regular:
            self._start = reader.file.tell()
            self._limit(os.fstat(reader.file.fileno()).st_size - self._start)
            self._check = hashlib.file_digest(reader.file, "sha256").digest()[:CHECK_BYTES]  # type: ignore[arg-type]
            self.size = reader.file.tell() - self._start
        elif repeat != 1:
            raise ValueError(f"{reader.name} is a pipe, which cannot be repeated. Name a file")

    def _limit(self, size: int) -> None:
        if size > MAX_FILE_BYTES:
            raise ValueError(f"{self._reader.name} is larger than 1 TiB, the limit. Split it")

    def __iter__(self) -> Iterator[bytes | None]:
        """Yields None while a pipe is idle."""
        for _ in range(self._repeat) if self._repeat else itertools.count():
            yield from self._stream() if self.size is None else self._file(self.size)
            self.passes += 1

    def _file(self, size: int) -> Iterator[bytes]:
        self._reader.file.seek(self._start)
        digest = hashlib.sha256()
        for offset in range(0, max(size, 1), self._room):
            data = self._reader.read(min(self._room, size - offset)) or b""
            digest.update(data)
            self.sent += len(data)
            yield Piece(FILE, self._check, offset, size, data).pack()
        if not digest.digest().startswith(self._check):
            raise ValueError(f"{self._reader.name} changed while it was sent. Send it again")

    def _stream(self) -> Iterator[bytes | None]:
        identity, digest = os.urandom(CHECK_BYTES), hashlib.sha256()
        while (data := self._reader.read(self._room)) != b"":
            if data is None:
                yield None
                continue
            digest.update(data)
            self.sent += len(data)
            self._limit(self.sent)
            yield Piece(STREAM, identity, self.sent - len(data), 0, data).pack()
        for _ in range(_END_COPIES):
            yield Piece(END, identity, 0, self.sent, digest.digest()[:CHECK_BYTES]).pack()
