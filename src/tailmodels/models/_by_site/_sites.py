"""From a table or a grid to one sample a site, and from results back to its labels."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.core._storable import storable
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Data, Floats
from tailmodels.records._calendar import has_time
from tailmodels.records._codes import without_codes
from tailmodels.records._containers import as_pandas, time_dimension, times_of
from tailmodels.records._conversions import conversion, in_common
from tailmodels.records._date_text import written_years
from tailmodels.records._dates import as_dates, holds_times, names_years
from tailmodels.records._duration_labels import units_in
from tailmodels.records._grids import is_grid, without_fill
from tailmodels.records._inputs import as_floats, as_numbers, period_index
from tailmodels.records._labels import paired_rows, plain_label
from tailmodels.records._units import bind_units, unit_of_grid

if TYPE_CHECKING:
    import xarray

BySite: TypeAlias = Union[pd.Series, pd.DataFrame, "xarray.DataArray"]
SiteTable: TypeAlias = Union[pd.DataFrame, "xarray.Dataset"]


@storable
@attrs.frozen(eq=False)
class Sites:
    """The samples, one row a site, and the labels that they came with."""

    values: Floats
    times: pd.Index
    #: The columns of a table, or the numbers of a grid's cells.
    names: pd.Index
    variable: Hashable
    units: list[str | None]
    #: For a grid: its dimensions but time, and their coordinates, as xarray's plain data.
    grid: dict[str, Any] | None = None

    @property
    def unit(self) -> str | None:
        """The unit, if all sites share it."""
        return self.units[0] if len(set(self.units)) == 1 else None

    def series(self, site: int, gaps: bool = False) -> pd.Series:
        """One site's values. With ``gaps``, the missing ones within its own span stay."""
        at = np.flatnonzero(~np.isnan(self.values[site]))
        rows = slice(at[0], at[-1] + 1) if gaps and len(at) else at
        name = self.names[site] if self.grid is None else self.variable
        series = pd.Series(self.values[site, rows], self.times[rows], name=name)
        series.attrs["unit"] = self.units[site]
        return series

    def find_all(self, other: "Sites") -> Floats:
        """Other data's values at these sites, in their units, and NaN where it has none."""
        rows = other.label(other.values.T, "x", pd.RangeIndex(len(other.times), name="row"))
        values = np.ascontiguousarray(self.spread(rows)[0].T)
        if not any(self.units) or not any(other.units):
            return values
        numbers = other.label(np.arange(len(other.units)), "x")
        theirs = np.nan_to_num(self.spread(numbers)[0][0]).astype(int)
        pairs = [(other.units[j], unit) for j, unit in zip(theirs, self.units, strict=True)]
        factors = {pair: conversion(*pair) for pair in set(pairs)}
        return values * np.nan_to_num([[factors[pair]] for pair in pairs], nan=1.0)

    def in_common(self, values: Any) -> tuple[Any, str | None]:
        """One level a site in the commonest unit, and that unit, if all can be converted to it."""
        if len(set(self.units)) == 1:
            return values, self.unit
        factors, unit = in_common(self.units)
        return (values, None) if np.isnan(factors).any() else (values * factors, unit)

    def describe(self, site: int) -> str:
        """A site's name, or a cell's coordinates."""
        if self.grid is None:
            return str(self.names[site])
        place, coords = np.unravel_index(site, self.grid["shape"]), self.grid["coords"]
        labels = [
            f"{dim}={show(coords[dim][1][i] if dim in coords else i)}"
            for dim, i in zip(self.grid["dims"], place, strict=True)
        ]
        return f"({', '.join(labels)})"

    def index_of(self, sites: Data) -> pd.Index:
        """The labels of these sites, with a level for each dimension of a grid."""
        sites = np.asarray(sites, int)
        if self.grid is None:
            return self.names[sites]
        dims, coords = self.grid["dims"], self.grid["coords"]
        cells = zip(dims, np.unravel_index(sites, self.grid["shape"]), strict=True)
        levels = [coords[dim][1][at] if dim in coords else at for dim, at in cells]
        return pd.MultiIndex.from_arrays(levels, names=dims)

    def find(self, site: Hashable, place: dict[str, Any]) -> int:
        """The number of a table's site, or of the cell nearest to these coordinates."""
        if self.grid is None:
            if not place and site in self.names:
                return int(self.names.get_loc(site))
            wanted = plain_label(site).casefold()
            alike = np.flatnonzero([plain_label(name).casefold() == wanted for name in self.names])
            if place or len(alike) != 1:
                raise ValueError(f"There is no site {site!r}. Choose from: {listing(self.names)}.")
            return int(alike[0])
        if set(place) != set(self.grid["dims"]):
            raise ValueError(f"Give the cell by its coordinates: {listing(self.grid['dims'])}.")
        cell = self.label(np.arange(len(self.names)), "cell")
        for dim, value in place.items():
            numeric = dim in cell.indexes and cell[dim].dtype.kind in "fiu"
            if numeric:
                value = _on_axis(dim, value, cell[dim].to_numpy())
            cell = cell.sel({dim: value}, method="nearest" if numeric else None)
        return int(cell)

    def label(self, values: Floats, name: str, *by: pd.Index | None) -> Any:
        """Values of shape (sites,), or (k, sites), where k runs over the product of ``by``."""
        axes = [labels for labels in by if labels is not None]
        if self.grid is None:
            if not axes:
                return pd.Series(np.ravel(values), self.names, name=name)
            return pd.DataFrame(values.T, self.names, _product(axes))
        import xarray

        dims = [*(labels.name for labels in axes), *self.grid["dims"]]
        coords = self.grid["coords"] | {labels.name: labels.to_numpy() for labels in axes}
        shaped = values.reshape(*map(len, axes), *self.grid["shape"])
        stacked = self.grid["stacked"]
        plain = {key: coordinate for key, coordinate in coords.items() if key not in stacked}
        array = xarray.DataArray(shaped, plain, dims, name)
        return array.set_index(stacked) if stacked else array

    def levels(self, values: Floats, name: str, period: Data, cases: pd.Index | None = None) -> Any:
        """Levels of shape (cases and periods, sites), without a dimension for a single period."""
        labelled = self.label(
            values, name, cases, period_index(period) if np.ndim(period) else None
        )
        if self.unit:
            labelled.attrs["unit" if self.grid is None else "units"] = self.unit
        return bind_units(labelled) if isinstance(labelled, pd.Series) else labelled

    def table(self, columns: Mapping[str, Any]) -> SiteTable:
        """Labelled results side by side."""
        if self.grid is not None:
            import xarray

            return xarray.Dataset(columns)
        first, index = next(iter(columns.values()), None), self.names
        if isinstance(first, pd.DataFrame):
            by = [first.columns.unique(level) for level in range(first.columns.nlevels)]
            index = _product([index, *by])
        return pd.DataFrame({name: np.ravel(v) for name, v in columns.items()}, index)

    def spread(self, x: Data) -> tuple[Floats, pd.Index | None]:
        """Users' levels in the shape (k, sites), with their k labels unless there is one a site."""
        if is_grid(x) and self.grid is not None:
            return self._from_grid(x)
        x = pd.Series(x) if isinstance(x, Mapping) else as_pandas(x)
        if isinstance(x, pd.Series | pd.DataFrame):
            if self.grid is not None:
                raise DataError("The fit is of a grid, so labelled values must be a DataArray.")
            names = set(map(str, self.names))
            found = [len(names.intersection(map(str, axis))) for axis in x.axes]
            x = x.T if found[-1] > found[0] else x  # the sites may be its columns
            if (at := paired_rows(x.index, self.names, "the table of values")) is None:
                raise DataError(f"The values must be labelled by site: {listing(self.names)}.")
            levels = np.where(at < 0, np.nan, np.atleast_2d(as_floats(x, "x").T)[:, at])
            return levels, x.columns if x.ndim == 2 else None
        levels = as_floats(x, "x")
        if not levels.ndim:
            return np.full((1, len(self.names)), levels), None
        if levels.shape == tuple(self.grid["shape"] if self.grid else self.names.shape):
            return levels.reshape(1, -1), None
        if levels.ndim > 1:
            raise DataError(f"`x` has the shape {levels.shape}. Give one level, or one a site.")
        return np.repeat(levels[:, None], len(self.names), 1), pd.Index(levels, name="level")

    def _from_grid(self, x: Any) -> tuple[Floats, pd.Index | None]:
        import xarray

        cells = self.label(np.zeros(len(self.names)), "cell")
        further = [dim for dim in x.dims if dim not in cells.dims]
        # One file may hold in single precision the coordinates that another holds in double.
        x, cells = (
            a.assign_coords(
                {
                    d: i.astype("f4")
                    for d, i in a.indexes.items()
                    if d in cells.dims and i.dtype.kind == "f"
                }
            )
            for a in (x, cells)
        )
        inner, _ = xarray.align(x, cells)
        if len(further) > 1 or not inner.size:
            raise DataError("`x` must lie on the fitted grid, with at most one further dimension.")
        x = xarray.align(cells, without_fill(x), join="left")[1].broadcast_like(cells)
        levels = x.transpose(*further, *cells.dims).to_numpy().reshape(-1, len(self.names))
        return levels, pd.Index(x[further[0]].to_numpy(), name=further[0]) if further else None


