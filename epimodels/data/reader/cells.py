"""From a file's bytes to rows of text, each with its line number."""

import codecs
import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import IO, Any, NamedTuple

from epimodels.data.reader import CaseFileError
from epimodels.data.reader.dates import date_strength

MAX_BYTES = 500_000_000
SAMPLE_ROWS = 300
DELIMITERS = ",;\t|"
CODE_PAGES = ["cp1252", "cp874", "cp1256", "cp1251", "cp1250"]
_MARKS = [
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
]
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\x1a"))
Source = str | os.PathLike[str] | IO[bytes]


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        text = self.cells[column] if column < len(self.cells) else ""
        return text.translate(_INVISIBLE).strip()

    def texts(self) -> list[str]:
        return [self.cell(column) for column in range(len(self.cells))]


def load(source: Source) -> bytes:
    try:
        if isinstance(source, str | os.PathLike):
            _check_size(os.path.getsize(source))
            with open(source, "rb") as file:
                content = file.read(MAX_BYTES + 1)
        else:
            content = source.read(MAX_BYTES + 1)
    except (OSError, AttributeError) as error:
        raise CaseFileError(f"Cannot open {source!r} as a file: {error}") from None
    _check_size(len(content))
    if content[:4] in (b"\xd0\xcf\x11\xe0", b"%PDF") or content[:2] == b"\x1f\x8b":
        raise CaseFileError("This is an xls, PDF or compressed file. Save it as CSV or xlsx.")
    return content.encode() if isinstance(content, str) else content


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise CaseFileError(f"The file holds more than the limit of {MAX_BYTES / 1e6:g} MB.")


def encodings(content: bytes) -> list[str]:
    """The one encoding that the file shows, or else the code pages to try, likeliest first."""
    for marks, name in _MARKS:
        if content.startswith(marks):
            return [name]
    head = content[:4000]
    if head.count(0) > len(head) / 5:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        likely = from_bytes(content[:100_000], cp_isolation=CODE_PAGES)
        return list(dict.fromkeys([*(match.encoding for match in likely), *CODE_PAGES, "latin-1"]))
    return ["utf-8"]


def text_rows(content: bytes, encoding: str, delimiter: str | None) -> tuple[Iterator[Row], str]:
    """The rows that are not empty, and the delimiter."""

    def lines() -> IO[str]:
        return io.TextIOWrapper(io.BytesIO(content), encoding, newline="")

    def dates_found(candidate: str) -> int:
        rows = csv.reader(head, delimiter=candidate, skipinitialspace=True)
        return sum(date_strength(text) for cells in rows for text in Row(0, cells).texts())

    def rows() -> Iterator[Row]:
        # Strict, or a quotation mark left open would swallow the rest of the file.
        reader = csv.reader(lines(), delimiter=chosen, skipinitialspace=True, strict=True)
        line = 1
        try:
            for cells in reader:
                if any(cell.strip() for cell in cells):
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            raise CaseFileError(
                f"Line {line} is not valid CSV ({error}). Check its quotes."
            ) from None
        except UnicodeError:
            raise CaseFileError(f"The file is not {encoding} text. Pass encoding=.") from None

    try:
        head = [line[:100_000] for line in islice(lines(), SAMPLE_ROWS)]
        declared = re.fullmatch(r"sep=(.)[\r\n]+", head[0]) if head else None
        chosen = delimiter or (declared[1] if declared else max(DELIMITERS, key=dates_found))
        csv.reader([], delimiter=chosen)
    except (UnicodeError, LookupError):
        raise CaseFileError(f"The file is not {encoding} text. Pass encoding=.") from None
    except (csv.Error, TypeError, ValueError) as error:
        raise CaseFileError(
            f"Cannot split the file into columns ({error}). Pass delimiter=."
        ) from None
    return rows(), chosen


def workbook_rows(content: bytes, sheet: str | None) -> Iterator[Row]:
    import openpyxl

    try:
        _check_size(sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {page.title: page for page in book.worksheets}
        if sheet is None:
            dated = [name for name, page in sheets.items() if _has_dates(page)] or list(sheets)[:1]
            if len(dated) > 1:
                raise CaseFileError(f"The sheets {dated} all hold dates. Choose one with sheet=.")
            sheet = dated[0]
        if sheet not in sheets:
            raise CaseFileError(f"There is no sheet {sheet!r}. Pass sheet= one of {list(sheets)}.")
        yield from _sheet_rows(sheets[sheet])
    except CaseFileError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise CaseFileError(f"The file is not a readable xlsx workbook ({error!r}).") from None


def _has_dates(page: Any) -> bool:
    rows = islice(_sheet_rows(page), SAMPLE_ROWS)
    return sum(date_strength(text) > 0 for row in rows for text in row.texts()) > 1


def _sheet_rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # the size that a sheet declares is often wrong
    for line, values in enumerate(page.iter_rows(values_only=True), start=1):
        cells = [_as_text(value) for value in values]
        if any(cell.strip() for cell in cells):
            yield Row(line, cells)


def _as_text(value: Any) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        # Six decimals or more, so that 1.234 cannot be taken for a thousand and more.
        return f"{value:.0f}" if value.is_integer() else f"{value:.15f}"
    return "" if value is None else str(value)
