"""What models of exceedances over a threshold share."""

from __future__ import annotations

import abc
import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import caveat, listening
from tailmodels.core._component import Component, on_demand
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_number, check_positive, check_probability
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Duration, Floats
from tailmodels.hydrology._years import complete_peaks
from tailmodels.inference._levels import Laws, Levels
from tailmodels.inference._likelihood import Posterior
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    as_margin,
    fit_part,
    for_dependent_data,
    members,
    posterior,
)
from tailmodels.margins._profile import Peak, excess_limits
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.models.threshold import _checks, _plots, _summary
from tailmodels.models.threshold._prior import PEAK_WEIGHT, shape_prior_of
from tailmodels.plotting._panels import Plottable
from tailmodels.records._record import Record, as_record, cluster_peaks
from tailmodels.records._sampling import mark_peaks
from tailmodels.records._timestep import IrregularStepError, check_duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_EXCEEDANCES = 10
_IF_PEAKS = "For peaks that are already extracted, use PeaksOverThreshold(years=...)."
_LOG_CHANCES = np.linspace(-60, 0, 601)


@attrs.define(slots=False)
class ThresholdModel(Component, Levels, Plottable, abc.ABC):
    """A margin for the excesses over a threshold, and a rate of floods per observed year.

    A subclass writes ``_estimate(self, series)``, which sets ``margin_``. It then has the four
    methods on levels, a summary, plots and checks. The optional hooks are ``_floods_a_year``,
    ``_facts`` and ``_plot_<kind>``.

    Parameters
    ----------
    margin : Margin or str, optional
        The law of the excesses.
    threshold : float, optional
        The threshold, in the unit of the data.
    quantile : float
        The threshold as a quantile of the record, if ``threshold`` is None.
    run_length : int or duration
        A cluster ends after this long without an exceedance: ``"5D"``, or a number of steps.
    steps_per_year : float, optional
        For a series without dates, which is otherwise taken as daily.

    Attributes
    ----------
    margin_ : Margin
        The fitted law of the excesses.
    threshold_ : float
        The threshold.
    peaks_ : pandas.Series
        The largest value of each cluster.
    rate_ : float
        Clusters per observed year.
    years_ : float
        The observed years.
    n_, n_dropped_, n_exceedances_, n_clusters_ : int
        The counts of observed steps, missing steps, exceedances and clusters.
    shape_prior_ : tuple of float or None
        The mean and standard deviation of the prior on the shape, if there is one.
    """

    margin: Margin | str | None = None
    threshold: float | None = None
    quantile: float = 0.98
    run_length: Duration = "5D"
    steps_per_year: float | None = attrs.field(default=None, kw_only=True)

    def fit(self, X: Data, y: None = None) -> Self:
        """Fit to one series on a regular time step. It may have gaps, or cover one season.

        Parameters
        ----------
        X : Series or array-like
            The record.
        %(y)s

        Returns
        -------
        Self
            This model.
        """
        with self.fitting():
            #: Whether the margin has the default prior, and intervals come from its posterior.
            self._has_default_prior = False
            self.shape_prior_: tuple[float, float] | None = None
            self._read(X)
            self._find_peaks()
            self._estimate(self._record.series())
            self._check_fit()
        return self

    @on_demand
    def annual_maxima_(self) -> pd.Series:
        """The maxima of the water years that are at least 90% observed."""
        record = self._record
        if not self._has_record:
            return pd.Series(index=pd.Index([], int, name="year"), dtype=float, name=record.name)
        peaks = complete_peaks(record)
        return pd.Series(record.values[peaks], peaks.index, name=record.name)

    def summary(self, periods: Sequence[float] | None = None) -> Summary:
        """The best estimates and the levels to design for, the parameters, and every caveat.

        Parameters
        ----------
        periods : sequence of float, optional
            Return periods in years. By default 2, 10, 20, 50 and 100.

        Returns
        -------
        Summary
            Its conclusion is about the longest period.
        """
        self.require_fit()
        return _summary.summarise(self, periods)

    # Hooks.

    @abc.abstractmethod
    def _estimate(self, series: pd.Series) -> None:
        """Set ``margin_`` from the record, which has NaN in its gaps.

        ``threshold_``, ``peaks_``, ``rate_`` and ``years_`` are set already.
        """

    def _floods_a_year(self, chances: Floats) -> Floats:
        """The yearly rate of floods above the levels that ``margin_`` passes with these chances."""
        return self.rate_ * chances

    def _facts(self) -> dict[str, Any]:
        """What the summary adds to the facts of the record and the margin."""
        return {"Peaks": self.n_clusters_, "Peaks a year": self.rate_}

    # Reading the record.

    def _check_settings(self) -> None:
        check_probability("quantile", self.quantile)
        check_duration("run_length", self.run_length)
        if self.threshold is not None:
            check_number("threshold", self.threshold)
        if self.steps_per_year is not None:
            check_positive("steps_per_year", self.steps_per_year)
        if self.margin is not None and getattr(as_margin(self.margin), "threshold", 0) != 0:
            raise ValueError(
                "`margin` describes the excesses, so give the threshold to the model instead."
            )
        if self.margin is not None and as_margin(self.margin).censor_below is not None:
            raise ValueError(
                "The threshold leaves out low values. Raise it, and drop `censor_below`."
            )

    def _read(self, data: Data) -> None:
        """Check the record, and set the threshold and the length of a year and of a run."""
        try:
            record = as_record(data, steps_per_year=self.steps_per_year)
        except IrregularStepError as error:
            raise IrregularStepError(f"{error} {_IF_PEAKS}") from None
        self._keep(record, record.years, record.run_steps(self.run_length))
        if self.threshold is None:
            self._set_threshold(float(np.nanquantile(record.values, self.quantile)))
        else:
            self._set_threshold(self.threshold)
        self._require_enough(self.n_exceedances_, "values exceed")
        record.report()

    def _keep(self, record: Record, years: float, run: int) -> None:
        self._record, self._run, self.years_ = record, run, years
        self.n_, self.n_dropped_ = record.n_observed, record.n_missing
        self._per_year = self.n_ / years

    def _set_threshold(self, threshold: float) -> None:
        values = self._record.values
        if self.threshold is not None and threshold >= np.nanmax(values):
            raise DataError(
                f"The threshold {threshold:g} is not below the maximum of the record, "
                f"{np.nanmax(values):g}. Lower `threshold`, and check its unit."
            )
        self.threshold_ = float(threshold)
        self.n_exceedances_ = int((values > threshold).sum())

    @property
    def _has_record(self) -> bool:
        """Whether the data were a record, and not peaks alone, which need no run to part them."""
        return self._run > 0

    def _find_peaks(self) -> None:
        record = self._record
        self._peak_positions = at = cluster_peaks(record.values, self.threshold_, self._run)
        self.peaks_ = pd.Series(record.values[at], record.index[at], name=record.name)
        self.peaks_.attrs["unit"] = record.unit
        if self._has_record and record.has_time:
            mark_peaks(self.peaks_, record, at, self.threshold_)
        self.n_clusters_, self.rate_ = len(at), len(at) / self.years_

    def _require_enough(self, count: int, what: str, fewest: int = FEWEST_EXCEEDANCES) -> None:
        if count < fewest:
            setting = "quantile" if self.threshold is None else "threshold"
            hint = f" {_IF_PEAKS}" if self._has_record and not self._record.has_time else ""
            raise DataError(
                f"Too few exceedances: only {count} {what} the threshold {self.threshold_:g}; at "
                f"least {fewest} are needed. Lower `{setting}`, or use a longer record.{hint}"
            )

    def _check_fit(self) -> None:
        _checks.check_fit(self)

    def _upgrade(self) -> None:
        super()._upgrade()
        if self.is_fitted:
            self._has_default_prior = False
            self._record = attrs.evolve(self._record, stated_steps_per_year=self.steps_per_year)
            self.shape_prior_ = as_margin(self.margin or "gpd").shape_prior
            self._find_peaks()

    # The margin.

    def _fit_margin(self, values: Floats, margin: Margin | str | None, weight: float) -> Margin:
        """A margin, or the default, of values that are each worth ``weight`` independent ones."""
        excesses = pd.Series(values - self.threshold_, name=f"excess of {self._record.name}")
        excesses.attrs["unit"] = self._record.unit
        self._has_default_prior = margin is None
        chosen = GPDMargin(shape_prior=self._default_prior()) if margin is None else margin
        self.shape_prior_ = as_margin(chosen).shape_prior
        weight *= PEAK_WEIGHT if self._has_default_prior else 1
        # The margin's doubts advise a prior. The model checks its own against the data.
        with listening(muffle=self._has_default_prior):
            return fit_part(for_dependent_data(as_margin(chosen), 1 / weight), excesses)

    def _steady(self) -> ThresholdModel:
        """The fit from which the design level comes."""
        return self

    def _default_prior(self) -> tuple[float, float]:
        return shape_prior_of(self._record.values)

    @property
    def _weight(self) -> float:
        """What each of the margin's values is worth, if a cluster is worth one."""
        return min(self.n_clusters_ / self.margin_.n_, 1.0)

    @on_demand
    def _posterior_(self) -> Posterior:
        return self._weigh() if self.margin_.free_params else Posterior.certain()

    def _weigh(self) -> Posterior:
        """The margin's parameters, weighted by likelihood times prior."""
        return posterior(
            self._with_stated_prior(), self._weight * PEAK_WEIGHT**self._has_default_prior
        )

    def _with_stated_prior(self) -> Margin:
        """The margin with the prior as it was before it was narrowed against repeated values."""
        margin = copy.copy(self.margin_)
        margin.shape_prior = self.shape_prior_ or margin.shape_prior
        return margin

    # Levels.

    def _rate_error(self) -> float:
        """The standard error of the logarithm of the rate of floods."""
        return self.n_clusters_**-0.5

    def _excess_chances(self, chances: Floats) -> Floats:
        """The chance that an excess passes the level that a year passes with each chance."""
        return self._chances_at_rates(-np.log1p(-chances))

    def _chances_at_rates(self, rates: Floats) -> Floats:
        """The inverse of ``_floods_a_year``. It is above 1 for a level below the threshold."""
        table = np.log(self._floods_a_year(np.exp(_LOG_CHANCES)))
        q = np.exp(np.interp(np.log(rates), table, _LOG_CHANCES))
        for _ in range(3):
            q = np.minimum(q, 1)
            q = q * rates / self._floods_a_year(q)
        return q

    def _laws(self, uncertain_rate: bool = True) -> Laws:
        found = self._posterior_
        margins = members(self.margin_, **found.columns())
        error = self._rate_error() if uncertain_rate else 0.0
        factor = np.exp(error * special.ndtri(found.uniforms[:, :1])) if error else np.ones((1, 1))

        def isf(chances: Floats) -> Floats:
            q = self._chances_at_rates(-np.log1p(-chances) / factor)
            return self.threshold_ + margins.isf(np.minimum(q, 1))

        def sf(x: Floats) -> Floats:
            return -np.expm1(-factor * self._floods_a_year(margins.sf(x[None] - self.threshold_)))

        return Laws(found.weights, isf, sf)

    def _reachable(self, periods: Data) -> list[float]:
        """The periods whose levels are above the threshold."""
        chances = self._excess_chances(1 / np.array(periods, float))
        return [period for period, q in zip(periods, chances, strict=True) if q <= 1]

    def _warn_below_threshold(self, chances: Floats) -> None:
        self.require_fit()
        below = self._excess_chances(chances) > 1
        if below.any():
            caveat(
                f"The {1 / chances[below].min():g}-year level lies below the threshold, where the "
                "model says nothing; the threshold is given in its place. Lower `quantile`.",
                kind="extrapolation",
            )

    def _best_levels(self, chances: Floats) -> Floats:
        self._warn_below_threshold(chances)
        return self.threshold_ + self.margin_.isf(np.minimum(self._excess_chances(chances), 1))

    def _best_chances(self, x: Floats) -> Floats:
        self.require_fit()
        if (x < self.threshold_).any():
            caveat(
                f"The level {np.nanmin(x):g} lies below the threshold, where the model says "
                "nothing; the threshold's period is given in its place. Lower `quantile`.",
                kind="extrapolation",
            )
        excesses = np.maximum(x - self.threshold_, 0)
        return -np.expm1(-self._floods_a_year(self.margin_.sf(excesses)))

    def _design_levels(self, chances: Floats) -> Floats:
        self._warn_below_threshold(chances)
        self._warn_if_exact()
        levels = self._laws().predictive(chances)
        if not self._has_default_prior:
            _checks.check_design(self, chances, levels)
        return levels

    def _level_limits(self, chances: Floats, level: float) -> Floats:
        estimate = self._best_levels(chances)
        if self._has_default_prior:
            return self._laws().interval(chances, level)
        self._warn_if_exact()
        low, high = self.threshold_ + self._profile(self._excess_chances(chances), level)
        # An estimate by moments can fall just outside an interval from the likelihood.
        return np.array([np.minimum(low, estimate), np.maximum(high, estimate)])

    def _profile(self, chances: Floats, level: float) -> Floats:
        """The profile-likelihood limits of the excesses with these chances, as two rows."""
        peak = Peak.of_margin(self.margin_) if self.margin_.free_params else None
        z, effect = special.ndtri((1 + level) / 2), 1 / self._weight if peak else 1.0
        return excess_limits(self.margin_, peak, chances, z, self._rate_error(), effect)

    def _warn_if_exact(self) -> None:
        if not self.margin_.free_params:
            caveat(
                "The margin has no estimated parameter, so design levels and intervals take it as "
                "exact. Intervals show only the uncertain rate of floods.",
                kind="assumption",
            )

    # Summary and plots.

    def _title(self) -> str:
        return type(self).__name__

    def _parameters(self) -> pd.DataFrame:
        return self.margin_.summary().to_frame()

    def _notes(self) -> list[str]:
        return list(getattr(self.margin_, "caveats_", [])) if not self._has_default_prior else []

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return True

    def _overview(self) -> list[str]:
        kinds = "return_level series qq mean_residual_life stability scale_stability"
        return kinds.split()

    def _plot_return_level(self, ax: Axes) -> None:
        _plots.draw_levels(ax, self, self)

    def _plot_series(self, ax: Axes) -> None:
        _plots.draw_record(ax, self)

    def _plot_qq(self, ax: Axes) -> None:
        self.margin_.plot("qq", ax)

    def _plot_mean_residual_life(self, ax: Axes) -> None:
        _plots.draw_mean_excess(ax, self)

    def _plot_stability(self, ax: Axes) -> None:
        _plots.draw_shapes(ax, self)

    def _plot_scale_stability(self, ax: Axes) -> None:
        _plots.draw_scales(ax, self)
