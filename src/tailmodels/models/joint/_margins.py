"""The margins of a joint model: one for each column, and all of them as one map."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import as_margin, suitable_margin
from tailmodels.margins._thresholds import choose_threshold
from tailmodels.margins._variables import Variable
from tailmodels.margins.families._semiparametric import SemiParametricMargin
from tailmodels.models.joint._points import position_of
from tailmodels.models.joint._population import ALL_ROWS, Population
from tailmodels.models.threshold._prior import shape_prior_of
from tailmodels.records._sampling import Sampling

_FEWEST_FOR_EMPIRICAL_BODY = 200

_Choice: TypeAlias = Margin | str | None


Margins: TypeAlias = Sequence[_Choice] | Mapping[Hashable, _Choice] | _Choice


class JointMargins(Protocol):
    """Between values and their chances of being exceeded, both of shape (points, variables)."""

    def sf(self, points: Floats, /) -> Floats:
        """The chances of values."""

    def isf(self, chances: Floats, /) -> Floats:
        """The values of chances."""


@storable
@attrs.frozen(eq=False)
class WholeMargins:
    """Margins that each describe a whole column."""

    margins: list[Margin]
    population: Population = ALL_ROWS

    def sf(self, points: Floats) -> Floats:
        columns = [margin.sf(x) for margin, x in zip(self.margins, points.T, strict=True)]
        return self.population.of_windows(np.array(columns).T)

    def isf(self, chances: Floats) -> Floats:
        own = np.clip(self.population.of_rows(chances), 1e-300, 1 - 1e-15)
        return np.column_stack([m.isf(q) for m, q in zip(self.margins, own.T, strict=True)])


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


def tail_quantile(margin: Margin, values: Floats) -> float | None:
    """The quantile above which a margin fits its tail, if it takes the rest as it was seen."""
    if not isinstance(margin, SemiParametricMargin):
        return None
    if isinstance(margin.quantile, str):
        return float(np.mean(values < choose_threshold(np.sort(values))[0]))
    return margin.quantile


def default_margin(
    column: Floats, sampling: Sampling, j: int, long_is_series: bool, variable: Variable
) -> Margin:
    """What suits column j of such a sample, with the prior on its shape that scores best.

    With ``long_is_series``, one of unknown kind that is too long for annual maxima is a series.
    """
    kind = None if sampling.kind == "unknown" else sampling.kind
    if kind is None and long_is_series and len(column) >= _FEWEST_FOR_EMPIRICAL_BODY:
        kind = "series"
    margin = suitable_margin(column, kind, threshold=sampling.thresholds[j])
    if kind != "series" or len(column) < 20:
        return margin.clone(shape_prior=variable.name or "auto")
    return margin.clone(shape_prior=shape_prior_of(column, 365.25 / sampling.per_year, variable))
