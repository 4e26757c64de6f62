"""The CSV of the USGS Water Data API: one row a value, of any site, parameter and statistic."""

import re
from collections import Counter

from tailmodels.core._caveats import caveat
from tailmodels.io._blocks import Block
from tailmodels.io._names import plain_unit
from tailmodels.io._source import Source
from tailmodels.io._table import declared_table
from tailmodels.io.layouts._usgs import described

_NEEDED = {"time", "value", "parameter_code"}
_KEYS = ("monitoring_location_id", "parameter_code", "statistic_id", "time_series_id")
_PAGE_SIZES = (10_000, 50_000)


def read(source: Source) -> list[Block] | None:
    """A block for each time series."""
    found = re.search(r'parameter_code"? *([\t,;|])?', source.head[:5000], re.I)
    rows = source.rows(found[1]) if found else []
    headers = [[cell.lower() for cell in row] for row in rows[:50]]
    at = next((i for i, row in enumerate(headers) if set(row) >= _NEEDED), None)
    if at is None or len(set(headers[at]) & set(_KEYS)) < 2:
        return None
    header = headers[at]
    body = [[] if row == rows[at] else row for row in rows[at + 1 :]]  # joined pages repeat it
    cells = declared_table(body, at + 2, header, header.index("time"))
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
        column, variable = described(name, values, flags, parameter, statistic, site, unit)
        blocks.append(Block(part.holding({name: column}), {name: variable}, site))
    return blocks
