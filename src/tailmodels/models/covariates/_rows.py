"""From the covariates of a question to the fitted laws of its rows or years."""

import pickle
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.core._caveats import Caveats, report
from tailmodels.core._component import on_demand
from tailmodels.core._errors import (
    NotApplicableError,
)
from tailmodels.core._types import Data, Floats
from tailmodels.inference._curves import LevelQuery, LevelResult
from tailmodels.inference._level_checks import Observed
from tailmodels.inference._likelihood import Posterior
from tailmodels.inference._periods import ValuesPerYear
from tailmodels.margins._interface import (
    low_level_caveats,
    values_per_year,
)
from tailmodels.models._formulas._design import as_covariates
from tailmodels.models.covariates import _questions as questions
from tailmodels.models.covariates._estimates import CovariateEstimates
from tailmodels.models.covariates._fits import posterior_of
from tailmodels.models.covariates._margins import Rows
from tailmodels.models.covariates._penalised import PenalisedFit
from tailmodels.models.covariates._response import (
    is_labelled,
    positions,
)
from tailmodels.models.covariates._years import Nodes, Years

T = TypeVar("T")


class CovariateRows(CovariateEstimates):
    """The hooks through which ``CovariateLevels`` reads a fit."""

    #: The columns of the questions that the function of ``interval_of`` has asked.
    _memory = cast(dict[Hashable, Any] | None, None)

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
        if self._steps is None:
            yield from low_level_caveats(self.stationary_, levels, query.tail)
        if query.needs_error and not self._fits:
            yield from self._posterior_.caveats()

    def _span(self) -> Observed:
        values = self.observed_["value"].to_numpy()
        return Observed(self.observed_.attrs["name"], values.min(), values.max())
