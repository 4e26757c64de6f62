"""The observations of a regression, and their rows of covariates."""

from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.core._caveats import caveat, listing
from tailmodels.core._errors import DataError
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Data, Floats, Ints
from tailmodels.margins._base import Margin
from tailmodels.models._formulas._design import TIME, as_covariates, select
from tailmodels.records._calendar import (
    DAYS_PER_YEAR,
    MICROSECONDS_PER_DAY,
    has_dates,
    microseconds,
    years_of,
)
from tailmodels.records._containers import as_pandas, indexed_by_year
from tailmodels.records._dates import as_dates, names_years, times_in
from tailmodels.records._inputs import as_floats, as_numbers
from tailmodels.records._labels import are_times, as_years, labels_of, paired_rows
from tailmodels.records._record import Record
from tailmodels.records._sampling import sampling_of
from tailmodels.records._units import true_unit

#: The covariates that a dated series brings.
CALENDAR = ("year", "day")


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

    def dated_by(self, time: pd.Series | None) -> "Response":
        """Undated values with the dates of their rows, if those are several a year."""
        if time is None or not (time.is_unique and time.between(1750, 2200).all()):
            return self
        if (
            not 3 < np.ptp(time) + 1 < len(time) / 1.5
            or sampling_of(self.values).source != "assumed"
        ):
            return self
        seconds = np.rint((time.to_numpy() - 1970) * DAYS_PER_YEAR * 86_400).astype("int64")
        return attrs.evolve(self, values=self.values.set_axis(seconds.astype("datetime64[s]")))

    def for_margin(self) -> Data:
        """The sample as ``Margin.fit`` takes it."""
        exact = np.array_equal(self.low, self.high)
        return self.values if exact else stats.CensoredData.interval_censored(self.low, self.high)


def paired(X: Data, names: list[str], y: Data) -> tuple[pd.DataFrame, Response, int]:
    """The rows that have an observation and every covariate, and the number of the others."""
    response = _as_response(as_covariates({} if X is None else X, names), y)
    rows, kept = _complete_rows(X, names, y, response.values.to_frame())
    response = response.select(kept)
    values = response.values.set_axis(rows.index)
    return rows, attrs.evolve(response, values=values), int((~kept).sum())


def paired_columns(X: Data, names: list[str], y: Data) -> tuple[pd.DataFrame, pd.DataFrame, int]:
    """Likewise for the columns of a copula, in time order."""
    named = isinstance(y, list | tuple) and all(isinstance(name, str) for name in y)
    columns = [_named_column(X, names, name) for name in y] if named else []
    frame = as_numbers(indexed_by_year(pd.concat(columns, axis=1) if named else y, 2)).frame()
    rows, kept = _complete_rows(X, names, y, frame)
    frame, times = frame[kept].set_axis(rows.index), times_in(rows.index)
    order = np.arange(len(rows)) if times is None else times.argsort(kind="stable")
    return rows.iloc[order], frame.iloc[order], int((~kept).sum())


def read_series(X: Data, names: list[str], y: Data) -> tuple[pd.Series, pd.DataFrame]:
    """A record, and the covariates of each of its rows, which are missing where there are none."""
    covariates = as_covariates({} if X is None else X, names)
    if y is None or isinstance(y, str):
        covariates = as_pandas(covariates)  # a column of dates becomes the index
        y = _named_column(covariates, names, y)
    series = _one_column(y)
    if X is None or not names:
        return series, pd.DataFrame(index=series.index)
    labels = None if labels_of(y) is None else series.index
    at = _found_rows(covariates, is_labelled(X), labels)
    if at is None:
        rows = rows_for(covariates, False, None, np.ones(len(series), bool), "`y`")
        return series if labels is not None else series.set_axis(rows.index), rows
    offered = (*covariates, *covariates.index.names)
    rows = select(covariates, [n for n in names if n in offered or n not in CALENDAR])
    return series, rows.reset_index(drop=True).reindex(at)


def at_readings(record: Record, labels: pd.Index) -> Record:
    """The record without the steps that only join irregular readings, and have no covariates."""
    if not record.has_time:
        return record
    away = microseconds(as_dates(labels))[_nearest_rows(labels, record)] - microseconds(
        record.index
    )
    is_read = abs(away) <= 0.501 * record.step_days * MICROSECONDS_PER_DAY
    return attrs.evolve(record, values=np.where(is_read, record.values, np.nan))


def _nearest_rows(labels: pd.Index, record: Record) -> Ints:
    """The row of each step. A record is sorted, and has a step for each gap."""
    if not record.has_time:
        is_same = len(labels) == len(record.values)
        return np.arange(len(labels)) if is_same else labels.get_indexer(record.index)
    times = microseconds(as_dates(labels))
    order = np.argsort(times, kind="stable")
    middles = times[order][:-1] + np.diff(times[order]) // 2
    return order[np.searchsorted(middles, microseconds(record.index))]


