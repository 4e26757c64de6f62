"""The layer on normal and exponential samples, whose answers have closed forms."""

import tracemalloc

import numpy as np
import pytest
from scipy import optimize, signal, stats

from tailmodels.inference._likelihood import Likelihood
from tailmodels.inference._sandwich import tempered
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain

AXES = {"mean": Axis(Domain()), "sd": Axis(Domain(0, np.inf, "neither"), by_ratio=True)}
X = np.random.default_rng(0).normal(1, 2, 40)


def normal_terms(x):
    return lambda mean, sd: -np.log(sd) - 0.5 * ((x - mean) / sd) ** 2


def normal_peak(x, **more):
    terms = normal_terms(x)
    problem = Likelihood(
        lambda **p: terms(**p).sum(axis=-1), AXES, broadcasts=True, rows=len(x), **more
    )
    return LikelihoodSurface(problem, problem.maximise(np.array([[0.0, 1.0]])).values)


def test_the_covariance_is_the_inverse_information():
    expected = np.diag([1, 0.5]) * X.var() / len(X)
    assert normal_peak(X).covariance == pytest.approx(expected, abs=1e-5)


def test_profile_limits_of_a_mean_are_those_of_the_closed_form():
    half = X.std() * np.sqrt(np.expm1(stats.chi2.ppf(0.9, 1) / len(X)))
    limits = normal_peak(X).limits("mean", 0.9)
    assert limits == pytest.approx((X.mean() - half, X.mean() + half), abs=1e-4)


def test_profile_limits_of_a_scale_lean_upward():
    def excess(ratio):
        return len(X) * (2 * np.log(ratio) + ratio**-2 - 1) - stats.chi2.ppf(0.95, 1)

    expected = [X.std() * optimize.brentq(excess, *ends) for ends in ((0.3, 1), (1, 3))]
    assert normal_peak(X).limits("sd", 0.95) == pytest.approx(expected, rel=1e-4)


def test_the_posterior_of_a_mean_is_students():
    found = normal_peak(X).posterior()
    variance = found.weights @ (found.values["mean"] - X.mean()) ** 2
    assert variance == pytest.approx(X.var(ddof=1) / 40 * 39 / 37, rel=0.03)


def test_a_weight_tempers_the_likelihood_and_not_the_prior():
    peak = normal_peak(X, weight=0.25, log_prior=lambda mean, sd: -0.5 * (mean - X.mean()) ** 2)
    assert peak.covariance[0, 0] == pytest.approx(1 / (10 / X.var() + 1), rel=1e-3)


def test_the_sandwich_widens_each_parameter_by_its_own_factor():
    x = signal.lfilter([0.6], [1, -0.8], np.random.default_rng(1).normal(size=40_000))
    plain, starts = normal_peak(x), np.arange(0, len(x), 200)
    ratios = np.diag(tempered(plain, normal_terms(x), starts).covariance / plain.covariance)
    assert ratios == pytest.approx([1.8 / 0.2, 1.64 / 0.36], rel=0.25)


def test_serial_rows_never_widen_a_prior():
    x = np.repeat(X, 20)
    peak = normal_peak(x, log_prior=lambda mean, sd: -0.5 * (mean / 0.01) ** 2)
    assert tempered(peak, normal_terms(x), np.arange(0, 800, 20)).errors()["mean"] <= 0.01


def test_a_posterior_of_many_rows_takes_little_memory():
    peak = normal_peak(np.random.default_rng(2).normal(size=20_000))
    tracemalloc.start()
    peak.posterior()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < 2e7  # all sets at once would take 160 MB an array
