"""Copulas against values computed elsewhere."""

import itertools
import warnings

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import tailmodels as tm
from tests.sources import one_in, reference

ROWS = reference("copulas")
EXTREME = list(
    {repr(c): c for c in (getattr(tm, r["family"])(**r["params"]) for r in ROWS)}.values()
)
EXTREME += [
    tm.GumbelCopula(1.0),
    tm.JoeCopula(1.0),
    tm.ClaytonCopula(0.0),
    tm.FrankCopula(0.0),
    tm.FrankCopula(-5000.0),
    tm.MixedCopula(1.0),
    tm.MixedCopula(0.0),
    tm.GalambosCopula(1e-6),
    tm.HuslerReissCopula(1e-4),
    tm.AsymmetricLogisticCopula(3.0, 0.0, 0.0),
    tm.AsymmetricMixedCopula(0.0, 0.5),
    tm.AsymmetricMixedCopula(1.5, -0.5),
    tm.IndependenceCopula(),
    tm.BB1Copula(40.0, 30.0),
    tm.BB7Copula(60.0, 1e-7),
    tm.BB7Copula(1.0, 50.0),
    tm.PlackettCopula(1e-6),
    tm.ExtremalStudentCopula(0.9999, 0.1),
    tm.KhoudrajiCopula(tm.GumbelCopula(30.0), 1.0, 0.2),
    tm.GaussianCopula(0.9999),
    tm.GaussianCopula(-0.9999),
    tm.StudentCopula(0.5, 0.7),
    tm.StudentCopula(-0.99, 1e4),
    tm.RotatedCopula(tm.GumbelCopula(63.3), 180),
    tm.RotatedCopula(tm.ClaytonCopula(30.0), 90),
    tm.ExtremeValueMixtureCopula([tm.GumbelCopula(9.0), tm.MixedCopula(1.0)], [1.0, 0.0]),
]