def paired_steps(
    table: pd.DataFrame, names: list[str], labels: pd.Index, record: Record
) -> tuple[pd.DataFrame, Bools]:
    """The covariates of a record's usable steps, and which those are."""
    observed = ~np.isnan(record.values)
    rows = with_calendar(table.iloc[_nearest_rows(labels, record)], names, record.index)
    rows = rows.assign(**select(rows, names)).set_axis(record.index)
    usable = observed.copy()
    usable[observed] = _has_covariates(rows[observed], names)
    return rows.loc[usable, names], usable


def with_calendar(rows: pd.DataFrame, names: list[str], labels: pd.Index) -> pd.DataFrame:
    """Rows with the ``year`` and the ``day`` of their labels, if a formula needs those."""
    lacking = [n for n in CALENDAR if n in names and n not in (*rows.columns, *rows.index.names)]
    if lacking and (years := as_years(labels)) is not None:
        return rows.assign(year=years) if "year" in lacking else rows
    if lacking and has_dates(dates := as_dates(labels)):
        days = (
            dates.day_of_year if isinstance(dates, pd.DatetimeIndex) else [d.dayofyr for d in dates]
        )
        found = {"year": years_of(dates), "day": np.asarray(days)}
        return rows.assign(**{name: found[name] for name in lacking})
    return rows


def _complete_rows(
    X: Data, names: list[str], y: Data, values: pd.DataFrame
) -> tuple[pd.DataFrame, Bools]:
    """The covariates of the values that are complete and have them all, and which those are."""
    kept = values.notna().all(axis=1).to_numpy(copy=True)
    if X is None:
        rows = pd.DataFrame(index=values.index[kept])
    else:
        labels = None if labels_of(y) is None else values.index
        rows = rows_for(as_covariates(X, names), is_labelled(X), labels, kept, "`y`")
    if dropped := int((~kept).sum()):
        caveat(f"Dropped {dropped} of {len(values)} rows whose `y` is missing.", kind="missing")
    rows = with_calendar(rows, names, rows.index)
    kept[kept] = complete = _has_covariates(rows, names)
    return rows[complete], kept


def _has_covariates(rows: pd.DataFrame, names: list[str]) -> Bools:
    """Which rows have every covariate, with a warning of the others."""
    missing = select(rows, names).isna()
    lacking = missing.any(axis=1).to_numpy(bool)
    if lacking.any():
        which = listing(map(repr, missing.columns[missing.any()]))
        if lacking.all():
            raise DataError(f"No row has every covariate, as values of {which} are missing.")
        caveat(
            f"Left out {lacking.sum():,} of {len(rows):,} rows in which a covariate is missing: "
            f"{which}. They count as not observed.",
            kind="missing",
        )
    return ~lacking


def _named_column(X: Data, names: list[str], name: str | None) -> pd.Series:
    table = as_covariates({} if X is None else X, names)
    if name not in table:
        raise DataError("`y` must hold the observations, or name the column of `X` that does.")
    return table[name]


def _one_column(y: Data) -> pd.Series:
    table = as_numbers(indexed_by_year(y))
    if table.dim != 1:
        raise DataError(
            f"`y` has {table.dim} columns. Give one, or low and high for censored values. The "
            "covariates come first: fit(X, y)."
        )
    return table.column(0)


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
    at = _found_rows(covariates, labelled, labels)
    if at is not None and (absent := needed & (at < 0)).any():
        assert labels is not None
        raise DataError(
            f"The covariates have no row {show(labels[absent.argmax()])}, as {what} has. Add it, "
            f"or pass {what} as a bare array to pair them by position."
        )
    return None if at is None else at[needed]


def _found_rows(covariates: pd.DataFrame, labelled: bool, labels: pd.Index | None) -> Ints | None:
    """Likewise for every label, with -1 for one that has no row."""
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
    return paired_rows(own, labels, "the table of covariates")


def _as_key(column: pd.Series, labels: pd.Index) -> pd.Index | None:
    """A column whose name or type says that it is time, if it tells the rows apart."""
    named = (
        column.name == labels.name or names_years(column.name) or TIME.fullmatch(str(column.name))
    )
    key = pd.Index(np.floor(column) if column.dtype.kind == "f" else column)
    return key if (named or has_dates(key)) and key.is_unique else None


def _as_response(covariates: pd.DataFrame, y: Data) -> Response:
    y = _named_column(covariates, [], y) if y is None or isinstance(y, str) else y
    if isinstance(y, stats.CensoredData):
        raise DataError(
            "A CensoredData forgets the order of its values, so they cannot be matched with the "
            "rows of `X`. Give `y` as a DataFrame with columns low and high: equal for a known "
            "value, and -inf or inf on the open side of a censored one."
        )
    y = indexed_by_year(y)
    if isinstance(y, pd.DataFrame) and set(y.columns) == {"low", "high"}:
        return _between(as_floats(y["low"], "low"), as_floats(y["high"], "high"), y)
    values = _one_column(y)
    return Response(values.to_numpy(copy=True), values.to_numpy(copy=True), values)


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
