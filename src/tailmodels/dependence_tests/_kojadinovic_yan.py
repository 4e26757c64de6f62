"""Kojadinovic and Yan's test of extreme-value dependence."""

import functools
from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._counting import count_below
from tailmodels.copulas._rank_pickands import cfg_function
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.dependence_tests._multiplier import Multiplier, copula_slopes
from tailmodels.dependence_tests._ties import (
    gumbel_like,
    tied_samples,
    ties_matter,
    whole_ranks,
)

_LOG_Z = np.linspace(-16, 16, 8193)


@attrs.define
class KojadinovicYanTest(DependenceTest):
    """The squared distance between the empirical copula and that of the CFG estimate.

    The p-value comes from multipliers or, with ties, from samples of a Gumbel copula that are given
    the same ties.

    Parameters
    ----------
    %(test_n_resamples)s
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    %(statistic_)s
    %(replicates_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Kojadinovic and Yan (2010).
    """

    null_hypothesis: ClassVar[str] = "The copula is an extreme-value copula."
    traits = Traits(quadratic=True)

    def _statistic(self, u: Floats) -> Value:
        n, rank = u.shape[-2], whole_ranks(u)
        x, y = np.moveaxis(np.log(rank / (n + 1)), -1, 0)
        pickands = list(map(cfg_function, u.reshape(-1, n, 2), (y / (x + y)).reshape(-1, n)))
        extreme = np.exp((x + y) * np.reshape(pickands, x.shape))
        return (((count_below(rank, rank) + 0.5) / (n + 1) - extreme) ** 2).sum(axis=-1)

    def _run(self, u: Floats, rng: np.random.Generator) -> tuple[Value, Value]:
        if ties_matter(u):
            draw = functools.partial(self._tied_replicates, gumbel_like(u, rng), u)
            return self._resample(self._statistic(u), draw, u.size, rng)
        multiplier = Multiplier(_Influence(u), len(u))
        return self._resample(self._statistic(u), multiplier, multiplier.size, rng)

    def _tied_replicates(
        self, null: Copula, u: Floats, count: int, rng: np.random.Generator
    ) -> Floats:
        return self._statistic(tied_samples(null, u, count, rng))


class _Influence:
    """The empirical copula process, less the change that it causes in the CFG copula."""

    def __init__(self, u: Floats) -> None:
        self.x, self.y = -np.log(u.T)
        self.slopes = copula_slopes(whole_ranks(u), whole_ranks(u))
        self.t = t = self.y / (self.x + self.y)
        step = 1 / np.sqrt(len(u))
        centre = np.clip(t, step, 1 - step)
        self.a, high, low = cfg_function(
            u, np.concatenate([t, centre + step, centre - step])
        ).reshape(3, -1)
        self.a = np.clip(self.a, np.maximum(t, 1 - t), 1)
        slope = np.clip((high - low) / (2 * step), -1, 1)
        self.along_x = np.clip(self.a - t * slope, 0, 1)
        self.along_y = np.clip(self.a + (1 - t) * slope, 0, 1)

    def __call__(self, rows: slice) -> Floats:
        x, y, t, a, along_x, along_y = (
            v[rows, None] for v in (self.x, self.y, self.t, self.a, self.along_x, self.along_y)
        )
        copula = np.exp(-(x + y) * a)
        left, below = self.x >= x, self.y >= y
        process = (left & below) - self.slopes[0, rows] * left - self.slopes[1, rows] * below
        # The integral of that process along the curve of constant t, which moves log A(t).
        log_x, log_y = np.log(self.x), np.log(self.y)
        log_xi = np.minimum(log_x - np.log1p(-t), log_y - np.log(t))
        through_x = along_x * (log_x - _ein(log_x + np.log(a / (1 - t) - 1 + 1e-9)))
        through_y = along_y * (log_y - _ein(log_y + np.log(a / t - 1 + 1e-9)))
        return process - copula * (x + y) * a * (log_xi - through_x - through_y)


def _ein(log_z: Floats) -> Floats:
    """The integral of (1 - exp(-w)) / w from 0 to z, from a table that is fine enough for noise."""
    cell = (np.clip(log_z, _LOG_Z[0], _LOG_Z[-1]) - _LOG_Z[0]) / (_LOG_Z[1] - _LOG_Z[0]) + 0.5
    return _ein_table().take(cell.astype(np.intp))


@functools.cache
def _ein_table() -> Floats:
    return np.euler_gamma + _LOG_Z + special.exp1(np.exp(_LOG_Z))
