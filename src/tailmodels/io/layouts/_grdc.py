"""A station file of the Global Runoff Data Centre: commented facts, then date, time and value.

Older and monthly files give an Original value, a Calculated one and a Flag.
"""

import re

import attrs

from tailmodels.core._caveats import Caveat
from tailmodels.io._blocks import Block, Rank, Variable, measured_in
from tailmodels.io._declarations import stated_codes, stated_measure
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, declared_table

_DATE = "YYYY-MM-DD"


def read(source: Source) -> list[Block] | None:
    """A block for each station."""
    delimiter = source.delimiter_after(rf'{_DATE}(?=[\t,;" ]+hh:mm)')
    if not delimiter:
        return None
    rows = source.rows(delimiter)
    starts = [i for i, row in enumerate(rows) if row[:2] == [_DATE, "hh:mm"]]
    blocks, top = [], 0
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
        cells = declared_table(rows[start + 1 : stop], start + 2, rows[start], 0)
        if cells:
            blocks.append(_station(cells, "\n".join(source.lines[top:start])))
        top = cells.lines[-1] if cells else start + 1
    return blocks if starts else None


def _station(cells: Cells, facts: str) -> Block:
    dates = [
        (date[:-1] + "1" if date.endswith("-00") else date)
        + (f" {time}" if time[:1].isdigit() else "")
        for date, time in zip(cells.dates or (), cells.columns["hh:mm"], strict=True)
    ]
    columns = {name: column for name, column in cells.columns.items() if name != "hh:mm"}
    value = measured_in(stated_measure(facts).unit, (-999, *(stated_codes(facts) or ())))
    other = Variable(rank=Rank.NEVER, numeric=False)
    known = cells.named("value|original|calculated") or list(columns)[:1]
    variables = {name: value if name in known else other for name in columns}
    if {"Original", "Calculated", "Flag"} <= set(columns):
        given, made = (
            [not c.startswith("-999") for c in columns[k]] for k in ("Original", "Calculated")
        )
        caveats = []
        if filled := sum(map(bool.__gt__, made, given)):
            text = f"GRDC calculated {filled} values that these lack: see column='Calculated'."
            caveats.append(Caveat(text, "missing"))
        lines = zip(cells.lines, columns["Flag"], strict=True) if "not recommended" in facts else ()
        flagged = {line: "doubtful, and not recommended" for line, flag in lines if flag == "99"}
        variables["Original"] = attrs.evolve(value, caveats=tuple(caveats), flagged=flagged)
        variables["Calculated" if any(given) else "Original"] = attrs.evolve(value, rank=Rank.NEVER)
        variables["Flag"] = Variable(rank=Rank.NEVER, codes=(-999,))
    site = re.search(r"GRDC-No\.?:\W*(\d+)", facts)
    return Block(attrs.evolve(cells, columns=columns, dates=dates), variables, site and site[1])
