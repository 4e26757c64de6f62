"""Units that know the values which they were stated for.

pandas and xarray copy ``attrs`` to ``flow * 0.0283``, where ft3/s is no longer true.
"""

from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from tailmodels.core._storable import storable
from tailmodels.core._types import Floats

Labelled = TypeVar("Labelled", pd.Series, pd.DataFrame)


@storable
class Unit(str):
    """The text of a unit, with the distinct values and the mean of the data that it came with."""

    seen: np.ndarray
    mean: float

    def __new__(cls, text: str, seen: np.ndarray, mean: float) -> Self:
        self = super().__new__(cls, text)
        self.seen, self.mean = seen, mean
        return self

    @classmethod
    def of(cls, text: str, values: Floats) -> Self:
        """The unit of these values."""
        values = values[np.isfinite(values)]
        seen = np.unique(values[values != 0].astype(np.float32))
        return cls(text, seen, values.sum() / max(len(values), 1))

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # pandas copies attrs in every operation

    def holds_for(self, values: Floats) -> bool:
        """Whether values have the original mean, as averages do, or are mostly original ones."""
        values = values[np.isfinite(values)]
        sample = values[values != 0].astype(np.float32)  # zero is the same in most units
        if not len(sample) or abs(values.mean() - self.mean) <= 0.02 * abs(self.mean):
            return True
        if not len(self.seen) or sample.min() < self.seen[0] or sample.max() > self.seen[-1]:
            return False
        sample = sample[:: len(sample) // 1000 + 1]
        return bool(np.mean(self.seen[np.searchsorted(self.seen, sample)] == sample) > 0.8)


def bind_units(data: Labelled) -> Labelled:
    """Tie the units in ``attrs`` to the present values, in place."""
    stated, data.attrs = data.attrs, {}  # or pandas would copy them to each column
    view = data.copy(deep=False)  # pandas 2 would keep the columns taken now, without attrs

    def bound(unit: str | None, name: Any) -> str | None:
        column = view if isinstance(view, pd.Series) else view.get(name)
        if not unit or not isinstance(column, pd.Series) or column.dtype.kind not in "fiu":
            return unit
        return Unit.of(unit, column.to_numpy(float, na_value=np.nan))

    if "units" in stated:
        stated["units"] = {name: bound(unit, name) for name, unit in stated["units"].items()}
    if "unit" in stated:
        stated["unit"] = bound(stated["unit"], "peak")  # of a table, that of `read_peaks`
    data.attrs = stated
    return data


def unit_of_grid(grid: Any) -> str | None:
    """The unit that an xarray.DataArray states, unless its values have changed since."""
    unit = grid.attrs.get("units") or grid.attrs.get("unit")
    return true_unit(unit, grid.to_numpy()) if isinstance(unit, Unit) else unit


def true_unit(unit: Any, values: Floats) -> str | None:
    """A stated unit as plain text, unless the values have changed since. A user's own is kept."""
    return str(unit) if unit and (not isinstance(unit, Unit) or unit.holds_for(values)) else None
