"""The default prior of rain and of dry rivers, and records that mislead a threshold model."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import tailmodels as tm
from tailmodels.datasets import load_flow, simulated_flow
from tests.sources import DATA, needs_data

DAYS = pd.date_range("1990", "2019-12-31")
defaults = pytest.mark.parametrize("cls", [tm.PeaksOverThreshold, tm.MarkovExceedanceModel])


def rain(days, seed, shape=0.05):
    """Six days in ten are dry, and the others follow a GPD."""
    rng = np.random.default_rng(seed)
    return stats.genpareto.rvs(shape, 0, 6, days, random_state=rng) * (rng.random(days) < 0.4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_design_level_of_rain_keeps_its_promise():
    shapes = stats.norm.ppf((np.arange(60) + 0.5) / 60, 0.05, 0.15)  # of many climates
    fits = [tm.PeaksOverThreshold().fit(rain(3652, *case)) for case in enumerate(shapes)]
    passes = stats.genpareto.sf([fit.design_level(50) for fit in fits], shapes, 0, 6)
    exceeded = 1 - (1 - 0.4 * passes) ** 365.25
    assert exceeded.mean() == pytest.approx(0.02, abs=0.008)  # three standard errors
    assert (
        tm.MarkovExceedanceModel().fit(rain(3652, 0, shapes[0])).shape_prior_
        == fits[0].shape_prior_
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_river_that_runs_dry_is_not_taken_for_rain():
    storms = rain(3652, 0)
    flow = signal.lfilter([1], [1, -0.6], np.where(storms > 20, storms - 20, 0)).round(2)
    assert min(np.mean(flow == 0), np.mean(storms == 0)) > 0.5
    river, shower = (tm.PeaksOverThreshold().fit(x).shape_prior_[0] for x in (flow, storms))
    assert shower < 0.1 < 0.3 < river


@needs_data
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_german_rain_is_exceeded_as_often_as_promised():
    path = DATA / "daily" / "germany_rain.csv.gz"
    records = pd.read_csv(path, index_col=0, parse_dates=True)
    table = tm.studies.hold_out_experiment(records, lengths=[10]).xs("design_level", level="level")
    assert table["exceeded"].iloc[1:].between(0.015, 0.03).all()
    assert (table["score"].iloc[1:] <= 0.88).all()


def high_waters(tide, period=14.77):
    surge = signal.lfilter([1], [1, -0.5], np.random.default_rng(0).exponential(0.1, len(DAYS)))
    return pd.Series(3 + tide * np.cos(2 * np.pi * np.arange(len(DAYS)) / period) + surge, DAYS)


def says(model, data, words):
    return any(words in text for text in model.fit(data).caveats_ if text.severity == "warning")


@defaults
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_spring_neap_tide_warns_and_names_the_skew_surge(cls):
    hours = np.arange(3 * 8766)
    hourly = np.cos(2 * np.pi * hours / 12.42) + np.random.default_rng(0).normal(0, 0.2, len(hours))
    assert says(cls(), high_waters(0.5), "skew surge")
    assert says(cls(), high_waters(0.1, 13.66)["1990":"1997"], "tide")
    assert says(cls(steps_per_year=8766), hourly, "tide")
    assert not says(cls(), high_waters(0), "tide")
    assert not says(cls(), high_waters(0.5, 365.25), "tide")


@defaults
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_monthly_means_warn(cls):
    assert says(cls(quantile=0.9), simulated_flow(40).resample("MS").mean(), "If those are means")


def test_a_named_margin_keeps_its_erratic_estimate_and_warns():
    with pytest.warns(tm.AssumptionWarning, match="shape_prior") as heard:
        model = tm.PeaksOverThreshold("gpd").fit(load_flow())
    assert len(heard) == 1
    assert model.return_level(100) == pytest.approx(2398, abs=1)


def test_a_level_beyond_the_upper_end_warns_and_gives_the_period_with_the_error():
    peaks = 30 + stats.genpareto.ppf((np.arange(40) + 0.5) / 40, -0.4, 0, 2)
    model = tm.PeaksOverThreshold("gpd", threshold=30, years=20).fit(peaks)
    with pytest.warns(tm.AssumptionWarning, match="upper end"):
        model.return_level(1000)
    design = model.design_level(200)
    with pytest.warns(tm.AssumptionWarning, match="is infinite.*the period is 200"):
        assert model.return_period(design) == np.inf


@defaults
def test_a_summary_says_which_period_it_gives_and_a_keyword_gives_the_other(cls):
    model = cls().fit(simulated_flow(20))
    level = model.return_level(2)
    assert "year's chance" in model.summary([2]).facts["Return periods"]
    assert model.return_period(level, definition="mean_wait") == pytest.approx(1 / np.log(2))


def test_a_quantile_that_peaks_cannot_use_warns():
    with pytest.warns(tm.DataWarning, match="`quantile` has no record"):
        tm.PeaksOverThreshold(quantile=0.5, years=20).fit(
            np.random.default_rng(0).exponential(size=60)
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_default_peaks_give_four_answers_that_agree_on_a_river_whose_record_is_197():
    fit, periods = tm.PeaksOverThreshold().fit(tm.datasets.load_flow()), [2, 10, 100]
    table = fit.levels(periods)
    best, design, low, high = table.iloc[-1]
    assert low < best < design < high < 20 * 197
    assert best < 2 * 197
    assert list(fit.return_period(table["return_level"])) == pytest.approx(periods)
    assert fit.margin_.shape_prior_ == fit.shape_prior_


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("model", [tm.PeaksOverThreshold, tm.MarkovExceedanceModel])
def test_a_variable_with_a_short_tail_lowers_the_prior_of_a_skewed_record(model):
    record = tm.datasets.simulated_flow(10)
    record.attrs = {}
    unknown, flow, wind = (model(variable=v).fit(record) for v in (None, "flow", "wind"))
    record.attrs = {"unit": "km/h"}
    assert model().fit(record).shape_prior_ == wind.shape_prior_
    assert wind.shape_prior_[0] < 0 < flow.shape_prior_[0] == unknown.shape_prior_[0]
