"""The margins of the censored threshold model: at the estimates, and as the data allow."""

from collections.abc import Sequence
from typing import Self, TypeAlias

import attrs
import numpy as np
from scipy import special

from tailmodels.core._ranks import ranks
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats, Value
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import distributions
from tailmodels.models.joint._population import Population

Params: TypeAlias = Sequence[dict[str, Value]]


@storable
@attrs.frozen(eq=False)
class ThresholdMargins:
    """A margin of the excesses above each threshold, and below it the values that were seen."""

    margins: list[Margin]
    thresholds: Floats
    rows: Floats
    population: Population

    def sf(self, points: Floats, params: Params = ({}, {})) -> Floats:
        columns = []
        for j, (margin, threshold) in enumerate(zip(self.margins, self.thresholds, strict=True)):
            excess = np.maximum(points[:, j] - threshold, 0)
            start = np.minimum(points[:, j], threshold)
            share = 1 - np.searchsorted(np.sort(self.rows[:, j]), start, "right") / len(self.rows)
            with np.errstate(all="ignore"):
                beyond = np.where(excess > 0, distributions(margin, **params[j]).sf(excess), 1.0)
            columns.append(share * np.where(excess == np.inf, 0.0, beyond))
        return self.population.of_windows(np.stack(np.broadcast_arrays(*columns), axis=-1))

    def isf(self, chances: Floats, params: Params = ({}, {})) -> Floats:
        columns, own = [], self.population.of_rows(chances)
        for j, (margin, threshold) in enumerate(zip(self.margins, self.thresholds, strict=True)):
            q, share = own[..., j], np.mean(self.rows[:, j] > threshold)
            excess = distributions(margin, **params[j]).isf(np.minimum(q / share, 1))
            seen = np.quantile(self.rows[:, j], 1 - q)
            columns.append(np.where(q < share, threshold + excess, np.minimum(seen, threshold)))
        return np.stack(np.broadcast_arrays(*columns), axis=-1)


@attrs.frozen
class ThresholdMarginDraws:
    """One version of the margins for each dependence, as ``JointDraws`` asks."""

    fitted: ThresholdMargins
    #: The free parameters of each margin, as columns.
    params: Params
    #: The errors in the log odds of the shares above the thresholds, alike in both: (draws, 1, 1).
    errors: Floats

    @classmethod
    def of(
        cls,
        fitted: ThresholdMargins,
        params: Params,
        effect: float,
        block: int,
        scores: Floats,
    ) -> Self:
        """From normal ``scores`` (draws, 1), and the design ``effect`` of serial exceedances.

        A long storm brings both many exceedances and large ones. So on serial rows the error of the
        shares goes with the weight of the tails that ``params`` give.
        """
        above, windows = fitted.rows > fitted.thresholds, len(fitted.rows) / fitted.population.share
        if effect > 1 and any(params):
            pairs = zip(fitted.margins, params, strict=True)
            levels = [distributions(m, **p).isf(np.array([0.05])) for m, p in pairs if p]
            matched = special.ndtri(ranks(np.log(levels).sum(axis=0)) / (len(scores) + 1))
            together = _size_with_number(fitted.rows, above, block)
            scores = together * matched + np.sqrt(1 - together**2) * scores
        count = above.sum(axis=0).min()
        deviation = np.sqrt(effect * (1 - count / round(windows)) / count)
        return cls(fitted, params, deviation * scores[..., None])

    def sf(self, points: Floats) -> Floats:
        odds = special.logit(self.fitted.sf(points, self.params))
        return special.expit(odds + self.errors)[:, None]

    def isf(self, chances: Floats) -> Floats:
        moved = special.expit(special.logit(chances) - self.errors)
        return self.fitted.isf(moved, self.params)[:, None]


def _size_with_number(rows: Floats, above: Bools, block: int) -> float:
    """The correlation, over blocks of rows, of the number of excesses with their size."""
    starts = np.arange(0, len(rows), block)
    sizes = np.log(np.minimum((1 - ranks(rows) / (len(rows) + 1)) / above.mean(axis=0), 1)) ** 2
    centred = sizes - above * sizes.sum(axis=0) / above.sum(axis=0)
    by_block = [np.add.reduceat(each.sum(axis=1), starts) for each in (above, centred)]
    # A record that missed its long storms shows too little of it, so add two standard errors.
    return float(
        np.clip(np.nan_to_num(np.corrcoef(by_block)[0, 1]) + 2 / np.sqrt(len(starts)), 0, 1)
    )
