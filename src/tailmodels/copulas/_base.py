"""The abstract copula: public methods check their input once, then call a hook."""

import abc
import functools
from collections.abc import Callable
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas import (
    _cdf_numerics,
    _censored,
    _conditioning,
    _fitting,
    _measures,
    _plots,
    _uncertainty,
)
from tailmodels.copulas._formula import FormulaError, is_users, loudly, precision
from tailmodels.copulas._from_density import Density
from tailmodels.copulas._singular import is_singular, require_density, typical
from tailmodels.core._caveats import note, report
from tailmodels.core._docs import share
from tailmodels.core._errors import DataError
from tailmodels.core._parametric import Parametric
from tailmodels.core._settings import check_count, check_number, checked, one_of
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, Labelled, RandomState, Value
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._likelihood import Optimum
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.numerics._logspace import ALMOST_ONE, TINY, inside
from tailmodels.records._inputs import as_floats, as_probabilities, as_sample, like

_BLOCK = 16_384  # points at a time: the temporaries of a formula then stay in the cache
MAX_DIM = 10_000
_MAX_SUBSETS = 20
_FORMULAS = ("_cdf", "_generator", "_pickands")

share("""
[copula_data]
X : array_like of shape (n, dim)
    One column a variable. Incomplete rows are dropped.

[copula_results]
loglik_, aic_, bic_ : float
    The log-likelihood of the fit, and its information criteria.
stderr_ : dict
    The standard error of each estimate, allowing for the ranks; NaN on an edge of its domain.
covariance_ : pandas.DataFrame
    The covariance of the estimates, likewise.
n_, n_dropped_, dim_ : int
    The numbers of rows used, of incomplete rows dropped, and of variables.
names_ : list
    The names of the variables.
caveats_ : list of Caveat
    Every warning and note of the fit.

[inner_copula]
copula : Copula or str
    A copula in two dimensions, or its name. Its free parameters are estimated too.

[pair_measure]
float or ndarray
    That of the first two variables; a matrix if each pair has its own correlation.

[rho]
rho : float or array_like, optional
    One correlation for all pairs, between -1 and 1, or a positive definite matrix. Estimated if
    None, for at most 2,000 variables.

[rho_]
rho_ : float or ndarray
    The correlation after ``fit``; a matrix beyond two dimensions.

[tau_and_fixed]
tau : float
    Kendall's tau.
**fixed
    The other parameters and settings.

[theta_above_0]
theta : float, optional
    Above 0. Estimated if None.

[theta_from_1]
theta : float, optional
    At least 1. Estimated if None.

[weights_psi]
psi1 : float, optional
    The weight of the first variable, in [0, 1]. Estimated if None.
psi2 : float, optional
    The weight of the second variable, in [0, 1]. Estimated if None.
""")


