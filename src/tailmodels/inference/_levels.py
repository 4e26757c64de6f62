"""The four questions about levels, answered once for every model."""

from typing import Literal, TypeAlias

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveats, gathering, report, warning
from tailmodels.core._docs import documented
from tailmodels.core._settings import check_choice, check_probability
from tailmodels.core._summary import show
from tailmodels.core._types import ByPeriod, Data, Floats, Labelled
from tailmodels.inference._laws import Laws, Tail, signed
from tailmodels.numerics._roots import solve_increasing
from tailmodels.records._inputs import as_periods, as_points, by_period, like, period_index

__all__ = ["DEFINITIONS", "Answer", "Laws", "Levels", "Tail", "headline", "level_table"]

Method: TypeAlias = Literal["return_level", "design_level", "confidence_interval", "return_period"]
Definition: TypeAlias = Literal["annual", "mean_wait"]
#: What a summary says under "Return periods".
DEFINITIONS: dict[Definition, str] = {
    "annual": 'one over a year\'s chance; definition="mean_wait" gives the mean wait',
    "mean_wait": 'the mean wait; definition="annual" gives one over a year\'s chance',
}


@attrs.frozen
class Answer:
    """What a method on levels is about to return, for a model's checks."""

    method: Method
    #: A year's chance of passing each level.
    chances: Floats
    #: In the unit and with the sign of the data. An interval has two rows, the lower first.
    levels: Floats
    tail: Tail
    #: Of an interval.
    coverage: float | None = None


@documented
class Levels:
    """Gives a model the four methods on levels.

    The model writes ``_laws``. It may override the four hooks that compute, which report nothing,
    and ``_level_caveats``, which returns the caveats of an answer.
    """

    def return_level(self, period: Data, *, tail: Tail = "upper") -> ByPeriod:
        """The best estimate of the level that a year exceeds with chance 1 / ``period``.

        Parameters
        ----------
        %(period)s
        %(tail)s

        Returns
        -------
        float or pandas.Series
            The level, or the levels by period.
        """
        return by_period(self._answer("return_level", 1 / as_periods(period), tail).levels, period)

    def design_level(self, period: Data, *, tail: Tail = "upper") -> ByPeriod:
        """The level that a future year exceeds with chance 1 / ``period``, given the fit's error.

        The best estimate is exceeded more often than it says, because its errors downward cost
        more exceedances than its errors upward save. This level makes up for that.

        Parameters
        ----------
        %(period)s
        %(tail)s

        Returns
        -------
        float or pandas.Series
            The level, or the levels by period.
        """
        levels = by_period(
            self._answer("design_level", 1 / as_periods(period), tail).levels, period
        )
        return levels if isinstance(levels, float) else levels.rename("design_level")

    def confidence_interval(
        self, period: Data, level: float = 0.95, *, tail: Tail = "upper"
    ) -> pd.DataFrame:
        """The range in which the true return level lies.

        Parameters
        ----------
        %(period)s
        %(level)s
        %(tail)s

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high``, by period.
        """
        check_probability("level", level)
        low, high = self._answer("confidence_interval", 1 / as_periods(period), tail, level).levels
        return pd.DataFrame({"low": low, "high": high}, period_index(period))

    def return_period(
        self, x: Data, *, tail: Tail = "upper", definition: Definition = "annual"
    ) -> Labelled:
        """The period in years whose ``return_level`` is ``x``.

        Parameters
        ----------
        x : float or array-like
            Levels, in the unit of the data.
        tail : {"upper", "lower"}
            With ``"lower"``, which margins allow, the period of a year that falls below ``x``.
        %(definition)s

        Returns
        -------
        float, numpy.ndarray or pandas.Series
            The periods, in the shape of ``x``. Infinite for a level that the model rules out.
        """
        levels = as_points(x, "x")
        chances = self._answer("return_period", levels.ravel(), tail).chances
        return like(period_of_chance(chances, definition).reshape(levels.shape), x)

    def levels(
        self, period: Data, level: float = 0.95, *, tail: Tail = "upper", design: bool = True
    ) -> pd.DataFrame:
        """The best estimate, the design level and the interval, in one table.

        Parameters
        ----------
        %(period)s
        %(level)s
        %(tail)s
        design : bool
            Whether to include the design level.

        Returns
        -------
        pandas.DataFrame
            ``return_level``, ``design_level``, ``low`` and ``high``, by period.
        """
        # A user's override may lack the argument `tail`.
        periods, lower = np.atleast_1d(period), {} if tail == "upper" else {"tail": tail}
        with gathering():
            table = self.confidence_interval(periods, level, **lower)
            for i, name in enumerate(("return_level", "design_level")[: 1 + design]):
                table.insert(i, name, np.asarray(getattr(self, name)(periods, **lower)))
        return table

    def _answer(
        self, method: Method, asked: Floats, tail: Tail, coverage: float | None = None
    ) -> Answer:
        """The levels of chances, or the chances of levels, checked."""
        with gathering(), np.errstate(all="ignore"):
            side = self._side(tail)
            if method == "return_period":
                chances, levels = side._best_chances(signed(asked, tail)), asked
            elif coverage is not None:
                limits = signed(np.asarray(side._level_limits(asked, coverage)), tail)
                chances, levels = asked, limits if tail == "upper" else limits[::-1]
            else:
                compute = side._best_levels if method == "return_level" else side._design_levels
                chances, levels = asked, signed(compute(asked), tail)
            answer = Answer(method, chances, levels, tail, coverage)
            report(self._level_caveats(answer))
        return answer

    def _level_caveats(self, answer: Answer) -> Caveats:
        """What is doubtful about an answer."""
        return ()

    def _laws(self) -> Laws:
        """The laws of the annual maximum that the data allow."""
        raise NotImplementedError

    def _best_levels(self, chances: Floats) -> Floats:
        return self._laws().geometric_mean(chances)

    def _best_chances(self, x: Floats) -> Floats:
        def gap(log_odds: Floats, x: Floats) -> Floats:
            return self._best_levels(special.expit(-log_odds)) - x if len(x) else x

        log_odds = solve_increasing(gap, -30.0, 30.0, x, tolerance=1e-11)
        return np.select([log_odds <= -30, log_odds >= 30], [1.0, 0.0], special.expit(-log_odds))

    def _design_levels(self, chances: Floats) -> Floats:
        return self._laws().predictive(chances)

    def _level_limits(self, chances: Floats, level: float) -> Floats:
        return self._laws().interval(chances, level)

    def _side(self, tail: Tail) -> "Levels":
        """Whose hooks answer. For the lower tail they describe minus the variable."""
        check_choice("tail", tail, ["upper", "lower"])
        if tail == "lower":
            raise ValueError(
                f"{type(self).__name__} describes high values only. For low ones, fit a margin to "
                '`annual_extremes(series, tail="lower")`.'
            )
        return self


