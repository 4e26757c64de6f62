"""Rows far enough apart to be independent, for a test that needs such rows."""

import attrs
import numpy as np

from tailmodels.core._caveats import note, report
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats
from tailmodels.inference._serial import autocorrelations, lag_one_correlation, watched_series
from tailmodels.records._inputs import Table

#: A correlation of r in both columns raises a rank statistic's variance by about 2 r².
_HARMLESS = 0.15
_FEWEST_ROWS = 15
_REMEDY = (
    "Use block maxima or declustered events, remove any trend or season, or use a longer record. "
    "If the rows are not in time order, shuffle them."
)


def independent_rows(table: Table) -> Table:
    """All rows, or if they are serially correlated every k-th, at a lag where that has faded."""
    u = ranks(table.values) / (table.n + 1)
    if not (serial := lag_one_correlation(u)):
        return table
    # Each series may pass through 0 at its own lag, and be noise from there on.
    faded = [abs(autocorrelations(series)) < _HARMLESS for series in watched_series(u)]
    step = max(int(each.argmax()) if each.any() else table.n for each in faded)
    if step == 1:
        return table
    if table.n < _FEWEST_ROWS * step:
        raise NotApplicableError(
            f"{_finding(serial)}, and too few of them lie far enough apart to be independent. "
            f"{_REMEDY}"
        )
    text = f"{_finding(serial)}, so the test uses one row in {step} of the {table.n:,}."
    report([note(text, "serial")])
    values = np.asfortranarray(table.values[::step])
    return attrs.evolve(table, values=values, index=table.index[::step], full_index=None)


def require_independent_rows(u: Floats) -> None:
    """Refuse pseudo-observations that are serially correlated."""
    if serial := lag_one_correlation(u):
        raise NotApplicableError(f"{_finding(serial)}, which this test cannot allow for. {_REMEDY}")


def _finding(serial: float) -> str:
    return f"The rows are serially correlated (lag-1 rank correlation {serial:.2f})"
