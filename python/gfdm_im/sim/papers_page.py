"""The page that sets each claim of the papers beside what was measured."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from .._version import __version__
from .experiment import FOLDER
from .formula_claims import formula_claims
from .results import Row, rate_text

_PAPERS = ("fim", "im", "sfim", "stc", "llr")
_FORMULA_COLUMNS = ("source", "claim", "paper", "ours", "verdict")


def page(results: Sequence[Row], command: str) -> str:
    """Markdown, from the results of all built-in experiments."""
    notes: list[str] = []
    formulas = formula_claims()
    stated = [row for group in _PAPERS for row in _claims(results, group)]
    columns = ("experiment", "claim", "at", "paper", "ours", "verdict")
    tables = {group: _table(_claims(results, group), columns, notes) for group in _PAPERS}
    tables["formulas"] = _table(formulas, _FORMULA_COLUMNS, notes)
    tables["why"] = _table(_claims(results, "why"), columns, notes)
    tables["beyond"] = _table(_claims(results, "beyond"), (*columns[:3], "ours"), notes)
    template = (FOLDER / "page.md").read_text(encoding="utf-8")
    tally = _tally([row for row in (*stated, *formulas) if row["paper"]])
    return template.format(command=command, version=__version__, tally=tally, **tables)


def _claims(results: Sequence[Row], group: str) -> list[Row]:
    return [
        claim | {"experiment": f"`{result['name']}`", "at": rate_text(claim["at"])}
        for result in results
        if result["name"].split("-")[0] == group
        for claim in result["claims"]
    ]


def _tally(rows: Sequence[Row]) -> str:
    counts = Counter(row["verdict"] for row in rows).most_common()
    return "\n".join(
        ["| Verdict | Claims |", "|---|---|", *(f"| {name} | {count} |" for name, count in counts)]
    )


def _table(rows: Sequence[Row], columns: Sequence[str], notes: list[str]) -> str:
    """A table, then the notes that it is the first to use. Their numbers run through the page."""
    known = len(notes)
    notes += dict.fromkeys(row["note"] for row in rows if row["note"] not in ("", *notes))
    noted = any(row["note"] for row in rows)
    lines = [[*map(str.title, columns), *["Note"] * noted], ["---"] * (len(columns) + noted)]
    for row in rows:
        mark = str(notes.index(row["note"]) + 1) if row["note"] else ""
        lines.append([*(row[column] for column in columns), *[mark] * noted])
    text = [f"| {' | '.join(cells)} |" for cells in lines]
    listed = [
        textwrap.fill(f"{number}. {note}", 100, subsequent_indent="    ", break_on_hyphens=False)
        for number, note in enumerate(notes[known:], known + 1)
    ]
    return "\n".join([*text, "", *listed]).rstrip()
