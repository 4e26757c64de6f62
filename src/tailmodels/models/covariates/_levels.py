"""The questions on levels that a ``CovariateModel`` answers for rows of covariates."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, gathering, report
from tailmodels.core._docs import documented, share
from tailmodels.core._errors import DataError
from tailmodels.core._merging import merged
from tailmodels.core._settings import check_probability, is_number
from tailmodels.core._summary import show
from tailmodels.core._types import Data, Floats
from tailmodels.inference._curves import INTERVAL, Columns, LevelQuery
from tailmodels.inference._distributions import Tail
from tailmodels.inference._level_checks import Observed, batch_caveats, range_caveats
from tailmodels.inference._levels import Levels
from tailmodels.inference._periods import Definition
from tailmodels.models._formulas._design import is_one_year
from tailmodels.records._inputs import as_points, period_index
from tailmodels.records._labels import labels_of

share("""
[years]
X : pandas.DataFrame, dict or array-like, optional
    The covariates of the years, or the values of the only one. For a margin, by default those of
    the fit. For a threshold model, a covariate that is left out runs through its values in the
    record, so that the seasons add up to a year.
""")


@documented
class CovariateLevels(Levels):
    """The methods on levels with the covariates as their second argument."""

    _where_keywords: ClassVar[tuple[str, ...]] = ("X",)
    #: Whether this is a copy at other parameters, whose caveats nobody hears.
    _is_moved = False

    def return_level(  # type: ignore[override]
        self,
        period: Data,
        X: Data = None,
        *,
        tail: Tail | None = None,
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
        tail: Tail | None = None,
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
        tail: Tail | None = None,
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
        tail: Tail | None = None,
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
        tail: Tail | None = None,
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
        %(tail)s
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
        self, risk: float, X: Data, *, tail: Tail | None = None, predictive: bool = False
    ) -> float:
        """The level that is exceeded with chance ``risk`` at least once in a structure's life.

        Parameters
        ----------
        risk : float
            The chance, over the whole life.
        X : pandas.DataFrame, dict or array-like
            The covariates, with one row for each year of the life.
        %(tail)s
        predictive : bool
            Whether to allow for the error of the fit, as ``design_level`` does. By default this
            is the best estimate.

        Returns
        -------
        float
            The level.
        """
        check_probability("risk", risk)
        tail = self._tail_of(tail)
        with gathering(), np.errstate(all="ignore"):
            rows, query = self._at(X), LevelQuery(("return_level",), tail, predictive=predictive)
            level = rows.exceeded_once(risk, tail, predictive)
            levels = np.array([level])
            report(self._shared_caveats(query, levels), range_caveats(levels, self._span()))
        return level

    def quantile(self, q: float, X: Data = None, level: float = 0.95) -> pd.DataFrame:
        """The value that one row or time step stays below with chance ``q``, with its interval.

        A threshold model answers from a second fit, to every exceedance, since a step may lie
        anywhere in its cluster. The interval allows for the dependence within clusters.

        Parameters
        ----------
        q : float
            The chance. For a threshold model, the value must lie above the threshold.
        %(years)s
        %(level)s

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``low`` and ``high``, by row of ``X``.
        """
        check_probability("q", q)
        with gathering(), np.errstate(all="ignore"):
            rows = self._at(X, one_step=True)
            found = self._at_rows(
                rows, LevelQuery(INTERVAL, coverage=level), np.array([1 / (1 - q)]), Observed()
            )
        return pd.DataFrame(
            np.vstack(list(found.values())).T, rows.index, ["estimate", "low", "high"]
        )

    # Hooks.

    def _at(self, X: Data, hint: str = "", one_step: bool = False) -> Any:
        """The ``CurveBatch`` of these rows. A warning of extrapolation ends with ``hint``."""
        raise NotImplementedError

    def _paired(self, rows: Any, X: Data, labels: pd.Index) -> Any:
        """The rows of labelled levels, in their order."""
        raise NotImplementedError

    def _asked(self, X: Data) -> Data:
        """The covariates of a question, as they label its answer."""
        return X

    def _shared_caveats(self, query: LevelQuery, levels: Floats) -> Caveats:
        """Those that hold for all rows alike."""
        raise NotImplementedError

    def _span(self) -> Observed:
        raise NotImplementedError

    # Labels.

    def _levels_at(self, query: LevelQuery, period: Data, /, X: Data = None) -> Data:  # type: ignore[override]
        # Other models take the interval's coverage in the place of X.
        X = self._asked(X)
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
        X = self._asked(X)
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

    def _at_rows(
        self, rows: Any, query: LevelQuery, points: Floats, span: Observed | None = None
    ) -> Columns:
        """The results in the shape (points, rows), checked."""
        result = rows.answer(query, points)
        if self._is_moved:
            return result.columns
        heard = batch_caveats(rows, result, span or self._span())
        report(
            self._shared_caveats(query, result.levels),
            rows.caveats(result),
            heard.get(0, [])
            if len(rows) == 1
            else merged(heard, len(rows), "rows", lambda row: f"row {show(rows.index[row])}"),
        )
        return result.columns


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
