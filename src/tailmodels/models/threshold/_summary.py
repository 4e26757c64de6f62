"""The summary of a threshold model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, far_extrapolation, gathering
from tailmodels.core._summary import Summary, show
from tailmodels.inference._levels import DEFINITIONS, Levels, headline
from tailmodels.margins._interface import prior_text

if TYPE_CHECKING:
    from tailmodels.models.threshold._base import ThresholdModel

LEVELS = "Return levels, with 95% intervals"
_USUAL_PERIODS = [2, 10, 20, 50, 100]


def summarise(model: ThresholdModel, periods: Sequence[float] | None) -> Summary:
    """The levels, the facts of the record and of the margin, and every caveat."""
    levels, caveats = levels_and_caveats(model, model, periods)
    return Summary(
        model._title(),
        conclusion=conclusion(levels, model),
        facts=facts(model),
        tables={LEVELS: levels} | model._tables(),
        caveats=[*model.caveats_, *caveats, *model._notes()],
    )


def levels_and_caveats(
    source: Levels, model: ThresholdModel, periods: Sequence[float] | None
) -> tuple[pd.DataFrame, list[Caveat]]:
    """The table of levels of ``source``, which is ``model`` or rests on it."""
    if periods is None or not np.size(periods):
        periods = model._floods().reachable(_USUAL_PERIODS) or [1000]
    with gathering() as heard:
        levels = source.levels(np.sort(np.atleast_1d(periods)))
    assumed = "The levels assume the model, the threshold and an unchanging river and climate."
    far = far_extrapolation(levels.index[-1], model.years_)
    return levels, [*heard, Caveat(assumed, "assumption"), *far]


def conclusion(levels: pd.DataFrame, model: ThresholdModel, help_from: str = "") -> str:
    """Both numbers in plain words, and what they rest on."""
    words = headline(levels, model._record.name, model._record.unit)
    return f"{words} They rest on {model.years_:.1f} years of observations{help_from}."


def facts(model: ThresholdModel) -> dict[str, Any]:
    """Those of the record, the model and the margin."""
    return _record_facts(model) | model._facts() | _margin_facts(model)


def _record_facts(model: ThresholdModel) -> dict[str, Any]:
    record = model._record
    facts: dict[str, Any] = {"Variable": record.label}
    if record.has_dates:
        facts["Period"] = f"{show(record.index[0])} to {show(record.index[-1])}"
    if model._has_record:
        facts |= {"Steps used": model.n_, "Steps missing": model.n_dropped_}
    return facts | {"Threshold": model.threshold_, "Exceedances": model.n_exceedances_}


def _margin_facts(model: ThresholdModel) -> dict[str, Any]:
    margin = model.margin_
    facts = {"Margin": f"{type(margin).__name__} by {model._reading().fitted_by}"}
    if "shape" in margin.params:
        facts["Sign of the shape"] = "positive for a heavy tail, negative for a bounded one"
    if model.shape_prior_ is not None:
        name = "Shape prior" if margin.shape_prior else "Shape prior of the design level"
        facts[name] = "normal, mean {:.3g}, sd {:.3g}".format(*model.shape_prior_)
    elif margin.free_params:
        facts["Prior of the design level"] = prior_text(margin)
    return facts | {"Return periods": DEFINITIONS["annual"]}
