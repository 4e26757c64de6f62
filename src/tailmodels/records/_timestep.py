"""Finding a record's time step, refusing one that changes, and counting durations in steps."""

import contextlib
import datetime
import numbers
import re
from typing import Any, Literal, NamedTuple, TypeGuard

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_count
from tailmodels.core._summary import show
from tailmodels.core._types import Duration, Ints
from tailmodels.records._calendar import (
    MICROSECONDS_PER_DAY,
    calendar_of,
    days_of,
    days_per_year,
    has_time,
    microseconds,
    months_of,
    years_of,
)

#: The most time steps that a record may span: 570 years of quarter hours.
MAX_STEPS = 20_000_000
_SUSTAINED = 12  # this many longer steps in a row are a change of step, not gaps
_MOST_PADDING = 0.02  # the share of a record that NaN between such steps may take, as gaps
_DAY, _HOUR = MICROSECONDS_PER_DAY, MICROSECONDS_PER_DAY // 24


class IrregularStepError(DataError):
    """Times that lie on no regular step, such as the dates of events."""


class Ticks(NamedTuple):
    """Sorted times, counted in the coarsest unit of the calendar that fits them."""

    counts: Ints
    unit: Literal["month", "day", "microsecond"]
    first: Any

    def days(self, count: float, index: pd.Index) -> float:
        """The length of so many units."""
        lengths = {"month": days_per_year(index) / 12, "day": 1.0}
        return float(count * lengths[self.unit] if self.unit in lengths else count / _DAY)


def in_order(data: Any) -> Any:
    """A Series or DataFrame on a time axis, sorted. A time that occurs twice is refused."""
    if data.index.has_duplicates:
        raise DataError(
            f"The date {show(data.index[data.index.duplicated()][0])} is a duplicate. "
            "Keep one value a date, as with series[~series.index.duplicated()]."
        )
    return data if data.index.is_monotonic_increasing else data.sort_index()


def on_regular_step(data: Any) -> Any:
    """A Series or DataFrame on a time axis, sorted and with NaN for absent steps."""
    data = in_order(data)
    try:
        return _filled(data)
    except IrregularStepError:
        if not calendar_of(data.index):
            # Times may be regular but for errors of floating point, or only by the local clock.
            clock = data.index.tz_localize(None) if getattr(data.index, "tz", None) else data.index
            with contextlib.suppress(DataError):
                return _filled(in_order(data.set_axis(clock.round("s"))))
        raise


def on_own_step(series: pd.Series) -> pd.Series:
    """As ``on_regular_step``, but NaN that only pad sparser readings to a fine step are no gaps.

    Every third hour then has a step of three hours, and a step that changes is refused.
    """
    series = on_regular_step(series)
    observed = series.notna().to_numpy()
    gaps = np.diff(np.flatnonzero(observed)) if not observed.all() else np.zeros(0, int)
    if len(gaps) < _SUSTAINED:
        return series
    starts, lengths = _runs(gaps)
    padding = (lengths * (gaps[starts] - 1))[lengths >= _SUSTAINED].sum()
    is_padded = gaps.min() > 1 or padding > _MOST_PADDING * gaps.sum()
    return on_regular_step(series[observed]) if is_padded else series


def _runs(gaps: Ints) -> tuple[Ints, Ints]:
    """The start and the length of each run of equal gaps."""
    starts = np.flatnonzero(np.diff(gaps, prepend=0))
    return starts, np.diff(starts, append=len(gaps))


