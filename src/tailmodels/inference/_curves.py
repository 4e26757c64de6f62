"""Frequency curves: from return periods to levels and back, at one site or at many."""

import abc
from collections.abc import Callable
from typing import Self, TypeAlias

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._settings import check_choice, check_probability
from tailmodels.core._types import Data, Floats, Value
from tailmodels.inference._distributions import (
    Family,
    Tail,
    WeightedDistributions,
    of_extremes,
    signed,
)
from tailmodels.inference._periods import (
    DEFINITIONS,
    Definition,
    ValuesPerYear,
    chance_of_period,
    period_of_chance,
)
from tailmodels.numerics._roots import solve_increasing
from tailmodels.records._inputs import as_periods, period_index

LEVELS = ("return_level", "design_level", "low", "high")
INTERVAL = ("return_level", "low", "high")
DESIGN = ("design_level",)
PERIOD = ("return_period",)

Columns: TypeAlias = dict[str, Floats]


@attrs.frozen
class LevelQuery:
    """What is asked of a curve: some of ``LEVELS`` at periods, or ``PERIOD`` at levels."""

    columns: tuple[str, ...]
    tail: Tail = "upper"
    #: Of an interval.
    coverage: float = 0.95
    definition: Definition = "annual"
    #: Whether a return period allows for the error of the fit.
    predictive: bool = False
    #: Whether few sets of parameters may do, since a site that they cover poorly is asked again.
    rough: bool = False
    per_year: ValuesPerYear = attrs.field(factory=ValuesPerYear)

    def __attrs_post_init__(self) -> None:
        check_choice("tail", self.tail, ["upper", "lower"])
        check_choice("definition", self.definition, DEFINITIONS)
        check_probability("level", self.coverage)

    def chances_at(self, periods: Floats) -> Floats:
        """The curve's chances at these return periods."""
        return self.per_year.chance_of_value(chance_of_period(periods, self.definition))

    def periods_at(self, chances: Floats) -> Floats:
        """Its inverse."""
        return period_of_chance(self.per_year.chance_of_year(chances), self.definition)

    @property
    def asks_period(self) -> bool:
        return self.columns == PERIOD

    @property
    def needs_error(self) -> bool:
        """Whether the estimates alone cannot answer."""
        return self.predictive or "design_level" in self.columns or "low" in self.columns


@attrs.frozen(eq=False)
class LevelResult:
    """What a query found. All levels have the unit and the sign of the data."""

    query: LevelQuery
    curves: "FrequencyCurves"
    periods: Floats
    #: The chance of passing each level: a year's, or a value's if those are not one a year.
    chances: Floats
    #: The best estimates, or else the design levels, or the levels whose periods were asked.
    levels: Floats
    #: What was asked for.
    columns: Columns

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def at_site(self, site: int, curve: "FrequencyCurves") -> Self:
        """The part of one site of many, whose own curve this is."""
        arrays = (values[:, site] for values in (self.periods, self.chances, self.levels))
        periods, chances, levels = arrays
        columns = {name: values[:, site] for name, values in self.columns.items()}
        return type(self)(self.query, curve, periods, chances, levels, columns)


