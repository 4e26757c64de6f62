"""From rows of cells to a table: finding the header, the dates and the body."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

import attrs

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.io._date_columns import date_text, from_serials, is_date_name
from tailmodels.io._header import has_time_apart, header_of
from tailmodels.io._names import is_site_column
from tailmodels.io._numbers import is_missing, is_number, is_value
from tailmodels.io._refusals import MAX_CELLS, SET_ENCODING, unknown_layout
from tailmodels.io._rows import is_comment, split
from tailmodels.records._date_text import Key, is_date, positions, shape

Row = list[str]

_TOTALS = re.compile(
    r"(grand )?(totals?|sum|mean|average|median|min(imum)?|max(imum)?|count)\b.*", re.I
)
_REMARK = re.compile("provisional|estimated|revised|", re.I)
_SITE_TITLE = re.compile(r"\W{0,5}((?:site|station|gauge|gage|river)[\w .]{0,12})[:=](.+)", re.I)
_DIGIT = re.compile(r"\d").search
_PREAMBLE = 200  # the most rows among which dated metadata are sought


@attrs.frozen
class Cells:
    """A table of text: its columns by name, each row's line, and each row's date if it has any."""

    columns: dict[str, Row]
    lines: list[int]
    dates: Row | None
    has_header: bool
    #: Whether the dates only stand for the years in the column "year".
    by_year: bool = False
    #: Whether the first column stands before the dates, where a site's name would.
    keyed: bool = False

    def grouped(self, keys: Sequence[Key]) -> dict[Key, "Cells"]:
        """The rows of each distinct key."""
        return {key: self._rows_at(at) for key, at in positions(keys).items()}

    def holding(self, columns: dict[str, Row]) -> "Cells":
        """The same rows with other columns."""
        return attrs.evolve(self, columns=columns)

    def named(self, pattern: str) -> list[str]:
        """The columns whose whole name matches, in any case."""
        return [name for name in self.columns if re.fullmatch(pattern, name, re.I)]

    def _rows_at(self, at: list[int]) -> "Cells":
        if len(at) == len(self.lines):
            return self
        columns = {name: [column[i] for i in at] for name, column in self.columns.items()}
        dates = self.dates and [self.dates[i] for i in at]
        return attrs.evolve(self, columns=columns, lines=[self.lines[i] for i in at], dates=dates)


def stands_in_runs(column: Row) -> bool:
    """Whether each distinct cell fills one run of rows, as the names of stacked records do."""
    return 1 + sum(map(str.__ne__, column, column[1:])) == len(set(column))


def find_table(
    rows: list[Row],
    delimiter: str,
    first_line: int = 1,
    ragged: bool = False,
    texts: Sequence[str] = (),
) -> Cells:
    """The table among titles, comments, empty rows and footers. ``texts`` are the file's lines."""
    lines, filled = _filled(rows, first_line)
    sample = filled[:: len(filled) // 200 + 1]
    sample = [row for row in sample if any(is_number(cell) or is_date(cell) for cell in row)]
    if not sample and len(filled) < 2:
        raise DataError(
            f"The file holds no table of numbers, at most a header. Export it again. {SET_ENCODING}"
        )
    if not sample:
        raise unknown_layout("it holds no table of numbers")
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    sample = [row for row in sample if len(row) == width]
    dated = _columns_of(sample, is_date)
    # A date with separators is surely one, where plain digits may be a site's number.
    dated.sort(key=lambda j: sample[-1][j].isdigit() and len({row[j] for row in sample[-2:]}) == 1)
    date_column = next(iter(dated), None)
    numeric = [j for j in _columns_of(sample, is_value) if j != date_column]
    start, stop = _body_span(filled, date_column, numeric)
    spaced = [texts[line - 1] for line in lines[:start]] if texts and delimiter[0] == " " else []
    header = header_of(filled[:start], spaced, sample[-1], numeric, date_column)
    for at in range(start, min(start + 2, stop)):  # the first row may be a legend's last
        names = _commented(rows[: lines[at] - first_line], delimiter, sample)
        remark = any(
            is_site_column(names[j]) and not sample[-1][j].isdigit() for j in dated if names
        )
        if names and not remark and (at == 0 or is_date_name(names[date_column or 0])):
            header, start = names, at
            break
    _name_footers(lines[stop:], filled[stop:])
    lines, body = lines[start:stop], filled[start:stop]
    if header is not None:
        _refuse_second_table(rows, first_line, lines, body, header)
    if header is not None and header in body:
        lines = [line for line, row in zip(lines, body, strict=True) if row != header]
        body = [row for row in body if row != header]
    if not body:
        raise unknown_layout("it holds no table of numbers")
    names, columns = _columns(lines, body, header and _aligned(header, body, date_column), ragged)
    dates, used = date_text(names, columns, [j for j in dated if j < len(columns)])
    named = _by_name(names, columns, used, header is not None)
    keyed = any(
        column is next(iter(named.values()), None) for column in columns[: min(used, default=0)]
    )
    return Cells(named, lines, dates, bool(header), keyed=keyed)


def _commented(above: list[Row], delimiter: str, sample: list[Row]) -> Row:
    """The names in a comment just above a row, if it has one for each column that is in use."""
    last = next((row for row in reversed(above) if any(row)), [""])
    if not is_comment(last[0]):
        return []
    names = split(re.sub(r'^("?)[#%/ ]+', r"\1", delimiter.join(last)), delimiter)
    used, width = [any(column) for column in zip(*sample, strict=True)], len(sample[0])
    names += [""] * (width - len(names))
    fits = not any(names[width:]) and all(n or not u for n, u in zip(names, used, strict=False))
    return names[:width] if fits else []


def declared_table(
    rows: list[Row], first_line: int, header: Row, date_column: int, ragged: bool = False
) -> Cells | None:
    """The rows of a layout that states its header and its column of dates, if it has any rows."""
    lines, body = _filled(rows, first_line)
    dated = [len(row) > date_column and bool(_DIGIT(row[date_column])) for row in body]
    if True not in dated:
        _name_footers(lines, body)
        return None
    start, stop = 0, len(body) - dated[::-1].index(True)
    if not dated[0] and not any(map(is_number, body[0])):
        start = 1  # a row of units
    if False in dated[start:stop]:
        raise DataError(
            f"Line {lines[dated.index(False, start)]} has no date. Correct or remove it."
        )
    _name_footers(lines[stop:], body[stop:])
    names, columns = _columns(lines[start:stop], body[start:stop], header, ragged)
    dates = columns[date_column]
    if re.fullmatch(r"\d{5}([.,]\d+)?", dates[0]):
        dates = from_serials(names[date_column], dates)
    return Cells(_by_name(names, columns, {date_column}, True), lines[start:stop], dates, True)


def _filled(rows: list[Row], first_line: int) -> tuple[list[int], list[Row]]:
    """The rows that are neither empty nor comments, after their lines."""
    at = [
        i
        for i, row in enumerate(rows)
        if row and (row[0][:1].isalnum() or (any(row) and not is_comment(row[0])))
    ]
    return [i + first_line for i in at], [rows[i] for i in at]


def _refuse_second_table(
    rows: list[Row], first_line: int, lines: list[int], body: list[Row], header: Row
) -> None:
    """A header may come again, as joined downloads have it, but not for another site or column."""
    at = [i for i, row in enumerate(body) if row[0] == header[0] and not _DIGIT(row[0])]
    at = [i for i in at if sum(map(bool, body[i])) > 1 and not any(map(is_number, body[i]))]
    at = [i for i in at if not any(map(is_date, body[i])) and not all(map(is_missing, body[i][1:]))]
    other = [lines[i] for i in at if body[i] != header]
    sites: dict[str, str] = {}
    for line, row in enumerate(rows, first_line) if at and not other else ():
        found = row != header and _SITE_TITLE.match(" ".join(row))
        if found and sites.setdefault(found[1].lower(), found[2]) != found[2] and line > lines[0]:
            other.append(line)
    if other:
        raise DataError(
            f"Another table starts on line {other[0]}, with other columns or of another site. "
            "Save each table as a file of its own."
        )


def _name_footers(lines: list[int], rows: list[Row]) -> None:
    for line, row in zip(lines, rows, strict=True):
        if any(map(is_number, row[1:])):
            caveat(
                f"Line {line}, which starts with {row[0][:30]!r}, was left out as a footer.",
                kind="skipped",
            )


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
        if _counts_across(row):
            return False
        if date_column is not None:
            cell = row[date_column] if date_column < len(row) else ""
            # R numbers the rows of a footer too.
            numbers = values(row)[not cell and numeric[:1] == [0] and date_column > 1 :]
            damaged = (cell or row[0])[:1].isdigit() and any(map(is_number, numbers))
            return damaged or is_date(cell)
        labelled = bool(row[0]) and row[0][0].isalpha() and not is_missing(row[0])
        if labelled and (0 in numeric or _TOTALS.fullmatch(row[0])):
            return False
        # After a word, cells such as 1h and 6h are names, and no numbers with a mark.
        counts = is_number if labelled else is_value
        return any(map(counts, values(row))) or (len(row) > 1 and all(map(is_missing, row)))

    def is_complete(row: Row) -> bool:
        return is_data(row) and all(map(is_value, values(row)))

    def is_heading(row: Row) -> bool:
        return not is_data(row) and sum(map(bool, row)) >= max(
            len(numeric) + (date_column is not None), 2
        )

    start = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if start is None:
        raise unknown_layout("it holds no table of numbers")
    stop = next(i for i in range(len(rows), 0, -1) if is_data(rows[i - 1]))
    if date_column is not None:
        top = rows[: min(stop, _PREAMBLE)]
        start = _after_metadata(top, list(map(is_data, top)), is_heading, date_column) or start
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
        start -= any(map(is_number, values(rows[start - 1]))) and not _counts_across(
            rows[start - 1]
        )
    while stop - start > 1 and not is_complete(rows[stop - 1]) and not is_data(rows[stop - 2]):
        stop = next(i for i in range(stop - 1, start, -1) if is_data(rows[i - 1]))
    return start, stop


def _counts_across(row: Row) -> bool:
    """Whether a row names a column for each month, hour or day by its number."""
    if len(row) < 13 or _DIGIT(row[0]):
        return False
    numbers = [int(cell) for cell in row if cell.isdecimal() and len(cell) < 3]
    return len(numbers) >= 12 and numbers[0] < 2 and all(b == a + 1 for a, b in pairwise(numbers))


def _after_metadata(
    rows: list[Row], is_data: list[bool], is_heading: Callable[[Row], bool], date_column: int
) -> int | None:
    """Where the table starts, if dated rows stand among the text above it, as a gauge's datums do.

    A heading or a label must open the table, and the rows above it must be mostly text.
    """
    dated = [i for i, found in enumerate(is_data) if found]
    for count, (before, start) in reversed(list(enumerate(pairwise(dated), 1))):
        between = rows[before + 1 : start]
        if not between or 2 * count > start or any(row in rows[: dated[0]] for row in between):
            continue
        last = between[-1]
        if any(map(is_number, last)) or not (is_heading(last) or last[0].endswith(":")):
            continue
        above, below = ("".join(rows[i][date_column : date_column + 1]) for i in (before, start))
        years = [int(year) for cell in (above, below) for year in re.findall(r"\d{4}", cell)[:1]]
        near = len(years) < 2 or abs(years[0] - years[1]) <= 1
        headed = dated[0] > 0 and is_heading(rows[dated[0] - 1])
        if headed and near and shape(above) == shape(below):
            continue  # a remark that interrupts the data
        if shape(above) == shape(below) and list(map(is_number, rows[before])) == list(
            map(is_number, rows[start])
        ):
            text = f"The table was taken to start at {below}, without {count} rows above it."
            caveat(text, None, kind="skipped")
        return start
    return None


def _columns(
    lines: list[int], rows: list[Row], header: Row | None, ragged: bool
) -> tuple[Row, list[Row]]:
    """The names, which are empty without a header, and the columns."""
    lengths = set(map(len, rows))
    width = len(header) if header else max(lengths)
    for line, row in zip(lines, rows, strict=True) if max(lengths) > width and not ragged else ():
        if not all(map(_REMARK.fullmatch, row[width:])):
            if len(lengths) > 2 and 2 * sum(len(row) == width for row in rows) < len(rows) > 2:
                raise unknown_layout("its lines differ in their number of cells, and form no table")
            cause = (
                f"Line {line} has {len(row)} cells, but the header names {width} columns. If the "
                "numbers hold commas, put them in quotes or separate columns by semicolons"
            )
            raise unknown_layout(cause) if min(lengths) > width else DataError(f"{cause}.")
    if width * len(rows) > MAX_CELLS:
        raise DataError(f"The table is too large: the limit is {MAX_CELLS:,} cells. Split it.")
    if min(lengths) < width:
        rows = [row if len(row) >= width else row + [""] * (width - len(row)) for row in rows]
    names = [" ".join(name.split()) for name in header or [""] * width]
    return names, [[row[j] for row in rows] for j in range(width)]


def _by_name(names: Row, columns: list[Row], used: set[int], has_header: bool) -> dict[str, Row]:
    """The columns under distinct names, without those used, row numbers and unnamed empty ones."""
    named: dict[str, Row] = {}
    for j, (name, column) in enumerate(zip(names, columns, strict=True)):
        if j in used or (
            not name and ((j == 0 and has_header and _counts_rows(column)) or not any(column))
        ):
            continue
        name = name or f"x{len(named) + 1}"
        named[f"{name} #{j + 1}" if name in named else name] = column
    return named


def _aligned(header: Row, rows: list[Row], date_column: int | None) -> Row:
    """The header with one name a column, where a writer left one out or put one too many."""
    if len(header) == len(rows[0]) - 1 and _counts_rows([row[0] for row in rows]):
        return ["", *header]  # R names no column for its row names
    after = (date_column or 0) + 1
    if has_time_apart(header, len(rows[0]), date_column):
        return header[:after] + header[after + 1 :]
    return header + [""] * ((date_column or 0) + 1 - len(header))


def _counts_rows(column: Row) -> bool:
    return column[0] in ("0", "1") and column == [
        str(i + int(column[0])) for i in range(len(column))
    ]
