"""SigMF recordings.

The sigmf library names the sample types, and writes and validates metadata. The samples
are streamed here, since its readers map a whole dataset or unpack a whole archive into memory.
"""

import contextlib
import glob
import json
import lzma
import re
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np
from sigmf import sigmffile

from .. import _checks, _text
from ..channels.channel import MAX_RX
from .raw import Container, Decoder, RawSink, named_errors, pieces
from .stream import Chunk, Origin, StreamConfig

VERSION = 1  # of the gfdm_im fields
MAX_METADATA_BYTES = 16 << 20
MAX_MEMBERS = 1000
_MAX_HEADER_BYTES = 1 << 16
_META, _DATA = ".sigmf-meta", ".sigmf-data"
_WRITTEN = {"cf32": "cf32_le", "sc16": "ci16_le", "cs8": "ci8", "cu8": "cu8", "cf64": "cf64_le"}
_DATATYPE = re.compile(r"c(f64|f32|[iu]32|[iu]16|[iu]8)(_le|_be)?")
# What tarfile and zipfile raise on damaged input.
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


def files_of(path: str) -> list[Path]:
    """The metadata and the dataset that `path`, which is either one, stands for."""
    given = Path(path)
    stem, suffix = given.name[: -len(_META)], given.name[-len(_META) :]

    def beside(wanted: str) -> Path:
        if wanted == suffix.lower():
            return given
        alike = given.with_name(stem + (wanted.upper() if suffix.isupper() else wanted))
        in_any_case = glob.escape(stem) + "".join(f"[{c}{c.upper()}]" for c in wanted)
        return alike if alike.exists() else min(given.parent.glob(in_any_case), default=alike)

    return [beside(_META), beside(_DATA)]


class _Capture(NamedTuple):
    start: int  # in samples of the dataset
    header_bytes: int
    after_gap: bool
    frequency: float | None


class _Metadata:
    """The fields that reading needs, checked. Others may break the schema, as they often do."""

    def __init__(self, name: str, text: str) -> None:
        try:
            self._parse(json.loads(text))
        except json.JSONDecodeError as error:
            raise ValueError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
        except RecursionError:
            raise ValueError(f"{name} nests too deeply for SigMF metadata") from None
        except (ValueError, TypeError) as error:
            raise ValueError(f"{name}: {error}") from None

    def _parse(self, content: Any) -> None:
        if not isinstance(content, dict) or not isinstance(content.get("global"), dict):
            raise ValueError('SigMF metadata needs a "global" object')
        self._global = fields = content["global"]
        version = _count(fields, "gfdm_im:version", VERSION)
        if version > VERSION:
            raise ValueError(f"gfdm_im:version {version} is newer than {VERSION}. Upgrade gfdm-im")
        if fields.get("core:metadata_only") is True:
            raise ValueError("it is marked core:metadata_only, so it has no samples")
        self.datatype = str(fields.get("core:datatype")).strip().lower()
        if not _DATATYPE.fullmatch(self.datatype):
            raise ValueError(
                f"core:datatype is {self.datatype[:40]!r}, but complex samples are needed, such as "
                "cf32_le or ci16_be"
            )
        self.part = np.dtype(sigmffile.dtype_info(self.datatype)["component_dtype"])
        self.antennas = _count(fields, "core:num_channels", 1, 1, MAX_RX)
        self.trailing_bytes = _count(fields, "core:trailing_bytes", 0)
        self.dataset = fields.get("core:dataset")
        name = str(self.dataset)
        if self.dataset is not None and not (
            name.isprintable() and Path(name).name == self.dataset
        ):
            raise ValueError("core:dataset must be the name of a file in the same folder")
        self.settings = fields.get("gfdm_im:settings", {})
        _checks.instance("gfdm_im:settings", self.settings, dict)
        try:
            self.rate = _text.number(fields.get("core:sample_rate") or 0) or None
            _checks.real("it", self.rate or 1, 1, 1e10)
        except ValueError as error:
            raise ValueError(f"core:sample_rate is no sample-rate: {error}") from None
        self.signal_frequency = _marked(content.get("annotations"))
        self.captures = list(self._captures(content.get("captures") or [{}]))

    def _captures(self, listed: Any) -> Iterator[_Capture]:
        _checks.instance("captures", listed, list)
        offset, previous, last_start = _count(self._global, "core:offset", 0), None, 0
        for capture in listed:
            _checks.instance("a capture", capture, dict)
            start = _count(capture, "core:sample_start", 0)
            if previous is None and start < offset:  # this writer counts from its own file's start
                offset = 0
            if start < last_start:
                raise ValueError("captures must be sorted by core:sample_start")
            # A new capture alone is no gap: some programs start one for every buffer.
            lost = _count(capture, "core:global_index", start) - start
            gap = previous is not None and lost != previous
            frequency = _hertz(capture, "core:frequency")
            yield _Capture(start - offset, _count(capture, "core:header_bytes", 0), gap, frequency)
            previous, last_start = lost, start


def _hertz(fields: Any, key: str) -> float | None:
    """A frequency, or None: a recording is read whether or not its frequencies make sense."""
    try:
        return _text.number(fields[key])
    except (ValueError, LookupError, TypeError):
        return None


def _marked(annotations: Any) -> float | None:
    """The centre of the first annotation that has both its edges."""
    for annotation in annotations if isinstance(annotations, list) else []:
        low, high = (_hertz(annotation, f"core:freq_{edge}_edge") for edge in ("lower", "upper"))
        if low is not None and high is not None:
            return (low + high) / 2
    return None


