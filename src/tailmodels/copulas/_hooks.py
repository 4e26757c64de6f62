"""The hooks of a copula, each with a default that follows from one formula."""

import abc
import functools
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from tailmodels.copulas import (
    _cdf_numerics,
    _conditioning,
    _measures,
)
from tailmodels.copulas._formula import (
    Params,
    Written,
    defined_by,
    is_users,
    loudly,
    precision,
)
from tailmodels.copulas._from_density import Density
from tailmodels.copulas._measures import PairLaw
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._parametric import Parametric
from tailmodels.core._settings import check_count, checked
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import inside

MAX_DIM = 10_000
_MAX_SUBSETS = 20
_FORMULAS = ("_cdf", "_generator", "_pickands")


@attrs.define
class CopulaHooks(Parametric, abc.ABC):
    """The hooks receive points strictly inside the unit cube, and the parameters by name."""

    dim: int | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_count, optional=True)
    )

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls._cdf is CopulaHooks._cdf and cls._logpdf is not CopulaHooks._logpdf:
            cls._cdf = CopulaHooks._integrated_cdf  # type: ignore[method-assign]
        if cls._cdf is CopulaHooks._integrated_cdf:
            cls.traits.broadcasts = False  # each set of parameters has a rule of its own
        if "max_dim" not in vars(cls.traits) and any(map(_is_sized_by_dim, vars(cls).values())):
            cls.traits.max_dim = None

    @abc.abstractmethod
    def _cdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        """The distribution function."""

    def _integrated_cdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        """The ``_cdf`` of a family that has only a density."""
        return self._integrated(params).quadrant(u)

    def _survival(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        if u.shape[-1] > _MAX_SUBSETS:
            raise DataError(
                f"The survival function of {type(self).__name__} sums over all subsets of the "
                f"variables, so the limit is {_MAX_SUBSETS} variables. Estimate it from `sample`."
            )
        if self._has_only_density:
            return self._integrated(params).quadrant(1 - u, (True, True))
        if is_users(type(self), "_cdf"):
            return _cdf_numerics.survival(self._written("_cdf", params), u)
        return _measures.inclusion_exclusion(lambda part: self._cdf(part, **params), u)

    def _logpdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        columns = range(u.shape[-1])
        return self._log_partial(u, columns, columns, params)

    def _conditional_cdf(self, v: Floats, given: Floats, /, *args: Any, **params: Any) -> Floats:
        if self._has_only_density:
            return self._integrated(params).conditional_cdf(v, given)
        u = _measures.pair(given, v)
        return np.exp(self._log_partial(u, [0, 1], [0], params))

    def _conditional_ppf(self, q: Floats, given: Floats, /, *args: Any, **params: Any) -> Floats:
        return self._pair_quantile(q, given, 0, params)

    def _reverse_conditional_cdf(
        self, u: Floats, given: Floats, /, *args: Any, **params: Any
    ) -> Floats:
        """P(U <= u | V = given)."""
        if self.traits.exchangeable:
            return self._conditional_cdf(u, given, **params)
        if self._has_only_density:
            return self._integrated(params).conditional_cdf(u, given, axis=1)
        points = _measures.pair(u, given)
        return np.exp(self._log_partial(points, [0, 1], [1], params))

    def _next_cdf(
        self, v: Floats, given: Floats, columns: tuple[int, ...], /, *args: Any, **params: Any
    ) -> Floats:
        """The cdf of the last variable of ``columns``, given the others, of shape (n, k)."""
        if columns in ((0, 1), (1, 0)):
            hook = self._reverse_conditional_cdf if columns[0] else self._conditional_cdf
            return hook(v, given[:, 0], **params)
        known = columns[:-1]
        with precision(rough=False):
            both = np.column_stack([given, v])
            level = self._log_partial(both, columns, known, params)
            if len(known) > 1:
                level = level - self._log_partial(given, known, known, params)
        return np.exp(level)

    def _next_ppf(
        self, q: Floats, given: Floats, columns: tuple[int, ...], /, *args: Any, **params: Any
    ) -> Floats:
        """The inverse of ``_next_cdf``."""
        if columns == (0, 1) or (len(columns) == 2 and self.traits.exchangeable):
            return self._conditional_ppf(q, given[:, 0], **params)
        if columns == (1, 0) and defined_by(type(self), "_next_cdf") is CopulaHooks:
            return self._pair_quantile(q, given[:, 0], 1, params)
        return _conditioning.quantile(
            lambda v, rows: self._next_cdf(v, rows, columns, **params), q, given[:, -1], given
        )

    def _sample(self, n: int, rng: np.random.Generator, /, *args: Any, **params: Any) -> Floats:
        w = inside(rng.random((self.n_variables, n))).T
        return _conditioning.complete(
            functools.partial(self._next_ppf, **params), w, 1, range(self.n_variables)
        )

    def _kendall_tau(self, *args: Any, **params: Any) -> Value:
        return _measures.kendall_tau(self._pair_law((0, 1), params), *self._square_rule(**params))

    def _spearman_rho(self, *args: Any, **params: Any) -> Value:
        law, rule = self._pair_law((0, 1), params), self._square_rule(**params)
        if self._has_only_density:
            return _measures.spearman_rho_by_parts(law.conditional_cdf, *rule)
        return _measures.spearman_rho(law.cdf, *rule)

    def _square_rule(self, *args: Any, **params: Any) -> tuple[Floats, Floats]:
        """Points and weights for integrals over the unit square."""
        return _measures.square_rule()

    def _tail_dependence(self, u_high: bool, v_high: bool, /, *args: Any, **params: Any) -> Value:
        """The tail dependence in one of the four corners."""
        if self._has_only_density:
            s = 2.0 ** -np.array([16, 20, 24])
            mass = self._integrated(params).quadrant(_measures.pair(s, s), (u_high, v_high))
            return _measures.extrapolate(mass / s)
        return _measures.corner_limit(
            functools.partial(self._checked_cdf, **params), u_high, v_high
        )

    def _pair_measures(self, columns: tuple[int, int]) -> list[float]:
        """Kendall's tau and the upper and lower tail dependence of any two variables."""
        law = self._pair_law(columns, self._values())

        def compute() -> list[float]:
            tails = [_measures.corner_limit(law.cdf, high, high) for high in (True, False)]
            return [float(_measures.kendall_tau(law, *_measures.square_rule())), *tails]

        return self._loudly("measures", compute, rough=True)

    def _kendall_cdf(self, t: Floats, /, *args: Any, **params: Any) -> Floats:
        return _measures.kendall_cdf(self._pair_law((0, 1), params), t)

    def _likelihood(self, u: Floats) -> Callable[..., Floats]:
        """The log density of fixed points as a function of the parameters."""
        return lambda **params: self._logpdf(u, **params)

    # The number of variables.

    @property
    def n_variables(self) -> int:
        """The number of variables: ``dim`` if given, else that of the data, or 2."""
        return self._given_dim() or vars(self).get("dim_", 2)

    def _given_dim(self) -> int | None:
        """``dim``, or the number of variables that the size of a given parameter implies."""
        follows = self.traits.max_dim != 2 and _follows_dim(type(self))
        return self.dim or (self._implied_dimension() if follows else None)

    @property
    def _may_hold_more(self) -> bool:
        """Whether only the default of ``max_dim`` limits a user's formula to two variables."""
        written = self._has_only_density or is_users(type(self), "_cdf")
        return written and "max_dim" not in vars(self.traits)

    def _check_settings(self) -> None:
        if not 2 <= self.n_variables <= (self.traits.max_dim or self.n_variables):
            most = self.traits.max_dim
            allowed = "at least 2" if most is None else "2" if most == 2 else f"from 2 to {most}"
            text = f"`dim` of {type(self).__name__} must be {allowed}, not {self.n_variables}."
            if self.n_variables > 2 and self._may_hold_more:
                text += (
                    " If its formula holds for more variables, declare "
                    "`traits = tailmodels.Traits(max_dim=None)` in the class."
                )
            raise DataError(text)
        if self.n_variables > MAX_DIM:
            raise DataError(
                f"{type(self).__name__} takes at most {MAX_DIM:,} variables, and "
                f"{self.n_variables:,} is over that limit. Give one column a variable and one row "
                "an observation. For many sites, use SpatialDependence, which works on pairs."
            )
        super()._check_settings()

    # From the formula to the defaults.

    def _completed(self, known: Sequence[int], w: Floats) -> Floats:
        """Draws from ``w``: the levels of the variables ``known``, then independent uniforms."""
        order = [*known, *(j for j in range(self.n_variables) if j not in known)]
        next_ppf = functools.partial(self._next_ppf, **self._values())
        compute = functools.partial(_conditioning.complete, next_ppf, w, len(known), order)
        return self._loudly("conditional laws", compute, rough=True)[:, np.argsort(order)]

    def _written(self, hook: str, params: Params) -> Written:
        function, dim = getattr(self, hook), self.n_variables
        return Written(function, params, type(self), hook, dim, self._domains, self.__repr__)

    def _loudly(self, what: str, compute: Callable[[], Any], *, rough: bool = False) -> Any:
        return loudly(type(self), self._values, what, compute, rough=rough)

    def _is_derived(self) -> bool:
        """Whether a user's formula defines the copula, or one of its parts."""
        return any(hasattr(type(self), hook) and is_users(type(self), hook) for hook in _FORMULAS)

    @property
    def _has_only_density(self) -> bool:
        return type(self)._cdf is CopulaHooks._integrated_cdf

    def _integrated(self, params: Params) -> Density:
        """The probabilities of a family that has only a density."""
        if self.n_variables > 2:
            raise NotApplicableError(
                f"{type(self).__name__} has only a density, which is integrated for 2 variables "
                f"but not for {self.n_variables}. Write `_cdf`, from which everything else "
                "follows, or `_sample` if you need only draws."
            )
        return Density(self._written("_logpdf", params))

    def _log_partial(
        self, u: Floats, columns: Sequence[int], axes: Sequence[int], params: Params
    ) -> Floats:
        return _cdf_numerics.log_partial(self._written("_cdf", params), u, columns, axes)

    def _prepared_logpdf(self, u: Floats) -> Callable[..., Floats]:
        """``_likelihood``, unless a subclass has since written a ``_logpdf`` of its own."""
        prepared, plain = (defined_by(type(self), hook) for hook in ("_likelihood", "_logpdf"))
        return (
            self._likelihood(u)
            if issubclass(prepared, plain)
            else functools.partial(self._logpdf, u)
        )

    def _pair_law(self, columns: tuple[int, int], params: Params) -> PairLaw:
        """The distribution of any two of the variables."""
        dim = self.n_variables
        if dim > 2 and columns != (0, 1) and not self.traits.exchangeable:
            return PairLaw(
                lambda u: self._bounded_cdf(_cdf_numerics.placed(u, columns, dim), **params),
                lambda u: self._log_partial(u, columns, columns, params),
                lambda v, given: self._next_cdf(v, given[:, None], columns, **params),
                lambda u, given: self._next_cdf(u, given[:, None], columns[::-1], **params),
            )
        if columns != (0, 1):  # the hooks describe the first two, so a matrix is put in that order
            order = [*columns, *(j for j in range(dim) if j not in columns)]
            params = {
                n: v[np.ix_(order, order)] if np.ndim(v) == 2 else v for n, v in params.items()
            }
        hooks = (
            self._bounded_cdf,
            self._pair_logpdf,
            self._conditional_cdf,
            self._reverse_conditional_cdf,
        )
        return PairLaw(*(functools.partial(hook, **params) for hook in hooks))

    def _pair_quantile(self, q: Floats, given: Floats, axis: int, params: Params) -> Floats:
        """The quantile of one of the first two variables, given the one numbered ``axis``."""
        hook = self._reverse_conditional_cdf if axis else self._conditional_cdf
        cdf = functools.partial(hook, **params)

        def logpdf(x: Floats, given: Floats) -> Floats:
            return self._pair_logpdf(_measures.pair(*(given, x)[:: 1 - 2 * axis]), **params)

        if self._has_only_density:
            return _conditioning.quantile_by_newton(cdf, q, given, logpdf)
        if self._is_derived():
            return _conditioning.quantile_by_newton(cdf, q, given, None)
        return _conditioning.quantile(cdf, q, given, given)

    def _pair_logpdf(self, u: Floats, /, **params: Any) -> Floats:
        """The log density of the first two variables. A user's ``_logpdf`` is that of all."""
        if self.n_variables > 2 and (self._has_only_density or is_users(type(self), "_cdf")):
            return self._log_partial(u, (0, 1), (0, 1), params)
        return self._logpdf(u, **params)

    def _checked_cdf(self, u: Floats, /, **params: Any) -> Floats:
        if is_users(type(self), "_cdf"):
            return _cdf_numerics.cdf(self._written("_cdf", params), u)
        return self._cdf(u, **params)

    def _bounded_cdf(self, u: Floats, /, **params: Any) -> Floats:
        # The bounds of Frechet and Hoeffding are exact on the edges of the square.
        upper = u.min(axis=-1)
        lower = np.maximum(upper - (1 - np.sort(u)[..., 1:]).sum(axis=-1), 0)
        return _between(lambda w: self._checked_cdf(w, **params), u, lower, upper)

    def _bounded_survival(self, u: Floats, /, **params: Any) -> Floats:
        upper = 1 - u.max(axis=-1)
        lower = np.maximum(upper - np.sort(u)[..., :-1].sum(axis=-1), 0)
        return _between(lambda w: self._survival(w, **params), u, lower, upper)


def _is_sized_by_dim(field: Any) -> bool:
    """Whether a class's field is a parameter whose size is set by the number of variables."""
    domain = getattr(field, "metadata", {}).get("domain")
    return domain is not None and (domain.kind == "correlation" or isinstance(domain.size, str))


@functools.lru_cache(maxsize=1024)
def _follows_dim(family: type) -> bool:
    return any(map(_is_sized_by_dim, attrs.fields(family)))


def _between(
    function: Callable[[Floats], Floats], u: Floats, lower: Floats, upper: Floats
) -> Floats:
    """A probability within its bounds. Where they meet, a formula's failure does not matter."""
    points, edge = inside(u), lower == upper
    if edge.any():  # no formula need be asked there
        points = np.where(edge[..., None], 0.5, points)
    values = np.maximum(np.minimum(function(points), upper), lower)
    lost = np.isnan(values)
    return np.where(lost & (upper - lower <= 1e-7 * upper), upper, values) if lost.any() else values
