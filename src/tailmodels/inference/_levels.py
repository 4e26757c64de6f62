"""The public methods on levels, written once for every model of one site or of many."""

from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, Union

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, gathering, report
from tailmodels.core._docs import documented, share
from tailmodels.core._settings import check_choice
from tailmodels.core._types import Data, Floats
from tailmodels.inference._curves import (
    DESIGN,
    INTERVAL,
    LEVELS,
    PERIOD,
    Columns,
    FrequencyCurves,
    LevelQuery,
    LevelResult,
)
from tailmodels.inference._distributions import Tail
from tailmodels.inference._periods import SHORTEST_WAIT, Definition, ValuesPerYear
from tailmodels.records._inputs import as_points, like, period_index

if TYPE_CHECKING:
    import xarray

LabelledLevels: TypeAlias = Union[float, pd.Series, pd.DataFrame, "xarray.DataArray"]
LevelTable: TypeAlias = Union[pd.DataFrame, "xarray.Dataset"]

share("""
[level_period]
period : float or array-like
    Return periods in years, each above 1. With ``definition="mean_wait"``, a model that has
    several events a year also takes shorter ones, down to 0.05.

[predictive]
predictive : bool
    Whether to allow for the error of the fit. The result is then the period whose
    ``design_level`` is ``x``, which is the one to quote for a record event.

[where]
**where
    Only for a model of many sites or durations: ``covariates`` for a `SitewiseModel`, and
    ``duration`` and ``intensity`` for a `DurationModel`.

[summary_periods]
periods : float or sequence of float, optional
    Return periods in years. The conclusion is about the longest, by default 100 years.
""")