def _count(fields: dict[str, Any], key: str, default: int, low: int = 0, high: int = 2**63) -> int:
    try:
        value = default if fields.get(key) is None else _text.integer(fields[key])
    except ValueError:
        raise ValueError(f"{key} must be a whole number, not {str(fields[key])[:40]!r}") from None
    return _checks.whole(key, value, low, high)


class _Member(tarfile.TarInfo):
    """tarfile reads an extended header into memory, whatever size it claims."""

    def _proc_member(self, archive: Any) -> Any:
        if not self.isfile() and self.size > _MAX_HEADER_BYTES:
            raise tarfile.TarError(f"a header takes {self.size} bytes")
        return super()._proc_member(archive)  # type: ignore[misc]


class Recording(Container):
    """A pair of files, or an archive that holds one pair."""

    def _open(self, path: str) -> None:
        self._open_pair(path) if path.lower().endswith((_META, _DATA)) else self._open_archive(path)
        about = self._metadata
        self.antennas = about.antennas
        frequencies = about.captures[0].frequency, about.signal_frequency
        self.origin = Origin(self._files, self.antennas, about.settings, about.rate, *frequencies)
        self.description = f"{about.datatype} from {self.antennas} antenna(s)"
        other_bytes = about.trailing_bytes + sum(c.header_bytes for c in about.captures)
        self.length = max(self._size - other_bytes, 0) // (2 * about.part.itemsize * self.antennas)

    @contextlib.contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            with named_errors(self._name):
                yield
        except (*_DAMAGE, NotImplementedError, OSError) as error:
            if getattr(error, "errno", None):
                raise
            reason = str(error).partition("\n")[0].rstrip(":")
            raise ValueError(f"{self._name} is damaged or is no SigMF archive: {reason}") from None

    def _open_pair(self, path: str) -> None:
        meta, data = files_of(path)
        self._metadata = _Metadata(str(meta), _text.read_text(meta, MAX_METADATA_BYTES))
        if self._metadata.dataset:
            data = meta.with_name(self._metadata.dataset)
        self._data: IO[bytes] = self._stack.enter_context(data.open("rb"))
        self._size, self._files = data.stat().st_size, [meta, data]

    def _open_archive(self, path: str) -> None:
        self._files = [Path(path)]
        entries: Any
        if path.lower().endswith(".zip"):
            zipped = self._stack.enter_context(zipfile.ZipFile(path))
            entries = ((i.filename, i.file_size, i) for i in zipped.infolist())
            extract: Any = zipped.open
        else:
            tar = self._stack.enter_context(tarfile.open(path, tarinfo=_Member))  # noqa: SIM115
            entries = ((m.name, m.size, m if m.isfile() else None) for m in tar)
            extract = tar.extractfile
        members = {}
        for index, (name, size, member) in enumerate(entries):
            if index == MAX_MEMBERS:
                raise ValueError(f"{path} holds over {MAX_MEMBERS} files. Unpack the one you need")
            if member and not PurePosixPath(name).name.startswith("._"):  # macOS adds those
                members[PurePosixPath(name)] = size, member
        found = [name for name in members if name.suffix.lower() == _META]
        if len(found) != 1:
            raise ValueError(f"{path} holds {len(found)} recordings, not one. Unpack it and choose")
        size, member = members[found[0]]
        _checks.whole(f"the size of the metadata in {path}", size, 0, MAX_METADATA_BYTES)
        data = extract(member).read(size)
        self._metadata = _Metadata(path, data.decode(json.detect_encoding(data), "replace"))
        dataset = found[0].with_name(self._metadata.dataset or found[0].stem + _DATA)
        if dataset not in members:
            dataset = next((m for m in members if str(m).lower() == str(dataset).lower()), dataset)
        if dataset not in members:
            raise ValueError(f"{path} lacks its samples, {dataset.name!r}")
        self._size, member = members[dataset]
        self._data = self._stack.enter_context(extract(member))

    def _stream(self) -> Iterator[Chunk]:
        decoder = Decoder(self._metadata.part, self.antennas)
        self._left = self._size - self._metadata.trailing_bytes
        position, gap, frequency = 0, False, self.origin.frequency
        for capture in [*self._metadata.captures, None]:
            count = (capture.start - position) * decoder.item_bytes if capture else self._left
            for data in self._pieces(count):
                yield Chunk(decoder.decode(data), gap, frequency)
                gap = False
            if capture:
                if capture.start and self._left <= 0:
                    warnings.warn(f"{self._name} ends before its last capture", stacklevel=2)
                    break
                for _ in self._pieces(capture.header_bytes):
                    pass
                position, gap = capture.start, gap or capture.after_gap
                frequency = frequency if capture.frequency is None else capture.frequency
        decoder.end(self._name)

    def _pieces(self, count: int) -> Iterator[bytes]:
        for data in pieces(self._data, min(count, self._left)):
            self._left -= len(data)
            yield data


class RecordingSink(RawSink):
    """Writes the metadata first, so that a recording is readable however its writer ends."""

    def __init__(self, path: str, config: StreamConfig, settings: dict[str, Any]) -> None:
        meta, data = files_of(path)
        format = config.format or "cf32"
        fields = {
            "core:datatype": _WRITTEN[format],
            "core:num_channels": config.antennas,
            "core:sample_rate": config.sample_rate,
            "core:recorder": "gfdm-im",
            "core:extensions": [{"name": "gfdm_im", "version": f"{VERSION}.0.0", "optional": True}],
            "gfdm_im:version": VERSION,
            "gfdm_im:settings": settings,
        }
        recording = sigmffile.SigMFFile(global_info=fields)
        recording.add_capture(0, {"core:frequency": config.frequency} if config.frequency else {})
        recording.validate()
        with named_errors(meta):
            meta.write_text(recording.dumps() + "\n", encoding="utf-8")
        super().__init__(str(data), format)
