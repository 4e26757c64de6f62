"""The CSV of the USGS Water Data API: one row a value, of any site, parameter and statistic."""

import re
from collections import Counter

import attrs

from tailmodels.core._caveats import caveat
from tailmodels.io._blocks import Block
from tailmodels.io._names import plain_unit
from tailmodels.io._numbers import is_missing
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, Row, declared_table
from tailmodels.io.layouts._usgs import described
from tailmodels.io.layouts._usgs_peaks import split_codes
from tailmodels.records._date_text import serial_as_text, written_years

_NEEDED = {"value", "parameter_code"}
#: Why a value is empty, and the same status as the older files write it.
_STATUSES = {"ZEROFLOW": "ZFl", "DRY": "Dry", "FLOOD": "Fld"}
_KEYS = ("monitoring_location_id", "parameter_code", "statistic_id", "time_series_id")
_PAGE_SIZES = (10_000, 50_000)


def read(source: Source) -> list[Block] | None:
    """A block for each time series."""
    found = re.search(r'parameter_code"? *([\t,;|])?', source.head[:5000], re.I)
    rows = source.rows(found[1]) if found else []
    headers = [[cell.lower() for cell in row] for row in rows[:50]]
    at = next((i for i, row in enumerate(headers) if set(row) >= _NEEDED), None)
    header = [] if at is None else headers[at]
    peaks = "water_year" in header or "peak_since" in header
    when = "water_year" if "water_year" in header else "time"
    if at is None or when not in header or len(set(header) & set(_KEYS)) < 2:
        return None
    body = [[] if row == rows[at] else row for row in rows[at + 1 :]]  # joined pages repeat it
    cells = declared_table(body, at + 2, header, header.index(when))
    if cells is None:
        return []
    if len(cells.lines) in _PAGE_SIZES:
        caveat(
            f"The file has exactly {len(cells.lines):,} rows, as a full page of the Water Data API "
            "does. Check that no further page is left to download.",
            kind="missing",
        )
    absent = [""] * len(cells.lines)
    series = cells.grouped(list(zip(*(cells.columns.get(k, absent) for k in _KEYS), strict=True)))
    alike = Counter(key[:3] for key in series)
    blocks = []
    for key, part in series.items():
        site = key[0] or None
        # A spreadsheet drops the codes' leading zeros.
        parameter, statistic = (code and code.zfill(5) for code in key[1:3])
        name = "_".join(filter(None, [key[3] * (alike[key[:3]] > 1), parameter, statistic]))
        unit = plain_unit(next(filter(None, part.columns.get("unit_of_measure", ())), None))
        values, flags = part.columns["value"], part.columns.get("qualifier", [])
        column, variable = described(
            name, _with_statuses(values, flags), flags, parameter, statistic, site, unit
        )
        table = part.holding({name: column})
        if peaks:
            table = _as_peaks(part, name, when)
            variable = attrs.evolve(variable, caveats=(), aliases=(*variable.aliases, "value"))
        blocks.append(Block(table, {name: variable}, site))
    return blocks


def _with_statuses(values: Row, flags: Row) -> Row:
    statuses = {
        flag: status
        for flag in set(flags)
        for word, status in _STATUSES.items()
        if re.search(rf"\b{word}\b", flag, re.I)
    }
    if not statuses:
        return values
    return [statuses.get(f, v) if is_missing(v) else v for v, f in zip(values, flags, strict=True)]


def _as_peaks(cells: Cells, name: str, when: str) -> Cells:
    """The columns that a table of peaks needs. A day that is flagged as unknown is none."""
    absent = [""] * len(cells.lines)
    codes = [",".join(split_codes(cell)) for cell in cells.columns.get("qualifier", absent)]
    columns = {name: cells.columns["value"], "peak_cd": codes}
    columns["peak_since"] = cells.columns.get("peak_since", absent)
    if when == "time":
        return cells.holding(columns)
    times = zip(cells.columns.get("time", absent), codes, strict=True)
    dates = ["" if re.search("Bd|Bm", own) else serial_as_text(time) for time, own in times]
    years = list(map(str, written_years(cells.dates or []) or cells.dates or []))
    return attrs.evolve(cells, columns=columns | {"year": years}, dates=dates)
