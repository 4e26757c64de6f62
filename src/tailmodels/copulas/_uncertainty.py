"""Standard errors of a copula's parameters."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import distance

from tailmodels.copulas._censored import log_terms
from tailmodels.copulas._fitting import MOMENTS, likelihood, refit
from tailmodels.copulas._formula import log_density
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Likelihood
from tailmodels.inference._sandwich import with_covariance
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._information import scores

if TYPE_CHECKING:
    from tailmodels.copulas._base import Copula

_JACKKNIFE_GROUPS = 100


def standard_errors(copula: Copula, names: list[str]) -> dict[str, Any]:
    """Standard errors that allow for the ranks."""
    if copula.method in MOMENTS or _has_matrix(copula):
        fits = [fit.params for fit in _jackknife(copula)]
        return {
            n: (np.sqrt(len(fits) - 1) * np.std([f[n] for f in fits], axis=0))[()] for n in names
        }
    return dict(zip(copula.free_params, np.sqrt(np.diag(covariance(copula))).tolist(), strict=True))


def entries(copula: Copula) -> dict[str, Value]:
    """The estimates one by one, with those of a matrix named as in ``rho[0, 1]``."""
    found, params = {}, copula.params
    for name in copula.free_params:
        for at in combinations(range(len(params[name])), 2) if np.ndim(params[name]) else [()]:
            found[f"{name}{list(at) or ''}"] = np.asarray(params[name])[at][()]
    return found


def surface(copula: Copula) -> LikelihoodSurface:
    """The likelihood at its maximum, widened by the error of the ranks."""
    if copula.method == "ml" and not _has_matrix(copula):
        return _plain_surface(copula)
    return with_covariance(_plain_surface(copula), copula.covariance_.to_numpy())


def covariance(copula: Copula) -> Floats:
    """The covariance of the ``entries``."""
    if _has_matrix(copula):
        return _scatter([list(entries(fit).values()) for fit in _jackknife(copula)])
    u, values, plain = copula._u, copula._values(), _plain_surface(copula)
    axes = plain.inner().problem.axes
    if copula.method == "ml" or not axes:
        return plain.covariance
    inner = np.ix_(*[[name in axes for name in plain.problem.axes]] * 2)
    result, inverse = plain.covariance.copy(), plain.covariance[inner]
    if copula.method == "censored":
        # The jackknife, with one step of Newton's method in place of each fit.
        slopes = [scores(log_terms(copula, v), values, axes).mean(axis=0) for v in _remainders(u)]
        result[inner] = inverse @ _scatter(slopes) @ inverse * len(u) ** 2
    else:
        # Genest, Ghoudi and Rivest (1995): each rank adds its own term to the score.
        correction = sum(_rank_term(copula, u, j, values, axes) for j in range(u.shape[1]))
        spread = len(u) * np.atleast_2d(np.cov(correction, rowvar=False))
        result[inner] = inverse + inverse @ spread @ inverse
    return result


def _has_matrix(copula: Copula) -> bool:
    return any(np.ndim(copula.params[name]) for name in copula.free_params)


def _plain_surface(copula: Copula) -> LikelihoodSurface:
    """The peak if the uniforms were known. Each entry of a correlation matrix has an axis."""
    problem = likelihood(copula, copula._u, copula.fixed_params)
    if not _has_matrix(copula):
        return LikelihoodSurface(problem, copula._values(), copula._on_edge)
    estimates, dim = entries(copula), copula.n_variables
    if len(estimates) > _JACKKNIFE_GROUPS / 2:
        raise NotApplicableError(
            f"{len(estimates)} estimates are too many for profiles and likelihood ratios. Use "
            "`stderr_` and `aic_`, or at most 10 variables."
        )

    def function(**values: Value) -> Value:
        matrix = np.eye(dim) + distance.squareform([values.pop(n) for n in estimates if "[" in n])
        valid = np.linalg.eigvalsh(matrix)[0] > 1e-12
        return problem.function(rho=matrix, **values) if valid else -np.inf

    axes = {name: problem.axes[name.partition("[")[0]] for name in estimates}
    return LikelihoodSurface(Likelihood(function, axes), estimates, copula._on_edge)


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


def _jackknife(copula: Copula) -> Iterator[Copula]:
    """Leave out each group of rows in turn, rank again and refit."""
    for rest in _remainders(copula._u):
        yield refit(copula, rest if copula.method == "ml" else ranks(rest) / (len(rest) + 1))


def _remainders(u: Floats) -> Iterator[Floats]:
    groups = min(len(u), _JACKKNIFE_GROUPS)
    labels = np.random.default_rng(0).permutation(len(u)) % groups
    return (u[labels != group] for group in range(groups))


def _scatter(estimates: list[Any]) -> Floats:
    return (len(estimates) - 1) * np.atleast_2d(np.cov(estimates, rowvar=False, ddof=0))
