"""The general reader: any plain table, and any long one with columns for site and variable."""

import re

import attrs

from tailmodels.core._caveats import caveat
from tailmodels.io._blocks import Block, Rank, Variable
from tailmodels.io._date_columns import PARTS, dates_other_values, filled_down, is_date_name
from tailmodels.io._declarations import declare, legend_of, stated_codes, stated_measure
from tailmodels.io._marks import without_marks
from tailmodels.io._names import (
    FLAG,
    NAME_AND_UNIT,
    PEAK,
    PLACE,
    SERIES,
    UNIT,
    VARIABLE,
    YEAR,
    is_site_column,
    plain_unit,
)
from tailmodels.io._numbers import is_missing, is_number, is_value
from tailmodels.io._source import Source
from tailmodels.io._table import Cells, Row, find_table, stands_in_runs
from tailmodels.io._wide import by_own_years, columns_across, unfolded
from tailmodels.records._codes import LONE_CODES, USUAL_CODES
from tailmodels.records._date_text import is_date, split_years, written_years

_NO_VALUE = re.compile(rf"{FLAG}|(.*[ _])?(index|year)|{YEAR}", re.I)
_PLAIN = r"-?\d+(\.\d*)?"
_VALUE = r"values?|result|valeur|wert|valor"
#: Headers under a long legend, or marked as a comment: ECA&D, KNMI and Kisters' web service.
_HEADER = re.compile(
    r'^[#" ]*(?:STN|SOUID|STAID[\W]+SOUID|Timestamp)"? *([\t,;|])?[ "]*(?:YYYYMMDD|DATE|Value)\b',
    re.M,
)


def read(source: Source) -> list[Block]:
    """The blocks of a file in no named layout."""
    rows, skipped = _from_known_header(source)
    cells = find_table(rows, source.delimiter, skipped + 1, texts=source.lines)
    above, cells = _above(cells, source), by_own_years(cells)
    return [
        block for part in _tables(cells) for block in blocks_of(dated(part, source), source, above)
    ]


def _tables(cells: Cells) -> list[Cells]:
    """Tables side by side, each of which opens with a column of its own dates."""
    names, columns = list(cells.columns), list(cells.columns.values())
    for j in range(1, len(names) - 1) if cells.dates else ():
        between_values = not is_date(columns[j - 1][0]) and is_value(columns[j + 1][0])
        if not (between_values and dates_other_values(names[j], columns[j], cells.dates or [])):
            continue
        if not is_date_name(names[j].rstrip("0123456789_")) or cells.named(f"id|{PLACE}"):
            caveat(
                f"Column {names[j]!r} holds other dates than those that date all the values. If "
                "these are tables side by side, save each as a file of its own.",
                kind="time",
            )
            break
        left = cells.holding({name: cells.columns[name] for name in names[:j]})
        right = cells.holding({name: cells.columns[name] for name in names[j + 1 :]})
        filled = [any(row) for row in zip(*columns[j:], strict=True)]
        return [left, *_tables(attrs.evolve(right, dates=columns[j]).grouped(filled)[True])]
    return [cells]


def _above(cells: Cells, source: Source) -> str:
    return "\n".join(line[:1000] for line in source.lines[: cells.lines[0] - 1])


def _from_known_header(source: Source) -> tuple[list[Row], int]:
    """The rows from a header that we know by sight, and the lines of legend that it follows."""
    found = _HEADER.search(source.head)
    if not found:
        return source.rows(), 0
    at = source.head.count("\n", 0, found.start())
    rows = source.rows(found[1] or " ")
    names = re.split(r"[\t,;|]" if found[1] else r"\s+", source.lines[at].strip().lstrip('#" '))
    header = [name.strip(' "') for name in names]
    return [["HH" if name == "H" else name for name in header], *rows[at + 1 :]], at


