"""What kind of sample a table is, and how many of its rows make a year."""

from typing import Literal, TypeAlias

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveat, Caveats, note, report, warning
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._ranks import correlation, ranks
from tailmodels.core._settings import check_positive
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Data, Floats
from tailmodels.records._calendar import (
    days_per_year,
    decimal_years,
    has_dates,
    has_time,
    months_of,
    years_of,
)
from tailmodels.records._containers import as_pandas
from tailmodels.records._dates import as_dates, holds_times, names_years
from tailmodels.records._events import Catalogue, mark_maxima, mark_peaks
from tailmodels.records._grids import holds_annual_minima, is_grid
from tailmodels.records._inputs import Table, as_numbers
from tailmodels.records._record import Record
from tailmodels.records._timestep import (
    MAX_STEPS,
    IrregularStepError,
    count_ticks,
    on_own_step,
    on_regular_step,
)

__all__ = ["Sampling", "events_per_year", "mark_maxima", "mark_peaks", "sampling_of"]

SampleKind: TypeAlias = Literal["maxima", "peaks", "series", "unknown"]
_REMEDY = "Set `events_per_year` to the rows over the observed years."


@storable
@attrs.frozen
class Sampling:
    """How the rows of a table were drawn from time."""

    kind: SampleKind
    per_year: float
    years: float
    source: Literal["setting", "table", "dates", "assumed"]
    #: For each column, the level at which it is cut off, or None.
    thresholds: tuple[float | None, ...] = ()
    caveats: tuple[Caveat, ...] = ()
    #: If a row was picked when any column passed its level, those levels; NaN for one not known.
    any_above: tuple[float, ...] | None = None
    #: "lower" for annual minima, whose kind is "maxima" too.
    tail: str = "upper"

    def report(self) -> None:
        """Say where the rate comes from, and warn if the data contradict it."""
        # A stored caveat has lost the class of its warning.
        report(
            warning(c, c.kind, AssumptionWarning) if c.severity == "warning" else c
            for c in self.caveats
        )


def events_per_year(X: Data) -> float:
    """The rows of a table per observed year, as every model counts them.

    An event table knows the years that it came from. Otherwise the dates tell. Without either,
    one row a year is assumed, with a warning if the values suggest otherwise.

    Parameters
    ----------
    X : Series, DataFrame or array-like
        Events, annual maxima or a raw series, one a row.

    Returns
    -------
    float
        The rate that turns a chance per row into a return period in years.

    Notes
    -----
    An event table keeps its rate through selecting or renaming columns, a change of unit, sorting,
    a new index, pickle and Parquet. When rows are dropped, the rest are checked against the
    original events. If they are all those above some size, they stand for all the observed years,
    so the rate falls. If they are one period or whole years, they stand for the observed time
    around them. Any other choice stands for all the years, with a warning if more than one event in
    twenty is gone.

    Examples
    --------
    >>> events_per_year(pd.Series(1.0, pd.date_range("2000-01", periods=60, freq="MS")))
    12.0
    """
    X = as_pandas(X)
    if isinstance(X, pd.DataFrame):  # the other columns of an event table do not matter here
        X = X.select_dtypes(["number", "bool"])
    sampling = sampling_of(X)
    sampling.report()
    return sampling.per_year


def sampling_of(data: Table | Data, events_per_year: float | None = None) -> Sampling:
    """The sampling of a table: from the setting, from what it carries, or from its dates."""
    table = as_numbers(data)
    labels = table.index if table.full_index is None else table.full_index
    times = _times(labels)
    found = _from_table(table, times) or _from_times(table, times) or _assumed(table, labels)
    if events_per_year is not None:
        check_positive("events_per_year", events_per_year)
        found = attrs.evolve(found, per_year=float(events_per_year), source="setting", caveats=())
    complete = table.n - int(np.isnan(table.values).any(axis=1).sum())
    return attrs.evolve(
        found, years=complete / found.per_year, thresholds=found.thresholds or (None,) * table.dim
    )


def holds_minima(data: Data | Table) -> bool:
    """Whether the data are annual minima, as ``annual_extremes`` made them."""
    if is_grid(data):
        return holds_annual_minima(data)
    carried = (
        data.carried if isinstance(data, Table) else getattr(data, "attrs", {}).get("sampling")
    )
    if carried is None or carried.get("tail") != "lower":
        return False
    return "rows" not in carried or sampling_of(data).tail == "lower"


def _found(
    kind: SampleKind,
    per_year: float,
    source: Literal["table", "dates", "assumed"],
    basis: str | None,
    unless: str | None = None,
) -> Sampling:
    text = " ".join(filter(None, [basis, unless, unless and _REMEDY]))
    found = warning(text, "rate", AssumptionWarning) if unless else note(text, "rate")
    return Sampling(kind, float(per_year), np.nan, source, caveats=(found,) if text else ())


