"""Covariates in a copula."""

import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import tailmodels as tm
from tailmodels.copulas._interface import fitted_uniforms, pseudo_likelihood

RNG = np.random.default_rng(0)
X = {"x": RNG.uniform(-1, 1, 400)}


def clayton_rows(theta, rng):
    u, w = rng.random((2, len(theta)))
    return np.column_stack([u, (u**-theta * (w ** (-theta / (1 + theta)) - 1) + 1) ** (-1 / theta)])


def log_density(u, v, theta):
    bracket = np.log(u**-theta + v**-theta - 1)
    return np.log1p(theta) - (1 + theta) * np.log(u * v) - (2 + 1 / theta) * bracket


@attrs.define
class FromCdf(tm.Copula):
    theta: float | None = tm.parameter(0, np.inf, closed="neither")

    def _cdf(self, u, theta):
        return (u[..., 0] ** -theta + u[..., 1] ** -theta - 1) ** (-1 / theta)


@attrs.define
class ForNumbersOnly(tm.Copula):
    theta: float | None = tm.parameter(0, np.inf, closed="neither")

    def _logpdf(self, u, theta):
        return log_density(u[..., 0], u[..., 1], float(theta))


U = clayton_rows(np.exp(0.5 + X["x"]), RNG)


@pytest.mark.parametrize("family", [FromCdf, ForNumbersOnly])
def test_a_users_copula_gets_the_peak_of_the_pseudo_likelihood(family):
    ranks = stats.rankdata(U, axis=0).T / 401
    best = optimize.minimize(
        lambda b: -log_density(*ranks, np.exp(b[0] + b[1] * X["x"])).sum(), [0, 0]
    )
    model = tm.CovariateModel(family(), {"theta": "x"}).fit(X, U)
    assert list(model.coefficients_) == pytest.approx(best.x, abs=1e-3)
    assert model.loglik_ == pytest.approx(-best.fun, abs=1e-3) == model.score(X, U) * 400
    assert model.at(0.5).fixed_params["theta"] == pytest.approx(np.exp(best.x @ [1, 0.5]), 1e-3)


def test_a_constant_has_the_error_of_ranks():
    plain = tm.GumbelCopula().fit(1 - U)
    model = tm.CovariateModel(tm.GumbelCopula(), {}).fit(None, 1 - U)
    known = tm.CovariateModel(tm.GumbelCopula(method="ml"), {}).fit(None, 1 - U)
    assert model.stderr_.item() * (plain.theta_ - 1) == pytest.approx(plain.stderr_["theta"], 0.01)
    assert model.stderr_.item() > 1.15 * known.stderr_.item()


@pytest.mark.slow
def test_a_season_of_dependence_is_found_in_dated_rows():
    days, rng = pd.date_range("2001", "2004-12-31"), np.random.default_rng(1)
    rho = 0.4 + 0.35 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365.25)
    a, b = rng.normal(size=(2, len(days)))
    pair = pd.DataFrame({"rain": np.exp(a), "surge": rho * a + np.sqrt(1 - rho**2) * b}, days)
    model = tm.CovariateModel(tm.GaussianCopula(), {"rho": "s(day, period=365.25)"})
    model.fit(None, pair.sample(frac=1, random_state=0))
    assert list(model.parameters([1, 183])["rho"]) == pytest.approx([0.75, 0.05], abs=0.1)
    tau = model.interval_of(lambda other: other.at({"day": 1}).kendall_tau())
    assert tau["low"] < 2 / np.pi * np.arcsin(0.75) < tau["high"]
    assert pickle.loads(pickle.dumps(model)).at(1) == model.at(1)
    assert model.plot().axes[0].get_ylabel() == "rho"
    assert "clear evidence" in model.summary().conclusion
    with pytest.raises(tm.NotApplicableError, match=r"at\(X\)"):
        model.return_level(10)
    with pytest.warns(tm.AssumptionWarning, match="'surge' itself changes"):
        model.fit(None, pair.assign(surge=pair.surge + 3 * rho))


@pytest.mark.slow
def test_one_correlation_of_three_variables_may_change():
    z = np.random.default_rng(2).normal(size=(400, 3))
    rho = 0.7 * X["x"]
    z[:, 1] = rho * z[:, 0] + np.sqrt(1 - rho**2) * z[:, 1]
    model = tm.CovariateModel(tm.GaussianCopula(), {"rho[0, 1]": "x"}).fit(X, z)
    assert model.at(0.8).rho[0] == pytest.approx([1, 0.56, 0], abs=0.12)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_errors_are_the_spread_of_the_estimates():
    rng, model = np.random.default_rng(4), tm.CovariateModel(tm.GumbelCopula(), {"theta": "x"})
    found = []
    for _ in range(300):
        model.fit(X, special.ndtri(tm.GumbelCopula(2.5).sample(400, rng)))
        found.append([model.coefficients_.to_numpy(), model.stderr_.to_numpy()])
    estimates, errors = np.moveaxis(found, 1, 0)
    assert errors.mean(axis=0) == pytest.approx(estimates.std(axis=0), rel=0.12)


@pytest.mark.slow
def test_tied_rows_are_censored():
    tied = np.maximum(1 - U, 0.4)
    model = tm.CovariateModel(tm.GumbelCopula(), {"theta": "x"}).fit(X, tied)
    theta = model.parameters()["theta"].to_numpy()
    assert np.ptp(theta) > 1
    # Each row's term is that of the censored fit at the row's own parameter.
    terms = pseudo_likelihood(model.stationary_).by_row(fitted_uniforms(model.stationary_))
    assert model.loglik_ == pytest.approx(sum(terms(theta=t)[i] for i, t in enumerate(theta)))
    assert model.summary().facts["Method"] == "censored"


@pytest.mark.slow
def test_an_interval_near_independence_reaches_as_far_as_the_profile():
    u = clayton_rows(np.full(400, 0.05), np.random.default_rng(1))
    model = tm.CovariateModel(tm.ClaytonCopula(), {}).fit(None, u)
    high = model.interval_of(lambda other: other.at({}).theta)["high"]
    assert high == pytest.approx(model.stationary_.parameter_interval()["high"].item(), rel=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "name"),
    [
        (tm.GumbelCopula(), "theta"),
        (tm.PeaksOverThreshold(), "rate"),
    ],
)
def test_it_follows_the_rules_of_every_model(part, name):
    tm.testing.check_model(tm.CovariateModel(part, {name: "year"}))
