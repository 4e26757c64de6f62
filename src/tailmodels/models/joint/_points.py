"""The points that a joint model is asked about, and the labels of its answers."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import listing
from tailmodels.core._errors import DataError
from tailmodels.core._types import Data, Floats, Labelled
from tailmodels.records._containers import as_pandas
from tailmodels.records._inputs import as_points, like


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


def as_intervals(above: Data, below: Data, names: list[Any]) -> Floats:
    """The lower and the upper ends (2, variables), which are infinite where none is given."""
    if above is None and below is None:
        raise ValueError(f"Give `above`, `below` or both, as in above={{{names[0]!r}: 200}}.")
    ends = np.array([_ends(above, "above", names, -np.inf), _ends(below, "below", names, np.inf)])
    for name, low, high in zip(names, *ends, strict=True):
        if low >= high:
            raise DataError(
                f"`above` and `below` contradict each other: {name!r} cannot be above {low:g} and "
                f"below {high:g}. Swap the values, or leave one out."
            )
    return ends


def _ends(given: Data, argument: str, names: list[Any], free: float) -> Floats:
    if isinstance(given, pd.Series) and given.index.equals(pd.RangeIndex(len(names))):
        given = in_order(given, names, argument).tolist()
    if given is None or isinstance(given, Mapping | pd.Series):
        items = () if given is None else given.items()
        placed = {position_of(key, names, argument): value for key, value in items}
        given = [placed.get(j) for j in range(len(names))]
    if isinstance(given, list | tuple):
        given = [free if value is None else value for value in given]
    values = np.array(given, dtype=object)
    if values.shape != (len(names),) or any(map(np.ndim, values)):
        raise DataError(
            f"`{argument}` must be a list with one number for each of the {len(names)} columns, or "
            f"a dict with one number for some of them, such as {{{names[0]!r}: 200}}."
        )
    return as_points(given, argument)


def one_a_row(points: Floats) -> Floats:
    """The points of ``as_rows`` as a matrix."""
    if not points.size:
        raise DataError("`x` holds no point. Give at least one.")
    return points.reshape(-1, points.shape[-1])


def by_point(columns: dict[str, Floats], x: Data, points: Floats) -> pd.Series | pd.DataFrame:
    """Several results as a Series for one point, and as a DataFrame with a row each for more."""
    table = pd.DataFrame(columns, x.index if isinstance(x, pd.DataFrame) else None)
    return table if points.ndim > 1 else table.iloc[0].rename("return_period")


def per_point(values: Data, x: Data) -> Labelled:
    """One result a point, with the labels of a DataFrame's rows."""
    return like(np.asarray(values), x if isinstance(x, pd.DataFrame) else None)
