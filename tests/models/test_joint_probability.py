from math import comb

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import tailmodels as tm

UNIFORM = tm.ScipyMargin(stats.uniform())


def of_box(copula, above, below):
    """The chance that so many variables are above 0.99, and the others below 0.5."""
    return tm.JointDistribution(copula, UNIFORM).probability(
        dict.fromkeys(range(above), 0.99), dict.fromkeys(range(above, above + below), 0.5)
    )


def gumbel_box(theta, above, below):
    with mpmath.workdps(200):
        high, low = (abs(mpmath.log(u)) ** theta for u in (0.99, 0.5))
        cdfs = [mpmath.exp(-mpmath.root(k * high + below * low, theta)) for k in range(above + 1)]
        return float(sum((-1) ** k * comb(above, k) * cdf for k, cdf in enumerate(cdfs)))


def normal_box(rho, above, below, level=stats.norm.ppf(0.99)):  # noqa: B008
    """Given their common factor, equally correlated variables are independent."""
    z = np.linspace(-12, 14, 1001)
    high, low = (
        special.ndtr(x / np.sqrt(1 - rho)) for x in (rho**0.5 * z - level, -(rho**0.5) * z)
    )
    return np.trapezoid(stats.norm.pdf(z) * high**above * low**below, z)


def exponentials(copula, n, seed=0):
    return -np.log1p(-copula.sample(n, seed))


@pytest.mark.parametrize(("above", "below"), [(1, 1), (2, 1), (0, 30), (20, 5), (100, 0)])
def test_an_archimedean_box_has_the_chance_of_its_corners_in_200_digits(above, below):
    found = of_box(tm.GumbelCopula(2, dim=above + below), above, below)
    assert found == pytest.approx(gumbel_box(2, above, below), rel=0.01, abs=0)


@pytest.mark.parametrize(("rho", "above", "below"), [(0.95, 1, 1), (0.3, 100, 0), (0.9, 20, 5)])
def test_an_elliptical_box_has_the_chance_of_a_factor_model(rho, above, below):
    found = of_box(tm.GaussianCopula(rho, dim=above + below), above, below)
    assert found == pytest.approx(normal_box(rho, above, below), rel=0.01, abs=0)
    scales = np.geomspace(1e-4, 4, 100)
    each = [normal_box(rho, above, below, s * stats.t.ppf(0.99, 4)) for s in scales]
    exact = np.trapezoid(each * stats.chi.pdf(scales, 4, scale=0.5), scales)
    found = of_box(tm.StudentCopula(rho, df=4, dim=above + below), above, below)
    assert found == pytest.approx(exact, rel=0.01, abs=0)


def test_a_copula_of_no_known_kind_reaches_beyond_simulation():
    class Independent(tm.Copula):
        traits = tm.IndependenceCopula.traits

        def _cdf(self, u):
            return u.prod(axis=-1)

        def _next_ppf(self, q, given, columns):
            return q

    with pytest.warns(tm.DataWarning, match="computed only to about"):
        assert 1 / 3 < of_box(Independent(dim=7), 4, 3) / (0.01**4 / 8) < 3


@given(st.sampled_from(["gumbel", "frank", "gaussian"]), st.floats(0.1, 0.8), st.floats(0.05, 0.95))
@settings(max_examples=15, deadline=None, derandomize=True)
def test_the_two_sides_of_a_value_add_up(family, tau, cut):
    kind = {"gumbel": tm.GumbelCopula, "frank": tm.FrankCopula, "gaussian": tm.GaussianCopula}
    joint = tm.JointDistribution(kind[family].from_tau(tau, dim=3), UNIFORM)
    sides = joint.probability([0.9, 0.7, cut]) + joint.probability({0: 0.9, 1: 0.7}, {2: cut})
    assert sides == pytest.approx(joint.probability({0: 0.9, 1: 0.7}), rel=0.01)


@pytest.fixture(scope="module")
def rows():
    return pd.DataFrame(exponentials(tm.GaussianCopula(0.6), 3000), columns=["rain", "sea"])


@pytest.fixture(scope="module", params=["conditional", "threshold", "whole"])
def model(request, rows):
    return {
        "conditional": tm.ConditionalExtremes(events_per_year=100),
        "threshold": tm.JointThresholdModel("gaussian", events_per_year=100),
        "whole": tm.JointDistribution(["gaussian", "frank"], events_per_year=100),
    }[request.param].fit(rows)