def _product(axes: list[pd.Index]) -> pd.Index:
    return pd.MultiIndex.from_product([a.to_flat_index() for a in axes]) if axes[1:] else axes[0]


def _on_axis(dim: str, value: float, axis: Floats) -> float:
    """A coordinate within a cell's width of an axis. Longitudes may count either way round."""
    width = np.diff(np.sort(axis)).max() if len(axis) > 1 else np.inf
    turns = (0, 360, -360) if dim.lower() in ("lon", "longitude") else (0,)
    nearest = min((value + turn for turn in turns), key=lambda at: abs(axis - float(at)).min())
    if not abs(axis - float(nearest)).min() <= width:
        raise ValueError(
            f"{dim}={value} lies outside the grid, which runs from {axis.min():g} to "
            f"{axis.max():g}."
        )
    return nearest


def as_sites(data: Data) -> Sites:
    """The columns of a table, or the cells of a grid."""
    if is_grid(data) and not _is_table(data):
        return _of_grid(data)
    if isinstance(data, Mapping) and not is_grid(data):  # records of unequal length
        records = {name: pd.Series(record) for name, record in data.items()}
        data = pd.DataFrame(records)
        data.attrs["units"] = {name: record.attrs.get("unit") for name, record in records.items()}
    data = as_pandas(data)
    if not isinstance(data, pd.DataFrame | pd.Series):
        if np.ndim(data) > 2:
            raise DataError("Give a grid as an xarray.DataArray, whose first dimension is time.")
        filled = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else data
        data = pd.DataFrame(filled) if np.ndim(data) else as_numbers(data)
    frame = as_numbers(data).frame() if isinstance(data, pd.Series) else data
    frame = by_year(frame)
    _refuse_rows_of_totals(frame.index)
    if frame.shape[1] >= 10 and _are_times(frame.columns) and not _are_times(frame.index):
        raise DataError(
            "The columns look like years or dates, and the rows do not. If the rows are the sites, "
            "pass `table.T`. If the columns are, label the rows by year."
        )
    if frame.columns.has_duplicates or not frame.size:
        twice = listing(frame.columns[frame.columns.duplicated()].unique())
        raise DataError(
            f"Duplicate sites: {twice}. Keep each once." if twice else "The table is empty."
        )
    # An infinite value spoils its own site only.
    signs = frame.isin([np.inf]).to_numpy(int) - frame.isin([-np.inf]).to_numpy(int)
    table = as_numbers(frame.mask(signs != 0) if signs.any() else frame)
    values = np.select([signs > 0, signs < 0], [np.inf, -np.inf], table.values)
    names = (
        frame.columns
        if any(frame.columns.names) or frame.columns.nlevels > 1
        else frame.columns.rename("site")
    )
    units = list(map((units_in(names) | table.units).get, names))
    return Sites(np.ascontiguousarray(values.T), table.index, names, "the sites", units)


