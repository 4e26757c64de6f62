"""What the layouts of the U.S. Geological Survey share: RDB sections, and its codes."""

import re
from collections.abc import Iterator

import attrs
import pandas as pd

from tailmodels.core._caveats import Caveat
from tailmodels.io._blocks import Rank, Variable
from tailmodels.io._source import Source
from tailmodels.io._table import Row

_UNITS = {"00060": "ft3/s", "00065": "ft", "00010": "°C", "00045": "in", "30208": "m3/s"}
_UNITS |= {"00061": "ft3/s", "72137": "ft3/s", "30207": "m"}
_DISCHARGE = ("00060", "30208")
_STAGE = ("00065", "30207")
_STATISTICS = {"00001": "maximum", "00002": "minimum", "00003": "mean", "00008": "median"}
_INSTANTANEOUS = ("", "00000", "00011")
_HEADER = re.compile(r'^(?!"?#).{0,200}?(agency_cd)"? *([\t,;|])?', re.I | re.M)
_MISSING = (-999999.0,)


def sections(source: Source) -> Iterator[tuple[Row, Row, list[Row], int]]:
    """The header, any format row, the rows and the first of their lines, for each RDB table."""
    found = "agency_cd" in source.head.lower() and _HEADER.search(source.head)
    if not found:
        return
    key, rows = found[1], source.rows(found[2])
    starts = [i for i, row in enumerate(rows) if key in row]
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
        first = next((i for i in range(start + 1, stop) if any(rows[i])), stop)
        formats = [cell.lower() for cell in rows[first]] if first < stop else []
        if 2 * sum(bool(re.fullmatch(r"\d*[sdn]", cell)) for cell in formats) <= len(formats):
            formats = []
        first += bool(formats)
        header = [name if name[-1:].isdigit() else name.lower() for name in rows[start]]
        yield header, formats, rows[first:stop], first + 1


def described(
    name: str,
    cells: Row,
    flags: Row,
    parameter: str,
    statistic: str,
    site: str | None,
    unit: str | None = None,
) -> tuple[Row, Variable]:
    """A column's values and its description, from its codes for parameter and statistic."""
    word = _STATISTICS.get(statistic, f"statistic {statistic}")
    aliases = (parameter, statistic, f"{parameter}_{statistic}", word, *name.split("_"))
    variable = Variable(unit or _UNITS.get(parameter), Rank.NEVER, None, aliases, codes=_MISSING)
    # A status stands in place of a value, or after one that it makes void: 16.5_Rat.
    statuses = {cell for cell in set(cells) if re.fullmatch(r"(?:[-\d.]*_)?[A-Za-z*]{2,4}", cell)}
    if parameter in _STAGE:
        variable = attrs.evolve(variable, aliases=(*aliases, "stage", "level"))
    elif parameter in _DISCHARGE:
        aliases = (*aliases, "flow", "discharge")
        variable = attrs.evolve(variable, rank=Rank.FIRST, quantity="flow", aliases=aliases)
        if word != "mean" and statistic not in _INSTANTANEOUS:
            warning = (
                f"The discharge of site {site} is the daily {word}, not the mean. Download the "
                f"mean (statistic 00003), or set column={name!r} if this is what you want."
            )
            variable = attrs.evolve(variable, rank=Rank.FAILING_OTHERS, warning=warning)
        if zero := {cell for cell in statuses if cell.lower().endswith(("zfl", "dry"))}:
            text = f"{sum(map(zero.__contains__, cells))} values marked ZFl or Dry are zero flow."
            variable = attrs.evolve(variable, caveats=(Caveat(text, "data"),))
            cells = ["0" if cell in zero else cell for cell in cells]
    if flooded := {cell for cell in statuses if cell.lower().endswith("fld")}:
        text = (
            f"{sum(map(flooded.__contains__, cells))} values of site {site} are missing through "
            "flood damage (Fld), so the record may lack a large flood. Compare its annual peaks."
        )
        caveats = (*variable.caveats, Caveat(text, "missing", "warning"))
        variable = attrs.evolve(variable, caveats=caveats)
    if any("_" in cell for cell in statuses):
        cells = [cell.rpartition("_")[2] if cell in statuses else cell for cell in cells]
    words = tuple(cell.rpartition("_")[2] for cell in statuses)
    caveats = (*variable.caveats, *_limits(cells, flags, site))
    return cells, attrs.evolve(variable, words=words, caveats=caveats)


def _limits(cells: Row, flags: Row, site: str | None) -> Iterator[Caveat]:
    """Values that are only limits: a warning if one is among the highest or the lowest tenth."""
    for pattern, side in ((">|greater.?than", "above"), ("<|less.?than", "below")):
        marks = {flag for flag in set(flags) if re.search(pattern, flag, re.I)}
        if not marks:
            continue
        values = pd.to_numeric(pd.Series(cells), errors="coerce")
        limits = values[pd.Series(flags).isin(marks)].dropna()
        if limits.empty:
            continue
        extreme = limits.max() >= values.quantile(0.9) or (
            side == "below" and limits.min() <= values.quantile(0.1)
        )
        text = (
            f"At site {site} the truth lies {side} the values so flagged ({len(limits)}, up to "
            f"{limits.max():g}). They are read as they stand."
        )
        advice = " If one is a year's extreme, fit it as a censored value."
        yield Caveat(text + advice, "data", "warning") if extreme else Caveat(text, "data")
