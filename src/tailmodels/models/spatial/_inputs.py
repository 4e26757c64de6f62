"""From tables and grids to one column of values a site."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.core._inputs import as_numbers
from tailmodels.core._record import as_dates
from tailmodels.core._timestep import on_regular_step
from tailmodels.core._types import Data

_COORDINATES = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_MONTH_INITIALS = "JFMAMJJASOND" * 2


def is_grid(values: Data) -> bool:
    """Whether the values are an xarray object."""
    return hasattr(values, "dims") and hasattr(values, "coords")


def from_table(values: Data, sites: Data) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The values as floats, and the coordinates of their columns in the same order."""
    if not isinstance(sites, pd.DataFrame):
        raise DataError(
            "`sites` must be a DataFrame indexed by site, with lat and lon, or x and y in km."
        )
    table = as_numbers(values)
    labelled = isinstance(values, pd.DataFrame)
    if table.dim < 2 or (not labelled and table.dim != len(sites)):
        raise DataError(
            f"The values have {table.dim} columns for {len(sites)} sites. Give one column "
            "a site, and at least 2."
        )
    names = pd.Index(table.names) if labelled else sites.index
    sites = sites.rename(
        columns=lambda name: _COORDINATES.get(str(name).lower(), str(name).lower())
    )
    if labelled and "site" in sites and not names.astype(str).isin(sites.index.astype(str)).all():
        sites = sites.set_index("site")
    for what, labels in (("values", names), ("sites", sites.index)):
        if labels.astype(str).has_duplicates:
            twice = listing(labels[labels.astype(str).duplicated()])
            raise DataError(f"Duplicate sites in `{what}`: {twice}. Keep each site once.")
    columns = next((c for c in (["lat", "lon"], ["x", "y"]) if set(c) <= set(sites)), None)
    if columns is None:
        raise DataError(
            "`sites` has no coordinates. Give it columns lat and lon, or x and y in km."
        )
    located = as_numbers(
        sites[columns].set_axis(sites.index.astype(str)).reindex(names.astype(str))
    )
    coordinates = pd.DataFrame(located.values, names.rename("site"), columns)
    _check_coordinates(coordinates)
    frame = pd.DataFrame(table.values, as_dates(table.index), names, copy=False)
    frame.attrs["units"] = table.units
    return frame, coordinates


