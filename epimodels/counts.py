"""The one gate through which daily counts reach every method."""

import warnings
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd

from epimodels._checks import MAX_DAYS, check_choice

Corrections = Literal["error", "redistribute"]
Gaps = Literal["error", "zero", "unobserved"]


def clean_cases(
    cases: Any,
    *,
    corrections: Corrections = "error",
    gaps: Gaps = "error",
    cumulative: bool | None = None,
) -> pd.Series:
    """Check a series of counts, and return it with one row a day, in order.

    Nothing is repaired unless an option asks for it. NaN marks an unobserved day.

    Args:
        cases: A Series indexed by date or day number, or a plain sequence of daily counts.
        corrections: ``"redistribute"`` takes a negative count off the earlier days, in
            proportion to their size, and keeps the total.
        gaps: Whether dates that are missing had no cases (``"zero"``) or were not observed
            (``"unobserved"``).
        cumulative: ``True`` differences running totals; the first total becomes the first
            day's count. ``None`` warns if the counts look like totals, and ``False`` does not.
    """
    check_choice("corrections", corrections, ("error", "redistribute"))
    check_choice("cumulative", cumulative, (None, True, False))
    counts = daily_series(cases, gaps, cumulative=bool(cumulative))
    if cumulative:
        counts = _difference(counts)
    elif cumulative is None and _looks_cumulative(counts, gaps):
        _warn(
            "These counts hardly ever fall, so they may be running totals. Pass cumulative=True "
            "to difference them, or cumulative=False if they are daily counts."
        )
    if (counts.to_numpy() % 1 > 0).any():
        _warn(
            "Some counts have fractions (rates, or smoothed counts?). "
            "The intervals assume whole cases, and will be too wide or too narrow."
        )
    return _settle_corrections(counts, corrections)


def daily_series(values: Any, gaps: Gaps, *, cumulative: bool = False) -> pd.Series:
    """Any daily measurements, counts or not, with one row for every day."""
    check_choice("gaps", gaps, ("error", "zero", "unobserved"))
    if _is_tidy(values):
        return pd.Series(
            values.to_numpy(float, copy=True), values.index, name=values.name, copy=False
        )
    given = _as_series(values)
    series = given.reindex(_calendar(given.index, gaps))
    if gaps != "zero":
        return series
    return series.where(series.index.isin(given.index), series.ffill() if cumulative else 0.0)


def from_first_case(counts: pd.Series) -> pd.Series:
    positive = counts.to_numpy() > 0
    if not positive.any():
        raise ValueError("The series has no cases, so there is no transmission to estimate.")
    return counts if positive[0] else counts.iloc[positive.argmax() :]


def extended(index: pd.Index, days: int) -> pd.Index:
    """An index of consecutive dates or day numbers, with `days` more at its end."""
    if isinstance(index, pd.DatetimeIndex):
        return pd.date_range(index[0], periods=len(index) + days, name=index.name, unit=index.unit)
    return pd.RangeIndex(index[0], index[-1] + days + 1, name=index.name)


def day_name(day: Any) -> str:
    """A date or a day number, as an error message shows it."""
    return f"{day:%Y-%m-%d}" if isinstance(day, date) else f"day {day}"


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)


def _is_tidy(values: Any) -> bool:
    """A quick test for the usual input, which needs none of the slower checks."""
    if not isinstance(values, pd.Series) or not isinstance(days := values.index, pd.DatetimeIndex):
        return False
    numbers = values.to_numpy()
    return (
        (days.freqstr, days.name, days.tz) == ("D", "date", None)
        and 0 < len(days) <= MAX_DAYS
        and days.is_normalized
        and numbers.dtype.kind in "iuf"
        and bool(np.isfinite(numbers).all())
    )


def _as_series(cases: Any) -> pd.Series:
    if isinstance(cases, pd.DataFrame):
        if cases.shape[1] != 1:
            raise ValueError(
                f"cases is a table with the columns {list(cases.columns)}. "
                'Pass one of them, such as table["cases"].'
            )
        cases = cases.iloc[:, 0]
    if not isinstance(cases, dict) and np.ndim(cases) != 1:
        raise ValueError("cases must be one series of counts, with one value a day.")
    given = pd.Series(cases)
    if given.dtype.kind in "mMbc":
        raise ValueError(f"cases must hold counts, but holds values of type {given.dtype}.")
    if given.isna().all():
        raise ValueError("cases holds no counts.")
    given = given.set_axis(_days(given.index)).sort_index()
    if given.index.has_duplicates:
        repeated = day_name(given.index[given.index.duplicated()][0])
        raise ValueError(f"{repeated} appears more than once. Give one count for each day.")
    counts = pd.to_numeric(given, errors="coerce").astype(float)
    unusable = given[given.notna() & ~np.isfinite(counts)]
    if len(unusable):
        day, value = day_name(unusable.index[0]), unusable.iloc[0]
        raise ValueError(f"The count on {day} is '{value}', but must be a finite number or NaN.")
    return counts


