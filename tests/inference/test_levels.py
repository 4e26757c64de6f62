"""What every model with levels answers alike: the mean wait, predictive periods and summaries."""

import functools

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import tailmodels as tm
from tailmodels.datasets import simulated_flow
from tailmodels.inference._level_checks import pvalues_of_largest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(3)
MAXIMA = pd.DataFrame(RNG.gumbel(100, 25, (30, 4)), pd.RangeIndex(1981, 2011, name="year"))
FIRST = MAXIMA[0]
DEPTHS = (MAXIMA[[0, 0, 0]] * [0.2, 0.36, 0.58]).set_axis(["1h", "6h", "24h"], axis=1)


@attrs.define
class Gumbel(tm.LikelihoodModel):
    loc: float | None = tm.parameter()
    scale: float | None = tm.parameter(0, np.inf)

    def _loglik(self, data, loc, scale):
        z = (data - loc) / scale
        return -z - np.exp(-z) - np.log(scale)

    def _annual_cdf(self, x, loc, scale):
        return np.exp(-np.exp((loc - x) / scale))


@functools.cache
def flow():
    return simulated_flow(12)


def trend():
    return tm.CovariateModel("gumbel", {"loc": "year"})


def exponential_events(**options):
    margin = tm.ScipyMargin(stats.expon())
    joint = tm.JointDistribution(tm.GaussianCopula(0.5), margin, **options)
    return joint.response(lambda events: events.iloc[:, 0], random_state=0)


ANNUAL = {
    "margin": lambda: tm.GEVMargin().fit(FIRST),
    "empirical": lambda: tm.EmpiricalMargin().fit(FIRST),
    "bulletin": lambda: tm.FrequencyAnalysis(method="b17c").fit(FIRST),
    "blend": lambda: tm.FrequencyAnalysis().fit(flow()),
    "analysis with a trend": lambda: tm.FrequencyAnalysis(trend=True).fit(FIRST),
    "likelihood": lambda: Gumbel().fit(FIRST),
    "covariates": lambda: trend().fit(FIRST.index.to_frame(), FIRST),
    "sites": lambda: tm.SitewiseModel("gumbel").fit(MAXIMA),
    "sites with trends": lambda: tm.SitewiseModel(trend()).fit(MAXIMA),
    "region": lambda: tm.RegionalModel().fit(MAXIMA),
    "index flood": lambda: tm.RegionalModel(method="index_flood").fit(MAXIMA),
    "regional site": lambda: fitted("region").at(1),
    "durations": lambda: tm.DurationModel().fit(DEPTHS),
}
OF_EVENTS = {
    "peaks": lambda: tm.PeaksOverThreshold(quantile=0.9).fit(flow()),
    "chain": lambda: tm.MarkovExceedanceModel(quantile=0.9).fit(flow()),
    "extended": lambda: tm.ExtendedRecordModel(tm.PeaksOverThreshold(quantile=0.9)).fit(
        2 * flow().iloc[:2200], flow()
    ),
    "sites of peaks": lambda: tm.SitewiseModel(tm.PeaksOverThreshold(quantile=0.9)).fit(
        pd.DataFrame({"a": flow(), "b": 2 * flow()})
    ),
}
WHERE = {"covariates": {"X": {"year": 2010}}, "sites with trends": {"covariates": {"year": 2010}}}


@functools.cache
def fitted(name):
    return (ANNUAL | OF_EVENTS)[name]()


@pytest.mark.parametrize("name", [*ANNUAL, *OF_EVENTS])
def test_the_predictive_period_is_the_inverse_of_the_design_level(name):
    model, where = fitted(name), WHERE.get(name, {})
    for definition in ("annual", "mean_wait"):
        level = model.design_level(20, definition=definition, **where)
        found = model.return_period(level, predictive=True, definition=definition, **where)
        np.testing.assert_allclose(found, 20, rtol=1e-3)


@pytest.mark.parametrize("name", ["margin", "covariates", "sites", "region"])
def test_so_it_is_in_the_lower_tail(name):
    model, options = fitted(name), {"tail": "lower", **WHERE.get(name, {})}
    found = model.return_period(model.design_level(20, **options), predictive=True, **options)
    np.testing.assert_allclose(found, 20, rtol=1e-3)


def test_the_predictive_period_of_a_normal_sample_is_students():
    @attrs.define
    class Normal(tm.LikelihoodModel):
        loc: float | None = tm.parameter()
        scale: float | None = tm.parameter(0, np.inf)

        def _loglik(self, data, loc, scale):
            return -(((data - loc) / scale) ** 2) / 2 - np.log(scale)

        def _annual_cdf(self, x, loc, scale):
            return special.ndtr((x - loc) / scale)

    x = np.random.default_rng(0).normal(10, 2, 25)
    law = stats.t(24, x.mean(), x.std(ddof=1) * np.sqrt(1 + 1 / 25))
    found = Normal().fit(x).return_period(law.isf([0.1, 0.01]), predictive=True)
    np.testing.assert_allclose(found, [10, 100], rtol=0.05)  # 0.3% of the level


