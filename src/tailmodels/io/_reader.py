"""The options of one call, applied to a file's blocks."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import (
    Caveat,
    Caveats,
    caveat,
    gathering,
    listing,
    note,
    report,
    warning,
)
from tailmodels.core._errors import DataError
from tailmodels.core._settings import one_of
from tailmodels.core._summary import show
from tailmodels.core._types import Floats
from tailmodels.io._blocks import Block, Variable
from tailmodels.io._declarations import DOUBTFUL
from tailmodels.io._names import FLAG, STATUS
from tailmodels.io._numbers import decimal_mark, is_number, parse_numbers
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, stands_in_runs
from tailmodels.io.layouts import find_blocks
from tailmodels.records._codes import find_codes
from tailmodels.records._date_text import parse_dates

Path = str | os.PathLike[str]


def _as_words(missing: Sequence[str | float] | float) -> tuple[str, ...]:
    return tuple(map(str, [missing] if isinstance(missing, str | int | float) else missing))


def _divisor(name: str, values: Floats, variable: Variable) -> float:
    """The scale of a legend, unless someone has applied it and left the legend as it was."""
    if variable.divisor > 1 and np.any(values % 1 > 0):
        text = (
            f"The file declares {name!r} in parts of 1/{variable.divisor:g}, but its numbers are "
            "not whole, and were left as they are. Check that they are converted."
        )
        report([warning(text, "units")])
        return 1
    text = f"As the file declares, {name!r} was divided by {variable.divisor:g}."
    report([note(text, "units")] * (variable.divisor != 1))
    return variable.divisor


def _flag_caveats(name: str, values: Floats, reasons: np.ndarray) -> Caveats:
    """What flags take out: a warning if a value that is only doubted would be an extreme."""
    kept = values[(reasons == "") & ~np.isnan(values)]
    for reason in np.unique(reasons[(reasons != "") & ~np.isnan(values)]).tolist():
        lost = values[(reasons == reason) & ~np.isnan(values)]
        text = (
            f"Left out {len(lost)} value{'s' * (len(lost) > 1)} of {name!r}, up to {lost.max():g}, "
            f"that the file flags: {reason}."
        )
        extreme = not len(kept) or lost.max() > np.quantile(kept, 0.99) or lost.min() < kept.min()
        if extreme and re.search(DOUBTFUL, reason):
            advice = (
                ' A true extreme may be among them. To keep them, set flagged="keep" (--flagged).'
            )
            yield warning(text + advice, "outliers")
        else:
            yield note(text, "data")


@attrs.define
class Reader:
    """The options of one call, and the missing-value codes and caveats that it has met."""

    dayfirst: bool | None = attrs.field(default=None, validator=one_of(None, True, False))
    decimal: str | None = attrs.field(default=None, validator=one_of(None, ".", ","))
    duplicates: str | None = attrs.field(
        default=None, validator=one_of(None, "first", "last", "mean", "max")
    )
    missing: tuple[str, ...] = attrs.field(default=(), converter=_as_words)
    encoding: str | None = None
    sheet: str | None = None
    flagged: str = attrs.field(default="drop", validator=one_of("drop", "keep"))
    _delimiter: str = "\t"
    _codes: Counter[str] = attrs.field(factory=Counter)
    _caveats: list[Caveat] = attrs.field(factory=list)

    @contextmanager
    def reading(self, path: Path, **wanted: Any) -> Iterator[list[Block]]:
        """The blocks of a file. On leaving, the codes and the file's defect are reported.

        ``wanted`` sets the fields of ``Source`` that say what is asked of the file.
        """
        with gathering() as self._caveats:
            source = Source.open(path, self.encoding, self.sheet)
            source = attrs.evolve(
                source, keeps_flagged=self.flagged == "keep", missing=self.missing, **wanted
            )
            try:
                blocks = find_blocks(source)
                self._delimiter = source.delimiter
                yield blocks
            except DataError as error:
                if source.defect:
                    raise DataError(f"{source.defect} As it is: {error}") from None
                raise
            if source.defect:
                caveat(source.defect, kind="missing")
            if self._codes:
                kinds = listing(f"{code} ({count})" for code, count in self._codes.most_common())
                text = f"Found {self._codes.total()} missing-value codes, now NaN: {kinds}."
                caveat(text, None, kind="missing")

    def no_values(self, name: str) -> DataError:
        """The error for a column in which every value is missing."""
        codes = f", written as {listing(self._codes)}" * bool(self._codes)
        return DataError(f"Column {name!r} holds no values, only missing ones{codes}.")

    def notes(self) -> dict[str, Any]:
        """What every result keeps in its ``attrs``."""
        return {"n_missing_codes": self._codes.total(), "caveats": tuple(self._caveats)}

    def frame(self, block: Block, names: list[str]) -> tuple[pd.DataFrame, int | None]:
        """Some columns, sorted by any dates, and the minutes by which those are ahead of UTC."""
        table, zone = block.table, None
        columns = {name: table.columns[name] for name in names} if isinstance(table, Cells) else {}
        columns |= self.numbers(block, [name for name in names if block.variables[name].numeric])
        if not isinstance(table, Cells):
            index = table.index
        elif table.dates:
            index, zone, warned = parse_dates(table.dates, table.lines, self.dayfirst)
            report(warned)
        else:
            return pd.DataFrame(columns), None
        return self._one_row_a_date(pd.DataFrame(columns, index), table).sort_index(), zone

    def numbers(self, block: Block, names: list[str]) -> dict[str, Any]:
        """The values of some columns, in the file's order, with NaN for codes."""
        table = block.table
        decimal = self._decimal(block, names) if isinstance(table, Cells) else "."
        given = [float(word) for word in self.missing if re.fullmatch(r"-?\d+(\.\d*)?", word)]
        columns: dict[str, Floats] = {}
        for name in names:
            variable = block.variables[name]
            if isinstance(table, Cells):
                cells, words = table.columns[name], (*self.missing, *variable.words)
                values = parse_numbers(name, cells, table.lines, decimal, words)
            else:
                values = table[name].to_numpy(float, copy=True)
            values[np.isin(values, variable.zeros)] = 0
            coded, warned = find_codes(name, values, variable.codes, given)
            report(variable.caveats, warned)
            if isinstance(table, Cells):
                lost = np.flatnonzero(coded | np.isnan(values))
                self._codes.update(filter(None, (cells[i] for i in lost)))
            else:
                self._codes.update(f"{value:g}" for value in values[coded])
            values[coded] = np.nan
            values /= variable.divisor if block.declared else _divisor(name, values, variable)
            if variable.flagged and self.flagged == "drop":
                lines = table.lines if isinstance(table, Cells) else range(len(table))
                reasons = np.array([variable.flagged.get(line, "") for line in lines])
                report(_flag_caveats(name, values, reasons))
                values[reasons != ""] = np.nan
            columns[name] = values
        return columns

    def _decimal(self, block: Block, names: list[str]) -> str:
        if self.decimal:
            return self.decimal
        distinct = [cell for name in names for cell in dict.fromkeys(block.table.columns[name])]
        if block.declared and "," not in "".join(distinct):
            # Every named layout has points, but a spreadsheet may have set off thousands by them.
            return decimal_mark(distinct, "\t")
        return decimal_mark(distinct, self._delimiter)

    def _one_row_a_date(self, frame: pd.DataFrame, table: Cells | pd.DataFrame) -> pd.DataFrame:
        if not frame.index.has_duplicates:
            return frame
        numbers = frame.select_dtypes("number")
        conflicts = (numbers.groupby(level=0).nunique() > 1).any(axis=1)
        if conflicts.any():
            self.check_one_series(table, list(numbers), frame.index)
        if conflicts.any() and self.duplicates is None:
            most = len(conflicts) > 10 and bool(conflicts.mean() > 0.5)
            raise DataError(
                f"The duplicate date {show(conflicts.idxmax())} has conflicting values "
                f"({conflicts.sum()} in all). "
                + most
                * "So many suggest several series, or times that were not recognised. "
                + "Correct them, or if they are of one site and variable, set `duplicates` "
                '(--duplicates) to "first", "last", "mean" or "max".'
            )
        repeats = frame.index.duplicated()
        caveat(f"Merged {repeats.sum()} rows that repeat a date.", None, kind="time")
        rules = {name: (self.duplicates if name in numbers else None) or "first" for name in frame}
        return frame.groupby(level=0).agg(rules) if rules else frame[~repeats]

    def check_one_series(
        self, table: Cells | pd.DataFrame, read: list[str], index: pd.Index
    ) -> None:
        """Object to merging rows of one date that a column of labels tells apart."""
        if not isinstance(table, Cells):
            return
        for name, column in table.columns.items():
            labels = dict.fromkeys(column)
            if (
                read == [name]
                or not 1 < len(labels) <= max(len(column) // 4, 2)
                or re.fullmatch(f"{FLAG}|{STATUS}", name, re.I)
                or any(not label or (is_number(label) and not label.isdigit()) for label in labels)
                or pd.MultiIndex.from_arrays([index, column]).has_duplicates
            ):
                continue
            # Measurements differ too, but a label stands in runs of rows or shares most dates.
            if stands_in_runs(column) or index.duplicated(keep=False).mean() > 0.5:
                text = (
                    f"The file holds several series, which column {name!r} tells apart: "
                    f"{listing(labels)}. Name that column site or parameter, and choose one "
                    "with `site` (--site) or `column` (--column)."
                )
                if self.duplicates is None:
                    raise DataError(text)
                caveat(
                    f"`duplicates` merged rows that may not belong together. {text}", kind="time"
                )
