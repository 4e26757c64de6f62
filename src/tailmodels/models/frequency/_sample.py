"""The annual extremes of an analysis, from whatever the user has."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.core._caveats import gathered, note, report, warning
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._storable import storable
from tailmodels.core._types import Data, Duration
from tailmodels.hydrology._annual import annual_extremes
from tailmodels.hydrology._years import year_blocks
from tailmodels.inference._distributions import Tail
from tailmodels.margins._observations import bounds_of
from tailmodels.margins._perception import Years
from tailmodels.models.frequency._codes import coded_limits, historic_caveats, known_exactly
from tailmodels.records._calendar import decimal_years, has_dates, years_of
from tailmodels.records._containers import as_pandas
from tailmodels.records._dates import as_dates, names_years
from tailmodels.records._inputs import Table, as_numbers, as_table
from tailmodels.records._irregular import record_of_readings, refuse_lone_peaks
from tailmodels.records._labels import as_years
from tailmodels.records._record import Record, as_record
from tailmodels.records._sampling import follow_each_other, mark_maxima, sampling_of
from tailmodels.records._season import Season
from tailmodels.records._timestep import in_words
from tailmodels.records._units import bind_units

#: What a table of ``read_peaks`` says of a peak without a code.
_UNCODED = {"codes": "", "historic": False, "censored": "", "opportunistic": False}
#: The settings that some data have no use for, and refuse.
REFUSABLE = (
    "window",
    "year_start",
    "max_missing",
    "months",
    "historic_since",
    "regulated",
    "trend",
    "formula",
)
#: By what a column of each tail's extremes is known.
_NAMES = {"upper": "max|peak", "lower": r"min|\blow"}


@attrs.frozen
class SampleSettings:
    """The settings of a frequency analysis that say how data become annual extremes."""

    tail: Tail
    window: Duration
    year_start: int | None
    max_missing: float
    historic_since: int | None
    historic_above: float | None
    regulated: str | None
    months: list[int] | None
    #: Those of ``REFUSABLE`` that the user changed.
    given: Collection[str]


@storable
@attrs.frozen(eq=False)
class AnnualSample:
    """The limits of each year's extreme, and what it is an extreme of."""

    limits: pd.DataFrame
    name: Any
    unit: str | None
    tail: Tail
    #: Whether the labels of the rows are years, and not mere numbers.
    has_years: bool = True
    source: str = ""

    @property
    def measured(self) -> pd.Series:
        """The gauged values that are known exactly."""
        low, high, gauged = self.limits.to_numpy(float).T
        exact = (gauged > 0) & (low == high)
        return pd.Series(low[exact], self.limits.index[exact], name=self.name)

    @property
    def years(self) -> Years:
        """The limits as a margin takes them."""
        low, high, gauged = self.limits.to_numpy(float).T
        return Years(low, high, gauged > 0)

    @property
    def is_plain(self) -> bool:
        return len(self.measured) == len(self.limits)

    def data(self) -> pd.Series | stats.CensoredData:
        """What a margin is fitted to."""
        if not self.is_plain:
            return self.years.censored_data()
        values = self.measured
        values.attrs = {"unit": self.unit}
        return mark_maxima(values, self.tail) if self.has_years else bind_units(values)


def read(data: Data, settings: SampleSettings, fewest: int = 3) -> AnnualSample | Record:
    """Annual values as a sample, and a record of shorter steps as it is."""
    tail = settings.tail
    if isinstance(data, stats.CensoredData):
        data = pd.DataFrame(dict(zip(("low", "high"), bounds_of(data), strict=True)))
    # The years of a table of peaks are whole where its dates are not, so they stay its labels.
    if not isinstance(data, pd.DataFrame) or as_years(data.index) is None:
        data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        stated = [name for name in data if names_years(name)]
        if stated and data.shape[1] > 1 and as_years(data.index) is None:
            data = data.set_index(stated[0])
        if {"low", "high"} <= set(data):
            return _of_ranges(data, settings)
        if "peak" in data and data.columns.isin(list(_UNCODED)).any():
            return _of_peaks(data, settings)
        named = [n for n in data.select_dtypes("number") if re.search(_NAMES[tail], str(n), re.I)]
        if len(named) == 1:
            data = data[named]
    table = as_numbers(data)
    times = as_dates(table.index)
    if has_dates(times) and as_years(table.index) is None and _is_record(table, times):
        _refuse(settings, "a record of days", "historic_since", "regulated")
        return _in_months(_as_record(table, settings), settings.months)
    table = as_table(table, columns=(1, 1), min_rows=fewest, allow_constant=True)
    sampling = sampling_of(table)
    if sampling.kind == "peaks" and sampling.source == "table":
        raise DataError("These are events, not one value a year. Use PeaksOverThreshold.")
    if sampling.tail == "lower" and tail == "upper":
        raise DataError('The data are annual minima. For their low levels, set tail="lower".')
    if sampling.source == "assumed" and follow_each_other(table.values):
        raise DataError(
            f"The {table.n:,} values have no dates, and each resembles the last, as the steps of "
            "a series do. Give their dates, or if they are one a year, an index named year."
        )
    if sampling.source == "assumed":
        text = "The values have no dates, and are taken as one a year."
        cure = " They do not look it: give their dates, or for peaks use PeaksOverThreshold."
        doubtful = any(found.severity == "warning" for found in sampling.caveats)
        report(
            [warning(text + cure, "rate", AssumptionWarning) if doubtful else note(text, "rate")]
        )
    peaks = pd.DataFrame({"peak": table.values[:, 0]}, table.index)
    return _of_peaks(peaks, settings, table)


