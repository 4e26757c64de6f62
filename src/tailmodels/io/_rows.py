"""From text to rows of cells: finding the delimiter."""

import csv
import functools
import re
from collections.abc import Callable

from tailmodels.core._errors import DataError
from tailmodels.io._numbers import is_missing, is_value
from tailmodels.records._date_text import TIME, is_date

#: In order of preference. Two spaces stand for any wider gap, and a line feed for one column.
_DELIMITERS = ("\t", ";", "|", ",", "  ", " ", "\n")
_DAY = r"\d{1,2} [a-z]{3,9} \d{4}|[a-z]{3,9} \d{1,2},? \d{4}|\S{8,11}"
_SPACED_DATE = re.compile(rf"(?<!\S)(?:{_DAY})(?: {TIME}\S*)?(?!\S)", re.IGNORECASE)
_DIGIT = re.compile(r"\d").search
_CLOCK = re.compile(TIME)
#: In "2020-01-31 12,5" and "2020-01-31 12  3.4", the 12 is no hour.
_VALUE_AFTER_DATE = re.compile(r"\s*\S+ \d\d(?:,\d+(?: .*)?|  .*)").fullmatch
_TOKEN = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]*[)\]])?)')


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that leaves the most recognisable cells."""
    filled = _with_data(lines[:: len(lines) // 1000 + 1])
    filled = filled if len(filled) >= 60 else _with_data(lines)
    if not filled:
        raise DataError("The file is empty: it holds no data.")
    sample = [line[:2000] for line in filled[:: len(filled) // 60 + 1]]
    scores: dict[str, float] = {}
    is_known = functools.cache(_is_known)
    for delimiter in _DELIMITERS:
        scores[delimiter] = _score(sample, delimiter, is_known)
        if scores[delimiter] == 1:  # which no other can beat
            break
    return max(scores, key=scores.__getitem__)


def _with_data(lines: list[str]) -> list[str]:
    return [line for line in lines if line.strip() and not is_comment(line)]


def split_rows(lines: list[str], delimiter: str) -> list[list[str]]:
    """One row of trimmed cells for each line. A comment is one cell."""
    if delimiter in (" ", "  "):
        return [[line] if is_comment(line) else split(line, delimiter) for line in lines]
    # Most lines have nothing to trim or unquote.
    special = re.compile(rf"[^!$&-~{re.escape(delimiter)}]").search
    return [
        line.split(delimiter)
        if line[:1] != "/" and not special(line)
        else [line]
        if is_comment(line)
        else split(line, delimiter)
        for line in lines
    ]


def is_comment(line: str) -> bool:
    """Whether a line is a comment. A spreadsheet's #N/A is not."""
    return line.startswith(("#", '"#', "%", "//")) and not line.startswith(
        ("#N/A", "#NV", "#VAL", "#DIV")
    )


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line."""
    if delimiter == " ":
        line = _SPACED_DATE.sub(
            lambda m: f'"{m[0]}"' if " " in m[0] and is_date(m[0]) else m[0], line
        )
        return [quoted or bare for quoted, bare in _TOKEN.findall(line)]
    if delimiter == "  ":
        return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    if delimiter == "\n":
        return [line.strip().strip('"')]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError):
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _is_known(cell: str) -> bool:
    return is_value(cell) or is_missing(cell) or bool(_CLOCK.fullmatch(cell)) or is_date(cell)


def _score(lines: list[str], delimiter: str, is_known: Callable[[str], bool]) -> float:
    """The share of characters that this delimiter leaves in recognisable cells."""
    rows = [split(line, delimiter) for line in lines]
    if delimiter != "\n" and sum(len(row) > 1 for row in rows) < 0.4 * len(rows):
        return -1.0
    if delimiter in (",", "  "):
        rows = [
            [line] if _VALUE_AFTER_DATE(line) else row
            for line, row in zip(lines, rows, strict=True)
        ]
    cells = [cell for row in rows for cell in row]
    known = sum(map(len, filter(is_known, cells)))
    digits = sum(len(cell) for cell in cells if _DIGIT(cell) or is_missing(cell))
    # Spaces also occur inside dates and names, so they must do clearly better to be chosen.
    return round(known / max(digits, 1), 2) - 0.15 * (delimiter in ("  ", " ", "\n"))