def _days(index: pd.Index) -> pd.Index:
    if pd.api.types.is_integer_dtype(index):
        return index.rename("day")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    # Only ISO text is read, since 01/02/2020 is another day in another country.
    dates = pd.to_datetime(index.to_flat_index(), format="ISO8601", errors="coerce")
    if dates.hasnans or pd.api.types.is_numeric_dtype(index):
        raise ValueError(
            "cases must be indexed by dates (text as YYYY-MM-DD) or by whole day numbers, "
            f"but its index holds '{index[dates.isna().argmax()]}'."
        )
    return dates.tz_localize(None).normalize().rename("date")


def _calendar(days: pd.Index, gaps: Gaps) -> pd.Index:
    """Every day from the first to the last, once the spacing and the gaps are found acceptable."""
    dated = isinstance(days, pd.DatetimeIndex)
    steps = np.diff((days - days[0]).days if dated else days)
    if steps.sum() >= MAX_DAYS:
        raise ValueError(
            f"The counts run from {day_name(days[0])} to {day_name(days[-1])}, "
            f"and the limit is {MAX_DAYS:,} days."
        )
    if len(steps) > 1 and steps.min() > 1 and np.median(steps) == 7:
        raise ValueError(
            "The dates are 7 days apart: the counts look weekly. Daily ones are needed."
        )
    if dated:
        calendar = pd.date_range(days[0], days[-1], name="date", unit=days.unit)
    else:
        calendar = pd.RangeIndex(days[0], days[-1] + 1, name="day")
    missing = calendar.difference(days)
    if len(missing) and gaps == "error":
        listed = ", ".join(map(day_name, missing[:10]))
        if len(missing) > 10:
            listed += f" and {len(missing) - 10} more"
        raise ValueError(
            f'No count for {listed}. Pass gaps="zero" if those days had no cases, '
            'or gaps="unobserved" if nobody counted.'
        )
    return calendar


def _looks_cumulative(counts: pd.Series, gaps: Gaps) -> bool:
    values = counts.to_numpy()
    changes = np.diff(values[values > 0 if gaps == "zero" else ~np.isnan(values)])
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    return bool(rises >= 5 and falls <= rises / 20)  # real totals dip at a correction


def _difference(totals: pd.Series) -> pd.Series:
    daily = totals - totals.shift(fill_value=0.0)
    if daily.isna().all():
        raise ValueError(
            "No two of these totals are on consecutive days, so they give no daily count."
        )
    if daily.iloc[0] > 10 * max(daily.iloc[1:8].max(), 1):
        _warn(
            f"The totals start at {daily.iloc[0]:,.0f}, which now stands as the count of "
            f"{day_name(daily.index[0])}. If it includes earlier days, drop that first day."
        )
    return daily


def _settle_corrections(counts: pd.Series, corrections: Corrections) -> pd.Series:
    if not (counts.to_numpy() < 0).any():
        return counts
    values = counts.fillna(0).to_numpy(copy=True)
    for position in np.flatnonzero(values < 0):
        owed, earlier = -values[position], values[:position]
        problem = f"The count on {day_name(counts.index[position])} is {-owed:g}"
        if corrections == "error":
            raise ValueError(
                f"{problem}, and counts cannot be negative. If it corrects earlier reports, pass "
                'corrections="redistribute" to take it off the earlier days and keep the total.'
            )
        if owed > earlier.sum():
            raise ValueError(f"{problem}, but only {earlier.sum():g} cases come before it.")
        # Rounding the running total, not each day, keeps whole counts whole and the sum exact.
        taken = np.cumsum(earlier) * owed / earlier.sum()
        if not np.any(values % 1):
            taken = np.floor(taken + 0.5)
        values[:position] = np.maximum(earlier - np.diff(taken, prepend=0), 0)
        values[position] = 0
    return counts.where(counts.isna(), values)
