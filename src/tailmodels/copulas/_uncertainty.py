"""Standard errors of a copula's parameters."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.copulas._censored import log_terms
from tailmodels.copulas._fitting import MOMENTS, likelihood, refit
from tailmodels.copulas._formula import log_density
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats, Value
from tailmodels.inference._peak import Peak
from tailmodels.inference._sandwich import with_covariance
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._information import scores

if TYPE_CHECKING:
    from tailmodels.copulas._base import Copula

_JACKKNIFE_GROUPS = 100


def standard_errors(copula: Copula, names: list[str]) -> dict[str, Any]:
    """Standard errors that allow for the ranks."""
    if copula.method in MOMENTS or any(np.ndim(copula.params[name]) for name in names):
        fits = _jackknife(copula, copula._u)
        return {name: _spread([fit[name] for fit in fits]) for name in names}
    return peak(copula).errors()


def peak(copula: Copula) -> Peak:
    """The likelihood at its maximum, widened by the error of the ranks."""
    u, values = copula._u, copula._values()
    plain = Peak(likelihood(copula, u, copula.fixed_params), values, copula._on_edge)
    axes = plain.inner().problem.axes
    if copula.method == "ml" or not axes:
        return plain
    inner = np.ix_(*[[name in axes for name in plain.problem.axes]] * 2)
    covariance, inverse = plain.covariance.copy(), plain.covariance[inner]
    if copula.method == "censored":
        # The jackknife, with one step of Newton's method in place of each fit.
        slopes = [scores(log_terms(copula, v), values, axes).mean(axis=0) for v in _remainders(u)]
        covariance[inner] = inverse @ _scatter(slopes) @ inverse * len(u) ** 2
    else:
        # Genest, Ghoudi and Rivest (1995): each rank adds its own term to the score.
        correction = sum(_rank_term(copula, u, j, values, axes) for j in range(u.shape[1]))
        spread = len(u) * np.atleast_2d(np.cov(correction, rowvar=False))
        covariance[inner] = inverse + inverse @ spread @ inverse
    return with_covariance(plain, covariance)


def _rank_term(
    copula: Copula, u: Floats, column: int, values: dict[str, Value], axes: dict[str, Axis]
) -> Floats:
    """For each point, the mean over points above it of the score's slope in one variable."""
    step = np.zeros_like(u)
    step[:, column] = 0.02 * np.minimum(u[:, column], 1 - u[:, column])
    above, below = (scores(log_density(copula, u + s), values, axes) for s in (step, -step))
    slopes = (above - below) / (2 * step[:, [column]])
    order = np.argsort(u[:, column])
    totals = np.cumsum(slopes[order][::-1], axis=0)[::-1]
    return totals[np.searchsorted(u[order, column], u[:, column])] / len(u)


def _jackknife(copula: Copula, u: Floats) -> list[dict[str, Any]]:
    """Leave out each group of rows in turn, rank again and refit."""
    return [
        refit(copula, rest if copula.method == "ml" else ranks(rest) / (len(rest) + 1)).params
        for rest in _remainders(u)
    ]


def _remainders(u: Floats) -> Iterator[Floats]:
    groups = min(len(u), _JACKKNIFE_GROUPS)
    labels = np.random.default_rng(0).permutation(len(u)) % groups
    return (u[labels != group] for group in range(groups))


def _spread(estimates: list[Any]) -> Any:
    return (np.sqrt(len(estimates) - 1) * np.std(estimates, axis=0))[()]


def _scatter(estimates: list[Floats]) -> Floats:
    return (len(estimates) - 1) * np.atleast_2d(np.cov(estimates, rowvar=False, ddof=0))
