"""Do two variables become extreme together?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.copulas._base import Copula
from tailmodels.copulas._names import as_copula
from tailmodels.core._caveats import caveat, listening
from tailmodels.core._component import Component
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._inputs import Table, as_table
from tailmodels.core._ranks import correlation, has_heavy_ties, kendall_matrix, ranks
from tailmodels.core._record import DAYS_PER_YEAR
from tailmodels.core._resampling import new_seed, own_generator
from tailmodels.core._settings import check_count, check_positive, checked
from tailmodels.core._summary import Summary
from tailmodels.core._timestep import days_spanned
from tailmodels.core._types import Data, RandomState
from tailmodels.dependence_tests._base import DependenceTest
from tailmodels.dependence_tests._tail_class import TailClassTest
from tailmodels.estimators._base import TailEstimator
from tailmodels.margins._base import Margin
from tailmodels.models.bivariate import _tables as tables
from tailmodels.models.bivariate._decision_path import decision_path
from tailmodels.models.bivariate._plots import BivariatePlots
from tailmodels.models.bivariate._summary import summarise
from tailmodels.models.joint._distribution import JointDistribution

_FEWEST_FOR_EMPIRICAL_BODY = 200


@attrs.define
class BivariateAnalysis(Component, BivariatePlots):
    """The tail dependence of two variables, from estimates and tests to joint return periods.

    It follows Lekina et al. (2012), and sets the calibrated verdict of ``TailClassTest`` beside
    their decision path. ``fit`` sets ``verdict_``; the tables ``correlations_``, ``estimates_``,
    ``tests_``, ``decision_path_`` and ``ranking_``; and the model of lowest AIC as ``copula_``,
    ``margins_`` and ``distribution_``.

    Parameters
    ----------
    copulas, estimators, tests
        Lists that replace the default ones. The verdict comes from the first ``TailClassTest``.
    margins
        One margin for each variable, or one for both. By default a GEV, or from 200 rows a
        ``SemiParametricMargin``.
    n_resamples, random_state
        For intervals and p-values, unless a part sets its own.
    events_per_year
        For return periods. By default it comes from the dates of the index, or else is 1.
    block_length
        Rows in a block of the estimators' bootstrap, for serial data.
    max_quadratic
        With more rows than this, default tests whose cost grows as n² are left out, and named.
    n_jobs, progress
        Workers for joblib, and whether to show progress bars.
    """

    copulas: Sequence[Copula | str] | None = None
    margins: Sequence[Margin | str] | Margin | str | None = None
    estimators: Sequence[TailEstimator] | None = None
    tests: Sequence[DependenceTest] | None = None
    n_resamples: int = attrs.field(default=999, validator=checked(check_count))
    random_state: RandomState = None
    events_per_year: float | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_positive, optional=True)
    )
    block_length: int = attrs.field(default=1, kw_only=True, validator=checked(check_count))
    max_quadratic: int = attrs.field(default=2000, kw_only=True)
    n_jobs: int | None = attrs.field(default=None, kw_only=True)
    progress: bool = attrs.field(default=False, kw_only=True)

    def fit(self, X: Data, y: None = None) -> Self:
        """Analyse two columns, with one independent observation a row."""
        with self.fitting():
            self._table = table = as_table(X, min_rows=10)
            self.n_, self.n_dropped_, self.names_ = table.n, table.n_dropped, table.names
            frame, rng = table.frame(), own_generator(self.random_state)
            work = tables.Work(
                self.n_resamples, self.max_quadratic, self.n_jobs, self.progress, rng
            )
            self.correlations_ = _correlations(table)
            self.estimates_ = tables.estimate(
                frame, self._parts("estimators"), self.block_length, work
            )
            self.tests_, tests = tables.test(frame, self._parts("tests"), work)
            self.tail_class_ = self._tail_class(frame, tests, rng)
            self.verdict_ = self.tail_class_.verdict_
            self.decision_path_ = decision_path(frame, self.tests_)
            self.ranking_, best = tables.rank(frame, self._parts("copulas"), work)
            rate = self.events_per_year or _events_per_year(table)
            self.distribution_ = JointDistribution(best, self._margins(), events_per_year=rate).fit(
                frame
            )
            self.copula_, self.margins_ = self.distribution_.copula_, self.distribution_.margins_
            self._check_data(table)
            self._check_model()
        return self

    def summary(self) -> Summary:
        """The conclusion in two sentences, then every table and caveat."""
        self.require_fit()
        return summarise(self)

    def _check_settings(self) -> None:
        for name, kind in (("estimators", TailEstimator), ("tests", DependenceTest)):
            for part in self._parts(name) or ():
                if not isinstance(part, kind):
                    raise ValueError(
                        f"`{name}` must hold instances of {kind.__name__}, not {part!r}."
                    )
        if self.copulas is not None and not [as_copula(part) for part in self._parts("copulas")]:
            raise ValueError("`copulas` needs at least one candidate.")

    def _parts(self, name: str) -> Any:
        parts = getattr(self, name)
        return parts if parts is None or isinstance(parts, list | tuple) else [parts]

    def _margins(self) -> Any:
        if self.margins is not None:
            return self.margins
        return (
            "gev" if self.n_ < _FEWEST_FOR_EMPIRICAL_BODY else tables.margins_for_many(self._table)
        )

    def _tail_class(self, frame: pd.DataFrame, tests: list[Any], rng: np.random.Generator) -> Any:
        fitted = next((test for test in tests if hasattr(test, "verdict_")), None)
        with listening(muffle=True):
            fitted = fitted or TailClassTest(random_state=new_seed(rng), n_jobs=self.n_jobs).fit(
                frame
            )
        for text in fitted.caveats_:
            caveat(text, None)
        return fitted

    def _check_data(self, table: Table) -> None:
        rank = ranks(table.values)
        for name, column in zip(table.names, rank.T, strict=True):
            serial = correlation(column[:-1], column[1:])
            if abs(serial) > max(2.8 / np.sqrt(table.n), 0.05):
                caveat(
                    f"The rows are serially correlated: {name!r} has a lag-1 rank correlation of "
                    f"{serial:.2f}. The verdict and p-values assume independent rows. Use block "
                    "maxima or declustered events, and check for a trend.",
                    AssumptionWarning,
                )
            if has_heavy_ties(column[:, None]):
                caveat(
                    f"Ties are heavy: {name!r} has {len(np.unique(column))} distinct values in "
                    f"{table.n} rows. The tests allow for that, and by default the copulas' "
                    "fits do, but the tail measures and margins can be biased."
                )

    def _contradicts_verdict(self) -> bool:
        dependent = self.copula_.upper_tail_dependence() > 0.01
        return bool(self.verdict_ == ("independent" if dependent else "dependent"))

    def _check_model(self) -> None:
        name, tail = self.ranking_.index[0], self.copula_.upper_tail_dependence()
        if self._contradicts_verdict():
            effect = "overstates" if tail > 0.01 else "understates"
            caveat(
                f"The chosen copula, {name}, has a tail dependence of {tail:.2f}, which "
                f"contradicts the verdict that the tails are {self.verdict_}. It {effect} "
                "the chance of joint extremes. Choose among other `copulas`.",
                AssumptionWarning,
            )
        if (pvalue := self.ranking_["pvalue"].iloc[0]) <= 0.05:
            caveat(
                f"Even the best copula, {name}, fails its goodness-of-fit test (p = {pvalue:.3g}). "
                "Treat the joint return periods as rough, or try other `copulas`.",
                AssumptionWarning,
            )
        for variable, margin in zip(self.names_, self.margins_, strict=True):
            x = margin._x
            lower, upper = (np.searchsorted(x, x, side) / len(x) for side in ("left", "right"))
            gap = np.maximum(lower - margin.cdf(x), margin.cdf(x) - upper).max()
            if gap > max(1.2 / np.sqrt(len(x)), 0.02):
                caveat(
                    f"The margin of {variable!r} misses the data by {gap:.2f} in probability. "
                    "Look at its Q-Q plot, and try other `margins`.",
                    AssumptionWarning,
                )


def _correlations(table: Table) -> pd.Series:
    values = {
        "Pearson": correlation(*table.values.T),
        "Kendall": kendall_matrix(table.values)[0, 1],
        "Spearman": correlation(*ranks(table.values).T),
    }
    return pd.Series(values, name="correlation")


def _events_per_year(table: Table) -> float:
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.nunique() < 2:
        return 1.0
    years = days_spanned(table.index) / DAYS_PER_YEAR
    rate = (table.n + table.n_dropped - 1) / years
    caveat(
        f"Return periods take {rate:.3g} events a year from the dates; see `events_per_year`.", None
    )
    return rate
