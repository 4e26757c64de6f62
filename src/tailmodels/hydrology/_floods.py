"""Flood events: their peak, volume and duration."""

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, caveat, gathering, listing, note, report, warning
from tailmodels.core._errors import DataError, DataWarning
from tailmodels.core._settings import check_choice, check_number, check_probability
from tailmodels.core._summary import show
from tailmodels.core._types import Data, Duration, Floats, Ints, Value
from tailmodels.hydrology._years import (
    check_max_missing,
    complete_peaks,
    dropped_caveats,
    water_years,
    year_blocks,
)
from tailmodels.records._events import mark_maxima, mark_peaks
from tailmodels.records._record import Record, as_record, cluster_peaks


def annual_floods(
    flow: Data,
    year_start: int = 10,
    *,
    max_missing: float = 0.1,
    fraction: float = 0.1,
    threshold: float | None = None,
    by: str = "peak",
) -> pd.DataFrame:
    """The largest flood of each water year, indexed by the year in which that ends.

    A flood is the unbroken run of steps around its peak in which the flow stays above a level.
    That level lies ``fraction`` of the way from the record's median flow up to the peak.
    ``volume`` is the sum of flow times seconds over the run, base flow included, and ``duration``
    is in days. ``attrs["units"]`` states the units.

    Parameters
    ----------
    flow : Series
        Dated flow on a regular step.
    year_start : int
        The month in which the water year starts; 1 gives calendar years. It moves if it would cut
        the season of a seasonal record in two.
    max_missing : float
        A year with a larger share missing is dropped, and named in ``attrs["caveats"]``.
    fraction : float
        The level at which a flood starts and ends, as above.
    threshold : float, optional
        One fixed level for all floods instead. A year that stays below it has only a peak.
    by : {"peak", "volume"}
        What makes a flood the largest of its year. They often differ, and a reservoir may fail in
        either.

    Returns
    -------
    DataFrame
        ``peak``, ``volume``, ``duration``, ``start``, ``peak_date`` and ``end``, by ``year``.

    Examples
    --------
    >>> flow = pd.Series(1.0, pd.date_range("2020-10-01", "2021-09-30"))
    >>> flow["2021-03-01":"2021-03-03"] = [5, 20, 10]
    >>> annual_floods(flow).loc[2021, ["peak", "volume", "duration"]].to_dict()
    {'peak': 20.0, 'volume': 3024000.0, 'duration': 3.0}
    """
    check_max_missing(max_missing)
    check_choice("by", by, ("peak", "volume"))
    with gathering() as caveats:
        record = flow_record(flow)
        report(record.season_caveats())
        years = water_years(record, year_start)
        missing, peaks = years["missing"].to_numpy(), years["peak_at"].to_numpy()
        usable = missing <= max_missing + 1e-12
        report(dropped_caveats(years.index, usable, missing < 1, max_missing))
        peaks, starts = peaks[usable], year_blocks(record, year_start, record.season).firsts
        fullest = _fullest(record, peaks, starts, fraction, threshold)
        chosen = peaks if by == "peak" else fullest
        floods = _describe(record, chosen, years.index[usable], fraction, threshold)
        report(_lost_record(record, peaks), _flood_caveats(record, floods, threshold))
        if differing := np.count_nonzero(fullest != peaks):
            other, more = ("volume", "more volume") if by == "peak" else ("peak", "a higher peak")
            text = f"In {differing} of {len(peaks)} years another flood has {more}."
            report([note(f'{text} Set by="{other}" for those.', "assumption")])
    floods.attrs["caveats"] = tuple(caveats)
    return mark_maxima(floods)


