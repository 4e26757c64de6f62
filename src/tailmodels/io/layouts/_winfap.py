"""The UK's peak flow files: annual maxima (.AM) and peaks over a threshold (.PT).

Sections open with a name in brackets. A row of values has a date, a flow and a stage. A rejected
year is named for the year in which it starts.
"""

import re

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._errors import DataError
from tailmodels.io._blocks import Block, PeakRecord, Rank, Variable, measured_in
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, Row, declared_table
from tailmodels.io.layouts._nrfa import with_water_years
from tailmodels.records._date_text import MONTHS, parse_dates

_VALUES = re.compile(r"^\W*\[(AM|POT) Values\]", re.I | re.M)
_CODES = (-9999, -999, -99.999, -9.999)

#: The rows of a section, each after its line.
Section = list[tuple[int, Row]]


def read(source: Source) -> list[Block] | None:
    """A block for each station."""
    found = _VALUES.search(source.head)
    if not found:
        return None
    blocks = []
    for sections in _stations(source):
        values = sections.get("am values") or sections.get("pot values")
        rows = [row for _, row in values or ()]
        cells = values and declared_table(rows, values[0][0], ["date", "flow", "stage"], 0, True)
        if cells:
            site = next((row[0] for _, row in sections.get("station number", ()) if any(row)), None)
            make = _maxima if "am values" in sections else _peaks
            blocks.append(attrs.evolve(make(cells, sections), site=site))
    return blocks


def _stations(source: Source) -> list[dict[str, Section]]:
    stations: list[dict[str, Section]] = [{}]
    name = "end"
    after = re.search(r"Values\]\W*\n\W*[\w :-]{8,25}[Z\"]*([,;\t|])", source.head, re.I)
    for line, row in enumerate(source.rows(after and after[1]), 1):
        if title := re.fullmatch(r"\[(.+)\]", " ".join(row).strip()):
            name = title[1].lower()
            if name == "station number":
                stations.append({})
        elif name != "end":
            stations[-1].setdefault(name, []).append((line, row))
    if name.endswith("values"):
        source.defect = "The file lacks its last line, [END], so it may be cut short."
    return stations


def _block(cells: Cells, rejected: np.ndarray) -> Block:
    flagged = dict.fromkeys(np.array(cells.lines)[rejected].tolist(), "rejected")
    variables = {
        "flow": attrs.evolve(measured_in("m3/s", _CODES, "peak", "x1"), flagged=flagged),
        "stage": Variable("m", Rank.NEVER, None, ("level", "x2"), codes=_CODES, flagged=flagged),
    }
    return Block(cells, variables)


def _maxima(cells: Cells, sections: dict[str, Section]) -> Block:
    details = " ".join(cell for _, row in sections.get("am details", ()) for cell in row).lower()
    named = (MONTHS[word] for word in details.split() if word in MONTHS)
    start = next(named, 1 if "calendar" in details else 10)
    cells = with_water_years(cells, start)
    began = np.array(cells.columns["year"], int) - (start > 1)
    rejected = np.zeros(len(began), bool)
    for line, row in sections.get("am rejected", ()):
        years = [int(year) for year in re.findall(r"\b\d{4}\b", " ".join(row))]
        if any(row) and not years:
            raise DataError(f"Line {line} names no rejected year. Correct or remove it.")
        for pair in (years[i : i + 2] for i in range(0, len(years), 2)):
            rejected |= (began >= pair[0]) & (began <= pair[-1])
    return _block(cells, rejected)


def _peaks(cells: Cells, sections: dict[str, Section]) -> Block:
    details = {
        row[0].lower(): (line, row[1:]) for line, row in sections.get("pot details", ()) if row
    }
    days = parse_dates(cells.dates or [], cells.lines, True).dates.normalize()
    rejected, observed = np.zeros(len(days), bool), None
    if "record period" in details:
        observed = pd.Series(1.0, pd.date_range(*_period(*details["record period"])))
    for name in ("pot gaps", "pot rejected"):
        for first, last in (_period(line, row) for line, row in sections.get(name, ()) if any(row)):
            rejected |= (days >= first) & (days <= last) & (name == "pot rejected")
            if observed is not None:
                observed[first:last] = np.nan
    level = re.match(r"\d+([.,]\d+)?", "".join(details.get("threshold", (0, []))[1][:1]))
    threshold = float(level[0].replace(",", ".")) if level else None
    return attrs.evolve(_block(cells, rejected), peaks=PeakRecord(threshold, observed))


def _period(line: int, row: Row) -> pd.DatetimeIndex:
    return parse_dates([*row, "", ""][:2], [line, line], True).dates.normalize()
