"""What the joint models share: their rows, their rate of events, and the points asked about."""

from typing import Any

import numpy as np

from tailmodels.core._caveats import (
    Caveat,
    gathered,
    report,
    warning,
)
from tailmodels.core._component import Component
from tailmodels.core._docs import share
from tailmodels.core._types import Data, Floats
from tailmodels.inference._levels import DEFINITIONS, Definition, period_of_rate
from tailmodels.models.joint._margins import Margins
from tailmodels.models.joint._serial import cluster_caveats, design_effects
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import Table, as_sample
from tailmodels.records._sampling import sampling_of

share("""
[events_per_year]
events_per_year : float, optional
    The mean number of rows a year. By default from the table or its dates.

[events_per_year_]
events_per_year_ : float
    The rate that return periods use.

[and_or]
kind : {"and", "or"}
    Whether every variable exceeds its value, or any does.
""")


class JointModel(Component, Plottable):
    """A model of several variables, with one event or one time step a row."""

    n_: int
    n_dropped_: int
    names_: list[Any]
    events_per_year_: float
    _block: int

    def _read(
        self, X: Data, margins: Margins, events_per_year: float | None, most: int | None = None
    ) -> Table:
        count = len(margins) if isinstance(margins, list | tuple) else None
        self._table = table = as_sample(X, columns=(count or 2, count or most))
        self.n_, self.n_dropped_, self.names_ = table.n, table.n_dropped, table.names
        self._sampling = sampling_of(table, events_per_year)
        self.events_per_year_ = self._sampling.per_year
        return table

    def _weights(self) -> Floats:
        """What a row tells of each column's tail, if an independent row tells 1."""
        values = self._table.values
        return 1 / design_effects(values) if self._block > 1 else np.ones(values.shape[1])

    def _year_caveats(self) -> list[Caveat]:
        """The caveats of any result in years."""
        return [*gathered(self._sampling.report)[1], *cluster_caveats(self._table.values)]

    def _facts(self) -> dict[str, Any]:
        return {
            "Observations used": self.n_,
            "Observations dropped": self.n_dropped_,
            "Events a year": self.events_per_year_,
            "Return periods": DEFINITIONS["mean_wait"],
        }


def in_years(
    chance: Floats, events_per_year: float, definition: Definition = "mean_wait"
) -> Floats:
    """Return periods from a row's chance of an event, with a warning for infinite ones."""
    if np.any(chance == 0):
        text = "Some points lie beyond the range of the model, so their return period is infinite."
        report([warning(text, "extrapolation")])
    with np.errstate(divide="ignore"):
        return defined_as(1 / (events_per_year * np.asarray(chance)), events_per_year, definition)


def defined_as(waits: Floats, events_per_year: float, definition: Definition) -> Floats:
    """Return periods from mean waits. With one row a year, the two definitions agree."""
    with np.errstate(divide="ignore"):
        periods = period_of_rate(1 / waits, definition)
    return waits if events_per_year == 1 else periods
