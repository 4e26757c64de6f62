"""The summary of a critical-layer quantile."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.copulas._names import label
from tailmodels.core._caveats import Caveats, gathering, note
from tailmodels.core._summary import Summary, show
from tailmodels.inference._serial import block_length

if TYPE_CHECKING:
    from tailmodels.models.layer._model import CriticalLayerQuantile


def summarise(model: CriticalLayerQuantile) -> Summary:
    """The summary of a fitted ``CriticalLayerQuantile``."""
    n = model.n_
    chances = {f"p=1/{m * n:,}": 1 / (m * n) for m in (1, 2, 5, 10)}
    reached = chances if model.method == "extreme" else dict(list(chances.items())[:1])
    empirical = model._empirical_quantile(1 / n) if len(model._layer_points()) else np.nan
    with gathering() as caveats:
        layer = pd.DataFrame({"gamma": model.gamma_, "rho": model.rho_, "empirical": empirical})
        layer = layer.assign(**{name: model.quantile(p) for name, p in reached.items()})
    tables = {
        "Levels on the critical layer": layer,
        "Univariate levels": pd.DataFrame(
            {name: model.univariate_quantile(p) for name, p in chances.items()}
        ),
    }
    if model.method == "extreme":
        count = 999 if model.estimator is None and model.margins is None else 199
        limits = model.confidence_interval(1 / n, n_resamples=count)
        tables[f"95% intervals on the layer at p=1/{n:,}"] = limits
    tables["Assumptions"] = model.checks_
    facts = {
        "Observations used": n,
        "Observations dropped": model.n_dropped_,
        "Layer": f"alpha = {model.alpha:g}",
        "Method": model.method,
        "Copula": label(
            model.copula_.with_params(**{k: round(v, 3) for k, v in model.copula_.params.items()})
        ),
    }
    facts |= {
        name: f"{r[0]} to {r[-1]}"
        for name, r in (("k", model.k_), ("k1", model.k1_), ("k2", model.k2_))
        if r
    }
    parts = {"Estimator of chi": model.estimator, "Margins": model.margins}
    facts |= {name: label(part) for name, part in parts.items() if part is not None}
    if len(points := model._layer_points()):
        above = (points > model._quantile(0.1)).mean()
        facts["Values near the layer above their level at p=0.1"] = f"{above:.0%} of {points.size}"
    highest, failed = layer[next(iter(chances))], int((model.checks_["result"] == "fails").sum())
    conclusion = (
        f"On the layer alpha = {model.alpha:g}, the highest level at p = 1/{n:,} is "
        f"{show(highest.max())}, for {highest.idxmax()}. "
        + (
            f"The assumptions fail {failed} of their checks, so treat it with care."
            if failed
            else "No check of the assumptions fails."
        )
    )
    return Summary(
        "Quantiles on a critical layer",
        conclusion=conclusion,
        facts=facts,
        tables=tables,
        caveats=[*model.caveats_, *caveats, *_notes(model)],
    )


def _notes(model: CriticalLayerQuantile) -> Caveats:
    text = "Levels on the layer are conditional, and often below univariate ones: no design floods."
    yield note(text, "assumption")
    yield note(
        "On real rivers, in years that the fit never saw, the level for p = 0.1 was exceeded in "
        "15% to 25% of the rows on the layer, and that for p = 0.01 in 2% to 4%. Floods are less "
        "alike than a copula of all rows says, and allowing for the estimate's error does not cure "
        "that. The other two methods missed p = 0.01 by more.",
        "assumption",
    )
    if model.method == "extreme" and (rows := block_length(model._table.values)) > 1:
        yield note(
            "The rows are serially correlated, so the intervals are too narrow. Ask for "
            f"`confidence_interval(p, block_length={rows})`.",
            "serial",
        )
