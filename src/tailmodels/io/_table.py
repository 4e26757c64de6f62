"""From rows of cells to a table: finding the header, the dates and the body."""

import re
from collections import Counter
from collections.abc import Callable

import attrs

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.io._dates import MONTHS, TIME, is_date, serial_as_text
from tailmodels.io._numbers import is_missing, is_number
from tailmodels.io._rows import is_comment, split
from tailmodels.io._source import MAX_CELLS

Row = list[str]

_TOTALS = re.compile(
    r"(grand )?(totals?|sum|mean|average|median|min(imum)?|max(imum)?|count)\b.*", re.I
)
_UNITS = re.compile(
    r"[(\[].*[)\]]|.*/.*|cfs|cms|cumecs|[mck]?m[23²³]?|ft[23²³]?|days?|units?|y{2,4}.*|-?", re.I
)
_PARTS = {
    "year": r"year|yr|yyyy|yy|jahr|ann[ée]e|a[ñn]o",
    "month": r"month|mon|mnth|mo|mm|monat|mois|mes",
    "day": r"day|dd|dy|tag|jour|d[íi]a",
    "hour": r"hour|hr|hh",
    "minute": r"minute",
    "zone": r"tz(_cd)?|time ?zone",
    "serial": r"date|datum|date.?time|time.?stamp",
}


@attrs.frozen
class Cells:
    """A table of text: its columns by name, each row's line, and each row's date if it has any."""

    columns: dict[str, Row]
    lines: list[int]
    dates: Row | None
    has_header: bool

    def grouped(self, keys: Row) -> dict[str, "Cells"]:
        """The rows of each distinct key."""
        positions: dict[str, list[int]] = {}
        for i, key in enumerate(keys):
            positions.setdefault(key, []).append(i)
        return {key: self._rows_at(at) for key, at in positions.items()}

    def _rows_at(self, at: list[int]) -> "Cells":
        columns = {name: [column[i] for i in at] for name, column in self.columns.items()}
        dates = self.dates and [self.dates[i] for i in at]
        return Cells(columns, [self.lines[i] for i in at], dates, self.has_header)


