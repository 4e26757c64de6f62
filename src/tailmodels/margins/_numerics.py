"""The density, support and quantiles of a margin that gives only its cdf."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tailmodels.core._types import Floats
from tailmodels.numerics._derivatives import difference_terms, exact_terms
from tailmodels.numerics._roots import solve_increasing

Cdf = Callable[[Any], Any]

_POWERS = 2.0 ** np.concatenate(
    [np.arange(-990, -60, 30), np.arange(-60, 60, 0.25), np.arange(60, 991, 30)]
)
_GRID = np.concatenate([-_POWERS[::-1], [0.0], _POWERS])


def log_density(cdf: Cdf, x: Floats) -> Floats:
    """The logarithm of the cdf's slope, or -inf where the cdf is not a rising probability."""
    terms = exact_terms(cdf, x, 1.0, 1)
    if terms is None:
        # A rough slope gives the distance over which the cdf changes, in any unit.
        level, step = cdf(x), 1e-6 * abs(x) + 1e-9 * (x == 0)
        rough = (cdf(x + step) - cdf(x - step)) / (2 * step)
        width = np.fmin(np.minimum(level, 1 - level) / rough / 5, 1e9 * step)
        terms = [level, difference_terms(cdf, x, width, 1)[1] / width]
    level, slope = terms
    return np.where((level >= 0) & (level <= 1) & (slope > 0), np.log(slope), -np.inf)


def within_support(cdf: Cdf, x: Floats, values: Floats) -> Floats:
    """The formula's values inside its support, 0 below it and 1 above it."""
    low, middle, high = _support(cdf)
    outside = np.isnan(values) | (x < low) | (x > high)
    return np.where(outside, x > middle, np.clip(values, 0, 1))


def quantile(cdf: Cdf, q: Floats) -> Floats:
    """The inverse of the cdf, bracketed on a grid that spans all floating-point numbers."""
    support = _support(cdf)

    def bounded(x: Floats) -> Floats:
        values = cdf(x)
        outside = np.isnan(values) | (x < support[0]) | (x > support[2])
        return np.where(outside, x > support[1], np.clip(values, 0, 1))

    table = np.maximum.accumulate(bounded(_GRID))
    target = np.clip(q, 5e-324, 1)
    above = np.clip(np.searchsorted(table, target), 1, len(_GRID) - 1)
    start, span = _GRID[above - 1], _GRID[above] - _GRID[above - 1]

    def gap(share: Floats, start: Floats, span: Floats, target: Floats) -> Floats:
        difference = bounded(start + share * span) - target
        return np.where(difference == 0, 1e-300, difference)  # seek the left end of a flat stretch

    return start + span * solve_increasing(gap, 0.0, 1.0, start, span, target, tolerance=1e-15)


def _support(cdf: Cdf) -> tuple[float, float, float]:
    """A point in the body, and on each side the first grid point at which the formula fails.

    A formula such as 1 - exp(-x²) looks like a probability on the wrong side of its support too.
    """
    table = cdf(_GRID)
    levels = np.where((table >= 0) & (table <= 1), table, np.nan)
    rises = np.diff(levels)
    jumps = np.nan_to_num(rises, nan=0.0)
    if not jumps.max() > 0:  # the whole body lies within one step of the grid
        return -np.inf, float(_GRID[np.argmax(np.nan_to_num(levels))]), np.inf
    body = int(np.argmax(jumps))
    broken = np.flatnonzero(~(rises >= -1e-12))
    below, above = broken[broken < body], broken[broken > body]
    low = _GRID[below[-1] + (0 if np.isnan(rises[below[-1]]) else 1)] if len(below) else -np.inf
    high = _GRID[above[0] + (1 if np.isnan(rises[above[0]]) else 0)] if len(above) else np.inf
    return float(low), float(_GRID[body]), float(high)
