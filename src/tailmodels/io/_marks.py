"""Letters and signs after numbers, as in 9.41M or 54.2*."""

import re

from tailmodels.core._caveats import Caveat, listing, note
from tailmodels.io._declarations import verdicts
from tailmodels.io._names import FLAG, is_site_column
from tailmodels.io._numbers import MARKED
from tailmodels.io._table import Cells, Row

#: What the usual marks mean where a file does not say.
_USUAL = {
    **dict.fromkeys("Ee*", "estimated"),
    "#": "from another instrument",
    "P": "provisional",
    "T": "a trace, or interpolated",
    "M": "doubtful, as marked",
    "N": "null, as marked",
}
_ENDS_IN_A_MARK = re.compile(r"[A-Za-z*#]\n(?<=[\d. ].\n)").search


def without_marks(
    name: str, cells: Cells, legend: dict[str, str]
) -> tuple[Row, dict[int, str], tuple[Caveat, ...]]:
    """A column's bare numbers, the lines that their marks make void, and a note of the others.

    A column with a mark of unknown meaning stays as it is.
    """
    column, meanings = cells.columns[name], _USUAL | legend
    is_label = is_site_column(name) or re.fullmatch(FLAG, name, re.I)
    if is_label or not _ENDS_IN_A_MARK("\n".join(column) + "\n"):
        return column, {}, ()
    found = {cell: match for cell in set(column) if (match := MARKED.fullmatch(cell))}
    used = {match[2] for match in found.values()}
    if not used or not used <= meanings.keys():
        return column, {}, ()
    marks = [found[cell][2] if cell in found else "" for cell in column]
    void = verdicts(marks, cells.lines, meanings)
    kept = [
        mark for mark, line in zip(marks, cells.lines, strict=True) if mark and line not in void
    ]
    kinds = listing(f"{mark} ({meanings[mark].strip()})" for mark in sorted(set(kept)))
    notes = (note(f"Kept {len(kept)} values of {name!r} that are marked {kinds}.", "data"),)
    return [found[cell][1] if cell in found else cell for cell in column], void, notes * bool(kept)
