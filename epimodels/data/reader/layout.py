"""Which row is the header, and which columns hold the dates, the counts and the country."""

import re
from collections import Counter
from dataclasses import dataclass

from epimodels.data.reader import CaseFileError
from epimodels.data.reader.cells import Row
from epimodels.data.reader.dates import date_strength
from epimodels.data.reader.numbers import MISSING, readings

Column = str | int | None
_CASES = (
    "cases|casos|cas|casi|fälle|faelle|gevallen|kasus|случаи|ผู้ป่วย|ผู้ติดเชื้อ|موارد|مبتلایان|আক্রান্ত|শনাক্ত"
)
DAILY = re.compile(
    rf"((new|daily|daily new|nuevos|novos|nouveaux|nuovi|neue) ?)?(confirmed )?({_CASES})"
    r"( ?(nuevos|novos|ใหม่|รายใหม่|جدید))?|new (case|confirmed)|case count|incidence"
)
CUMULATIVE = re.compile(r"cumul|kumul|^cum |^total ?(confirmed ?)?cases$|สะสม|تجمعی")
DATE = re.compile(r"date|datum|fecha|^data$|^day$|^tag$|tanggal|дата|วันที่|تاریخ|তারিখ")
COUNTRY = re.compile(
    r"country( ?region| name)?|countriesandterritories|location|entity|pa[ií]s|pays|land|ประเทศ|کشور|দেশ"
)
OF_A_PERSON = re.compile(r"(.* )?(id|age|no)|อายุ|سن|বয়স")
NOT_CASES = re.compile(
    r"death|died|recover|test|hospital|vaccin|population|^(index|year|month|day|week|unnamed 0|)$"
    r"|todesf|muert|décès|เสียชีวิต|فوت|মৃত্যু"
)
TOTAL = re.compile(r"(grand )?(totale?s?|sum|summe|gesamt|insgesamt)\b|รวม|جمع|مجموع|মোট|итого")


def key(name: str) -> str:
    return " ".join(re.split(r"[\s_/:.\-]+", name.casefold())).strip()


@dataclass(frozen=True)
class Header:
    """The names of the columns, which are empty if the file has none, and the line they are on."""

    line: int
    names: list[str]

    def matching(self, pattern: re.Pattern[str]) -> list[int]:
        return [i for i, name in enumerate(self.names) if pattern.fullmatch(key(name))]

    def find(self, column: str | int, argument: str) -> int:
        if isinstance(column, int) and 0 <= column < len(self.names):
            return column
        found = [i for i, name in enumerate(self.names) if key(name) == key(str(column))]
        if len(found) != 1:
            problem = "Several columns are" if found else "No column is"
            raise self.choose(f"{problem} called {column!r}", range(len(self.names)), argument)
        return found[0]

    def choose(
        self, problem: str, columns: list[int] | range, argument: str, more: str = ""
    ) -> CaseFileError:
        listed = [
            self.names[i] if self.names.count(self.names[i]) == 1 else i for i in columns[:30]
        ]
        return CaseFileError(
            f"Line {max(self.line, 1)}: {problem}. Pass {argument}= one of {listed}{more}."
        )

    def country(self, chosen: Column) -> int | None:
        return (
            next(iter(self.matching(COUNTRY)), None)
            if chosen is None
            else self.find(chosen, "country_column")
        )


def wide_header(sample: list[Row]) -> Header | None:
    """The header, if the dates run along it and not down a column."""
    dated = [row for row in sample if any(date_strength(text) == 2 for text in row.texts())]
    for row in dated[:3]:
        if sum(date_strength(text) == 2 for text in row.texts()) > max(len(dated), 2):
            return Header(row.line, row.texts())
    return None


def find_dates(sample: list[Row], chosen: Column) -> tuple[Header, int]:
    """The header, and the date column."""
    votes = Counter(
        (date_strength(text), i) for row in sample for i, text in enumerate(row.texts())
    )
    strong, weak = ({i: n for (s, i), n in votes.items() if s == strength} for strength in (2, 1))
    # One date in a title must not outvote a column of spreadsheet day numbers.
    found = strong if max(strong.values(), default=0) > (1 if weak else 0) else weak
    if not found:
        first = f" Line {sample[0].line} reads {sample[0].texts()[:4]}." if sample else ""
        raise CaseFileError(
            f"Found no dates with a day, a month and a year.{first} "
            "If the columns were not told apart, pass delimiter=."
        )
    columns = sorted(i for i, n in found.items() if n > max(found.values()) / 4)
    header = _header_above(sample, max(columns, key=found.__getitem__))
    if chosen is not None:
        return header, header.find(chosen, "date_column")
    below = [row for row in sample if row.line > header.line]
    columns = [i for i in columns if any(date_strength(row.cell(i)) for row in below)]
    columns = [i for i in columns if i < len(header.names)]
    if found is weak:
        named = [i for i in columns if DATE.search(key(header.names[i]))]
        counts = header.matching(DAILY)
        columns = named or [i for i in columns if i not in counts and weak[i] >= 0.7 * len(below)]
    if len(columns) != 1:
        problem = "several columns hold dates" if columns else "no column clearly holds dates"
        raise header.choose(problem, columns or range(len(header.names)), "date_column")
    return header, columns[0]


def _header_above(sample: list[Row], date_column: int) -> Header:
    def filled(row: Row) -> int:
        return sum(map(bool, row.texts()))

    def has_number(row: Row) -> bool:
        return any(readings(text) for i, text in enumerate(row.texts()) if i != date_column)

    dated = [date_strength(row.cell(date_column)) > 0 for row in sample] + [True]
    starts = (i for i, row in enumerate(sample) if dated[i] and (has_number(row) or dated[i + 1]))
    first = next(starts, dated.index(True))
    width = max(len(row.cells) for row, is_data in zip(sample, dated, strict=False) if is_data)
    above = [
        row
        for row in sample[:first]
        if len(row.cells) > date_column and not has_number(row) and len(row.cells) >= min(width, 2)
    ]
    if not above:
        return Header(0, [""] * min(len(sample[first].cells), width))
    row = max(reversed(above), key=filled)
    return Header(row.line, row.texts())


def find_counts(header: Header, body: list[Row], date_column: int, chosen: Column) -> int | None:
    """The column of counts, or None if the rows look like single cases."""
    if chosen is not None:
        return header.find(chosen, "count_column")

    def is_numeric(column: int) -> bool:
        texts = [t for row in body if (t := row.cell(column)).casefold() not in MISSING]
        return sum(bool(readings(text)) for text in texts) > len(texts) / 2

    names = [key(name) for name in header.names]
    numeric = [i for i in range(len(names)) if i != date_column and is_numeric(i)]
    counts = [i for i in numeric if not OF_A_PERSON.fullmatch(names[i])]
    likely = [i for i in counts if not NOT_CASES.search(names[i])] or [
        i for i in counts if not names[i]
    ]
    candidates = header.matching(DAILY) or likely
    if len(candidates) == 1:
        return candidates[0]
    if counts or candidates:
        problem = (
            "several columns could hold the cases"
            if candidates
            else "no column seems to hold cases"
        )
        more = ", or line_list=True if each row is one case"
        raise header.choose(problem, candidates or counts, "count_column", more)
    return None
