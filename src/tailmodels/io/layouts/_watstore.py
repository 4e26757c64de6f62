"""USGS annual peaks in WATSTORE's fixed columns, as the program PeakFQ takes them.

A line's first character is its type, and 3 is a peak. Other types describe the station.
"""

import re

from tailmodels.core._errors import DataError
from tailmodels.io._blocks import Block
from tailmodels.io._general import by_site
from tailmodels.io._source import Source
from tailmodels.io._table import Cells
from tailmodels.io.layouts._usgs_peaks import TEXT, VARIABLES, split_codes

_PEAK = re.compile(r"3\S[\w .-]{14}[12]\d{3}[ \d]{4}[ \d.]{0,7}(?:(?<=.{31})|$)", re.ASCII)
_OTHER = re.compile(r"[ZHNYI24*]|\s*$")
_FIELDS = {
    "site_no": slice(1, 16),
    "peak_va": slice(24, 31),
    "peak_cd": slice(31, 43),
    "gage_ht": slice(43, 51),
    "gage_ht_cd": slice(51, 55),
    "year_last_pk": slice(55, 59),
}


def read(source: Source) -> list[Block] | None:
    """A block for each site."""
    top = [line.strip('"') for line in source.head[:3000].split("\n")]
    first = next((line for line in top if line[:1] == "3"), "")
    titled = any(re.match(r"[ZHN]\d{8,15}\b", line) for line in top)
    if not (_PEAK.match(first.ljust(24)) and (titled or re.match(r"3\d{8}[\w .-]{6} \d", first))):
        if titled and re.match(r"3\d{8}", first):
            raise DataError("This WATSTORE file has lost its fixed columns. Download it again.")
        return None
    lines, cards = [], []
    for number, line in enumerate(source.lines, 1):
        if _PEAK.match(card := line.strip('"').ljust(24)):
            lines.append(number)
            cards.append(card)
        elif line[:1] == "3" or (lines and re.search(r"\d{8}", line) and not _OTHER.match(line)):
            raise DataError(f"Line {number} of this WATSTORE file is damaged. Correct it.")
    columns = {name: [card[at].strip() for card in cards] for name, at in _FIELDS.items()}
    columns["peak_cd"] = [",".join(split_codes(cell)) for cell in columns["peak_cd"]]
    dates = [f"{c[16:20]}-{c[20:22]}-{c[22:24]}".replace(" ", "0") for c in cards]
    variables = {name: VARIABLES.get(name, TEXT) for name in list(columns)[1:]}
    return [
        Block(rows.holding({name: rows.columns[name] for name in variables}), variables, site)
        for site, rows in by_site(Cells(columns, lines, dates, True), "site_no").items()
    ]
