"""The error of fitted margins and copulas, carried together into joint results.

The dependence is fitted again to resampled rows. The margins are drawn from their posteriors,
because the percentiles of refitted tails miss a long return period one time in six, always on the
unsafe side. One sample misleads all parts at once, so the draws are matched to the resamples: one
that holds many of a column's large values gets a heavy tail for that column.
"""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._replicates import refitted
from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import bootstrap_rows, percentile_interval
from tailmodels.core._types import Floats, Ints
from tailmodels.inference._levels import Laws
from tailmodels.inference._serial import block_length, tail_influence
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import laws

DRAWS = 500
_STACK_VALUES = 500_000


@attrs.frozen
class MarginDraws:
    """Versions of the margins, several for each resample."""

    laws: list[Laws]
    #: Each version's rank by the weight of its tail, of shape (resamples, versions, variables).
    places: Ints
    #: False if the laws are joint draws already, so that the places are their numbers.
    by_rank: bool = True

    @classmethod
    def of(cls, margins: Sequence[Margin], heaviness: Floats, rng: np.random.Generator) -> Self:
        """From each resample's mean ``tail_influence``, of shape (resamples, variables)."""
        each = -(-DRAWS // len(heaviness))
        places = ranks(np.repeat(heaviness, each, axis=0), "random", rng).astype(int) - 1
        return cls([laws(margin) for margin in margins], places.reshape(len(heaviness), each, -1))

    def sf(self, x: Floats) -> Floats:
        """The chances of points (m, variables), of shape (resamples, versions, m, variables)."""
        columns = [
            self._ordered(np.clip(each.sf(x[:, j]), 0, 1), j)[self.places[..., j]]
            for j, each in enumerate(self.laws)
        ]
        return np.stack(columns, axis=-1)

    def isf(self, q: Floats) -> Floats:
        """The levels at one point a resample, of shape (resamples, versions, variables)."""
        resample = np.arange(len(q))[:, None]
        columns = [
            self._ordered(each.isf(q[:, j]), j)[self.places[..., j], resample]
            for j, each in enumerate(self.laws)
        ]
        return np.stack(columns, axis=-1)

    def levels(self, q: Floats) -> Floats:
        """The levels of chances (m,) or (m, variables): (resamples, versions, m, variables)."""
        columns = [
            self._ordered(each.isf(q[:, j] if q.ndim > 1 else q), j)[self.places[..., j]]
            for j, each in enumerate(self.laws)
        ]
        return np.stack(columns, axis=-1)

    def _ordered(self, draws: Floats, j: int) -> Floats:
        """The values of a margin's laws at even steps of their weight, one row a place."""
        if not self.by_rank:
            return np.broadcast_to(draws, (len(self.laws[j].weights), draws.shape[1]))
        count = self.places[..., j].size
        shares = (np.arange(count) + 0.5) / count
        weights = np.broadcast_to(self.laws[j].weights[:, None], draws.shape)
        return np.nanquantile(draws, shares, axis=0, weights=weights, method="inverted_cdf")


def resampled_parts(
    values: Floats,
    margins: Sequence[Margin],
    candidates: Sequence[Copula],
    weights: Floats,
    count: int,
    rng: np.random.Generator,
) -> tuple[list[Copula], MarginDraws]:
    """A copula for each of ``count`` resamples, dealt out by weight, and margins to match."""
    n, block, influence = len(values), block_length(values), tail_influence(values)
    edges = np.round(count * np.cumsum([0, *weights]) / np.sum(weights)).astype(int)
    copulas: list[Copula] = []
    heaviness = []
    batch = max(_STACK_VALUES // values.size, 1)
    for candidate, share in zip(candidates, np.diff(edges), strict=True):
        for done in range(0, share, batch):
            rows = bootstrap_rows(n, min(batch, share - done), block, rng)
            heaviness.append(influence[rows].mean(axis=1))
            copulas += refitted(candidate, ranks(values[rows]) / (n + 1))
    return copulas, MarginDraws.of(margins, np.concatenate(heaviness), rng)


def expanded(level: float, n: int) -> float:
    """The share of the draws that covers with chance ``level``, from ``n`` rows (Hesterberg 2015).

    Resampling understates the error of a small sample, as a normal quantile does where Student's
    is due. A copula's scores have a kurtosis near 9, which leaves n / 4 degrees of freedom.
    """
    share = 2 * special.ndtr(special.stdtrit(max(n / 4, 12), (1 + level) / 2)) - 1
    return float(min(share, 1 - 1e-12))


def period_limits(chances: Floats, events_per_year: float, level: float) -> Floats:
    """The lower and upper limits of return periods, from draws of their chances (..., m)."""
    with np.errstate(divide="ignore"):
        periods = 1 / (events_per_year * chances.reshape(-1, chances.shape[-1]))
    return percentile_interval(periods, level)


def width_caveats(low: Floats, high: Floats) -> Caveats:
    """A warning for intervals of return periods that span orders of magnitude."""
    if (wide := np.flatnonzero((high > 100 * low) & np.isfinite(low))).size:
        yield warning(
            f"The data allow any period from {low[wide[0]]:,.3g} to {high[wide[0]]:,.3g} years, so "
            "the best estimate says little. Plan for the lower limit, or ask about a point nearer "
            "to the record.",
            "extrapolation",
        )
