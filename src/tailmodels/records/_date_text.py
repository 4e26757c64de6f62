"""Dates as people write them."""

import calendar
import datetime
import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple, NoReturn, TypeVar

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats, Ints

Key = TypeVar("Key", bound=Hashable)

MAX_YEARS = 2000

_NAMES = "january february march april may june july august september october november december"
MONTHS = {form: i for i, name in enumerate(_NAMES.split(), 1) for form in (name, name[:3])} | {
    "sept": 9
}
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "cet": 60,
    "cest": 120,
    "akst": -540,
    "akdt": -480,
    "hst": -600,
    "mez": 60,
    "mesz": 120,
    "nst": -210,
    "ndt": -150,
}
_ZONES |= {f"{z}{t}t": -60 * (4 + i - (t == "d")) for i, z in enumerate("aecmp") for t in "sd"}

TIME = r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?"
_TIME = r"(?P<H>\d{1,2}):(?P<M>\d\d)(?::(?P<S>\d\d)(?:[.,]\d+)?)?\s*(?P<half>[ap]m)?"
_ZONE = (
    rf"\s*(?P<zone>{'|'.join(_ZONES)})?"
    r"(?:(?P<sign>[-+])(?P<zh>\d\d|(?<=[a-z].)\d$)(?::?(?P<zm>\d\d))?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_MONTH_DAY = r"(?P<m>0[1-9]|1[0-2])(?P<d>0[1-9]|[12]\d|3[01])"
_SPELLINGS = [  # a and b are month and day in an unknown order
    r"(?P<y>\d{4})[-/.]\s?(?P<m>\d{1,2}|[a-z]{3})[-/.]\s?(?P<d>\d{1,2})\.?",
    r"(?P<a>\d{1,2})[-/.]\s?(?P<b>\d{1,2})[-/.]\s?" + _YEAR,
    r"(?P<d>\d{1,2})(?:st|nd|rd|th|\.)?[-/ ]?(?P<m>[a-z]{3,9})\.?,?[-/ ]?" + _YEAR,
    r"(?P<m>[a-z]{3,9})\.?[-/ ](?P<d>\d{1,2})(?:st|nd|rd|th)?,?[-/ ]" + _YEAR,
    r"(?P<y>[12]\d{3})" + _MONTH_DAY,
    r"(?P<y>\d{4})[-/m](?P<m>\d\d)",
    r"(?P<m>\d{1,2}|[a-z]{3,9})[-/ ](?P<y>\d{4})",
]
_PATTERNS = [
    re.compile(rf"{_WEEKDAY}{date}(?:(?:[t_/:]|,? +){_TIME})?{_ZONE}", re.ASCII)
    for date in _SPELLINGS
]
# A compact stamp with hours starts in 1800, as seconds since 1970 look like earlier ones.
_PATTERNS.append(
    re.compile(
        rf"(?P<y>(?:1[89]|2[01])\d\d){_MONTH_DAY}[-t_/ ]?(?P<H>[01]\d|2[0-4])"
        rf"(?::?(?P<M>[0-5]\d)(?P<S>[0-5]\d)?)?{_ZONE}",
        re.ASCII,
    )
)
# An hour needs no minutes after a full date, and then it is no offset from UTC.
_PATTERNS.insert(
    0,
    re.compile(
        r"(?P<y>\d{4})[-/.](?P<m>\d\d)[-/.](?P<d>\d\d)[-t_/.: ](?P<H>[01]\d|2[0-4])"
        rf"(?:(?<! ..)[-.]?(?P<M>\d\d)(?:[-.]?(?P<S>\d\d))?)?(?:$|(?!-){_ZONE})",
        re.ASCII,
    ),
)
_WHOLE_YEAR = re.compile(r"\s*(?:wy ?)?([12]\d{3})(?:[.,]0+)?\s*", re.ASCII | re.IGNORECASE)
_SPLIT_YEAR = re.compile(r"\s*([12]\d{3}) ?[-/\u2013] ?(\d{4}|\d\d?)\s*")
_NO_ZONE = 9999
_ZEROS = str.maketrans("123456789", "0" * 9)


def shape(cell: str) -> str:
    """A cell with every digit made 0."""
    return cell.translate(_ZEROS)


def _match(cell: str) -> re.Match[str] | None:
    text = cell.lower()
    for pattern in _PATTERNS if 6 <= len(cell) <= 60 else ():
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            month = parts.get("m") or "0"
            # 2020-01-3 is no January in a zone three hours west.
            loose_offset = parts["sign"] and parts["H"] is None and not parts["zm"]
            if (month.isdigit() or month in MONTHS) and not loose_offset:
                return match
    return None


def is_date(cell: str) -> bool:
    """Whether a cell is spelled like a date."""
    return _match(cell) is not None


def _fields(cells: list[str], match: re.Match[str]) -> Ints:
    """Year, month, day, second of the day, zone in minutes, and whether month and day may swap.

    The cells have one shape, so their fields lie where those of the matched one do.
    """
    parts = {name: text for name, text in match.groupdict().items() if text}
    digits = np.frombuffer("".join(cells).encode("ascii", "replace"), np.uint8)
    digits = digits.reshape(len(cells), -1)

    def number(name: str, default: int = 0) -> Ints:
        if not parts.get(name, "").isdigit():
            return np.full(len(cells), default)
        start, stop = match.span(name)
        return (digits[:, start:stop] - ord("0")) @ 10 ** np.arange(stop - start)[::-1]

    swappable = "a" in parts
    month = number("a") if swappable else number("m", MONTHS.get(parts["m"], 0))
    hour, minute, second = number("H"), number("M"), number("S")
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    # An impossible time is refused with the other impossible dates.
    second = np.where((minute > 59) | (second > 59), 10**6, 3600 * hour + 60 * minute + second)
    zone = np.full(len(cells), _ZONES.get(parts.get("zone", ""), _NO_ZONE))
    if "sign" in parts:
        zone = int(parts["sign"] + "1") * (60 * number("zh") + number("zm"))
    day = number("b" if swappable else "d", 1)
    return np.array([number("y"), month, day, second, zone, np.full(len(cells), swappable)])


class ParsedDates(NamedTuple):
    """Local dates without a time zone."""

    dates: pd.DatetimeIndex
    #: The minutes by which their clock is ahead of UTC, where the text says so.
    zone: int | None
    caveats: list[Caveat]


class AmbiguousOrderError(DataError):
    """Dates whose day and month could be either way round."""


def parse_dates(cells: Sequence[str], lines: Sequence[int], dayfirst: bool | None) -> ParsedDates:
    """The dates that cells spell. An error names the cell's line."""
    fields = np.empty((6, len(cells)), np.int64)
    for at in positions(shape("\0".join(cells)).split("\0")).values():
        match = _match(cells[at[0]])
        if match is None:
            _refuse(at[0], cells, lines)
        whole = len(at) == len(cells)
        fields[:, slice(None) if whole else at] = _fields([cells[i] for i in at], match)
    year, month, day, second, zone, swappable = fields
    swap = (swappable == 1) & _day_comes_first(month, day, swappable == 1, cells, dayfirst)
    month, day = np.where(swap, day, month), np.where(swap, month, day)
    year, caveats = _with_century(year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    valid &= (second <= 86400) & (year > 100) & (year < 9999)
    if not valid.all():
        _refuse(int(np.argmin(valid)), cells, lines)
    if np.ptp(year) > MAX_YEARS:
        raise DataError(
            f"The dates span {np.ptp(year):,} years, from line {lines[int(year.argmin())]} to line "
            f"{lines[int(year.argmax())]}; the limit is {MAX_YEARS:,}. Check those two dates."
        )
    zoned, standard = zone != _NO_ZONE, None
    if zoned.any() and np.ptp(second):  # Days stay as written; times keep to standard time.
        standard = int(zone[zoned].min())
        second = second - 60 * np.where(zoned, zone - standard, 0)
    moments = days.astype("datetime64[s]") + second.astype("timedelta64[s]")
    dates = pd.DatetimeIndex(moments.astype("datetime64[us]"), name="date")
    return ParsedDates(dates, standard, caveats)


def positions(keys: Sequence[Key]) -> dict[Key, list[int]]:
    """Where each distinct key stands, in the order of first appearance."""
    if len(set(keys)) == 1:
        return {keys[0]: list(range(len(keys)))}
    found: dict[Key, list[int]] = {}
    for i, key in enumerate(keys):
        found.setdefault(key, []).append(i)
    return found


def serial_as_text(cell: str) -> str:
    """A spreadsheet's day number, or seconds or milliseconds since 1970, as an ISO date."""
    if re.fullmatch(r"\d{4,5}([.,]\d+)?|\d\.\d+e\+04", cell, re.ASCII):
        seconds = round((float(cell.replace(",", ".")) - 25569) * 86400)
    elif re.fullmatch(r"-?\d{9,10}(000)?", cell, re.ASCII):
        seconds = int(cell) // (1000 if len(cell) > 11 else 1)
    else:
        return cell
    return str(np.datetime64(seconds, "s"))


def from_decimal_years(numbers: Floats) -> np.ndarray | None:
    """The dates of years such as 1950.0417, if all mark the start or middle of a month or day."""
    years, parts = np.divmod(numbers, 1)
    starts = (years.astype(int) - 1970).astype("datetime64[Y]")
    days = ((starts + 1).astype("datetime64[D]") - starts).astype(int)
    for unit, counts in (("M", 12 * parts), ("D", days * parts)) if len(numbers) > 2 else ():
        for offset in (0.5, 0):
            whole = np.round(counts - offset)
            dates = starts.astype(f"datetime64[{unit}]") + whole.astype(int)
            steps = np.abs(np.diff(dates).astype(int))
            in_turn = np.median(steps) in ((1, 3, 6, 12) if unit == "M" else (1,))
            if parts.any() and in_turn and np.abs(counts - offset - whole).max() < 0.12:
                return dates.astype("datetime64[D]")
    return None


def ordinal_as_text(year: str, day: str) -> str:
    """A year and a day of that year as an ISO date, and anything else as no date."""
    if re.fullmatch(r"\d{4} \d{1,3}", text := f"{year} {day}", re.ASCII):
        date = str(np.datetime64(year, "D") + int(day) - 1)
        return date if date.startswith(year) else text
    return text


def _day_comes_first(
    first: Ints, second: Ints, swappable: Ints, cells: Sequence[str], dayfirst: bool | None
) -> bool:
    if dayfirst is not None:
        return dayfirst
    day_first, month_first = (np.flatnonzero(swappable & (field > 12)) for field in (first, second))
    if len(day_first) and len(month_first):
        raise DataError(
            f"The dates mix day-first ({cells[day_first[0]]}) and month-first "
            f"({cells[month_first[0]]}) order. Correct them; `dayfirst` cannot settle this."
        )
    unclear = np.flatnonzero(swappable & (first != second))
    if len(unclear) and not len(day_first) and not len(month_first):
        at = unclear[0]
        raise AmbiguousOrderError(
            f"The order of day and month is ambiguous: {cells[at]} could be in "
            f"{calendar.month_name[first[at]]} or {calendar.month_name[second[at]]}. "
            "Set dayfirst=True or False (--dayfirst or --monthfirst)."
        )
    return bool(len(day_first))


def _with_century(year: Ints) -> tuple[Ints, list[Caveat]]:
    short = year < 100
    if not short.any():
        return year, []
    now = datetime.date.today().year
    full = np.where(short, now - (now - year) % 100, year)
    text = f"Years with two digits were read as {full[short].min()} to {full[short].max()}."
    return full, [warning(text, "time")]


def _refuse(at: int, cells: Sequence[str], lines: Sequence[int]) -> NoReturn:
    raise DataError(
        f"Line {lines[at]} has no valid date: {cells[at][:40]!r}. Correct or remove it."
    )


def split_years(cells: Sequence[str]) -> list[int] | None:
    """The years in which 1981/82, 1981-1982 and so on end, if every cell is spelled so."""
    years = []
    for cell in cells:
        found = _SPLIT_YEAR.fullmatch(cell)
        if not found or not str(int(found[1]) + 1).endswith(found[2]):
            return None
        years.append(int(found[1]) + 1)
    # Alone, 2001-02 is February.
    return years if len(set(years)) > 1 else None


def written_years(cells: Sequence[str]) -> list[int] | None:
    """The years of cells such as 1981, 1981.0, WY1981 or 1981/82, if all of them are years."""
    if cells and _WHOLE_YEAR.fullmatch(cells[0]):
        found = list(map(_WHOLE_YEAR.fullmatch, cells))
        return [int(year[1]) for year in found if year] if all(found) else None
    return split_years(cells)
