"""Results as tables, JSON and CSV."""

import csv
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._version import __version__
from .counts import CONFIDENCE, Count
from .curves import Curve, Estimate, describe

FORMAT_VERSION = 1
NOT_REACHED = "not reached: no two measured rates above 0 lie on either side of it"
Row = dict[str, Any]


def count_fields(count: Count, rate: str, errors: str, total: str) -> Row:
    """A counter under the given keys, with its interval as RATE_low and RATE_high."""
    low, high = count.interval
    fields = {total: count.total, errors: count.errors, rate: count.rate}
    return fields | {f"{rate}_low": low, f"{rate}_high": high}


def estimate_fields(estimate: Estimate | None, name: str) -> Row:
    """An estimate as NAME, NAME_low and NAME_high. What the data do not give is None."""
    values = (estimate.value, estimate.low, estimate.high) if estimate else (math.nan,) * 3
    return {
        name + suffix: round(value, 3) if math.isfinite(value) else None
        for suffix, value in zip(("", "_low", "_high"), values, strict=True)
    }


def reading(curve: Curve, target: float, counter: str | None = None) -> Row:
    """The SNR at which a curve reaches target."""
    return {"target": target} | estimate_fields(curve.snr_at(target, counter), "snr_db_at_target")


def header() -> Row:
    return {"format_version": FORMAT_VERSION, "version": __version__, "confidence": CONFIDENCE}


def record(curve: Curve, rows: Sequence[Row]) -> Row:
    """A curve's points, with all that it takes to measure them again."""
    facts = {"config": describe(curve.trial), "stop": describe(curve.stop), "seed": curve.seed}
    return facts | {"points": list(rows)}


def as_json(content: Row) -> str:
    return json.dumps(header() | content, indent=1, allow_nan=False, ensure_ascii=False)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the file in an error that names none, such as a full disk's."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def write_text(path: Path, text: str) -> None:
    with writing(path):
        path.write_text(text, encoding="utf-8")


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    with writing(path), open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)


def rate_text(rate: float) -> str:
    """A round rate as papers write it: 5e-3."""
    digits, exponent = f"{rate:.3e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"


def rate_cells(count: Count, title: str) -> dict[str, str]:
    """A rate and its interval, as two columns of a table."""
    low, high = count.interval
    return {title: f"{count.rate:.3e}", f"95 % interval of {title}": f"{low:.2e} .. {high:.2e}"}


def table(rows: Sequence[Mapping[str, Any]], left: int = 0) -> str:
    """Aligned columns under the rows' keys. The first `left` are flush left, the others right."""
    titles = list({key: None for row in rows for key in row})
    lines = [titles, *([str(row.get(title, "")) for title in titles] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
