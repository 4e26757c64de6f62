"""The frequency analysis of one site."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self, cast

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, Caveats, as_notes, gathered, gathering, report
from tailmodels.core._component import Component, on_demand, same
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_choice, check_count, check_number
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Duration, Floats
from tailmodels.hydrology._years import check_max_missing
from tailmodels.inference._curves import (
    FrequencyCurves,
    LevelResult,
)
from tailmodels.inference._distributions import Tail, signed
from tailmodels.inference._level_checks import (
    Observed,
    curve_caveats,
)
from tailmodels.inference._level_summary import one_site, summary_periods, with_levels
from tailmodels.inference._levels import Levels
from tailmodels.inference._trend import trend_caveats
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import reweighted
from tailmodels.margins._variables import check_variable, variable_of
from tailmodels.margins.families._empirical import EmpiricalMargin
from tailmodels.models.covariates._estimates import with_row_weight
from tailmodels.models.covariates._model import CovariateModel
from tailmodels.models.covariates._summary import AS_FORMULATED, LAST_LEVELS, verdict
from tailmodels.models.frequency import _margins, _plots, _sample, _summary
from tailmodels.models.frequency._blend import Blend, Days
from tailmodels.models.frequency._changing import ChangingBlend, fit_peaks
from tailmodels.models.frequency._formulas import formulas_of
from tailmodels.models.frequency._sample import AnnualSample
from tailmodels.models.frequency._score import mean_log_likelihood
from tailmodels.plotting._panels import Plottable
from tailmodels.records._calendar import season_months, years_of
from tailmodels.records._events import mark_maxima
from tailmodels.records._record import Record
from tailmodels.records._timestep import check_duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Ten calendar years hold nine water years.
_FEWEST_YEARS = 9


@attrs.define
class FrequencyAnalysis(Component, Levels, Plottable):
    """The 100-year flood, or the 10-year low flow, of one site, from whatever record it has.

    By default it chooses for accuracy in years that it has not seen. Annual maxima get a GEV with
    the prior of their variable. A daily or finer record gets that and a fit to its peaks over a
    threshold, with equal weight. Name a margin, a method or a prior, and that alone answers.

    Parameters
    ----------
    margin : Margin or str, optional
        The law of the annual extremes. For low flows by default log-Pearson III with a prior on
        its skew, and the GEV if some are negative or the variable has no true zero.
    method : {"ml", "lmoments", "b17c"}, optional
        Maximum likelihood, L-moments, or Bulletin 17C: log-Pearson III by expected moments, with
        the multiple Grubbs-Beck test, weighted skew and its limits of confidence.
    tail : {"upper", "lower"}
        Floods or low flows. The methods on levels answer for this tail.
    window : int or duration
        The steps, or a duration such as ``"7D"``, over which a record is first averaged.
    year_start : int, optional
        The first month of the year. By default 10, and 4 for low flows.
    max_missing : float
        A year that lacks a larger share of its steps has no extreme.
    months : list of int or str, optional
        Use only this season of a record, such as ``[6, 7, 8]`` or ``"JJA"``.
    period : float or sequence of float, optional
        The return periods of the summary. The longest is that of ``comparison_``.
    %(variable)s
    %(shape_prior)s
    regional_skew : (float, float), optional
        The region's skew of the logarithms, and its mean squared error. It implies log-Pearson III.
    censor_below : float, "auto" or "none", optional
        Values below this count only as being below it; ``"auto"`` finds the low outliers. Unless
        it is set, Bulletin 17C censors those, and a named margin does where they or zeros would
        distort its floods. The default margin and low flows take zeros as a share of dry years.
    trend : bool
        Whether the location is linear in the year. The levels are then those of the last year. The
        peaks of a daily record keep their half of the weight, over a threshold that moves.
    formula : str or sequence of str, optional
        Other changes, such as ``"scale~year"``. The terms are ``year``, ``year^2``, ``year^3`` and
        ``year>=1980``. They add to ``trend``.
    historic_since : int, optional
        The year from which every flood above ``historic_above`` is known. Without it, peaks that
        are coded as historic are left out.
    historic_above : float, optional
        By default the least historic peak.
    regulated : {"without", "only", "with"}, optional
        What to do with peaks coded as regulated or urban. By default without, if ten others remain.
    skew_weighting : {"7.5", "7.4"}, optional
        For Bulletin 17C, the version of PeakFQ whose weighting of the regional skew is followed. By
        default 7.5. Studies published before that version used 7.4.

    Attributes
    ----------
    margin_ : Margin
        The fit to the annual extremes, without a trend.
    trend_ : CovariateModel or None
        The fit to the annual extremes with the trend, which answers for other years too.
    sample_ : pandas.DataFrame
        By year, the limits ``low`` and ``high`` of its extreme, and whether it was ``gauged``.
    n_ : int
        The rows of ``sample_``.
    comparison_ : pandas.DataFrame
        Four margins by AIC, with their levels and doubts.
    %(caveats_)s

    References
    ----------
    England et al. (2019); Martins and Stedinger (2000).

    Examples
    --------
    >>> from tailmodels.datasets import simulated_flow
    >>> analysis = FrequencyAnalysis().fit(simulated_flow(30))
    >>> analysis.design_level(100) > analysis.return_level(100)
    True
    """

    margin: Margin | str | None = None
    method: Literal["ml", "lmoments", "b17c"] | None = attrs.field(default=None, kw_only=True)
    tail: Tail = attrs.field(default="upper", kw_only=True)
    window: Duration = attrs.field(default=1, kw_only=True)
    year_start: int | None = attrs.field(default=None, kw_only=True)
    max_missing: float = attrs.field(default=0.1, kw_only=True)
    months: str | Sequence[int] | None = attrs.field(default=None, kw_only=True)
    period: float | Sequence[float] | None = attrs.field(default=None, kw_only=True)
    variable: str | None = attrs.field(default=None, kw_only=True)
    shape_prior: tuple[float, float] | str | None = attrs.field(default=None, kw_only=True)
    regional_skew: tuple[float, float] | None = attrs.field(default=None, kw_only=True)
    censor_below: float | str | None = attrs.field(default=None, kw_only=True)
    trend: bool = attrs.field(default=False, kw_only=True)
    formula: str | Sequence[str] | None = attrs.field(default=None, kw_only=True)
    historic_since: int | None = attrs.field(default=None, kw_only=True)
    historic_above: float | None = attrs.field(default=None, kw_only=True)
    regulated: str | None = attrs.field(default=None, kw_only=True)
    skew_weighting: str | None = attrs.field(default=None, kw_only=True)

    #: The fit to the peaks with the trend.
    _peaks = cast(CovariateModel | None, None)

    def fit(self, X: Data, y: None = None) -> Self:
        """Fit to the record of one site.

        Parameters
        ----------
        X : Series, DataFrame, array-like or scipy.stats.CensoredData
            A daily or finer record with dates; one value a year; the table of ``read_peaks``; or
            each year's limits, as ``CensoredData`` or as the columns ``low`` and ``high``.
        %(y)s

        Returns
        -------
        Self
            This analysis.
        """
        with self.fitting():
            formulas, found = (
                formulas_of(self.trend, self.formula),
                _sample.read(X, self._sample_settings()),
            )
            self._site = str(getattr(X, "attrs", {}).get("site", ""))
            settings = self._margin_settings(found.unit)
            automatic, variable = _margins.is_automatic(settings), settings.variable
            blends = automatic and self.censor_below in (None, "none")
            record = found if isinstance(found, Record) and found.step_days <= 1 else None
            if isinstance(found, Record):
                report(_summary.daily_mean_notes(found, variable, self.tail))
                found = _sample.annual_sample(
                    found, self._sample_settings(), blends and not formulas
                )
            self._sample, self.sample_ = found, found.limits.copy()
            self.n_ = len(self.sample_)
            days = (
                Days.of(record, self.window, self._months())
                if automatic and record is not None
                else None
            )
            self._fit_margin(found, settings, days, bool(formulas))
            worth = _margins.worth_of_a_year(settings)
            self._blend, self.trend_ = None, self._with_trend(found, formulas, worth)
            if blends and days is not None:
                self._blend = Blend.of(self.margin_, np.asarray(found.measured), days, variable)
            self._peaks = None
            if formulas and self._blend is not None and days is not None and record is not None:
                month = _sample.year_start(record, self._sample_settings())
                years = years_of(record.index[days.firsts], month)
                self._peaks = fit_peaks(self._blend, days, years, formulas)
                self._blend = None if self._peaks is None else self._blend
            if automatic and variable.may_be_flow:
                report(_summary.dry_river_notes(found, days, variable))
        return self

    @on_demand
    def comparison_(self) -> pd.DataFrame:
        """Four margins by AIC, with their levels and doubts."""
        return self._compared(self._periods(None)[-1])[0]

    def score(self, X: Data, y: None = None) -> float:
        """The mean log-likelihood of other years' extremes, allowing for the error of the fit.

        Parameters
        ----------
        X : Series, DataFrame, array-like or scipy.stats.CensoredData
            As for ``fit``.
        %(y)s

        Returns
        -------
        float
            Higher is better. All the years count, whichever of them a setting censors, so the
            order of any two analyses does not depend on the unit.
        """
        self.require_fit()
        with gathering(), np.errstate(all="ignore"):
            settings = self.clone(historic_since=None, historic_above=None)._sample_settings()
            found = _sample.read(X, settings, fewest=1)
            if isinstance(found, Record):
                found = _sample.annual_sample(found, self._sample_settings(), join_ends=False)
            chances = functools.partial(self._chances_in, found.limits.index)
            return mean_log_likelihood(found.limits, self._sample.measured, chances)

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The levels, how they were reached, the comparison of margins, and every caveat.

        Parameters
        ----------
        periods : float or sequence of float, optional
            Return periods in years. By default the setting ``period``, or up to 100 years for
            floods and 10 for low flows.
        %(details)s

        Returns
        -------
        Summary
            Its conclusion is about the longest period.
        """
        self.require_fit()
        sample, periods, at = (
            self._sample,
            self._periods(periods),
            f" at {self._site}" * bool(self._site),
        )
        variable = self._margin_settings(sample.unit).variable
        with np.errstate(all="ignore"):
            facts = _summary.method_facts(sample, self.margin_, self._blend, variable)
            if self.trend_ is not None:
                changing = self.trend_.summary(periods, tail=self.tail)
                if self._peaks is not None:
                    changing = self._with_blended_levels(changing, periods)
                level, _ = gathered(self.without_trend().return_level, periods[-1])
                facts = {name: fact for name, fact in facts.items() if name in _summary.MAIN_FACTS}
                facts["Without the trend"] = f"the {periods[-1]:g}-year level is {show(level)}"
                return attrs.evolve(
                    changing,
                    title=f"Frequency{at}, with a trend",
                    facts=facts | changing.facts,
                    caveats=self.caveats_ + changing.caveats,
                    details=details,
                )
            comparison, rivalry = self._compared(periods[-1])
            tables = _summary.tables(sample, self.margin_, self._blend, periods)
        summary = Summary(
            _summary.title(variable, self.tail) + at,
            facts=facts,
            tables={_summary.COMPARED: comparison} | tables,
            caveats=[*self.caveats_, *rivalry],
            details=details,
        )
        describe = one_site(self.levels, sample.name, sample.unit, self.tail)
        return with_levels(summary, describe, periods, self.margin_.n_)

    def without_trend(self) -> Self:
        """The same analysis with levels that do not change with time.

        Returns
        -------
        FrequencyAnalysis
            A fitted copy.
        """
        self.require_fit()
        steady = copy.copy(self)
        steady.trend_, steady.trend, steady.formula = None, False, None
        steady._peaks = None
        if self.trend_ is not None:
            kept = [found for found in self.caveats_ if found not in self.trend_.caveats_]
            steady.caveats_ = kept + [c for c in self.margin_.caveats_ if c.kind != "trend"]
        return steady

    def _check_settings(self) -> None:
        check_choice("tail", self.tail, ["upper", "lower"])
        check_choice("method", self.method, [None, "ml", "lmoments", "b17c"])
        check_choice("regulated", self.regulated, [None, "without", "only", "with"])
        check_choice("year_start", self.year_start, [None, *range(1, 13)])
        check_variable(self.variable)
        check_duration("window", self.window)
        check_max_missing(self.max_missing)
        self._months()
        self._periods(None)
        changes, margin = (
            formulas_of(self.trend, self.formula),
            _margins.chosen_margin(self._margin_settings()),
        )
        if margin.method == "ema" and self.tail == "lower":
            raise ValueError("Bulletin 17C is for floods. For low flows, leave `method` out.")
        if changes and margin.method != "ml":
            raise ValueError("A trend is fitted by likelihood. Leave `method` or the trend out.")
        if self.historic_since is not None:
            check_count("historic_since", self.historic_since, minimum=-10_000)
        if self.historic_above is not None:
            check_number("historic_above", self.historic_above)
            if self.historic_since is None:
                raise ValueError(
                    "`historic_above` (--historic-above) needs `historic_since` "
                    "(--historic-since), the year from which on."
                )
        if self.tail == "lower" and self.historic_since is not None:
            raise ValueError("`historic_since` is for floods. Give past droughts as CensoredData.")

    def _periods(self, periods: Data) -> list[float]:
        usual = [2, 10, 25, 50, 100] if self.tail == "upper" else [2, 5, 10]
        return summary_periods(self.period if periods is None else periods, usual)

    def _margin_settings(self, unit: str | None = None) -> _margins.MarginSettings:
        return _margins.MarginSettings(
            self.margin,
            self.method,
            self.tail,
            self.shape_prior,
            self.regional_skew,
            self.censor_below,
            variable_of(self.variable or self.shape_prior, unit),
            self.skew_weighting,
        )

    def _months(self) -> list[int] | None:
        return None if self.months is None else season_months(self.months, "months")

    def _sample_settings(self) -> _sample.SampleSettings:
        defaults = attrs.fields_dict(type(self))
        given = [
            name
            for name in _sample.REFUSABLE
            if not any(same(getattr(self, name), unset) for unset in (defaults[name].default, ()))
        ]
        history = self.historic_since, self.historic_above, self.regulated
        return _sample.SampleSettings(
            self.tail,
            self.window,
            self.year_start,
            self.max_missing,
            *history,
            self._months(),
            given,
        )

    def _fit_margin(
        self,
        sample: AnnualSample,
        settings: _margins.MarginSettings,
        days: Days | None,
        changes: bool,
    ) -> None:
        measured = sample.measured
        if len(measured) < _FEWEST_YEARS:
            raise DataError(
                f"The record is too short: it has {len(measured)} usable years with a measured "
                f"value, and at least {_FEWEST_YEARS} are needed. For days, try PeaksOverThreshold "
                "or `tailmodels markov`."
            )
        if not changes and _margins.is_mostly_dry(sample):
            self.margin_: Margin = gathered(EmpiricalMargin().fit, sample.data())[0]
            return
        if measured.nunique() == 1:
            raise DataError(
                f"The record is constant: every year's extreme is {measured.iloc[0]:zg}. Check it"
                + ", or take a longer `window`." * (self.tail == "lower")
            )
        margin = _margins.chosen_margin(settings, positive=measured.min() >= 0)
        if days is not None and (prior := days.prior_of_maxima(settings.variable)):
            margin = margin.clone(shape_prior=prior)
        margin = _margins.for_low_values(margin, sample, settings, changes)
        # With a trend, the doubts of the fit without it concern only `without_trend`.
        fit, found = gathered(margin.fit, sample.data())
        self.margin_ = reweighted(fit, _margins.worth_of_a_year(settings))
        if not changes:
            report(found)
            if not sample.is_plain and sample.has_years:
                report(trend_caveats(measured.to_numpy(), measured.index, "The gauged peaks"))

    def _with_trend(
        self, sample: AnnualSample, formulas: dict[str, str], weight: float
    ) -> CovariateModel | None:
        if not formulas:
            return None
        limits = sample.limits[["low", "high"]]
        limits.attrs = {"name": sample.name, "unit": sample.unit}
        margin = self.margin_.clone(shape_prior=self.margin_.shape_prior_)
        limits = mark_maxima(limits, "lower") if self.tail == "lower" else limits
        trend = CovariateModel(margin, formulas).fit(limits.index.to_frame(), limits)
        return with_row_weight(trend, weight)

    def _changing(self, years: Data) -> ChangingBlend:
        assert self._blend is not None
        assert self.trend_ is not None
        assert self._peaks is not None
        return ChangingBlend(self._blend, self.trend_, self._peaks, np.asarray(years))

    def _with_blended_levels(self, of_maxima: Summary, periods: list[float]) -> Summary:
        """The summary of the trend in the maxima, with the levels of both fits."""
        assert self.trend_ is not None
        sample, trend = self._sample, self.trend_
        last = sample.limits.index[-1]
        alone = {
            n: part.table(periods[-1])
            for n, part in self._changing([last]).curve_at(0).parts().items()
        }
        tables = {title: table for title, table in of_maxima.tables.items() if title != LAST_LEVELS}
        summary = attrs.evolve(
            of_maxima,
            conclusion=verdict(trend.covariates_, trend.df_, trend.pvalue_),
            tables=tables | {"Each fit alone": pd.concat(alone, names=["fit"])},
            caveats=[*trend.caveats_, AS_FORMULATED],
        )
        describe = one_site(self.levels, f"{sample.name} in {last}", sample.unit, title=LAST_LEVELS)
        return with_levels(summary, describe, periods, self.n_, main=False)

    def _compared(self, period: float) -> tuple[pd.DataFrame, list[Caveat]]:
        table, found = _margins.compared(self.margin_, self._sample, period)
        # No single margin answers for a blend.
        return table, found if self._blend is None else as_notes(found)

    # Levels.

    def _usual_tail(self) -> Tail:
        return self.tail

    def _frequency_curves(self, tail: Tail) -> FrequencyCurves:
        self.require_fit()
        if tail != self.tail:
            raise ValueError(f"This analysis is of the {self.tail} tail. Fit one with {tail=}.")
        if self._peaks is not None:
            return self._changing(self._sample.limits.index[-1:]).curve_at(0)
        if self.trend_ is not None:
            return self.trend_._at({"year": self._sample.limits.index[-1]}).curve_at(0, tail)
        return self._blend or self.margin_._frequency_curves(tail)

    def _chances_in(self, years: pd.Index, x: Floats) -> Floats:
        """The chance that each year passes its own level, allowing for the error of the fit."""
        if self.trend_ is None:
            return self._frequency_curves(self.tail).distributions().chance(signed(x, self.tail))
        if self._peaks is not None:
            blends = map(self._changing(years).curve_at, range(len(years)))
            return np.hstack([each.design_chances(x[[i]]) for i, each in enumerate(blends)])
        asked = self.trend_.return_period(
            x, {"year": years.to_numpy()}, tail=self.tail, predictive=True
        )
        return 1 / np.ravel(asked)

    def _level_caveats(self, result: LevelResult) -> Caveats:
        if self.trend_ is not None and self._peaks is None:
            return [
                *self.trend_._level_caveats(result),
                *curve_caveats(result, self.trend_._span()),
            ]
        if self._blend is None:
            return self.margin_._level_caveats(result)
        return curve_caveats(result, Observed(self._sample.name, self.margin_._data.values.min()))

    # Plots.

    def _overview(self) -> list[str]:
        if self.trend_ is not None:
            return ["levels", "return_level", "residuals", "qq"]
        return ["return_level", "probability", "series", "qq"]

    def _can_plot(self, kind: str) -> bool:
        changes = bool(self.trend or self.formula)
        return kind not in (("probability",) if changes else ("levels", "residuals"))

    def _plot_return_level(self, ax: Axes, periods: Data = None) -> None:
        curve, periods = self._frequency_curves(self.tail), self._periods(periods)
        if self.trend_ is None:
            _plots.return_levels(ax, curve, self.margin_, self._sample, periods)
        elif self._peaks is None:
            self.trend_.plot("return_level", ax, tail=self.tail, periods=periods)
        else:
            _plots.changing_curves(
                ax, self._changing(self.sample_.index), self.trend_.label, periods
            )

    def _plot_probability(self, ax: Axes, periods: Data = None) -> None:
        curve = self._frequency_curves(self.tail)
        _plots.probabilities(ax, curve, self.margin_, self._sample, self._periods(periods))

    def _plot_series(self, ax: Axes) -> None:
        _plots.series(ax, self._sample)

    def _plot_qq(self, ax: Axes) -> None:
        if self.trend_ is None:
            _plots.quantiles(ax, self.margin_, self._sample)
        else:
            self.trend_.plot("qq", ax)

    def _plot_levels(self, ax: Axes, period: Data = None, **options: Any) -> None:
        assert self.trend_ is not None
        period = sorted({2, self._periods(None)[-1]}) if period is None else period
        if self._peaks is None:
            self.trend_.plot("levels", ax, period=period, tail=self.tail, **options)
        else:
            _plots.changing_levels(ax, self._changing(self.sample_.index), period, **options)

    def _plot_residuals(self, ax: Axes) -> None:
        assert self.trend_ is not None
        self.trend_.plot("residuals", ax)
