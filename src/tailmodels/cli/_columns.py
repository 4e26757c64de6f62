"""Choosing the columns of a table, and its labels."""

import re
from collections.abc import Callable, Collection
from typing import Any

import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.io._names import NAME_AND_UNIT, UNIT
from tailmodels.models._by_site._layouts import SITE, column_like, widened
from tailmodels.models._by_site._sites import by_year
from tailmodels.records._containers import indexed_by_year
from tailmodels.records._coordinates import has_coordinates
from tailmodels.records._dates import holds_times
from tailmodels.records._duration_labels import units_in
from tailmodels.records._labels import plain_label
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
    for name in (wanted := _names(table, columns)):
        if name not in table:
            raise DataError(
                f"There is no column {name!r}. Choose --columns from: {listing(table)}."
            )
    return table[list(dict.fromkeys(wanted))]


def yearly(table: pd.DataFrame, extremes: Callable[[pd.DataFrame], Any]) -> pd.DataFrame:
    """The numbers by year, or the ``extremes`` of a table with many rows a year."""
    numbers = chosen_columns(by_year(table), ())
    # Each site's annual peaks may have their own dates.
    longest = numbers[numbers.count().idxmax()].dropna() if numbers.size else numbers
    return extremes(numbers) if sampling_of(longest).per_year > 1.5 else numbers


def a_column_a_site(
    table: pd.DataFrame, columns: tuple[str, ...]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The table itself, or that of a file with one row a value; and the sites among ``columns``.

    In such a file, they may name the column of values.
    """
    column = column_like(table, SITE)
    if column is None:
        return table, columns
    table, names = table.assign(**{str(column): _as_names(table[column])}), _names(table, columns)
    if values := [name for name in by_year(table) if name in names and name != column]:
        unit = column_like(table, UNIT)
        columns = tuple(name for name in names if name not in table)
        table = by_year(table)[list(dict.fromkeys([column, *values, unit or column]))]
    return widened(table, SITE), columns


def _names(table: pd.DataFrame, columns: tuple[str, ...]) -> list[str]:
    """Each name that was given, spelt as the table spells it."""
    known = {name.casefold(): name for name in table} | {name: name for name in table}
    names = (n.strip() for item in columns for n in ([item] if item in known else item.split(",")))
    return [known.get(name) or known.get(name.casefold(), name) for name in names]


def by_site(sites: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """The table indexed by whichever column holds the most of these names."""
    known = set(map(_key, names))
    labels = [_as_names(sites[name]) for name in sites]
    return sites.set_axis(max(labels, key=lambda column: len(known & set(map(_key, column)))))


def without_units(table: pd.DataFrame) -> pd.DataFrame:
    """A table whose columns such as "Elk (m3/s)" are named for the site alone."""
    units = units_in(table.select_dtypes("number").columns)
    names = {name: NAME_AND_UNIT.sub(r"\1", name) for name in units}
    if not names or len(set(names.values())) < len(names):
        return table
    table = table.rename(columns=names)
    table.attrs["units"] = {names[name]: unit for name, unit in units.items()}
    return table


def by_name(sites: pd.DataFrame, described: Collection[str]) -> pd.DataFrame:
    """The table indexed by its names, if it has any beside the ``described`` columns."""
    others = [
        name for name in sites if name not in described and not has_coordinates(sites[[name]])
    ]
    others.sort(
        key=lambda name: (not re.fullmatch(SITE, name, re.I), sites[name].dtype.kind == "f")
    )
    for name in others:
        labels = _as_names(sites[name])
        whole = sites[name].dtype.kind != "f" or (sites[name] % 1 == 0).all()
        if whole and labels.is_unique and labels.str.strip().astype(bool).all():
            return sites.drop(columns=name).set_axis(labels)
    return sites.set_axis([f"row {j + 1}" for j in range(len(sites))])


def one_site(table: pd.DataFrame, site: str | None) -> pd.DataFrame:
    """The rows of one site, if a column names several."""
    column = column_like(table, SITE)
    names = pd.Series("", table.index) if column is None else _as_names(table[column])
    site = next((name for name in names.unique() if _key(name) == _key(site)), site)
    if site not in list(names) and (site is not None or names.nunique() > 1):
        raise DataError(
            f"Choose --site from those of the file: {listing(names.unique()) or 'none'}."
        )
    return table if column is None else table[names == (site or names.iloc[0])].drop(columns=column)


def _key(name: Any) -> str:
    return plain_label(name).casefold()


def _as_names(column: pd.Series) -> pd.Series:
    return column.map(lambda cell: f"{cell:.0f}" if isinstance(cell, float) else cell)