def _from_table(table: Table, times: pd.Index) -> Sampling | None:
    """The sampling that the table carries, if its rows are all or some of the original ones."""
    if table.carried is None or not table.carried.get("rows"):
        return None
    catalogue, annual = Catalogue.unpack(table.carried), table.carried["kind"] == "maxima"
    kept = _complete_if_largest(table, catalogue)
    if kept is None:
        kept = catalogue.find(times, table.values)
        if kept is None:
            return None
        if annual and not _picked_by_size(catalogue, kept):
            tail = table.carried.get("tail", "upper")
            if tail == "lower" and catalogue.are_negated(table.values[:, 0], kept):
                tail = "upper"
            return attrs.evolve(_found("maxima", 1, "table", None), tail=tail)
    years, unless = catalogue.years_of(kept)
    n = int(kept.sum())
    basis = f"Return periods take {n / years:.3g} events a year: {n} in {years:.1f} observed years."
    return attrs.evolve(
        _found("peaks", n / years, "table", basis, unless),
        thresholds=tuple(catalogue.cut_off(column, kept) for column in table.values.T),
        any_above=catalogue.any_above(table.values, kept),
    )


def _complete_if_largest(table: Table, catalogue: Catalogue) -> Bools | None:
    """The complete rows, if the others lack values because they are small, not by accident."""
    complete = ~np.isnan(table.values).any(axis=1)
    if complete.all() and not table.n_dropped and table.n != catalogue.complete_rows:
        return None
    kept = catalogue._replace(complete_rows=None).find(
        _complete_times(table), table.values[complete]
    )
    return kept if kept is not None and _picked_by_size(catalogue, kept) else None


def _picked_by_size(catalogue: Catalogue, kept: Bools) -> bool:
    """Whether the events are the largest, and too many were left out for that to be chance."""
    return special.comb(len(kept), kept.sum()) > 1000 and catalogue.are_largest(kept)


def _times(labels: pd.Index) -> pd.Index:
    try:
        return as_dates(labels)
    except DataError:
        return labels


def _from_times(table: Table, times: pd.Index) -> Sampling | None:
    if (
        table.dim == 1
        and has_time(times)
        and 1 < len(own := _complete_times(table)) < 0.75 * len(times)
    ):
        # One site of several has rows for the others' dates too, which are none of its events.
        found = _of_times(table, times)
        return _of_times(table, own) if found and found.kind == "peaks" else found
    return _of_times(table, times)


def _of_times(table: Table, times: pd.Index) -> Sampling | None:
    if not has_time(times) or len(distinct := times.unique().sort_values()) < 2:
        return None
    if len(distinct) == len(times):
        if found := _as_maxima(distinct) or _as_series(distinct, _complete_times(table)):
            return found
    elif len(distinct) < 0.9 * len(times):
        return _with_shared_times(times, distinct)
    return _as_events(times.sort_values())


def _complete_times(table: Table) -> pd.Index:
    return _times(table.index[~np.isnan(table.values).any(axis=1)])


