"""The censored likelihood of pairs, against differences of the copula's cdf."""

import numpy as np
import pytest

import tailmodels as tm
from tailmodels.copulas._threshold_likelihood import CensoredPairs
from tests.families import ClaytonByCdf, PlainGalambos, PlainGumbel

PAIRS = CensoredPairs.of(np.array([0, 1, -1, -1, -1]), np.array([0, -1, 1, -1, -1]), (0.1, 0.2))
SURVIVAL = np.array([0.3, 0.6]), np.array([0.2, 0.5])
COPULAS = [
    tm.GumbelCopula(2.0),
    tm.AsymmetricLogisticCopula(2.0, 0.4, 0.9),
    tm.GaussianCopula(0.6),
    tm.StudentCopula(0.5, 4.0),
    tm.FrankCopula(4.0),
    tm.JoeCopula(2.0),
    tm.ClaytonCopula(1.5),
    tm.RotatedCopula(tm.ClaytonCopula(1.0), 90),
    tm.RotatedCopula(tm.AsymmetricLogisticCopula(2.0, 0.4, 0.9), 180),
    PlainGalambos(1.0),
    PlainGumbel(2.0),
    ClaytonByCdf(2.0),
]


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
def test_each_pair_adds_the_derivative_of_the_cdf_in_its_exceedances(copula):
    def cdf(u, v):
        return copula.cdf([u, v])

    h = 1e-4
    density = sum(a * b * cdf(0.97 + a * h, 0.96 + b * h) for a in (1, -1) for b in (1, -1))
    factors = [
        density / (2 * h) ** 2,
        (cdf(0.94 + h, 0.8) - cdf(0.94 - h, 0.8)) / (2 * h) / 0.8,
        (cdf(0.9, 0.9 + h) - cdf(0.9, 0.9 - h)) / (2 * h) / 0.9,
        (cdf(0.9, 0.8) / 0.72) ** 2,
    ]
    with np.errstate(all="ignore"):
        found = PAIRS.likelihood(copula, *SURVIVAL)(**copula.fixed_params)
    assert found == pytest.approx(np.log(factors).sum(), abs=1e-4)


@pytest.mark.parametrize("copula", [c for c in COPULAS if c.traits.broadcasts], ids=repr)
@pytest.mark.parametrize("powers", [np.ones((1, 1)), np.array([[1.0], [2.0], [3.0]])])
def test_a_stack_of_parameters_gives_what_each_gives_alone(copula, powers):
    stack = {name: v * np.array([[1.0], [0.9], [0.8]]) for name, v in copula.fixed_params.items()}
    with np.errstate(all="ignore"):
        together = PAIRS.likelihood(copula, np.squeeze(SURVIVAL[0] ** powers), SURVIVAL[1])(**stack)
        alone = [
            PAIRS.likelihood(copula, SURVIVAL[0] ** power, SURVIVAL[1])(
                **{name: v[i, 0] for name, v in stack.items()}
            )
            for i, power in enumerate(np.resize(powers, 3))
        ]
    assert together == pytest.approx(alone)


def test_an_extreme_value_family_keeps_its_digits_far_in_the_tail():
    # At x = y = p, Gumbel's density tends to (theta - 1) 2^(1 / theta - 2) / p.
    pairs, survival = CensoredPairs.of(np.zeros(1, int), np.zeros(1, int), (0.1, 0.1)), [1e-39]
    found = pairs.likelihood(tm.GumbelCopula(), np.array(survival), np.array(survival))(theta=2.0)
    assert found == pytest.approx(np.log(2**-1.5 / 1e-40))
