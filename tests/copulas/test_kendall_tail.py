"""The far tail of Kendall's function, for Gaussian and Student copulas of several variables."""

import numpy as np
import pytest
from scipy import stats

import tailmodels as tm

LEVELS = np.array([0.9, 0.99, 0.999])


@pytest.mark.parametrize(
    ("copula", "expected"),
    [
        # Under independence, -log C(U) has a gamma law.
        (tm.GaussianCopula(0.0, dim=3), stats.gamma.cdf(-np.log(LEVELS[:2]), 3)),
        # Equal correlations give C by quadrature over one factor, here at 60,000 or more draws.
        (tm.GaussianCopula(0.5, dim=3), [8.1e-3, 1.77e-4, 4.5e-6]),
        (tm.GaussianCopula(0.7, dim=20), [1.17e-3, 1.53e-5, 2.7e-7]),
        (tm.StudentCopula(0.5, 4, dim=3), [1.36e-2, 9.7e-4, 8.5e-5]),
    ],
)
def test_the_chance_of_a_higher_level(copula, expected):
    assert 1 - copula.kendall_cdf(LEVELS[: len(expected)]) == pytest.approx(expected, rel=0.1)


def test_the_body_and_the_ends():
    copula, levels = tm.GaussianCopula(0.0, dim=4), np.array([0.01, 0.1, 0.5])
    assert copula.kendall_cdf(levels) == pytest.approx(stats.gamma.sf(-np.log(levels), 4), abs=0.01)
    assert copula.kendall_cdf([0, 1]) == pytest.approx([0, 1], abs=1e-12)
