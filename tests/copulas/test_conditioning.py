"""Rosenblatt's transform, and draws given some of the variables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailmodels as tm
from tailmodels.copulas import _interface
from tests import families

MATRIX = np.array([[1, 0.7, -0.2], [0.7, 1, 0.3], [-0.2, 0.3, 1]])
SKEWED = tm.AsymmetricLogisticCopula(4, 0.9, 0.3)
COPULAS = [
    tm.IndependenceCopula(dim=3),
    tm.GaussianCopula(MATRIX),
    tm.StudentCopula(MATRIX, 3),
    tm.GumbelCopula(2.5, dim=4),
    tm.ClaytonCopula(2, dim=3),
    tm.FrankCopula(-6),
    tm.JoeCopula(2, dim=3),
    SKEWED,
    tm.RotatedCopula(SKEWED, 90),
    families.PlainGumbel(2.0, dim=3),
    families.ClaytonByCdf(2.0),
]


@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: type(copula).__name__)
def test_the_transform_gives_independent_uniforms_and_its_inverse_undoes_it(copula):
    u = copula.sample(1500, 0)
    w = copula.rosenblatt(u)
    assert min(stats.kstest(column, "uniform").pvalue for column in w.T) > 1e-3
    for scores in (w, abs(w - 0.5)):
        assert np.corrcoef(scores.T) == pytest.approx(np.eye(u.shape[1]), abs=0.09)
    assert copula.inverse_rosenblatt(w[:200]) == pytest.approx(u[:200], abs=1e-7)


def test_clayton_s_transform_has_its_closed_form():
    u = np.array([0.2, 0.7, 0.4])
    sums = np.cumsum(u**-2.0 - 1) + 1
    expected = [0.2, (sums[1] / sums[0]) ** -1.5, (sums[2] / sums[1]) ** -2.5]
    assert tm.ClaytonCopula(2, dim=3).rosenblatt(u) == pytest.approx(expected, rel=1e-12)


def test_labels_and_edges_are_kept_and_bad_points_refused():
    copula = tm.GumbelCopula(2)
    frame = pd.DataFrame({"peak": [0.0, 0.3], "volume": [0.5, 1.0]}, index=[7, 9])
    for result in (copula.rosenblatt(frame), copula.inverse_rosenblatt(frame)):
        assert (list(result), list(result.index)) == (["peak", "volume"], [7, 9])
        assert (result.iloc[0, 0], result.iloc[1, 1]) == (0, 1)
    assert copula.rosenblatt(np.empty((0, 2))).shape == (0, 2)
    with pytest.raises(tm.DataError, match="shape"):
        copula.rosenblatt([0.1, 0.2, 0.3])
    with pytest.raises(tm.DataError, match="`w`"):
        copula.inverse_rosenblatt([0.1, 1.2])


@pytest.mark.parametrize("copula", [SKEWED, *(tm.RotatedCopula(SKEWED, a) for a in (90, 180, 270))])
def test_draws_given_the_second_variable_follow_the_slope_of_the_cdf(copula):
    draws = _interface.sample_given(copula, {1: 0.9}, 3000, np.random.default_rng(0))
    for u in (0.2, 0.5, 0.8, 0.95):
        slope = (copula.cdf([u, 0.9001]) - copula.cdf([u, 0.8999])) / 0.0002
        assert np.mean(draws[:, 0] <= u) == pytest.approx(slope, abs=0.03)
    assert np.all(draws[:, 1] == 0.9)


def test_normal_draws_given_a_subset_have_the_regression_s_mean_and_variance():
    given = {2: 0.9, 0: 0.2}
    draws = _interface.sample_given(
        tm.GaussianCopula(MATRIX), given, 20_000, np.random.default_rng(0)
    )
    weights = np.linalg.solve(MATRIX[np.ix_([2, 0], [2, 0])], MATRIX[1, [2, 0]])
    scores = stats.norm.ppf(draws[:, 1])
    assert scores.mean() == pytest.approx(weights @ stats.norm.ppf([0.9, 0.2]), abs=0.015)
    assert scores.var() == pytest.approx(1 - weights @ MATRIX[1, [2, 0]], rel=0.04)


def test_a_copy_at_estimates_leaves_the_prepared_copula_alone():
    blank = _interface.prepared(tm.RotatedCopula("clayton"), SKEWED.sample(50, 0))
    known = _interface.at_estimates(blank, {"theta": 1.0}, ["theta"])
    assert (known.upper_tail_dependence(), _interface.on_edge(known)) == (0.5, ("theta",))
    assert blank.params == {"theta": None}
