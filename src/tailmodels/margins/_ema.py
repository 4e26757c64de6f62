"""The expected moments algorithm of Bulletin 17C, as PeakFQ runs it.

Cohn, Lane and Baier (1997); England et al. (2019). ``moments`` are always the mean,
the standard deviation and the skew of the base-10 logarithms.
"""

from typing import Self

import attrs
import numpy as np
from scipy import special

from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.inference._distributions import Tail, WeightedDistributions, signed
from tailmodels.margins import _pearson3
from tailmodels.margins._ema_errors import SCORES, MomentErrors
from tailmodels.margins._observations import Observations
from tailmodels.margins._perception import Perception

#: Below this skew the Bulletin's iteration can run away when low values are censored.
_LEAST_SKEW = -1.41
#: The logarithm of the flow at which a low outlier's range starts.
_LEAST_LOW_OUTLIER = -6.0
#: Below this size of the station's skew, version 7.5 weights it as version 7.4 does.
_NEARLY_SYMMETRIC = 0.04


@storable
@attrs.frozen(eq=False)
class Moments:
    """What the algorithm found."""

    weighted: Floats
    station: Floats
    #: The mean squared error of the station's skew.
    station_mse: float
    #: The share of the station's skew in the weighted one.
    weight: float
    converged: bool


@attrs.frozen
class ExpectedMoments:
    """A sample's logarithms, and what the region says of their skew."""

    logs: Observations
    errors: MomentErrors
    regional_skew: float

    @classmethod
    def of(
        cls,
        data: Observations,
        limit: float | None,
        perception: Perception | None,
        prior: tuple[float, float] | None,
    ) -> Self:
        """From flows, the low-outlier limit, and the regional skew with its standard error."""
        perception = perception or Perception(np.zeros(1), np.array([len(data.exact)]), False)
        skew, error = prior or (0.0, np.inf)
        with np.errstate(divide="ignore"):
            low, high = np.log10(np.maximum([data.low, data.high], 0))
            thresholds = np.log10(perception.thresholds)
        # A flow in a large unit may lie near that start itself.
        start = np.minimum(_LEAST_LOW_OUTLIER, high - 4)
        low = np.where(np.isneginf(low) & (data.high == limit), start, low)
        logs = attrs.evolve(data, exact=np.log10(data.exact), low=low, high=high)
        # The multiple test draws the skew towards 0, so a fixed threshold would overstate its
        # error. PeakFQ then counts the record as complete.
        errors = MomentErrors(thresholds, perception.years, not perception.is_tested, error**2)
        return cls(logs, errors, skew)

    def fit(self, discounts_region: bool) -> Moments:
        """The station's own moments, and those with the weighted skew.

        A censored year takes its expected powers from the weighted skew, so the region counts
        twice there. Since version 7.5 PeakFQ discounts it for that.
        """
        station, converged = self._solve(1.0)
        mse, share = float(self.errors.skew_mse(station[None])[0]), 1.0
        if discounts_region and abs(station[2]) >= _NEARLY_SYMMETRIC:
            share = self.errors.share_of_information(station)
        weight = 1 - share * mse / (share * mse + self.errors.regional_mse)
        weighted, found = self._solve(weight) if weight < 1 else (station, True)
        return Moments(weighted, station, mse, float(weight), converged and found)

    def _solve(self, weight: float) -> tuple[Floats, bool]:
        """The moments that reproduce themselves, and whether they were found."""
        x, counts = self.logs.exact, self.logs.counts
        n, total = len(x), len(x) + counts.sum()
        unbiased = np.array([1, n / (n - 1), n**2 / ((n - 1) * (n - 2))])
        moments = np.array([x.mean(), x.std(), 0.0])
        for _ in range(5000):
            mean, sd, skew = before = moments
            z, (first, second, third) = (x - mean) / sd, self._expected_powers(moments) @ counts
            shift, ranged = (z.sum() + first) / total, counts.sum()
            third += -3 * shift * second + 3 * shift**2 * first - shift**3 * ranged
            second += -2 * shift * first + shift**2 * ranged
            variance = (unbiased[1] * np.sum((z - shift) ** 2) + second) / total
            skew = (unbiased[2] * np.sum((z - shift) ** 3) + third) / total / variance**1.5
            skew = weight * skew + (1 - weight) * self.regional_skew
            skew = max(skew, _LEAST_SKEW) if weight else skew
            moments = np.array([mean + sd * shift, sd * np.sqrt(variance), skew])
            if abs(moments - before).max() < 1e-8:
                return moments, True
        return moments, False

    def _expected_powers(self, moments: Floats) -> Floats:
        """The expected z, z² and z³ in each range. If the law rules it out, its near end."""
        ends = (np.array([self.logs.low, self.logs.high]) - moments[0]) / moments[1]
        side = np.where(ends[0] > 0, -1, 1)  # mirrored, so that the upper tail does not cancel
        parts = _pearson3.partial_moments(side * ends, side * moments[2], 3)
        within, powers = parts[:, 1] - parts[:, 0], np.arange(1, 4)[:, None]
        expected = side**powers * within[1:] / within[0]
        return np.where(abs(within[0]) > 1e-200, expected, np.clip(0, *ends) ** powers)

    def standard_errors(self, found: Moments) -> Floats:
        """Those of the mean, the deviation and the skew."""
        sd, weight = found.weighted[1], found.weight
        errors = np.sqrt(np.diag(self.errors.covariance(found.weighted[None])[0])) * [sd, sd / 2, 1]
        of_region = (1 - weight) ** 2 * self.errors.regional_mse if weight < 1 else 0.0
        return np.append(errors[:2], np.sqrt(weight**2 * found.station_mse + of_region))


def laws_of(weights: Floats, curves: Floats, tail: Tail) -> WeightedDistributions:
    """Curves of confidence as laws: their quantiles are the limits, their mean the design level."""

    def isf(chances: Floats) -> Floats:
        scores = signed(-special.ndtri(chances), tail)
        return signed(10 ** np.array([np.interp(scores, SCORES, row) for row in curves]), tail)

    def sf(x: Floats) -> Floats:
        logs = np.log10(np.maximum(signed(x, tail), 0))
        scores = np.array([np.interp(logs, row, SCORES) for row in curves])
        return special.ndtr(-signed(scores, tail))

    return WeightedDistributions(weights, isf, sf)
