"""The four methods on levels, labelled by site."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tailmodels.core._caveats import gathering
from tailmodels.core._docs import documented, share
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_probability
from tailmodels.core._types import Data, Floats
from tailmodels.inference._levels import Definition, Tail
from tailmodels.inference._places import INTERVAL, LEVELS, Question
from tailmodels.models.covariates._response import are_times
from tailmodels.models.sites._sites import BySite, Sites, SiteTable
from tailmodels.records._inputs import as_periods
from tailmodels.records._labels import paired_rows

share("""
[where]
**where
    What else the model needs. With covariates it is ``covariates=``: one row as numbers, or a
    table, whose rows become a further dimension. By default they are those of the fit.
""")

#: Answers a question at points (k, sites). Where there are cases, it also gets each point's number.
Ask: TypeAlias = Callable[..., dict[str, Floats]]


@documented
class LevelsBySite:
    """Gives a model of many sites the methods on levels. It sets ``_sites`` and writes ``_ask``."""

    _sites: Sites
    require_fit: Callable[[], None]

    def return_level(self, period: Data, *, tail: Tail = "upper", **where: Any) -> BySite:
        """The best estimate of the level that a year exceeds with chance 1 / ``period``.

        Parameters
        ----------
        %(period)s
        %(tail)s
        %(where)s

        Returns
        -------
        pandas.Series, pandas.DataFrame or xarray.DataArray
            By site. Several periods are the columns, or a dimension ``period``.
        """
        return self._levels(period, Question(("return_level",), tail), **where)["return_level"]

    def design_level(self, period: Data, *, tail: Tail = "upper", **where: Any) -> BySite:
        """The level that a future year exceeds with chance 1 / ``period``, given the fit's error.

        Parameters
        ----------
        %(period)s
        %(tail)s
        %(where)s

        Returns
        -------
        pandas.Series, pandas.DataFrame or xarray.DataArray
            As for ``return_level``.
        """
        return self._levels(period, Question(("design_level",), tail), **where)["design_level"]

    def confidence_interval(
        self, period: Data, level: float = 0.95, *, tail: Tail = "upper", **where: Any
    ) -> SiteTable:
        """The range in which each site's true return level lies.

        Parameters
        ----------
        %(period)s
        %(level)s
        %(tail)s
        %(where)s

        Returns
        -------
        pandas.DataFrame or xarray.Dataset
            ``low`` and ``high`` by site, and by period too if there are several.
        """
        return self.levels(period, level, tail=tail, design=False, **where)[["low", "high"]]

    def levels(
        self,
        period: Data,
        level: float = 0.95,
        *,
        tail: Tail = "upper",
        design: bool = True,
        **where: Any,
    ) -> SiteTable:
        """The best estimate, the design level and the interval, for little more than one's time.

        Parameters
        ----------
        %(period)s
        level : float
            The chance that the interval holds the true level.
        %(tail)s
        design : bool
            Whether to give the design level.
        %(where)s

        Returns
        -------
        pandas.DataFrame or xarray.Dataset
            ``return_level``, ``design_level``, ``low`` and ``high`` by site, and by period too if
            there are several.
        """
        check_probability("level", level)
        question = Question(LEVELS if design else INTERVAL, tail, level)
        with gathering():
            return self._located(where)[0].table(self._levels(period, question, **where))

    def return_period(
        self, x: Data, *, tail: Tail = "upper", definition: Definition = "annual", **where: Any
    ) -> BySite:
        """The period in years whose ``return_level`` is ``x``.

        Parameters
        ----------
        x : float, array-like, pandas or xarray object
            One level, or a level for each site, such as the field of a storm. A list of another
            length than the sites' is asked at every site.
        tail : {"upper", "lower"}
            With ``"lower"``, which margins allow, the period of a year that falls below ``x``.
        %(definition)s
        %(where)s

        Returns
        -------
        pandas.Series, pandas.DataFrame or xarray.DataArray
            By site. Infinite for a level that a site's fit rules out, and NaN for a missing one.
        """
        question = Question(("return_period",), tail, definition=definition)
        with gathering():
            sites, ask, cases = self._located(where)
            levels, by = sites.spread(x)
            if (
                cases is None
                or by is None
                or not (by.name == cases.name or (are_times(by) and are_times(cases)))
            ):
                periods = _at_each_case(ask, cases, question, levels)
                return sites.label(periods["return_period"], "return_period", cases, by)
            at = paired_rows(cases, by, "the table of covariates")
            at = np.arange(len(cases)) if at is None else at
            if len(at) != len(by) or (at < 0).any():
                raise DataError(f"The covariates need a row for each {cases.name} of `x`.")
            return sites.label(ask(question, levels, at)["return_period"], "return_period", by)

    def _where(self) -> tuple[Sites, Ask, pd.Index | None]:
        """The sites, who answers, and the labels of several cases. An override takes keywords."""
        return self._sites, self._ask, None

    def _ask(self, question: Question, points: Floats) -> dict[str, Floats]:
        """The answers at periods or levels, all in the shape (k, sites), as ``Places`` gives."""
        raise NotImplementedError

    def _located(self, where: dict[str, Any]) -> tuple[Sites, Ask, pd.Index | None]:
        self.require_fit()
        for name in where.keys() - inspect.signature(self._where).parameters.keys():
            raise TypeError(f"The methods of {type(self).__name__} take no argument {name!r}.")
        return self._where(**where)

    def _levels(self, period: Data, question: Question, **where: Any) -> dict[str, BySite]:
        with gathering():
            sites, ask, cases = self._located(where)
            periods = np.repeat(as_periods(period)[:, None], len(sites.names), axis=1)
            found = _at_each_case(ask, cases, question, periods)
        return {name: sites.levels(found[name], name, period, cases) for name in question.columns}


def _at_each_case(
    ask: Ask, cases: pd.Index | None, question: Question, points: Floats
) -> dict[str, Floats]:
    if cases is None:
        return ask(question, points)
    return ask(
        question, np.tile(points, (len(cases), 1)), np.arange(len(cases)).repeat(len(points))
    )
