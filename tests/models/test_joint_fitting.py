"""The default margins, the one likelihood of all parts, and the choice of a family by its score."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.model_selection import GridSearchCV

import tailmodels as tm
from tests.sources import DATA, needs_data

MARGINS = [tm.GEVMargin(100, 30, 0.1), tm.GumbelMargin(9, 2)]


def years(copula, n, seed=0):
    rows = tm.JointDistribution(copula, MARGINS).sample(n, seed)
    return pd.DataFrame(rows, pd.RangeIndex(1700, 1700 + n, name="year"), ["peak", "volume"])


@pytest.mark.parametrize("dim", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_one_likelihood_of_normal_parts_gives_the_moments_and_their_errors(dim):
    x = tm.GaussianCopula(0.6, dim=dim).sample(100, 0)
    x = pd.DataFrame(stats.norm(5, 2).ppf(x), columns=list("abc")[:dim])
    fit = tm.JointDistribution("gaussian", tm.ScipyMargin("norm"), method="joint").fit(x)
    rho, label = x["a"].corr(x["b"]), "copula rho" + "[0, 1]" * (dim > 2)
    assert np.ravel(fit.copula_.rho_)[dim - 2] == pytest.approx(rho, abs=1e-4)
    assert fit.margins_[1].scale_ == pytest.approx(x["b"].std(ddof=0), rel=1e-4)
    law = stats.multivariate_normal(x.mean(), x.cov(ddof=0))
    assert fit.loglik_ == pytest.approx(law.logpdf(x).sum(), abs=1e-4)
    covariance = fit.covariance_
    assert covariance.loc["a loc", "b loc"] == pytest.approx(law.cov[0, 1] / 100, rel=0.01)
    assert covariance.loc[label, label] == pytest.approx((1 - rho**2) ** 2 / 100, rel=0.01)
    assert fit.summary().to_frame()["stderr"].iloc[0] == pytest.approx((1 - rho**2) / 10, rel=0.01)


def test_one_likelihood_is_higher_than_two_steps_and_has_profiles():
    data = years(tm.GumbelCopula(3), 60)
    apart = tm.JointDistribution("gumbel", ["gev", "gumbel"]).fit(data)
    together = apart.clone(method="joint").fit(data)
    assert together.score(data) > apart.score(data)
    assert together.profile("copula theta", [2, 3, 4]).idxmax() == 3
    smaller = together.clone(margins="gumbel").fit(data)
    assert tm.likelihood_ratio(smaller, together).df_ == 1
    with pytest.raises(tm.NotApplicableError, match='method="joint"'):
        apart.parameter_interval()


def test_the_errors_of_one_likelihood_surround_its_own_estimates():
    # The wrong copula drags the margins away from where they would lie alone.
    fit = tm.JointDistribution("joe", "gev", method="joint").fit(years(tm.GaussianCopula(0.8), 80))
    levels = fit.response(lambda events: events["peak"], 0).levels(100)
    assert (np.diff(levels[["low", "return_level", "design_level", "high"]]) > 0).all()
    low, high = fit.confidence_interval(fit.design_event(100), random_state=0)
    assert 10 < low < 100 < high < 1000


def test_one_likelihood_refuses_parts_that_have_none():
    with pytest.raises(tm.DataError, match="two_step"):
        tm.JointDistribution(margins="empirical", method="joint").fit(years(tm.GumbelCopula(2), 30))
    with pytest.raises(ValueError, match="by likelihood"):
        tm.JointDistribution(tm.GumbelCopula(method="itau"), method="joint")


@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
def test_a_search_prefers_the_true_family():
    data = years(tm.ClaytonCopula(2), 120)
    search = GridSearchCV(tm.JointDistribution(), {"copula": ["gumbel", "clayton"]}, cv=2)
    assert search.fit(data).best_params_ == {"copula": "clayton"}
    quick = tm.BivariateAnalysis(estimators=[], tests=[], n_resamples=19, max_quadratic=0)
    search = GridSearchCV(quick, {"copulas": [["gumbel"], ["clayton"]]}, cv=2, refit=False)
    assert search.fit(data).best_params_ == {"copulas": ["clayton"]}


def test_a_row_that_a_margin_rules_out_leaves_scores_comparable():
    data = years(tm.GumbelCopula(3), 80)
    unseen = pd.concat([years(tm.GumbelCopula(3), 80, 1), data.iloc[:1] - [1e4, 0]])
    fits = [
        tm.JointDistribution(c, tm.GEVMargin(shape=0.1)).fit(data) for c in ("gumbel", "clayton")
    ]
    assert fits[0].score(unseen) > fits[1].score(unseen) > -np.inf


def test_only_default_margins_get_a_prior_and_the_summary_says_so():
    data = years(tm.GumbelCopula(2), 30)
    default, named = tm.JointDistribution().fit(data), tm.JointDistribution(margins="gev").fit(data)
    assert default.margins_[0].params == tm.GEVMargin(shape_prior="auto").fit(data["peak"]).params
    assert named.margins_[0].params == tm.GEVMargin().fit(data["peak"]).params
    summary = default.summary()
    assert "Shape prior of peak" in summary.facts
    assert any("use `response`" in text for text in summary.caveats)


@needs_data
@pytest.mark.filterwarnings("ignore::tailmodels.DataWarning")
def test_a_reservoir_reaches_the_level_of_the_and_event_sooner_than_its_period():
    floods = tm.annual_floods(tm.read_series(DATA / "flows" / "04213000.txt"))[["peak", "volume"]]
    joint, storage = tm.JointDistribution().fit(floods), floods["volume"].median()

    def outflow(events):
        return events["peak"] * np.maximum(1 - storage / events["volume"], 0)

    assert 40 < joint.response(outflow, 0).return_period(outflow(joint.design_event(100))) < 80


def test_an_analysis_has_the_response_of_its_distribution():
    settings = tm.BivariateAnalysis(["gumbel", "gaussian"], None, [], [], 19, 0)
    analysis = settings.fit(years(tm.GumbelCopula(2), 50))
    own, of_best = (
        model.response(lambda e: e["peak"] + 10 * e["volume"], 0).levels(50)
        for model in (analysis, analysis.distribution_)
    )
    assert own["return_level"].equals(of_best["return_level"])
    assert own.to_numpy() == pytest.approx(of_best.to_numpy(), rel=0.05)
    assert list(analysis.event_set(20, 0)) == ["peak", "volume", "rate"]
