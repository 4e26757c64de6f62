"""The CSV of the UK National River Flow Archive: rows of facts, then date, value and any flag."""

import re

import numpy as np
import pandas as pd

from tailmodels.core._types import Ints
from tailmodels.io._blocks import Block, PeakRecord, measured_in
from tailmodels.io._names import plain_unit
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, declared_table
from tailmodels.records._calendar import years_of
from tailmodels.records._date_text import parse_dates

_GROUPS = ("file", "database", "station", "dataType", "data")


def read(source: Source) -> list[Block] | None:
    """A block for each station and type of data."""
    delimiter = source.delimiter_after(r'dataType(?=[\t,;" ]+(?:id|units)\b)')
    if not delimiter or not re.search(r'^[" ]*station[\t,;" ]+id\b', source.head, re.M):
        return None
    rows = source.rows(delimiter)
    stated = [i for i, row in enumerate(rows) if row and row[0] in _GROUPS]
    blocks, facts = [], {}
    for at, stop in zip(stated, [*stated[1:], len(rows)], strict=True):
        group, key, value = [*rows[at], "", ""][:3]
        facts[group, key] = value
        # A description may run over several lines, so the data follow only the last facts.
        if group not in ("data", "dataType"):
            continue
        if cells := declared_table(rows[at + 1 : stop], at + 2, ["date", "value", "flag"], 0, True):
            name, unit = facts.get(("dataType", "id"), "value"), facts.get(("dataType", "units"))
            variable = measured_in(
                plain_unit(unit), None, facts.get(("dataType", "parameter"), name)
            )
            table = cells.holding({name: cells.columns["value"]})
            table = with_water_years(table) if name.startswith("amax") else table
            peaks = PeakRecord() if name.startswith("pot") else None
            blocks.append(Block(table, {name: variable}, facts.get(("station", "id")), peaks=peaks))
            facts = {}
    return blocks


def with_water_years(cells: Cells, start: int = 10) -> Cells:
    """Annual maxima with a column of their years, which in the UK start at 09:00."""
    dates = parse_dates(cells.dates or [], cells.lines, True).dates
    timed = dates != dates.normalize()
    years = years_of(dates - pd.to_timedelta(9 * timed, "h"), start)
    years = parted_on_first_day(years, dates, start)
    return cells.holding(cells.columns | {"year": list(map(str, years))})


def parted_on_first_day(years: Ints, dates: pd.DatetimeIndex, start: int) -> Ints:
    """The years, with a peak on a year's first day given to the year before if that lacks one."""
    first_day = np.asarray((dates.month == start) & (dates.day == 1))
    return years - (first_day & pd.Index(years).duplicated(keep=False) & ~np.isin(years - 1, years))
