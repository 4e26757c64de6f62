"""Time series on a regular step, with their gaps in place."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveat, note, report, warning
from tailmodels.core._errors import AssumptionWarning, DataError
from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Data, Duration, Floats, Ints
from tailmodels.records._calendar import (
    DAYS_PER_YEAR,
    days_per_year,
    for_plot,
    has_dates,
    has_time,
    months_of,
)
from tailmodels.records._containers import indexed_by_year
from tailmodels.records._dates import as_dates, holds_times
from tailmodels.records._inputs import Table, as_numbers, with_unit
from tailmodels.records._season import Season, find_season
from tailmodels.records._timestep import (
    as_steps,
    in_words,
    is_count,
    on_own_step,
    on_regular_step,
    step_days,
)


@storable
@attrs.frozen(eq=False)
class Record:
    """One value a time step, and NaN where none was observed."""

    values: Floats
    index: pd.Index
    name: Any
    unit: str | None
    stated_steps_per_year: float | None = None

    @property
    def has_dates(self) -> bool:
        return has_dates(self.index)

    @property
    def has_time(self) -> bool:
        return has_time(self.index)

    @cached_property
    def step_days(self) -> float:
        """The length of a step. Without times a day, unless the steps a year rule that out."""
        if self.has_time:
            return step_days(self.index)
        stated = self.stated_steps_per_year
        return 1.0 if stated is None or 73 < stated <= 366 else DAYS_PER_YEAR / stated

    @cached_property
    def season(self) -> Season | None:
        """The part of the year that a seasonal record covers."""
        if not self.has_dates:
            return None
        return find_season(self.index, ~np.isnan(self.values), self.step_days)

    @cached_property
    def in_season(self) -> Bools:
        """Which steps the record is meant to cover."""
        return self.season.holds(self.index) if self.season else np.ones(len(self.values), bool)

    @property
    def months(self) -> Ints:
        return months_of(self.index)

    @property
    def steps_per_year(self) -> float:
        """The steps that make an observed year: as stated, or those of the season or calendar."""
        days = self.season.days if self.season else days_per_year(self.index)
        return self.stated_steps_per_year or days / self.step_days

    @property
    def years(self) -> float:
        """The years that were observed."""
        return int((self.in_season & ~np.isnan(self.values)).sum()) / self.steps_per_year

    @cached_property
    def in_brief_gap(self) -> Bools:
        """The steps between readings of the same or the next day, if those are many.

        Such a gap hides no flood, so it counts as observed where floods are counted.
        """
        at = np.flatnonzero(~np.isnan(self.values))
        gaps = np.diff(at)
        brief = (gaps * self.step_days < 1.5) & (self.stated_steps_per_year is None)
        found = np.zeros(len(self.values), bool)
        if (gaps[brief] - 1).sum() > 0.02 * len(at):
            found[at[0] : at[-1]] = np.repeat(brief, gaps)
        return found & np.isnan(self.values)

    @property
    def n_missing(self) -> int:
        return int(np.isnan(self.values).sum())

    @property
    def n_gaps(self) -> int:
        """The missing steps that the record is meant to cover."""
        return int((self.in_season & np.isnan(self.values)).sum())

    @property
    def n_observed(self) -> int:
        return len(self.values) - self.n_missing

    @property
    def label(self) -> str:
        return with_unit(self.name, self.unit)

    @property
    def axis(self) -> pd.Index:
        """The times as matplotlib can draw them."""
        return for_plot(self.index)

    def steps(self, length: Duration, name: str, minimum: int = 1) -> int:
        """The setting ``name``, a count of steps or a duration, in steps."""
        return as_steps(name, length, self.step_days, minimum)

    def run_steps(self, run_length: Duration) -> int:
        """The steps that part two clusters, with a warning if a count comes to less than a day."""
        report(self.run_caveats(run_length))
        return self.steps(run_length, "run_length")

    def table(self) -> Table:
        """The record as a table of one column, gaps included."""
        units = {self.name: self.unit} if self.unit else {}
        return Table(self.values[:, None], [self.name], self.index, units=units)

    def series(self) -> pd.Series:
        """The record as a new Series."""
        series = pd.Series(self.values, self.index, name=self.name, copy=True)
        series.attrs["unit"] = self.unit
        return series

    def caveats(self) -> list[Caveat]:
        """How years are counted, and a warning if the observed time does not stand for them."""
        stated, found = self.stated_steps_per_year is not None, self.season_caveats()
        if not self.has_time and not stated:
            text = "The series has no dates and is taken as daily. Otherwise set `steps_per_year`."
            found.append(note(text, "time"))
        if self.n_gaps:
            text = (
                f"{self.n_gaps:,} of {self.in_season.sum():,} time steps are missing. Rates are "
                f"per observed time, {self.years:.1f} years."
            )
            found.append(note(text, "missing"))
            if not stated and (cause := self._warning_of_gaps()):
                found.append(warning(cause, "time", AssumptionWarning))
        return found

    def season_caveats(self) -> list[Caveat]:
        """A note if the record is seasonal."""
        text = (
            f"The record is seasonal, from {self.season}. Each season counts as a year, and "
            "the results say nothing of the other months."
        )
        return [note(text, "time")] if self.season else []

    def run_caveats(self, run_length: Duration) -> list[Caveat]:
        """A warning if a count of steps that parts two clusters comes to less than a day."""
        text = (
            f"A cluster ends after {run_length} steps, which is less than a day, so one flood may "
            'count as several. Give `run_length` as a duration, such as "5D".'
        )
        brief = is_count(run_length) and run_length * self.step_days < 1 - 1e-9
        return [warning(text, "time")] if brief else []

    def step_caveats(self) -> list[Caveat]:
        """A warning if the step is so long that means would hide the floods."""
        text = (
            f"The record has one value every {in_words(self.step_days)}. If those are means, "
            "the floods are far higher than these levels: use daily values or the agency's peaks."
        )
        return [warning(text, "assumption")] if self.step_days > 1 else []

    def _warning_of_gaps(self) -> str | None:
        if self.has_scattered_gaps():
            return (
                "Many steps are absent in short gaps, and count as time not observed. If they "
                "were left out for being low, such as dry days, fill them in; if they do not "
                "exist, such as weekends, set `steps_per_year`."
            )
        if self.has_dates and self.step_days < 32 and self._is_uneven():
            return (
                "Some months are observed far less than others, yet the rest stand for the whole "
                "year. Keep the months that most years cover, or the years that are complete."
            )
        return None

    def has_scattered_gaps(self) -> bool:
        """Whether so many steps are missing in short gaps that they may have been picked out."""
        gaps = np.diff(np.flatnonzero(~np.isnan(self.values[self.in_season]))) - 1
        short = gaps[(gaps > 0) & (gaps * self.step_days <= 21)]
        return bool(len(short) >= 10 and short.sum() > 0.15 * (short.sum() + self.n_observed))

    def _is_uneven(self) -> bool:
        months, observed = self.months[self.in_season], ~np.isnan(self.values[self.in_season])
        steps = np.bincount(months)
        shares = np.bincount(months, observed)[steps > 0] / steps[steps > 0]
        return bool(shares.min() < 0.4 * shares.max())


def as_record(
    data: Data | Table | Record,
    *,
    needs_dates: bool = False,
    steps_per_year: float | None = None,
    needs_step: bool = True,
) -> Record:
    """Users' series, sorted by time, with absent times filled by NaN.

    Labels that are not understood as time are refused, unless ``steps_per_year`` is given or the
    caller does not need the length of a step. A ``Record`` is not checked again.
    """
    if isinstance(data, Record) and (data.has_dates or not needs_dates):
        stated = steps_per_year not in (None, data.stated_steps_per_year)
        return attrs.evolve(data, stated_steps_per_year=steps_per_year) if stated else data
    table = as_numbers(data.table() if isinstance(data, Record) else indexed_by_year(data))
    if table.dim != 1:
        raise DataError(f"Expected one series, but the data have {table.dim} columns. Select one.")
    return _records(table, needs_dates, steps_per_year, needs_step)[0]


def as_records(data: Data | Table, *, needs_dates: bool = False) -> list[Record]:
    """Each column of users' data as a record, all on one time axis."""
    return _records(as_numbers(data), needs_dates, None, True)