def flood_events(
    flow: Data, quantile: float = 0.98, run_length: Duration = "5D", *, fraction: float = 0.1
) -> pd.DataFrame:
    """Every flood that passes a quantile of the flow, described as in ``annual_floods``.

    Parameters
    ----------
    flow : Series
        Dated flow on a regular step.
    quantile : float
        The quantile of the flow that a peak must pass.
    run_length : int or duration
        Peaks belong to one flood if less than this time below the quantile parts them, or if the
        smaller lies within the run of the larger. Steps, or a duration such as ``"5D"``.
    fraction : float
        A flood starts and ends this far from the median flow up to its peak.

    Returns
    -------
    DataFrame
        The columns of ``annual_floods``, indexed by ``date``. It carries its threshold and its
        observed years to every model.
    """
    check_probability("quantile", quantile)
    with gathering() as caveats:
        record = flow_record(flow)
        report(record.caveats())
        threshold = float(np.nanquantile(record.values, quantile))
        peaks = cluster_peaks(record.values, threshold, record.run_steps(run_length))
        if not len(peaks):
            raise DataError(f"No flow exceeds its {quantile:g} quantile. Lower `quantile`.")
        peaks = _separate(record, peaks, fraction)
        floods = _describe(record, peaks, record.index[peaks].rename("date"), fraction, None)
        report(_flood_caveats(record, floods, None))
    floods.attrs["caveats"] = tuple(caveats)
    return mark_peaks(floods, record, peaks, threshold)


def floods_of(record: Record, fraction: float = 0.1) -> pd.DataFrame:
    """The default ``annual_floods`` of a checked record, with no check of its own."""
    peaks = complete_peaks(record)
    return _describe(record, peaks.to_numpy(), peaks.index, fraction, None)


def flow_record(flow: Data, needs_dates: bool = True) -> Record:
    """A record that can be river flow."""
    record = as_record(flow, needs_dates=needs_dates)
    negative = np.flatnonzero(record.values < 0)
    if len(negative) > 0.1 * record.n_observed:
        raise DataError(
            f"{len(negative)} of the {record.n_observed} values are negative, so this is no flow "
            "record. Check the column, and its missing-value codes."
        )
    if len(negative):
        caveat(
            f"{len(negative)} flows are negative, first on {show(record.index[negative[0]])}. "
            "If they stand for missing values, replace them by NaN.",
            kind="data",
        )
    return record


def _fullest(
    record: Record, peaks: Ints, starts: Ints, fraction: float, threshold: float | None
) -> Ints:
    """For the year of each peak, the peak of its flood of most volume."""
    values = record.values
    padded = np.pad(np.nan_to_num(values, nan=-np.inf), 1, constant_values=-np.inf)
    tops = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    levels = flood_levels(record, values[np.append(tops, peaks)], fraction, threshold)
    high = np.flatnonzero(values[tops] > levels[: len(tops)])
    # A peak within the run of a higher one is no flood of its own. Such a run ends on a rise.
    first, last = _runs(values, tops[high], levels[high], values[tops[high]])
    own = np.maximum(padded[first], padded[last + 2]) <= levels[high]
    usual = _runs(values, peaks, levels[len(tops) :])
    at, first, last = map(np.append, (peaks, *usual), (tops[high][own], first[own], last[own]))
    totals, year = np.append(0, np.nancumsum(values)), np.searchsorted(starts, at, "right")
    order = np.lexsort((totals[first] - totals[last + 1], year))
    return at[order][np.searchsorted(year[order], year[: len(peaks)])]


def _separate(record: Record, peaks: Ints, fraction: float) -> Ints:
    """The peaks whose runs touch that of no larger one."""
    taken, separate = np.zeros(len(record.values), bool), []
    firsts, lasts = _runs(
        record.values, peaks, flood_levels(record, record.values[peaks], fraction, None)
    )
    for i in np.argsort(-record.values[peaks], kind="stable"):
        run = taken[firsts[i] : lasts[i] + 1]
        if not run.any():
            run[:] = True
            separate.append(peaks[i])
    return np.sort(separate)


def flood_levels(
    record: Record, peaks: Floats, fraction: float, threshold: float | None = None
) -> Floats:
    """The flow at which floods with these peak flows start and end."""
    if threshold is not None:
        check_number("threshold", threshold)
        return np.full(len(peaks), threshold)
    if not 0 <= fraction < 1:
        raise ValueError(f"`fraction` must lie in [0, 1), not {fraction!r}.")
    base = np.nanmedian(record.values)
    return base + fraction * abs(peaks - base)


