"""The abstract margin: public methods check their input once, then call a hook."""

import abc
import functools
from collections.abc import Collection
from typing import Any, ClassVar, Literal, Self

import attrs
import numpy as np
import pandas as pd
from scipy import stats

from tailmodels.core._caveats import (
    Caveat,
    Caveats,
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
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._levels import (
    Answer,
    Laws,
    Levels,
    Tail,
)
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
    _uncertainty,
)
from tailmodels.margins._distributions import SOURCES, Distributions, derived
from tailmodels.margins._from_cdf import CdfDistributions
from tailmodels.margins._from_logpdf import DensityDistributions
from tailmodels.margins._from_ppf import QuantileDistributions
from tailmodels.margins._observations import Observations
from tailmodels.margins._zeros import DryDistributions, uncertain_share
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._logspace import inside
from tailmodels.records._inputs import Table, as_points, as_probabilities, like
from tailmodels.records._sampling import Sampling, sampling_of

#: Below this chance, 1 - cdf has fewer than three correct digits.
_RESOLUTION = 1e-13
#: Each family's domains, which a small fit asks for twenty times.
_DOMAINS: dict[type, dict[str, Domain]] = {}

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
class Margin(Parametric, Levels, LikelihoodFit, _sample.Sampled, abc.ABC):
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
        observed = _sample.other_observations(self, X)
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
            draws = np.asarray(self._sample(np.empty(n), rng, **distributions.params)).reshape(n)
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
        return _probability_plot.positions(self)

    def summary(self) -> Summary:
        """The best estimate and the level to design for, the parameters, and every caveat.

        Returns
        -------
        Summary
            Its first table holds the parameters. The second holds the levels, if the data are
            one value a year.
        """
        return _summary.summarise(self) if self.is_fitted else self._summarise(self._facts())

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
        """Axes on the scale of the data, and points from which to start."""
        return _fitting.guess_search(self, x)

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
        return _priors.matching_prior(self, x)

    def _estimate(self, x: Floats) -> Optimum:
        """The estimates from sorted data that are not censored."""
        if self.method == "ml":
            return _fitting.most_likely(self, Observations(x))
        direct = self._from_moments(x)
        return (
            _fitting.match_l_moments(self, x) if direct is None else Optimum(_fitting.plain(direct))
        )

    def _estimate_censored(self, observed: Observations) -> Optimum:
        """The estimates from data of which some are known only to lie in a range."""
        return _fitting.most_likely(self, observed)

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

    def _weighted_laws(self, tail: Tail) -> Laws:
        """The laws that the data allow, of the variable or for the lower tail of its negative."""
        posterior = self._posterior_ if self.free_params else Posterior.certain()
        distributions = self._distributions_at(self._values() | posterior.columns())
        if vars(self).get("zero_share_"):
            distributions = DryDistributions(
                distributions, uncertain_share(self, posterior.uniforms[:, 1:])
            )
        return Laws.of(posterior.weights, distributions, tail)

    def _allow_for_error(self, laws: Laws, chances: Floats, best: Floats, tail: Tail) -> Floats:
        return laws.predictive(chances)

    def _level_caveats(self, answer: Answer) -> Caveats:
        return _level_checks.answer_caveats(self, answer)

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
        return _priors.prior_text(self)

    # Plots. Q-Q and P-P plots need data; the others also work for a margin given in full.

    _plot_return_level = _plots.return_levels
    _plot_density = _plots.density
    _plot_probability = _probability_plot.of_margin
    _plot_qq = _plots.quantiles
    _plot_pp = _plots.probabilities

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
            _sample.take_sample(self, X)
            # A model looks after the time of its parts, so their periods are not taken as years.
            self._table, self._weight = self._data if alone else None, weight
            self.shape_prior_ = self._choose_prior()
            self._learn(self._x)
            self._conclude(self._optimise())
            if checks is not None:
                report(_checks.estimate_caveats(self), _checks.sample_caveats(self, checks))
        return self

    def _choose_prior(self) -> tuple[Value, Value] | None:
        if not isinstance(self.shape_prior, str):
            return self.shape_prior
        if self._shape not in self.free_params:
            return None
        mean, sd = self._auto_prior(_sample.typical_values(self))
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
            return _fitting.surface(self, axes)

    def _is_by_likelihood(self) -> bool:
        return self.method == "ml"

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
            _priors.check_prior(self)
        if (limit := self.censor_below) is not None:
            if not (is_number(limit) or (isinstance(limit, str) and limit == "auto")):
                raise ValueError(f'`censor_below` must be a number or "auto", not {limit!r}.')
            self._require_likelihood()

    def _domains(self) -> dict[str, Domain]:
        if (known := _DOMAINS.get(type(self))) is None:
            known = _DOMAINS[type(self)] = super()._domains()
        return dict(known)

    def _has_shape(self) -> bool:
        return self._shape in self._domains()

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        if self.method == "ml":
            return self._surface().errors()
        estimates = _fitting.parametric_bootstrap(self)
        return {name: float(np.nanstd(values)) for name, values in estimates.items()}

    def _side(self, tail: Tail) -> Levels:
        check_choice("tail", tail, ["upper", "lower"])
        self._values()
        return _uncertainty.Side(self, tail)

    @on_demand
    def _posterior_(self) -> Posterior:
        return _uncertainty.weigh_parameters(self)

    @on_demand
    def _sampling_(self) -> Sampling | None:
        return None if self._table is None else sampling_of(self._table)

    @property
    def _is_trusted(self) -> bool:
        """Whether the hooks are right everywhere, and need no inspection."""
        return hasattr(self._cdf, "holds_everywhere")

    def _distributions_at(self, params: dict[str, Value]) -> Distributions:
        return _kind_of(type(self))(self, params)

    def _distributions(self, params: dict[str, Value] | None = None) -> Distributions:
        """The whole law, dry years included, at these parameters or the margin's own."""
        wet = self._distributions_at(self._values() if params is None else params)
        return DryDistributions(wet, share) if (share := vars(self).get("zero_share_")) else wet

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
def _kind_of(family: type[Margin]) -> type[Distributions]:
    """The class that derives from a family's own hooks what it leaves out."""
    if hasattr(family._cdf, "holds_everywhere"):
        return Distributions
    written = [not hasattr(getattr(family, hook), "is_derived") for hook in SOURCES]
    return (CdfDistributions, QuantileDistributions, DensityDistributions)[written.index(True)]
