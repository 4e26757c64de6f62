"""The summary of a threshold model."""

from collections.abc import Callable
from typing import Any

import attrs
import pandas as pd

from tailmodels.core._caveats import Caveat
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data
from tailmodels.inference._level_summary import (
    USUAL_PERIODS,
    one_site,
    summary_periods,
    with_levels,
)
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import prior_text
from tailmodels.models.threshold._exceedances import Exceedances
from tailmodels.models.threshold._levels import Floods

LEVELS = "Return levels, with 95% intervals"
_ASSUMED = "The levels assume the model, the threshold and an unchanging river and climate."


def periods_above_threshold(periods: Data, floods: Floods) -> list[float]:
    """The periods of a summary. By default those whose levels the model describes."""
    return summary_periods(periods, floods.reachable(USUAL_PERIODS) or [1000])


def with_flood_levels(
    summary: Summary,
    levels: Callable[..., pd.DataFrame],
    periods: list[float],
    data: Exceedances,
    help_from: str = "",
) -> Summary:
    """A summary with the levels, and what they rest on."""
    summary = attrs.evolve(
        summary,
        conclusion=f"They rest on {data.years:.1f} years of observations{help_from}.",
        caveats=[*summary.caveats, Caveat(_ASSUMED, "assumption")],
    )
    describe = one_site(levels, data.record.name, data.record.unit, title=LEVELS)
    return with_levels(summary, describe, periods, data.years)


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
    return facts
