"""The summary of a threshold model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, far_extrapolation, gathering
from tailmodels.core._summary import show
from tailmodels.inference._levels import DEFINITIONS, Levels, headline
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import prior_text
from tailmodels.models.threshold._exceedances import Exceedances
from tailmodels.models.threshold._levels import Floods

LEVELS = "Return levels, with 95% intervals"
_USUAL_PERIODS = [2, 10, 20, 50, 100]


def levels_and_caveats(
    source: Levels, floods: Floods, years: float, periods: Sequence[float] | None
) -> tuple[pd.DataFrame, list[Caveat]]:
    """The table of levels of ``source``, and its caveats."""
    if periods is None or not np.size(periods):
        periods = floods.reachable(_USUAL_PERIODS) or [1000]
    with gathering() as heard:
        levels = source.levels(np.sort(np.atleast_1d(periods)))
    assumed = "The levels assume the model, the threshold and an unchanging river and climate."
    far = far_extrapolation(levels.index[-1], years)
    return levels, [*heard, Caveat(assumed, "assumption"), *far]


def conclusion(levels: pd.DataFrame, data: Exceedances, help_from: str = "") -> str:
    """Both numbers in plain words, and what they rest on."""
    words = headline(levels, data.record.name, data.record.unit)
    return f"{words} They rest on {data.years:.1f} years of observations{help_from}."


def record_facts(data: Exceedances) -> dict[str, Any]:
    """The facts of the record and its threshold."""
    record = data.record
    facts: dict[str, Any] = {"Variable": record.label}
    if record.has_dates:
        facts["Period"] = f"{show(record.index[0])} to {show(record.index[-1])}"
    if data.has_record:
        facts |= {"Steps used": data.record.n_observed, "Steps missing": data.record.n_missing}
    return facts | {"Threshold": data.threshold, "Exceedances": len(data.values)}


def margin_facts(
    margin: Margin, fitted_by: str, prior: tuple[float, float] | None
) -> dict[str, Any]:
    """The facts of the margin, and of the prior behind the design level."""
    facts = {"Margin": f"{type(margin).__name__} by {fitted_by}"}
    if "shape" in margin.params:
        facts["Sign of the shape"] = "positive for a heavy tail, negative for a bounded one"
    if prior is not None:
        name = "Shape prior" if margin.shape_prior else "Shape prior of the design level"
        facts[name] = "normal, mean {:.3g}, sd {:.3g}".format(*prior)
    elif margin.free_params:
        facts["Prior of the design level"] = prior_text(margin)
    return facts | {"Return periods": DEFINITIONS["annual"]}
