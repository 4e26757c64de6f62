"""From a column of annual peaks to a table by water year."""

import contextlib
import re
from collections import Counter

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, caveat, listing, note, report, warning
from tailmodels.core._errors import DataError, DataWarning
from tailmodels.core._types import Ints
from tailmodels.io._blocks import Block
from tailmodels.io._choice import Column, columns_of, one_column
from tailmodels.io._names import FLAG, PEAK, YEAR
from tailmodels.io._numbers import is_missing
from tailmodels.io._reader import Reader
from tailmodels.io._table import Cells
from tailmodels.io.layouts._nrfa import parted_on_first_day
from tailmodels.io.layouts._usgs_peaks import MEANINGS, WORDS, has_peak_codes, split_codes
from tailmodels.records._calendar import months_of, years_of
from tailmodels.records._date_text import parse_dates

_LOW = r"(annual.)?(low(est)?|min(imum)?)(.?(flow|discharge|q))?|amin|nq|q.?min"
_PARTIAL_DATE = re.compile(r"(\d{4})(?:-(0\d|1[0-2])(?:-00)?)?", re.ASCII)
_OCTOBER = 10


def column_of_extremes(blocks: list[Block], column: str | None, tail: str) -> Column:
    """The column that was asked for, or else the one that is named for maxima or minima."""
    lows = [c.name for c in columns_of(blocks) if re.fullmatch(_LOW, c.quantity, re.I)]
    if tail == "lower" and column is None and len(lows) == 1:
        column = lows[0]
    chosen = one_column(blocks, column, PEAK if tail == "upper" else _LOW).as_numbers()
    if tail == "lower" and column is None and re.fullmatch(PEAK, chosen.quantity, re.I):
        raise DataError(
            f"The file holds flood peaks, in {chosen.name!r}, and no minima. For low flows give a "
            "daily record, or name the `column` (--column)."
        )
    return chosen


def peak_table(column: Column, reader: Reader) -> tuple[pd.DataFrame, list[Caveat]]:
    """One row a water year, and what its codes mean for a fit."""
    table = column.block.table
    years, dates, caveats = _water_years(table, reader.dayfirst)
    report(caveats)
    peaks = pd.DataFrame(
        {"peak": reader.numbers(column.block, [column.name])[column.name], "date": dates},
        pd.Index(years, name="water_year"),
    )
    peaks["codes"] = _text(table, f"peak_cd|{FLAG}", len(peaks), column.name)
    words = {word for text in set(peaks["codes"]) for word in re.findall("[A-Z]{5,}", text)}
    known = has_peak_codes(table) or bool(words & WORDS.keys() - {"ESTIMATED", "REVISED"})
    codes = [split_codes(text) if known else [] for text in peaks["codes"]]
    if known and words:
        peaks["codes"] = list(map(",".join, codes))
    peaks["historic"] = ["7" in own for own in codes]
    peaks["censored"] = ["below" if "4" in own else "above" if "8" in own else "" for own in codes]
    peaks["opportunistic"] = ["O" in own for own in codes]
    since = _text(table, "year_last_pk|highest_since|peak_since", len(peaks), column.name)
    peaks["highest_since"] = pd.to_numeric(since, errors="coerce").astype(float)
    if reader.flagged == "drop" and isinstance(table, Cells):
        peaks = peaks[[line not in column.variable.flagged for line in table.lines]]
    if peaks["peak"].isna().all():
        raise reader.no_values(column.name)
    if peaks.index.has_duplicates:
        reader.check_one_series(table, [column.name], pd.Index(years))
        peaks = _one_row_a_year(peaks, reader.duplicates)
    if unknown := peaks["date"].isna().sum() * peaks["date"].notna().any():
        caveat(f"The day of {unknown} peaks is unknown; their years are kept.", None, kind="time")
    found = [code for cell in peaks["codes"] for code in (split_codes(cell) if known else [cell])]
    counts = Counter(filter(None, found))
    if counts and not known:
        kinds = listing(f"{flag} ({count})" for flag, count in counts.most_common())
        caveat(f"The peaks' flags were not interpreted: {kinds}.", None, kind="data")
    meanings = {code: MEANINGS.get(code, "of unknown meaning") for code in sorted(counts) if known}
    peaks.attrs["codes"] = meanings
    return peaks.sort_index(), list(_code_caveats(counts, meanings, len(peaks)))


