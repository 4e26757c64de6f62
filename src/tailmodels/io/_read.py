"""``read_series``, ``read_table`` and ``read_peaks``."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat
from tailmodels.core._docs import documented, share
from tailmodels.core._errors import DataError
from tailmodels.io._choice import of_site, one_column, side_by_side
from tailmodels.io._peaks import PEAK, are_annual, peak_table
from tailmodels.io._reader import Path, Reader
from tailmodels.io._refusals import MAX_CELLS
from tailmodels.io.layouts._usgs_peaks import check_days_known, has_peak_codes
from tailmodels.records._timestep import MAX_STEPS, on_regular_step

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
""")


@documented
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

    It reads plain and long tables, and knows the layouts of the U.S. Geological Survey, the Water
    Survey of Canada, CAMELS, GRDC, NRFA, ZRXP, NDBC and GHCN-Daily. What a file leaves ambiguous
    raises ``DataError``, naming the argument that settles it.

    Parameters
    ----------
    %(file_path)s
    column : str, optional
        The column or variable to read. By default an agency's discharge, or the only one.
    %(file_site)s
    step : str, optional
        A pandas frequency such as ``"D"``, to which the values are averaged.
    %(file_options)s

    Returns
    -------
    pandas.Series
        Indexed by date. ``attrs`` holds ``"unit"`` and ``"site"`` where the file states them,
        and ``"n_missing_codes"`` and ``"caveats"``.
    """
    reader = Reader(dayfirst, decimal, duplicates, missing, encoding, sheet)
    return _read_one(path, reader, column, site, step, peaks=False)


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
) -> pd.DataFrame:
    """Read a table, indexed and sorted by date where the file has dates.

    Columns of numbers become floats, and the others stay text. A file that lists several sites or
    variables one below the other gives a column for each.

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
    reader = Reader(dayfirst, decimal, duplicates, missing, encoding, sheet)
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
    units = {label: column.variable.unit for label, column in labelled if column.variable.unit}
    table.attrs = {"units": units} | reader.notes()
    return table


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
) -> pd.DataFrame:
    """Read annual peaks: a file of the U.S. Geological Survey, or a table with one row a year.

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
    reader = Reader(dayfirst, decimal, duplicates, missing, encoding, sheet)
    return _read_one(path, reader, column, site, None, peaks=True)


def read_series_or_peaks(
    path: Path,
    column: str | None = None,
    *,
    site: str | None = None,
    step: str | None = None,
    **options: Any,
) -> pd.Series | pd.DataFrame:
    """What ``read_peaks`` gives if the file has one row a year, and else ``read_series``."""
    return _read_one(path, Reader(**options), column, site, step, peaks=None)


def _read_one(
    path: Path,
    reader: Reader,
    column: str | None,
    site: str | None,
    step: str | None,
    peaks: bool | None,
) -> Any:
    """One variable of one site, as annual peaks or a series, or as what the file holds."""
    with reader.reading(path, one_series=True) as blocks:
        if peaks is None:
            peaks = are_annual(blocks)
        if not peaks and has_peak_codes(blocks[0].table):
            raise DataError(
                "The file holds annual peaks, not a record on a regular time step. Read it with "
                "`read_peaks`, or run `tailmodels frequency`."
            )
        chosen = one_column(of_site(blocks, site), column, PEAK if peaks else None).as_numbers()
        if peaks:
            data = peak_table(chosen, reader)
            data.attrs["units"] = {"peak": chosen.unit} if chosen.unit else {}
        else:
            data = reader.frame(chosen.block, [chosen.name])[0][chosen.name].rename(chosen.quantity)
            if data.isna().all():
                raise DataError(f"Column {chosen.name!r} holds no values, only missing ones.")
            data = on_regular_step(data) if step is None else _averaged(data, step)
    stated = {"unit": chosen.unit, "site": chosen.block.site}
    data.attrs |= {key: value for key, value in stated.items() if value} | reader.notes()
    return data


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
