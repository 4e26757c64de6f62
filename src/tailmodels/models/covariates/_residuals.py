"""The checks of a regression: what it leaves unexplained, and whether its data suffice."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special, stats

from tailmodels.core._caveats import Caveat, Caveats, Kind, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.inference._trend import trend_score
from tailmodels.models.covariates._margins import MarginRegression

#: Four checks at this level alarm on fewer than 2% of the samples that the model describes.
_LEVEL = 0.004
_ADVICE: dict[str, tuple[Kind, str]] = {
    "no trend": (
        "trend",
        "still rise or fall with time. Add time to the formula of the location, or of the scale.",
    ),
    "steady spread": ("trend", "change in spread with time. Give the scale a formula too."),
    "independent years": (
        "serial",
        "come in runs of high and low years, so the intervals and p-values are too small. Look "
        "for a step, a curve or a missing covariate in plot('residuals').",
    ),
    "right margin": ("misfit", "do not follow the margin. Look at plot('qq'), and try another."),
    "steady rate": (
        "trend",
        "of the yearly counts of peaks rise or fall with time. Add time to the formula of the "
        "threshold or the rate.",
    ),
}


def normal_scores(regression: MarginRegression, unknowns: dict[str, Value]) -> Floats:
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
    found = np.full((len(scores), 4), np.nan)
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


def rate_pvalue(peaks: Bools, chances: Floats, years: float) -> float:
    """That of a trend in each year's peaks less those that the model expects."""
    starts = np.linspace(0, len(peaks), max(round(years), 1), endpoint=False).astype(int)
    seen, expected = (np.add.reduceat(each, starts) for each in (1.0 * peaks, chances))
    # A residual at a random place within its count has no trend where the counts are tied.
    below, share = stats.poisson.cdf(seen - 1, expected), np.random.default_rng(0).random(len(seen))
    places = below + share * stats.poisson.pmf(seen, expected)
    return float(2 * special.ndtr(-abs(trend_score(places, weakest=0))))


def residual_table(pvalues: Floats) -> pd.DataFrame:
    """One sample's p-values with their names."""
    tests = ["rank correlation", "the same, of sizes", "lag-1 correlation", "Shapiro-Wilk"]
    index = pd.Index(list(_ADVICE)[: len(pvalues)], name="assumption")
    return pd.DataFrame({"test": [*tests, tests[0]][: len(index)], "pvalue": pvalues}, index)


def residual_caveats(pvalues: Floats) -> list[Caveat]:
    """A warning of the first check that clearly fails, which often explains the others."""
    failed = [(p, *said) for p, said in zip(pvalues, _ADVICE.values(), strict=False) if p < _LEVEL]
    return [
        warning(f"The residuals (p = {p:.1g}) {advice}", kind) for p, kind, advice in failed[:1]
    ]


def require_enough(
    known: int, parameters: Iterable[str], terms: dict[str, pd.DataFrame], what: str
) -> None:
    """Refuse fewer values than coefficients. A smooth counts as one, for it can shrink to that."""
    count = 0
    for matrix in map(terms.get, parameters):
        smooths = () if matrix is None else matrix.attrs.get("smooths", ())
        count += 1 if matrix is None else matrix.shape[1] - sum(len(s.columns) - 1 for s in smooths)
    if known < count + 2:
        raise DataError(
            f"Too few points: {known} {what} for {count} coefficients. Use a longer record or "
            "shorter formulas."
        )


def size_caveats(known: int, count: int) -> Caveats:
    """A warning of few known values for so many coefficients."""
    if known < 5 * count:
        yield warning(
            f"{known} known values are few for {count} coefficients, so the test of the "
            "covariates errs too often and the levels are unstable. Shorten the formulas.",
            "small_sample",
        )
