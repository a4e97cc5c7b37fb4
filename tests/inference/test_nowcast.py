import numpy as np
import pandas as pd
import pytest

import epimodels as em

START, TODAY = pd.Timestamp("2021-01-04"), pd.Timestamp("2021-02-12")


def outbreak(seed, growth=0.0, mean_delay=lambda day: 4.0):
    """Forty days of events, their reports, and the final count of each day."""
    rng = np.random.default_rng(seed)
    final = rng.poisson(150 * np.exp(growth * np.arange(-39, 1)))
    days = np.repeat(np.arange(40), final)
    delays = np.minimum(np.rint(rng.gamma(3, mean_delay(days) / 3, len(days))), 12)
    return *(START + pd.to_timedelta(d, "D") for d in (days, days + delays)), final


@pytest.mark.parametrize("growth", [0, 0.12, -0.03])  # growth makes the delays seen too short
def test_the_final_counts_are_recovered(growth):
    totals, inside = [], []
    for seed in range(2):
        events, reports, final = outbreak(seed, growth)
        last = em.nowcast(events, reports, TODAY, rng=1)[-7:]
        totals.append(last["median"].sum() / final[-7:].sum())
        inside += list((last["lower"] <= final[-7:]) & (final[-7:] <= last["upper"]))
        assert last["seen"].sum() < 0.8 * final[-7:].sum()
    assert np.mean(totals) == pytest.approx(1, abs=0.15) and np.mean(inside) > 0.8


def test_reporting_that_speeds_up_misleads_much_less_than_it_does_a_fixed_delay():
    events, reports, final = outbreak(1, mean_delay=lambda day: np.interp(day, [15, 35], [6, 3]))
    last = em.nowcast(events, reports, TODAY, rng=1)[-7:-1]
    delays = (reports - events).days[events < TODAY - pd.Timedelta(days=12)]
    fixed = last["seen"] / [np.mean(delays <= age) for age in range(6, 0, -1)]
    ours, theirs = (abs(total.sum() - final[-7:-1].sum()) for total in (last["median"], fixed))
    assert ours < theirs / 3


def test_later_reports_are_not_seen_and_complete_days_are_left_alone():
    events, reports, final = outbreak(1)
    table = em.nowcast(events, reports, TODAY, rng=1)
    known = reports <= TODAY
    as_text = [list(dates[known].strftime("%Y-%m-%d")) for dates in (events, reports)]
    assert table.equals(em.nowcast(*as_text, "2021-02-12", rng=1))
    assert list(table.index) == list(pd.date_range(START, TODAY))
    assert table["seen"].sum() == known.sum() and table.attrs["change"] is None
    assert (table[:-12].to_numpy() == final[:-12, None]).all()
    assert (np.diff(table[["seen", "lower", "median", "upper"]], axis=1) >= 0).all()


def test_the_draws_are_those_behind_the_table_and_hold_a_weeks_total():
    events, reports, final = outbreak(1)
    table, draws = (f(events, reports, TODAY, rng=1) for f in (em.nowcast, em.nowcast_draws))
    assert draws.index.equals(table.index) and draws.shape == (40, 2000)
    ends = np.quantile(draws, [0.025, 0.5, 0.975], axis=1).T.round()
    assert (ends == table[["lower", "median", "upper"]]).all(axis=None)
    low, high = draws[-7:].sum().quantile([0.025, 0.975])
    assert table["lower"][-7:].sum() < low < final[-7:].sum() < high < table["upper"][-7:].sum()


def test_days_before_the_fit_have_their_final_count_in_every_draw():
    events, reports, final = outbreak(1)
    early = START - pd.Timedelta(days=100)
    draws = em.nowcast_draws([early, *events], [early, *reports], TODAY, rng=1)
    assert (draws[:-12].to_numpy() == np.r_[1, [0] * 99, final[:-12]][:, None]).all()


def test_an_abrupt_change_is_dated():
    events, reports, final = outbreak(1, mean_delay=lambda day: 9.0)
    change = START + pd.Timedelta(days=27)
    hurried = events.where(events > change, change) + pd.to_timedelta(
        np.random.default_rng(1).geometric(0.4, len(events)) - 1, "D"
    )
    table = em.nowcast(events, reports.where(reports < change, hurried), TODAY, rng=1)
    assert table.attrs["change"] == change
    assert table["median"][-7:].sum() == pytest.approx(final[-7:].sum(), rel=0.1)


def test_one_very_late_report_counts_but_does_not_stretch_the_delays():
    events, reports, final = outbreak(1)
    table = em.nowcast(events, [TODAY, *reports[1:]], TODAY, rng=1)
    assert (table[:-12].to_numpy() == final[:-12, None]).all()


def test_a_young_outbreak_warns_that_long_delays_have_not_shown():
    events, reports, _ = outbreak(1)
    with pytest.warns(UserWarning, match="may be too low") as caught:
        em.nowcast(events, reports, "2021-01-10", rng=1)
    assert caught[0].filename == __file__


def test_the_german_table_holds_its_published_total():
    table = em.load_dataset("hus")
    assert table["cases"].sum() == 630
    assert (table["reported"] - table["admitted"]).dt.days.between(0, 15).all()


@pytest.mark.parametrize(
    ("events", "reports", "message"),
    [
        (["2021-01-05"], ["2021-01-06"] * 2, "events has 1 dates and reports has 2"),
        (["2021-01-05"], ["2021-01-04"], "reported on 2021-01-04, before its event"),
        (["2021-01-05", None], ["2021-01-06"] * 2, "position 1"),
        (["01/02/2021"], ["2021-02-06"], "YYYY-MM-DD"),
        ([20210105], [20210106], "must hold dates"),
        ("2021-01-05", "2021-01-06", "one date for each case"),
        (["2021-01-05"], ["2021-03-01"], "No case had been reported by 2021-02-12"),
        (pd.Series([START, TODAY]), pd.Series([START, TODAY])[::-1], "indexes differ"),
        ([], [], "No case had been reported"),
        (["2021-02-01"] * 9, ["2021-02-02"] * 9, "at least 10 reported cases"),
        (["2020-01-05"] * 20, ["2021-01-06"] * 20, "limit is 60"),
    ],
)
def test_bad_input_is_named(events, reports, message):
    with pytest.raises(ValueError, match=message):
        em.nowcast(events, reports, TODAY)
