"""Computed numbers that the prose quotes, so that it cannot go stale."""

import json
from datetime import date

from IPython.display import display

QUOTED_MIME = "application/x.epimodels.quoted"


def quote(**values: str | int | date) -> None:
    """Hand values to the text, which cites one as ``<data value="name">...</data>``.

    Nothing shows under the cell. Format a float yourself, to the digits that it deserves.
    """
    texts = {name: _as_text(name, value) for name, value in values.items()}
    display({QUOTED_MIME: json.dumps(texts, ensure_ascii=False)}, raw=True)


def date_text(day: date) -> str:
    """A date as the book writes it, such as "6 April"."""
    return f"{day.day} {day:%B}"


def _as_text(name: str, value: str | int | date) -> str:
    if isinstance(value, float):
        raise ValueError(f"{name} is the float {value}. Format it first, such as f'{{x:.2f}}'.")
    if isinstance(value, date):
        return date_text(value)
    return value if isinstance(value, str) else f"{value:,}"