def test_a_level_beyond_the_end_of_the_fit_has_the_period_that_its_warning_names():
    margin = tm.GEVMargin().fit(stats.genextreme(0.3, 30, 2).rvs(40, random_state=1))
    level = margin.isf(0) + 0.1
    with pytest.warns(tm.AssumptionWarning, match="predictive=True") as heard:
        assert margin.return_period(level) == np.inf
    assert f"period is {margin.return_period(level, predictive=True):.4g}" in str(heard[0].message)


@pytest.mark.parametrize("name", ["margin", "peaks", "sites", "extended"])
def test_an_infinite_level_is_never_passed_or_always(name):
    periods = np.asarray(fitted(name).return_period([np.inf, -np.inf, 120.0], predictive=True))
    assert (periods[..., 0] == np.inf).all()
    assert (periods[..., 1] == 1).all()


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(0.05, 1000))
def test_the_level_of_a_mean_wait_has_the_closed_form_of_exponential_peaks(wait):
    peaks = 10 + np.random.default_rng(0).exponential(2, 250)
    model = tm.PeaksOverThreshold(tm.GPDMargin(scale=2, shape=0), 10, years=10).fit(peaks)
    level = model.return_level(wait, definition="mean_wait")
    assert level == pytest.approx(10 + 2 * np.log(25 * wait))
    assert model.return_period(level, definition="mean_wait") == pytest.approx(wait)


def test_so_has_that_of_a_response():
    waits = np.array([0.05, 0.25, 1, 10])
    response = exponential_events(events_per_year=50)
    levels = response.return_level(waits, definition="mean_wait")
    np.testing.assert_allclose(levels, np.log(50 * waits), rtol=0.02)
    event = response.design_event(0.25, definition="mean_wait")
    assert event.iloc[0] == pytest.approx(levels[0.25], rel=1e-3)


@pytest.mark.parametrize("name", OF_EVENTS)
def test_a_model_of_events_has_every_level_for_half_a_year(name):
    table = fitted(name).levels(0.5, definition="mean_wait")
    annual = fitted(name).levels(1 / (1 - np.exp(-2)))
    np.testing.assert_allclose(table, annual, rtol=1e-6)
    assert (table["low"] < table["return_level"]).all()
    assert (table["return_level"] < table["high"]).all()


def test_the_bootstrap_takes_the_mean_wait_too():
    interval = functools.partial(
        fitted("peaks").confidence_interval, method="bootstrap", n_resamples=99, random_state=0
    )
    np.testing.assert_allclose(interval(1, definition="mean_wait"), interval(1 / (1 - np.exp(-1))))


@pytest.mark.parametrize("name", ANNUAL)
def test_a_model_of_annual_values_refuses_a_wait_of_a_year(name):
    with pytest.raises(ValueError, match=r"one value a year.*PeaksOverThreshold"):
        fitted(name).return_level([1, 10], definition="mean_wait")


def test_other_periods_that_have_no_level_are_refused_with_the_remedy():
    with pytest.raises(ValueError, match="one value a year"):
        exponential_events().return_level(0.5, definition="mean_wait")
    with pytest.raises(ValueError, match='pass definition="mean_wait"'):
        fitted("peaks").design_level(1)
    for wait in (0.01, 0, -1):
        with pytest.raises(ValueError, match=r"at least 0\.05 years"):
            fitted("peaks").design_level(wait, definition="mean_wait")
    with pytest.raises(ValueError, match="definition"):
        fitted("peaks").design_level(10, definition="mean wait")
    with pytest.raises(TypeError, match="take no argument 'predictive'"):
        fitted("peaks").return_level(10, predictive=True)


@pytest.mark.parametrize("name", ["peaks", "chain", "extended"])
def test_a_wait_whose_level_is_below_the_threshold_is_refused(name):
    with pytest.raises(tm.DataError, match=r"mean wait of 0\.05 lies below it.*Lower `quantile`"):
        fitted(name).return_level([0.05, 10], definition="mean_wait")


@pytest.mark.parametrize("name", [*ANNUAL, *OF_EVENTS])
def test_every_summary_takes_periods_and_concludes_on_the_longest(name):
    summary = fitted(name).summary(periods=[25, 5])
    assert "25-year" in summary.conclusion
    assert "year's chance" in summary.facts["Return periods"]


def test_the_largest_values_have_the_pvalues_of_order_statistics():
    expected = np.array([0.02, 0.3, 1.1])
    of_years, of_peaks = stats.binom(40, expected / 40), stats.poisson(expected)
    np.testing.assert_allclose(pvalues_of_largest(expected, 40), of_years.sf([0, 1, 2]))
    np.testing.assert_allclose(pvalues_of_largest(expected), of_peaks.sf([0, 1, 2]))
