"""Intervals of any number that follows from a fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import tailmodels as tm
from tests.inference.models import Normal, Shares

X = np.random.default_rng(0).normal(10, 2, 30)
MAXIMA = tm.GEVMargin(100, 30, 0.1).sample(60, random_state=0)
quiet = pytest.mark.filterwarnings("ignore::UserWarning")


def limits(found):
    return found[["low", "high"]].to_numpy(float).ravel()


def test_a_normal_quantile_has_the_noncentral_t_interval():
    found = Normal().fit(X).interval_of(lambda fit: fit.mean_ + 2 * fit.sd_, level=0.9)
    exact = X.mean() + X.std(ddof=1) * stats.nct.ppf([0.05, 0.95], 29, 2 * 30**0.5) / 30**0.5
    assert found["estimate"] == pytest.approx(X.mean() + 2 * X.std())
    assert_allclose(limits(found), exact, atol=0.04)


def test_the_last_weight_has_dirichlets_interval():
    fit = Shares().fit(np.repeat([0, 1, 2], [50, 30, 20]))
    found = fit.interval_of(lambda copy: copy.share_[2])
    assert_allclose(limits(found), stats.beta.ppf([0.025, 0.975], 21, 82), atol=0.005)


def test_the_share_of_dry_years_is_uncertain_too():
    fit = tm.GEVMargin(zeros="share").fit(np.insert(MAXIMA, np.arange(0, 60, 3), 0))
    found = fit.interval_of(lambda margin: margin.zero_share_)
    assert_allclose(limits(found), stats.beta.ppf([0.025, 0.975], 20.5, 60.5), atol=0.005)


def test_a_copula_made_of_another_stays_as_it_was():
    fit = tm.RotatedCopula("clayton", 180).fit(tm.GumbelCopula(2).sample(300, random_state=0))
    before = dict(fit.params)
    found = fit.interval_of(lambda copula: copula.params["theta"])
    assert_allclose(limits(found), limits(fit.parameter_interval()), 0.03)
    assert fit.params == before == fit.copula_.params


@quiet
@pytest.mark.parametrize(
    "model",
    [
        tm.PeaksOverThreshold(),
        pytest.param(tm.MarkovExceedanceModel(), marks=pytest.mark.slow),
        pytest.param(tm.MarkovExceedanceModel(margin="gpd"), marks=pytest.mark.slow),
    ],
)
def test_a_flood_level_has_about_the_models_own_interval(model):
    noise = np.random.default_rng(0).normal(size=11000)
    flow = np.exp(np.convolve(noise, 0.7 ** np.arange(20), "same") / 2)
    fit = model.clone().fit(pd.Series(flow, pd.date_range("1980", periods=len(flow))))
    found = fit.interval_of(lambda copy: copy.return_level(5))
    assert found["estimate"] == fit.return_level(5)
    assert_allclose(limits(found), limits(fit.confidence_interval(5)), 0.05)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize(
    "model",
    [
        tm.JointDistribution("gumbel", "gumbel", method="joint"),
        tm.JointThresholdModel(quantile=0.8, events_per_year=1),
    ],
)
def test_a_joint_period_has_about_the_models_own_interval(model):
    fit = model.clone().fit(tm.GumbelMargin(10, 2).ppf(tm.GumbelCopula(2).sample(600, 0)))
    found = fit.interval_of(lambda copy: copy.return_period([16, 16]))
    own = np.ravel(fit.confidence_interval([16, 16], random_state=0))
    assert_allclose(limits(found), own, 0.15)


def test_an_infinite_limit_stays_and_nan_is_left_out_with_a_warning():
    fit = Normal().fit(X)
    edge = fit.mean_ + fit.stderr_["mean"]
    assert fit.interval_of(lambda m: np.inf if m.mean_ > edge else 1)["high"] == np.inf
    with pytest.warns(tm.DataWarning, match=r"NaN at 1\d\.\d%"):
        fit.interval_of(lambda m: np.nan if m.mean_ > edge else 1)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (3.0, "must take a model"),
        (lambda margin: margin.ppf([0.5, 0.9]), "one number, not 2 values"),
        (lambda margin: None, "one number, not None"),
        (lambda margin: np.nan, "gives NaN"),
        (lambda margin: margin.design_level(100), "allows for the error of the fit already"),
    ],
)
def test_a_function_that_gives_no_best_estimate_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        tm.GEVMargin().fit(MAXIMA).interval_of(function)


def test_a_fit_by_moments_is_refused():
    with pytest.raises(tm.NotApplicableError, match="likelihood"):
        tm.GEVMargin(method="lmoments").fit(MAXIMA).interval_of(lambda margin: margin.loc_)


PAST, LIFE = pd.DataFrame({"year": range(1961, 2021)}), pd.DataFrame({"year": range(2021, 2071)})
TRUTH = {"intercept": -910, "slope": 0.5, "scale": 30, "shape": 0.1}


def design_life_level(intercept, slope, scale, shape):
    """The level that the 50 years of ``LIFE`` pass with a chance of 10%."""
    loc = intercept + slope * np.arange(2021, 2071)

    def gap(x):
        base = np.maximum(1 + shape * (x - loc) / scale, 1e-12)
        return np.sum(base ** (-1 / shape)) + np.log(0.9)

    return optimize.brentq(gap, loc.max(), 1e7, rtol=1e-8)


def design_life_interval(seed):
    def level(fit):  # as the model's own method, without its checks of the covariates
        intercept, slope, log_scale, shape = fit.coefficients_.to_numpy()
        return design_life_level(intercept, slope, np.exp(log_scale), shape)

    loc = TRUTH["intercept"] + TRUTH["slope"] * PAST["year"]
    y = stats.genextreme.rvs(-TRUTH["shape"], loc, TRUTH["scale"], random_state=seed)
    fit = tm.CovariateModel("gev", {"loc": "year"}).fit(PAST, y)
    return fit, fit.interval_of(level)


@pytest.mark.slow
@quiet
def test_a_design_life_level_follows_the_coefficients():
    fit, expected = design_life_interval(0)
    assert_allclose(fit.interval_of(lambda copy: copy.design_life_level(0.1, LIFE)), expected, 1e-5)


@pytest.mark.slow
@quiet
def test_intervals_of_a_design_life_level_cover():
    found = pd.DataFrame([design_life_interval(seed)[1] for seed in range(300)])
    truth = design_life_level(**TRUTH)
    too_low, too_high = (found["high"] < truth).mean(), (found["low"] > truth).mean()
    print(f"{too_low:.1%} of the intervals lie below the truth, and {too_high:.1%} above it.")
    assert 0.91 <= 1 - too_low - too_high <= 0.98
