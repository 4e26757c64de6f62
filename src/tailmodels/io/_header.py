"""The names and units of a table's columns, from the rows above its body."""

import re
from collections.abc import Sequence

from tailmodels.io._date_columns import is_date_name
from tailmodels.io._names import is_unit, plain_unit
from tailmodels.io._numbers import is_number

Row = list[str]

_RULE = re.compile(r"[-=_ ]*|\d+[sdn]")
_UNITS = re.compile(r"[(\[].*[)\]]|.*/.*|[mck]?m[23²³]?|ft[23²³]?|days?|units?|y{2,4}.*|-?", re.I)
_FORMAT = re.compile(r"[(\[]?(yy|dd\W|mm\W)", re.I)
_MOST_ROWS = 4


def header_of(
    above: list[Row], texts: Sequence[str], first: Row, numeric: list[int], date_column: int | None
) -> Row | None:
    """One name a column, with its unit in brackets, from a header of one row or several.

    ``texts`` are the lines of the rows ``above`` if spaces set them out, and ``first`` is a full
    row of the body.
    """
    kept = [i for i, row in enumerate(above) if not all(map(_RULE.fullmatch, row))][-_MOST_ROWS:]
    if not kept:
        return None
    rows, width = [above[i] for i in kept], len(first)
    for at in range(len(rows) - 1):
        names, below = rows[at], rows[at + 1 :]
        if not _could_be_names(names, width, date_column):
            continue
        if texts:
            below = [
                row if len(row) == len(names) else _placed(names, texts[kept[at]], row, texts[i])
                for i, row in zip(kept[at + 1 :], below, strict=True)
            ]
        if _only_describe(below, names, numeric, date_column or 0):
            return _grouped(_described(names, below, date_column), rows[:at])
    last = rows[-1]
    sparse = sum(map(bool, last)) < min(2, width - (len(last) == width and not last[0]))
    return None if sparse else _grouped(last, rows[:-1])


def has_time_apart(names: Row, width: int, date_column: int | None) -> bool:
    """Whether a header names the date and the time apart, where the rows have them in one cell."""
    after = (date_column or 0) + 1
    is_time = "".join(names[after : after + 1]).lower().startswith("time")
    return len(names) == width + 1 and date_column is not None and is_time


def _could_be_names(row: Row, width: int, date_column: int | None) -> bool:
    fits = len(row) == width or has_time_apart(row, width, date_column)
    titled = row[0].endswith(":") or any(map(is_number, row[:2]))
    return fits and width > 1 and all(row[1:]) and not titled


def _placed(names: Row, heading: str, row: Row, line: str) -> Row:
    """A row with blanks among cells that spaces set out: each goes under the nearest name."""
    if not line.startswith(" ") and len(row) < len(names) and "  " not in line:
        # The spaces were not kept, but units stand under measurements and not under dates.
        measured = [name for name in names if not is_date_name(name)]
        if len(row) == len(measured):
            return [row[measured.index(name)] if name in measured else "" for name in names]
        return [""] * len(names) if all(map(_is_unit, row)) else row
    middles, placed = _middles(names, heading), [""] * len(names)
    for cell, middle in zip(row, _middles(row, line), strict=True):
        distances = [abs(middle - other) for other in middles]
        j = distances.index(min(distances))
        placed[j] = f"{placed[j]} {cell}".strip()
    return placed


def _middles(row: Row, line: str) -> list[float]:
    middles, end = [], 0
    for cell in row:
        end = line.find(cell, end) + len(cell)
        middles.append(end - len(cell) / 2)
    return middles


def _only_describe(below: list[Row], names: Row, numeric: list[int], dated: int) -> bool:
    """Whether the rows under these names hold units or remarks, and no better names."""
    if any(len(row) != len(names) for row in below):
        return False
    for row in below:
        measures = [row[j] for j in numeric if not is_date_name(names[j])]
        if is_date_name(row[dated]) and not is_date_name(names[dated]) and any(measures):
            return False
        # Under a title, names such as H look like units too.
        under_names = is_date_name(names[dated]) or not row[dated]
        if not (
            (all(map(_UNITS.fullmatch, measures)) and _are_units(measures))
            or not any(measures)
            or (under_names and (_are_units(measures) or not all(measures)))
            or (is_date_name(names[dated]) and (_FORMAT.match(row[dated]) or not row[dated]))
            or (len(set(measures)) == 1 < len(measures) == len({names[j] for j in numeric}))
        ):
            return False
    return True


def _is_unit(cell: str) -> bool:
    return bool(_UNITS.fullmatch(cell) or is_unit(plain_unit(cell) or "")) and " (" not in cell


def _are_units(cells: Row) -> bool:
    return 2 * sum(map(_is_unit, filter(None, cells))) >= sum(map(bool, cells)) > 0


def _described(names: Row, below: list[Row], date_column: int | None) -> Row:
    """The names with their units. A remark is kept where it tells like names apart."""
    measured = [j for j, name in enumerate(names) if j != date_column and not is_date_name(name)]
    units = next((row for row in below if _are_units([row[j] for j in measured])), None)
    # A single row with one cell, or the format of the dates, gives units that we need not know.
    dated = date_column or 0
    if len(below) == 1 and (sum(map(bool, below[0])) == 1 or _FORMAT.match(below[0][dated])):
        stated = [cell if len(cell) > 1 or _is_unit(cell) else "" for cell in below[0]]
        units = stated if len(set(names)) == len(names) else units
    described = list(names)
    described[dated] = next(
        filter(is_date_name, [row[dated] for row in [names, *below]]), names[dated]
    )
    for j in measured:
        remark = " ".join(row[j] for row in below if row is not units and row[j])
        unit = units[j].strip("()[]-") if units and not is_number(units[j]) else ""
        described[j] += f": {remark}" * bool(remark and names.count(names[j]) > 1)
        described[j] += f" ({unit})" * bool(unit and not _is_label(unit, names[j]))
    return described


def _is_label(cell: str, name: str) -> bool:
    """Whether a cell in a row of units is the column's name, the row's title, or for a count."""
    return cell == name or cell.lower() in ("unit", "units", "number", "no", "rn")


def _grouped(names: Row, above: list[Row]) -> Row:
    """Like names, told apart by a row above them that names groups of columns, such as sites."""
    filled = list(filter(None, names))
    if len(set(filled)) == len(filled) or not above or len(above[-1]) != len(names):
        return names
    groups = list(above[-1])
    for j in range(1, len(groups)):
        groups[j] = groups[j] or groups[j - 1]  # a merged cell is saved in its first column
    grouped = [
        f"{group} {name}".strip() if name and names.count(name) > 1 else name
        for group, name in zip(groups, names, strict=True)
    ]
    return grouped if len(set(filter(None, grouped))) == len(filled) else names
