"""The abstract copula: public methods check their input once, then call a hook."""

import abc
from collections.abc import Callable
from typing import Any, Self

import attrs
import numpy as np

from tailmodels.copulas import _censored, _conditioning, _fitting, _measures, _uncertainty
from tailmodels.copulas._plots import CopulaPlots
from tailmodels.core._errors import DataError
from tailmodels.core._inputs import as_floats, as_probabilities, as_table, like
from tailmodels.core._likelihood import Optimum
from tailmodels.core._parametric import Parametric
from tailmodels.core._settings import check_count, check_number, checked, one_of
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, RandomState, Value
from tailmodels.numerics._derivatives import mixed_partial
from tailmodels.numerics._logspace import ALMOST_ONE, TINY, inside

_BLOCK = 16_384  # points at a time: the temporaries of a formula then stay in the cache


@attrs.define
class Copula(Parametric, CopulaPlots, abc.ABC):
    """A joint distribution with uniform margins.

    A subclass declares its parameters and writes ``_cdf(self, u, **params)`` for ``u`` of shape
    (..., 2). Every other hook has a default, which a closed form may override.

    Parameters
    ----------
    dim
        The number of variables. By default that of the data, or 2 before ``fit``.
    method
        ``"mpl"`` (maximum pseudo-likelihood), ``"itau"`` and ``"irho"`` (inversion of Kendall's
        tau or Spearman's rho) rank the data. So does ``"censored"``, which lets a tied value lie
        anywhere among its ranks. ``"ml"`` takes uniforms as they are.
    """

    dim: int | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_count, optional=True)
    )
    method: str = attrs.field(default="mpl", kw_only=True, validator=one_of(*_fitting.METHODS))

    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate the parameters that were not given, from one column a variable."""
        with self.fitting():
            table = as_table(
                X, columns=(self.n_variables, self._given_dim() or self.traits.max_dim)
            )
            self.dim_, self.names_ = table.dim, table.names
            self._check_settings()
            self._u = u = _fitting.uniforms(table, self.method)
            self._learn(u)
            optimum = self._estimate(u) if self.free_params else Optimum({})
            self._adopt(optimum)
            self._record_fit(u, table.n_dropped)
            _fitting.report(self, u, optimum)
        return self

    def score(self, X: Data, y: None = None) -> float:
        """The mean log-likelihood of data, which are ranked unless ``method`` is ``"ml"``."""
        table = as_table(
            X, columns=(self.n_variables, self.n_variables), min_rows=1, allow_constant=True
        )
        return float(np.mean(self._log_terms(_fitting.uniforms(table, self.method))))

    @classmethod
    def from_tau(cls, tau: float, **fixed: Any) -> Self:
        """The member with this Kendall's tau. Fix all parameters but one."""
        check_number("tau", tau)
        return _fitting.with_tau(cls(**fixed), tau)

    def cdf(self, u: Data) -> Any:
        """P(every U <= u), for ``u`` of shape (..., dim)."""
        return self._evaluate(self._bounded_cdf, u)

    def survival(self, u: Data) -> Any:
        """P(every U > u)."""
        return self._evaluate(self._bounded_survival, u)

    def logpdf(self, u: Data) -> Any:
        """The logarithm of the density. On an edge of the cube, that of a point just inside."""
        return self._evaluate(self._logpdf, u, limits=(TINY, ALMOST_ONE))

    def pdf(self, u: Data) -> Any:
        """The density."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.logpdf(u))

    def conditional_cdf(self, v: Data, given: Data) -> Any:
        """P(V <= v | U = given), where U and V are the first two variables."""
        return self._conditional(self._conditional_cdf, v, "v", given)

    def conditional_ppf(self, q: Data, given: Data) -> Any:
        """The inverse of ``conditional_cdf`` in its first argument."""
        return self._conditional(self._conditional_ppf, q, "q", given)

    def rosenblatt(self, u: Data) -> Any:
        """Turn draws of this copula into independent uniforms (Rosenblatt 1952)."""
        return self._transform(lambda rows, p: _conditioning.rosenblatt(self, rows, p), u, "u")

    def inverse_rosenblatt(self, w: Data) -> Any:
        """Turn independent uniforms into draws of this copula."""
        order = range(self.n_variables)
        return self._transform(
            lambda rows, p: _conditioning.complete(self, rows, 1, order, p), w, "w"
        )

    def sample(self, n: int, random_state: RandomState = None) -> Floats:
        """An array of shape (n, dim) of exact draws."""
        check_count("n", n, minimum=0)
        params, rng = self._values(), np.random.default_rng(random_state)
        draws = np.empty((n, self.n_variables), order="F")
        with np.errstate(all="ignore"):
            for start in range(0, n, _BLOCK):
                block = draws[start : start + _BLOCK]
                np.clip(self._sample(len(block), rng, **params), TINY, ALMOST_ONE, out=block)
        return draws

    def kendall_tau(self) -> Any:
        """Kendall's tau of a pair of variables."""
        return self._measure(self._kendall_tau)

    def spearman_rho(self) -> Any:
        """Spearman's rho of a pair of variables."""
        return self._measure(self._spearman_rho)

    def upper_tail_dependence(self) -> Any:
        """The limit of P(V > u | U > u) as u goes to 1."""
        return self._measure(self._tail_dependence, True, True)

    def lower_tail_dependence(self) -> Any:
        """The limit of P(V <= u | U <= u) as u goes to 0."""
        return self._measure(self._tail_dependence, False, False)

    def chi(self, u: Data) -> Any:
        """2 - log C(u, u) / log u for the first two variables (Coles et al. 1999)."""
        return self._curve(lambda level, **params: _measures.chi(self, level, params), u, "u")

    def chi_bar(self, u: Data) -> Any:
        """2 log(1 - u) / log P(U > u, V > u) - 1 for the first two variables."""
        return self._curve(lambda level, **params: _measures.chi_bar(self, level, params), u, "u")

    def kendall_cdf(self, t: Data) -> Any:
        """P(C(U) <= t), the distribution behind Kendall's return period."""
        return self._curve(
            lambda s, **params: np.clip(self._kendall_cdf(s, **params), s, 1), t, "t"
        )

    def summary(self) -> Summary:
        """The parameters with standard errors, the measures of dependence, and every caveat."""
        return self._summarise(_measures.facts(self))

    # Hooks. They receive points strictly inside the unit cube, and the parameters by name.

    @abc.abstractmethod
    def _cdf(self, u: Floats, *args: Any, **params: Any) -> Floats:
        """The distribution function."""

    def _survival(self, u: Floats, *args: Any, **params: Any) -> Floats:
        return _measures.inclusion_exclusion(lambda part: self._cdf(part, **params), u)

    def _logpdf(self, u: Floats, *args: Any, **params: Any) -> Floats:
        density = mixed_partial(lambda w: self._cdf(w, **params), np.maximum(u, 1e-12), [0, 1])
        return np.log(np.fmax(density, 1e-12))  # below that, differences are rounding noise

    def _conditional_cdf(self, v: Floats, given: Floats, *args: Any, **params: Any) -> Floats:
        u = _measures.pair(np.maximum(given, 1e-12), v)
        return np.fmax(mixed_partial(lambda w: self._cdf(w, **params), u, [0]), 0)

    def _conditional_ppf(self, q: Floats, given: Floats, *args: Any, **params: Any) -> Floats:
        return _conditioning.quantile(
            lambda v, u: self._conditional_cdf(v, u, **params), q, given, given
        )

    def _reverse_conditional_cdf(
        self, u: Floats, given: Floats, *args: Any, **params: Any
    ) -> Floats:
        """P(U <= u | V = given)."""
        if self.traits.exchangeable:
            return self._conditional_cdf(u, given, **params)
        return mixed_partial(lambda w: self._cdf(w, **params), _measures.pair(u, given), [1])

    def _next_cdf(
        self, v: Floats, given: Floats, columns: tuple[int, ...], *args: Any, **params: Any
    ) -> Floats:
        """The cdf of the last variable of ``columns``, given the others, of shape (n, k)."""
        hook = self._conditional_cdf if columns == (0, 1) else self._reverse_conditional_cdf
        return hook(v, given[:, 0], **params)

    def _next_ppf(
        self, q: Floats, given: Floats, columns: tuple[int, ...], *args: Any, **params: Any
    ) -> Floats:
        """The inverse of ``_next_cdf``."""
        if columns == (0, 1) or (len(columns) == 2 and self.traits.exchangeable):
            return self._conditional_ppf(q, given[:, 0], **params)
        return _conditioning.quantile(
            lambda v, rows: self._next_cdf(v, rows, columns, **params), q, given[:, -1], given
        )

    def _sample(self, n: int, rng: np.random.Generator, *args: Any, **params: Any) -> Floats:
        u, q = inside(rng.random((2, n)))
        return _measures.pair(u, self._conditional_ppf(q, u, **params))

    def _kendall_tau(self, *args: Any, **params: Any) -> Value:
        return _measures.kendall_tau(lambda u: self._cdf(u, **params))

    def _spearman_rho(self, *args: Any, **params: Any) -> Value:
        return _measures.spearman_rho(lambda u: self._bounded_cdf(u, **params))

    def _tail_dependence(self, u_high: bool, v_high: bool, *args: Any, **params: Any) -> Value:
        """The tail dependence in one of the four corners."""
        return _measures.corner_limit(lambda u: self._cdf(u, **params), u_high, v_high)

    def _kendall_cdf(self, t: Floats, *args: Any, **params: Any) -> Floats:
        return _measures.kendall_cdf(self, t, params)

    def _likelihood(self, u: Floats) -> Callable[..., Floats]:
        """The log density of fixed points as a function of the parameters."""
        return lambda **params: self._logpdf(u, **params)

    def _learn(self, u: Floats, level: float = 0.0) -> None:
        """Learn what is not a parameter, from the points beyond ``level``."""

    def _estimate(self, u: Floats) -> Optimum:
        return _fitting.estimate(self, u)

    def _invert_tau(self, tau: float, name: str, *args: Any, **fixed: Any) -> Optimum:
        return _fitting.invert(self, self._kendall_tau, tau, name, fixed)

    # Shared machinery.

    @property
    def n_variables(self) -> int:
        """The number of variables: ``dim`` if given, else that of the data, or 2."""
        return self._given_dim() or vars(self).get("dim_", 2)

    def _given_dim(self) -> int | None:
        return self.dim

    def _check_settings(self) -> None:
        if not 2 <= self.n_variables <= (self.traits.max_dim or self.n_variables):
            allowed = "at least 2" if self.traits.max_dim is None else "2"
            raise ValueError(
                f"`dim` of {type(self).__name__} must be {allowed}, not {self.n_variables}."
            )
        super()._check_settings()

    def _record_fit(self, u: Floats, n_dropped: int) -> None:
        self._record_likelihood(self._log_terms(u).sum(), len(u), n_dropped)

    def _log_terms(self, u: Floats) -> Floats:
        if self.method != "censored":
            return self.logpdf(u)
        with np.errstate(all="ignore"):
            return _censored.log_terms(self, u)(**self._values())

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        return _uncertainty.standard_errors(self, self._u, names)

    def _bounded_cdf(self, u: Floats, **params: Any) -> Floats:
        # The bounds of Frechet and Hoeffding are exact on the edges of the square.
        upper = u.min(axis=-1)
        lower = np.maximum(upper - (1 - np.sort(u)[..., 1:]).sum(axis=-1), 0)
        return np.fmax(np.fmin(self._cdf(inside(u), **params), upper), lower)

    def _bounded_survival(self, u: Floats, **params: Any) -> Floats:
        upper = 1 - u.max(axis=-1)
        lower = np.maximum(upper - np.sort(u)[..., :-1].sum(axis=-1), 0)
        return np.fmax(np.fmin(self._survival(inside(u), **params), upper), lower)

    def _as_points(self, u: Data, name: str) -> Floats:
        points = as_floats(u, name)
        if points.shape[-1:] != (self.n_variables,):
            raise DataError(
                f"`{name}` must have shape (..., {self.n_variables}), not {points.shape}. "
                "Give one column a variable, or set `dim`."
            )
        return points

    def _transform(self, change: Callable[..., Floats], u: Data, name: str) -> Any:
        params, points = self._values(), as_probabilities(self._as_points(u, name), name)
        with np.errstate(all="ignore"):
            rows = change(points.reshape(-1, self.n_variables), params)
        return like(rows.reshape(points.shape), u)

    def _evaluate(
        self, hook: Callable[..., Floats], u: Data, limits: tuple[float, float] = (0, 1)
    ) -> Any:
        params, points = self._values(), self._as_points(u, "u")
        rows = points.reshape(-1, self.n_variables)
        values = np.empty(len(rows))
        with np.errstate(all="ignore"):
            for start in range(0, len(rows), _BLOCK):
                block = rows[start : start + _BLOCK]
                if block.strides[0] != block.itemsize:  # formulas work column by column
                    block = np.asfortranarray(block)
                if not (block.min() >= limits[0] and block.max() <= limits[1]):
                    block = as_probabilities(block, "u").clip(*limits)
                values[start : start + _BLOCK] = hook(block, **params)
        return like(values.reshape(points.shape[:-1]), u if points.ndim > 1 else None)

    def _conditional(self, hook: Callable[..., Floats], x: Data, name: str, given: Data) -> Any:
        params = self._values()
        points, u = np.broadcast_arrays(as_probabilities(x, name), as_probabilities(given, "given"))
        with np.errstate(all="ignore"):
            values = hook(inside(points).ravel(), inside(u).ravel(), **params).reshape(u.shape)
        return like(np.where((points == 0) | (points == 1), points, np.clip(values, 0, 1)), x)

    def _measure(self, hook: Callable[..., Value], *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return like(np.clip(hook(*arguments, **self._values()), -1, 1), None)

    def _curve(self, hook: Callable[..., Floats], x: Data, name: str) -> Any:
        points = as_probabilities(x, name)
        with np.errstate(all="ignore"):
            return like(hook(inside(points).ravel(), **self._values()).reshape(points.shape), x)
