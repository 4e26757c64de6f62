"""A new model from one likelihood."""

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.model_selection import cross_val_score

import tailmodels as tm
from tests.inference.models import Largest, Normal, Shifted, TwoSeasons, from_the_manual
from tests.sources import sample

PointProcess, EXAMPLE = from_the_manual("PointProcess")
X = np.random.default_rng(0).normal(1, 2, 40)
SEASONS = pd.DataFrame(np.random.default_rng(1).gumbel([100, 80], 20, (60, 2)), columns=["w", "s"])


def floods(seed):
    rng = np.random.default_rng(seed)
    return 50 + stats.genpareto.rvs(0.1, 0, 12, rng.poisson(120), random_state=rng)


def test_the_point_process_of_the_manual_agrees_with_the_gpd():
    assert len(EXAMPLE.splitlines()) < 30
    peaks, periods = floods(0), np.array([2, 10, 100, 1000])
    shape, _, scale = stats.genpareto.fit(peaks - 50, floc=0)
    chances = -np.log1p(-1 / periods) * 40 / len(peaks)
    model = PointProcess(threshold=50, years=40).fit(peaks)
    expected = 50 + stats.genpareto.isf(chances, shape, 0, scale)
    assert model.return_level(periods).to_numpy() == pytest.approx(expected, rel=5e-4)
    tm.testing.check_likelihood(model.clone(), peaks)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_its_intervals_cover():
    truth = 50 + stats.genpareto.isf(-np.log(0.99) / 3, 0.1, 0, 12)
    fits = (PointProcess(threshold=50, years=40).fit(floods(seed)) for seed in range(600))
    limits = np.array([fit.confidence_interval(100).iloc[0] for fit in fits])
    covered = np.mean((limits[:, 0] < truth) & (truth < limits[:, 1]))
    print(f"coverage {covered:.3f}")
    assert 0.92 <= covered <= 0.97


def test_a_normal_sample_has_its_closed_forms():
    fit = Normal().fit(X)
    assert fit.params == pytest.approx({"mean": X.mean(), "sd": X.std()}, rel=1e-5)
    assert fit.covariance_.to_numpy() == pytest.approx(np.diag([1, 0.5]) * X.var() / 40, abs=1e-4)
    half = X.std() * np.sqrt(np.expm1(stats.chi2.ppf(0.95, 1) / 40))
    assert list(fit.parameter_interval().loc["mean"]) == pytest.approx(
        X.mean() + np.array([-half, half]), abs=1e-4
    )
    profile = fit.profile("mean")
    spreads = np.sqrt(X.var() + (profile.index - X.mean()) ** 2)
    assert profile.to_numpy() == pytest.approx(-20 - 40 * np.log(spreads * np.sqrt(2 * np.pi)))
    unseen = stats.norm.logpdf(X[:20], X[20:].mean(), X[20:].std()).mean()
    assert cross_val_score(Normal(), X, cv=2)[0] == pytest.approx(unseen, rel=1e-4)
    with pytest.raises(tm.NotApplicableError, match="_annual_cdf"):
        fit.design_level(100)
    tm.testing.check_likelihood(Normal(), X)


@settings(max_examples=6)
@given(st.integers(-6, 6), st.sampled_from([0, -300, 1e4]))
def test_a_fit_needs_no_start_in_any_unit(power, origin):
    x, unit = sample("maxima_60.csv").iloc[:, 0].to_numpy(), 10.0**power
    shape, loc, scale = stats.genextreme.fit(x, 0)
    fit = Largest().fit((x + origin) * unit)
    assert fit.caveats_ == []
    assert [fit.loc_ / unit - origin, fit.scale_ / unit, fit.shape_] == pytest.approx(
        [loc, scale, -shape], rel=2e-3
    )


def test_a_law_gives_the_four_methods():
    fit = TwoSeasons().fit(SEASONS)
    loc = fit.scale_ * np.logaddexp(fit.winter_ / fit.scale_, fit.summer_ / fit.scale_)
    table = fit.levels([10, 100])
    assert list(table["return_level"]) == pytest.approx(
        stats.gumbel_r.isf([0.1, 0.01], loc, fit.scale_)
    )
    assert np.all(np.diff(table[["low", "return_level", "design_level", "high"]]) > 0)
    assert fit.return_period(table["return_level"][100]) == pytest.approx(100)
    assert fit.score(SEASONS[["s", "w"]]) == pytest.approx(fit.loglik_ / 60)
    assert TwoSeasons(**fit.params).design_level(100) == pytest.approx(table["return_level"][100])


def broken(**hooks):
    return attrs.define(type("Broken", (Normal,), hooks))()


@pytest.mark.parametrize(
    ("hooks", "words"),
    [
        ({"_loglik": lambda self, data, mean, sd: np.log(-sd) + data}, "NaN in row 0.*_starts"),
        (
            {"_loglik": lambda self, data, mean, sd: np.sum(data - mean)},
            "`_loglik`.*each of the 40",
        ),
        ({"_loglik": lambda self, data, mean, sd: np.outer(data, data)}, r"shape \(40, 40\)"),
        ({"_starts": lambda self, data: {"mean": 0, "sd": -1}}, "`_starts`.*`sd`"),
    ],
)
def test_a_faulty_hook_is_named(hooks, words):
    with pytest.raises(tm.DataError, match=words):
        broken(**hooks).fit(X)


@pytest.mark.parametrize(
    ("loglik", "names"),
    [
        (lambda self, data, mean, sd: -((data - mean) ** 2), "`sd` of"),
        (lambda self, data, mean, sd: -((data - mean - sd) ** 2), "`mean`, `sd` of"),
    ],
)
def test_parameters_that_the_data_cannot_identify_are_named(loglik, names):
    with pytest.warns(tm.ConvergenceWarning, match=f"cannot identify {names}"):
        broken(_loglik=loglik).fit(X)
    with pytest.raises(AssertionError, match="clear peak"):
        tm.testing.check_likelihood(broken(_loglik=loglik), X)


def test_the_check_refuses_a_law_that_falls():
    with pytest.raises(AssertionError, match="never falls"):
        tm.testing.check_likelihood(
            broken(_annual_cdf=lambda self, x, mean, sd: stats.norm.sf(x, mean, sd)), X
        )


def test_a_likelihood_ratio_is_wilks():
    test = tm.likelihood_ratio(Normal(mean=0).fit(X), Normal().fit(X[::-1]))
    expected = 40 * np.log(np.mean(X**2) / X.var())
    assert (test.statistic_, test.df_, test.pvalue_) == pytest.approx(
        (expected, 1, stats.chi2.sf(expected, 1))
    )
    assert "clearly better" in str(test.summary())


def test_a_parameter_on_its_boundary_halves_the_pvalue():
    x = X / 2 - 0.2
    test = tm.likelihood_ratio(Shifted(0).fit(x), Shifted().fit(x))
    assert test.pvalue_ == pytest.approx(stats.norm.sf(np.sqrt(40) * x.mean()), rel=1e-4)
    assert tm.likelihood_ratio(Shifted(0).fit(-x), Shifted().fit(-x)).pvalue_ == 1
    assert Shifted().fit(-x).parameter_interval().loc["shift", "low"] == 0


def test_a_likelihood_ratio_refuses_other_data_and_the_wrong_order():
    with pytest.raises(tm.DataError, match="different data"):
        tm.likelihood_ratio(Normal(mean=0).fit(X), Normal().fit(2 * X))
    with pytest.raises(ValueError, match="Swap"):
        tm.likelihood_ratio(Normal().fit(X), Normal(mean=0).fit(X))
