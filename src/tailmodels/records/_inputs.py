"""Checks that turn users' data into clean arrays."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import note, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._ranks import ranks
from tailmodels.core._storable import storable
from tailmodels.core._summary import show
from tailmodels.core._types import ByPeriod, Data, Floats, Labelled, RandomState
from tailmodels.records._calendar import microseconds
from tailmodels.records._codes import without_codes
from tailmodels.records._containers import as_pandas, indexed_by_year
from tailmodels.records._dates import times_in
from tailmodels.records._units import true_unit


@storable
@attrs.frozen(eq=False)
class Table:
    """Finite numbers in rows and columns, with their labels."""

    values: Floats
    names: list[Any]
    index: pd.Index
    n_dropped: int = 0
    units: dict[Any, str] = attrs.field(factory=dict)
    #: What an event table says of itself. Only ``sampling_of`` can tell whether it still holds.
    carried: dict[str, Any] | None = None
    #: The labels of all rows, if incomplete ones were dropped.
    full_index: pd.Index | None = None

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def dim(self) -> int:
        return self.values.shape[1]

    @property
    def labels(self) -> list[str]:
        """The names with their units, for axes."""
        return [with_unit(name, self.units.get(name)) for name in self.names]

    def select(self, *columns: int) -> "Table":
        """Some columns by position, for a part of a model."""
        names = [self.names[j] for j in columns]
        return attrs.evolve(self, values=np.asfortranarray(self.values[:, columns]), names=names)

    def frame(self) -> pd.DataFrame:
        """The table as a new DataFrame."""
        frame = pd.DataFrame(self.values, self.index, self.names, copy=True)
        frame.attrs["units"] = dict(self.units)
        frame.attrs |= self._passed_on()
        return frame

    def column(self, j: int) -> pd.Series:
        """One column as a new Series."""
        series = pd.Series(self.values[:, j], self.index, name=self.names[j], copy=True)
        series.attrs = {"unit": self.units.get(self.names[j])} | self._passed_on()
        return series

    def _passed_on(self) -> dict[str, Any]:
        if self.carried is None:
            return {}
        whole = self.n + self.n_dropped == self.carried.get("rows")
        return {"sampling": self.carried | ({"complete_rows": self.n} if whole else {})}


def with_unit(name: Any, unit: str | None) -> str:
    """A label such as ``peak (m³/s)``."""
    return f"{name} ({unit})" if unit else str(name)


def as_numbers(data: Data | Table) -> Table:
    """Users' data as a table of floats. Codes become NaN; text and infinities are refused.

    A ``Table`` was checked when it was made, and passes as it is.
    """
    if isinstance(data, Table):
        return data
    data = as_pandas(data)
    if isinstance(data, pd.Series):
        name = "x" if data.name is None else data.name
        # A column of a DataFrame carries the units of the whole frame.
        frame, unit = data.to_frame(name), data.attrs.get("unit")
        units = {name: unit} if unit else data.attrs.get("units", {})
    elif isinstance(data, pd.DataFrame):
        frame, unit = data, data.attrs.get("unit")
        # A user's plain text is for every column, and a reader's `Unit` for one.
        units = data.attrs.get("units", dict.fromkeys(data, unit) if type(unit) is str else {})
    else:
        array = _as_matrix(data)
        names = [f"x{j + 1}" for j in range(array.shape[1])] if array.shape[1] != 1 else ["x"]
        if array.dtype.kind in "fiub":
            return _screened(
                Table(array.astype(float, order="F"), names, pd.RangeIndex(len(array)))
            )
        frame, units = pd.DataFrame(array, columns=names), {}
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in frame.dtypes):
        values = np.array(frame.to_numpy(float), order="F")
    else:
        values = np.empty(frame.shape, order="F")
        for j, (name, column) in enumerate(frame.items()):
            values[:, j] = _column_as_floats(name, column)
    stated = units if isinstance(units, dict) else {}
    checked = ((name, true_unit(stated.get(name), values[:, j])) for j, name in enumerate(frame))
    units = {name: unit for name, unit in checked if unit}
    carried = getattr(data, "attrs", {}).get("sampling")
    carried = carried if isinstance(carried, dict) else None
    return _screened(Table(values, list(frame.columns), frame.index, units=units, carried=carried))


def as_table(
    data: Data | Table,
    *,
    columns: tuple[int, int | None] = (2, 2),
    min_rows: int = 5,
    allow_constant: bool = False,
    partial_rows: bool = False,
) -> Table:
    """Complete rows of users' data, with between ``columns[0]`` and ``columns[1]`` columns.

    With ``partial_rows``, only the rows that have no value at all are dropped.
    """
    table = as_numbers(data)
    fewest, most = columns
    if not fewest <= table.dim <= (most or table.dim):
        needed = f"{fewest}" if fewest == most else f"{fewest} to {most}" if most else f"{fewest}+"
        raise DataError(
            f"The data have {table.dim} column{'s' * (table.dim != 1)}, but this needs {needed}. "
            "Select the columns to use, with one variable a column and one observation a row."
        )
    complete = ~(np.all if partial_rows else np.any)(np.isnan(table.values), axis=1)
    n, dropped = int(complete.sum()), int((~complete).sum())
    if n < min_rows:
        lost = f" ({dropped} more have missing values)" if dropped else ""
        raise DataError(
            f"Too few points: {n} complete row{'s' * (n != 1)}{lost}; at least {min_rows} are "
            "needed. Use a longer record."
        )
    if dropped:
        text = f"Dropped {dropped} of {table.n} rows that have missing values."
        report([(note if _are_gaps(table, n) else warning)(text, "missing")])
        values = np.asfortranarray(table.values[complete])
        table = attrs.evolve(
            table,
            values=values,
            index=table.index[complete],
            n_dropped=dropped,
            full_index=table.index,
        )
    for name, column in zip(table.names, table.values.T, strict=True):
        if not allow_constant and column.min() == column.max():
            raise DataError(
                f"Column {name!r} is constant: every value is {column[0]:g}. "
                "Use a column that varies."
            )
    return table


def as_sample(
    data: Data | Table, *, columns: tuple[int, int | None] = (2, 2), **limits: Any
) -> Table:
    """As ``as_table``, for a fit: a column of years is no variable, and rows are in time order.

    Out of order, their dependence on each other would go unseen.
    """
    table = as_table(indexed_by_year(data, columns[0]), columns=columns, **limits)
    times = times_in(table.index)
    if times is None or times.is_monotonic_increasing:
        return table
    order = times.argsort(kind="stable")
    values = np.asfortranarray(table.values[order])
    return attrs.evolve(table, values=values, index=table.index[order])


def _are_gaps(table: Table, n_complete: int) -> bool:
    """Whether incomplete rows are gaps in steps of under a year, and cost less than half."""
    if 2 * n_complete < (~np.isnan(table.values)).any(axis=1).sum():
        return False
    if (times := times_in(table.index)) is None:
        return False
    steps = np.diff(np.sort(microseconds(times))) / 86_400e6
    return bool(0 < np.median(steps) <= min(1.11 * steps.min(), 359))  # months differ by 11%


def as_points(points: Data, name: str) -> Floats:
    """An argument of any shape as floats, none of them NaN."""
    array = as_floats(points, name)
    if np.isnan(array).any():
        raise DataError(f"`{name}` has {np.isnan(array).sum()} missing values. Drop them first.")
    return array


def as_probabilities(points: Data, name: str) -> Floats:
    """An argument of any shape whose values lie in [0, 1]."""
    array = as_floats(points, name)
    if array.size and not (array.min() >= 0 and array.max() <= 1):
        as_points(array, name)  # NaN has its own message
        raise DataError(
            f"`{name}` must lie in [0, 1], but runs from {array.min():g} to {array.max():g}. "
            "Turn raw data into uniforms with `tailmodels.pseudo_observations`."
        )
    return array


def like(values: Floats, template: Data) -> Labelled:
    """Results as users expect them: a float for one value, and pandas labels where they came in."""
    if np.ndim(values) == 0:
        return float(values)
    if isinstance(template, pd.DataFrame) and values.shape == template.shape:
        return pd.DataFrame(values, template.index, template.columns)
    if isinstance(template, pd.Series | pd.DataFrame) and values.shape == (len(template),):
        name = template.name if isinstance(template, pd.Series) else None
        return pd.Series(values, template.index, name=name)
    return values


def as_periods(period: Data) -> Floats:
    """Return periods as a vector, each above one year."""
    periods = np.atleast_1d(as_points(period, "period"))
    if periods.ndim > 1 or not periods.size or not np.all((periods > 1) & np.isfinite(periods)):
        raise ValueError(f"A return period must be finite and more than 1 year, not {period!r}.")
    return periods


def period_index(period: Data) -> pd.Index:
    """Return periods as row labels."""
    return pd.Index(np.atleast_1d(period), name="period")


def by_period(levels: Floats, period: Data) -> ByPeriod:
    """A number for one return period, and a Series for a list of them."""
    if np.ndim(period) == 0:
        return float(levels[0])
    return pd.Series(levels, period_index(period), name="return_level")


def pseudo_observations(
    X: Data, ties: str = "average", random_state: RandomState = None
) -> Labelled:
    """Each column's ranks over n + 1, which is how raw data become a sample of their copula.

    Parameters
    ----------
    X : array-like or DataFrame
        One variable a column. Rows with a missing value are dropped.
    ties : {"average", "min", "max", "random"}
        The rank that equal values get.
    random_state : int or Generator, optional
        The seed for ``ties="random"``.

    Returns
    -------
    ndarray, Series or DataFrame
        Values strictly between 0 and 1, with the labels of ``X``.

    Examples
    --------
    >>> pseudo_observations([[10, 1], [30, 1], [20, 5]]).tolist()
    [[0.25, 0.375], [0.75, 0.375], [0.5, 0.75]]
    """
    X = as_pandas(X)
    table = as_table(X, columns=(1, None), min_rows=1, allow_constant=True)
    u = ranks(table.values, ties, np.random.default_rng(random_state)) / (table.n + 1)
    if isinstance(X, pd.DataFrame):
        return pd.DataFrame(u, table.index, table.names)
    if isinstance(X, pd.Series):
        return pd.Series(u[:, 0], table.index, name=X.name)
    return u if np.ndim(X) == 2 else u[:, 0]


def as_floats(points: Data, name: str) -> Floats:
    """An argument of any shape as floats."""
    try:
        return np.asarray(points, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"`{name}` must hold numbers only: {error}.") from None


def _as_matrix(data: Data) -> Floats:
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(data)
    except ValueError:
        raise DataError("The rows differ in length. Give every row the same columns.") from None
    if array.ndim not in (1, 2):
        raise DataError(
            f"Expected a column or a table of numbers, not a {type(data).__name__} with "
            f"{array.ndim} dimensions. Read a file with `read_series` or `read_table` first."
        )
    return array[:, None] if array.ndim == 1 else array


def _column_as_floats(name: Any, column: pd.Series) -> Floats:
    if column.dtype.kind in "mMc":
        raise DataError(f"Column {name!r} holds {column.dtype}, not real numbers. Leave it out.")
    if column.dtype.kind not in "fiub":
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        text = np.flatnonzero(numbers.isna() & column.notna())
        if len(text):
            raise DataError(
                f"Column {name!r} holds text, first {column.iloc[text[0]]!r} in row "
                f"{show(column.index[text[0]])}. Correct it, or replace it by NaN."
            )
        column = numbers
    return column.to_numpy(dtype=float, na_value=np.nan)


def _screened(table: Table) -> Table:
    infinite = np.isinf(table.values)
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        raise DataError(
            f"Column {table.names[column]!r} has an infinite value in row "
            f"{show(table.index[row])}. Correct it, or replace it by NaN."
        )
    values = without_codes(table.names, table.values)
    return table if values is table.values else attrs.evolve(table, values=values)