@documented
class Levels:
    """Gives a model the methods on levels.

    A model of one site writes ``_frequency_curves`` and ``_level_caveats``. A model of many
    replaces ``_levels_at`` and ``_periods_at``, which label the results.
    """

    #: The keywords that the methods pass on to those two.
    _where_keywords: ClassVar[tuple[str, ...]] = ()
    #: Whether the data were known to be annual minima.
    _of_minima = False

    def return_level(
        self,
        period: Data,
        *,
        tail: Tail | None = None,
        definition: Definition = "annual",
        **where: Any,
    ) -> LabelledLevels:
        """The best estimate of the level that a year exceeds with chance 1 / ``period``.

        Parameters
        ----------
        %(level_period)s
        %(tail)s
        %(definition)s
        %(where)s

        Returns
        -------
        float, pandas or xarray object
            The level, or the levels by period. Those of many sites are labelled by site, with
            several periods as the columns, or as a dimension ``period``.
        """
        query = LevelQuery(("return_level",), self._tail_of(tail), definition=definition)
        return self._ask(query, period, where)

    def design_level(
        self,
        period: Data,
        *,
        tail: Tail | None = None,
        definition: Definition = "annual",
        **where: Any,
    ) -> LabelledLevels:
        """The level that a future year exceeds with chance 1 / ``period``, given the fit's error.

        The best estimate is exceeded more often than it says, because its errors downward cost
        more exceedances than its errors upward save. This level makes up for that.

        Parameters
        ----------
        %(level_period)s
        %(tail)s
        %(definition)s
        %(where)s

        Returns
        -------
        float, pandas or xarray object
            As for ``return_level``.
        """
        query = LevelQuery(DESIGN, self._tail_of(tail), definition=definition)
        return self._ask(query, period, where)

    def confidence_interval(
        self,
        period: Data,
        level: float = 0.95,
        *,
        tail: Tail | None = None,
        definition: Definition = "annual",
        **where: Any,
    ) -> LevelTable:
        """The range in which the true return level lies.

        Parameters
        ----------
        %(level_period)s
        %(level)s
        %(tail)s
        %(definition)s
        %(where)s

        Returns
        -------
        pandas.DataFrame or xarray.Dataset
            ``low`` and ``high`` by period. Those of many sites are labelled by site, and by period
            too if there are several.
        """
        query = LevelQuery(("low", "high"), self._tail_of(tail), level, definition)
        return self._ask(query, period, where)

    def levels(
        self,
        period: Data,
        level: float = 0.95,
        *,
        tail: Tail | None = None,
        design: bool = True,
        definition: Definition = "annual",
        **where: Any,
    ) -> LevelTable:
        """The best estimate, the design level and the interval, in one table.

        Parameters
        ----------
        %(level_period)s
        %(level)s
        %(tail)s
        design : bool
            Whether to include the design level.
        %(definition)s
        %(where)s

        Returns
        -------
        pandas.DataFrame or xarray.Dataset
            ``return_level``, ``design_level``, ``low`` and ``high``, labelled as the interval is.
        """
        query = LevelQuery(LEVELS if design else INTERVAL, self._tail_of(tail), level, definition)
        return self._ask(query, period, where)

    def return_period(
        self,
        x: Data,
        *,
        tail: Tail | None = None,
        definition: Definition = "annual",
        predictive: bool = False,
        **where: Any,
    ) -> Floats | LabelledLevels:
        """The period in years whose ``return_level`` is ``x``.

        Parameters
        ----------
        x : float, array-like, pandas or xarray object
            Levels, in the unit of the data. A model of many sites takes a level for each, such as
            the field of a storm, and asks a list of any other length at every site. A
            `DurationModel` takes a storm's depths, labelled by any durations.
        %(tail)s
        %(definition)s
        %(predictive)s
        %(where)s

        Returns
        -------
        float, numpy.ndarray, pandas or xarray object
            The periods, in the shape of ``x`` or by site. Infinite for a level that the model
            rules out.
        """
        query = LevelQuery(
            PERIOD, self._tail_of(tail), definition=definition, predictive=predictive
        )
        return self._ask(query, x, where)

    # Hooks.

    def _frequency_curves(self, tail: Tail) -> FrequencyCurves:
        """The model's curve. For the lower tail it describes minus the variable."""
        raise NotImplementedError

    def _level_caveats(self, result: LevelResult) -> Caveats:
        """What is doubtful about a result."""
        return ()

    def _usual_tail(self) -> Tail:
        """The tail of a question that names none."""
        return "lower" if self._of_minima else "upper"

    def _values_per_year(self) -> ValuesPerYear:
        """How many of the values that the curve describes make a year."""
        return ValuesPerYear()

    def _has_several_events_a_year(self) -> bool:
        return self._values_per_year().count > 1

    def _levels_at(self, query: LevelQuery, period: Data, /, **where: Any) -> Data:
        """One labelled column, or a table of several."""
        found = self._checked(query, self._as_periods(period, query.definition))
        if len(found) > 1:
            return pd.DataFrame(found, period_index(period))
        ((name, levels),) = found.items()
        return (
            pd.Series(levels, period_index(period), name=name) if np.ndim(period) else levels.item()
        )

    def _periods_at(self, query: LevelQuery, x: Data, /, **where: Any) -> Data:
        """The labelled return periods."""
        levels = as_points(x, "x")
        return like(self._checked(query, levels.ravel())["return_period"].reshape(levels.shape), x)

    # Shared machinery.

    def _tail_of(self, tail: Tail | None) -> Tail:
        check_choice("tail", tail, [None, "upper", "lower"])
        return tail or self._usual_tail()

    def _ask(self, query: LevelQuery, points: Data, where: dict[str, Any]) -> Data:
        for name in where.keys() - self._where_keywords:
            raise TypeError(f"The methods of {type(self).__name__} take no argument {name!r}.")
        with gathering(), np.errstate(all="ignore"):
            labelled = self._periods_at if query.asks_period else self._levels_at
            if not (per_year := self._values_per_year()).is_one:
                query = attrs.evolve(query, per_year=per_year)
            return labelled(query, points, **where)

    def _checked(self, query: LevelQuery, points: Floats) -> Columns:
        result = self._frequency_curves(query.tail).answer(query, points)
        report(self._level_caveats(result))
        return result.columns

    def _as_periods(self, period: Data, definition: Definition) -> Floats:
        """Return periods as a vector, if this model has levels for them."""
        periods = np.atleast_1d(as_points(period, "period"))
        if periods.ndim > 1 or not periods.size or not np.isfinite(periods).all():
            raise ValueError(f"Return periods must be finite numbers of years, not {period!r}.")
        if periods.min() > 1:
            return periods
        if not self._has_several_events_a_year():
            raise ValueError(
                f"A return period must be more than 1 year, not {period!r}, because this "
                f"{type(self).__name__} describes one value a year. For shorter ones, fit "
                'PeaksOverThreshold to the record, and pass definition="mean_wait".'
            )
        if definition == "annual":
            raise ValueError(
                f"A return period must be more than 1 year, not {period!r}, as it is one over a "
                'year\'s chance. For shorter ones, pass definition="mean_wait".'
            )
        if periods.min() < SHORTEST_WAIT:
            raise ValueError(
                f"A mean wait must be at least {SHORTEST_WAIT} years, not {period!r}. Read so "
                "common a level off the data."
            )
        return periods


def require_upper(tail: Tail, model: str) -> None:
    """Refuse the lower tail of a model that has none."""
    if tail == "lower":
        raise ValueError(
            f"{model} describes high values only. For low ones, fit a margin to "
            '`annual_extremes(series, tail="lower")`.'
        )
