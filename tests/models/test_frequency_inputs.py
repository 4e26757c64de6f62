"""Dry rivers, short folds and mistaken samples in a frequency analysis."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

import tailmodels as tm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FLOW = tm.datasets.simulated_flow(20)
LOWS = tm.annual_extremes(FLOW, "lower", "7D", year_start=4)
MAXIMA = pd.Series(np.random.default_rng(0).gumbel(100, 30, 24), range(1990, 2014))


@pytest.mark.parametrize("wet", [0, 1, 3])
def test_the_low_flow_of_a_river_that_is_nearly_always_dry_is_zero(wet):
    weekly = FLOW.rolling(7).max()  # a week is dry if even its highest day is
    bed = tm.annual_extremes(weekly, "lower", year_start=4).nlargest(wet + 1).iloc[-1]
    flow = (FLOW - bed).clip(lower=0)
    minima = tm.annual_extremes(flow, "lower", "7D", year_start=4)
    assert (minima > 1e-9).sum() == wet
    for fit in (
        tm.FrequencyAnalysis(tail="lower", window="7D").fit(flow),
        tm.FrequencyAnalysis("gev", tail="lower").fit(minima),
        tm.EmpiricalMargin().fit(minima),
    ):
        assert (fit.levels([10, 100], tail="lower") == 0).all(axis=None)
        assert "is 0" in fit.summary().conclusion


def test_a_grid_search_with_zeros_has_the_same_scores_in_any_unit():
    grid = [{"margin": [None, "gumbel", "logpearson3"]}, {"margin": ["gumbel"], "trend": [True]}]
    maxima = MAXIMA.where(MAXIMA.index % 6 > 0, 0)
    first, second = (
        GridSearchCV(tm.FrequencyAnalysis(), grid, cv=2, error_score="raise", refit=False)
        .fit(unit * maxima)
        .cv_results_["mean_test_score"]
        for unit in (1, 1000)
    )
    assert first - second == pytest.approx(20 / 24 * np.log(1000), abs=0.01)


@pytest.mark.parametrize("years", [MAXIMA[:1], MAXIMA[:2], 0 * MAXIMA[:2]])
def test_one_or_two_years_have_a_score(years):
    fit = tm.FrequencyAnalysis().fit(MAXIMA[2:])
    each = [fit.score(years[i : i + 1]) for i in range(len(years))]
    assert fit.score(years) == pytest.approx(np.mean(each))


def test_annual_minima_are_no_floods():
    with pytest.raises(tm.DataError, match='tail="lower"'):
        tm.FrequencyAnalysis().fit(LOWS)
    assert tm.FrequencyAnalysis(tail="lower").fit(LOWS).return_level(10) < LOWS.median()


def test_annual_maxima_on_an_axis_of_days_are_annual_maxima():
    days = pd.to_datetime(MAXIMA.index.astype(str)) + pd.to_timedelta(MAXIMA.round(), "D").array
    found = tm.FrequencyAnalysis().fit(MAXIMA.set_axis(days).asfreq("D")).return_level(100)
    assert found == pytest.approx(tm.FrequencyAnalysis().fit(MAXIMA).return_level(100))


def test_a_window_that_the_step_cannot_make_is_refused():
    months = FLOW.resample("MS").mean()
    with pytest.raises(tm.DataError, match="multiple of the step"):
        tm.FrequencyAnalysis(tail="lower", window="7D").fit(months)
    assert tm.FrequencyAnalysis(tail="lower", window=1).fit(months).return_level(10) > 0


def test_a_threshold_model_reads_levels_below_its_threshold_off_the_annual_maxima():
    flow = tm.datasets.simulated_flow(40)
    maxima = tm.annual_extremes(flow)
    fit = tm.PeaksOverThreshold(threshold=maxima.quantile(0.7)).fit(flow)
    levels = fit.levels([2, 50])
    assert levels.loc[2, "return_level"] == pytest.approx(maxima.median())
    assert levels.loc[2, "low"] < maxima.median() < levels.loc[2, "high"]
    assert levels.loc[50].equals(fit.levels([50]).loc[50])
    assert fit.return_period(maxima.median()) == pytest.approx(2)


def test_a_whole_record_is_not_taken_for_peaks():
    with pytest.raises(tm.DataError, match="leave out `years`"):
        tm.PeaksOverThreshold(years=20).fit(FLOW)
