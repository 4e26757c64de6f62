"""Tables with a column for each hour, day or month, rewritten with a row for each value."""

import calendar
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import attrs

from tailmodels.core._caveats import caveat, report
from tailmodels.core._errors import DataError
from tailmodels.io._date_columns import MIDNIGHT, PARTS, filled_down, month_number, whole
from tailmodels.io._names import FLAG, NAME_AND_UNIT, PLACE, SERIES, UNIT, VARIABLE, YEAR
from tailmodels.io._numbers import is_missing
from tailmodels.io._refusals import unknown_layout
from tailmodels.io._table import Cells, Row
from tailmodels.records._date_text import parse_dates, split_years, written_years

_NUMBERED = re.compile(r"(\D*?)(\d\d?)(?:[.,]0)?(:00(?::00)?|\D*)")
_FILLER = re.compile(
    r"\b(?:d|day|tag|jour|d[ií]a|h|hr|hour|m|month|st|nd|rd|th|x)\b|:00|日|時", re.I
)
_OF_HOURS = re.compile(r"(?:.*[ _])?(?:h|hr|hour|:00|:00:00|時|x?)", re.I)
_LABELS = f"id|staid|{PLACE}|{VARIABLE}|{SERIES}|{UNIT}"
_FEWEST_MONTHS = 4


class Across(NamedTuple):
    """The columns that a table has for each hour, day or month."""

    step: str
    #: For each variable, the names of its columns by their hour, day or month.
    variables: dict[str, dict[int, str]]


class _Line(int):
    """The line of one cell. It equals only itself, as the cells of a line are flagged apart."""

    __eq__, __hash__ = object.__eq__, object.__hash__


def columns_across(cells: Cells) -> Across | None:
    """What the names of the columns count, if they count hours, days or months."""
    months: dict[str, dict[int, str]] = {}
    numbers: dict[str, dict[int, str]] = {}
    for name in cells.columns:
        labelled = NAME_AND_UNIT.fullmatch(name)
        bare, unit = (labelled[1], f" ({labelled[2]})") if labelled else (name, "")
        words = re.split(r"[ _.]", bare)
        if word := next(filter(month_number, words), None):
            stem = " ".join(other for other in words if other != word)
            months.setdefault(stem + unit, {})[month_number(word)] = name
        elif found := _NUMBERED.fullmatch(bare):
            numbers.setdefault(found[1] + found[3] + unit, {})[int(found[2])] = name

    def counting(*spans: range) -> dict[str, dict[int, str]]:
        return {stem: own for stem, own in numbers.items() if sorted(own) in map(list, spans)}

    hours = counting(range(24), range(1, 25))
    found_by_step = {
        "month": {stem: own for stem, own in months.items() if len(own) >= _FEWEST_MONTHS}
        or (counting(range(1, 13)) if cells.named(PARTS["day"]) else {}),
        "day": counting(range(1, 32)),
        "hour": {
            stem: own
            for stem, own in hours.items()
            if _OF_HOURS.fullmatch(NAME_AND_UNIT.sub(r"\1", stem).strip(" _."))
        },
    }
    for step, variables in found_by_step.items():
        if variables:
            return Across(step, {_title(stem): own for stem, own in variables.items()})
    return None


def _title(stem: str) -> str:
    """A variable's name: what the names of its columns have beside the hour, day or month."""
    bare, bracket, unit = stem.partition(" (")
    return (_FILLER.sub("", bare.replace("_", " ")).strip(" .-") or "value") + bracket + unit


def unfolded(cells: Cells, across: Across, is_code: Callable[[str], bool], spaced: bool) -> Cells:
    """The table with a row for each value, or as it is if its rows are no years, months or days.

    ``is_code`` knows what may stand for a day that does not exist. In a ``spaced`` table, the cells
    after an empty one would move to the left.
    """
    first = next(iter(across.variables.values()))
    dates = _dates(cells, across.step, list(first))
    if dates is None:
        return cells
    sources: dict[str, Sequence[str | None]]
    sources = {title: list(map(own.get, first)) for title, own in across.variables.items()}
    taken = {name for names in sources.values() for name in names}
    following = dict(pairwise(cells.columns))
    flags = [following.get(name) for name in first.values()]
    flags = [
        n if n and n not in taken and re.fullmatch(rf"{FLAG}( #\d+)?|x\d+", n, re.I) else None
        for n in flags
    ]
    if any(flags):
        sources["flag"] = flags
    # Totals and means of a row are no values of the record.
    sources = {**{name: [name] * len(first) for name in cells.named(_LABELS)}, **sources}
    empty = [""] * len(cells.lines)
    columns = {
        title: [
            cell
            for row in zip(*(cells.columns.get(n or "", empty) for n in names), strict=True)
            for cell in row
        ]
        for title, names in sources.items()
    }
    names, lines = list(first.values()), [_Line(line) for line in cells.lines for _ in first]
    values = columns[next(iter(across.variables))]
    if spaced and "" in values:
        is_plain = len(columns.keys() - cells.named(_LABELS)) == 1 and names[-1] not in following
        values[:] = _put_back(values, dates, lines, len(names), is_plain)
    real = [i for i, date in enumerate(dates) if date[0] != "!"]
    for i, date in enumerate(dates):
        if date[0] == "!" and not (is_missing(values[i]) or is_code(values[i])):
            raise DataError(
                f"Line {lines[i]}, column {names[i % len(names)]!r}, holds {values[i][:40]!r} for "
                f"{date[1:]}, a day that does not exist. Empty that cell, and check that the "
                "others of its row are in their places. If it is a code, set `missing` (--missing)."
            )
    text = f"The columns {names[0]!r} to {names[-1]!r} were read as {across.step}s of one record."
    caveat(text, None, kind="time")
    columns = {title: [column[i] for i in real] for title, column in columns.items()}
    return Cells(columns, [lines[i] for i in real], [dates[i] for i in real], True)


