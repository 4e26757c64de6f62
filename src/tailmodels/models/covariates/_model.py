"""A margin whose parameters follow covariates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import caveat, listening, listing
from tailmodels.core._component import Component, on_demand
from tailmodels.core._errors import AssumptionWarning, ConvergenceWarning, DataError
from tailmodels.core._settings import check_probability
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats
from tailmodels.inference._levels import Laws, Tail, check_tail
from tailmodels.inference._likelihood import Posterior, report_optimum
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import as_margin, domains, warn_of_parameters
from tailmodels.models.covariates import _plots as plots
from tailmodels.models.covariates._design import (
    Design,
    as_covariates,
    names_in,
    require_complete,
    select,
    time_of,
)
from tailmodels.models.covariates._regression import Regression
from tailmodels.models.covariates._residuals import (
    normal_scores,
    residual_checks,
    warn_of_residuals,
)
from tailmodels.models.covariates._response import Response, paired
from tailmodels.models.covariates._row_levels import RowLaws
from tailmodels.models.covariates._summary import summarise
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import as_periods, as_points, period_index, warn_of_codes, with_unit
from tailmodels.records._sampling import holds_minima, sampling_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.define
class CovariateModel(Component, Plottable):
    """Annual extremes whose distribution changes with time or with other covariates.

    Each parameter with a formula is linear in its terms, after a link that keeps it in its
    domain: the logarithm for a positive parameter, and the logit for a bounded one. The others are
    constant. The fit is by maximum likelihood, and takes the rows as independent years.

    Parameters
    ----------
    margin : Margin or str
        The family. Its fixed parameters, ``shape_prior`` and ``censor_below`` apply.
    formulas : dict of str, optional
        Terms by parameter, in formulaic's language, as ``{"loc": "year + C(phase)", "scale":
        "year"}``. A formula sees the columns of ``X``, a named index, and NumPy as ``np``. It is
        run as Python, so take none from a source that you do not trust.

    Attributes
    ----------
    coefficients_, stderr_ : pandas.Series
        The estimates and their standard errors by parameter and term, on the scale of the link.
    loglik_, aic_, bic_ : float
        The log-likelihood and the information criteria.
    statistic_, pvalue_ : float
        The likelihood-ratio test against the margin without covariates.
    df_ : int
        Its degrees of freedom.
    stationary_ : Margin
        The margin fitted without covariates.
    residuals_ : pandas.Series
        Each value's place in its own year's law, as a standard normal score.
    checks_ : pandas.DataFrame
        Tests of the residuals for a trend, a change of spread, persistence and misfit.
    covariates_ : pandas.DataFrame
        The covariates of the rows that were fitted.
    observed_ : pandas.DataFrame
        Their ``value``, with the limits ``low`` and ``high``, which differ where it is censored.
    time_ : pandas.Series or None
        Their time, from a column or index of years or dates.
    n_, n_dropped_ : int
        The rows used, and those dropped for a missing ``y``.

    References
    ----------
    Coles (2001), chapter 6; Rootzén and Katz (2013).

    Examples
    --------
    >>> year = np.arange(1941, 2021)
    >>> peak = np.random.default_rng(0).gumbel(100 + 0.8 * (year - 1941), 20)
    >>> model = CovariateModel("gev", {"loc": "year"}).fit({"year": year}, peak)
    >>> model.pvalue_ < 0.001
    True
    >>> model.return_level(100, {"year": [1941, 2020]}).is_monotonic_increasing
    True
    """

    margin: Margin | str = "gev"
    formulas: Mapping[str, str] | None = None

    def fit(self, X: Data, y: Data) -> Self:
        """Estimate the coefficients.

        Parameters
        ----------
        X : pandas.DataFrame, dict or array-like
            The covariates, one row a year. Dates count as decimal years.
        y : array-like, str or pandas.DataFrame
            The annual extremes, or the name of their column in ``X``. They are matched with the
            rows of ``X`` by label if they have its labels. For censored values, a table of the
            limits ``low`` and ``high``, with an infinity on an open side.

        Returns
        -------
        Self
            This object.
        """
        with self.fitting():
            names = names_in(self.formulas or {})
            rows, response, self.n_dropped_ = paired(as_covariates(X, names), y)
            self._of_minima = holds_minima(y)
            self.covariates_, self.time_ = select(rows, names), time_of(rows)
            require_complete(self.covariates_)
            numbers = self.covariates_.select_dtypes("number")
            warn_of_codes(list(numbers), numbers.to_numpy(float))
            response = self._fit_without_covariates(response)
            varying = {n: f for n, f in (self.formulas or {}).items() if names_in({n: f})}
            self._design = Design(varying, self.covariates_)
            self._maximise(response)
            self._test_covariates()
            self._check_residuals(response)
        return self

    def parameters(self, X: Data = None) -> pd.DataFrame:
        """The margin's parameters at each row of covariates.

        Parameters
        ----------
        X : pandas.DataFrame, dict or array-like, optional
            The covariates. By default those of the fit.

        Returns
        -------
        pandas.DataFrame
            One column a parameter.
        """
        laws, index = self._at(X)
        varying = self._regression.parameters(self._unknowns, laws.columns)
        return pd.DataFrame(self.stationary_.params | varying, index)

    def return_level(
        self, period: Data, X: Data = None, *, tail: Tail = "upper"
    ) -> float | pd.Series | pd.DataFrame:
        """The best estimate of the level that each year exceeds with chance 1 / ``period``.

        Parameters
        ----------
        %(period)s
        X : pandas.DataFrame, dict or array-like, optional
            The covariates of the years, or the values of the only one. By default those of the fit.
        %(tail)s

        Returns
        -------
        float, pandas.Series or pandas.DataFrame
            The levels by row, with a column for each of several periods. Where ``X`` is a number
            or a dict of numbers, a float or a Series by period.
        """
        laws, index = self._at(X, tail)
        return _by_row(laws.levels(1 / as_periods(period)), index, period, X, "return_level")

    def design_level(
        self, period: Data, X: Data = None, *, tail: Tail = "upper"
    ) -> float | pd.Series | pd.DataFrame:
        """The level that each year exceeds with chance 1 / ``period``, given the fit's error.

        Parameters
        ----------
        %(period)s
        X : pandas.DataFrame, dict or array-like, optional
            The covariates of the years, or the values of the only one. By default those of the fit.
        %(tail)s

        Returns
        -------
        float, pandas.Series or pandas.DataFrame
            As for ``return_level``.
        """
        laws, index = self._at(X, tail, with_error=True)
        levels = laws.sign * laws.each(Laws.predictive, 1 / as_periods(period))
        return _by_row(levels, index, period, X, "design_level")

    def confidence_interval(
        self, period: Data, X: Data = None, level: float = 0.95, *, tail: Tail = "upper"
    ) -> pd.DataFrame:
        """The range in which each year's true return level lies.

        Parameters
        ----------
        %(period)s
        X : pandas.DataFrame, dict or array-like, optional
            The covariates of the years, or the values of the only one. By default those of the fit.
        %(level)s
        %(tail)s

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high`` by row, and by period too if there are several. Where ``X`` is a
            number or a dict of numbers, by period alone.
        """
        check_probability("level", level)
        laws, index = self._at(X, tail, with_error=True)
        limits = laws.each(lambda each, q: each.interval(q, level), 1 / as_periods(period))
        low, high = np.sort(laws.sign * limits, axis=0).reshape(2, -1)
        at_estimates = attrs.evolve(laws, unknowns=self._estimates)
        best = at_estimates.levels(1 / as_periods(period)).ravel()
        if _is_one_year(X):
            index = period_index(period)
        elif np.ndim(period):
            index = pd.MultiIndex.from_product([index.to_flat_index(), period_index(period)])
        return pd.DataFrame({"low": np.fmin(low, best), "high": np.fmax(high, best)}, index)

    def return_period(
        self, x: Data, X: Data = None, *, tail: Tail = "upper"
    ) -> float | pd.Series | pd.DataFrame:
        """One over the chance that each year exceeds a level: the inverse of ``return_level``.

        Parameters
        ----------
        x : float or array-like
            One level, or one for each row of ``X``, or a table with a row for each. With a single
            row of covariates, any number of levels.
        X : pandas.DataFrame, dict or array-like, optional
            The covariates of the years, or the values of the only one. By default those of the fit.
        tail : {"upper", "lower"}
            With ``"lower"``, the period of a year that falls below ``x``.

        Returns
        -------
        float, pandas.Series or pandas.DataFrame
            The periods in years. Infinite for a level that the model rules out.
        """
        (laws, index), levels = self._at(X, tail), as_points(x, "x")
        many = levels.ndim == 1 and len(index) == 1 and (len(levels) > 1 or _is_one_year(X))
        if levels.ndim > 2 or (levels.ndim and not many and len(levels) != len(index)):
            raise DataError(
                f"`x` has {len(levels)} levels for {len(index)} rows of covariates. Give one "
                "level, or one for each row."
            )
        points = levels.reshape(1 if many or not levels.ndim else len(index), -1)
        with np.errstate(divide="ignore"):
            periods = 1 / laws.each(lambda each, x: each.sf(x)[0], laws.sign * points)
        if many:
            labels = x.index if isinstance(x, pd.Series) else pd.Index(levels, name="level")
            return pd.Series(periods[0], labels, name="return_period")
        if levels.ndim == 2:
            return pd.DataFrame(periods, index, getattr(x, "columns", None))
        return _by_row(periods, index, 0, X, "return_period")

    def design_life_level(
        self, risk: float, X: Data, *, tail: Tail = "upper", predictive: bool = False
    ) -> float:
        """The level that is exceeded with chance ``risk`` at least once in a structure's life.

        Parameters
        ----------
        risk : float
            The chance, over the whole life.
        X : pandas.DataFrame, dict or array-like
            The covariates, with one row for each year of the life.
        tail : {"upper", "lower"}
            With ``"lower"``, the level that some year falls below.
        predictive : bool
            Whether to allow for the error of the fit, as ``design_level`` does. By default this
            is the best estimate.

        Returns
        -------
        float
            The level.
        """
        check_probability("risk", risk)
        return float(self._at(X, tail, with_error=predictive)[0].exceeded_once(risk))

    def score(self, X: Data, y: Data) -> float:
        """The mean log-likelihood of other years.

        Parameters
        ----------
        X : pandas.DataFrame, dict or array-like
            Their covariates.
        y : array-like, str or pandas.DataFrame
            Their values, as for ``fit``.

        Returns
        -------
        float
            Higher is better.
        """
        rows, response, _ = paired(as_covariates(X, list(self.covariates_)), y)
        response = response.censored_by(self.stationary_)
        other = attrs.evolve(
            self._regression,
            low=response.low,
            high=response.high,
            columns=self._at(rows)[0].columns,
        )
        with np.errstate(all="ignore"):
            return float(other.loglik(self._unknowns)) / len(rows)

    def summary(self, period: Data = (2, 10, 50, 100), *, tail: Tail = "upper") -> Summary:
        """The test of the covariates, the last year's levels, the coefficients and every caveat.

        Parameters
        ----------
        period : float or array-like
            The return periods to list.
        tail : {"upper", "lower"}
            With ``"lower"``, the levels that a year falls below.

        Returns
        -------
        Summary
            Its main table holds the coefficients.
        """
        self.require_fit()
        links = {name: self._regression.link(name).name for name in self.stationary_.free_params}
        return summarise(self, links, period, tail)

    @on_demand
    def stderr_(self) -> pd.Series:
        """Standard errors of the coefficients. NaN where the likelihood has no clear peak."""
        errors = self._regression.errors(self._unknowns, self._on_edge)
        return pd.Series(errors, self.coefficients_.index, name="stderr")

    @property
    def label(self) -> str:
        """The name of the variable, with its unit."""
        return with_unit(self.observed_.attrs["name"], self.observed_.attrs["unit"])

    @property
    def _estimates(self) -> Posterior:
        values = {name: np.array([value]) for name, value in self._unknowns.items()}
        return attrs.evolve(Posterior.certain(), values=values)

    @on_demand
    def _posterior_(self) -> Posterior:
        axes = self._regression.local_axes(self._unknowns)
        with listening(muffle=True):  # each use reports its doubts
            return self._regression.likelihood(axes, "vague_log_prior").posterior(self._unknowns)

    def _check_settings(self) -> None:
        margin = as_margin(self.margin)
        family, formulas = type(margin).__name__, self.formulas
        if margin.method != "ml" or not margin.free_params:
            raise ValueError(
                f"CovariateModel estimates parameters by likelihood, which {margin!r} does not. "
                'Give it a family with free parameters and method="ml", such as "gev".'
            )
        if formulas is not None and not (
            isinstance(formulas, Mapping) and all(isinstance(f, str) for f in formulas.values())
        ):
            raise ValueError(f'`formulas` must be a dict like {{"loc": "year"}}, not {formulas!r}.')
        for name in formulas or {}:
            if name not in margin.free_params:
                fault = "fixes the parameter" if name in domains(margin) else "has no parameter"
                raise ValueError(
                    f"{family} {fault} {name!r}, so it cannot have a formula. Choose from: "
                    f"{listing(margin.free_params)}."
                )

    def _fit_without_covariates(self, response: Response) -> Response:
        """Set ``stationary_``, and return the observations as that margin censors them."""
        if self.formulas is None:
            caveat(
                "CovariateModel has no `formulas`, so it ignores `X`. For a trend, give it "
                'formulas={"loc": "year"}.',
                AssumptionWarning,
                kind="assumption",
            )
        # What is doubtful about this fit's shape may be just what the covariates explain.
        with listening(muffle=True) as heard:
            self.stationary_ = as_margin(self.margin).clone().fit(response.for_margin())
        for found in heard:
            if found.kind in ("outliers", "formula", "ties"):
                caveat(found, AssumptionWarning)
        if self.stationary_.n_dropped_:
            raise DataError(
                f"{self.stationary_.n_dropped_} values of `y` lie outside the range of "
                f"{self.stationary_.clone()!r}. Drop their rows."
            )
        if (rate := sampling_of(response.values).per_year) > 1.5:
            caveat(
                f"`y` has {rate:.3g} values a year, so a return period counts values, not years. "
                "For years, fit `annual_extremes` of the record.",
                AssumptionWarning,
                kind="rate",
            )
        return response.censored_by(self.stationary_)

    def _maximise(self, response: Response) -> None:
        terms, free = self._design.matrices(), self.stationary_.free_params
        labels = [(name, term) for name in free for term in terms.get(name, ["Intercept"])]
        known = int((response.low == response.high).sum())
        if known < len(labels) + 2:
            raise DataError(
                f"Too few points: {known} known values for {len(labels)} coefficients. Use a "
                "longer record or shorter formulas."
            )
        if known < 5 * len(labels):
            caveat(
                f"{known} known values are few for {len(labels)} coefficients, so the test of the "
                "covariates errs too often and the levels are unstable. Shorten the formulas.",
                kind="small_sample",
            )
        self._regression = Regression.of(self.stationary_, response.low, response.high, terms)
        optimum = self._regression.maximise()
        self._unknowns, self._on_edge = optimum.values, optimum.on_edge
        report_optimum(optimum, "CovariateModel")
        warn_of_parameters(
            self.stationary_, **{n: optimum.values[n] for n in free if n not in terms}
        )
        index = pd.MultiIndex.from_tuples(labels, names=["parameter", "term"])
        self.coefficients_ = pd.Series(
            self._regression.coefficients(self._unknowns), index, name="estimate"
        )
        self.n_, self.loglik_ = len(response.low), float(self._regression.loglik(self._unknowns))
        self.aic_ = 2 * len(labels) - 2 * self.loglik_
        self.bic_ = float(np.log(self.n_)) * len(labels) - 2 * self.loglik_

    def _test_covariates(self) -> None:
        regression = self._regression
        self.df_ = len(self.coefficients_) - len(self.stationary_.free_params)
        if not regression.nests_constant:
            self.statistic_ = self.pvalue_ = np.nan
            caveat(
                "A formula has no intercept, so the covariates have no test.", None, kind="skipped"
            )
            return
        without = regression.loglik(regression.constant(self.stationary_.params), "log_prior")
        gain = float(regression.loglik(self._unknowns, "log_prior") - without)
        if gain < -1e-3:
            caveat(
                "The fit is worse than one without covariates, so it missed the optimum. Fix a "
                "parameter, or shorten the formulas.",
                ConvergenceWarning,
            )
        self.statistic_ = max(2 * gain, 0.0)
        self.pvalue_ = float(special.chdtrc(self.df_, self.statistic_)) if self.df_ else 1.0

    def _check_residuals(self, response: Response) -> None:
        values, scores = response.values, normal_scores(self._regression, self._unknowns)
        self.observed_ = pd.DataFrame(
            {"value": values.to_numpy(), "low": response.low, "high": response.high}, values.index
        )
        self.observed_.attrs = {"name": values.name, "unit": values.attrs.get("unit")}
        self.residuals_ = pd.Series(scores, values.index, name="residual")
        order = np.argsort(
            np.zeros(self.n_) if self.time_ is None else self.time_.to_numpy(), kind="stable"
        )
        steps = np.diff(values.to_numpy()[order])
        self.checks_ = residual_checks(scores[order], steps.min() < 0 < steps.max())
        warn_of_residuals(self.checks_)

    def _at(
        self, X: Data, tail: Tail | None = None, with_error: bool = False
    ) -> tuple[RowLaws, pd.Index]:
        """The laws of these rows, and their labels."""
        self.require_fit()
        if tail is not None:
            check_tail(tail, self._of_minima)
        index, columns = self.covariates_.index, self._regression.columns
        if X is not None:
            rows = self._design.new_rows(X)
            index, columns = rows.index, self._regression.orthogonal(self._design.matrices(rows))
            if rows.shape[1] == 1 and not isinstance(X, pd.DataFrame | pd.Series):
                index = pd.Index(rows.iloc[:, 0].convert_dtypes().tolist(), name=rows.columns[0])
        unknowns = self._posterior_ if with_error else self._estimates
        if with_error:
            unknowns.report()
        return RowLaws(self._regression, unknowns, columns, len(index), tail or "upper"), index

    def _overview(self) -> list[str]:
        return ["levels", "return_level", "residuals", "qq"]

    def _plot_levels(
        self, ax: Axes, period: Data = (2, 100), against: str | None = None, tail: Tail = "upper"
    ) -> None:
        plots.levels(self, ax, period, against, tail)

    def _plot_return_level(self, ax: Axes, tail: Tail = "upper") -> None:
        plots.frequency_curves(self, ax, tail)

    def _plot_residuals(self, ax: Axes, against: str | None = None) -> None:
        plots.residuals(self, ax, against)

    def _plot_qq(self, ax: Axes) -> None:
        plots.quantiles(self, ax)


def _is_one_year(X: Data) -> bool:
    """Whether the covariates are single numbers, and no table."""
    values = X.values() if isinstance(X, Mapping) else [X]
    return X is not None and not any(np.ndim(value) for value in values)


def _by_row(
    values: Floats, index: pd.Index, period: Data, X: Data, name: str
) -> float | pd.Series | pd.DataFrame:
    if _is_one_year(X):
        return (
            pd.Series(values[0], period_index(period), name=name)
            if np.ndim(period)
            else values.item()
        )
    if np.ndim(period):
        return pd.DataFrame(values, index, period_index(period))
    return pd.Series(values[:, 0], index, name=name)
