"""What an event table carries of its record, and how much of that holds after rows are dropped.

pandas copies ``attrs`` to every selection of a table, whatever it leaves out. So the table carries
a list of its events, against which the rows that are still there can be checked.
"""

import base64
from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.records._calendar import (
    MICROSECONDS_PER_DAY,
    has_dates,
    microseconds,
    months_of,
    years_of,
)
from tailmodels.records._dates import as_dates
from tailmodels.records._record import Record
from tailmodels.records._units import bind_units

Labels = TypeVar("Labels", pd.Series, pd.DataFrame)
_MOST_COLUMNS = 10


def mark_maxima(table: Labels, tail: str = "upper") -> Labels:
    """Let a table say that it holds one extreme a year."""
    _mark(table, "maxima", as_dates(table.index), np.arange(len(table)) + 0.5, len(table))
    table.attrs["sampling"]["tail"] = tail
    return table


def mark_peaks(
    table: Labels, record: Record, positions: Ints, threshold: float | Sequence[float]
) -> Labels:
    """Let a table say that its rows are the events at these positions of a record.

    ``threshold`` is the level that the first column passes in every row, or a level for each
    column, of which every row passes at least one.
    """
    watched = record.in_season & (~np.isnan(record.values) | record.in_brief_gap)
    years = np.cumsum(watched) / record.steps_per_year
    _mark(table, "peaks", record.index[positions], years[positions], years[-1])
    table.attrs["sampling"]["thresholds"] = np.atleast_1d(threshold).astype(float).tolist()
    return table


def _mark(table: Labels, kind: str, times: pd.Index, clock: Floats, years: float) -> None:
    bind_units(table)
    days = months = np.full(len(table), np.nan)
    if has_dates(times):
        days = microseconds(times) / MICROSECONDS_PER_DAY
        months = 12.0 * years_of(times) + months_of(times)
    frame = pd.DataFrame(table)  # without attrs, which pandas would copy to every column
    numeric = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind in "fiu"][:_MOST_COLUMNS]
    sizes: Floats = frame.take(numeric, axis=1).to_numpy(float, na_value=np.nan).T
    events = np.array([days, months, clock, *sizes], "<f8")
    table.attrs["sampling"] = {
        "kind": kind,
        "rows": len(table),
        "years": float(years),
        # As text it costs nothing to copy, and Parquet can store it.
        "events": base64.b64encode(events.tobytes()).decode(),
    }


class Catalogue(NamedTuple):
    """The events of a table when it was made."""

    days: Floats
    months: Floats
    #: The observed years before each event.
    clock: Floats
    #: One row for each of the table's columns of numbers.
    columns: Floats
    years: float
    thresholds: list[float]
    complete_rows: int | None

    @classmethod
    def unpack(cls, carried: dict[str, Any]) -> Self:
        """The catalogue that a table carries."""
        events = np.frombuffer(base64.b64decode(carried["events"]), "<f8")
        events = events.reshape(-1, carried["rows"])
        rest = carried["years"], carried.get("thresholds", []), carried.get("complete_rows")
        return cls(events[0], events[1], events[2], events[3:], *rest)

    def find(self, times: pd.Index, values: Floats) -> Bools | None:
        """Which of the events the rows are. None if they are something else."""
        n = len(self.days)
        if len(times) in (n, self.complete_rows):
            return np.ones(n, bool)
        if not 0 < len(times) < n:
            return None
        if has_dates(times):
            days = np.sort(microseconds(times)) / MICROSECONDS_PER_DAY
            at = np.searchsorted((self.days[1:] + self.days[:-1]) / 2, days)
            if np.abs(self.days[at] - days).max() < 1 and np.all(np.diff(at) > 0):
                return np.isin(np.arange(n), at)
        # Without their dates, events are known by their sizes.
        kept = np.ones(n, bool)
        for column in values.T:
            for sizes in self.columns:
                if np.isin(column, sizes).all():
                    kept &= np.isin(sizes, column)
        return kept if kept.sum() == len(times) else None

    def years_of(self, kept: Bools) -> tuple[float, str | None]:
        """The observed years from which these events were taken, and any doubt of that."""
        if kept.all() or self.are_largest(kept):
            return self.years, None
        if self._are_a_period(kept):
            # Each event stands for the observed time that is nearer to it than to another.
            edges = np.concatenate([[0], (self.clock[1:] + self.clock[:-1]) / 2, [self.years]])
            return float(np.diff(edges)[kept].sum()), None
        warning = (
            f"The rows are {kept.sum()} of {len(kept)} events, taken as picked from all those "
            "years. If periods were cut out, the rate is too low."
        )
        return self.years, warning if kept.mean() < 0.95 else None

    def are_largest(self, kept: Bools) -> bool:
        """Whether the events are all those that pass some level in each column."""
        least = np.fmin.reduce(self.columns[:, kept], axis=1, keepdims=True)
        return bool((self.columns[:, ~kept] < least).any(axis=0).all())

    def are_negated(self, column: Floats, kept: Bools) -> bool:
        """Whether a column is minus one of the sizes, the usual way to make maxima of minima."""
        negated = (np.array_equal(-column, sizes[kept], equal_nan=True) for sizes in self.columns)
        return bool(column.any()) and any(negated)

    def cut_off(self, column: Floats, kept: Bools) -> float | None:
        """The level at which a column is cut off, if it holds the sizes that picked the events."""
        if len(self.thresholds) > 1 or not len(self.columns):
            return None
        sizes = self.columns[0]
        raised = not kept.all() and sizes[kept].min() >= sizes[~kept].max()
        levels = [sizes[~kept].max()] if raised else self.thresholds
        return _in_unit_of(column, sizes[kept], levels[0]) if levels else None

    def any_above(self, values: Floats, kept: Bools) -> tuple[float, ...] | None:
        """The level of each column, if any one of them could pick an event."""
        if len(self.thresholds) < 2:
            return None
        levels = []
        for column in values.T:
            found = (
                _in_unit_of(column, sizes[kept], level)
                for sizes, level in zip(self.columns, self.thresholds, strict=False)
            )
            levels.append(next((level for level in found if level is not None), np.nan))
        return tuple(levels)

    def _are_a_period(self, kept: Bools) -> bool:
        """Whether the events are one stretch of time, or whole calendar or water years."""
        if np.count_nonzero(np.diff(kept, prepend=False, append=False)) == 2:
            return bool(kept.sum() > 1)
        share = kept.mean()
        for start in range(12):
            year = np.unique((self.months - start) // 12, return_inverse=True)[1]
            events, left = np.bincount(year), np.bincount(year, kept)
            # A choice by size would leave every year whole with about this chance.
            by_chance = np.prod(share**events + (1 - share) ** events)
            if by_chance < 1e-3 and np.all((left == 0) | (left == events)):
                return True
        return False


def _in_unit_of(column: Floats, sizes: Floats, level: float) -> float | None:
    """A level of the sizes in the unit of a column. None unless the column holds those sizes."""
    column, sizes = np.sort(column[~np.isnan(column)]), np.sort(sizes)
    if np.isin(column, sizes).all():
        return float(level)
    if len(column) != len(sizes) or sizes[0] == sizes[-1]:
        return None
    factor = np.ptp(column) / np.ptp(sizes)
    shift = column[0] - factor * sizes[0]
    same = np.allclose(factor * sizes + shift, column, rtol=0, atol=1e-6 * np.ptp(column))
    return float(factor * level + shift) if same else None
