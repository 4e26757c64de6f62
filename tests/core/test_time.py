"""One record reads the same in every container, unit, calendar and time zone."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailmodels as tm
from tailmodels.core._caveats import gathered, report
from tailmodels.records._calendar import decimal_years, months_of
from tailmodels.records._inputs import as_table
from tailmodels.records._record import as_record
from tailmodels.records._timestep import as_steps, dates_from, on_regular_step, over_periods

xr = pytest.importorskip("xarray")
pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")
cftime = pytest.importorskip("cftime")
pytestmark = pytest.mark.filterwarnings("error")


def noise(index, seed=0):
    values = np.random.default_rng(seed).exponential(size=len(index))
    return pd.Series(values, index.rename("time"), name="flow")


def model_dates(calendar, n, freq="D"):
    return xr.date_range("2001-01-01", periods=n, freq=freq, calendar=calendar, use_cftime=True)


def as_cftime(series):
    dates = [cftime.DatetimeGregorian(*t.timetuple()[:6]) for t in series.index.to_pydatetime()]
    return series.set_axis(xr.CFTimeIndex(dates))


def undecoded(series):
    hours = ((series.index - series.index[0]) / pd.Timedelta("1h")).to_numpy()
    time = ("time", hours, {"units": f"hours since {series.index[0]}"})
    return xr.DataArray(series.to_numpy(), {"time": time}, name="flow")


def as_text(layout):
    return lambda series: series.set_axis(series.index.strftime(layout))


def in_polars(series):
    return pl.DataFrame({"time": series.index.to_numpy(), "flow": series.to_numpy()})


CONTAINERS = {
    "xarray": lambda s: s.to_xarray(),
    "dataset": lambda s: s.to_frame().to_xarray(),
    "one cell": lambda s: s.to_xarray().expand_dims(lat=[1.0], lon=[2.0]),
    "undecoded": undecoded,
    "cftime": as_cftime,
    "arrow index": lambda s: s.set_axis(s.index.astype("timestamp[us][pyarrow]")),
    "arrow table": lambda s: pa.Table.from_pandas(s.reset_index()),
    "arrow frame": lambda s: s.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "timedelta": lambda s: s.set_axis(s.index - s.index[0]),
    "period": lambda s: s.to_period("h"),
    "column": lambda s: s.reset_index(),
    "text column": lambda s: s.reset_index().astype({"time": str}),
    "records": lambda s: s.to_frame().to_records(),
    "polars": in_polars,
    "lazy polars": lambda s: in_polars(s).lazy(),
    "zoned polars": lambda s: in_polars(s).with_columns(pl.col("time").dt.replace_time_zone("UTC")),
    "one site": lambda s: pd.concat({"a": s}, names=["site"]),
    "objects": lambda s: s.set_axis(s.index.astype(object)),
    "categories": lambda s: s.set_axis(pd.CategoricalIndex(s.index)),
    "month first": as_text("%m/%d/%Y %H:%M"),
    "day first": as_text("%d.%m.%Y %H:%M"),
    "year first": as_text("%Y/%m/%d %H:%M"),
    "month names": as_text("%d %b %Y %H:%M"),
    "seconds": lambda s: s.set_axis(s.index.as_unit("s")),
    "nanoseconds": lambda s: s.set_axis(s.index.as_unit("ns")),
    "new york": lambda s: s.tz_localize("UTC").tz_convert("America/New_York"),
    "offset text": lambda s: as_text("%Y-%m-%dT%H:%M%z")(
        s.tz_localize("UTC").tz_convert("Europe/Paris")
    ),
    "reversed": lambda s: s[::-1],
}


@pytest.mark.parametrize("container", CONTAINERS)
@settings(max_examples=4, derandomize=True, deadline=None, database=None)
@given(hours=st.sampled_from([6, 3, 24]), seed=st.integers(0, 99))
def test_a_record_reads_the_same_in_every_container(container, hours, seed):
    whole = noise(pd.date_range("2001-03-05", periods=240, freq=f"{hours}h"), seed)
    gap = whole.index[10 + seed : 20 + seed]
    record = as_record(CONTAINERS[container](whole.drop(gap)))
    np.testing.assert_array_equal(record.values, whole.mask(whole.index.isin(gap)))
    assert record.name == "flow"
    assert record.step_days == hours / 24
    assert record.years == pytest.approx(230 * hours / 24 / 365.25)


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(container=st.sampled_from(list(CONTAINERS)), factor=st.sampled_from([0.0283, 1, 1000]))
def test_return_levels_are_the_same_in_every_container_and_unit(container, factor):
    flow = noise(pd.date_range("2001-03-05", periods=3000, freq="12h"))
    levels = [
        tm.PeaksOverThreshold(run_length="2D").fit(data).return_level(10)
        for data in (flow, CONTAINERS[container](flow * factor))
    ]
    assert levels[1] == pytest.approx(factor * levels[0], rel=1e-5)


@pytest.mark.parametrize(
    "zone", ["America/New_York", "Europe/London", "Europe/Berlin", "Australia/Sydney"]
)
def test_local_midnights_keep_their_days(zone):
    days = pd.date_range("2001-01-01", "2003-12-31")
    local = noise(days.tz_localize(zone)).drop(days.tz_localize(zone)[100:110])
    utc = local.tz_convert("UTC")
    for stored in (local, utc, utc.tz_localize(None)):
        record = as_record(stored)
        assert (record.step_days, record.n_missing) == (1, 10)
        assert list(record.index.date) == list(days.date)


def test_a_midnight_that_the_clocks_skip_may_be_absent():
    days = pd.date_range("2017-09-01", "2017-12-31").drop(pd.Timestamp("2017-10-15"))
    record = as_record(noise(days.tz_localize("America/Sao_Paulo")))
    assert (record.step_days, record.n_missing) == (1, 1)


@pytest.mark.parametrize(
    ("calendar", "days"), [("noleap", 365), ("360_day", 360), ("all_leap", 366)]
)
def test_a_model_calendar_has_its_own_year(calendar, days):
    series = noise(model_dates(calendar, 3 * days))
    record = as_record(series.drop(series.index[50:70]).to_xarray())
    assert record.steps_per_year == days
    assert record.years == pytest.approx(3 - 20 / days)
    assert list(record.index) == list(series.index)
    assert decimal_years(record.index)[days] == pytest.approx(2002)
    assert list(dates_from(record.index, 4 * days)) == list(model_dates(calendar, 4 * days))
    assert pickle.loads(pickle.dumps(record)).years == record.years


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2001-01", periods=48, freq="MS"),
        pd.date_range("2001-01", periods=48, freq="ME"),
        pd.period_range("2001-01", periods=48, freq="M"),
        pd.period_range("2001-01", periods=48, freq="M").astype(str),
        pd.DatetimeIndex(
            [
                p.start_time + (p.end_time - p.start_time) / 2
                for p in pd.period_range("2001-01", periods=48, freq="M")
            ]
        ).round("h"),
        model_dates("noleap", 48, "MS"),
        model_dates("360_day", 48, "ME"),
    ],
)
def test_monthly_records_have_twelve_steps_a_year(index):
    record = as_record(noise(index.delete(7)))
    assert record.steps_per_year == pytest.approx(12)
    assert list(record.months) == list(range(1, 13)) * 4


def test_numbers_that_are_years_or_dates_are_read_as_such():
    years = pd.Series(np.arange(30.0), pd.RangeIndex(1971, 2001, name="water_year"))
    assert as_record(years).years == as_record(years.rename_axis(None)).years == 30
    days = pd.date_range("2001-01-01", periods=90, freq="7D")
    for kind in (int, str):
        assert as_record(noise(days.strftime("%Y%m%d").astype(kind))).step_days == 7


def test_a_step_may_follow_the_local_clock_or_carry_rounding_errors():
    local = pd.date_range("2001-01-01", periods=1500, freq="6h").tz_localize("America/New_York")
    assert as_record(noise(local)).step_days == 0.25
    julian = pd.to_datetime(2451545 + np.arange(500) / 24, unit="D", origin="julian")
    assert as_record(noise(julian)).step_days == 1 / 24


def test_steps_that_may_have_been_picked_out_warn():
    series = noise(pd.date_range("2001-01-01", "2004-12-31"))
    for rows in (
        series[series > 0.3],
        series.where(series > 1),
        series[series.index.day_of_week < 5],
    ):
        with pytest.warns(tm.AssumptionWarning, match="short gaps"):
            report(as_record(rows).caveats())
        with pytest.warns(tm.AssumptionWarning, match="events_per_year"):
            tm.events_per_year(rows)


HOURS = pd.date_range("2001-01-01", periods=48, freq="h")


@pytest.mark.parametrize(
    "index",
    [
        pd.MultiIndex.from_product([["a", "b"], HOURS[:24]], names=["site", "time"]),
        pd.MultiIndex.from_arrays([HOURS.day, HOURS.hour]),
        HOURS.strftime("%m/%d/%Y %H:%M"),
        HOURS.strftime("%m/%d/%y %H:%M"),
        HOURS.strftime("day %j, hour %H"),
        pd.Index(HOURS.as_unit("s").asi8),
        pd.Index(decimal_years(HOURS)),
        pd.RangeIndex(48, name="hour"),
        pd.Index(3600 * np.arange(48)),
    ],
)
def test_an_axis_that_is_not_understood_is_never_daily(index):
    with pytest.raises(tm.DataError, match="index"):
        as_record(pd.Series(np.arange(48.0), index))


def test_bare_values_are_daily_and_say_so():
    record = as_record(np.arange(1461.0))
    heard = list(record.caveats())
    assert record.years == 4
    assert [(text.kind, text.severity) for text in heard] == [("time", "note")]


def test_a_stated_rate_of_steps_stands_in_for_the_axis():
    record = as_record(pd.Series(np.arange(48.0), decimal_years(HOURS)), steps_per_year=8766)
    assert record.steps("1D", "lag") == 24


def test_names_and_units_of_other_containers_are_kept():
    columns = {"rain": np.arange(6.0), "surge": np.arange(6.0) ** 2}
    assert as_table(pl.DataFrame(columns)).names == as_table(pa.table(columns)).names == [*columns]
    grid = xr.DataArray(
        list(columns.values()), {"site": [*columns], "time": HOURS[:6]}, attrs={"units": "mm"}
    )
    assert as_table(grid).labels == ["rain (mm)", "surge (mm)"]


def test_fill_values_of_an_array_are_missing():
    array = noise(HOURS).astype("float32").to_xarray().copy().assign_attrs(missing_value=-999.9)
    array[3], array[9] = 9.96921e36, -999.9
    assert np.flatnonzero(np.isnan(as_record(array).values)).tolist() == [3, 9]


@pytest.mark.parametrize(
    ("months", "days", "words"),
    [
        (range(4, 11), 214, "1 April to 31 October"),
        ([12, 1, 2], 90.25, "1 December to 28 February"),
        ([4, 5, 9], 91, "1 April to 31 May and 1 September to 30 September"),
    ],
)
@pytest.mark.parametrize(("freq", "per_day"), [("D", 1), ("6h", 4)])
def test_a_season_is_recognised(months, days, words, freq, per_day):
    series = noise(pd.date_range("2001-01-01", "2009-01-01", freq=freq, inclusive="left"))
    record = as_record(series[series.index.month.isin(months)])
    assert (str(record.season), record.steps_per_year) == (words, days * per_day)
    assert (record.years, record.n_gaps) == (pytest.approx(8), 0)


def test_gaps_are_no_season():
    series = noise(pd.date_range("2001-01-01", "2008-12-31"))
    assert as_record(series.drop(series["2003-02":"2006-08"].index)).season is None
    assert as_record(series[:500].drop(series.index[200:260])).season is None


def test_months_that_are_seldom_observed_warn():
    series = noise(pd.date_range("2001-01-01", "2010-12-31"))
    record = as_record(series[series.index.month.isin(range(4, 11)) | (series.index.year < 2004)])
    with pytest.warns(tm.AssumptionWarning, match="Some months"):
        report(record.caveats())


@pytest.mark.parametrize(
    "length",
    [
        "2D",
        "2d",
        "48h",
        "2 days",
        datetime.timedelta(2),
        np.timedelta64(2, "D"),
        pd.offsets.Day(2),
        8,
    ],
)
def test_a_duration_is_counted_in_steps(length):
    assert as_steps("lag", length, 0.25) == 8


@pytest.mark.parametrize("length", ["5", "soon", "-1D", "0D", "1M", 2.5, 0, True, None, [1]])
def test_what_is_no_duration_is_refused_by_name(length):
    with pytest.raises(ValueError, match="`lag`"):
        as_steps("lag", length, 1.0)


@pytest.mark.parametrize(
    ("index", "lengths"),
    [(pd.date_range("2001-01-01", periods=100), [28, 31]), (model_dates("360_day", 100), [30, 30])],
)
def test_only_whole_periods_are_aggregated(index, lengths):
    frame = on_regular_step(pd.DataFrame({"rain": 1.0}, index[5:]))
    totals = over_periods(frame, "MS", "sum").dropna()
    assert (list(months_of(totals.index)), list(totals["rain"])) == ([2, 3], lengths)
    assert set(over_periods(frame, "10D", "sum").dropna()["rain"]) == {10}


def test_gaps_of_a_record_are_noted_but_other_lost_rows_warn():
    days = pd.date_range("2001-01-01", periods=100)
    pair = pd.DataFrame({"a": noise(days), "b": noise(days[10:], 1)})
    events = pair.set_axis(days[0] + pd.to_timedelta(np.arange(100) ** 2, "D"))
    short = pair.assign(b=pair["b"][:30])
    for table, severity in ((pair, "note"), (events, "warning"), (short, "warning")):
        heard = gathered(as_table, table)[1]
        assert [found.severity for found in heard] == [severity]
