"""Choosing the columns of a table, and its labels."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.models._by_site._layouts import SITE, column_like, widened
from tailmodels.records._containers import indexed_by_year
from tailmodels.records._dates import holds_times, names_years
from tailmodels.records._sampling import sampling_of


def chosen_columns(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    """The named columns, or else all numeric ones that do not merely label the rows."""
    if (labelled := indexed_by_year(table)) is not table and not holds_times(table.index):
        table = table.set_axis(labelled.index)
    if not columns:
        numbers = table.select_dtypes("number")
        return numbers[
            [
                name
                for name in numbers
                if not re.fullmatch(r"(water.)?year|index|row|no\.?", name, re.I)
            ]
        ]
    known = {name.casefold(): name for name in table} | {name: name for name in table}
    wanted = [
        name.strip() for item in columns for name in ([item] if item in known else item.split(","))
    ]
    for name in wanted:
        if name not in known and name.casefold() not in known:
            raise DataError(
                f"There is no column {name!r}. Choose --columns from: {listing(table)}."
            )
    return table[list(dict.fromkeys(known.get(name) or known[name.casefold()] for name in wanted))]


def yearly(table: pd.DataFrame, extremes: Callable[[pd.DataFrame], Any]) -> pd.DataFrame:
    """The numbers by year, or the ``extremes`` of a table with many rows a year."""
    table = table.set_index(years[0]) if (years := list(filter(names_years, table))) else table
    numbers = chosen_columns(table, ())
    return extremes(numbers) if sampling_of(numbers).per_year > 1.5 else numbers


def a_column_a_site(table: pd.DataFrame) -> pd.DataFrame:
    """The table itself, or that of a file with one row a value."""
    column = column_like(table, SITE)
    if column is None:
        return table
    return widened(table.assign(**{str(column): _as_names(table[column])}), SITE)


def by_site(sites: pd.DataFrame, names: pd.Index | None = None) -> pd.DataFrame:
    """The table indexed by whichever column holds the most of these names, or by its first."""
    labels = [_as_names(sites[name]) for name in sites]
    known = [] if names is None else names
    return sites.set_axis(max(labels, key=lambda column: column.isin(known).sum()))


def one_site(table: pd.DataFrame, site: str | None) -> pd.DataFrame:
    """The rows of one site, if a column names several."""
    column = column_like(table, SITE)
    names = pd.Series("", table.index) if column is None else _as_names(table[column])
    if site not in list(names) and (site is not None or names.nunique() > 1):
        raise DataError(
            f"Choose --site from those of the file: {listing(names.unique()) or 'none'}."
        )
    return table if column is None else table[names == (site or names.iloc[0])].drop(columns=column)


def _as_names(column: pd.Series) -> pd.Series:
    return column.map(lambda cell: f"{cell:.0f}" if isinstance(cell, float) else cell)
