"""From values to each year's extreme, by tallies that any stretch of time can add to."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tailmodels.core._caveats import Caveats, listing, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Duration, Floats, Ints
from tailmodels.hydrology._years import Years, dropped_caveats, year_blocks
from tailmodels.records._calendar import has_dates, season_months
from tailmodels.records._dates import as_dates
from tailmodels.records._record import Record
from tailmodels.records._season import Season
from tailmodels.records._timestep import on_own_step, rounding_caveats

#: The last axis of tallies: the largest signed mean, its step, the least signed value, and the
#: numbers of values and of means.
LARGEST, STEP, LEAST, N_VALUES, N_MEANS = range(5)
NOTHING = (-np.inf, 0, np.inf, 0, 0)
_SLAB = 250_000  # the values that are worked on at once


class Plan(NamedTuple):
    """How rows become years. Arrays have time first, and then one axis of series."""

    #: For each regular step the number of its row, or NaN.
    rows: Record
    wanted: Bools
    years: Years
    sign: int
    window: int
    max_missing: float

    @classmethod
    def of(
        cls,
        labels: pd.Index,
        observed: Bools,
        tail: str,
        window: Duration,
        months: str | Sequence[int] | None,
        year_start: int,
        max_missing: float,
    ) -> Self:
        times = as_dates(labels, strict=True)
        if not has_dates(times) or len(times) < 2:
            raise DataError("This needs values indexed by date, as `read_series` returns.")
        if not observed.any():
            raise DataError("The record holds no values, only missing ones.")
        numbers = np.where(observed, np.arange(len(times)), np.nan)
        regular = on_own_step(pd.Series(numbers, times))
        rows = Record(regular.to_numpy(), regular.index, None, None)
        season = rows.season
        if months is not None:
            season = Season.of_months(season_months(months, "months"), rows.index, rows.step_days)
        else:
            report(rows.season_caveats())
        years = year_blocks(rows, year_start, season)
        if years.labels.empty:
            raise DataError(f"The record has no date in the months {months!r}. Choose others.")
        steps = rows.steps(window, "window")
        for misfit in rounding_caveats("window", window, rows.step_days):
            raise DataError(str(misfit))
        if steps > years.steps.max():
            raise ValueError(f"`window` is {steps} steps, longer than a year's. Shorten it.")
        wanted = np.ones(len(regular), bool) if months is None else season.holds(rows.index)  # type: ignore[union-attr]
        return cls(rows, wanted, years, 1 if tail == "upper" else -1, steps, max_missing)

    @property
    def steps(self) -> Ints:
        """The regular step of each row that is used, in the order of time."""
        return np.flatnonzero(~np.isnan(self.rows.values))

    @property
    def order(self) -> Ints:
        """The numbers of those rows."""
        return self.rows.values[self.steps].astype(int)

    def years_between(self, first: int, last: int) -> range:
        """The positions of the years that two steps and those between them lie in."""
        low, high = np.maximum(np.searchsorted(self.years.firsts, [first, last], "right") - 1, 0)
        return range(low, high + 1)

    def tallies(
        self, values: Any, before: Any, steps: Ints, unpack: Callable[[Any], Floats]
    ) -> Floats:
        """By year and series. The rows ``before`` only fill windows; ``steps`` covers both."""
        lead, start, span = len(before), steps[0], steps[-1] + 1 - steps[0]
        years = self.years_between(steps[lead], steps[-1])
        firsts = np.clip(self.years.firsts[years], steps[lead], steps[-1] + 1) - start
        tallies = np.full((len(years), values.shape[1], 5), NOTHING)
        width = max(_SLAB // span, 64)
        for columns in (slice(j, j + width) for j in range(0, values.shape[1], width)):
            slab = (
                np.concatenate([before[:, columns], values[:, columns]])
                if lead
                else values[:, columns]
            )
            regular = slab = self.sign * unpack(slab)
            if span > len(steps):
                regular = np.full_like(slab, np.nan, shape=(span, slab.shape[1]))
                regular[steps - start] = slab
            regular[~self.wanted[start : start + span]] = np.nan
            means = self._means(regular)
            for tally, (a, b) in zip(tallies[:, columns], pairwise([*firsts, span]), strict=True):
                if a < b:
                    filled = np.fmax(means[a:b], -np.inf)
                    tally[:, LARGEST] = filled.max(axis=0)
                    tally[:, STEP] = start + a + filled.argmax(axis=0)
                    tally[:, LEAST] = np.fmin.reduce(regular[a:b], axis=0, initial=np.inf)
                    tally[:, N_VALUES] = b - a - np.isnan(regular[a:b]).sum(axis=0)
                    tally[:, N_MEANS] = b - a - np.isnan(means[a:b]).sum(axis=0)
        return tallies

    def whole(self, values: Any, unpack: Callable[[Any], Floats] = np.asarray) -> Floats:
        """The tallies of every year, from all the rows as they were given."""
        steps, order = self.steps, self.order
        in_order = len(order) == len(values) and (np.diff(order) > 0).all()
        tallies = np.full((len(self.years.labels), values.shape[1], 5), NOTHING)
        years = self.years_between(steps[0], steps[-1])
        tallies[years] = self.tallies(
            values if in_order else values[order], values[:0], steps, unpack
        )
        return tallies

    def extremes(self, tallies: Floats) -> Floats:
        """The extreme of each year and series, or NaN."""
        needed, steps = 1 - self.max_missing, self.years.steps[:, None]
        # Scattered gaps can spoil most windows while they take few steps.
        complete = (tallies[..., N_VALUES] >= steps * needed - 1e-9) & (
            tallies[..., N_MEANS] >= np.maximum((steps - self.window + 1) * needed / 2, 1)
        )
        return np.where(complete, self.sign * tallies[..., LARGEST] + 0.0, np.nan)  # never -0

    def dropped(self, usable: Bools) -> Caveats:
        """Name the years that are dropped."""
        observed = self.years.flagged(self.wanted & ~np.isnan(self.rows.values)) > 0
        return dropped_caveats(self.years.labels, usable, observed, self.max_missing, self.window)

    def caveats(
        self, tallies: Floats, name: Callable[[int], Any], noun: str = "columns"
    ) -> Caveats:
        """Warn of series that lose their record extreme, or whose years share their extremes."""
        usable, largest = ~np.isnan(self.extremes(tallies)), tallies[..., LARGEST]
        lost = np.flatnonzero(largest.max(axis=0) > np.where(usable, largest, -np.inf).max(axis=0))
        close = np.diff(tallies[..., STEP], axis=0) * self.rows.step_days < 28
        shared = close & usable[1:] & usable[:-1]
        often = np.flatnonzero(shared.sum(axis=0) >= np.maximum(3, 0.1 * (usable.sum(axis=0) - 1)))
        alone = noun == "columns" and tallies.shape[1] == 1
        if len(lost) and alone:
            top = tallies[largest.argmax(), 0]
            yield warning(
                f"The most extreme value on record, {self.sign * top[LARGEST]:g} on "
                f"{show(self.rows.index[int(top[STEP])])}, is in a dropped year. Raise "
                "`max_missing` to keep it.",
                "missing",
            )
        elif len(lost):
            yield warning(
                f"The most extreme value of these {noun} is in an incomplete year, and is left "
                f"out: {_some(lost, name)}. Raise `max_missing`, or give `months` for seasonal "
                "records.",
                "missing",
            )
        # Among many series, a few have three such years by chance.
        if len(often) > 0.05 * usable.any(axis=0).sum():
            which = listing(self.years.labels[1:][shared[:, 0]]) if alone else _some(often, name)
            subject = "These extremes" if alone else f"In these {noun}, many extremes"
            yield warning(
                f"{subject} come within four weeks of that of the year before, so one spell "
                f"counts twice: {which}. Choose a `year_start` in the opposite season.",
                "serial",
            )

    def _means(self, regular: Floats) -> Floats:
        if self.window == 1:
            return regular
        means = np.full_like(regular, np.nan)
        if self.window <= len(regular):
            # A running sum would be quicker, but would leave dry spells not quite zero.
            means[self.window - 1 :] = sliding_window_view(regular, self.window, 0).mean(-1)
        return means


def merged(tallies: Floats, **_: Any) -> Floats:
    """The tallies of successive stretches of one year, along the first axis, as one."""
    top = np.take_along_axis(tallies, tallies[..., LARGEST, None].argmax(axis=0)[None], axis=0)
    top[..., LEAST] = tallies[..., LEAST].min(axis=0)
    top[..., N_VALUES:] = tallies[..., N_VALUES:].sum(axis=0)
    return top


def _some(positions: Ints, name: Callable[[int], Any]) -> str:
    rest = f" and {len(positions) - 8} more" if len(positions) > 8 else ""
    return listing(map(name, positions[:8].tolist())) + rest