def _as_maxima(times: pd.Index) -> Sampling | None:
    """One row a year, if no two share a calendar year or a water year."""
    if not has_dates(times) or len(times) > np.ptp(decimal_years(times[[0, -1]])) + 2:
        return None
    months = 12 * years_of(times) + months_of(times)
    if len(times) > 5 and np.diff(months).min() >= 24 and not np.ptp(np.diff(months)):
        return None  # a step of several years
    if not any(np.diff((months - start) // 12).min() > 0 for start in range(12)):
        return None
    n, span = len(times), (months[-1] - months[0]) / 12 + 1
    # Events at random times would fall into different years with a chance of exp(-n² / 2 span).
    could_be_chance = n < 0.75 * span and n**2 / (2 * span) < 7 and np.ptp(months % 12) > 0
    unless = (
        f"But they span {span:.0f} years, and may be rarer events." if could_be_chance else None
    )
    basis = f"No two of the {n} rows share a year, so they are taken as annual maxima."
    return _found("maxima", 1, "dates", basis, unless)


def _as_series(times: pd.Index, complete: pd.Index) -> Sampling | None:
    """The steps of a year, if the rows fill a regular step but for gaps."""
    gaps = np.diff(count_ticks(times).counts)
    step = max(gaps.min(), 1)
    breaks = np.mean(gaps > step)
    if breaks > 0.25 or gaps.sum() / step > MAX_STEPS:
        return None
    try:
        filled = on_regular_step(pd.Series(1.0, times))
    except DataError:
        return None
    record = Record(filled.to_numpy(), filled.index, None, None)
    share = record.n_observed / record.in_season.sum()
    # Wet days or high flows picked from a series come in short runs, and true gaps are few.
    if share < 0.8 and not (breaks * max(1 / record.step_days, 1) < 0.02):
        return None
    if has_time(complete) and 1 < len(complete) < len(times):
        try:
            present = on_own_step(pd.Series(np.where(times.isin(complete), 1.0, np.nan), times))
        except IrregularStepError:
            return _as_maxima(complete.sort_values()) or _as_events(complete.sort_values())
        record = Record(present.to_numpy(), present.index, None, None)
    rate = record.steps_per_year
    unless = (
        "But many are missing in short gaps, as if picked out."
        if record.has_scattered_gaps()
        else None
    )
    season = f", in the season from {record.season}" if record.season else ""
    basis = f"The rows are a regular series, so return periods take {rate:.5g} a year{season}."
    return _found("series", rate, "dates", basis, unless)


def _as_events(times: pd.Index) -> Sampling:
    """Events per year of their span, less the stretches that are too long to be chance."""
    gaps = np.diff(decimal_years(times))
    n, absent = len(times), np.zeros(len(gaps))
    while True:
        years = float((gaps - absent).sum())
        longest = max(1.0, years / len(gaps) * (np.log(n) + 6))
        found = np.where(gaps > longest, np.floor(gaps), 0) * (gaps > np.median(gaps) * 2)
        if found.sum() <= absent.sum():
            break
        absent = found
    rate = (n - 1) / years
    unless = None
    if absent.any():
        unless = f"{absent.sum():.0f} years without any event are taken as gaps in the record."
    elif has_dates(times) and _has_too_many_empty_years(times, rate):
        unless = "Many years have no event, so the record may have gaps, and the rate be too low."
    elif np.mean(gaps < min(1.01 * gaps.min(), 1.5 / days_per_year(times))) > 0.25:
        unless = "Many rows are successive steps, so absent steps count as observed and uneventful."
    basis = f"Return periods take {rate:.3g} events a year from the dates"
    basis += "." if unless else ", as if the record had no gaps; see `events_per_year`."
    return _found("peaks", rate, "dates", basis, unless)


def _has_too_many_empty_years(times: pd.Index, rate: float) -> bool:
    years = years_of(times)
    span = int(np.ptp(years)) + 1
    empty = span - len(np.unique(years))
    # Wet and dry years make counts vary more than Poisson's: allow twice the variance.
    return bool(empty > 0.05 * span and special.bdtrc(empty - 1, span, 2.0**-rate) < 0.01)


def _with_shared_times(times: pd.Index, distinct: pd.Index) -> Sampling:
    """Rows labelled only by their year or month, or several sites in one table."""
    span = np.diff(decimal_years(distinct))
    rate = len(times) / (span.sum() + span.min())
    basis = f"Return periods take {rate:.3g} events a year from the dates."
    unless = "Many rows share a date, and gaps cannot be seen; pooled sites would count as one."
    return _found("unknown", rate, "dates", basis, unless)


def _assumed(table: Table, labels: pd.Index) -> Sampling:
    basis = "The rows have no dates, so return periods assume one a year"
    unless = _warning_of_annual(table, labels)
    basis += "." if unless else "; see `events_per_year`."
    return _found("unknown", 1, "assumed", basis, unless)


def _warning_of_annual(table: Table, labels: pd.Index) -> str | None:
    """What suggests that undated rows are not one a year."""
    levels = labels.levels if isinstance(labels, pd.MultiIndex) else [labels]
    if any(holds_times(level) for level in levels):
        return "But their index seems to hold times, which could not be read as one axis."
    if table.carried is not None and table.carried.get("kind") == "peaks":
        return "But they come from a table of events, whose rows have since changed."
    if any(names_years(name) for name in table.names) or table.dim > 20:
        return None
    values = table.values[~np.isnan(table.values).any(axis=1)][:5000]
    if follow_each_other(values):
        return "But each row resembles the last, as the steps of a series do."
    if len(values) >= 40 and any(is_cut_off(column) for column in values.T):
        return "But the values crowd above their minimum, as peaks over a threshold do."
    return None


def follow_each_other(values: Floats) -> bool:
    """Whether there are many complete rows, and each resembles the last."""
    if len(values := values[:5000]) <= 200:
        return False
    order = ranks(values[:, np.ptp(values[1:-1], axis=0) > 0]).T
    serial = correlation(order[:, 1:], order[:, :-1])
    return bool(np.any(serial > max(0.2, 4.5 / np.sqrt(len(values)))))


def is_cut_off(column: Floats) -> bool:
    """Whether the density is highest at a minimum that is well above zero."""
    least, lower, median, upper, top = np.quantile(column, [0, 0.25, 0.5, 0.75, 0.95])
    skewed = top - median > 1.5 * (median - least)
    # The lowest quarter spans 0.26 of the middle half for an exponential. For maxima it spans
    # more, and more surely so in a long sample.
    crowded = lower - least < min(0.2 + len(column) / 750, 0.4) * (upper - lower)
    return bool(skewed and crowded and least > 0.4 * median > 0)


def yearly_rows_caveats(values: pd.Series) -> Caveats:
    """A warning of more values than one a year."""
    if (rate := sampling_of(values).per_year) > 1.5:
        yield warning(
            f"The data have {rate:.3g} values a year, so a return period counts values, not "
            "years. For years, fit `annual_extremes` of the record.",
            "rate",
            AssumptionWarning,
        )