def dated(cells: Cells, source: Source) -> Cells:
    """The table with a date for each value, where the caller needs one series.

    A wide table is unfolded, and one without dates is dated by its years.
    """
    if source.one_series and not source.peaks:
        cells = _unfolded(cells, source)
    years = cells.named(f"{YEAR}|date")
    if cells.dates or not source.one_series:
        return cells
    if len(cells.columns) > 1 and not years:
        first, column = next(iter(cells.columns.items()))
        found = split_years(column) or (not cells.has_header and written_years(column)) or []
        in_order = found in (sorted(set(found)), sorted(set(found))[::-1])
        years = [first] * (len(found) > 2 and in_order and 1500 <= min(found) <= max(found) < 2100)
    column = cells.columns[years[0]] if years else []
    if 2 * sum(bool(re.match(r"\d{3,4}\b(?![.,]0*[1-9])", cell)) for cell in column) <= len(column):
        return cells
    if split_years(column):
        caveat(
            f"A year such as {column[0]} is named for the one in which it ends.", None, kind="time"
        )
    column = list(map(str, written_years(column) or column))
    dates = [f"{year}-01-01" if year.isdigit() else year for year in column]
    columns = dict(("year", column) if k == years[0] else (k, c) for k, c in cells.columns.items())
    return attrs.evolve(cells, columns=columns, dates=dates, by_year=True)


def _unfolded(cells: Cells, source: Source) -> Cells:
    """A wide table as a long one, unless one of its own columns is wanted."""
    across = columns_across(cells)
    if across is None:
        return cells
    if source.column is None:
        by_year = across.step == "month" and not cells.named(PARTS["day"])
        own = source.peaks is None and by_year and cells.named(PEAK)
    else:
        own = cells.named(re.escape(str(source.column)) + r"( ?[(\[].*)?")
    codes = {*USUAL_CODES, *LONE_CODES, *(stated_codes(_above(cells, source)) or ())}
    codes |= {float(word) for word in source.missing if re.fullmatch(_PLAIN, word)}

    def is_code(cell: str) -> bool:
        number = cell.replace(",", ".")
        return cell in source.missing or bool(
            re.fullmatch(_PLAIN, number) and float(number) in codes
        )

    return cells if own else unfolded(cells, across, is_code, source.delimiter.startswith(" "))


def blocks_of(cells: Cells, source: Source, above: str = "") -> list[Block]:
    """One block for each site and variable of a table, with what the text ``above`` declares."""
    site, codes = _site_column(cells, source.one_series), stated_codes(above)
    unit, divisor = stated_measure(above)
    legend, columns, variables = legend_of(cells, above), {}, {}
    for name in cells.columns:
        columns[name], void, notes = without_marks(name, cells, legend)
        variables[name] = attrs.evolve(
            _guess(name, columns[name], codes), flagged=void, caveats=notes
        )
    cells = cells.holding(columns)
    variables = declare(cells, variables, legend)
    if site and site in cells.named(PLACE) and not is_site_column(site):
        variables[site] = attrs.evolve(variables[site], rank=Rank.NEVER, numeric=False)
    elif site:
        del variables[site]
    if cells.by_year:
        variables["year"] = Variable(rank=Rank.NEVER)
    keys = cells.named(VARIABLE) + cells.named(SERIES) * _repeat(cells.dates)
    keys = [name for name in keys if _holds_labels(cells.columns[name])]
    values = [k for k, v in variables.items() if v.rank is Rank.FIRST and k not in keys]
    if not cells.dates or not values:
        keys = []
    for name in keys:
        variables[name] = attrs.evolve(variables[name], rank=Rank.NEVER)
    values = [name for name in cells.named(_VALUE) if name in values] or values
    units = [k for k in cells.named(UNIT) if cells.dates and variables[k].rank is Rank.NEVER]
    keys = _telling_apart(cells, keys)
    blocks = []
    for label, rows in by_site(cells, site).items():
        for key, part in _by_keys(rows, keys, units[:1]).items():
            stated = next((plain_unit(c) for k in units[:1] for c in part.columns[k] if c), unit)
            own = dict(variables)
            for name in values if len(values) == 1 or divisor != 1 else ():
                if not (own[name].unit or NAME_AND_UNIT.fullmatch(name)):
                    own[name] = attrs.evolve(own[name], unit=stated, divisor=divisor)
            columns = {name: part.columns[name] for name in own}
            if key and values:
                names = {k: " ".join(key + (k,) * (len(values) > 1)) for k in values}
                own = {names[k]: attrs.evolve(own[k], aliases=(*key, k)) for k in values}
                columns = {names[k]: columns[k] for k in values}
            blocks.append(Block(part.holding(columns), own, label, declared=False))
    return blocks


def by_site(cells: Cells, column: str | None) -> dict[str | None, Cells]:
    """The rows of each site. A name that stands only in a site's first row holds for the rest."""
    if column is None:
        return {None: cells}
    return cells.grouped([site or None for site in filled_down(cells.columns[column])])


