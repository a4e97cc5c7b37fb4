"""Numbers as people write them."""

import re
import unicodedata
import warnings
from functools import lru_cache

from epimodels.data.reader import CaseFileError

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "."}
_SIGNS = str.maketrans({"−": "-", "’": " ", "'": " ", "٬": " "})
_PATTERNS = {
    mark: re.compile(
        rf"([+-]?(?:\d+|[1-9]\d{{0,2}}(?:[ {group}]\d{{2,3}})*[ {group}]\d{{3}}))"
        rf"(?:[{mark}٫](\d+))?([eE][+-]?\d{{1,2}})?"
    )
    for mark, group in [(".", ","), (",", ".")]
}


def plain_digits(text: str) -> str:
    """Thai, Bengali, Persian and other digits as 0 to 9, and every kind of space as a space."""
    if text.isascii():
        return text
    return re.sub(r"\s", " ", re.sub(r"\d", lambda m: str(unicodedata.decimal(m[0])), text))


@lru_cache(maxsize=100_000)
def _value(text: str, decimal: str) -> float | None:
    match = len(text) < 40 and _PATTERNS[decimal].fullmatch(plain_digits(text).translate(_SIGNS))
    if not match:
        return None
    return float(f"{re.sub('[ .,]', '', match[1])}.{match[2] or 0}{match[3] or ''}")


def readings(text: str) -> set[float]:
    """Every number that the text could mean."""
    return {value for mark in ".," if (value := _value(text, mark)) is not None}


def parse_counts(cells: list[tuple[int, str]], decimal: str | None, delimiter: str) -> list[float]:
    """Read a column of (line, text) under the one decimal mark that suits all of it."""
    given = [(line, text) for line, text in cells if text.casefold() not in MISSING]
    misfits = {
        mark: [cell for cell in given if _value(cell[1], mark) is None] for mark in decimal or ".,"
    }
    marks = [mark for mark, cells_left in misfits.items() if not cells_left]
    if not marks:
        line, text = min(misfits.values(), key=len)[0]
        problem = "does not fit the other numbers' marks" if readings(text) else "is not a number"
        raise CaseFileError(
            f"Line {line}: the count {text[:40]!r} {problem}. Mend it, or leave it empty if the day "
            "was not observed. If this is the wrong column, pass count_column=."
        )
    doubtful = [cell for cell in given if len(readings(cell[1])) > 1]
    mark = _settle(doubtful[0], given, delimiter) if len(marks) > 1 and doubtful else marks[0]
    return [float("nan") if (value := _value(text, mark)) is None else value for _, text in cells]


def _settle(doubtful: tuple[int, str], given: list[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark, when a value such as 1.234 fits both."""
    line, text = doubtful
    as_thousands, as_fraction = (".", ",") if "," in text else (",", ".")
    if as_fraction == delimiter:
        return as_thousands  # commas that part the columns are not decimal marks
    plain = [abs(value) for _, other in given if len(r := readings(other)) == 1 for value in r]
    if not plain or max(plain) >= 1000:
        raise CaseFileError(
            f"Line {line}: {text!r} could have a thousands separator or a decimal mark. Pass "
            f'decimal="{as_thousands}" for the first, or decimal="{as_fraction}" for the second.'
        )
    warnings.warn(
        f"Line {line}: read {text!r} as {_value(text, as_thousands):.0f}, since the other counts are "
        f'whole. Pass decimal="{as_thousands}" to confirm, or decimal="{as_fraction}" if not.',
        stacklevel=2,
    )
    return as_thousands
