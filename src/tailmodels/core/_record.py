"""Time series on a regular step, with their gaps in place."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._errors import DataError
from tailmodels.core._inputs import as_numbers, with_unit
from tailmodels.core._storable import storable
from tailmodels.core._summary import show
from tailmodels.core._timestep import days_spanned, on_regular_step
from tailmodels.core._types import Data, Floats, Ints

DAYS_PER_YEAR = 365.25


@storable
@attrs.frozen(eq=False)
class Record:
    """One value a time step, and NaN where none was observed."""

    values: Floats
    index: pd.Index
    name: Any
    unit: str | None

    @property
    def has_dates(self) -> bool:
        return isinstance(self.index, pd.DatetimeIndex)

    @property
    def step_days(self) -> float:
        """The length of a step. Values without dates are taken as daily."""
        if not self.has_dates:
            return 1.0
        return days_spanned(self.index[[0, -1]]) / (len(self.index) - 1)

    @property
    def n_missing(self) -> int:
        return int(np.isnan(self.values).sum())

    @property
    def n_observed(self) -> int:
        return len(self.values) - self.n_missing

    @property
    def label(self) -> str:
        return with_unit(self.name, self.unit)

    def series(self) -> pd.Series:
        """The record as a new Series."""
        series = pd.Series(self.values, self.index, name=self.name, copy=True)
        series.attrs["unit"] = self.unit
        return series


def as_record(data: Data, *, needs_dates: bool = False) -> Record:
    """Users' series, sorted by date, with absent dates filled by NaN."""
    table = as_numbers(data)
    if table.dim != 1:
        raise DataError(f"Expected one series, but the data have {table.dim} columns. Select one.")
    name, series = table.names[0], pd.Series(table.values[:, 0], as_dates(table.index))
    observed = series.dropna()
    if len(observed) < 3:
        raise DataError(
            f"Too few points: {name!r} has {len(observed)} values. Use a longer record."
        )
    if observed.min() == observed.max():
        raise DataError(
            f"{name!r} is constant: every value is {observed.iloc[0]:g}. Check the record."
        )
    if isinstance(series.index, pd.DatetimeIndex):
        if series.index.has_duplicates:
            raise DataError(
                f"The date {show(series.index[series.index.duplicated()][0])} is a duplicate. "
                "Keep one value a date, as with series[~series.index.duplicated()]."
            )
        series = on_regular_step(series)
    elif needs_dates:
        raise DataError("This needs a pandas Series indexed by date, as `read_series` returns.")
    return Record(series.to_numpy(), series.index, name, table.units.get(name))


def as_dates(index: pd.Index) -> pd.Index:
    """An index of periods, dates or ISO strings as a DatetimeIndex; any other as it is."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    elif index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d-\d\d").all():
        index = pd.to_datetime(index, format="ISO8601", errors="coerce")
    if isinstance(index, pd.DatetimeIndex) and index.hasnans:
        raise DataError(f"{index.isna().sum()} rows have no valid date. Correct or drop them.")
    return index


def cluster_starts(times: Ints, run_length: int) -> Ints:
    """Which exceedances begin a cluster: those after ``run_length`` or more steps without one."""
    return np.flatnonzero(np.diff(times, prepend=-run_length - 2) > run_length)


def cluster_peaks(values: Floats, threshold: float, run_length: int) -> Ints:
    """The position of the largest value in each cluster of exceedances."""
    times = np.flatnonzero(values > threshold)
    clusters = np.split(times, cluster_starts(times, run_length)[1:]) if len(times) else []
    return np.array([cluster[np.argmax(values[cluster])] for cluster in clusters], dtype=int)
