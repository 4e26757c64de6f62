"""Flood quantiles from every exceedance."""

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._caveats import caveat, listening
from tailmodels.core._component import on_demand
from tailmodels.core._likelihood import Optimum, report_optimum
from tailmodels.core._ranks import ranks
from tailmodels.core._record import Record, cluster_starts
from tailmodels.core._resampling import new_seed, own_generator
from tailmodels.core._settings import check_count, checked, one_of
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, RandomState
from tailmodels.estimators._extremal_index import runs_index
from tailmodels.margins._base import Margin
from tailmodels.margins._names import as_margin
from tailmodels.margins._profile import Peak, excess_limits, level_gradient
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.models.threshold import _chain, _markov_fitting
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._checks import (
    check_against_maxima,
    check_clusters,
    check_persistence,
)
from tailmodels.models.threshold._flood_shape import FloodShape
from tailmodels.models.threshold._markov_plots import MarkovPlots
from tailmodels.models.threshold._markov_summary import summarise
from tailmodels.models.threshold._transitions import Transitions, transition_starts

#: The extremal index is measured on this top share of the exceedances, nearer to design floods.
_INDEX_SHARE = 0.25


@attrs.define
class MarkovExceedanceModel(MarkovPlots, FloodShape, ThresholdModel):
    """All exceedances of a threshold, as a first-order Markov chain (Ribatet et al. 2009).

    ``fit`` sets ``copula_``, ``margin_``, ``threshold_``, ``loglik_``, ``aic_``, ``bic_`` and
    ``extremal_index_``.

    Parameters
    ----------
    copula
        The extreme-value copula of two successive steps.
    margin
        The law of the excesses. By default a GPD: by biased probability-weighted moments in the
        two-step fit, and by likelihood in the joint one.
    threshold, quantile
        The threshold in the unit of the data or, if that is None, as a quantile of the record.
    method
        ``"two_step"`` fits the margin alone, then the copula. ``"joint"`` is the paper's fit, in
        which a copula that does not suit the river distorts the margin.
    extremal_index
        ``"simulation"``, ``"limit"`` or ``"finite"`` from the fitted chain, or ``"empirical"``
        from the data. By default the first for the joint fit, and the last for the two-step fit.
    lag
        The number of steps that one transition spans.
    random_state
        For the simulated extremal index and simulated floods.
    run_length, steps_per_year
        As in ``PeaksOverThreshold``.

    Examples
    --------
    >>> from tailmodels.datasets import load_flow
    >>> model = MarkovExceedanceModel("log").fit(load_flow())
    >>> model.return_level([5, 10]).is_monotonic_increasing
    True
    """

    copula: ExtremeValueCopula | str = "amix"
    margin: Margin | str | None = None
    threshold: float | None = None
    quantile: float = 0.98
    method: str = attrs.field(default="two_step", validator=one_of("two_step", "joint"))
    extremal_index: str | None = attrs.field(
        default=None, validator=one_of(None, "simulation", "limit", "finite", "empirical")
    )
    lag: int = attrs.field(default=1, validator=checked(check_count))
    random_state: RandomState = None
    run_length: int | str | pd.Timedelta = attrs.field(default=5, kw_only=True)
    steps_per_year: float | None = attrs.field(default=None, kw_only=True)

    def fit(self, X: Data, y: None = None) -> Self:
        """Fit to one series on a regular time step. It may have gaps."""
        with self.fitting():
            record = self._read(X)
            self._seed = new_seed(own_generator(self.random_state))
            self._transitions = self._find_transitions(record)
            self.n_clusters_ = len(cluster_starts(self._transitions.times, self._run))
            self.copula_ = as_copula(self.copula).clone()
            self.copula_._learn(self._uniform_pairs, 1 - self._transitions.rate)
            self._estimate()
            self._record_likelihood()
            check_clusters(self.n_clusters_)
            check_persistence(self)
            if self._n_estimated():
                check_against_maxima(self)
        return self

    @on_demand
    def extremal_index_(self) -> float:
        """The reciprocal of the mean number of steps in a cluster, as the return levels use it."""
        source, rate = self._index_source, self._transitions.rate
        if source == "empirical":
            return runs_index(self._record.values, self._index_level(), self._run)
        if source == "limit":
            index = self.copula_.extremal_index()
        elif source == "finite":
            index = _chain.finite_index(
                self.copula_, _INDEX_SHARE * rate, -(-self._run // self.lag)
            )
        else:
            index = _chain.simulated_index(self.copula_, rate, np.random.default_rng(self._seed))
        return index / self.lag  # one step of the chain stands for `lag` steps of the record

    def confidence_interval(self, period: Data, level: float = 0.95) -> pd.DataFrame:
        """Profile-likelihood limits of return levels that allow for serial dependence.

        The two-step fit widens them by a sandwich over clusters, so they do not need the copula to
        be right. The joint fit profiles the chain's own likelihood.
        """
        return self._interval_table(period, level)

    def compare_copulas(
        self,
        copulas: Sequence[ExtremeValueCopula | str] = (
            "log",
            "nlog",
            "mix",
            "alog",
            "anlog",
            "amix",
        ),
    ) -> pd.DataFrame:
        """This model with each copula in turn, by AIC."""
        self.require_fit()
        rows = {}
        for copula in copulas:
            with listening(muffle=True) as caveats:
                fit = self.clone(copula=copula).fit(self._record.series())
                rows[label(fit.copula_)] = {
                    "loglik": fit.loglik_,
                    "aic": fit.aic_,
                    "chi": fit.copula_.upper_tail_dependence(),
                    "extremal_index": fit.extremal_index_,
                    "level_100": fit.return_level(100),
                    "note": "doubtful fit"
                    if any(c.startswith("The fit of") for c in caveats)
                    else "",
                }
        return pd.DataFrame.from_dict(rows, "index").rename_axis("copula").sort_values("aic")

    def summary(self) -> Summary:
        """Return levels with intervals, the parameters, and every caveat."""
        self.require_fit()
        return summarise(self)

    def _check_settings(self) -> None:
        as_copula(self.copula, ExtremeValueCopula)
        super()._check_settings()
        if (
            self.method == "joint"
            and self.margin is not None
            and as_margin(self.margin).method != "ml"
        ):
            raise ValueError('The joint fit is by likelihood, so its `margin` needs method="ml".')

    @property
    def _index_source(self) -> str:
        return self.extremal_index or ("simulation" if self.method == "joint" else "empirical")

    @property
    def _copula_affects_levels(self) -> bool:
        return self.method == "joint" or self._index_source != "empirical"

    @property
    def _pairs(self) -> Floats:
        """The record's transitions, one a row."""
        starts = transition_starts(self._record.values, self.lag)
        return np.column_stack(
            [self._record.values[starts], self._record.values[starts + self.lag]]
        )

    @property
    def _uniform_pairs(self) -> Floats:
        pairs = self._pairs
        return ranks(pairs) / (len(pairs) + 1)

    def _find_transitions(self, record: Record) -> Transitions:
        self._require_enough(self.n_ - self.n_exceedances_, "values stay below")
        if self.lag >= len(record.values) // 2:
            raise ValueError(
                f"`lag` must be less than half of the record's {len(record.values)} steps."
            )
        transitions = Transitions.of(record.values, self.threshold_, self.lag)
        self._require_enough(len(transitions.earlier), "unbroken transitions touch")
        return transitions

    def _index_level(self) -> float:
        excesses = self._transitions.excesses
        level = np.quantile(excesses, 1 - _INDEX_SHARE)
        return self.threshold_ + (level if (excesses > level).sum() >= 2 else 0.0)

    def _fit_margin(self) -> Margin:
        """The margin of all excesses, as if they were independent."""
        excesses = self._excesses(self._transitions.times)
        if self.margin is None and self.method == "two_step":
            with listening(muffle=True):
                possible = GPDMargin(method="pwb").fit(excesses).loglik_ > -np.inf
            if possible:
                return GPDMargin(method="pwb").fit(excesses)
            caveat(
                "Moments put the upper limit below an observed flood, so the margin is "
                "fitted by likelihood.",
                None,
            )
        design_effect = 1.0 if self.method == "joint" else self.n_exceedances_ / self.n_clusters_
        return as_margin(self.margin or "gpd")._for_dependent_data(design_effect).fit(excesses)

    def _estimate(self) -> None:
        transitions, copula = self._transitions, self.copula_
        with listening(muffle=self.method == "joint"):
            self.margin_ = margin = self._fit_margin()
        optimum = _markov_fitting.fit_dependence(transitions, margin, copula)
        estimates = optimum.values
        if self.method == "joint" and margin.free_params:
            optimum = _markov_fitting.fit_jointly(transitions, margin, copula, optimum)
            own, estimates = _markov_fitting.split(optimum.values)
            margin._adopt(Optimum(own))
            margin._record_likelihood(margin.logpdf(margin._x).sum(), margin.n_, 0)
            with listening() as margin.caveats_:
                margin._diagnose(margin._x)
        edges = [name.split()[-1] for name in optimum.on_edge]
        copula._adopt(
            Optimum(estimates, on_edge=tuple(name for name in estimates if name in edges))
        )
        report_optimum(optimum, f"the Markov chain with {type(copula).__name__}")
        if margin.free_params:
            margin.stderr_ = self._margin_errors()

    def _margin_errors(self) -> dict[str, float]:
        peak, covariance = self._peak_and_covariance()
        return dict(zip(self.margin_.free_params, peak.errors(covariance), strict=False))

    def _peak_and_covariance(self) -> tuple[Peak, Floats]:
        transitions = self._transitions
        if self.method == "joint":
            peak = _markov_fitting.joint_peak(transitions, self.margin_, self.copula_)
            return peak, peak.covariance
        peak, starts = Peak.of_margin(self.margin_), cluster_starts(transitions.times, self._run)
        return peak, _markov_fitting.sandwich(self.margin_, peak, transitions.excesses, starts)

    def _n_estimated(self) -> int:
        return self.margin_._n_estimated() + self.copula_._n_estimated()

    def _record_likelihood(self) -> None:
        transitions, x = self._transitions, self._transitions.excesses
        independent = transitions.of_independent_steps(self.margin_.logpdf(x))
        dependence = transitions.of_dependence(
            self.copula_, self.margin_.sf(x), self.copula_._values()
        )
        self.loglik_ = float(independent + dependence)
        self.aic_ = 2 * self._n_estimated() - 2 * self.loglik_
        self.bic_ = float(np.log(self.n_exceedances_)) * self._n_estimated() - 2 * self.loglik_

    @on_demand
    def stderr_(self) -> dict[str, Any]:
        """Standard errors. NaN on an edge; the copula's take the chain as true."""
        errors = dict(self.margin_.stderr_) if self.margin_.free_params else {}
        inner = [name for name in self.copula_.free_params if name not in self.copula_._on_edge]
        spread = {}
        if inner:
            peak = _markov_fitting.copula_peak(
                self._transitions, self.margin_, self.copula_, self.method
            )
            spread = dict(zip(inner, peak.errors(peak.covariance)[-len(inner) :], strict=True))
        return errors | {
            f"copula {n}" if n in errors else n: spread.get(n, np.nan)
            for n in self.copula_.free_params
        }

    def _excess_chances(self, periods: Floats) -> Floats:
        # Eq. 10, whose exponent is the product of the steps in a year and the extremal index.
        return (
            -np.expm1(np.log1p(-1 / periods) / (self._per_year * self.extremal_index_))
            / self._transitions.rate
        )

    def _interval(self, periods: Floats, level: float) -> Floats:
        peak, design_effect = None, 1.0
        if self.margin_.free_params:
            peak, covariance = self._peak_and_covariance()
            if self.method == "two_step":
                slope = level_gradient(
                    self.margin_, peak, min(self._excess_chances(np.array([100.0]))[0], 0.5)
                )
                design_effect = (slope @ covariance @ slope) / (slope @ peak.covariance @ slope)
        high_clusters = len(
            cluster_starts(np.flatnonzero(self._record.values > self._index_level()), self._run)
        )
        z = stats.t.ppf((1 + level) / 2, max(self.n_clusters_ - 2, 2))
        return excess_limits(
            self.margin_, peak, self._excess_chances(periods), z, high_clusters**-0.5, design_effect
        )
