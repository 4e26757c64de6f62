"""The four questions about levels, answered once for every model."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._settings import check_choice, check_probability
from tailmodels.core._summary import show
from tailmodels.core._types import ByPeriod, Data, Floats, Labelled, Value
from tailmodels.numerics._roots import solve_increasing
from tailmodels.records._inputs import as_periods, as_points, by_period, like, period_index

Tail: TypeAlias = Literal["upper", "lower"]


@attrs.frozen
class Laws:
    """Laws of the annual maximum, each weighted by how well it explains the data.

    ``isf`` and ``sf`` map k columns to an array with one row a law. A column may stand for a
    period, a site or a year, so they always receive all k. ``weights`` has one row a law too.
    """

    weights: Floats
    isf: Callable[[Floats], Floats]
    sf: Callable[[Floats], Floats]

    def chance(self, x: Floats) -> Floats:
        """The chance that a future year exceeds each level, averaged over the laws."""
        return self._mean(self.sf(x))

    def predictive(self, chances: Floats) -> Floats:
        """The levels that a future year exceeds with these chances, averaged over the laws."""
        levels = self.isf(chances)
        least, low, centre, high, most = self._quantiles(levels, [0, 0.25, 0.5, 0.75, 1])
        # The laws' own levels bracket the answer, but may span many orders of magnitude.
        unit = np.where(high > low, high - low, np.where(most > least, most - least, 1.0))
        x, target = centre.copy(), np.log(np.broadcast_to(chances, centre.shape))

        def gap(t: Floats, column: Floats) -> Floats:
            at = column.astype(int)
            x[at] = centre[at] + unit[at] * np.sinh(t)
            return target[at] - np.log(np.maximum(self.chance(x)[at], 1e-300))

        ends = np.clip(np.arcsinh((np.array([least, most]) - centre) / unit), -200, 200)
        t = solve_increasing(gap, ends[0], ends[1], np.arange(len(x)), tolerance=1e-9)
        return centre + unit * np.sinh(t)

    def geometric_mean(self, chances: Floats, origin: Value = 0.0) -> Floats:
        """The weighted geometric mean of the levels' heights above ``origin``, plus ``origin``."""
        return origin + np.exp(self._mean(np.log(self.isf(chances) - origin)))

    def quantiles(self, chances: Floats, shares: Data) -> Floats:
        """Weighted quantiles of the levels, one row a share."""
        return self._quantiles(self.isf(chances), shares)

    def interval(self, chances: Floats, level: float) -> Floats:
        """The lower and upper limits of the levels, as two rows."""
        return self.quantiles(chances, [(1 - level) / 2, (1 + level) / 2])

    def _weights_of(self, values: Floats) -> Floats:
        """The weights, without the few laws that gave no number. NaN if those are many."""
        weights = np.where(np.isnan(values), 0.0, self.weights.reshape(len(self.weights), -1))
        total = weights.sum(axis=0)
        return weights / np.where(total > 0.99, total, np.nan)

    def _mean(self, values: Floats) -> Floats:
        weights = self._weights_of(values)
        return (weights * np.where(weights > 0, values, 0.0)).sum(axis=0)

    def _quantiles(self, values: Floats, shares: Data) -> Floats:
        weights = self._weights_of(values)
        order = np.argsort(np.where(weights > 0, values, np.nan), axis=0)
        values, weights = (np.take_along_axis(a, order, axis=0) for a in (values, weights))
        positions, last = np.cumsum(weights, axis=0) - weights / 2, (weights > 0).sum(axis=0) - 1
        columns, rows = np.arange(values.shape[1]), []
        for share in shares:
            above = (positions < share).sum(axis=0)
            i, j = (np.clip(k, 0, np.maximum(last, 0)) for k in (above - 1, above))
            a, b = values[i, columns], values[j, columns]
            width = np.maximum(positions[j, columns] - positions[i, columns], 1e-300)
            part = np.clip((share - positions[i, columns]) / width, 0, 1)
            rows.append(np.where(a == b, a, a + part * (b - a)))
        return np.where(last >= 0, rows, np.nan)