def _as_record(table: Table, settings: SampleSettings) -> Record:
    """The record. Its peaks are those of the readings, however sparse or uneven these are."""
    if settings.tail == "lower":
        _refuse_negative_codes(table)
    if settings.tail == "lower" or "window" in settings.given or table.dim > 1:
        return as_record(table, needs_dates=True)
    record, heard = gathered(record_of_readings, table)
    refuse_lone_peaks(record)
    if heard:
        text = "The readings are uneven. They are joined by straight lines, and each peak is kept."
        report([note(text, "time")])
    return record


def _refuse_negative_codes(table: Table) -> None:
    """One negative number that recurs among positive ones would be the low of its years."""
    values = table.values[~np.isnan(table.values)]
    codes, lowest = values[values < 0], np.unique(values[values >= 0])[:11]
    recurs = 2 < len(codes) < len(values) / 5 and codes.min() == codes.max() and len(lowest) > 10
    if recurs and lowest[0] - codes[0] > 5 * np.median(np.diff(lowest)):
        raise DataError(
            f"{table.names[0]!r} is {codes[0]:g} in {len(codes):,} rows, and otherwise never "
            "negative, so that is a code for a missing value. Replace it by NaN (--missing). If "
            "it is real, fit `annual_extremes` of the record."
        )


def _in_months(record: Record, months: list[int] | None) -> Record:
    if months is None:
        return record
    kept = np.where(np.isin(record.months, months), record.values, np.nan)
    if np.isnan(kept).all():
        raise DataError("The record has no value in these `months` (--months).")
    return attrs.evolve(record, values=kept)


def year_start(record: Record, settings: SampleSettings) -> int:
    """The first month of a year, which cuts no season in two."""
    month = settings.year_start or (10 if settings.tail == "upper" else 4)
    return season.year_start(month) if (season := _season(record, settings)) else month


def _season(record: Record, settings: SampleSettings) -> Season | None:
    if settings.months is None:
        return record.season
    return Season.of_months(settings.months, record.index, record.step_days)


def annual_sample(record: Record, settings: SampleSettings, join_ends: bool) -> AnnualSample:
    """The extreme of each year of a record."""
    tail, window = settings.tail, settings.window
    month, season = year_start(record, settings), _season(record, settings)
    steps = record.steps(window, "window")
    source = f"the record{f', averaged over {in_words(steps * record.step_days)}' * (steps > 1)}"
    if season:
        source += f", in seasons from {season}"
    else:
        source += f", in years from 1 {pd.Timestamp(2001, month, 1).month_name()}"
    if tail == "upper":
        report(record.step_caveats())
    if join_ends and steps == 1 and not season:
        record = _with_ends_joined(record, month, settings.max_missing)
    extremes = annual_extremes(
        record.series(),
        tail,
        window,
        months=settings.months,
        year_start=month,
        max_missing=settings.max_missing,
    )
    return AnnualSample(known_exactly(extremes), record.name, record.unit, tail, source=source)


def _with_ends_joined(record: Record, month: int, max_missing: float) -> Record:
    """Complete a broken first year from a broken last one, which holds the months that it lacks.

    Ten calendar years then give ten water years, and not nine.
    """
    years, values = year_blocks(record, month, record.season), record.values
    if len(years.firsts) < 3 or not isinstance(record.index, pd.DatetimeIndex):
        return record
    lack, start = int(years.steps[0] - years.firsts[1]), years.firsts[-1]
    spare, allowed = len(values) - start, max_missing * years.steps[0]
    if lack <= allowed or not lack - allowed <= spare < years.steps[-1] - allowed:
        return record
    moved, rest = np.full(lack, np.nan), values.copy()
    moved[:spare], rest[start : start + lack] = values[start : start + lack], np.nan
    if np.isfinite(np.append(moved, values[: years.firsts[1]])).sum() < years.steps[0] - allowed:
        return record
    index = record.index
    earlier = index[:lack] - (index[lack] - index[0])
    text = f"The broken water year {years.labels[0]} was completed from the record's last months."
    report([note(text, "time")])
    values = np.append(moved, rest if spare > lack else rest[:start])
    return attrs.evolve(record, values=values, index=earlier.append(index)[: len(values)])


