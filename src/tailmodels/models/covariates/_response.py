"""The observations of a regression, and their rows of covariates."""

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.core._types import Bools, Data, Floats
from tailmodels.margins._base import Margin
from tailmodels.records._calendar import has_dates
from tailmodels.records._containers import as_pandas
from tailmodels.records._dates import as_dates, names_years
from tailmodels.records._inputs import as_floats, as_numbers


@attrs.frozen
class Response:
    """Observations between two limits, which are equal unless the value is censored."""

    low: Floats
    high: Floats
    #: The values with their labels; for a censored one, a finite limit.
    values: pd.Series

    def select(self, rows: Bools) -> "Response":
        return Response(self.low[rows], self.high[rows], self.values[rows])

    def censored_by(self, margin: Margin) -> "Response":
        """The observations with those under a fitted margin's ``censor_below`` censored."""
        limit = margin.censor_below_
        if limit is None:
            return self
        under = self.high < limit
        low, high = np.where(under, -np.inf, self.low), np.where(under, limit, self.high)
        return Response(low, high, self.values)

    def for_margin(self) -> Data:
        """The sample as ``Margin.fit`` takes it."""
        exact = np.array_equal(self.low, self.high)
        return self.values if exact else stats.CensoredData.interval_censored(self.low, self.high)


def paired(covariates: pd.DataFrame, y: Data) -> tuple[pd.DataFrame, Response, int]:
    """The rows that have an observation, and the number of the others."""
    response = _as_response(covariates, y)
    rows = _rows_for(covariates, response.values.index)
    observed = response.values.notna().to_numpy()
    if dropped := int((~observed).sum()):
        caveat(f"Dropped {dropped} of {len(rows)} rows whose `y` is missing.", kind="missing")
    response = attrs.evolve(response, values=response.values.set_axis(rows.index))
    return rows[observed], response.select(observed), dropped


def _as_response(covariates: pd.DataFrame, y: Data) -> Response:
    if y is None or (isinstance(y, str) and y not in covariates):
        raise DataError("`y` must hold the observations, or name the column of `X` that does.")
    if isinstance(y, stats.CensoredData):
        raise DataError(
            "A CensoredData forgets the order of its values, so they cannot be matched with the "
            "rows of `X`. Give `y` as a DataFrame with columns low and high: equal for a known "
            "value, and -inf or inf on the open side of a censored one."
        )
    y = as_pandas(covariates[y] if isinstance(y, str) else y)
    if isinstance(y, pd.DataFrame) and set(y.columns) == {"low", "high"}:
        return _between(as_floats(y["low"], "low"), as_floats(y["high"], "high"), y)
    table = as_numbers(y)
    if table.dim != 1:
        raise DataError(
            f"`y` has {table.dim} columns. Give one, or low and high for censored values. The "
            "covariates come first: fit(X, y)."
        )
    return Response(table.values[:, 0], table.values[:, 0], table.column(0))


def _between(low: Floats, high: Floats, y: pd.DataFrame) -> Response:
    if (low > high).any() or (np.isnan(low) != np.isnan(high)).any():
        raise DataError(
            "Each row of `y` needs low <= high. Write -inf or inf, not NaN, on the open side of a "
            "censored value."
        )
    if not (low == high).any():
        raise DataError("Every value of `y` is censored. The fit needs some that are known.")
    limit = np.where(np.isfinite(high), high, np.where(np.isfinite(low), low, np.nan))
    values = pd.Series(limit, y.index, name=y.attrs.get("name", "y"))
    values.attrs["unit"] = y.attrs.get("unit")
    return Response(low, high, values)


def _rows_for(covariates: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    """The covariates of each observation: by label where the labels match, else by position."""
    own = covariates.index
    if own.equals(labels):
        return covariates
    counted = [index.equals(pd.RangeIndex(len(index))) for index in (own, labels)]
    same_length = len(own) == len(labels)
    if own.is_unique and labels.isin(own).all() and (same_length or not counted[1]):
        return covariates.loc[labels]
    years = _column_of(covariates, labels) if not counted[1] else None
    if years is not None:
        if not labels.isin(years).all():
            raise DataError(
                f"`X` has no row whose {years.name} is {labels[~labels.isin(years)][0]}, as `y` "
                "has. Add it, or pass `y.to_numpy()` to pair them by position."
            )
        return covariates.iloc[years.get_indexer(labels)].set_axis(labels)
    if not same_length:
        raise DataError(
            f"`X` has {len(own)} rows and `y` has {len(labels)}. Give a row of covariates for "
            "each observation, or index both by year."
        )
    if not any(counted) and own.dtype.kind == labels.dtype.kind:
        raise DataError(
            f"`X` has no row {labels[~labels.isin(own)][0] if own.is_unique else 'order'} like "
            "`y`. Index both by the same years, or pass `y.to_numpy()` to pair them by position."
        )
    return covariates.set_axis(labels) if counted[0] else covariates


def _column_of(covariates: pd.DataFrame, labels: pd.Index) -> pd.Index | None:
    """The column that holds the years or dates by which the observations are indexed, if any."""
    for name, column in covariates.items():
        named = name == labels.name or (names_years(name) and has_dates(as_dates(labels)))
        if named and column.is_unique and labels.isin(column).any():
            return pd.Index(column)
    return None
