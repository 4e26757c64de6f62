"""The thresholds of a joint tail, and the rows above them."""

import numpy as np

from tailmodels.core._errors import DataError
from tailmodels.core._types import Bools, Floats
from tailmodels.records._inputs import Table

FEWEST_EXCEEDANCES = 10
#: Fewer rows are better served by a model of the whole sample.
_FEWEST_ROWS = 200


def exceedances(table: Table, column: int, quantile: float) -> tuple[float, Bools]:
    """A column's threshold, and which rows lie above it."""
    values, name = table.values[:, column], table.names[column]
    threshold = float(np.quantile(values, quantile))
    above = values > threshold
    count = int(above.sum())
    if count < FEWEST_EXCEEDANCES:
        remedy = "Lower `quantile`, or use a longer record."
        if table.n < _FEWEST_ROWS:
            remedy = (
                "Lower `quantile`. For annual maxima or a few dozen events, use JointDistribution."
            )
        raise DataError(
            f"Only {count} of {table.n} rows exceed the threshold {threshold:g} of {name!r}; at "
            f"least {FEWEST_EXCEEDANCES} are needed. {remedy}"
        )
    if len(np.unique(values[above])) < 4:
        raise DataError(
            f"Above its threshold {threshold:g}, {name!r} takes fewer than 4 different values. "
            "Lower `quantile`, or use data that are less rounded."
        )
    return threshold, above


def observed_chi(values: Floats, given: int, other: int, u: Floats) -> tuple[Floats, Floats]:
    """How many rows have both variables above their u quantiles, and how many the given one."""
    first, second = (values[:, [j]] > np.quantile(values[:, j], u) for j in (given, other))
    return (first & second).sum(axis=0), first.sum(axis=0)


def past_rounding(values: Floats, threshold: float) -> float:
    """For coarsely rounded values, the edge of the threshold's class, where the excesses start."""
    excesses = values[values > threshold] - threshold
    coarse = (values == threshold).sum() > 2 and excesses.min() > 0.05 * excesses.mean()
    return threshold + float(excesses.min()) / 2 if coarse else threshold
