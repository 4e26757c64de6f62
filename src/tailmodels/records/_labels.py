"""Pairing the rows of two inputs by their labels."""

import re
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import note, report
from tailmodels.core._errors import DataError
from tailmodels.core._summary import show
from tailmodels.core._types import Data, Ints
from tailmodels.records._calendar import (
    days_of,
    has_dates,
    microseconds,
    months_of,
    years_of,
)
from tailmodels.records._containers import as_pandas
from tailmodels.records._date_text import split_years, written_years
from tailmodels.records._dates import as_dates

_OCTOBER = 10
_WATER_YEAR = re.compile(r"water|hydro|^wy$", re.IGNORECASE)


def labels_of(data: Data) -> pd.Index | None:
    """The row labels of any container, and None for a bare array or list."""
    data = as_pandas(data)
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def as_years(labels: pd.Index) -> Ints | None:
    """Labels that are years as integers: 1981, 1981.0, their text, 1981/82 and annual periods.

    A year that spans two is named for the one in which it ends. Dates are no years.
    """
    if isinstance(labels, pd.PeriodIndex):
        return np.asarray(labels.year, int) if labels.freqstr[0] in "YA" else None
    if not len(labels) or labels.dtype.kind in "mM" or isinstance(labels, pd.MultiIndex):
        return None
    years = written_years(list(map(str, labels)))
    return None if years is None else np.array(years)


def paired_rows(labels: pd.Index | None, wanted: pd.Index | None, what: str) -> Ints | None:
    """For each wanted label, its position among ``labels``, or -1.

    None means that one side has only row numbers, so that position is all there is to go by.
    Years match however they are written, a date finds the year, month or day that it falls in, a
    site's number matches its text, and a name matches in either case. Labels that repeat, or of
    which none match, are refused, as those of ``what``.
    """
    if labels is None or wanted is None:
        return None
    if labels.equals(wanted):
        return np.arange(len(labels))
    if _counts(labels, wanted) or _counts(wanted, labels):
        return None
    own, sought = _time_keys(labels, wanted) or _name_keys(labels, wanted)
    if own.has_duplicates:
        raise DataError(
            f"{what} has several rows where one is needed, the second at "
            f"{show(labels[own.duplicated()][0])}, so they cannot be paired. Keep one for each."
        )
    rows = np.asarray(own.get_indexer(sought))
    if len(rows) and len(labels) and (rows < 0).all():
        raise DataError(
            f"The labels of {what}, such as {show(labels[0])}, match none of those sought, such as "
            f"{show(wanted[0])}. Label both alike, or pass bare arrays to pair them by position."
        )
    return rows


def _counts(index: pd.Index, other: pd.Index) -> bool:
    """Whether labels only number the rows, and the others are not some of those numbers."""
    if index.dtype.kind not in "iu" or not index.equals(pd.RangeIndex(len(index))):
        return False
    return not (other.dtype.kind in "iu" and other.isin(index).all())


def _name_keys(labels: pd.Index, wanted: pd.Index) -> tuple[pd.Index, pd.Index]:
    if wanted.isin(labels).all():
        return labels, wanted
    own, sought = (pd.Index(list(map(plain_label, side)), object) for side in (labels, wanted))
    folded = own.str.casefold(), sought.str.casefold()
    if folded[0].is_unique and folded[1].nunique() == sought.nunique():
        return folded
    return (own, sought) if own.is_unique else (labels, wanted)


def plain_label(label: Any) -> str:
    """A label as text, and a number without the zeros that a spreadsheet drops or adds."""
    return re.sub(r"^0*(\d+)(?:\.0)?$", r"\1", str(label).strip())


