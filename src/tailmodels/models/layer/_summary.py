"""The summary of a critical-layer quantile."""

from typing import Any

import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.copulas._names import label
from tailmodels.core._caveats import Caveats, note
from tailmodels.core._summary import Summary, show
from tailmodels.inference._distributions import Tail
from tailmodels.inference._serial import block_length
from tailmodels.models.layer._levels import LayerLevels
from tailmodels.models.layer._paper import PaperFit
from tailmodels.records._inputs import Table

_TITLE = "Quantiles on a critical layer"
_CONDITIONAL = note(
    "On the layer, p is a share of the rows that lie on it. It is not the chance of a year.",
    "assumption",
)


def of_law(table: Table, fit: LayerLevels, copula: Copula, tail: Tail) -> Summary:
    """That of the methods "rescaled" and "copula"."""
    p = np.unique([0.1, 0.01, 1 / table.n])[::-1]
    names = [f"p=1/{1 / chance:,.0f}" for chance in p]
    design, best, alone = (
        pd.DataFrame(levels(p).T, table.names, names)
        for levels in (fit.design_quantile, fit.quantile, fit.alone)
    )
    limits = pd.DataFrame(fit.interval(0.01, 0.95, 999).T, table.names, ["low", "high"])
    facts = _facts(table, fit.alpha, "copula" if fit.points is None else "rescaled")
    if fit.points is None:
        facts["Copula"] = type(copula).__name__
    else:
        facts["Rows moved onto the layer"] = len(fit.points)
    level, upper = design["p=1/100"], tail == "upper"
    at = level.argmax() if upper else level.argmin()
    return Summary(
        _TITLE,
        conclusion=(
            f"On the {'' if upper else 'lower '}layer alpha = {fit.alpha:g}, the "
            f"{'highest' if upper else 'lowest'} design quantile at p = 1/100 is "
            f"{show(level.iloc[at])}, for {table.names[at]}."
        ),
        facts=facts,
        tables={
            "Design quantiles on the layer": design,
            "Levels on the critical layer": best,
            "95% intervals on the layer at p=1/100": limits,
            "Univariate levels": alone,
        },
        caveats=[_CONDITIONAL],
    )


def of_paper(fit: PaperFit, method: str, checks: pd.DataFrame) -> Summary:
    """That of the paper's methods."""
    n, names, rule, points = fit.table.n, fit.table.names, fit.rule, fit.layer_points()
    chances = {f"p=1/{m * n:,}": 1 / (m * n) for m in (1, 2, 5, 10)}
    reached = chances if method == "extreme" else dict(list(chances.items())[:1])
    empirical = fit.quantile("empirical", 1 / n) if len(points) else np.nan
    indices = {"gamma": fit.statistics.gamma, "rho": fit.statistics.rho, "empirical": empirical}
    layer = pd.DataFrame(indices | {k: fit.quantile(method, p) for k, p in reached.items()}, names)
    alone = fit.alone(np.array(list(chances.values())))
    tables = {
        "Levels on the critical layer": layer,
        "Univariate levels": pd.DataFrame(alone.T, names, list(chances)),
    }
    block = block_length(fit.table.values) if method == "extreme" else 1
    if method == "extreme":
        limits = fit.interval(1 / n, 0.95, 199 if rule.estimator or rule.margins else 999, block)
        title = f"95% intervals on the layer at p=1/{n:,}"
        tables[title] = pd.DataFrame(limits.T, names, ["low", "high"])
    rounded = fit.copula.with_params(**{k: round(v, 3) for k, v in fit.copula.params.items()})
    facts = _facts(fit.table, fit.alpha, method) | {"Copula": label(rounded)}
    regions = {"k": rule.k, "k1": rule.k1, "k2": rule.k2}
    facts |= {name: f"{r[0]} to {r[-1]}" for name, r in regions.items() if r}
    if len(points):
        above = (points > fit.quantile(method, 0.1)).mean()
        facts["Values near the layer above their level at p=0.1"] = f"{above:.0%} of {points.size}"
    return Summary(
        _TITLE,
        conclusion=_conclusion(layer[next(iter(chances))], fit.alpha, n, checks),
        facts=facts,
        tables=tables,
        caveats=[*fit.caveats(method, 1 / n), *_paper_notes(block)],
    )


def _facts(table: Table, alpha: float, method: str) -> dict[str, Any]:
    return {
        "Observations used": table.n,
        "Observations dropped": table.n_dropped,
        "Layer": f"alpha = {alpha:g}",
        "Method": method,
    }


def _conclusion(highest: pd.Series, alpha: float, n: int, checks: pd.DataFrame) -> str:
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


def _paper_notes(block: int) -> Caveats:
    yield _CONDITIONAL
    yield note(
        "On real rivers the paper's levels are exceeded too often, because floods are less alike "
        "than a copula of all rows says. For a level to design with, leave out `copula` and the "
        "paper's settings, and ask for `design_quantile`.",
        "assumption",
    )
    if block > 1:
        yield note(
            "The rows are serially correlated, so these intervals resample blocks, as "
            f"`confidence_interval(p, block_length={block})` does.",
            "serial",
        )
