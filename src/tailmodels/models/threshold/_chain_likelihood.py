"""The censored likelihood of a chain of either order, and the errors of its copulas."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.core._parametric import entries_of, move, space_of
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.inference._starts import spread_points
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import estimate, problem
from tailmodels.models._parts import Parts
from tailmodels.models.threshold._second_order import Triples
from tailmodels.models.threshold._transitions import Transitions
from tailmodels.numerics._information import scores
from tailmodels.numerics._space import Nested
from tailmodels.records._record import cluster_starts

#: What starts the names of the second copula's parameters.
SECOND = "second "
_JACKKNIFE_BLOCKS = 24


@attrs.frozen(slots=False, eq=False)
class ChainLikelihood:
    """A record cut at a threshold, with the margin and the copulas at their estimates."""

    values: Floats
    threshold: float
    lag: int
    transitions: Transitions
    margin: Margin
    first: Copula
    second: Copula | None = None

    @functools.cached_property
    def parts(self) -> Parts:
        """The first copula's parameters keep their own names, unless the margin has one of them."""
        shared = set(self.margin.free_params) & set(self.first.free_params)
        return Parts([self.margin], self.first, ["", "copula " if shared else "{}"])

    @functools.cached_property
    def space(self) -> Nested:
        """The free parameters of the margin, and of each copula."""
        more = {} if self.second is None else {SECOND: space_of(self.second)}
        return Nested(self.parts.space.parts | more)

    @property
    def members(self) -> list[Margin | Copula]:
        """The parts of that space."""
        return [self.margin, self.first, *([] if self.second is None else [self.second])]

    @property
    def estimates(self) -> dict[str, Value]:
        """The present value of each free entry."""
        return self.space.joined([entries_of(part) for part in self.members])

    def loglik(self) -> float:
        """The log-likelihood at the estimates."""
        total = self.transitions.chain.loglik(self.parts)
        return total if self.second is None else total + self._second_term(**self.estimates)

    def surface(self) -> LikelihoodSurface:
        """The likelihood and the margin's priors, as if the chain were true."""
        surface = self.transitions.chain.surface(self.parts)
        if self.second is None:
            return surface
        own, second = surface.problem, self._second_problem(self._neighbours(self.estimates))
        more = self.space.joined([{}, {}, second.axes])
        both = own.restated(own.axes | more, lambda free: {name: free[name] for name in own.axes})

        def constraints(**entries: Value) -> list[Value]:
            slack = second.constraints(**self.space.split(entries)[2])
            return [*both.constraints(**entries), *slack]

        whole = attrs.evolve(
            both,
            function=lambda **entries: both.function(**entries) + self._second_term(**entries),
            constraints=constraints,
            broadcasts=False,
        )
        edges = self.space.joined([{}, {}, dict.fromkeys(copulas.on_edge(self.second))])
        return LikelihoodSurface(whole, self.estimates, (*surface.on_edge, *edges))

    def of_copulas(self) -> LikelihoodSurface:
        """The same with the margin held."""
        whole = self.surface()
        held = attrs.evolve(whole.problem.holding(entries_of(self.margin)), log_prior=None)
        return attrs.evolve(whole, problem=held)

    def move(self, entries: Mapping[str, Value]) -> None:
        """Give ``detached`` parts these estimates."""
        for part, own in zip(self.members, self.space.split(entries), strict=True):
            move(part, own)

    def with_second(self, second: Copula) -> tuple[Self, Optimum]:
        """The chain of order 2: the ``prepared`` copula is fitted alone, and then both at once."""
        chain, optimum = attrs.evolve(self, second=second), Optimum({})
        if second.free_params:
            alone = chain._second_problem(chain._neighbours(self.estimates))
            optimum = copulas.maximise(alone, spread_points(space_of(second)), attempts=2)
        chain = attrs.evolve(
            chain, second=copulas.at_estimates(second, optimum.values, optimum.on_edge)
        )
        if not self.first.free_params:
            return chain, optimum
        both = chain.of_copulas()
        optimum = copulas.maximise(both.problem, np.array([list(both.estimates.values())]), 1)
        values, edges = map(chain.space.split, (optimum.values, dict.fromkeys(optimum.on_edge)))
        first = copulas.at_estimates(self.first, values[1], edges[1])
        second = copulas.at_estimates(second, values[2], edges[2])
        return attrs.evolve(chain, first=first, second=second), optimum

    def two_step_covariance(self, run: int) -> Floats:
        """That of the copulas' estimates, with the errors of the margin and the rate.

        It is the jackknife over blocks of whole clusters, so it does not take the chain as true.
        One step of Newton's method stands for each fit of the copulas.
        """
        surface = self.of_copulas()
        covariance, inner = surface.covariance.copy(), surface.inner()
        kept = np.ix_(*[[name in inner.problem.axes for name in surface.problem.axes]] * 2)
        if not inner.problem.axes or not np.isfinite(inverse := covariance[kept]).all():
            return covariance
        times = self.transitions.times
        starts = cluster_starts(times, run)[1:]
        count = min(len(starts) + 1, _JACKKNIFE_BLOCKS)
        starts = starts[np.arange(1, count) * (len(starts) + 1) // count - 1]
        blocks = np.split(np.arange(len(self.values)), (times[starts - 1] + times[starts]) // 2)
        try:
            slopes = [self._without(block)._slopes(inner) for block in blocks]
        except ValueError:  # what is left of a few clusters cannot be fitted
            return np.full_like(covariance, np.nan)
        covariance[kept] = inverse @ copulas.jackknife_covariance(slopes) @ inverse
        return covariance

    def _without(self, steps: Ints) -> Self:
        values, margin = self.values.copy(), self.margin
        values[steps] = np.nan
        transitions = Transitions.of(values, self.threshold, self.lag)
        if margin.free_params:
            margin = estimate(margin, transitions.excesses, weight=float(problem(margin).weight))
        return attrs.evolve(self, values=values, transitions=transitions, margin=margin)

    def _slopes(self, along: LikelihoodSurface) -> Floats:
        loglik: Any = self.surface().problem.function
        return scores(loglik, self.estimates, along.problem.axes)

    @functools.cached_property
    def _triples(self) -> Triples:
        return Triples.of(self.values, self.threshold, self.lag)

    def _neighbours(self, entries: Mapping[str, Value]) -> Floats:
        survival = self.parts.distributions(entries)[0].sf(self.transitions.excesses)
        free = space_of(self.first).params(self.space.split(entries)[1])
        return self._triples.neighbours(self.first, self.first.fixed_params | free, survival)

    def _second_problem(self, neighbours: Floats) -> Likelihood:
        """The second copula's term, in its own parameters."""
        second = self.second
        assert second is not None
        space, fixed = space_of(second), second.fixed_params
        return Likelihood(
            space.guarded(lambda **free: self._triples.loglik(second, fixed | free, neighbours)),
            space.axes(),
            space.constrained(lambda **free: copulas.constraints_at(second, fixed | free)),
        )

    def _second_term(self, **entries: Value) -> float:
        own = self._second_problem(self._neighbours(entries))
        return float(own.function(**self.space.split(entries)[2]))
