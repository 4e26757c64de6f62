"""Weighted distributions of the annual maximum, and the levels that they give together."""

from collections.abc import Callable, Sequence
from typing import Literal, Protocol, TypeAlias

import attrs
import numpy as np

from tailmodels.core._types import Data, Floats, Value
from tailmodels.numerics._roots import solve_increasing

Tail: TypeAlias = Literal["upper", "lower"]
Function: TypeAlias = Callable[[Floats], Floats]


class Family(Protocol):
    """Distributions whose functions give one row a set of parameters."""

    def cdf(self, x: Floats) -> Floats: ...
    def sf(self, x: Floats) -> Floats: ...
    def ppf(self, q: Floats) -> Floats: ...
    def isf(self, q: Floats) -> Floats: ...


@attrs.frozen
class Rescaled:
    """A family's variable times a positive factor, plus a shift."""

    family: Family
    factor: Value
    shift: Value = 0.0

    def cdf(self, x: Floats) -> Floats:
        return self.family.cdf((x - self.shift) / self.factor)

    def sf(self, x: Floats) -> Floats:
        return self.family.sf((x - self.shift) / self.factor)

    def ppf(self, q: Floats) -> Floats:
        return self.shift + self.factor * self.family.ppf(q)

    def isf(self, q: Floats) -> Floats:
        return self.shift + self.factor * self.family.isf(q)


def signed(values: Floats, tail: Tail) -> Floats:
    """Between a variable and that of its distributions, in which extremes are always high."""
    return values if tail == "upper" else 0.0 - values


def of_extremes(family: Family, tail: Tail) -> tuple[Function, Function]:
    """The ``isf`` and ``sf`` of a family's variable, or for the lower tail of its negative."""
    if tail == "upper":
        return family.isf, family.sf
    return lambda q: 0.0 - family.ppf(q), lambda x: family.cdf(0.0 - x)


@attrs.frozen
class WeightedDistributions:
    """Distributions of the annual maximum, each weighted by how well it explains the data.

    ``isf`` and ``sf`` map k columns to an array with one row a distribution, as ``weights``
    has. A column may stand for a period, a site or a year, so they always receive all k.
    """

    weights: Floats
    isf: Function
    sf: Function

    @classmethod
    def of(cls, weights: Floats, family: Family, tail: Tail = "upper") -> "WeightedDistributions":
        """Those of a family's variable, or for the lower tail of minus that variable."""
        isf, sf = of_extremes(family, tail)
        return cls(weights, lambda q: np.atleast_2d(isf(q)), lambda x: np.atleast_2d(sf(x)))

    @classmethod
    def pooled(cls, parts: Sequence["WeightedDistributions"]) -> "WeightedDistributions":
        """Those of several fits that are equally plausible."""
        return cls(
            np.concatenate([part.weights for part in parts]) / len(parts),
            lambda q: np.vstack([part.isf(q) for part in parts]),
            lambda x: np.vstack([part.sf(x) for part in parts]),
        )

    def chance(self, x: Floats) -> Floats:
        """The chance that a future year exceeds each level, on their weighted average."""
        return self._mean(self.sf(x))

    def predictive(self, chances: Floats) -> Floats:
        """The levels that a future year exceeds with these chances, on their weighted average."""
        levels = self.isf(chances)
        least, low, centre, high, most = self._quantiles(levels, [0, 0.25, 0.5, 0.75, 1])
        # Their own levels bracket the answer, but may span many orders of magnitude.
        unit = np.where(high > low, high - low, np.where(most > least, most - least, 1.0))
        x, target = centre.copy(), np.log(np.broadcast_to(chances, centre.shape))

        def gap(t: Floats, column: Floats) -> Floats:
            at = column.astype(int)
            x[at] = centre[at] + unit[at] * np.sinh(t)
            return target[at] - np.log(np.maximum(self.chance(x)[at], 1e-300))

        ends = np.clip(np.arcsinh((np.array([least, most]) - centre) / unit), -200, 200)
        t = solve_increasing(gap, ends[0], ends[1], np.arange(len(x)), tolerance=1e-9)
        return centre + unit * np.sinh(t)

    def geometric_mean(self, chances: Floats, origin: Value = 0.0) -> Floats:
        """The weighted geometric mean of the levels' heights above ``origin``, plus ``origin``."""
        return origin + np.exp(self._mean(np.log(self.isf(chances) - origin)))

    def quantiles(self, chances: Floats, shares: Data) -> Floats:
        """Weighted quantiles of the levels, one row a share."""
        return self._quantiles(self.isf(chances), shares)

    def interval(self, chances: Floats, level: float) -> Floats:
        """The lower and upper limits of the levels, as two rows."""
        return self.quantiles(chances, [(1 - level) / 2, (1 + level) / 2])

    def _weights_of(self, values: Floats) -> Floats:
        """The weights, without the few distributions that gave no number. NaN if those are many."""
        weights = np.where(np.isnan(values), 0.0, self.weights.reshape(len(self.weights), -1))
        total = weights.sum(axis=0)
        return weights / np.where(total > 0.99, total, np.nan)

    def _mean(self, values: Floats) -> Floats:
        weights = self._weights_of(values)
        return (weights * np.where(weights > 0, values, 0.0)).sum(axis=0)

    def _quantiles(self, values: Floats, shares: Data) -> Floats:
        weights = self._weights_of(values)
        order = np.argsort(np.where(weights > 0, values, np.nan), axis=0)
        values, weights = (np.take_along_axis(a, order, axis=0) for a in (values, weights))
        positions, last = np.cumsum(weights, axis=0) - weights / 2, (weights > 0).sum(axis=0) - 1
        columns, rows = np.arange(values.shape[1]), []
        for share in shares:
            above = (positions < share).sum(axis=0)
            i, j = (np.clip(k, 0, np.maximum(last, 0)) for k in (above - 1, above))
            a, b = values[i, columns], values[j, columns]
            width = np.maximum(positions[j, columns] - positions[i, columns], 1e-300)
            part = np.clip((share - positions[i, columns]) / width, 0, 1)
            rows.append(np.where(a == b, a, a + part * (b - a)))
        return np.where(last >= 0, rows, np.nan)