def find_table(rows: list[Row], delimiter: str, first_line: int = 1, ragged: bool = False) -> Cells:
    """The table among titles, comments, empty rows and footers."""
    filled = [
        (i, row) for i, row in enumerate(rows, first_line) if any(row) and not is_comment(row[0])
    ]
    sample = [row for _, row in filled[:: len(filled) // 200 + 1]]
    sample = [row for row in sample if any(is_number(cell) or is_date(cell) for cell in row)]
    if not sample:
        raise DataError("The file holds no table of numbers. Check that it is the right file.")
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    sample = [row for row in sample if len(row) == width]
    date_column = next(iter(_columns_of(sample, is_date)), None)
    numeric = [j for j in _columns_of(sample, is_number) if j != date_column]
    start, stop = _body_span([row for _, row in filled], date_column, numeric)
    header = _header([row for _, row in filled[:start]], width, numeric)
    if header is None and start == 0 and filled[0][0] > first_line:
        commented = split(
            delimiter.join(rows[filled[0][0] - first_line - 1]).lstrip("#%/ "), delimiter
        )
        header = commented if len(commented) == width and all(commented) else None
    for line, row in filled[stop:]:
        if any(map(is_number, row[1:])):
            caveat(f"Line {line}, which starts with {row[0][:30]!r}, was left out as a footer.")
    body = [(line, row) for line, row in filled[start:stop] if row != header]
    return _tabulate(body, header, date_column, ragged)


def _columns_of(sample: list[Row], test: Callable[[str], bool]) -> list[int]:
    """The columns in which most cells that are not missing pass the test."""
    columns = (
        [cell for cell in column if not is_missing(cell)] for column in zip(*sample, strict=True)
    )
    return [
        j for j, cells in enumerate(columns) if cells and sum(map(test, cells)) > len(cells) / 2
    ]


def _body_span(rows: list[Row], date_column: int | None, numeric: list[int]) -> tuple[int, int]:
    """The first row of data, and the one after the last. A damaged row counts as data."""

    def values(row: Row) -> Row:
        return [row[j] if j < len(row) else "" for j in numeric]

    def is_data(row: Row) -> bool:
        if date_column is not None:
            cell = row[date_column] if date_column < len(row) else ""
            return is_date(cell) or (cell[:1].isdigit() and any(map(is_number, values(row))))
        labelled = bool(row[0]) and row[0][0].isalpha() and not is_missing(row[0])
        if labelled and (0 in numeric or _TOTALS.fullmatch(row[0])):
            return False
        return any(map(is_number, values(row))) or (len(row) > 1 and all(map(is_missing, row)))

    def is_complete(row: Row) -> bool:
        return is_data(row) and all(map(is_number, values(row)))

    def is_heading(row: Row) -> bool:
        return not is_data(row) and sum(map(bool, row)) >= max(
            len(numeric) + (date_column is not None), 2
        )

    start = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if start is None:
        raise DataError("The file holds no table of numbers. Check that it is the right file.")
    stop = next(i for i in range(len(rows), 0, -1) if is_data(rows[i - 1]))
    # A title can hold a date or a number, but then a heading follows it before any complete row.
    for i in range(start, min(stop, start + 50)):
        if is_complete(rows[i]):
            break
        if is_heading(rows[i]):
            start = next(k for k in range(i, stop) if is_data(rows[k]))
    if date_column is None and set(rows[start]) <= {"-", "m", ""} and stop - start > 1:
        start += 1  # a row of units that look like missing values
    # Between a heading and the body, a row with a number is a damaged row, not a second heading.
    elif start > 1 and is_heading(rows[start - 2]) and not any(map(is_number, rows[start - 2])):
        start -= any(map(is_number, values(rows[start - 1])))
    while stop - start > 1 and not is_complete(rows[stop - 1]) and not is_data(rows[stop - 2]):
        stop = next(i for i in range(stop - 1, start, -1) if is_data(rows[i - 1]))
    return start, stop


def _header(above: list[Row], width: int, numeric: list[int]) -> Row | None:
    """The row of names above the body, with a row of units merged into it."""
    above = [
        row for row in above if not all(re.fullmatch(r"[-=_ ]*|\d+[sdn]", cell) for cell in row)
    ]
    if not above or sum(map(bool, above[-1])) < min(
        2, width - (len(above[-1]) == width and not above[-1][0])
    ):
        return None
    last = above[-1]
    is_units = all(
        _UNITS.fullmatch(last[j]) for j in numeric if j < len(last)
    ) and " (" not in "".join(last)
    if is_units and len(above) > 1 and len(above[-2]) == len(last) and all(above[-2][1:]):
        units = [unit.strip("()[]-") if j in numeric else "" for j, unit in enumerate(last)]
        return [
            f"{name} ({unit})" if unit else name
            for name, unit in zip(above[-2], units, strict=True)
        ]
    return last


def _tabulate(
    body: list[tuple[int, Row]], header: Row | None, date_column: int | None, ragged: bool
) -> Cells:
    lines, rows = [line for line, _ in body], [row for _, row in body]
    width = max(map(len, rows))
    if header is not None:
        header = _aligned(header, rows, date_column)
        width = len(header)
        for line, row in [] if ragged else body:
            if len(row) > width and any(row[width:]):
                raise DataError(
                    f"Line {line} has {len(row)} cells, but the header names {width} "
                    "columns. If the numbers hold commas, put them in quotes or separate "
                    "columns by semicolons."
                )
    if width * len(rows) > MAX_CELLS:
        raise DataError(f"The table is too large: the limit is {MAX_CELLS:,} cells. Split it.")
    columns = [[row[j] if j < len(row) else "" for row in rows] for j in range(width)]
    names = [" ".join(name.split()) for name in header or [""] * width]
    dates, used = _date_text(names, columns, date_column)
    named: dict[str, Row] = {}
    for j, (name, column) in enumerate(zip(names, columns, strict=True)):
        row_numbers = j == 0 and header is not None and _counts_rows(column)
        if j in used or (not name and (row_numbers or not any(column))):
            continue
        name = name or f"x{len(named) + 1}"
        named[f"{name} #{j + 1}" if name in named else name] = column
    return Cells(named, lines, dates, header is not None)


def _aligned(header: Row, rows: list[Row], date_column: int | None) -> Row:
    """The header with one name a column, where a writer left one out or put one too many."""
    if len(header) == len(rows[0]) - 1 and _counts_rows([row[0] for row in rows]):
        return ["", *header]  # R names no column for its row names
    after = (date_column or 0) + 1
    if (
        len(header) == len(rows[0]) + 1
        and date_column is not None
        and header[after].lower() == "time"
    ):
        return header[:after] + header[after + 1 :]
    return header + [""] * ((date_column or 0) + 1 - len(header))


def _counts_rows(column: Row) -> bool:
    return column[0] in ("0", "1") and column == [
        str(i + int(column[0])) for i in range(len(column))
    ]


def _date_text(
    names: Row, columns: list[Row], date_column: int | None
) -> tuple[Row | None, set[int]]:
    """Each row's date as one text, from one column or several, and the columns that it took."""
    at = {
        part: j
        for j, name in reversed(list(enumerate(names)))
        for part, pattern in _PARTS.items()
        if re.fullmatch(pattern, name, re.I)
    }
    if date_column is None and not any(names):
        at = _unnamed_parts(columns)
    if date_column is not None:
        dates, used = columns[date_column], {date_column}
    elif "year" in at and "month" in at:
        months = [str(MONTHS.get(cell.lower(), cell)) for cell in columns[at["month"]]]
        days = columns[at["day"]] if "day" in at else ["1"] * len(months)
        dates, used = (
            list(map("-".join, zip(columns[at["year"]], months, days, strict=True))),
            set(),
        )
    elif (
        "serial" in at
        and is_date(serial_as_text(columns[at["serial"]][0]))
        and _is_serial(columns[at["serial"]])
    ):
        dates, used = list(map(serial_as_text, columns[at["serial"]])), {at["serial"]}
        caveat(f"The numbers in {names[at['serial']]!r} were read as dates, from {dates[0][:10]}.")
    else:
        return None, set()
    if "year" in at and "month" in at:
        used |= {at[part] for part in ("year", "month", "day") if part in at}
    clock = next(
        (j for j, c in enumerate(columns) if re.fullmatch(TIME + r"\S*", c[0], re.I)), None
    )
    if clock is not None:
        dates, used = (
            [f"{d} {t}" for d, t in zip(dates, columns[clock], strict=True)],
            used | {clock},
        )
    elif "hour" in at and ":" not in dates[0]:
        minutes = columns[at["minute"]] if "minute" in at else ["0"] * len(dates)
        dates = [
            f"{d} {h}:{m:0>2}" for d, h, m in zip(dates, columns[at["hour"]], minutes, strict=True)
        ]
        used |= {at["hour"], at.get("minute", at["hour"])}
    if "zone" in at and is_date(f"{dates[0]} {columns[at['zone']][0]}"):
        dates, used = (
            [f"{d} {z}" for d, z in zip(dates, columns[at["zone"]], strict=True)],
            used | {at["zone"]},
        )
    return dates, used


def _is_serial(column: Row) -> bool:
    """Whether numbers are day numbers rather than years."""
    return any(len(cell) > 4 or cell > "2200" for cell in column)


def _unnamed_parts(columns: list[Row]) -> dict[str, int]:
    """Three neighbouring columns that read as year, month and day, as in CAMELS."""
    patterns = (r"[12]\d{3}", r"0?[1-9]|1[0-2]", r"0?[1-9]|[12]\d|3[01]")
    for j in range(len(columns) - 3):
        parts = zip(patterns, columns[j : j + 3], strict=True)
        if all(
            re.fullmatch(pattern, cell) for pattern, column in parts for cell in set(column[:50])
        ):
            return {"year": j, "month": j + 1, "day": j + 2}
    return {}
