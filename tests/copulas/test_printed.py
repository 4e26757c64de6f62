"""A formula typed as printed gives the right number or a clear error."""

import itertools

import attrs
import mpmath
import numpy as np
import pytest
from scipy import stats

import tailmodels as tm
from tests.copulas import printed as p

POINTS = [(0.3, 0.6), (0.5, 0.5), (0.98, 0.99), (0.9999, 0.9998), (0.2, 0.995), (0.07, 0.09)]
SOUND = [
    *(p.Clayton(2), p.Nelsen3(0.6), p.Frank(25), p.Joe(6), p.Nelsen9(0.6), p.Nelsen10(0.7)),
    *(p.Nelsen12(2), p.Nelsen13(4), p.Nelsen14(2), p.Nelsen15(4), p.Nelsen16(1), p.Nelsen17(6)),
    *(p.Nelsen19(1), p.Nelsen20(0.8), p.Nelsen21(4), p.BB1(0.7, 1.6), p.BB6(2, 1.5), p.BB7(3, 1)),
    *(p.Plackett(8), p.JoeByCdf(6), p.FrankByCdf(12), p.Morgenstern(0.7)),
    *(p.Tawn(3, 0.6), p.Galambos(4)),
]


def exact_logpdf(copula, u, v):
    """By mpmath's differentiation and root finder, at 80 digits."""
    with mpmath.workdps(80):
        values = [mpmath.mpf(value) for value in copula.params.values()]
        start, u, v = copula.cdf([u, v]), mpmath.mpf(u), mpmath.mpf(v)

        def formula(*x):
            return copula.formula(mpmath, *x, *values)

        def extreme_value(u, v):
            return (u * v) ** formula(mpmath.log(v) / mpmath.log(u * v))

        if not isinstance(copula, tm.ArchimedeanCopula):
            cdf = extreme_value if isinstance(copula, tm.ExtremeValueCopula) else formula
            return float(mpmath.log(mpmath.diff(cdf, (u, v), (1, 1))))
        total = formula(u) + formula(v)
        if start == 0 and total >= formula(mpmath.mpf(0)):
            return -np.inf
        t = mpmath.findroot(lambda t: formula(t) / total - 1, (start, start * (1 - 1e-10)))
        slopes = mpmath.diff(formula, u) * mpmath.diff(formula, v)
        return float(
            mpmath.log(-mpmath.diff(formula, t, 2) * slopes / mpmath.diff(formula, t) ** 3)
        )


@pytest.mark.parametrize("copula", SOUND, ids=repr)
def test_the_density_is_that_of_high_precision(copula):
    expected = [exact_logpdf(copula, *point) for point in POINTS]
    assert copula.logpdf(POINTS) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    "copula",
    [
        pytest.param(c, marks=[pytest.mark.slow] * isinstance(c, p.Joe | p.Frank | p.Nelsen21))
        for c in SOUND
    ],
    ids=repr,
)
def test_a_fit_finds_the_truth(copula):
    data = copula.sample(200, 0)
    fit = type(copula)(method="ml").fit(data)
    gain = fit.loglik_ - copula.logpdf(data).sum()
    assert 0 <= gain < stats.chi2.ppf(0.999, len(copula.params)) / 2


def test_joe_s_density_survives_the_cancellation_in_its_generator():
    assert p.Joe(10).logpdf([0.98, 0.99]) == pytest.approx(-0.13, abs=0.005)
    u = np.array(list(itertools.product([1e-100, 1e-9, 0.5, 1 - 1e-6], repeat=2)))
    for name in ("cdf", "logpdf"):
        expected = getattr(tm.JoeCopula(10), name)(u)
        for family in (p.Joe, p.JoeByCdf):
            assert getattr(family(10), name)(u) == pytest.approx(expected, rel=1e-6, abs=0)


def test_many_points_that_need_more_digits_are_as_exact_as_one():
    u = 1 - 10 ** np.random.default_rng(0).uniform(-3, -1, (300, 2))
    assert p.Joe(10).logpdf(u) == pytest.approx(tm.JoeCopula(10).logpdf(u), abs=2e-6)