def _filled(data: Any) -> Any:
    index = data.index
    if len(index) < 2:
        return data
    ticks = count_ticks(index)
    gaps = np.diff(ticks.counts)
    step = max(int(gaps.min()), 1)
    _refuse_change(index, gaps, step)
    length = int((ticks.counts[-1] - ticks.counts[0]) // step) + 1
    if length > MAX_STEPS:
        raise DataError(
            f"From {show(index[0])} to {show(index[-1])} the record spans {length:,} time "
            f"steps; the limit is {MAX_STEPS:,}. Check the first and last dates, or use a "
            "coarser step."
        )
    regular = _regular(index, ticks, step, length)
    if length == len(index):
        return data.set_axis(regular)
    positions = (ticks.counts - ticks.counts[0]) // step
    return data.set_axis(positions).reindex(pd.RangeIndex(length)).set_axis(regular)


def step_days(index: pd.Index) -> float:
    """The length of the step of a regular time axis. A month is a twelfth of the year."""
    ticks = count_ticks(index[:400])
    return ticks.days(ticks.counts[1] - ticks.counts[0], index)


def dates_from(index: pd.Index, n: int) -> pd.Index:
    """``n`` times with the start, step and calendar of a regular axis; row numbers for no axis."""
    if not has_time(index):
        return pd.RangeIndex(n)
    start = index[:400]
    if not calendar_of(index) and not (microseconds(start) % 10**6).any():
        start = start.as_unit("s")  # reaches beyond the year 2262
    ticks = count_ticks(start)
    return _regular(start, ticks, int(ticks.counts[1] - ticks.counts[0]), n)


def is_count(length: Duration) -> TypeGuard[int]:
    """Whether a length of time is given as a number of steps."""
    return isinstance(length, numbers.Number) and not isinstance(length, np.timedelta64)


def check_duration(name: str, value: Any) -> None:
    """Require a count of steps or a positive duration."""
    as_steps(name, value, 1.0)


def as_steps(name: str, value: Duration, step_days: float, minimum: int = 1) -> int:
    """A count of steps as it is, and a duration as the nearest count of at least ``minimum``."""
    if is_count(value):
        check_count(name, value, minimum)
        return int(value)
    days = _in_days(value)
    if not (days > 0 or days == minimum == 0):
        raise ValueError(
            f'`{name}` must be a whole number of steps, or a positive duration such as "5D" or '
            f'"12h", not {value!r}.'
        )
    return max(round(days / step_days), minimum)


def rounding_caveats(name: str, value: Duration, step_days: float) -> Caveats:
    """A warning if a duration that defines the result is far from a whole number of steps."""
    if is_count(value) or (isinstance(value, str) and re.search("[MQY][SE]", value)):
        return
    steps = _in_days(value) / step_days
    if steps > 0 and abs(max(round(steps), 1) - steps) > 0.1 * steps:
        yield warning(
            f"`{name}` is {value}, but the record has a step of "
            f"{in_words(step_days)}, which gives results for another length of time. Use a "
            "multiple of the step, or a finer record.",
            "time",
        )


def over_periods(frame: pd.DataFrame, period: Duration, how: str) -> pd.DataFrame:
    """A regular frame aggregated over whole periods. A period with a gap is NaN.

    ``period`` is a count of steps, a duration, or a pandas frequency such as "MS".
    """
    if is_count(period):
        groups = frame.groupby(np.arange(len(frame)) // period)
        return groups.agg(how).where(groups.count() == period).set_axis(frame.index[::period])
    # A missing step on either side makes a period that is only partly covered incomplete.
    ticks = count_ticks(frame.index)
    step = int(ticks.counts[1] - ticks.counts[0])
    before = _regular(frame.index, ticks, -step, 2)[1:]
    padded = frame.reset_index(drop=True).reindex(range(-1, len(frame) + 1))
    padded.index = before.append(_regular(frame.index, ticks, step, len(frame) + 1))
    if isinstance(frame.index, pd.DatetimeIndex):
        groups = padded.resample(period)
    else:
        groups = padded.groupby(_period_starts(padded.index, period))
    counts = groups.count()
    return groups.agg(how).where(counts.eq(groups.size(), axis=0) & (counts > 0))


def count_ticks(index: pd.Index) -> Ticks:
    """Count the times of a sorted axis in months, in days or else in microseconds."""
    moments = microseconds(index)
    if isinstance(index, pd.TimedeltaIndex) or np.any(np.diff(moments[:50]) < 22 * _HOUR):
        return Ticks(moments, "microsecond", index[0])
    zoned = getattr(index, "tz", None) is not None
    clock = microseconds(index.tz_localize(None)) if zoned else moments
    if np.ptp(clock % _DAY):
        midnights = None if calendar_of(index) else _local_midnights(moments)
        if midnights is not None:
            return count_ticks(midnights)
    days = clock // _DAY
    if len(index) > 1 and np.diff(days).min() >= 28:
        months = 12 * years_of(index) + months_of(index)
        if np.ptp(days_of(index)) <= 3 and np.diff(months).min() > 0:
            return Ticks(months, "month", index[0])
    if np.ptp(clock % _DAY):
        return Ticks(moments, "microsecond", index[0])
    return Ticks(days, "day", index[0])


def _local_midnights(moments: Ints) -> pd.DatetimeIndex | None:
    """The days of times that are whole days apart but for summer time, as they are in UTC."""
    drift = (moments - moments[0] + _DAY // 2) % _DAY - _DAY // 2
    if not 0 < np.ptp(drift) <= _HOUR or np.diff(moments).min() < 22 * _HOUR:
        return None
    winter = moments - drift + drift.max()
    return pd.DatetimeIndex(((winter + _DAY // 2) // _DAY * _DAY).astype("datetime64[us]"))


def _regular(index: pd.Index, ticks: Ticks, step: int, length: int) -> pd.Index:
    first, name = ticks.first, index.name
    if calendar_of(index):
        if ticks.unit == "month":
            years, months = np.divmod(ticks.counts[0] - 1 + step * np.arange(length), 12)
            day = min(first.day, 28)
            dates = [
                first.replace(year=year, month=month + 1, day=day)
                for year, month in zip(years.tolist(), months.tolist(), strict=True)
            ]
            return pd.Index(dates, dtype=object, name=name)
        if length == len(index) and step > 0:
            return index
        lapse = np.timedelta64(step, "D" if ticks.unit == "day" else "us").astype("m8[us]")
        return pd.Index(first + (np.arange(length) * lapse).astype(object), object, name=name)
    if ticks.unit == "microsecond":
        offset = pd.tseries.frequencies.to_offset(pd.Timedelta(step, "us"))
    elif ticks.unit == "day":
        offset = pd.offsets.Day(step)
    elif first.day == 1 or first.day >= 28:
        offset = (pd.offsets.MonthBegin if first.day == 1 else pd.offsets.MonthEnd)(step)
    else:
        offset = pd.DateOffset(months=step)
    if isinstance(index, pd.TimedeltaIndex):
        return pd.timedelta_range(first, periods=length, freq=offset, unit=index.unit, name=name)
    if first.tz is None or ticks.unit == "microsecond":
        return pd.date_range(first, periods=length, freq=offset, unit=index.unit, name=name)
    if length == len(index) and step > 0:
        return index
    # Keep the time of day across a change of the clocks.
    clock = _regular(index, ticks._replace(first=first.tz_localize(None)), step, length)
    return clock.tz_localize(first.tz, ambiguous=True, nonexistent="shift_forward")


def _period_starts(index: pd.Index, period: Duration) -> pd.Index:
    """For each time of a model's calendar, or each elapsed time, the first one of its period."""
    named = re.fullmatch(r"(\d*)([MQY])[SE]", period) if isinstance(period, str) else None
    if named and calendar_of(index):
        length = int(named[1] or 1) * {"M": 1, "Q": 3, "Y": 12}[named[2]]
        labels = (12 * years_of(index) + months_of(index) - 1) // length
    else:
        labels = microseconds(index) // as_steps("period", period, 1 / _DAY)
    return index[np.searchsorted(labels, labels)]


def with_points(text: str) -> str:
    """A duration without commas, which pandas drops: 1,5h is 1.5h, and 1,440min is 1440min."""
    return re.sub(r"(?<=\d),(?=\d)", ".", re.sub(r"(?<=[1-9]),(?=\d{3}(?!\d))", "", text))


def _in_days(value: Any) -> float:
    """The length of a duration, and NaN for anything else."""
    if isinstance(value, str):
        if not re.search("[a-zA-Z:]", value):  # pandas would take "5" as nanoseconds
            return np.nan
        value = with_points(value)
        value = re.sub(r"(?<=\d)[dHw]$", lambda unit: unit[0].swapcase(), value)
        value = value if re.search(r"\d", value) else f"1{value}"
    elif isinstance(value, pd.offsets.Day):
        return float(value.n)
    try:
        return float(pd.Timedelta(value).total_seconds() / 86400)
    except (TypeError, ValueError):
        return np.nan


def _refuse_change(index: pd.Index, gaps: Ints, step: int) -> None:
    longer = gaps > step
    if not longer.any():
        return
    starts, lengths = _runs(gaps)  # a long run of a longer gap is another step
    sustained = starts[longer[starts] & (lengths >= _SUSTAINED)]
    if not len(sustained) and longer.mean() <= 0.5 + 2 / len(gaps) and not (gaps % step).any():
        return
    if len(sustained):
        change = sustained[0] if sustained[0] > 0 else starts[1]
    else:
        usual = np.median(gaps)
        odd = np.flatnonzero(gaps % usual)
        change = max(odd[0] if len(odd) else starts[1], 1)
    before, after = index[change] - index[change - 1], index[change + 1] - index[change]
    raise IrregularStepError(
        f"The time step is irregular: it changes from {_span(before)} to {_span(after)} at "
        f"{show(index[change])}. Resample to one step, as with series.resample('D').max() for "
        "peaks and high waters, .sum() for rain or .mean(). `PeaksOverThreshold` takes irregular "
        "times."
    )


def in_words(days: float) -> str:
    """A length of time for a message."""
    return f"{days:.0f} days" if days >= 28 else _span(datetime.timedelta(days))


def _span(delta: datetime.timedelta) -> str:
    for unit, seconds in (("day", 86400), ("hour", 3600), ("minute", 60)):
        count = delta.total_seconds() / seconds
        if count.is_integer():
            return f"{count:.0f} {unit}{'s' * (count != 1)}"
    return f"{delta.total_seconds():g} seconds"
