"""What the joint models share: their rows, their rate of events, and the points asked about."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tailmodels.core._caveats import (
    Caveat,
    gathered,
    listing,
    report,
    warning,
)
from tailmodels.core._component import Component
from tailmodels.core._docs import share
from tailmodels.core._errors import DataError
from tailmodels.core._types import Bools, Data, Floats
from tailmodels.inference._levels import DEFINITIONS, Definition, period_of_rate
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import as_margin
from tailmodels.models.joint._serial import cluster_caveats, design_effects
from tailmodels.plotting._panels import Plottable
from tailmodels.records._containers import as_pandas
from tailmodels.records._inputs import Table, as_points, as_sample
from tailmodels.records._sampling import sampling_of

_Choice: TypeAlias = Margin | str | None
Margins: TypeAlias = Sequence[_Choice] | Mapping[Hashable, _Choice] | _Choice

FEWEST_EXCEEDANCES = 10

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


def each_margin(margins: Margins, columns: int | list[Any]) -> list[Margin | None]:
    """One margin for each of so many columns, or of these names; None where the model chooses.

    Margins by name can be paired only with names. Without those, they come as they were given.
    """
    given: Any = margins
    if isinstance(margins, pd.Series):
        margins = margins.dropna().to_dict()
    if isinstance(margins, Mapping) and isinstance(columns, int):
        given = margins.values()
    elif isinstance(margins, Mapping) and not isinstance(columns, int):
        placed = {position_of(key, columns, "margins"): m for key, m in margins.items()}
        given = map(placed.get, range(len(columns)))
    elif not isinstance(margins, list | tuple):
        given = [margins] * (columns if isinstance(columns, int) else len(columns))
    return [None if margin is None else as_margin(margin) for margin in given]


def position_of(key: Hashable, names: list[Any], argument: str) -> int:
    """The number of the column that has this name, or else this position."""
    if isinstance(key, Hashable) and names.count(key) == 1:
        return names.index(key)
    if isinstance(key, Hashable) and key in names:
        raise DataError(f"Several columns are named {key!r}. Rename them.")
    if isinstance(key, int | np.integer) and 0 <= key < len(names):
        return int(key)
    raise DataError(
        f"`{argument}` names {key!r}, which is no column. Choose from: {listing(map(repr, names))}."
    )


def in_order(x: Data, names: list[Any], argument: str = "x") -> Data:
    """Labelled values in the order of the fitted columns. Unlabelled ones stay as they are."""
    x = x if isinstance(x, Mapping) else as_pandas(x)
    labels = list(x.keys()) if isinstance(x, Mapping | pd.DataFrame | pd.Series) else []
    if set(names) <= set(labels) and len(set(names)) == len(names):
        return {name: x[name] for name in names} if isinstance(x, Mapping) else x[names]
    unnamed = names in (list(range(len(names))), [f"x{j + 1}" for j in range(len(names))])
    named = any(isinstance(label, str) for label in labels) and labels != names
    if isinstance(x, Mapping) or (named and not (unnamed and set(labels).isdisjoint(names))):
        raise DataError(
            f"`{argument}` has the labels {listing(map(repr, labels))}, but needs one value for "
            f"each of {listing(map(repr, names))}. Give all of those labels or none."
        )
    return x


def as_rows(x: Data, names: list[Any]) -> Floats:
    """Points of shape (..., variables). Labels, where given, decide the order."""
    if isinstance(x, Mapping) and len(x) > len(names):
        raise DataError(
            f"`x` needs one value for each of {listing(map(repr, names))}, and no more."
        )
    x = in_order(x, names)
    if isinstance(x, Mapping):
        if any(isinstance(column, pd.Series) for column in x.values()):
            x = pd.DataFrame(x)  # which pairs the rows by label too
        else:
            x = np.stack(np.broadcast_arrays(*(as_points(v, "x") for v in x.values())), axis=-1)
    values = as_points(x, "x")
    if values.shape[-1:] != (len(names),):
        raise DataError(f"`x` must have shape (..., {len(names)}), not {values.shape}.")
    return values


def one_a_row(points: Floats) -> Floats:
    """The points of ``as_rows`` as a matrix."""
    if not points.size:
        raise DataError("`x` holds no point. Give at least one.")
    return points.reshape(-1, points.shape[-1])


def by_point(columns: dict[str, Floats], x: Data, points: Floats) -> pd.Series | pd.DataFrame:
    """Several results as a Series for one point, and as a DataFrame with a row each for more."""
    table = pd.DataFrame(columns, x.index if isinstance(x, pd.DataFrame) else None)
    return table if points.ndim > 1 else table.iloc[0].rename("return_period")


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


def exceedances(table: Table, column: int, quantile: float) -> tuple[float, Bools]:
    """A column's threshold, and which rows lie above it."""
    values, name = table.values[:, column], table.names[column]
    threshold = float(np.quantile(values, quantile))
    above = values > threshold
    count = int(above.sum())
    if count < FEWEST_EXCEEDANCES:
        raise DataError(
            f"Only {count} of {table.n} rows exceed the threshold {threshold:g} of {name!r}; at "
            f"least {FEWEST_EXCEEDANCES} are needed. Lower `quantile`, or use a longer record."
        )
    if len(np.unique(values[above])) < 4:
        raise DataError(
            f"Above its threshold {threshold:g}, {name!r} takes fewer than 4 different values. "
            "Lower `quantile`, or use data that are less rounded."
        )
    return threshold, above


def observed_chi(values: Floats, given: int, other: int, u: Floats) -> tuple[Floats, Floats]:
    """How many rows have both variables above their u quantiles, and how many the given one."""
    first, second = (values[:, [j]] > np.quantile(values[:, j], u) for j in (given, other))
    return (first & second).sum(axis=0), first.sum(axis=0)
