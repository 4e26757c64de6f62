"""The abstract margin: public methods check their input once, then call a hook."""

import abc
import copy
import functools
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.core._caveats import (
    Caveat,
    Caveats,
    as_notes,
    gathered,
    note,
    report,
    warning,
)
from tailmodels.core._component import on_demand
from tailmodels.core._docs import share
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._parametric import Parametric
from tailmodels.core._settings import check_choice, check_count, is_number
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, Labelled, RandomState, Value
from tailmodels.inference._curves import FittedCurves, FrequencyCurves, LevelResult
from tailmodels.inference._distributions import Tail, WeightedDistributions
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._level_checks import Observed, curve_caveats, end_caveats, tail_caveats
from tailmodels.inference._level_summary import (
    USUAL_PERIODS,
    one_site,
    summary_periods,
    with_levels,
)
from tailmodels.inference._levels import Levels
from tailmodels.inference._likelihood import Optimum, Posterior, optimum_caveats
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins import (
    _checks,
    _fitting,
    _level_checks,
    _plots,
    _priors,
    _probability_plot,
    _sample,
    _summary,
)
from tailmodels.margins._distributions import SOURCES, Distributions, Formulas, derived
from tailmodels.margins._fiducial import fiducial_posterior
from tailmodels.margins._from_cdf import CdfDistributions
from tailmodels.margins._from_logpdf import DensityDistributions
from tailmodels.margins._from_ppf import QuantileDistributions
from tailmodels.margins._observations import Observations
from tailmodels.margins._sample import Sample
from tailmodels.margins._zeros import (
    DryDistributions,
    uncertain_share,
    with_dry_years,
    zero_caveats,
)
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._logspace import inside
from tailmodels.records._inputs import Table, as_points, as_probabilities, like
from tailmodels.records._sampling import Sampling, sampling_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Below this chance, 1 - cdf has fewer than three correct digits.
_RESOLUTION = 1e-13

share("""
[shape_prior]
shape_prior : (float, float) or "auto", optional
    The mean and standard deviation of a normal prior on ``shape``. ``"auto"`` chooses the one
    that predicts unseen years best, from how much the values vary.

[zeros]
zeros : {"auto", "share", "values"}
    Whether zeros are a share of dry years beside the law of the other values, or values of that
    law. ``"auto"`` takes a share where the family cannot describe 0, and for annual minima.

[no_shape_prior]
shape_prior : None
    Refused, as this family has no ``shape``.

[margin_scale]
scale : float, optional
    The scale, above 0.

[margin_alpha]
alpha : float, optional
    The power at which the tail falls, above 0.

[margin_values]
x : float or array-like
    Values of the variable.

[margin_chances]
q : float or array-like
    Probabilities.
""")


