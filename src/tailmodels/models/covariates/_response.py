"""The observations of a regression, and their rows of covariates."""

from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Data, Floats, Ints
from tailmodels.margins._base import Margin
from tailmodels.models._formulas._design import TIME, as_covariates
from tailmodels.records._calendar import has_dates
from tailmodels.records._containers import indexed_by_year
from tailmodels.records._dates import names_years
from tailmodels.records._inputs import as_floats, as_numbers
from tailmodels.records._labels import are_times, labels_of, paired_rows
from tailmodels.records._units import true_unit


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


def paired(X: Data, names: list[str], y: Data) -> tuple[pd.DataFrame, Response, int]:
    """The rows that have an observation, and the number of the others."""
    covariates = as_covariates(X, names)
    response = _as_response(covariates, y)
    values = response.values
    observed, labels = values.notna().to_numpy(), None if labels_of(y) is None else values.index
    rows = rows_for(covariates, is_labelled(X), labels, observed, "`y`")
    if dropped := int((~observed).sum()):
        caveat(f"Dropped {dropped} of {len(values)} rows whose `y` is missing.", kind="missing")
    response = response.select(observed)
    return rows, attrs.evolve(response, values=response.values.set_axis(rows.index)), dropped


def is_labelled(X: Data) -> bool:
    """Whether the user gave the rows of covariates their labels."""
    return any(
        labels_of(part) is not None for part in (X.values() if isinstance(X, Mapping) else [X])
    )


def rows_for(
    covariates: pd.DataFrame, labelled: bool, labels: pd.Index | None, needed: Bools, what: str
) -> pd.DataFrame:
    """The covariates of some values: by label where both have labels, and else by position."""
    at = positions(covariates, labelled, labels, needed, what)
    if at is None and len(covariates) != len(needed):
        raise DataError(
            f"The covariates have {len(covariates)} rows and {what} has {len(needed)}. Give a row "
            "of covariates for each observation, or index both by year."
        )
    rows = covariates[needed] if at is None else covariates.iloc[at]
    if labels is None or (at is None and not covariates.index.equals(pd.RangeIndex(len(needed)))):
        return rows
    # A named index is a covariate too, which the new labels must not replace.
    kept = {n: rows.index.get_level_values(n) for n in rows.index.names if n and n not in rows}
    return rows.assign(**{str(n): v for n, v in kept.items()}).set_axis(labels[needed])


def positions(
    covariates: pd.DataFrame, labelled: bool, labels: pd.Index | None, needed: Bools, what: str
) -> Ints | None:
    """The row of each needed label, by the index or a column of times. None if there is neither."""
    own = covariates.index if labelled else None
    if labels is None:
        return None
    if own is None or not own.equals(labels):
        levels = [
            pd.Series(covariates.index.get_level_values(n)) for n in covariates.index.names if n
        ]
        columns = [*levels, *(column for _, column in covariates.items())]
        keys = [own, *(_as_key(column, labels) for column in columns)] if are_times(labels) else []
        own = next((key for key in keys if key is not None and are_times(key)), own)
    at = paired_rows(own, labels, "the table of covariates")
    if at is not None and (absent := needed & (at < 0)).any():
        raise DataError(
            f"The covariates have no row {show(labels[absent.argmax()])}, as {what} has. Add it, "
            f"or pass {what} as a bare array to pair them by position."
        )
    return None if at is None else at[needed]


def _as_key(column: pd.Series, labels: pd.Index) -> pd.Index | None:
    """A column whose name or type says that it is time, if it tells the rows apart."""
    named = (
        column.name == labels.name or names_years(column.name) or TIME.fullmatch(str(column.name))
    )
    key = pd.Index(np.floor(column) if column.dtype.kind == "f" else column)
    return key if (named or has_dates(key)) and key.is_unique else None


def _as_response(covariates: pd.DataFrame, y: Data) -> Response:
    if y is None or (isinstance(y, str) and y not in covariates):
        raise DataError("`y` must hold the observations, or name the column of `X` that does.")
    if isinstance(y, stats.CensoredData):
        raise DataError(
            "A CensoredData forgets the order of its values, so they cannot be matched with the "
            "rows of `X`. Give `y` as a DataFrame with columns low and high: equal for a known "
            "value, and -inf or inf on the open side of a censored one."
        )
    y = indexed_by_year(covariates[y] if isinstance(y, str) else y)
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
    values.attrs["unit"] = true_unit(y.attrs.get("unit"), low[low == high])
    return Response(low, high, values)
