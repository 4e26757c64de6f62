"""The layouts in which a table of years by sites, or by durations, may come."""

import re
from collections.abc import Hashable

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.core._types import Data
from tailmodels.io._names import UNIT
from tailmodels.models._by_site._sites import Sites, as_sites, by_year
from tailmodels.records._containers import as_pandas
from tailmodels.records._duration_labels import unit_in
from tailmodels.records._grids import is_grid
from tailmodels.records._sampling import sampling_of
from tailmodels.records._units import true_unit

SITE = r"(site|station|gauge|gage|pegel|estaci[oó]n)(.?(id|no|nr|number|name|code))?"


def column_like(table: pd.DataFrame, pattern: str) -> Hashable:
    """The first column whose whole name fits the pattern, or None."""
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    return next((name for name in table.columns.tolist() if fits(str(name))), None)


def widened(table: pd.DataFrame, pattern: str) -> pd.DataFrame:
    """A column for each label, if the table has one row a value and a column of such labels."""
    if (key := column_like(table, pattern)) is None:
        return table
    if table[key].dtype.kind in "fiu" and table[key].nunique() > len(table) / 2:
        return table  # values, such as those of a gauge beside a radar's
    of_units = column_like(table, UNIT)
    rest = by_year(table.drop(columns=[key] if of_units is None else [key, of_units]))
    if len(values := rest.columns) != 1:
        raise DataError(
            f"Beside the years and {key!r}, keep only the one column of values (--columns), "
            f"from {listing(values)}."
        )
    # Without years, each label's values are counted off.
    rows = (
        table.groupby(key).cumcount() if rest.index.equals(pd.RangeIndex(len(rest))) else rest.index
    )
    long = rest[values[0]].set_axis(pd.MultiIndex.from_arrays([rows, table[key]]))
    if long.index.has_duplicates:
        raise DataError(f"A year repeats for one {key}. Keep one value for each.")
    wide = long.unstack().rename_axis(columns=None)[list(table[key].unique())]
    stated = table.attrs.get("units", {}).get(values[0])
    unit = true_unit(stated, long.to_numpy()) if stated else unit_in(values[0])
    wide.attrs = {"units": dict.fromkeys(wide.columns, unit)}
    if of_units is not None:
        units = table.groupby(key)[of_units]
        if (units.nunique() > 1).any():
            raise DataError(f"The unit changes within one {key}. Convert its values to one.")
        wide.attrs["units"] = units.first().dropna().to_dict()
    return wide


def require_yearly(sites: Sites, remedy: str) -> None:
    """Refuse several values a year, of which a period would count the values."""
    counts = (~np.isnan(sites.values)).sum(axis=1)
    if (rate := sampling_of(0 * sites.series(int(counts.argmax()))).per_year) > 1.5:
        raise DataError(
            f"The data have {rate:.3g} values a year, but this needs annual extremes. {remedy}"
        )


def as_wide(data: Data, pattern: str) -> Sites:
    """The samples of a wide table, a long one or a grid."""
    table = None if is_grid(data) or isinstance(data, dict) else as_pandas(data)
    if isinstance(table, pd.Series) and column_like(table.index.to_frame(), pattern) is not None:
        table = table.rename(table.name or "value").reset_index()
    return as_sites(widened(table, pattern) if isinstance(table, pd.DataFrame) else data)


def as_columns(data: Data, pattern: str) -> Sites:
    """The samples of a wide table, a long one, or an xarray with one dimension beside time."""
    if hasattr(data, "data_vars") and len(data.dims) == 1:  # a variable for each column
        data = data.reset_coords(drop=True).to_dataframe()
    sites = as_wide(data, pattern)
    if sites.grid is None:
        return sites
    if len(sites.grid["dims"]) > 1:
        raise DataError("This needs one dimension beside the years. For a grid, use SitewiseModel.")
    names = sites.index_of(range(len(sites.names))).get_level_values(0)
    return attrs.evolve(sites, names=names, grid=None)