def from_grid(grid: Any, coarsen: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells of a grid as numbered sites, after averaging blocks of ``coarsen`` cells a side."""
    if hasattr(grid, "data_vars"):
        if len(grid.data_vars) != 1:
            raise DataError(
                f"The dataset has several variables: {listing(grid.data_vars)}. Select one."
            )
        grid = grid[next(iter(grid.data_vars))]
    known = {_COORDINATES.get(str(name).lower(), str(name).lower()): name for name in grid.coords}
    columns = next((c for c in (["lat", "lon"], ["x", "y"]) if set(c) <= set(known)), None)
    if columns is None:
        raise DataError("The grid has no coordinates. Give it lat and lon, or x and y in km.")
    space = [dim for dim in grid.dims if any(dim in grid[known[c]].dims for c in columns)]
    time = [dim for dim in grid.dims if dim not in space]
    if len(time) != 1:
        raise DataError(
            f"The grid needs one dimension of time beside {space}, but has {time}. Select "
            "one level."
        )
    unit, template = grid.attrs.get("units"), grid.isel({time[0]: 0})

    def cells(array: Any) -> Any:
        array = array.reset_coords(drop=True).astype(float)
        if coarsen > 1:  # a block with a missing cell is missing
            array = array.coarsen(dict.fromkeys(space, coarsen), boundary="trim").reduce(np.mean)
        return array.transpose(..., *space).to_numpy()

    coordinates = {}
    for column in columns:
        position = grid[known[column]]
        metres = column in "xy" and position.attrs.get("units") in (
            "m",
            "metre",
            "metres",
            "meter",
            "meters",
        )
        position = position.broadcast_like(template)
        coordinates[column] = cells(position).ravel() / (1000 if metres else 1)
        if column == "lon" and coarsen > 1:  # a mean across the date line must not land opposite
            angle = np.radians(position)
            coordinates[column] = np.degrees(
                np.arctan2(cells(np.sin(angle)), cells(np.cos(angle)))
            ).ravel()
    sites = pd.DataFrame(coordinates).rename_axis("site")
    index = grid.indexes.get(time[0])
    values = pd.DataFrame(
        cells(grid).reshape(grid.sizes[time[0]], -1),
        index if isinstance(index, pd.DatetimeIndex) else None,
    )
    frame, sites = from_table(values, sites)
    frame.attrs["units"] = {frame.columns[0]: unit}
    return frame, sites


def season_months(season: str | Sequence[int]) -> list[int]:
    """The months of a season such as "JJA", or of a list of month numbers."""
    if isinstance(season, str):
        start = _MONTH_INITIALS.find(season.upper())
        if start < 0 or not 2 <= len(season) <= 12:
            raise ValueError(
                f'`season` must be initials of successive months, such as "JJA", not {season!r}.'
            )
        return [(start + i) % 12 + 1 for i in range(len(season))]
    if not np.ndim(season) or not len(season) or not set(season) <= set(range(1, 13)):
        raise ValueError(f"`season` must hold month numbers from 1 to 12, not {season!r}.")
    return list(season)


def in_time(
    frame: pd.DataFrame, season: Any, aggregate: int | str | None, how: str
) -> pd.DataFrame:
    """The rows of a season, aggregated over whole periods. A period with a gap is missing."""
    dated = isinstance(frame.index, pd.DatetimeIndex)
    if dated and frame.index.has_duplicates:
        raise DataError(
            f"The date {frame.index[frame.index.duplicated()][0]} is a duplicate. Keep "
            "each date once."
        )
    if season is None and aggregate is None:
        return frame.sort_index() if dated and not frame.index.is_monotonic_increasing else frame
    if not dated and (season is not None or isinstance(aggregate, str)):
        raise DataError(
            "`season`, and `aggregate` as a frequency, need values that are indexed by date."
        )
    frame = on_regular_step(frame) if dated and aggregate is not None else frame.sort_index()
    if season is not None:
        frame = frame.where(
            pd.Series(frame.index.month.isin(season_months(season)), frame.index), axis=0
        )
    if aggregate is None:
        return frame.dropna(how="all")
    if isinstance(aggregate, str):
        # Missing steps on both sides make a period that is only partly covered incomplete.
        before, after = (
            pd.Index([frame.index[end] + sign * frame.index.freq])
            for end, sign in ((0, -1), (-1, 1))
        )
        groups = frame.reindex(before.append(frame.index).append(after)).resample(aggregate)
        totals = groups.agg(how).where(
            groups.count().eq(groups.size(), axis=0) & (groups.count() > 0)
        )
    else:
        groups = frame.groupby(np.arange(len(frame)) // aggregate)
        totals = (
            groups.agg(how).where(groups.count() == aggregate).set_axis(frame.index[::aggregate])
        )
    return totals.dropna(how="all")


def _check_coordinates(sites: pd.DataFrame) -> None:
    absent = sites.index[sites.isna().any(axis=1)]
    if len(absent):
        raise DataError(
            f"These sites have no coordinates: {listing(absent)}. Add them to `sites`, or "
            "drop their columns."
        )
    if "lat" in sites:
        wrong = sites.index[~(sites["lat"].between(-90, 90) & sites["lon"].between(-180, 360))]
        if len(wrong):
            raise DataError(
                f"Coordinates are out of range for: {listing(wrong)}. lat must lie in "
                "[-90, 90] and lon in [-180, 360]; check that they are in degrees and not swapped."
            )
