"""Dated values that are not one a year give return periods in years."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PERIODS = np.array([2, 10, 100])


def gumbel_values(step, n, seed=0):
    values = np.random.default_rng(seed).gumbel(100, 20, n)
    return pd.Series(values, pd.date_range("1950", periods=n, freq=step), name="flow")


def annual_level(loc, scale, count):
    """The largest of some Gumbel values is a Gumbel value too."""
    return stats.gumbel_r(loc + scale * np.log(count), scale).isf(1 / PERIODS)


@pytest.mark.parametrize(("step", "count"), [("MS", 12), ("QS", 4), ("W", 52.18), ("D", 365.25)])
def test_maxima_of_shorter_blocks_give_the_level_of_the_annual_maximum(step, count):
    fit = tm.GumbelMargin().fit(gumbel_values(step, 600))
    levels = fit.levels(PERIODS)
    expected = annual_level(fit.loc_, fit.scale_, count)
    assert levels["return_level"].to_numpy() == pytest.approx(expected, rel=1e-4)
    assert (levels["low"] < expected).all()
    assert (expected < levels["high"]).all()
    assert fit.return_period(expected) == pytest.approx(PERIODS, rel=1e-3)
    design = levels["design_level"].to_numpy()
    assert fit.return_period(design, predictive=True) == pytest.approx(PERIODS, rel=1e-4)
    assert "100-year level" in fit.summary().conclusion


def test_a_margin_of_peaks_agrees_with_the_threshold_model():
    model = tm.PeaksOverThreshold("gpd").fit(tm.datasets.simulated_flow(30))
    margin = tm.GPDMargin(threshold=model.threshold_)
    expected = model.return_level(PERIODS).to_numpy()
    assert margin.fit(model.peaks_).return_level(PERIODS).to_numpy() == pytest.approx(
        expected, 1e-4
    )
    wait = {"period": 0.5, "definition": "mean_wait"}
    assert margin.return_level(**wait) == pytest.approx(model.return_level(**wait), 1e-4)
    dated = pd.Series(model.peaks_.to_numpy(), model.peaks_.index)
    assert margin.fit(dated).return_level(PERIODS).to_numpy() == pytest.approx(expected, 0.02)


def test_values_below_a_threshold_count_in_the_rate():
    values = gumbel_values("YS", 200)
    fit = tm.GPDMargin(threshold=values.quantile(0.6)).fit(values)
    assert fit.return_level(10) == pytest.approx(fit.isf(0.1 / 0.4))
    with pytest.raises(tm.NotApplicableError, match=r"period above 2\.5 years"):
        fit.return_level(2)
    assert fit.summary().to_frame("Levels, with 95% intervals").index[0] == 10


def test_annual_maxima_stay_annual_among_the_dates_of_other_sites():
    rng = np.random.default_rng(0)
    sites = {name: gumbel_values("YS", 40, seed) for seed, name in enumerate("abc")}
    days = {name: pd.to_timedelta(rng.integers(0, 365, 40), "D") for name in sites}
    table = pd.DataFrame({name: x.set_axis(x.index + days[name]) for name, x in sites.items()})
    expected = tm.GumbelMargin().fit(sites["a"].to_numpy()).return_level(10)
    assert tm.GumbelMargin().fit(table["a"]).return_level(10) == pytest.approx(expected)
    assert tm.SitewiseModel("gumbel").fit(table).return_level(10)["a"] == pytest.approx(
        expected, 1e-4
    )


def test_many_sites_of_monthly_maxima_count_years():
    table = pd.DataFrame({seed: gumbel_values("MS", 240, seed) for seed in range(3)})
    fit = tm.SitewiseModel("gumbel").fit(table)
    expected = annual_level(*fit.params_.loc[1, ["loc", "scale"]], 12)
    assert fit.return_level(PERIODS).loc[1].to_numpy() == pytest.approx(expected)
    assert fit.at(1).return_level(PERIODS).to_numpy() == pytest.approx(expected, 1e-4)


def test_a_trend_in_monthly_maxima_counts_years():
    values = gumbel_values("MS", 480)
    years = pd.DataFrame({"year": values.index.year}, values.index)
    fit = tm.CovariateModel("gumbel", {"loc": "year"}).fit(years, values)
    expected = annual_level(*fit.parameters({"year": [1980]}).iloc[0], 12)
    assert fit.return_level(PERIODS, {"year": 1980}).to_numpy() == pytest.approx(expected)
    bare = fit.clone().fit({"year": 1950 + np.arange(480) / 12}, values.to_numpy())
    assert bare.return_level(PERIODS, {"year": 1980}).to_numpy() == pytest.approx(expected, 0.002)


def test_the_summary_gives_a_heat_record_the_period_that_allows_for_the_error_of_the_fit():
    year = np.arange(1951, 2021)
    heat = stats.genextreme(0.3, 32 + 0.04 * (year - 1951), 1.8).rvs(random_state=1)
    heat[-2] = heat.max() + 1.5
    fit = tm.CovariateModel("gev", {"loc": "year"}).fit({"year": year}, heat)
    facts = fit.summary().facts
    (period,) = (value for name, value in facts.items() if name.startswith("Its return period"))
    assert facts["Record"] == heat[-2]
    assert fit.design_level(period, {"year": 2019}) == pytest.approx(heat[-2])
    assert period < fit.return_period(heat[-2], {"year": 2019})


def test_a_family_that_misses_the_largest_of_many_values_a_year_gives_no_levels():
    monthly = np.exp(gumbel_values("MS", 600) / 40)
    with pytest.raises(tm.NotApplicableError, match="annual_extremes"):
        tm.GumbelMargin().fit(monthly).return_level(100)
    level = tm.GEVMargin().fit(tm.annual_extremes(monthly)).return_level(10)
    assert level == pytest.approx(np.exp(annual_level(100, 20, 12)[1] / 40), rel=0.25)


def test_an_empirical_margin_has_no_level_beyond_its_record():
    values = gumbel_values("YS", 60)
    with pytest.warns(tm.DataWarning, match=r"are NaN.*GEVMargin"):
        levels = tm.EmpiricalMargin().fit(values).return_level([61, 100])
    assert levels.to_numpy() == pytest.approx([values.max(), np.nan], nan_ok=True)


def test_the_summary_of_a_semiparametric_margin_has_its_threshold_and_no_criteria():
    values = gumbel_values("MS", 600).round()
    facts = tm.SemiParametricMargin().fit(values).summary().facts
    assert facts["Threshold"] == values.quantile(0.9)
    assert not {"AIC", "BIC", "Log-likelihood"} & set(facts)
