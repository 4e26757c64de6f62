"""Where a generalised Pareto tail begins, and how sure the data are of that.

Each candidate threshold gives a model of the whole sample: a GPD above it, and below it a hazard
that is constant between neighbouring candidates. Their penalised likelihoods weigh these
models. The constants were chosen by simulation; see docs/validation/thresholds.md.
"""

from typing import Any

import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._settings import is_number
from tailmodels.core._types import Floats, Ints
from tailmodels.margins._observations import Observations
from tailmodels.margins._rounding import exactly_tied, unrounded

_CANDIDATES = 30
#: The values above the highest candidate: usually, and in a small sample at least.
_USUAL_FEWEST, _FEWEST = 20, 10
#: What a hazard costs in log-likelihood, and the power that spreads the weights.
_PENALTY, _TEMPER = 1.6, 0.3
#: The spread of a prior on each candidate's shape, below 0 and above. A threshold that is too low
#: often fakes a bounded tail, which is the unsafe error. The prior acts on the weights alone.
_BOUNDED_SD, _HEAVY_SD = 0.07, 0.2
#: The quantiles of the weights whose thresholds stand for the error of the choice.
_POOLED = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def check_quantile(name: str, value: Any) -> None:
    """Require a probability, or "auto"."""
    if not ((is_number(value) and 0 < value < 1) or (isinstance(value, str) and value == "auto")):
        raise ValueError(
            f'`{name}` must lie strictly between 0 and 1, or be "auto", not {value!r}.'
        )


def choose_threshold(x: Floats) -> tuple[float, Floats]:
    """The threshold for sorted independent values, and five that are equally plausible.

    The first is the mean of the middle half of the weights, so it moves little when the data do.
    """
    x = exactly_tied(x)
    if not len(cuts := _candidates(x, _CANDIDATES)):
        raise DataError(
            f"A threshold cannot be chosen among {len(x)} values or peaks: it needs {_FEWEST} "
            "above it, of which 5 differ. Give `quantile` as a number."
        )
    criterion = _criterion(unrounded(x), cuts)
    weights = np.exp(criterion - criterion.max())
    places = (np.cumsum(weights) - weights / 2) / weights.sum()
    middle = np.interp(np.linspace(0.25, 0.75, 51), places, cuts).mean()
    thresholds = _midway(x, _nearest_cuts(x, np.append(middle, np.interp(_POOLED, places, cuts))))
    return float(thresholds[0]), thresholds[1:]


def candidate_thresholds(x: Floats, count: int) -> Floats:
    """At most ``count`` thresholds for sorted values, over the range of the automatic choice."""
    x = exactly_tied(x)
    return _midway(x, _candidates(x, count))


def threshold_facts(plausible: Floats | None) -> dict[str, str]:
    """What a summary says of an automatic threshold, if there is one."""
    if plausible is None:
        return {}
    return {
        "Choice of threshold": f"automatic; {plausible[0]:.4g} to {plausible[-1]:.4g} are plausible"
    }


def _candidates(x: Floats, count: int) -> Ints:
    """The number of values below each candidate."""
    n, distinct = len(x), np.unique(x)
    fewest = np.clip(n // 2, _FEWEST, _USUAL_FEWEST)
    if n <= _FEWEST or len(distinct) <= 5:
        return np.empty(0, int)
    cuts = np.unique(_nearest_cuts(x, n - np.linspace(n**0.5, fewest**0.5, count) ** 2))
    return cuts[(n - cuts >= _FEWEST) & (x[cuts] <= distinct[-5])]


def _nearest_cuts(x: Floats, counts: Floats) -> Ints:
    """The nearest numbers of lowest values that part no tie."""
    cuts = np.flatnonzero(np.diff(x) > 0) + 1
    return cuts[np.searchsorted((cuts[:-1] + cuts[1:]) / 2, counts)]


def _midway(x: Floats, cuts: Ints) -> Floats:
    """Thresholds between two values. One on a rounded value would inflate every excess."""
    return (x[cuts - 1] + x[cuts]) / 2


def _criterion(x: Floats, cuts: Ints) -> Floats:
    """The logarithm of each candidate's weight, up to a constant."""
    excesses = [x[cut:] - u for cut, u in zip(cuts, _midway(x, cuts), strict=True)]
    counts, exposures = np.diff(cuts), -np.diff([excess.sum() for excess in excesses])
    # Each hazard is at its estimate, the count over the exposure.
    below = np.append(0, np.cumsum(counts * (np.log(counts / exposures) - 1) - _PENALTY))
    above, shapes = np.transpose([_best_gpd(excess) for excess in excesses])
    scores = shapes / np.where(shapes < 0, _BOUNDED_SD, _HEAVY_SD)
    return _TEMPER * (below + above) - scores**2 / 2


def _best_gpd(excesses: Floats) -> tuple[float, float]:
    """The highest log-likelihood of a GPD for sorted excesses, and its shape.

    Given the ratio of shape to scale the best shape has a closed form (Grimshaw 1993), so a grid
    of ratios that narrows is many times faster than a fit.
    """
    n, few = len(excesses), Observations(excesses).condensed()
    grid = np.linspace(-12.01, 24, 19)  # of log(1 + ratio * largest), which must not be 0
    for _ in range(6):
        ratios = np.expm1(grid) / excesses[-1]
        shapes = np.average(np.log1p(ratios[:, None] * few.exact), axis=1, weights=few.weights)
        heights = np.where(shapes > -1, n * (np.log(ratios / shapes) - 1 - shapes), -np.inf)
        best = heights.argmax()
        grid = grid[best] + np.linspace(-1, 1, 9) * (grid[1] - grid[0])
    return heights[best], shapes[best]
