"""Which years were gauged, and below what level a year's flood would have gone unmeasured."""

from typing import NamedTuple, Self

import numpy as np
from scipy import stats

from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats
from tailmodels.margins._low_outliers import LowOutliers, low_outliers


class GaugedAndHistoric(stats.CensoredData):
    """Censored annual peaks, of which it is known which were gauged."""

    years: "Years"


@storable
class Perception(NamedTuple):
    """A record's perception thresholds. That of a gauged year is 0, or the low-outlier limit."""

    thresholds: Floats
    years: Floats
    #: Whether the multiple Grubbs-Beck test set the lowest threshold.
    is_tested: bool


class Years(NamedTuple):
    """The limits of each year's peak, and whether it was gauged."""

    low: Floats
    high: Floats
    gauged: Bools

    @classmethod
    def guessed(cls, low: Floats, high: Floats) -> Self:
        """Where only the limits are known.

        A year below a high level is one of history, as is a flood of just that level, which set it.
        A year below a low level had a peak too small for the gauge.
        """
        exact, below = low == high, (low < high) & (low <= 0)
        quiet = below & (high > np.median(high[exact])) if exact.any() else below
        gauged = ~quiet
        for level in np.unique(high[quiet]):
            gauged[np.flatnonzero(exact & (high == level))[:1]] = False
        return cls(low, high, gauged)

    def censored_data(self) -> GaugedAndHistoric:
        """What a margin is fitted to."""
        data = GaugedAndHistoric.interval_censored(self.low, self.high)
        data.years = self
        return data

    def low_outliers(self) -> LowOutliers | None:
        """The test of the gauged years."""
        low, high = self.low[self.gauged], self.high[self.gauged]
        exact = low == high
        return low_outliers(high[exact], high[~exact & (low <= 0)]) if exact.any() else None

    def perception(self, floor: float, is_tested: bool) -> Perception:
        """The thresholds, none below ``floor``. A historic flood has the highest under it."""
        quiet = ~self.gauged & (self.low <= 0)
        levels = np.unique(self.high[quiet])
        thresholds = np.where(quiet, self.high, 0)
        if len(levels):
            floods = ~self.gauged & ~quiet
            under = np.searchsorted(levels, self.low[floods], "right") - 1
            thresholds[floods] = levels[np.maximum(under, 0)]
        levels, years = np.unique(np.maximum(thresholds, floor), return_counts=True)
        return Perception(levels, years.astype(float), is_tested)
