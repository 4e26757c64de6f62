"""Profile-likelihood intervals of return levels, for any margin.

The interval of a function of the parameters is its range over the region where the deviance is
below a critical value. The region's edge is found along rays from the optimum, all at once, so
one pass serves every return period.
"""

import attrs
import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import ConvergenceWarning
from tailmodels.core._types import Floats, Value
from tailmodels.inference._likelihood import Likelihood
from tailmodels.margins._base import Margin
from tailmodels.margins._fitting import likelihood, most_likely
from tailmodels.margins._interface import posterior
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._information import inverse_information, scores
from tailmodels.numerics._roots import solve_increasing

_SHARES = np.radians([0, 8, 16, 26, 40, 60, 90])  # of the deviance, between margin and rate
_STACKED = 20_000  # values times rays


@attrs.frozen
class Peak:
    """A likelihood at its maximum. Parameters beyond the margin's follow their best values."""

    problem: Likelihood
    values: dict[str, Value]
    covariance: Floats
    #: Whether the covariance comes from the likelihood's curvature, and is no guess.
    clear: bool = True

    @classmethod
    def at(cls, problem: Likelihood, values: dict[str, Value]) -> "Peak":
        """The peak at known values. Without a clear curvature, rays start from a round guess."""
        covariance = inverse_information(problem.height, values, problem.axes)
        if np.isnan(covariance).any():
            return cls(problem, values, np.diag((0.1 * _stretch(problem.axes, values)) ** 2), False)
        return cls(problem, values, covariance)

    @classmethod
    def of_margin(cls, margin: Margin) -> "Peak":
        """The peak of a fitted margin's likelihood, whichever method estimated it."""
        observed, free = margin._observations, margin.free_params
        values = (
            {name: margin.params[name] for name in free}
            if margin.method == "ml"
            else most_likely(margin, observed).values
        )
        return cls.at(likelihood(margin, observed, margin._search(observed.stand_ins())[0]), values)

    def errors(self, covariance: Floats) -> list[float]:
        """Standard errors from a covariance at this peak, or NaN if it rests on a guess."""
        return np.where(self.clear, np.sqrt(np.diag(covariance)), np.nan).tolist()


def excess_limits(
    margin: Margin,
    peak: Peak | None,
    chances: Floats,
    z: float,
    rate_error: float,
    design_effect: float = 1.0,
) -> Floats:
    """The least and greatest excess for each chance, within ``z`` standard errors.

    ``rate_error`` is the standard error of the logarithm of the rate of clusters. The margin's
    deviance is divided by ``design_effect``.
    """
    alone = peak is not None and len(peak.problem.axes) == len(margin.free_params)
    scattered = alone and not margin._has_default_prior()
    if peak is not None and not peak.clear and not scattered:
        caveat(
            "The likelihood has no clear peak, so the intervals can be far too narrow. "
            "Try a simpler margin, or a shape prior.",
            ConvergenceWarning,
            kind="convergence",
        )
    angles = _SHARES if peak is not None else _SHARES[-1:]
    rates = np.exp(np.outer(z * np.sin(angles) * rate_error, [-1, 1]))
    q = np.minimum(rates[:, None, :, None] * chances, 1)  # angle, ray, sign, period
    if peak is None:
        stacked = np.asarray(margin.isf(q))
    else:
        deviances = design_effect * (z * np.cos(angles)) ** 2
        directions = _directions(len(margin.free_params), 200 if scattered else 600)
        edge = _edge(peak, directions, deviances, margin.n_)
        columns = {name: values[..., None, None] for name, values in edge.items()}
        stacked = margin._members_at(margin.fixed_params | columns).isf(q)
    stacked = stacked.reshape(-1, len(chances))
    if peak is not None and scattered:
        inner = _at_scattered_points(margin, peak, chances, z, rate_error, design_effect)
        stacked = np.concatenate([stacked, inner])
    return np.array([np.nanmin(stacked, axis=0), np.nanmax(stacked, axis=0)])


def _at_scattered_points(
    margin: Margin, peak: Peak, chances: Floats, z: float, rate_error: float, design_effect: float
) -> Floats:
    """The excesses at the posterior's points within the region, whose bends no ray follows."""
    points = posterior(margin, 1 / design_effect).columns()
    loglik = peak.problem.height
    left = z**2 - 2 * (loglik(**peak.values) - loglik(**points)) / design_effect
    inside = left > 0
    if not inside.any():
        return np.empty((0, len(chances)))
    rates = np.exp(np.outer([-1, 1], np.sqrt(np.minimum(left[inside], z**2)) * rate_error))
    members = margin._members_at(margin.fixed_params | {n: v[inside] for n, v in points.items()})
    return members.isf(np.minimum(rates[..., None] * chances, 1)).reshape(-1, len(chances))


def level_gradient(margin: Margin, peak: Peak, chance: float) -> Floats:
    """The derivative of an excess's quantile with respect to the margin's free parameters."""

    def level(**free: Value) -> Floats:
        return margin._members_at(margin.fixed_params | free).isf(np.array([chance]))

    return scores(level, peak.values, peak.problem.axes)[0]


def _edge(peak: Peak, directions: Floats, deviances: Floats, n: int) -> dict[str, Floats]:
    """Values of the first few parameters along each direction, one row a deviance."""
    problem, axes, size = peak.problem, peak.problem.axes, directions.shape[1]
    stretch = _stretch(axes, peak.values)
    factor = np.linalg.cholesky(peak.covariance / np.outer(stretch, stretch))
    rays = directions @ factor[:, :size].T
    centre = problem.coordinates(np.array([peak.values[name] for name in axes]))
    top = problem.heights(centre[None])[0]

    def point(radius: Floats, ray: Floats) -> Floats:
        return np.clip(centre + radius[:, None] * rays[ray.astype(int)], *problem.box())

    def gap(radius: Floats, ray: Floats, target: Floats) -> Floats:
        if not radius.any():  # every search starts at the peak
            return -target
        drop = np.clip(2 * (top - problem.heights(point(radius, ray))), 0, 1e4)
        return np.sqrt(drop) - target

    # A small sample takes all deviances at once; a large one would not stay in the cache.
    ray, groups = np.arange(len(rays)), 1 if n * len(rays) <= _STACKED else len(deviances)
    targets = np.split(np.sqrt(deviances)[:, None], groups)
    radii = np.vstack([solve_increasing(gap, 0.0, 6 * t, ray, t, tolerance=1e-4) for t in targets])
    points = np.array([point(radius, ray) for radius in radii])
    return dict(list(problem.values(points).items())[:size])


def _directions(size: int, count: int) -> Floats:
    if size == 2:
        angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    normal = (
        np.array([[-1.0], [1.0]])
        if size == 1
        else np.random.default_rng(0).normal(size=(count, size))
    )
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)


def _stretch(axes: dict[str, Axis], values: dict[str, Value]) -> Floats:
    """How fast each parameter changes along its coordinate."""
    return np.array(
        [
            (axis.value(axis.coordinate(values[n]) + 1e-6) - values[n]) / 1e-6
            for n, axis in axes.items()
        ]
    )
