"""The chance that a mixture of normal vectors lies in a box, to a small relative error.

The variables are drawn one by one inside the box (Genz 1992), each from a normal distribution that
is shifted towards where the later ones will need it (Botev 2017).
"""

from collections.abc import Callable
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy import special, stats

from tailmodels.numerics._logspace import inside, log1m_exp
from tailmodels.numerics._types import Floats

#: From values (m,) of the mixing variable to the box's ends (m, d), and its own log density.
Slices: TypeAlias = Callable[[Floats], tuple[Floats, Floats, Floats]]

_POINTS, _SLICES = 4096, 48
#: A slice whose log chance is so far below the greatest adds nothing.
_NEGLIGIBLE = 12.0
_FAR = 1e3


class Chance(NamedTuple):
    """A computed probability, and about how far it may be off."""

    value: float
    error: float = 0.0

    @classmethod
    def of_log_weights(cls, log_weights: Floats) -> Self:
        """The mean of a sample of weights."""
        top = log_weights.max()
        weights = np.exp(log_weights - top)
        return cls(*np.exp(top) * np.array([weights.mean(), stats.sem(weights)]))


def even_points(dim: int) -> Floats:
    """Fixed points that fill the unit cube evenly."""
    return inside(stats.qmc.Sobol(dim, seed=0).random(_POINTS))


def normal_box(matrix: Floats, slices: Slices, start: float = 0.0, end: float = 1.0) -> Chance:
    """For standard variables with this correlation, and a mixing variable between two limits."""
    for _ in range(3):  # narrow the range to the slices that matter
        width = (end - start) / _SLICES
        low, high, log_density = slices(start + width * (np.arange(_SLICES) + 0.5))
        low, high = np.clip([low, high], -_FAR, _FAR)
        order = np.argsort(np.median(_log_between(low, high), axis=0), kind="stable")
        factor = np.linalg.cholesky(matrix[np.ix_(order, order)])
        scales = np.diag(factor)
        factor, low, high = (
            factor / scales[:, None],
            low[:, order] / scales,
            high[:, order] / scales,
        )
        shifts, heights = _shifts(factor, low, high)
        heights = np.nan_to_num(heights + log_density, nan=-np.inf)
        first, last = np.flatnonzero(heights >= heights.max() - _NEGLIGIBLE)[[0, -1]]
        if last - first > _SLICES / 2:
            break
        start, end = start + width * np.clip([first - 1, last + 2], 0, _SLICES)
    w, shares = even_points(len(matrix) + 1), special.softmax(heights)
    at = np.searchsorted(np.cumsum(shares)[:-1], w[:, -1])
    log_weights = log_density[at] + np.log(width / shares[at])
    drawn = np.zeros((_POINTS, len(matrix)))
    for k, (row, shift) in enumerate(zip(factor, shifts[at].T, strict=True)):
        centre = drawn @ row + shift
        z, log_inside = _draw_between(low[at, k] - centre, high[at, k] - centre, w[:, k])
        drawn[:, k] = shift + z
        log_weights += log_inside - shift * (z + shift / 2)
    return Chance.of_log_weights(log_weights)


def _shifts(factor: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each slice's minimax shifts, by Newton's method, and the bound on its log chance."""
    unit = np.eye(len(factor))
    coupling, means = factor @ factor.T - unit, np.zeros(low.shape)
    for _ in range(40):
        a, b = low - means @ coupling, high - means @ coupling
        log_inside = _log_between(a, b)
        at_a, at_b = (np.exp(stats.norm.logpdf(end) - log_inside) for end in (a, b))
        found = np.nan_to_num(at_a - at_b)
        if not (moving := abs(found - means).max(axis=1) > 1e-3).any():
            break
        slopes = np.nan_to_num(found**2 + b * at_b - a * at_a).clip(0, 1)[moving, :, None]
        steps = np.linalg.solve(unit + slopes * coupling, (found - means)[moving, :, None])
        means[moving] += steps[..., 0]
    shifts = means @ (factor - unit)
    heights = (log_inside - shifts * (means + shifts / 2)).sum(axis=1)
    return shifts, np.where(moving, -np.inf, heights)


def _log_between(low: Floats, high: Floats) -> Floats:
    """The log chance of an interval. It is mirrored into the lower tail, where nothing cancels."""
    below, to_top = special.log_ndtr([np.minimum(low, -high), np.minimum(high, -low)])
    return to_top + log1m_exp(below - to_top)


def _draw_between(low: Floats, high: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Normal values in intervals, and the log chances of those."""
    log_inside, below = _log_between(low, high), special.log_ndtr(np.minimum(low, -high))
    z = special.ndtri_exp(np.logaddexp(below, np.log(w) + log_inside))
    return np.where(low > -high, -z, z), log_inside
