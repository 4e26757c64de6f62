"""The checks of a regression: what it leaves unexplained, and whether its data suffice."""

import numpy as np
import pandas as pd
from scipy import special, stats

from tailmodels.core._caveats import Caveat, Caveats, Kind, warning
from tailmodels.core._types import Floats, Value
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


def normal_scores(regression: Regression, unknowns: dict[str, Value]) -> Floats:
    """Each value's place in its own law, on the normal scale (Dunn and Smyth 1996).

    A censored value, or a dry year, gets a place at random, from a fixed seed, within its limits.
    """
    laws = regression.at(unknowns, regression.columns)
    low, high = (
        np.where(np.isfinite(x), laws.cdf(np.where(np.isfinite(x), x, 0.0)), x > 0)
        for x in (np.nextafter(regression.low, -np.inf), regression.high)
    )
    share = np.random.default_rng(0).random(low.shape[-1])
    return special.ndtri(np.clip(low + share * (high - low), 1e-15, 1 - 1e-15))


def residual_pvalues(scores: Floats, values: Floats) -> Floats:
    """P-values of what must hold of normal scores, for samples in time order, one a row."""
    n, centred = scores.shape[1], scores - scores.mean(axis=1, keepdims=True)
    lag = np.vecdot(centred[:, 1:], centred[:, :-1]) / np.vecdot(centred, centred)
    found = np.full((len(scores), len(_ADVICE)), np.nan)
    trends = [[trend_score(side, weakest=0) for side in (row, abs(row))] for row in scores]
    found[:, :2], found[:, 2] = (
        2 * special.ndtr(-np.abs(trends)),
        special.ndtr(-(lag + 1 / n) * n**0.5),
    )
    steps = np.diff(values)
    found[(steps.min(axis=1) >= 0) | (steps.max(axis=1) <= 0)] = np.nan  # a sorted sample
    if (varied := np.ptp(scores, axis=1) > 1e-6).any():
        found[varied, 3] = stats.shapiro(scores[varied, :: n // 5000 + 1], axis=1).pvalue
    return found


def residual_table(pvalues: Floats) -> pd.DataFrame:
    """One sample's p-values with their names."""
    tests = ["rank correlation", "the same, of sizes", "lag-1 correlation", "Shapiro-Wilk"]
    return pd.DataFrame({"test": tests, "pvalue": pvalues}, pd.Index(_ADVICE, name="assumption"))


def residual_caveats(pvalues: Floats) -> list[Caveat]:
    """A warning of the first check that clearly fails, which often explains the others."""
    failed = [(p, *said) for p, said in zip(pvalues, _ADVICE.values(), strict=True) if p < _LEVEL]
    return [
        warning(f"The residuals (p = {p:.1g}) {advice}", kind) for p, kind, advice in failed[:1]
    ]


def size_caveats(known: int, count: int) -> Caveats:
    """A warning of few known values for so many coefficients."""
    if known < 5 * count:
        yield warning(
            f"{known} known values are few for {count} coefficients, so the test of the "
            "covariates errs too often and the levels are unstable. Shorten the formulas.",
            "small_sample",
        )
