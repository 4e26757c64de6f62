"""Measures of dependence for any copula, by integration and extrapolation."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailmodels.copulas._formula import integral, precision
from tailmodels.core._ranks import off_diagonal_mean
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._quadrature import gauss_rule, tanh_sinh_rule
from tailmodels.numerics._roots import solve_increasing

Cdf = Callable[[Floats], Floats]
ConditionalCdf = Callable[[Floats, Floats], Floats]

_MOST_PAIRS = 66  # of 12 variables


class PairLaw(NamedTuple):
    """The distribution of two of a copula's variables, at one set of parameters."""

    cdf: Cdf
    logpdf: Callable[[Floats], Floats]
    conditional_cdf: ConditionalCdf
    reverse_conditional_cdf: ConditionalCdf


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


def kendall_tau(law: PairLaw, points: Floats, weights: Floats) -> float:
    """1 - 4 times the integral of the product of the two partial derivatives."""
    u, v = points.T
    return 1 - 4 * integral(law.conditional_cdf(v, u) * law.reverse_conditional_cdf(u, v), weights)


def spearman_rho(cdf: Cdf, points: Floats, weights: Floats) -> float:
    """12 times the integral of C(u, v) - uv."""
    return 12 * integral(cdf(points) - points.prod(axis=-1), weights)


def spearman_rho_by_parts(
    conditional_cdf: ConditionalCdf, points: Floats, weights: Floats
) -> float:
    """The same, for a cdf that is itself an integral."""
    u, v = points.T
    return 12 * integral((1 - u) * (conditional_cdf(v, u) - v), weights)


def corner_limit(cdf: Cdf, u_high: bool, v_high: bool) -> float:
    """The limit of P(both within s of a corner) / s."""
    s = 2.0 ** -np.array([16, 20, 24] if u_high or v_high else [20, 30, 40])
    u, v = (1 - s if u_high else s), (1 - s if v_high else s)
    with precision(rough=u_high or v_high):
        mass = cdf(pair(u, v))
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


def chi(cdf: Cdf, survival: Cdf, u: Floats) -> Floats:
    """Near 1, C(u, u) is found from the survival function, which keeps its digits there."""
    joint = survival(pair(u, u))
    log_cdf = np.where(u > 0.5, np.log1p(joint - 2 * (1 - u)), np.log(cdf(pair(u, u))))
    return 2 - log_cdf / np.log(u)


def chi_bar(cdf: Cdf, survival: Cdf, u: Floats) -> Floats:
    """Near 0, the survival function is found from the cdf, which keeps its digits there."""
    joint = cdf(pair(u, u))
    log_survival = np.where(u < 0.25, np.log1p(joint - 2 * u), np.log(survival(pair(u, u))))
    return 2 * np.log1p(-u) / log_survival - 1


def level_curve(cdf: Cdf, t: Value, u: Floats) -> Floats:
    """The v at which C(u, v) = t, for u >= t."""

    def gap(v: Floats, u: Floats, t: Floats) -> Floats:
        return cdf(pair(u, v)) - t

    v = solve_increasing(gap, t, 1.0, u, t)
    return np.where(np.isnan(gap(v, u, t)), np.nan, v)


def kendall_cdf(law: PairLaw, t: Floats) -> Floats:
    """t plus the mass below the level curve of t, to the right of u = t."""
    nodes, weights = tanh_sinh_rule(81)
    nodes, weights = nodes[weights > 1e-11], weights[weights > 1e-11]
    u = inside(t[:, None] + (1 - t[:, None]) * nodes)
    v = inside(level_curve(law.cdf, t[:, None], u))
    with precision(rough=True):
        below = law.conditional_cdf(v.ravel(), u.ravel()).reshape(u.shape)
    return t + (1 - t) * integral(np.clip(below, 0, 1), weights)


def by_pair(
    measures: dict[str, Value], names: list[Any], of_pair: Callable[[tuple[int, int]], list[float]]
) -> tuple[dict[str, float], dict[str, pd.DataFrame]]:
    """Facts and a table for a summary: from ``measures`` that are matrices, or else ``of_pair``."""
    dim, matrices = len(names), [np.asarray(m) for m in measures.values() if np.ndim(m)]
    pairs = list(itertools.islice(itertools.combinations(range(dim), 2), _MOST_PAIRS))
    rows, facts = [[matrix[at] for matrix in matrices] or of_pair(at) for at in pairs], {}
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
