"""The levels of a regression at rows of covariates, as arrays."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import optimize

from tailmodels.core._types import Floats, Value
from tailmodels.inference._levels import Laws, Tail
from tailmodels.inference._likelihood import Posterior
from tailmodels.models.covariates._regression import Regression

_COLUMNS_AT_ONCE = 128


@attrs.frozen
class RowLaws:
    """The laws of some rows, under the estimates alone or under a posterior."""

    regression: Regression
    unknowns: Posterior
    columns: dict[str, Floats]
    count: int
    tail: Tail

    @property
    def sign(self) -> int:
        """The laws describe the variable times this, so that extremes are always high."""
        return 1 if self.tail == "upper" else -1

    def each(self, question: Callable[[Laws, Floats], Floats], points: Floats) -> Floats:
        """Answers in the shape (..., rows, k), for k points a row."""
        points = np.broadcast_to(points, (self.count, points.shape[-1]))
        rows, flat = np.repeat(np.arange(self.count), points.shape[1]), points.ravel()
        cuts = [slice(i, i + _COLUMNS_AT_ONCE) for i in range(0, len(flat), _COLUMNS_AT_ONCE)]
        with np.errstate(all="ignore"):
            answers = np.concatenate([question(self._laws(rows[c]), flat[c]) for c in cuts], -1)
        return answers.reshape(*answers.shape[:-1], *points.shape)

    def levels(self, chances: Floats) -> Floats:
        """The return levels in the shape (rows, k), under the estimates alone."""
        return self.sign * self.each(lambda laws, q: laws.isf(q)[0], chances)

    def exceeded_once(self, risk: float) -> float:
        """The level that at least one of the rows exceeds with chance ``risk``."""
        everyone = np.arange(self.count)
        parts = [self._laws(rows) for rows in np.array_split(everyone, self.count // 512 + 1)]

        def gap(level: Value) -> float:
            # The rows share their parameters, so the product comes before the mean over them.
            spared = sum(np.log1p(-laws.sf(np.array([level]))).sum(axis=1) for laws in parts)
            chances = -np.expm1(spared)
            known = ~np.isnan(chances)
            return risk - np.average(chances[known], weights=self.unknowns.weights[known])

        yearly = -np.expm1(np.log1p(-risk) / self.count)
        chances = np.array([[(1 + risk) / 2, yearly / 2]])
        low, high = self.each(lambda laws, q: laws.quantiles(q, [0.5])[0], chances).max(axis=0)
        with np.errstate(all="ignore"):
            for _ in range(200):
                short, beyond = gap(high) < 0, gap(low) > 0
                if not (short or beyond):
                    return self.sign * optimize.brentq(gap, low, high, xtol=1e-12 * (high - low))
                low, high = low - beyond * (high - low), high + short * (high - low)
        return self.sign * np.inf

    def _laws(self, rows: Floats) -> Laws:
        columns = {name: matrix[rows] for name, matrix in self.columns.items()}
        laws = self.regression.at(self.unknowns.columns(), columns)
        weights, shape = self.unknowns.weights, (len(self.unknowns.weights), len(rows))
        if self.tail == "upper":
            return Laws(
                weights,
                lambda q: np.broadcast_to(laws.isf(q), shape),
                lambda x: np.broadcast_to(laws.sf(x), shape),
            )
        return Laws(
            weights,
            lambda q: np.broadcast_to(-laws.ppf(q), shape),
            lambda x: np.broadcast_to(laws.cdf(-x), shape),
        )
