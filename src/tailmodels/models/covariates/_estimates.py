"""What a ``CovariateModel`` stores, and the errors of its coefficients."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.core._component import Component, detached, on_demand
from tailmodels.core._errors import (
    NotApplicableError,
)
from tailmodels.core._types import Floats, Value
from tailmodels.inference._estimates import LikelihoodFit
from tailmodels.inference._likelihood import Posterior
from tailmodels.inference._surface import LikelihoodSurface
from tailmodels.margins._base import Margin
from tailmodels.models._formulas._design import Design
from tailmodels.models.covariates._dependence import (
    CopulaRegression,
)
from tailmodels.models.covariates._fits import JoinedFit, smooth_table
from tailmodels.models.covariates._levels import CovariateLevels
from tailmodels.models.covariates._margins import SearchedFit
from tailmodels.models.covariates._peaks import Steps
from tailmodels.models.covariates._penalised import PenalisedFit
from tailmodels.models.covariates._regression import Regression
from tailmodels.models.threshold._base import ThresholdModel


class CovariateEstimates(Component, CovariateLevels, LikelihoodFit):
    """The results of a fit, and the hooks through which ``LikelihoodFit`` reads them."""

    margin: Margin | str | ThresholdModel | Copula
    formulas: Mapping[str, str] | None
    stationary_: Any
    coefficients_: pd.Series
    covariates_: pd.DataFrame
    observed_: pd.DataFrame
    time_: pd.Series | None
    n_: int
    _design: Design
    _regression: Any
    _unknowns: dict[str, Value]
    _on_edge: tuple[str, ...]
    _of_minima: bool
    _risks: Floats

    #: Whether the dates tell how many rows make a year.
    _counts_rows = False
    #: What a row is worth in the errors of the general search.
    _weight = 1.0
    #: The fits by Newton's method. A margin without smooths or offsets needs none.
    _fits = cast(tuple[PenalisedFit, ...], ())
    #: The record of a threshold model.
    _steps = cast(Steps | None, None)

    @on_demand
    def stderr_(self) -> pd.Series:
        """Standard errors of the coefficients. NaN where the likelihood has no clear peak."""
        errors = np.sqrt(np.diag(self._covariance()))
        return pd.Series(errors, self.coefficients_.index, name="stderr")

    @on_demand
    def smooths_(self) -> pd.DataFrame:
        """The effective degrees of freedom of each smooth term, and the test that it is 0."""
        return smooth_table(self._fits)

    @property
    def _regressions(self) -> tuple[Regression, ...]:
        return tuple(fit.regression for fit in self._fits) or (self._regression,)

    def _errors(self) -> JoinedFit | SearchedFit:
        if self._fits:
            return JoinedFit(self._fits, self.coefficients_.index)
        return SearchedFit(self._regression, self._unknowns, self._on_edge, self._weight)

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

    def _labels(self, terms: dict[str, pd.DataFrame]) -> pd.Index:
        labels = [label for each in self._regressions for label in each.labels(terms)]
        return pd.MultiIndex.from_tuples(labels, names=["parameter", "term"])

    def _label_coefficients(self, labels: pd.Index) -> None:
        values = np.concatenate([each.coefficients(self._unknowns) for each in self._regressions])
        self.coefficients_ = pd.Series(values, labels, name="estimate")


Fit = TypeVar("Fit", bound=CovariateEstimates)


def with_row_weight(model: Fit, weight: float) -> Fit:
    """The same estimates of a margin without smooths, whose rows are each worth ``weight``."""
    if weight != model._weight:
        model = detached(model)
        model._weight = weight
    return model
