"""The one search for starting values, for a likelihood of which nothing else is known.

Each parameter is tried as a pure number, a location, a scale and a rate of the data. The best
combinations are then climbed side by side. Those that fit best at first are often a mixture whose
parts have merged, so some in which no two parts are alike climb with them.
"""

import attrs
import numpy as np

from tailmodels.core._types import Bools, Floats, Value
from tailmodels.inference._likelihood import Likelihood, Optimum
from tailmodels.numerics._axes import Axis, trial_points
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._newton import climb
from tailmodels.numerics._space import Space


def spread_points(space: Space) -> Floats:
    """Starts for parameters that are pure numbers, such as a copula's: one set of entries a row."""
    return _combined(space, [axis.trial_values() for axis in space.axes().values()], 200)


def find_starts(problem: Likelihood, space: Space, data: Floats) -> Floats:
    """Sets of entries near the distinct peaks of a problem, one a row, and the highest first.

    The problem must broadcast, and its axes are ignored. It may be a cheap stand-in for the
    likelihood, on the same scale. If its height is nowhere finite, the rows are mere guesses.
    """
    problem = attrs.evolve(problem, axes=space.axes())
    columns = data.reshape(len(data), -1)
    with np.errstate(all="ignore"):
        choices = [_as_sizes(domain, columns) for domain in space.domains.values()]
        starts = _best(problem, _combined(space, choices, 600), 4)
        for start in starts[::2]:  # the others stay as they are, in case these lead astray
            for i in [*range(len(start))] * 2:  # improve one entry at a time
                moved = np.tile(start, (len(choices[i]) + 1, 1))
                moved[1:, i] = choices[i]
                start[:] = _best(problem, moved, 1)[0]
        if space.size > 2:
            starts = np.vstack(
                [starts, _best(problem, _apart(space, columns), min(3 * space.size - 7, 16))]
            )
            starts = np.vstack([starts, _best(problem, _usual(space, columns), 1)])
        starts = np.unique(starts, axis=0)
        possible = np.isfinite(heights_at(problem, starts))
        return _climbed(problem, space, starts[possible]) if possible.any() else starts


def highest_peak(problem: Likelihood, starts: Floats, ranked: bool = False) -> Optimum:
    """The best of the peaks above these starts, each searched in units that suit it.

    Starts that are ``ranked``, as by ``find_starts``, are tried only until one gives a clear peak.
    """
    found = []
    for start in starts:
        for _ in range(2):  # units suit only the point where they were measured
            axes = axes_about(problem, dict(zip(problem.axes, start, strict=True)))
            optimum = attrs.evolve(problem, axes=axes).maximise(start[None])
            start = np.array(list(optimum.values.values()))
        # A likelihood of extremes may grow without bound at an edge. Prefer a true peak.
        clear = optimum.converged and not optimum.cut_short and not _is_spike(problem, start)
        found.append((clear, problem.height(**optimum.values), optimum))
        if clear and ranked:
            break
    return max(found, key=lambda peak: peak[:2])[2]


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


