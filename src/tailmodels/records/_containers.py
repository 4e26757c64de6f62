"""From the containers of xarray, polars and Arrow to those of pandas, without importing them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._errors import DataError
from tailmodels.core._types import Data
from tailmodels.records._date_text import written_years
from tailmodels.records._dates import holds_times, names_years
from tailmodels.records._grids import holds_annual_minima, without_fill


def as_pandas(data: Data) -> Any:
    """A labelled container as a Series or DataFrame, and anything else as it is.

    A frame's one column of dates becomes its index.
    """
    library = type(data).__module__.partition(".")[0]
    if library == "xarray" and hasattr(data, "coords"):
        data = _from_dataset(data) if hasattr(data, "data_vars") else _from_array(data)
    elif library == "polars":
        data = _from_polars(data)
    elif library == "pyarrow":
        data = data.to_pandas()
    elif isinstance(data, np.ndarray) and data.dtype.names and data.ndim == 1:
        data = pd.DataFrame(data)
    elif isinstance(data, Mapping) and (depths := set(map(np.ndim, data.values()))) == {1}:
        data = _from_mapping(data)
    elif isinstance(data, Mapping) and depths == {0} and _are_times(pd.Index(list(data))):
        data = pd.Series(data)
    return _indexed_by_time(data) if isinstance(data, pd.DataFrame) else data


def indexed_by_year(data: Data, fewest: int = 1) -> Any:
    """As ``as_pandas``, where a column of years labels the rows if ``fewest`` columns remain.

    Rows that have times already keep those.
    """
    data = as_pandas(data)
    if not isinstance(data, pd.DataFrame) or data.shape[1] <= fewest:
        return data
    names = [name for name in data.columns if names_years(name)]
    if len(names) != 1 or not written_years(list(map(str, data[names[0]].dropna()))):
        return data
    return data.drop(columns=names) if holds_times(data.index) else data.set_index(names[0])


def time_dimension(array: Any) -> Hashable | None:
    """The dimension of an xarray object that is time, by its values, attributes or name."""
    for dim in array.dims:
        if _time_coordinate(array, dim) is not None:
            return dim
    return next((d for d in array.dims if str(d).lower() == "time" or names_years(d)), None)


def times_of(array: Any, dim: Hashable) -> pd.Index:
    """The labels along a dimension of an xarray object, with times in CF units decoded."""
    coordinate = _time_coordinate(array, dim)
    if coordinate is None:
        return array.indexes[dim] if dim in array.indexes else pd.RangeIndex(array.sizes[dim])
    if coordinate.dtype.kind in "iuf":
        import xarray

        bare = xarray.Dataset({"t": ("row", coordinate.to_numpy(), coordinate.attrs)})
        try:
            decoded = xarray.decode_cf(bare, decode_timedelta=True)["t"]
        except ValueError:
            raise DataError(
                f"The time axis {coordinate.name!r} is in {coordinate.attrs['units']!r}, which "
                "is not understood. Assign dates to it."
            ) from None
        return pd.Index(decoded.to_numpy(), name=coordinate.name)
    if coordinate.name == dim and dim in array.indexes:
        return array.indexes[dim]
    return pd.Index(coordinate.to_numpy(), name=coordinate.name)


def stamped_at_start(dataset: Any) -> Any:
    """A dataset whose times, if they stand at the end of their CF bounds, stand at the start."""
    for name, times in dataset.coords.items():
        bounds = dataset.get(times.attrs.get("bounds") or times.encoding.get("bounds") or "")
        if bounds is not None and times.dtype.kind in "MO" and bounds.shape == (times.size, 2):
            start, end = bounds.to_numpy().T
            if (end == times.to_numpy()).all():
                dataset = dataset.assign_coords({name: (times.dims, start, times.attrs)})
    return dataset


def _time_coordinate(array: Any, dim: Hashable) -> Any:
    along = [c for c in array.coords.values() if c.dims == (dim,)]
    for coordinate in sorted(along, key=lambda c: c.name != dim):
        units = str(coordinate.attrs.get("units", ""))
        if " since " in units or units in ("days", "hours", "minutes", "seconds"):
            return coordinate
        if holds_times(pd.Index(coordinate[:1].to_numpy())):
            return coordinate
    return None


def _from_array(array: Any) -> Any:
    time = time_dimension(array)
    if array.ndim > 2 or (array.ndim == 2 and time is not None):
        array = array.squeeze([d for d in array.dims if d != time and array.sizes[d] == 1])
    if array.ndim not in (1, 2):
        return array
    rows = array.dims[0] if time is None else time
    array = without_fill(array).transpose(rows, ...)
    unit = array.attrs.get("units") or array.attrs.get("unit")
    if array.ndim == 1:
        data = pd.Series(array.to_numpy(), times_of(array, rows), name=array.name)
        data.attrs = {"unit": unit} if unit else {}
    else:
        names = array.indexes.get(array.dims[1], [f"x{j + 1}" for j in range(array.shape[1])])
        data = pd.DataFrame(array.to_numpy(), times_of(array, rows), names)
        data.attrs = {"units": dict.fromkeys(data.columns, unit)} if unit else {}
    if holds_annual_minima(array):
        data.attrs["sampling"] = {"kind": "maxima", "tail": "lower"}
    return data


def _from_dataset(dataset: Any) -> pd.DataFrame:
    dataset = stamped_at_start(dataset)
    bounds = {c.attrs.get("bounds") for c in dataset.coords.values()}
    arrays = {name: a for name, a in dataset.data_vars.items() if a.ndim and name not in bounds}
    columns = {name: _from_array(array) for name, array in arrays.items()}
    if len(columns) == 1 and isinstance(only := next(iter(columns.values())), pd.DataFrame):
        return only
    if not columns or not all(
        isinstance(c, pd.Series) and c.index.equals(next(iter(columns.values())).index)
        for c in columns.values()
    ):
        raise DataError(
            f"The dataset's variables {list(arrays)} are not series along one dimension. Select "
            "the variables, and one place."
        )
    frame = pd.DataFrame(
        {name: column.to_numpy() for name, column in columns.items()},
        next(iter(columns.values())).index,
    )
    frame.attrs["units"] = {n: c.attrs["unit"] for n, c in columns.items() if "unit" in c.attrs}
    return frame


def _are_times(labels: pd.Index) -> bool:
    return holds_times(labels) or bool(written_years(list(map(str, labels))))


def _from_mapping(data: Mapping[Any, Any]) -> pd.DataFrame:
    """Columns with labels are paired by them."""
    columns = {name: as_pandas(column) for name, column in data.items()}
    try:
        frame = pd.DataFrame(columns)
    except ValueError as error:
        raise DataError(
            f"The columns {list(data)} do not form a table: {error}. Give them the same length, "
            "or each row a label of its own."
        ) from None
    stated = {name: getattr(column, "attrs", {}) for name, column in columns.items()}
    frame.attrs = {
        "units": {
            name: own.get("unit") or own.get("units", {}).get(getattr(columns[name], "name", None))
            for name, own in stated.items()
        }
    }
    return frame


def _from_polars(data: Any) -> Any:
    """Column by column through NumPy, as ``to_pandas`` would need Arrow."""
    if hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    series = pd.Series(data.to_numpy(), name=data.name or None)
    zone = getattr(data.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def _indexed_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    others = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind not in "fiub"]
    dated = [j for j in others if holds_times(frame.iloc[:, j])]
    if len(dated) != 1 or frame.shape[1] == 1 or holds_times(frame.index):
        return frame
    column = frame.iloc[:, dated[0]]
    if column.dtype.kind == "m" and not (column.is_monotonic_increasing and column.is_unique):
        return frame  # durations of events, which are no axis
    rest = frame.iloc[:, [j for j in range(frame.shape[1]) if j != dated[0]]]
    return rest.set_axis(pd.Index(column))
