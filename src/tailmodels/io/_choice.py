"""Choosing the site and the column to read."""

import re
from collections import Counter
from typing import NamedTuple

import attrs

from tailmodels.core._caveats import caveat, listing
from tailmodels.core._errors import DataError
from tailmodels.io._blocks import Block, Rank, Variable
from tailmodels.io._names import FLAG, NAME_AND_UNIT, STATUS, YEAR
from tailmodels.io._numbers import is_missing, is_number
from tailmodels.io._refusals import unknown_layout
from tailmodels.io._table import Cells, stands_in_runs
from tailmodels.records._date_text import is_date


class Column(NamedTuple):
    """One column of one block."""

    block: Block
    name: str

    @property
    def variable(self) -> Variable:
        """What the file states about it."""
        return self.block.variables[self.name]

    @property
    def quantity(self) -> str:
        """What it measures, without a unit in brackets."""
        labelled = NAME_AND_UNIT.fullmatch(self.name)
        return self.variable.quantity or (labelled[1] if labelled else self.name)

    @property
    def unit(self) -> str | None:
        """Its unit, as the file or its own name states it."""
        labelled = NAME_AND_UNIT.fullmatch(self.name)
        return self.variable.unit or (labelled[2] if labelled else None)

    def as_numbers(self) -> "Column":
        """The same column, to be read as numbers whatever it seemed to hold."""
        variables = self.block.variables | {self.name: attrs.evolve(self.variable, numeric=True)}
        return Column(attrs.evolve(self.block, variables=variables), self.name)


def columns_of(blocks: list[Block]) -> list[Column]:
    """Every column of the blocks."""
    return [Column(block, name) for block in blocks for name in block.variables]


def of_site(blocks: list[Block], site: str | None) -> list[Block]:
    """The blocks of a site, which may be named without its agency or its leading zeros."""
    if site is None:
        return blocks
    for spelling in (str.lower, lambda name: re.sub(r"^(usgs-)?0*", "", name.lower())):
        if chosen := [b for b in blocks if b.site and spelling(b.site) == spelling(str(site))]:
            return chosen
    sites = listing(dict.fromkeys(block.site for block in blocks if block.site)) or "none"
    raise DataError(f"There is no site {site!r}. The file names: {sites}.")


def one_column(blocks: list[Block], column: str | None, preferred: str | None = None) -> Column:
    """The column that was asked for, or else the only one that can be meant.

    Among several, one whose name matches the pattern ``preferred`` is meant.
    """
    sites = dict.fromkeys(block.site or "unnamed" for block in blocks)
    if len(sites) > 1:
        raise DataError(
            f"The file holds several sites: {listing(sites)}. Choose one with `site` (--site)."
        )
    if blocks[0].peaks is not None:
        raise DataError(
            "The file holds peaks over a threshold, not a record or annual maxima. Read it with "
            "`read_table`, and fit `PeaksOverThreshold` to its column of flows."
        )
    table, columns = blocks[0].table, columns_of(blocks)
    if isinstance(table, Cells) and not table.dates:
        raise unknown_layout(
            "it has no column of dates in a form that we know, so it is no time series such as a "
            "flow record. For a plain table use `read_table`"
        )
    candidates = _unasked(columns) if column is None else _asked(columns, str(column))
    if column is None and {"streamflow", "total_precipitation_sum"} <= {c.name for c in columns}:
        preferred = "streamflow"  # Caravan's, among its weather
    if preferred:
        named = [c for c in candidates if re.fullmatch(preferred, c.quantity, re.I)]
        candidates = named or candidates
    if column is None and _only_first_varies(candidates):
        text = f"Column {candidates[0].name!r} was read, as the others look like flags or counts."
        caveat(text, None, kind="assumption")
        candidates = candidates[:1]
    if len(candidates) > 1:
        raise DataError(
            f"Several columns could hold the values: {listing(repr(c.name) for c in candidates)}. "
            "Choose one with `column` (--column)."
        )
    (chosen,) = candidates
    if chosen.variable.warning and column != chosen.name:
        caveat(chosen.variable.warning, kind="assumption")
    if isinstance(table, Cells) and not (chosen.block.declared or chosen.block.site):
        _warn_of_stacked_records(table)
    return chosen


