"""Events in which any of several variables is extreme."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import ndimage, special

from tailmodels.core._caveats import Caveats, gathered, gathering, note, report, warning
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._ranks import ranks
from tailmodels.core._settings import check_probability
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Data, Duration, Floats, Ints
from tailmodels.records._calendar import calendar_of, has_dates
from tailmodels.records._events import mark_peaks
from tailmodels.records._record import Record, as_record, as_records, cluster_peaks


def compound_events(
    frame: Data, quantile: float = 0.98, window: Duration = "1D", run_length: Duration = "5D"
) -> pd.DataFrame:
    """One row for each event in which any variable is extreme, with each one's maximum.

    Only the time in which all variables were observed counts. An event is a cluster of steps in
    which some variable passes its own ``quantile``. Its date is that of its rarest value, judged
    by rank within the variable.

    No row has all its values low, which looks like negative dependence. So give the events to
    ``ConditionalExtremes`` or ``JointThresholdModel``, which allow for that, and not to a copula.

    Parameters
    ----------
    frame : DataFrame, or list or dict of Series
        Dated records on one time step, such as rain and sea level. Daily ones that are stamped at
        different hours are paired by day.
    quantile : float
        A value is extreme if it is above this quantile of its variable, zeros included.
    window : int or duration
        Each maximum is taken from this long before the event's date to this long after it: steps,
        or a duration such as ``"1D"``. 0 gives the values of the same step.
    run_length : int or duration
        This long without an extreme value ends an event. It is never shorter than ``window``.

    Returns
    -------
    DataFrame
        The same columns, indexed by ``date``. It carries its observed years to every model.
        ``attrs["thresholds"]`` holds each column's quantile.

    Examples
    --------
    >>> frame = pd.DataFrame({"rain": 0.0, "sea": 1.0}, pd.date_range("2020-01-01", "2020-12-31"))
    >>> frame.loc["2020-03-01", "rain"], frame.loc["2020-03-02", "sea"] = 40, 2.5
    >>> frame.loc["2020-11-20", "sea"] = 2.0
    >>> compound_events(frame).to_numpy().tolist()
    [[40.0, 2.5], [0.0, 2.0]]
    """
    check_probability("quantile", quantile)
    frame, paired = gathered(_joined, frame)
    records = as_records(frame, needs_dates=True)
    if len(records) < 2:
        raise DataError("Compound events need at least 2 columns. For one, use `flood_events`.")
    values = np.column_stack([record.values for record in records])
    together = _overlap(records, values)
    thresholds = np.quantile(values[together], quantile, axis=0)
    extreme = values[together] > thresholds
    for record, passes in zip(records, extreme.T, strict=True):
        if not passes.any():
            raise DataError(
                f"No value of {record.name!r} exceeds its {quantile:g} quantile while all are "
                "observed. Lower `quantile`."
            )
    rarity = np.full(len(values), np.nan)
    rarity[together] = np.where(extreme, ranks(values[together]), 0).max(axis=1)
    joint = Record(rarity, records[0].index, None, None)
    with gathering() as caveats:
        report(paired, joint.caveats())
        reach = joint.steps(window, "window", minimum=0)
        run = max(joint.run_steps(run_length), reach)
        peaks = cluster_peaks(rarity, 0, run)
        filled = np.nan_to_num(values, nan=-np.inf)
        windows = ndimage.maximum_filter1d(filled, 2 * reach + 1, axis=0, mode="nearest")
        report(_gaps_on_extremes(records, values, thresholds, run))
        for record, threshold in zip(records, thresholds, strict=True):
            own = cluster_peaks(np.where(together, record.values, np.nan), threshold, run)
            report(_lost_peaks(record, own, peaks, reach, joint.years))
    names = [record.name for record in records]
    events = pd.DataFrame(windows[peaks], joint.index[peaks].rename("date"), names)
    events.attrs = {
        "units": {record.name: record.unit for record in records},
        "thresholds": dict(zip(names, thresholds.tolist(), strict=True)),
        "caveats": tuple(caveats),
    }
    mark_peaks(events, joint, peaks, thresholds.tolist())
    columns = zip(names, windows[together].T, windows[peaks].T, thresholds, strict=True)
    events.attrs["sampling"]["windows"] = {
        "share": float(len(peaks) * (2 * reach + 1) / together.sum()),
        "columns": {str(name): _among_windows(*column) for name, *column in columns},
    }
    return events


def _among_windows(windows: Floats, events: Floats, threshold: float) -> list[float]:
    """Where a column's events stand among all the record's windows, free of any unit.

    First comes the share of the events above the threshold. Then, at even steps down the other
    events, the share of the windows below the threshold that are higher.
    """
    low, own = np.sort(windows[windows <= threshold]), events[events <= threshold]
    if not len(own):
        return [1.0, 0.0, 1.0]
    steps = np.linspace(0, 1, 25)
    higher = 1 - np.searchsorted(low, np.quantile(own, 1 - steps), "right") / len(low)
    higher[[0, -1]] = 0, 1
    distinct = np.diff(higher, prepend=-1) > 0  # tied values share the range that they cover
    return [
        1 - len(own) / len(events),
        *np.interp(steps, steps[distinct], higher[distinct]).tolist(),
    ]


def _joined(frame: Data) -> Data:
    """Separate series as one frame."""
    if isinstance(frame, pd.DataFrame) and _alternates(frame):
        frame = {name: column.dropna() for name, column in frame.items()}
    if not isinstance(frame, Mapping | list | tuple) or not len(frame):
        return frame
    parts = frame.values() if isinstance(frame, Mapping) else frame
    records = [as_record(part, needs_dates=True) for part in parts]
    names = list(frame) if isinstance(frame, Mapping) else [record.name for record in records]
    if len(set(names)) < len(names):
        names = [f"{name}{j + 1}" for j, name in enumerate(names)]
    if len({(calendar_of(r.index), getattr(r.index, "tz", None) is None) for r in records}) > 1:
        raise DataError(
            "The records differ in their calendar, or only some have a time zone. Convert them."
        )
    if len({record.step_days for record in records}) > 1:
        raise _different_steps()
    series = [record.series() for record in records]
    if records[0].step_days >= 1 and len({_time_of_day(each.index) for each in series}) > 1:
        series = [each.set_axis(_days(each.index)) for each in series]
        report([note("The records are stamped at different hours, and are paired by day.", "time")])
    joined = pd.concat(series, axis=1, keys=names, sort=True)
    _overlap(records, joined.to_numpy())
    joined.attrs = {"units": {name: r.unit for name, r in zip(names, records, strict=True)}}
    return joined


def _alternates(frame: pd.DataFrame) -> bool:
    """Whether columns with different stamps were joined, so that no row is complete."""
    present = frame.notna()
    return has_dates(frame.index) and present.any().all() and not present.all(axis=1).any()


def _time_of_day(index: pd.Index) -> tuple[int, int, int, str]:
    first = index[0]
    return first.hour, first.minute, first.second, str(getattr(index, "tz", None))


def _days(index: pd.Index) -> pd.Index:
    """The days on which the stamps fall, each in its own time zone."""
    return (index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index).floor("D")


def _overlap(records: list[Record], values: Floats) -> Bools:
    """The steps in which all variables were observed."""
    together = np.isnan(values).sum(axis=1) == 0
    observed = [np.flatnonzero(~np.isnan(record.values)) for record in records]
    if together.sum() < 3:
        spans = "; ".join(
            f"{record.name!r} runs from {show(record.index[at[0]])} to {show(record.index[at[-1]])}"
            for record, at in zip(records, observed, strict=True)
        )
        raise DataError(
            f"The records do not overlap: {spans}. Use records of the same period, stamped at the "
            "same time of day."
        )
    if any(np.median(np.diff(at)) > 1 for at in observed):
        raise _different_steps()
    return together


def _different_steps() -> DataError:
    return DataError(
        "The records have different time steps. Bring them to the longest, as with "
        "sea_level.resample('D').max()."
    )


def _lost_peaks(record: Record, own: Ints, peaks: Ints, reach: int, years: float) -> Caveats:
    """A warning if a variable's largest peaks often lie in an event but outside its window."""
    largest = own[np.argsort(-record.values[own], kind="stable")][: max(round(years), 10)]
    lost = int((np.abs(largest[:, None] - peaks).min(axis=1) > reach).sum())
    if lost > max(0.25 * len(largest), 2):
        yield warning(
            f"{lost} of the {len(largest)} largest peaks of {record.name!r} are left out, as they "
            "lie near a rarer value of another variable but outside its window. Widen `window` if "
            "they act together, and else shorten `run_length`.",
            "time",
            AssumptionWarning,
        )


