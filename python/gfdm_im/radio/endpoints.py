"""Opens the source or sink that a name stands for. Each kind imports only what it needs."""

import importlib
from pathlib import Path
from typing import Any

from .._installation import require_gnuradio
from .raw import RawSink, RawSource
from .stream import Origin, Sink, Source, StreamConfig

_RADIOS = {"uhd": "usrp", "soapy": "soapy"}
_SUFFIXES = dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32")
_SUFFIXES |= dict.fromkeys((".sc16", ".ci16", ".cs16"), "sc16")
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def _kind(name: str) -> str:
    prefix = name.partition(":")[0].lower()
    if prefix in _RADIOS:
        return prefix
    if "://" in name:
        return "socket"
    if name.endswith((".sigmf-meta", ".sigmf-data")):
        return "recording"
    return "archive" if name.lower().endswith(_ARCHIVES) else "raw"


def _raw_format(name: str, config: StreamConfig) -> str:
    path = Path(name)
    is_pipe = name == "-" or (path.exists() and not path.is_file())
    format = _SUFFIXES.get(path.suffix.lower()) or config.format or ("cf32" if is_pipe else None)
    if format is None:
        raise ValueError(
            f"cannot tell what {name!r} is. Name a .sigmf-meta, .cf32 or .sc16 file, -, "
            "tcp://HOST:PORT, uhd:ARGS or soapy:ARGS; or give --format for raw samples"
        )
    return format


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


def origin(name: str) -> Origin:
    """What a source tells about itself."""
    if _kind(name) in ("recording", "archive"):
        from .recording import Recording

        with Recording(name, _kind(name) == "archive") as recording:
            return recording.origin
    return Origin(files(name, "/dev/stdin"))


def files(name: str, standard: str = "/dev/stdout") -> list[Path]:
    """The files behind a name, where "-" is `standard`."""
    if _kind(name) == "recording":
        from .recording import files_of

        return files_of(name)
    return [Path(standard if name == "-" else name)] if _kind(name) == "raw" else []


def open_source(name: str, config: StreamConfig) -> Source:
    kind = _kind(name)
    if kind in _RADIOS:
        return _radio("open_source", name, config)
    if kind == "socket":
        from .sockets import SocketSource

        return SocketSource(name, config)
    if kind == "raw":
        return RawSource(name, _raw_format(name, config), config.antennas)
    from .recording import Recording

    return Recording(name, kind == "archive")


def open_sink(name: str, config: StreamConfig, settings: dict[str, Any]) -> Sink:
    """A recording keeps `settings`, so that its reader needs no flags."""
    kind = _kind(name)
    if kind in _RADIOS:
        return _radio("open_sink", name, config)
    if kind == "socket":
        from .sockets import SocketSink

        return SocketSink(name, config)
    if kind == "raw":
        return RawSink(name, _raw_format(name, config))
    if kind == "archive":
        raise ValueError(f"{name} would be an archive, which cannot be streamed. Use .sigmf-meta")
    from .recording import RecordingSink

    return RecordingSink(name, config, settings)
