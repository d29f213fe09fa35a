"""Opens the source or sink that a name stands for. Each kind imports only what it needs."""

import importlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._installation import require_gnuradio
from . import file_meta, wav
from .antennas import Joined, Split, joint_origin, shares
from .raw import RawSink, RawSource
from .stream import FORMAT_NAMES, Origin, Sink, Source, StreamConfig

Names = str | Sequence[str]  # one for all antennas, or a file for each

_RADIOS = {"uhd": "usrp", "soapy": "soapy"}
_SUFFIXES = {f".{name}": format for name, format in FORMAT_NAMES.items()} | {".cfile": "cf32"}
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_([1-9]\d{0,9})_fc\.raw", re.IGNORECASE)


def each(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _kind(name: str) -> str:
    prefix = name.partition(":")[0].lower()
    if prefix in _RADIOS:
        return prefix
    if "://" in name:
        return "socket"
    if name.lower().endswith((".sigmf-meta", ".sigmf-data")):
        return "recording"
    return "archive" if name.lower().endswith(_ARCHIVES) else "raw"


def is_radio(name: str) -> bool:
    return _kind(name) in _RADIOS


def is_file(name: str) -> bool:
    """Whether it can be read again from its start."""
    return _kind(name) in ("recording", "archive") or (name != "-" and Path(name).is_file())


def _is_pipe(name: str) -> bool:
    return name == "-" or (Path(name).exists() and not Path(name).is_file())


def named_format(name: str) -> str | None:
    """The sample type that a raw file's name stands for."""
    return "cf32" if _GQRX.fullmatch(Path(name).name) else _SUFFIXES.get(Path(name).suffix.lower())


def raw_format(name: str, config: StreamConfig) -> str:
    format = config.format or named_format(name) or ("cf32" if _is_pipe(name) else None)
    if format is None:
        raise ValueError(
            f"cannot tell what {name!r} is. Name a .sigmf-meta, .cf32, .sc16, .cs8, .cu8 or .wav "
            "file, -, tcp://HOST:PORT, uhd:ARGS or soapy:ARGS; or give --format for raw samples"
        )
    return format


def _container(name: str) -> Source | None:
    """The file, if it describes its own samples. A header counts for more than a suffix."""
    if _kind(name) in ("recording", "archive"):
        from .recording import Recording

        is_orphan = name.lower().endswith("data") and not files(name)[0].exists()
        return None if is_orphan else Recording(name)
    if is_file(name) and wav.has_header(name):
        return wav.WavSource(name)
    return file_meta.FileMetaSource(name) if is_file(name) and file_meta.files_of(name) else None


def _require_files(names: list[str]) -> None:
    if names.count("-") > 1 or any(_kind(name) in ("socket", *_RADIOS) for name in names):
        raise ValueError(
            "only files and named pipes can be given for each antenna. One socket or radio "
            "carries all antennas, which keeps them in step"
        )


def _radio(opener: str, name: str, config: StreamConfig) -> Any:
    if config.frequency is None:
        raise ValueError("a radio needs --frequency, such as --frequency 2.45G")
    kind = _kind(name)
    require_gnuradio(f"a {kind}: radio")
    try:
        module = importlib.import_module(f".{_RADIOS[kind]}", __package__)
    except ImportError as error:
        raise ImportError(
            f"{kind}: needs gr-{kind}, which this GNU Radio lacks ({error})"
        ) from None
    try:
        return getattr(module, opener)(name.partition(":")[2], config)
    except (RuntimeError, LookupError) as error:  # a driver's messages run over several lines
        raise RuntimeError(f"cannot open {name!r}: {' '.join(str(error).split())}") from None


def origin(names: Names) -> Origin:
    """What a source tells about itself."""
    name, *others = listed = each(names)
    if others:
        _require_files(listed)
        return joint_origin(listed, [origin(name) for name in listed])
    if container := _container(name):
        with container:
            return container.origin
    found = Origin(files(name, "/dev/stdin"), is_raw=_kind(name) in ("raw", "recording"))
    if match := _GQRX.fullmatch(Path(name).name):
        found.antennas, found.frequency, found.sample_rate = 1, float(match[1]), float(match[2])
    return found


def files(names: Names, standard: str = "/dev/stdout") -> list[Path]:
    """The files behind a name, where "-" is `standard`."""
    name, *others = listed = each(names)
    if others:
        return [path for name in listed for path in files(name, standard)]
    if _kind(name) == "recording":
        from .recording import files_of

        return files_of(name)
    return [Path(standard if name == "-" else name)] if _kind(name) == "raw" else []


def open_source(names: Names, config: StreamConfig) -> Source:
    name, *others = listed = each(names)
    if others:
        _require_files(listed)
        counts = shares(listed, [origin(name).antennas for name in listed], config.antennas)
        configs = [StreamConfig(count, format=config.format) for count in counts]
        return Joined(listed, map(open_source, listed, configs))
    if is_radio(name):
        return _radio("open_source", name, config)
    if _kind(name) == "socket":
        from .sockets import SocketSource

        return SocketSource(name, config)
    if container := _container(name):
        return container
    if (wav.is_named(name) or _kind(name) == "recording") and not (config.format or _is_pipe(name)):
        Path(name).stat()
        lack = "WAV header" if wav.is_named(name) else f"{files(name)[0].name} beside it"
        raise ValueError(f"{name} has no {lack}. If it holds raw samples, give --format")
    return RawSource(name, raw_format(name, config), config.antennas)


def open_sink(names: Names, config: StreamConfig, settings: dict[str, Any]) -> Sink:
    """A recording keeps `settings`, so that its reader needs no flags."""
    name, *others = listed = each(names)
    if others:
        _require_files(listed)
        paths = [path.resolve() for path in files(listed)]
        if len(set(paths)) < len(paths):
            raise ValueError("a file is named as the sink of two antennas. Give each its own")
        count, *_ = shares(listed, [None] * len(listed), config.antennas)
        own = StreamConfig(count, config.sample_rate, config.format, frequency=config.frequency)
        return Split(open_sink(name, own, settings) for name in listed)
    kind = _kind(name)
    if kind in _RADIOS:
        return _radio("open_sink", name, config)
    if kind == "socket":
        from .sockets import SocketSink

        return SocketSink(name, config)
    if kind == "raw":
        if wav.is_named(name) and not _is_pipe(name):
            return wav.WavSink(name, config)
        return RawSink(name, raw_format(name, config))
    if kind == "archive":
        raise ValueError(f"{name} would be an archive, which cannot be streamed. Use .sigmf-meta")
    from .recording import RecordingSink

    return RecordingSink(name, config, settings)
