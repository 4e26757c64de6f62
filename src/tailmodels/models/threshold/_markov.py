"""Flood quantiles from every exceedance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd
from scipy import linalg

from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._caveats import gathered, report
from tailmodels.core._component import on_demand
from tailmodels.core._docs import share
from tailmodels.core._parametric import space_of
from tailmodels.core._resampling import own_generator
from tailmodels.core._settings import check_choice, checked, one_of
from tailmodels.core._types import Data, Duration, RandomState
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._extremal_index import ExtremalIndexEstimator
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    as_margin,
    reweighted,
)
from tailmodels.models import _tables
from tailmodels.models.threshold import (
    _flood_shape,
    _markov_plots,
    _markov_summary,
)
from tailmodels.models.threshold._fitted_chain import FittedChain
from tailmodels.models.threshold._levels import (
    Floods,
)
from tailmodels.models.threshold._markov_base import listed
from tailmodels.models.threshold._markov_estimation import MarkovEstimation
from tailmodels.models.threshold._prior import PEAK_WEIGHT
from tailmodels.models.threshold._score import chain_score, level_score
from tailmodels.records._timestep import check_duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.joint._floods import FloodResponse


share("""
[chain_seed]
random_state : int or Generator, optional
    The seed. By default the model's.

[simulated_floods]
half_width : int or duration
    How much to keep on either side of the peak.
n_years : int
    The years to simulate.
