"""What models of exceedances over a threshold share."""

from __future__ import annotations

import abc
import contextlib
import functools
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveats, gathered, gathering, report
from tailmodels.core._component import Component, detached, on_demand
from tailmodels.core._docs import share
from tailmodels.core._errors import DataError
from tailmodels.core._parametric import move, space_of
from tailmodels.core._settings import check_number, check_positive
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Duration, Floats, Value
from tailmodels.inference._curves import Columns, FrequencyCurves, LevelQuery, LevelResult
from tailmodels.inference._distributions import Tail
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._level_checks import curve_caveats
from tailmodels.inference._levels import Levels, require_upper
from tailmodels.inference._likelihood import Posterior
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    as_margin,
    estimate,
    fitted_sample,
    posterior,
    reweighted,
    surface,
)
from tailmodels.margins._threshold_table import threshold_row, threshold_table
from tailmodels.margins._thresholds import check_quantile, choose_threshold, threshold_facts
from tailmodels.margins._variables import Variable, check_variable, variable_of
from tailmodels.models.threshold import _checks, _plots, _summary
from tailmodels.models.threshold._common_levels import with_common_levels
from tailmodels.models.threshold._exceedances import Exceedances
from tailmodels.models.threshold._levels import Floods, PosteriorLevels, ProfileLevels
from tailmodels.models.threshold._prior import shape_prior_of
from tailmodels.models.threshold._score import level_score
from tailmodels.numerics._space import Space
from tailmodels.records._inputs import as_table
from tailmodels.records._irregular import refuse_lone_peaks
from tailmodels.records._record import Record, as_record, cluster_peaks
from tailmodels.records._sampling import mark_peaks
from tailmodels.records._timestep import IrregularStepError, check_duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_EXCEEDANCES = 10
#: The lowest automatic threshold of a record. Below it, separate floods run into one cluster.
_LOWEST_QUANTILE = 0.9
_IF_READINGS = 'Readings at irregular times suit PeaksOverThreshold(max_gap="30D").'
_IF_PEAKS = "For peaks that are already extracted, use PeaksOverThreshold(years=...)."

share("""
[flood_threshold]
threshold : float, optional
    The threshold, in the unit of the data.
quantile : float or "auto"
    The threshold as a quantile of the record, if ``threshold`` is None. ``"auto"`` chooses where
    the peaks begin to follow a GPD. Design levels and intervals then include that choice's error.

[flood_time]
run_length : int or duration
    A cluster ends after this long without an exceedance: ``"5D"``, or a number of steps.
steps_per_year : float, optional
    For a series without dates, which is otherwise taken as daily.

[floods_]
threshold_ : float
    The threshold.
thresholds_ : numpy.ndarray
    Only with ``quantile="auto"``: five equally plausible thresholds.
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
""")


