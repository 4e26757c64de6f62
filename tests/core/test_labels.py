"""Rows are paired by label, however the labels are written."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm
from tailmodels.records._labels import as_years, labels_of, paired_rows

YEARS = np.arange(1995, 2007)
SPELLINGS = {
    "integers": pd.Index(YEARS),
    "floats": pd.Index(YEARS.astype(float)),
    "text": pd.Index(YEARS.astype(str)),
    "text of floats": pd.Index([f"{year}.0" for year in YEARS]),
    "split": pd.Index([f"{year - 1}/{year % 100:02}" for year in YEARS]),
    "hyphen": pd.Index([f"{year - 1}-{year % 100:02}" for year in YEARS]),
    "periods": pd.PeriodIndex(YEARS.astype(str), freq="Y"),
    "first days": pd.to_datetime([f"{year}-01-01" for year in YEARS]),
    "last days": pd.to_datetime([f"{year}-12-31" for year in YEARS]),
    "peak dates": pd.to_datetime([f"{y}-{y % 7 + 1}-{y % 25 + 1}" for y in YEARS]),
    "dates as text": pd.Index([f"{year}-06-15" for year in YEARS]),
}
spelling = st.sampled_from(sorted(SPELLINGS))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(spelling, spelling, st.permutations(range(12)), st.permutations(range(12)))
def test_years_match_in_any_spelling_and_order(a, b, own, sought):
    rows = paired_rows(SPELLINGS[a][own], SPELLINGS[b][sought], "X")
    assert np.array(own)[rows].tolist() == sought


def test_dates_of_peaks_find_their_water_years():
    dates = pd.to_datetime(["1980-11-03", "1982-03-01", "1982-12-24", "1984-01-05"])
    assert paired_rows(pd.Index(range(1975, 1990)), dates, "X").tolist() == [6, 7, 8, 9]
    autumns = pd.to_datetime(["1980-11-03", "1981-12-01"])
    assert paired_rows(pd.Index([1980, 1981, 1982]), autumns, "X").tolist() == [0, 1]
    named = pd.Index([1980, 1981, 1982], name="water_year")
    assert paired_rows(named, autumns, "X").tolist() == [1, 2]
    periods = pd.period_range("1980", "1982", freq="Y-SEP")
    assert paired_rows(periods, autumns, "X").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("labels", "rows"),
    [
        (pd.date_range("2000-01", periods=12, freq="MS"), [2, 10]),
        (pd.date_range("2000-01", periods=12, freq="ME"), [2, 10]),
        (pd.period_range("2000-01", periods=4, freq="Q"), [0, 3]),
        (pd.date_range("2000-01", periods=4, freq="QE"), [0, 3]),
        (pd.date_range("2000-01-01 09:00", periods=366), [74, 306]),
    ],
)
def test_an_event_finds_the_month_or_day_that_it_falls_in(labels, rows):
    events = pd.to_datetime(["2000-03-15 17:00", "2000-11-02 04:00"])
    assert paired_rows(labels, events, "X").tolist() == rows


def test_sites_match_as_numbers_and_text():
    own = pd.Index(["04213000", "A", "7"])
    assert paired_rows(own, pd.Index([7, 4213000, 8]), "X").tolist() == [2, 0, -1]


def test_row_numbers_are_labels_only_among_themselves():
    assert labels_of([1.0, 2.0]) is None
    assert paired_rows(pd.RangeIndex(12), pd.Index(YEARS), "X") is None
    assert paired_rows(pd.RangeIndex(3), pd.Index([2, 0, 1]), "X").tolist() == [2, 0, 1]


def test_labels_that_repeat_or_never_match_are_refused():
    with pytest.raises(tm.DataError, match="several rows"):
        paired_rows(pd.date_range("1995", periods=60, freq="MS"), pd.Index(YEARS), "X")
    with pytest.raises(tm.DataError, match="match none"):
        paired_rows(pd.Index(["a", "b"]), pd.Index(YEARS), "X")


def test_months_are_no_split_years():
    assert as_years(pd.Index(["2001-02", "2001-03"])) is None


@pytest.mark.parametrize("name", ["text", "text of floats", "split", "hyphen"])
def test_years_as_text_are_one_a_year(name):
    maxima = pd.Series(np.arange(12.0), SPELLINGS[name])
    assert tm.events_per_year(maxima.iloc[::-1]) == 1
    assert tm.GumbelMargin().fit(maxima).n_ == 12
