"""Vectors, weights and matrices in likelihood models, and in the models that are made of parts."""

import attrs
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import tailmodels as tm
from tests.inference.models import Correlated, Seasons, Shares, TwoGumbels, TwoSeasons
from tests.inference.models import from_the_manual as manual

COUNTS = np.array([50, 30, 20])
MAXIMA = np.random.default_rng(0).gumbel([100, 120], 20, (40, 2))


def test_weights_have_the_multinomial_estimates_and_covariance():
    fit, p = Shares().fit(np.repeat([0, 1, 2], COUNTS)), COUNTS / 100
    assert_allclose(fit.share_, p, 1e-4)
    assert_allclose(fit.stderr_["share"], np.sqrt(p * (1 - p) / 100), 1e-3)
    assert_allclose(fit.covariance_, (np.diag(p) - np.outer(p, p)) / 100, 1e-3)
    assert list(fit.covariance_) == ["share[0]", "share[1]", "share[2]"]
    assert fit.aic_ == pytest.approx(4 - 2 * COUNTS @ np.log(p))


def test_the_last_weight_has_the_binomial_profile_interval():
    def gap(p):
        return stats.binom.logpmf(20, 100, 0.2) - stats.binom.logpmf(20, 100, p) - 3.84146 / 2

    found = Shares().fit(np.repeat([0, 1, 2], COUNTS)).parameter_interval().loc["share[2]"]
    assert_allclose(found, [optimize.brentq(gap, 0.01, 0.2), optimize.brentq(gap, 0.2, 0.9)], 1e-3)


def test_a_vector_gives_what_its_entries_give_as_numbers():
    vector, numbers = Seasons().fit(MAXIMA), TwoSeasons().fit(MAXIMA)
    assert_allclose(vector.loc_, [numbers.winter_, numbers.summer_], 1e-6)
    assert_allclose(vector.covariance_, numbers.covariance_, 1e-3)
    assert vector.return_level(100) == pytest.approx(numbers.return_level(100))


@pytest.mark.slow
def test_a_sum_over_a_vector_does_not_mix_the_sets_of_a_design_level():
    expected = TwoSeasons().fit(MAXIMA).design_level(100)
    assert Seasons().fit(MAXIMA).design_level(100) == pytest.approx(expected, 1e-3)


def test_a_given_vector_must_suit_the_data():
    assert Seasons([100, 120]).fit(MAXIMA).scale_ == pytest.approx(20, abs=4)
    with pytest.raises(ValueError, match="`loc` of Seasons must have 2 entries"):
        Seasons([100, 120, 140]).fit(MAXIMA)


def test_a_matrix_is_the_sample_correlation_of_standardised_columns():
    truth = np.array([[1, 0.9, -0.5], [0.9, 1, -0.2], [-0.5, -0.2, 1]])
    data = stats.zscore(np.random.default_rng(0).multivariate_normal(np.zeros(3), truth, 100))
    fit = Correlated().fit(data)
    assert_allclose(fit.rho_, np.corrcoef(data.T), atol=1e-4)
    assert list(fit.summary().to_frame().index) == ["rho[0, 1]", "rho[0, 2]", "rho[1, 2]"]


def test_a_likelihood_ratio_counts_the_free_weights():
    data = np.repeat([0, 1, 2], COUNTS)
    test = tm.likelihood_ratio(Shares([0.4, 0.4, 0.2]).fit(data), Shares().fit(data))
    expected = stats.power_divergence(COUNTS, [40, 40, 20], lambda_="log-likelihood")
    assert test.pvalue_ == pytest.approx(expected.pvalue, 1e-3)