def _site_column(cells: Cells, one_series: bool) -> str | None:
    """The column that says whose each row is, if its cells repeat as sites do."""
    if not cells.dates:
        return None
    names = list(filter(is_site_column, cells.columns))
    names.sort(key=lambda name: name.lower() == "id")  # which may count rows or requests
    # A table of events at several places is sound as it stands, if each has a date of its own.
    if len(cells.columns) > 1 and (one_series or _repeat(cells.dates)):
        names += [name for name in cells.named(PLACE) if _holds_labels(cells.columns[name])]
        first, column = next(iter(cells.columns.items()))
        if cells.keyed and not cells.has_header and not any(map(_is_measure, set(column))):
            names += [first] * (_repeat(cells.dates) or stands_in_runs(column))
    counts = {name: len(set(cells.columns[name])) for name in names}
    repeats = len(names) > 0 and _repeat(cells.dates)
    sites = [
        name
        for name, count in counts.items()
        if count <= max(len(cells.lines) // 2, 1)
        or (repeats and is_site_column(name) and name.lower() != "id")
    ]
    strict = list(filter(is_site_column, sites))
    if strict and not repeats:
        sites = strict
    return next((name for name in sites if counts[name] > 1), next(iter(sites), None))


def _repeat(dates: Row | None) -> bool:
    return dates is not None and len(set(dates)) < len(dates)


def _is_measure(cell: str) -> bool:
    """Whether a cell is a number, and too short or too fine to be a site's."""
    return is_number(cell) and not (cell.isdigit() and len(cell) >= 5)


def _holds_labels(column: Row) -> bool:
    """Whether a column holds a few names or codes, and not measurements."""
    distinct = set(column) - {""}
    if not distinct or any(is_number(cell) and not cell.isdigit() for cell in distinct):
        return False
    if any(cell.isdigit() for cell in distinct):
        numbered = len(set(map(len, distinct))) == 1 and not any(map(_is_measure, distinct))
        most = len(column) // 20 if numbered and stands_in_runs(column) else 0
        return len(distinct) <= max(most, min(10, len(column) // 3), 1)
    return len(distinct) <= max(len(column) // 2, 2)


def _telling_apart(cells: Cells, keys: list[str]) -> list[str]:
    """The keys that split the table further: not a constant one, nor a code's twin, its name."""
    needed: list[str] = []
    groups = 1
    for name in keys:
        count = len(set(zip(*(cells.columns[key] for key in [*needed, name]), strict=True)))
        if count > groups:
            needed, groups = [*needed, name], count
    return needed


def _by_keys(cells: Cells, keys: list[str], units: list[str]) -> dict[tuple[str, ...], Cells]:
    """The rows of each variable, and of each unit where one variable has several."""
    labels = list(zip(*(cells.columns[key] for key in keys), strict=True))
    groups: dict[tuple[str, ...], Cells] = {}
    for key, rows in (cells.grouped(labels) if keys else {(): cells}).items():
        key = tuple(label or "unnamed" for label in key)
        stated = [plain_unit(unit) for name in units for unit in set(rows.columns[name]) if unit]
        if len(set(stated)) > 1:
            parts = rows.grouped(rows.columns[units[0]])
            groups |= {(*key, unit or "no unit"): part for unit, part in parts.items()}
        else:
            groups[key] = rows
    return groups


def _guess(name: str, column: Row, codes: tuple[float, ...] | None) -> Variable:
    """A column is numeric if it holds mostly numbers, or nothing, and is no identifier."""
    missing = {cell for cell in set(column) if not cell[:1].isdigit() and is_missing(cell)}
    sample = [cell for cell in column if cell not in missing] if missing else column
    sample = sample[:: len(sample) // 300 + 1]
    zero_padded = bool(sample) and all(re.fullmatch(r"0\d{3,}", cell) for cell in sample)
    numeric = (
        not is_site_column(name)
        and not zero_padded
        and 2 * sum(map(is_number, sample)) >= len(sample)
    )
    if not numeric or not sample:
        return Variable(rank=Rank.NEVER, numeric=numeric, codes=codes)
    return Variable(
        rank=Rank.FAILING_OTHERS if _NO_VALUE.fullmatch(name) else Rank.FIRST, codes=codes
    )
