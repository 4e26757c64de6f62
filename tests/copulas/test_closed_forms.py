"""The quick forms of the common families, against the general formulas that they replace."""

import itertools

import numpy as np
import pytest
from scipy import special

import tailmodels as tm
from tailmodels.copulas._measures import pair

LEVELS = [1e-250, 1e-30, 1e-9, 1e-3, 0.2, 0.5, 0.6, 0.97, 1 - 1e-6, 1 - 1e-13]
POINTS = np.array(list(itertools.product(LEVELS, repeat=2)))


@pytest.mark.parametrize("theta", [1.0, 1.001, 2.0, 3.7, 13.9, 60.0])
@pytest.mark.parametrize("family", [tm.GumbelCopula, tm.JoeCopula, tm.GalambosCopula])
def test_densities_keep_their_digits_in_every_corner(family, theta):
    copula = family(theta)
    general = tm.ExtremeValueCopula if family is tm.GalambosCopula else tm.ArchimedeanCopula
    with np.errstate(all="ignore"):
        expected = general._logpdf(copula, POINTS, theta=np.float64(theta))
    assert copula.logpdf(POINTS) == pytest.approx(expected, rel=1e-10, abs=1e-9)


@pytest.mark.parametrize("theta", [1.0, 1.001, 2.5, 40.0])
@pytest.mark.parametrize("family", [tm.GumbelCopula, tm.ClaytonCopula, tm.GalambosCopula])
def test_conditional_quantiles_invert_the_conditional_cdf(family, theta):
    copula, (q, u) = family(theta), POINTS[POINTS[:, 1] > 1e-100].T
    v = np.array([copula.conditional_ppf(*point) for point in zip(q, u, strict=True)])
    resolved = (v > 1e-270) & (v < 1 - 1e-5)
    assert resolved.mean() > 0.5
    assert copula.conditional_cdf(v, u)[resolved] == pytest.approx(q[resolved], rel=1e-7, abs=0)


@pytest.mark.parametrize("rho", [-0.99, -0.4, 0.0, 0.7, 0.99])
@pytest.mark.parametrize("df", [None, 2.0, 4.0, 20.0])
def test_elliptical_wedges_agree_with_the_integral(rho, df, monkeypatch):
    copula = tm.StudentCopula(rho, df) if df else tm.GaussianCopula(rho)
    quick = copula.cdf(POINTS)
    monkeypatch.setattr(type(copula), "_wedge", lambda *args, **shape: np.nan)
    assert quick == pytest.approx(copula.cdf(POINTS), rel=1e-7, abs=0)
    assert copula.cdf([0.5, 0.5]) == pytest.approx(0.25 + np.arcsin(rho) / (2 * np.pi))


@pytest.mark.parametrize("theta", [0.02, 4.0, 11.9])
def test_franks_cdf_keeps_its_digits_in_every_corner(theta):
    with np.errstate(all="ignore"):
        expected = tm.ArchimedeanCopula._cdf(tm.FrankCopula(), POINTS, theta=np.float64(theta))
    assert tm.FrankCopula(theta).cdf(POINTS) == pytest.approx(expected, rel=1e-10, abs=1e-300)


def test_gaussian_draws_are_box_and_mullers_pairs():
    rng = np.random.default_rng(3)
    angle, radius = 2 * np.pi * rng.random(9000), np.sqrt(-2 * np.log1p(-rng.random(9000)))
    expected = special.ndtr(radius[:, None] * pair(np.cos(angle), np.cos(angle - np.arccos(0.7))))
    assert tm.GaussianCopula(0.7).sample(9000, 3) == pytest.approx(expected, rel=1e-10, abs=0)
