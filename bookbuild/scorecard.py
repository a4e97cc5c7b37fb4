"""Gather the chapters' verdicts into the scorecard page and scorecard.csv."""

import csv
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import nbformat

from epimodels import load_dataset
from epimodels.teaching.comparison import ROWS_KEY, VERDICTS, Row, rows_to_html

CSV_COLUMNS = ["paper", "id", "published", "ours", "verdict", "note"]


def gather(notebooks: Iterable[Path]) -> dict[Row, str]:
    """Each judged row and its chapter's file name, in the order of the published table."""
    found: dict[tuple[str, str], tuple[Row, str]] = {}
    for path in notebooks:
        for cell in nbformat.read(path, 4).cells:
            for output in cell.get("outputs", []):
                for fields in output.get("metadata", {}).get(ROWS_KEY, []):
                    row = Row(**fields)
                    if (row.paper, row.id) in found:
                        raise ValueError(f"{path.name} judges {row.paper} {row.id} a second time.")
                    if row.verdict != "reproduced" and not row.note:
                        raise ValueError(f"{path.name}: {row.id} is '{row.verdict}' with no note.")
                    found[row.paper, row.id] = row, path.name
    wanted = load_dataset("published").index
    if missing := [key for key in wanted if key not in found]:
        raise ValueError(f"No chapter gives a verdict on {missing}.")
    return dict(found[key] for key in wanted)


def write_csv(rows: Iterable[Row], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, CSV_COLUMNS, extrasaction="ignore")
        writer.writeheader()
        for row in rows:
            error = f" Monte Carlo standard error {row.error}." if row.error else ""
            writer.writerow(vars(row) | {"note": (row.note + error).strip()})


def summary(rows: Iterable[Row]) -> str:
    """One bar for each paper, split by verdict."""
    counts = Counter((row.paper, row.verdict) for row in rows)
    bars = []
    for paper in dict.fromkeys(paper for paper, _ in counts):
        parts = "".join(
            f'<span class="{verdict.replace(" ", "-")}" style="flex-grow:{n}">{n} {verdict}</span>'
            for verdict in VERDICTS
            if (n := counts[paper, verdict])
        )
        bars.append(f'<strong>{paper.title()}</strong><div class="tally-bar">{parts}</div>')
    totals = Counter(verdict for _, verdict in counts.elements())
    headline = ", ".join(f"**{totals[verdict]} {verdict}**" for verdict in VERDICTS)
    tally = f'<div class="tally">{"".join(bars)}</div>'
    return f"The verdicts on {totals.total()} published numbers: {headline}.\n\n{tally}"


def tables(rows: dict[Row, str]) -> str:
    """A section for each paper, with a table for each chapter that judges it."""
    sections = []
    for paper in dict.fromkeys(row.paper for row in rows):
        sections.append(f"## {paper.title()}")
        own = {row: chapter for row, chapter in rows.items() if row.paper == paper}
        for chapter in sorted(set(own.values())):
            table = rows_to_html(tuple(row for row in own if own[row] == chapter))
            sections += [f"From []({chapter}):", f'<div class="scrolls" tabindex="0">{table}</div>']
    return "\n\n".join(sections)
