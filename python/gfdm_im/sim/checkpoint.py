"""Counts kept on disk, so that a run can resume."""

import json
import os
import time
from pathlib import Path
from typing import Any

from .counts import Count
from .results import writing

FORMAT, VERSION = "gfdm-im checkpoint", 1
MAX_BYTES = 1 << 28
_SAVE_SECONDS = 2.0


class Checkpoint:
    """Points by fingerprint and SNR. Those of other configurations stay in the file, unused."""

    def __init__(self, path: str | Path | None) -> None:
        self.path = None if path is None else Path(path).resolve()
        self.points: dict[str, dict[str, Count]] = {}
        self._saved = time.monotonic()
        if self.path and self.path.exists():
            self._load(self.path)

    def _load(self, path: Path) -> None:
        refusal = f"{path} is not a checkpoint, or is damaged. Remove it or name another file"
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            raise ValueError(refusal)
        try:
            content = json.loads(path.read_bytes())
            if content["format"] != FORMAT:
                raise ValueError
            version = int(content["format_version"])
            for key, point in content["points"].items() if version <= VERSION else ():
                self.points[key] = {name: _count(sums) for name, sums in point.items()}
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
            raise ValueError(refusal) from None
        if version > VERSION:
            raise ValueError(
                f"{path} has checkpoint format {version}, but this gfdm-im reads up to {VERSION}. "
                "Upgrade it or name another file"
            )

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved > _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        """Replace the file in one step, so that a kill leaves the old one or the new one."""
        if self.path is None:
            return
        points = {
            key: {name: count.sums for name, count in counts.items()}
            for key, counts in self.points.items()
        }
        content = {"format": FORMAT, "format_version": VERSION, "points": points}
        draft = self.path.with_name(f".{self.path.name}.{os.getpid()}")
        try:
            with writing(self.path):
                draft.write_text(json.dumps(content, separators=(",", ":")))
                draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)
        self._saved = time.monotonic()


def _count(sums: Any) -> Count:
    draws, total, errors, squares = sums
    whole = all(type(number) is int and 0 <= number < 1 << 128 for number in sums)
    if not whole or not draws or errors > total or draws * squares < errors**2:
        raise ValueError
    return Count(*sums)
