"""The censored likelihood of pairs above thresholds (Ledford and Tawn 1996), for any copula.

It is written as the likelihood of independent members, times one factor for each pair: the
copula's density, conditional cdf or cdf, over its value under independence. The members are two
variables, or two steps of a Markov chain.
"""

from collections.abc import Callable
from typing import Any, Self

import attrs
import numpy as np

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._measures import pair
from tailmodels.core._parametric import space_of
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats, Ints, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.inference._starts import spread_points
from tailmodels.numerics._logspace import TINY, inside, log_add

Terms = Callable[..., Floats]


@storable
@attrs.frozen
class CensoredPairs:
    """The pairs of which at least one member is an exceedance, and the count of the rest."""

    #: For each such pair, the number of the member's exceedance, or -1 if it is below.
    first: Ints
    second: Ints
    n_quiet: int
    #: The chance that each member exceeds its threshold.
    rates: tuple[float, float]

    @classmethod
    def of(cls, first: Ints, second: Ints, rates: tuple[float, float]) -> Self:
        """From the numbers of the exceedances in every pair."""
        active = (first >= 0) | (second >= 0)
        return cls(first[active], second[active], int((~active).sum()), rates)

    def terms(self, copula: Copula, survival_first: Floats, survival_second: Floats) -> Terms:
        """Each pair's log factor as a function of the copula's parameters.

        The arguments are the excesses' survival probabilities. One more term, at the end, is that
        of a single quiet pair.
        """
        first, second = np.append(self.first, -1), np.append(self.second, -1)
        p = exceedance_chances(survival_first, self.rates[0])[..., first]
        q = exceedance_chances(survival_second, self.rates[1])[..., second]
        if isinstance(copula, ExtremeValueCopula):
            return _on_exponential_scale(copula, p, q, first >= 0, second >= 0)
        return _on_uniform_scale(copula, p, q, first >= 0, second >= 0)

    def likelihood(
        self, copula: Copula, survival_first: Floats, survival_second: Floats
    ) -> Callable[..., Value]:
        """What the copula adds to the log-likelihood, as a function of its parameters."""
        terms = self.terms(copula, survival_first, survival_second)

        def loglik(**params: Any) -> Value:
            each = terms(**params)
            return each[..., :-1].sum(axis=-1) + self.n_quiet * each[..., -1]

        return loglik


def independent_loglik(log_densities: Floats, n_observed: int) -> Value:
    """The log-likelihood of one member's values alone, from its excesses' log densities."""
    count = log_densities.shape[-1]
    rate = count / n_observed
    shares = count * np.log(rate) + (n_observed - count) * np.log1p(-rate)
    return log_densities.sum(axis=-1) + shares


def copula_search(
    pairs: CensoredPairs, copula: Copula, survival_first: Floats, survival_second: Floats
) -> Likelihood:
    """The likelihood of the copula's free parameters, with the margins held."""
    loglik, fixed = pairs.likelihood(copula, survival_first, survival_second), copula.fixed_params
    space = space_of(copula)
    return Likelihood(
        space.guarded(lambda **free: loglik(**fixed, **free)),
        space.axes(),
        space.constrained(lambda **free: copulas.constraints_at(copula, fixed | free)),
        copula.traits.broadcasts and space.is_plain,
    )


def fit_copula(
    pairs: CensoredPairs, copula: Copula, survival_first: Floats, survival_second: Floats
) -> Optimum:
    """The most likely values of the copula's free parameters, with the margins held."""
    if not copula.free_params:
        return Optimum({})
    copulas.require_density(copula)
    problem = copula_search(pairs, copula, survival_first, survival_second)
    return copulas.maximise(problem, spread_points(space_of(copula)), attempts=2)


def fitted_copula(
    pairs: CensoredPairs,
    copula: Copula,
    survival_first: Floats,
    survival_second: Floats,
    u: Floats,
    level: float,
) -> tuple[Copula, Optimum]:
    """A copy at ``fit_copula``'s estimates, which learns the rest from ``u`` beyond ``level``."""
    copula = copulas.prepared(copula, u, level)
    optimum = fit_copula(pairs, copula, survival_first, survival_second)
    return copulas.at_estimates(copula, optimum.values, optimum.on_edge), optimum


def exceedance_chances(survival: Floats, rate: float) -> Floats:
    """The chance of a larger value for each exceedance, and last for the threshold itself."""
    beyond = np.concatenate([survival, np.ones_like(survival[..., :1])], axis=-1)
    return rate * np.maximum(beyond, 1e-100)


def _on_exponential_scale(
    copula: ExtremeValueCopula, p: Floats, q: Floats, first: Bools, second: Bools
) -> Terms:
    """The terms without forming 1 - p, so that they keep their digits however small p is."""
    x, y, both = -np.log1p(-p), -np.log1p(-q), first & second

    def terms(**params: Any) -> Floats:
        along_x, along_y, mixed = copulas.log_slopes_at(copula, x, y, params)
        slopes = np.where(first, along_x, 0) + np.where(second, along_y, 0)
        tail = copulas.tail_copula_at(copula, x, y, params)
        return tail + np.where(both, log_add(slopes, mixed), slopes)

    return terms


def _on_uniform_scale(copula: Copula, p: Floats, q: Floats, first: Bools, second: Bools) -> Terms:
    u, v = np.broadcast_arrays(inside(1 - p), inside(1 - q))
    both, only_first, only_second = first & second, first & ~second, second & ~first
    log_density = copula._prepared_logpdf(pair(u[..., both], v[..., both])) if both.any() else None
    u_above, v_below = u[..., only_first], v[..., only_first]
    u_below, v_above = u[..., only_second], v[..., only_second]
    corner = pair(u[..., -1:], v[..., -1:])

    def terms(**params: Any) -> Floats:
        quiet = copulas.cdf_at(copula, corner, params)
        parts = [(~first & ~second, np.log(quiet / corner.prod(axis=-1)))]
        if log_density is not None:
            parts.append((both, log_density(**params)))
        if only_first.any():
            below = copulas.conditional_cdf_at(copula, v_below, u_above, params)
            parts.append((only_first, np.log(np.maximum(below, TINY) / v_below)))
        if only_second.any():
            below = copulas.conditional_cdf_at(copula, u_below, v_above, params, axis=1)
            parts.append((only_second, np.log(np.maximum(below, TINY) / u_below)))
        result = np.empty((*np.broadcast_shapes(*(t.shape[:-1] for _, t in parts)), len(both)))
        for rows, values in parts:
            result[..., rows] = values
        return result

    return terms