def heights_at(problem: Likelihood, points: Floats) -> Floats:
    """The height at each row of entries, or -inf where it is no number."""
    blocks = np.array_split(points, min(len(points), 1 + len(points) * problem.rows // 2**17))
    heights = np.concatenate(
        [problem.height(**dict(zip(problem.axes, b.T[..., None], strict=True))) for b in blocks]
    )
    return np.where(np.isfinite(heights), heights, -np.inf)


def _is_spike(problem: Likelihood, point: Floats) -> bool:
    """Whether a peak is hardly wider than rounding, as where a mixture's part holds one value."""
    nudged = point * (1 + 1e-7 * np.eye(len(point) + 1, len(point)))
    heights = heights_at(problem, nudged)
    return bool((heights[np.isfinite(heights)] < heights[-1] - 1).any())


def _as_sizes(domain: Domain, columns: Floats) -> Floats:
    """Likely values of an entry as a pure number, a location, a scale or a rate."""
    columns = columns[:, :4]
    low, high, mean = (f(columns, axis=0) for f in (np.nanmin, np.nanmax, np.nanmean))
    spread = np.nanstd(columns, axis=0) + (low == high)
    size = np.maximum(abs(mean), spread)
    sizes = [mean, low - spread / 10, high + spread / 10, spread, 1 / spread, spread**2]
    sizes += [1 / size, (size / spread) ** 2, np.log(spread), np.log(size)]
    values = np.concatenate([[-0.1, 0.01, 0.1, 0.5, 1, 2], *sizes, Axis(domain).trial_values()])
    # A round number is where a formula is 0/0, or takes a whole power of a negative base.
    return _within(domain, np.where(abs(values) < 1e-14, 0.003, values * (1 + 1e-7)))


def _usual(space: Space, columns: Floats) -> Floats:
    """Combinations of the few commonest values, which a selection from all may miss.

    From far below the data, a lower end runs off along the ridge to a family's limit.
    """
    column = columns[~np.isnan(columns[:, -1]), -1]
    spread = column.std()
    values = np.array([column.min() - spread / 3, column.mean(), spread, 3 * spread, 0.1001, 2.001])
    return _combined(space, [_within(domain, values) for domain in space.domains.values()], 600)


def _apart(space: Space, columns: Floats) -> Floats:
    """Starts far from the ends of the domains, in which no two locations are alike."""
    column = columns[~np.isnan(columns[:, -1]), -1]
    places = np.quantile(column, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
    spread, choices = column.std(), []
    for domain in space.domains.values():
        width = domain.high - domain.low
        values = np.array([*places, 0.1001, spread / 6, spread / 2])
        if np.isfinite(width):
            values = domain.low + width * np.array([0.2501, 0.4975, 0.7501])
        choices.append(_within(domain, values))
    points = _combined(space, choices, 600)
    distinct = ((points[..., None] == places).sum(axis=1) < 2).all(axis=1)
    return points[distinct] if distinct.any() else points


def _within(domain: Domain, values: Floats) -> Floats:
    low, high = domain.search or (domain.low, domain.high)
    kept = values[(values > low) & (values < high)]
    return kept if len(kept) else Axis(domain).trial_values()


def _combined(space: Space, choices: list[Floats], limit: int) -> Floats:
    """Combinations of the entries' choices. Weights sum to 1, and all pairs correlate alike."""
    points, labels = trial_points(choices, limit), list(space.domains)
    for name, domain in space.parameters.items():
        own = [labels.index(label) for label in space.free(name)] if domain.kind else []
        if len(own) > 1 and domain.kind == "weights":
            points[:, own] /= points[:, own].sum(axis=1, keepdims=True) + 0.5
        elif len(own) > 1:
            points[:, own] = np.maximum(points[:, own[:1]], -0.5 / (space.dim - 1))
    return points if space.is_plain else np.unique(points, axis=0)


def _allowed(problem: Likelihood, points: Floats) -> Bools:
    rows = (dict(zip(problem.axes, point, strict=True)) for point in points)
    return np.array([min(problem.constraints(**row), default=0) >= 0 for row in rows])


def _best(problem: Likelihood, points: Floats, count: int) -> Floats:
    """The highest points, of which those that meet the constraints come first."""
    points = points[np.argsort(-heights_at(problem, points), kind="stable")]
    if _allowed(problem, points[:count]).all():
        return points[:count]
    return points[np.argsort(~_allowed(problem, points), kind="stable")[:count]]


def _climbed(problem: Likelihood, space: Space, starts: Floats) -> Floats:
    """Where some steps of Newton's method lead from each start, without repeats."""
    each = [axes_about(problem, dict(zip(problem.axes, row, strict=True))) for row in starts]
    ends, heights, moving = starts.copy(), heights_at(problem, starts), np.arange(len(starts))
    arrived, on_edge = np.zeros((2, len(starts)), bool)
    for _ in range(4):
        batch = attrs.evolve(problem, axes=_side_by_side([each[i] for i in moving]))
        low, high = batch.box()
        z, done = climb(batch.heights, batch.coordinates(ends[moving]), low, high, 1e-3, 10)
        moved = np.column_stack(list(space.entries(space.params(batch.values(z))).values()))
        gains = np.where(_allowed(problem, moved), heights_at(problem, moved) - heights[moving], 0)
        arrived[moving], on_edge[moving] = done, ((z <= low) | (z >= high)).any(axis=1)
        moving, moved, gains = (each_start[gains > 0] for each_start in (moving, moved, gains))
        ends[moving], heights[moving] = moved, heights[moving] + gains
        # A start is given up if it is further behind than twenty rounds like this would make up.
        hopeful = heights[moving] + 20 * gains > heights[arrived].max(initial=-np.inf)
        if not len(moving := moving[hopeful & ~arrived[moving]]):
            break
    # What still rises along an edge is seldom a peak, but a likelihood without bound.
    order = np.lexsort([-heights, on_edge & ~arrived])
    return ends[order[np.append(True, abs(np.diff(heights[order])) > 0.01)]]


def _side_by_side(each: list[dict[str, Axis]]) -> dict[str, Axis]:
    """The axes of several problems as those of one batch."""
    axes = dict(each[0])
    for name, axis in axes.items():
        if not axis.domain.search:  # whose limits would then differ from problem to problem
            unit, centre = np.transpose([(own[name].unit, own[name].centre) for own in each])
            axes[name] = attrs.evolve(axis, unit=unit, centre=centre)
    return axes
