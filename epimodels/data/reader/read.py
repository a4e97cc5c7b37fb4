"""`read_cases`: the options, and the steps in order."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import chain, islice
from typing import Literal

import pandas as pd

from epimodels._checks import check_choice
from epimodels.counts import Corrections, Gaps, clean_cases
from epimodels.data.reader import CaseFileError, cells, layout, records
from epimodels.data.reader.dates import CALENDARS, date_strength, parse_dates
from epimodels.data.reader.numbers import parse_counts


def read_cases(
    path: cells.Source,
    *,
    date_column: layout.Column = None,
    count_column: layout.Column = None,
    country: str | None = None,
    country_column: layout.Column = None,
    line_list: bool = False,
    day_first: bool | None = None,
    calendar: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    repeated: Literal["error", "sum"] = "error",
    undated: Literal["error", "drop"] = "error",
    corrections: Corrections = "error",
    gaps: Gaps = "error",
    cumulative: bool | None = None,
) -> pd.Series:
    """Read daily case counts from a CSV, TSV or xlsx file of at most 500 MB (unzipped).

    The layout is worked out from the first 300 rows. Where a file could be read in two ways,
    a `CaseFileError` names the line and the argument that settles it. An empty count is an
    unobserved day (NaN).

    Args:
        path: A path, or a file open for reading bytes.
        date_column: The name of the column of dates, or its position from 0.
        count_column: The same, for the counts.
        country: Which country's rows to keep, or ``"all"``.
        country_column: The column that names it; any other kind of place will do too.
        line_list: Count the rows, as each is one case. Days with no row get a count of 0.
        day_first: Whether 01/02/2020 is the first of February.
        calendar: ``"gregorian"``, ``"buddhist"`` or ``"solar_hijri"``, if the years do not show it.
        decimal: The decimal mark, ``"."`` or ``","``.
        delimiter: The character between the columns.
        encoding: Such as ``"cp874"``.
        sheet: The name of a workbook's sheet.
        repeated: ``"sum"`` adds up rows with the same date.
        undated: ``"drop"`` leaves out rows that have no readable date.
        corrections: See `clean_cases`.
        gaps: See `clean_cases`.
        cumulative: See `clean_cases`. A Johns Hopkins table, and a column whose name says that it
            is cumulative, are differenced unless this is False.
    """
    check_choice("line_list", line_list, (True, False))
    check_choice("day_first", day_first, (None, True, False))
    check_choice("calendar", calendar, (None, *CALENDARS))
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("repeated", repeated, ("error", "sum"))
    check_choice("undated", undated, ("error", "drop"))
    if line_list and count_column is not None:
        raise ValueError("A line list has no counts: pass line_list or count_column, not both.")

    def read(rows: Iterator[cells.Row], separator: str) -> pd.Series:
        sample = list(islice(rows, cells.SAMPLE_ROWS))
        if header := layout.wide_header(sample):
            countries = records.CountryFilter(header, header.country(country_column), country)
            found = records.from_wide(_below(header, sample, rows), header, countries)
            # Johns Hopkins gives running totals, month first, with a row for each province.
            totals = add_up = "country region" in map(layout.key, header.names)
            order, single_cases = False if totals and day_first is None else day_first, False
        else:
            header, dates = layout.find_dates(sample, date_column)
            body = [row for row in _below(header, sample) if date_strength(row.cell(dates))]
            counts = None if line_list else layout.find_counts(header, body, dates, count_column)
            countries = records.CountryFilter(header, header.country(country_column), country)
            below = _below(header, sample, rows)
            found = records.from_long(below, header, (dates, counts), countries, undated == "drop")
            totals = counts is not None and bool(
                layout.CUMULATIVE.search(layout.key(header.names[counts]))
            )
            order, add_up, single_cases = day_first, counts is None, counts is None
        if not found:
            raise CaseFileError("The file has no rows with a date and a count.")
        days = parse_dates([(record.line, record.date) for record in found], order, calendar)
        if single_cases and not line_list and len(set(days)) == len(days):
            raise CaseFileError(
                f"Line {found[0].line}: found a date but no count. Pass count_column=, "
                "or line_list=True if each row is one case."
            )
        values = parse_counts([(record.line, record.value) for record in found], decimal, separator)
        lines = _lines_by_day(
            days, found, add_up or repeated == "sum" or country == records.ALL_COUNTRIES
        )
        by_day = pd.Series(values, pd.to_datetime([day.isoformat() for day in days])).groupby(
            level=0
        )
        series = by_day.sum().where(by_day.count() == by_day.size())
        if single_cases:
            series = series.asfreq("D", fill_value=0)
        is_total = (False if single_cases else totals or None) if cumulative is None else cumulative
        try:
            return clean_cases(series, corrections=corrections, gaps=gaps, cumulative=is_total)
        except ValueError as error:
            named = re.match(r"The count on (\S+)", str(error))
            where = f"Line {lines[named[1]]}: " if named and named[1] in lines else ""
            raise CaseFileError(f"{where}{error}") from None

    content = cells.load(path)
    if content.startswith(b"PK\x03\x04"):
        return _tidy(read(cells.workbook_rows(content, sheet), ""))
    # A wrong code page garbles the words that matter, so a reading that succeeds is the right one.
    errors = []
    for candidate in [encoding] if encoding else cells.encodings(content):
        try:
            return _tidy(read(*cells.text_rows(content, candidate, delimiter)))
        except CaseFileError as error:
            errors.append(error)
    if len(errors) > 1:
        raise CaseFileError(
            f"{errors[0]} (The file is not UTF-8. If it looks garbled, pass encoding=.)"
        )
    raise errors[0]


def _below(
    header: layout.Header, *rows: Iterator[cells.Row] | list[cells.Row]
) -> Iterator[cells.Row]:
    return (row for row in chain(*rows) if row.line > header.line)


def _lines_by_day(
    days: list[date], found: list[records.Record], may_repeat: bool
) -> dict[str, int]:
    lines: dict[str, int] = {}
    for day, record in zip(map(date.isoformat, days), found, strict=True):
        if day in lines and not may_repeat:
            raise CaseFileError(
                f'Line {record.line}: {day} is also on line {lines[day]}. Pass repeated="sum" to add '
                "them, country_column= and country= to keep one place, or line_list=True if each "
                "row is one case."
            )
        lines.setdefault(day, record.line)
    return lines


def _tidy(counts: pd.Series) -> pd.Series:
    whole = (counts % 1 == 0).all() and counts.max() < 2**53
    return (counts.astype("int64") if whole else counts).rename("cases")
