"""``read_series`` and ``read_table``."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import attrs
import pandas as pd

from tailmodels.core._caveats import caveat, listening, listing
from tailmodels.core._errors import DataError
from tailmodels.core._settings import one_of
from tailmodels.core._summary import show
from tailmodels.core._timestep import MAX_STEPS, on_regular_step
from tailmodels.io import _source
from tailmodels.io._agencies import Block, find_blocks, is_site_column
from tailmodels.io._dates import parse_dates
from tailmodels.io._numbers import decimal_mark, is_missing, is_number, parse_numbers
from tailmodels.io._rows import split_rows
from tailmodels.io._table import Cells

Path = str | os.PathLike[str]

_NAME_AND_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]")
_NO_VALUE = re.compile(r"(.*[ _])?(flag|qual(ity|ifier)?|sym(bol)?|cd|qc|code|index|year)", re.I)


def read_series(
    path: Path,
    column: str | None = None,
    *,
    site: str | None = None,
    step: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    missing: Sequence[str | float] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read one variable as floats on a regular time step, with NaN where it is missing.

    It reads delimited text, gzip and xlsx, and knows the formats of the U.S. Geological Survey,
    the Water Survey of Canada and CAMELS. What a file leaves ambiguous raises ``DataError``,
    naming the argument that settles it. ``attrs`` holds ``"unit"`` and ``"site"`` where the file
    states them, and ``"n_missing_codes"`` and ``"caveats"``.

    Parameters
    ----------
    column, site, sheet
        Which one to read, where the file has several.
    step
        A pandas frequency such as ``"D"``, to which the values are averaged.
    dayfirst
        Whether 01/02/2020 is the first of February.
    decimal
        The decimal mark, ``"."`` or ``","``.
    duplicates
        What to keep of conflicting values for one date: ``"first"``, ``"last"``, ``"mean"`` or
        ``"max"``.
    missing
        Further missing-value codes.
    encoding
        The text encoding, if it is neither Unicode nor Windows-1252.
    """
    reader = _Reader(dayfirst, decimal, duplicates, missing, encoding, sheet)
    with listening() as caveats:
        blocks = _of_site(reader.blocks(path, column), site)
        if len(blocks) > 1:
            sites = listing(block.site for block in blocks)
            raise DataError(
                f"The file holds several sites: {sites}. Choose one with `site` (--site)."
            )
        block = _with_dates(blocks[0])
        name = _value_column(block, column)
        series = reader.frame(block.cells, [name], numeric=[name])[name]
        if series.isna().all():
            raise DataError(f"Column {name!r} holds no values, only missing ones.")
        series = on_regular_step(series) if step is None else _averaged(series, step)
        reader.report()
    labelled = _NAME_AND_UNIT.fullmatch(name)
    series.name = (
        "flow"
        if name in (block.flows or ()) and name[0].isdigit()
        else labelled[1]
        if labelled
        else name
    )
    stated = {"unit": block.units.get(name) or (labelled and labelled[2]), "site": block.site}
    series.attrs = {key: value for key, value in stated.items() if value} | reader.notes(caveats)
    return series


