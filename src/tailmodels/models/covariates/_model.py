"""A margin, a threshold model or a copula whose parameters follow covariates."""

from __future__ import annotations

import copy
import pickle
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.copulas._base import Copula
from tailmodels.core._caveats import Caveats, caveat, gathered, gathering, note, report
from tailmodels.core._component import Component, on_demand
from tailmodels.core._errors import (
    AssumptionWarning,
    DataError,
    NotApplicableError,
)
from tailmodels.core._parametric import labelled, space_of
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._curves import INTERVAL, LevelQuery, LevelResult
from tailmodels.inference._distributions import Tail, signed
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._level_checks import Observed, tail_caveats
from tailmodels.inference._level_summary import one_site, summary_periods, with_levels
from tailmodels.inference._likelihood import Posterior, optimum_caveats
from tailmodels.inference._periods import ValuesPerYear
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    low_level_caveats,
    parameter_caveats,
    rate_caveats,
    values_per_year,
)
from tailmodels.models._formulas._design import Design, as_covariates, names_in, time_of
from tailmodels.models.covariates import _plots as plots
from tailmodels.models.covariates import _questions as questions
from tailmodels.models.covariates._dependence import (
    CopulaRegression,
    fit_dependence,
    margin_caveats,
)
from tailmodels.models.covariates._fits import JoinedFit, overall_test, posterior_of, smooth_table
from tailmodels.models.covariates._levels import CovariateLevels
from tailmodels.models.covariates._margins import MarginRegression, Rows, SearchedFit
from tailmodels.models.covariates._parts import check_part, fitted_alone
from tailmodels.models.covariates._peaks import Steps, cut, excess_margin
from tailmodels.models.covariates._penalised import PenalisedFit
from tailmodels.models.covariates._regression import Regression, parameters
from tailmodels.models.covariates._residuals import (
    normal_scores,
    rate_pvalue,
    require_enough,
    residual_caveats,
    residual_pvalues,
    residual_table,
    size_caveats,
)
from tailmodels.models.covariates._response import (
    Response,
    at_readings,
    is_labelled,
    paired,
    paired_columns,
    paired_steps,
    positions,
    read_series,
)
from tailmodels.models.covariates._summary import (
    AS_FORMULATED,
    LAST_LEVELS,
    excess_facts,
    first_and_last,
    margin_facts,
    verdict,
)
from tailmodels.models.covariates._years import Nodes, Years, block_score
from tailmodels.models.threshold._base import ThresholdModel
from tailmodels.plotting._panels import figure_of, new_axes
from tailmodels.records._inputs import period_index, with_unit
from tailmodels.records._sampling import holds_minima, sampling_of, yearly_rows_caveats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

T = TypeVar("T")


