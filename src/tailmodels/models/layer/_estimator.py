"""Equation 8 of Di Bernardino and Palacios-Rodriguez (2016), and the choice of its three k."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._layer_law import level_on_layer
from tailmodels.core._errors import DataError
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import bootstrap_rows
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._eta import hill_index
from tailmodels.estimators._threshold import first_stable_region
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import estimate
from tailmodels.models.spatial._pairs import estimate_pairs
from tailmodels.records._inputs import Table


@storable
class Statistics(NamedTuple):
    """What the estimate needs from one sample, or from each of a stack."""

    falling: Floats  # each column in falling order, along the last axis
    gamma: Floats
    rho: Floats


@storable
@attrs.frozen
class Rule:
    """The ranges to average over, k_U for each k, and the parts that replace the paper's."""

    n: int
    k: range
    k1: range
    #: None with an ``estimator``, which has its own k.
    k2: range | None
    k_u: Floats
    estimator: TailEstimator | None = None
    margins: Sequence[Margin | None] = ()

    def statistics(self, values: Floats, rank: Floats) -> Statistics:
        """The order statistics and the two indices, from values and their ranks."""
        falling = in_falling_order(values, self.margins)
        gamma = hill_path(falling, self.k1[-1])[..., np.array(self.k1) - 1].mean(axis=-1)
        if self.estimator is not None:
            return Statistics(falling, gamma, rho_of(mean_chi(self.estimator, values), self.n))
        ks = np.array(self.k2)
        rho = rho_of(tail_dependence_path(rank, ks), ks).mean(axis=-1)
        return Statistics(falling, gamma, rho)

    def quantile(self, statistics: Statistics, p: float) -> Floats:
        """The mean over k of the estimate on the layer."""
        return quantile_path(statistics, np.array(self.k), self.k_u, self.n * p).mean(axis=-1)

    def weissman(self, statistics: Statistics, p: float) -> Floats:
        """The mean over k1 of the univariate estimate."""
        ks = np.array(self.k1)
        return (statistics.falling[:, ks] * (ks / (self.n * p)) ** statistics.gamma[:, None]).mean(
            axis=-1
        )

    def log_error(self, statistics: Statistics, p: float) -> Floats:
        """The standard error of the estimate's logarithm, by Theorem 3.1.

        The theorem as printed lacks the factor gamma / rho on both of its Theta terms.
        """
        gamma, rho = statistics.gamma, statistics.rho
        chi = 2 - 2 ** (1 / rho)
        # For an exchangeable copula each slope of the tail copula is chi / 2.
        rho_variance = (
            chi * (1 - chi) * (1 - chi / 2) * (np.log(2) / (2 - chi) / np.log(2 - chi) ** 2) ** 2
        )
        indices = 1 / np.mean(self.k1) + rho_variance / rho**2 / np.mean(np.array(self.k2))
        reach = np.log(np.mean(self.k) / (self.n * p))
        return gamma * np.sqrt(1 / self.k_u.mean() + (reach / rho) ** 2 * indices)


def in_falling_order(values: Floats, margins: Sequence[Margin | None] = ()) -> Floats:
    """The columns as rows, largest value first. A margin replaces them by its fitted quantiles."""
    falling, n = np.sort(np.swapaxes(values, -1, -2))[..., ::-1], values.shape[-2]
    for j, margin in ((j, margin) for j, margin in enumerate(margins) if margin):
        # At these levels, Hill's estimate is exact for a Pareto margin.
        levels = -np.expm1(special.digamma(np.arange(1, n + 1)) - special.digamma(n + 1))
        for at in np.ndindex(falling.shape[:-2]):
            column = Table(falling[*at, j, :, None], ["x"], pd.RangeIndex(n))
            try:
                falling[*at, j] = estimate(margin, column).ppf(levels)
            except DataError:  # a resample that the family cannot fit
                falling[*at, j] = np.nan
    return falling


def hill_path(falling: Floats, last: int) -> Floats:
    """Hill's estimate for k from 1 to ``last``."""
    return hill_index(np.log(falling[..., : last + 1]), np.arange(1, last + 1))