@pytest.mark.parametrize(
    ("family", "truth"),
    [(p.Joe, tm.JoeCopula(3)), (p.Joe, tm.JoeCopula(9)), (p.BB7, tm.BB7Copula(3, 1))],
)
def test_a_fit_gives_the_built_in_estimate(family, truth):
    data = truth.sample(75, 0)
    assert family().fit(data).params == pytest.approx(type(truth)().fit(data).params, rel=1e-3)


@pytest.mark.parametrize("copula", [p.Plackett(1), p.Clayton(0), p.Frank(0), p.FrankByCdf(0)])
def test_zero_over_zero_gives_the_limit(copula):
    assert copula.kendall_tau() == pytest.approx(0, abs=1e-6)
    assert (copula.cdf([0.3, 0.9]), copula.pdf([0.3, 0.9])) == pytest.approx((0.27, 1), abs=1e-6)
    assert stats.kendalltau(*copula.sample(300, 0).T).pvalue > 0.01


@pytest.mark.parametrize(
    "copula",
    [
        *(p.MarshallOlkin(0.4, 0.7), p.MarshallOlkinByPickands(0.4, 0.7)),
        *(p.Nelsen2(3), p.Nelsen7(0.5), p.Nelsen8(3), p.Nelsen18(3)),
    ],
    ids=repr,
)
def test_a_likelihood_refuses_a_singular_family(copula):
    data = tm.GumbelCopula(2).sample(50, 0)
    for family in (type(copula)(), tm.RotatedCopula(type(copula)())):
        with pytest.raises(tm.NotApplicableError, match=r"singular.*itau"):
            family.fit(data)


def test_a_singular_family_is_sampled_and_fitted_by_its_tau_and_has_no_aic():
    data = p.Nelsen2(3).sample(1500, 0)
    on_curve = abs(((1 - data) ** 3).sum(axis=1) - 1) < 1e-9
    assert on_curve.mean() == pytest.approx(1 / 3, abs=0.04)
    fit = p.Nelsen2(method="itau").fit(data)
    assert fit.theta_ == pytest.approx(2 / (1 - stats.kendalltau(*data.T).statistic))
    assert np.isnan(fit.aic_)
    assert [text.kind for text in fit.caveats_] == ["formula"]


def test_a_root_found_by_bisection_is_differentiated_too():
    assert p.Bilogistic(0.3, 0.6).pdf([0.5, 0.5]) == pytest.approx(1.486, abs=5e-4)
    u = POINTS[:3]
    assert p.Bilogistic(0.4, 0.4).pdf(u) == pytest.approx(tm.GumbelCopula(2.5).pdf(u), rel=1e-6)


@pytest.mark.parametrize("method", ["mpl", "censored"])
def test_a_fit_uses_an_extreme_value_copula_s_own_density(method):
    @attrs.define
    class Own(p.Galambos):
        def _logpdf(self, u, theta):
            return tm.GalambosCopula(2 * theta + 0.01).logpdf(u)

    data = tm.GalambosCopula(2).sample(100, 0)
    expected = tm.GalambosCopula().fit(data).theta_
    assert 2 * Own(method=method).fit(data).theta_ + 0.01 == pytest.approx(expected, rel=1e-4)


@attrs.define
class FloatsOnlyJoe(tm.ArchimedeanCopula):
    theta: float | None = tm.parameter(1, 100)

    def _generator(self, t, theta):
        return -np.log(1 - (1 - np.asarray(t, dtype=float)) ** theta)


def test_where_more_digits_cannot_help_a_fit_steers_away_or_names_the_cure():
    data = tm.JoeCopula(3).sample(75, 0)
    expected = tm.JoeCopula().fit(data).theta_
    assert FloatsOnlyJoe().fit(data).theta_ == pytest.approx(expected, rel=2e-3)
    with pytest.raises(ValueError, match="log1p"):
        FloatsOnlyJoe(10).logpdf([0.98, 0.99])
    with pytest.raises(ValueError, match="log1p"):
        FloatsOnlyJoe().fit(tm.JoeCopula(15).sample(40, 0))