@attrs.define
class CovariateModel(Component, CovariateLevels, LikelihoodFit):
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

    #: Whether the dates tell how many rows make a year.
    _counts_rows = False
    #: The fits by Newton's method. A margin without smooths or offsets needs none.
    _fits = cast(tuple[PenalisedFit, ...], ())
    #: The record of a threshold model.
    _steps = cast(Steps | None, None)
    #: The columns of the questions that the function of ``interval_of`` has asked.
    _memory = cast(dict[Hashable, Any] | None, None)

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
            self._on_edge: tuple[str, ...] = ()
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
        self, periods: Data = None, *, tail: Tail = "upper", details: bool = False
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

    @on_demand
    def stderr_(self) -> pd.Series:
        """Standard errors of the coefficients. NaN where the likelihood has no clear peak."""
        errors = np.sqrt(np.diag(self._covariance()))
        return pd.Series(errors, self.coefficients_.index, name="stderr")

    @property
    def label(self) -> str:
        """The name of the variable, with its unit."""
        return with_unit(self.observed_.attrs["name"], self.observed_.attrs["unit"])

    @on_demand
    def smooths_(self) -> pd.DataFrame:
        """The effective degrees of freedom of each smooth term, and the test that it is 0."""
        return smooth_table(self._fits)

    # The estimates and their errors.

    @property
    def _regressions(self) -> tuple[Regression, ...]:
        return tuple(fit.regression for fit in self._fits) or (self._regression,)

    def _errors(self) -> JoinedFit | SearchedFit:
        if self._fits:
            return JoinedFit(self._fits, self.coefficients_.index)
        return SearchedFit(self._regression, self._unknowns, self._on_edge)

    @on_demand
    def _posterior_(self) -> Posterior:
        return self._errors().posterior()

    def _surface(self) -> LikelihoodSurface:
        return self._errors().surface()

    def _surface_for(self, label: Hashable) -> tuple[LikelihoodSurface, str]:
        return self._errors().surface_for(list(self.coefficients_.index).index(label))

    def _labelled_estimates(self) -> pd.Series:
        return self.coefficients_

    def _covariance(self) -> Floats:
        return self._errors().covariance()

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        self._unknowns, self._is_moved = entries, True
        self._label_coefficients(self.coefficients_.index)

    def _weighted_sets(self) -> Posterior:
        return self._posterior_

    def _fitted_rows(self) -> Floats:
        if len(self.smooths_):
            raise NotApplicableError(
                "A penalised fit has no likelihood-ratio test. `smooths_` tests each smooth term, "
                "and `aic_` compares formulas."
            )
        if isinstance(regression := self._regression, CopulaRegression):
            return np.column_stack([regression.u, np.full(self.n_, regression.is_censored)])
        return np.column_stack([regression.low, regression.high])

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

    # The fit.

    def _check_settings(self) -> None:
        check_part(self.margin, self.formulas)

    def _read_covariates(self, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Keep the rows of covariates, and return their design matrices."""
        self._design = Design.of(self.formulas or {}, rows)
        self.covariates_, self.time_, self.n_ = self._design.covariates, time_of(rows), len(rows)
        return self._design.matrices()

    def _fit_margin(self, X: Data, y: Data) -> None:
        rows, response, self.n_dropped_ = paired(X, names_in(self.formulas or {}), y)
        terms, self._of_minima = self._read_covariates(rows), holds_minima(y)
        response = self._fit_without_covariates(response)
        known, free = int((response.low == response.high).sum()), space_of(self.stationary_).domains
        require_enough(known, free, terms, "known values")
        self._regression: Any = MarginRegression.of(
            self.stationary_, response.low, response.high, terms
        )
        if self._design.is_plain:
            optimum = self._regression.maximise()
            self._unknowns, self._on_edge = optimum.values, optimum.on_edge
            report(
                size_caveats(known, len(optimum.values)), optimum_caveats(optimum, "CovariateModel")
            )
        else:
            self._adopt((PenalisedFit.of(self._regression),), known)
        self._conclude(terms, bool(self.stationary_.zero_share_))
        self._observe(response)
        self._check_residuals(np.arange(self.n_))

    def _fit_without_covariates(self, response: Response) -> Response:
        """Set ``stationary_``, and return the observations as that margin censors them."""
        dated = response.dated_by(self.time_)
        self.stationary_: Any = fitted_alone(self.margin, dated.for_margin())
        if self.stationary_.n_dropped_:
            raise DataError(
                f"{self.stationary_.n_dropped_} values of `y` lie outside the range of "
                f"{self.stationary_.clone()!r}. Drop their rows."
            )
        # Rows that share a year may be those of several sites, and censored ones lose their dates.
        exact, kind = np.array_equal(response.low, response.high), sampling_of(dated.values).kind
        self._counts_rows = exact and kind in ("series", "peaks")
        report(
            rate_caveats(self.stationary_)
            if self._counts_rows
            else yearly_rows_caveats(dated.values)
        )
        return response.censored_by(self.stationary_)

    def _fit_peaks(self, X: Data, y: Data) -> None:
        names = names_in(self.formulas or {})
        series, table = read_series(X, names, y)
        self.stationary_ = steady = fitted_alone(self.margin, series)
        data = steady._exceedances
        data = attrs.evolve(data, record=at_readings(data.record, series.index))
        rows, usable = paired_steps(table, names, series.index, data.record)
        terms, values = self._read_covariates(rows), data.record.series()[usable]
        self.n_dropped_ = len(series) - self.n_
        if data.record.has_dates:
            self.time_ = time_of(rows[[]].rename_axis(None))
        moving, thresholds, peaks = cut(data, usable, terms)
        margin = excess_margin(steady, usable, terms)
        self._steps = steps = Steps(values.to_numpy(), thresholds, peaks, data.per_year, margin)
        self._adopt(moving + steps.fit(self._design, terms, peaks), int(peaks.sum()))
        self._conclude(terms)
        self._observe(Response(steps.values, steps.values, values))
        at_peaks = {"value": steps.values, "threshold": thresholds}
        self.peaks_ = pd.DataFrame(at_peaks, values.index)[peaks]
        each = self._years(*self._columns(None), Nodes.single())
        self._risks, rates = each.risks(), each.best().counts[:, 0] / steps.per_year
        self._check_residuals(np.flatnonzero(peaks), rate_pvalue(peaks, rates, steps.years))

    def _fit_dependence(self, X: Data, y: Data) -> None:
        rows, frame, self.n_dropped_ = paired_columns(X, names_in(self.formulas or {}), y)
        terms, self.stationary_ = self._read_covariates(rows), fitted_alone(self.margin, frame)
        check_part(self.stationary_, self.formulas)  # the width of the data may add parameters
        require_enough(self.n_, space_of(self.stationary_).domains, terms, "rows")
        self._adopt((fit_dependence(CopulaRegression.of(self.stationary_, terms)),), self.n_)
        self._conclude(terms)
        self.observed_ = frame
        self.observed_.attrs = {"name": ", ".join(map(str, frame)), "unit": None}
        report(margin_caveats(self._regression))

    def _adopt(self, fits: tuple[PenalisedFit, ...], known: int) -> None:
        """Take the estimates of fits, of which the last describes so many ``known`` values."""
        self._fits, self._regression = fits, fits[-1].regression
        self._unknowns = {name: value for fit in fits for name, value in fit.unknowns.items()}
        report(size_caveats(known, round(fits[-1].freedom.sum())), *(fit.caveats() for fit in fits))

    def _conclude(self, terms: dict[str, pd.DataFrame], further: int = 0) -> None:
        """Label and test the estimates. The information criteria count ``further`` ones."""
        self._label_coefficients(self._labels(terms))
        if isinstance(regression := self._regression, MarginRegression):
            constants = {n: self._unknowns[n] for n in regression.domains if n not in terms}
            report(parameter_caveats(regression.margin, **constants))
        likelihoods = [each for each in self._regressions if each.is_likelihood]
        self.loglik_ = float(sum(each.loglik(self._unknowns) for each in likelihoods))
        held = sum((1 - f.freedom).sum() for f in self._fits if f.regression.is_likelihood)
        count = sum(each.space.size for each in likelihoods) - held + further
        self.aic_ = float(2 * count - 2 * self.loglik_)
        self.bic_ = float(np.log(self.n_) * count - 2 * self.loglik_)
        errors = self._errors()
        test: tuple[float, float, float] = (
            errors.likelihood_ratio()
            if isinstance(errors, SearchedFit)
            else overall_test(self._fits)
        )
        self.statistic_, self.df_, self.pvalue_ = test
        if np.isnan(self.pvalue_):
            caveat(
                "A formula has no intercept, so the covariates have no test.", None, kind="skipped"
            )

    def _labels(self, terms: dict[str, pd.DataFrame]) -> pd.Index:
        labels = [label for each in self._regressions for label in each.labels(terms)]
        return pd.MultiIndex.from_tuples(labels, names=["parameter", "term"])

    def _label_coefficients(self, labels: pd.Index) -> None:
        values = np.concatenate([each.coefficients(self._unknowns) for each in self._regressions])
        self.coefficients_ = pd.Series(values, labels, name="estimate")

    def _observe(self, response: Response) -> None:
        values = response.values
        self.observed_ = pd.DataFrame(
            {"value": values.to_numpy(), "low": response.low, "high": response.high}, values.index
        )
        self.observed_.attrs = {"name": values.name, "unit": values.attrs.get("unit")}

    def _check_residuals(self, at: Floats, *of_rate: float) -> None:
        """Test the residuals, which are those of the rows ``at``."""
        values, scores = (
            self.observed_["value"].iloc[at],
            normal_scores(self._regression, self._unknowns),
        )
        self.residuals_ = pd.Series(scores, values.index, name="residual")
        time = np.zeros(len(at)) if self.time_ is None else self.time_.to_numpy()[at]
        order = np.argsort(time, kind="stable")
        pvalues = np.append(
            residual_pvalues(scores[None, order], values.to_numpy()[None, order]), of_rate
        )
        self.checks_ = residual_table(pvalues)
        report(residual_caveats(pvalues))

    # Questions.

    def _remembered(self, compute: Callable[..., T], X: Data, *arguments: Any) -> T:
        """The columns of a question, which ``interval_of`` asks a thousand times."""
        if self._memory is None:
            return compute(X, *arguments)
        if (key := (compute.__name__, pickle.dumps(X))) not in self._memory:
            self._memory[key] = compute(X, *arguments)
        return self._memory[key]

    def _columns(self, X: Data, hint: str = "") -> tuple[pd.Index, dict[str, Floats]]:
        """The labels and the columns of rows that have every covariate."""
        self.require_fit()
        if X is None and self._steps is None:
            return self.covariates_.index, self._regression.columns
        return self._remembered(self._new_columns, X, hint)

    def _new_columns(self, X: Data, hint: str) -> tuple[pd.Index, dict[str, Floats]]:
        rows = None if X is None else self._design.new_rows(questions.dated(X, self._design), hint)
        return (self.covariates_ if rows is None else rows).index, self._orthogonal(rows)

    def _orthogonal(self, rows: pd.DataFrame | None) -> dict[str, Floats]:
        terms = self._design.matrices(rows)
        return {n: c for each in self._regressions for n, c in each.orthogonal(terms).items()}

    def _columns_of_years(self, X: Data, hint: str) -> tuple[pd.Index, dict[str, Floats], Nodes]:
        index, rows, nodes = questions.whole_years(self._design, X, hint, self._risks)
        return index, self._orthogonal(rows), nodes

    def _years(self, index: pd.Index, columns: dict[str, Floats], nodes: Nodes) -> Years:
        assert self._steps is not None
        shape = len(index), len(nodes.at)
        columns = {name: rows.reshape(*shape, *rows.shape[1:]) for name, rows in columns.items()}
        regressions, threshold = self._regressions, self._steps.thresholds
        return Years(
            regressions, threshold, self._unknowns, lambda: self._posterior_, columns, nodes, index
        )

    @on_demand
    def _every_exceedance_(self) -> tuple[tuple[PenalisedFit, ...], Posterior]:
        """The fits in which a cluster's every step counts, and their posterior."""
        steps = self._steps
        assert steps is not None
        own = steps.fit(self._design, self._design.matrices(), steps.values > steps.thresholds)
        report(*(fit.caveats() for fit in own))
        return self._fits[:-2] + own, posterior_of(self._fits[:-2] + own)

    def _at(self, X: Data, hint: str = "", one_step: bool = False) -> Any:
        self.require_fit()
        if not self._has_law:
            raise NotApplicableError(
                "A copula has no levels. Give the copula of a row, `at(X)`, to a JointDistribution."
            )
        if self._steps is None:
            index, columns = self._columns(X, hint)
            return Rows(self._regression, self._unknowns, lambda: self._posterior_, columns, index)
        if not one_step:
            return self._years(*self._remembered(self._columns_of_years, self._asked(X), hint))
        fits, posterior = self._every_exceedance_
        regressions = tuple(fit.regression for fit in fits)
        index, rows, nodes = questions.whole_years(self._design, self._asked(X), hint, self._risks)
        terms = self._design.matrices(rows)
        columns = {n: c for each in regressions for n, c in each.orthogonal(terms).items()}
        return attrs.evolve(
            self._years(index, columns, nodes),
            regressions=regressions,
            estimates={name: value for fit in fits for name, value in fit.unknowns.items()},
            posterior=lambda: posterior,
            is_one_step=True,
        )

    def _asked(self, X: Data) -> Data:
        return {} if X is None and self._steps is not None else X

    def _paired(self, rows: Any, X: Data, labels: pd.Index) -> Any:
        if X is None:
            table = (
                self.covariates_
                if self.time_ is None
                else self.covariates_.assign(year=self.time_.array)
            )
        else:
            table = as_covariates(X, list(self.covariates_))
        labelled = X is None or is_labelled(X)
        at = positions(table, labelled, labels, np.ones(len(labels), bool), "`x`")
        return rows if at is None else attrs.evolve(rows.take(at), index=labels)

    def _values_per_year(self) -> ValuesPerYear:
        return values_per_year(self.stationary_) if self._counts_rows else ValuesPerYear()

    @property
    def _has_law(self) -> bool:
        return not isinstance(self.margin, Copula)

    def _has_several_events_a_year(self) -> bool:
        return self._steps is not None

    def _level_caveats(self, result: LevelResult) -> Caveats:
        return self._shared_caveats(result.query, result.levels)

    def _shared_caveats(self, query: LevelQuery, levels: Floats) -> Caveats:
        yield from tail_caveats(query.tail, self._of_minima)
        if self._steps is None:
            yield from low_level_caveats(self.stationary_, levels, query.tail)
        if query.needs_error and not self._fits:
            yield from self._posterior_.caveats()

    def _span(self) -> Observed:
        values = self.observed_["value"].to_numpy()
        return Observed(self.observed_.attrs["name"], values.min(), values.max())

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
        links = {name: each.link(name).name for each in self._regressions for name in each.domains}
        table["link"] = [links[name] for name, _ in table.index]
        plain = np.concatenate(
            [fit.penalties == 0 for fit in self._fits] or [np.ones(len(table), bool)]
        )
        tables = {"Coefficients": table[plain], "Smooth terms": self.smooths_}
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
        self, ax: Axes, period: Data = (2, 100), against: str | None = None, tail: Tail = "upper"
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

    def _plot_return_level(self, ax: Axes, tail: Tail = "upper", periods: Data = None) -> None:
        query = self._plotted(tail)
        if self._steps is None:
            rows, years = self._at(None), self.n_ / query.per_year.count
            ends = first_and_last(self.n_, self.time_)
        else:
            X, ends = questions.first_and_last_year(self.covariates_, self.time_)
            rows, years = self._at(X), self._steps.years
        plots.frequency_curves(ax, rows, ends, years, self.label, query, periods)

    def _plotted(self, tail: Tail) -> LevelQuery:
        report(tail_caveats(tail, self._of_minima))
        return LevelQuery(INTERVAL, tail, per_year=self._values_per_year())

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
        terms, at = (
            self._design.matrices(rows),
            self.coefficients_.index.get_level_values(0) == name,
        )
        regression = next(each for each in self._regressions if name in each.domains)
        best = parameters([regression], self._unknowns, regression.orthogonal(terms))[name]
        x, link = terms[name].to_numpy(), regression.link(name)
        errors = np.sqrt(np.vecdot(x @ self.covariance_.to_numpy()[np.ix_(at, at)], x))
        limits = link.value(link.linear(best) + special.ndtri([[0.025], [0.975]]) * errors)
        label = "rate (peaks a year)" if self._steps is not None and name == "rate" else name
        plots.term(ax, rows[against], best, limits, label, self.covariates_[against])
