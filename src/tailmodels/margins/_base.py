"""The abstract margin: its fit, its levels, its summary and its plots."""

import contextlib
import functools
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.core._caveats import (
    Caveat,
    Caveats,
    as_notes,
    note,
)
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats
from tailmodels.inference._curves import FittedCurves, FrequencyCurves, LevelResult
from tailmodels.inference._distributions import Tail, WeightedDistributions
from tailmodels.inference._level_checks import Observed, curve_caveats
from tailmodels.inference._level_summary import (
    USUAL_PERIODS,
    one_site,
    summary_periods,
    with_levels,
)
from tailmodels.inference._levels import Levels
from tailmodels.inference._likelihood import Posterior
from tailmodels.inference._periods import ValuesPerYear
from tailmodels.margins import (
    _checks,
    _level_checks,
    _plots,
    _probability_plot,
    _sample,
    _summary,
)
from tailmodels.margins._estimation import MarginEstimation
from tailmodels.margins._observations import Observations
from tailmodels.margins._priors import source_of
from tailmodels.margins._sample import Sample
from tailmodels.margins._zeros import (
    DryDistributions,
    uncertain_share,
)
from tailmodels.records._inputs import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.define
class Margin(MarginEstimation, Levels):
    """The distribution of one variable.

    A subclass declares its parameters and writes one of ``_cdf(self, x, **params)``,
    ``_ppf(self, q, **params)`` and ``_logpdf(self, x, **params)``. Every other hook has a
    default, which a closed form may override.

    Parameters
    ----------
    %(margin_method)s
    %(shape_prior)s
    %(censor_below)s
    %(zeros)s

    Attributes
    ----------
    loglik_, aic_, bic_ : float
        The log-likelihood, without the prior, and the two criteria.
    stderr_ : dict
        The standard error of each estimated parameter.
    %(covariance_)s
    n_, n_censored_, n_dropped_ : int
        The values used, those of them that are censored, and those left out.
    censor_below_ : float or None
        The level below which values were censored.
    shape_prior_ : tuple of float or None
        The mean and standard deviation of the prior that the estimates felt.
    zero_share_ : float
        The share of dry years, or 0 where zeros are values like any other.

    Notes
    -----
    The design level and the interval weigh every set of parameters by its likelihood times a
    prior. The first is a quantile of the weighted mean of their laws, and the second holds the
    middle of their levels. Neither uses random numbers, or depends on the unit.

    Return periods are in years. Dated values that are not one a year, such as monthly maxima or
    peaks, are counted as `events_per_year` counts them.

    A fit by moments gets those of the likelihood. If its estimate lies outside the interval, that
    is widened, with a warning. Where a short record gives a wild shape, the design level can lie
    below the best estimate. A margin whose parameters are all given has no error.

    The likelihood of the GEV and the GPD is searched over shapes from -1 to 5, of the generalised
    logistic to 1, and of log-Pearson III over skews from -2 to 2. A fit that ends on a limit warns.

    References
    ----------
    Hosking (1990) for L-moments; Cohn et al. (2013) for low outliers.
    """

    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate the parameters that were not given.

        Parameters
        ----------
        X : array-like or scipy.stats.CensoredData
            One column of data. ``CensoredData`` adds values that are known only to lie in a
            range, such as the years before the gauge in which no flood passed a mark.
        %(y)s

        Returns
        -------
        Self
            This margin.
        """
        ordered = not isinstance(X, stats.CensoredData)
        return self._fit(X, checks=_checks.CHECKS if ordered else _checks.CHECKS[:-1], alone=True)

    def score(self, X: Data, y: None = None) -> float:
        """The mean log-likelihood of data.

        Parameters
        ----------
        X : array-like or scipy.stats.CensoredData
            One column of data, censored as in ``fit``.
        %(y)s

        Returns
        -------
        float
            The log-likelihood over the number of values.
        """
        limit = self.censor_below_ if self.is_fitted else self.censor_below
        observed = _sample.other_observations(X, limit, bool(vars(self).get("zero_share_")))
        return self._loglik(observed) / (len(observed.exact) + observed.n_censored + observed.zeros)

    def plotting_positions(self) -> pd.DataFrame:
        """The chance that a year exceeds each fitted value, as the data alone suggest it.

        The positions are Gringorten's. A censored year is shared out over its range (Turnbull
        1976), so a flood that is the largest of 150 years counts as such, though 50 were gauged.

        Returns
        -------
        pandas.DataFrame
            One row a value, the largest first: its limits ``low`` and ``high``, its ``exceedance``,
            and its ``kind``: ``"measured"``, ``"range"``, ``"low outlier"`` or ``"dry"``. Years
            that are known only to lie below or above a level have no row.
        """
        self.require_fit()
        return _probability_plot.positions(self._fitted_sample())

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The best estimate and the level to design for, the parameters, and every caveat.

        Parameters
        ----------
        %(summary_periods)s
        %(details)s

        Returns
        -------
        Summary
            Its first table holds the parameters. The second holds the levels, unless the data are
            a series whose extremes come in clusters.
        """
        if not self.is_fitted:
            return self._summarise(self._facts(), details)
        facts: dict[str, Any] = {"Variable": self._label, "Method": self.method}
        if self.n_censored_:
            facts["Values censored"] = self.n_censored_
        if self.censor_below_ is not None:
            facts["Censored below"] = self.censor_below_
        if self.zero_share_:
            facts["Share of zeros"] = self.zero_share_
        return self._with_levels(self._summarise(facts | self._facts(), details), periods)

    def _facts(self) -> dict[str, Any]:
        if (prior := self._stated_prior()) is None:
            return {}
        chosen = f", {source_of(self.shape_prior)}" * isinstance(self.shape_prior, str)
        return {"Shape prior": "normal, mean {:.3g}, sd {:.3g}".format(*prior) + chosen}

    # Hooks of the levels.

    def _longest_period(self) -> float:
        return np.inf

    def _weighted_distributions(self, tail: Tail) -> WeightedDistributions:
        """The laws that the data allow, of the variable or for the lower tail of its negative."""
        posterior = self._posterior_ if self.free_params else Posterior.certain()
        distributions = self._distributions_at(self.fixed_params | posterior.columns())
        if vars(self).get("zero_share_"):
            dry = self._weight * self._observations.zeros
            share = uncertain_share(self.zero_share_, dry, posterior.uniforms[:, 1:])
            distributions = DryDistributions(distributions, share)
        return WeightedDistributions.of(posterior.weights, distributions, tail)

    def _best_is_design(self, tail: Tail) -> bool:
        """Whether the best estimates already allow for the error of the fit."""
        return False

    def _frequency_curves(self, tail: Tail) -> FrequencyCurves:
        fitted = self._distributions()
        with np.errstate(all="ignore"):
            fitted.require_sound()
        if not self._n_estimated():
            return FittedCurves.of(fitted, None, tail)
        weigh = functools.partial(self._weighted_distributions, tail)
        resolution = 1e-7 * self.zero_share_ * self._x[-1]
        return FittedCurves.of(fitted, weigh, tail, resolution, self._best_is_design(tail))

    def _level_caveats(self, result: LevelResult) -> Caveats:
        query, tail = result.query, result.query.tail
        self._require_numbers(result)
        yield from self._rate_caveats()
        yield from (beyond_reach := list(self._reach_caveats(result.chances, tail)))
        yield from self._low_level_caveats(result.levels, tail, not query.asks_period)
        if not self._n_estimated():
            if query.needs_error and not hasattr(self._learn, "is_derived"):
                yield from _level_checks.unmeasured_error_caveats(type(self).__name__)
            return
        if not beyond_reach:
            record = self._x[-1] if self.free_params else np.nan
            yield from curve_caveats(result, Observed(self.name_, self._data.values.min(), record))
        if query.needs_error and "_posterior_" in vars(self):
            yield from self._posterior_.caveats()
        if "low" in result:
            yield from self._limit_caveats(result.chances, query.coverage, tail)
            yield from _level_checks.widened_caveats(result)

    def _require_numbers(self, result: LevelResult) -> None:
        """Name the fault of a formula that gave no number. The public functions know it best."""
        upper = result.query.tail == "upper"
        if result.query.asks_period and not self._is_trusted:
            (self.sf if upper else self.cdf)(result.levels)
        elif np.isnan(result.levels).any():
            (self.isf if upper else self.ppf)(result.chances)
        if result.query.needs_error and np.isnan(list(result.columns.values())).any():
            raise self._distributions().error(
                "the formula fails at parameters close to these, so the error of the fit cannot "
                "be measured. Run `tailmodels.testing.check_margin` on the family"
            )

    def _values_per_year(self) -> ValuesPerYear:
        found = self._counted_per_year()
        if found.count > 1.5 and self.free_params and not self.n_censored_:
            with np.errstate(all="ignore"):
                _checks.require_fit_of_largest(self._distributions(), self._x, self.n_, found.count)
        return found

    def _counted_per_year(self) -> ValuesPerYear:
        if not self.is_fitted or self._sampling_ is None:
            return ValuesPerYear()
        return _level_checks.values_per_year(self._sampling_, self._data, self.n_)

    def _rate_caveats(self) -> list[Caveat]:
        """How years are counted, unless the values are plainly one a year."""
        if not self.is_fitted or self._sampling_ is None:
            return []
        return _level_checks.rate_caveats(self._sampling_, self._describes_maxima)

    def _low_level_caveats(self, levels: Floats, tail: Tail, of_zeros: bool = True) -> Caveats:
        """Warnings of levels among censored values, or among zeros that may be dry years."""
        if not self.is_fitted:
            return ()
        if self.n_censored_ and self.censor_below_ is not None:
            return _level_checks.censored_caveats(levels, self.censor_below_, tail)
        unasked = self.zeros == "auto" and not (self.zero_share_ or self.n_censored_)
        if of_zeros and unasked and tail == "lower" and self.free_params:
            return _level_checks.dry_year_caveats(self._data.values, type(self).__name__)
        return ()

    def _with_levels(self, summary: Summary, periods: Data) -> Summary:
        """The summary with the levels, where a period is a year or at least a known thing."""
        if self._table is None or (sampling := self._sampling_) is None:
            return summary
        doubts = [found for found in self._rate_caveats() if found.severity == "warning"]
        if doubts and sampling.source == "assumed":
            return attrs.evolve(summary, caveats=summary.caveats + as_notes(doubts))
        try:
            per_year = self._values_per_year()
        except NotApplicableError as error:
            return attrs.evolve(summary, caveats=[*summary.caveats, note(str(error), "rate")])
        rarest = per_year.chance_of_year(np.array(1 / self._longest_period()))
        usual = [p for p in USUAL_PERIODS if p > per_year.shortest_period and 1 / p >= rarest]
        if periods is None and not usual:
            return summary
        periods = summary_periods(periods, usual)
        facts = summary.facts | {"Prior of design levels": self._prior_text()}
        summary = attrs.evolve(summary, facts=facts)
        if sampling.source == "assumed":
            if not self._describes_maxima:
                return _summary.with_levels_by_count(summary, self.levels, periods, self.name_)
            assumed = note("Return periods assume one value a year.", "rate")
            summary = attrs.evolve(summary, caveats=[*summary.caveats, assumed])
        unit = self._table.units.get(self.name_)
        describe = one_site(self.levels, self.name_, unit, self._usual_tail())
        years = self.n_ / (per_year.count * per_year.share)
        return with_levels(summary, describe, periods, years, main=False)

    def _limit_caveats(self, chances: Floats, level: float, tail: Tail) -> Caveats:
        """A warning of intervals that this margin cuts short."""
        return ()

    # Plots. Q-Q and P-P plots need data; the others also work for a margin given in full.

    def _plot_return_level(
        self, ax: "Axes", tail: Tail | None = None, periods: Data = None
    ) -> None:
        _plots.return_levels(ax, self._level_curves(tail), self._sample_to_plot(), periods)

    def _plot_density(self, ax: "Axes") -> None:
        _plots.density(ax, self.pdf, self.ppf, type(self).__name__, self._sample_to_plot())

    def _plot_probability(self, ax: "Axes", tail: Tail | None = None, periods: Data = None) -> None:
        levels = self._level_curves(tail)
        _probability_plot.probability_plot(ax, levels, self._sample_to_plot(), periods)

    def _plot_qq(self, ax: "Axes") -> None:
        _plots.quantiles(ax, self.ppf, self._observations, self._label)

    def _plot_pp(self, ax: "Axes") -> None:
        _plots.probabilities(ax, self.cdf, self._observations)

    def _sample_to_plot(self) -> Sample | None:
        return self._fitted_sample() if self.is_fitted else None

    def _level_curves(
        self, tail: Tail | None, curve: FrequencyCurves | None = None
    ) -> _plots.LevelCurves:
        """A curve, by default this margin's own, to draw over this margin's data."""
        shown, per_year = self._tail_of(tail), None
        if not (self._rate_caveats() and self._sampling_ and self._sampling_.source == "assumed"):
            with contextlib.suppress(NotApplicableError):
                per_year = self._values_per_year()
        return _plots.LevelCurves(
            curve or self._frequency_curves(shown),
            shown,
            self._longest_period(),
            is_uncertain=self.is_fitted and self._n_estimated() > 0,
            per_year=per_year,
        )

    def _overview(self) -> list[str]:
        return ["return_level", "density", "qq", "pp"]

    def _can_plot(self, kind: str) -> bool:
        return self.is_fitted or kind not in ("qq", "pp")

    # Stored margins.

    def _from_format_1(self) -> None:
        super()._from_format_1()
        if self.is_fitted:
            self._observations = Observations(self._x)
            self._table = Table(self._x[:, None], [self.name_], pd.RangeIndex(len(self._x)))
            self.n_censored_, self.censor_below_ = 0, None

    def _from_format_2(self) -> None:
        super()._from_format_2()
        if self.is_fitted:
            self.shape_prior_, self.zero_share_ = self._stated_prior(), 0.0
            self._data = self._table or Table(
                self._x[:, None], [self.name_], pd.RangeIndex(len(self._x))
            )

    def _from_format_3(self) -> None:
        super()._from_format_3()
        if "_optimum_doubts" in vars(self):
            self._optimum_caveats = vars(self).pop("_optimum_doubts")