def _gaps_on_extremes(
    records: list[Record], values: Floats, thresholds: Floats, run: int
) -> Caveats:
    """A warning if gaps lie at or beside the largest peaks far more often than at other times."""
    missing = np.isnan(values)
    first, last = np.flatnonzero(~missing.any(axis=1))[[0, -1]]
    values, missing = values[first : last + 1], missing[first : last + 1]
    # A gauge that fails in a storm shows it by its last value before, or by the other gauges.
    near = ndimage.binary_dilation(missing.any(axis=1))
    findings = []
    for record, column, threshold in zip(records, values.T, thresholds, strict=True):
        peaks, usual = cluster_peaks(column, threshold, run), near[~np.isnan(column)].mean()
        peaks = peaks[np.argsort(-column[peaks], kind="stable")]
        hits, count = np.cumsum(near[peaks]), np.arange(1, len(peaks) + 1)
        # Storms come in seasons and spells, so a gap may well meet twice its share of them.
        chances = special.bdtrc(hits - 1, count, min(2 * usual, 1))
        k = int(chances.argmin())
        findings.append((chances[k], hits[k], k + 1, usual, record.name, peaks[: k + 1]))
    chance, hit, top, usual, name, peaks = min(findings, key=lambda found: found[0])
    if chance < 1e-3 and hit > 1:
        dates = records[0].index[first + np.sort(peaks[near[peaks]])]
        yield warning(
            f"The gaps fall on extremes: {hit} of the {top} largest peaks of {name!r} lie at or "
            f"beside a gap, where chance explains {top * usual:.2g}, such as {show(dates[0])}. If "
            "a gauge fails in storms, the worst events are lost and return periods come out too "
            "long. Fill those gaps, even roughly.",
            "missing",
        )
