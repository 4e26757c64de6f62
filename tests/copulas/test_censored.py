import numpy as np
import pytest
from scipy import stats

import tailmodels as tm

TIES = {
    "zeros": lambda u: np.maximum(u - 0.7, 0),
    "first rounded": lambda u: np.column_stack([np.floor(-2 * np.log1p(-u[:, 0])), u[:, 1]]),
    "second rounded": lambda u: np.column_stack([u[:, 0], np.floor(-2 * np.log1p(-u[:, 1]))]),
}


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize(
    ("truth", "family"),
    [
        (tm.GaussianCopula(0.5), tm.GaussianCopula()),
        (tm.ClaytonCopula(2), tm.ClaytonCopula()),
        (tm.GumbelCopula(15), tm.GumbelCopula()),
        (tm.AsymmetricLogisticCopula(4, 0.4, 0.9), tm.AsymmetricLogisticCopula(4)),
        (tm.RotatedCopula(tm.GumbelCopula(2), 90), tm.RotatedCopula("gumbel", 90)),
    ],
    ids=["gaussian", "clayton", "strong", "asymmetric", "rotated"],
)
def test_ties_do_not_bias_the_fit(truth, family, ties):
    data = TIES[ties](truth.sample(12_000, random_state=0))
    fit = family.set_params(method="censored").fit(data)
    assert fit.params == pytest.approx(truth.params, rel=0.08)
    assert fit.caveats_ == []


def test_the_likelihood_of_a_two_by_two_table_is_that_of_its_cells():
    counts = np.array([40, 9, 9, 40])
    data = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], counts, axis=0)
    fit = tm.GaussianCopula(method="censored").fit(data)
    # Sheppard's formula: both lie below their medians with chance 1/4 + arcsin(rho) / (2 pi).
    assert fit.rho_ == pytest.approx(np.sin(2 * np.pi * (40 / 98 - 0.25)), abs=1e-5)
    assert fit.loglik_ == pytest.approx(counts @ np.log(4 * counts / 98))
    assert fit.score(data) == pytest.approx(fit.loglik_ / 98)


def test_without_ties_it_is_the_pseudo_likelihood():
    data = tm.GumbelCopula(2).sample(300, random_state=0)
    censored, plain = (tm.GumbelCopula(method=m).fit(data) for m in ("censored", "midranks"))
    assert (censored.theta_, censored.loglik_) == pytest.approx((plain.theta_, plain.loglik_))


@pytest.mark.slow
def test_standard_errors_match_the_spread_of_estimates():
    rng = np.random.default_rng(0)
    samples = (TIES["zeros"](tm.GumbelCopula(2).sample(300, rng)) for _ in range(250))
    fits = [tm.GumbelCopula(method="censored").fit(data) for data in samples]
    estimates = [fit.theta_ for fit in fits]
    assert np.mean(estimates) == pytest.approx(2, abs=0.06)
    typical = np.mean([fit.stderr_["theta"] for fit in fits[:10]])
    assert typical == pytest.approx(np.std(estimates), rel=0.2)


def test_three_dimensions():
    matrix = np.array([[1, 0.6, 0.2], [0.6, 1, -0.3], [0.2, -0.3, 1]])
    rain = TIES["zeros"](tm.GaussianCopula(matrix).sample(8000, random_state=0))
    assert tm.GaussianCopula(method="censored").fit(rain).rho_ == pytest.approx(matrix, abs=0.04)
    rain = TIES["zeros"](tm.JoeCopula(2, dim=3).sample(8000, random_state=0))
    assert tm.JoeCopula(method="censored").fit(rain).theta_ == pytest.approx(2, abs=0.08)


def test_zeros_do_not_mislead_the_bivariate_analysis():
    rain = np.maximum(stats.expon.ppf(tm.GumbelCopula(2).sample(1000, random_state=0)) - 1.2, 0)
    analysis = tm.BivariateAnalysis(["clayton", "gaussian", "gumbel"], tests=[], n_resamples=39)
    with pytest.warns(tm.DataWarning):
        analysis.set_params(random_state=0).fit(rain)
    assert analysis.copula_.upper_tail_dependence() == pytest.approx(2 - 2**0.5, abs=0.05)


def test_rank_permutation_keeps_the_dependence_of_gaussian_rain():
    rain = TIES["zeros"](tm.GaussianCopula(0.5, dim=3).sample(20_000, random_state=0))
    resampled = tm.rank_permutation(rain, "gaussian", random_state=1)
    both_wet = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf([stats.norm.ppf(0.3)] * 2)
    assert (resampled[:, :2] > 0).all(axis=1).mean() == pytest.approx(both_wet, abs=0.006)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("truth", [tm.GumbelCopula(2), tm.GaussianCopula(0.5), tm.FrankCopula(5)])
def test_the_default_fit_allows_for_zeros(truth):
    fit = type(truth)().fit(np.maximum(truth.sample(5000, 0) - 0.7, 0))
    assert fit.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.02)
    assert "censored" in str(fit.summary().facts)
