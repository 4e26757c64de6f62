"""Weighted points that stand for a density of a few variables, without random numbers.

Quasi-random points of a heavy-tailed law are moved and stretched until they cover the density,
and weighted by the ratio of the two (adaptive importance sampling). Many problems run at once.
"""

import functools

import numpy as np
from scipy import special, stats

from tailmodels.numerics._newton import Objective, expand
from tailmodels.numerics._types import Floats

_FREEDOM = 5  # of the Student law of each coordinate
_PILOT, _POINTS = 256, 1024
#: The equally weighted points that a single problem's should be worth.
_ENOUGH = 400
_SPARE = 2
_HEAVIEST = 6
_WIDEST = 2.0  # the standard deviation along a direction in which the density is flat


def weighted_points(
    log_density: Objective, centre: Floats, low: Floats, high: Floats, count: int | None = None
) -> tuple[Floats, Floats]:
    """Points of shape (count, problems, variables) in a box, and weights that sum to 1.

    ``centre`` has a row for each problem, near the peak of its density.
    """
    problems, size = centre.shape

    def weigh(count: int, centre: Floats, factor: Floats) -> tuple[Floats, Floats]:
        standard, log_proposal = _standard_points(count, size)
        z = centre + (standard @ factor.transpose(0, 2, 1)).transpose(1, 0, 2)
        inside = ((z >= low) & (z <= high)).all(axis=-1)
        z = np.where(inside[..., None], z, np.clip(centre, low, high))
        logs = np.where(inside, log_density(z) - log_proposal[:, None], -np.inf)
        return z, logs - np.maximum(logs.max(axis=0), -1e300)

    factor = _first_factor(log_density, centre, low, high)
    count = count or (_POINTS if size <= 2 else 2 * _POINTS)
    for _ in range(2):
        centre, factor = _adapt(
            *weigh(min(_PILOT if size <= 4 else 4 * _PILOT, count // 2), centre, factor),
            centre,
            factor,
        )
    z, logs = weigh(count, centre, factor)
    # A curved ridge needs more rounds and more points, which a batch cannot afford.
    for more in (1, 1, 2, 4, 8) if problems == 1 else ():
        if effective_size(np.exp(logs))[0] >= _ENOUGH:
            break
        centre, factor = _adapt(z, logs, centre, factor)
        z, logs = weigh(more * count, centre, factor)
    weights = np.exp(logs)
    return z, weights / weights.sum(axis=0)


def spare_uniforms(count: int, size: int) -> Floats:
    """Further coordinates of the same quasi-random points, for other uncertain quantities."""
    return _uniforms(count, size)[:, size:]


def effective_size(weights: Floats) -> Floats:
    """How many equally weighted points these are worth (Kish 1965)."""
    return weights.sum(axis=0) ** 2 / np.maximum((weights**2).sum(axis=0), 1e-300)


def _first_factor(log_density: Objective, centre: Floats, low: Floats, high: Floats) -> Floats:
    """A root of the covariance, from the curvature where there is one."""
    _, _, hessian, smooth = expand(log_density, centre, np.full((len(centre), 1), 1e-3), low, high)
    curvature, basis = np.linalg.eigh(hessian)
    spread = np.where(smooth[:, None], np.maximum(abs(curvature), _WIDEST**-2) ** -0.5, 0.1)
    covariance = (basis * spread[:, None, :] ** 2) @ basis.transpose(0, 2, 1)
    return np.linalg.cholesky(covariance)


def _adapt(z: Floats, logs: Floats, centre: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """Move towards the points' weighted mean and covariance, as far as their number warrants."""
    # A lone heavy point shows where more weight lies. Followed alone, it would lose the rest.
    cap = np.partition(logs, -_HEAVIEST, axis=0)[-_HEAVIEST]
    cap = np.where(np.isfinite(cap), cap, 0.0)
    weights = np.exp(np.minimum(logs - cap, 0))
    worth = effective_size(weights)
    weights = weights / np.maximum(weights.sum(axis=0), 1e-300)
    mean = np.where(worth[:, None] > 0, np.einsum("mb,mbi->bi", weights, z), centre)
    offsets = ((z - mean) * np.sqrt(weights)[..., None]).transpose(1, 0, 2)
    trust = (worth / (worth + 3))[:, None, None]
    covariance = trust * offsets.transpose(0, 2, 1) @ offsets
    covariance += (1 - trust) * 0.5 * factor @ factor.transpose(0, 2, 1)
    return mean, np.linalg.cholesky(covariance)


@functools.cache
def _uniforms(count: int, size: int) -> Floats:
    return stats.qmc.Sobol(size + _SPARE, scramble=False).random(count) + 0.5 / count


@functools.cache
def _standard_points(count: int, size: int) -> tuple[Floats, Floats]:
    points = special.stdtrit(_FREEDOM, _uniforms(count, size)[:, :size])
    return points, -(_FREEDOM + 1) / 2 * np.log1p(points**2 / _FREEDOM).sum(axis=1)
