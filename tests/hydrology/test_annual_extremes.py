import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm

DAYS = pd.date_range("2000-01-01", "2005-12-31", name="time")


def noise(seed=0, index=DAYS):
    return pd.Series(np.random.default_rng(seed).normal(size=len(index)), index, name="level")


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 99), st.integers(1, 30), st.integers(2, 12))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_extremes_are_those_of_a_rolling_mean(seed, window, start):
    series = noise(seed)
    years = series.rolling(window).mean().groupby(DAYS.year + (DAYS.month >= start))
    for tail, expected in (("upper", years.max()), ("lower", years.min())):
        found = tm.annual_extremes(series, tail, window, year_start=start)
        assert len(found) >= 5
        np.testing.assert_allclose(found, expected[found.index])


def test_a_duration_is_the_same_window_at_any_step():
    daily = noise()
    hourly = daily.reindex(pd.date_range(DAYS[0], periods=4 * len(DAYS), freq="6h")).ffill()
    lows = [tm.annual_extremes(s, "lower", "7D", months="JJA") for s in (daily, hourly)]
    np.testing.assert_allclose(*lows)


@pytest.mark.parametrize(
    ("months", "years", "shift"), [("DJF", range(2001, 2006), 1), ("SON", range(2000, 2006), 0)]
)
def test_a_season_is_never_cut_in_two(months, years, shift):
    series = noise()
    rows = series[DAYS.month.isin([12, 1, 2] if shift else [9, 10, 11])]
    expected = rows.groupby(rows.index.year + (rows.index.month == 12)).max()[list(years)]
    assert tm.annual_extremes(series, months=months).to_dict() == expected.to_dict()


def test_dry_spells_are_exactly_zero():
    flow = noise().abs() * 1e3
    flow[DAYS.month == 8] = 0
    assert set(tm.annual_extremes(flow, "lower", 7)) == {0}


def test_incomplete_years_are_dropped_and_named():
    series = noise()
    series["2003-02":"2003-04"], series["2003-06-01"] = np.nan, 9
    with pytest.warns(tm.DataWarning) as caught:
        assert list(tm.annual_extremes(series, year_start=1).index) == [
            2000,
            2001,
            2002,
            2004,
            2005,
        ]
    assert ["2003" in str(warning.message) for warning in caught] == [True, True]


def test_gaps_that_spoil_most_windows_make_a_year_incomplete():
    series = noise()
    series[(DAYS.year == 2002) & (DAYS.day % 15 == 0)] = np.nan
    with pytest.warns(tm.DataWarning, match="2002"):
        assert 2002 not in tm.annual_extremes(series, window=14, year_start=1)


def test_droughts_that_straddle_the_start_of_the_year_warn():
    days = pd.date_range("2000-04-01", "2012-03-31")
    flow = pd.Series(5.0, days)
    flow[(days.year % 2 == 1) & (abs(days.day_of_year - 274) < 10)] = 1
    with pytest.warns(tm.AssumptionWarning, match="year_start"):
        tm.annual_extremes(flow, "lower", 7)
    assert len(tm.annual_extremes(flow, "lower", 7, year_start=4)) == 12


def test_columns_and_cells_match_single_series():
    xr = pytest.importorskip("xarray")
    pytest.importorskip("dask")
    frame = pd.DataFrame({j: noise(j) for j in range(4)})
    frame.loc["2002", 3] = np.nan
    table = tm.annual_extremes(frame, window=3, year_start=1)
    assert table[1].tolist() == tm.annual_extremes(frame[1], window=3, year_start=1).tolist()
    assert table.isna().sum().tolist() == [0, 0, 0, 1]
    grid = xr.DataArray(frame.to_numpy().T.reshape(2, 2, -1), {"time": DAYS}, ("y", "x", "time"))
    lazy = tm.annual_extremes(grid.fillna(9.96921e36).chunk(time=500), window=3, year_start=1)
    assert lazy.chunks
    assert lazy.dims == ("year", "y", "x")
    np.testing.assert_allclose(lazy.to_numpy().reshape(6, 4), table)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"tail": "low"}, "tail"),
        ({"window": "2000D"}, "window"),
        ({"months": [13]}, "months"),
        ({"year_start": 0}, "year_start"),
        ({"series": np.arange(999.0)}, "indexed by date"),
        ({"series": noise()[:100]}, "too short"),
    ],
)
def test_bad_input_names_its_cause(arguments, words):
    with pytest.raises(ValueError, match=words):
        tm.annual_extremes(**{"series": noise()} | arguments)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extremes", [tm.annual_extremes, tm.annual_floods])
def test_the_years_in_which_a_gauge_was_closed_are_only_noted(extremes):
    flow = 10 + noise(index=pd.date_range("2000-10-01", "2008-09-30"))
    flow["2001-03-01"] = 50
    flow["2002-12-01":"2006-05-01"] = np.nan
    found = extremes(flow)
    assert list(found.index) == [2001, 2002, 2007, 2008]
    assert "missing: 2003, 2006" in found.attrs["caveats"][0]
    assert "without any data: 2004, 2005" in found.attrs["caveats"][1]


def test_a_window_that_the_step_cannot_give_is_refused():
    months = noise().resample("MS").mean()
    with pytest.raises(tm.DataError, match="7D, but the record has a step of 30 days"):
        tm.annual_extremes(months, "lower", "7D", year_start=1)
    assert not tm.annual_extremes(months, "lower", "30D", year_start=1).attrs["caveats"]


@pytest.mark.parametrize("code", [-999, 99999])
def test_a_code_for_missing_values_is_no_silent_extreme(code):
    with pytest.warns(tm.DataWarning, match=f"holds {code} in 3 rows"):
        tm.annual_extremes(noise().mask(np.arange(len(DAYS)) % 800 == 100, code), year_start=1)


def test_a_column_that_loses_its_extreme_is_named():
    table = pd.DataFrame({"whole": noise(), "summers": noise(1)[DAYS.month.isin([6, 7, 8])]})
    with pytest.warns(tm.DataWarning, match="left out: summers"):
        tm.annual_extremes(table, year_start=1)
