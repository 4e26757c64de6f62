"""From a user's data to the observations that a margin fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from scipy import stats

from tailmodels.core._errors import DataError
from tailmodels.core._types import Data, Floats
from tailmodels.margins._low_outliers import low_outlier_limit
from tailmodels.margins._observations import Observations, bounds_of
from tailmodels.margins._zeros import count_dry
from tailmodels.records._inputs import Table, as_sample

if TYPE_CHECKING:
    from tailmodels.margins._base import Margin


class Sampled:
    """What a margin keeps of its data."""

    name_: Any
    n_censored_: int
    censor_below_: float | None
    zero_share_: float
    _label: str
    #: Every measured value, and of those the sorted ones that the law is fitted to.
    _data: Table
    _x: Floats
    _observations: Observations


def take_sample(margin: Margin, X: Data) -> None:
    """Set the margin's data, its observations and their counts."""
    needed = max(len(margin.free_params) + 2, 3)
    censored = isinstance(X, stats.CensoredData) and X.num_censored() > 0
    margin._data, low, high = _read(X, 0 if censored else needed, constant=censored)
    table, zeros = margin._data, count_dry(margin, margin._data)
    if zeros:
        table = _rows(table, table.values[:, 0] > 0)
        if len(np.unique(table.values)) < needed:
            raise DataError(
                f"{zeros} of the {zeros + table.n} values are 0, and a fit needs at least {needed} "
                "different ones above 0. Use a longer record, or read the share of dry years off "
                "the data."
            )
    # A year that is known only to lie below a level does not tell whether it was dry.
    margin.zero_share_ = zeros / (zeros + table.n + int((low >= 0).sum())) if zeros else 0.0
    margin.censor_below_ = limit = _limit(margin, table.values[:, 0])
    if limit is not None:
        low, high = _censored_below(limit, table.values[:, 0], low, high, bool(zeros))
        table = _rows(table, table.values[:, 0] >= limit)
    if len(low):
        _require_measured(table.values, len(low))
        margin._require_likelihood()
    table = margin._usable(table)
    margin._observations = Observations.of(table.values[:, 0], low, high, zeros)
    margin._x, margin.n_censored_ = margin._observations.exact, len(low)
    margin.name_, margin._label = table.names[0], table.labels[0]
    margin.n_, margin.n_dropped_ = table.n + len(low) + zeros, table.n_dropped


def typical_values(margin: Margin) -> Floats:
    """The sorted measured values, in which a flood from before the gauge has its true weight."""
    observed, values = margin._observations, margin._data.values[:, 0]
    if not margin.n_censored_:
        return margin._x
    if (observed.high == margin.censor_below_).all():
        return np.sort(values[values > 0] if observed.zeros else values)
    count = len(observed.exact)
    positions = attrs.evolve(observed, zeros=0).positions(0.5)
    ranks = np.interp((np.arange(count) + 0.5) / count, positions, np.arange(count))
    return observed.exact[np.rint(ranks).astype(int)]


def other_observations(margin: Margin, X: Data) -> Observations:
    """New data, censored as the margin's own were."""
    table, low, high = _read(X, 0 if isinstance(X, stats.CensoredData) else 1, constant=True)
    values, dry = table.values[:, 0], bool(vars(margin).get("zero_share_"))
    zeros, values = int(dry * (values == 0).sum()), values[(values != 0) | (not dry)]
    limit = margin.censor_below_ if margin.is_fitted else _limit(margin, values)
    if limit is not None:
        low, high = _censored_below(limit, values, low, high, dry)
        values = values[values >= limit]
    return Observations.of(values, low, high, zeros)


def _read(X: Data, min_rows: int, constant: bool) -> tuple[Table, Floats, Floats]:
    """The exact values as a table, and the limits of the censored ones."""
    low = high = np.empty(0)
    if isinstance(X, stats.CensoredData):
        low, high = bounds_of(X)
        known = (low != high) & (np.isfinite(low) | np.isfinite(high))
        X, low, high = low[low == high], low[known], high[known]
    return as_sample(X, columns=(1, 1), min_rows=min_rows, allow_constant=constant), low, high


def _rows(table: Table, kept: Floats) -> Table:
    return attrs.evolve(table, values=table.values[kept], index=table.index[kept])


def _limit(margin: Margin, values: Floats) -> float | None:
    if not isinstance(margin.censor_below, str):
        return None if margin.censor_below is None else float(margin.censor_below)
    return low_outlier_limit(np.sort(values)) if len(values) else None


def _censored_below(
    limit: float, exact: Floats, low: Floats, high: Floats, wet: bool
) -> tuple[Floats, Floats]:
    """The ranges of the data, where everything below a limit is known only to lie below it."""
    count, floor = int((exact < limit).sum()), 0.0 if wet else -np.inf
    low = np.append(np.where(high <= limit, np.minimum(low, floor), low), np.full(count, floor))
    return low, np.append(np.maximum(high, limit), np.full(count, limit))


def _require_measured(exact: Floats, n_censored: int) -> None:
    if len(np.unique(exact)) < 3:
        raise DataError(
            f"{'All' if not len(exact) else f'{n_censored} of the'} {len(exact) + n_censored} "
            "values are censored, and a fit needs at least 3 different ones that were "
            "measured. Add measured values, or lower the level of censoring."
        )
