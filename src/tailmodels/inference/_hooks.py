"""A user's functions of named parameters, made ready for a search and for many laws at once."""

from collections.abc import Callable

import attrs
import numpy as np

from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.numerics._axes import Axis, trial_points
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._roots import solve_increasing

Function = Callable[..., Floats]


def over_sets(function: Function, probe: dict[str, Value]) -> Function:
    """The function for arrays of parameters that end in an axis of length 1.

    All sets go in one call if that gives the same values near ``probe``, and else one by one, so
    the function may use ``if``.
    """

    def one_by_one(sets: Floats) -> Floats:
        return np.array([function(**dict(zip(probe, row, strict=True))) for row in sets])

    def together(sets: Floats) -> Floats:
        return function(**dict(zip(probe, sets.T[..., None], strict=True)))

    trial = np.array(list(probe.values())) * (1 + 1e-4 * np.sin(np.arange(13))[:, None])
    call = together if all(_agree(together, one_by_one, trial[:k]) for k in (2, 13)) else one_by_one

    def at(**values: Value) -> Floats:
        arrays = np.broadcast_arrays(*(values[name] for name in probe))
        if not arrays[0].ndim:
            return function(**{name: a[()] for name, a in zip(probe, arrays, strict=True)})
        return call(np.stack(arrays, -1).reshape(-1, len(probe))).reshape(*arrays[0].shape[:-1], -1)

    return at


def _agree(fast: Callable[[Floats], Floats], sure: Callable[[Floats], Floats], x: Floats) -> bool:
    try:
        found, expected = fast(x), sure(x)
    except Exception:  # a true fault shows again when the sets go one by one
        return False
    return np.shape(found) == expected.shape and np.allclose(found, expected, 1e-10, 0, True)


def guesses(loglik: Callable[..., Value], domains: dict[str, Domain], data: Floats) -> Floats:
    """Likely values of each parameter as a pure number, a location, a scale or a rate."""
    columns = data.reshape(len(data), -1)[:, :4]
    spread = columns.std(axis=0) + (np.ptp(columns, axis=0) == 0)
    ends = columns.min(axis=0) - spread / 10, columns.max(axis=0) + spread / 10
    sizes = [columns.mean(axis=0), spread, 1 / spread, spread**2, np.log(spread), *ends]
    options = [-0.1, 0.01, 0.1, 0.5, 1, 2, *np.concatenate(sizes)]
    choices = []
    for domain in domains.values():
        # A round number is where a formula is 0/0, or takes a whole power of a negative base.
        values = np.append(options, Axis(domain).trial_values())
        values = np.where(abs(values) < 1e-14, 0.003, values * (1 + 1e-7))
        choices.append(np.array([value for value in values if value in domain]))

    def best(points: Floats, count: int) -> Floats:
        heights = loglik(**dict(zip(domains, points.T[..., None], strict=True)))
        return points[np.argsort(-np.where(np.isfinite(heights), heights, -np.inf))[:count]]

    starts = best(trial_points(choices, limit=600), 4)
    for start in starts[::2]:  # the others stay apart, in case these lead astray
        for i in [*range(len(start))] * 2:  # improve one parameter at a time
            moved = np.tile(start, (len(choices[i]) + 1, 1))
            moved[1:, i] = choices[i]
            start[:] = best(moved, 1)[0]
    return np.unique(starts, axis=0)


def guesses_apart(loglik: Callable[..., Value], domains: dict[str, Domain], data: Floats) -> Floats:
    """Starts far from the ends of the domains, in which no two locations are alike."""
    column = data.reshape(len(data), -1)[:, -1]
    places, spread = np.quantile(column, [0.2, 0.5, 0.9]), column.std()
    choices = []
    for domain in domains.values():
        width, small = domain.high - domain.low, [0.1, spread / 3]
        values = [domain.low + width / 2.01] if np.isfinite(width) else [*places, *small]
        choices.append(np.array([value for value in values if value in domain]))
    if not all(map(len, choices)):
        return np.empty((0, len(domains)))
    points = trial_points(choices, limit=600)
    points = points[((points[..., None] == places).sum(axis=1) < 2).all(axis=1)]
    heights = np.array([loglik(**dict(zip(domains, point, strict=True))) for point in points])
    return points[np.isfinite(heights)][np.argsort(-heights[np.isfinite(heights)])[:4]]


def axes_about(problem: Likelihood, values: dict[str, Value]) -> dict[str, Axis]:
    """Axes whose unit is about the error that a single row would leave."""
    axes, top, steps = {}, problem.height(**values), 4.0 ** np.arange(-20, 21)
    for name, axis in problem.axes.items():
        domain, value = axis.domain, float(values[name])
        distance = min(value - domain.low, domain.high - value)
        if np.isfinite(domain.high - domain.low):
            axes[name] = axis
            continue
        if np.isfinite(distance) and not (domain.includes_low or domain.includes_high):
            axes[name] = Axis(domain, distance, by_ratio=True)
            continue
        moved = value + np.append(steps, -steps)
        inside = (moved >= domain.low) & (moved <= domain.high)
        drops = top - problem.height(**values | {name: np.where(inside, moved, value)[:, None]})
        first = np.argmax(~(drops.reshape(2, -1).mean(axis=0) < 0.5))
        axes[name] = Axis(domain, steps[first] * np.sqrt(problem.rows) / 2 if first else 1.0, value)
    return axes


def summit(problem: Likelihood, start: Floats) -> Optimum:
    """The peak above a start. Units suit the point where they were measured, so search twice."""
    for _ in range(2):
        values = dict(zip(problem.axes, start, strict=True))
        optimum = attrs.evolve(problem, axes=axes_about(problem, values)).maximise(start[None])
        start = np.array(list(optimum.values.values()))
    return optimum


@attrs.frozen
class AnnualLaws:
    """A user's cdf at columns of parameters, with its inverse."""

    function: Function
    params: dict[str, Value]
    #: A value inside the support, and the size of a step from it.
    centre: float
    spread: float

    def cdf(self, x: Floats) -> Floats:
        """Where the formula gives no number, x lies outside the support."""
        x, *values = np.broadcast_arrays(x, *self.params.values())
        return self._elementwise(x.ravel(), *(v.ravel() for v in values)).reshape(x.shape)

    def sf(self, x: Floats) -> Floats:
        return 1 - self.cdf(x)

    def ppf(self, q: Floats) -> Floats:
        def gap(t: Floats, q: Floats, *values: Floats) -> Floats:
            return self._elementwise(self.centre + self.spread * np.sinh(t), *values) - q

        t = solve_increasing(gap, -40.0, 40.0, q, *self.params.values(), tolerance=1e-10)
        return np.where(abs(t) < 40, self.centre + self.spread * np.sinh(t), np.nan)

    def isf(self, q: Floats) -> Floats:
        return self.ppf(1 - q)

    def _elementwise(self, x: Floats, *values: Floats) -> Floats:
        def at(x: Floats, *values: Value) -> Floats:
            return self.function(x, **dict(zip(self.params, values, strict=True)))

        try:
            found = np.asarray(at(x, *values), float)
        except (ValueError, TypeError):  # such as from an `if` on a parameter
            found = np.array(list(map(at, x[:, None], *values)), float).reshape(x.shape)
        return np.where(np.isnan(found), x > self.centre, np.clip(found, 0, 1))
