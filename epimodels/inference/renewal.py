"""Rt from the renewal equation, by the method of Cori and others (2013)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincinv

from epimodels._checks import MAX_DAYS, check_number, check_whole
from epimodels.counts import Corrections, Gaps, clean_cases, day_name, from_first_case

# A window with less than one case's worth of infectiousness says little but what the prior said.
LEAST_INFECTIOUSNESS = 1.0


def serial_interval(mean: float = 6.5, sd: float = 4.2, days: int = 60) -> np.ndarray:
    """The probabilities of a serial interval of 0, 1, ..., `days` days.

    The interval is one day plus a gamma variable. An interval between two whole days is
    shared between them in proportion to its nearness, as EpiEstim does.
    """
    _check_interval("mean", mean, "sd", sd)
    check_whole("days", days, 1, MAX_DAYS)
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    # The second difference of the integrated distribution function does that sharing.
    x = np.maximum(np.arange(-2.0, days + 1), 0)
    integral = x * gammainc(shape, x / scale) - shape * scale * gammainc(shape + 1, x / scale)
    return np.maximum(np.diff(integral, 2), 0)


def estimate_rt(
    cases: Any,
    si_mean: float = 6.5,
    si_sd: float = 4.2,
    window: int = 7,
    *,
    prior_mean: float = 5.0,
    prior_sd: float = 5.0,
    corrections: Corrections = "error",
    gaps: Gaps = "error",
    cumulative: bool | None = None,
) -> pd.DataFrame:
    """Estimate the reproduction number in sliding windows of daily counts.

    Unobserved days (NaN) add nothing to the likelihood. Their cases still infect others, so
    for that purpose alone they are interpolated between the neighbouring days.

    Args:
        cases: Daily counts. See `clean_cases`, also for `corrections`, `gaps` and `cumulative`.
        si_mean: Mean serial interval, in days.
        si_sd: Its standard deviation, in days.
        window: Days over which Rt is taken to be constant.
        prior_mean: Mean of the gamma prior on Rt.
        prior_sd: Its standard deviation.

    Returns:
        A row for each window that starts after the first case, indexed by its last day: the
        posterior ``mean`` and ``median``, and the 95% interval from ``lower`` to ``upper``.
        Where a window holds less than one case's worth of infectiousness, these are NaN and
        ``prior_only`` is True.
    """
    _check_interval("si_mean", si_mean, "si_sd", si_sd)
    check_whole("window", window)
    check_number("prior_mean", prior_mean, above=True)
    check_number("prior_sd", prior_sd, above=True)
    counts = clean_cases(cases, corrections=corrections, gaps=gaps, cumulative=cumulative)
    counts = from_first_case(counts)
    if len(counts) <= window:
        raise ValueError(
            f"A {window}-day window needs at least {window + 1} days of counts from the first case "
            f"({day_name(counts.index[0])}) on, but there are {len(counts)}."
        )

    values = counts.to_numpy()
    observed = ~np.isnan(values)
    days = np.arange(len(values))
    interpolated = np.expm1(np.interp(days, days[observed], np.log1p(values[observed])))
    infectors = np.where(observed, values, interpolated)
    infectiousness = np.convolve(infectors, serial_interval(si_mean, si_sd, len(days)))[days]

    def window_sums(daily: np.ndarray) -> np.ndarray:
        return np.convolve(np.where(observed, daily, 0)[1:], np.ones(window), "valid")

    exposure = window_sums(infectiousness)
    prior_only = exposure < LEAST_INFECTIOUSNESS
    shape = (prior_mean / prior_sd) ** 2 + window_sums(values)
    rate = np.where(prior_only, np.nan, prior_mean / prior_sd**2 + exposure)
    return pd.DataFrame(
        {
            "mean": shape / rate,
            "lower": gammaincinv(shape, 0.025) / rate,
            "median": gammaincinv(shape, 0.5) / rate,
            "upper": gammaincinv(shape, 0.975) / rate,
            "prior_only": prior_only,
        },
        index=counts.index[window:],
    )


def _check_interval(mean_name: str, mean: float, sd_name: str, sd: float) -> None:
    try:
        check_number(mean_name, mean, 1, above=True)
        check_number(sd_name, sd, above=True)
    except ValueError as error:
        raise ValueError(
            f"{error} The serial interval is one day plus a gamma variable, "
            "which needs a positive mean and a positive spread."
        ) from None
