"""The expected moments algorithm of Bulletin 17C, and its limits of confidence.

Cohn, Lane and Baier (1997); Cohn, Lane and Stedinger (2001); England et al. (2019). ``moments``
are always the mean, the standard deviation and the skew of the base-10 logarithms.
"""

import itertools
from typing import Self

import attrs
import numpy as np
from scipy import special

from tailmodels.core._storable import storable
from tailmodels.core._types import Floats
from tailmodels.inference._distributions import Tail, WeightedDistributions, signed
from tailmodels.margins import _pearson3
from tailmodels.margins._observations import Observations

#: Below this skew the Bulletin's iteration can run away when low values are censored.
_LEAST_SKEW = -1.41
#: The bounds that the USGS's programs put on the limits' degrees of freedom and denominator.
_LEAST_FREEDOM, _LEAST_DENOMINATOR = 5, 0.5
_STEP = 1e-4
#: The normal scores at which the curves of confidence are tabulated.
_SCORES = np.linspace(-7, 7, 113)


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
    #: The logarithm of the low-outlier limit, or -inf.
    floor: float
    regional_skew: float = 0.0
    regional_mse: float = np.inf

    @classmethod
    def of(cls, data: Observations, floor: float | None, prior: tuple[float, float] | None) -> Self:
        """From flows, the low-outlier limit, and the regional skew with its standard error."""
        low, high = np.log10(np.maximum([data.low, data.high], 0))
        logs = attrs.evolve(data, exact=np.log10(data.exact), low=low, high=high)
        limit = float(np.log10(max(floor or 0, 0)))
        return cls(logs, limit) if prior is None else cls(logs, limit, prior[0], prior[1] ** 2)

    def fit(self) -> Moments:
        """The station's own moments, and those with the weighted skew."""
        station, converged = self._solve(1.0)
        mse, logs = self._covariance(station, 1.0, station)[2, 2], self.logs
        if (logs.high <= self.floor).any():
            # The test for low outliers draws the skew towards 0, so a fixed threshold would
            # overstate its error. The USGS's programs then count the record as complete.
            mse = skew_mse(len(logs.exact) + logs.n_censored, station[2])
        weight = 1 - mse / (mse + self.regional_mse)
        weighted, found = self._solve(weight) if weight < 1 else (station, True)
        return Moments(weighted, station, float(mse), float(weight), converged and found)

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
            skew = max(skew, _LEAST_SKEW) if ranged and weight else skew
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

    def _thresholds(self, moments: Floats) -> tuple[Floats, Floats]:
        """The perception thresholds, and the years in which each held.

        A range from nothing up to a level shows a threshold. It also held in the years whose
        floods passed it, which the data do not tell from gauged ones, so those are as many as
        the fit expects.
        """
        logs = self.logs
        quiet = np.isneginf(logs.low) & (logs.high > self.floor)
        levels, counts = logs.high[quiet], logs.counts[quiet]
        below = _pearson3.cdf((levels - moments[0]) / moments[1], moments[2])
        passed = counts * (1 / np.maximum(below, 1e-3) - 1)
        larger = (logs.exact >= levels[:, None]).sum(axis=1)
        passed = np.minimum(passed, larger / max(len(levels), 1))
        rest = len(logs.exact) + logs.n_censored - (counts + passed).sum()
        return np.append(levels, self.floor), np.append(counts + passed, rest)

    def _covariance(self, moments: Floats, weight: float, fitted: Floats) -> Floats:
        """The covariance of the estimates, if the river had these moments."""
        levels, years = self._thresholds(fitted)
        mean, sd, skew = moments
        slope, noise = _moment_equations((levels - mean) / sd, years, skew)
        # The Bulletin's error of a skew replaces the asymptotic one, which is too large.
        complete = 6 * (1 + 9 / 6 * skew**2 + 15 / 48 * skew**4) / years.sum()
        share = np.array([1, 1, weight * np.sqrt(skew_mse(years.sum(), skew) / complete)])
        noise *= np.outer(share, share)
        if weight < 1:
            slope[2] = weight * slope[2] + (1 - weight) * np.array([0, 0, 1])
            noise[2, 2] += (1 - weight) ** 2 * self.regional_mse
        inverse = np.array([[sd], [sd], [1]]) * np.linalg.pinv(slope)
        return inverse @ noise @ inverse.T

    def errors(self, found: Moments) -> Floats:
        """The standard errors of the mean, the deviation and the skew."""
        return np.sqrt(np.diag(self._covariance(found.weighted, found.weight, found.weighted)))

    def log_errors(self, found: Moments, chances: Floats) -> Floats:
        """The standard errors of the logarithms of the levels exceeded with these chances."""
        return self._level(found.weighted, found.weight, found.weighted, chances)[1]

    def confidence_curves(self, found: Moments) -> tuple[Floats, Floats]:
        """Weights, and curves of log levels at ``_SCORES`` that make up the limits of confidence.

        A level's standard error is itself estimated, and is low where the level is. How the two
        vary follows from eight sets of moments, a standard error to each side of the estimates.
        """
        moments, weight, chances = found.weighted, found.weight, special.ndtr(-_SCORES)
        root = np.linalg.cholesky(self._covariance(moments, weight, moments) + 1e-14 * np.eye(3))
        steps = np.array(list(itertools.product([-1, 1], repeat=3))) @ root.T
        nearby = moments + steps
        nearby[:, 1] = moments[1] * np.exp(steps[:, 1] / moments[1])
        level, error = self._level(moments, weight, moments, chances)
        others = np.array([self._level(other, weight, moments, chances) for other in nearby])
        levels, errors = np.swapaxes(others - others.mean(axis=0), 0, 1)
        slope = (levels * errors).mean(axis=0) / levels.var(axis=0)
        freedom = levels.var(axis=0) / (2 * (errors - slope * levels).var(axis=0))
        edges = np.concatenate([[0], special.ndtr(np.linspace(-3.6, 3.6, 97)), [1]])
        shares = (edges[1:, None] + edges[:-1, None]) / 2
        t = special.stdtrit(np.clip(freedom, _LEAST_FREEDOM, 1e6), shares)
        curves = level + error * t / np.maximum(1 - slope * t, _LEAST_DENOMINATOR)
        # Far from the data the error can outgrow the level. A rarer flood is no smaller.
        anchor = len(_SCORES) // 2
        curves[:, anchor:] = np.maximum.accumulate(curves[:, anchor:], axis=1)
        curves[:, anchor::-1] = np.minimum.accumulate(curves[:, anchor::-1], axis=1)
        return np.diff(edges), curves

    def _level(self, moments: Floats, weight: float, fitted: Floats, chances: Floats) -> Floats:
        """The logarithms of levels, and their standard errors by the delta method."""
        mean, sd, skew = moments
        less, factor, more = -_pearson3.ppf(chances, -skew + np.array([[0.02], [0], [-0.02]]))
        gradient = np.array([np.ones_like(factor), factor, sd * (more - less) / 0.04])
        variance = (gradient * (self._covariance(moments, weight, fitted) @ gradient)).sum(axis=0)
        return np.array([mean + sd * factor, np.sqrt(variance)])