""")


@attrs.define
class MarkovExceedanceModel(MarkovEstimation):
    """All exceedances of a threshold, as a Markov chain of order 1 or 2.

    Parameters
    ----------
    copula : Copula or str, or a list of two, optional
        The copula of two successive steps: any bivariate family. A list has one for each lag. By
        default the chain has order 2 and kernel copulas, and takes its levels from the peaks of
        the clusters. The joint fit, and an extremal index from the chain, have ``"amix"``.
    margin : Margin or str, optional
        The law of the excesses. By default a GPD. In the two-step fit it has a prior on its shape.
        A margin that you name is fitted to all exceedances, and used at its estimates.
    %(flood_threshold)s
    method : {"two_step", "joint"}
        ``"two_step"`` fits the margin alone, then the copula. ``"joint"`` is the paper's fit, in
        which a copula that does not suit the river distorts the margin.
    extremal_index : str or ExtremalIndexEstimator, optional
        From the data: ``"extrapolated"`` to the level of the flood, or ``"empirical"``. From the
        chain: ``"level"`` at the level of the flood, ``"finite"``, ``"limit"`` or ``"simulation"``.
        With an extreme-value copula the default is ``"extrapolated"``, or ``"simulation"`` in the
        joint fit. With any other copula it is ``"level"``. An estimator is fitted to the record,
        at the model's threshold unless it has its own, and gives the index of every level.
    lag : int or duration, optional
        The steps that one transition spans, or a duration such as ``"1D"``. By default one step.
        With the default kernel copulas and steps of under a day, it follows the length of the
        record's floods, up to a day.
    random_state : int or Generator, optional
        For the simulated extremal index and simulated floods.
    %(flood_time)s
    %(variable)s
    estimators : list of TailEstimator, optional
        They run on the pairs of successive steps, and do not affect the fit.
    tests : list of DependenceTest, optional
        The same.
    order : {1, 2}, optional
        The number of earlier steps on which a value depends. One named copula has order 1 by
        default. Order 2 is a stationary D-vine, fitted in two steps.
    margins : Margin or str, or a list of one, optional
        Another name for ``margin``, which the models of several variables share.

    Attributes
    ----------
    copula_ : Copula
        The fitted copula of successive steps.
    second_copula_ : Copula or None
        In a chain of order 2, that of the two neighbours of a step, given the step.
    margin_ : Margin
        The fitted law of the excesses behind the levels. For the default, that of the clusters'
        peaks, at its most probable parameters.
    loglik_, aic_, bic_ : float
        The chain's censored log-likelihood, and its information criteria.
    %(floods_)s
    %(stderr_)s
    %(covariance_)s
    estimates_, tests_ : pandas.DataFrame
        A row for each estimator and for each test, as in ``BivariateAnalysis``.

    References
    ----------
    Ribatet et al. (2009); Eastoe and Tawn (2012); Smith (2015).

    Examples
    --------
    >>> from tailmodels.datasets import load_flow
    >>> model = MarkovExceedanceModel("log").fit(load_flow())
    >>> model.design_level([5, 10]).is_monotonic_increasing
    True
    """

    copula: Copula | str | Sequence[Copula | str] | None = None
    margin: Margin | str | None = None
    threshold: float | None = None
    quantile: float | str = 0.98
    method: str = attrs.field(default="two_step", validator=one_of("two_step", "joint"))
    extremal_index: str | ExtremalIndexEstimator | None = None
    lag: Duration | None = attrs.field(
        default=None, validator=checked(check_duration, optional=True)
    )
    random_state: RandomState = None
    run_length: Duration = attrs.field(default="5D", kw_only=True)
    steps_per_year: float | None = attrs.field(default=None, kw_only=True)
    estimators: Sequence[TailEstimator] | None = attrs.field(default=None, kw_only=True)
    tests: Sequence[DependenceTest] | None = attrs.field(default=None, kw_only=True)
    order: int | None = attrs.field(default=None, kw_only=True, validator=one_of(None, 1, 2))
    margins: Margin | str | Sequence[Margin | str] | None = attrs.field(default=None, kw_only=True)

    @on_demand
    def margins_(self) -> list[Margin]:
        """``margin_`` in a list, as the models of several variables have it."""
        return [self.margin_]

    @on_demand
    def extremal_index_(self) -> float:
        """The reciprocal of the mean number of steps in a cluster, at the 100-year level."""
        floods = Floods(self.threshold_, self._clusters_a_year)
        chance = self._transitions.rate * floods.excess_chances(np.array([0.01]))
        return float(self._index_curve_.at(chance)[0])

    @on_demand
    def stderr_(self) -> dict[str, float]:
        """Standard errors. NaN on an edge; in the joint fit they take the chain as true."""
        margin, chain = self.margin_, self._likelihood()
        if self.method == "joint":
            covariance = chain.surface().covariance
        else:
            covariance = linalg.block_diag(np.eye(space_of(margin).size), self._copula_covariance_)
        return chain.space.errors(covariance) | (margin.stderr_ if margin.free_params else {})

    @on_demand
    def estimates_(self) -> pd.DataFrame:
        """A row for each of ``estimators``."""
        return self._successive_tables()[0]

    @on_demand
    def tests_(self) -> pd.DataFrame:
        """A row for each of ``tests``."""
        return self._successive_tables()[1]

    def score(self, X: Data, y: None = None) -> float:
        """How well the chain and its levels predict unseen data. Higher is better.

        To the score of the levels, as in ``ThresholdModel``, this adds the log-probability of
        each step's class given those before, for each value in the fitted record's top half,
        and again in its top 2%. The classes are the same for every threshold and copula.

        Parameters
        ----------
        X : Series or array-like
            Another stretch of the record, on the same step.
        %(y)s

        %(unitless_score)s
        """
        self.require_fit()
        unseen = self._unseen(X)
        return chain_score(self._chain, unseen) + level_score(
            self._frequency_curves("upper"), self._exceedances, unseen
        )

    def compare_copulas(
        self,
        copulas: Sequence[Any] = ("log", "nlog", "mix", "alog", "anlog", "amix"),
    ) -> pd.DataFrame:
        """This model with each copula in turn.

        Parameters
        ----------
        copulas : sequence of Copula or str
            The candidates. By default the paper's six; add ``"gaussian"`` for tail independence.
            A pair of them is a chain of order 2.

        Returns
        -------
        pandas.DataFrame
            A row a copula, by AIC. ``note`` marks a doubtful fit, or says why there is none.
        """
        self.require_fit()
        rows: dict[str, dict[str, Any]] = {}
        for candidate in copulas:
            by_lag = [as_copula(copula) for copula in listed(candidate)]
            name = ", ".join(map(label, by_lag))
            try:
                rows[name], caveats = gathered(self._row_of, by_lag)
            except ValueError as error:
                rows[name] = {"note": str(error)}
                continue
            doubtful = any(found.kind in ("convergence", "edge") for found in caveats)
            rows[name]["note"] = "doubtful fit" * doubtful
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
        %(chain_seed)s

        Returns
        -------
        pandas.Series
            The simulated record.
        """
        record = _flood_shape.simulated_record(self._simulator(), n, self._rng(random_state))
        return record.series().dropna()

    def simulate_floods(self, n_years: int = 200, random_state: RandomState = None) -> pd.DataFrame:
        """Each year's largest flood in a simulated record.

        Parameters
        ----------
        n_years : int
            The number of years.
        %(chain_seed)s

        Returns
        -------
        pandas.DataFrame
            ``peak``, ``volume`` and ``duration``, by year.
        """
        return _flood_shape.simulated_floods(self._simulator(), n_years, self._rng(random_state))

    def hydrographs(
        self, half_width: Duration = "15D", n_years: int = 200, random_state: RandomState = None
    ) -> pd.DataFrame:
        """The mean normalised hydrograph of the annual floods, in the record and in the chain.

        Parameters
        ----------
        %(simulated_floods)s
        %(chain_seed)s

        Returns
        -------
        pandas.DataFrame
            ``observed``, ``simulated`` and ``bias``, by steps from the peak.
        """
        return _flood_shape.mean_hydrographs(
            self._simulator(), half_width, n_years, self._rng(random_state)
        )

    def flood_shape(
        self, half_width: Duration = "30D", n_years: int = 200, random_state: RandomState = None
    ) -> pd.DataFrame:
        """The duration and volume of the annual floods, in the record and in the chain.

        Parameters
        ----------
        %(simulated_floods)s
        %(chain_seed)s

        Returns
        -------
        pandas.DataFrame
            ``observed``, ``simulated`` and the relative bias ``nbias`` of ``d_mean`` and ``d_med``
            in days, and of the median volume.
        """
        return _flood_shape.compare_shapes(
            self._simulator(), half_width, n_years, self._rng(random_state)
        )

    def response(
        self,
        function: Callable[[pd.DataFrame], Data],
        random_state: RandomState = None,
        *,
        half_width: Duration = "15D",
        name: str | None = None,
        unit: str | None = None,
    ) -> FloodResponse:
        """The levels of a number that depends on a whole flood, such as a reservoir's outflow.

        Each year's largest flood takes its peak from this model's levels, and its shape from the
        simulated annual floods. The function meets about 160,000 floods in a few calls.

        Parameters
        ----------
        function : callable
            From a DataFrame with one flood a row, and the steps from its peak as columns, to one
            number a row. Large numbers are the dangerous ones.
        %(chain_seed)s
        half_width : int or duration
            How much of a flood to keep on either side of its peak.
        %(response_name)s

        Returns
        -------
        FloodResponse
            The four methods on levels for that number, and its design hydrographs.
        """
        # The joint models import this package for its prior.
        from tailmodels.models.joint._floods import AnnualFloods, FloodResponse, FloodShapes

        check_duration("half_width", half_width)
        chain, rng = self._simulator(), self._rng(random_state)
        record = chain.record
        reach, base = record.steps(half_width, "half_width"), _flood_shape.base_level(chain)
        shapes = _flood_shape.simulated_shapes(chain, reach, base, rng)
        floods = AnnualFloods(
            self._frequency_curves("upper"),
            FloodShapes(shapes, base, self.threshold_, record.step_days, record.label),
            _flood_shape.annual_floods_of(record, reach),
            {"Model": repr(self), "Variable": record.label, "Simulated shapes": len(shapes)},
            self.caveats_,
        )
        return FloodResponse(floods, function, rng, name=name, unit=unit)

    def _simulator(self) -> FittedChain:
        """The chain, with a warning if its floods do not last as the record's do."""
        self.require_fit()
        report(_flood_shape.persistence_caveats(self._chain, self._copula_affects_levels))
        return self._chain

    def _rng(self, random_state: RandomState) -> np.random.Generator:
        if random_state is None:
            return own_generator(self.random_state)
        return np.random.default_rng(random_state)

    def _row_of(self, by_lag: list[Copula]) -> dict[str, Any]:
        chain = {"copula": by_lag, "order": None} if by_lag[1:] else {"copula": by_lag[0]}
        fit = self.clone(**chain, lag=self._lag, estimators=None, tests=None).fit(self._record)
        return {
            "loglik": fit.loglik_,
            "aic": fit.aic_,
            "chi": fit.copula_.upper_tail_dependence(),
            "extremal_index": fit.extremal_index_,
            "level_100": fit.return_level(100),
        }

    # Settings, and older formats.

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.margins is not None:
            if self.margin is not None or len(listed(self.margins)) != 1:
                raise ValueError("A chain has one margin. Give it as `margin` or as `margins`.")
            self.clone(margin=self._margin, margins=None)  # which checks it
        _tables.parts(self.estimators, self.tests)
        if not isinstance(self.extremal_index, ExtremalIndexEstimator):
            check_choice(
                "extremal_index", self.extremal_index, [None, *_markov_summary.INDEX_SOURCES]
            )
        elif self.extremal_index.tail != "upper":
            raise ValueError('Floods need an `extremal_index` with tail="upper".')
        if self.method == "joint" and as_margin(self.margin or "gpd").method != "ml":
            raise ValueError('The joint fit is by likelihood, so its `margin` needs method="ml".')
        self._copulas()

    def _from_format_1(self) -> None:
        super()._from_format_1()
        if self.is_fitted:
            usual = "simulation" if self.method == "joint" else "empirical"
            self._index_source = str(self.extremal_index or usual)

    def _from_format_2(self) -> None:
        super()._from_format_2()
        if self.is_fitted and self.method == "two_step" and self.margin_.is_fitted:
            # The prior was stored narrowed, where the likelihood is now tempered.
            worth = self.n_clusters_ / self.n_exceedances_
            default = self.margin is None and self.shape_prior_ is not None
            errors = self.margin_.stderr_
            self.margin_ = reweighted(self.margin_, worth * PEAK_WEIGHT**default)
            self.margin_.shape_prior = self.margin_.shape_prior_ = self.shape_prior_
            self.margin_.stderr_ = errors

    def _from_format_3(self) -> None:
        super()._from_format_3()
        if self.is_fitted:
            self._from_peaks, self.second_copula_ = False, None
        if self.method == "two_step":  # those of the copula were too small
            for name in ("stderr_", "covariance_"):
                vars(self).pop(name, None)

    # Summary and plots.

    def _title(self) -> str:
        return "Markov model of all exceedances"

    def _can_plot(self, kind: str) -> bool:
        has_pickands = isinstance(self.copula_, ExtremeValueCopula)
        return super()._can_plot(kind) and (kind != "pickands" or has_pickands)

    def _overview(self) -> list[str]:
        is_flow = len(self.annual_maxima_) and np.nanmin(self._record.values) >= 0
        family = "pickands" if self._can_plot("pickands") else "chi_bar"
        return ["return_level", "lag", "acf", "chi", family, "hydrograph" if is_flow else "qq"]

    def _facts(self) -> dict[str, Any]:
        copula, source = self.copula_, self._index_source
        meaning = _markov_summary.INDEX_SOURCES.get(source, "the same at all levels")
        second, lag = self.second_copula_, self.lag or self._lag
        return {
            "Clusters": self.n_clusters_,
            "Fit": f"{self.method}, order {1 if second is None else 2}, lag {lag}",
            "Copula": f"{type(copula).__name__}, chi = {copula.upper_tail_dependence():.2f}",
            **({} if second is None else {"Second copula": type(second).__name__}),
            "Log-likelihood": self.loglik_,
            "AIC": self.aic_,
            "Extremal index": self.extremal_index_,
            "Source of the index": f"{source}: {meaning}",
            **({"Source of the levels": "the peaks of the clusters"} if self._from_peaks else {}),
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        found = {
            "Parameters": _markov_summary.parameters(self._likelihood(), self.margin_, self.stderr_)
        }
        if self.estimators:
            found["Successive steps: tail measures, with 95% intervals"] = self.estimates_
        return found | ({"Successive steps: tests": self.tests_} if self.tests else {})

    def _notes(self) -> list[str]:
        return _markov_summary.notes(self.copula_, self.method, self._copula_affects_levels)

    def _plot_acf(self, ax: Axes, lags: int = 20) -> None:
        _markov_plots.draw_autocorrelation(ax, self._chain, lags)

    def _plot_lag(self, ax: Axes) -> None:
        _markov_plots.draw_transitions(ax, self._chain)

    def _plot_simplex(self, ax: Axes) -> None:
        _markov_plots.draw_simplex(ax, self._chain)

    def _plot_chi(self, ax: Axes) -> None:
        _markov_plots.draw_chi_curve(ax, self._chain, "chi")

    def _plot_chi_bar(self, ax: Axes) -> None:
        _markov_plots.draw_chi_curve(ax, self._chain, "chi_bar")

    def _plot_pickands(self, ax: Axes) -> None:
        _markov_plots.draw_pickands(ax, self._chain)

    def _plot_hydrograph(self, ax: Axes) -> None:
        _markov_plots.draw_hydrograph(ax, self._chain)