def period_of_chance(chances: Floats, definition: Definition) -> Floats:
    """Return periods from a year's chance of any event, if events are a Poisson process."""
    check_choice("definition", definition, DEFINITIONS)
    with np.errstate(divide="ignore"):
        return 1 / (chances if definition == "annual" else 0.0 - np.log1p(-chances))


def period_of_rate(rates: Floats, definition: Definition) -> Floats:
    """The same from the mean number of events a year."""
    check_choice("definition", definition, DEFINITIONS)
    with np.errstate(divide="ignore"):
        return 1 / (rates if definition == "mean_wait" else 0.0 - np.expm1(-rates))


def tail_caveats(tail: Tail, of_minima: bool) -> Caveats:
    """Require a known tail, and warn if a fit to annual minima is asked for the upper one."""
    check_choice("tail", tail, ["upper", "lower"])
    text = (
        "The data are annual minima, so this is about their highest values, as in a wet year. "
        'For low levels, pass tail="lower".'
    )
    return [warning(text, "assumption")] if of_minima and tail == "upper" else []


def level_table(
    model: Levels, periods: Data, level: float = 0.95, tail: Tail = "upper"
) -> pd.DataFrame:
    """The best estimate, the design level and the interval, by period."""
    return model.levels(periods, level, tail=tail)


def headline(
    table: pd.DataFrame, name: object, unit: str | None = None, tail: Tail = "upper"
) -> str:
    """The last row of a ``level_table`` at the 95% level, in plain words."""
    kind = "level" if tail == "upper" else "low"
    row, period = table.iloc[-1], table.index[-1]
    best, design = (
        f"{show(row[c])} {unit or ''}".strip() for c in ("return_level", "design_level")
    )
    return (
        f"The best estimate of the {period:g}-year {kind} of {name} is {best}, with a 95% interval "
        f"from {show(row['low'])} to {show(row['high'])}. The level to design for, which allows "
        f"for the error of the fit, is {design}."
    )
