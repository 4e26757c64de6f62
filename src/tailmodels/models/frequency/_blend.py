"""Levels from both the annual maxima and the peaks over a threshold of one record."""

from typing import Self

import attrs
import numpy as np
import pandas as pd
from scipy import special, stats

from tailmodels.core._storable import storable
from tailmodels.core._types import Duration, Floats, Ints
from tailmodels.inference._curves import FrequencyCurves
from tailmodels.inference._distributions import WeightedDistributions
from tailmodels.margins._base import Margin
from tailmodels.margins._fitting import l_moments
from tailmodels.margins._interface import posterior
from tailmodels.margins._variables import VARIABLES, Variable
from tailmodels.models.threshold._levels import Floods, PosteriorLevels
from tailmodels.models.threshold._prior import margin_with_prior, shape_prior_of
from tailmodels.records._record import Record, cluster_peaks
from tailmodels.records._season import Season

#: The defaults of the threshold models, for which their prior was chosen.
QUANTILE, RUN_DAYS, _FEWEST_PEAKS = 0.98, 5, 4
#: By L-CV, the standard deviation of the logarithm of a decade's floods over the long run's, where
#: the yearly counts of high days have a coefficient of variation of 1. The floods of dry lands
#: come in wet spells, and a dry decade does not show that it is one. See docs/validation/priors.md.
_SPELLS = ((0.2, 0.55), (0.0, 0.365))
#: One wet year among dry ones gives 3, and shows no more than two or three do.
_MOST_UNEVEN = 1.6
_GOLDEN = (np.sqrt(5) - 1) / 2


@attrs.frozen(eq=False)
class Days:
    """A record's daily maxima, so that a threshold means the same at any step."""

    values: Floats
    years: float
    #: The usual low value. Heights over it depend on no datum, and are a dry river's flows.
    base: float
    #: Where in the record each day begins.
    firsts: Ints

    @classmethod
    def of(cls, record: Record, window: Duration, months: list[int] | None = None) -> Self:
        """From a daily or finer record, averaged over a window. It is empty outside ``months``."""
        steps = record.steps(window, "window")
        means = pd.Series(record.values).rolling(steps).mean() if steps > 1 else record.values
        firsts = np.arange(0, len(means), round(1 / record.step_days))
        values, years = np.fmax.reduceat(np.asarray(means), firsts), record.years
        if months is not None:
            season = Season.of_months(months, record.index, record.step_days)
            years = record.n_observed * record.step_days / season.days
        return cls(values, years, float(np.nanquantile(values, 1 - QUANTILE)), firsts)

    def prior_of_maxima(self, variable: Variable) -> tuple[float, float] | None:
        """The prior of annual maxima, if the record shows a shorter tail than that of most floods.

        So heat gets its own tail even where nothing says that it is heat.
        """
        if not variable.may_be_flow:
            return None
        mean = shape_prior_of(self.values)[0]
        means, deviations = np.transpose([VARIABLES["temperature"].maxima, variable.maxima])
        return (mean, float(np.interp(mean, means, deviations))) if mean < means[1] else None


def l_cv(heights: Floats) -> float:
    """Half the mean difference of two values, over their mean."""
    mean, spread = l_moments(np.sort(heights), 2)
    return float(spread / max(mean, spread))


@storable
@attrs.frozen(eq=False)
class Blend(FrequencyCurves):
    """Two fits that are believed equally, so that their disagreement counts as error."""

    maxima: Margin
    excesses: Margin
    threshold: float
    #: Peaks a year.
    rate: float
    #: The error that wet and dry spells add to the logarithm of every level's height over ``base``.
    spells: float
    base: float = 0.0

    @classmethod
    def of(cls, maxima: Margin, values: Floats, days: Days, variable: Variable) -> Self | None:
        """From a fit to these annual maxima, and their record. None if it has too few peaks."""
        threshold = float(np.nanquantile(days.values, QUANTILE))
        peaks = days.values[cluster_peaks(days.values, threshold, RUN_DAYS)]
        if len(np.unique(peaks)) < _FEWEST_PEAKS:
            return None
        excesses = margin_with_prior(peaks - threshold, shape_prior_of(days.values, 1, variable))
        years = np.array_split(days.values[~np.isnan(days.values)] > threshold, round(days.years))
        unevenness = min(stats.variation([high.sum() for high in years]), _MOST_UNEVEN)
        spells = np.interp(l_cv(values - days.base), *_SPELLS) * unevenness
        spells *= np.sqrt(10 / days.years)
        return cls(maxima, excesses, threshold, len(peaks) / days.years, float(spells), days.base)

    def parts(self) -> dict[str, FrequencyCurves]:
        """The two fits, each on its own."""
        floods = Floods(self.threshold, lambda q: self.rate * q, self.excesses.n_**-0.5)
        peaks = PosteriorLevels(floods, self.excesses, lambda: posterior(self.excesses))
        return {"annual maxima": self.maxima._frequency_curves("upper"), "peaks": peaks}

    def _estimates(self) -> WeightedDistributions:
        parts = self.parts().values()
        return self._mixed(
            *(WeightedDistributions(np.ones(1), p.best_levels, p.best_chances) for p in parts)
        )

    def best_levels(self, chances: Floats) -> Floats:
        return self._estimates().predictive(chances)

    def best_chances(self, x: Floats) -> Floats:
        return self._estimates().chance(x)

    def end(self) -> float:
        return np.inf

    def distributions(self) -> WeightedDistributions:
        both = self._mixed(*(part.distributions() for part in self.parts().values()))
        # Multiples of the golden ratio spread evenly, whichever laws hold the weight.
        shares = (np.arange(len(both.weights))[:, None] + 0.5) * _GOLDEN % 1
        factor = np.exp(self.spells * special.ndtri(shares))
        return WeightedDistributions(
            both.weights,
            lambda q: self.base + factor * (both.isf(q) - self.base),
            lambda x: both.sf(self.base + (x - self.base) / factor),
        )

    def _mixed(
        self, maxima: WeightedDistributions, peaks: WeightedDistributions
    ) -> WeightedDistributions:
        """Both sets of laws. Below the threshold, where peaks say nothing, the maxima answer."""
        common, count = self.parts()["annual maxima"], len(maxima.weights)

        def isf(chances: Floats) -> Floats:
            levels, usual = peaks.isf(chances), common.best_levels(chances)
            levels = np.where(levels > self.threshold, levels, np.minimum(usual, self.threshold))
            return np.vstack([maxima.isf(chances), levels])

        def sf(x: Floats) -> Floats:
            first, second = (x, x) if x.ndim == 1 else (x[:count], x[count:])
            chances, below = peaks.sf(second), second < self.threshold
            chances = chances.reshape(len(peaks.weights), -1)
            if below.any():
                chances = np.maximum(chances, below * common.best_chances(second))
            return np.vstack([maxima.sf(first), chances])

        return WeightedDistributions(np.concatenate([maxima.weights, peaks.weights]) / 2, isf, sf)