def _records(
    table: Table, needs_dates: bool, steps_per_year: float | None, needs_step: bool
) -> list[Record]:
    for name, column in zip(table.names, table.values.T, strict=True):
        observed = column[~np.isnan(column)]
        if len(observed) < 3:
            raise DataError(
                f"Too few points: {name!r} has {len(observed)} values. Use a longer record."
            )
        if observed.min() == observed.max():
            raise DataError(
                f"{name!r} is constant: every value is {observed[0]:g}. Check the record."
            )
    # Several sites in one column are no series, whatever the step.
    strict = (needs_step and steps_per_year is None) or _pools_series(table.index)
    frame = pd.DataFrame(table.values, as_dates(table.index, strict=strict), copy=False)
    if needs_dates and not has_dates(frame.index):
        raise DataError("This needs a pandas Series indexed by date, as `read_series` returns.")
    if has_time(frame.index):
        alone = strict and table.dim == 1
        frame = on_own_step(frame[0]).to_frame() if alone else on_regular_step(frame)
    return [
        Record(np.array(column), frame.index, name, table.units.get(name), steps_per_year)
        for name, column in zip(table.names, frame.to_numpy().T, strict=True)
    ]


def _pools_series(index: pd.Index) -> bool:
    levels = index.levels if isinstance(index, pd.MultiIndex) else []
    return any(holds_times(level) for level in levels)


def cluster_starts(times: Ints, run_length: int) -> Ints:
    """Which exceedances begin a cluster: those after ``run_length`` or more steps without one."""
    return np.flatnonzero(np.diff(times, prepend=-run_length - 2) > run_length)


def cluster_peaks(values: Floats, threshold: float, run_length: int) -> Ints:
    """The position of the largest value in each cluster of exceedances."""
    times = np.flatnonzero(values > threshold)
    spans = pairwise([*cluster_starts(times, run_length).tolist(), len(times)])
    above = values[times]
    return times[[first + above[first:stop].argmax() for first, stop in spans]]
