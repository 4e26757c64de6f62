"""Floods, hydrographs and clusters mean the same at any step and in any calendar."""

import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tests.sources import DATA, needs_data

strict = pytest.mark.filterwarnings("error")


def flood_wave(index, days_from_start):
    """A flood a year on day 150, of half-width 4 days, and a smaller peak 9 days later."""
    day = np.asarray(days_from_start) % 365
    waves = [np.clip(1 - abs(day - at) / 4, 0, 1) * size for at, size in ((150, 100), (159, 80))]
    return pd.Series(1 + sum(waves), index, name="flow")


def river(freq):
    index = pd.date_range("2000-10-01", "2003-10-01", freq=freq, inclusive="left")
    return flood_wave(index, (index - index[0]) / pd.Timedelta("1D"))


@pytest.mark.parametrize(("freq", "per_day"), [("D", 1), ("h", 24)])
@strict
def test_defaults_mean_the_same_time_at_any_step(freq, per_day):
    flow = river(freq)
    assert len(tm.flood_events(flow, 0.96)) == len(tm.flood_events(flow, 0.96, "5D")) == 3
    assert len(tm.flood_events(flow, 0.96, "1D")) == len(tm.flood_events(flow, 0.96, per_day)) == 6
    shapes = tm.normalised_hydrographs(flow)
    assert shapes.index[-1] == 15 * per_day
    assert tm.flood_durations(shapes)["d_med"] / per_day == pytest.approx(4.04)
    runs = tm.RunsEstimator(threshold=30).fit(flow)
    assert runs.estimate_ * (flow > 30).sum() == pytest.approx(3)
    assert tm.base_flow_index(flow) == tm.base_flow_index(flow, "120h")
    assert tm.base_flow_index(flow) == pytest.approx(365 / (365 + 720), abs=0.01)


def test_counts_of_steps_that_cut_floods_short_warn():
    with pytest.warns(tm.DataWarning, match="less than a day"):
        tm.flood_events(river("h"), run_length=5)
    with pytest.warns(tm.DataWarning, match="less than a day"):
        tm.RunsEstimator(run_length=5).fit(river("h"))
    with pytest.warns(tm.DataWarning, match="2001, 2002, 2003. Widen `half_width`"):
        tm.normalised_hydrographs(river("h"), 15)
    with pytest.warns(tm.AssumptionWarning, match="Use daily flows"):
        tm.base_flow_index(river("D").resample("MS").mean())


@pytest.mark.parametrize(("calendar", "days"), [("noleap", 365), ("360_day", 360)])
@strict
def test_a_model_calendar_has_its_own_water_years(calendar, days):
    xr = pytest.importorskip("xarray")
    pytest.importorskip("cftime")
    index = xr.date_range("0100-10-01", periods=3 * days, calendar=calendar, use_cftime=True)
    flow = flood_wave(index, np.arange(3 * days) % days).to_xarray()
    floods = tm.annual_floods(flow, max_missing=0)
    assert floods["peak"].to_dict() == {101: 101, 102: 101, 103: 101}
    assert list(floods["peak_date"]) == list(index[150::days])
    assert tm.events_per_year(tm.flood_events(flow, 0.96)["peak"]) == 1
    assert list(tm.normalised_hydrographs(flow)) == [101, 102, 103]
    figure = tm.FerroSegersEstimator().fit(flow).plot("tail")
    assert figure.axes[0].lines[0].get_xdata()[0] == pytest.approx(100.75, abs=0.01)


@strict
def test_time_zones_do_not_move_floods():
    flow = river("D")
    local = flow.tz_localize("Europe/Berlin")
    for stored in (local, local.tz_convert("UTC")):
        columns = ["peak", "volume", "duration"]
        assert tm.annual_floods(stored)[columns].equals(tm.annual_floods(flow)[columns])


@strict
def test_a_season_across_the_start_of_the_water_year_stays_whole():
    flow = river("D").shift(200, freq="D")  # floods in September
    floods = tm.annual_floods(flow[flow.index.month.isin([8, 9, 10, 11])], max_missing=0)
    assert floods["peak"].to_dict() == {2001: 101, 2002: 101, 2003: 101}


def test_a_year_below_the_threshold_has_no_flood():
    flow = river("D")
    flow["2001-10":"2002-09"] *= 0.3
    with pytest.warns(tm.DataWarning, match="no volume or duration: 2002"):
        floods = tm.annual_floods(flow, threshold=50)
    assert floods.columns[floods.loc[2002].notna()].tolist() == ["peak", "peak_date"]
    assert floods.loc[2001, "duration"] == 5


def test_the_table_keeps_the_warning_of_negative_flows():
    flow = river("D")
    flow.iloc[5] = -9
    for describe in (tm.annual_floods, tm.flood_events):
        with pytest.warns(tm.DataWarning, match="negative"):
            assert "data" in [text.kind for text in describe(flow).attrs["caveats"]]


def test_an_index_without_a_known_step_serves_where_no_duration_is_needed():
    flow = river("D")
    odd = flow.set_axis(np.arange(len(flow)) / 365.25)
    assert (
        tm.RunsEstimator(run_length=5).fit(odd).estimate_ == tm.RunsEstimator().fit(flow).estimate_
    )
    with pytest.raises(tm.DataError, match="not understood as time"):
        tm.RunsEstimator().fit(odd)


@needs_data
@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
def test_real_records_that_are_seasonal_or_stay_below_the_threshold():
    rain = pd.read_csv(DATA / "rain" / "colorado_daily.csv", usecols=[0, 1])
    by_hand = rain.iloc[:, 1].groupby(rain["date"].str[:4]).max()
    assert tm.annual_floods(rain)["peak"].tolist() == by_hand.tolist()
    assert len(by_hand) == 30
    floods = tm.annual_floods(tm.read_series(DATA / "flows" / "04213000.txt"), threshold=4000)
    assert floods["duration"].isna().sum() == 32
