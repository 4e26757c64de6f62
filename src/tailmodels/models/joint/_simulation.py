"""A function of a joint model's events, at the estimates and as the data allow."""

from __future__ import annotations

import functools
import pickle
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._caveats import Caveat
from tailmodels.core._errors import DataError
from tailmodels.core._storable import storable
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Data, Floats, Ints
from tailmodels.models.joint._draws import JointDraws
from tailmodels.models.joint._events import EventDistribution, EventSeeds, chance_range
from tailmodels.models.joint._storms import Storms
from tailmodels.records._containers import as_pandas
from tailmodels.records._inputs import Table

#: The logarithms of the rates a year at which format 3 kept each draw's levels.
LOG_RATES = np.arange(-16.0, 3.1, 0.2)
#: The events under each draw that stands for the error of the fit.
_EVENTS_EACH = 256
_MOST_DEPENDENCES = 500


@attrs.frozen
class Function:
    """A user's function. One that cannot be pickled, such as a lambda, is stored as None."""

    call: Callable[[pd.DataFrame], Data]

    def __call__(self, events: pd.DataFrame) -> Data:
        return self.call(events)

    def __deepcopy__(self, memo: Any) -> Function:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            pickle.dumps(self.call)
        except (pickle.PicklingError, AttributeError, TypeError):
            return type(None), ()
        return functools.partial, (self.call,)


def evaluate(
    function: Callable[[pd.DataFrame], Data],
    names: list[Any] | pd.Index,
    values: Floats,
    describe: Callable[[Floats], str] | None = None,
) -> Floats:
    """One finite number an event, or an error that shows an event on which the function failed."""

    def event(row: int) -> str:
        if describe is not None:
            return describe(values[row])
        return ", ".join(f"{name} = {show(x)}" for name, x in zip(names, values[row], strict=True))

    events = pd.DataFrame(values, columns=names, copy=True)
    try:
        result = as_pandas(function(events))
    except Exception as error:
        error.add_note(f"`function` was given a DataFrame of events, the first with {event(0)}.")
        raise
    if isinstance(result, pd.Series | pd.DataFrame) and result.index.dtype.kind == "i":
        result = result.sort_index()  # a function may have sorted or grouped the events
    found = np.asarray(result)
    if found.shape not in ((len(values),), (len(values), 1)) or found.dtype.kind not in "fiubO":
        raise DataError(
            f"`function` must return one number a row, but for {len(values):,} events it gave "
            f"{type(result).__name__} of shape {found.shape}. The first event has {event(0)}. For "
            "a function of one event, pass `lambda events: events.apply(function, axis=1)`."
        )
    found = np.asarray(pd.to_numeric(found.ravel(), errors="coerce"), dtype=float)
    if len(failed := np.flatnonzero(~np.isfinite(found))):
        row = failed[0]
        raise DataError(
            f"`function` gave {found[row]} for the event {event(row)}, and no finite number for "
            f"{len(failed):,} of {len(values):,} events. Make it hold beyond the range of the data."
        )
    return found


