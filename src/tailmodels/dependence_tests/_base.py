"""The abstract test of dependence."""

from __future__ import annotations

import abc
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, report
from tailmodels.core._component import Component
from tailmodels.core._errors import NotApplicableError
from tailmodels.core._ranks import arranged_like, ranks
from tailmodels.core._resampling import own_generator, replicate, upper_pvalue, verdict
from tailmodels.core._settings import check_count, checked
from tailmodels.core._summary import Summary
from tailmodels.core._types import Data, Floats, RandomState, Value
from tailmodels.dependence_tests._thinning import independent_rows, require_independent_rows
from tailmodels.plotting._dependence import null_histogram, rank_scatter
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import Table, as_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_RESAMPLES = 999


@attrs.define
class DependenceTest(Component, Plottable, abc.ABC):
    """A test on ranks that sets ``statistic_`` and ``pvalue_``.

    A subclass writes ``_statistic(self, u)``, of which large values speak against the null
    hypothesis. Unless that hypothesis is independence, it also writes
    ``_sample_null(self, u, rng)`` and sets ``null_hypothesis``.

    Parameters
    ----------
    %(test_n_resamples)s
    %(random_state)s
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    %(statistic_)s
    %(replicates_)s
    %(n_)s
    %(names_)s
    """

    n_resamples: int | None = attrs.field(
        default=None, kw_only=True, validator=checked(check_count, optional=True)
    )
    random_state: RandomState = attrs.field(default=None, kw_only=True)
    n_jobs: int | None = attrs.field(default=None, kw_only=True)
    progress: bool = attrs.field(default=False, kw_only=True)

    null_hypothesis: ClassVar[str] = "The variables are independent."
    _columns: ClassVar[tuple[int, int | None]] = (2, 2)

    def fit(self, X: Data, y: None = None) -> Self:
        """Run the test on data with one column a variable.

        Parameters
        ----------
        X : DataFrame or array-like
            One row an observation, in time order. Incomplete rows are dropped. A test that needs
            independent rows takes serially correlated ones far enough apart.
        %(y)s

        %(fitted)s
        """
        with self.fitting():
            table = self._set_statistic(X)
            report(self._fit_caveats())
            if self._checks_own_rows:
                self._check_rows(table)
        return self

    def summary(self, *, details: bool = False) -> Summary:
        """The null hypothesis in words, the statistic and the p-value.

        Parameters
        ----------
        %(details)s

        Returns
        -------
        %(summary)s
        """
        self.require_fit()
        row = {"statistic": self.statistic_, "pvalue": self.pvalue_}
        facts = {
            "Null hypothesis": self.null_hypothesis,
            "Variables": ", ".join(map(str, self.names_)),
            "Observations used": self.n_,
            "Observations dropped": self.n_dropped_,
        }
        if "replicates_" in vars(self):
            facts["Resamples"] = len(self.replicates_)
        return Summary(
            type(self).__name__,
            conclusion=self._conclusion(),
            facts=facts | self._facts(),
            tables={"Test": pd.DataFrame(row, pd.Index([type(self).__name__], name="test"))},
            caveats=list(self.caveats_),
            details=details,
        )

    @abc.abstractmethod
    def _statistic(self, u: Floats) -> Value:
        """The statistic of pseudo-observations of shape (n, 2)."""

    def _sample_null(self, u: Floats, rng: np.random.Generator) -> Floats:
        """A sample like ``u`` for which the null hypothesis holds, on any scale."""
        return rng.random(u.shape)

    def _run(self, u: Floats, rng: np.random.Generator) -> tuple[Value, Value]:
        """The statistic and its p-value."""
        return self._resample(
            self._statistic(u), functools.partial(self._replicates, u), u.size, rng
        )

    def _replicates(self, u: Floats, count: int, rng: np.random.Generator) -> Floats:
        """The statistics of ``count`` samples under the null hypothesis, tied as ``u`` is."""
        draws = np.array([self._sample_null(u, rng) for _ in range(count)])
        return np.array([self._statistic(v) for v in arranged_like(draws, np.sort(u, axis=0))])

    def _set_statistic(self, X: Data) -> Table:
        """Set the statistic and its p-value, without any other check."""
        table = as_sample(X, columns=self._columns, min_rows=8)
        if not self._checks_own_rows:
            table = independent_rows(table)
        self.n_, self.n_dropped_, self.names_ = table.n, table.n_dropped, table.names
        self._u = ranks(table.values) / (table.n + 1)
        statistic, pvalue = self._run(self._u, own_generator(self.random_state))
        self.statistic_, self.pvalue_ = float(statistic), float(pvalue)
        if np.isnan(self.statistic_ + self.pvalue_):
            raise NotApplicableError(
                f"The statistic of {type(self).__name__} is undefined for these data. "
                "Check for columns that are copies of each other or mostly tied."
            )
        return table

    def _resample(
        self, statistic: Value, draw: Callable[..., Floats], size: int, rng: np.random.Generator
    ) -> tuple[Value, float]:
        if enough := vars(self).get("_enough"):
            draw = _until_passed(draw, statistic, enough, max(self._count // 25, 10))
        self.replicates_ = self._replicate(draw, size, rng)
        return statistic, upper_pvalue(float(statistic), self.replicates_)

    @property
    def _count(self) -> int:
        return DEFAULT_RESAMPLES if self.n_resamples is None else self.n_resamples

    def _replicate(
        self, draw: Callable[..., Floats], size: int, rng: np.random.Generator
    ) -> Floats:
        return replicate(draw, self._count, size, rng, self.n_jobs, self.progress)

    def _fit_caveats(self) -> Caveats:
        return ()

    @property
    def _checks_own_rows(self) -> bool:
        return type(self)._check_rows is not DependenceTest._check_rows

    def _check_rows(self, table: Table) -> None:
        """Refuse serial rows. A test that overrides this gets them all, and not a thinned set."""
        require_independent_rows(self._u)

    def _conclusion(self) -> str:
        return verdict(self.pvalue_)

    def _facts(self) -> dict[str, Any]:
        return {}

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return kind != "null" or "replicates_" in vars(self)

    def _plot_null(self, ax: Axes) -> None:
        null_histogram(ax, self.replicates_, self.statistic_, self.pvalue_, type(self).__name__)

    def _plot_ranks(self, ax: Axes) -> None:
        rank_scatter(ax, self._u, self.names_)


def _until_passed(
    draw: Callable[..., Floats], statistic: Value, enough: int, fewest: int
) -> Callable[..., Floats]:
    """Draws that end once enough of them have passed the statistic (Besag and Clifford 1991)."""
    drawn: list[float] = []

    def limited(count: int, rng: np.random.Generator) -> Floats:
        if len(drawn) >= fewest and np.sum(np.greater(drawn, statistic)) >= enough:
            return np.empty(0)
        drawn.extend(replicates := draw(count, rng))
        return replicates

    return limited