def by_year(frame: pd.DataFrame) -> pd.DataFrame:
    """A table without the columns that only label its rows, and indexed by one of years.

    Years are known by their name, or by counting in steps of one, as no site's values do.
    """
    counters = frame.columns[_counting(frame)]
    years = [name for name in frame.columns.tolist() if names_years(name)]
    years += [name for name in counters if frame[name].between(1750, 2200).all()]
    labels = list(dict.fromkeys([*years, *counters]))
    if not labels or len(labels) == frame.shape[1] or frame.columns.has_duplicates:
        return frame
    if years and not holds_times(frame.index):
        frame = frame.set_index(years[0], drop=False)
    return frame.drop(columns=labels)


def _refuse_rows_of_totals(labels: pd.Index) -> None:
    """A spreadsheet may end in a row such as "Total" or "Mean"."""
    if labels.dtype.kind in "fiumM" or not 5 < len(labels) < 2000 or holds_times(labels):
        return
    odd = [label for label in labels if not written_years([str(label)])]
    if 0 < len(odd) <= len(labels) / 3:
        raise DataError(f"The rows {listing(odd)} are no years, as the others are. Drop them.")


def _counting(frame: pd.DataFrame) -> Bools:
    """Which columns hold whole numbers that rise, or fall, and mostly by one."""
    found = np.array([dtype.kind in "fiu" for dtype in frame.dtypes], bool) & (len(frame) >= 8)
    if found.any():
        values = (frame if found.all() else frame.loc[:, found]).to_numpy(float, na_value=np.nan)
        with np.errstate(invalid="ignore"):
            steps = np.diff(values, axis=0) * np.sign(values[-1] - values[0])
        counts = (steps >= 1).all(axis=0) & ((steps == 1).mean(axis=0) > 0.5)
        found[found] = counts & (values[0] == np.round(values[0]))
    return found


