"""The abstract copula: a distribution that is fitted, with errors, a summary and plots."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self
from weakref import WeakKeyDictionary

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas import (
    _censored,
    _fitting,
    _measures,
    _plots,
    _uncertainty,
)
from tailmodels.copulas._distribution import CopulaDistribution
from tailmodels.copulas._fitting import PseudoLikelihood
from tailmodels.copulas._formula import (
    FormulaError,
    Params,
    defined_by,
)
from tailmodels.copulas._from_density import require_unit_mass
from tailmodels.copulas._singular import is_singular
from tailmodels.core._caveats import note, report
from tailmodels.core._docs import share
from tailmodels.core._errors import DataError, NotApplicableError
from tailmodels.core._ranks import has_heavy_ties, kendall_matrix, off_diagonal_mean, ranks
from tailmodels.core._settings import check_number, one_of
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._likelihood import Optimum
from tailmodels.inference._sandwich import with_covariance
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.plotting._dependence import chi_diagram
from tailmodels.records._containers import indexed_by_year
from tailmodels.records._inputs import Table, as_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PROFILED = 50
_LEVELS = np.linspace(0.01, 0.99, 99)
#: For each class, the settings at which its typical members are known to have a density.
_SMOOTH: WeakKeyDictionary[type, str] = WeakKeyDictionary()

share("""
[copula_data]
X : array_like of shape (n, dim)
    One column a variable. Incomplete rows are dropped.

[copula_results]
loglik_, aic_, bic_ : float
    The log-likelihood of the fit, and its information criteria.
