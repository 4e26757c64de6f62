"""Flood quantiles from every exceedance."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._interface import (
    at_estimates,
    n_estimated,
    on_edge,
    parameter_values,
    prepared,
    require_density,
)
from tailmodels.copulas._names import as_copula, label
from tailmodels.copulas._threshold_likelihood import fit_copula, independent_loglik
from tailmodels.core._caveats import caveat, listening
from tailmodels.core._component import on_demand
from tailmodels.core._ranks import ranks
from tailmodels.core._resampling import new_seed, own_generator
from tailmodels.core._settings import checked, one_of
from tailmodels.core._types import Duration, Floats, RandomState
from tailmodels.estimators._extremal_index import runs_index
from tailmodels.inference._levels import Levels
from tailmodels.inference._likelihood import Optimum, Posterior, report_optimum
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import as_margin, fitted_at
from tailmodels.margins._profile import Peak, excess_limits, level_gradient
from tailmodels.models.threshold import (
    _chain,
    _flood_shape,
    _markov_fitting,
    _markov_plots,
    _markov_summary,
)
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._index import (
    INDEX_SHARE,
    IndexCurve,
    extrapolated_index,
    higher_level,
)
from tailmodels.models.threshold._transitions import Transitions, transition_starts
from tailmodels.records._record import cluster_starts
from tailmodels.records._timestep import check_duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_COPULA = "amix"
_LONG_RUN = 100  # steps after which a chain far in its tail has come back, or never will


@attrs.define
class MarkovExceedanceModel(ThresholdModel):
    """All exceedances of a threshold, as a first-order Markov chain.

    Parameters
    ----------
    copula : Copula or str
        The copula of two successive steps: any family, tail-independent ones too.
    margin : Margin or str, optional
        The law of the excesses. By default a GPD. In the two-step fit it has a prior on its shape,
        and all levels average over its parameters. A margin that you name is used at its estimates.
    threshold : float, optional
        The threshold, in the unit of the data.
    quantile : float
        The threshold as a quantile of the record, if ``threshold`` is None.
    method : {"two_step", "joint"}
        ``"two_step"`` fits the margin alone, then the copula. ``"joint"`` is the paper's fit, in
        which a copula that does not suit the river distorts the margin.
    extremal_index : str, optional
        From the data: ``"extrapolated"`` to the level of the flood, or ``"empirical"``. From the
        chain: ``"level"`` at the level of the flood, ``"finite"``, ``"limit"`` or ``"simulation"``.
        With an extreme-value copula the default is ``"extrapolated"``, or ``"simulation"`` in the
        joint fit. With any other copula it is ``"level"``.
    lag : int or duration
        The steps that one transition spans, or a duration such as ``"1D"``.
    random_state : int or Generator, optional
        For the simulated extremal index and simulated floods.
    run_length : int or duration
        A cluster ends after this long without an exceedance: ``"5D"``, or a number of steps.
    steps_per_year : float, optional
        For a series without dates, which is otherwise taken as daily.

    Attributes
    ----------
    copula_ : Copula
        The fitted copula.
    margin_ : Margin
        The fitted law of the excesses. For the default, at its most probable parameters.
    threshold_ : float
        The threshold.
    loglik_, aic_, bic_ : float
        The chain's censored log-likelihood, and its information criteria.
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

    References
    ----------
    Ribatet et al. (2009); Eastoe and Tawn (2012).

    Examples
    --------
    >>> from tailmodels.datasets import load_flow
    >>> model = MarkovExceedanceModel("log").fit(load_flow())
    >>> model.design_level([5, 10]).is_monotonic_increasing
    True
    """

    copula: Copula | str = _USUAL_COPULA
    margin: Margin | str | None = None
    threshold: float | None = None
    quantile: float = 0.98
    method: str = attrs.field(default="two_step", validator=one_of("two_step", "joint"))
    extremal_index: str | None = attrs.field(
        default=None, validator=one_of(None, *_markov_summary.INDEX_SOURCES)
    )
    lag: Duration = attrs.field(default=1, validator=checked(check_duration))
    random_state: RandomState = None
    run_length: Duration = attrs.field(default="5D", kw_only=True)
    steps_per_year: float | None = attrs.field(default=None, kw_only=True)

    @on_demand
    def extremal_index_(self) -> float:
        """The reciprocal of the mean number of steps in a cluster, at the 100-year level."""
        chance = self._transitions.rate * self._excess_chances(np.array([0.01]))
        return float(self._index_curve_.at(chance)[0])

    @on_demand
    def stderr_(self) -> dict[str, float]:
        """Standard errors. NaN on an edge; the copula's take the chain as true."""
        margin, copula = self.margin_, self.copula_
        errors = dict(margin.stderr_) if margin.free_params else {}
        inner, spread = [name for name in copula.free_params if name not in on_edge(copula)], {}
        if inner:
            if self.method == "two_step" and margin.free_params:
                margin = margin.with_params(**margin.params)
            peak = _markov_fitting.joint_peak(self._transitions, margin, copula)
            spread = dict(zip(inner, peak.errors(peak.covariance)[-len(inner) :], strict=True))
        return errors | {
            f"copula {n}" if n in errors else n: spread.get(n, np.nan) for n in copula.free_params
        }

    def compare_copulas(
        self,
        copulas: Sequence[Copula | str] = ("log", "nlog", "mix", "alog", "anlog", "amix"),
    ) -> pd.DataFrame:
        """This model with each copula in turn.

        Parameters
        ----------
        copulas : sequence of Copula or str
            The candidates. By default the paper's six; add ``"gaussian"`` for tail independence.

        Returns
        -------
        pandas.DataFrame
            A row a copula, by AIC. ``note`` marks a doubtful fit, or says why there is none.
        """
        self.require_fit()
        rows: dict[str, dict[str, Any]] = {}
        for copula in map(as_copula, copulas):
            with listening(muffle=True) as caveats:
                try:
                    fit = self.clone(copula=copula).fit(self._record.series())
                except ValueError as error:
                    rows[label(copula)] = {"note": str(error)}
                    continue
                rows[label(copula)] = {
                    "loglik": fit.loglik_,
                    "aic": fit.aic_,
                    "chi": fit.copula_.upper_tail_dependence(),
                    "extremal_index": fit.extremal_index_,
                    "level_100": fit.return_level(100),
                    "note": "doubtful fit"
                    * any(c.kind in ("convergence", "edge") for c in caveats),
                }
        columns = ["loglik", "aic", "chi", "extremal_index", "level_100", "note"]
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="copula"), columns)
        return table.sort_values("aic")

    def simulate(self, n: int, random_state: RandomState = None) -> pd.Series:
        """Steps of the fitted chain, dated from the start of the record.

        Below the threshold, values follow the record's own distribution. The chain has no seasons.
        With a ``lag`` above 1, the steps between its transitions are interpolated.

        Parameters
        ----------
        n : int
            The number of steps.
        random_state : int or Generator, optional
            The seed. By default the model's.

        Returns
        -------
        pandas.Series
            The simulated record.
        """
        return _flood_shape.simulated_record(self, n, random_state).series().dropna()

    def simulate_floods(self, n_years: int = 200, random_state: RandomState = None) -> pd.DataFrame:
        """Each year's largest flood in a simulated record.

        Parameters
        ----------
        n_years : int
            The number of years.
        random_state : int or Generator, optional
            The seed. By default the model's.

        Returns
        -------
        pandas.DataFrame
            ``peak``, ``volume`` and ``duration``, by year.
        """
        return _flood_shape.simulated_floods(self, n_years, random_state)

    def hydrographs(
        self, half_width: Duration = "15D", n_years: int = 200, random_state: RandomState = None
    ) -> pd.DataFrame:
        """The mean normalised hydrograph of the annual floods, in the record and in the chain.

        Parameters
        ----------
        half_width : int or duration
            How much to keep on either side of the peak.
        n_years : int
            The years to simulate.
        random_state : int or Generator, optional
            The seed. By default the model's.

        Returns
        -------
        pandas.DataFrame
            ``observed``, ``simulated`` and ``bias``, by steps from the peak.
        """
        sets = _flood_shape.hydrograph_sets(self, half_width, n_years, random_state)
        observed, simulated = (shapes.mean(axis=1) for shapes in sets)
        return pd.DataFrame(
            {"observed": observed, "simulated": simulated, "bias": simulated - observed}
        )

    def flood_shape(
        self, half_width: Duration = "30D", n_years: int = 200, random_state: RandomState = None
    ) -> pd.DataFrame:
        """The duration and volume of the annual floods, in the record and in the chain.

        Parameters
        ----------
        half_width : int or duration
            How much to keep on either side of the peak.
        n_years : int
            The years to simulate.
        random_state : int or Generator, optional
            The seed. By default the model's.

        Returns
        -------
        pandas.DataFrame
            ``observed``, ``simulated`` and the relative bias ``nbias`` of ``d_mean`` and ``d_med``
            in days, and of the median volume.
        """
        return _flood_shape.compare_shapes(self, half_width, n_years, random_state)

    # Fitting.

    def _check_settings(self) -> None:
        as_copula(self.copula)
        super()._check_settings()
        if self.method == "joint" and as_margin(self.margin or "gpd").method != "ml":
            raise ValueError('The joint fit is by likelihood, so its `margin` needs method="ml".')

    def _estimate(self, series: pd.Series) -> None:
        self._seed = new_seed(own_generator(self.random_state))
        self._transitions = transitions = self._find_transitions()
        copula = prepared(as_copula(self.copula), self._uniform_pairs, 1 - transitions.rate)
        require_density(copula)
        self._index_source = self.extremal_index or self._usual_source(copula)
        values, joint = self._record.values[transitions.times], self.method == "joint"
        if joint:
            with listening(muffle=True):
                margin = self._fit_margin(values, self.margin or "gpd", 1.0)
        else:
            margin = self._fit_margin(values, self.margin, self.n_clusters_ / len(values))
        survival = np.asarray(margin.sf(transitions.excesses))
        optimum = fit_copula(transitions.pairs, copula, survival, survival)
        estimates = optimum.values
        if joint and margin.free_params:
            optimum = _markov_fitting.fit_jointly(transitions, margin, copula, optimum)
            own, estimates = _markov_fitting.split(optimum.values)
            margin = fitted_at(margin, Optimum(own))
        edges = [name.split()[-1] for name in optimum.on_edge]
        self.margin_ = margin
        self.copula_ = at_estimates(copula, estimates, [n for n in estimates if n in edges])
        # Doubts about a copula that nobody chose, and that no level uses, are only notes.
        matters = self._copula_affects_levels or self.copula != _USUAL_COPULA
        with listening(muffle=not matters) as doubts:
            report_optimum(optimum, f"the Markov chain with {type(copula).__name__}")
        for text in doubts if not matters else ():
            caveat(str(text), None, kind=text.kind)
        if margin.free_params:
            peak, covariance = self._peak_and_covariance()
            margin.stderr_ = dict(zip(margin.free_params, peak.errors(covariance), strict=False))
        self._record_likelihood()
        _flood_shape.check_persistence(self, warn=matters)

    def _find_transitions(self) -> Transitions:
        values = self._record.values
        self._require_enough(self.n_ - self.n_exceedances_, "values stay below")
        if self._lag >= len(values) // 2:
            raise ValueError(f"`lag` must be less than half of the record's {len(values)} steps.")
        transitions = Transitions.of(values, self.threshold_, self._lag)
        self._require_enough(len(transitions.earlier), "unbroken transitions touch")
        return transitions

    def _record_likelihood(self) -> None:
        x = self._transitions.excesses
        survival = np.asarray(self.margin_.sf(x))
        dependence = self._transitions.pairs.likelihood(self.copula_, survival, survival)
        independent = independent_loglik(np.asarray(self.margin_.logpdf(x)), self.n_)
        self.loglik_ = float(independent + dependence(**parameter_values(self.copula_)))
        count = len(self.margin_.free_params) + n_estimated(self.copula_)
        self.aic_ = 2 * count - 2 * self.loglik_
        self.bic_ = float(np.log(self.n_exceedances_)) * count - 2 * self.loglik_

    def _upgrade(self) -> None:
        super()._upgrade()
        if self.is_fitted:
            usual = "simulation" if self.method == "joint" else "empirical"
            self._index_source = self.extremal_index or usual

    @property
    def _lag(self) -> int:
        return self._record.steps(self.lag, "lag")

    @property
    def _pairs(self) -> Floats:
        """The record's transitions, one a row."""
        values = self._record.values
        starts = transition_starts(values, self._lag)
        return np.column_stack([values[starts], values[starts + self._lag]])

    @property
    def _uniform_pairs(self) -> Floats:
        pairs = self._pairs
        return ranks(pairs) / (len(pairs) + 1)

    # The extremal index.

    def _usual_source(self, copula: Copula) -> str:
        # Tail dependence at every level makes the floods of real rivers too low.
        if not isinstance(copula, ExtremeValueCopula):
            return "level"
        return "simulation" if self.method == "joint" else "extrapolated"

    @property
    def _copula_affects_levels(self) -> bool:
        return self.method == "joint" or self._index_source not in ("empirical", "extrapolated")

    def _index_level(self) -> float:
        return higher_level(self._record.values[self._transitions.times], self.threshold_)

    @on_demand
    def _index_curve_(self) -> IndexCurve:
        source, copula, rate = self._index_source, self.copula_, self._transitions.rate
        if source == "extrapolated":
            return extrapolated_index(self._record, self.threshold_, self._run)
        if source == "empirical":
            values = self._record.values
            return IndexCurve.constant(runs_index(values, self._index_level(), self._run))
        # One step of the chain stands for `lag` steps of the record.
        run = -(-self._run // self._lag)
        if source == "level":
            chances, indices = _chain.index_by_level(copula, run)
            return IndexCurve.through(chances, indices / self._lag)
        if source == "finite":
            index = _chain.finite_index(copula, INDEX_SHARE * rate, run)
        elif source == "simulation":
            index = _chain.simulated_index(copula, rate, np.random.default_rng(self._seed))
        elif isinstance(copula, ExtremeValueCopula):
            index = copula.extremal_index()
        elif copula.upper_tail_dependence() > 0:
            index = _chain.index_by_level(copula, _LONG_RUN)[1][-1]
        else:
            index = 1.0
        return IndexCurve.constant(index / self._lag)

    # Levels.

    def _floods_a_year(self, chances: Floats) -> Floats:
        # The annual maximum's cdf is a step's, to the power of the steps times the extremal index.
        per_step = self._transitions.rate * chances
        return -self._per_year * self._index_curve_.at(per_step) * np.log1p(-per_step)

    def _best_levels(self, chances: Floats) -> Floats:
        self.require_fit()
        if not self._has_default_prior:
            return super()._best_levels(chances)
        self._warn_below_threshold(chances)
        # On real rivers, the most probable parameters of all exceedances give levels 5% low.
        return self._laws(uncertain_rate=False).geometric_mean(chances, self.threshold_)

    def _best_chances(self, x: Floats) -> Floats:
        chances, above = super()._best_chances(x), x > self.threshold_
        if self._has_default_prior:
            with listening(muffle=True):
                chances[above] = Levels._best_chances(self, x[above])
        return chances

    def _level_limits(self, chances: Floats, level: float) -> Floats:
        limits = super()._level_limits(chances, level)
        if self._index_source == "extrapolated":
            # That clusters go on shrinking is an assumption. The lower limit does without it.
            steady = copy.copy(self)
            steady._index_source = "empirical"
            vars(steady)["_index_curve_"] = extrapolated_index(
                self._record, self.threshold_, self._run, fading=0
            )
            with listening(muffle=True):
                limits[0] = np.minimum(limits[0], steady._level_limits(chances, level)[0])
        return limits

    def _rate_error(self) -> float:
        high = np.flatnonzero(self._record.values > self._index_level())
        return len(cluster_starts(high, self._run)) ** -0.5

    def _weigh(self) -> Posterior:
        if self.method == "joint":
            return _markov_fitting.joint_posterior(self._transitions, self.margin_, self.copula_)
        return super()._weigh()

    def _peak_and_covariance(self) -> tuple[Peak, Floats]:
        transitions = self._transitions
        if self.method == "joint":
            peak = _markov_fitting.joint_peak(transitions, self.margin_, self.copula_)
            return peak, peak.covariance
        peak, starts = Peak.of_margin(self.margin_), cluster_starts(transitions.times, self._run)
        return peak, _markov_fitting.sandwich(self.margin_, peak, transitions.excesses, starts)

    def _profile(self, chances: Floats, level: float) -> Floats:
        """The two-step fit widens the profile by a sandwich over clusters, and trusts no copula."""
        peak, effect = None, 1.0
        if self.margin_.free_params:
            peak, covariance = self._peak_and_covariance()
            if self.method == "two_step":
                chance = min(self._excess_chances(np.array([0.01]))[0], 0.5)
                slope = level_gradient(self.margin_, peak, chance)
                effect = (slope @ covariance @ slope) / (slope @ peak.covariance @ slope)
        z = special.stdtrit(max(self.n_clusters_ - 2, 2), (1 + level) / 2)
        return excess_limits(self.margin_, peak, chances, z, self._rate_error(), effect)

    # Summary and plots.

    def _title(self) -> str:
        return "Markov model of all exceedances"

    def _facts(self) -> dict[str, Any]:
        return _markov_summary.facts(self)

    def _parameters(self) -> pd.DataFrame:
        return _markov_summary.parameters(self)

    def _notes(self) -> list[str]:
        return _markov_summary.notes(self)

    def _can_plot(self, kind: str) -> bool:
        has_pickands = isinstance(self.copula_, ExtremeValueCopula)
        return super()._can_plot(kind) and (kind != "pickands" or has_pickands)

    def _overview(self) -> list[str]:
        is_flow = len(self.annual_maxima_) and np.nanmin(self._record.values) >= 0
        family = "pickands" if self._can_plot("pickands") else "chi_bar"
        return ["return_level", "lag", "acf", "chi", family, "hydrograph" if is_flow else "qq"]

    def _plot_acf(self, ax: Axes, lags: int = 20) -> None:
        _markov_plots.draw_autocorrelation(ax, self, lags)

    def _plot_lag(self, ax: Axes) -> None:
        _markov_plots.draw_transitions(ax, self)

    def _plot_simplex(self, ax: Axes) -> None:
        _markov_plots.draw_simplex(ax, self)

    def _plot_chi(self, ax: Axes) -> None:
        _markov_plots.draw_dependence(ax, self, "chi")

    def _plot_chi_bar(self, ax: Axes) -> None:
        _markov_plots.draw_dependence(ax, self, "chi_bar")

    def _plot_pickands(self, ax: Axes) -> None:
        _markov_plots.draw_pickands(ax, self)

    def _plot_hydrograph(self, ax: Axes) -> None:
        _markov_plots.draw_hydrograph(ax, self)
