"""Measures of dependence for any copula, by integration and extrapolation."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.copulas._cdf_numerics import log_partial, placed
from tailmodels.copulas._formula import integral, precision
from tailmodels.core._ranks import off_diagonal_mean
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._quadrature import gauss_rule, tanh_sinh_rule
from tailmodels.numerics._roots import solve_increasing

if TYPE_CHECKING:
    from tailmodels.copulas._base import Copula

Cdf = Callable[[Floats], Floats]

_MOST_PAIRS = 66  # of 12 variables


def pair(u: Value, v: Value) -> Floats:
    """Points of shape (..., 2), stored so that each coordinate is contiguous."""
    return np.moveaxis(np.array(np.broadcast_arrays(u, v)), 0, -1)


def inclusion_exclusion(cdf: Cdf, u: Floats) -> Floats:
    """The survival function from the cdfs of all subsets, to an absolute error of about 1e-16."""
    total = 1 - u.sum(axis=-1)
    for size in range(2, u.shape[-1] + 1):
        for subset in itertools.combinations(range(u.shape[-1]), size):
            total = total + (-1) ** size * cdf(u[..., list(subset)])
    return total


def kendall_tau(copula: Copula, params: dict[str, Any]) -> float:
    """1 - 4 times the integral of the product of the two partial derivatives."""
    points, weights = copula._square_rule(**params)
    u, v = points.T
    first = copula._conditional_cdf(v, u, **params)
    return 1 - 4 * integral(first * copula._reverse_conditional_cdf(u, v, **params), weights)


def spearman_rho(copula: Copula, params: dict[str, Any]) -> float:
    """12 times the integral of C(u, v) - uv; by parts where the cdf is itself an integral."""
    u, weights = copula._square_rule(**params)
    if copula._has_only_density:
        given, v = u.T
        return 12 * integral(
            (1 - given) * (copula._conditional_cdf(v, given, **params) - v), weights
        )
    return 12 * integral(copula._bounded_cdf(u, **params) - u.prod(axis=-1), weights)


def of_pair(copula: Copula, columns: tuple[int, int]) -> list[float]:
    """Kendall's tau and both tail dependences of two among several variables, from the cdf."""
    params, (points, weights) = copula._values(), square_rule()
    logs = sum(log_partial(copula, points, columns, [axis], params) for axis in columns)
    tails = [corner_limit(copula, high, high, params, columns) for high in (True, False)]
    return [1 - 4 * float(integral(np.exp(logs), weights)), *tails]


def corner_limit(
    copula: Copula,
    u_high: bool,
    v_high: bool,
    params: dict[str, Any],
    columns: tuple[int, int] = (0, 1),
) -> float:
    """The limit of P(both within s of a corner) / s."""
    s = 2.0 ** -np.array([16, 20, 24] if u_high or v_high else [20, 30, 40])
    u, v = (1 - s if u_high else s), (1 - s if v_high else s)
    with precision(rough=u_high or v_high):
        mass = copula._checked_cdf(placed(pair(u, v), columns, columns[1] + 1), **params)
    if u_high and v_high:
        mass = 2 * s - (1 - mass)
    elif u_high or v_high:
        mass = s - mass
    return extrapolate(mass / s)


def extrapolate(sequence: Floats) -> float:
    """Aitken's limit of three terms, as a probability. Less than 1e-6 is taken for 0."""
    first, second = np.diff(sequence)
    converging = abs(second) > 1e-8 and 0 < second / first < 0.98
    limit = sequence[-1] + second**2 / (first - second) if converging else sequence[-1]
    return 0.0 if limit <= 1e-6 else float(np.minimum(limit, 1.0))


def chi(copula: Copula, u: Floats, params: dict[str, Any]) -> Floats:
    """Near 1, C(u, u) is found from the survival function, which keeps its digits there."""
    joint = copula._bounded_survival(pair(u, u), **params)
    log_cdf = np.where(
        u > 0.5, np.log1p(joint - 2 * (1 - u)), np.log(copula._bounded_cdf(pair(u, u), **params))
    )
    return 2 - log_cdf / np.log(u)


