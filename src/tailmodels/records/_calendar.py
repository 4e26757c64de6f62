"""Questions to a time axis, in any calendar.

A time axis is what ``as_dates`` gives: a DatetimeIndex, an index of cftime dates in a model's
calendar, or a TimedeltaIndex, which has lengths of time but no months.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._types import Floats, Ints

DAYS_PER_YEAR = 365.25
MICROSECONDS_PER_DAY = 86_400_000_000

_YEAR_LENGTHS = {"noleap": 365.0, "all_leap": 366.0, "360_day": 360.0}
_MONTH_INITIALS = "JFMAMJJASOND" * 2


def calendar_of(index: pd.Index) -> str | None:
    """The name of the calendar of cftime dates, and None for any other index."""
    if index.dtype != object or not len(index):
        return None
    return getattr(index[0], "calendar", None) or None


def has_dates(index: pd.Index) -> bool:
    """Whether an index has years and months."""
    return isinstance(index, pd.DatetimeIndex) or calendar_of(index) is not None


def has_time(index: pd.Index) -> bool:
    """Whether an index says how far apart its rows are."""
    return isinstance(index, pd.TimedeltaIndex) or has_dates(index)


def days_per_year(index: pd.Index) -> float:
    """The mean length of a year in the index's calendar."""
    return _YEAR_LENGTHS.get(calendar_of(index) or "", DAYS_PER_YEAR)


def months_of(index: pd.Index) -> Ints:
    """The month of each date, from 1 to 12."""
    return _field(index, "month")


def days_of(index: pd.Index) -> Ints:
    """The day of the month of each date."""
    return _field(index, "day")


def years_of(index: pd.Index, year_start: int = 1) -> Ints:
    """The year of each date. One that starts in a later month is named for the year of its end."""
    years = _field(index, "year")
    return years + (months_of(index) >= year_start) if year_start > 1 else years


def microseconds(index: pd.Index) -> Ints:
    """Each time, counted from 1970 in its calendar. In nanoseconds, 292 years would overflow."""
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return np.asarray(index.as_unit("us").asi8)
    dates = index.to_numpy()
    origin = dates[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return np.asarray((dates - origin).astype("timedelta64[us]").astype(np.int64))


def decimal_years(index: pd.Index) -> Floats:
    """Each time in years, such as 1987.5, to within a day."""
    origin = 1970 if has_dates(index) else 0
    return origin + microseconds(index) / (MICROSECONDS_PER_DAY * days_per_year(index))


def for_plot(index: pd.Index) -> pd.Index:
    """Positions that matplotlib can draw: years for a model's calendar, days for elapsed time."""
    if calendar_of(index):
        return pd.Index(decimal_years(index), name="year")
    if isinstance(index, pd.TimedeltaIndex):
        return pd.Index(microseconds(index) / MICROSECONDS_PER_DAY, name="days")
    return index


def season_months(season: str | Sequence[int], name: str = "season") -> list[int]:
    """The months of a season such as "JJA", or of a list of month numbers."""
    if isinstance(season, str):
        start = _MONTH_INITIALS.find(season.upper())
        if start < 0 or not 2 <= len(season) <= 12:
            raise ValueError(
                f'`{name}` must be initials of successive months, such as "JJA", not {season!r}.'
            )
        return [(start + i) % 12 + 1 for i in range(len(season))]
    if np.ndim(season) != 1 or not len(season) or not set(season) <= set(range(1, 13)):
        raise ValueError(f"`{name}` must be a list of months from 1 to 12, not {season!r}.")
    return [int(month) for month in season]


def _field(index: Any, name: str) -> Ints:
    if isinstance(index, pd.DatetimeIndex):
        return np.asarray(getattr(index, name), dtype=int)
    return np.fromiter((getattr(date, name) for date in index.to_numpy()), int, len(index))
