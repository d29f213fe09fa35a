"""The page that sets each claim of the papers beside what was measured."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from .._version import __version__
from ..sim.results import Row, rate_text
from .formula_claims import formula_claims

_PAPERS = ("fim", "im", "sfim", "stc", "llr", "formulas")
_COLUMNS = ("experiment", "source", "claim", "at", "paper", "ours", "verdict", "note")


def page(results: Sequence[Row], command: str) -> str:
    """Markdown, from the results of all built-in experiments.

    In the template, {fim} stands for the claims of that paper, and {fim-6a} for one experiment's.
    """
    rows: dict[str, list[Row]] = defaultdict(list, formulas=formula_claims())
    for result in results:
        for claim in result["claims"]:
            row = claim | {"experiment": f"`{result['name']}`", "at": rate_text(claim["at"])}
            for name in {result["name"], result["name"].split("-")[0]}:
                rows[name].append(row)
    verdicts = Counter(row["verdict"] for name in _PAPERS for row in rows[name] if row["paper"])
    tally = ", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common())
    parts = defaultdict(str, {name: _table(claims) for name, claims in rows.items()})
    parts.update(command=command, version=__version__, tally=tally)
    return Path(__file__).with_name("page.md").read_text(encoding="utf-8").format_map(parts)


def _table(rows: Sequence[Row]) -> str:
    columns = [column for column in _COLUMNS if any(row.get(column) for row in rows)]
    lines = [list(map(str.title, columns)), ["---"] * len(columns)]
    lines += [[row[column] for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
