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
_MOVES = 6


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
    if ridged:
        stacked = np.vstack([stacked, _at_scattered_points(margin, peak, chances, z, rate_error)])
    return np.array([np.nanmin(stacked, axis=0), np.nanmax(stacked, axis=0)])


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


def _at_scattered_points(
    margin: Margin, peak: LikelihoodSurface, chances: Floats, z: float, rate_error: float
) -> Floats:
    """The excesses at points within the region, whose bends no ray follows.

    They start as the posterior's. Those with the outermost excesses then move by the difference of
    two others, which tends to lie along the ridge.
    """
    problem, rng = peak.problem, np.random.default_rng(0)
    top, start = problem.height(**peak.estimates), posterior(margin).columns()
    tried = problem.coordinates(np.column_stack([start[name] for name in problem.axes]))
    points, excesses = tried[:0], np.empty((2, 0, len(chances)))
    for _ in range(_MOVES):
        left = z**2 - 2 * (top - problem.heights(tried))
        if (inside := left > 0).any():
            rates = np.exp(np.outer([-1, 1], np.sqrt(np.minimum(left[inside], z**2)) * rate_error))
            laws = distributions(margin, **problem.values(tried[inside, None]))
            found = laws.isf(np.minimum(rates[..., None] * chances, 1))
            points, excesses = np.vstack([points, tried[inside]]), np.hstack([excesses, found])
        if not len(points):
            break
        outermost = np.argsort([excesses[1], -excesses[0]], axis=1)[:, :12]
        at = rng.integers(outermost.shape[1], size=(3, 150))
        a, b, c = points[outermost[np.arange(150) % 2, at, rng.integers(len(chances), size=150)]]
        tried = np.clip(a + rng.random((150, 1)) * (b - c), *problem.box())
    return excesses.reshape(-1, len(chances))