def _time_keys(labels: pd.Index, wanted: pd.Index) -> tuple[pd.Index, pd.Index] | None:
    """Both sides as numbers of years, months, days or instants, if both are times."""
    years = [as_years(side) for side in (labels, wanted)]
    if years[0] is not None and years[1] is not None:
        return pd.Index(years[0]), pd.Index(years[1])
    own, sought = dates = [as_dates(side) for side in (labels, wanted)]
    if not all(y is not None or has_dates(d) for y, d in zip(years, dates, strict=True)):
        return None
    if years[0] is None and years[1] is None:
        if getattr(own, "tz", None) and getattr(sought, "tz", None):
            sought = sought.tz_convert(own.tz)
        instants = [pd.Index(_clock(side)) for side in (own, sought)]
        step, finer = _months_a_step(own), _days(own).has_duplicates
        if finer or instants[1].isin(instants[0]).all():
            return instants[0], instants[1]
        if step is None and not _one_a_year(own, sought):
            return _days(own), _days(sought)
        if step is not None and step < 12:
            return _blocks_of_months(own, sought, step)
    return _year_keys(labels, wanted, years, dates)


def _clock(dates: pd.Index) -> Ints:
    return microseconds(dates.tz_localize(None) if getattr(dates, "tz", None) else dates)


def _days(dates: pd.Index) -> pd.Index:
    """Days as numbers that are alike in every calendar."""
    return pd.Index(31 * _months(dates) + days_of(dates))


def _months(dates: pd.Index) -> Ints:
    return 12 * years_of(dates) + months_of(dates) - 1


def _months_a_step(dates: pd.Index) -> int | None:
    """The months that each date stands for, if they are stamps of months, quarters or years."""
    months, days = np.sort(_months(dates)), days_of(dates)
    if len(dates) < 2 or np.diff(months).min() == 0 or np.ptp(days) > 3:
        return None
    return int(np.gcd.reduce([12, *np.diff(months)]))


def _first_month(stamps: pd.Index, step: int) -> int:
    """The month, from 0, in which the first stamp's stretch starts. One may stand at its end."""
    return int(_months(stamps[:1])[0]) - (step - 1) * int(days_of(stamps[:1])[0] >= 28)


def _blocks_of_months(own: pd.Index, sought: pd.Index, step: int) -> tuple[pd.Index, pd.Index]:
    first = _first_month(own, step)
    return pd.Index((_months(own) - first) // step), pd.Index((_months(sought) - first) // step)


def _one_a_year(*sides: pd.Index) -> bool:
    """Whether each side has at most one date a year, and the two are not the same events."""
    annual = all(
        any(pd.Index(years_of(side, start)).is_unique for start in (1, _OCTOBER)) for side in sides
    )
    return annual and not _days(sides[1]).isin(_days(sides[0])).mean() > 0.5


def _year_keys(
    labels: pd.Index, wanted: pd.Index, years: list[Ints | None], dates: list[pd.Index]
) -> tuple[pd.Index, pd.Index]:
    """Both sides by year: the labels' own if they state it, or the one that pairs the most rows."""
    starts = [1, _OCTOBER, *range(2, 13)]
    for side, own, stamps in zip((wanted, labels), years[::-1], dates[::-1], strict=True):
        if isinstance(side, pd.PeriodIndex) and own is not None:
            starts = [side[0].start_time.month]
        elif own is not None:
            if _WATER_YEAR.search(str(side.name)) or split_years(list(map(str, side))):
                starts = [_OCTOBER, *range(2, 13), 1]
        elif side is labels and years[1] is None and _months_a_step(stamps) == 12:
            first = _first_month(stamps, 12) % 12 + 1
            # A stamp in the middle of a month says nothing of where its year starts.
            starts = [first] if days_of(stamps[:1])[0] not in range(2, 28) else starts

    def keys(start: int) -> list[pd.Index]:
        sides = zip(years, dates, strict=True)
        return [pd.Index(years_of(d, start) if y is None else y) for y, d in sides]

    def merit(start: int) -> tuple[bool, bool, bool]:
        own, sought = keys(start)
        return own.is_unique, sought.is_unique, sought.is_unique and sought.isin(own).all()

    start = max(starts, key=merit)
    own, sought = keys(start)
    if any(not a.equals(b) for a, b in zip(keys(1), keys(_OCTOBER), strict=True)) or start > 1:
        kind = f"years from month {start}, named for their end" if start > 1 else "calendar years"
        report([note(f"Dates were paired with {kind}.", "time")])
    return own, sought


def are_times(labels: pd.Index) -> bool:
    """Whether labels are years, however written, or dates."""
    return as_years(labels) is not None or has_dates(as_dates(labels))
