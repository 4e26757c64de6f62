"""The annual maximum of a function of several variables."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import (
    Caveats,
    gathered,
    gathering,
    note,
    report,
    warning,
)
from tailmodels.core._docs import documented
from tailmodels.core._storable import storable
from tailmodels.core._summary import Summary, show
from tailmodels.core._types import Data, Floats, Ints, RandomState
from tailmodels.inference._curves import FittedCurves, FrequencyCurves, LevelResult
from tailmodels.inference._distributions import Tail, WeightedDistributions
from tailmodels.inference._level_summary import one_site, summary_periods, with_levels
from tailmodels.inference._levels import Levels
from tailmodels.inference._periods import Definition, chance_of_period
from tailmodels.models.joint._events import RAREST
from tailmodels.models.joint._limits import check_limit
from tailmodels.models.joint._points import position_of
from tailmodels.models.joint._simulation import LOG_RATES, EventSource, Function, evaluate, repeats
from tailmodels.models.joint._storms import row_chances, storm_chances
from tailmodels.models.joint._typical_events import RankedEvents
from tailmodels.models.threshold._index import IndexCurve
from tailmodels.plotting._frequency import longest_period, return_level_diagram
from tailmodels.plotting._marks import finish, points
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import period_index, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_PERIODS = (10, 20, 50, 100)
#: The events behind the best estimate. They fix a 1,000-year level to a few parts in a thousand.
_EVENTS = 2**15
#: The most numbers in one call of the function.
VALUES_AT_ONCE = 2**22


@storable
@documented
class JointResponse(Levels, Plottable):
    """The levels of a function of several variables, as a joint model's ``response`` gives them.

    ``return_level`` takes the model at its estimates. ``design_level`` and the interval allow for
    the errors of the margins and of the dependence, which move together as the data do.

    Parameters
    ----------
    model : Component
        A model that has ``response``. A later fit of it does not change this object.
    function : callable
        From a DataFrame of events to one number a row.
    %(random_state)s
    %(response_name)s

    Attributes
    ----------
    %(caveats_)s

    Examples
    --------
    >>> from tailmodels import GaussianCopula, JointDistribution, ScipyMargin
    >>> from scipy import stats
    >>> normal = ScipyMargin(stats.norm())
    >>> joint = JointDistribution(GaussianCopula(0.5), normal)
    >>> total = joint.response(lambda events: events.sum(axis=1), random_state=0)
    >>> round(total.return_level(100), 1), total.design_event(100).round(1).tolist()
    (4.0, [2.0, 2.0])
    """

    #: The extremal index of the response, if one storm may fill several rows.
    _index: IndexCurve | None = None
    _log_rates = LOG_RATES
    _unit: str | None = None

    def __init__(
        self,
        model: EventSource,
        function: Callable[[pd.DataFrame], Data],
        random_state: RandomState = None,
        *,
        name: str | None = None,
        unit: str | None = None,
    ) -> None:
        if not callable(function):
            raise ValueError(
                "`function` must take a DataFrame of events and return one number a row, such as "
                f"`lambda events: events.sum(axis=1)`. Got {type(function).__name__}."
            )
        for key, text in {"name": name, "unit": unit}.items():
            if not isinstance(text, str | None):
                raise ValueError(f"`{key}` must be text, not {text!r}.")
        own, rng = getattr(function, "__name__", ""), np.random.default_rng(random_state)
        self._name, self._unit = name or (own if own.isidentifier() else "the response"), unit
        self._function: Function | None = Function(function)
        with gathering() as found, np.errstate(all="ignore"):
            self._simulation = simulation = model._simulation()
            check_limit(len(simulation.names), "a response")
            respond = functools.partial(self._evaluate, function)
            events = simulation.events(_EVENTS, rng)
            responses = respond(events.values)
            report(
                _simulation_caveats(
                    repeats(respond, events.values, responses), simulation.estimated
                )
            )
            #: The levels at ``_log_rates`` under each of the draws.
            self._uncertain, self._log_rates = None, simulation.log_rates
            if simulation.estimated:
                draws = model._draws(rng, None)
                self._uncertain = simulation.uncertain_levels(
                    events, responses, respond, draws, rng
                )
            seen, self._observed = simulation.observed, np.empty(0)
            if (storms := simulation.storms) is not None:
                series = respond(storms.values)
                self._index, self._observed = storms.of_response(series), storms.maxima(series)
            elif seen is not None and seen.n <= _EVENTS:
                self._observed = respond(seen.values)
        self.caveats_ = list(dict.fromkeys([*simulation.caveats, *found]))
        # The events by falling response. Those that were observed have NaN for their log odds.
        order, odds = np.argsort(-responses, kind="stable"), np.full(events.values.shape, np.nan)
        odds[: len(events.chances)] = special.logit(events.chances)
        self._responses, self._rates, self._odds = (
            responses[order],
            events.rates[order],
            odds[order],
        )
        self._values, self._outside = events.values[order], events.outside[order]

    def design_event(
        self, period: Data, *, definition: Definition = "annual"
    ) -> pd.Series | pd.DataFrame:
        """A typical event among those whose response is ``return_level(period)``.

        Where the level comes about in several ways, it shows the commonest.

        Parameters
        ----------
        %(level_period)s
        %(definition)s

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The value of each variable; for several periods, a row each.
        """
        with gathering(), np.errstate(all="ignore"):
            self.return_level(period, definition=definition)  # for its caveats
            respond = self._function and functools.partial(self._evaluate, self._function)
            if respond is None or not repeats(respond, self._values, self._responses):
                text = (
                    "The function has changed, or could not be stored, so the design event is one "
                    "of those simulated, and only near the level. Call `response` again."
                )
                respond = None
                report([warning(text, "formula")])
            chances = chance_of_period(self._as_periods(period, definition), definition)
            arrays = self._values, self._odds, self._responses, self._rates
            ranked = RankedEvents(*arrays, self._simulation.values_at)
            events = [ranked.typical(rank, respond) for rank in self._rank_of(chances)]
        table = pd.DataFrame(events, period_index(period), self._names)
        return table if np.ndim(period) else table.iloc[0]

    def summary(self, periods: Data = None, *, details: bool = False) -> Summary:
        """The best estimate and the level to design for, the design events, and every caveat.

        Parameters
        ----------
        %(summary_periods)s
        %(details)s

        Returns
        -------
        %(summary)s
        """
        periods = summary_periods(periods, self._periods)
        tables, heard = gathered(self._design_tables, periods)
        summary = Summary(
            f"Levels of {with_unit(self._name, self._unit)}",
            facts=self._simulation.facts,
            tables=tables,
            caveats=[*self.caveats_, *heard],
            details=details,
        )
        describe = one_site(self.levels, self._name, self._unit)
        return with_levels(summary, describe, periods, self._simulation.years)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self._name} under {self._simulation.facts['Model']}>"

    @staticmethod
    def _migrate_state(state: dict[str, Any]) -> dict[str, Any]:
        """Format 3 stored the model itself."""
        state["_simulation"] = gathered(state.pop("_model")._simulation)[0]
        return state

    def _design_tables(self, periods: list[float]) -> dict[str, pd.DataFrame]:
        events = self.design_event(periods).set_axis(self._labels, axis=1)
        return {"Typical events at the best estimate": events}

    def _evaluate(self, function: Callable[[pd.DataFrame], Data], values: Floats) -> Floats:
        blocks = np.array_split(values, 1 + values.size // VALUES_AT_ONCE)
        return np.concatenate([evaluate(function, self._names, block) for block in blocks])

    @property
    def _names(self) -> list[Any]:
        return self._simulation.names

    @property
    def _labels(self) -> list[Any]:
        seen = self._simulation.observed
        return self._names if seen is None else seen.labels

    @property
    def _observed_name(self) -> str:
        return "Observed events" if self._index is None else "Annual maxima"

    @property
    def _periods(self) -> list[int]:
        total = self._rates.sum()
        return [period for period in _USUAL_PERIODS if period * total > 2] or [round(10 / total)]

    def _rates_of(self, chances: Floats) -> Floats:
        """The rows a year above the levels that a year passes with these chances."""
        if self._simulation.annual:
            return chances
        rates, rows = -np.log1p(-chances), self._simulation.distribution.per_year
        return rates if self._index is None else rows * row_chances(self._index, rates / rows)

    def _chances_of(self, rates: Floats) -> Floats:
        if self._index is not None:
            rows = self._simulation.distribution.per_year
            rates = rows * storm_chances(self._index, rates / rows)
        return np.minimum(rates, 1) if self._simulation.annual else -np.expm1(-rates)

    def _rank_of(self, chances: Floats) -> Ints:
        return np.searchsorted(np.cumsum(self._rates)[:-1], self._rates_of(chances))

    def _near(self, chance: Floats) -> Ints:
        """The drawn events whose responses are nearest to a level, the nearest first."""
        drawn = np.flatnonzero(~np.isnan(self._odds[:, 0]))
        return drawn[np.argsort(abs(drawn - self._rank_of(chance)))[:256]]

    def _best_levels(self, chances: Floats) -> Floats:
        return self._responses[self._rank_of(chances)]

    def _best_chances(self, x: Floats) -> Floats:
        above = np.searchsorted(-self._responses, -x)
        return self._chances_of(np.append(0, np.cumsum(self._rates))[above])

    def _weighted_distributions(self, table: Floats) -> WeightedDistributions:
        def isf(chances: Floats) -> Floats:
            at = np.log(self._rates_of(chances))
            return np.array([np.interp(at, self._log_rates, levels) for levels in table])

        def sf(x: Floats) -> Floats:
            at = [np.interp(-x, -levels, self._log_rates, left=-np.inf) for levels in table]
            return self._chances_of(np.exp(at))

        return WeightedDistributions(np.full(len(table), 1 / len(table)), isf, sf)

    def _frequency_curves(self, tail: Tail) -> FrequencyCurves:
        if tail == "lower":
            raise ValueError("For low values of a response, let the function return minus them.")
        table = self._uncertain
        weigh = None if table is None else functools.partial(self._weighted_distributions, table)
        return FittedCurves(self._best_levels, self._best_chances, weigh)

    def _has_several_events_a_year(self) -> bool:
        return not self._simulation.annual

    def _level_caveats(self, result: LevelResult) -> Caveats:
        ranks, rates = self._rank_of(result.chances), self._rates
        total, squares, outside = (
            np.cumsum(terms)[ranks] for terms in (rates, rates**2, rates * self._outside)
        )
        # If a fifth of a level's exceedances are doubtful, so is its period.
        too_few = (ranks == len(rates) - 1) & (not self._simulation.annual)
        if (undescribed := (outside > total / 5) | too_few).any():
            period = show(result.periods[undescribed].max())
            yield warning(
                f"The {period}-year level of {self._name} is set by events that the model does not "
                "describe: below every threshold, too small to be picked, or negative where the "
                "data never are. Lower the thresholds, or use JointDistribution on all rows with "
                "margins that suit their low values too.",
                "extrapolation",
            )
        elif ((squares > (total / 5) ** 2) | (result.chances < 100 * RAREST)).any():
            yield warning(
                f"Few or none of the simulated events reach so high a level of {self._name}, so "
                "the result is rough. Ask about a shorter period or a lower level.",
                "extrapolation",
            )

    def _overview(self) -> list[str]:
        return ["return_level", "events"]

    def _plot_return_level(self, ax: Axes, periods: Sequence[float] | None = None) -> None:
        shortest = np.min(periods or np.inf, initial=self._periods[0] / 2)
        grid = np.geomspace(shortest, longest_period(periods, 10 * self._periods[-1]), 30)
        table, ranks = self.levels(grid), np.arange(len(self._observed), 0, -1)
        rates, maxima = (ranks - 0.44) / (self._simulation.years + 0.12), self._index is not None
        seen = 1 / (rates if maxima else self._chances_of(rates))
        uncertain = self._uncertain is not None
        return_level_diagram(
            ax,
            grid,
            table["return_level"].to_numpy(),
            with_unit(self._name, self._unit),
            table[["low", "high"]].to_numpy().T if uncertain else None,
            np.sort(self._observed)[seen >= grid[0]],
            design=table["design_level"].to_numpy() if uncertain else None,
            observed_periods=seen[seen >= grid[0]],
            observed=self._observed_name,
        )

    def _plot_events(
        self, ax: Axes, period: float | None = None, columns: Sequence[Hashable] | None = None
    ) -> None:
        period = period or self._periods[-1]
        pair = (
            [0, 1] if columns is None else [position_of(c, self._names, "columns") for c in columns]
        )
        if len(pair) != 2:
            raise ValueError("`columns` must name two variables.")
        (i, j), event = pair, self.design_event(period).to_numpy()
        near = self._near(np.array(1 / period))
        near = near[self._rates[near] > self._rates[near].max() / 1000]
        if (seen := self._simulation.observed) is not None:
            points(ax, seen.values[:, i], seen.values[:, j], "Observations")
        values = self._values[near]
        points(ax, values[:, i], values[:, j], f"Events at the {period:g}-year level", style=0)
        points(ax, event[[i]], event[[j]], "Typical", color="black", marker="*", s=120)
        finish(ax, f"What brings {self._name} to its level", self._labels[i], self._labels[j])


def _simulation_caveats(repeatable: bool, estimated: bool) -> Caveats:
    if not repeatable:
        yield warning(
            "`function` gives an event another result when it is called again with fewer. Take "
            "constants such as a median from the data, not from `events`.",
            "formula",
        )
    if not estimated:
        yield note(
            "No margin was estimated, so the design level is the best estimate.", "assumption"
        )
