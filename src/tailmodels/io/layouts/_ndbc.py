"""The text files of the National Data Buoy Center: the time in UTC, then a column a measurement.

A missing value is MM, or as many nines as its column is wide, so 99 is a gap in the wave height
but a true wind direction.
"""

import re

import attrs

from tailmodels.io._blocks import Block, Variable
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, Row, declared_table

_HEADER = re.compile(r'^"?#?YY(?:YY)?"?([ \t,;])[ "]*MM\W+DD\W+hh\W.*', re.M)
#: Each measurement's code, and its unit in files that state none.
_MEASUREMENTS = {
    **dict.fromkeys(["WDIR", "MWD", "GDR"], (999, "degT")),
    **dict.fromkeys(["WSPD", "GST"], (99, "m/s")),
    **dict.fromkeys(["DPD", "APD"], (99, "sec")),
    **dict.fromkeys(["ATMP", "WTMP", "DEWP"], (999, "degC")),
    **dict.fromkeys(
        ["OTMP", "COND", "SAL", "O2%", "O2PPM", "CLCON", "TURB", "PH", "EH"], (99, None)
    ),
    "WVHT": (99, "m"),
    "PRES": (9999, "hPa"),
    "VIS": (99, None),
    "TIDE": (99, "ft"),
    "GTIME": (9999, None),
    "HEIGHT": (9999, "m"),
}
_FORMER_NAMES = {"WD": "WDIR", "BAR": "PRES", "BARO": "PRES", "DIR": "WDIR", "SPD": "WSPD"}
_CLOCK = ("MM", "DD", "hh", "mm", "ss")


def read(source: Source) -> list[Block] | None:
    """A block for each measurement, as joined years differ in their columns."""
    found = _HEADER.search(source.head[:5000])
    if not found or not (
        {*re.findall(r"\w+", found[0])} & {*_MEASUREMENTS} or "#yr" in source.head
    ):
        return None
    rows = source.rows(found[1])
    starts = [i for i, row in enumerate(rows) if row and "YY" in row[0]]
    blocks = []
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        header, units = _names(rows[start]), _names(rows[min(start + 1, stop - 1)])
        stated = dict(zip(header, units, strict=False)) if units[:1] == ["yr"] else {}
        cells = declared_table(rows[start + 1 : stop], start + 2, header, 0)
        if cells is None or not set(_CLOCK[:3]) <= set(cells.columns):
            continue
        cells = attrs.evolve(cells, dates=_dates(cells))
        for written in (name for name in cells.columns if name not in _CLOCK):
            name = _FORMER_NAMES.get(written, written)
            code, unit = _MEASUREMENTS.get(name, (None, None))
            column = cells.columns[written]
            variable = Variable(
                stated.get(written, "").strip("-") or unit,
                aliases=(written,),
                numeric=name not in ("SwD", "WWD", "STEEPNESS"),
                codes=None if code is None else (code,),
                words=("MM",),
            )
            blocks.append(Block(cells.holding({name: column}), {name: variable}))
    return blocks


def _names(row: Row) -> Row:
    """The cells of a header, which is one cell where it counts as a comment."""
    cells = re.split(r"[\s,;]+", " ".join(row).replace('"', "").strip().lstrip("#"))
    return [cell for cell in cells if cell]


def _dates(cells: Cells) -> Row:
    zeros = ["0"] * len(cells.lines)
    clock = (cells.columns.get(name, zeros) for name in _CLOCK)
    return [  # years had two digits until 1998
        f"{'19' * (len(year) == 2)}{year}-{month}-{day} {hour}:{minute:0>2}:{second:0>2}"
        for year, month, day, hour, minute, second in zip(cells.dates or (), *clock, strict=True)
    ]
