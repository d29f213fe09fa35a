"""Results as tables, JSON, CSV and MATLAB files."""

import csv
import hashlib
import io
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from .counts import CONFIDENCE, Count
from .curves import Curve, Estimate
from .description import describe

FORMAT_VERSION = 1
NOT_REACHED = "not reached: no two measured rates above 0 lie on either side of it"
Row = dict[str, Any]
_LONGEST_CELL = 2000  # characters; every line repeats a codebook, and spreadsheets stop at 32,767
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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
    if hasattr(curve.trial, "spectral_efficiency"):
        facts["spectral_efficiency"] = curve.trial.spectral_efficiency
    return facts | {"points": list(rows)}


def standalone_rows(curve: Row) -> list[Row]:
    """A record's points for a CSV file, each with all that it takes to measure it again."""
    facts = {"seed": curve["seed"]} | header() | _flat(curve["config"]) | curve.get("stop", {})
    return [point | facts for point in curve["points"]]


def _flat(config: Row, prefix: str = "") -> Row:
    flat: Row = {}
    for key, value in config.items():
        nested = isinstance(value, dict)
        flat |= _flat(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def check_outputs(outputs: Mapping[str, Any], *inputs: Any) -> None:
    """Refuse, before the work, files that cannot be written or that are needed for another use.

    What is not a path is passed over, so a setting that may name a file can be given as it is.
    """

    def identity(path: Path) -> Any:  # sees through links of both kinds
        return (path.stat().st_dev, path.stat().st_ino) if path.exists() else path.resolve()

    given = [Path(each) for each in inputs if isinstance(each, str | os.PathLike)]
    uses = {identity(path): "input" for path in given if path.is_file()}
    for use, name in outputs.items():
        if not isinstance(name, str | os.PathLike):
            continue
        path = Path(name)
        if path.is_dir():
            raise ValueError(f"{path} is a folder. Give the name of a file for the {use}")
        if use != "checkpoint" and not path.parent.is_dir():  # that one is written at once
            raise ValueError(f"the folder {path.parent} does not exist. Make it, or choose another")
        if (other := uses.setdefault(identity(path), use)) != use:
            raise ValueError(f"{path} is also the {other}. Choose another name for the {use}")


def export(curve: Row, csv: str | Path | None, mat: str | Path | None) -> None:
    """Write a record to the files that are named."""
    if csv:
        write_csv(Path(csv), standalone_rows(curve))
    if mat:
        write_mat(Path(mat), curve)


def write_mat(path: Path, curve: Row) -> None:
    """A column of doubles for each key of the points. What is nested stands as JSON text."""
    from scipy.io import savemat

    rows, content = curve["points"], {}
    for key, value in (header() | curve).items():
        is_number = value is None or (isinstance(value, int | float) and abs(value) < 1 << 53)
        text = value if isinstance(value, str) else json.dumps(value)
        content[key] = np.array(value, float) if is_number else text
    del content["points"]
    for key in _columns(rows):
        content[key] = np.array([row.get(key) for row in rows], float)  # None becomes NaN
    file = io.BytesIO()
    savemat(file, content, oned_as="column", long_field_names=True)
    with writing(path):
        path.write_bytes(file.getvalue())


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
        writer = csv.DictWriter(file, _columns(rows))
        writer.writeheader()
        writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)


def _columns(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    return list({key: None for row in rows for key in row})


def _cell(value: Any) -> Any:
    if isinstance(value, list) and len(text := str(value)) > _LONGEST_CELL:
        return f"sha256 {hashlib.sha256(text.encode()).hexdigest()[:24]}"
    # A spreadsheet would take such a label for a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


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
    titles = _columns(rows)
    lines = [titles, *([str(row.get(title, "")) for title in titles] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
