"""The regressions of conditional extremes, put together as the dependence of the joint tail.

An event in which k variables are extreme is seen from each of the k. So each view counts for 1 / k
of it (Owen, Maximov and Chertkov 2019), which keeps every variable's own chance as it is.
"""

from typing import Self

import attrs
import numpy as np

from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints
from tailmodels.models.joint._regression import ConditionalFit, laplace_quantile, laplace_survival

#: The most residuals that are compared with their levels at once.
_STACK_VALUES = 10**7


@storable
@attrs.frozen(eq=False)
class ConditionalDependence:
    """All its methods take chances of being exceeded, of shape (..., variables)."""

    #: The fit given each of some columns.
    fits: dict[int, ConditionalFit]
    #: The chance of each column's threshold.
    reach: Floats
    #: The steps of the integral over the given variable.
    cells: int = 200

    def chance(self, chances: Floats, kind: str) -> Floats:
        """That of an AND or an OR event."""
        rows, size = chances.reshape(-1, chances.shape[-1]), self.cells * self._most_residuals
        batches = np.array_split(rows, 1 + len(rows) * size // _STACK_VALUES)
        with np.errstate(all="ignore"):  # a variable that is left out has an infinite level
            found = list(map(self.all_exceed if kind == "and" else self.any_exceeds, batches))
        return np.concatenate(found).reshape(chances.shape[:-1])

    def all_exceed(self, chances: Floats) -> Floats:
        """The chance that all variables exceed their levels."""
        own, least = chances[..., list(self.fits)], chances.min(axis=-1)
        each = [fit.exceeds(*_levels(chances, j), self.cells) for j, fit in self.fits.items()]
        joint = (self.says(chances) * own * np.stack(each, axis=-1)).sum(axis=-1)
        # No joint event is more common than its rarest part.
        return np.where(least == 0, 0.0, np.minimum(joint, least))

    def says(self, chances: Floats) -> Floats:
        """The weights of the fits in an AND event, which sum to 1.

        The rarest variable has most say, and that of another fades out towards its threshold.
        """
        own = chances[..., leads := list(self.fits)]
        fading = np.maximum(1 - own / self.reach[leads], 1e-6)
        say = (own / own.min(axis=-1, keepdims=True)) ** -2.0 * fading
        return say / say.sum(axis=-1, keepdims=True)

    def any_exceeds(self, chances: Floats) -> Floats:
        """The chance that at least one does."""
        return np.maximum(self.exactly(chances).sum(axis=-1), chances.max(axis=-1))

    def exactly(self, chances: Floats) -> Floats:
        """The chances that exactly 1, 2, ... variables do, along the last axis."""
        views = (
            np.where(
                chances[..., [j]] > 0,
                chances[..., [j]] * fit.counts(*_levels(chances, j), self.cells),
                0,
            )
            for j, fit in self.fits.items()
        )
        return sum(views) / np.arange(1, chances.shape[-1] + 1)

    def of_pair(self, pair: list[int]) -> Self:
        """That of two of the columns."""
        fits = {
            k: self.fits[j].of_variable(other - (other > j))
            for k, (j, other) in enumerate([pair, pair[::-1]])
        }
        return type(self)(fits, self.reach[pair])

    def sample(self, n: int, above: Floats, rng: np.random.Generator) -> Floats:
        """Rows in which any of the given variables is rarer than its chance in ``above``."""
        leads, kept = list(self.fits), np.empty((0, len(above)))
        while len(kept) < n:
            for j, fit in self.fits.items():
                chance = above[j] * np.exp(-rng.standard_exponential(n))
                rows = self._rows(j, chance, rng.integers(fit.residuals.shape[-1], size=n))
                views = (rows[:, leads] <= above[leads]).sum(axis=1)
                if len(leads) > 1:
                    rows = rows[rng.random(n) * views * above.max() < above[j]]
                kept = np.vstack([kept, rows])
        return kept if len(leads) == 1 else rng.permutation(kept)[:n]

    def given(self, leads: Ints, chance: Floats, uniforms: Floats) -> Floats:
        """Rows whose ``leads`` have this chance. A uniform picks a whole row of residuals."""
        found = np.empty((len(leads), len(self.reach)))
        for j in np.unique(leads).tolist():
            rows, order = leads == j, np.argsort(self.fits[j].residuals.mean(axis=0))
            picks = (uniforms[rows, 0] * len(order)).astype(int) % len(order)
            found[rows] = self._rows(j, chance[rows], order[picks])
        return found

    @property
    def _most_residuals(self) -> int:
        return max(fit.residuals.shape[-1] for fit in self.fits.values())

    def _rows(self, j: int, chance: Floats, picks: Ints) -> Floats:
        fit, x = self.fits[j], np.maximum(-laplace_quantile(chance), 1e-3)[:, None]
        others = laplace_survival(fit.alpha * x + x**fit.beta * fit.residuals.T[picks])
        return np.insert(np.clip(others, 1e-300, 1 - 1e-15), j, chance, axis=1)


def _levels(chances: Floats, j: int) -> tuple[Floats, Floats]:
    """Column ``j`` and the others, on the Laplace scale."""
    levels = -laplace_quantile(chances)
    return np.maximum(levels[..., j], 1e-3), np.delete(levels, j, axis=-1)
