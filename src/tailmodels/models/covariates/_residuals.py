"""What a regression leaves unexplained."""

import numpy as np
import pandas as pd
from scipy import special, stats

from tailmodels.core._caveats import Caveats, Kind, doubt
from tailmodels.core._types import Floats
from tailmodels.inference._trend import trend_score
from tailmodels.models.covariates._regression import Regression

#: Four checks at this level alarm on fewer than 2% of the samples that the model describes.
_LEVEL = 0.004
_ADVICE: dict[str, tuple[Kind, str]] = {
    "no trend": ("trend", "still rise or fall with time. Add time to the formula of the location."),
    "steady spread": ("trend", "change in spread with time. Give the scale a formula too."),
    "independent years": (
        "serial",
        "come in runs of high and low years, so the intervals and p-values are too small. Look "
        "for a step, a curve or a missing covariate in plot('residuals').",
    ),
    "right margin": ("misfit", "do not follow the margin. Look at plot('qq'), and try another."),
}


def normal_scores(regression: Regression, unknowns: dict[str, float]) -> Floats:
    """Each value's place in its own law, on the normal scale (Dunn and Smyth 1996).

    A censored value gets a place at random, from a fixed seed, within its limits.
    """
    laws = regression.at(unknowns, regression.columns)
    low, high = (
        np.where(np.isfinite(x), laws.cdf(np.where(np.isfinite(x), x, 0.0)), x > 0)
        for x in (regression.low, regression.high)
    )
    share = np.random.default_rng(0).random(len(low))
    return special.ndtri(np.clip(low + share * (high - low), 1e-15, 1 - 1e-15))


def residual_checks(scores: Floats, in_order: bool) -> pd.DataFrame:
    """P-values of what must hold of normal scores. Three need them ``in_order`` of time."""
    n, centred = len(scores), scores - scores.mean()
    lag = centred[1:] @ centred[:-1] / (centred @ centred)
    two_sided = [trend_score(scores, weakest=0), trend_score(abs(scores), weakest=0)]
    pvalues = [*2 * special.ndtr(-np.abs(two_sided)), special.ndtr(-(lag + 1 / n) * np.sqrt(n))]
    shape = stats.shapiro(scores[:: n // 5000 + 1]).pvalue if np.ptp(scores) > 1e-6 else np.nan
    return pd.DataFrame(
        {
            "test": ["rank correlation", "the same, of sizes", "lag-1 correlation", "Shapiro-Wilk"],
            "pvalue": [*(pvalues if in_order else [np.nan] * 3), shape],
        },
        pd.Index(_ADVICE, name="assumption"),
    )


def residual_doubts(checks: pd.DataFrame) -> Caveats:
    """A warning of the first check that clearly fails, which often explains the others."""
    for name, pvalue in checks["pvalue"][checks["pvalue"] < _LEVEL].iloc[:1].items():
        kind, advice = _ADVICE[name]
        yield doubt(f"The residuals (p = {pvalue:.1g}) {advice}", kind)
