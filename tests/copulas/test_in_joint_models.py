"""A user's copula at the many sets of parameters behind a joint model's intervals."""

import numpy as np
import pytest
from scipy import special

import tailmodels as tm
from tailmodels.copulas._interface import complete_given
from tests.copulas.users import Joe, Logistic, Morgenstern, Normal, Tawn

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROWS = tm.JointDistribution(tm.JoeCopula(2), tm.GEVMargin(100, 30, 0.1)).sample(60, 0)
POINT = [180, 190]
ASYMMETRIC = tm.AsymmetricLogisticCopula(3, 0.5, 0.9)


def test_a_joint_interval_is_that_of_the_built_in_family():
    own, known = (
        tm.JointDistribution(copula, "gumbel").fit(ROWS).confidence_interval(POINT, random_state=0)
        for copula in (Joe(), tm.JoeCopula())
    )
    assert own.to_numpy() == pytest.approx(known.to_numpy(), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("family", [Joe, Morgenstern, Tawn, Normal])
def test_everything_that_needs_many_sets_of_parameters_works(family):
    fit = tm.JointDistribution(family(), "gumbel").fit(ROWS)
    low, high = fit.confidence_interval(POINT, random_state=0)
    assert low < fit.return_period(POINT) < high
    limits = fit.design_interval(50, random_state=0)
    assert np.all((limits["low"] < fit.design_event(50)) & (fit.design_event(50) < limits["high"]))
    total = fit.response(lambda events: events.sum(axis=1), 0)
    simulated = np.quantile(fit.sample(20_000, 0).sum(axis=1), 0.9)
    assert total.return_level(10) == pytest.approx(simulated, rel=0.01)
    assert fit.plot("region").axes[0].lines


@pytest.mark.parametrize("known", [0, 1])
@pytest.mark.parametrize(
    ("own", "built_in", "n"),
    [
        (Joe(2.7), tm.JoeCopula(2.7), 100),
        (Tawn(3, [0.5, 0.9]), ASYMMETRIC, 100),
        (Logistic(3, [0.5, 0.9]), ASYMMETRIC, 5000),
        (Normal(0.8), tm.GaussianCopula(0.8), 5000),
    ],
    ids=["generator", "pickands", "cdf", "density"],
)
def test_draws_given_a_rare_level_are_those_of_the_built_in_family(own, built_in, n, known):
    w = special.expit(2 * np.random.default_rng(0).logistic(size=(n, 2)).clip(-7, 7))
    found, expected = (special.logit(complete_given(c, [known], w)) for c in (own, built_in))
    assert found == pytest.approx(expected, abs=1e-4)
