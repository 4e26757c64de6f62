"""``read_series``, ``read_table`` and ``read_peaks``."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import as_notes, caveat, report
from tailmodels.core._docs import documented, share
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_choice
from tailmodels.io._blocks import Block
from tailmodels.io._choice import Column, of_site, one_column, side_by_side
from tailmodels.io._dry_steps import refuse_wet_only
from tailmodels.io._peaks import are_annual, column_of_extremes, peak_table
from tailmodels.io._reader import Path, Reader
from tailmodels.io._refusals import MAX_CELLS
from tailmodels.io.layouts._usgs_peaks import check_days_known, has_peak_codes
from tailmodels.records._events import mark_peaks
from tailmodels.records._record import Record
from tailmodels.records._resample import HOW, resampled
from tailmodels.records._timestep import IrregularStepError, on_regular_step
from tailmodels.records._units import bind_units

_ANNUAL = (
    "The file holds annual peaks, not a record on a regular time step. Read it with `read_peaks`, "
    "or run `tailmodels frequency`."
)

share("""
[file_path]
path : str or path
    Text, an xlsx workbook or a netCDF station series, as it is or in gzip or zip.

[file_site]
site : str, optional
    The site to read, where the file has several.

[file_options]
dayfirst : bool, optional
    Whether 01/02/2020 is the first of February.
decimal : {".", ","}, optional
    The decimal mark.
duplicates : {"first", "last", "mean", "max"}, optional
    What to keep of conflicting values for one date, or one year of peaks.
missing : sequence of str or float
    Further missing-value codes.
encoding : str, optional
    The text encoding, if it is neither Unicode nor Windows-1252.
sheet : str, optional
    The sheet of a workbook, or the member of a zip file, where there are several.
flagged : {"drop", "keep"}
    What becomes of values that the file flags as wrong, suspect or rejected.