def _is_table(grid: Any) -> bool:
    """Whether an xarray object is a dataset with one series a site."""
    return len(getattr(grid, "data_vars", ())) > 1 and len(grid.dims) == 1


def _are_times(labels: pd.Index) -> bool:
    if labels.inferred_type == "string" and labels.str.fullmatch(r"\d{4}").all():
        labels = labels.astype(int)  # the years in a file's header
    return holds_times(labels) or has_time(as_dates(labels))


def _of_grid(grid: Any) -> Sites:
    if hasattr(grid, "data_vars"):
        bounds = {coordinate.attrs.get("bounds") for coordinate in grid.coords.values()}
        names = [
            name for name, array in grid.data_vars.items() if array.ndim and name not in bounds
        ]
        if len(names) != 1:
            raise DataError(f"The dataset has the variables {listing(names)}. Select one.")
        grid = grid[names[0]]
    if grid.ndim < 2 or not grid.size or grid.dtype.kind not in "fiu":
        raise DataError(
            "The grid must hold numbers, with a dimension of time and at least one of sites. Fit "
            "a single site with the model itself."
        )
    time = time_dimension(grid)
    time = grid.dims[0] if time is None else time
    if str(time).lower() in ("lat", "lon", "latitude", "longitude", "x", "y"):
        raise DataError(
            f"The grid's first dimension is {time!r}, and no other is known as time. Name the "
            "sample's dimension time or year, or transpose it to the front."
        )
    space = [dim for dim in grid.dims if dim != time]
    values = np.ascontiguousarray(without_fill(grid).transpose(*space, time).to_numpy())
    coords = {
        name: (coordinate.dims, coordinate.to_numpy(), dict(coordinate.attrs))
        for name, coordinate in grid.coords.items()
        if time not in coordinate.dims
    }
    stacked = {d: list(i.names) for d, i in grid.indexes.items() if d in space and i.nlevels > 1}
    name = "x" if grid.name is None else grid.name
    values = without_codes([name], values.reshape(-1, 1)).reshape(values.shape)
    count, unit = int(np.prod(values.shape[:-1])), unit_of_grid(grid)
    return Sites(
        values.reshape(count, -1),
        times_of(grid, time),
        pd.RangeIndex(count),
        name,
        [unit] * count,
        {"dims": space, "shape": values.shape[:-1], "coords": coords, "stacked": stacked},
    )
