"""The CSV of the UK National River Flow Archive: rows of facts, then date, value and any flag."""

import re

from tailmodels.io._blocks import Block, measured_in
from tailmodels.io._names import plain_unit
from tailmodels.io._source import Source
from tailmodels.io._table import declared_table

_GROUPS = ("file", "database", "station", "dataType", "data")


def read(source: Source) -> list[Block] | None:
    """A block for each station and type of data."""
    delimiter = source.delimiter_after(r'dataType(?=[\t,;" ]+(?:id|units)\b)')
    if not delimiter or not re.search(r'^"?station[\t,;" ]+id\b', source.head, re.M):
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
            blocks.append(Block(table, {name: variable}, facts.get(("station", "id"))))
            facts = {}
    return blocks
