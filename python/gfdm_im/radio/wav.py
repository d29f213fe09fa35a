"""WAV and RF64 files, with a channel for I and one for Q of each antenna.

libsndfile reads and writes the headers. The samples are streamed here, since it would stop at a
length that a recorder did not live to correct, or that has wrapped at 4 GiB.
"""

import contextlib
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from .. import _checks
from .._checks import Samples
from ..channels.channel import MAX_RX
from .raw import INT24, Container, Decoder, Encoder, Writer, pieces
from .stream import Chunk, Origin, Sink, StreamConfig

MAX_WAV_BYTES = (1 << 32) - (1 << 16)  # of samples, which leaves room for any header
_SUFFIXES = {".wav": "WAV", ".rf64": "RF64"}
_PARTS = {"PCM_U8": "u1", "PCM_16": "<i2", "PCM_24": INT24, "PCM_32": "<i4"}
_PARTS |= {"FLOAT": "<f4", "DOUBLE": "<f8"}
_SUBTYPES = {"cu8": "PCM_U8", "sc16": "PCM_16", "cf32": "FLOAT", "cf64": "DOUBLE"}
_CENTRE_IN_NAME = re.compile(r"_(\d{4,12})Hz")  # as SDR# and SDR++ name their recordings


def is_named(path: str) -> bool:
    return Path(path).suffix.lower() in _SUFFIXES


def has_header(path: str) -> bool:
    with open(path, "rb") as file:
        return bool(re.match(rb"(?s)(RIFF|RF64)....WAVE", file.read(12)))


class WavSource(Container):
    def _open(self, path: str) -> None:
        import soundfile

        self._file = file = self._stack.enter_context(open(path, "rb", 0))  # noqa: SIM115
        try:
            # libsndfile closes a descriptor when it fails. A duplicate shares its position.
            with soundfile.SoundFile(os.dup(file.fileno())) as header:
                start, is_cut = file.tell(), re.search(r"data : \d+ \(should be", header.extra_info)
                channels, subtype, frames = header.channels, header.subtype, header.frames
                rate = header.samplerate
        except soundfile.LibsndfileError as error:
            raise ValueError(f"{path} is a damaged WAV file: {error.error_string}") from None
        if channels % 2 or subtype not in _PARTS:
            raise ValueError(
                f"{path} has {channels} channel(s) of {subtype}, but I and Q need two of PCM or "
                "floats. Record the baseband, not the audio"
            )
        self.antennas = _checks.whole(f"the antennas in {path}", channels // 2, 1, MAX_RX)
        self._decoder = Decoder(_PARTS[subtype], self.antennas)
        self._bytes = frames * self._decoder.item_bytes
        self._flaw = "is shorter than its header says" if is_cut else ""
        rest = os.fstat(file.fileno()).st_size - start - self._bytes
        if rest >= self._decoder.item_bytes and not self._is_chunk(start + self._bytes, rest):
            self._bytes, self._flaw = self._bytes + rest, "is longer than its header says"
        file.seek(start)
        self.length = self._bytes // self._decoder.item_bytes
        centre = _CENTRE_IN_NAME.search(Path(path).name)
        self.origin = Origin([Path(path)], self.antennas, {}, rate, centre and float(centre[1]))
        self.description = f"a WAV of {subtype} from {self.antennas} antenna(s)"

    def _is_chunk(self, at: int, rest: int) -> bool:
        """Whether a name and a length stand there, as they do before a file's closing notes."""
        self._file.seek(at)
        head = self._file.read(8)
        return bool(re.match(rb"[\w ]{4}", head)) and int.from_bytes(head[4:], "little") <= rest

    def _stream(self) -> Iterator[Chunk]:
        if self._flaw:
            warnings.warn(f"{self._name} {self._flaw}; it is read to its end", stacklevel=2)
        for data in pieces(self._file, self._bytes):
            yield Chunk(self._decoder.decode(data))
        self._decoder.end(self._name)


class WavSink(Sink):
    def __init__(self, path: str, config: StreamConfig) -> None:
        import soundfile

        format, self._kind = config.format or "sc16", _SUFFIXES[Path(path).suffix.lower()]
        if format not in _SUBTYPES:
            raise ValueError(f"a WAV cannot hold {format}. Choose from: {', '.join(_SUBTYPES)}")
        rate = _checks.whole("a WAV's sample rate", round(config.sample_rate), 1, (1 << 31) - 1)
        # libsndfile narrows 16-bit numbers for an 8-bit file.
        self._encoder = Encoder("sc16" if format == "cu8" else format)
        self._path, self._room = path, MAX_WAV_BYTES if self._kind == "WAV" else 1 << 63
        self._sample_bytes = Decoder(_PARTS[_SUBTYPES[format]], config.antennas).item_bytes
        with Writer(path).file as file, self._errors_named():
            layout = rate, 2 * config.antennas, _SUBTYPES[format]
            self._file = soundfile.SoundFile(os.dup(file.fileno()), "w", *layout, format=self._kind)

    @contextlib.contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, AssertionError) as error:  # soundfile asserts that all was written
            raise OSError(f"cannot write {self._path}; is the disk full? {error}") from None

    def write(self, samples: Samples) -> None:
        self._room -= samples.shape[1] * self._sample_bytes
        if self._room < 0:
            raise ValueError(f"{self._path} is full: a WAV holds 4 GiB. Name an .rf64 file")
        with self._errors_named():
            self._file.write(self._encoder.encode(samples).reshape(-1, self._file.channels))

    def finish(self) -> None:
        self._encoder.end()
        with self._errors_named():
            self._file.close()

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):
            self._file.close()
