"""From a user's data to the observations that a margin fits."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import stats

from tailmodels.core._errors import DataError
from tailmodels.core._types import Data, Floats
from tailmodels.margins._observations import Observations, bounds_of
from tailmodels.margins._perception import GaugedAndHistoric, Perception, Years
from tailmodels.margins._zeros import count_dry
from tailmodels.records._inputs import Table, as_sample


@attrs.frozen(eq=False)
class Sample:
    """The data of a margin, and what its settings make of them."""

    #: Every measured value, in the order given.
    data: Table
    observations: Observations
    censor_below: float | None
    zero_share: float
    #: None if nothing is censored.
    perception: Perception | None = None

    @property
    def n(self) -> int:
        """The number of values used, censored ones and dry years included."""
        observed = self.observations
        return len(observed.exact) + observed.n_censored + observed.zeros

    def typical_values(self) -> Floats:
        """The sorted measured values, with a flood from before the gauge at its true weight."""
        observed, values = self.observations, self.data.values[:, 0]
        if not observed.n_censored:
            return observed.exact
        if (observed.high == self.censor_below).all():
            return np.sort(values[values > 0] if observed.zeros else values)
        count = len(observed.exact)
        positions = attrs.evolve(observed, zeros=0).positions(0.5)
        ranks = np.interp((np.arange(count) + 0.5) / count, positions, np.arange(count))
        return observed.exact[np.rint(ranks).astype(int)]


def read_sample(
    X: Data,
    needed: int,
    censor_below: float | str | None,
    zeros: str,
    is_positive: bool,
    usable: Callable[[Table, bool], Table],
    may_be_constant: bool = False,
) -> tuple[Sample, Table]:
    """The sample for a fit that needs so many values, and the table of its exact ones.

    ``usable`` gets that table and whether any value is censored, and may drop or refuse values.
    """
    censored = isinstance(X, stats.CensoredData) and X.num_censored() > 0
    data, low, high = _read(X, 0 if censored else needed, constant=censored or may_be_constant)
    table, dry = data, count_dry(data, zeros, is_positive)
    if dry:
        table = _rows(table, table.values[:, 0] > 0)
        if len(np.unique(table.values)) < needed:
            raise DataError(
                f"{dry} of the {dry + table.n} values are 0, and a fit needs at least {needed} "
                "different ones above 0. Use a longer record, or EmpiricalMargin, whose low levels "
                "are then 0. FrequencyAnalysis does that for low flows."
            )
    # A year that is known only to lie below a level does not tell whether it was dry.
    share = dry / (dry + table.n + int((low >= 0).sum())) if dry else 0.0
    limit, perception = _censoring(X, censor_below, table.values[:, 0], low, high)
    if limit is not None:
        low, high = _censored_below(limit, table.values[:, 0], low, high, bool(dry))
        table = _rows(table, table.values[:, 0] >= limit)
    if len(low):
        _require_measured(table.values, len(low))
    table = usable(table, len(low) > 0)
    observed = Observations.of(table.values[:, 0], low, high, dry)
    return Sample(data, observed, limit, share, perception), table


def other_observations(X: Data, censor_below: float | str | None, dry: bool) -> Observations:
    """New data, censored as a margin's own were. With ``dry``, zeros are dry years."""
    table, low, high = _read(X, 0 if isinstance(X, stats.CensoredData) else 1, constant=True)
    values = table.values[:, 0]
    zeros, values = int(dry * (values == 0).sum()), values[(values != 0) | (not dry)]
    if (limit := _censoring(X, censor_below, values, low, high)[0]) is not None:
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


def _censoring(
    X: Data, censor_below: float | str | None, exact: Floats, low: Floats, high: Floats
) -> tuple[float | None, Perception | None]:
    """The limit below which values count only as lower, and the thresholds that result."""
    if censor_below is None and not len(low):
        return None, None
    if isinstance(X, GaugedAndHistoric):
        years = X.years
    else:
        years = Years.guessed(np.append(exact, low), np.append(exact, high))
    if not isinstance(censor_below, str):
        limit = None if censor_below is None else float(censor_below)
        return limit, years.perception(max(limit or 0, 0), is_tested=False)
    if (found := years.low_outliers()) is None:
        return None, years.perception(0, is_tested=False)
    return found.limit, years.perception(found.critical or found.limit, found.critical is None)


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
