"""Chapter 13 is a template, so it must be right for other files than its sample."""

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest

from bookbuild import ROOT
from bookbuild.markup import has_tag

CHAPTER = ROOT / "book" / "13-your-data.ipynb"
DAYS = pd.date_range("2021-03-01", periods=70, name="date")  # from a Monday


def run_template(counts, tmp_path):
    """Run the chapter on `counts` as far as its forecast, and return its variables."""
    counts.rename("cases").to_csv(path := tmp_path / "cases.csv")
    variables = {}
    with plt.rc_context():
        for cell in nbformat.read(CHAPTER, 4).cells:
            if cell.cell_type == "code" and not has_tag(cell, "hide-input"):
                exec(cell.source, variables)
                variables["PATH"] = path  # overrides the settings cell, wherever it stands
                if "outlook" in variables:
                    return variables
    raise AssertionError("The chapter makes no forecast.")


@pytest.mark.parametrize(
    "week",
    [
        [100, 100, 100, 100, 100, 100, 100],
        [200, 100, 100, 100, 100, 100, 0],
        [300, 100, 100, 100, 100, 0, 0],
        [300, 0, 200, 0, 200, 0, 0],
    ],
)
def test_a_steady_700_cases_a_week_are_forecast_on_the_days_that_report_them(week, tmp_path):
    counts = pd.Series(week * 10, DAYS)
    found = run_template(counts, tmp_path)
    assert found["futures"].sum().median() == pytest.approx(1400, rel=0.12)
    assert (found["outlook"]["95%"] == 0).tolist() == [count == 0 for count in week * 2]


def test_a_stray_zero_is_unobserved_while_closed_weekends_stay_zero(tmp_path):
    counts = pd.Series([300, 100, 100, 100, 100, 0, 0] * 10, DAYS)
    counts["2021-04-07"] = 0
    cases = run_template(counts, tmp_path)["cases"]
    assert cases.index[cases.isna()].tolist() == [pd.Timestamp("2021-04-07")]
