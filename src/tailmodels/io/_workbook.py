"""The cells of an xlsx workbook as text."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.io._refusals import MAX_CELLS


def workbook_rows(content: bytes, sheet: str | None) -> tuple[list[list[str]], str | None]:
    """The rows of a sheet, and what to tell the user if it has formulas without results."""
    try:
        import openpyxl
    except ImportError:
        raise DataError(
            "Reading xlsx needs openpyxl: install it, or save the sheet as CSV."
        ) from None
    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        if sheet is not None and sheet not in book.sheetnames:
            raise DataError(
                f"There is no sheet {sheet!r}. Choose `sheet` (--sheet) from {book.sheetnames}."
            )
        sheets = {
            s.title: [[_cell_text(cell.value) for cell in row] for row in _rows(s)]
            for s in book.worksheets
            if sheet in (None, s.title)
        }
        name = _sheet_of_data(sheets)
        rows, unstored = sheets[name], []
        if _has_formulas(content):
            written = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            unstored = _without_result(book[name], written[name])
    except DataError:
        raise
    except (
        Exception
    ) as error:  # a damaged file fails in any of zipfile's, XML's and openpyxl's ways
        raise DataError(f"This is not a readable xlsx workbook ({error}). Save it again.") from None
    for cell in unstored:
        rows[cell.row - 1][cell.column - 1] = ""
    warning = (
        f"{len(unstored)} cells hold a formula with no stored result, and count as empty: "
        f"{listing((cell.coordinate for cell in unstored), 4)}. Open the workbook in a "
        "spreadsheet program, recalculate and save it."
    )
    return rows, warning if unstored else None


def _sheet_of_data(sheets: dict[str, list[list[str]]]) -> str:
    # A sheet of notes has hardly any numbers.
    filled = [
        name
        for name, rows in sheets.items()
        if sum(any(c[:1].isdigit() for c in row) for row in rows) > 2
    ]
    if len(filled) > 1:
        raise DataError(f"Several sheets hold data: {filled}. Choose one with `sheet` (--sheet).")
    return next(iter(filled or sheets))


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the stated size is often wrong, and may be vast
    cells = 0
    for count, row in enumerate(sheet.iter_rows()):
        cells += len(row) + 1
        if cells > MAX_CELLS or count > 2**20:
            raise DataError(f"The sheet is too large: the limit is {MAX_CELLS:,} cells. Split it.")
        yield row


def _has_formulas(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = (name for name in archive.namelist() if "sheet" in name)
        return any(re.search(rb"<(\w+:)?f[ >/]", archive.read(name)) for name in sheets)


def _without_result(results: Any, written: Any) -> list[Any]:
    """The formula cells that no spreadsheet program has calculated."""
    formulas = [
        (cell, result)
        for rows in zip(_rows(written), _rows(results), strict=True)
        for cell, result in zip(*rows, strict=True)
        if cell.data_type == "f"
    ]
    # Some writers store 0 for every formula. A calculated empty text has the type "str".
    if len(formulas) > 1 and all(result.value == 0 for _, result in formulas):
        return [cell for cell, _ in formulas]
    return [cell for cell, result in formulas if result.value is None and result.data_type != "str"]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.time):
        return _cell_text(datetime.datetime.combine(datetime.date.min, value))[11:]
    if isinstance(value, datetime.datetime):  # stored as a fraction of a day, so slightly off
        return (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0).isoformat()
    if isinstance(value, datetime.timedelta):  # a time of day that may reach 24:00
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        return f"{value:.17e}"  # an exponent shows that the point is no thousands separator
    return "" if value is None else str(value).strip()
