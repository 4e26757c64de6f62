"""The layouts in which a table of years by sites, or by durations, may come."""

import re
from collections.abc import Hashable

import attrs
import pandas as pd

from tailmodels.core._errors import DataError
from tailmodels.core._types import Data
from tailmodels.models._by_site._sites import Sites, as_sites
from tailmodels.records._containers import as_pandas
from tailmodels.records._dates import names_years
from tailmodels.records._grids import is_grid

SITE = r"(site|station|gauge)(.?(id|no))?"


def column_like(table: pd.DataFrame, pattern: str) -> Hashable:
    """The first column whose whole name fits the pattern, or None."""
    return next((name for name in table if re.fullmatch(pattern, str(name), re.I)), None)


def widened(table: pd.DataFrame, pattern: str) -> pd.DataFrame:
    """A column for each label, if the table has one row a value and a column of such labels."""
    if (key := column_like(table, pattern)) is None:
        return table
    if years := list(filter(names_years, table)):
        table = table.set_index(years[0])
    if len(values := table.columns.drop(key)) != 1:
        raise DataError(f"Beside the years and {key!r}, keep only the one column of values.")
    long = table.set_index(key, append=True)[values[0]]
    if long.index.has_duplicates:
        raise DataError(f"A year repeats for one {key}. Keep one value for each.")
    return long.unstack().rename_axis(columns=None)[list(table[key].unique())]


def as_columns(data: Data, pattern: str) -> Sites:
    """The samples of a wide table, a long one, or an xarray with one dimension beside time."""
    if hasattr(data, "data_vars") and len(data.dims) == 1:  # a variable for each column
        data = data.reset_coords(drop=True).to_dataframe()
    table = None if is_grid(data) or isinstance(data, dict) else as_pandas(data)
    sites = as_sites(widened(table, pattern) if isinstance(table, pd.DataFrame) else data)
    if sites.grid is None:
        return sites
    if len(sites.grid["dims"]) > 1:
        raise DataError("This needs one dimension beside the years. For a grid, use SitewiseModel.")
    names = sites.index_of(range(len(sites.names))).get_level_values(0)
    return attrs.evolve(sites, names=names, grid=None)
