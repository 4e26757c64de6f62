"""From excesses to the law of a year's maximum, and the three ways to read levels off it."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy import special

from tailmodels.core._caveats import Caveats, warning
from tailmodels.core._errors import DataError, DataWarning
from tailmodels.core._types import Data, Floats
from tailmodels.inference._curves import FrequencyCurves, LevelResult, chances_by_search
from tailmodels.inference._distributions import WeightedDistributions
from tailmodels.inference._level_checks import Observed, range_caveats
from tailmodels.inference._likelihood import Posterior
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    Distributions,
    distributions,
    fitted_sample,
    reach_caveats,
)
from tailmodels.models.threshold._profile import excess_limits, may_have_ridges

_LOG_CHANCES = np.linspace(-60, 0, 601)


@attrs.frozen
class Floods:
    """How often floods pass a threshold, and each level above it."""

    threshold: float
    #: The yearly rate of floods above the levels that an excess passes with these chances.
    a_year: Callable[[Floats], Floats]
    #: The standard error of the logarithm of that rate.
    rate_error: float = 0.0

    def excess_chances(self, chances: Floats, factor: Floats | float = 1.0) -> Floats:
        """The chance that an excess passes the level that a year passes with each chance.

        It is above 1 for a level below the threshold. ``factor`` multiplies the rate.
        """
        rates = -np.log1p(-chances) / factor
        table = np.log(self.a_year(np.exp(_LOG_CHANCES)))
        q = np.exp(np.interp(np.log(rates), table, _LOG_CHANCES))
        for _ in range(3):
            q = np.minimum(q, 1)
            q = q * rates / self.a_year(q)
        return q

    def reachable(self, periods: Data) -> list[float]:
        """The periods whose levels are above the threshold."""
        chances = self.excess_chances(1 / np.array(periods, float))
        return [period for period, q in zip(periods, chances, strict=True) if q <= 1]

    def levels(
        self, excess: Distributions, chances: Floats, factor: Floats | float = 1.0
    ) -> Floats:
        """The levels that a year passes with these chances, and at least the threshold."""
        return self.threshold + excess.isf(np.minimum(self.excess_chances(chances, factor), 1))

    def chances(self, excess: Distributions, x: Floats, factor: Floats | float = 1.0) -> Floats:
        """The chance that a year passes each level."""
        return -np.expm1(-factor * self.a_year(excess.sf(np.maximum(x - self.threshold, 0))))


@attrs.frozen
class PosteriorLevels(FrequencyCurves):
    """Best estimates at a margin's parameters, and the rest from weighted sets of them."""

    floods: Floods
    margin: Margin
    #: Called only when it is needed, as most of the work lies there.
    posterior: Callable[[], Posterior]
    #: Other rates of floods that are plausible too, to whose lower limit an interval reaches.
    fewer_floods: Callable[[], Floods] | None = attrs.field(default=None, kw_only=True)
    #: If the threshold was chosen from the data, the curves of equally plausible ones, rising.
    alternatives: Callable[[], Sequence["PosteriorLevels"]] | None = attrs.field(
        default=None, kw_only=True
    )

    @property
    def fitted_by(self) -> str:
        """What the best estimates rest on, in words."""
        return self.margin.method if self.margin.shape_prior is None else "likelihood and prior"

    def end(self) -> float:
        return self.floods.threshold + float(distributions(self.margin).isf(np.zeros(1))[0])

    def at_estimated_rate(self) -> WeightedDistributions:
        """The weighted laws without the error of the rate."""
        floods = attrs.evolve(self.floods, rate_error=0.0)
        return attrs.evolve(self, floods=floods).at_own_threshold()

    def distributions(self) -> WeightedDistributions:
        if self.alternatives is None:
            return self.at_own_threshold()
        curves, floor = self.alternatives(), self.floods.threshold
        pool = WeightedDistributions.pooled([curve.continued_by(curves[0]) for curve in curves])
        return WeightedDistributions(
            pool.weights,
            lambda chances: np.maximum(pool.isf(chances), floor),
            lambda x: pool.sf(np.maximum(x, floor)),
        )

    def continued_by(self, lower: "PosteriorLevels") -> WeightedDistributions:
        """The weighted laws, which below their threshold follow the fit at a lower one."""
        own, u = self.at_own_threshold(), self.floods.threshold
        floods, excess = lower.floods, distributions(lower.margin)

        def isf(chances: Floats) -> Floats:
            levels = own.isf(chances)
            return np.where(levels > u, levels, np.minimum(floods.levels(excess, chances), u))

        def sf(x: Floats) -> Floats:
            return np.maximum(own.sf(x), np.where(x < u, floods.chances(excess, x), 0))

        return WeightedDistributions(own.weights, isf, sf)

    def at_own_threshold(self) -> WeightedDistributions:
        """The weighted laws without the error of a threshold's choice."""
        found, floods = self.posterior(), self.floods
        excess = distributions(self.margin, **found.columns())
        scores = special.ndtri(found.uniforms[:, :1]) if floods.rate_error else np.zeros((1, 1))
        factor = np.exp(floods.rate_error * scores)
        return WeightedDistributions(
            found.weights,
            lambda chances: floods.levels(excess, chances, factor),
            lambda x: floods.chances(excess, x[None], factor),
        )

    def best_levels(self, chances: Floats) -> Floats:
        return self.floods.levels(distributions(self.margin), chances)

    def best_chances(self, x: Floats) -> Floats:
        return self.floods.chances(distributions(self.margin), x)

    def limits(self, chances: Floats, coverage: float) -> Floats:
        limits = self.limits_at_own_rate(chances, coverage)
        if self.fewer_floods is not None:
            other = attrs.evolve(self, floods=self.fewer_floods())
            limits[0] = np.minimum(limits[0], other.limits_at_own_rate(chances, coverage)[0])
        if self.alternatives is not None:
            low, high = self.distributions().interval(chances, coverage)
            limits = np.array([np.minimum(limits[0], low), np.maximum(limits[1], high)])
        return limits

    def limits_at_own_rate(self, chances: Floats, coverage: float) -> Floats:
        return self.at_own_threshold().interval(chances, coverage)

    def observed(self) -> Observed:
        """What the checks of every curve should know of the data."""
        return Observed()

    def caveats(self, result: LevelResult) -> Caveats:
        """What is doubtful about a result, beyond those checks."""
        q = self.floods.excess_chances(result.chances)
        yield from reach_caveats(self.margin, q)
        if "high" in result:
            yield from range_caveats(result.columns["high"], Observed())
        if result.query.asks_period:
            if (result.levels < self.floods.threshold).any():
                yield warning(
                    f"The level {np.nanmin(result.levels):g} lies below the threshold, where the "
                    "model says nothing; the threshold's period is given in its place. Lower "
                    "`quantile`.",
                    "extrapolation",
                )
        elif result.query.definition == "mean_wait" and (q > 1 + 1e-6).any():
            raise DataError(
                f"Floods pass the threshold every {1 / self.floods.a_year(np.ones(1))[0]:.3g} "
                f"years, so the level of a mean wait of {result.periods.min():g} lies below it, "
                "where the model says nothing. Lower `quantile` or `threshold`."
            )
        elif (q > 1).any():
            yield warning(
                f"The {result.periods[q > 1].max():g}-year level lies below the threshold, "
                "where the model says nothing; the threshold is given in its place. Lower "
                "`quantile`.",
                "extrapolation",
            )
        if result.query.predictive or "design_level" in result:
            yield from self.posterior().caveats()


