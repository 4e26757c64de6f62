"""A margin, a threshold model or a copula whose parameters follow covariates."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.core._caveats import caveat, gathered, gathering, note
from tailmodels.core._errors import (
    AssumptionWarning,
    DataError,
    NotApplicableError,
)
from tailmodels.core._parametric import labelled, space_of
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data
from tailmodels.inference._curves import INTERVAL, LevelQuery
from tailmodels.inference._distributions import Tail, signed
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._level_summary import one_site, summary_periods, with_levels
from tailmodels.margins._base import Margin
from tailmodels.models._formulas._design import names_in
from tailmodels.models.covariates import _plots as plots
from tailmodels.models.covariates import _questions as questions
from tailmodels.models.covariates._fitting import CovariateFitting
from tailmodels.models.covariates._parts import check_part
from tailmodels.models.covariates._regression import parameters, with_limits
from tailmodels.models.covariates._response import (
    at_readings,
    paired,
    paired_columns,
    paired_steps,
    read_series,
)
from tailmodels.models.covariates._summary import (
    AS_FORMULATED,
    LAST_LEVELS,
    coefficient_table,
    excess_facts,
    first_and_last,
    margin_facts,
    verdict,
)
from tailmodels.models.covariates._years import Nodes, block_score
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.plotting._panels import figure_of, new_axes
from tailmodels.records._inputs import period_index, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@attrs.define
class CovariateModel(CovariateFitting):
    """Extremes, or their dependence, that change with time, the season or other covariates.

    Each parameter with a formula is linear in its terms, after a link that keeps it in its
    domain: the logarithm for a positive parameter, and the logit for a bounded one. The others are
    constant. The fit is by maximum likelihood, with a penalty on each smooth term.

    Parameters
    ----------
    margin : Margin, str, ThresholdModel or Copula
        A margin describes independent years; its fixed parameters, ``shape_prior`` and
        ``censor_below`` apply. A `PeaksOverThreshold` describes a record of days or other steps.
        Beside its margin's parameters it has ``threshold``, which moves as the same quantile of
        every step, and ``rate``, the clusters a year. A copula describes the ranks of several
        columns.
    formulas : dict of str, optional
        Terms by parameter, in formulaic's language, as ``{"loc": "year + C(phase)", "scale":
        "s(year)"}``. ``s(x)`` is a smooth curve, ``s(x, period=365.25)`` a cyclic one, and
        ``offset(x)`` a term of coefficient 1. A formula sees the columns of ``X``, a named index,
        and NumPy as ``np``. It is run as Python, so take none from a source that you do not trust.

    Attributes
    ----------
    coefficients_, stderr_ : pandas.Series
        The estimates and their standard errors by parameter and term, on the scale of the link.
    covariance_ : pandas.DataFrame
        Their covariance.
    smooths_ : pandas.DataFrame
        The effective degrees of freedom ``edf`` of each smooth term, and the test that it is 0.
    loglik_, aic_, bic_ : float
        The log-likelihood and the information criteria, in which a smooth counts for its ``edf``.
    statistic_, pvalue_ : float
        The test that no covariate has an effect: by the likelihood ratio for a margin without
        smooths or offsets, and else by the score.
    df_ : float
        Its degrees of freedom.
    stationary_ : Margin, ThresholdModel or Copula
        The fit without covariates.
    residuals_ : pandas.Series
        The place of each value or peak in its own distribution, as a standard normal score. A
        copula has none.
    checks_ : pandas.DataFrame
        Tests of the residuals for a trend, a change of spread, persistence and misfit.
    peaks_ : pandas.DataFrame
        For a threshold model, the ``value`` and the ``threshold`` at the peak of each cluster.
    covariates_ : pandas.DataFrame
        The covariates of the rows that were fitted.
    observed_ : pandas.DataFrame
        Their ``value``, with the limits ``low`` and ``high``, which differ where it is censored.
        For a copula, their columns.
    time_ : pandas.Series or None
        Their time, from a column or index of years or dates.
    n_, n_dropped_ : int
        The rows used, and those dropped for a missing value or covariate.

    References
    ----------
    Coles (2001), chapter 6; Rootzén and Katz (2013); Wood and Fasiolo (2017); Youngman (2022).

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

    margin: Margin | str | ThresholdModel | Copula = "gev"
    formulas: Mapping[str, str] | None = None

    def fit(self, X: Data, y: Data) -> Self:
        """Estimate the coefficients. Rows with a missing covariate are left out.

        Parameters
        ----------
        X : pandas.DataFrame, dict, array-like or None
            The covariates. Dates count as decimal years. A dated ``y`` brings the covariates
            ``year`` and ``day``, the day of the year, and with those alone ``X`` may be None.
        y : array-like, str or pandas.DataFrame
            The annual extremes, the record or the columns of a copula, or their names in ``X``.
            They are matched with the rows of ``X`` by label, or by its column of years or dates;
            an array, by position. For a margin's censored values, a table of the limits ``low``
            and ``high``, with an infinity on an open side.

        %(fitted)s
        """
        with self.fitting():
            self._fits, self._steps = (), None
            self._on_edge = ()
            self._of_minima = self._counts_rows = False
            if self.formulas is None:
                caveat(
                    "CovariateModel has no `formulas`, so it ignores `X`. For a trend, give it "
                    'formulas={"loc": "year"}.',
                    AssumptionWarning,
                    kind="assumption",
                )
            if isinstance(self.margin, ThresholdModel):
                self._fit_peaks(X, y)
            elif isinstance(self.margin, Copula):
                self._fit_dependence(X, y)
            else:
                self._fit_margin(X, y)
        return self

    def parameters(self, X: Data = None) -> pd.DataFrame:
        """The parameters at each row of covariates.

        Parameters
        ----------
        X : pandas.DataFrame, dict or array-like, optional
            All the covariates. By default those of the fit.

        Returns
        -------
        pandas.DataFrame
            One column a parameter. A threshold model's begin with ``threshold`` and ``rate``.
        """
        index, columns = self._columns(X)
        params = parameters(self._regressions, self._unknowns, columns)
        own, part = {}, self.stationary_
        if self._steps is not None:
            threshold = params.pop("threshold", self._steps.thresholds)
            own, part = (
                {"threshold": threshold, "rate": params.pop("rate")},
                self._regression.margin,
            )
        return pd.DataFrame(own | labelled(part, part.fixed_params | params), index)

    def at(self, X: Data) -> Copula | Margin:
        """The copula or the margin of one row of covariates.

        Parameters
        ----------
        X : pandas.DataFrame, dict or float
            One row, such as ``{"day": 15}``.

        Returns
        -------
        Copula or Margin
            With every parameter given, so that another model takes it as it is.
        """
        index, columns = self._columns(X)
        if self._steps is not None or vars(self.stationary_).get("zero_share_"):
            raise NotApplicableError(
                "A threshold model, or a margin with dry years, is more than one distribution at a "
                "row. Use `parameters(X)`, `quantile(q, X)` or the methods on levels."
            )
        if len(index) != 1:
            raise DataError(f"`at` takes one row of covariates, not {len(index)}. Ask for each.")
        entries, part = parameters(self._regressions, self._unknowns, columns), self.stationary_
        params = space_of(part).params({name: np.ravel(v).item() for name, v in entries.items()})
        is_wide = isinstance(part, Copula) and part.n_variables > 2
        return (part.clone(dim=part.n_variables) if is_wide else part)._with_values(params)

    def score(self, X: Data, y: Data) -> float:
        """How well the model predicts other data. Higher is better.

        For a margin or a copula this is the mean log-likelihood. For a threshold model it is minus
        the quantile loss of each month's largest value, at the levels of 2 to 100 years and over
        the record's standard deviation, which judges all thresholds on the same values.

        Parameters
        ----------
        X : pandas.DataFrame, dict, array-like or None
            Their covariates.
        y : array-like, str or pandas.DataFrame
            Their values, as for ``fit``.

        Returns
        -------
        float
            The score.
        """
        names, part = list(self.covariates_), self.stationary_
        with gathering(), np.errstate(all="ignore"):
            if self._steps is not None:
                series, table = read_series(X, names, y)
                record = at_readings(part._as_record(series), series.index)
                rows, usable = paired_steps(table, names, series.index, record)
                years = self._years(*self._columns(rows), Nodes.single())
                return block_score(years, record.values[usable]) / float(self._steps.values.std())
            if isinstance(part, Copula):
                rows, frame, _ = paired_columns(X, names, y)
                changes: dict[str, Any] = {"u": self._regression.uniforms(frame)}
            else:
                rows, response, _ = paired(X, names, y)
                response = response.censored_by(part)
                changes = {"low": response.low, "high": response.high}
            other = attrs.evolve(self._regression, columns=self._columns(rows)[1], **changes)
            return float(other.loglik(self._unknowns)) / len(rows)

    def interval_of(self, function: Callable[[Any], float], level: float = 0.95) -> pd.Series:
        remembering = copy.copy(self)
        remembering._memory = {}
        return LikelihoodFit.interval_of(remembering, function, level)

    interval_of.__doc__ = LikelihoodFit.interval_of.__doc__

    def profile(self, name: Hashable, values: Data = None) -> pd.Series:
        """The greatest log-likelihood with one coefficient held at each of some values.

        Parameters
        ----------
        name : (str, str) or str
            A label of ``coefficients_``, such as ``("loc", "year")``, or a constant parameter.
        values : array-like, optional
            On the scale of the link. By default the estimate and 40 more, over its 99% interval.

        Returns
        -------
        pandas.Series
            The log-likelihood, by the coefficient's value.
        """
        self.require_fit()
        constant = (
            any(name in r.domains for r in self._regressions) and name not in self._design.formulas
        )
        return super().profile((name, "Intercept") if constant else name, values)

    def summary(
        self, periods: Data = None, *, tail: Tail | None = None, details: bool = False
    ) -> Summary:
        """The test of the covariates, the last year's levels, the coefficients and every caveat.

        Parameters
        ----------
        %(summary_periods)s
        tail : {"upper", "lower"}
            With ``"lower"``, the levels that a year falls below.
        %(details)s

        Returns
        -------
        Summary
            Its main table holds the coefficients.
        """
        self.require_fit()
        tail = self._tail_of(tail)
        summary = Summary(
            f"{type(self.stationary_).__name__} with covariates",
            conclusion=verdict(self._design.fitted_names, self.df_, self.pvalue_),
            facts=self._facts(),
            tables=self._tables(),
            main_tables=("Coefficients", "Smooth terms"),
            caveats=[*self.caveats_, AS_FORMULATED],
            details=details,
        )
        if isinstance(self.stationary_, Copula):
            return attrs.evolve(summary, caveats=self.caveats_)
        try:
            per_year = self._values_per_year()
        except NotApplicableError as error:
            return attrs.evolve(summary, caveats=[*summary.caveats, note(str(error), "rate")])
        if self._steps is None:
            summary = attrs.evolve(summary, facts=summary.facts | self._record_facts(tail))
            year, row = first_and_last(self.n_, self.time_)[-1]
            X, title, years = self.covariates_.iloc[[row]], LAST_LEVELS, self.n_ / per_year.count
        else:
            year, X, title = questions.last_year(self.covariates_, self.time_)
            years = self._steps.years

        def levels(periods: list[float], tail: Tail) -> pd.DataFrame:
            return self.levels(periods, X, tail=tail).set_axis(period_index(periods))

        variable = self.observed_.attrs
        describe = one_site(levels, f"{variable['name']} in {year}", variable["unit"], tail, title)
        periods = summary_periods(
            periods, [p for p in (2, 10, 50, 100) if p > per_year.shortest_period]
        )
        return with_levels(summary, describe, periods, years, main=False)

    def plot(self, kind: str | None = None, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw one of ``plot_kinds``, or an overview, and return the figure without showing it.

        Parameters
        ----------
        kind : str, optional
            One of ``plot_kinds``. ``"terms"`` has a panel for each covariate of each formula.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        **options
            What that kind of plot takes: ``against`` names a covariate, and ``parameter`` a
            formula.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        if (
            ax is not None
            or (kind or self._overview()[0]) != "terms"
            or not self._can_plot("terms")
        ):
            return super().plot(kind, ax, **options)
        terms = questions.terms(self._design.formulas, **options)
        axes = new_axes([None] * len(terms))
        for panel, term in zip(axes, terms, strict=True):
            super().plot("terms", panel, parameter=term[0], against=term[1])
        return figure_of(axes[0])

    @property
    def label(self) -> str:
        """The name of the variable, with its unit."""
        return with_unit(self.observed_.attrs["name"], self.observed_.attrs["unit"])

    def _from_format_2(self) -> None:
        super()._from_format_2()
        if not self.is_fitted:
            return
        # Without an intercept, patsy's contrasts gave other columns that span the same space.
        regression, terms = self._regression, self._design.matrices()
        for name, matrix in terms.items():
            if not np.allclose(matrix @ regression.transforms[name], regression.columns[name]):
                regression.transforms[name] = np.linalg.lstsq(matrix, regression.columns[name])[0]
                self._label_coefficients(self._labels(terms))
                vars(self).pop("stderr_", None)

    def _check_settings(self) -> None:
        check_part(self.margin, self.formulas)

    # The summary and the plots.

    def _facts(self) -> dict[str, Any]:
        facts = {
            "Variable": self.label,
            "Observations used": self.n_,
            "Observations dropped": self.n_dropped_,
        }
        formulas = {
            f"Formula of {name}": formula for name, formula in (self.formulas or {}).items()
        }
        if self._steps is not None:
            facts |= self._steps.facts() | formulas
            facts |= excess_facts(self._regression.margin, self.stationary_.margin is None)
        elif isinstance(self.stationary_, Copula):
            facts |= formulas | {"Method": self.stationary_._method}
        else:
            censored = int((self.observed_["low"] < self.observed_["high"]).sum())
            facts |= {"Observations censored": censored} if censored else {}
            facts |= formulas | margin_facts(self.stationary_)
        facts |= {"Log-likelihood": self.loglik_, "AIC": self.aic_}
        facts |= {"AIC without covariates": self.stationary_.aic_} if self._steps is None else {}
        test = "Score statistic" if self._fits else "Likelihood ratio"
        statistic = f"{show(self.statistic_)} on {self.df_:.3g} degrees of freedom"
        return facts | {test: statistic, "p-value": self.pvalue_}

    def _tables(self) -> dict[str, pd.DataFrame]:
        table = pd.concat([self.coefficients_, self.stderr_], axis=1)
        plain = coefficient_table(table, self._regressions, self._fits)
        tables = {"Coefficients": plain, "Smooth terms": self.smooths_}
        tables |= {"Residuals": self.checks_} if "checks_" in vars(self) else {}
        return {title: table for title, table in tables.items() if len(table)}

    def _record_facts(self, tail: Tail) -> dict[str, Any]:
        """The most extreme value, and how rare it was under the covariates of its own row."""
        value, low, high = self.observed_.to_numpy().T
        row = int(np.argmax(np.where(low == high, signed(value, tail), -np.inf)))
        own = self.covariates_.iloc[[row]]
        period, _ = gathered(self.return_period, value[row], own, tail=tail, predictive=True)
        return {"Record": value[row], "Its return period (predictive)": np.ravel(period)[0]}

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        if kind == "terms":
            return bool(self._design.formulas)
        return kind == "profile" or not isinstance(self.stationary_, Copula)

    def _overview(self) -> list[str]:
        if isinstance(self.margin, Copula):
            return ["terms" if names_in(self.formulas or {}) else "profile"]
        return ["levels", "return_level", "residuals", "qq"]

    def _plot_levels(
        self,
        ax: Axes,
        period: Data = (2, 100),
        against: str | None = None,
        tail: Tail | None = None,
    ) -> None:
        query, axis = self._plotted(tail), plots.x_axis(self.covariates_, self.time_, against)
        seen = slice(None) if self._steps is None else self._steps.peaks
        if self._steps is None:
            rows, x = self._at(None), axis
        else:
            X, x = questions.along(self.covariates_, self.time_, axis)
            rows = self._at(X)
        plots.levels(ax, rows, x, period, query)
        plots.observations(
            ax, axis[seen], self.observed_[seen], self.label, self._steps is not None
        )

    def _plot_return_level(self, ax: Axes, tail: Tail | None = None, periods: Data = None) -> None:
        query = self._plotted(tail)
        if self._steps is None:
            rows, years = self._at(None), self.n_ / query.per_year.count
            ends = first_and_last(self.n_, self.time_)
        else:
            X, ends = questions.first_and_last_year(self.covariates_, self.time_)
            rows, years = self._at(X), self._steps.years
        plots.frequency_curves(ax, rows, ends, years, self.label, query, periods)

    def _plotted(self, tail: Tail | None) -> LevelQuery:
        return LevelQuery(INTERVAL, self._tail_of(tail), per_year=self._values_per_year())

    def _plot_residuals(self, ax: Axes, against: str | None = None) -> None:
        axis = plots.x_axis(self.covariates_, self.time_, against)
        seen = slice(None) if self._steps is None else self._steps.peaks
        plots.residuals(ax, axis[seen], self.residuals_.to_numpy(), self.observed_[seen])

    def _plot_qq(self, ax: Axes) -> None:
        plots.quantiles(ax, self.residuals_.to_numpy())

    def _plot_terms(
        self, ax: Axes, parameter: str | None = None, against: str | None = None
    ) -> None:
        name, against = questions.terms(self._design.formulas, parameter, against)[0]
        rows = questions.varying_alone(self.covariates_, against)
        best, limits = with_limits(
            self._regressions, self._unknowns, self.covariance_, self._design.matrices(rows), name
        )
        label = "rate (peaks a year)" if self._steps is not None and name == "rate" else name
        plots.term(ax, rows[against], best, limits, label, self.covariates_[against])