def repeats(respond: Callable[[Floats], Floats], values: Floats, responses: Floats) -> bool:
    """Whether a few of the events, taken apart from the others, get the same responses again."""
    rows = np.argsort(-responses)[: len(values) // 2 : len(values) // 128]
    again, first = respond(values[rows]), responses[rows]
    return bool(np.allclose(again, first, rtol=1e-3, atol=1e-6 * np.median(abs(first))))


def log_knots(total: float) -> Floats:
    """The logarithms of rates up to a total, near which they crowd."""
    rare = np.arange(LOG_RATES[0], np.log(total / 2), 0.2)
    return np.append(rare, np.log(total) + np.log1p(-np.geomspace(0.45, 0.002, 24)))


class Events(NamedTuple):
    """Events with their rates a year: first those drawn, then any that were observed."""

    seeds: EventSeeds
    #: Of the drawn events.
    chances: Floats
    values: Floats
    rates: Floats
    #: Those that the model does not describe.
    outside: Bools


@storable
@attrs.frozen(eq=False)
class Simulation:
    """The events of a model, in the units of its data."""

    distribution: EventDistribution
    names: list[Any]
    #: Whether each year has one event. Otherwise they are a Poisson process.
    annual: bool
    #: What a summary says of the model, first its repr as ``Model``.
    facts: dict[str, Any]
    #: Whether any margin was estimated, so that there are draws.
    estimated: bool = True
    caveats: Sequence[Caveat] = ()
    #: The rows that were observed, if any, and the years that they stand for.
    observed: Table | None = None
    years: float = np.inf
    #: Whether the rows are only the largest events of a record.
    picked: bool = False
    #: The observed rows, if one storm may fill several.
    storms: Storms | None = None

    @functools.cached_property
    def floors(self) -> Floats:
        """For a column that was never negative, what stands for a level that is not positive."""
        if self.observed is None:
            return np.full(len(self.names), -np.inf)
        least = self.observed.values.min(axis=0)
        return np.where(least >= 0, least / 100, -np.inf)

    @property
    def log_rates(self) -> Floats:
        """The rates of rows at which the draws' levels are kept."""
        return log_knots(self.distribution.per_year)

    def floored(self, values: Floats) -> Floats:
        """A margin's lower end may lie below 0, where a flow or a volume would mean nothing."""
        return np.where(values > 0, values, np.fmax(values, self.floors))

    def events(self, n: int, rng: np.random.Generator) -> Events:
        """``n`` events at the estimates."""
        distribution = self.distribution
        rows = (
            np.empty((0, len(distribution.reach)))
            if distribution.ordinary is None
            else distribution.ordinary
        )
        seen = rows[rng.permutation(len(rows))[: max(n // 8, 1)]]
        seeds = EventSeeds.of(distribution, n - len(seen), rng)
        chances, rates = seeds.through(distribution, distribution.dependence)
        if distribution.ordinary is None:  # the commonest events carry the error of the total
            rates = rates * np.exp(rates * (distribution.per_year - rates.sum()) / (rates @ rates))
        values = distribution.margins.isf(chances)
        # Where the smallest picked events count, so would those that were not picked.
        outside = (values < self.floors.clip(max=0)).any(axis=1)
        outside |= self.picked & (chances > distribution.reach / 2).all(axis=1)
        rates = np.append(rates, np.full(len(seen), len(rows) / self.years / max(len(seen), 1)))
        outside = np.append(outside, np.ones(len(seen), bool))
        return Events(seeds, chances, np.vstack([self.floored(values), seen]), rates, outside)

    def uncertain_levels(
        self,
        events: Events,
        responses: Floats,
        respond: Callable[[Floats], Floats],
        draws: JointDraws,
        rng: np.random.Generator,
    ) -> Floats:
        """The response's levels at ``log_rates``, one row for each of the ``draws``.

        Each repeats a few of the events, spread over the ranks of their responses. The error
        of so few is known at the estimates, and is taken out.
        """
        order = np.argsort(-responses)
        beyond = np.cumsum(events.rates[order]) - events.rates[order] / 2
        # Half go evenly over the periods, and half as drawn, for where another variable takes over.
        evenly = events.rates[order] / (beyond + 1e-5)
        priority = evenly / evenly.sum() + 1 / len(order)
        if self.annual:  # periods near one year are set by the lowest events
            lowest = events.rates[order] / (1.03 - beyond)
            priority += lowest / lowest.sum() / 4
        ends = np.arcsinh(special.logit(chance_range(self.distribution)) / 3)
        knots = 3 * np.sinh(np.linspace(ends[0], ends[1], 96))
        grid = np.outer(special.expit(knots), np.ones(len(self.names)))
        tables = draws.margins.isf(grid)[:_MOST_DEPENDENCES]
        picks, values, rates, total = [], [], [], np.cumsum(priority)
        for dependence, table in zip(draws.dependences, tables, strict=False):
            shares = (rng.random() + np.arange(_EVENTS_EACH)) / _EVENTS_EACH
            picks.append(np.searchsorted(total, shares * total[-1]))
            rows = order[picks[-1]]
            drawn, rate = rows < len(events.chances), events.rates[rows]
            chances, rate[drawn] = events.seeds.take(rows[drawn]).through(
                self.distribution, dependence
            )
            moved = np.repeat(events.values[None, rows], len(table), axis=0)
            moved[:, drawn] = self.floored(_read_off(table, knots, special.logit(chances)))
            values.append(moved)
            rates.append(np.array([rate, events.rates[rows]]) / priority[picks[-1]])
        found = respond(np.reshape(values, (-1, tables.shape[-1]))).reshape(*tables.shape[:2], -1)
        levels, log_rates = [], self.log_rates
        for pick, (own, usual), versions_found in zip(picks, rates, found, strict=True):
            rough, exact = _log_beyond(usual), np.log(beyond[pick])
            for each in versions_found:
                ranked = np.argsort(-each, kind="stable")
                at = np.interp(_log_beyond(own[ranked]), rough, exact)
                levels.append(np.interp(log_rates, at, each[ranked]))
        return np.array(levels)

    def values_at(self, chances: Floats) -> Floats:
        """The events whose variables have these chances, within the range that is simulated."""
        chances = np.clip(chances, *chance_range(self.distribution))
        return self.floored(self.distribution.margins.isf(chances))


class EventSource:
    """The values that a response takes from a model. It keeps them, and not the model."""

    def _simulation(self) -> Simulation:
        """The events at the estimates."""
        raise NotImplementedError

    def _draws(self, rng: np.random.Generator, kind: str | None) -> JointDraws:
        """The parameters that the data allow, for a kind of period or else for a simulation."""
        raise NotImplementedError


def _log_beyond(rates: Floats) -> Floats:
    return np.log(np.cumsum(rates) - rates / 2)


def _read_off(tables: Floats, knots: Floats, points: Floats) -> Floats:
    """Tables (versions, knots, variables) at points (n, variables), by straight lines."""
    at: Ints = np.clip(np.searchsorted(knots, points), 1, len(knots) - 1)
    part, columns = (points - knots[at - 1]) / np.diff(knots)[at - 1], np.arange(points.shape[1])
    return (1 - part) * tables[:, at - 1, columns] + part * tables[:, at, columns]
