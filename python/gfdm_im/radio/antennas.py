"""A file for each antenna, as UHD's examples and one File Sink for each port write them."""

import contextlib
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from .._checks import Samples
from .stream import Chunk, Origin, Sink, Source

_MAX_AHEAD = 1 << 22  # samples that one pipe may run ahead of another


def shares(names: Sequence[str], known: Sequence[int | None], antennas: int) -> list[int]:
    """The antennas in each file: as it says, or an equal share of the others."""
    each = max((antennas - sum(filter(None, known))) // max(known.count(None), 1), 1)
    counts = [count or each for count in known]
    if sum(counts) != antennas:
        raise ValueError(
            f"{len(names)} files cannot hold {antennas} antenna(s). Name one file for each "
            "antenna, or one for all"
        )
    return counts


def joint_origin(names: Sequence[str], origins: Sequence[Origin]) -> Origin:
    joint = Origin([path for one in origins for path in one.files])
    for field in ("sample_rate", "frequency"):
        values = {getattr(one, field) for one in origins} - {None}
        if len(values) > 1:
            raise ValueError(
                f"{', '.join(names)} are no antennas of one recording: their {field} is "
                + " and ".join(f"{value:.12g}" for value in sorted(values))
            )
        setattr(joint, field, next(iter(values), None))
    if all(one.antennas for one in origins):
        joint.antennas = sum(one.antennas or 0 for one in origins)
    joint.settings, joint.signal_frequency = origins[0].settings, origins[0].signal_frequency
    joint.is_raw = all(one.is_raw for one in origins)
    return joint


class Joined(Source):
    """Sources side by side, which end with the shortest."""

    def __init__(self, names: Sequence[str], sources: Iterable[Source]) -> None:
        with contextlib.ExitStack() as stack:
            self._parts = parts = [stack.enter_context(source) for source in sources]
            self._stack = stack.pop_all()
        self._names, self._waiting = names, [part._nothing() for part in parts]
        self.antennas = sum(part.antennas for part in parts)
        self.has_writer = any(part.has_writer for part in parts)
        self.description = f"{len(parts)} files, the first {parts[0].description}"
        lengths = [part.length for part in parts if part.length is not None]
        self._warned = False
        if len(lengths) == len(parts) and len(set(lengths)) > 1:  # a reader may stop before the end
            self._warn(lengths.index(min(lengths)))

    def _warn(self, shortest: int) -> None:
        if not self._warned:
            name = self._names[shortest]
            warnings.warn(
                f"the sources differ in length, so all end with the shortest, {name}",
                stacklevel=2,
            )
        self._warned = True

    def read(self) -> Chunk | None:
        for index, part in enumerate(self._parts):
            if not self._waiting[index].samples.size:
                chunk = part.read()
                if chunk is None:
                    if any(self._has_more(other) for other in range(len(self._parts))):
                        self._warn(index)
                    return None
                self._waiting[index] = chunk
        count = min(chunk.samples.shape[1] for chunk in self._waiting)
        if not count:
            self._read_ahead()
            return self._nothing()
        ready = self._waiting
        self._waiting = [Chunk(c.samples[:, count:], False, c.frequency) for c in ready]
        samples = np.concatenate([chunk.samples[:, :count] for chunk in ready])
        return Chunk(samples, any(chunk.after_gap for chunk in ready), ready[0].frequency)

    def _has_more(self, index: int) -> bool:
        chunk = self._waiting[index] if self._waiting[index].samples.size else None
        chunk = chunk or self._parts[index].read()
        return chunk is not None and chunk.samples.size > 0

    def _read_ahead(self) -> None:
        """One program may write all the pipes, and be stuck in a full one."""
        for index, (part, waiting) in enumerate(zip(self._parts, self._waiting, strict=True)):
            rows = [waiting.samples]
            while part.has_writer and rows[-1].size and sum(r.shape[1] for r in rows) < _MAX_AHEAD:
                rows.append((part.read() or part._nothing()).samples)
            self._waiting[index] = waiting._replace(samples=np.hstack(rows))

    def close(self) -> None:
        self._stack.close()


class Split(Sink):
    """Gives each sink an equal share of the antennas."""

    def __init__(self, sinks: Iterable[Sink]) -> None:
        self._parts: list[Sink] = []
        with contextlib.ExitStack() as stack:
            for sink in sinks:
                stack.callback(sink.close)
                self._parts.append(sink)
            self._stack = stack.pop_all()

    def write(self, samples: Samples) -> None:
        for sink, rows in zip(self._parts, np.split(samples, len(self._parts)), strict=True):
            sink.write(rows)

    def finish(self) -> None:
        for sink in self._parts:
            sink.finish()

    def close(self) -> None:
        self._stack.close()