def chi_bar(copula: Copula, u: Floats, params: dict[str, Any]) -> Floats:
    """Near 0, the survival function is found from the cdf, which keeps its digits there."""
    joint = copula._bounded_cdf(pair(u, u), **params)
    log_survival = np.where(
        u < 0.25, np.log1p(joint - 2 * u), np.log(copula._bounded_survival(pair(u, u), **params))
    )
    return 2 * np.log1p(-u) / log_survival - 1


def level_curve(copula: Copula, t: Value, u: Floats, params: dict[str, Any]) -> Floats:
    """The v at which C(u, v) = t, for u >= t."""

    def gap(v: Floats, u: Floats, t: Floats) -> Floats:
        return copula._bounded_cdf(pair(u, v), **params) - t

    v = solve_increasing(gap, t, 1.0, u, t)
    return np.where(np.isnan(gap(v, u, t)), np.nan, v)


def kendall_cdf(copula: Copula, t: Floats, params: dict[str, Any]) -> Floats:
    """t plus the mass below the level curve of t, to the right of u = t."""
    nodes, weights = tanh_sinh_rule(81)
    nodes, weights = nodes[weights > 1e-11], weights[weights > 1e-11]
    u = inside(t[:, None] + (1 - t[:, None]) * nodes)
    v = inside(level_curve(copula, t[:, None], u, params))
    with precision(rough=True):
        below = copula._conditional_cdf(v.ravel(), u.ravel(), **params).reshape(u.shape)
    return t + (1 - t) * integral(np.clip(below, 0, 1), weights)


def summarise(copula: Copula) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The facts of a summary, and a table of the pairs' measures if they differ."""
    dim = copula.n_variables
    measures = {
        "Kendall's tau": copula.kendall_tau(),
        "Upper tail dependence": copula.upper_tail_dependence(),
        "Lower tail dependence": copula.lower_tail_dependence(),
    }
    facts: dict[str, Any] = {"Dimensions": dim}
    if copula.is_fitted:
        facts |= {"Variables": ", ".join(map(str, copula.names_)), "Method": copula.method}
    matrices = [np.asarray(value) for value in measures.values() if np.ndim(value)]
    if not matrices and (dim == 2 or copula.traits.exchangeable):
        return facts | measures, {}
    names = vars(copula).get("names_", [f"x{j + 1}" for j in range(dim)])
    pairs = list(itertools.islice(itertools.combinations(range(dim), 2), _MOST_PAIRS))
    rows = [[matrix[at] for matrix in matrices] or copula._pair_measures(at) for at in pairs]
    labels = pd.Index([f"{names[i]}, {names[j]}" for i, j in pairs], name="pair")
    for name, matrix in zip(measures, matrices, strict=False):
        facts[f"{name}, mean of pairs"] = off_diagonal_mean(matrix)
    title = "Pairs" if len(pairs) == dim * (dim - 1) // 2 else f"The first {len(pairs)} pairs"
    return facts, {title: pd.DataFrame(rows, labels, list(measures))}


def ridge_rule(power: float) -> tuple[Floats, Floats]:
    """A rule on the square, split along the curve v = u^power."""
    nodes, weights = tanh_sinh_rule(51)
    ridge = nodes[:, None] ** max(power, 1 / power)
    other = np.hstack([ridge * nodes, ridge + (1 - ridge) * nodes])
    area = weights[:, None] * np.hstack([ridge * weights, (1 - ridge) * weights])
    points = inside(pair(nodes[:, None], other)[area > 1e-13])
    return points if power >= 1 else points[:, ::-1], area[area > 1e-13]


def square_rule() -> tuple[Floats, Floats]:
    """A rule on the four triangles between the diagonals, along which strong dependence kinks."""
    nodes, weights = gauss_rule(28)
    nodes, weights = nodes**2 * (3 - 2 * nodes), weights * 6 * nodes * (1 - nodes)
    depth, along = np.meshgrid(nodes / 2, nodes, indexing="ij")
    across = depth + along * (1 - 2 * depth)
    area = np.outer(weights / 2, weights) * (1 - 2 * depth)
    u = np.concatenate([depth, 1 - depth, across, across], axis=None)
    v = np.concatenate([across, across, depth, 1 - depth], axis=None)
    return pair(u, v), np.tile(area.ravel(), 4)
