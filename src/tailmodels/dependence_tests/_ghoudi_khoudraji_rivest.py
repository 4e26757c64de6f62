"""Ghoudi, Khoudraji and Rivest's test of extreme-value dependence."""

import functools
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._counting import count_below
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._resampling import upper_pvalue
from tailmodels.core._settings import one_of
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.dependence_tests._ties import gumbel_like, tied_samples, ties_matter, whole_ranks


@attrs.define
class GhoudiKhoudrajiRivestTest(DependenceTest):
    """Whether W = C(U, V) has 8 E[W] - 9 E[W²] = 1, as it has for every extreme-value copula.

    With S the estimate of the difference, the statistic is S over its standard error, and about
    standard normal. Ties bias S, so with ties it is centred, and its p-value found, on samples of a
    Gumbel copula that are given the same ties.

    Parameters
    ----------
    variance : {"jackknife", "finite_sample", "asymptotic"}
        How the variance of S is estimated.
    %(test_n_resamples)s
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    %(statistic_)s
    variance_ : float
        The variance of sqrt(n) S.
    %(replicates_)s
    %(n_)s
    %(names_)s

    References
    ----------
    Ghoudi, Khoudraji and Rivest (1998); Ben Ghorbal, Genest and Neslehova (2009).
    """

    variance: str = attrs.field(
        default="jackknife", validator=one_of("jackknife", "finite_sample", "asymptotic")
    )

    null_hypothesis: ClassVar[str] = "The copula is an extreme-value copula."
    traits = Traits(quadratic=True)

    def _statistic(self, u: Floats) -> Value:
        rank = whole_ranks(u)
        below = count_below(rank, rank) - 1.0
        return _moments(below.sum(axis=-1), (below * (below - 1)).sum(axis=-1), u.shape[-2])

    def _run(self, u: Floats, rng: np.random.Generator) -> tuple[Value, Value]:
        n, rank = len(u), whole_ranks(u)
        self.variance_ = _jackknife_variance(rank)
        if self.variance_ < 1e-12:
            raise NotApplicableError(
                "The ranks of one column fix the other's, so nothing can be tested."
            )
        if self.variance != "jackknife":
            # Hoeffding's decomposition: the jackknife counts the second-order term twice.
            second_order = _second_order_variance(rank)
            reduced = self.variance_ - second_order * (1 if self.variance == "finite_sample" else 2)
            self.variance_ = max(reduced, self.variance_ / 4)
        scale = np.sqrt(n / self.variance_)
        if not ties_matter(u):
            z = scale * self._statistic(u)
            return z, 2 * special.ndtr(-abs(z))
        draw = functools.partial(self._tied_replicates, gumbel_like(u, rng), u)
        null = self._replicate(draw, u.size, rng)
        z, self.replicates_ = (
            scale * (self._statistic(u) - null.mean()),
            scale * (null - null.mean()),
        )
        return z, upper_pvalue(abs(z), abs(self.replicates_))

    def _tied_replicates(
        self, null: Copula, u: Floats, count: int, rng: np.random.Generator
    ) -> Floats:
        return self._statistic(tied_samples(null, u, count, rng))

    def _facts(self) -> dict[str, Any]:
        return {"Variance": self.variance}


def _moments(pairs: Value, triples: Value, n: int) -> Value:
    """S, from the counts of pairs and of triples in which one point lies above the rest."""
    return -1 + 8 * pairs / (n * (n - 1.0)) - 9 * triples / (n * (n - 1.0) * (n - 2))


def _dominance(rank: Ints) -> Iterator[tuple[slice, Floats]]:
    """Rows of the matrix that is 1 where point i is below another point j."""
    n, (x, y) = len(rank), rank.T.astype(np.int32)
    height = max(1, 2**16 // n)
    for start in range(0, n, height):
        rows = slice(start, start + height)
        block = ((x[rows, None] <= x) & (y[rows, None] <= y)).astype(float)
        np.fill_diagonal(block[:, start:], 0)
        yield rows, block


def _jackknife_variance(rank: Ints) -> float:
    n, below = len(rank), count_below(rank, rank) - 1.0
    weights = np.column_stack([np.ones(n), below - 1])
    above, shared = np.concatenate([block @ weights for _, block in _dominance(rank)]).T
    triples = below * (below - 1)
    left_out = _moments(below.sum() - below - above, triples.sum() - triples - 2 * shared, n - 1)
    return float((n - 1) * n * left_out.var())


def _second_order_variance(rank: Ints) -> float:
    """The part of the variance of sqrt(n) S that comes from pairs of points."""
    n = len(rank)
    if n > 3000:  # the pairs' own variance is known well enough from a part of the sample
        part = np.argsort(np.argsort(rank[:: -(-n // 3000)], axis=0), axis=0) + 1
        return _second_order_variance(part) * len(part) / n
    under = np.concatenate([block for _, block in _dominance(rank)]).astype(np.float32)
    below, degree = under.sum(axis=0), under.sum(axis=0) + under.sum(axis=1)
    related, topped = under + under.T, under * (below - 1)
    # The kernel of S for points i and j, averaged over the third point.
    pairs = related * (n - 4) + degree[:, None] + degree
    kernel = (4 / 3 * pairs - 3 * (topped + topped.T + under @ under.T)) / (n - 2)
    np.fill_diagonal(kernel, np.nan)
    means = np.nanmean(kernel, axis=1)
    return float(18 * np.nanvar(kernel - means[:, None] - means) / (n - 1))
