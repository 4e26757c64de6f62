"""check_copula passes formulas that are right as printed, and names the faults of others."""

import attrs
import numpy as np
import pytest

import tailmodels as tm
from tailmodels.testing import check_copula
from tests.copulas import printed as p
from tests.copulas.test_printed import SOUND, FloatsOnlyJoe

NEW = [
    tm.BB1Copula(0.7, 1.6, dim=3),
    tm.BB7Copula(2, 1, dim=3),
    tm.PlackettCopula(0.2),
    tm.ExtremalStudentCopula(0.7, 2),
    tm.KhoudrajiCopula(tm.ClaytonCopula(4), 0.9, 0.4),
]
ODD = [p.Nelsen2(3), p.Clayton(0), p.Plackett(1), p.MarshallOlkin(0.4, 0.7), p.Bilogistic(0.3, 0.6)]


@pytest.mark.parametrize(
    "copula",
    [
        p.Joe(3),
        *(pytest.param(copula, marks=pytest.mark.slow) for copula in NEW + ODD + SOUND),
    ],
    ids=repr,
)
def test_sound_families_pass(copula):
    assert check_copula(copula) is None


@attrs.define
class DensityWrongElsewhere(p.Clayton):
    def _logpdf(self, u, theta):
        return super()._logpdf(u, theta=theta) + (theta > 5) * 10.0


@attrs.define
class SearchTooNarrow(p.Clayton):
    theta: float | None = tm.parameter(0, np.inf, search=(0.1, 1))


def mixed(m, t, a):
    return 1 - a * t * (1 - t)


@pytest.mark.parametrize(
    ("copula", "message"),
    [
        (FloatsOnlyJoe(8), "log1p"),
        (DensityWrongElsewhere(2), "recovers the truth.*too high"),
        (SearchTooNarrow(3), "recovers the truth.*search"),
        (p.family("WideF", tm.Copula, p.Morgenstern.formula, theta=(-1, 3))(0.5), "theta = 3"),
        (p.family("WideA", tm.ExtremeValueCopula, mixed, theta=(0, 2))(0.5), "theta = 2.*narrow"),
        (p.generator("WideG", lambda m, t, a: (-m.log(t)) ** a, (0.5, 9))(2), "theta = 0.5"),
        (p.generator("Negative", lambda m, t, a: m.log(t) ** a)(1.5), "NaN"),
        (p.generator("Shifted", lambda m, t, a: t**-a)(1.5), "0 at 1"),
    ],
    ids=lambda item: type(item).__name__,
)
def test_a_fault_is_named_with_its_cure(copula, message):
    with pytest.raises(AssertionError, match=message):
        check_copula(copula)
