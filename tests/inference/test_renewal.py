import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epimodels as em

THAI = em.load_dataset("thailand")["cases"][:"2020-05-13"]
ESTIMATES = ["mean", "lower", "median", "upper"]


def renewal_epidemic(r, days=70):
    rng, weights, counts = np.random.default_rng(1), em.serial_interval(days=days), [100]
    for day in range(1, days):
        counts.append(rng.poisson(r * (weights[1 : day + 1] @ counts[::-1])))
    return pd.Series(counts, dtype=float)


def test_equals_epiestim():
    ours, theirs = em.estimate_rt(THAI), em.load_dataset("epiestim_thailand_rt")
    assert ours.index.equals(theirs.index)
    np.testing.assert_allclose(ours[ESTIMATES], theirs, rtol=0, atol=1e-6)


@given(st.floats(2, 12), st.floats(0.3, 5))
def test_serial_interval_is_a_distribution_with_the_stated_mean(mean, sd):
    weights = em.serial_interval(mean, sd, days=600)
    assert weights[0] == 0 and weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert weights @ np.arange(601) == pytest.approx(mean, rel=1e-5)


@pytest.mark.parametrize("r", [1.2, 2])
def test_recovers_a_known_r(r):
    estimate = em.estimate_rt(renewal_epidemic(r), cumulative=False).iloc[-1]
    assert abs(estimate["mean"] - r) < estimate["upper"] - estimate["lower"] < 0.3


def test_unobserved_days_widen_the_interval_without_biasing_it():
    counts = renewal_epidemic(2)
    whole = em.estimate_rt(counts, cumulative=False)
    holed = em.estimate_rt(counts.drop([55, 56, 57]), gaps="unobserved", cumulative=False)
    np.testing.assert_allclose(holed["mean"].loc[50:], 2, atol=0.06)
    assert (holed["upper"] - holed["lower"])[58] > 1.2 * (whole["upper"] - whole["lower"])[58]


def test_leading_zeros_change_nothing():
    padded = THAI.reindex(pd.date_range("2019-12-23", THAI.index[-1]), fill_value=0)
    pd.testing.assert_frame_equal(em.estimate_rt(padded), em.estimate_rt(THAI))


def test_estimates_from_the_prior_alone_are_flagged_and_withheld():
    padded = THAI.reindex(pd.date_range(THAI.index[0], "2020-06-12"), fill_value=0)
    tail = em.estimate_rt(padded)["2020-05-14":]
    assert tail["prior_only"].iloc[-1]
    assert tail.loc[tail["prior_only"], ESTIMATES].isna().all(axis=None)
    assert tail["mean"].max() < 1


def test_the_shortest_series_is_stated_and_works():
    with pytest.raises(ValueError, match="at least 8 days"):
        em.estimate_rt([3, 1, 4, 1, 5])
    assert len(em.estimate_rt([3, 1, 4, 1, 5, 9, 2, 6])) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"si_mean": 1}, "si_mean.*above 1.*one day plus"),
        ({"si_sd": 0}, "si_sd.*above 0"),
        ({"si_sd": np.nan}, "si_sd"),
        ({"window": 2.5}, "window.*whole"),
        ({"prior_sd": -1}, "prior_sd"),
        ({"gaps": "guess"}, "gaps must be one of"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        em.estimate_rt(THAI, **options)


def test_a_series_without_cases_is_refused():
    with pytest.raises(ValueError, match="no cases"):
        em.estimate_rt([0] * 20)
