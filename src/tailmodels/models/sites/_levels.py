"""The four methods on levels, labelled by site."""

from collections.abc import Callable

import numpy as np

from tailmodels.core._docs import documented
from tailmodels.core._settings import check_probability
from tailmodels.core._types import Data, Floats
from tailmodels.inference._levels import Definition, Tail
from tailmodels.inference._places import INTERVAL, LEVELS, Question
from tailmodels.models.sites._sites import BySite, Sites, SiteTable
from tailmodels.records._inputs import as_periods


@documented
class LevelsBySite:
    """Gives a model of many sites the methods on levels. It sets ``_sites`` and writes ``_ask``."""

    _sites: Sites
    require_fit: Callable[[], None]

    def return_level(self, period: Data, *, tail: Tail = "upper") -> BySite:
        """The best estimate of the level that a year exceeds with chance 1 / ``period``.

        Parameters
        ----------
        %(period)s
        %(tail)s

        Returns
        -------
        pandas.Series, pandas.DataFrame or xarray.DataArray
            By site. Several periods are the columns, or a dimension ``period``.
        """
        return self._levels(period, Question(("return_level",), tail))["return_level"]

    def design_level(self, period: Data, *, tail: Tail = "upper") -> BySite:
        """The level that a future year exceeds with chance 1 / ``period``, given the fit's error.

        Parameters
        ----------
        %(period)s
        %(tail)s

        Returns
        -------
        pandas.Series, pandas.DataFrame or xarray.DataArray
            As for ``return_level``.
        """
        return self._levels(period, Question(("design_level",), tail))["design_level"]

    def confidence_interval(
        self, period: Data, level: float = 0.95, *, tail: Tail = "upper"
    ) -> SiteTable:
        """The range in which each site's true return level lies.

        Parameters
        ----------
        %(period)s
        %(level)s
        %(tail)s

        Returns
        -------
        pandas.DataFrame or xarray.Dataset
            ``low`` and ``high`` by site, and by period too if there are several.
        """
        return self.levels(period, level, tail=tail, design=False)[["low", "high"]]

    def levels(
        self, period: Data, level: float = 0.95, *, tail: Tail = "upper", design: bool = True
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

        Returns
        -------
        pandas.DataFrame or xarray.Dataset
            ``return_level``, ``design_level``, ``low`` and ``high`` by site, and by period too if
            there are several.
        """
        check_probability("level", level)
        found = self._levels(period, Question(LEVELS if design else INTERVAL, tail, level))
        return self._sites.table(found)

    def return_period(
        self, x: Data, *, tail: Tail = "upper", definition: Definition = "annual"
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

        Returns
        -------
        pandas.Series, pandas.DataFrame or xarray.DataArray
            By site. Infinite for a level that a site's fit rules out, and NaN for a missing one.
        """
        self.require_fit()
        levels, by = self._sites.spread(x)
        question = Question(("return_period",), tail, definition=definition)
        periods = self._ask(question, levels)["return_period"]
        return self._sites.label(periods[0] if by is None else periods, "return_period", by)

    def _ask(self, question: Question, points: Floats) -> dict[str, Floats]:
        """The answers at periods or levels, all in the shape (k, sites), as ``Places`` gives."""
        raise NotImplementedError

    def _levels(self, period: Data, question: Question) -> dict[str, BySite]:
        self.require_fit()
        periods = np.repeat(as_periods(period)[:, None], len(self._sites.names), axis=1)
        answers = self._ask(question, periods)
        return {name: self._sites.levels(answers[name], name, period) for name in question.columns}