@attrs.define
class Margin(Parametric, Levels, LikelihoodFit, abc.ABC):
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

    A fit by moments gets those of the likelihood. If its estimate lies outside the interval, that
    is widened, with a warning. Where a short record gives a wild shape, the design level can lie
    below the best estimate. A margin whose parameters are all given has no error.

    The likelihood of the GEV and the GPD is searched over shapes from -1 to 5, of the generalised
    logistic to 1, and of log-Pearson III over skews from -2 to 2. A fit that ends on a limit warns.

    References
    ----------
    Hosking (1990) for L-moments; Cohn et al. (2013) for low outliers.
    """

    method: str = attrs.field(default="ml", kw_only=True)
    shape_prior: tuple[float, float] | Literal["auto"] | None = attrs.field(
        default=None, kw_only=True
    )
    censor_below: float | Literal["auto"] | None = attrs.field(default=None, kw_only=True)
    zeros: str = attrs.field(default="auto", kw_only=True)

    _methods: ClassVar[tuple[str, ...]] = ("ml", "lmoments")
    #: Those of them that take censored values and a ``shape_prior``.
    _censoring_methods: ClassVar[tuple[str, ...]] = ("ml",)
    #: The parameter to which ``shape_prior`` applies.
    _shape: ClassVar[str] = "shape"
    #: The mean and sd of its prior in design levels and intervals, where the user gives none.
    _default_shape_prior: ClassVar[tuple[float, float] | None] = None
    #: False for a law of excesses, whose smallest values are no outliers.
    _describes_maxima: ClassVar[bool] = True
    #: Whether the support lies above 0, so that a zero can only be a dry year.
    _is_positive: ClassVar[bool] = False
    #: Whether the likelihood of a fair sample has one maximum, so one start is enough.
    _has_one_peak: ClassVar[bool] = False
    #: Whether it usually has several, so that every sample needs a search of its own.
    _has_many_peaks: ClassVar[bool] = False

    #: What each fitted value is worth, if an independent one is worth 1.
    _weight = 1.0
    _optimum_caveats = tuple[Caveat, ...]()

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

    def cdf(self, x: Data) -> Labelled:
        """The distribution function.

        Parameters
        ----------
        %(margin_values)s

        Returns
        -------
        float, numpy.ndarray or pandas object
            P(X <= x), in the form of ``x``.
        """
        return self._evaluate("cdf", as_points(x, "x"), x, limits=(0, 1))

    def sf(self, x: Data) -> Labelled:
        """The survival function.

        Parameters
        ----------
        %(margin_values)s

        Returns
        -------
        float, numpy.ndarray or pandas object
            P(X > x), in the form of ``x``.
        """
        points = as_points(x, "x")
        chances = self._evaluate("sf", points, x, limits=(1, 0))
        if not (self._is_trusted or self._distributions().has("_sf")):
            unresolved = points[np.asarray(chances) < _RESOLUTION]
            if len(unresolved) and np.isfinite(self.logpdf(unresolved)).any():
                report(self._resolution_caveats())
        return chances

    def logpdf(self, x: Data) -> Labelled:
        """The logarithm of the density.

        Parameters
        ----------
        %(margin_values)s

        Returns
        -------
        float, numpy.ndarray or pandas object
            The log density, in the form of ``x``.
        """
        points = as_points(x, "x")
        return self._evaluate("strict_logpdf", points, x, (-np.inf, -np.inf))

    def pdf(self, x: Data) -> Labelled:
        """The density.

        Parameters
        ----------
        %(margin_values)s

        Returns
        -------
        float, numpy.ndarray or pandas object
            The density, in the form of ``x``.
        """
        return np.exp(self.logpdf(x))

    def ppf(self, q: Data) -> Labelled:
        """The quantile function.

        Parameters
        ----------
        %(margin_chances)s

        Returns
        -------
        float, numpy.ndarray or pandas object
            The value that is not exceeded with probability ``q``, in the form of ``q``.
        """
        return self._evaluate("ppf", as_probabilities(q, "q"), q)

    def isf(self, q: Data) -> Labelled:
        """The inverse of the survival function.

        Parameters
        ----------
        %(margin_chances)s

        Returns
        -------
        float, numpy.ndarray or pandas object
            The value that is exceeded with probability ``q``, in the form of ``q``.
        """
        chances = as_probabilities(q, "q")
        levels = self._evaluate("isf", chances, q)
        report(self._reach_caveats(chances[chances > 0], "upper"))
        return levels

    def sample(self, n: int, random_state: RandomState = None) -> Floats:
        """Draw from the distribution.

        Parameters
        ----------
        n : int
            The number of draws.
        random_state : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        numpy.ndarray
            The draws.
        """
        check_count("n", n, minimum=0)
        rng, distributions = np.random.default_rng(random_state), self._distributions()
        with np.errstate(all="ignore"):
            distributions.require_sound()
            draws = np.asarray(self._sample(np.empty(n), rng, **self._values())).reshape(n)
        if np.isnan(draws).any():
            raise distributions.nan_error("_ppf")
        if isinstance(distributions, DryDistributions):
            return np.where(rng.random(n) < distributions.share, 0.0, np.maximum(draws, 0))
        return draws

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

    def summary(self, periods: Data = None) -> Summary:
        """The best estimate and the level to design for, the parameters, and every caveat.

        Parameters
        ----------
        %(summary_periods)s

        Returns
        -------
        Summary
            Its first table holds the parameters. The second holds the levels, if the data are
            one value a year.
        """
        if not self.is_fitted:
            return self._summarise(self._facts())
        facts: dict[str, Any] = {"Variable": self._label, "Method": self.method}
        if self.n_censored_:
            facts["Values censored"] = self.n_censored_
        if self.censor_below_ is not None:
            facts["Censored below"] = self.censor_below_
        if self.zero_share_:
            facts["Share of zeros"] = self.zero_share_
        return self._with_levels(self._summarise(facts | self._facts()), periods)

    # Hooks of the law. They receive arrays, and the parameters by name.

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls._cdf is Margin._cdf and (cls._ppf, cls._logpdf) != (Margin._ppf, Margin._logpdf):
            cls._cdf = Margin._derived_cdf  # type: ignore[method-assign]

    @abc.abstractmethod
    def _cdf(self, x: Floats, /, *args: Any, **params: Any) -> Floats:
        """The distribution function. Outside the support it may be anything."""

    @derived
    def _derived_cdf(self, x: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._distributions_at(params).cdf(x)

    @derived
    def _support(self, /, *args: Any, **params: Any) -> Any:
        """The lower and the upper end, where the formula alone does not show them."""
        return -np.inf, np.inf

    @derived
    def _sf(self, x: Floats, /, *args: Any, **params: Any) -> Floats:
        distributions = self._distributions_at(params)
        return 1 - distributions.cdf(x) if distributions.has("_cdf") else distributions.sf(x)

    @derived
    def _logpdf(self, x: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._distributions_at(params).derived_logpdf(x)

    @derived
    def _ppf(self, q: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._distributions_at(params).derived_ppf(q)

    @derived
    def _isf(self, q: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._distributions_at(params).derived_isf(q)

    def _sample(
        self, out: Floats, rng: np.random.Generator, /, *args: Any, **params: Any
    ) -> Floats:
        """Draws in the shape of ``out``."""
        return self._ppf(inside(rng.random(out.shape)), **params)

    def _log_density_at_level(self, q: Floats) -> Floats:
        """The log density at quantiles, smooth enough to search for a mode."""
        return np.asarray(self.logpdf(self.ppf(q)))

    # Hooks of the fit.

    def _usable(self, table: Table) -> Table:
        """The data to fit; raises ``DataError`` for values that no parameters make possible."""
        return table

    @derived
    def _learn(self, x: Floats) -> None:
        """Learn what is not a parameter."""

    @derived
    def _search(self, x: Floats) -> tuple[dict[str, Axis], list[dict[str, Value]]]:
        """Axes on the scale of the data, and points from which to start, both by entry."""
        own = "_observations" in vars(self) and np.array_equal(x, self._observations.stand_ins())
        units, starts = self._guesses_ if own else _fitting.general_search(self._free_family(), x)
        return self._axes(**units), starts

    def _starts(self, x: Floats) -> list[dict[str, Value]]:
        """Good guesses of the parameters from sorted data, which join those of the search."""
        return []

    def _log_prior(self, /, *args: Any, **params: Any) -> Value:
        """The penalty that is added to the log-likelihood."""
        return _priors.log_normal(params.get(self._shape), self._stated_prior())

    def _default_log_prior(self, /, *args: Any, **params: Any) -> Value:
        """The prior of design levels and intervals where there is no ``shape_prior``."""
        return _priors.log_normal(params.get(self._shape), self._default_shape_prior)

    def _auto_prior(self, x: Floats) -> tuple[Value, Value]:
        """The mean and sd for shape_prior="auto", along the last axis of sorted data."""
        if x.ndim > 1:
            return tuple(np.transpose([self._auto_prior(row) for row in x]))
        plain = self.clone(shape_prior=None)
        observed = vars(self).get("_observations") or Observations(x)
        direct = None if observed.n_censored else plain._from_moments(observed.exact)
        estimate = plain._free_family().at(
            self._entries(direct) if direct else plain._most_likely(observed).values
        )
        axis = plain._search(observed.stand_ins())[0][self._shape]
        return _priors.matching_prior(estimate, self._shape, axis, x)

    def _estimate(self, x: Floats) -> Optimum:
        """The estimates from sorted data that are not censored."""
        if self.method == "ml":
            return self._most_likely(Observations(x))
        if (direct := self._from_moments(x)) is not None:
            return Optimum(_fitting.plain(self._entries(direct)))
        near = self._most_likely(Observations(x)).values
        return _fitting.match_l_moments(self._free_family(), x, self._search(x)[0], near)

    def _estimate_censored(self, observed: Observations) -> Optimum:
        """The estimates from data of which some are known only to lie in a range."""
        return self._most_likely(observed)

    def _from_moments(self, x: Floats) -> dict[str, Value] | None:
        """Moment estimates along the last axis of sorted data, where a closed form exists."""
        return None

    def _learned_caveats(self) -> Caveats:
        """The caveats of what ``_learn`` found."""
        return ()

    def _check_estimates(self, /, *args: Any, **params: Any) -> None:
        """Warn of estimates that are suspect in themselves."""

    def _facts(self) -> dict[str, Any]:
        if (prior := self._stated_prior()) is None:
            return {}
        chosen = ", chosen automatically" * isinstance(self.shape_prior, str)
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
        yield from tail_caveats(tail, self._usual_tail() == "lower")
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

    def _rate_caveats(self) -> list[Caveat]:
        """A warning if the values are not one a year."""
        if not self.is_fitted or self._sampling_ is None:
            return []
        return _level_checks.rate_caveats(self._sampling_, self.n_, self._describes_maxima)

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
        if any(found.severity == "warning" for found in self._rate_caveats()):
            return attrs.evolve(summary, caveats=summary.caveats + as_notes(self._rate_caveats()))
        periods = summary_periods(
            periods, [p for p in USUAL_PERIODS if p <= self._longest_period()]
        )
        facts = summary.facts | {"Prior of design levels": self._prior_text()}
        summary = attrs.evolve(summary, facts=facts)
        if sampling.source == "assumed":
            if not self._describes_maxima:
                return _summary.with_levels_by_count(summary, self.levels, periods, self.name_)
            assumed = note("Return periods assume one value a year.", "rate")
            summary = attrs.evolve(summary, caveats=[*summary.caveats, assumed])
        unit = self._table.units.get(self.name_)
        describe = one_site(self.levels, self.name_, unit, self._usual_tail())
        return with_levels(summary, describe, periods, self.n_, main=False)

    def _reach_caveats(self, chances: Floats, tail: Tail) -> Caveats:
        """A warning of chances too small for this margin to resolve."""
        distributions = self._distributions()
        exact = tail == "lower" or distributions.has("_sf") or distributions.has("_isf")
        if not exact and chances[chances > 0].min(initial=1) < _RESOLUTION:
            yield from self._resolution_caveats()

    def _resolution_caveats(self) -> Caveats:
        distributions = self._distributions()
        cure = (
            "`_sf`"
            if distributions.has("_cdf")
            else "`_isf`"
            if distributions.has("_ppf")
            else "`_cdf` and `_sf`"
        )
        yield warning(
            f"{type(self).__name__} has no formula for its far upper tail, so results for chances "
            f"below {_RESOLUTION:g} are unreliable. Write {cure} too.",
            "formula",
            AssumptionWarning,
        )

    def _limit_caveats(self, chances: Floats, level: float, tail: Tail) -> Caveats:
        """A warning of intervals that this margin cuts short."""
        return ()

    def _has_default_prior(self) -> bool:
        """Whether flat priors suit this family's parameters, given ``_default_shape_prior``."""
        return self._default_shape_prior is not None or self._is_trusted

    def _prior_text(self) -> str:
        """The prior of design levels and intervals, in words."""
        prior = self._stated_prior() or self._default_shape_prior
        if not self.free_params:
            return "none, as no parameter is estimated"
        if self.shape_prior is None and not self._has_default_prior():
            return "fiducial, a weak default that is flat in a location and in the log of a scale"
        if prior is None or self._shape not in self.free_params:
            return "flat in a location and in the log of a positive parameter, a weak default"
        return _priors.normal_prior_text(self._shape, prior, self.shape_prior)

    def _usual_tail(self) -> Tail:
        """The tail that a summary and a plot show: the lower for minima of ``annual_extremes``."""
        marked = self.is_fitted and self._table is not None and self._table.carried is not None
        return (
            "lower" if marked and self._sampling_ and self._sampling_.tail == "lower" else "upper"
        )

    # Plots. Q-Q and P-P plots need data; the others also work for a margin given in full.

    def _plot_return_level(self, ax: "Axes", tail: Tail | None = None) -> None:
        _plots.return_levels(ax, self._level_curves(tail), self._sample_to_plot())

    def _plot_density(self, ax: "Axes") -> None:
        _plots.density(ax, self.pdf, self.ppf, type(self).__name__, self._sample_to_plot())

    def _plot_probability(self, ax: "Axes", tail: Tail | None = None) -> None:
        levels = self._level_curves(tail)
        _probability_plot.probability_plot(ax, levels, self._sample_to_plot())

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
        shown = tail or self._usual_tail()
        return _plots.LevelCurves(
            curve or self._frequency_curves(shown),
            shown,
            self._longest_period(),
            is_uncertain=self.is_fitted and self._n_estimated() > 0,
            is_annual=not self._rate_caveats(),
        )

    def _overview(self) -> list[str]:
        return ["return_level", "density", "qq", "pp"]

    def _can_plot(self, kind: str) -> bool:
        return self.is_fitted or kind not in ("qq", "pp")

    # Shared machinery.

    def _fit(
        self,
        X: Data,
        weight: float = 1.0,
        checks: Collection[str] | None = None,
        alone: bool = False,
    ) -> Self:
        """``fit`` with these checks of the data; with None, not even those of the estimates."""
        with self.fitting():
            self._take_sample(X)
            # A model looks after the time of its parts, so their periods are not taken as years.
            self._table, self._weight = self._data if alone else None, weight
            self.shape_prior_ = self._choose_prior()
            self._learn(self._x)
            self._conclude(self._optimise())
            if checks is not None:
                report(self._estimate_caveats(), self._sample_caveats(checks))
        return self

    def _take_sample(self, X: Data) -> None:
        def usable(table: Table, censored: bool) -> Table:
            if censored:
                self._require_likelihood()
            return self._usable(table)

        n_free = self._space().size
        may_be_dry = n_free and self.censor_below is None and self.method in ("ml", "lmoments")
        zeros = "values" if self.zeros == "auto" and not may_be_dry else self.zeros
        sample, exact = _sample.read_sample(
            X, max(n_free + 2, 3), self.censor_below, zeros, self._is_positive, usable
        )
        self._data, self._observations = sample.data, sample.observations
        self.censor_below_, self.zero_share_ = sample.censor_below, sample.zero_share
        self._x, self.n_censored_ = sample.observations.exact, sample.observations.n_censored
        self.name_, self._label = exact.names[0], exact.labels[0]
        self.n_, self.n_dropped_ = sample.n, exact.n_dropped

    def _fitted_sample(self) -> Sample:
        return Sample(self._data, self._observations, self.censor_below_, self.zero_share_)

    def _choose_prior(self) -> tuple[Value, Value] | None:
        if not isinstance(self.shape_prior, str):
            return self.shape_prior
        if self._shape not in self.free_params:
            return None
        mean, sd = self._auto_prior(self._fitted_sample().typical_values())
        return float(mean), float(sd)

    def _stated_prior(self) -> tuple[Value, Value] | None:
        if not isinstance(self.shape_prior, str):
            return self.shape_prior
        return self.shape_prior_ if self._shape in self.free_params else None

    def _optimise(self) -> Optimum:
        if not self.free_params:
            return Optimum({})
        if self.n_censored_:
            return self._estimate_censored(self._observations)
        return self._estimate(self._x)

    def _most_likely(self, observed: Observations) -> Optimum:
        """The maximum-likelihood estimates."""
        x, family = observed.stand_ins(), self._free_family()
        (axes, guesses), good = self._search(x), list(map(self._entries, self._starts(x)))
        problem, starts = family.likelihood(observed, axes), _fitting.as_rows(axes, good + guesses)
        one_start = self._has_one_peak and len(observed.exact) >= _fitting.ONE_PEAK
        if one_start and (found := problem.ascend(starts[: len(good) or None])):
            return found
        may_jump = not self._has_default_prior()
        if may_jump and (found := _fitting.at_least_value(family, problem, starts, x)):
            return found
        if hasattr(self._search, "is_derived"):
            return _fitting.most_likely_from_guesses(family, observed, axes, starts)
        return _fitting.most_likely(family, observed, axes, starts, attempts=3)

    def _refit_each(self, stack: Floats) -> dict[str, Floats]:
        """The estimates from each row of a stack of samples like the one that was fitted."""
        if self.n_censored_:
            raise DataError("Censored values cannot be resampled. Use an interval by likelihood.")
        stack, free = np.sort(stack), self._space().entries(self.params)
        if self.traits.broadcasts and self.method == "ml":
            starts = np.tile(list(free.values()), (len(stack), 1))
            problem = self._free_family().likelihood(Observations(stack), self._search(self._x)[0])
            return problem.maximise_each(starts)
        direct = self._from_moments(stack) if self.traits.broadcasts else None
        if direct is not None:
            return self._entries(direct)
        fits = [self._estimate(x).values for x in stack]
        return {name: np.array([fit[name] for fit in fits]) for name in free}

    def _conclude(self, optimum: Optimum) -> None:
        """Take these estimates."""
        self._adopt(optimum)
        self._record_likelihood(self._loglik(self._observations), self.n_, self.n_dropped_)
        self._optimum_caveats = tuple(optimum_caveats(optimum, type(self).__name__))

    def _surface(self) -> LikelihoodSurface:
        """The likelihood at its maximum, whichever method gave the estimates."""
        self.require_fit()
        with np.errstate(all="ignore"):
            axes = self._search(self._observations.stand_ins())[0] if self.free_params else {}
            return self._surface_on(axes)

    def _surface_on(self, axes: dict[str, Axis]) -> LikelihoodSurface:
        problem = self._free_family().likelihood(self._observations, axes)
        if self.method == "ml" or not axes:
            return LikelihoodSurface(problem, self._entries(self._values()), self._on_edge)
        # An estimate by moments may be one under which the data are impossible.
        optimum = self._most_likely(self._observations)
        return LikelihoodSurface(problem, optimum.values, optimum.on_edge)

    @np.errstate(all="ignore")
    def _estimate_caveats(self) -> list[Caveat]:
        """The caveats of the estimates."""
        found = [*self._optimum_caveats, *self._learned_caveats()]
        if self.zeros == "auto":
            found += zero_caveats(self._data, self._observations.zeros, self.n_)
        if self.loglik_ == -np.inf:
            logpdf, name = np.asarray(self.logpdf(self._x)), type(self).__name__
            found += _checks.impossible_value_caveats(logpdf, self.n_, name, self.method)
        return found + self._parameter_caveats(self._values())

    def _parameter_caveats(self, values: dict[str, Value]) -> list[Caveat]:
        """What the family says of estimates that are suspect in themselves."""
        return gathered(self._check_estimates, **self._space(self._domains()).params(values))[1]

    @np.errstate(all="ignore")
    def _sample_caveats(self, checks: Collection[str] = _checks.CHECKS) -> list[Caveat]:
        """Where the data disagree with the fit."""
        return [
            *(self._low_outlier_caveats() if "low outliers" in checks else ()),
            *(self._extreme_value_caveats() if "largest" in checks else ()),
            *(_checks.sample_trend_caveats(self._data) if "trend" in checks else ()),
        ]

    def _low_outlier_caveats(self) -> Caveats:
        def refit(x: Floats, limit: float) -> Distributions:
            return self.clone(censor_below=limit, method="ml")._fit(x)._distributions()

        exposed = self.method in ("ml", "lmoments") and self.censor_below != "auto"
        if not (exposed and self._describes_maxima and self.free_params):
            return ()
        count = _checks.count_low_outliers(sample := self._fitted_sample())
        if not count or self._usual_tail() == "lower":  # the smallest of minima are what matters
            return ()
        return _checks.low_outlier_caveats(self._distributions(), sample, count, refit)

    def _extreme_value_caveats(self) -> Caveats:
        # Values whose ranges reach among the largest leave their ranks unknown.
        x = self._x[self._x >= self._observations.high.max()] if self.n_censored_ else self._x
        if not len(x) or self.loglik_ == -np.inf or not self._domains() or self._optimum_caveats:
            return ()
        fitted = self._distributions()
        of_maxima = self._describes_maxima and self._default_shape_prior
        if of_maxima and (found := _checks.cut_off_caveats(self._data, fitted.name)):
            return found
        if self._usual_tail() == "lower":
            return _checks.smallest_value_caveats(fitted, self._fitted_sample())
        found = _checks.largest_value_caveats(fitted, x, self.n_, self._table)
        if found or not self.free_params:
            return found
        ends = end_caveats(fitted.isf(np.zeros(1)), fitted.isf, x[-1:], x[-1])
        return () if not ends or self._parameter_caveats(self._values()) else ends

    def _is_by_likelihood(self) -> bool:
        return self.method == "ml"

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        super()._move_to(entries, uniforms)
        if self.zero_share_:
            dry = self._weight * self._observations.zeros
            self.zero_share_ = float(uncertain_share(self.zero_share_, dry, uniforms[1:])[0])

    def _weighted_sets(self) -> Posterior:
        return self._posterior_ if self.free_params else Posterior.without_parameters(256)

    def _fitted_rows(self) -> Floats:
        return self._observations.rows()

    def _loglik(self, observed: Observations) -> float:
        distributions = self._distributions()
        with np.errstate(all="ignore"):
            total = observed.loglik(distributions) if self._is_trusted else np.nan
            if np.isnan(total):  # the public method keeps to the support, and names a fault
                total = np.sum(self.logpdf(observed.exact)) + observed.censored_loglik(
                    distributions
                )
        return float(total + (observed.zeros and observed.zeros * np.log(self.zero_share_)))

    def _require_likelihood(self) -> None:
        if self.method not in self._censoring_methods:
            raise DataError('Censored values enter through the likelihood, so use method="ml".')

    def _check_settings(self) -> None:
        check_choice("method", self.method, self._methods)
        super()._check_settings()
        check_choice("zeros", self.zeros, ["auto", "share", "values"])
        if self.shape_prior is not None:
            _priors.check_prior(self.shape_prior, self.method, self._censoring_methods)
            if not self._has_shape():
                raise ValueError(
                    f"{type(self).__name__} has no parameter `{self._shape}` for `shape_prior`. "
                    "In a family of your own, set `_shape` to that parameter's name."
                )
        if (limit := self.censor_below) is not None:
            if not (is_number(limit) or (isinstance(limit, str) and limit == "auto")):
                raise ValueError(f'`censor_below` must be a number or "auto", not {limit!r}.')
            self._require_likelihood()

    def _has_shape(self) -> bool:
        return self._shape in self._domains() and self._domains()[self._shape].is_scalar

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        if self.method == "ml":
            return self._space().errors(self._surface().covariance)
        wet = copy.copy(self)
        wet.zero_share_ = 0.0
        count = 499 if self.traits.broadcasts and self.n_ < 20_000 else 79
        estimates = _fitting.parametric_bootstrap(
            wet.sample, self._refit_each, len(self._x), count, self.n_
        )
        return self._space().errors(pd.DataFrame(estimates).cov(ddof=0).to_numpy())

    @on_demand
    def _guesses_(self) -> tuple[dict[str, tuple[Value, Value]], list[dict[str, Value]]]:
        return _fitting.general_search(self._free_family(), self._observations.stand_ins())

    @on_demand
    def _posterior_(self) -> Posterior:
        return self._weigh_parameters()

    def _weigh_parameters(self) -> Posterior:
        observed, family = self._observations, self._free_family()
        axes, starts = self._search(observed.stand_ins())
        centre = self._surface_on(axes).values
        if self.shape_prior is not None or self._has_default_prior():
            return family.likelihood(observed.condensed(), axes).posterior(centre)
        return fiducial_posterior(family, observed, axes, _fitting.as_rows(axes, [centre, *starts]))

    @on_demand
    def _sampling_(self) -> Sampling | None:
        return None if self._table is None else sampling_of(self._table)

    @property
    def _is_trusted(self) -> bool:
        """Whether the hooks are right everywhere, and need no inspection."""
        return hasattr(self._cdf, "holds_everywhere")

    def _formulas(self) -> Formulas:
        written, kind = _hooks_of(type(self))
        formulas = Formulas(
            type(self),
            {name: getattr(self, name) for name in written},
            kind,
            self.traits.broadcasts,
            self._constraints,
            self._log_prior,
            self._default_log_prior if self.shape_prior is None else None,
        )
        if kind is CdfDistributions:
            settings = filter(is_number, self.get_params(deep=False).values())
            formulas.landmarks = [*settings, *vars(self).get("_x", ())[:1]]
        return formulas if self._is_plain() else formulas.on_entries(self._space(self._domains()))

    def _is_plain(self) -> bool:
        """Whether every parameter is one number."""
        return all(domain.is_scalar for domain in self._domains().values())

    def _entries(self, params: dict[str, Any]) -> dict[str, Value]:
        """Some parameters with each vector as its entries, such as ``loc[0]`` and ``loc[1]``."""
        if self._is_plain():
            return params
        space = self._space(name for name in self._domains() if name in params)
        others = {label: v for label, v in params.items() if label not in space.parameters}
        return space.entries(params) | others

    def _free_family(self) -> _fitting.FreeFamily:
        share, fixed = vars(self).get("zero_share_", 0.0), self._entries(self.fixed_params)
        return _fitting.FreeFamily(self._formulas(), fixed, self._space(), share, self._weight)

    def _axes(self, /, **units: tuple[Value, Value]) -> dict[str, Axis]:
        """The axes of the free parameters. ``units`` gives (unit, centre) where there is one."""
        return _fitting.axes_for(self._space().domains, **units)

    def _distributions_at(self, params: dict[str, Value]) -> Distributions:
        return self._formulas().at(self._entries(params))

    def _distributions(self, params: dict[str, Value] | None = None) -> Distributions:
        """The whole law, dry years included, at these parameters or the margin's own."""
        wet = self._distributions_at(self._values() if params is None else params)
        return with_dry_years(wet, vars(self).get("zero_share_", 0.0))

    def _evaluate(
        self, function: str, points: Floats, template: Data, limits: tuple[float, ...] = ()
    ) -> Any:
        distributions = self._distributions()
        with np.errstate(all="ignore"):
            distributions.require_sound()
            values = getattr(distributions, function)(points.ravel()).reshape(points.shape)
        if limits and np.isinf(points).any():
            values = np.select([points == -np.inf, points == np.inf], limits, values)
        if np.isnan(values).any():
            hook = "_" + function.removeprefix("strict_")
            raise distributions.nan_error(hook, f" at {points[np.isnan(values)].flat[0]:.6g}")
        return like(values, template)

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


@functools.cache
def _hooks_of(family: type[Margin]) -> tuple[list[str], type[Distributions]]:
    """The hooks of the distribution that a family writes, and the class that derives the rest."""
    hooks = (*SOURCES, "_sf", "_isf", "_support")
    written = [name for name in hooks if not hasattr(getattr(family, name), "is_derived")]
    if hasattr(family._cdf, "holds_everywhere"):
        return written, Distributions
    kinds = CdfDistributions, QuantileDistributions, DensityDistributions
    return written, kinds[SOURCES.index(written[0])]
