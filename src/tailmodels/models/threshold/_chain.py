"""Markov chains with any copula: simulation, and the extremal index at a level."""

import bisect
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._interface import backward_cdf, log_slopes
from tailmodels.copulas._measures import pair
from tailmodels.core._types import Floats
from tailmodels.estimators._extremal_index import intervals_index
from tailmodels.numerics._logspace import inside

_LOG_RATIOS = np.sinh(np.linspace(-8, 8, 8001)) / 50  # dense near 0, and out to 30
#: The edges of the cells of a discretised chain, as normal scores.
_LOWEST, _WIDTH, _CELLS = -4.5, 0.03, 360
_EDGES = _LOWEST + _WIDTH * np.arange(_CELLS + 1)
_MIDDLES = _EDGES[:-1] + _WIDTH / 2
_SHOCKS = np.linspace(-5.5, 5.5, 221)


def simulate_chains(copula: Copula, count: int, length: int, rng: np.random.Generator) -> Floats:
    """Uniforms in an array of shape (count, length), each row a stationary chain."""
    if isinstance(copula, ExtremeValueCopula):
        return _extreme_value_chains(copula, count, length, rng)
    return _tabulated_chains(copula, count, length, rng)


def _next_step_cdf(copula: Copula) -> Floats:
    """From the middle of each cell, the chance that the next step is below each edge."""
    given, edges = np.meshgrid(special.ndtr(_MIDDLES), special.ndtr(_EDGES), indexing="ij")
    return np.maximum.accumulate(np.clip(copula.conditional_cdf(edges, given), 0, 1), axis=1)


def _quantile_table(copula: Copula) -> Floats:
    """From the middle of each cell, the next normal score after each of ``_SHOCKS``."""
    scores = _as_scores(_next_step_cdf(copula))
    return np.array([np.interp(_SHOCKS, row + 1e-12 * _EDGES, _EDGES) for row in scores])


def _as_scores(u: Floats) -> Floats:
    return special.ndtri(np.clip(u, 1e-12, 1 - 1e-12))


def _reader(table: Floats) -> Callable[[float, float], Any]:
    """The table by straight lines, at a normal score and a shock. Lists beat arrays at this."""
    rows, first, least = table.tolist(), float(_MIDDLES[0]), float(_SHOCKS[0])
    top, step, most = _CELLS - 1.001, float(_SHOCKS[1] - _SHOCKS[0]), len(_SHOCKS) - 1.001

    def read(score: float, shock: float) -> Any:
        x, y = (score - first) / _WIDTH, (shock - least) / step
        if not (0 <= x <= top and 0 <= y <= most):
            x, y = min(max(x, 0), top), min(max(y, 0), most)
        i, j = int(x), int(y)
        low, high, y = rows[i], rows[i + 1], y - j
        below = low[j] + y * (low[j + 1] - low[j])
        return below + (x - i) * (high[j] + y * (high[j + 1] - high[j]) - below)

    return read


def _tabulated_chains(copula: Copula, count: int, length: int, rng: np.random.Generator) -> Floats:
    """Interpolate each next normal score in a table, by the last score and a normal shock."""
    read = _reader(_quantile_table(copula))
    shocks = np.clip(rng.standard_normal((count, length)), -5.49, 5.49)
    return special.ndtr([list(itertools.accumulate(row.tolist(), read)) for row in shocks])


def simulate_second_order(
    first: Copula, second: Copula, length: int, rng: np.random.Generator
) -> Floats:
    """Uniforms of a stationary D-vine of order 2 (Smith 2015).

    The shock that ``first`` turns into the next step is drawn from ``second``, given the rank
    that the step before has among those that could have led to the present one.
    """
    later = _quantile_table(first)
    earlier = np.broadcast_to(_MIDDLES[:, None], later.shape)
    back = _as_scores(backward_cdf(first, special.ndtr(earlier), special.ndtr(later)))
    # A complex number holds both results, which are then interpolated at once.
    step, shock = _reader(later + 1j * back), _reader(_quantile_table(second))
    state = complex(*rng.standard_normal(2))
    path = [
        (state := step(state.real, shock(state.imag, noise))).real
        for noise in rng.standard_normal(length).tolist()
    ]
    return special.ndtr(path)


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
