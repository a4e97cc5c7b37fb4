"""From rows to (line, date, count) records, for one country, without the notes and totals."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from epimodels.data.reader import CaseFileError
from epimodels.data.reader.cells import Row
from epimodels.data.reader.dates import date_strength
from epimodels.data.reader.layout import TOTAL, Header, key
from epimodels.data.reader.numbers import readings

ALL_COUNTRIES = "all"


class Record(NamedTuple):
    line: int
    date: str
    value: str


class CountryFilter:
    """Lets one country's rows through, and remembers the others for its error messages."""

    def __init__(self, header: Header, column: int | None, wanted: str | None) -> None:
        if column is None and wanted not in (None, ALL_COUNTRIES):
            raise header.choose(
                "no column seems to name countries", range(len(header.names)), "country_column"
            )
        self.column = None if wanted == ALL_COUNTRIES else column
        self.wanted = wanted and key(wanted)
        self.seen: dict[str, int] = {}

    def keeps(self, row: Row) -> bool:
        if self.column is None:
            return True
        name = row.cell(self.column)
        self.seen.setdefault(name, row.line)
        return key(name) == (self.wanted or key(next(iter(self.seen))))

    def finish(self) -> None:
        names, keys = list(self.seen), set(map(key, self.seen))
        advice = f'Pass country= one of {names[:8]}{" and so on" * (len(names) > 8)}, or "all".'
        if self.wanted is None and len(keys) > 1:
            raise CaseFileError(f"Line {self.seen[names[1]]}: a second country starts. {advice}")
        if self.column is not None and self.wanted and self.wanted not in keys:
            raise CaseFileError(f"No row is for the country {self.wanted!r}. {advice}")


def from_wide(rows: Iterable[Row], header: Header, countries: CountryFilter) -> list[Record]:
    dated = [i for i, name in enumerate(header.names) if date_strength(name) == 2]
    for name in header.names[dated[0] : dated[-1]]:
        if name and not date_strength(name):
            raise CaseFileError(
                f"Line {header.line}: {name[:40]!r} is among the dates, and is not one."
            )
    records = []
    for row in rows:
        is_total = any(TOTAL.match(key(row.cell(i))) for i in range(dated[0]))
        if any(row.cell(i) for i in dated) and not is_total and countries.keeps(row):
            _check_width(row, header)
            records += [Record(row.line, header.names[i], row.cell(i)) for i in dated]
    countries.finish()
    return records


def from_long(
    rows: Iterable[Row],
    header: Header,
    columns: tuple[int, int | None],
    countries: CountryFilter,
    drop_undated: bool,
) -> list[Record]:
    """`columns` are those of the date and the count. With no count, each row is one case."""
    date_column, count_column = columns
    records: list[Record] = []
    undated: list[Row] = []
    for row in rows:
        if not date_strength(day := row.cell(date_column)):
            if not drop_undated and not _is_note(row, header, count_column):
                undated.append(row)
        elif countries.keeps(row):
            _check_width(row, header)
            records.append(
                Record(row.line, day, "1" if count_column is None else row.cell(count_column))
            )
    countries.finish()
    for row in undated:
        if countries.wanted and not countries.keeps(row):
            continue
        if count_column is None or not _is_sum(row.cell(count_column), row.line, records):
            raise CaseFileError(
                f"Line {row.line}: {row.cell(date_column)[:40]!r} is not a date. "
                'Mend it, or pass undated="drop" to leave such rows out.'
            )
    return records


def _is_note(row: Row, header: Header, count_column: int | None) -> bool:
    """Whether a row without a date is a title, a remark or a total, and so holds no cases."""
    texts = row.texts()
    filled = [text for text in texts if text]
    if texts == header.names or not filled or TOTAL.match(key(filled[0])) or filled[0][0] == "#":
        return True
    if re.match(r"\D+: \D", filled[0]):  # such as "Source: the ministry", whatever follows
        return True
    if re.match(r"\d+[-/.]\d", filled[0]):  # a damaged row, rather than a remark
        return False
    if count_column is None:
        return len(filled) == 1 and " " in filled[0] and not filled[0][0].isdigit()
    return not readings(row.cell(count_column))


def _is_sum(text: str, line: int, records: list[Record]) -> bool:
    """Whether this is a total below the table, in whatever language its label is."""
    if len(records) < 2 or line < records[-1].line:
        return False
    return sum(max(readings(record.value), default=0) for record in records) in readings(text)


def _check_width(row: Row, header: Header) -> None:
    if any(cell.strip() for cell in row.cells[len(header.names) :]):
        raise CaseFileError(
            f"Line {row.line} has more cells than the {len(header.names)} columns. "
            "A number such as 1,234 needs quotes in a file that is separated by commas."
        )
