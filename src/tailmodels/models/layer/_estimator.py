"""Equation 8 of Di Bernardino and Palacios-Rodriguez (2016), and the choice of its three k."""

import itertools
from typing import Any, NamedTuple

import attrs
import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._layer_law import level_on_layer
from tailmodels.core._errors import DataError
from tailmodels.core._ranks import ranks
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints
from tailmodels.estimators._eta import hill_index
from tailmodels.estimators._sample import counts_above
from tailmodels.estimators._threshold import first_stable_region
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
    """The ranges to average over, and k_U for each k."""

    n: int
    k: range
    k1: range
    k2: range
    k_u: Floats

    def statistics(self, values: Floats) -> Statistics:
        """The order statistics and the two indices."""
        falling = in_falling_order(values)
        gamma = hill_path(falling, self.k1[-1])[..., np.array(self.k1) - 1].mean(axis=-1)
        ks = np.array(self.k2)
        return Statistics(
            falling, gamma, rho_of(tail_dependence_path(values, ks), ks).mean(axis=-1)
        )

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
        indices = 1 / np.mean(self.k1) + rho_variance / rho**2 / np.mean(self.k2)
        reach = np.log(np.mean(self.k) / (self.n * p))
        return gamma * np.sqrt(1 / self.k_u.mean() + (reach / rho) ** 2 * indices)


def in_falling_order(values: Floats) -> Floats:
    """The columns as rows, largest value first."""
    return np.sort(np.swapaxes(values, -1, -2))[..., ::-1]


def hill_path(falling: Floats, last: int) -> Floats:
    """Hill's estimate for k from 1 to ``last``."""
    return hill_index(np.log(falling[..., : last + 1]), np.arange(1, last + 1))


def tail_dependence_path(values: Floats, ks: Ints) -> Floats:
    """Schmidt and Stadtmuller's estimate at each k, averaged over the pairs of columns."""
    rank, pairs = ranks(values), list(itertools.combinations(range(values.shape[-1]), 2))
    joint = sum(counts_above(np.minimum(rank[..., i], rank[..., j]))[..., ks] for i, j in pairs)
    return joint / (len(pairs) * ks)


def rho_of(chi: Floats, ks: Ints) -> Floats:
    """The generator's index. Half a point is kept back, lest k of k make it infinite."""
    return np.log(2) / np.log(2 - np.minimum(chi, 1 - 0.5 / ks))


def quantile_path(statistics: Statistics, ks: Ints, k_u: Floats, expected: float) -> Floats:
    """Eq. 8 at each k, where ``expected`` is n p."""
    index = statistics.gamma / np.asarray(statistics.rho)[..., None]
    return statistics.falling[..., k_u.astype(int)] * (ks / expected) ** index[..., None]


def marginal_counts(copula: ArchimedeanCopula, alpha: float, ks: Ints, n: int) -> Floats:
    """k_U of eq. 4."""
    return n * (1 - level_on_layer(copula, alpha, ks / n))


def resampled_quantiles(
    rule: Rule, values: Floats, p: float, count: int, rng: np.random.Generator
) -> Floats:
    """The estimate from resampled rows, with the ranges and the generator held fixed."""
    return rule.quantile(
        rule.statistics(values[rng.integers(len(values), size=(count, len(values)))]), p
    )


def choose_rule(
    table: Table, copula: ArchimedeanCopula, alpha: float, k: Any, k1: Any, k2: Any
) -> Rule:
    """The ranges that were given, and the first stable region for the others."""
    n, values = table.n, table.values
    k, k1, k2 = (_as_range(name, value, n) for name, value in (("k", k), ("k1", k1), ("k2", k2)))
    falling, ks = in_falling_order(values), np.arange(1, n)
    # Below these floors a path is mostly noise, and any stretch of it can look stable by chance.
    first, last = int(1.5 * np.sqrt(n)), n // 2
    if k1 is None:
        reach = min(last, max(int((values > 0).sum(axis=0).min()) - 1, min(first, 10)))
        _require_positive(table, falling, reach)
        path = hill_path(falling, reach).mean(axis=0)
        k1 = first_stable_region(path, path / np.sqrt(ks[:reach]), first, reach)
    _require_positive(table, falling, k1[-1])
    if k2 is None:
        chi = tail_dependence_path(values, ks)
        k2 = first_stable_region(
            chi, np.sqrt(np.maximum(chi * (1 - chi), 0.05) / ks), int(np.sqrt(n)), last
        )
    k_u = marginal_counts(copula, alpha, ks, n)
    if k is None:
        statistics = Rule(n, k1, k1, k2, k_u).statistics(values)
        path = np.log(quantile_path(statistics, ks, k_u, 1.0)).mean(axis=0)
        k = first_stable_region(
            path, statistics.gamma.mean() / np.sqrt(np.maximum(k_u, 1)), n // 5, 2 * n // 3
        )
    _require_positive(table, falling, int(k_u[k[-1] - 1]))
    return Rule(n, k, k1, k2, k_u[np.array(k) - 1])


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
