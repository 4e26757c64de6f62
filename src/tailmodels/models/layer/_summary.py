"""The summary of a critical-layer quantile."""

from typing import Any

import pandas as pd

from tailmodels.copulas._names import label
from tailmodels.core._caveats import Caveats, note
from tailmodels.core._summary import show
from tailmodels.inference._serial import block_length
from tailmodels.models.layer._paper import PaperFit


def facts_of(fit: PaperFit, method: str, parts: dict[str, Any]) -> dict[str, Any]:
    """The data, the settings, and the ``parts`` that were given."""
    n = fit.table.n
    facts = {
        "Observations used": n,
        "Observations dropped": fit.table.n_dropped,
        "Layer": f"alpha = {fit.alpha:g}",
        "Method": method,
        "Copula": label(
            fit.copula.with_params(**{k: round(v, 3) for k, v in fit.copula.params.items()})
        ),
    }
    facts |= {
        name: f"{r[0]} to {r[-1]}"
        for name, r in (("k", fit.rule.k), ("k1", fit.rule.k1), ("k2", fit.rule.k2))
        if r
    }
    facts |= {name: label(part) for name, part in parts.items() if part is not None}
    if len(points := fit.layer_points()):
        above = (points > fit.quantile(method, 0.1)).mean()
        facts["Values near the layer above their level at p=0.1"] = f"{above:.0%} of {points.size}"
    return facts


def conclusion(highest: pd.Series, alpha: float, n: int, checks: pd.DataFrame) -> str:
    """The highest of the levels at p = 1/n, and whether the assumptions hold."""
    failed = int((checks["result"] == "fails").sum())
    return (
        f"On the layer alpha = {alpha:g}, the highest level at p = 1/{n:,} is "
        f"{show(highest.max())}, for {highest.idxmax()}. "
        + (
            f"The assumptions fail {failed} of their checks, so treat it with care."
            if failed
            else "No check of the assumptions fails."
        )
    )


def notes(fit: PaperFit, method: str) -> Caveats:
    """What every summary of a layer says."""
    text = "Levels on the layer are conditional, and often below univariate ones: no design floods."
    yield note(text, "assumption")
    yield note(
        "On real rivers, in years that the fit never saw, the level for p = 0.1 was exceeded in "
        "15% to 25% of the rows on the layer, and that for p = 0.01 in 2% to 4%. Floods are less "
        "alike than a copula of all rows says, and allowing for the estimate's error does not cure "
        "that. The other two methods missed p = 0.01 by more.",
        "assumption",
    )
    if method == "extreme" and (rows := block_length(fit.table.values)) > 1:
        yield note(
            "The rows are serially correlated, so the intervals are too narrow. Ask for "
            f"`confidence_interval(p, block_length={rows})`.",
            "serial",
        )
