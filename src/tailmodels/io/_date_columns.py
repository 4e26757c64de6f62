"""Which columns of a table hold its dates and times."""

import re

import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.io._names import is_site_column
from tailmodels.io._refusals import unknown_layout
from tailmodels.records._date_text import (
    TIME,
    from_decimal_years,
    is_date,
    ordinal_as_text,
    serial_as_text,
    split_years,
)

Row = list[str]

PARTS = {
    "year": r"year|yr|yyyy|yy|jahr|ann[ée]e|a[ñn]o",
    "month": r"month|mon|mnth|mo|mm|monat|mois|mes",
    "day": r"day|dd|dy|tag|jour|d[íi]a",
    "ordinal": r"doy|[jy]day|day.?of.?year|julian.?day",
    "hour": r"hour|hr|hh",
    "minute": r"minutes?|mn|mi",
    "clock": r"time|hhmm|hrmn|zeit|uhrzeit|heure|hora",
    "zone": r"tz(_cd)?|time ?zone",
    "serial": r"date|datum|date.?time|time.?stamp",
}
_BOOKKEEPING = re.compile(r"modif|updat|creat|retriev|export|download|issue|publi|approv", re.I)
_OF_AN_EVENT = re.compile(r"start|begin|end|stop|peak|max|min|\bto\b|until", re.I)
_HOURS = {f"{hour:{width}}" for hour in range(25) for width in ("", "02")}
MIDNIGHT = re.compile(r"[T ]00:00(:00)?$")
#: How the names of the months begin in the languages of western Europe.
_MONTHS = (
    "j[aä]n|ene|gen", "f[eé][bv]", "m(?:ar|är|aer|rz|rt)", "a[pbv]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckt]t|out", "nov", "d[eéi][csz]",
)  # fmt: skip
_MONTH = re.compile(f"(?:{'|'.join(f'({start})' for start in _MONTHS)})[^\\W\\d_]{{0,7}}\\.?", re.I)
_DECIMAL_YEAR = re.compile(r"(?:1[5-9]|2[0-2])\d\d(?:[.,]\d+)?|[12]\.\d+e\+03")


def month_number(name: str) -> int:
    """The number of the month that a word names, or 0."""
    found = _MONTH.fullmatch(name)
    return (found and found.lastindex) or 0


def dates_other_values(name: str, column: Row, dates: Row) -> bool:
    """Whether a column holds other days than these, and not those of a revision or an event."""
    if not is_date(column[0]) or column[0].isdigit() or _BOOKKEEPING.search(name):
        return False
    days = zip(column, dates, strict=True)
    return not _OF_AN_EVENT.search(name) and any(
        cell and cell[:10] != date[:10] for cell, date in days
    )


def is_date_name(name: str) -> bool:
    """Whether a column's name says that it holds dates, times or a part of them."""
    bare = re.sub(r"\s*[(\[].*", "", name)
    return bool(re.fullmatch("|".join(PARTS.values()) + r"|date\W.*|fecha|data|年月日", bare, re.I))


def whole(column: Row) -> Row:
    """A column of whole numbers without the .0 that some programs add."""
    pointed = column[0].endswith((".0", ",0")) and all(c[-2:] in ("", ".0", ",0") for c in column)
    return [cell[:-2] for cell in column] if pointed and ":" not in column[0] else column


def filled_down(column: Row) -> Row:
    """A column in which a label that stands only in its first row holds for the rest."""
    filled = list(column)
    for i in range(1, len(filled)) if "" in filled else ():
        filled[i] = filled[i] or filled[i - 1]
    return filled


def date_text(names: Row, columns: list[Row], dated: list[int]) -> tuple[Row | None, set[int]]:
    """Each row's date as one text, from one column or several, and the columns that it took.

    ``dated`` lists the columns that are spelled like dates.
    """
    at = _named_parts(names) if any(names) else _unnamed_parts(columns)
    columns = [whole(column) if j in at.values() else column for j, column in enumerate(columns)]
    split = "year" in at and "month" in at
    parts = {at[part] for part in ("year", "month", "day") if split and part in at}
    date_column = _date_column(names, columns, dated, has_other=split)
    if date_column is not None:
        dates, used = columns[date_column], {date_column} | (parts if any(names) else set())
    elif split:
        numbers = {cell: str(month_number(cell) or cell) for cell in set(columns[at["month"]])}
        months = [numbers[cell] for cell in columns[at["month"]]]
        _refuse_other_months(names, columns, months, set(at.values()))
        days = columns[at["day"]] if "day" in at else ["1"] * len(months)
        years = columns[at["year"]] if "day" in at else filled_down(columns[at["year"]])
        dates = list(map("-".join, zip(years, months, days, strict=True)))
        used = parts
    elif "year" in at and "ordinal" in at:
        dates = list(map(ordinal_as_text, columns[at["year"]], columns[at["ordinal"]]))
        used = {at["year"], at["ordinal"]}
    elif found := _from_decimal_years(columns[j := at.get("year", at.get("serial", 0))]):
        dates, used = found, {j}
    elif "serial" in at and _is_serial(columns[at["serial"]]):
        dates, used = from_serials(names[at["serial"]], columns[at["serial"]]), {at["serial"]}
    else:
        return None, set()
    times, clock = _times(columns, {k: j for k, j in at.items() if j not in used}, dates)
    if times:
        # A workbook's date cell is a midnight. A date with a time of its own needs no other.
        days = [MIDNIGHT.sub("", date) for date in dates]
        if is_date(f"{days[-1]} 0:00") and not any(":" in day for day in days):
            dates = [f"{day} {time}" for day, time in zip(days, times, strict=True)]
            used |= clock
    if "zone" in at and (zoned := in_zones(dates, columns[at["zone"]])):
        dates, used = zoned, used | {at["zone"]}
    return dates, used


