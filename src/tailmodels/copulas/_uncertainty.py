"""Standard errors of a copula's parameters."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.copulas._censored import log_terms
from tailmodels.copulas._fitting import MOMENTS, refit
from tailmodels.copulas._formula import log_density
from tailmodels.core._caveats import listening
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._information import inverse_information, scores

if TYPE_CHECKING:
    from tailmodels.copulas._base import Copula

_JACKKNIFE_GROUPS = 100


def standard_errors(copula: Copula, u: Floats, names: list[str]) -> dict[str, Any]:
    """Standard errors that allow for the ranks."""
    values = copula._values()
    if copula.method in MOMENTS or any(np.ndim(values[name]) for name in names):
        return _jackknife(copula, u, names)
    axes = {name: Axis(copula._domains()[name]) for name in names}
    if copula.method == "censored":
        return _one_step_jackknife(copula, u, axes)
    terms = log_density(copula, u)
    covariance = inverse_information(lambda **params: terms(**params).sum(), values, axes)
    if copula.method == "mpl":
        # Genest, Ghoudi and Rivest (1995): each rank adds its own term to the score.
        correction = sum(_rank_term(copula, u, j, values, axes) for j in range(u.shape[1]))
        spread = len(u) * np.atleast_2d(np.cov(correction, rowvar=False))
        covariance = covariance + covariance @ spread @ covariance
    return dict(zip(names, np.sqrt(np.diag(covariance)).tolist(), strict=True))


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


def _jackknife(copula: Copula, u: Floats, names: list[str]) -> dict[str, Any]:
    """Leave out each group of rows in turn, rank again and refit."""
    with listening(muffle=True):
        fits = [
            refit(copula, rest if copula.method == "ml" else ranks(rest) / (len(rest) + 1)).params
            for rest in _remainders(u)
        ]
    return {name: _spread([fit[name] for fit in fits]) for name in names}


def _one_step_jackknife(copula: Copula, u: Floats, axes: dict[str, Axis]) -> dict[str, Any]:
    """The same with one step of Newton's method in place of each fit."""
    values, terms = copula._values(), log_terms(copula, u)
    inverse = inverse_information(lambda **params: terms(**params).sum(), values, axes)
    steps = [
        inverse @ scores(log_terms(copula, rest), values, axes).mean(axis=0) * len(u)
        for rest in _remainders(u)
    ]
    return dict(zip(axes, _spread(steps).tolist(), strict=True))


def _remainders(u: Floats) -> Iterator[Floats]:
    groups = min(len(u), _JACKKNIFE_GROUPS)
    labels = np.random.default_rng(0).permutation(len(u)) % groups
    return (u[labels != group] for group in range(groups))


def _spread(estimates: list[Any]) -> Any:
    return (np.sqrt(len(estimates) - 1) * np.std(estimates, axis=0))[()]
