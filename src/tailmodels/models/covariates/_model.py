"""A margin whose parameters follow covariates."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveats, caveat, gathered, listing, note, report
from tailmodels.core._component import Component, on_demand
from tailmodels.core._docs import share
from tailmodels.core._errors import (
    AssumptionWarning,
    ConvergenceWarning,
    DataError,
    NotApplicableError,
)
from tailmodels.core._merging import merged
from tailmodels.core._parametric import labelled, space_of
from tailmodels.core._settings import check_probability, is_number
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._curves import (
    INTERVAL,
    Columns,
    LevelQuery,
    LevelResult,
)
from tailmodels.inference._distributions import Tail, signed
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._level_checks import (
    Observed,
    batch_caveats,
    range_caveats,
    tail_caveats,
)
from tailmodels.inference._level_summary import one_site, summary_periods, with_levels
from tailmodels.inference._levels import Levels
from tailmodels.inference._likelihood import Posterior, optimum_caveats
from tailmodels.inference._periods import Definition, ValuesPerYear
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import (
    as_margin,
    domains,
    low_level_caveats,
    parameter_caveats,
    rate_caveats,
    values_per_year,
)
from tailmodels.models._formulas._design import (
    Design,
    as_covariates,
    is_one_year,
    names_in,
    time_of,
)
from tailmodels.models.covariates import _plots as plots
from tailmodels.models.covariates._regression import Regression, Rows
from tailmodels.models.covariates._residuals import (
    normal_scores,
    residual_caveats,
    residual_pvalues,
    residual_table,
    size_caveats,
)
from tailmodels.models.covariates._response import Response, is_labelled, paired, positions
from tailmodels.models.covariates._summary import (
    AS_FORMULATED,
    LAST_LEVELS,
    first_and_last,
    margin_facts,
    verdict,
)
from tailmodels.records._inputs import as_points, period_index, with_unit
from tailmodels.records._labels import labels_of
from tailmodels.records._sampling import holds_minima, sampling_of, yearly_rows_caveats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

share("""
[years]
X : pandas.DataFrame, dict or array-like, optional
    The covariates of the years, or the values of the only one. By default those of the fit.