def skew_mse(years: float, skew: float) -> float:
    """The mean squared error of a complete record's skew (Bulletin 17B, equation 6)."""
    size = abs(skew)
    a = -0.33 + 0.08 * size if size <= 0.9 else -0.52 + 0.3 * size
    return float(10**a * (years / 10) ** -max(0.94 - 0.26 * size, 0.55))


def laws_of(weights: Floats, curves: Floats, tail: Tail) -> WeightedDistributions:
    """Curves of confidence as laws: their quantiles are the limits, their mean the design level."""

    def isf(chances: Floats) -> Floats:
        scores = signed(-special.ndtri(chances), tail)
        return signed(10 ** np.array([np.interp(scores, _SCORES, row) for row in curves]), tail)

    def sf(x: Floats) -> Floats:
        logs = np.log10(np.maximum(signed(x, tail), 0))
        scores = np.array([np.interp(logs, row, _SCORES) for row in curves])
        return special.ndtr(-signed(scores, tail))

    return WeightedDistributions(weights, isf, sf)


def _moment_equations(thresholds: Floats, years: Floats, skew: float) -> tuple[Floats, Floats]:
    """The derivative and the covariance of the equations for the mean, deviation and skew.

    A year adds z, z² and z³ if its flood passes the threshold, and else their expectations.
    """
    parts = _pearson3.partial_moments(np.append(thresholds, np.inf), skew, 6)
    below, above = parts[:, :-1], parts[:, -1:] - parts[:, :-1]
    powers, shares = np.arange(1, 4), years / years.sum()
    hidden = np.where(
        below[0] > 1e-200, below[1:4] / below[0], np.maximum(thresholds, -1e3) ** powers[:, None]
    )
    products = above[powers[:, None] + powers] + below[0] * hidden[:, None] * hidden
    noise = (products @ shares - np.outer(parts[1:4, -1], parts[1:4, -1])) / years.sum()

    def expected(shift: float, stretch: float, lean: float) -> Floats:
        """What a year adds on average, if the river's law differs by this much."""
        m = _pearson3.partial_moments(
            (np.append(thresholds, np.inf) - shift) / (1 + stretch), skew + lean, 3
        )
        seen = (m[:, -1:] - m[:, :-1]) * (1 + stretch) ** np.arange(4)[:, None]
        return (seen[1:] + shift * powers[:, None] * seen[:-1] + m[0, :-1] * hidden) @ shares

    slope = np.array([expected(*step) - expected(*-step) for step in _STEP * np.eye(3)]).T / (
        2 * _STEP
    )
    central = np.array([[1, 0, 0], [0, 0.5, 0], [-3, -1.5 * skew, 1]])
    return central @ slope, central @ noise @ central.T