def _is_record(table: Table, times: pd.Index) -> bool:
    """Whether there are several values a year, which are no table of events."""
    several = np.isfinite(table.values).any(axis=1).sum() > 3 + 1.5 * np.ptp(
        decimal_years(times.dropna())
    )
    return bool(several and (table.carried is None or sampling_of(table).source != "table"))


def _of_peaks(
    peaks: pd.DataFrame, settings: SampleSettings, table: Table | None = None
) -> AnnualSample:
    """From one value a year, perhaps with an agency's codes."""
    tail, since = settings.tail, settings.historic_since
    name = table.names[0] if table else "peak" if tail == "upper" else "minimum"
    column = str(peaks.attrs.get("column", table and name))
    if table is None:
        table = as_numbers(peaks["peak"])
        peaks = peaks[peaks["peak"].isna().to_numpy() | ~np.isnan(table.values[:, 0])]
    if tail == "lower" and peaks.attrs.get("codes"):
        raise DataError("These are flood peaks. For low flows, give days or annual minima.")
    if tail == "lower" and re.search(_NAMES["upper"], column, re.I):
        text = f"The column {column!r} seems to hold maxima. For low flows, give days or minima."
        report([warning(text, "assumption")])
    peaks, has_years = _by_year(peaks, settings)
    if not has_years:
        _refuse(settings, "values without years", "historic_since", "trend", "formula")
    limits = known_exactly(peaks["peak"])
    if peaks.shape[1] > 1 or since is not None or settings.regulated:
        peaks = peaks.assign(**{**_UNCODED, **peaks})
        limits = coded_limits(peaks, settings.regulated, since, settings.historic_above)
    if has_years and tail == "upper":
        report(historic_caveats(limits))
    return AnnualSample(limits, name, table.units.get(table.names[0]), tail, has_years)


def _of_ranges(ranges: pd.DataFrame, settings: SampleSettings) -> AnnualSample:
    """From the limits of each year's value, and perhaps whether it was ``gauged``."""
    _refuse(settings, "limits, which hold the history already", "historic_since", "regulated")
    if "years" in ranges:
        ranges = ranges.iloc[np.repeat(np.arange(len(ranges)), ranges["years"])]
        ranges = ranges.reset_index(drop=True)
    limits, has_years = _by_year(ranges.filter(["low", "high", "gauged"]).astype(float), settings)
    exact = limits["low"].where(limits["low"] == limits["high"]).rename("x")
    limits = limits[exact.isna() | as_numbers(exact).column(0).notna()].copy()
    if not (limits["low"] <= limits["high"]).all():
        raise DataError("Each `low` must be at most its `high`. Write an open end as infinity.")
    if not has_years:
        _refuse(settings, "values without years", "trend", "formula")
    limits = limits[["low", "high"]].assign(
        gauged=limits["gauged"] > 0
        if "gauged" in limits
        else Years.guessed(*limits[["low", "high"]].to_numpy().T).gauged
    )
    return AnnualSample(limits, "x", None, settings.tail, has_years)


def _by_year(rows: pd.DataFrame, settings: SampleSettings) -> tuple[pd.DataFrame, bool]:
    """The rows in the order of their years, and whether those are known."""
    _refuse(settings, "one value a year", "window", "year_start", "max_missing", "months")
    years = as_years(rows.index)
    if years is None and has_dates(dates := as_dates(rows.index)):
        options = (years_of(dates, start) for start in (10, *range(1, 13)))
        years = max(options, key=lambda labels: len(set(labels)))
    if years is None:
        return rows.reset_index(drop=True).rename_axis("year"), False
    rows = rows.set_axis(pd.Index(years, name="year")).sort_index()
    if rows.index.has_duplicates:
        raise DataError(
            f"The year {rows.index[rows.index.duplicated()][0]} has several values. Keep one a "
            "year, or for peaks over a threshold use PeaksOverThreshold."
        )
    return rows, True


def _refuse(settings: SampleSettings, what: str, *names: str) -> None:
    """Refuse settings that these data leave without a use."""
    for name in names:
        if name in settings.given:
            needs = "a record of days" if what == "one value a year" else "a file of annual peaks"
            raise DataError(
                f"`{name}` (--{name.replace('_', '-')}) does not apply to {what}. Such options "
                f"need {needs}{'' if 'days' in needs else ', or a Series by year'}."
            )
