"""The rows of a record among which events were picked, because any variable was extreme.

Dependence belongs to the record's windows, of which the events are a small and biased part. Every
window with a value above its picking level is among them, so there a chance among the windows is a
fixed share of that among the events. Below, the events carry each column's distribution.
"""

from typing import Self

import attrs
import numpy as np

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._ranks import ranks
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import Sampling

#: For events that do not carry their record's windows: the default window, on daily values.
_WINDOWS_A_YEAR = 365.25 / 3


@storable
@attrs.frozen(eq=False)
class Population:
    """Converts chances of being exceeded, of shape (..., columns), between rows and windows."""

    #: The share of the windows that are rows of the table; 1 if the rows were not picked.
    share: float = 1.0
    #: For each column, matching chances among the rows and among the windows.
    knots: tuple[tuple[Floats, Floats], ...] = ()

    @classmethod
    def of(cls, table: Table, sampling: Sampling) -> Self:
        """From what a table of ``compound_events`` carries."""
        if sampling.any_above is None:
            return cls()
        carried = (table.carried or {}).get("windows", {})
        share = min(carried.get("share", sampling.per_year / _WINDOWS_A_YEAR), 1.0)
        known, knots = carried.get("columns", {}), []
        shares = (table.values > sampling.any_above).mean(axis=0)
        for name, seen in zip(table.names, shares, strict=True):
            # A column that was renamed is known by the share of its values that were picked.
            alike = min(known.values(), key=lambda c: abs(c[0] - seen), default=[seen, 0, 1])
            above, *below = known.get(str(name), alike)
            whole = above * share + (1 - above * share) * np.array(below)
            knots.append((np.r_[0, np.linspace(above, 1, len(below))], np.r_[0, whole]))
        return cls(share, tuple(knots))

    def of_windows(self, chances: Floats) -> Floats:
        """The chances among all windows, from those among the rows."""
        return _through(chances, self.knots)

    def of_rows(self, chances: Floats) -> Floats:
        """The inverse of ``of_windows``."""
        return _through(chances, tuple((whole, own) for own, whole in self.knots))


#: That of rows which were not picked.
ALL_ROWS = Population()


def picking_caveats(values: Floats) -> Caveats:
    """A warning if two columns look picked for either's size, though the table does not say so."""
    area = _empty_corner(values) if values.shape[1] == 2 else 0
    # Negative dependence empties the opposite corner too.
    if area > max(0.1, 10 / len(values)) and area > 3 * _empty_corner(-values):
        yield warning(
            "No row has both its values low, as in events that were picked because either is "
            "extreme. If so, the joint return periods are too long. Pass the table as "
            "`compound_events` gives it: an array or a CSV file loses how it was picked.",
            "misfit",
        )


def _empty_corner(values: Floats) -> float:
    """The largest area of an empty rectangle in the lower left corner of the ranks."""
    u, v = ((ranks(values, "min") - 1) / len(values))[np.argsort(values[:, 0])].T
    return float(np.max(u[1:] * np.minimum.accumulate(v)[:-1]))


def _through(chances: Floats, knots: tuple[tuple[Floats, Floats], ...]) -> Floats:
    if not knots:
        return chances
    columns = np.moveaxis(np.broadcast_to(chances, (*np.shape(chances)[:-1], len(knots))), -1, 0)
    return np.stack([np.interp(q, *pair) for q, pair in zip(columns, knots, strict=True)], axis=-1)
