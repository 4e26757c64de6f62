"""CAMELS-US streamflow: gauge, year, month, day, ft3/s and the USGS's flag, without a header."""

import re

import attrs

from tailmodels.io._blocks import Block, measured_in
from tailmodels.io._general import by_site
from tailmodels.io._source import Source
from tailmodels.io._table import declared_table

# Others write a site and a split date too. Only the flag shows whose unit this is.
_ROW = re.compile(
    r'\s*"?\d{7,15}"?([ \t,;])\s*"?[12]\d{3}(?:[ \t,;"]+\d\d?){2}[ \t,;"]+-?[\d.,e+]+[ \t,;"]+'
    r'[AMP](?::\S+| ?e)?"? *$',
    re.M,
)


def read(source: Source) -> list[Block] | None:
    """A block for each gauge."""
    found = _ROW.match(source.head)
    if not found:
        return None
    header = ["site", "year", "month", "day", "flow", "flag"]
    cells = declared_table(source.rows(found[1]), 1, header, 1, ragged=found[1] != ",")
    if cells is None:
        return []
    parts = zip(cells.dates or (), cells.columns["month"], cells.columns["day"], strict=True)
    cells = attrs.evolve(cells, dates=list(map("-".join, parts)))
    flow = measured_in("ft3/s", (-999,))
    return [
        Block(rows.holding({"flow": rows.columns["flow"]}), {"flow": flow}, site)
        for site, rows in by_site(cells, "site").items()
    ]
