"""Flood quantiles from every exceedance."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd
from scipy import linalg, special

from tailmodels.copulas._base import Copula
from tailmodels.copulas._extreme_value import ExtremeValueCopula
from tailmodels.copulas._interface import (
    at_estimates,
    given_dim,
    n_estimated,
    prepared,
    require_density,
)
from tailmodels.copulas._names import as_copula, label
from tailmodels.copulas._threshold_likelihood import fit_copula
from tailmodels.copulas.families._kernel import KernelCopula
from tailmodels.core._caveats import Caveats, as_notes, gathered, report
from tailmodels.core._component import on_demand
from tailmodels.core._docs import share
from tailmodels.core._errors import DataError
from tailmodels.core._parametric import space_of
from tailmodels.core._resampling import new_seed, own_generator
from tailmodels.core._settings import check_choice, checked, one_of
from tailmodels.core._types import Data, Duration, Floats, RandomState, Value
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._extremal_index import ExtremalIndexEstimator, runs_index
from tailmodels.inference._likelihood import Optimum, Posterior, optimum_caveats
from tailmodels.inference._sandwich import with_covariance
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    as_margin,
    estimate,
    fit_part,
    posterior,
    reweighted,
)
from tailmodels.margins._interface import surface as surface_of
from tailmodels.models import _tables
from tailmodels.models.threshold import (
    _flood_shape,
    _markov_fitting,
    _markov_plots,
    _markov_summary,
    _successive,
)
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.models.threshold._chain_likelihood import ChainLikelihood
from tailmodels.models.threshold._fitted_chain import FittedChain
from tailmodels.models.threshold._index import (
    IndexCurve,
    extrapolated_index,
    higher_level,
    index_of_chain,
)
from tailmodels.models.threshold._levels import (
    AveragedLevels,
    Floods,
    PosteriorLevels,
    ProfileLevels,
)
from tailmodels.models.threshold._peaks import FEWEST_CLUSTERS
from tailmodels.models.threshold._prior import PEAK_WEIGHT, margin_with_prior
from tailmodels.models.threshold._score import chain_score, level_score
from tailmodels.models.threshold._second_order import Triples, neighbour_pairs
from tailmodels.models.threshold._transitions import (
    Transitions,
    transition_pairs,
    uniform_pairs,
    usual_lag,
)
from tailmodels.numerics._space import Space
from tailmodels.records._record import cluster_starts
from tailmodels.records._timestep import check_duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.joint._floods import FloodResponse

_USUAL_COPULA, _PAPERS_COPULA = "kernel", "amix"
_FEWEST_TRIPLES = 5
_FROM_THE_CHAIN = ("level", "finite", "limit", "simulation")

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
class MarkovExceedanceModel(ThresholdModel):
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
    def exceedance_margin_(self) -> Margin:
        """The chain's law of all excesses. It is ``margin_``, unless that is the peaks'."""
        return self._margin_of_exceedances() if self._from_peaks else self.margin_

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
            by_lag = [as_copula(copula) for copula in _listed(candidate)]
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

    @property
    def _chain(self) -> FittedChain:
        parts = self._exceedances, self.copula_, self.exceedance_margin_
        return FittedChain(*parts, self._lag, self._transitions.rate, self.second_copula_)

    def _simulator(self) -> FittedChain:
        """The chain, with a warning if its floods do not last as the record's do."""
        self.require_fit()
        report(_flood_shape.persistence_caveats(self._chain, self._copula_affects_levels))
        return self._chain

    def _rng(self, random_state: RandomState) -> np.random.Generator:
        if random_state is None:
            return own_generator(self.random_state)
        return np.random.default_rng(random_state)

    def _successive_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        parts = _tables.parts(self.estimators, self.tests)
        return _successive.tables(self._chain.pairs, *parts, self._seed)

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

    # Fitting.

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.margins is not None:
            if self.margin is not None or len(_listed(self.margins)) != 1:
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

    @property
    def _margin(self) -> Margin | str | None:
        return self.margin if self.margins is None else _listed(self.margins)[0]

    def _copulas(self) -> list[Copula]:
        """The copula of each lag, as the settings choose them."""
        index = self.extremal_index
        as_paper = self.method == "joint" or (isinstance(index, str) and index in _FROM_THE_CHAIN)
        if self.copula is None:
            named = [_PAPERS_COPULA] if as_paper else [_USUAL_COPULA] * int(self.order or 2)
        else:
            named = _listed(self.copula)
        order = int(self.order or len(named))
        if len(named) not in (1, order) or order not in (1, 2):
            raise ValueError(
                f"`copula` lists {len(named)} families, but a chain has order 1 or 2, and needs "
                "one for each lag. Give one or two, and leave out `order`."
            )
        if order == 2 and as_paper:
            raise ValueError(
                "The joint fit, and an extremal index from the chain, need order 1. Leave out "
                "`method` and `extremal_index`, or give one copula without `order`."
            )
        copulas = [as_copula(copula) for copula in named]
        for copula in copulas:
            if (dim := given_dim(copula) or 2) != 2:
                raise DataError(
                    f"A chain's copula joins 2 steps, but this {type(copula).__name__} has {dim} "
                    "variables. Give a copula of 2. For a longer memory, set `order=2`."
                )
        if self.method == "joint" and isinstance(copulas[0], KernelCopula):
            raise ValueError(
                "A kernel copula follows the ranks of the record, so it would pin the margin of a "
                'joint fit. Name a family, or use method="two_step".'
            )
        return copulas * (order // len(copulas))

    def _estimate(self, series: pd.Series) -> None:
        self._seed = new_seed(own_generator(self.random_state))
        self._transitions = transitions = self._find_transitions()
        pairs = uniform_pairs(transition_pairs(self._record.values, self._lag))
        first, *second = self._copulas()
        second = second if second and self._has_triples() else []
        first = prepared(first, pairs, 1 - transitions.rate)
        require_density(first)
        self._choose_index(first, bool(second))
        self.margin_ = (
            self._margin_of_peaks() if self._from_peaks else self._margin_of_exceedances()
        )
        self.shape_prior_ = self.margin_.shape_prior_
        self.second_copula_: Copula | None = None
        optimum = self._fit_second(first, *second) if second else self._fit_dependence(first)
        names = " and ".join(dict.fromkeys(type(each).__name__ for each in [first, *second]))
        warned = [*optimum_caveats(optimum, f"the Markov chain with {names}")]
        warned += _flood_shape.persistence_caveats(self._chain, self._copula_affects_levels)
        # Doubts about a copula that nobody chose, and that no level uses, are only notes.
        matters = self._copula_affects_levels or self.copula is not None
        report(warned if matters else as_notes(warned))
        if self.estimators or self.tests:
            self.estimates_, self.tests_ = self._successive_tables()

    def _margin_of_peaks(self) -> Margin:
        return margin_with_prior(self._excesses(self.peaks_.to_numpy()), self._default_prior())

    def _margin_of_exceedances(self) -> Margin:
        """The margin alone, with each cluster worth one value; or the joint fit's start."""
        excesses, named = self._excesses(self._record.values[self._transitions.times]), self._margin
        if self.method == "joint":
            return estimate(as_margin(named or "gpd"), excesses)
        worth = self.n_clusters_ / len(excesses)
        if named is None:
            return margin_with_prior(excesses, self._default_prior(), worth)
        return fit_part(self._named_margin(), excesses, weight=worth)

    def _fit_dependence(self, copula: Copula) -> Optimum:
        """Set ``copula_``. The joint fit moves the margin too."""
        chain, margin = self._transitions.chain, self.exceedance_margin_
        survival = np.asarray(margin.sf(chain.first))
        optimum = fit_copula(chain.pairs, copula, survival, survival)
        self.copula_ = at_estimates(copula, optimum.values, optimum.on_edge)
        if self.method == "joint" and margin.free_params:
            parts = self._likelihood().parts
            optimum = _markov_fitting.fit_jointly(chain, parts)
            (self.margin_,), self.copula_ = parts.fitted_at(optimum)
            vars(self)["exceedance_margin_"] = self.margin_
            report(self.margin_.caveats_)
        return optimum

    def _has_triples(self) -> bool:
        """Whether the gaps leave enough for order 2. If that was asked for, they must."""
        count = len(Triples.of(self._record.values, self.threshold_, self._lag).middle)
        if count < _FEWEST_TRIPLES and (self.order or self.copula is not None):
            raise DataError(
                f"Only {count} exceedances have both neighbours observed, and a chain of order 2 "
                f"needs {_FEWEST_TRIPLES}. Give one copula with `order=1`, or lower `quantile`."
            )
        return count >= _FEWEST_TRIPLES

    def _fit_second(self, first: Copula, second: Copula) -> Optimum:
        """Set both copulas of a chain of order 2."""
        values, lag = self._record.values, self._lag
        self._fit_dependence(first)
        pairs = neighbour_pairs(values, lag, self.copula_)
        second = prepared(second, pairs, 1 - self._transitions.rate)
        require_density(second)
        chain, optimum = self._likelihood().with_second(second)
        self.copula_, self.second_copula_ = chain.first, chain.second
        return optimum

    def _fit_caveats(self) -> Caveats:
        yield from super()._fit_caveats()
        if self._has_default_margin:
            yield from self._prior_caveats()

    def _find_transitions(self) -> Transitions:
        values = self._record.values
        self._require_enough(self.n_ - self.n_exceedances_, "values stay below")
        if self._lag >= len(values) // 2:
            raise ValueError(f"`lag` must be less than half of the record's {len(values)} steps.")
        transitions = Transitions.of(values, self.threshold_, self._lag)
        self._require_enough(len(transitions.earlier), "unbroken transitions touch")
        return transitions

    def _record_likelihood(self) -> None:
        margin = self.margin_
        if margin.free_params and not self._has_default_margin:
            own = space_of(margin)  # whose entries come first
            margin.stderr_ = own.errors(self._margin_surface().covariance[: own.size, : own.size])
        self.loglik_ = self._likelihood().loglik()
        copulas = filter(None, [self.copula_, self.second_copula_])
        count = space_of(margin).size + sum(map(n_estimated, copulas))
        self.aic_ = 2 * count - 2 * self.loglik_
        self.bic_ = float(np.log(self.n_exceedances_)) * count - 2 * self.loglik_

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

    @property
    def _lag(self) -> int:
        return self._default_lag_ if self.lag is None else self._record.steps(self.lag, "lag")

    @on_demand
    def _default_lag_(self) -> int:
        if self.copula is None and isinstance(self._copulas()[0], KernelCopula):
            return usual_lag(self._record.values, self._record.steps("1D", "lag"))
        return 1

    # The extremal index.

    def _choose_index(self, copula: Copula, of_order_two: bool) -> None:
        given = self.extremal_index
        # Where the copula cannot improve the levels, the peaks give them best.
        from_data = of_order_two or (self.copula is None and self.method == "two_step")
        self._from_peaks = (
            from_data and self._margin is given is None and self.n_clusters_ >= FEWEST_CLUSTERS
        )
        if isinstance(given, ExtremalIndexEstimator):
            level = self.threshold_ if given.threshold is None else given.threshold
            self._index_source = type(given).__name__
            index = given.clone(threshold=level).fit(self._record).estimate_
            if not 0 < index <= 1:
                raise DataError(
                    f"{self._index_source} gives {index:g}, but an extremal index lies in (0, 1]."
                )
            self._given_index = index
        elif given or not (from_data or isinstance(copula, ExtremeValueCopula)):
            # Tail dependence at every level makes the floods of real rivers too low.
            self._index_source = given or "level"
        else:
            self._index_source = "simulation" if self.method == "joint" else "extrapolated"

    @property
    def _copula_affects_levels(self) -> bool:
        return self.method == "joint" or self._index_source in _FROM_THE_CHAIN

    def _index_level(self) -> float:
        return higher_level(self._record.values[self._transitions.times], self.threshold_)

    @on_demand
    def _index_curve_(self) -> IndexCurve:
        source = self._index_source
        if isinstance(self.extremal_index, ExtremalIndexEstimator):
            return IndexCurve.constant(self._given_index)
        if source == "extrapolated":
            return extrapolated_index(self._record, self.threshold_, self._run)
        if source == "empirical":
            values = self._record.values
            return IndexCurve.constant(runs_index(values, self._index_level(), self._run))
        rng = np.random.default_rng(self._seed)
        return index_of_chain(
            source, self.copula_, self._transitions.rate, self._run, self._lag, rng
        )

    # Levels.

    def _floods_a_year(self, chances: Floats) -> Floats:
        return self.rate_ * chances if self._from_peaks else self._clusters_a_year(chances)

    def _clusters_a_year(self, chances: Floats, index: IndexCurve | None = None) -> Floats:
        # The annual maximum's cdf is a step's, to the power of the steps times the extremal index.
        per_step = self._transitions.rate * chances
        return -self._per_year * (index or self._index_curve_).at(per_step) * np.log1p(-per_step)

    @on_demand
    def _rate_error_(self) -> float:
        if self._from_peaks:
            return self.n_clusters_**-0.5
        times = self._transitions.times
        high = times[self._record.values[times] > self._index_level()]
        return len(cluster_starts(high, self._run)) ** -0.5

    def _floods(self) -> Floods:
        return Floods(self.threshold_, self._floods_a_year, self._rate_error_)

    @property
    def _has_default_margin(self) -> bool:
        """Whether the levels' errors come from the posterior under the default prior."""
        return self._margin is None and self.shape_prior_ is not None

    def _reading(self) -> PosteriorLevels:
        parts = self._floods(), self.margin_, self._posterior
        if self._from_peaks:
            return PosteriorLevels(*parts)
        fewer = self._unfaded_floods if self._index_source == "extrapolated" else None
        if self._has_default_margin:
            return AveragedLevels(*parts, fewer_floods=fewer)
        freedom = max(self.n_clusters_ - 2, 2)
        return ProfileLevels(*parts, self._level_surface, freedom, fewer_floods=fewer)

    def _unfaded_floods(self) -> Floods:
        """That clusters go on shrinking is an assumption. The lower limit does without it."""
        index = extrapolated_index(self._record, self.threshold_, self._run, fading=0)
        rate = functools.partial(self._clusters_a_year, index=index)
        return attrs.evolve(self._floods(), a_year=rate)

    # The error of the fit.

    def _likelihood(self, margin: Margin | None = None) -> ChainLikelihood:
        data = self._record.values, self.threshold_, self._lag, self._transitions
        margin = margin or self.exceedance_margin_
        return ChainLikelihood(*data, margin, self.copula_, self.second_copula_)

    @on_demand
    def _copula_covariance_(self) -> Floats:
        return self._likelihood().two_step_covariance(self._run)

    def _surface(self) -> LikelihoodSurface:
        chain = self._likelihood()
        if self.method == "joint":
            return chain.surface()
        if chain.space.size == space_of(self.margin_).size > 0:
            return self._margin_surface()
        copulas = with_covariance(chain.of_copulas(), self._copula_covariance_)
        if not self.margin_.free_params:
            return copulas
        return _markov_fitting.in_two_steps(self._margin_surface(), copulas)

    def _is_by_likelihood(self) -> bool:
        return self.margin_.method == "ml"

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        self._likelihood(self.margin_).move(entries)
        factor = float(np.exp(self._rate_error_ * special.ndtri(uniforms[0])))
        self._per_year, self.rate_ = self._per_year * factor, self.rate_ * factor
        self.shape_prior_ = None  # so that its levels are at these parameters, and no average

    def _space_of_estimates(self) -> Space:
        return self._likelihood().space

    def _weighted_sets(self) -> Posterior:
        return self._surface().posterior()

    def _fitted_rows(self) -> Floats:
        found = self._transitions
        return np.column_stack(
            np.broadcast_arrays(found.excesses, found.times, self.threshold_, self._lag, self.n_)
        )

    def _margin_surface(self) -> LikelihoodSurface:
        """The likelihood from which the margin's errors come. Its parameters are the first."""
        if self.method == "joint":
            return self._surface().inner()
        if self._has_default_margin:  # that of the posterior behind the levels
            return surface_of(self.margin_)
        if self.shape_prior_ is not None:  # a power by direction holds only near the data's peak
            return self._level_surface()
        return _markov_fitting.over_clusters(self.margin_, self._transitions, self._run)

    def _level_surface(self) -> LikelihoodSurface:
        if self.method == "joint":
            return self._margin_surface()
        return surface_of(reweighted(self.margin_, self._level_weight_))

    @on_demand
    def _level_weight_(self) -> float:
        chance = min(self._floods().excess_chances(np.array([0.01]))[0], 0.5)
        return _markov_fitting.weight_for_level(self.margin_, self._transitions, self._run, chance)

    def _posterior(self) -> Posterior:
        jointly = self.method == "joint" and self.margin_.free_params
        return self._joint_posterior_ if jointly else posterior(self.margin_)

    @on_demand
    def _joint_posterior_(self) -> Posterior:
        found = self._margin_surface().posterior()
        return attrs.evolve(found, values=self._likelihood().space.split(found.values)[0])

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


def _listed(setting: Any) -> list[Any]:
    return list(setting) if isinstance(setting, list | tuple) else [setting]
