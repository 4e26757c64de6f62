"""Rain of several durations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import tailmodels as tm

HOURS = pd.Series([1 / 12, 0.25, 1, 3, 12, 24], ["5min", "15min", "1h", "3h", "12h", "1D"])
HOURLY = stats.genextreme(-0.06, 20, 6)


def curve(hours):
    return hours * (1.1 / (hours + 0.1)) ** 0.7


def depths(years=30, seed=0):
    logs = np.log(HOURS.to_numpy())
    near = np.exp(-((logs - logs[:, None]) ** 2) / 18)
    z = np.random.default_rng(seed).multivariate_normal(0 * logs, near, years)
    table = pd.DataFrame(HOURLY.ppf(special.ndtr(z)) * curve(HOURS).to_numpy(), columns=HOURS.index)
    return table.cummax(axis=1).set_axis(range(1981, 1981 + years))


def test_a_long_record_gives_the_true_depth_and_intensity_at_any_duration():
    model = tm.DurationModel().fit(depths(1000).reset_index(drop=True))
    truth = HOURLY.isf(0.02) * curve(np.array([0.5, 6]))
    found = model.return_level(50, duration=["30min", pd.Timedelta(hours=6)])
    assert list(found) == pytest.approx(truth, rel=0.04)
    rates = model.return_level(50, duration=["30min", "6h"], intensity=True)
    assert list(rates) == pytest.approx(list(found / [0.5, 6]))
    assert list(
        model.return_period(rates, duration=["30min", "6h"], intensity=True)
    ) == pytest.approx([50, 50])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_design_depth_of_ten_years_keeps_its_promise():
    levels = [tm.DurationModel().fit(depths(10, seed)).design_level(50) for seed in range(25)]
    assert 0.012 < HOURLY.sf(pd.DataFrame(levels) / curve(HOURS)).mean() < 0.03


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=5)
@given(st.integers(0, 10**6), st.integers(5, 40))
def test_curves_never_cross(seed, years):
    table = depths(years, seed)
    table = table.mask(np.random.default_rng(seed).random(table.shape) < 0.1)
    model, asked = tm.DurationModel().fit(table), pd.to_timedelta(np.geomspace(0.02, 100, 12), "h")
    for method in (model.return_level, model.design_level):
        periods = [1.02, 2, 100, 10_000]
        assert (np.diff(method(periods, duration=asked), axis=0) > 0).all()
        assert (np.diff(method(periods, duration=asked, intensity=True), axis=0) < 0).all()


def test_the_order_of_columns_and_the_unit_do_not_matter():
    table = depths()
    expected = tm.DurationModel().fit(table).design_level(100)
    found = 25.4 * tm.DurationModel().fit(table.iloc[::-1, ::-1] / 25.4).design_level(100)
    assert dict(found) == pytest.approx(dict(expected), rel=1e-3)


def test_doubtful_input_warns():
    with pytest.warns(tm.AssumptionWarning, match="miss the depths of .*3h"):
        tm.DurationModel().fit(depths().assign(**{"3h": lambda table: table["12h"]}))
    with pytest.warns(tm.DataWarning, match="3D lies outside"):
        tm.DurationModel().fit(depths()).design_level(10, duration="3D")


@pytest.mark.parametrize(
    ("columns", "words"),
    [([5, 60], "need their unit"), (["60min", "1h"], "repeat"), (["1h", "peak"], "'peak'")],
)
def test_columns_that_are_no_durations_are_refused(columns, words):
    with pytest.raises(tm.DataError, match=words):
        tm.DurationModel().fit(depths().iloc[:, :2].set_axis(columns, axis=1))


def test_it_follows_the_rules():
    tm.testing.check_model(tm.DurationModel(), depths(15))


RAIN = pd.Series(
    np.random.default_rng(0).gamma(0.05, 4, 4 * 8766),
    pd.date_range("2001", periods=4 * 8766, freq="h"),
)


def test_maxima_are_the_largest_moving_totals():
    found = tm.duration_maxima(RAIN, ["1h", "6h", "2D"])
    for label, steps in zip(found, (1, 6, 48), strict=True):
        assert list(found[label]) == pytest.approx(
            list(RAIN.rolling(steps).sum().groupby(RAIN.index.year).max())
        )


def test_a_window_with_a_gap_holds_what_was_measured():
    rain = RAIN.copy()
    rain["2002-06-01 10:00":"2002-06-01 12:00"] = [500, np.nan, 500]
    rain["2002-06-01 09:00"], rain["2002-06-01 13:00"], rain["2003-02":"2003-06"] = (
        np.nan,
        np.nan,
        np.nan,
    )
    with pytest.warns(tm.DataWarning) as heard:
        found = tm.duration_maxima(rain.dropna(), ["1h", "3h"])
    assert list(found.index) == [2001, 2002, 2004]
    assert list(found.loc[2002]) == pytest.approx([500, 1000])
    assert any("largest storm of 2002" in str(w.message) for w in heard)


def test_a_duration_that_the_step_cannot_give_is_refused():
    with pytest.raises(tm.DataError, match=r"step of 1 hour.*30min, 90min"):
        tm.duration_maxima(RAIN, ["30min", "90min", "2h"])