@attrs.define(slots=False)
class ThresholdModel(Component, Levels, LikelihoodFit, abc.ABC):
    """A margin for the excesses over a threshold, and a rate of floods per observed year.

    A subclass writes ``_estimate(self, series)``, which sets ``margin_``. It then has the four
    methods on levels, a summary, plots and checks. The optional hooks are ``_floods_a_year``,
    ``_facts`` and ``_plot_<kind>``.

    Parameters
    ----------
    margin : Margin or str, optional
        The law of the excesses.
    %(flood_threshold)s
    %(flood_time)s
    %(variable)s

    Attributes
    ----------
    margin_ : Margin
        The fitted law of the excesses.
    %(floods_)s
    %(loglik_)s
    %(stderr_)s
    %(covariance_)s
    """

    margin: Margin | str | None = None
    threshold: float | None = None
    quantile: float | str = 0.98
    run_length: Duration = "5D"
    steps_per_year: float | None = attrs.field(default=None, kw_only=True)
    variable: str | None = attrs.field(default=None, kw_only=True)

    def fit(self, X: Data, y: None = None) -> Self:
        """Fit to one series on a regular time step. It may have gaps, or cover one season.

        Parameters
        ----------
        X : Series or array-like
            The record.
        %(y)s

        %(fitted)s
        """
        with self.fitting():
            self._read(X)
            if self.threshold is None and self.quantile == "auto":
                threshold, self.thresholds_ = choose_threshold(self._candidate_peaks())
                self._set_threshold(threshold)
            self._fit_above_threshold()
            report(self._fit_caveats())
        return self

    @on_demand
    def annual_maxima_(self) -> pd.Series:
        """The maxima of the water years that are at least 90% observed."""
        return self._exceedances.annual_maxima()

    @on_demand
    def stderr_(self) -> dict[str, float]:
        """The standard error of each estimate."""
        return dict(self._weighted_margin_.stderr_) if self.margin_.free_params else {}

    def score(self, X: Data, y: None = None) -> float:
        """How well the levels predict the yearly maxima of unseen data. Higher is better.

        It is minus the mean quantile loss of the best estimates and design levels for 2, 10, 20,
        50 and 100 years, over the standard deviation of the fitted record. Every threshold and
        run length is judged on the same maxima.

        Parameters
        ----------
        X : Series or array-like
            Another stretch of the record, best of several years.
        %(y)s

        %(unitless_score)s
        """
        self.require_fit()
        return level_score(self._frequency_curves("upper"), self._exceedances, self._unseen(X))

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The best estimates and the levels to design for, the parameters, and every caveat.

        Parameters
        ----------
        %(summary_periods)s
        %(details)s

        Returns
        -------
        Summary
            Its conclusion is about the longest period.
        """
        self.require_fit()
        summary = Summary(
            self._title(),
            facts=self._all_facts(),
            tables=(tables := self._tables()),
            main_tables=tuple(tables),
            caveats=[*self.caveats_, *self._notes()],
            details=details,
        )
        periods = _summary.periods_above_threshold(periods, self._floods())
        return _summary.with_flood_levels(summary, self.levels, periods, self._exceedances)

    def threshold_table(self, thresholds: Data = None, period: float = 100) -> pd.DataFrame:
        """This model at other thresholds: its estimates, a level, and a test of the peaks' fit.

        Parameters
        ----------
        %(threshold_table)s

        %(threshold_table_returns)s
        """
        self.require_fit()
        row_at = functools.partial(self._threshold_row, period)
        with gathering():
            return threshold_table(row_at, thresholds, self._candidate_peaks(), self.threshold_)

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
        check_quantile("quantile", self.quantile)
        check_duration("run_length", self.run_length)
        if self.threshold is not None:
            check_number("threshold", self.threshold)
        check_variable(self.variable)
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

    def _as_record(self, data: Data) -> Record:
        return as_record(data, steps_per_year=self.steps_per_year)

    def _unseen(self, data: Data) -> Record:
        """Data to score, which are peaks if the fitted ones were."""
        if self._has_record:
            return self._as_record(data)
        table = as_table(data, columns=(1, 1), min_rows=1, allow_constant=True)
        return Record(table.values[:, 0], table.index, table.names[0], None)

    def _read(self, data: Data) -> None:
        """Check the record, and set the threshold and the length of a year and of a run."""
        try:
            record = self._as_record(data)
        except IrregularStepError as error:
            raise IrregularStepError(f"{error} {_IF_READINGS} {_IF_PEAKS}") from None
        refuse_lone_peaks(record)
        self._keep(record, record.years, record.steps(self.run_length, "run_length"))
        if self.threshold is None:
            quantile = _LOWEST_QUANTILE if isinstance(self.quantile, str) else self.quantile
            self._set_threshold(float(np.nanquantile(record.values, quantile)))
        else:
            self._set_threshold(self.threshold)
        self._require_enough(self.n_exceedances_, "values exceed")
        report(record.run_caveats(self.run_length), record.caveats(), record.step_caveats())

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

    @property
    def _exceedances(self) -> Exceedances:
        return Exceedances(
            self._record, self.threshold_, self._run, self.years_, self._peak_positions
        )

    def _find_peaks(self) -> None:
        record = self._record
        self._peak_positions = at = cluster_peaks(record.values, self.threshold_, self._run)
        self.peaks_ = pd.Series(record.values[at], record.index[at], name=record.name)
        self.peaks_.attrs["unit"] = record.unit
        if self._has_record and record.has_time:
            mark_peaks(self.peaks_, record, at, self.threshold_)
        self.n_clusters_, self.rate_ = len(at), len(at) / self.years_

    def _fit_above_threshold(self) -> None:
        self._find_peaks()
        self.shape_prior_: tuple[float, float] | None = None
        self._estimate(self._record.series())
        self._record_likelihood()

    def _require_enough(self, count: int, what: str, fewest: int = FEWEST_EXCEEDANCES) -> None:
        if count < fewest:
            setting = "quantile" if self.threshold is None else "threshold"
            hint = f" {_IF_PEAKS}" if self._has_record and not self._record.has_time else ""
            raise DataError(
                f"Too few exceedances: only {count} {what} the threshold {self.threshold_:g}; at "
                f"least {fewest} are needed. Lower `{setting}`, or use a longer record.{hint}"
            )

    def _excesses(self, values: Floats) -> pd.Series:
        excesses = pd.Series(values - self.threshold_, name=f"excess of {self._record.name}")
        excesses.attrs["unit"] = self._record.unit
        return excesses

    @property
    def _variable(self) -> Variable:
        return variable_of(self.variable, self._record.unit)

    def _default_prior(self) -> tuple[float, float]:
        """The prior on the shape where no margin is named."""
        if not self._has_record:
            return self._variable.excesses
        return shape_prior_of(self._record.values, self._record.step_days, self._variable)

    @property
    def _margin(self) -> Margin | str | None:
        """The margin that was named, if any."""
        return self.margin

    def _named_margin(self) -> Margin:
        """The margin that was named, whose automatic prior is that of ``variable``."""
        margin = as_margin(self._margin)
        automatic = isinstance(margin.shape_prior, str) and margin.shape_prior == "auto"
        return margin.clone(shape_prior=self.variable) if automatic and self.variable else margin

    def _record_likelihood(self) -> None:
        if "margin_" not in vars(self):
            raise TypeError(f"{type(self).__name__}._estimate must set `self.margin_`.")
        for name in ("loglik_", "aic_", "bic_"):
            vars(self).setdefault(name, vars(self.margin_).get(name, np.nan))

    def _is_by_likelihood(self) -> bool:
        return self.margin_.is_fitted and self.margin_.method == "ml"

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        move(self.margin_, entries)
        self.rate_ *= float(np.exp(self._floods().rate_error * special.ndtri(uniforms[0])))

    def _weighted_sets(self) -> Posterior:
        if not self.margin_.free_params:  # the rate is uncertain still
            return Posterior.without_parameters(256)
        return posterior(self._weighted_margin_)

    def _space_of_estimates(self) -> Space:
        return space_of(self.margin_)

    def _fitted_rows(self) -> Floats:
        excesses = fitted_sample(self.margin_)
        return np.column_stack([excesses, excesses, np.full(len(excesses), self.threshold_)])

    def _fit_caveats(self) -> Caveats:
        yield from _checks.fit_caveats(self._exceedances)
        if self.years_ >= 9:
            maxima, periods = self.annual_maxima_.to_numpy(), self._floods().reachable([2, 10, 100])
            yield from _checks.maxima_caveats(
                maxima, np.array(periods), self._reading().best_levels
            )

    def _prior_caveats(self) -> Caveats:
        assert self.shape_prior_ is not None
        chance = self._reading().at_estimated_rate().chance
        return _checks.prior_caveats(
            self._exceedances, self.shape_prior_, self._posterior(), chance
        )

    def _from_format_1(self) -> None:
        super()._from_format_1()
        if self.is_fitted:
            self._record = attrs.evolve(self._record, stated_steps_per_year=self.steps_per_year)
            vars(self)["shape_prior_"] = as_margin(self.margin or "gpd").shape_prior
            self._find_peaks()

    def _from_format_2(self) -> None:
        super()._from_format_2()
        for name in ("_has_default_prior", "_with_prior_", "_posterior_"):
            vars(self).pop(name, None)
        if self.is_fitted and "loglik_" not in vars(self):
            self._record_likelihood()

    # Other thresholds.

    def _candidate_peaks(self) -> Floats:
        """The sorted peaks among which a threshold may lie."""
        values = self._record.values
        if not self._has_record:
            return np.sort(values)
        lowest = float(np.nanquantile(values, _LOWEST_QUANTILE))
        return np.sort(values[cluster_peaks(values, lowest, self._run)])

    def _at_threshold(self, threshold: float) -> Self:
        """This model with another threshold, unchecked."""
        other = detached(self)
        with other.fitting():
            other._keep(self._record, self.years_, self._run)
            other._set_threshold(threshold)
            other._require_enough(other.n_exceedances_, "values exceed")
            other._fit_above_threshold()
        return other

    @on_demand
    def _alternatives_(self) -> list[Self]:
        """The fits at ``thresholds_``. The higher ones may leave a model too few data."""
        fits = {}
        for threshold in np.unique(self.thresholds_):
            with contextlib.suppress(DataError):
                fits[threshold] = gathered(self._at_threshold, threshold)[0]
        return [fits.get(threshold, fits[max(fits)]) for threshold in self.thresholds_]

    def _plausible_fits(self) -> list[Self]:
        return self._alternatives_ if "thresholds_" in vars(self) else [self]

    def _with_choice(self, reading: PosteriorLevels) -> PosteriorLevels:
        """A curve whose error includes that of an automatic threshold."""
        if "thresholds_" not in vars(self):
            return reading
        return attrs.evolve(
            reading, alternatives=lambda: [fit._reading() for fit in self._alternatives_]
        )

    def _threshold_row(self, period: float, threshold: float) -> dict[str, Any]:
        fit = self._at_threshold(threshold)
        tested = estimate(as_margin(self._margin or "gpd"), fit.peaks_.to_numpy() - threshold)
        levels = fit.levels(period, design=False)
        return threshold_row(1 - fit.n_exceedances_ / fit.n_, fit.margin_, tested, levels)

    # Levels.

    def _floods(self) -> Floods:
        self.require_fit()
        return Floods(self.threshold_, self._floods_a_year, self.n_clusters_**-0.5)

    @on_demand
    def _weighted_margin_(self) -> Margin:
        """The margin with each cluster counted once, however many of its values were fitted."""
        if not self.margin_.is_fitted or self.margin_.n_ <= self.n_clusters_:
            return self.margin_
        return reweighted(self.margin_, self.n_clusters_ / self.margin_.n_)

    def _surface(self) -> LikelihoodSurface:
        return surface(self._weighted_margin_)

    def _posterior(self) -> Posterior:
        return posterior(self._weighted_margin_)

    def _reading(self) -> PosteriorLevels:
        """What answers the questions on levels."""
        return ProfileLevels(self._floods(), self._weighted_margin_, self._posterior, self._surface)

    def _frequency_curves(self, tail: Tail) -> FrequencyCurves:
        require_upper(tail, type(self).__name__)
        return self._with_choice(self._reading())

    def _checked(self, query: LevelQuery, points: Floats) -> Columns:
        return with_common_levels(
            super()._checked, query, points, self._floods(), lambda: self.annual_maxima_
        )

    def _level_caveats(self, result: LevelResult) -> Caveats:
        reading = self._reading()
        return [*curve_caveats(result, reading.observed()), *reading.caveats(result)]

    def _has_several_events_a_year(self) -> bool:
        return True

    # Summary and plots.

    def _title(self) -> str:
        return type(self).__name__

    def _all_facts(self) -> dict[str, Any]:
        of_margin = _summary.margin_facts(
            self.margin_, self._reading().fitted_by, self.shape_prior_
        )
        of_choice = threshold_facts(vars(self).get("thresholds_"))
        return _summary.record_facts(self._exceedances) | of_choice | self._facts() | of_margin

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Parameters": self.margin_.summary().to_frame()}

    def _notes(self) -> list[str]:
        return []

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return True

    def _overview(self) -> list[str]:
        kinds = "return_level series qq mean_residual_life stability scale_stability"
        return kinds.split()

    def _plot_return_level(self, ax: Axes, periods: Data = None) -> None:
        periods = _plots.plotted_periods(self._floods(), self.years_, periods)
        _plots.draw_levels(ax, self.levels(periods), self._exceedances)

    def _plot_qq(self, ax: Axes) -> None:
        self.margin_.plot("qq", ax)

    def _plot_series(self, ax: Axes) -> None:
        _plots.draw_record(ax, self._exceedances)

    def _plot_mean_residual_life(self, ax: Axes) -> None:
        _plots.draw_mean_excess(ax, self._exceedances)

    def _plot_stability(self, ax: Axes) -> None:
        _plots.draw_shapes(ax, self._exceedances)

    def _plot_scale_stability(self, ax: Axes) -> None:
        _plots.draw_scales(ax, self._exceedances)