def _water_years(
    table: Cells | pd.DataFrame, dayfirst: bool | None
) -> tuple[Ints, pd.DatetimeIndex, list[Caveat]]:
    """Each row's year, and its date where that is known to the day."""
    if not isinstance(table, Cells):
        years, caveats = _years_of(years_of(table.index), months_of(table.index), table.index)
        return years, table.index, caveats
    stated = next((table.columns[name] for name in table.named(YEAR)), [])
    by_year = bool(stated) and all(re.fullmatch(r"[0-9]{3,4}", year) for year in stated)
    cells = [""] * len(stated) if table.by_year and by_year else table.dates or []
    year, month = np.zeros((2, len(cells)), int)
    dates = np.full(len(cells), "NaT", "datetime64[us]")
    whole, caveats = [], []
    for i, cell in enumerate(cells):
        if partial := _PARTIAL_DATE.fullmatch(cell.strip()):
            year[i], month[i] = int(partial[1]), int(partial[2] or 0)
        elif not (by_year and is_missing(cell.strip())):
            whole.append(i)
    if whole:
        index, _, caveats = parse_dates(
            [cells[i] for i in whole], [table.lines[i] for i in whole], dayfirst
        )
        year[whole], month[whole], dates[whole] = index.year, index.month, index
    if by_year:
        year = np.array(stated, int)
    elif has_peak_codes(table):  # where the month is unknown, the year is the water year
        year += month >= _OCTOBER
    else:
        year, notes = _years_of(year, month, pd.DatetimeIndex(dates))
        caveats += notes
    return year, pd.DatetimeIndex(dates), caveats


def _years_of(year: Ints, month: Ints, dates: pd.DatetimeIndex) -> tuple[Ints, list[Caveat]]:
    """Years from October, or from another month if only that gives one peak a year."""
    for start in (_OCTOBER, 1, *range(2, 13)):
        years = year + (month >= start) * (start > 1)
        years = parted_on_first_day(years, dates, start) if start == _OCTOBER else years
        if len(np.unique(years)) == len(years):
            text = f"Years were taken to start in month {start}, which gives one peak in each."
            return years, [note(text, "time")] * (start != _OCTOBER)
    return year + (month >= _OCTOBER), []


def are_annual(blocks: list[Block]) -> bool:
    """Whether each block has one row a year, but for a few slips."""
    if has_peak_codes(blocks[0].table):
        return True
    for dayfirst in (True, False):  # either order of day and month tells years from days
        with contextlib.suppress(DataError):
            years = (_water_years(block.table, dayfirst)[0] for block in blocks)
            return all(len(np.unique(own)) >= 0.9 * len(own) > 0 for own in years)
    return False


def _text(table: Cells | pd.DataFrame, pattern: str, rows: int, beside: str) -> list[str]:
    """The first column after the peaks whose name matches, or else empty cells."""
    if isinstance(table, Cells):
        names = list(table.columns)
        for name in table.named(pattern):
            if names.index(name) > names.index(beside) or name == "peak_cd":
                return table.columns[name]
    return [""] * rows


def _one_row_a_year(peaks: pd.DataFrame, duplicates: str | None) -> pd.DataFrame:
    by_year = peaks["peak"].groupby(level=0)
    conflicts = by_year.nunique() > 1
    if conflicts.any() and duplicates is None:
        if conflicts.mean() > 0.5:
            raise DataError(
                "The file holds several values in most years, so they are no annual peaks. Read "
                "it with `read_series`, and take the peaks with `annual_extremes`."
            )
        raise DataError(
            f"These water years have several peaks: {listing(conflicts.index[conflicts])}. Correct "
            'them, or if they are of one site, set duplicates="max" (--duplicates max).'
        )
    caveat(f"Merged {peaks.index.duplicated().sum()} rows that repeat a year.", None, kind="time")
    if duplicates == "mean":
        peaks = peaks.assign(peak=by_year.transform("mean"))
    peaks = peaks.iloc[::-1] if duplicates == "last" else peaks
    order = -peaks["peak"] if duplicates == "max" else peaks["peak"].isna()
    peaks = peaks.iloc[np.argsort(order.to_numpy(), kind="stable")]
    return peaks[~peaks.index.duplicated()]


def _code_caveats(counts: Counter[str], meanings: dict[str, str], n: int) -> Caveats:
    """What the codes mean for a fit."""

    def described(codes: set[str]) -> str:
        return "; ".join(
            f"{counts[code]} {'is' if counts[code] == 1 else 'are'} {text} (code {code})"
            for code, text in meanings.items()
            if code in codes
        )

    altered, apart = set("356C") | {code for code in meanings if len(code) > 2}, set("478O")
    if found := described(altered):
        yield warning(
            f"Of {n} peaks, {found}. A fit assumes one unchanged regime: give this table to "
            "`FrequencyAnalysis`, or keep by `codes` the years of the river as it will be.",
            "assumption",
            DataWarning,
        )
    if found := described(apart):
        yield warning(
            f"Of {n} peaks, {found}. These are no exact values of a systematic record: "
            "give this table to `FrequencyAnalysis`, or select by the columns `historic`, "
            "`opportunistic` and `censored`.",
            "data",
        )
    if found := described(set(counts) - altered - apart):
        yield note(f"Of {n} peaks, {found}.", "data")
