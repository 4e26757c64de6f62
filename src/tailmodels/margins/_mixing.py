"""Several families as one: a value comes from one of them, or is the largest of one from each."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from tailmodels.core._types import Floats, Value
from tailmodels.margins._distributions import Distributions, Formulas
from tailmodels.margins._zeros import with_dry_years
from tailmodels.numerics._roots import solve_increasing
from tailmodels.numerics._space import Nested

#: A part that is this many times narrower than the widest is held back from narrowing further.
NARROWEST = 20
#: The shares of the sorted values at which a start passes from one part to the next.
_CUTS = (0.1, 0.25, 0.5, 0.75, 0.9, 0.97)


@attrs.frozen(eq=False)
class Combination:
    """The formulas of the parts, and how they combine. Its methods take entries by label."""

    parts: list[Formulas]
    zero_shares: list[float]
    #: Whether each part has a parameter to estimate.
    is_free: list[bool]
    #: The space of each part's parameters, and last that of the weights, which may be empty.
    space: Nested

    def parts_at(self, entries: dict[str, Value]) -> list[Distributions]:
        """The distributions of each part."""
        each = zip(self.parts, self.space.split(entries), self.zero_shares, strict=False)
        return [with_dry_years(part.at(own), share) for part, own, share in each]

    def at(self, formulas: Formulas, entries: dict[str, Value]) -> "CombinedDistributions":
        """The distributions of the whole."""
        parts = self.parts_at(entries)
        if "weights" not in self.space.parameters:
            return MaximumDistributions(formulas, entries, parts)
        weights = self.space.parts[""].params(entries)["weights"]
        return MixedDistributions(formulas, entries, parts, weights)

    def constraints(self, /, **entries: Value) -> list[Value]:
        own = [slack for part in self.parts_at(entries) for slack in part.constraints()]
        return [*own, *self.space.parts[""].slack(entries)]

    def default_log_prior(self, /, **entries: Value) -> Value:
        return sum(part.default_log_prior() for part in self.parts_at(entries))

    def log_prior(self, /, **entries: Value) -> Value:
        """The parts' priors, and a penalty that keeps a part from collapsing on one value.

        The likelihood grows without bound there, but only as the logarithm of the narrowness. The
        penalty is a smooth form of the bound of Hathaway (1985), and is 0 for ordinary parts.
        """
        parts = self.parts_at(entries)
        excesses = (np.fmax(ratio / NARROWEST - 1, 0) for ratio in narrowness(parts))
        penalty = sum(e**2 for e, free in zip(excesses, self.is_free, strict=True) if free)
        return sum(part.log_prior() for part in parts) - penalty


def narrowness(parts: Sequence[Distributions]) -> list[Floats]:
    """The widest interquartile range among the parts, over each one's own."""
    spreads = [part.ppf(np.array(0.75)) - part.ppf(np.array(0.25)) for part in parts]
    return [functools.reduce(np.maximum, spreads) / spread for spread in spreads]


class CombinedDistributions(Distributions):
    """What the two ways to combine share."""

    def __init__(
        self, formulas: Formulas, params: dict[str, Value], parts: list[Distributions]
    ) -> None:
        super().__init__(formulas, params)
        self.parts = parts

    def log_shares(self, x: Floats) -> list[Floats]:
        """For each part, the log of what its density at x is multiplied by."""
        raise NotImplementedError

    def bracket(self, q: Floats, upper: bool) -> tuple[Floats, Floats]:
        """Two values between which lies the one with chance q above it, or else below it."""
        raise NotImplementedError

    def logpdf(self, x: Floats) -> Floats:
        return self._sum_of([part.logpdf(x) for part in self.parts], x)

    def strict_logpdf(self, x: Floats) -> Floats:
        return self._sum_of([part.strict_logpdf(x) for part in self.parts], x)

    def ppf(self, q: Floats) -> Floats:
        low, high = self.bracket(q, upper=False)
        x = _solve(lambda x: np.log(self.cdf(x)) - np.log(q), low, high)
        return np.select([q == 0, q == 1], [low, high], x)

    def isf(self, q: Floats) -> Floats:
        low, high = self.bracket(q, upper=True)
        x = _solve(lambda x: np.log(q) - np.log(self.sf(x)), low, high)
        return np.select([q == 1, q == 0], [low, high], x)

    def require_sound(self) -> None:
        for part in self.parts:
            part.require_sound()

    def _sum_of(self, logpdfs: list[Floats], x: Floats) -> Floats:
        return functools.reduce(np.logaddexp, map(np.add, logpdfs, self.log_shares(x)))