@attrs.define
class Copula(Parametric, LikelihoodFit, abc.ABC):
    """A joint distribution with uniform margins.

    A subclass declares its parameters and writes ``_cdf(self, u, **params)`` for ``u`` of shape
    (..., 2), or for two variables ``_logpdf(self, u, **params)``. Every other hook has a default,
    which a closed form may override. Where the formula cannot give a result, a method raises a
    ``ValueError`` that names the cure. After ``fit``, labelled columns are paired by name.

    Parameters
    ----------
    %(dim)s
    method : {"mpl", "ml", "itau", "irho", "censored"}
        ``"mpl"`` (maximum pseudo-likelihood), ``"itau"`` and ``"irho"`` (inversion of Kendall's tau
        or Spearman's rho) rank the data. So does ``"censored"``, which lets a tied value lie
        anywhere among its ranks. ``"ml"`` takes uniforms as they are.

    Attributes
    ----------
    <parameter>_ : float
        Each parameter's value after ``fit``; ``params`` holds them all.
    %(copula_results)s

    References
    ----------
    Nelsen (2006). Genest, Ghoudi and Rivest (1995), for the pseudo-likelihood and its errors.
    """

    dim: int | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_count, optional=True)
    )
    method: str = attrs.field(default="mpl", kw_only=True, validator=one_of(*_fitting.METHODS))

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls._cdf in (Copula._cdf, Copula._integrated_cdf) and cls._logpdf is not Copula._logpdf:
            cdf = Copula._integrated_cdf if cls.traits.max_dim == 2 else Copula._cdf
            cls._cdf = cdf  # type: ignore[method-assign]
            cls.traits.broadcasts = False  # each set of parameters has a rule of its own

    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate the parameters that were not given, from one column a variable.

        Parameters
        ----------
        %(copula_data)s
        %(y)s

        Returns
        -------
        Self
            This copula, fitted.
        """
        with self.fitting():
            table = as_sample(
                X, columns=(self.n_variables, self._given_dim() or self.traits.max_dim)
            )
            self.dim_, self.names_ = table.dim, table.names
            self._check_settings()
            self._u = u = _fitting.uniforms(table, self.method)
            self._learn(u)
            by_likelihood = self.free_params and self.method not in _fitting.MOMENTS
            if by_likelihood:
                require_density(self)
            optimum = self._estimate(u) if self.free_params else Optimum({})
            self._adopt(optimum)
            if by_likelihood:
                require_density(self, self._values())
            self._record_fit(u, table.n_dropped)
            report(_fitting.fit_caveats(self, u, optimum))
        return self

    def score(self, X: Data, y: None = None) -> float:
        """The mean log-likelihood of data, which are ranked unless ``method`` is ``"ml"``.

        Parameters
        ----------
        %(copula_data)s
        %(y)s

        Returns
        -------
        float
            The mean over the rows.
        """
        columns = self.n_variables, self.n_variables
        table = as_sample(self._by_name(X), columns=columns, min_rows=1, allow_constant=True)
        require_density(self, self._values())
        return float(np.mean(self._log_terms(_fitting.uniforms(table, self.method))))

    @classmethod
    def from_tau(cls, tau: float, **fixed: Any) -> Self:
        """The member with this Kendall's tau. Fix all parameters but one.

        Parameters
        ----------
        %(tau_and_fixed)s

        Returns
        -------
        Self
            The copula with all its parameters given.
        """
        check_number("tau", tau)
        return _fitting.with_tau(cls(**fixed), tau)

    def cdf(self, u: Data) -> Labelled:
        """P(every U <= u), for ``u`` of shape (..., dim).

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        %(labelled_points)s
        """
        return self._evaluate("cdf", self._pinned_cdf, u)

    def survival(self, u: Data) -> Labelled:
        """P(every U > u).

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        %(labelled_points)s
        """
        return self._evaluate("survival function", self._pinned_survival, u)

    def logpdf(self, u: Data) -> Labelled:
        """The logarithm of the density. On an edge of the cube, that of a point just inside.

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        %(labelled_points)s
        """
        return self._evaluate("log density", self._edge_logpdf, u, limits=(TINY, ALMOST_ONE))

    def pdf(self, u: Data) -> Labelled:
        """The density. For a copula with a singular part, that of the rest.

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        %(labelled_points)s
        """
        return self._evaluate("density", self._density, u, limits=(TINY, ALMOST_ONE))

    def conditional_cdf(self, v: Data, given: Data) -> Labelled:
        """P(V <= v | U = given), where U and V are the first two variables.

        Parameters
        ----------
        v : float or array_like
            Levels of the second variable.
        given : float or array_like
            The level of the first variable.

        Returns
        -------
        %(labelled_values)s
        """
        return self._conditional(self._checked_conditional_cdf, v, "v", given)

    def conditional_ppf(self, q: Data, given: Data) -> Labelled:
        """The inverse of ``conditional_cdf`` in its first argument.

        Parameters
        ----------
        q : float or array_like
            Probabilities.
        given : float or array_like
            The level of the first variable.

        Returns
        -------
        %(labelled_values)s
        """
        return self._conditional(self._checked_conditional_ppf, q, "q", given)

    def rosenblatt(self, u: Data) -> Labelled:
        """Turn draws of this copula into independent uniforms (Rosenblatt 1952).

        Parameters
        ----------
        %(cube_points)s

        Returns
        -------
        ndarray or DataFrame
            The same shape. Column k is the cdf of variable k given those before it.
        """
        return self._transform(lambda rows, p: _conditioning.rosenblatt(self, rows, p), u, "u")

    def inverse_rosenblatt(self, w: Data) -> Labelled:
        """Turn independent uniforms into draws of this copula.

        Parameters
        ----------
        w : array_like of shape (..., dim)
            Points of the unit cube, such as a quasi-random sequence.

        Returns
        -------
        ndarray or DataFrame
            The same shape. Column k is the quantile of variable k given those before it.
        """
        order = range(self.n_variables)
        return self._transform(
            lambda rows, p: _conditioning.complete(self, rows, 1, order, p), w, "w"
        )

    def sample(self, n: int, random_state: RandomState = None) -> Floats:
        """Exact draws.

        Parameters
        ----------
        n : int
            The number of draws.
        random_state : int or Generator, optional
            The source of randomness.

        Returns
        -------
        ndarray of shape (n, dim)
            Uniforms strictly between 0 and 1.
        """
        check_count("n", n, minimum=0)
        params, rng = self._values(), np.random.default_rng(random_state)
        draws = np.empty((n, self.n_variables), order="F")
        for start in range(0, n, _BLOCK):
            block = draws[start : start + _BLOCK]
            draw = functools.partial(self._sample, len(block), rng, **params)
            np.clip(loudly(self, "sample", draw, rough=True), TINY, ALMOST_ONE, out=block)
        return draws

    def kendall_tau(self) -> float | Floats:
        """Kendall's tau of a pair of variables.

        Returns
        -------
        %(pair_measure)s
        """
        return self._measure(self._kendall_tau)

    def spearman_rho(self) -> float | Floats:
        """Spearman's rho of a pair of variables.

        Returns
        -------
        %(pair_measure)s
        """
        return self._measure(self._spearman_rho)

    def upper_tail_dependence(self) -> float | Floats:
        """The limit of P(V > u | U > u) as u goes to 1.

        Returns
        -------
        %(pair_measure)s
        """
        return self._measure(self._tail_dependence, True, True)

    def lower_tail_dependence(self) -> float | Floats:
        """The limit of P(V <= u | U <= u) as u goes to 0.

        Returns
        -------
        %(pair_measure)s
        """
        return self._measure(self._tail_dependence, False, False)

    def chi(self, u: Data) -> Labelled:
        """2 - log C(u, u) / log u for the first two variables (Coles et al. 1999).

        Parameters
        ----------
        u : float or array_like
            Levels in [0, 1].

        Returns
        -------
        %(labelled_values)s
        """
        return self._curve(
            "chi", lambda level, /, **params: _measures.chi(self, level, params), u, "u"
        )

    def chi_bar(self, u: Data) -> Labelled:
        """2 log(1 - u) / log P(U > u, V > u) - 1 for the first two variables.

        Parameters
        ----------
        u : float or array_like
            Levels in [0, 1].

        Returns
        -------
        %(labelled_values)s
        """
        return self._curve(
            "chi-bar", lambda level, /, **params: _measures.chi_bar(self, level, params), u, "u"
        )

    def kendall_cdf(self, t: Data) -> Labelled:
        """P(C(U) <= t), the distribution behind Kendall's return period.

        Parameters
        ----------
        t : float or array_like
            Levels in [0, 1].

        Returns
        -------
        %(labelled_values)s
        """
        return self._curve(
            "Kendall distribution",
            lambda s, /, **params: np.clip(self._kendall_cdf(s, **params), s, 1),
            t,
            "t",
        )

    def summary(self) -> Summary:
        """The parameters with standard errors, the measures of dependence, and every caveat.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        facts, tables = _measures.summarise(self)
        summary = self._summarise(facts)
        return attrs.evolve(summary, tables=summary.tables | tables)

    # Hooks. They receive points strictly inside the unit cube, and the parameters by name.

    @abc.abstractmethod
    def _cdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        """The distribution function."""

    def _integrated_cdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        """The ``_cdf`` of a family that has only a density."""
        return Density(self, params).quadrant(u)

    def _survival(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        if u.shape[-1] > _MAX_SUBSETS:
            raise DataError(
                f"The survival function of {type(self).__name__} sums over all subsets of the "
                f"variables, so the limit is {_MAX_SUBSETS} variables. Estimate it from `sample`."
            )
        if self._has_only_density:
            return Density(self, params).quadrant(1 - u, (True, True))
        if is_users(self, "_cdf"):
            return _cdf_numerics.survival(self, u, params)
        return _measures.inclusion_exclusion(lambda part: self._cdf(part, **params), u)

    def _logpdf(self, u: Floats, /, *args: Any, **params: Any) -> Floats:
        columns = range(u.shape[-1])
        return _cdf_numerics.log_partial(self, u, columns, columns, params)

    def _conditional_cdf(self, v: Floats, given: Floats, /, *args: Any, **params: Any) -> Floats:
        if self._has_only_density:
            return Density(self, params).conditional_cdf(v, given)
        u = _measures.pair(given, v)
        return np.exp(_cdf_numerics.log_partial(self, u, [0, 1], [0], params))

    def _conditional_ppf(self, q: Floats, given: Floats, /, *args: Any, **params: Any) -> Floats:
        return _conditioning.quantile(
            lambda v, u: self._conditional_cdf(v, u, **params), q, given, given
        )

    def _reverse_conditional_cdf(
        self, u: Floats, given: Floats, /, *args: Any, **params: Any
    ) -> Floats:
        """P(U <= u | V = given)."""
        if self.traits.exchangeable:
            return self._conditional_cdf(u, given, **params)
        if self._has_only_density:
            return Density(self, params).conditional_cdf(u, given, axis=1)
        points = _measures.pair(u, given)
        return np.exp(_cdf_numerics.log_partial(self, points, [0, 1], [1], params))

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
            level = _cdf_numerics.log_partial(self, both, columns, known, params)
            if len(known) > 1:
                level = level - _cdf_numerics.log_partial(self, given, known, known, params)
        return np.exp(level)

    def _next_ppf(
        self, q: Floats, given: Floats, columns: tuple[int, ...], /, *args: Any, **params: Any
    ) -> Floats:
        """The inverse of ``_next_cdf``."""
        if columns == (0, 1) or (len(columns) == 2 and self.traits.exchangeable):
            return self._conditional_ppf(q, given[:, 0], **params)
        return _conditioning.quantile(
            lambda v, rows: self._next_cdf(v, rows, columns, **params), q, given[:, -1], given
        )

    def _sample(self, n: int, rng: np.random.Generator, /, *args: Any, **params: Any) -> Floats:
        w = inside(rng.random((self.n_variables, n))).T
        return _conditioning.complete(self, w, 1, range(self.n_variables), params)

    def _kendall_tau(self, *args: Any, **params: Any) -> Value:
        return _measures.kendall_tau(self, params)

    def _spearman_rho(self, *args: Any, **params: Any) -> Value:
        return _measures.spearman_rho(self, params)

    def _square_rule(self, *args: Any, **params: Any) -> tuple[Floats, Floats]:
        """Points and weights for integrals over the unit square."""
        return _measures.square_rule()

    def _tail_dependence(self, u_high: bool, v_high: bool, /, *args: Any, **params: Any) -> Value:
        """The tail dependence in one of the four corners."""
        if self._has_only_density:
            s = 2.0 ** -np.array([16, 20, 24])
            mass = Density(self, params).quadrant(_measures.pair(s, s), (u_high, v_high))
            return _measures.extrapolate(mass / s)
        return _measures.corner_limit(self, u_high, v_high, params)

    def _pair_measures(self, columns: tuple[int, int]) -> list[float]:
        """Kendall's tau and the upper and lower tail dependence of any two variables."""
        return loudly(self, "measures", lambda: _measures.of_pair(self, columns), rough=True)

    def _kendall_cdf(self, t: Floats, /, *args: Any, **params: Any) -> Floats:
        return _measures.kendall_cdf(self, t, params)

    def _likelihood(self, u: Floats) -> Callable[..., Floats]:
        """The log density of fixed points as a function of the parameters."""
        return lambda **params: self._logpdf(u, **params)

    def _learn(self, u: Floats, level: float = 0.0) -> None:
        """Learn what is not a parameter, from the points beyond ``level``."""
        if self._has_only_density and (trials := [Density(self, at) for at in typical(self)]):
            min(trials, key=lambda trial: trial.verdict.invalid).require_valid()

    def _adopt(self, optimum: Optimum) -> None:
        super()._adopt(optimum)
        if self._has_only_density:
            Density(self, self._values()).require_valid()

    def _estimate(self, u: Floats) -> Optimum:
        return _fitting.estimate(self, u)

    def _invert_tau(self, tau: float, name: str, /, *args: Any, **fixed: Any) -> Optimum:
        return _fitting.invert(self, self._kendall_tau, tau, name, fixed)

    # Plots.

    _plot_sample, _plot_density = _plots.plot_sample, _plots.plot_density
    _plot_chi, _plot_chi_bar = _plots.plot_chi, _plots.plot_chi_bar

    def _overview(self) -> list[str]:
        return ["sample", "density", "chi", "chi_bar"]

    # Shared machinery.

    @property
    def n_variables(self) -> int:
        """The number of variables: ``dim`` if given, else that of the data, or 2."""
        return self._given_dim() or vars(self).get("dim_", 2)

    def _given_dim(self) -> int | None:
        return self.dim

    def _check_settings(self) -> None:
        if not 2 <= self.n_variables <= (self.traits.max_dim or self.n_variables):
            most = self.traits.max_dim
            allowed = "at least 2" if most is None else "2" if most == 2 else f"from 2 to {most}"
            raise ValueError(
                f"`dim` of {type(self).__name__} must be {allowed}, not {self.n_variables}."
            )
        if self.n_variables > MAX_DIM:
            raise DataError(
                f"{type(self).__name__} takes at most {MAX_DIM:,} variables, and "
                f"{self.n_variables:,} is over that limit. Give one column a variable and one row "
                "an observation. For many sites, use SpatialDependence, which works on pairs."
            )
        super()._check_settings()

    def _is_derived(self) -> bool:
        """Whether a user's formula defines the copula, or one of its parts."""
        return any(hasattr(type(self), hook) and is_users(self, hook) for hook in _FORMULAS)

    @property
    def _has_only_density(self) -> bool:
        return type(self)._cdf is Copula._integrated_cdf

    def _record_fit(self, u: Floats, n_dropped: int) -> None:
        loglik, reason = np.nan, f"{type(self).__name__} has a singular part."
        by_likelihood = self.free_params and self.method not in _fitting.MOMENTS
        try:
            if by_likelihood or not is_singular(self, self._values()):
                loglik = self._log_terms(u).sum()
        except FormulaError as error:
            if by_likelihood:
                raise
            reason = str(error)
        if np.isnan(loglik):
            report([note(f"The fit has no likelihood, AIC or BIC. {reason}", "formula")])
        self._record_likelihood(loglik, len(u), n_dropped)

    def _log_terms(self, u: Floats) -> Floats:
        if self.method != "censored":
            return np.asarray(self.logpdf(u))
        return loudly(self, "likelihood", lambda: _censored.log_terms(self, u)(**self._values()))

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        return _uncertainty.standard_errors(self, names)

    def _surface(self) -> LikelihoodSurface:
        return _uncertainty.surface(self)

    def _covariance(self) -> Floats:
        return _uncertainty.covariance(self)

    def _labelled_estimates(self) -> pd.Series:
        return pd.Series(_uncertainty.entries(self), dtype=float).rename_axis("parameter")

    def _fitted_rows(self) -> Floats:
        """Censoring the ties makes another likelihood of the same ranks."""
        return np.column_stack([self._u, np.full(len(self._u), self.method == "censored")])

    def _is_by_likelihood(self) -> bool:
        by_moments = self.method in _fitting.MOMENTS and self.free_params
        has_likelihood = not by_moments and np.isfinite(vars(self).get("loglik_", np.nan))
        return bool(has_likelihood and self._n_estimated() == len(_uncertainty.entries(self)))

    def _checked_cdf(self, u: Floats, /, **params: Any) -> Floats:
        if is_users(self, "_cdf"):
            return _cdf_numerics.cdf(self, u, params)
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

    def _pinned_cdf(self, u: Floats, /, **params: Any) -> Floats:
        return _mended(self._bounded_cdf(u, **params), lambda at: _negligible(u[at]))

    def _pinned_survival(self, u: Floats, /, **params: Any) -> Floats:
        return _mended(self._bounded_survival(u, **params), lambda at: _negligible(1 - u[at]))

    def _edge_logpdf(self, u: Floats, /, **params: Any) -> Floats:
        """Where a formula fails on an edge, a point a little further in stands for it."""
        if self._has_only_density:
            Density(self, params).require_valid()
        values = self._logpdf(u, **params)
        if np.isnan(values).any():
            moved = np.select([u == TINY, u == ALMOST_ONE], [1e-9, 1 - 1e-9], u)
            values = _mended(values, lambda at: self._logpdf(moved[at], **params))
        return values

    def _density(self, u: Floats, /, **params: Any) -> Floats:
        """A density too small for a formula to resolve is still known to be about 0."""
        values = self._edge_logpdf(u, **params)
        with precision(rough=True):
            values = _mended(values, lambda at: self._edge_logpdf(u[at], **params))
            return np.exp(_mended(values, lambda at: self._edge_logpdf(_lifted(u[at]), **params)))

    def _checked_conditional_cdf(self, v: Floats, given: Floats, /, **params: Any) -> Floats:
        values = self._conditional_cdf(v, given, **params)
        given = np.select([given == TINY, given == ALMOST_ONE], [1e-9, 1 - 1e-9], given)
        with precision(rough=True):
            values = _mended(values, lambda at: self._conditional_cdf(v[at], given[at], **params))
            return _mended(
                values,
                lambda at: self._conditional_cdf(_lifted(v[at]), _lifted(given[at]), **params),
            )

    def _checked_conditional_ppf(self, q: Floats, given: Floats, /, **params: Any) -> Floats:
        with precision(rough=bool(np.all(q > 1e-5))):
            return self._conditional_ppf(q, given, **params)

    def _by_name(self, u: Data) -> Data:
        return _fitting.by_name(u, self.names_) if "names_" in vars(self) else u

    def _as_points(self, u: Data, name: str) -> Floats:
        points = as_floats(self._by_name(u), name)
        if points.shape[-1:] != (self.n_variables,):
            raise DataError(
                f"`{name}` must have shape (..., {self.n_variables}), not {points.shape}. "
                "Give one column a variable, or set `dim`."
            )
        return points

    def _transform(self, change: Callable[..., Floats], u: Data, name: str) -> Any:
        params, points = self._values(), as_probabilities(self._as_points(u, name), name)
        rows = points.reshape(-1, self.n_variables)
        rows = loudly(self, "conditional laws", lambda: change(rows, params), rough=True)
        return like(rows.reshape(points.shape), self._by_name(u))

    def _evaluate(
        self, what: str, hook: Callable[..., Floats], u: Data, limits: tuple[float, float] = (0, 1)
    ) -> Any:
        params, points = self._values(), self._as_points(u, "u")
        rows = points.reshape(-1, self.n_variables)
        values = np.empty(len(rows))
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            if block.strides[0] != block.itemsize:  # formulas work column by column
                block = np.asfortranarray(block)
            if not (block.min() >= limits[0] and block.max() <= limits[1]):
                block = as_probabilities(block, "u").clip(*limits)
            compute = functools.partial(hook, block, **params)
            values[start : start + _BLOCK] = loudly(self, what, compute)
        return like(values.reshape(points.shape[:-1]), u if points.ndim > 1 else None)

    def _conditional(self, hook: Callable[..., Floats], x: Data, name: str, given: Data) -> Any:
        params = self._values()
        points, u = np.broadcast_arrays(as_probabilities(x, name), as_probabilities(given, "given"))
        values, inner = np.array(points), (points > 0) & (points < 1)
        compute = functools.partial(hook, inside(points[inner]), inside(u[inner]), **params)
        values[inner] = np.clip(loudly(self, "conditional law", compute), 0, 1)
        return like(values, x)

    def _measure(self, hook: Callable[..., Value], *arguments: Any) -> Any:
        compute = functools.partial(hook, *arguments, **self._values())
        return like(
            np.clip(loudly(self, "measures of dependence", compute, rough=True), -1, 1), None
        )

    def _curve(self, what: str, hook: Callable[..., Floats], x: Data, name: str) -> Any:
        points = as_probabilities(x, name)
        compute = functools.partial(hook, inside(points).ravel(), **self._values())
        return like(loudly(self, what, compute).reshape(points.shape), x)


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


def _lifted(u: Floats) -> Floats:
    """A level below 1e-100 counts as an edge, for which a point further in may stand."""
    return np.where(u < 1e-100, 1e-30, u)


def _negligible(chances: Floats) -> Floats:
    """The least of each row's chances, if that bounds their joint chance below rounding error."""
    least = chances.min(axis=-1)
    return np.where(least <= 1e-15, least, np.nan)


def _mended(values: Floats, again: Callable[[Floats], Floats]) -> Floats:
    """The values, with those that are NaN computed in another way."""
    lost = np.isnan(values)
    if lost.any():
        values[lost] = again(lost)
    return values
