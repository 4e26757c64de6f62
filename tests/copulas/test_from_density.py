"""A copula from its density alone."""

import itertools
import pickle

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailmodels as tm
from tests.copulas.densities import FGM, Borrowed, Clayton, Gaussian, Plackett

POINTS = np.array(list(itertools.product([1e-9, 0.03, 0.4, 0.7, 1 - 1e-6], repeat=2)))


@attrs.define
class Scaled(FGM):
    factor: float = 1.0

    def _logpdf(self, u, theta):
        return super()._logpdf(u, theta) + np.log(self.factor)


@attrs.define
class Tilted(tm.Copula):
    """A density of mass 1 whose first margin is not uniform."""

    theta: float | None = tm.parameter(0, 1)

    def _logpdf(self, u, theta):
        return np.log1p(theta * (1 - 2 * u[..., 0]))


@attrs.define
class TooWide(FGM):
    theta: float | None = tm.parameter(-1, 3)


@attrs.define
class Checkerboard(tm.Copula):
    def _logpdf(self, u):
        return np.log1p(np.where(u < 0.3, 0.7, -0.3).prod(axis=-1))


@pytest.mark.parametrize("copula", [FGM(0.7), Plackett(6.0)], ids=repr)
def test_the_family_passes_the_check_and_recovers_its_parameter(copula):
    tm.testing.check_copula(copula)
    fit = type(copula)().fit(copula.sample(3000, 1))
    assert abs(fit.theta_ - copula.theta) < 3 * fit.stderr_["theta"] < 0.25 * copula.theta
    assert pickle.loads(pickle.dumps(fit)).cdf([0.3, 0.6]) == fit.cdf([0.3, 0.6])


@settings(max_examples=15)
@given(st.floats(-1, 1), st.floats(1e-12, 1 - 1e-9), st.floats(1e-12, 1 - 1e-9))
def test_morgensterns_closed_forms_follow_from_his_density(theta, u, v):
    copula = FGM(theta)
    assert copula.cdf([u, v]) == pytest.approx(u * v * (1 + theta * (1 - u) * (1 - v)), abs=1e-14)
    assert copula.conditional_cdf(v, u) == pytest.approx(v + theta * v * (1 - v) * (1 - 2 * u))
    assert copula.kendall_tau() == pytest.approx(2 * theta / 9, abs=1e-9)
    assert copula.spearman_rho() == pytest.approx(theta / 3, abs=1e-9)


@pytest.mark.parametrize(
    ("copula", "known"),
    [
        (Plackett(50.0), tm.PlackettCopula(50.0)),
        (Clayton(1.0), tm.ClaytonCopula(1.0)),
        (Gaussian(-0.6), tm.GaussianCopula(-0.6)),
        (Borrowed(source := tm.AsymmetricLogisticCopula(2.0, 0.5, 0.9)), source),
    ],
    ids=lambda copula: type(copula).__name__,
)
def test_probabilities_keep_their_digits_in_every_corner(copula, known):
    for name in ("cdf", "survival"):
        expected = getattr(known, name)(POINTS)
        assert getattr(copula, name)(POINTS) == pytest.approx(expected, rel=1e-4, abs=1e-20)
    for axis in (0, 1):
        turned, reference = (tm.RotatedCopula(c, 90 + 180 * axis) for c in (copula, known))
        assert turned.rosenblatt(POINTS) == pytest.approx(reference.rosenblatt(POINTS), abs=1e-6)
    v, u = POINTS.T
    params = copula._values()
    expected = known._reverse_conditional_cdf(u, v, **known._values())
    assert copula._reverse_conditional_cdf(u, v, **params) == pytest.approx(expected, abs=1e-6)
    for name in ("upper_tail_dependence", "lower_tail_dependence"):
        assert getattr(copula, name)() == pytest.approx(getattr(known, name)(), abs=1e-4)


@pytest.mark.parametrize(
    ("copula", "cause"),
    [
        (Scaled(0.5, 1.2), "integrates to 1.2, not 1"),
        (Scaled(0.5, 0.998), "integrates to 0.998, not 1"),
        (Tilted(0.3), "margins that are not uniform"),
        (TooWide(2.0), "negative density"),
    ],
    ids=repr,
)
def test_what_is_no_copulas_density_is_refused(copula, cause):
    data = tm.GumbelCopula(1.2).sample(100, 0)
    uses = [
        lambda: copula.cdf([0.3, 0.4]),
        lambda: copula.logpdf([0.3, 0.4]),
        lambda: copula.sample(5, 0),
        lambda: copula.fit(data),
        lambda: tm.RotatedCopula(copula).fit(data),
        copula.kendall_tau,
    ]
    for use in uses:
        with pytest.raises(ValueError, match=cause):
            use()
    with pytest.raises(AssertionError, match=cause):
        tm.testing.check_copula(copula)


def test_a_wrong_density_is_refused_even_if_its_fit_would_end_where_it_is_right():
    with pytest.raises(ValueError, match="not uniform"):
        Tilted().fit(tm.GumbelCopula(2).sample(100, 0))


def test_the_check_finds_a_domain_that_is_too_wide():
    with pytest.raises(AssertionError, match="narrow the domain"):
        tm.testing.check_copula(TooWide(0.5))


def test_a_density_with_jumps_asks_for_its_cdf():
    assert Checkerboard().pdf([0.1, 0.1]) == pytest.approx(1.49)
    with pytest.raises(ValueError, match="Write `_cdf` too"):
        Checkerboard().cdf([0.5, 0.5])


def test_a_class_needs_a_cdf_or_a_density():
    with pytest.raises(TypeError, match="_cdf"):
        tm.Copula()


@pytest.mark.parametrize("method", ["itau", "irho", "censored"])
def test_every_method_gives_the_fit_of_the_built_in_family(method):
    data = tm.PlackettCopula(4.0).sample(150, 0).round(1)
    with pytest.warns() if method != "censored" else np.errstate():
        ours, known = (family(method=method).fit(data) for family in (Plackett, tm.PlackettCopula))
    assert ours.theta_ == pytest.approx(known.theta_, rel=1e-4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tests_and_models_answer_as_for_the_built_in_family():
    x = stats.gumbel_r.ppf(tm.PlackettCopula(5.0).sample(300, 0), 20, 3)

    def answers(family):
        joint = tm.JointDistribution(family(), tm.GumbelMargin()).fit(x)
        tail = tm.JointThresholdModel(family(), tm.GPDMargin(), 0.8).fit(x)
        test = tm.CopulaFitTest(family(), n_resamples=9, random_state=0).fit(x[:60])
        periods = [joint.return_period([26, 27], kind=kind) for kind in ("and", "or", "kendall")]
        return [*periods, tail.copula_.theta_, test.statistic_, *joint.design_event(50)]

    assert answers(Plackett) == pytest.approx(answers(tm.PlackettCopula), rel=1e-3)
