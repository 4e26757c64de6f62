"""What makes a bivariate analysis doubtful."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._ranks import has_heavy_ties, ranks
from tailmodels.inference._serial import block_length, lag_one_correlation
from tailmodels.margins._base import Margin
from tailmodels.records._inputs import Table


def data_caveats(table: Table, block_rows: int) -> Caveats:
    """Serial rows and heavy ties."""
    if serial := lag_one_correlation(ranks(table.values) / (table.n + 1)):
        needed = block_length(table.values)
        blocks = f" For the estimators' intervals, set `block_length={needed}`."
        yield warning(
            f"The rows are serially correlated (lag-1 rank correlation {serial:.2f}). The verdict "
            "and the joint exceedance allow for that, and the other tests use rows far apart. "
            f"Check for a trend.{blocks * (block_rows < needed / 2)}",
            "serial",
        )
    for name, column in zip(table.names, table.values.T, strict=True):
        if has_heavy_ties(column[:, None]):
            yield warning(
                f"Ties are heavy: {name!r} has {len(np.unique(column))} distinct values in "
                f"{table.n} rows. The tests allow for that, and by default the copulas' "
                "fits do, but the tail measures and margins can be biased.",
                "ties",
            )


def selection_caveats(picked: bool, has_tail: bool) -> Caveats:
    """What the way in which events were picked does to the results."""
    if picked:
        advice = (
            "Too few rows lie in the tail to model it, so the joint exceedance is too low too."
            if not has_tail
            else "Use the joint exceedance and the years that follow from it, or "
            "ConditionalExtremes."
        )
        yield warning(
            "The rows were picked because either variable is extreme, which a copula takes for "
            f"negative dependence: its joint return periods are far too long. {advice}",
            "misfit",
        )


def copula_caveats(
    ranking: pd.DataFrame, verdict: str, in_tail: Callable[[], pd.Series] | None
) -> Caveats:
    """Where the weighted copulas of a ``ranking`` disagree with the tail, or with the data.

    ``in_tail`` computes the joint exceedance by a model of the tail, if the rows afford one.
    """
    best, weights = ranking.iloc[0], ranking["weight"]
    share = weights[ranking["upper_tail"] > 0.01].sum()
    dependent, chance = share > 0.5, (weights * ranking["both_top_1%"]).sum()
    if verdict == ("independent" if dependent else "dependent"):
        yield warning(
            f"Copulas with{'' if dependent else 'out'} tail dependence have "
            f"{max(share, 1 - share):.0%} of the weight, which contradicts the verdict that the "
            f"tails are {verdict}. Their average {'overstates' if dependent else 'understates'} "
            "the chance of joint extremes. Choose among other `copulas`.",
            "misfit",
        )
    elif in_tail is not None:
        _, low, high = in_tail()
        if not low <= chance <= high:
            yield warning(
                f"Under the fitted copulas, one variable is in its top 1% {chance:.0%} of the time "
                f"that the other is, but the tail shows {low:.0%} to {high:.0%}. Their AND return "
                f"periods are too {'long' if chance < low else 'short'}. Use "
                "`ConditionalExtremes`, or other `copulas`.",
                "misfit",
            )
    if best["pvalue"] <= 0.05:
        yield warning(
            f"Even the best copula, {best.name}, fails its goodness-of-fit test (p = "
            f"{best['pvalue']:.3g}). Treat the joint return periods as rough, or try other "
            "`copulas`.",
            "misfit",
        )


def margin_caveats(table: Table, margins: list[Margin]) -> Caveats:
    """Margins that are far from their columns' empirical distributions."""
    for name, margin, x in zip(table.names, margins, np.sort(table.values, axis=0).T, strict=True):
        lower, upper = (np.searchsorted(x, x, side) / len(x) for side in ("left", "right"))
        gap = np.maximum(lower - margin.cdf(x), margin.cdf(x) - upper).max()
        if gap > max(1.2 / np.sqrt(len(x)), 0.02):
            yield warning(
                f"The margin of {name!r} misses the data by {gap:.2f} in probability. "
                "Look at its Q-Q plot, and try other `margins`.",
                "misfit",
            )
