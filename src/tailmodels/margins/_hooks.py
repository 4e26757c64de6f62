"""The distribution of a margin: public methods check their input once, then call a hook."""

import abc
import functools
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

from tailmodels.core._caveats import (
    Caveats,
    report,
    warning,
)
from tailmodels.core._docs import share
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._parametric import Parametric
from tailmodels.core._settings import check_count, is_number
from tailmodels.core._types import Data, Floats, Labelled, RandomState, Value
from tailmodels.inference._distributions import Tail
from tailmodels.margins import (
    _priors,
)
from tailmodels.margins._distributions import SOURCES, Distributions, Formulas, derived
from tailmodels.margins._from_cdf import CdfDistributions
from tailmodels.margins._from_logpdf import DensityDistributions
from tailmodels.margins._from_ppf import QuantileDistributions
from tailmodels.margins._zeros import (
    DryDistributions,
    with_dry_years,
)
from tailmodels.numerics._logspace import inside
from tailmodels.records._inputs import as_points, as_probabilities, like

#: Below this chance, 1 - cdf has fewer than three correct digits.
_RESOLUTION = 1e-13

share("""
[shape_prior]
shape_prior : (float, float) or str, optional
    The mean and standard deviation of a normal prior on ``shape``, or the variable whose prior to
    take: ``"flow"``, ``"rain"``, ``"level"``, ``"temperature"`` or ``"wind"``. ``"auto"`` takes the
    one that a declared unit leaves in no doubt, and else one that errs on the safe side for all.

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
class MarginHooks(Parametric, abc.ABC):
    """The settings and the distribution of a margin, as far as they need no data."""

    method: str = attrs.field(default="ml", kw_only=True)
    shape_prior: tuple[float, float] | str | None = attrs.field(default=None, kw_only=True)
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

    # Hooks of the distribution. They receive arrays, and the parameters by name.

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls._cdf is MarginHooks._cdf and (cls._ppf, cls._logpdf) != (
            MarginHooks._ppf,
            MarginHooks._logpdf,
        ):
            cls._cdf = MarginHooks._derived_cdf  # type: ignore[method-assign]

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

    # Hooks of the prior.

    def _log_prior(self, /, *args: Any, **params: Any) -> Value:
        """The penalty that is added to the log-likelihood."""
        return _priors.log_normal(params.get(self._shape), self._stated_prior())

    def _default_log_prior(self, /, *args: Any, **params: Any) -> Value:
        """The prior of design levels and intervals where there is no ``shape_prior``."""
        return _priors.log_normal(params.get(self._shape), self._default_shape_prior)

    def _stated_prior(self) -> tuple[Value, Value] | None:
        if not isinstance(self.shape_prior, str):
            return self.shape_prior
        return self.shape_prior_ if self._shape in self.free_params else None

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

    # From the hooks to distributions at many sets of parameters.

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
        return _declares_only_numbers(type(self)) or all(
            d.is_scalar for d in self._domains().values()
        )

    def _entries(self, params: dict[str, Any]) -> dict[str, Value]:
        """Some parameters with each vector as its entries, such as ``loc[0]`` and ``loc[1]``."""
        if self._is_plain():
            return params
        space = self._space(name for name in self._domains() if name in params)
        others = {label: v for label, v in params.items() if label not in space.parameters}
        return space.entries(params) | others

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


@functools.cache
def _hooks_of(family: type[MarginHooks]) -> tuple[list[str], type[Distributions]]:
    """The hooks of the distribution that a family writes, and the class that derives the rest."""
    hooks = (*SOURCES, "_sf", "_isf", "_support")
    written = [name for name in hooks if not hasattr(getattr(family, name), "is_derived")]
    if hasattr(family._cdf, "holds_everywhere"):
        return written, Distributions
    kinds = CdfDistributions, QuantileDistributions, DensityDistributions
    return written, kinds[SOURCES.index(written[0])]


@functools.cache
def _declares_only_numbers(family: type[MarginHooks]) -> bool:
    """Whether a class has its declared parameters and no vector, which every call asks."""
    domains = [field.metadata.get("domain") for field in attrs.fields(family)]
    return family._domains is Parametric._domains and all(d.is_scalar for d in domains if d)