def _put_back(values: Row, dates: Row, lines: Sequence[int], width: int, is_plain: bool) -> Row:
    """Cells that spaces set out, in their places, if a row is blank just where no day exists."""
    placed: Row = []
    for start in range(0, len(values), width):
        row, real = (
            values[start : start + width],
            [d[0] != "!" for d in dates[start : start + width]],
        )
        if "" in row:
            filled = list(filter(None, row))
            if not is_plain or len(filled) != sum(real):
                raise unknown_layout(
                    f"line {lines[start]} lacks values, and spaces do not show which ones"
                )
            row = [filled.pop(0) if exists else "" for exists in real]
        placed += row
    return placed


def _dates(cells: Cells, step: str, counts: list[int]) -> Row | None:
    """The date of each cell, row by row. One that does not exist is in words, after a "!"."""
    if step == "hour":
        days = [MIDNIGHT.sub("", date) for date in cells.dates or ()]
        timed = not days or any(":" in day for day in days)
        return None if timed else [f"{day} {hour:02}:00" for day in days for hour in counts]
    if step == "day":
        months = _months(cells)
        return [_date(*month, day) for month in months for day in counts] if months else None
    return None if cells.dates else list(_by_month(cells, counts))


def _date(year: int, month: int, day: int) -> str:
    if day > 28 and day > calendar.monthrange(year, month)[1]:
        return f"!{day} {calendar.month_name[month]} {year}"
    return f"{year}-{month:02}-{day:02}"


def _months(cells: Cells) -> list[tuple[int, int]] | None:
    """The year and month of each row, if its date is the first of a month in either order."""
    if not cells.dates:
        raise unknown_layout("it has a column for each day, but none of years and of months")
    failures = []
    for dayfirst in (True, False):
        try:
            dates, _, caveats = parse_dates(cells.dates, cells.lines, dayfirst)
        except DataError as error:
            failures.append(error)
            continue
        if (dates.day == 1).all():
            report(caveats)
            return list(zip(dates.year, dates.month, strict=True))
    if len(failures) == 2:
        raise failures[0]
    return None


def _by_month(cells: Cells, months: list[int]) -> Iterator[str]:
    """The dates of a table with a row for each year, or for each year and day of the month."""
    days = next(iter(cells.named(PARTS["day"])), None)
    first = next(iter(cells.columns))
    name = next(iter(cells.named(f"{YEAR}|{PARTS['year']}")), first)
    written = filled_down(cells.columns[name]) if days else cells.columns[name]
    years = written_years(written)
    if years is None and name == first and not cells.named(YEAR):
        raise unknown_layout("it has a column for each month, but none of years")
    if years is None:
        _refuse_row(cells, name, "year", lambda cell: bool(written_years([cell])))
    turn = next((j for j in range(1, len(months)) if months[j] < months[j - 1]), 0)
    if months[turn:] + months[:turn] != sorted(months):
        turn = 0  # in no order of time, as in that of the alphabet
    if turn and not (split_years(written) or re.match("water|hydro|wy", name, re.I)):
        raise unknown_layout(
            f"its months start with {calendar.month_name[months[0]]}, so {name!r} could be the "
            "year in which a row starts or ends. If it is the year in which it ends, name that "
            "column water year"
        )
    numbers = whole(cells.columns[days]) if days else ["1"] * len(cells.lines)
    if days and not all(map(_is_day, set(numbers))):
        _refuse_row(cells, days, "day", _is_day)
    for year, day in zip(years or (), numbers, strict=True):
        for j, month in enumerate(months):
            yield _date(year - (j < turn), month, int(day))


def _is_day(cell: str) -> bool:
    return bool(re.fullmatch(r"(0?[1-9]|[12]\d|3[01])([.,]0)?", cell))


def _refuse_row(cells: Cells, name: str, what: str, is_sound: Callable[[str], bool]) -> None:
    at = next((i for i, cell in enumerate(cells.columns[name]) if not is_sound(cell)), 0)
    raise DataError(
        f"Line {cells.lines[at]} has no valid {what}: {cells.columns[name][at][:40]!r}. Correct "
        "or remove it."
    )


def by_own_years(cells: Cells) -> Cells:
    """One table from several side by side, each of which opens with a column of other years."""
    names = [re.sub(r" #\d+$", "", name) for name in cells.columns]  # as the file has them
    columns = list(cells.columns.values())
    year = next((name for name in names if re.fullmatch(YEAR, name, re.I)), None)
    starts = [j for j, name in enumerate(names) if name == year]
    differ = len({tuple(columns[j]) for j in starts}) > 1
    if cells.dates or not differ or min(b - a for a, b in pairwise(starts)) < 2:
        return cells
    rows: dict[tuple[str, int], tuple[int, dict[str, str]]] = {}
    for start, (first, stop) in zip(starts, pairwise([0, *starts[1:], len(names)]), strict=True):
        for i, line in enumerate(cells.lines):
            own = {names[j]: columns[j][i] for j in range(first, stop) if columns[j][i]}
            label, values = columns[start][i], own.keys() - {year}
            # A year that is given twice for one column gets two rows, as it would in one table.
            free = (
                k for k in count() if (label, k) not in rows or values.isdisjoint(rows[label, k][1])
            )
            if own:
                rows.setdefault((label, next(free)), (line, {}))[1].update(own)
    lines, filled = zip(*(rows[key] for key in sorted(rows)), strict=True)
    joined = {name: [row.get(name, "") for row in filled] for name in names}
    return attrs.evolve(cells, columns=joined, lines=list(lines))