""")


@documented
def read_series(
    path: Path,
    column: str | None = None,
    *,
    site: str | None = None,
    step: str | None = None,
    how: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    missing: Sequence[str | float] = (),
    encoding: str | None = None,
    sheet: str | None = None,
    flagged: str = "drop",
) -> pd.Series:
    """Read one variable as floats on a regular time step, with NaN where it is missing.

    It reads plain, long and wide tables and the layouts of many agencies, and believes the unit,
    scale, missing values and flags that a file declares. What a file leaves ambiguous raises
    ``DataError``, naming the argument that settles it.

    Parameters
    ----------
    %(file_path)s
    column : str, optional
        The column or variable to read. By default an agency's discharge, or the only one.
    %(file_site)s
    step : str, optional
        A pandas frequency such as ``"D"``, to which the values are resampled. With
        ``"irregular"`` they stay at their own times, which ``PeaksOverThreshold`` accepts.
    how : {"mean", "max", "min", "sum"}, optional
        What ``step`` takes of each step's readings. By default their mean, with a warning.
    %(file_options)s

    Returns
    -------
    pandas.Series
        Indexed by date. ``attrs`` holds ``"unit"`` and ``"site"`` where the file states them,
        and ``"n_missing_codes"`` and ``"caveats"``.

    Notes
    -----
    Words such as NA, null, M, #N/A and Ice are missing values. So are -999, -9999, -99999, -999999,
    -32768, forms such as -999.9, and sizes from 1e20. Codes that can be real, such as -99, -777,
    999.9 and longer runs of nines, count only if they lie five times beyond all other values or
    fill their column. Where a file declares its codes, that test applies to the first kind, so
    that a tidal river keeps a flow of -999, and the second kind stays with a warning. Any other
    value that repeats far outside the rest, such as -1 among flows, also stays with a warning.

    Dates come out as local time without a zone. If the clocks change, the record is kept on
    standard time. Two-digit years are read as lying in the past, with a warning. Twelve or more
    equal longer steps in a row count as a change of step, and fewer as gaps.

    A workbook's formulas count by their stored results. One that was never calculated counts as
    empty, with a warning.
    """
    reader = Reader(dayfirst, decimal, duplicates, missing, encoding, sheet, flagged)
    return _read_one(path, reader, column, site, step, how, peaks=False)


@documented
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
    flagged: str = "drop",
) -> pd.DataFrame:
    """Read a table, indexed and sorted by date where the file has dates.

    Columns of numbers become floats, and the others stay text. A file that lists several sites or
    variables one below the other gives a column for each, on the first site's clock. The UK's
    peaks over a threshold (.PT) carry their threshold and observed years to the models.

    Parameters
    ----------
    %(file_path)s
    %(file_site)s
    %(file_options)s

    Returns
    -------
    pandas.DataFrame
        ``attrs`` holds ``"units"`` by column, ``"n_missing_codes"`` and ``"caveats"``.
    """
    reader = Reader(dayfirst, decimal, duplicates, missing, encoding, sheet, flagged)
    with reader.reading(path) as blocks:
        labelled = side_by_side(of_site(blocks, site))
        if not any(column.variable.numeric for _, column in labelled):
            raise DataError("The file holds no column of numbers. Check that it is the right file.")
        frames, zones = [], []
        for _, group in groupby(labelled, lambda pair: id(pair[1].block)):
            labels, columns = zip(*group, strict=True)
            block, names = columns[0].block, [column.name for column in columns]
            if has_peak_codes(block.table):
                check_days_known(block.table)
            frame, zone = reader.frame(block, names)
            frames.append(frame.set_axis(list(labels), axis=1))
            zones.append(zone)
        table = frames[0] if len(frames) == 1 else _on_one_clock(frames, zones)
        peaks = labelled[0][1].block.peaks
    units = {label: column.variable.unit for label, column in labelled if column.variable.unit}
    table.attrs = {"units": units} | reader.notes()
    if peaks and peaks.observed is not None and peaks.threshold is not None:
        table = table[table.iloc[:, 0].notna()]
        days = peaks.observed.index
        record = Record(peaks.observed.to_numpy(), days, None, None)
        at = np.minimum(days.searchsorted(table.index.normalize()), len(days) - 1)
        return mark_peaks(table, record, at, peaks.threshold)
    return bind_units(table)


@documented
def read_peaks(
    path: Path,
    column: str | None = None,
    *,
    site: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    missing: Sequence[str | float] = (),
    encoding: str | None = None,
    sheet: str | None = None,
    flagged: str = "drop",
) -> pd.DataFrame:
    """Read annual peaks: a file of the USGS or the UK's archive, or a table with one row a year.

    A water year runs from October to September, and is named for the year in which it ends. A
    table with a column of years keeps its own. The Survey's codes for regulation, and for peaks
    that are no exact values of a systematic record, give a warning.

    Parameters
    ----------
    %(file_path)s
    column : str, optional
        The column of peaks. By default the one that is named so, or the only one.
    %(file_site)s
    %(file_options)s

    Returns
    -------
    pandas.DataFrame
        Indexed by ``water_year``, with ``peak``, ``date`` (NaT where the day is unknown) and the
        agency's ``codes``. From those come ``historic`` (known from outside the gauged years),
        ``opportunistic`` (measured by chance) and ``censored`` (``"below"`` or ``"above"`` where
        the true peak is so, else empty). ``highest_since`` is the year since which no peak was
        higher, where stated. ``attrs`` is as for ``read_series``, with the meanings of ``"codes"``.
    """
    reader = Reader(dayfirst, decimal, duplicates, missing, encoding, sheet, flagged)
    return _read_one(path, reader, column, site, peaks=True)


def read_series_or_peaks(
    path: Path,
    column: str | None = None,
    *,
    site: str | None = None,
    step: str | None = None,
    how: str | None = None,
    tail: str = "upper",
    **options: Any,
) -> pd.Series | pd.DataFrame:
    """What ``read_peaks`` gives if the file has one row a year, and else ``read_series``.

    With ``tail="lower"`` it takes a table's minima. What the peaks' codes mean is left to the fit.
    """
    return _read_one(path, Reader(**options), column, site, step, how, tail)


def _read_one(
    path: Path,
    reader: Reader,
    column: str | None,
    site: str | None,
    step: str | None = None,
    how: str | None = None,
    tail: str = "upper",
    peaks: bool | None = None,
) -> Any:
    """One variable of one site, as annual peaks or a series, or as what the file holds."""
    check_choice("how", how, (None, *HOW))
    if how and step in (None, "irregular"):
        raise ValueError('`how` (--how) needs a `step` (--step) to resample to, such as "D".')
    with reader.reading(path, one_series=True, column=column, peaks=peaks) as blocks:
        blocks = of_site(blocks, site)
        if are_annual(blocks) if peaks is None else peaks:
            if step:
                raise DataError("The file has one value a year, so `step` (--step) does not apply.")
            chosen = column_of_extremes(blocks, column, tail)
            data, meanings = peak_table(chosen, reader)
            report(meanings if peaks else as_notes(meanings))
            unit = chosen.unit
            data.attrs |= {"units": {"peak": unit} if unit else {}, "column": chosen.name}
        else:
            chosen, data = _series(blocks, column, reader)
            if step != "irregular":
                refuse_wet_only(data, chosen.unit)
            if step is None:
                data = _regular(data, blocks)
            elif step != "irregular":
                dates = getattr(chosen.block.table, "dates", None) or []
                data, said = resampled(data, step, how, any(" 24:00" in d for d in dates[:1500]))
                report(said)
            # A total of rates is in no unit that the file knows.
            unit = None if how == "sum" and "/" in str(chosen.unit) else chosen.unit
    stated = {"unit": unit, "site": chosen.block.site}
    data.attrs |= {key: value for key, value in stated.items() if value} | reader.notes()
    return bind_units(data)


def _series(blocks: list[Block], column: str | None, reader: Reader) -> tuple[Column, pd.Series]:
    if has_peak_codes(blocks[0].table):
        raise DataError(_ANNUAL)
    chosen = one_column(blocks, column).as_numbers()
    series = reader.frame(chosen.block, [chosen.name])[0][chosen.name].rename(chosen.quantity)
    if series.isna().all():
        raise reader.no_values(chosen.name)
    return chosen, series


def _regular(series: pd.Series, blocks: list[Block]) -> pd.Series:
    try:
        return on_regular_step(series)
    except IrregularStepError as error:
        if len(series) > 4 and are_annual(blocks):
            raise IrregularStepError(_ANNUAL) from None
        raise IrregularStepError(
            f"{error} For a file, set step='D' and `how` (--step D --how max), or step='irregular'."
        ) from None


def _on_one_clock(frames: list[pd.DataFrame], zones: list[int | None]) -> pd.DataFrame:
    """The frames side by side, in the time zone of the first that states one."""
    stated = [zone for zone in zones if zone is not None]
    if len(set(stated)) > 1:
        frames = [
            frame if zone is None else frame.shift(stated[0] - zone, freq="min")
            for frame, zone in zip(frames, zones, strict=True)
        ]
        text = f"The sites lie in different time zones. All times are UTC{stated[0] / 60:+g}."
        caveat(text, None, kind="time")
    dates = np.unique(np.concatenate([frame.index for frame in frames]))
    if len(dates) * sum(frame.shape[1] for frame in frames) > MAX_CELLS:
        raise DataError("The sites' dates make too large a table. Choose one with `site` (--site).")
    return pd.concat(frames, axis=1, sort=True)