def _runs(values: Floats, peaks: Ints, levels: Floats, most: Value = np.inf) -> tuple[Ints, Ints]:
    """The first and last step of each peak's run above its level, and not above ``most``."""
    padded = np.concatenate([[np.nan], values, [np.nan]])
    ends, levels, most = (np.tile(a, 2) for a in np.broadcast_arrays(peaks, levels, most))
    directions = np.repeat([-1, 1], len(peaks))
    going, width = np.arange(len(ends)), 4
    while len(going):
        ahead = ends[going, None] + directions[going, None] * np.arange(1, width + 1)
        flows = padded.take(ahead + 1, mode="clip")  # a missing value ends a run
        above = (flows > levels[going, None]) & (flows <= most[going, None])
        unbroken = above.all(axis=1)
        ends[going] += directions[going] * np.where(unbroken, width, above.argmin(axis=1))
        going = going[unbroken]
        width = min(4 * width, 16 + 10**6 // (len(going) + 1))
    return ends[: len(peaks)], ends[len(peaks) :]


def _describe(
    record: Record, peaks: Ints, labels: pd.Index, fraction: float, threshold: float | None
) -> pd.DataFrame:
    values, levels = record.values, flood_levels(record, record.values[peaks], fraction, threshold)
    first, last = _runs(values, peaks, levels)
    totals = np.array([values[a : b + 1].sum() for a, b in zip(first, last, strict=True)])
    reached = np.full(len(peaks), True) if threshold is None else values[peaks] >= threshold
    times = record.index.array
    floods = pd.DataFrame(
        {
            "peak": values[peaks],
            "volume": np.where(reached, totals * record.step_days * 86400, np.nan),
            "duration": np.where(reached, (last - first + 1) * record.step_days, np.nan),
            "start": times.take(np.where(reached, first, -1), allow_fill=True),
            "peak_date": times.take(peaks),
            "end": times.take(np.where(reached, last, -1), allow_fill=True),
        },
        labels,
        copy=False,
    )
    floods.attrs["units"] = {
        "peak": record.unit,
        "volume": _volume_unit(record.unit),
        "duration": "days",
    }
    return floods


def _volume_unit(unit: str | None) -> str:
    unit = {"cfs": "ft3/s", "cms": "m3/s", "cumecs": "m3/s"}.get(str(unit).lower(), unit)
    return unit.removesuffix("/s") if unit and unit.endswith("/s") else f"{unit or 'flow unit'} x s"


def _flood_caveats(record: Record, floods: pd.DataFrame, threshold: float | None) -> Caveats:
    """Floods that stay below the threshold, are cut short, or overlap."""
    labels, reached = floods.index, floods["start"].notna().to_numpy()
    if not reached.all():
        yield warning(
            f"{(~reached).sum()} years never reach the threshold {threshold:g}, so they have no "
            f"volume or duration: {listing(labels[~reached])}. Lower `threshold` to describe them.",
            "missing",
        )
    labels = labels[reached]
    first, last = (record.index.searchsorted(floods[end][reached]) for end in ("start", "end"))
    padded = np.concatenate([[np.nan], record.values, [np.nan]])
    if (cut := np.isnan(padded[first] + padded[last + 2])).any():
        yield warning(
            "These floods run into missing values or an end of the record, so their volumes and "
            f"durations are lower bounds: {listing(map(show, labels[cut]))}.",
            "missing",
        )
    if len(shared := np.flatnonzero(first[1:] <= last[:-1]) + 1):
        yield warning(
            f"These floods overlap that of the year before: {listing(labels[shared])}. "
            "Consider a `year_start` in the dry season.",
            "serial",
            DataWarning,
        )


def _lost_record(record: Record, peaks: Ints) -> Caveats:
    highest = np.nanargmax(record.values)
    if record.values[highest] > record.values[peaks].max():
        yield warning(
            f"The highest flow on record, {record.values[highest]:g} on "
            f"{show(record.index[highest])}, is in a dropped year. Raise `max_missing` to keep it.",
            "missing",
        )