@pytest.mark.parametrize("count", [2, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_a_mixture_ends_above_the_true_parameters(count, unit):
    truth = TwoGumbels([0.7, 0.3], unit * np.array([100, 180]), unit * np.array([15, 30]))
    for seed in range(count):
        rng = np.random.default_rng(seed)
        part = rng.choice(2, 200, p=truth.share)
        x = rng.gumbel(truth.loc[part], truth.scale[part])
        assert TwoGumbels().fit(x).loglik_ >= truth.fit(x).loglik_


def test_weights_that_could_be_anything_are_named():
    with pytest.warns(tm.ConvergenceWarning, match=r"cannot identify `share\[0\]`"):
        TwoGumbels(loc=[97, 103], scale=[20, 20]).fit(
            stats.gumbel_r.ppf(np.arange(0.5, 40) / 40, 100, 20)
        )


def test_a_matrix_needs_two_columns():
    with pytest.raises(ValueError, match="`rho` of Correlated needs at least two variables"):
        Correlated().fit(MAXIMA[:, 0])


def test_a_likelihood_can_ask_for_rows_with_missing_values():
    largest = manual("LargestValues")[0]
    data = -np.sort(-np.random.default_rng(1).gumbel(100, 20, (30, 50)))[:, :3]
    data[:10, 2], data[:4, 1], data[0, 0] = np.nan, np.nan, np.nan
    with pytest.warns(tm.DataWarning, match="Dropped 1 of 30"):
        fit = largest().fit(data)

    def loss(p):  # Smith (1986), year by year
        years = ((row[~np.isnan(row)] - p[0]) / p[1] for row in data[1:])
        return sum(np.exp(-z[-1]) + (z + np.log(p[1])).sum() for z in years)

    best = optimize.minimize(loss, [170, 20], method="Nelder-Mead", tol=1e-8)
    assert_allclose([fit.loc_, fit.scale_, fit.loglik_], [*best.x, -best.fun], 1e-5)
    assert fit.score(data[1:]) == pytest.approx(-best.fun / 29)
    assert fit.summary().conclusion


# The same families with vectors and with numbers, in the models that join parts.


@attrs.define
class VectorGumbel(tm.Margin):
    p = tm.parameter(0, np.inf, closed="neither", size=2)

    def _cdf(self, x, p):
        return np.exp(-np.exp((p[0] - x) / p[1]))


@attrs.define
class VectorWeibull(tm.Margin):
    p = tm.parameter(0, np.inf, closed="neither", size=2)

    def _cdf(self, x, p):
        return -np.expm1(-((x / p[0]) ** p[1]))


@attrs.define
class Weibull(tm.Margin):
    a = tm.parameter(0, np.inf, closed="neither")
    b = tm.parameter(0, np.inf, closed="neither")

    def _cdf(self, x, a, b):
        return -np.expm1(-((x / a) ** b))


@attrs.define
class Blend(tm.ExtremeValueCopula):
    """The mixed model, whose parameter is the first weight."""

    w = tm.parameter(size=2, kind="weights")

    def _pickands(self, t, w):
        return w[0] * (1 - t * (1 - t)) + w[1]


PAIRS = tm.GumbelMargin(10, 2).ppf(tm.MixedCopula(0.7).sample(400, random_state=0))
quiet = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_alike(vectors, numbers):
    assert vectors.loglik_ == pytest.approx(numbers.loglik_, abs=1e-3)
    assert vectors.aic_ == pytest.approx(numbers.aic_, abs=1e-2)
    variances = np.diag(vectors.covariance_)
    assert_allclose(variances[:-1], np.diag(numbers.covariance_), 0.02)
    assert variances[-1] == pytest.approx(variances[-2])
    table = vectors.summary().tables["Parameters"].droplevel("part")
    assert table.loc[["w[0]", "w[1]"], "estimate"].sum() == pytest.approx(1)
    assert table["stderr"].notna().all()


@quiet
def test_a_full_likelihood_takes_vectors():
    assert_alike(
        tm.JointDistribution(Blend(), VectorGumbel(), method="joint").fit(PAIRS),
        tm.JointDistribution("mix", "gumbel", method="joint").fit(PAIRS),
    )


@pytest.mark.slow
@quiet
def test_a_threshold_model_of_two_variables_takes_vectors():
    assert_alike(
        tm.JointThresholdModel(Blend(), VectorWeibull(), 0.8, events_per_year=10).fit(PAIRS),
        tm.JointThresholdModel("mix", Weibull(), 0.8, events_per_year=10).fit(PAIRS),
    )


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("method", ["two_step", "joint"])
def test_a_markov_chain_takes_vectors(method):
    noise = np.random.default_rng(0).normal(size=4000)
    flow = np.exp(np.convolve(noise, 0.6 ** np.arange(20), "same") / 2)
    flow = pd.Series(flow, pd.date_range("1980", periods=len(flow)))
    vectors = tm.MarkovExceedanceModel(Blend(), VectorWeibull(), method=method, random_state=0)
    numbers = tm.MarkovExceedanceModel("mix", Weibull(), method=method, random_state=0)
    assert_alike(vectors.fit(flow), numbers.fit(flow))
    assert_allclose(vectors.levels(50), numbers.levels(50), 0.02)


@quiet
def test_an_entry_of_a_vector_can_follow_a_covariate():
    X = pd.DataFrame({"t": np.linspace(-1, 1, 60)})
    y = np.random.default_rng(0).gumbel(100, 20 * np.exp(0.5 * X["t"]))
    vector = tm.CovariateModel(VectorGumbel(), {"p[1]": "t"}).fit(X, y)
    numbers = tm.CovariateModel("gumbel", {"scale": "t"}).fit(X, y)
    assert_allclose(vector.parameters()[["p[0]", "p[1]"]], numbers.parameters(), 1e-3)
    assert_allclose(vector.stderr_["p[1]"], numbers.stderr_["scale"], 0.01)
    with pytest.raises(ValueError, match=r"several entries in 'p'.*p\[0\]"):
        tm.CovariateModel(VectorGumbel(), {"p": "t"})