@pytest.mark.parametrize("row", ROWS, ids=lambda r: f"{r['family']}{r['params']}{r['u']}")
def test_values_match_high_precision_arithmetic(row):
    copula, u = getattr(tm, row["family"])(**row["params"]), [row["u"], row["v"]]
    found = {
        "cdf": copula.cdf(u),
        "survival": copula.survival(u),
        "conditional_cdf": copula.conditional_cdf(row["v"], given=row["u"]),
    }
    for name, value in found.items():
        if row[name] is not None:
            assert value == pytest.approx(row[name], rel=1e-8, abs=0), name
    if row["logpdf"] is not None:
        assert copula.logpdf(u) == pytest.approx(row["logpdf"], rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("copula", EXTREME, ids=repr)
def test_no_point_of_the_closed_square_gives_nan_or_a_warning(copula):
    levels = [0, 5e-324, 1e-200, 1e-17, 1e-5, 0.3, 0.5, 1 - 1e-9, 1 - 1e-16, 1]
    u = np.array(list(itertools.product(levels, levels)))
    with warnings.catch_warnings(action="error"):
        results = [f(u) for f in (copula.cdf, copula.survival, copula.pdf, copula.logpdf)]
        results += [f(*u.T) for f in (copula.conditional_cdf, copula.conditional_ppf)]
        results += [f(levels) for f in (copula.chi, copula.chi_bar, copula.kendall_cdf)]
        results += [copula.sample(200, 0), copula.kendall_tau(), copula.spearman_rho()]
    assert [i for i, result in enumerate(results) if np.isnan(result).any()] == []
    assert copula.cdf([[0.3, 1], [0, 0.3]]).tolist() == [0.3, 0]


@pytest.mark.parametrize(
    ("copula", "expected"),
    [
        (tm.FrankCopula(80), 0.49134),
        (tm.ClaytonCopula(10_000), 0.49997),
        (tm.GumbelCopula(3000), 0.49992),
    ],
)
def test_huge_parameters_do_not_overflow(copula, expected):
    assert copula.cdf([0.5, 0.5]) == pytest.approx(expected, abs=5e-6)


def test_rotated_density_is_the_mirror_image():
    row = next(r for r in ROWS if r["params"] == {"theta": 63.3} and r["u"] == 0.997884893)
    rotated = tm.RotatedCopula(tm.GumbelCopula(63.3), 180)
    assert rotated.logpdf([0.002115107, 0.002104631]) == pytest.approx(row["logpdf"], rel=1e-8)


@pytest.mark.parametrize("rho", one_in(2, [-0.95, -0.3, 0.6, 0.0, 0.999]))
@pytest.mark.parametrize("df", [None, 1.5, 4.0])
@pytest.mark.parametrize("u", [(0.3, 0.7), (0.5, 0.5), (0.31, 0.7), (1e-9, 2e-9), (1e-6, 0.9)])
def test_elliptical_cdf_keeps_its_digits_in_the_tail(rho, df, u):
    margin = stats.t(df) if df else stats.norm()
    k = margin.ppf(u[1])

    def conditional(log_w):
        x = margin.ppf(np.exp(log_w))
        spread = np.sqrt((1 - rho**2) * ((df + x * x) / (df + 1) if df else 1))
        z = (k - rho * x) / spread
        return np.exp(log_w) * (stats.t.cdf(z, df + 1) if df else stats.norm.cdf(z))

    edges = np.log(u[0]) - np.append(np.geomspace(45, 1e-4, 400), 0)
    expected = sum(
        integrate.fixed_quad(conditional, a, b, n=8)[0]
        for a, b in edges[np.c_[:400, 1:401].reshape(400, 2)]
    )
    copula = tm.StudentCopula(rho, df) if df else tm.GaussianCopula(rho)
    assert copula.cdf(u) == pytest.approx(expected, rel=1e-6, abs=1e-250)


GENERATORS = {
    tm.GumbelCopula: (lambda t, a: (-mpmath.log(t)) ** a, lambda s, a: mpmath.exp(-(s ** (1 / a)))),
    tm.ClaytonCopula: (lambda t, a: t**-a - 1, lambda s, a: (1 + s) ** (-1 / a)),
    tm.JoeCopula: (
        lambda t, a: -mpmath.log(1 - (1 - t) ** a),
        lambda s, a: 1 - (1 - mpmath.exp(-s)) ** (1 / a),
    ),
    tm.FrankCopula: (
        lambda t, a: -mpmath.log(mpmath.expm1(-a * t) / mpmath.expm1(-a)),
        lambda s, a: -mpmath.log(1 + mpmath.exp(-s) * mpmath.expm1(-a)) / a,
    ),
}


@pytest.mark.parametrize("family", GENERATORS)
@pytest.mark.parametrize(
    "u", one_in(2, [(0.2, 0.5, 0.9), (0.3, 0.35, 0.6, 0.7, 0.99), (1 - 1e-7,) * 3])
)
def test_archimedean_families_are_exact_in_higher_dimensions(family, u):
    phi, psi = GENERATORS[family]
    with mpmath.workdps(80):
        theta, point = mpmath.mpf(2.5), [mpmath.mpf(x) for x in u]

        def cdf(*w):
            return psi(mpmath.fsum(phi(x, theta) for x in w), theta) if w else 1

        density = mpmath.diff(cdf, point, [1] * len(u))
        subsets = (s for k in range(len(u) + 1) for s in itertools.combinations(point, k))
        survival = mpmath.fsum((-1) ** len(s) * cdf(*s) for s in subsets)
    copula = family(2.5, dim=len(u))
    assert copula.pdf(u) == pytest.approx(float(density), rel=1e-9)
    assert copula.survival(u) == pytest.approx(float(survival), rel=1e-7, abs=0)


def test_elliptical_densities_match_scipy_in_three_dimensions():
    rho = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])
    u = np.random.default_rng(0).random((20, 3))
    x = stats.t.ppf(u, 5)
    expected = stats.multivariate_t(shape=rho, df=5).logpdf(x) - stats.t.logpdf(x, 5).sum(axis=1)
    assert tm.StudentCopula(rho, 5).logpdf(u) == pytest.approx(expected)
    orthant = 1 / 8 + np.arcsin([0.5, 0.2, -0.3]).sum() / (4 * np.pi)
    assert tm.GaussianCopula(rho).cdf([0.5] * 3) == pytest.approx(orthant, abs=1e-4)


@pytest.mark.parametrize(("theta", "expected"), [(2, 0.329), (3, 0.159), (4, 0.093), (5, 0.061)])
def test_limiting_extremal_index_of_the_logistic_chain(theta, expected):
    assert tm.GumbelCopula(theta).extremal_index() == pytest.approx(expected, abs=0.001)


@given(st.integers(0, 10**6), st.integers(5, 200), st.integers(2, 4))
def test_empirical_copula_counts_as_a_plain_loop_does(seed, n, dim):
    rng = np.random.default_rng(seed)
    data, points = rng.integers(0, 30, (n, dim)) + np.eye(n, dim) / 2, rng.random((9, dim))
    u = stats.rankdata(data, axis=0) / (n + 1)
    copula = tm.EmpiricalCopula().fit(data)
    assert copula.cdf(points) == pytest.approx([(u <= p).all(axis=1).mean() for p in points])
    assert copula.survival(u[:5]) == pytest.approx([(u > p).all(axis=1).mean() for p in u[:5]])


@given(
    st.sampled_from(["Gumbel", "Clayton", "Frank", "Joe", "Galambos", "HuslerReiss", "Gaussian"]),
    st.floats(0.02, 0.95),
    st.floats(0.001, 0.999),
    st.floats(0.001, 0.999),
)
def test_from_tau_and_conditional_ppf_invert_their_functions(name, tau, q, u):
    copula = getattr(tm, f"{name}Copula").from_tau(tau)
    assert copula.kendall_tau() == pytest.approx(tau, abs=1e-9)
    assert copula.conditional_cdf(copula.conditional_ppf(q, u), u) == pytest.approx(q, rel=1e-7)