class FrequencyCurves(abc.ABC):
    """The levels of a year's extreme against their chances, with the error of the fit.

    A subclass writes its best estimates, and either ``distributions`` or the three methods that use
    it. All describe a variable whose extremes are high: for the lower tail, minus that of the data.
    Their arrays have an entry for each period of one site, or for each site at one period.
    """

    @abc.abstractmethod
    def best_levels(self, chances: Floats) -> Floats:
        """The best estimates of the levels that a year exceeds with these chances."""

    @abc.abstractmethod
    def best_chances(self, x: Floats) -> Floats:
        """The inverse of ``best_levels``."""

    def distributions(self) -> WeightedDistributions:
        """The distributions of the annual extreme that the data allow."""
        raise NotImplementedError

    def end(self) -> Value:
        """The level that the best estimates approach as their chance goes to 0."""
        return self.best_levels(np.zeros(1))

    def design_levels(self, chances: Floats) -> Floats:
        """The levels that a future year exceeds with these chances, given the error of the fit."""
        return self.distributions().predictive(chances)

    def design_chances(self, x: Floats) -> Floats:
        """The inverse of ``design_levels``."""
        return self.distributions().chance(x)

    def limits(self, chances: Floats, coverage: float) -> Floats:
        """The lower and the upper limits of the levels, as two rows."""
        return self.distributions().interval(chances, coverage)

    def with_error(self, query: LevelQuery, at: Floats) -> Columns:
        """What a query asks that rests on the error of the fit, at chances or else at levels."""
        if query.asks_period:
            return {"chance": self.design_chances(at)}
        found = {"design_level": self.design_levels(at)} if "design_level" in query.columns else {}
        if "low" in query.columns:
            found["low"], found["high"] = self.limits(at, query.coverage)
        return found

    @np.errstate(all="ignore")
    def answer(
        self,
        query: LevelQuery,
        points: Floats,
        with_error: Callable[[LevelQuery, Floats], Columns] | None = None,
    ) -> LevelResult:
        """The levels of periods, or the periods of levels, unchecked.

        ``with_error`` stands in for that method where the work must be done in parts.
        """
        with_error, tail = with_error or self.with_error, query.tail
        if query.asks_period:
            x = signed(points, tail)
            chances = with_error(query, x)["chance"] if query.predictive else self.best_chances(x)
            chances = np.minimum(chances, 1)  # which a weighted mean may pass by rounding
            if not np.isfinite(x).all():
                chances = np.where(np.isfinite(x), chances, np.heaviside(-x, 0))
            periods = query.periods_at(chances)
            return LevelResult(query, self, periods, chances, points, {"return_period": periods})
        chances = query.chances_at(points)
        found = {} if query.columns == DESIGN else {"return_level": self.best_levels(chances)}
        found |= with_error(query, chances) if query.needs_error else {}
        best = next(iter(found.values()))
        if "low" in found:
            limits = holding(best, found["low"], found["high"])
            found["low"], found["high"] = limits if tail == "upper" else limits[::-1]
        columns = {name: signed(found[name], tail) for name in query.columns}
        return LevelResult(query, self, points, chances, signed(best, tail), columns)

    def table(self, periods: Data, tail: Tail = "upper") -> pd.DataFrame:
        """One site's best estimates, design levels and 95% limits by period, unchecked."""
        result = self.answer(LevelQuery(LEVELS, tail), as_periods(periods))
        return pd.DataFrame(result.columns, period_index(periods))


@attrs.frozen(eq=False)
class FittedCurves(FrequencyCurves):
    """Best estimates from the fitted distribution, and the rest from weighted ones."""

    isf: Callable[[Floats], Floats]
    sf: Callable[[Floats], Floats]
    #: It is called only when needed, as most of the work lies there. None if nothing was estimated.
    weigh: Callable[[], WeightedDistributions] | None
    #: A design level this close to 0 is 0. Its search only nears the jump that dry years make.
    resolution: Value = 0.0
    #: Whether the best estimates already allow for the error, as plotting positions do.
    best_is_design: bool = False

    @classmethod
    def of(
        cls,
        best: Family,
        weigh: Callable[[], WeightedDistributions] | None,
        tail: Tail,
        resolution: Value = 0.0,
        best_is_design: bool = False,
    ) -> Self:
        """The curves of one tail of the distribution at the estimates."""
        return cls(*of_extremes(best, tail), weigh, resolution, best_is_design)

    def best_levels(self, chances: Floats) -> Floats:
        return self.isf(chances)

    def best_chances(self, x: Floats) -> Floats:
        return self.sf(x)

    def distributions(self) -> WeightedDistributions:
        if self.weigh is None:
            return WeightedDistributions(
                np.ones(1), lambda q: self.isf(q)[None], lambda x: self.sf(x)[None]
            )
        return self.weigh()

    def design_levels(self, chances: Floats) -> Floats:
        if self.weigh is None or self.best_is_design:
            return self.isf(chances)
        levels = super().design_levels(chances)
        return np.where(abs(levels) < self.resolution, 0.0, levels)

    def design_chances(self, x: Floats) -> Floats:
        return self.sf(x) if self.best_is_design else super().design_chances(x)


def holding(estimate: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """An interval, widened where needed to hold an estimate that came from another method."""
    return np.minimum(low, estimate), np.maximum(high, estimate)


def chances_by_search(levels_of: Callable[[Floats], Floats], x: Floats) -> Floats:
    """The chances at which one site's curve has these levels."""

    def gap(log_odds: Floats, x: Floats) -> Floats:
        return levels_of(special.expit(-log_odds)) - x if len(x) else x

    log_odds = solve_increasing(gap, -30.0, 30.0, x, tolerance=1e-11)
    return np.select([log_odds <= -30, log_odds >= 30], [1.0, 0.0], special.expit(-log_odds))
