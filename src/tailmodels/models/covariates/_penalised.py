"""A regression fitted by Newton's method: its errors, its tests and its posterior."""

import functools
from collections.abc import Iterable
from typing import NamedTuple, Self

import attrs
import numpy as np
from scipy import special, stats

from tailmodels.core._caveats import Caveats, listing, warning
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints
from tailmodels.models.covariates._newton import (
    Ascent,
    Expansion,
    best_start,
    climb,
    for_unknowns,
    heights_by_row,
)
from tailmodels.models.covariates._regression import Regression
from tailmodels.numerics._importance import effective_size

#: The sets that a posterior holds. Twice as many are weighed to find them.
DRAWS = 1024
_FREEDOM = 5  # of the Student distribution that proposes a constant parameter or an intercept
_REACH = 2.5  # in units: the standard deviation of a posterior along which the data say nothing
_VALUES_AT_ONCE = 2**17


class Evidence(NamedTuple):
    """A statistic that is a weighted sum of chi-squared terms if nothing has an effect."""

    statistic: float
    weights: Floats
    #: The number of blocks from which its scale was estimated.
    n_blocks: float


@storable
@attrs.frozen(eq=False)
class PenalisedFit:
    """The peak of a regression's likelihood, less the penalties of its smooths."""

    regression: Regression
    vector: Floats
    penalties: Floats
    #: What a row is worth, if an independent one is worth 1. It scales the next two.
    weight: float
    slope: Floats
    information: Floats
    #: For each parameter, a change that one row can just tell.
    units: Floats
    converged: bool
    #: What the covariance of the slope has beyond the information, as for ranks.
    spread: Floats | float = 0.0
    #: The blocks of dependent rows, if they lowered the weight.
    blocks: Ints | None = None

    @classmethod
    def of(cls, regression: Regression, blocks: Ints | None = None) -> Self:
        """Estimate the unknowns and the smoothness. ``blocks`` labels rows that are dependent."""
        weight, found = 1.0, climb(regression, best_start(regression))
        for _ in range(3):
            worth = 1.0 if blocks is None else _worth(found, weight, blocks)
            if abs(np.log(worth / weight)) < 0.05:
                break
            weight, found = worth, climb(regression, found.vector, worth)
        return attrs.evolve(cls._at(found, weight), blocks=None if weight == 1 else blocks)

    @classmethod
    def _at(cls, found: Ascent, weight: float, spread: Floats | float = 0.0) -> Self:
        return cls(
            found.expansion.regression,
            found.vector,
            found.penalties,
            weight,
            found.expansion.slope(),
            found.information,
            found.units,
            found.converged,
            spread,
        )

    @property
    def unknowns(self) -> dict[str, float]:
        return {name: float(v) for name, v in self.regression.unknowns(self.vector).items()}

    @functools.cached_property
    def freedom(self) -> Floats:
        """The effective degrees of freedom of each unknown: 1 unless a penalty holds it."""
        return np.diag(
            np.linalg.solve(self.information + np.diag(self.penalties), self.information)
        )

    def smooths(self) -> dict[tuple[str, str], Ints]:
        """The unknowns of each smooth, by parameter and term."""
        return {
            (name, smooth.label): self.regression.places[name].start + np.array(smooth.columns)
            for name, smooths in self.regression.smooths.items()
            for smooth in smooths
        }

    @functools.cached_property
    def loose_penalties(self) -> Floats:
        """The penalties behind the errors, which take no vanished smooth as known to be 0.

        A line has none, and a penalty on curves at most halves the variance of the plainest.
        """
        loose = np.zeros(len(self.vector))
        for at in self._curves():
            loose[at] = min(self.penalties[at[0]], self._strengths(at)[-1])
        return loose

    @functools.cached_property
    def precision(self) -> Floats:
        return self.information + np.diag(self.loose_penalties)

    @functools.cached_property
    def covariance(self) -> Floats:
        """That of the vector."""
        return self._sandwich(self.precision)

    def caveats(self) -> Caveats:
        """A warning if the search failed, or ran off."""
        regression, known = self.regression, np.diag(self.covariance)
        errors = np.sqrt(known) / for_unknowns(regression, self._largest_units())
        errors[self.penalties > 0] = 0
        if free := [f"`{n}`" for n, at in regression.places.items() if errors[at].max() > 10]:
            yield warning(
                f"The data cannot determine {listing(free)}, which runs to an end of its domain in "
                "some rows or all. Fix it, shorten its formula, or try another family.",
                "convergence",
            )
        elif not self.converged:
            yield warning(
                f"The fit of {listing(f'`{name}`' for name in regression.domains)} did not reach a "
                "clear optimum. Fix a parameter, or shorten the formulas.",
                "convergence",
            )

    def evidence(self, at: Ints) -> Evidence:
        """The score test that some unknowns are 0, at the fit without them.

        The weights of a smooth's curves fall from the plainest, whatever smoothness was estimated.
        So choosing the smoothness from the same data does not make the test too eager.
        """
        if not len(at):
            return Evidence(0.0, np.zeros(0), np.inf)
        rest, identity = np.setdiff1d(range(len(self.vector)), at), np.eye(len(self.vector))
        kept = identity[:, rest]
        starts = [kept @ start[rest] for start in (self.vector, *self.regression.starts())]
        start = best_start(self.regression, starts)
        null = climb(self.regression, start, self.weight, penalties=self.penalties, directions=kept)
        # In a small sample, the observed curvature would make the test reject far too often.
        expected = self.regression.expected_curvatures(
            null.vector, null.expansion.scores / self.weight
        )
        weight, n_blocks = self.weight, np.inf
        if self.blocks is not None:  # the term may have followed what is only a spell
            variance = null.information[0, 0] / _worth(null, weight, self.blocks)
            weight, n_blocks = weight * variance / expected[0, 0].sum(), len(np.unique(self.blocks))
        whole = attrs.evolve(null.expansion, curvatures=weight * expected).curvature()
        whole += 1e-9 * np.diag(np.diag(whole))
        removal, others = identity[at], (whole + np.diag(self.penalties))[np.ix_(rest, rest)]
        removal[:, rest] = -np.linalg.solve(others, whole[np.ix_(rest, at)]).T
        information, fixed = removal @ whole[:, at], np.zeros(len(whole))
        for curves in self._curves():
            fixed[curves] = np.linalg.eigvalsh(whole[np.ix_(curves, curves)])[-min(3, len(curves))]
        root = np.linalg.inv(np.linalg.cholesky(information + np.diag(fixed[at])))
        variance = information + np.dot(removal, self.spread) @ removal.T
        score = root @ null.expansion.slope()[at]
        return Evidence(score @ score, np.linalg.eigvalsh(root @ variance @ root.T), n_blocks)

    def effects(self) -> Ints:
        """The unknowns other than the constants and the intercepts."""
        return np.setdiff1d(range(len(self.vector)), self._firsts())

    def drop(self, held: Floats, values: Floats) -> float:
        """How far the peak falls if ``held @ vector`` must have these values."""
        inverse = np.linalg.inv(self.precision)
        follow, miss = inverse @ held.T @ np.linalg.inv(held @ inverse @ held.T), np.zeros(1)
        # The looser penalties are centred so that the peak stays at the estimates.
        loose = self.loose_penalties
        centre = self.vector - np.where(loose > 0, self.slope / np.where(loose > 0, loose, 1), 0)
        directions = np.linalg.svd(held)[2][len(held) :].T

        def height(vector: Floats) -> float:
            return float(
                self._heights(self.regression, vector) - loose @ (vector - centre) ** 2 / 2
            )

        vector = self.vector
        for _ in range(20):  # one long move could leave the data outside the support
            miss = values - held @ vector
            shares = (
                s for s in 0.5 ** np.arange(8) if np.isfinite(height(vector + s * follow @ miss))
            )
            if (share := next(shares, None)) is None:
                break
            start = vector + share * follow @ miss
            try:
                vector = climb(
                    self.regression,
                    start,
                    self.weight,
                    penalties=loose,
                    centre=centre,
                    directions=directions,
                ).vector
            except ValueError:
                break
            if share == 1:
                inflation = np.trace(held @ self.covariance @ held.T) / np.trace(
                    held @ inverse @ held.T
                )
                return max(height(self.vector) - height(vector), 0) / inflation
        return np.inf

    def draws(self, rng: np.random.Generator) -> Floats:
        """Equally likely vectors: normal ones, resampled where the posterior is not normal."""
        regression, size = self.regression.for_posterior(), len(self.vector)
        if regression is not self.regression:
            found = climb(regression, best_start(regression), self.weight)
            return self._at(found, self.weight, self.spread).draws(rng)
        reach = (_REACH * for_unknowns(regression, self._largest_units())) ** -2.0
        reach[self.loose_penalties > 0] = 0
        # A posterior departs most from the normal along the constants, and the shape comes last.
        firsts = self._firsts()[::-1]
        order = np.concatenate([firsts, self.effects()])
        covariance = self._sandwich(self.precision + np.diag(reach))[np.ix_(order, order)]
        root = np.linalg.cholesky(covariance)[np.argsort(order)]
        weighed = regression.for_weighing()
        uniforms = stats.qmc.Sobol(size, seed=rng).random(DRAWS * (2 if weighed else 1))
        z = special.ndtri(np.clip(uniforms, 1e-9, 1 - 1e-9))
        if weighed is None:
            return rng.permutation(self.vector + z @ root.T)
        heavy = z[:, : len(firsts)] = special.stdtrit(_FREEDOM, special.ndtr(z[:, : len(firsts)]))
        normal = ((_FREEDOM + 1) / 2 * np.log1p(heavy**2 / _FREEDOM) - heavy**2 / 2).sum(axis=1)
        moves = z @ root.T
        departures, priors = self._departures(*weighed, moves)
        # With many unknowns a few sets would take all the weight, so the departure is tempered.
        for power in (1, 0.7, 0.5, 0.3, 0.1):
            logs = normal + priors + power * departures
            if effective_size(weights := np.exp(logs - logs.max())) > DRAWS / 4:
                break
        ranks = np.argsort(z[:, 0])
        ends = np.cumsum(weights[ranks]) / weights.sum()
        picks = ranks[np.searchsorted(ends, (np.arange(DRAWS) + 0.5) / DRAWS)]
        return rng.permutation(self.vector + moves[picks])

    def _departures(self, rows: Regression, worth: float, moves: Floats) -> tuple[Floats, Floats]:
        """The height less its parabola at each move from the peak, and the vague prior there."""
        local = Expansion.at(rows, self.vector, self.weight, self.units)
        parabola = moves @ local.slope() - np.vecdot(moves @ local.curvature(), moves) / 2
        heights, priors = [], []
        count = min(len(moves) * local.scores.shape[1] // _VALUES_AT_ONCE + 1, len(moves))
        for vectors in np.array_split(self.vector + moves, count):
            predictors = rows.predictors(vectors, rows.columns)
            heights.append(heights_by_row(rows, predictors, self.weight).sum(axis=1))
            prior = np.atleast_2d(rows.vague_prior(rows.linked(predictors))).mean(axis=1)
            priors.append(np.broadcast_to(prior, len(vectors)))
        departures = worth * (np.concatenate(heights) - local.height - parabola)
        return np.fmax(departures, -1e3), np.fmax(np.concatenate(priors), -1e3)

    def _heights(self, rows: Regression, vector: Floats) -> float:
        """The height, tilted so that a smooth's line stays at its estimate without a penalty."""
        lines = np.where((self.penalties > 0) & (self.loose_penalties == 0), self.slope, 0)
        predictors = rows.predictors(vector, rows.columns)
        return heights_by_row(rows, predictors, self.weight).sum() - lines @ vector

    def _sandwich(self, precision: Floats) -> Floats:
        inverse = np.linalg.inv(precision)
        return inverse + np.dot(inverse, self.spread) @ inverse

    def _largest_units(self) -> Floats:
        units = self.regression.units()
        return np.array([units[name] for name in self.regression.domains])

    def _firsts(self) -> Ints:
        return np.array([at.start for at in self.regression.places.values()])

    def _curves(self) -> list[Ints]:
        return [
            self.regression.places[name].start + np.array(smooth.curves)
            for name, smooths in self.regression.smooths.items()
            for smooth in smooths
        ]

    def _strengths(self, at: Ints) -> Floats:
        """How much the data say of each combination of a smooth's curves, in rising order."""
        return np.linalg.eigvalsh(self.information[np.ix_(at, at)])


def pvalue(evidence: Iterable[Evidence]) -> tuple[float, float, float]:
    """Independent statistics as one chi-squared, its degrees of freedom, and its p-value.

    The chi-squared distribution is the one with the same three moments (Pearson 1959). Where the
    dependence of the rows was estimated from blocks, an F distribution allows for that.
    """
    statistics, each, blocks = zip(*evidence, strict=True)
    if not len(weights := np.concatenate(each)):
        return 0.0, 0.0, 1.0
    mean, second, third = ((weights**power).sum() for power in (1, 2, 3))
    df = second**3 / third**2
    statistic = max((sum(statistics) - mean) * second / third + df, 0.0)
    return float(statistic), float(df), float(special.fdtrc(df, min(*blocks, 1e7), statistic / df))


def _worth(found: Ascent, weight: float, blocks: Ints) -> float:
    """What a row is worth, from how much the first parameter's scores vary between blocks."""
    expansion = found.expansion
    starts = np.flatnonzero(np.diff(blocks, prepend=blocks[0] - 1))
    sums = np.add.reduceat(expansion.scores[0], starts)
    # The fit follows each block a little, which takes that much from the block's variance.
    pulls = np.add.reduceat(expansion.by_unknown(expansion.curvatures[0]), starts)
    followed = np.vdot(
        pulls.T, np.linalg.solve(found.information + np.diag(found.penalties), pulls.T)
    )
    expected = expansion.curvatures[0, 0].sum() - followed
    if not expected > 0.2 * expansion.curvatures[0, 0].sum():
        return weight
    return float(min(weight * expected / (sums @ sums), 1.0))
