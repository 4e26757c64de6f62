"""From tables and grids to one column of values a site."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, listing, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Data, Duration
from tailmodels.records._calendar import has_dates, has_time, months_of, season_months
from tailmodels.records._containers import indexed_by_year, times_of
from tailmodels.records._coordinates import as_sites_table, coordinates_of
from tailmodels.records._dates import as_dates
from tailmodels.records._grids import (
    horizontal_axes,
    look_like_degrees,
    look_like_metres,
    without_fill,
)
from tailmodels.records._inputs import as_numbers
from tailmodels.records._timestep import (
    in_order,
    on_regular_step,
    over_periods,
    rounding_caveats,
    step_days,
)
from tailmodels.records._units import unit_of_grid


def from_table(values: Data, sites: Data) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The values as floats, and the coordinates of their columns in the same order."""
    frame, sites = _by_site(values, sites)
    report(_unit_caveats(sites))
    return frame, sites


def _unit_caveats(sites: pd.DataFrame) -> Caveats:
    if "x" in sites and look_like_degrees(sites["x"], sites["y"]):
        yield warning(
            "x and y are taken as km. If they are degrees, name them lon and lat.", "units"
        )


def _by_site(values: Data, sites: Data) -> tuple[pd.DataFrame, pd.DataFrame]:
    values, sites = indexed_by_year(values, 2), as_sites_table(sites)
    table = as_numbers(values)
    labelled = isinstance(values, pd.DataFrame)
    if table.dim < 2 or (not labelled and table.dim != len(sites)):
        raise DataError(
            f"The values have {table.dim} columns for {len(sites)} sites. Give one column "
            "a site, and at least 2."
        )
    names = pd.Index(table.names) if labelled else sites.index
    frame = pd.DataFrame(table.values, as_dates(table.index), names, copy=False)
    frame.attrs["units"] = table.units
    located = coordinates_of(names, sites)
    if "x" in located and look_like_metres(located):
        raise DataError(
            "x and y would go more than round the Earth in km. If they are metres, divide them by "
            "1000, or set the attrs['units'] of a grid's axes to 'm'."
        )
    return frame, located


def from_grid(grid: Any, coarsen: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells of a grid as numbered sites, after averaging blocks of ``coarsen`` cells a side."""
    if hasattr(grid, "data_vars"):
        # Bounds and the map projection are stored as variables, but are no fields.
        grid = grid[[n for n, v in grid.data_vars.items() if v.ndim and n not in _bounds(grid)]]
        if len(grid.data_vars) != 1:
            raise DataError(
                f"The dataset has several variables: {listing(grid.data_vars)}. Select one."
            )
        grid = grid[next(iter(grid.data_vars))]
    axes = horizontal_axes(grid)
    space = [dim for dim in grid.dims if any(dim in axis.dims for axis in axes.values())]
    grid = grid.squeeze([d for d in grid.dims if d not in space and grid.sizes[d] == 1])
    time = [dim for dim in grid.dims if dim not in space]
    if len(time) != 1:
        raise DataError(
            f"The grid needs one dimension of time beside {space}, but has {time}. Select "
            "one level."
        )
    unit, template = unit_of_grid(grid), grid.isel({time[0]: 0})

    def cells(array: Any) -> Any:
        array = array.reset_coords(drop=True).astype(float)
        if coarsen > 1:  # a block with a missing cell is missing
            array = array.coarsen(dict.fromkeys(space, coarsen), boundary="trim").reduce(np.mean)
        return array.transpose(..., *space).to_numpy()

    coordinates = {}
    for column, axis in axes.items():
        position = axis.broadcast_like(template)
        coordinates[column] = cells(position).ravel()
        if column == "lon" and coarsen > 1:  # a mean across the date line must not land opposite
            angle = np.radians(position)
            coordinates[column] = np.degrees(
                np.arctan2(cells(np.sin(angle)), cells(np.cos(angle)))
            ).ravel()
    sites = pd.DataFrame(coordinates).rename_axis("site")
    rows = cells(without_fill(grid)).reshape(grid.sizes[time[0]], -1)
    values = pd.DataFrame(rows, times_of(grid, time[0]), copy=False)
    frame, sites = _by_site(values, sites)
    frame.attrs["units"] = {frame.columns[0]: unit}
    return frame, sites


def in_time(frame: pd.DataFrame, season: Any, aggregate: Duration | None, how: str) -> pd.DataFrame:
    """The rows of a season, aggregated over whole periods. A period with a gap is missing."""
    timed = has_time(frame.index)
    if season is None and aggregate is None:
        return in_order(frame) if timed else frame
    by_steps = aggregate is None or isinstance(aggregate, numbers.Integral)
    if (season is not None and not has_dates(frame.index)) or not (timed or by_steps):
        raise DataError(
            "`season`, and `aggregate` as a frequency, need values that are indexed by date."
        )
    if timed:
        frame = in_order(frame) if aggregate is None else on_regular_step(frame)
    if aggregate is not None and not by_steps and len(frame) > 1:
        report(rounding_caveats("aggregate", aggregate, step_days(frame.index)))
    if season is not None:
        kept = np.isin(months_of(frame.index), season_months(season))
        frame = frame.where(np.broadcast_to(kept[:, None], frame.shape))
    return (frame if aggregate is None else over_periods(frame, aggregate, how)).dropna(how="all")


def _bounds(dataset: Any) -> set[Any]:
    return {
        axis.attrs.get("bounds", axis.encoding.get("bounds")) for axis in dataset.coords.values()
    }
