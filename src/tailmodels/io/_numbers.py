"""Numbers as people write them, and the words that stand for missing values."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats

_WORDS = (
    "na n/a n.a. n.a nan -nan <na> null none nil missing nodata nd n.d. m - -- --- ---- ? . * \\n"
)
_FOR_A_GAP = "gap lücke luecke fehlt lacune manquant"
_SPREADSHEET_ERRORS = "#n/a #nv #value! #div/0! #num! #ref!"
_USGS_CODES = "ice eqp ssn dis bkw mnt rat fld dry zfl pr pmp tst ***"
MISSING_WORDS = {"", "no data", "\u2013", "\u2014"}
MISSING_WORDS.update(f"{_WORDS} {_FOR_A_GAP} {_SPREADSHEET_ERRORS} {_USGS_CODES}".split())

_PLAIN_NUMBER = re.compile(r"-?\d{1,15}(?:\.\d+)?", re.ASCII)
_SPACES = " '\u2019\u00a0\u202f\u2009"
_PLAIN = str.maketrans({"\u2212": "-"} | dict.fromkeys(_SPACES))


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouping}{_SPACES}]\d{{3}})+"
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+\u2212]?(?:{grouped}(?:[{decimal}]\d*)?|{plain})", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
#: A number, and a letter or sign after it.
MARKED = re.compile(r"([-+\u2212]?[.,]?\d[\d.,]*) ?([A-Za-z*#])", re.ASCII)


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_PATTERNS["."].fullmatch(cell) or _PATTERNS[","].fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a mark after it."""
    return is_number(cell) or bool(MARKED.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or a word for a missing value."""
    return cell.lower() in MISSING_WORDS


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The decimal mark of a file, from its distinct cells. Refuses to guess at 1,234."""
    cells = list(cells)
    text = "\n".join(cells)
    if "," not in text and re.search(r"^-?\d+\.(\d\d?|\d{4,})$|^0\.\d+$", text, re.M):
        return "."
    proof: dict[str, str] = {}
    doubtful, has_hundreds = {}, False
    for cell in cells:
        if "." not in cell and "," not in cell:
            has_hundreds |= len(cell) == 3 and cell.isdigit()
            continue
        readings = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(readings) == 1:
            proof.setdefault(readings[0], cell)
        elif readings:
            doubtful["." if "." in cell else ","] = cell
    if len(proof) == 2:
        raise DataError(
            f"The file mixes decimal points ({proof['.']}) and decimal commas ({proof[',']}). "
            "Correct it, or set `decimal` (--decimal)."
        )
    if proof or not doubtful:
        return next(iter(proof), ".")
    # Only cells like 1.234 or 1,234 are left. Accept what a file with this delimiter must mean.
    mark, example = next(iter(doubtful.items()))
    if len(doubtful) == 1 and delimiter == "," and (mark == "." or has_hundreds):
        return "."
    if len(doubtful) == 1 and delimiter != "," and not has_hundreds:
        if mark == "," or delimiter == ";":
            caveat(
                f"The mark in {example} was read as a decimal. Otherwise set `decimal`.",
                kind="assumption",
            )
        return mark
    raise DataError(
        f"In {example}, the mark could be a decimal or a thousands separator. "
        'Set decimal="." or decimal="," (--decimal).'
    )


def parse_numbers(
    name: str, cells: Sequence[str], lines: Sequence[int], decimal: str, missing: Collection[str]
) -> Floats:
    """A column's values, with NaN for the usual words and for those in ``missing``."""
    pattern, words = _PATTERNS[decimal], MISSING_WORDS | {word.lower() for word in missing}
    values = {}
    for cell in dict.fromkeys(cells):
        if cell.lower() in words:
            values[cell] = np.nan
            continue
        if decimal == "." and _PLAIN_NUMBER.fullmatch(cell):
            values[cell] = float(cell)
            continue
        number = np.nan
        if pattern.fullmatch(cell):
            plain = cell.translate(_PLAIN).replace("," if decimal == "." else ".", "")
            number = float(plain.replace(",", "."))
        if not np.isfinite(number):
            infinite = np.isinf(number) or cell.lower().lstrip("+-") in ("inf", "infinity")
            raise DataError(
                f"Column {name!r} holds {'an infinite value' if infinite else 'text'}, "
                f"{cell[:40]!r}, on line {lines[cells.index(cell)]}. {_remedy(cell)}"
            )
        values[cell] = number
    return np.fromiter(map(values.__getitem__, cells), float, len(cells))


def _remedy(cell: str) -> str:
    """What to do with text among numbers. A limit or an overflow is often the largest flood."""
    if cell.startswith(("<", ">")) and is_number(cell[1:].strip("= ")):
        return "That is a limit, and no missing value: write the number alone."
    if re.fullmatch(r"\*{4,}|#{3,}", cell):
        return "The number was too wide for its column. Export the file again."
    if marked := MARKED.fullmatch(cell):
        return (
            "Each mark after a number needs a line above the table that explains it, such as "
            f'"{marked[2]} = estimated" to keep those values, or "{marked[2]} = wrong".'
        )
    return (
        "Correct it, or if it stands for no value, declare it a missing-value code with `missing` "
        "(--missing)."
    )