stderr_ : dict
    The standard error of each estimate, allowing for the ranks and for serial rows; NaN on an edge
    of its domain.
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
class Copula(CopulaDistribution, LikelihoodFit):
    """A joint distribution with uniform margins.

    A subclass declares its parameters and writes ``_cdf(self, u, **params)`` or
    ``_logpdf(self, u, **params)``, for ``u`` of shape (..., dim). Every other hook has a default,
    which a closed form may override. Where the formula cannot give a result, a method raises a
    ``ValueError`` that names the cure. After ``fit``, labelled columns are paired by name.

    Parameters
    ----------
    %(dim)s
    method : {"mpl", "ml", "itau", "irho", "censored", "midranks"}
        ``"mpl"`` (maximum pseudo-likelihood), ``"itau"`` and ``"irho"`` (inversion of Kendall's tau
        or Spearman's rho) rank the data. So does ``"censored"``, which lets a tied value lie
        anywhere among its ranks. ``"mpl"`` does the same if ties are heavy, and ``"midranks"``
        always gives tied values their average rank. ``"ml"`` takes uniforms as they are.

    Attributes
    ----------
    <parameter>_ : float or ndarray
        Each parameter's value after ``fit``; ``params`` holds them all.
    %(copula_results)s

    References
    ----------
    Nelsen (2006). Genest, Ghoudi and Rivest (1995), for the pseudo-likelihood and its errors.
    """

    method: str = attrs.field(default="mpl", kw_only=True, validator=one_of(*_fitting.METHODS))

    #: Whether the fitted data have ties that would bias the pseudo-likelihood of average ranks.
    _must_censor = False
    #: The factor by which serial dependence between the rows raises the variance of an estimate.
    _inflation = 1.0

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
            table = self._read(X)
            _fitting.refuse_compound_events(table)
            self.dim_, self.names_ = table.dim, table.names
            self._check_settings()
            self._u = u = _fitting.uniforms(table, self.method)
            may_censor = self.method == "mpl" and (table.dim == 2 or not self._has_only_density)
            self._must_censor = may_censor and has_heavy_ties(u)
            self._learn(u, 0.0)
            by_likelihood = self.free_params and self.method not in _fitting.MOMENTS
            if by_likelihood:
                self._require_density()
            optimum = self._estimate(u) if self.free_params else Optimum({})
            self._adopt(optimum)
            if by_likelihood:
                self._require_density(self._values())
            if self._has_only_density and table.dim > 2:
                require_unit_mass(self._written("_logpdf", self._values()), u)
            self._record_fit(u, table.n_dropped)
            report(_fitting.fit_caveats(type(self).__name__, u, optimum, self._tau_if_known))
            if optimum.values:
                self._inflation = _fitting.serial_inflation(u)
                allows_for_ties = may_censor or self.method == "censored"
                report(() if allows_for_ties else _fitting.tie_caveats(u))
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
        self._require_density(self._values())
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
        return cls(**fixed)._with_tau(tau)

    def summary(self, *, details: bool = False) -> Summary:
        """The parameters with standard errors, the measures of dependence, and every caveat.

        Parameters
        ----------
        %(details)s

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        facts: dict[str, Any] = {"Dimensions": self.n_variables}
        if self.is_fitted:
            facts |= {"Variables": ", ".join(map(str, self.names_)), "Method": self._method}
        try:
            measures, tables = self._dependence()
        except NotApplicableError as error:
            return self._summarise(
                facts,
                details,
                [note(f"The measures of dependence are left out. {error}", "formula")],
            )
        summary = self._summarise(facts | measures, details)
        return attrs.evolve(
            summary, tables=summary.tables | tables, main_tables=(*summary.tables, *tables)
        )

    # The hooks of a fit.

    def _learn(self, u: Floats, level: float) -> None:
        """Learn what is not a parameter, from the points beyond ``level``."""
        if self._has_only_density and self.n_variables == 2 and (trials := self._typical()):
            min(map(self._integrated, trials), key=lambda d: d.verdict.invalid).require_valid()

    def _estimate(self, u: Floats) -> Optimum:
        if self.method not in _fitting.MOMENTS:
            return self._pseudo_likelihood().maximise(u)
        name = _fitting.only_entry(self._space(), type(self).__name__, f'method="{self.method}"')
        return self._match_moment(u, name, self.fixed_params)

    def _invert_tau(self, tau: float, name: str, /, *args: Any, **fixed: Any) -> Optimum:
        return self._invert(self._kendall_tau, tau, name, fixed)

    def _adopt(self, optimum: Optimum) -> None:
        super()._adopt(optimum)
        if self._has_only_density and self.n_variables == 2:
            self._integrated(self._values()).require_valid()

    def _record_fit(self, u: Floats, n_dropped: int) -> None:
        loglik, reason = np.nan, f"{type(self).__name__} has a singular part."
        by_likelihood = self.free_params and self.method not in _fitting.MOMENTS
        try:
            if by_likelihood or not self._is_singular(self._values()):
                loglik = self._log_terms(u).sum()
        except FormulaError as error:
            if by_likelihood:
                raise
            reason = str(error)
        if np.isnan(loglik):
            report([note(f"The fit has no likelihood, AIC or BIC. {reason}", "formula")])
        self._record_likelihood(loglik, len(u), n_dropped)

    # Estimation.

    @property
    def _method(self) -> str:
        """The method that the setting comes to on the fitted data."""
        return "censored" if self._must_censor else self.method

    def _read(self, X: Data) -> Table:
        """The data. Where a parameter or a trait bars their width, the error says so."""
        if self.dim or not (self._given_dim() or self._may_hold_more):
            return as_sample(X, columns=(self.n_variables, self.dim or self.traits.max_dim))
        table = as_sample(indexed_by_year(X, self.n_variables), columns=(2, None))
        try:
            self._check_sizes(table.dim)
        except ValueError as error:
            raise DataError(f"The data have {table.dim} columns. {error}") from None
        return table

    def _pseudo_likelihood(self, fixed: Params | None = None) -> PseudoLikelihood:
        """The likelihood of the parameters other than ``fixed``, by default of the free ones."""
        fixed, censored = self.fixed_params if fixed is None else fixed, self._method == "censored"
        terms = (
            functools.partial(_censored.log_terms, self._pair_law)
            if censored
            else self._prepared_logpdf
        )
        space = self._space(name for name in self._domains() if name not in fixed)
        return PseudoLikelihood(
            terms, space, fixed, self._constraints, self.traits.broadcasts, censored
        )

    def _log_terms(self, u: Floats) -> Floats:
        if self._method != "censored":
            return np.asarray(self.logpdf(u))
        terms = _censored.log_terms(self._pair_law, u)
        return self._loudly("likelihood", lambda: terms(**self._values()))

    def _match_moment(self, u: Floats, name: str, fixed: Params) -> Optimum:
        """The value of one parameter that gives the sample's tau or rho, averaged over pairs."""
        if self.method == "itau":
            return self._invert_tau(off_diagonal_mean(kendall_matrix(u)), name, **fixed)
        return self._invert(self._spearman_rho, _fitting.mean_correlation(u), name, fixed)

    def _invert(
        self, measure: Callable[..., Value], target: float, name: str, fixed: Params
    ) -> Optimum:
        space = self._space(other for other in self._domains() if other not in fixed)
        return _fitting.invert(
            space.on_entries(functools.partial(measure, **fixed)),
            target,
            name,
            space.axes()[name],
            space.constrained(functools.partial(self._constraints, **fixed)),
            type(self).__name__,
        )

    def _nearest_to_tau(self, tau: float) -> tuple[Self, bool]:
        """The member whose Kendall's tau is closest to this, and whether it falls short."""
        space = self._space()
        name = _fitting.only_entry(space, type(self).__name__, "from_tau")
        with np.errstate(all="ignore"):
            optimum = self._invert_tau(tau, name, **self.fixed_params)
        return self._with_values(space.params(optimum.values)), bool(optimum.cut_short)

    def _with_tau(self, tau: float) -> Self:
        nearest, falls_short = self._nearest_to_tau(tau)
        if falls_short:
            raise ValueError(
                f"{type(self).__name__} cannot reach tau = {tau:g}; the nearest is "
                f"{np.round(nearest.kendall_tau(), 6):g}. Choose another family, or a "
                "RotatedCopula."
            )
        return nearest

    def _refitted(self, u: Floats) -> Self:
        """A copy estimated from other pseudo-observations, without checks or diagnostics."""
        other = self.clone()
        other.dim_, other._u, other.caveats_ = u.shape[1], u, []
        other._must_censor = self._must_censor  # the repeats of a resample are no ties of the data
        other._learn(u, 0.0)
        other._adopt(other._estimate(u) if other.free_params else Optimum({}))
        return other

    def _typical(self) -> list[Params]:
        """Up to two valid sets of parameters, well inside the domain."""
        trials = [self.fixed_params | trial for trial in _fitting.typical(self._space())]
        return [trial for trial in trials if min(self._constraints(**trial), default=0) >= 0]

    def _is_singular(self, params: Params) -> bool:
        return self._is_derived() and is_singular(functools.partial(self._checked_cdf, **params))

    def _require_density(self, params: Params | None = None) -> None:
        """Refuse a family that is singular at ``params``, or by default at typical parameters."""
        if not self._is_derived() or (not params and _SMOOTH.get(type(self)) == repr(self)):
            return
        trials = [params] if params else self._typical()
        if trials and all(map(self._is_singular, trials)):
            raise NotApplicableError(
                f"{type(self).__name__} has a singular part: it puts mass on a curve, which its "
                'density leaves out, so a likelihood would give a wrong fit. Use method="itau", '
                "with all parameters but one fixed."
            )
        if not params:
            _SMOOTH[type(self)] = repr(self)

    # The errors of the estimates.

    def _standard_errors(self, names: list[str]) -> dict[str, Any]:
        if not self._needs_jackknife():
            return self._space().errors(self._covariance())
        fits, factor = self._jackknife(), np.sqrt(self._inflation)
        return {n: factor * _uncertainty.jackknife_errors([fit[n] for fit in fits]) for n in names}

    def _covariance(self) -> Floats:
        return self._inflation * self._covariance_if_independent()

    def _covariance_if_independent(self) -> Floats:
        if self._needs_jackknife():
            estimates = map(self._space().entries, self._jackknife())
            return _uncertainty.jackknife_covariance([list(each.values()) for each in estimates])
        if self.method == "ml":
            return self._plain_surface().covariance
        likelihood = self._pseudo_likelihood()
        return _uncertainty.rank_covariance(
            self._plain_surface(), likelihood.by_row, self._u, likelihood.censored
        )

    def _needs_jackknife(self) -> bool:
        """Moments have no curvature. With a family's own search, refits cost less than it does."""
        has_own_search = defined_by(type(self), "_estimate") is not Copula
        return self.method in _fitting.MOMENTS or (has_own_search and not self._space().is_plain)

    def _jackknife(self) -> list[Params]:
        """The parameters without each group of rows in turn, with the rest ranked again."""
        samples = _uncertainty.remainders(self._u)
        if self.method != "ml":
            samples = (ranks(rest) / (len(rest) + 1) for rest in samples)
        return [self._refitted(u).params for u in samples]

    def _plain_surface(self) -> LikelihoodSurface:
        """The likelihood at its maximum, if the uniforms were known."""
        estimates = self._space().entries(self._values())
        return LikelihoodSurface(self._pseudo_likelihood().of(self._u), estimates, self._on_edge)

    def _surface(self) -> LikelihoodSurface:
        if (size := self._space().size) > _MOST_PROFILED:
            raise NotApplicableError(
                f"{size} estimates are too many for profiles and likelihood ratios. Use "
                "`stderr_` and `aic_`, or at most 10 variables."
            )
        plain = self._plain_surface()
        if self.method == "ml" and not self._needs_jackknife() and self._inflation == 1:
            return plain
        labels = list(plain.problem.axes)
        return with_covariance(plain, self.covariance_.loc[labels, labels].to_numpy())

    def _labelled_estimates(self) -> pd.Series:
        return pd.Series(self._space().entries(self._values()), dtype=float).rename_axis(
            "parameter"
        )

    def _fitted_rows(self) -> Floats:
        """Censoring the ties makes another likelihood of the same ranks."""
        return np.column_stack([self._u, np.full(len(self._u), self._method == "censored")])

    def _is_by_likelihood(self) -> bool:
        by_moments = self.method in _fitting.MOMENTS and self.free_params
        has_likelihood = not by_moments and np.isfinite(vars(self).get("loglik_", np.nan))
        return bool(has_likelihood and self._n_estimated() == self._space().size)

    # The summary and the plots.

    def _tau_if_known(self) -> Value | None:
        try:
            return self.kendall_tau()
        except NotApplicableError:
            return None

    def _dependence(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        """The measures of dependence as facts, or as a table if they differ between pairs."""
        measures = {
            "Kendall's tau": self.kendall_tau(),
            "Upper tail dependence": self.upper_tail_dependence(),
            "Lower tail dependence": self.lower_tail_dependence(),
        }
        dim = self.n_variables
        if not any(map(np.ndim, measures.values())) and (dim == 2 or self.traits.exchangeable):
            return measures, {}
        names = vars(self).get("names_", [f"x{j + 1}" for j in range(dim)])
        return _measures.by_pair(measures, names, self._pair_measures)

    def _overview(self) -> list[str]:
        if self._has_only_density and self.n_variables > 2 and "profile" in self.plot_kinds:
            return ["profile"]
        return ["sample", "density", "chi", "chi_bar"]

    def _plot_sample(self, ax: Axes) -> None:
        draws = self.sample(1000, random_state=0)
        if self.is_fitted:
            _plots.plot_draws_and_data(ax, draws, self._u, self.names_)
        else:
            _plots.plot_draws(ax, draws, type(self).__name__)

    def _plot_density(self, ax: Axes) -> None:
        logpdf = functools.partial(self._pair_logpdf, **self._values())
        _plots.plot_density(ax, lambda u: self._loudly("density", lambda: logpdf(u), rough=True))

    def _plot_chi(self, ax: Axes) -> None:
        chi_diagram(ax, "chi", _LEVELS, {type(self).__name__: np.asarray(self.chi(_LEVELS))})

    def _plot_chi_bar(self, ax: Axes) -> None:
        chi_diagram(
            ax, "chi_bar", _LEVELS, {type(self).__name__: np.asarray(self.chi_bar(_LEVELS))}
        )
