"""Markov chains with an extreme-value copula: simulation, and the extremal index at a level."""

import bisect

import numpy as np

from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._measures import pair
from tailmodels.core._types import Floats
from tailmodels.estimators._extremal_index import intervals_index
from tailmodels.numerics._logspace import inside

_LOG_RATIOS = np.sinh(np.linspace(-8, 8, 8001)) / 50  # dense near 0, and out to 30


def simulate_chains(
    copula: ExtremeValueCopula, count: int, length: int, rng: np.random.Generator
) -> Floats:
    """Uniforms in an array of shape (count, length), each row a stationary chain.

    Given x = -log u, the next y = -log v has the survival function exp(x - l(x, y)) l_x(x, y).
    So y is the smaller of two independent draws, each from a fixed function of y / x. Tables of
    those two functions replace a search for a root at every step.
    """
    params, ratios = copula._values(), np.exp(_LOG_RATIOS)
    with np.errstate(all="ignore"):
        ones = np.ones_like(ratios)
        growth = np.log(
            np.maximum(ratios - copula._bounded_tail(ones, ratios, **params), 1e-15 * ratios)
        )
        passed = -np.expm1(copula._log_slopes(ones, ratios, **params)[0])
    growth = np.maximum.accumulate(growth) + 1e-12 * np.arange(len(growth))
    steps = np.interp(
        rng.random((count, length)), np.maximum.accumulate(passed), _LOG_RATIOS, right=np.inf
    )
    shocks = np.log(rng.standard_exponential((count, length)))
    knots, heights, slopes = (
        growth.tolist(),
        _LOG_RATIOS.tolist(),
        (np.diff(_LOG_RATIOS) / np.diff(growth)).tolist(),
    )
    for row, row_steps in zip(shocks, steps, strict=True):
        path = [z := float(row[0])]
        for shock, step in zip(row[1:].tolist(), row_steps[1:].tolist(), strict=True):
            at = bisect.bisect(knots, shock - z, 1, len(slopes)) - 1
            path.append(z := z + min(step, heights[at] + slopes[at] * (shock - z - knots[at])))
        row[:] = path
    return inside(np.exp(-np.exp(shocks)))


def simulated_index(copula: ExtremeValueCopula, rate: float, rng: np.random.Generator) -> float:
    """The paper's recipe: the mean Ferro-Segers estimate of 100 chains of 2,000 steps."""
    length = max(2000, int(40 / rate))  # longer where exceedances are rarer than in the paper
    return float(
        np.nanmean(
            [intervals_index(u, 1 - rate) for u in simulate_chains(copula, 100, length, rng)]
        )
    )


def finite_index(copula: ExtremeValueCopula, rate: float, run_length: int) -> float:
    """The chance that an exceedance of the level 1 - rate is the last of its cluster."""
    edges = np.append(1 - np.geomspace(1, rate, 300), 1)
    mass = np.diff(np.diff(copula.cdf(pair(edges[:, None], edges)), axis=0), axis=1)
    moves = (mass / np.diff(edges)[:, None])[:, :-1]
    return float((moves[-1] @ np.linalg.matrix_power(moves[:-1], run_length - 1)).sum())
