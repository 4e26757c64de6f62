"""The errors of a copula's estimates, which allow for the ranks."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tailmodels.core._types import Floats, Value
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.numerics._information import scores

JACKKNIFE_GROUPS = 100


def rank_covariance(
    plain: LikelihoodSurface,
    by_row: Callable[[Floats], Callable[..., Floats]],
    u: Floats,
    censored: bool,
) -> Floats:
    """The covariance of the estimates, from their surface if the uniforms were known.

    ``by_row`` gives the terms of a sample's log-likelihood, as a function of the estimates.
    """
    axes = plain.inner().problem.axes
    if not axes:
        return plain.covariance

    def scores_of(sample: Floats) -> Floats:
        return scores(by_row(sample), plain.estimates, axes)

    inner = np.ix_(*[[name in axes for name in plain.problem.axes]] * 2)
    result, inverse = plain.covariance.copy(), plain.covariance[inner]
    if censored:
        # The jackknife, with one step of Newton's method in place of each fit.
        slopes = [scores_of(rest).mean(axis=0) for rest in remainders(u)]
        result[inner] = inverse @ jackknife_covariance(slopes) @ inverse * len(u) ** 2
    else:
        result[inner] = inverse + inverse @ rank_spread(scores_of, u) @ inverse
    return result


def rank_spread(scores_of: Callable[[Floats], Floats], u: Floats) -> Floats:
    """What ranks add to the covariance of the summed scores (Genest, Ghoudi and Rivest 1995)."""
    correction = sum(_rank_term(scores_of, u, j) for j in range(u.shape[1]))
    return len(u) * np.atleast_2d(np.cov(correction, rowvar=False))


def _rank_term(scores_of: Callable[[Floats], Floats], u: Floats, column: int) -> Floats:
    """For each point, the mean over points above it of the score's slope in one variable."""
    step = np.zeros_like(u)
    step[:, column] = 0.02 * np.minimum(u[:, column], 1 - u[:, column])
    slopes = (scores_of(u + step) - scores_of(u - step)) / (2 * step[:, [column]])
    order = np.argsort(u[:, column])
    totals = np.cumsum(slopes[order][::-1], axis=0)[::-1]
    return totals[np.searchsorted(u[order, column], u[:, column])] / len(u)


def remainders(u: Floats) -> Iterator[Floats]:
    """The sample without each group of its rows in turn."""
    groups = min(len(u), JACKKNIFE_GROUPS)
    labels = np.random.default_rng(0).permutation(len(u)) % groups
    return (u[labels != group] for group in range(groups))


def jackknife_covariance(estimates: list[Any]) -> Floats:
    """From a vector of estimates for each of the ``remainders``."""
    return (len(estimates) - 1) * np.atleast_2d(np.cov(estimates, rowvar=False, ddof=0))


def jackknife_errors(estimates: list[Any]) -> Value:
    """Likewise the standard errors alone, in the shape of an estimate."""
    return (np.sqrt(len(estimates) - 1) * np.std(estimates, axis=0))[()]