class MixedDistributions(CombinedDistributions):
    """A value comes from one of the parts, with these chances."""

    def __init__(
        self,
        formulas: Formulas,
        params: dict[str, Value],
        parts: list[Distributions],
        weights: Floats,
    ) -> None:
        super().__init__(formulas, params, parts)
        self.weights = weights

    def cdf(self, x: Floats) -> Floats:
        return self._mean([part.cdf(x) for part in self.parts])

    def sf(self, x: Floats) -> Floats:
        return self._mean([part.sf(x) for part in self.parts])

    def log_shares(self, x: Floats) -> list[Floats]:
        return list(np.log(self.weights))

    def bracket(self, q: Floats, upper: bool) -> tuple[Floats, Floats]:
        own = [part.isf(q) if upper else part.ppf(q) for part in self.parts]
        own = list(np.broadcast_arrays(*own, self.weights[0])[:-1])
        return np.min(own, axis=0), np.max(own, axis=0)

    def _mean(self, chances: list[Floats]) -> Floats:
        return np.minimum(sum(map(np.multiply, self.weights, chances)), 1)


class MaximumDistributions(CombinedDistributions):
    """A value is the largest of independent ones, one from each part."""

    def cdf(self, x: Floats) -> Floats:
        return functools.reduce(np.multiply, [part.cdf(x) for part in self.parts])

    def sf(self, x: Floats) -> Floats:
        return 0.0 - np.expm1(sum(np.log1p(-part.sf(x)) for part in self.parts))

    def log_shares(self, x: Floats) -> list[Floats]:
        logs = [np.log(part.cdf(x)) for part in self.parts]
        return [sum(logs[:j] + logs[j + 1 :], np.zeros(())) for j in range(len(logs))]

    def bracket(self, q: Floats, upper: bool) -> tuple[Floats, Floats]:
        share = 1 / len(self.parts)
        shared = -np.expm1(share * np.log1p(-q)) if upper else q**share
        low, high = (
            functools.reduce(np.maximum, [p.isf(at) if upper else p.ppf(at) for p in self.parts])
            for at in (q, shared)
        )
        return low, high

    def chances_of_being_largest(self) -> Floats:
        """For a single set, how often each part gives the value."""
        levels = (np.arange(2000) + 0.5) / 2000
        logs = [self.log_shares(part.ppf(levels))[j] for j, part in enumerate(self.parts)]
        chances = np.exp(logs).mean(axis=1)
        return chances / chances.sum()


def _solve(gap: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where a rising function of whole arrays crosses 0, between ends of very different size."""
    ends = np.clip(np.broadcast_arrays(low, high), -1e300, 1e300).reshape(2, -1)
    unit = np.maximum(abs(ends).min(axis=0), 1e-15 * abs(ends).max(axis=0) + 1e-300)
    x = ends[0].copy()

    def at_some(t: Floats, which: Floats) -> Floats:
        at = which.astype(int)
        x[at] = unit[at] * np.sinh(t)
        return np.ravel(gap(x.reshape(np.shape(low))))[at]

    t = solve_increasing(at_some, *np.arcsinh(ends / unit), np.arange(len(x)), tolerance=1e-14)
    return np.where(low == high, low, (unit * np.sinh(t)).reshape(np.shape(low)))


def divisions(count: int) -> Iterator[tuple[Floats, Floats]]:
    """Ways to share sorted values among parts, from the lowest part to the highest.

    Each gives the parts' weights, and for each part the quantile levels of the values to start
    from. These lie side by side, or else each part also reaches down to the least value.
    """
    cuts = _CUTS if count <= 3 else np.linspace(0, 1, count + 2)[1:-1]
    for inner in itertools.combinations(cuts, count - 1):
        edges = np.array([0, *inner, 1])
        apart = np.linspace(edges[:-1], edges[1:], 30, axis=1)
        below = np.linspace(0 * edges[:-1], edges[1:], 30, axis=1)
        yield np.diff(edges), apart
        yield np.diff(edges), np.sort(np.hstack([apart[:, 1::2], below[:, ::2]]))
