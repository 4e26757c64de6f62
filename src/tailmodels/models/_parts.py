"""Margins and a copula under one likelihood."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from tailmodels.copulas import _interface as copulas
from tailmodels.copulas._base import Copula
from tailmodels.core._parametric import entries_of, move, space_of
from tailmodels.core._types import Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import Distributions, distributions, fitted_at, search_space
from tailmodels.numerics._space import Nested

#: A function of the margins' distributions and of all the copula's parameters.
OfParts = Callable[[list[Distributions], dict[str, Any]], Any]


@attrs.frozen(slots=False, eq=False)
class Parts:
    """Fitted margins and a copula, whose free parameters form one space."""

    margins: Sequence[Margin]
    copula: Copula
    #: What keeps the names of their parameters apart, as ``Nested`` takes it. The copula's is last.
    prefixes: Sequence[str]

    @functools.cached_property
    def space(self) -> Nested:
        spaces = map(space_of, [*self.margins, self.copula])
        return Nested(dict(zip(self.prefixes, spaces, strict=True)))

    @property
    def estimates(self) -> dict[str, Value]:
        """The present value of each free entry."""
        return self.space.joined([entries_of(part) for part in [*self.margins, self.copula]])

    def distributions(self, entries: Mapping[str, Value]) -> list[Distributions]:
        """Those of the margins at these entries."""
        own = zip(self.margins, self.space.split(entries), strict=False)
        return [distributions(margin, **values) for margin, values in own]

    def on_entries(self, loglik: OfParts) -> Callable[..., Any]:
        """A log-likelihood, by row or in all, as a function of the free entries."""
        space, fixed = space_of(self.copula), self.copula.fixed_params

        def function(**entries: Value) -> Any:
            margins = self.distributions(entries)
            guarded = space.guarded(lambda **free: loglik(margins, fixed | free))
            return guarded(**self.space.split(entries)[-1])

        return function

    def surface(self, loglik: OfParts, rows: int) -> LikelihoodSurface:
        """This log-likelihood with the parts' priors and constraints, at their estimates."""
        space, fixed = space_of(self.copula), self.copula.fixed_params
        of_copula = space.constrained(
            lambda **free: copulas.constraints_at(self.copula, fixed | free)
        )

        def constraints(**entries: Value) -> list[Value]:
            slack = [value for each in self.distributions(entries) for value in each.constraints()]
            return [*slack, *of_copula(**self.space.split(entries)[-1])]

        def total(prior: Callable[[Distributions], Value]) -> Callable[..., Value]:
            return lambda **entries: sum(map(prior, self.distributions(entries)))

        axes = [search_space(margin)[0] if margin.free_params else {} for margin in self.margins]
        problem = Likelihood(
            self.on_entries(loglik),
            self.space.joined([*axes, space.axes()]),
            constraints,
            self.copula.traits.broadcasts and space.is_plain,
            log_prior=total(lambda margin: margin.log_prior()),
            vague_prior=total(lambda margin: margin.default_log_prior()),
            rows=rows,
        )
        edges = [*({} for _ in self.margins), dict.fromkeys(copulas.on_edge(self.copula))]
        return LikelihoodSurface(problem, self.estimates, tuple(self.space.joined(edges)))

    def move(self, entries: Mapping[str, Value]) -> None:
        """Give ``detached`` parts these estimates."""
        for part, own in zip([*self.margins, self.copula], self.space.split(entries), strict=True):
            move(part, own)

    def split(self, optimum: Optimum) -> list[Optimum]:
        """One optimum as those of the margins and of the copula."""
        found = optimum.values, dict.fromkeys(optimum.on_edge), dict.fromkeys(optimum.cut_short)
        return [
            Optimum(values, optimum.converged, tuple(on_edge), tuple(cut_short))
            for values, on_edge, cut_short in zip(*map(self.space.split, found), strict=True)
        ]

    def fitted_at(self, optimum: Optimum) -> tuple[list[Margin], Copula]:
        """Copies of the parts with these estimates. The caveats of the search are the caller's."""
        *own, dependence = self.split(optimum)
        pairs = zip(self.margins, own, strict=True)
        return (
            [fitted_at(margin, Optimum(found.values)) for margin, found in pairs],
            copulas.at_estimates(self.copula, dependence.values, dependence.on_edge),
        )