def tail_dependence_path(rank: Floats, ks: Ints) -> Floats:
    """Schmidt and Stadtmuller's estimate at each k, averaged over the pairs of columns."""
    n, dim = rank.shape[-2:]
    # As k grows, a row's columns become extreme one by one, and each pairs with all before it.
    entry = np.sort((n + 1 - rank).astype(np.int32, order="C"))[..., 1:]
    partners = np.tile(np.arange(1.0, dim), n)
    new = [np.bincount(one, partners, n + 1) for one in entry.reshape(-1, len(partners))]
    joint = np.cumsum(new, axis=1)[:, ks].reshape(*rank.shape[:-2], -1)
    return joint / (dim * (dim - 1) // 2 * ks)


def mean_chi(estimator: TailEstimator, values: Floats) -> Floats:
    """Any estimator's chi, averaged over the pairs for which it is defined, and at least 0."""
    n, dim = values.shape[-2:]
    first, second = np.triu_indices(dim, 1)
    samples = values.reshape(-1, n, dim)
    each = np.array([estimate_pairs(estimator, x.T, first, second, n_jobs=1)[1] for x in samples])
    mean = np.nansum(each, axis=1) / np.isfinite(each).sum(axis=1)
    return np.maximum(mean, 0).reshape(values.shape[:-2])


def rho_of(chi: Floats, ks: Ints | int) -> Floats:
    """The generator's index. Half a point is kept back, lest k of k make it infinite."""
    return np.log(2) / np.log(2 - np.minimum(chi, 1 - 0.5 / ks))


def quantile_path(statistics: Statistics, ks: Ints, k_u: Floats, expected: float) -> Floats:
    """Eq. 8 at each k, where ``expected`` is n p."""
    index = statistics.gamma / np.asarray(statistics.rho)[..., None]
    return statistics.falling[..., k_u.astype(int)] * (ks / expected) ** index[..., None]


def marginal_counts(copula: ArchimedeanCopula, alpha: float, ks: Ints, n: int) -> Floats:
    """k_U of eq. 4."""
    return n * (1 - level_on_layer(copula, alpha, ks / n))


def resampler(rule: Rule, values: Floats, p: float, block: int) -> Callable[..., Floats]:
    """Draws the estimate from resampled rows, with the ranges and the generator held fixed."""
    lowest = ranks(values, "min").astype(np.intp, order="C")
    return functools.partial(_draw, rule, np.ascontiguousarray(values), lowest, p, block)


def _draw(
    rule: Rule,
    values: Floats,
    lowest: Ints,
    p: float,
    block: int,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    # Counting the original ranks gives the new ones without a sort.
    (n, dim), rows = values.shape, bootstrap_rows(rule.n, count, block, rng)
    cells = lowest[rows] + (n * np.arange(count * dim).reshape(-1, 1, dim) - 1)
    counts = np.bincount(cells.ravel(), minlength=cells.size).reshape(-1, n)
    rank = (counts.cumsum(axis=1) - (counts - 1) / 2).ravel()[cells]
    return rule.quantile(rule.statistics(values[rows], rank), p)


def choose_rule(
    table: Table,
    copula: ArchimedeanCopula,
    alpha: float,
    given: dict[str, Any],
    estimator: TailEstimator | None,
    margins: Sequence[Margin | None],
) -> Rule:
    """The ranges that were ``given``, and the first stable region for the others."""
    n, values, rank = table.n, table.values, ranks(table.values)
    k, k1, k2 = (_as_range(name, value, n) for name, value in given.items())
    falling, ks = in_falling_order(values, margins), np.arange(1, n)
    # Below these floors a path is mostly noise, and any stretch of it can look stable by chance.
    first, last = int(1.5 * np.sqrt(n)), n // 2
    if k1 is None:
        reach = min(last, max(int((falling > 0).sum(axis=1).min()) - 1, min(first, 10)))
        _require_positive(table, falling, reach)
        path = hill_path(falling, reach).mean(axis=0)
        k1 = first_stable_region(path, path / np.sqrt(ks[:reach]), first, reach)
    _require_positive(table, falling, k1[-1])
    if k2 is None and estimator is None:
        chi = tail_dependence_path(rank, ks)
        k2 = first_stable_region(
            chi, np.sqrt(np.maximum(chi * (1 - chi), 0.05) / ks), int(np.sqrt(n)), last
        )
    k_u = marginal_counts(copula, alpha, ks, n)
    if k is None:
        statistics = Rule(n, k1, k1, k2, k_u, estimator, margins).statistics(values, rank)
        path = np.log(quantile_path(statistics, ks, k_u, 1.0)).mean(axis=0)
        k = first_stable_region(
            path, statistics.gamma.mean() / np.sqrt(np.maximum(k_u, 1)), n // 5, 2 * n // 3
        )
    _require_positive(table, falling, int(k_u[k[-1] - 1]))
    return Rule(n, k, k1, k2, k_u[np.array(k) - 1], estimator, margins)


def _as_range(name: str, value: Any, n: int) -> range | None:
    if value is None:
        return None
    first, last = (
        (value[0], value[-1]) if isinstance(value, range | tuple | list) else (value, value)
    )
    if last >= n:
        raise DataError(
            f"{name} = {last} is out of range for {n} observations. Choose `{name}` from 1 "
            f"to {n - 1}."
        )
    return value if isinstance(value, range) else range(first, last + 1)


def _require_positive(table: Table, falling: Floats, k: int) -> None:
    for name, column in zip(table.names, falling, strict=True):
        if column[k] <= 0:
            raise DataError(
                f"The {k + 1} largest values of {name!r} must be positive, but only "
                f"{(column > 0).sum()} are. Lower `k1` and `k`, or use totals over longer periods."
            )