def test_a_chance_agrees_with_the_return_periods(model):
    point = {"sea": 5.0, "rain": 4.5}
    assert model.probability(point) == pytest.approx(0.01 / model.return_period(point), rel=1e-3)
    either = 0.01 / model.return_period(point, "or")
    assert 1 - model.probability(below=point) == pytest.approx(either, rel=0.03)


@pytest.mark.filterwarnings("ignore:Some values lie below a threshold")
@pytest.mark.parametrize(
    ("above", "below"),
    [([1, 1], [9, 9]), ([3, -1], [4, 2]), ([-1, -1], [1, 0.5]), ([2, -np.inf], [np.inf, np.inf])],
)
def test_a_common_chance_is_near_the_share_of_rows(model, rows, above, below):
    share = ((rows > above) & (rows <= below)).all(axis=1).mean()
    assert model.probability(above, below) == pytest.approx(share, abs=2.5 * (share / 3000) ** 0.5)


@pytest.mark.parametrize(
    ("above", "below", "message"),
    [
        ({"rain": 5}, {"rain": 4}, "contradict each other: 'rain' cannot be above 5 and below 4"),
        ([np.inf, 1], None, "contradict"),
        (None, None, "Give `above`, `below` or both"),
        ([1, 2, 3], None, "one number for each of the 2 columns"),
        ({"rain": [1, 2]}, None, "one number for some"),
        ({"wind": 1}, None, "no column"),
        ([np.nan, 1], None, "missing"),
        ({"rain": 1e300}, None, "can be resolved"),
        (None, {"rain": -1e9}, "can be resolved"),
    ],
)
def test_a_bad_question_is_refused(model, above, below, message):
    with pytest.raises(ValueError, match=message):
        model.probability(above, below)


def test_a_chance_below_the_least_float_is_not_returned_as_zero():
    with pytest.raises(tm.NotApplicableError, match="too small to be resolved"):
        of_box(tm.GumbelCopula(20, dim=25), 20, 5)


def test_independent_groups_multiply():
    rows = np.hstack([exponentials(tm.GumbelCopula(2, dim=3), 4000, seed) for seed in range(3)])
    model = tm.ConditionalExtremes().fit(rows)
    with pytest.warns(tm.DataWarning, match="takes 3 groups of the variables for independent"):
        assert 1 / 4 < model.probability([np.log(100)] * 9) / gumbel_box(2, 3, 0) ** 3 < 4


def test_weak_dependence_is_followed_beyond_the_residuals():
    model = tm.ConditionalExtremes().fit(exponentials(tm.GaussianCopula(0.3, dim=8), 4000))
    with pytest.warns(tm.DataWarning, match="extrapolated"):
        assert 0.1 < model.probability([np.log(100)] * 8) / normal_box(0.3, 8, 0) < 10


@pytest.mark.parametrize("lead", [None, 0])
def test_an_and_period_beyond_the_residuals_is_that_of_the_probability(lead):
    rows = stats.norm.ppf(tm.GaussianCopula(0.0, dim=3).sample(2000, 1))
    fit = tm.ConditionalExtremes(lead, events_per_year=1).fit(rows)
    with pytest.warns(UserWarning, match="Too few rows come near"):
        period = fit.return_period([2.6] * 3)
    assert 1 / 3 < period * stats.norm.sf(2.6) ** 3 < 3


@pytest.mark.filterwarnings("ignore:Too few rows come near")
@pytest.mark.parametrize("family", [tm.GumbelCopula(1.5, dim=3), tm.StudentCopula(0.5, 4, dim=3)])
def test_weak_tail_dependence_is_followed_far_beyond_the_record(family):
    """The regressions alone give a fifth of this chance, or less."""
    truth, ratios = tm.JointDistribution(family, UNIFORM).probability([1 - 3e-5] * 3), []
    for seed in range(5):
        fit = tm.ConditionalExtremes(margins=UNIFORM).fit(family.sample(20_000, seed))
        three, two = (fit.probability(dict.fromkeys(range(k), 1 - 3e-5)) for k in (3, 2))
        assert three <= two <= 3e-5 * (1 + 1e-9)
        ratios.append(three / truth)
    assert 0.4 < np.median(ratios) < 2


@pytest.mark.filterwarnings("ignore:Too few rows come near")
def test_the_chance_of_three_falls_without_a_jump_as_the_point_leaves_the_record():
    fit = tm.ConditionalExtremes().fit(exponentials(tm.GumbelCopula(1.5, dim=3), 3000))
    steps = np.diff(np.log([fit.probability([x] * 3) for x in np.arange(3, 9, 0.25)]))
    assert ((steps < -0.1) & (steps > -0.6)).all()
