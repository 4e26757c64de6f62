"""Levels below the threshold, of which the model says nothing, read off the annual maxima."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tailmodels.core._caveats import note, report
from tailmodels.core._types import Floats
from tailmodels.inference._curves import Columns, LevelQuery
from tailmodels.margins._interface import estimate
from tailmodels.margins.families._empirical import EmpiricalMargin
from tailmodels.models.threshold._levels import Floods

_FEWEST_MAXIMA = 5


def with_common_levels(
    of_model: Callable[[LevelQuery, Floats], Columns],
    query: LevelQuery,
    points: Floats,
    floods: Floods,
    annual_maxima: Callable[[], pd.Series],
) -> Columns:
    """The model's answers above its threshold, and below it those of the observed maxima."""
    if query.asks_period:
        below = points < floods.threshold
    else:
        below = floods.excess_chances(query.chances_at(points)) > 1
    is_answerable = below.any() and query.definition == "annual" and query.tail == "upper"
    if not is_answerable or (maxima := annual_maxima()).nunique() < _FEWEST_MAXIMA:
        return of_model(query, points)
    observed = estimate(EmpiricalMargin(), maxima)._frequency_curves("upper")
    common = observed.answer(query, points[below]).columns
    # Neither a level nor its period may pass that of the threshold, or the curve would turn back.
    edge = (
        query.periods_at(-np.expm1(-floods.a_year(np.ones(1))))
        if query.asks_period
        else floods.threshold
    )
    found = {name: np.empty(len(points)) for name in query.columns}
    for name, values in common.items():
        found[name][below] = values if name == "high" else np.minimum(values, edge)
    if not below.all():
        for name, values in of_model(query, points[~below]).items():
            found[name][~below] = values
    text = f"Levels below the threshold, {floods.threshold:g}, are read off the annual maxima."
    report([note(text, "extrapolation")])
    return found
