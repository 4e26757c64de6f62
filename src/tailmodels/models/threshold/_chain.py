"""Markov chains with any copula: simulation, and the extremal index at a level."""

import bisect

import numpy as np
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._interface import log_slopes
from tailmodels.copulas._measures import pair
from tailmodels.core._types import Floats
from tailmodels.estimators._extremal_index import intervals_index
from tailmodels.numerics._logspace import inside

_LOG_RATIOS = np.sinh(np.linspace(-8, 8, 8001)) / 50  # dense near 0, and out to 30
#: The edges of the cells of a discretised chain, as normal scores.
_LOWEST, _WIDTH, _CELLS = -4.5, 0.03, 360
_EDGES = _LOWEST + _WIDTH * np.arange(_CELLS + 1)
_MIDDLES = _EDGES[:-1] + _WIDTH / 2


def simulate_chains(copula: Copula, count: int, length: int, rng: np.random.Generator) -> Floats:
    """Uniforms in an array of shape (count, length), each row a stationary chain."""
    if isinstance(copula, ExtremeValueCopula):
        return _extreme_value_chains(copula, count, length, rng)
    return _tabulated_chains(copula, count, length, rng)


def _next_step_cdf(copula: Copula) -> Floats:
    """From the middle of each cell, the chance that the next step is below each edge."""
    given, edges = np.meshgrid(special.ndtr(_MIDDLES), special.ndtr(_EDGES), indexing="ij")
    return np.maximum.accumulate(np.clip(copula.conditional_cdf(edges, given), 0, 1), axis=1)


def _tabulated_chains(copula: Copula, count: int, length: int, rng: np.random.Generator) -> Floats:
    """Interpolate each next normal score in a table, by the last score and a normal shock."""
    shocks = np.linspace(-5.5, 5.5, 221)
    scores = special.ndtri(np.clip(_next_step_cdf(copula), 1e-12, 1 - 1e-12))
    table = [np.interp(shocks, row + 1e-12 * _EDGES, _EDGES).tolist() for row in scores]
    chains = np.clip(rng.standard_normal((count, length)), -5.49, 5.49)
    first = float(_MIDDLES[0])
    for chain in chains:
        parts, columns = np.modf(np.interp(chain[1:], shocks, np.arange(len(shocks))))
        path = [z := float(chain[0])]
        for j, part in zip(columns.astype(int).tolist(), parts.tolist(), strict=True):
            place = min(max((z - first) / _WIDTH, 0), _CELLS - 1.001)
            low, high = table[int(place)], table[int(place) + 1]
            below = low[j] + part * (low[j + 1] - low[j])
            above = high[j] + part * (high[j + 1] - high[j])
            path.append(z := below + place % 1 * (above - below))
        chain[:] = path
    return special.ndtr(chains)


def _extreme_value_chains(
    copula: ExtremeValueCopula, count: int, length: int, rng: np.random.Generator
) -> Floats:
    """Chains that are exact however far into the tail they go.

    Given x = -log u, the next y = -log v has the survival function exp(x - l(x, y)) l_x(x, y).
    So y is the smaller of two independent draws, each from a fixed function of y / x. Tables of
    those two functions replace a search for a root at every step.
    """
    ratios = np.exp(_LOG_RATIOS)
    with np.errstate(all="ignore"):
        ones = np.ones_like(ratios)
        growth = np.log(np.maximum(ratios - copula.tail_copula(ones, ratios), 1e-15 * ratios))
        passed = -np.expm1(log_slopes(copula, ones, ratios)[0])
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


def simulated_index(copula: Copula, rate: float, rng: np.random.Generator) -> float:
    """The paper's recipe: the mean Ferro-Segers estimate of 100 chains of 2,000 steps."""
    length = max(2000, int(40 / rate))  # longer where exceedances are rarer than in the paper
    return float(
        np.nanmean(
            [intervals_index(u, 1 - rate) for u in simulate_chains(copula, 100, length, rng)]
        )
    )


def finite_index(copula: Copula, rate: float, run_length: int) -> float:
    """The chance that an exceedance of the level 1 - rate is the last of its cluster."""
    edges = np.append(1 - np.geomspace(1, rate, 300), 1)
    mass = np.diff(np.diff(copula.cdf(pair(edges[:, None], edges)), axis=0), axis=1)
    moves = (mass / np.diff(edges)[:, None])[:, :-1]
    return float((moves[-1] @ np.linalg.matrix_power(moves[:-1], run_length - 1)).sum())


def index_by_level(copula: Copula, run_length: int) -> tuple[Floats, Floats]:
    """``finite_index`` at many levels at once: their falling chances, and their indices."""
    cdf = _next_step_cdf(copula)
    cdf[:, 0], cdf[:, -1] = 0, 1
    moves, mass = np.diff(cdf), -np.diff(special.ndtr(-_EDGES))
    edges = np.arange(120, _CELLS - 20, 4)
    below = np.arange(_CELLS)[:, None] < edges
    stays = np.ones(below.shape)  # the chance, from each cell, of staying below each level
    for _ in range(run_length):
        stays = moves @ (stays * below)
    indices = (mass @ (stays * ~below)) / (mass @ ~below)
    return special.ndtr(-_EDGES[edges]), np.maximum(indices, 1e-300)
