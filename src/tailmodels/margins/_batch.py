"""Many samples of one family at once: their estimates, and the laws that they allow.

A stack has one sample a row, with NaN for a missing value.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Self

import attrs
import numpy as np

from tailmodels.core._parametric import space_of
from tailmodels.core._resampling import run_tasks
from tailmodels.core._types import Bools, Floats, Ints, Value
from tailmodels.inference._curve_batch import CurveBatch
from tailmodels.inference._curves import (
    LevelQuery,
)
from tailmodels.inference._distributions import Tail, WeightedDistributions, signed
from tailmodels.inference._likelihood import Likelihood
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    Distributions,
    contradicts_largest,
    distributions,
    for_stack,
    for_units,
    has_low_outliers,
)
from tailmodels.margins._observations import Observations
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._newton import climb

#: A shorter sample may have several optima, among which only a search of its own can choose.
_FEWEST = 15
#: A longer one gains nothing from company.
_MOST = 400
_VALUES_AT_ONCE = 2**15
_VALUES_A_POSTERIOR = 500  # each is met by some thousand sets of parameters


@attrs.frozen(eq=False)
class Prior:
    """A log prior for each sample, over the measure that is flat in location and log scale.

    ``function(params, **settings)`` gets the parameters as a dict. Each setting has one entry a
    sample, and reaches it as a column, which broadcasts against them.
    """

    function: Callable[..., Value]
    settings: dict[str, Floats]

    def take(self, at: Ints) -> Self:
        return attrs.evolve(self, settings={name: v[at] for name, v in self.settings.items()})

    def __call__(self, /, **params: Value) -> Value:
        return self.function(params, **{name: v[:, None] for name, v in self.settings.items()})


@attrs.frozen(eq=False)
class Stack(CurveBatch):
    """Samples with their estimates, and the laws that each allows, as a single fit has them."""

    margin: Margin
    values: Floats
    estimates: dict[str, Floats]
    #: It takes the place of the margin's own priors.
    prior: Prior | None = None
    #: The power of each likelihood.
    weight: float = 1.0

    @classmethod
    def fit(
        cls,
        margin: Margin,
        values: Floats,
        prior: Prior | None = None,
        weight: float = 1.0,
        progress: bool = False,
    ) -> tuple[Self, Bools]:
        """The stack at the margin's estimates, unchecked, and which of them are clear optima."""
        stack, free = cls(margin, values, {}, prior, weight), list(space_of(margin).domains)
        found, sound = np.full((len(values), len(free)), np.nan), np.zeros(len(values), bool)
        groups = list(by_size(values, _VALUES_AT_ONCE))
        done = run_tasks(lambda at: stack.take(at)._estimate(), list(zip(groups)), 1, progress)
        for at, part in zip(groups, done, strict=True):
            found[at], sound[at] = part
        return attrs.evolve(stack, estimates=dict(zip(free, found.T, strict=True))), sound

    def __len__(self) -> int:
        return len(self.values)

    def take(self, at: Ints) -> Self:
        estimates = {name: values[at] for name, values in self.estimates.items()}
        prior = self.prior and self.prior.take(at)
        return attrs.evolve(self, values=self.values[at], estimates=estimates, prior=prior)

    def best(self) -> Distributions:
        return distributions(self.margin, **self.estimates)

    def groups(self, query: LevelQuery) -> Iterable[Ints]:
        return by_size(self.values, (8 if query.rough else 1) * _VALUES_A_POSTERIOR)

    def weighted(self, query: LevelQuery) -> tuple[Floats, Distributions]:
        x, count = in_order(self.values), None
        if query.rough:
            count = 1024 if "low" in query.columns else 256
            problem = self._problem(x, self._axes(x), coarse=True)
        else:
            problem = self._problem(x, _searches(self.margin, x)[0])
        posterior = problem.posterior(self.estimates, count)
        return posterior.weights, distributions(self.margin, **posterior.values)

    def _problem(self, x: Floats, axes: dict[str, Axis], coarse: bool = False) -> Likelihood:
        observed = Observations(x).condensed(coarse) if coarse else Observations(x)
        problem = for_stack(self.margin, x)._free_family().likelihood(observed, axes)
        problem = attrs.evolve(problem, weight=self.weight)
        if self.prior is None:
            return problem
        prior = functools.partial(self.prior, **self.margin.fixed_params)
        return attrs.evolve(problem, log_prior=prior, vague_prior=None)

    def _axes(self, x: Floats) -> dict[str, Axis]:
        """Axes in the units of the estimates, which need no look at each sample."""
        params = self.margin.fixed_params | self.estimates
        if (scale := params.get("scale")) is None:
            return _searches(self.margin, x)[0]
        return self.margin._axes(loc=(scale, params.get("loc")), scale=(scale, 0.0))

    def _estimate(self) -> tuple[Floats, Bools]:
        """Moments, and from there or the family's own starts Newton's method, for one size."""
        margin, x, free = self.margin, in_order(self.values), list(space_of(self.margin).domains)
        found, direct = np.full((len(x), len(free)), np.nan), margin._from_moments(x)
        if direct is not None:
            found = np.column_stack([margin._entries(direct)[name] for name in free])
        if margin.method != "ml":
            return found, np.isfinite(found).all(axis=1)
        if len(lost := np.flatnonzero(~np.isfinite(_at(margin, found).logpdf(x).sum(axis=1)))):
            starts = _searches(margin, x[lost])[1]
            heights = np.nan_to_num(_at(margin, starts).logpdf(x[lost]).sum(axis=-1), nan=-np.inf)
            found[lost] = starts[heights.argmax(axis=0), range(len(lost))]

        def problem(at: Ints, estimates: dict[str, Floats]) -> Likelihood:
            some = attrs.evolve(self.take(at), estimates=estimates)
            return some._problem(x[at], some._axes(x[at]))

        return climb_each(problem, free, found)


