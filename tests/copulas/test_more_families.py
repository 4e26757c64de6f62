"""BB1, BB7, Plackett, extremal Student and Khoudraji against their definitions in mpmath."""

import itertools

import mpmath
import numpy as np
import pytest
from mpmath import mpf
from scipy import stats

import tailmodels as tm
from tailmodels.copulas._names import as_copula
from tests.copulas import printed


def bb1(u, v, theta, delta):
    return (1 + ((u**-theta - 1) ** delta + (v**-theta - 1) ** delta) ** (1 / delta)) ** (
        -1 / theta
    )


def bb7(u, v, theta, delta):
    total = (1 - (1 - u) ** theta) ** -delta + (1 - (1 - v) ** theta) ** -delta - 1
    return 1 - (1 - total ** (-1 / delta)) ** (1 / theta)


def plackett(u, v, theta):
    return printed.plackett(mpmath, u, v, theta)


def extremal_student(u, v, rho, df):
    def weight(ratio):
        z = mpmath.sqrt((df + 1) / (1 - rho**2)) * (ratio ** (1 / df) - rho)
        tail = mpmath.betainc((df + 1) / 2, 0.5, 0, (df + 1) / (df + 1 + z * z), True) / 2
        return 1 - tail if z > 0 else tail

    x, y = -mpmath.log(u), -mpmath.log(v)
    return mpmath.exp(-x * weight(x / y) - y * weight(y / x))


def khoudraji_clayton(u, v, theta, psi1, psi2):
    return u ** (1 - psi1) * v ** (1 - psi2) * bb1(u**psi1, v**psi2, theta, mpf(1))


CASES = [
    (tm.BB1Copula(0.7, 1.6), bb1),
    (tm.BB1Copula(6, 3), bb1),
    (tm.BB7Copula(1.01, 0.2), bb7),
    (tm.BB7Copula(6, 4), bb7),
    (tm.PlackettCopula(0.01), plackett),
    (tm.PlackettCopula(1 + 1e-9), plackett),
    (tm.PlackettCopula(500), plackett),
    (tm.ExtremalStudentCopula(0.8, 3), extremal_student),
    (tm.KhoudrajiCopula(tm.ClaytonCopula(4), 0.9, 0.4), khoudraji_clayton),
]


@pytest.mark.parametrize(("copula", "cdf"), CASES, ids=[repr(case[0]) for case in CASES])
def test_values_match_high_precision_arithmetic(copula, cdf):
    with mpmath.workdps(40 if cdf is extremal_student else 600):
        params, h = [mpf(value) for value in copula.params.values()], mpmath.eps ** (mpf(1) / 3)
        # Khoudraji's u^psi is rounded, which costs a digit for each factor of 10 nearer to 1.
        top = 1 - (1e-7 if cdf is khoudraji_clayton else 1e-9)
        for point in itertools.product([1e-9, 0.3, top], repeat=2):
            u, v = map(mpf, point)
            du, dv = h * min(u, 1 - u), h * min(v, 1 - v)
            with mpmath.extradps(30):
                (c, above), (beside, far) = (
                    [cdf(a, b, *params) for b in (v, v + dv)] for a in (u, u + du)
                )
            density = (far - above - (beside - c)) / du / dv
            expected = [c, 1 - u - v + c, (beside - c) / du, density]
            found = [
                copula.cdf(point),
                copula.survival(point),
                copula.conditional_cdf(*point[::-1]),
            ]
            found.append(copula.pdf(point))
            assert found == pytest.approx([float(x) for x in expected], rel=1e-8, abs=0), point


@pytest.mark.parametrize(
    ("copula", "twin"),
    [
        (tm.BB1Copula(2, 1, dim=4), tm.ClaytonCopula(2, dim=4)),
        (tm.BB1Copula(1e-9, 2, dim=4), tm.GumbelCopula(2, dim=4)),
        (tm.BB1Copula(0.7, 1.6, dim=4), printed.BB1(0.7, 1.6, dim=4)),
        (tm.BB7Copula(1, 2, dim=4), tm.ClaytonCopula(2, dim=4)),
        (tm.BB7Copula(2, 1e-9, dim=4), tm.JoeCopula(2, dim=4)),
        (tm.BB7Copula(2, 1.5, dim=4), printed.BB7(2, 1.5, dim=4)),
        (tm.PlackettCopula(1), tm.IndependenceCopula()),
        (
            tm.KhoudrajiCopula(tm.GumbelCopula(4), 0.9, 0.3),
            tm.AsymmetricLogisticCopula(4, 0.9, 0.3),
        ),
        (tm.KhoudrajiCopula(tm.FrankCopula(-4), 1, 1), tm.FrankCopula(-4)),
        (tm.KhoudrajiCopula(tm.ClaytonCopula(4), 0, 0.5), tm.IndependenceCopula()),
    ],
    ids=repr,
)
def test_limiting_cases(copula, twin):
    u = np.random.default_rng(0).uniform(0.01, 0.99, (20, twin.n_variables))
    for name in ("cdf", "survival", "pdf", "rosenblatt"):
        assert getattr(copula, name)(u) == pytest.approx(getattr(twin, name)(u), rel=1e-6), name
    for name in ("kendall_tau", "spearman_rho", "upper_tail_dependence", "lower_tail_dependence"):
        assert getattr(copula, name)() == pytest.approx(getattr(twin, name)(), abs=1e-6), name


def test_the_extremal_student_copula_has_the_tail_of_student_s():
    expected = tm.StudentCopula(0.6, 3).survival([1 - 1e-12, 1 - 3e-12]) / 1e-12
    assert tm.ExtremalStudentCopula(0.6, 3).tail_copula(1, 3) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("bb1", tm.BB1Copula(0.7, 1.6)),
        ("BB7", tm.BB7Copula(2, 1)),
        ("plackett", tm.PlackettCopula(0.2)),
        ("extremal_student", tm.ExtremalStudentCopula(0.7, 1.5)),
        ("khoudraji", tm.KhoudrajiCopula(tm.GumbelCopula(4), 0.9, 0.5)),
    ],
)
def test_a_family_by_name_recovers_its_parameters(name, truth):
    data = truth.sample(500, 0)
    fit = as_copula(name).fit(data)
    for key, value in truth.params.items():
        assert fit.params[key] == pytest.approx(value, abs=3 * fit.stderr_[key])
    assert truth.kendall_tau() == pytest.approx(stats.kendalltau(*data.T).statistic, abs=0.07)
    assert fit.aic_ == pytest.approx(2 * len(truth.params) - 2 * fit.loglik_)


def test_khoudraji_refuses_a_copula_that_has_its_weights():
    with pytest.raises(ValueError, match="psi"):
        tm.KhoudrajiCopula("alog")