class Levels:
    """Gives a model the four methods on levels. The model writes ``_laws``."""

    def return_level(self, period: Data, *, tail: Tail = "upper") -> ByPeriod:
        """The best estimate of the level that a year exceeds with chance 1 / ``period``.

        Parameters
        ----------
        period : float or array-like
            Return periods in years, each above 1.
        tail : {"upper", "lower"}
            With ``"lower"``, which margins allow, the level that a year falls below.

        Returns
        -------
        float or pandas.Series
            The level, or the levels by period.
        """
        side, chances = self._side(tail), 1 / as_periods(period)
        with np.errstate(all="ignore"):
            return by_period(_signed(side._best_levels(chances), tail), period)

    def design_level(self, period: Data, *, tail: Tail = "upper") -> ByPeriod:
        """The level that a future year exceeds with chance 1 / ``period``, given the fit's error.

        The best estimate is exceeded more often than it says, because its errors downward cost
        more exceedances than its errors upward save. This level makes up for that.

        Parameters
        ----------
        period : float or array-like
            Return periods in years, each above 1.
        tail : {"upper", "lower"}
            With ``"lower"``, which margins allow, the level that a year falls below.

        Returns
        -------
        float or pandas.Series
            The level, or the levels by period.
        """
        side, chances = self._side(tail), 1 / as_periods(period)
        with np.errstate(all="ignore"):
            levels = by_period(_signed(side._design_levels(chances), tail), period)
        return levels if isinstance(levels, float) else levels.rename("design_level")

    def confidence_interval(
        self, period: Data, level: float = 0.95, *, tail: Tail = "upper"
    ) -> pd.DataFrame:
        """The range in which the true return level lies.

        Parameters
        ----------
        period : float or array-like
            Return periods in years, each above 1.
        level : float
            The chance that the range holds the true level.
        tail : {"upper", "lower"}
            With ``"lower"``, which margins allow, the level that a year falls below.

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high``, by period.
        """
        check_probability("level", level)
        side, chances = self._side(tail), 1 / as_periods(period)
        with np.errstate(all="ignore"):
            limits = _signed(np.asarray(side._level_limits(chances, level)), tail)
        low, high = limits if tail == "upper" else limits[::-1]
        return pd.DataFrame({"low": low, "high": high}, period_index(period))

    def return_period(self, x: Data, *, tail: Tail = "upper") -> Labelled:
        """The period in years whose ``return_level`` is ``x``.

        Parameters
        ----------
        x : float or array-like
            Levels, in the unit of the data.
        tail : {"upper", "lower"}
            With ``"lower"``, which margins allow, the period of a year that falls below ``x``.

        Returns
        -------
        float, numpy.ndarray or pandas.Series
            The periods, in the shape of ``x``. Infinite for a level that the model rules out.
        """
        side, levels = self._side(tail), as_points(x, "x")
        with np.errstate(all="ignore"):
            periods = 1 / side._best_chances(_signed(levels.ravel(), tail))
        return like(periods.reshape(levels.shape), x)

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


def check_tail(tail: Tail, of_minima: bool) -> None:
    """Require a known tail, and warn if a fit to annual minima is asked for the upper one."""
    check_choice("tail", tail, ["upper", "lower"])
    if of_minima and tail == "upper":
        caveat(
            "The data are annual minima, so this is about their highest values, as in a wet year. "
            'For low levels, pass tail="lower".',
            AssumptionWarning,
            kind="assumption",
        )


def level_table(
    model: Levels, periods: Data, level: float = 0.95, tail: Tail = "upper"
) -> pd.DataFrame:
    """The best estimate, the design level and the interval, by period."""
    periods = np.atleast_1d(periods)
    table = model.confidence_interval(periods, level, **_only_lower(tail))
    table.insert(0, "return_level", np.asarray(model.return_level(periods, **_only_lower(tail))))
    table.insert(1, "design_level", np.asarray(model.design_level(periods, **_only_lower(tail))))
    return table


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


def _signed(values: Floats, tail: Tail) -> Floats:
    return values if tail == "upper" else 0.0 - values


def _only_lower(tail: Tail) -> dict[str, Tail]:
    """The argument ``tail``, left out where it is the default, since an override may lack it."""
    return {} if tail == "upper" else {"tail": tail}
