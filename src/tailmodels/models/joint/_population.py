"""The rows of a record among which events were picked, because any variable was extreme.

Dependence belongs to the record's windows, of which the events are a small and biased part. Every
window with a value above its picking level is among them, so there a chance among the windows is a
fixed share of that among the events. Below, the events carry each column's distribution.
"""

from typing import Self

import attrs
import numpy as np

from tailmodels.copulas.families._gaussian import GaussianCopula
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import Sampling

#: For events that do not carry their record's windows: the default window, on daily values.
_WINDOWS_A_YEAR = 365.25 / 3
#: For those without a rate too: the share of such windows that pass the default quantile.
_USUALLY_PICKED = 0.05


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
        """From what a table of ``compound_events`` carries, or else shows."""
        if sampling.any_above is None:
            return cls()
        carried = (table.carried or {}).get("windows", {})
        picked = table.values > sampling.any_above
        shares, known, knots = picked.mean(axis=0), carried.get("columns", {}), []
        usual = sampling.per_year / _WINDOWS_A_YEAR
        if sampling.source == "assumed":
            usual = _USUALLY_PICKED / shares.max()
        share = min(carried.get("share", usual), 1.0)
        if sampling.source != "table" and not carried:
            known = dict(zip(map(str, table.names), _unrecorded(picked, share), strict=True))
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

    def complete(self, dim: int) -> Floats:
        """For each column, the chance among the windows below which every window is a row."""
        return np.array([whole[1] for _, whole in self.knots]) if self.knots else np.ones(dim)

    def of_rows(self, chances: Floats) -> Floats:
        """The inverse of ``of_windows``."""
        return _through(chances, tuple((whole, own) for own, whole in self.knots))


#: That of rows which were not picked.
ALL_ROWS = Population()


def _unrecorded(above: Bools, share: float) -> list[list[float]]:
    """What ``compound_events`` would have carried of each column, from which values were picked.

    A value that was not picked came with one that was. So it stands as high among the windows as
    the Gaussian copula has it, whose correlation gives as many rows in which both were picked.
    """
    steps, columns = np.linspace(0, 1, 25), []
    for j, own in enumerate(above.T):
        others = np.delete(above, j, axis=1).any(axis=1)
        first, second, both = (share * rows.mean() for rows in (own, others, own & others))

        def joint(rho: float, chances: Floats, second: float = second) -> Floats:
            points = np.column_stack([chances, np.full(len(chances), second)])
            return np.asarray(GaussianCopula(rho).cdf(points))

        correlations = np.linspace(-0.5, 0.95, 12)
        found = [joint(rho, np.array([first]))[0] for rho in correlations]
        windows = np.linspace(0, 1, 101) ** 2
        rows = joint(float(np.interp(both, found, correlations)), first + (1 - first) * windows)
        columns.append([own.mean(), *np.interp(steps, (rows - rows[0]) / np.ptp(rows), windows)])
    return columns


def _through(chances: Floats, knots: tuple[tuple[Floats, Floats], ...]) -> Floats:
    if not knots:
        return chances
    columns = np.moveaxis(np.broadcast_to(chances, (*np.shape(chances)[:-1], len(knots))), -1, 0)
    return np.stack([np.interp(q, *pair) for q, pair in zip(columns, knots, strict=True)], axis=-1)
