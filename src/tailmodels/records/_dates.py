"""Recognising a time axis among row labels."""

import re
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._errors import DataError
from tailmodels.records._calendar import calendar_of, has_time
from tailmodels.records._date_text import (
    AmbiguousOrderError,
    from_decimal_years,
    is_date,
    parse_dates,
    written_years,
)

_SPACED = re.compile(r"^(\d{1,4}) (\d\d?) (\d{1,4})\b")
_ISO = re.compile(r"\d{4}-\d\d(-\d\d|$)|(19|20)\d{6}$")
_TIME_NAME = re.compile(r"time|date|^(day|hour|minute|second|month|week)s?$", re.IGNORECASE)
_YEAR_NAME = re.compile(
    r"^(water|hydro\w*\.?|calendar|abfluss|kalender)?[ _.-]?"
    r"(years?|yr|yyyy|jahre?|jaar|ann[ée]es?|a[ñn]os?|anno|år|rok|vuosi)([ _]h[iy]dro\w*)?$|^wy$",
    re.IGNORECASE,
)


def as_dates(index: pd.Index, *, strict: bool = False) -> pd.Index:
    """Row labels as a time axis if they are one, and else as they are.

    With ``strict``, labels that are neither times nor a count of rows are refused.
    """
    times = _converted(index, strict) if len(index) else index
    if has_time(times):
        if times.hasnans:
            raise DataError(f"{times.isna().sum()} rows have no valid date. Correct or drop them.")
        return times
    if strict and not _counts_rows(index):
        raise _not_understood(index)
    return index


def times_in(index: pd.Index) -> pd.Index | None:
    """Row labels as a time axis, or None if they are no valid one."""
    try:
        return times if has_time(times := as_dates(index)) else None
    except DataError:
        return None


def holds_times(labels: pd.Index | pd.Series) -> bool:
    """Whether the type of an index or column, or its first text, is that of times."""
    if labels.dtype.kind in "mM" or isinstance(labels.dtype, pd.PeriodDtype):
        return True
    if labels.dtype.kind in "fiubc" or isinstance(labels, pd.MultiIndex):
        return False
    first = next((label for label in labels if pd.isna(label) is not True), None)
    if isinstance(first, str):
        first = _tidy(first)  # plain digits may as well be the number of a site
        return bool(_ISO.match(first)) or (not first.isdigit() and is_date(first))
    return any(hasattr(first, name) for name in ("timetuple", "total_seconds", "to_timestamp"))


def names_years(name: Any) -> bool:
    """Whether a label is a name for years."""
    return bool(_YEAR_NAME.search(str(name)))


def _converted(index: pd.Index, strict: bool) -> pd.Index:
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, strict)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.IntervalIndex):
        return _converted(index.left, strict)
    if isinstance(index, pd.CategoricalIndex):
        return _converted(pd.Index(np.asarray(index), name=index.name), strict)
    if index.dtype.kind in "iuf":
        return _from_numbers(index)
    if isinstance(index[0], str) and (years := written_years(list(map(str, index)))):
        dates = _from_numbers(pd.Index(years, name=index.name))
        return dates if has_time(dates) else index
    if index.inferred_type in ("integer", "floating"):
        return _from_numbers(index.astype(float))
    if not holds_times(index):
        return index
    if calendar_of(index):
        return _from_cftime(index)
    kind = index.inferred_type
    if index.dtype.kind == "m" or kind == "timedelta":
        return pd.TimedeltaIndex(index.to_numpy(), name=index.name)
    if kind == "period":
        return pd.PeriodIndex(index).to_timestamp()
    if index.dtype.kind == "M" or kind in ("date", "datetime", "datetime64"):
        try:
            return pd.DatetimeIndex(index)
        except (TypeError, ValueError):  # offsets from UTC that differ, as in summer time
            return pd.to_datetime(index, utc=True)
    return _from_text(index.astype(str), strict)


