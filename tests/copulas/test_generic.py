"""Families made from one formula agree with the closed forms."""

import itertools

import attrs
import numpy as np
import pytest
from scipy import stats

import tailmodels as tm
from tests import families

GRID = np.array(list(itertools.product([0.01, 0.02, 0.1, 0.3, 0.5, 0.8, 0.97, 0.99], repeat=2)))
TWINS = [
    (families.PlainGumbel(3.0), tm.GumbelCopula(3.0)),
    (families.PlainGumbel(1.1), tm.GumbelCopula(1.1)),
    (families.PlainClayton(4.0), tm.ClaytonCopula(4.0)),
    (families.OpaqueClayton(2.0), tm.ClaytonCopula(2.0)),
    (families.PlainGalambos(2.5), tm.GalambosCopula(2.5)),
    (families.ClaytonByCdf(3.0), tm.ClaytonCopula(3.0)),
    (families.GumbelByCdf(3.0), tm.GumbelCopula(3.0)),
]
twins = pytest.mark.parametrize(("plain", "exact"), TWINS, ids=repr)


@twins
def test_functions_match(plain, exact):
    assert plain.pdf(GRID) == pytest.approx(exact.pdf(GRID), abs=1e-6)
    assert plain.cdf(GRID) == pytest.approx(exact.cdf(GRID), abs=1e-12)
    assert plain.survival(GRID) == pytest.approx(exact.survival(GRID), abs=1e-12)
    assert plain.conditional_ppf(*GRID.T) == pytest.approx(exact.conditional_ppf(*GRID.T), abs=1e-7)
    assert plain.kendall_cdf(GRID[:8, 1]) == pytest.approx(exact.kendall_cdf(GRID[:8, 1]), abs=1e-5)


@twins
def test_measures_match(plain, exact):
    for name in ("kendall_tau", "spearman_rho", "upper_tail_dependence", "lower_tail_dependence"):
        assert getattr(plain, name)() == pytest.approx(getattr(exact, name)(), abs=1e-5), name


@twins
@pytest.mark.parametrize("method", ["mpl", "itau", "irho"])
def test_fits_match(plain, exact, method):
    data = exact.sample(300, 0)
    ours, theirs = (type(copula)(method=method).fit(data) for copula in (plain, exact))
    assert ours.theta_ == pytest.approx(theirs.theta_, rel=1e-4)
    if method == "mpl":
        assert ours.stderr_ == pytest.approx(theirs.stderr_, rel=0.02)


@twins
def test_edges_give_no_nan(plain, exact):
    u = np.array(list(itertools.product([0, 1e-200, 1e-12, 0.4, 1 - 1e-12, 1], repeat=2)))
    values = [plain.cdf(u), plain.survival(u), plain.pdf(u), plain.conditional_cdf(*u.T)]
    assert not np.isnan(values).any()


def test_a_formula_that_takes_floats_only_is_right_on_the_edges():
    plain, exact = TWINS[3]
    u = np.array(list(itertools.product([0, 1e-12, 0.4, 1 - 1e-12, 1], repeat=2)))
    assert plain.cdf(u) == pytest.approx(exact.cdf(u), rel=1e-9)
    assert np.isfinite(plain.pdf(u)).all()
    assert 0 <= plain.cdf([1e-200, 1e-200]) <= 1e-200


def test_a_pickands_function_from_scipy_stats_has_a_kendall_distribution():
    @attrs.define
    class HuslerReiss(tm.ExtremeValueCopula):
        def _pickands(self, t):
            z = np.log(t / (1 - t))
            return t * stats.norm.cdf(0.5 + z) + (1 - t) * stats.norm.cdf(0.5 - z)

    expected = tm.HuslerReissCopula(2).kendall_cdf([0.1, 0.9])
    assert HuslerReiss().kendall_cdf([0.1, 0.9]) == pytest.approx(expected, rel=1e-6)


def test_ali_mikhail_haq_matches_its_textbook_entry():
    theta, (u, v) = 0.7, GRID.T
    copula = families.AliMikhailHaq(theta)
    top = 1 + theta * ((1 + u) * (1 + v) - 3) + theta**2 * (1 - u) * (1 - v)
    assert copula.pdf(GRID) == pytest.approx(top / (1 - theta * (1 - u) * (1 - v)) ** 3, rel=1e-9)
    tau = 1 - 2 * (theta + (1 - theta) ** 2 * np.log(1 - theta)) / (3 * theta**2)
    assert copula.kendall_tau() == pytest.approx(tau)
    assert copula.survival([1 - 1e-7] * 2) == pytest.approx((1 + theta) * 1e-14, rel=1e-6, abs=0)


@pytest.mark.parametrize("dim", [3, 5])
def test_a_generator_alone_works_in_more_dimensions(dim):
    plain, exact = families.PlainGumbel(2.0, dim=dim), tm.GumbelCopula(2.0, dim=dim)
    u = np.random.default_rng(0).uniform(0.01, 0.99, (200, dim))
    assert plain.logpdf(u) == pytest.approx(exact.logpdf(u), abs=1e-8)
    assert families.PlainGumbel().fit(plain.sample(1000, 0)).theta_ == pytest.approx(2, abs=0.1)
