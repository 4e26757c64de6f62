"""The law on a layer without a family: the rows nearest to the layer are moved onto it."""

import functools
from collections.abc import Callable

import numpy as np

from tailmodels.copulas._counting import count_below
from tailmodels.copulas._layer_law import LayerLaw, moved_onto_layer
from tailmodels.core._errors import DataError
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import bootstrap_rows
from tailmodels.core._types import Floats

FEWEST_ROWS = 10
#: The largest power, or root, by which a row is moved.
_REACH = 20


def rows_on_layer(values: Floats, alpha: float) -> Floats:
    """The ranks of up to n^(2/3) rows around the layer, moved onto it, in the order of the rows."""
    n, rank = len(values), ranks(values, "max").astype(np.intp)
    below = count_below(rank, rank)
    levels = below / (n + 1)
    power = np.log(alpha) / np.log(levels)
    # The levels of the very lowest and highest rows rest on a count of next to nothing.
    known = (below >= 3) & (n + 1 - below >= min(0.03 * n, 15))
    usable = known & (abs(np.log(power)) <= np.log(_REACH))
    ordered = np.sort(levels[usable])
    if len(ordered):
        count = min(max(round(n ** (2 / 3)), FEWEST_ROWS), len(ordered))
        first = np.clip(np.searchsorted(ordered, alpha) - count // 2, 0, len(ordered) - count)
        usable &= (ordered[first] <= levels) & (levels <= ordered[first + count - 1])
    return moved_onto_layer(rank[usable] / (n + 1), levels[usable], alpha)


def require_enough(points: Floats, n: int, alpha: float) -> None:
    """Refuse a layer that the rows do not reach."""
    if len(points) < FEWEST_ROWS:
        raise DataError(
            f"Only {len(points)} of the {n} rows lie near the layer alpha = {alpha:g}; at least "
            f"{FEWEST_ROWS} are needed. {'Lower' if alpha > 0.5 else 'Change'} `alpha`, use fewer "
            "or more closely related columns, or name a `copula`."
        )


def resampler(points: Floats, alpha: float, p: float, block: int) -> Callable[..., Floats]:
    """Draws each variable's chance at ``p``, from resampled points."""
    return functools.partial(_draw, points, alpha, p, block)


def resampled_law(
    points: Floats, alpha: float, block: int, count: int, rng: np.random.Generator
) -> LayerLaw:
    """The laws of resamples, which keep ``block`` successive points together."""
    rows = bootstrap_rows(len(points), count, min(block, len(points) // 4), rng)
    return LayerLaw.of(points[rows], alpha)


def _draw(
    points: Floats, alpha: float, p: float, block: int, count: int, rng: np.random.Generator
) -> Floats:
    return resampled_law(points, alpha, block, count, rng).chances(np.array([p]))[:, 0]