def _from_levels(index: pd.MultiIndex, strict: bool) -> pd.Index:
    """The only level that varies, or dates from a year, a month and perhaps a day."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    varying = [level for level in levels if level.nunique() > 1]
    if len(varying) == 1:
        return _converted(varying[0], strict)
    # A level may keep the name of the dates that it came from. Another name may be a site's.
    timed = all(n is None or names_years(n) or _TIME_NAME.search(str(n)) for n in index.names)
    if not (timed and 1 < len(levels) < 4 and all(level.dtype.kind in "iu" for level in levels)):
        return index
    year, month, day = levels[0], levels[1], levels[2] if len(levels) > 2 else 1
    if month.nunique() < 3 or month.max() > 12 or np.max(day) > 31:
        return index
    dates = _from_numbers(pd.Index(10_000 * np.int64(year) + 100 * np.int64(month) + day))
    return dates if has_time(dates) else index


def _from_numbers(index: pd.Index) -> pd.Index:
    """Years, and dates written as 19870131, 198701 or 1987.0417."""
    named = names_years(index.name)
    if isinstance(index, pd.RangeIndex) and not named and (index[0] == 0 or len(index) > 200):
        return index
    numbers = index.to_numpy(float, na_value=np.nan)
    if not np.all(numbers % 1 == 0):
        dates = from_decimal_years(numbers) if np.all((numbers > 1500) & (numbers < 2262)) else None
        return index if dates is None else pd.DatetimeIndex(dates, name=index.name)
    first, last = (0, 10**5) if named else (1750, 2200)
    if first <= numbers.min() and numbers.max() <= last:
        years = (numbers.astype(int) - 1970).astype("datetime64[Y]")
        return pd.DatetimeIndex(years.astype("datetime64[s]"), name=index.name)
    if numbers.min() >= 1700_00 and numbers.max() < 2262_00 and len(numbers) > 12:
        numbers = 100 * numbers + 1
    if numbers.min() >= 1700_00_00 and numbers.max() < 2262_00_00:
        dates = pd.to_datetime(numbers.astype(int).astype(str), format="%Y%m%d", errors="coerce")
        return index if dates.hasnans else dates.rename(index.name)
    return index


def _from_cftime(index: pd.Index) -> pd.Index:
    dates = index.to_numpy()
    if any(getattr(date, "calendar", None) != dates[0].calendar for date in dates):
        raise DataError("The dates are not all in one calendar. Convert them to one.")
    calendar = calendar_of(index)
    if calendar == "proleptic_gregorian" or (calendar == "standard" and dates.min().year > 1582):
        first = np.datetime64(dates[0].isoformat(), "us")
        elapsed = (dates - dates[0]).astype("timedelta64[us]")
        return pd.DatetimeIndex(first + elapsed, name=index.name)
    return pd.Index(dates, dtype=object, name=index.name)


def _from_text(text: pd.Index, strict: bool) -> pd.Index:
    """Dates from text, if it can be read in just one way."""
    if _ISO.match(text.dropna()[0].strip()):  # which keeps its zone and parts of a second
        offsets = text.str.extract(r":\d\d(?:\.\d+)? ?(Z|[+-]\d\d:?\d\d)$", expand=False)
        mixed = offsets.nunique(dropna=False) > 1
        return pd.to_datetime(text.str.strip(), format="ISO8601", errors="coerce", utc=mixed)
    try:
        parsed = parse_dates([_tidy(str(cell)) for cell in text], range(len(text)), None)
    except AmbiguousOrderError:
        if strict:
            reason = "The day and the month could be either way round. "
            raise _not_understood(text, reason) from None
        return text
    except DataError:
        return text
    return text if parsed.caveats else parsed.dates.rename(text.name)


def _tidy(label: str) -> str:
    return _SPACED.sub(r"\1-\2-\3", label.strip())


def _counts_rows(index: pd.Index) -> bool:
    """Whether the labels are row numbers, perhaps with some left out, rather than coded times."""
    if index.dtype.kind not in "iuf" or index.hasnans:
        return False
    if isinstance(index, pd.RangeIndex) and index.name is None:
        return True
    numbers = index.to_numpy(float)
    if len(index) < 2 or np.any(numbers % 1):
        return len(index) < 2
    name = str(index.name).lower()
    if _TIME_NAME.search(name) and name not in ("day", "days"):
        return False
    return bool(np.abs(numbers).max() < 10**8 and np.diff(np.sort(numbers)).min() <= 1)


def _not_understood(index: pd.Index, reason: str = "") -> DataError:
    if isinstance(index, pd.MultiIndex):
        return DataError(
            f"The index has several levels, {list(index.names)}, so it is not one time axis. "
            "Select one series, as with series.xs(site), or build one date from the levels."
        )
    name = "" if index.name is None else f" {index.name!r}"
    return DataError(
        f"The index{name}, which begins {str(index[0])!r}, is not understood as time. {reason}"
        "Convert it with pandas.to_datetime, stating its format or unit. Or pass the bare "
        "values, which are taken as daily unless `steps_per_year` says otherwise."
    )
