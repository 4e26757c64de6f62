"""USGS annual peaks in RDB: one row a water year, with 00 for an unknown day or month."""

import re

import pandas as pd

from tailmodels.core._errors import DataError
from tailmodels.io._blocks import Block, Rank, Variable
from tailmodels.io._general import by_site
from tailmodels.io._numbers import is_missing
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, declared_table
from tailmodels.io.layouts._usgs import sections

MEANINGS = {
    "1": "given as a daily mean",
    "2": "estimated",
    "3": "affected by dam failure",
    "4": "below the stated value, the least that the gauge records",
    "5": "affected to an unknown degree by regulation or diversion",
    "6": "affected by regulation or diversion",
    "7": "historic",
    "8": "above the stated value",
    "9": "due to snowmelt, a hurricane or the break of an ice jam or debris dam",
    "A": "of uncertain year",
    "B": "of uncertain month or day",
    "Bd": "of uncertain day",
    "Bm": "of uncertain month",
    "C": "affected by urbanisation, mining, farming or channel works",
    "D": "from a year when the base discharge changed",
    "E": "the only peak known in its year",
    "F": "supplied by another agency",
    "O": "opportunistic",
    "R": "revised",
}
#: The same codes as the Water Data API spells them.
WORDS = {
    "MAXDAILYMEAN": "1", "ESTIMATED": "2", "DAMFAILURE": "3", "LESSTHAN": "4",
    "UNKNOWNREGULATION": "5", "REGULATED": "6", "HISTORIC": "7", "GREATERTHAN": "8", "EVENT": "9",
    "YEARUNKNOWN": "A", "DAYUNKNOWN": "Bd", "MONTHUNKNOWN": "Bm", "URBAN": "C", "OTHERAGENCY": "F",
    "OPPORTUNISTIC": "O", "REVISED": "R",
}  # fmt: skip
VARIABLES = {
    "peak_va": Variable("ft3/s", Rank.FIRST, "peak", ("peak", "flow"), codes=()),
    "gage_ht": Variable("ft", Rank.NEVER, None, ("stage", "level"), codes=()),
    "ag_gage_ht": Variable("ft", Rank.NEVER, codes=()),
    "year_last_pk": Variable(rank=Rank.NEVER, codes=()),
}
_CODE = "B[dm]|[1-9A-Z]"
TEXT = Variable(rank=Rank.NEVER, numeric=False)


def read(source: Source) -> list[Block] | None:
    """A block for each site."""
    if "peak_dt" not in source.head.lower():
        return None
    tables = [table for table in sections(source) if {"peak_dt", "peak_va"} <= set(table[0])]
    blocks = []
    for header, _, rows, line in tables:
        cells = declared_table(rows, line, header, header.index("peak_dt"))
        sites = by_site(cells, next(iter(cells.named("site_no")), None)) if cells else {}
        for site, part in sites.items():
            columns = {name: column for name, column in part.columns.items() if name != "site_no"}
            variables = {name: VARIABLES.get(name, TEXT) for name in columns}
            blocks.append(Block(part.holding(columns), variables, site))
    return blocks if tables else None


def has_peak_codes(table: Cells | pd.DataFrame) -> bool:
    """Whether a table is the Survey's, or one that ``read_peaks`` made of it."""
    names = set(table.columns)
    return isinstance(table, Cells) and ("peak_cd" in names or {"codes", "historic"} <= names)


def split_codes(cell: str) -> list[str]:
    """The codes in a cell such as 2,Bd, the older 2B, or ESTIMATED. An unknown word stays."""
    codes = []
    for part in re.findall(r"[^\s,;.|'\"\[\]{}()]+", cell):
        word = re.sub("[_-]", "", part.upper())
        letters = re.findall(_CODE, part)
        # Codes that are run together stand in order, where ICE is a word.
        are_codes = set(letters) <= MEANINGS.keys() and letters == sorted(letters)
        if word in WORDS or re.fullmatch("[A-Z]{5,}", word):
            codes.append(WORDS.get(word, word))
        elif word.isalpha() and not (are_codes and "".join(letters) == part) and len(word) > 2:
            codes += [word] * (word not in ("NAN", "NIL", "NONE", "NULL"))
        elif "".join(letters) == part and not is_missing(part):
            codes += letters
    return codes


def check_days_known(table: Cells) -> None:
    """Refuse to index peaks by date where a day is unknown."""
    for line, date in zip(table.lines, table.dates or (), strict=False):
        if date.endswith("-00") or not date:
            raise DataError(
                f"The day of the annual peak on line {line} is unknown. Read the file "
                "with `read_peaks`, which indexes it by water year."
            )
