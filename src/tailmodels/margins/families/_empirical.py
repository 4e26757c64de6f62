"""The empirical distribution."""

from typing import Any

import attrs
import numpy as np

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import NotFittedError
from tailmodels.core._types import Data, Floats, Value
from tailmodels.margins._base import Margin


@attrs.define
class EmpiricalMargin(Margin):
    """Straight lines between the observations, the i-th smallest at probability i / (n + 1).

    It never leaves the range of the data. To extrapolate, use ``SemiParametricMargin``.

    Examples
    --------
    >>> EmpiricalMargin().fit([10, 20, 40]).ppf(0.625)
    30.0
    """

    def isf(self, q: Data) -> Any:
        """The value that is exceeded with probability ``q``. Warns beyond the record."""
        levels = super().isf(q)
        if 0 < np.min(q, initial=1) * self._longest_period() < 1 - 1e-9:
            caveat(
                f"EmpiricalMargin cannot go beyond its {self.n_} observations, so rarer levels "
                "are cut to the largest one. Use SemiParametricMargin or GEVMargin."
            )
        return levels

    def _learn(self, x: Floats) -> None:
        self.values_, counts = np.unique(x, return_counts=True)
        self.probabilities_ = np.cumsum(counts) / (len(x) + 1)

    def _values(self) -> dict[str, Value]:
        if "values_" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted. Call `fit` first.")
        return {}

    def _n_estimated(self) -> int:
        return len(self.values_)

    def _longest_period(self) -> float:
        self._values()
        return self.n_ + 1

    def _log_density_at_level(self, q: Floats) -> Floats:
        # The gaps between neighbouring values are too erratic, so span many of them.
        reach = np.minimum(np.minimum(q, 1 - q) / 2, self.n_ ** (-1 / 3))
        reach = np.maximum(reach, 2 / self._longest_period())
        low, high = np.clip([q - reach, q + reach], 0, 1)
        floor = 1e-3 * (high - low) * np.ptp(self.values_)
        return np.log((high - low) / np.maximum(self.ppf(high) - self.ppf(low), floor))

    def _cdf(self, x: Floats) -> Floats:
        return np.interp(x, self.values_, self.probabilities_, left=0, right=1)

    def _ppf(self, q: Floats) -> Floats:
        return np.interp(q, self.probabilities_, self.values_)

    def _logpdf(self, x: Floats) -> Floats:
        slopes = np.diff(self.probabilities_) / np.diff(self.values_)
        piece = np.maximum(np.searchsorted(self.values_[:-1], x) - 1, 0)
        return np.where(
            (x < self.values_[0]) | (x > self.values_[-1]), -np.inf, np.log(slopes[piece])
        )