def _only_first_varies(columns: list[Column]) -> bool:
    """Whether the unnamed columns after the first hold small whole numbers, mostly the same."""
    table = columns[0].block.table
    if len(columns) < 2 or not isinstance(table, Cells) or table.has_header:
        return False
    counts = (Counter(column.block.table.columns[column.name]) for column in columns)
    like_flags = [
        all(re.fullmatch(r"0?\d\d?", cell) for cell in own)
        and max(own.values()) > 0.75 * own.total()
        for own in counts
    ]
    return not like_flags[0] and all(like_flags[1:])


def _warn_of_stacked_records(cells: Cells) -> None:
    """Names before the dates that change once and for all may be those of sites."""
    name, column = next(iter(cells.columns.items()))
    if not cells.keyed or re.fullmatch(f"{FLAG}|{STATUS}|{YEAR}|month|season|souid", name, re.I):
        return
    labels = dict.fromkeys(column)
    several = 1 < len(labels) <= len(column) // 5 and all(map(_could_name_a_site, labels))
    if several and stands_in_runs(column) and len(set(cells.dates or ())) == len(column):
        caveat(
            f"The rows of {listing(labels)} in column {name!r} were joined into one record. If "
            "they are different sites or variables, name that column site or parameter.",
            kind="assumption",
        )


def _could_name_a_site(cell: str) -> bool:
    return cell.isdigit() or not (is_missing(cell) or is_number(cell) or is_date(cell))


def _best(columns: list[Column]) -> list[Column]:
    top = max((column.variable.rank for column in columns), default=Rank.NEVER)
    return [column for column in columns if column.variable.rank is top]


def _asked(columns: list[Column], name: str) -> list[Column]:
    wanted = name.casefold()
    found = [c for c in columns if c.name == name] or [
        c
        for c in columns
        if wanted
        in map(str.casefold, (c.name, NAME_AND_UNIT.sub(r"\1", c.name), *c.variable.aliases))
    ]
    if not found:
        names = listing((column.name for column in columns), 20)
        raise DataError(f"There is no column {name!r}. Choose `column` (--column) from: {names}.")
    return _best(found) if found[0].block.declared else found


def _unasked(columns: list[Column]) -> list[Column]:
    best = _best(columns)
    if best and best[0].variable.rank is not Rank.NEVER:
        return best
    if columns and columns[0].block.declared:
        raise DataError(
            "The file holds no discharge, only water levels or other variables. To read one "
            f"of those, set `column` (--column) to: {listing(column.name for column in columns)}."
        )
    for block, name in columns:
        marked = [cell for cell in block.table.columns[name] if re.match(r"[<>~]?-?\d", cell)]
        if 2 * len(marked) > len(block.table.lines) and not marked[0].isdigit():
            raise unknown_layout(
                f"it has dates but no column of plain numbers, as {name!r} holds text such as "
                f"{marked[0][:40]!r}. Put units and flags in columns of their own"
            )
    raise DataError("The file has dates but no column of numbers, so it is no flow record.")


def side_by_side(blocks: list[Block]) -> list[tuple[str, Column]]:
    """The columns of a table with their labels. Several sites give a column each."""
    columns = columns_of(blocks)
    sites = list(dict.fromkeys(block.site for block in blocks))
    if len(sites) == 1:
        names = [column.name for column in columns]
        return [
            (c.name if names.count(c.name) == 1 else f"{c.name} ({c.unit})", c) for c in columns
        ]
    columns = [column for column in columns if column.variable.numeric]
    if blocks[0].declared:
        columns = _best(columns)
    held: dict[str | None, list[tuple[str, str | None]]] = {site: [] for site in sites}
    for column in columns:
        held[column.block.site].append((column.quantity, column.unit))
        if column.variable.warning:
            caveat(column.variable.warning, kind="assumption")
    kinds = {kind for own in held.values() for kind in own}
    if columns and (lacking := [site for site, own in held.items() if not own]):
        caveat(
            f"These sites lack the others' {columns[0].quantity}, and were left out: "
            f"{listing(lacking)}. Read each with `site` (--site).",
            kind="skipped",
        )
    elif unlike := [site for site, own in held.items() if set(own) != set(held[sites[0]])]:
        caveat(
            f"These sites hold other variables or units than {sites[0]}: {listing(unlike)}. "
            "Choose columns that are alike before you compare them.",
            kind="units",
        )
    alike = len({quantity for quantity, _ in kinds}) == 1
    return [
        (f"{c.block.site}" + f" {c.name}" * (not alike or len(held[c.block.site]) > 1), c)
        for c in columns
    ]