def _refuse_other_months(names: Row, columns: list[Row], months: Row, used: set[int]) -> None:
    """Two columns of months that differ by a constant count from different starts of the year."""
    if not all(map(str.isdecimal, set(months))):
        return
    for j, column in enumerate(columns):
        if j in used or not re.fullmatch(r"0?[1-9]|1[0-2]", column[0]):
            continue
        pairs = set(zip(months, column, strict=True))
        if not all(other.isdecimal() and 1 <= int(other) <= 12 for _, other in pairs):
            continue
        shifts = {(int(other) - int(month)) % 12 for month, other in pairs}
        # A single month says little, unless both are written alike and the year starts in autumn.
        clear = len(pairs) > 2 or (
            len(months[0]) == len(column[0]) == 2 and shifts <= {2, 3, 9, 10}
        )
        if len(shifts) == 1 and shifts != {0} and clear and len(months) > 2:
            raise unknown_layout(
                f"column {names[j] or j + 1!r} contradicts its months, with {column[0]} for "
                f"{months[0]}, so its years and months may be hydrological, not the calendar's"
            )


def _from_decimal_years(column: Row) -> Row | None:
    if not all(map(_DECIMAL_YEAR.fullmatch, column)):
        return None
    dates = from_decimal_years(np.array([float(cell.replace(",", ".")) for cell in column]))
    if dates is None:
        return None
    caveat(f"Decimal years were read as dates, from {dates[0]}.", None, kind="time")
    return dates.astype(str).tolist()


def from_serials(name: str, column: Row) -> Row:
    """The dates of a column of day numbers or Unix times."""
    dates = list(map(serial_as_text, column))
    caveat(f"The numbers in {name!r} were read as dates, from {dates[0][:10]}.", kind="time")
    return dates


def in_zones(dates: Row, zones: Row) -> Row | None:
    """The dates with their zones, if these are zones that we know."""
    if not is_date(f"{dates[0]} {zones[0]}"):
        return None
    return [f"{date} {zone}" for date, zone in zip(dates, zones, strict=True)]


def _named_parts(names: Row) -> dict[str, int]:
    at = {
        part: j
        for j, name in reversed(list(enumerate(names)))
        for part, pattern in PARTS.items()
        if re.fullmatch(pattern, name, re.I)
    }
    # After the hour, these are minutes, and no month, minimum or millimetres.
    after = at.get("hour", len(names)) + 1
    if after < len(names) - 1 and names[after].lower() in ("mm", "min"):
        at.setdefault("minute", after)
    return at


def _date_column(names: Row, columns: list[Row], dated: list[int], has_other: bool) -> int | None:
    """The column that dates the values, and not the site, the request or the last revision."""
    dated = [j for j in dated if not is_site_column(names[j]) and not split_years(columns[j])]
    if has_other and not any(names):
        dated = [j for j in dated if not columns[j][0].isdigit()]
    if len(dated) + has_other > 1:
        varying = [j for j in dated if len(set(columns[j])) > 1]
        proper = [j for j in varying if not _BOOKKEEPING.search(names[j])]
        dated = proper or ([] if has_other else varying or dated)
    if len(dated) < 2:
        return next(iter(dated), None)
    # Beside a column of days, another may give the same days with their times.
    days = [MIDNIGHT.sub("", date) for date in columns[dated[0]]]
    same = [j for j in dated if all(map(str.startswith, columns[j], days))]
    return max(same, key=lambda j: len(set(columns[j])))


def _times(columns: list[Row], at: dict[str, int], dates: Row) -> tuple[Row, set[int]]:
    """Each row's time of day, if other columns than the date's give it, and those columns."""
    for j, column in enumerate(columns):
        if re.fullmatch(TIME + r"\S*", column[0], re.I):
            return column, {j}
    if "hour" in at:
        minutes = columns[at["minute"]] if "minute" in at else ["0"] * len(dates)
        times = [f"{h}:{m:0>2}" for h, m in zip(columns[at["hour"]], minutes, strict=True)]
        return times, {at["hour"], at.get("minute", at["hour"])}
    if "clock" in at and len(set(dates)) < len(dates):
        clock = columns[at["clock"]]
        if all(re.fullmatch(r"0|[012]?\d?[0-5]\d|5", cell) for cell in set(clock)) and any(
            len(cell) > 2 for cell in clock
        ):
            return [f"{cell[:-2] or 0}:{cell[-2:]:0>2}" for cell in clock], {at["clock"]}
    return [], set()


def _is_serial(column: Row) -> bool:
    """Whether numbers are day numbers rather than years."""
    return is_date(serial_as_text(column[0])) and any(len(c) > 4 or c > "2200" for c in column)


def _unnamed_parts(columns: list[Row]) -> dict[str, int]:
    """Three neighbouring columns that read as year, month and day."""
    patterns = (r"[12]\d{3}", r"0?[1-9]|1[0-2]", r"0?[1-9]|[12]\d|3[01]")
    for j in range(len(columns) - 3):
        parts = zip(patterns, columns[j : j + 3], strict=True)
        if all(
            re.fullmatch(pattern, cell) for pattern, column in parts for cell in set(column[:50])
        ):
            at = {"year": j, "month": j + 1, "day": j + 2}
            rows = set(zip(*(column[:50] for column in columns[j : j + 4]), strict=True))
            hours, days = {row[3] for row in rows}, {row[:3] for row in rows}
            hourly = j + 4 < len(columns) and hours <= _HOURS and len(rows) > 3 * len(days)
            return at | ({"hour": j + 3} if hourly else {})
    return {}
