"""Profile-likelihood intervals of the excesses, with an uncertain rate of floods.

The interval of a level is its range over the region where the deviance of the margin and that of
the rate together stay below a critical value. One pass around that region serves every period.
"""

import attrs
import numpy as np

from tailmodels.core._parametric import space_of
from tailmodels.core._types import Floats
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import distributions, has_default_prior, posterior

_SHARES = np.radians([0, 8, 16, 26, 40, 60, 90])  # of the deviance, between margin and rate
_MOVES = 8


def excess_limits(
    margin: Margin, peak: LikelihoodSurface | None, chances: Floats, z: float, rate_error: float
) -> Floats:
    """The least and greatest excess for each chance, within ``z`` standard errors.

    The margin's parameters come first in ``peak``, which is None if it has none to estimate.
    ``rate_error`` is the standard error of the logarithm of the rate of clusters.
    """
    rates = np.exp(np.outer(z * np.sin(_SHARES) * rate_error, [-1, 1]))
    q = np.minimum(rates[:, None, :, None] * chances, 1)  # angle, ray, sign, period
    if peak is None:
        return np.asarray(margin.isf(q[-1, 0, ::-1]))
    ridged = may_have_ridges(margin, peak)
    edge = _edge(peak, (z * np.cos(_SHARES)) ** 2, space_of(margin).size, 200 if ridged else 600)
    columns = {name: values[..., None, None] for name, values in edge.items()}
    stacked = distributions(margin, **columns).isf(q).reshape(-1, len(chances))
    limits = np.array([np.nanmin(stacked, axis=0), np.nanmax(stacked, axis=0)])
    if ridged:
        found = _along_ridges(margin, peak, chances, z, rate_error, limits)
        limits = np.array([np.fmin(limits[0], found[0]), np.fmax(limits[1], found[1])])
    return limits


def may_have_ridges(margin: Margin, peak: LikelihoodSurface) -> bool:
    """Whether this is the likelihood of an unknown family alone, whose region may bend."""
    return len(peak.problem.axes) == space_of(margin).size and not has_default_prior(margin)


def _edge(peak: LikelihoodSurface, deviances: Floats, size: int, count: int) -> dict[str, Floats]:
    """The region's edge, found to a precision that tempering does not coarsen."""
    problem, weight = peak.problem, peak.problem.weight
    whole = attrs.evolve(
        problem, function=lambda **free: problem.height(**free) / weight, weight=1.0, log_prior=None
    )
    return attrs.evolve(peak, problem=whole).boundary(deviances / weight, size, count)


def _along_ridges(
    margin: Margin,
    peak: LikelihoodSurface,
    chances: Floats,
    z: float,
    rate_error: float,
    limits: Floats,
) -> Floats:
    """The outermost excesses at points within the region, whose bends no ray follows.

    The points start as the posterior's. Those that lie farthest beyond the ``limits`` then move by
    the difference of two others, which tends to lie along the ridge.
    """
    problem, rng, sides = peak.problem, np.random.default_rng(0), np.array([-1, 1])[:, None, None]
    top, start = problem.height(**peak.estimates), posterior(margin).columns()
    tried = problem.coordinates(np.column_stack([start[name] for name in problem.axes]))
    tried = tried[:: len(tried) // 1000 + 1]
    points, deviances = tried[:0], np.empty(0)
    for _ in range(_MOVES):
        found = 2 * (top - problem.heights(tried))
        inside = found < z**2
        points, deviances = np.vstack([points, tried[inside]]), np.append(deviances, found[inside])
        if not len(points):
            return limits
        spare = np.sqrt(z**2 - np.maximum(deviances, 0))[:, None]
        q = np.minimum(np.exp(-sides * spare * rate_error) * chances, 1)  # side, point, period
        laws = distributions(margin, **problem.values(points[:, None]))
        outermost = np.argsort(-sides * laws.sf(limits[:, None]) / q, axis=1)[:, :12]
        at = rng.integers(outermost.shape[1], size=(3, 150))
        a, b, c = points[outermost[np.arange(150) % 2, at, rng.integers(len(chances), size=150)]]
        tried = np.clip(a + rng.random((150, 1)) * (b - c), *problem.box())
    best = np.unique(outermost)
    low, high = distributions(margin, **problem.values(points[best, None])).isf(q[:, best])
    return np.array([np.nanmin(low, axis=0), np.nanmax(high, axis=0)])