""")


@attrs.define
class CovariateModel(Component, Levels, LikelihoodFit):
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
    covariance_ : pandas.DataFrame
        Their covariance.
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

    _where_keywords: ClassVar[tuple[str, ...]] = ("X",)
    #: Whether the dates tell how many rows make a year.
    _counts_rows = False

    def fit(self, X: Data, y: Data) -> Self:
        """Estimate the coefficients.

        Parameters
        ----------
        X : pandas.DataFrame, dict or array-like
            The covariates, one row a year. Dates count as decimal years.
        y : array-like, str or pandas.DataFrame
            The annual extremes, or the name of their column in ``X``. They are matched with the
            rows of ``X`` by label, or by its column of years; an array, by position.
            For censored values, a table of the
            limits ``low`` and ``high``, with an infinity on an open side.

        %(fitted)s
        """
        with self.fitting():
            formulas = self.formulas or {}
            rows, response, self.n_dropped_ = paired(X, names_in(formulas), y)
            self._design, self._of_minima = Design.of(formulas, rows), holds_minima(y)
            self.covariates_, self.time_ = self._design.covariates, time_of(rows)
            response = self._fit_without_covariates(response)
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
        rows = self._at(X)
        return pd.DataFrame(labelled(self.stationary_, rows.best().params), rows.index)

    def return_level(  # type: ignore[override]
        self,
        period: Data,
        X: Data = None,
        *,
        tail: Tail = "upper",
        definition: Definition = "annual",
    ) -> float | pd.Series | pd.DataFrame:
        """The best estimate of the level that each year exceeds with chance 1 / ``period``.

        Parameters
        ----------
        %(period)s
        %(years)s
        %(tail)s
        %(definition)s

        Returns
        -------
        float, pandas.Series or pandas.DataFrame
            The levels by row, with a column for each of several periods. Where ``X`` is a number
            or a dict of numbers, a float or a Series by period.
        """
        return super().return_level(period, tail=tail, definition=definition, X=X)

    def design_level(  # type: ignore[override]
        self,
        period: Data,
        X: Data = None,
        *,
        tail: Tail = "upper",
        definition: Definition = "annual",
    ) -> float | pd.Series | pd.DataFrame:
        """The level that each year exceeds with chance 1 / ``period``, given the fit's error.

        Parameters
        ----------
        %(period)s
        %(years)s
        %(tail)s
        %(definition)s

        Returns
        -------
        float, pandas.Series or pandas.DataFrame
            As for ``return_level``.
        """
        return super().design_level(period, tail=tail, definition=definition, X=X)

    def confidence_interval(  # type: ignore[override]
        self,
        period: Data,
        X: Data = None,
        level: float = 0.95,
        *,
        tail: Tail = "upper",
        definition: Definition = "annual",
    ) -> pd.DataFrame:
        """The range in which each year's true return level lies.

        Parameters
        ----------
        %(period)s
        %(years)s
        %(level)s
        %(tail)s
        %(definition)s

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high`` by row, and by period too if there are several. Where ``X`` is a
            number or a dict of numbers, by period alone.
        """
        return super().confidence_interval(period, level, tail=tail, definition=definition, X=X)

    def levels(  # type: ignore[override]
        self,
        period: Data,
        X: Data = None,
        level: float = 0.95,
        *,
        tail: Tail = "upper",
        design: bool = True,
        definition: Definition = "annual",
    ) -> pd.DataFrame:
        """The best estimate, the design level and the interval, in one table.

        Parameters
        ----------
        %(period)s
        %(years)s
        %(level)s
        %(tail)s
        design : bool
            Whether to give the design level.
        %(definition)s

        Returns
        -------
        pandas.DataFrame
            ``return_level``, ``design_level``, ``low`` and ``high``, labelled as the interval is.
        """
        return super().levels(period, level, tail=tail, design=design, definition=definition, X=X)

    def return_period(  # type: ignore[override]
        self,
        x: Data,
        X: Data = None,
        *,
        tail: Tail = "upper",
        definition: Definition = "annual",
        predictive: bool = False,
    ) -> float | pd.Series | pd.DataFrame:
        """One over the chance that each year exceeds a level: the inverse of ``return_level``.

        Parameters
        ----------
        x : float or array-like
            One level, or one for each row of ``X``, or a table with a row for each. With a single
            row of covariates, any number of levels. Labelled levels find their rows by label.
        %(years)s
        tail : {"upper", "lower"}
            With ``"lower"``, the period of a year that falls below ``x``.
        %(definition)s
        %(predictive)s

        Returns
        -------
        float, pandas.Series or pandas.DataFrame
            The periods in years. Infinite for a level that the model rules out.
        """
        return super().return_period(
            x, tail=tail, definition=definition, predictive=predictive, X=X
        )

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
        rows = self._at(X)
        report(
            tail_caveats(tail, self._of_minima), self._posterior_.caveats() if predictive else ()
        )
        level = rows.exceeded_once(risk, tail, predictive)
        levels = np.array([level])
        report(
            low_level_caveats(self.stationary_, levels, tail), range_caveats(levels, self._span())
        )
        return level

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
        rows, response, _ = paired(X, list(self.covariates_), y)
        response = response.censored_by(self.stationary_)
        other = attrs.evolve(
            self._regression,
            low=response.low,
            high=response.high,
            columns=self._at(rows).columns,
        )
        with np.errstate(all="ignore"):
            return float(other.loglik(self._unknowns)) / len(rows)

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
        constant = name in self._regression.domains and name not in self._design.formulas
        return super().profile((name, "Intercept") if constant else name, values)

    def summary(self, periods: Data = None, *, tail: Tail = "upper") -> Summary:
        """The test of the covariates, the last year's levels, the coefficients and every caveat.

        Parameters
        ----------
        %(summary_periods)s
        tail : {"upper", "lower"}
            With ``"lower"``, the levels that a year falls below.

        Returns
        -------
        Summary
            Its main table holds the coefficients.
        """
        self.require_fit()
        coefficients = pd.concat([self.coefficients_, self.stderr_], axis=1)
        coefficients["link"] = [self._regression.link(name).name for name, _ in coefficients.index]
        summary = Summary(
            f"{type(self.stationary_).__name__} with covariates",
            conclusion=verdict(self.covariates_, self.df_, self.pvalue_),
            facts=self._facts(),
            tables={"Coefficients": coefficients, "Residuals": self.checks_},
            caveats=[*self.caveats_, AS_FORMULATED],
        )
        try:
            per_year = self._values_per_year()
        except NotApplicableError as error:
            return attrs.evolve(summary, caveats=[*summary.caveats, note(str(error), "rate")])
        summary = attrs.evolve(summary, facts=summary.facts | self._record_facts(tail))
        (year, row), variable = first_and_last(self.n_, self.time_)[-1], self.observed_.attrs

        def levels(periods: list[float], tail: Tail) -> pd.DataFrame:
            table = self.levels(periods, self.covariates_.iloc[[row]], tail=tail)
            return table.set_axis(period_index(periods))

        name = f"{variable['name']} in {year}"
        describe = one_site(levels, name, variable["unit"], tail, LAST_LEVELS)
        periods = summary_periods(
            periods, [p for p in (2, 10, 50, 100) if p > per_year.shortest_period]
        )
        return with_levels(summary, describe, periods, self.n_ / per_year.count, main=False)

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
    def _posterior_(self) -> Posterior:
        return self._surface().posterior()

    def _surface(self) -> LikelihoodSurface:
        return self._regression.surface(self._unknowns, self._on_edge)

    def _surface_for(self, label: Hashable) -> tuple[LikelihoodSurface, str]:
        return self._regression.surface_for(
            self._surface(), list(self.coefficients_.index).index(label)
        )

    def _labelled_estimates(self) -> pd.Series:
        return self.coefficients_

    def _covariance(self) -> Floats:
        return self._regression.covariance(self._surface())

    def _move_to(self, entries: dict[str, Value], uniforms: Floats) -> None:
        self._unknowns, labels = entries, self._labelled_estimates().index
        values = self._regression.coefficients(entries)
        self.coefficients_ = pd.Series(values, labels, name="estimate")

    def _weighted_sets(self) -> Posterior:
        return self._posterior_

    def _fitted_rows(self) -> Floats:
        return self.observed_[["low", "high"]].to_numpy()

    def _from_format_2(self) -> None:
        super()._from_format_2()
        if not self.is_fitted:
            return
        # Without an intercept, patsy's contrasts gave other columns that span the same space.
        regression, terms = self._regression, self._design.matrices()
        for name, matrix in terms.items():
            if not np.allclose(matrix @ regression.transforms[name], regression.columns[name]):
                regression.transforms[name] = np.linalg.lstsq(matrix, regression.columns[name])[0]
                self._label_coefficients(terms)
                vars(self).pop("stderr_", None)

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
            if name not in (free := space_of(margin).domains):
                fault = "fixes the parameter" if name in domains(margin) else "has no parameter"
                fault = "has several entries in" if name in margin.free_params else fault
                raise ValueError(
                    f"{family} {fault} {name!r}, so it cannot have a formula. Choose from: "
                    f"{listing(free)}."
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
        self.stationary_, heard = gathered(
            as_margin(self.margin).clone().fit, response.for_margin()
        )
        report(found for found in heard if found.kind in ("outliers", "formula", "ties", "data"))
        if self.stationary_.n_dropped_:
            raise DataError(
                f"{self.stationary_.n_dropped_} values of `y` lie outside the range of "
                f"{self.stationary_.clone()!r}. Drop their rows."
            )
        # Rows that share a year may be those of several sites, and censored ones lose their dates.
        exact, kind = np.array_equal(response.low, response.high), sampling_of(response.values).kind
        self._counts_rows = exact and kind in ("series", "peaks")
        report(
            rate_caveats(self.stationary_)
            if self._counts_rows
            else yearly_rows_caveats(response.values)
        )
        return response.censored_by(self.stationary_)

    def _maximise(self, response: Response) -> None:
        terms, free = self._design.matrices(), space_of(self.stationary_).domains
        count = sum(terms[name].shape[1] if name in terms else 1 for name in free)
        known = int((response.low == response.high).sum())
        if known < count + 2:
            raise DataError(
                f"Too few points: {known} known values for {count} coefficients. Use a "
                "longer record or shorter formulas."
            )
        report(size_caveats(known, count))
        self._regression = Regression.of(self.stationary_, response.low, response.high, terms)
        optimum = self._regression.maximise()
        self._unknowns, self._on_edge = optimum.values, optimum.on_edge
        constants = {name: optimum.values[name] for name in free if name not in terms}
        report(
            optimum_caveats(optimum, "CovariateModel"),
            parameter_caveats(self.stationary_, **constants),
        )
        self._label_coefficients(terms)
        self.n_, self.loglik_ = len(response.low), float(self._regression.loglik(self._unknowns))
        count += bool(self.stationary_.zero_share_)
        self.aic_ = 2 * count - 2 * self.loglik_
        self.bic_ = float(np.log(self.n_)) * count - 2 * self.loglik_

    def _label_coefficients(self, terms: dict[str, pd.DataFrame]) -> None:
        free = self._regression.domains
        labels = [(name, term) for name in free for term in terms.get(name, ["Intercept"])]
        index = pd.MultiIndex.from_tuples(labels, names=["parameter", "term"])
        values = self._regression.coefficients(self._unknowns)
        self.coefficients_ = pd.Series(values, index, name="estimate")

    def _test_covariates(self) -> None:
        regression = self._regression
        self.df_ = len(self.coefficients_) - len(self._regression.domains)
        if not regression.nests_constant:
            self.statistic_ = self.pvalue_ = np.nan
            caveat(
                "A formula has no intercept, so the covariates have no test.", None, kind="skipped"
            )
            return
        height = regression.likelihood({}).height
        gain = float(
            height(**self._unknowns) - height(**regression.constant(self.stationary_.params))
        )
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
        (pvalues,) = residual_pvalues(scores[None, order], values.to_numpy()[None, order])
        self.checks_ = residual_table(pvalues)
        report(residual_caveats(pvalues))

    def _at(self, X: Data, hint: str = "") -> Rows:
        """The laws of these rows. A warning of extrapolation ends with ``hint``."""
        self.require_fit()
        index, columns = self.covariates_.index, self._regression.columns
        if X is not None:
            rows = self._design.new_rows(X, hint)
            index, columns = rows.index, self._regression.orthogonal(self._design.matrices(rows))
        return Rows(self._regression, self._unknowns, lambda: self._posterior_, columns, index)

    def _paired(self, rows: Rows, X: Data, labels: pd.Index) -> Rows:
        """The rows of labelled levels, in their order."""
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

    def _levels_at(self, query: LevelQuery, period: Data, /, X: Data = None) -> Data:  # type: ignore[override]
        # Other models take the interval's coverage in the place of X.
        meant = "low" in query.columns and is_number(X) and 0 < X < 1
        rows = self._at(X, f" For the interval's coverage, write level={X:g}." if meant else "")
        found = self._at_rows(rows, query, self._as_periods(period, query.definition))
        if len(found) == 1:
            ((name, levels),) = found.items()
            return _labelled(levels.T, rows.index, period, X, name)
        index = rows.index
        if is_one_year(X):
            index = period_index(period)
        elif np.ndim(period):
            index = pd.MultiIndex.from_product([index.to_flat_index(), period_index(period)])
        return pd.DataFrame({name: levels.T.ravel() for name, levels in found.items()}, index)

    def _periods_at(self, query: LevelQuery, x: Data, /, X: Data = None) -> Data:  # type: ignore[override]
        rows, levels = self._at(X), as_points(x, "x")
        if len(rows) > 1 and (labels := labels_of(x)) is not None:
            rows = self._paired(rows, X, labels)
        index = rows.index
        many = levels.ndim == 1 and len(index) == 1 and (len(levels) > 1 or is_one_year(X))
        if levels.ndim > 2 or (levels.ndim and not many and len(levels) != len(index)):
            raise DataError(
                f"`x` has {len(levels)} levels for {len(index)} rows of covariates. Give one "
                "level, or one for each row."
            )
        points = levels.reshape(1 if many or not levels.ndim else len(index), -1)
        periods = self._at_rows(rows, query, points.T)["return_period"].T
        if many:
            labels = x.index if isinstance(x, pd.Series) else pd.Index(levels, name="level")
            return pd.Series(periods[0], labels, name="return_period")
        if levels.ndim == 2:
            return pd.DataFrame(periods, index, getattr(x, "columns", None))
        return _labelled(periods, index, 0, X, "return_period")

    def _at_rows(self, rows: Rows, query: LevelQuery, points: Floats) -> Columns:
        """The results in the shape (points, rows), checked."""
        result = rows.answer(query, points)
        heard = batch_caveats(rows, result, self._span())
        report(
            self._level_caveats(result),
            heard.get(0, [])
            if len(rows) == 1
            else merged(heard, len(rows), "rows", lambda row: f"row {show(rows.index[row])}"),
        )
        return result.columns

    def _values_per_year(self) -> ValuesPerYear:
        return values_per_year(self.stationary_) if self._counts_rows else ValuesPerYear()

    def _level_caveats(self, result: LevelResult) -> Caveats:
        """Those that hold for all rows alike."""
        yield from tail_caveats(result.query.tail, self._of_minima)
        yield from low_level_caveats(self.stationary_, result.levels, result.query.tail)
        if result.query.needs_error:
            yield from self._posterior_.caveats()

    def _span(self) -> Observed:
        values = self.observed_["value"].to_numpy()
        return Observed(self.observed_.attrs["name"], values.min(), values.max())

    def _facts(self) -> dict[str, Any]:
        censored = int((self.observed_["low"] < self.observed_["high"]).sum())
        return {
            "Variable": self.label,
            "Observations used": self.n_,
            "Observations dropped": self.n_dropped_,
            **({"Observations censored": censored} if censored else {}),
            **{f"Formula of {name}": formula for name, formula in (self.formulas or {}).items()},
            **margin_facts(self.stationary_),
            "Log-likelihood": self.loglik_,
            "AIC": self.aic_,
            "AIC without covariates": self.stationary_.aic_,
            "Likelihood ratio": f"{show(self.statistic_)} on {self.df_} degrees of freedom",
            "p-value": self.pvalue_,
        }

    def _record_facts(self, tail: Tail) -> dict[str, Any]:
        """The most extreme value, and how rare it was under the covariates of its own row."""
        value, low, high = self.observed_.to_numpy().T
        row = int(np.argmax(np.where(low == high, signed(value, tail), -np.inf)))
        own = self.covariates_.iloc[[row]]
        period, _ = gathered(self.return_period, value[row], own, tail=tail, predictive=True)
        return {
            "Record": value[row],
            "Its return period in its own year, allowing for the error of the fit": np.ravel(
                period
            )[0],
        }

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return True

    def _overview(self) -> list[str]:
        return ["levels", "return_level", "residuals", "qq"]

    def _plot_levels(
        self, ax: Axes, period: Data = (2, 100), against: str | None = None, tail: Tail = "upper"
    ) -> None:
        report(tail_caveats(tail, self._of_minima))
        axis = plots.x_axis(self.covariates_, self.time_, against)
        plots.levels(
            ax, self._at(None), axis, self.observed_, self.label, period, self._plotted(tail)
        )

    def _plot_return_level(self, ax: Axes, tail: Tail = "upper") -> None:
        report(tail_caveats(tail, self._of_minima))
        plots.frequency_curves(ax, self._at(None), self.time_, self.label, self._plotted(tail))

    def _plotted(self, tail: Tail) -> LevelQuery:
        return LevelQuery(INTERVAL, tail, per_year=self._values_per_year())

    def _plot_residuals(self, ax: Axes, against: str | None = None) -> None:
        axis = plots.x_axis(self.covariates_, self.time_, against)
        plots.residuals(ax, axis, self.residuals_.to_numpy(), self.observed_)

    def _plot_qq(self, ax: Axes) -> None:
        plots.quantiles(ax, self.residuals_.to_numpy())


def _labelled(
    values: Floats, index: pd.Index, period: Data, X: Data, name: str
) -> float | pd.Series | pd.DataFrame:
    if is_one_year(X):
        return (
            pd.Series(values[0], period_index(period), name=name)
            if np.ndim(period)
            else values.item()
        )
    if np.ndim(period):
        return pd.DataFrame(values, index, period_index(period))
    return pd.Series(values[:, 0], index, name=name)