@attrs.frozen
class AveragedLevels(PosteriorLevels):
    """The best estimates too come from the weighted sets.

    On real rivers, the most probable parameters of all exceedances give levels 5% low.
    """

    @property
    def fitted_by(self) -> str:
        return "likelihood and prior"

    def end(self) -> float:
        return np.inf

    def best_levels(self, chances: Floats) -> Floats:
        return self.at_estimated_rate().geometric_mean(chances, self.floods.threshold)

    def best_chances(self, x: Floats) -> Floats:
        chances, above = super().best_chances(x), x > self.floods.threshold
        chances[above] = chances_by_search(self.best_levels, x[above])
        return chances


@attrs.frozen
class ProfileLevels(PosteriorLevels):
    """The classical reading: the interval comes from the profile likelihood."""

    peak: Callable[[], LikelihoodSurface]
    #: The degrees of freedom of the critical value, where the likelihood's spread is estimated.
    freedom: float = np.inf

    def limits_at_own_rate(self, chances: Floats, coverage: float) -> Floats:
        floods, peak = self.floods, self.peak() if self.margin.free_params else None
        z, q = special.stdtrit(self.freedom, (1 + coverage) / 2), floods.excess_chances(chances)
        return floods.threshold + excess_limits(self.margin, peak, q, z, floods.rate_error)

    def observed(self) -> Observed:
        if not self.margin.free_params:
            return Observed()
        return Observed(record=self.floods.threshold + fitted_sample(self.margin)[-1])

    def caveats(self, result: LevelResult) -> Caveats:
        yield from super().caveats(result)
        if "design_level" in result:
            yield from self._caveats_of_design(result)
        if result.query.needs_error:
            yield from exact_caveats(self.margin)
        if "low" in result and self.margin.free_params:
            peak = self.peak()
            if not (peak.clear or may_have_ridges(self.margin, peak)):
                yield warning(
                    "The likelihood has no clear peak, so the intervals can be far too narrow. "
                    "Try a simpler margin, or a shape prior.",
                    "convergence",
                )

    def _caveats_of_design(self, result: LevelResult) -> Caveats:
        """A warning if the margin's estimates put a rare level well above the design level."""
        best = self.best_levels(result.chances) - self.floods.threshold
        design = result.columns["design_level"] - self.floods.threshold
        below = (design < 0.8 * best) & (result.chances <= 0.1)
        if below.any():
            yield warning(
                f"The {result.periods[below].min():g}-year design level is below the best "
                "estimate, because the fitted tail is much heavier than likelihood and prior "
                "together allow. Leave `margin` out, or give it a `shape_prior` that "
                "suits the region; both then rest on one fit.",
                "misfit",
            )


def exact_caveats(margin: Margin) -> Caveats:
    """A warning if the margin has no error to allow for."""
    if not margin.free_params:
        yield warning(
            "The margin has no estimated parameter, so design levels and intervals take it as "
            "exact. Intervals show only the uncertain rate of floods.",
            "assumption",
            DataWarning,
        )