def climb_each(
    problem: Callable[[Ints, dict[str, Floats]], Likelihood], names: Sequence[str], start: Floats
) -> tuple[Floats, Bools]:
    """The optimum above each row of ``start``, and which are clear and inside the search.

    ``problem`` gives the likelihoods of some rows, on axes about their present values.
    """
    found, sound = start.copy(), np.zeros(len(start), bool)
    rows = np.flatnonzero(np.isfinite(start).all(axis=1))
    # Most rows need four steps. The others go on without them.
    for steps in (4, 4, 30):
        if len(rows):
            some = problem(rows, dict(zip(names, found[rows].T, strict=True)))
            (low, high), z = some.box(), some.coordinates(found[rows])
            z, converged = climb(some.heights, z, low, high, steps=steps)
            found[rows] = np.column_stack(list(some.values(z).values()))
            sound[rows] = converged & ((z > low + 1e-3) & (z < high - 1e-3)).all(axis=1)
            rows = rows[~converged]
    return found, sound


def can_batch(margin: Margin, units: Iterable[str | None] = ()) -> bool:
    """Whether ``fit_stack`` can stand in for this margin's ``fit`` to samples in these units."""
    if isinstance(margin.shape_prior, str):
        own = (for_units(margin, unit).shape_prior for unit in set(units))
        if any(prior != margin.shape_prior for prior in own):
            return False
    built_in = margin._is_trusted and margin.traits.broadcasts and not margin._has_many_peaks
    plain = margin.method in ("ml", "lmoments") and margin.zeros != "share"
    return built_in and bool(margin.free_params) and margin.censor_below is None and plain


def takes_arrays(margin: Margin) -> bool:
    """Whether a fitted margin's formula runs with arrays of parameters, as ``if`` does not."""
    space = margin._space()
    arrays = {label: np.full(2, value) for label, value in space.entries(margin.params).items()}
    try:
        margin._cdf(margin._x[:2], **margin.fixed_params, **space.params(arrays))
    except (ValueError, TypeError):
        return False
    return True


def by_size(stack: Floats, values: int) -> Iterator[Ints]:
    """The rows whose samples are of one size, about ``values`` values at a time."""
    sizes = (~np.isnan(stack)).sum(axis=1)
    for size in np.unique(sizes[sizes > 0]):
        rows, step = np.flatnonzero(sizes == size), max(values // size, 1)
        yield from (rows[start : start + step] for start in range(0, len(rows), step))


def in_order(stack: Floats) -> Floats:
    """Samples of one size, sorted and without their gaps."""
    return np.sort(stack, axis=1)[:, : (~np.isnan(stack[0])).sum()]


def plain_rows(stack: Floats) -> Ints:
    """The samples of which, as far as the values alone show, a single fit would say nothing."""
    plain = np.zeros(len(stack), bool)
    for rows in by_size(stack, _VALUES_AT_ONCE):
        if _FEWEST <= (x := in_order(stack[rows])).shape[1] <= _MOST:
            distinct = ((np.diff(x) > 0).mean(axis=1) > 0.2) & (x[:, 0] != 0)  # or dry years
            plain[rows] = np.isfinite(x).all(axis=1) & distinct & ~has_low_outliers(x)
    return np.flatnonzero(plain)


def fit_stack(
    margin: Margin, values: Floats, tail: Tail = "upper", progress: bool = False
) -> tuple[dict[str, Floats], Floats]:
    """The estimates and the log-likelihood of each of some plain rows, of maxima or minima.

    The log-likelihood is NaN for a row that needs a fit of its own, because that might fail, warn
    or find another optimum.
    """
    (stack, sound), loglik = Stack.fit(margin, values, progress=progress), np.empty(len(values))
    for rows in by_size(values, _VALUES_AT_ONCE):
        laws = distributions(margin, **{name: v[rows, None] for name, v in stack.estimates.items()})
        loglik[rows] = laws.logpdf(in_order(values[rows])).sum(axis=1)
        extreme: Any = WeightedDistributions.of(np.ones(1), laws, tail)
        sound[rows] &= ~contradicts_largest(extreme, in_order(signed(values[rows], tail)))
    sound &= np.isfinite(loglik) & (np.abs(stack.estimates.get("shape", 0)) < 0.5)  # or a fit warns
    return stack.estimates, np.where(sound, loglik, np.nan)


def _searches(margin: Margin, x: Floats) -> tuple[dict[str, Axis], Floats]:
    """Each row's own axes, joined, and its starts in the shape (starts, rows, parameters)."""
    searches = [margin._search(row) for row in x]
    axes = {
        name: attrs.evolve(
            axis,
            unit=_shared([own[name].unit for own, _ in searches]),
            centre=_shared([own[name].centre for own, _ in searches]),
        )
        for name, axis in searches[0][0].items()
    }
    most = max(len(starts) for _, starts in searches)
    starts = [
        [[start[name] for name in axes] for start in (own * most)[:most]] for _, own in searches
    ]
    return axes, np.array(starts, dtype=float).transpose(1, 0, 2)


def _shared(values: list[float]) -> Value:
    return values[0] if len(set(values)) == 1 else np.array(values)


def _at(margin: Margin, values: Floats) -> Distributions:
    return distributions(
        margin, **{n: values[..., j, None] for j, n in enumerate(space_of(margin).domains)}
    )
