"""The check that a record is steady enough for a model that does not change with time.

A gradual change is found by Spearman's test of the values against their order, and a sudden one by
rank sums before and after each date. Both are cheap enough to run in every fit.
"""

import math

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveat, Caveats, warning
from tailmodels.core._types import Floats
from tailmodels.records._dates import times_in

#: The two-sided 1% point of the normal law.
CLEAR = 2.576
_CLEAR_IN_EITHER = 2.807  # its 0.5% point, for the larger of two scores
_FEWEST, _MOST = 10, 4000
_SHORTEST = 5  # values on each side of a step
#: In a long sample, a correlation with time can be certain and yet too weak to matter.
_WEAKEST = 0.15


def trend_caveats(
    values: Floats, index: pd.Index | None = None, what: str = "The values"
) -> Caveats:
    """A warning if finite values, such as annual maxima, clearly rise or fall.

    An ``index`` of dates or numbers gives their order in time. Else they are taken as they come.
    """
    ordered = in_time_order(values, index)
    score = trend_score(ordered[:: len(ordered) // _MOST + 1])
    if abs(score) > CLEAR:
        dated = (
            index is not None and _is_time(index) and not index.equals(pd.RangeIndex(len(index)))
        )
        yield _warning(f"{what} {'rise' if score > 0 else 'fall'}", score, dated)


def peak_trend_caveats(
    peaks: Floats, times: Floats, years: float, what: str = "The peaks"
) -> Caveats:
    """A warning if peaks over a threshold clearly change in size or in number.

    ``times`` are in observed years from the start of a record of ``years`` observed years. Whole
    years are compared, so that seasons and wet spells do not pass for a trend.
    """
    count = int(years + 0.01)
    if count < _FEWEST or not len(peaks):
        return
    year = np.asarray(times).astype(int)
    largest = np.full(max(count, year.max() + 1), -np.inf)
    np.maximum.at(largest, year, peaks)
    size = trend_score(np.maximum(largest[:count], np.min(peaks) - 1))
    number = trend_score(np.bincount(year, minlength=count)[:count])
    if abs(size) > _CLEAR_IN_EITHER:
        yield _warning(f"{what} {'rise' if size > 0 else 'fall'}", size)
    elif abs(number) > _CLEAR_IN_EITHER:
        yield _warning(f"{what} become {'more' if number > 0 else 'less'} frequent", number)


def in_time_order(values: Floats, index: pd.Index | None) -> Floats:
    """The rows in the order of an index of dates or numbers, and else as they are."""
    if index is not None and not _is_time(index):
        index = times_in(index)  # years or dates as text
    if index is None or index.is_monotonic_increasing:
        return values
    return values[index.argsort(kind="stable")]


def trend_score(values: Floats, weakest: float = _WEAKEST) -> float:
    """A score of finite values in time order: standard normal without a trend, high for a rise.

    It is 0 where the order says nothing, as in a sample that was sorted, and where the correlation
    with time is below ``weakest``.
    """
    n = len(values)
    if n < _FEWEST:
        return 0.0
    rises = np.count_nonzero(values[1:] > values[:-1])
    falls = np.count_nonzero(values[1:] < values[:-1])
    if 20 * min(rises, falls) <= rises + falls:
        return 0.0
    ordered = np.sort(values)
    # Twice the centred mid-ranks. Their own spread allows for ties.
    rank = ordered.searchsorted(values) + ordered.searchsorted(values, "right") - float(n)
    time, time_squares = np.arange((1 - n) / 2, n / 2), n * (n * n - 1) / 12
    product = float(rank @ time)
    correlation = product / math.sqrt(float(rank @ rank) * time_squares)
    if abs(correlation) < weakest:
        return 0.0
    gradual = _score(correlation, rank - product / time_squares * time)
    if abs(correlation) * math.sqrt(n - 1) < 1.5:  # too little for any clear step
        return gradual
    # What a line leaves of a step passes for memory, and so hides even a large one.
    return max(gradual, _step_score(rank), key=abs)


def _step_score(rank: Floats) -> float:
    """The score of the clearest step in centred ranks, allowing for the search over all dates."""
    n = len(rank)
    before = np.arange(_SHORTEST, n - _SHORTEST + 1)
    later = -rank.cumsum()[before - 1]
    correlations = later / np.sqrt(float(rank @ rank) * before * (n - before) / n)
    at = int(abs(correlations).argmax())
    k = before[at]
    means = np.where(np.arange(n) < k, -later[at] / k, later[at] / (n - k))
    score = _score(float(correlations[at]), rank - means)
    log_chance = min(special.log_ndtr(-abs(score)) + math.log(len(before)), math.log(0.5))
    return math.copysign(special.ndtri_exp(log_chance), score)


def _score(correlation: float, rest: Floats) -> float:
    """Runs of wet and dry years mimic a change: count the values as an AR(1) series would."""
    memory = max(float(rest[1:] @ rest[:-1]) / (float(rest @ rest) or 1.0), 0.0)
    return correlation * math.sqrt((len(rest) - 1) * (1 - memory) / (1 + memory))


def _is_time(index: pd.Index) -> bool:
    dates = isinstance(index, pd.PeriodIndex) or type(index).__name__ == "CFTimeIndex"
    return dates or index.dtype.kind in "iufmM" or index.inferred_type in ("date", "datetime")


def _warning(finding: str, score: float, dated: bool = True) -> Caveat:
    pvalue = math.erfc(abs(score) / math.sqrt(2))
    return warning(
        f"{finding} {'with time' if dated else 'from first to last'} (rank test for a trend, "
        f"p {f'= {pvalue:.1g}' if pvalue > 1e-4 else '< 0.0001'}), so the levels of this fit "
        "describe the record's average and not today. Fit the trend with CovariateModel, or "
        "`tailmodels frequency --trend`.",
        "trend",
    )
