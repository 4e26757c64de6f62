"""What a fitted copula reports: covariance, profiles, likelihood ratios, and each pair."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm

DATA = tm.GumbelCopula(2.0).sample(300, 0)
MATRIX = np.array([[1, 0.6, 0.2], [0.6, 1, -0.3], [0.2, -0.3, 1]])
TRIPLE = pd.DataFrame(tm.GaussianCopula(MATRIX).sample(200, 0), columns=list("abc"))


@attrs.define
class Nested(tm.Copula):
    """Clayton's copula of the last two variables, within a weaker one with the first."""

    traits = tm.Traits(max_dim=3)

    def _cdf(self, u):
        inner = (u[..., 1] ** -4 + u[..., 2] ** -4 - 1) ** (1 / 4)
        return 1 / (1 / u[..., 0] + inner - 1)


@pytest.mark.parametrize(
    ("copula", "data"),
    [
        (tm.GumbelCopula(), DATA),
        (tm.BB7Copula(method="ml"), DATA),
        (tm.FrankCopula(method="censored"), DATA[:60].round(1)),
    ],
    ids=repr,
)
def test_the_covariance_holds_the_standard_errors(copula, data):
    fit = copula.fit(data)
    assert list(fit.covariance_.index) == fit.free_params
    assert np.sqrt(np.diag(fit.covariance_)) == pytest.approx(list(fit.stderr_.values()))


def test_ranks_give_the_gaussian_correlation_its_known_variance():
    """Klaassen and Wellner (1997): (1 - rho²)² / n, and that over 1 + rho² for known margins."""
    data = tm.GaussianCopula(0.7).sample(5000, 0)
    for method, gain in (("mpl", 1), ("ml", 1.49)):
        fit = tm.GaussianCopula(method=method).fit(data)
        error = 0.51 / np.sqrt(5000 * gain)
        assert np.sqrt(fit.covariance_.iloc[0, 0]) == pytest.approx(error, rel=0.06)
        assert np.ptp(fit.parameter_interval().iloc[0]) == pytest.approx(3.92 * error, rel=0.06)


def test_the_profile_of_known_uniforms_is_their_likelihood():
    fit = tm.GumbelCopula(method="ml").fit(DATA)
    expected = [tm.GumbelCopula(theta).logpdf(DATA).sum() for theta in (1.7, 2.4)]
    assert fit.profile("theta", [1.7, 2.4]).tolist() == pytest.approx(expected)
    for limit in fit.parameter_interval(0.9).loc["theta"]:
        drop = fit.loglik_ - tm.GumbelCopula(limit).logpdf(DATA).sum()
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.9, 1), rel=1e-3)


def test_each_correlation_of_a_matrix_has_its_own_row():
    fit = tm.GaussianCopula().fit(TRIPLE)
    assert list(fit.covariance_.index) == ["rho[0, 1]", "rho[0, 2]", "rho[1, 2]"]
    errors = fit.stderr_["rho"][np.triu_indices(3, 1)]
    assert np.sqrt(np.diag(fit.covariance_)) == pytest.approx(errors)
    limits = fit.parameter_interval()
    assert (limits["high"] - limits["low"]).tolist() == pytest.approx(3.92 * errors, rel=0.05)
    assert tm.likelihood_ratio(tm.IndependenceCopula().fit(TRIPLE), fit).df_ == 3


def test_a_likelihood_ratio_needs_one_likelihood_of_the_same_ranks():
    gumbel = tm.GumbelCopula().fit(DATA)
    assert tm.likelihood_ratio(tm.IndependenceCopula().fit(np.log(DATA)), gumbel).pvalue_ < 1e-9
    for other in (tm.BB1Copula().fit(DATA[1:]), tm.BB1Copula(method="censored").fit(DATA)):
        with pytest.raises(tm.DataError, match="different data"):
            tm.likelihood_ratio(gumbel, other)


@pytest.mark.parametrize(
    "copula",
    [tm.GumbelCopula(method="itau"), tm.EmpiricalCopula(), tm.NonparametricExtremeValueCopula()],
    ids=repr,
)
def test_other_estimates_have_no_covariance(copula):
    assert "profile" not in copula.fit(DATA).plot_kinds
    with pytest.raises(tm.NotApplicableError, match="not the peak of a likelihood"):
        copula.parameter_interval()


@pytest.mark.slow
def test_intervals_and_ratios_of_ranks_keep_their_level():
    covered, rejected = [], []
    for seed in range(400):
        data = tm.ClaytonCopula(2.0).sample(200, seed)
        fit = tm.ClaytonCopula().fit(data)
        low, high = fit.parameter_interval().loc["theta"]
        covered.append(low < 2 < high)
        rejected.append(tm.likelihood_ratio(tm.ClaytonCopula(2.0).fit(data), fit).pvalue_ < 0.05)
    assert 0.92 < np.mean(covered) < 0.98
    assert 0.02 < np.mean(rejected) < 0.08


def test_the_summary_of_three_unlike_variables_gives_each_pair():
    summary = Nested(dim=3).summary()
    assert "Kendall's tau" not in summary.facts
    pairs, thetas = summary.to_frame("Pairs"), np.array([1, 1, 4])
    assert list(pairs.index) == ["x1, x2", "x1, x3", "x2, x3"]
    expected = np.column_stack([thetas / (thetas + 2), 0 * thetas, 2 ** (-1 / thetas)])
    assert pairs.to_numpy() == pytest.approx(expected, abs=1e-4)


def test_a_matrix_and_a_sample_give_each_pair_by_name():
    tau = TRIPLE.corr("kendall")
    for copula in (tm.GaussianCopula(method="itau"), tm.EmpiricalCopula()):
        pairs = copula.fit(TRIPLE).summary().to_frame("Pairs")["Kendall's tau"]
        assert pairs["b, c"] == pytest.approx(tau.loc["b", "c"])
    assert "Pairs" not in tm.GumbelCopula(2, dim=3).summary().tables


def test_a_fitted_copula_pairs_columns_by_name():
    fit, turned = tm.GaussianCopula(method="ml").fit(TRIPLE), TRIPLE[["c", "a", "b"]]
    assert fit.score(turned) == fit.score(TRIPLE.to_numpy())
    assert fit.logpdf(turned).equals(fit.logpdf(TRIPLE))
    assert fit.rosenblatt(turned).equals(fit.rosenblatt(TRIPLE))
    with pytest.raises(tm.DataError, match="Only some labels"):
        fit.score(turned.rename(columns={"c": "d"}))
