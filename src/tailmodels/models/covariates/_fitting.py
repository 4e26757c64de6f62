"""The fit of a ``CovariateModel``, to a margin, a threshold model or a copula."""

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import caveat, report
from tailmodels.core._errors import (
    DataError,
)
from tailmodels.core._parametric import space_of
from tailmodels.core._types import Data, Floats
from tailmodels.inference._likelihood import optimum_caveats
from tailmodels.margins._interface import (
    parameter_caveats,
    rate_caveats,
)
from tailmodels.models._formulas._design import Design, names_in, time_of
from tailmodels.models.covariates._dependence import (
    CopulaRegression,
    fit_dependence,
    margin_caveats,
)
from tailmodels.models.covariates._fits import overall_test
from tailmodels.models.covariates._margins import MarginRegression, SearchedFit
from tailmodels.models.covariates._parts import check_part, fitted_alone
from tailmodels.models.covariates._peaks import Steps, cut, excess_margin
from tailmodels.models.covariates._penalised import PenalisedFit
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
    paired,
    paired_columns,
    paired_steps,
    read_series,
)
from tailmodels.models.covariates._rows import CovariateRows
from tailmodels.models.covariates._years import Nodes
from tailmodels.records._sampling import holds_minima, sampling_of, yearly_rows_caveats


class CovariateFitting(CovariateRows):
    """The steps of ``fit``. Those of a threshold model ask for the years of their own record."""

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
        self._regression = MarginRegression.of(self.stationary_, response.low, response.high, terms)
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
        self.stationary_ = fitted_alone(self.margin, dated.for_margin())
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