def read_table(
    path: Path,
    *,
    site: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    missing: Sequence[str | float] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table, indexed and sorted by date where the file has dates.

    Columns of numbers become floats, and the others stay text. A file that lists several sites
    one below the other gives a column for each. The arguments are those of ``read_series``.
    """
    reader = _Reader(dayfirst, decimal, duplicates, missing, encoding, sheet)
    with listening() as caveats:
        blocks = _of_site(reader.blocks(path, None), site)
        frames = []
        units: dict[str, str] = {}
        for block in blocks:
            numeric = _numeric_columns(block.cells)
            kept = list(block.cells.columns) if len(blocks) == 1 else block.flows or numeric
            labels = {
                name: name if len(blocks) == 1 else f"{block.site}" + f" {name}" * (len(kept) > 1)
                for name in kept
            }
            frames.append(reader.frame(block.cells, kept, numeric).rename(columns=labels))
            units |= {labels[name]: unit for name, unit in block.units.items() if name in labels}
        if (
            len(frames) * len(set().union(*(b.cells.dates or () for b in blocks)))
            > _source.MAX_CELLS
        ):
            raise DataError(
                "The sites' dates make too large a table. Choose one with `site` (--site)."
            )
        table = pd.concat(frames, axis=1, sort=True) if len(frames) > 1 else frames[0]
        if not len(table.select_dtypes("number").columns):
            raise DataError("The file holds no column of numbers. Check that it is the right file.")
        reader.report()
    table.attrs = {"units": units} | reader.notes(caveats)
    return table


@attrs.define
class _Reader:
    """The options of one call, and the missing-value codes that it has met."""

    dayfirst: bool | None = attrs.field(validator=one_of(None, True, False))
    decimal: str | None = attrs.field(validator=one_of(None, ".", ","))
    duplicates: str | None = attrs.field(validator=one_of(None, "first", "last", "mean", "max"))
    missing: Sequence[str | float]
    encoding: str | None
    sheet: str | None
    delimiter: str = "\t"
    codes: Counter[str] = attrs.field(factory=Counter)

    def blocks(self, path: Path, column: str | None) -> list[Block]:
        content = _source.read_bytes(path)
        if _source.is_workbook(content):
            rows = _source.workbook_rows(content, self.sheet)
        else:
            rows, self.delimiter = split_rows(_source.decode(content, self.encoding))
        return find_blocks(rows, self.delimiter, column)

    def frame(self, cells: Cells, names: list[str], numeric: list[str]) -> pd.DataFrame:
        missing = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        distinct = (
            cell for name in names if name in numeric for cell in dict.fromkeys(cells.columns[name])
        )
        decimal = self.decimal or decimal_mark(distinct, self.delimiter)
        columns: dict[str, Any] = {name: cells.columns[name] for name in names}
        for name in filter(numeric.__contains__, names):
            columns[name], found = parse_numbers(name, columns[name], cells.lines, decimal, missing)
            self.codes += found
        if not cells.dates:
            return pd.DataFrame(columns)
        dated = pd.DataFrame(columns, parse_dates(cells.dates, cells.lines, self.dayfirst))
        return self._one_row_a_date(dated).sort_index()

    def _one_row_a_date(self, frame: pd.DataFrame) -> pd.DataFrame:
        if not frame.index.has_duplicates:
            return frame
        numbers = frame.select_dtypes("number")
        conflicts = (numbers.groupby(level=0).nunique() > 1).any(axis=1)
        if conflicts.any() and self.duplicates is None:
            raise DataError(
                f"The duplicate date {show(conflicts.idxmax())} has conflicting values "
                f"({conflicts.sum()} in all). Correct them, or set `duplicates` (--duplicates) to "
                '"first", "last", "mean" or "max".'
            )
        caveat(f"Merged {frame.index.duplicated().sum()} rows that repeat a date.")
        rules = {name: (self.duplicates if name in numbers else None) or "first" for name in frame}
        return frame.groupby(level=0).agg(rules) if rules else frame[~frame.index.duplicated()]

    def report(self) -> None:
        if self.codes:
            kinds = listing(f"{code} ({count})" for code, count in self.codes.most_common())
            caveat(f"Found {self.codes.total()} missing-value codes, now NaN: {kinds}.")

    def notes(self, caveats: list[Any]) -> dict[str, Any]:
        return {"n_missing_codes": self.codes.total(), "caveats": tuple(caveats)}


def _of_site(blocks: list[Block], site: str | None) -> list[Block]:
    chosen = [b for b in blocks if site is None or str(b.site).lower() == str(site).lower()]
    if not chosen:
        sites = listing(block.site for block in blocks if block.site) or "none"
        raise DataError(f"There is no site {site!r}. The file names: {sites}.")
    return chosen


def _with_dates(block: Block) -> Block:
    """The block, if it has dates or at least a column of years."""
    cells = block.cells
    if cells.dates:
        return block
    years = next(
        (name for name in cells.columns if re.fullmatch("(water.)?year|date", name, re.I)), None
    )
    if years is None:
        raise DataError(
            "The file has no column of dates, so it is no time series such as a flow record. "
            "For a plain table use `read_table`."
        )
    columns = {name: column for name, column in cells.columns.items() if name != years}
    dates = [f"{year}-01-01" if year.isdigit() else year for year in cells.columns[years]]
    return attrs.evolve(block, cells=attrs.evolve(cells, columns=columns, dates=dates))


def _numeric_columns(cells: Cells) -> list[str]:
    """The columns that hold mostly numbers, or only missing values, and are not identifiers."""
    numeric = []
    for name, column in cells.columns.items():
        sample = [cell for cell in column if not is_missing(cell)]
        sample = sample[:: len(sample) // 300 + 1]
        zero_padded = bool(sample) and all(re.fullmatch(r"0\d{3,}", cell) for cell in sample)
        if (
            not is_site_column(name)
            and not zero_padded
            and 2 * sum(map(is_number, sample)) >= len(sample)
        ):
            numeric.append(name)
    return numeric


def _value_column(block: Block, column: str | None) -> str:
    names = list(block.cells.columns)
    if column is not None:
        wanted = str(column).casefold()
        loose = [
            name
            for name in names
            if wanted in (name.casefold(), _NAME_AND_UNIT.sub(r"\1", name).casefold())
            or (block.flows is not None and wanted in name.split("_"))
        ]
        candidates = [column] if column in names else loose
        if not candidates:
            raise DataError(
                f"There is no column {column!r}. Choose `column` (--column) from: {listing(names)}."
            )
    elif block.flows is not None:
        candidates = block.flows
        if not candidates:
            raise DataError(
                "The file holds no discharge, only water levels or other variables. To read one "
                f"of those, set `column` (--column) to: {listing(names) or 'level'}."
            )
    else:
        filled = [
            n
            for n in _numeric_columns(block.cells)
            if not all(map(is_missing, block.cells.columns[n]))
        ]
        candidates = [name for name in filled if not _NO_VALUE.fullmatch(name)] or filled
        if not candidates:
            raise DataError("The file has dates but no column of numbers, so it is no flow record.")
    if len(candidates) > 1:
        raise DataError(
            f"Several columns could hold the values: {listing(map(repr, candidates))}. "
            "Choose one with `column` (--column)."
        )
    return candidates[0]


def _averaged(series: pd.Series, step: str) -> pd.Series:
    start, end = series.index[[0, -1]]
    stride = (start + pd.tseries.frequencies.to_offset(step) * 2) - start
    if (
        stride <= pd.Timedelta(0)
        or 2 * (end - start).total_seconds() > MAX_STEPS * stride.total_seconds()
    ):
        raise DataError(
            f"The step {step!r} gives more than {MAX_STEPS:,} values. Use a longer one."
        )
    return series.resample(step).mean()
