"""The error of fitted margins and copulas, carried together into joint results.

The dependence is fitted again to resampled rows. The margins are drawn from their posteriors,
because the percentiles of refitted tails miss a long return period one time in six, always on the
unsafe side. One sample misleads all parts at once, so the draws are matched to the resamples: one
that holds many of a column's large values gets a heavy tail for that column.
"""

from collections.abc import Sequence
from typing import Self, TypeAlias

import attrs
import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.copulas._interface import fits_by_density
from tailmodels.copulas._replicates import refitted
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import bootstrap_rows
from tailmodels.core._types import Floats, Ints
from tailmodels.inference._distributions import WeightedDistributions
from tailmodels.inference._serial import block_length, tail_influence
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import laws
from tailmodels.models.joint._population import ALL_ROWS, Population

#: Copulas with their weights.
Candidates: TypeAlias = Sequence[tuple[Copula, float]]

DRAWS = 500
_STACK_VALUES = 500_000


@attrs.frozen
class MarginDraws:
    """Versions of the margins, several for each resample, as ``JointDraws`` asks."""

    distributions: list[WeightedDistributions]
    #: Each version's rank by the weight of its tail, of shape (resamples, versions, variables).
    tail_ranks: Ints
    #: False if they are joint draws already, so that their numbers stand for the ranks.
    by_rank: bool = True
    population: Population = ALL_ROWS

    @classmethod
    def of(cls, margins: Sequence[Margin], heaviness: Floats, rng: np.random.Generator) -> Self:
        """From each resample's mean ``tail_influence``, of shape (resamples, variables)."""
        each = -(-DRAWS // len(heaviness))
        tail_ranks = ranks(np.repeat(heaviness, each, axis=0), "random", rng).astype(int) - 1
        return cls(
            [laws(margin) for margin in margins], tail_ranks.reshape(len(heaviness), each, -1)
        )

    def sf(self, points: Floats) -> Floats:
        columns = [
            self._ordered(np.clip(each.sf(points[:, j]), 0, 1), j)[self.tail_ranks[..., j]]
            for j, each in enumerate(self.distributions)
        ]
        return self.population.of_windows(np.stack(columns, axis=-1))

    def isf(self, chances: Floats) -> Floats:
        own = self.population.of_rows(chances)
        columns = [
            self._ordered(each.isf(own[:, j]), j)[self.tail_ranks[..., j]]
            for j, each in enumerate(self.distributions)
        ]
        return np.stack(columns, axis=-1)

    def _ordered(self, draws: Floats, j: int) -> Floats:
        """The values of a margin's distributions at even steps of their weight, one row a rank."""
        if not self.by_rank:
            return np.broadcast_to(draws, (len(self.distributions[j].weights), draws.shape[1]))
        count = self.tail_ranks[..., j].size
        shares = (np.arange(count) + 0.5) / count
        weights = np.broadcast_to(self.distributions[j].weights[:, None], draws.shape)
        return np.nanquantile(draws, shares, axis=0, weights=weights, method="inverted_cdf")


def resampled_parts(
    values: Floats,
    margins: Sequence[Margin],
    candidates: Candidates,
    count: int,
    rng: np.random.Generator,
) -> tuple[list[Copula], MarginDraws]:
    """A copula for each of ``count`` resamples, dealt out by weight, and margins to match."""
    n, block, influence = len(values), block_length(values), tail_influence(values)
    weights = [weight for _, weight in candidates]
    edges = np.round(count * np.cumsum([0, *weights]) / np.sum(weights)).astype(int)
    copulas: list[Copula] = []
    heaviness = []
    batch = max(_STACK_VALUES // values.size, 1)
    for (candidate, _), share in zip(candidates, np.diff(edges), strict=True):
        for done in range(0, share, batch):
            rows = bootstrap_rows(n, min(batch, share - done), block, rng)
            heaviness.append(influence[rows].mean(axis=1))
            copulas += refitted(candidate, ranks(values[rows]) / (n + 1))
    return copulas, MarginDraws.of(margins, np.concatenate(heaviness), rng)


def grouped(
    copulas: Sequence[Copula], margins: MarginDraws, count: int, rng: np.random.Generator
) -> tuple[list[Copula], MarginDraws]:
    """The same draws in ``count`` groups of like copulas, which each share one of them."""
    keys = [(type(c).__name__, sum(map(np.sum, c.params.values()))) for c in copulas]
    groups = np.reshape(sorted(range(len(copulas)), key=keys.__getitem__), (count, -1))
    tail_ranks = margins.tail_ranks[groups].reshape(count, -1, len(margins.distributions))
    return [copulas[rng.choice(group)] for group in groups], attrs.evolve(
        margins, tail_ranks=tail_ranks
    )


def refits_at_once(copula: Copula) -> bool:
    """Whether many resamples take little longer than one."""
    one = copula.n_variables == 2 and len(copula.free_params) < 2
    return one and copula.traits.broadcasts and fits_by_density(copula)
