"""Durations, units and layouts as users write them, and durations of weeks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm
from tests.models.test_durations import HOURS, RAIN, depths
from tests.sources import DATA, needs_data

TABLE = depths()
DAYS = pd.Series(
    np.random.default_rng(1).gamma(0.3, 7, 14610), pd.date_range("1981", periods=14610)
)


@pytest.fixture(scope="module")
def model():
    return tm.DurationModel().fit(TABLE)


def declared(data, unit):
    data = data.copy()
    data.attrs = {"unit": unit} if data.ndim == 1 else {"units": dict.fromkeys(data, unit)}
    return data


@pytest.mark.parametrize(
    ("label", "minutes"),
    [
        *[("1,5h", 90), ("1,5 Std.", 90), ("1,440 min", 1440), ("0,125h", 7.5), ("1h30min", 90)],
        *[("24 hrs", 1440), ("15 mins", 15), ("24-Hour", 1440), ("30m", 30), ("1 Tag", 1440)],
        *[("1h (mm)", 60), ("6h_mm", 360), ("max_2h", 120), ("Rx1day", 1440), ("P24h", 1440)],
        *[("PT1H", 60), ("PT30M", 30), ("PT1H30M", 90), ("P1D", 1440), ("01:30:00", 90)],
    ],
)
def test_a_duration_is_read_as_it_is_written(model, label, minutes):
    found = model.return_level(10, duration=label)
    assert list(found) == list(model.return_level(10, duration=pd.Timedelta(minutes=minutes)))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_decimal_comma_holds_in_any_length_of_time():
    found, expected = (
        tm.annual_extremes(RAIN["2002":], window=w, year_start=1) for w in ("1,5D", 36)
    )
    assert list(found) == list(expected)


def test_months_and_numpy_integers_are_durations():
    expected = tm.duration_maxima(DAYS, ["30D", "61D", "91D"]).to_numpy()
    for labels in (["1 month", "2M", "P3M"], np.array([30, 61, 91]), list(np.int32([30, 61, 91]))):
        assert tm.duration_maxima(DAYS, labels).to_numpy() == pytest.approx(expected)
    months = DAYS.resample("MS").sum()
    found = tm.duration_maxima(months, [1, "3MS"])
    assert list(found) == ["1 month", "3MS"]
    assert list(found["3MS"]) == pytest.approx(
        list(months.rolling(3).sum().groupby(months.index.year).max())
    )


@pytest.mark.parametrize(
    ("step", "unit", "factor", "total"),
    [
        ("10min", "mm/h", 1 / 6, "mm"),
        ("10min", "mm/10min", 1, "mm"),
        ("3h", "in/hr", 3, "in"),
        ("3h", "mm day-1", 1 / 8, "mm"),
        ("3h", "kg m**-2 s**-1", 10800, "mm"),
        ("3h", "l/(s·ha)", 1.08, "mm"),
        ("3h", "m³/s", 10800, "m³"),
        ("3h", "l/m2", 1, "l/m2"),
    ],
)
def test_a_rate_is_integrated(step, unit, factor, total):
    values = pd.Series(1e-3, pd.date_range("2001", "2002-12-31 23:59", freq=step))
    found = tm.duration_maxima(declared(values, unit), ["6h"])
    assert list(found["6h"]) == pytest.approx(
        [1e-3 * factor * (pd.Timedelta("6h") / pd.Timedelta(step))] * 2
    )
    assert found.attrs["units"]["6h"] == total


def test_monthly_means_of_a_daily_rate_count_the_days_of_each_month():
    found = tm.duration_maxima(declared(DAYS.resample("MS").mean(), "mm/day"), [1])
    expected = tm.duration_maxima(DAYS.resample("MS").sum(), [1])
    assert found.to_numpy() == pytest.approx(expected.to_numpy())


def test_an_unknown_rate_is_refused_until_its_unit_is_set():
    with pytest.raises(tm.DataError, match=r'attrs\["unit"\].*"mm" if'):
        tm.duration_maxima(declared(RAIN, "mm/step"), ["1h"])
    assert tm.duration_maxima(declared(RAIN, "mm"), ["1h"]).max().item() == RAIN[:"2004"].max()


def test_totals_that_still_declare_a_rate_are_refused_until_their_unit_is_set():
    with pytest.raises(tm.DataError, match=r'more rain than falls anywhere.*to "mm"'):
        tm.duration_maxima(declared(DAYS, "kg m-2 s-1"), ["1D"])
    assert tm.duration_maxima(declared(DAYS, "mm"), ["1D"]).max().item() == DAYS.max()


def test_running_totals_are_refused_until_they_are_differenced():
    running = DAYS.groupby(DAYS.index.year).cumsum()
    with pytest.raises(tm.DataError, match=r"series\.diff\(\)\.clip\(lower=0\)"):
        tm.duration_maxima(running, ["1D"])
    assert tm.duration_maxima(running.diff().clip(lower=0), ["1D"]).max().item() == pytest.approx(
        DAYS.max()
    )


def long(table, name="duration", value="depth"):
    return table.rename_axis(index="year", columns=name).stack().rename(value).reset_index()


@pytest.mark.parametrize(
    "table",
    [
        declared(TABLE / HOURS, "mm/h"),
        (TABLE / HOURS / 60).add_suffix(" (mm/min)"),
        TABLE.assign(**{"1D": TABLE["1D"] / 25.4}).rename(
            columns=lambda name: f"{name} [{'in' if name == '1D' else 'mm'}]"
        ),
        TABLE.rename_axis("Jahr").reset_index(),
        long(TABLE).drop(columns="year"),
        long(TABLE.set_axis(60 * HOURS, axis=1), "duration (min)"),
        long(TABLE / HOURS, value="intensity (mm/h)"),
    ],
)
def test_the_same_depths_in_another_form_give_the_same_levels(model, table):
    found = tm.DurationModel().fit(table).return_level(100)
    assert list(found) == pytest.approx(list(model.return_level(100)), rel=1e-3)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE / HOURS, r'intensities, name the columns as in "1h \(mm/h\)"'),
        (TABLE.assign(**{"1D": TABLE["1D"] / 25.4}), "fall as the duration grows to 1D"),
        (TABLE.assign(**{"1D": TABLE["1D"] * 10}), "depths of 1D are more than"),
        (TABLE.assign(**{"5min": TABLE["5min"] / 25.4}), "Give all columns in one unit"),
        (TABLE.set_axis(pd.date_range("2001", periods=30, freq="MS")), "Fit `duration_maxima`"),
    ],
)
def test_what_cannot_be_annual_depths_is_refused(table, words):
    with pytest.raises(tm.DataError, match=words):
        tm.DurationModel().fit(table)


def test_curves_bend_to_a_duration_that_they_would_miss(model):
    with pytest.warns(tm.AssumptionWarning, match="miss the depths of .*bent"):
        bent = tm.DurationModel().fit(
            TABLE.assign(**{"12h": TABLE["12h"] * 2, "1D": TABLE["1D"] * 2})
        )
    expected = model.return_level(10) * [1, 1, 1, 1, 2, 2]
    assert list(bent.return_level(10)) == pytest.approx(list(expected), rel=0.1)


def test_totals_of_days_to_months_have_their_true_levels():
    days, rng = [1, 3, 10, 30, 60], np.random.default_rng(0)
    rain = pd.Series(
        stats.genpareto(0.1, 0, 5).rvs(365_000, rng) * (rng.random(365_000) < 0.4), range(365_000)
    )
    table = pd.DataFrame(
        {f"{d}D": rain.rolling(d).sum().groupby(rain.index // 365).max() for d in days}
    )
    model = tm.DurationModel().fit(table.iloc[:300])
    for method in (model.return_level, model.design_level):
        assert list(method(10)) == pytest.approx(list(table.quantile(0.9)), rel=0.05)
    assert list(model.return_period(model.return_level(50))) == pytest.approx([50] * 5)
    asked = pd.to_timedelta(np.geomspace(1, 60, 12), "D")
    periods = [1.02, 2, 100, 10_000]
    assert (np.diff(model.return_level(periods, duration=asked), axis=0) > 0).all()
    assert (np.diff(model.return_level(periods, duration=asked, intensity=True), axis=0) < 0).all()


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_german_rain_of_1_to_60_days_passes_its_10_year_depth_in_a_tenth_of_the_years():
    shares, days = [], ["1D", "2D", "3D", "5D", "10D", "20D", "30D", "60D"]
    records = pd.read_csv(DATA / "daily/germany_rain.csv.gz", index_col=0, parse_dates=True)
    for _, rain in records.items():
        table = tm.duration_maxima(rain, days)
        shares.append(
            (table > tm.DurationModel().fit(table).return_level(10)).sum() / table.count()
        )
    assert pd.DataFrame(shares).mean().between(0.075, 0.125).all()