@pytest.mark.parametrize("base", p.HOOKS)
def test_nan_never_becomes_a_number(base):
    copula = p.family("Broken", base, lambda m, x, *rest: m.sqrt(x - 2), theta=(0, 1))(0.5)
    calls = [
        *(lambda f=f: f([0.3, 0.6]) for f in (copula.cdf, copula.survival, copula.pdf)),
        *(lambda f=f: f(0.3, 0.6) for f in (copula.conditional_cdf, copula.conditional_ppf)),
        *(copula.kendall_tau, copula.spearman_rho, copula.upper_tail_dependence),
        *(lambda f=f: f(0.5) for f in (copula.chi, copula.chi_bar, copula.kendall_cdf)),
        lambda: copula.sample(3, 0),
        lambda: copula.rosenblatt([0.3, 0.6]),
        lambda: type(copula)().fit(POINTS * 2),
        lambda: type(copula).from_tau(0.3),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="NaN"):
            call()


def test_a_formula_outside_its_domain_is_named_as_no_copula():
    wide = p.family("Wide", tm.Copula, p.Morgenstern.formula, theta=(-5, 5))
    with pytest.raises(ValueError, match="not that of a copula"):
        wide(4).pdf([0.05, 0.95])


def test_the_survival_function_of_a_printed_cdf_keeps_its_digits():
    s = 2.0**-30
    assert p.Morgenstern(0.5).survival([1 - s] * 2) == pytest.approx(1.5 * s * s, rel=1e-6, abs=0)


def test_a_printed_cdf_works_in_three_dimensions():
    @attrs.define
    class Nested(tm.Copula):
        traits = tm.Traits(max_dim=3)

        def _cdf(self, u):
            return u[..., 1] / (1 / u[..., 0] + 1 / u[..., 2] - 1)

    copula, pair, u = Nested(dim=3), tm.ClaytonCopula(1), np.array([0.2, 0.7, 0.4])
    assert copula.pdf(u) == pytest.approx(pair.pdf([0.2, 0.4]))
    assert copula.survival(u) == pytest.approx(0.3 * pair.survival([0.2, 0.4]))
    assert copula.rosenblatt(u) == pytest.approx([0.2, 0.7, pair.conditional_cdf(0.4, 0.2)])
    taus = [stats.kendalltau(*copula.sample(1000, 0).T[[0, j]]).statistic for j in (1, 2)]
    assert taus == pytest.approx([0, 1 / 3], abs=0.06)


@pytest.mark.parametrize("name", ["n", "q", "tau", "order", "x"])
@pytest.mark.parametrize("method", ["mpl", "itau"])
def test_a_parameter_may_have_the_name_of_an_argument(name, method):
    family = p.family("Named", tm.ArchimedeanCopula, p.Clayton.formula, **{name: (0, np.inf)})
    data = tm.ClaytonCopula(2).sample(60, 0)
    fit, exact = family(method=method).fit(data), tm.ClaytonCopula(method=method).fit(data)
    assert fit.params[name] == pytest.approx(exact.theta_, rel=1e-4)
    assert fit.conditional_ppf(0.3, 0.6) == pytest.approx(exact.conditional_ppf(0.3, 0.6), rel=1e-4)


def test_absurd_dimensions_are_refused_with_their_limit():
    data = np.random.default_rng(0).random((12, 50_000))
    with pytest.raises(tm.DataError, match="2,000"):
        tm.GaussianCopula().fit(data)
    with pytest.raises(tm.DataError, match="10,000"):
        tm.GumbelCopula(2, dim=50_000)
    with pytest.raises(tm.DataError, match="limit is 20"):
        tm.GumbelCopula(2, dim=40).survival([0.5] * 40)
