"""Quick probabilities of an elliptical copula's upper tail, in more than two dimensions.

A general integrator works to an absolute error, which takes seconds in thirty dimensions. These
start from a variable that is extreme, so that their relative error is small. They take the
variables' own chances of being exceeded, of shape (..., d), and use ``n`` fixed points.
"""

import functools

import numpy as np
from scipy import stats

from tailmodels.copulas._correlation import as_matrix
from tailmodels.copulas._elliptical import EllipticalCopula
from tailmodels.core._types import Floats
from tailmodels.numerics._logspace import inside


def all_beyond(copula: EllipticalCopula, chances: Floats, n: int) -> Floats:
    """The chance that all variables pass their levels, by Genz's (1992) method, rarest first."""
    shape, dim = copula._values(), chances.shape[-1]
    matrix, w = as_matrix(shape.pop("rho"), dim), _points(n, dim)

    def chance(own: Floats) -> float:
        order = np.argsort(own, kind="stable")
        factor = np.linalg.cholesky(matrix[np.ix_(order, order)])
        spherical, total = np.zeros((n, dim)), np.ones(n)
        for k, level in enumerate(copula._scores(inside(own[order]), **shape)):
            before = spherical[:, :k]
            scale, given = copula._given_distance((before**2).sum(axis=1), k, **shape)
            room = (level - before @ factor[k, :k]) / (factor[k, k] * scale)
            total = total * (share := copula._levels(room, **given))
            spherical[:, k] = scale * copula._scores(np.maximum(w[:, k] * share, 1e-100), **given)
        return float(total.mean())

    return np.apply_along_axis(chance, -1, chances)


def any_beyond(copula: EllipticalCopula, chances: Floats, n: int) -> Floats:
    """The chance that any does. An event with k such variables counts 1 / k for each of them."""
    shape, dim = copula._values(), chances.shape[-1]
    matrix, w = as_matrix(shape.pop("rho"), dim), _points(n, dim + 1)
    spherical = np.zeros((n, dim))
    for k in range(dim):  # as they are given a first variable of 0
        scale, given = copula._given_distance((spherical**2).sum(axis=1), k + 1, **shape)
        spherical[:, k] = scale * copula._scores(w[:, k + 1], **given)
    noise = spherical @ np.linalg.cholesky(matrix).T
    noise = noise / copula._given_distance(np.zeros(1), 1, **shape)[0]

    def chance(own: Floats) -> float:
        levels, total = copula._scores(inside(own), **shape), 0.0
        for j, slopes in enumerate(matrix):
            lead = copula._scores(inside(w[:, :1] * own[j]), **shape)
            scale = copula._given_distance(lead**2, 1, **shape)[0]
            scores = lead * slopes + scale * (noise - noise[:, [j]] * slopes)
            total += own[j] * np.mean(1 / np.maximum((scores <= levels).sum(axis=1), 1))
        return total

    return np.apply_along_axis(chance, -1, chances)


@functools.lru_cache(maxsize=8)
def _points(n: int, dim: int) -> Floats:
    return inside(stats.qmc.Sobol(dim, seed=0).random(n))
