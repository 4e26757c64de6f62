"""What every layout makes of a file: blocks of rows, and what is stated about their columns."""

from collections.abc import Iterable
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

import attrs
import pandas as pd

from tailmodels.core._caveats import Caveat
from tailmodels.io._names import is_discharge
from tailmodels.io._table import Cells


class Rank(IntEnum):
    """A column's claim to be the one that is read when none is named."""

    NEVER = 0
    FAILING_OTHERS = 1
    FIRST = 2


@attrs.frozen
class Variable:
    """What a file states about one column."""

    unit: str | None = None
    rank: Rank = Rank.FIRST
    #: What it measures, alike at all sites, and the name of its Series. By default its own name.
    quantity: str | None = None
    #: Other names by which ``column`` may ask for it.
    aliases: tuple[str, ...] = ()
    numeric: bool = True
    #: The numbers that the file or its layout declares to be missing values. None if it is silent.
    codes: tuple[float, ...] | None = None
    #: Further words for a missing value.
    words: tuple[str, ...] = ()
    #: What the written numbers are divided by to give the unit.
    divisor: float = 1
    #: The numbers that stand for a trace, and are read as zero.
    zeros: tuple[float, ...] = ()
    #: The lines whose values the file says not to use, each with its reason.
    flagged: dict[int, str] = attrs.field(factory=dict)
    #: Given when the column is read.
    caveats: tuple[Caveat, ...] = ()
    #: Why it may not be what the user wants: a warning, unless it was asked for by its full name.
    warning: str | None = None


class PeakRecord(NamedTuple):
    """The level that a list of peaks passes, and the days that were observed, where stated."""

    threshold: float | None = None
    observed: pd.Series | None = None


@attrs.frozen
class Block:
    """Columns of one site that share their rows. A binary file gives numbers, and others text."""

    table: Cells | pd.DataFrame
    variables: dict[str, Variable]
    site: str | None = None
    #: Whether a named layout describes it, and not the general reader's guess.
    declared: bool = True
    #: Set where the rows are the peaks over a threshold.
    peaks: PeakRecord | None = None


def measured_in(unit: str | None, codes: tuple[float, ...] | None, *aliases: str) -> Variable:
    """A variable that is discharge if its unit says so."""
    if is_discharge(unit):
        return Variable(unit, Rank.FIRST, "flow", ("flow", "discharge", *aliases), codes=codes)
    return Variable(unit, Rank.FAILING_OTHERS, None, aliases, codes=codes)


def joined(blocks: Iterable[Block]) -> list[Block]:
    """One block for each site and variable that a file gives in parts, as joined downloads do."""
    parts: dict[object, list[Block]] = {}
    for block in blocks:
        columns = [(name, variable.unit) for name, variable in block.variables.items()]
        parts.setdefault((block.site, *columns), []).append(block)
    return [same[0] if len(same) == 1 else _stacked(same) for same in parts.values()]


def _stacked(blocks: list[Block]) -> Block:
    tables = [block.table for block in blocks]
    columns = {
        name: list(chain.from_iterable(t.columns.get(name) or [""] * len(t.lines) for t in tables))
        for name in tables[0].columns
    }
    lines = [line for table in tables for line in table.lines]
    dates = [date for table in tables for date in table.dates or ()]
    variables = {}
    for name, first in blocks[0].variables.items():
        parts = [block.variables[name] for block in blocks]
        variables[name] = attrs.evolve(
            first,
            codes=first.codes and tuple(code for part in parts for code in part.codes or ()),
            words=tuple(word for part in parts for word in part.words),
            flagged={line: why for part in parts for line, why in part.flagged.items()},
            caveats=tuple(text for part in parts for text in part.caveats),
        )
    table = Cells(columns, lines, dates if len(dates) == len(lines) else None, True)
    return attrs.evolve(blocks[0], table=table, variables=variables)
