"""The data of a margin: values that were measured, and values known only to lie in a range."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import stats

from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Value
from tailmodels.margins._distributions import Distributions

_NONE = np.empty(0)


@storable
@attrs.frozen(eq=False)
class Observations:
    """Sorted exact values, and distinct ranges with the number of censored values in each."""

    exact: Floats
    low: Floats = _NONE
    high: Floats = _NONE
    counts: Floats = _NONE
    #: How many values each exact one stands for, if not one.
    weights: Floats | None = None
    #: The dry years, which are not among the exact values.
    zeros: int = 0

    @classmethod
    def of(cls, exact: Floats, low: Floats, high: Floats, zeros: int = 0) -> Observations:
        """From exact values and the limits of each censored one."""
        if not len(low):
            return cls(np.sort(exact), zeros=zeros)
        ranges, counts = np.unique(np.column_stack([low, high]), axis=0, return_counts=True)
        return cls(np.sort(exact), ranges[:, 0], ranges[:, 1], counts, zeros=zeros)

    @property
    def n_censored(self) -> int:
        return int(self.counts.sum()) if len(self.counts) else 0

    def rows(self) -> Floats:
        """The two limits of every value, equal where it is exact."""
        exact = np.append(np.zeros(self.zeros), self.exact)
        ranges = np.repeat([self.low, self.high], self.counts.astype(int), axis=1)
        return np.hstack([[exact, exact], ranges]).T

    def loglik(self, distributions: Distributions) -> Value:
        """The log-likelihood of each distribution, whose parameters end in an axis of length 1."""
        terms = distributions.logpdf(self.exact)
        total = terms.sum(axis=-1) if self.weights is None else np.vecdot(terms, self.weights)
        return total + self.censored_loglik(distributions) if len(self.counts) else total

    def censored_loglik(self, distributions: Distributions) -> Value:
        """The censored values' part of it."""
        return (
            log_chance(distributions, self.low, self.high) @ self.counts
            if len(self.counts)
            else 0.0
        )

    def stand_ins(self) -> Floats:
        """Sorted values that show where the data lie, censored ones at a limit or a middle."""
        if not len(self.counts):
            return self.exact
        both = np.isfinite(self.low) & np.isfinite(self.high)
        limits = np.where(np.isfinite(self.high), self.high, self.low)
        limits[both] = (self.low[both] + self.high[both]) / 2
        # A limit of 0 says nothing of where positive values lie, and has no logarithm.
        limits = limits[(limits > 0) | (self.exact[0] <= 0)]
        return np.sort(np.concatenate([self.exact, limits]))

    def condensed(self, coarse: bool = False) -> Observations:
        """A long sample as at most a few hundred weighted values with nearly the same likelihood.

        Each group of neighbours, single ones in the tails, becomes the two weighted points that
        share its first three moments. ``coarse`` leaves 16 values, for many samples in a stack.
        """
        x, n = self.exact, self.exact.shape[-1]
        if n <= (20 if coarse else 100):
            return self
        groups = min(int(np.sqrt(n)), 70)
        half = np.geomspace(1, n / 2, groups).astype(int) - 1
        starts = np.unique(np.concatenate([half, n - 1 - half, np.arange(0, n, 4 * n // groups)]))
        if coarse:
            half = np.geomspace(2, n / 2, 4).astype(int)[:-1]
            starts = np.unique([0, *half, n // 2, *(n - half)])
        sizes = np.diff(starts, append=n)
        mean = np.add.reduceat(x, starts, -1) / sizes
        offsets = x - np.repeat(mean, sizes, -1)
        sd = np.sqrt(np.add.reduceat(offsets**2, starts, -1) / sizes)
        scores = offsets / np.repeat(np.where(sd > 0, sd, 1), sizes, -1)
        lean = np.add.reduceat(scores**3, starts, -1) / sizes / 2
        reach = np.sqrt(1 + lean**2)
        points = mean + sd * np.array([lean - reach, lean + reach])
        weights = sizes * np.array([reach + lean, reach - lean]) / (2 * reach)
        points = np.clip(np.concatenate(points, -1), x[..., :1], x[..., -1:])
        points = np.asfortranarray(points)  # so that NumPy's inner loops run over the samples
        return attrs.evolve(self, exact=points, weights=np.concatenate(weights, -1))

    def positions(self, offset: float = 0.0) -> Floats:
        """The plotting position of each exact value, (rank - offset) / (n + 1 - 2 offset).

        Censored values are shared out over their ranges as the other data suggest (Turnbull
        1976), so a flood that is the largest of 150 years plots as such, and not as the largest
        of the 50 that were measured.
        """
        if self.zeros:
            whole = attrs.evolve(self, exact=np.append(np.zeros(self.zeros), self.exact), zeros=0)
            return whole.positions(offset)[self.zeros :]
        m, n = len(self.exact), len(self.exact) + self.n_censored
        if n == m:
            return (np.arange(1, n + 1) - offset) / (n + 1 - 2 * offset)
        # A range that holds no exact value needs a place of its own.
        start = np.searchsorted(self.exact, self.low, "right")
        empty = start >= np.searchsorted(self.exact, self.high, "left")
        ends = np.nan_to_num([self.low[empty], self.high[empty]], posinf=np.inf, neginf=-np.inf)
        places = np.concatenate([self.exact, ends.mean(axis=0)])
        order = np.argsort(places, kind="stable")
        places, measured = places[order], order < m
        start = np.searchsorted(places, self.low, "right") * np.isfinite(self.low)
        stop = np.where(np.isfinite(self.high), np.searchsorted(places, self.high), len(places))
        mass = np.ones(len(places))
        for _ in range(2000):
            total = np.concatenate([[0], np.cumsum(mass)])
            claim = self.counts / np.maximum(total[stop] - total[start], 1e-300)
            steps = np.bincount(start, claim, len(total)) - np.bincount(stop, claim, len(total))
            mass, before = measured + mass * np.cumsum(steps)[:-1], mass
            if abs(mass - before).max() < 1e-6:
                break
        ranks = np.cumsum(mass) - (mass - 1) / 2
        return ((ranks - offset) / (n + 1 - 2 * offset))[measured]


def log_chance(distributions: Distributions, low: Floats, high: Floats) -> Floats:
    """log P(low < X <= high), from the side on which the difference does not cancel."""
    finite = np.where(np.isfinite(high), high, low)
    below = distributions.cdf(finite)
    if np.isneginf(low).all():
        return np.log(below)
    start = np.where(np.isfinite(low), low, high)
    above = distributions.sf(start)
    between = np.where(
        below < 0.5, below - distributions.cdf(start), above - distributions.sf(finite)
    )
    return np.log(np.select([np.isneginf(low), np.isposinf(high)], [below, above], between))


def bounds_of(data: stats.CensoredData) -> tuple[Floats, Floats]:
    """The limits of each value of SciPy's censored data, equal where it is exact."""
    # SciPy offers no public way to read the data back.
    exact, left, right, between = data._uncensored, data._left, data._right, data._interval
    low = np.concatenate([exact, np.full(len(left), -np.inf), right, between[:, 0]])
    high = np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]])
    return low.astype(float), high.astype(float)
