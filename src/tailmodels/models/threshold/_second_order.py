"""A chain of order 2, as a stationary D-vine (Smith 2015).

The first copula joins successive steps. The second joins the two neighbours of a step, each
through its cdf given that step. In the censored likelihood it adds one factor for each exceedance
that has both neighbours. After a step below the threshold, whose value is censored, the likelihood
is that of order 1. So the two orders describe the same data, and one is nested in the other.
"""

from typing import Self

import attrs
import numpy as np
from scipy import special

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.copulas._formula import Params
from tailmodels.copulas._measures import pair
from tailmodels.copulas._threshold_likelihood import exceedance_chances
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats, Ints
from tailmodels.models.threshold._transitions import exceedance_numbers, transition_starts
from tailmodels.numerics._logspace import TINY, inside


def triple_steps(values: Floats, lag: int) -> Ints:
    """The three steps of each unbroken pair of transitions, one a row."""
    return transition_starts(values, 2 * lag)[:, None] + lag * np.arange(3)


def neighbour_pairs(values: Floats, lag: int, first: Copula) -> Floats:
    """What the second copula joins, at every step of a record. Ties are broken at random."""
    known, u = ~np.isnan(values), np.empty(len(values))
    u[known] = ranks(values[known, None], "random", np.random.default_rng(0))[:, 0]
    before, middle, after = (u[triple_steps(values, lag)] / (known.sum() + 1)).T
    later = np.asarray(first.conditional_cdf(after, middle))
    return inside(pair(copulas.backward_cdf(first, before, middle), later))


@attrs.frozen(eq=False)
class Triples:
    """The exceedances that have both neighbours, in the numbering of ``Transitions``."""

    before: Ints
    middle: Ints
    after: Ints
    rate: float

    @classmethod
    def of(cls, values: Floats, threshold: float, lag: int) -> Self:
        """Those of a record."""
        numbers = exceedance_numbers(values, threshold)[triple_steps(values, lag)]
        before, middle, after = numbers[numbers[:, 1] >= 0].T
        return cls(before, middle, after, (values > threshold).sum() / (~np.isnan(values)).sum())

    def neighbours(self, first: Copula, params: Params, survival: Floats) -> Floats:
        """The cdf of each neighbour, or of the threshold if it is below, given the middle step."""
        u = inside(1 - exceedance_chances(survival, self.rate))
        earlier = copulas.conditional_cdf_at(first, u[self.before], u[self.middle], params, axis=1)
        later = copulas.conditional_cdf_at(first, u[self.after], u[self.middle], params)
        return np.clip(pair(earlier, later), 1e-12, 1 - 1e-12)

    def loglik(self, second: Copula, params: Params, neighbours: Floats) -> float:
        """What the second copula adds to the log-likelihood."""
        above = np.column_stack([self.before, self.after]) >= 0
        both, neither = above.all(axis=1), ~above.any(axis=1)
        total = copulas.logpdf_at(second, neighbours[both], params).sum() if both.any() else 0.0
        chances = [copulas.cdf_at(second, neighbours[neither], params)] if neither.any() else []
        for axis in (0, 1):
            if len(only := neighbours[above[:, axis] & ~both]):
                x, given = only[:, 1 - axis], only[:, axis]
                chances.append(copulas.conditional_cdf_at(second, x, given, params, axis))
        total += sum(np.log(np.maximum(each, TINY)).sum() for each in chances)
        return total - np.log(neighbours[~above]).sum()


def class_moves(first: Copula, second: Copula, cdf: Floats) -> Floats:
    """The chance of each class given those of the two steps before, from the cdf at their edges."""
    edges = np.union1d(cdf, special.ndtr(np.linspace(-3, 4.5, 61)))
    middles, levels = np.meshgrid((edges[:-1] + edges[1:]) / 2, cdf, indexing="ij")
    earlier = np.clip(copulas.backward_cdf(first, levels, middles), 0, 1)
    later = np.asarray(first.conditional_cdf(levels, middles))
    corners = np.asarray(second.cdf(pair(earlier[:, :, None], later[:, None])))
    masses = np.diff(np.diff(corners, axis=1), axis=2).clip(0) * np.diff(edges)[:, None, None]
    joint = np.zeros((len(cdf) - 1,) * 3)
    np.add.at(joint, (np.searchsorted(cdf, middles[:, 0]) - 1).clip(0), masses)
    return (joint / np.maximum(joint.sum(axis=2, keepdims=True), TINY)).swapaxes(0, 1)
