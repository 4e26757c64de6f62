"""What an event table carries of its record, and how much of that holds after rows are dropped.

pandas copies ``attrs`` to every selection of a table, whatever it leaves out. So the table carries
a list of its events, against which the rows that are still there can be checked.
"""

import base64
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from tailmodels.core._calendar import (
    MICROSECONDS_PER_DAY,
    has_dates,
    microseconds,
    months_of,
    years_of,
)
from tailmodels.core._record import Record
from tailmodels.core._types import Bools, Floats, Ints

Labels = TypeVar("Labels", pd.Series, pd.DataFrame)


def mark_maxima(table: Labels) -> Labels:
    """Let a table say that it holds one extreme a year."""
    table.attrs["sampling"] = {"kind": "maxima", "rows": len(table)}
    return table


def mark_peaks(table: Labels, record: Record, positions: Ints, threshold: float | None) -> Labels:
    """Let a table say that its rows are the events at these positions of a record.

    ``threshold`` is the level that the table's first column passes in all of them, if there is one.
    """
    times = record.index[positions]
    observed = np.cumsum(record.in_season & ~np.isnan(record.values)) / record.steps_per_year
    months = 12 * years_of(times) + months_of(times) if record.has_dates else 0 * positions
    days = microseconds(times) / MICROSECONDS_PER_DAY if record.has_time else positions
    sizes = pd.DataFrame(table).select_dtypes("float").to_numpy().T
    events = np.array([days, months, observed[positions], *sizes], "<f8")
    table.attrs["sampling"] = {
        "kind": "peaks",
        "rows": len(table),
        "years": record.years,
        "threshold": None if threshold is None else float(threshold),
        # As text it costs nothing to copy, and Parquet can store it.
        "events": base64.b64encode(events.tobytes()).decode(),
    }
    return table


class Catalogue(NamedTuple):
    """The events of a table when it was made."""

    days: Floats
    months: Floats
    #: The observed years before each event.
    clock: Floats
    #: One row for each of the table's columns of numbers.
    columns: Floats
    years: float
    threshold: float | None
    complete_rows: int | None

    @classmethod
    def unpack(cls, carried: dict[str, Any]) -> Self:
        """The catalogue that ``mark_peaks`` wrote."""
        events = np.frombuffer(base64.b64decode(carried["events"]), "<f8")
        events = events.reshape(-1, carried["rows"])
        rest = carried["years"], carried["threshold"], carried.get("complete_rows")
        return cls(events[0], events[1], events[2], events[3:], *rest)

    @property
    def sizes(self) -> Floats:
        return self.columns[0]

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
        for column in values.T:  # without their dates, events are known by their sizes
            kept = np.isin(self.sizes, column)
            if kept.sum() == len(times) and np.array_equal(
                np.sort(self.sizes[kept]), np.sort(column)
            ):
                return kept
        return None

    def years_of(self, kept: Bools) -> tuple[float, str | None]:
        """The observed years from which these events were taken, and any doubt of that."""
        if kept.all() or self._are_largest(kept):
            return self.years, None
        if self._are_a_period(kept):
            # Each event stands for the observed time that is nearer to it than to another.
            edges = np.concatenate([[0], (self.clock[1:] + self.clock[:-1]) / 2, [self.years]])
            return float(np.diff(edges)[kept].sum()), None
        doubt = (
            f"The rows are {kept.sum()} of {len(kept)} events, taken as picked from all those "
            "years. If periods were cut out, the rate is too low."
        )
        return self.years, doubt if kept.mean() < 0.95 else None

    def cut_off(self, column: Floats, kept: Bools) -> float | None:
        """The level at which a column is cut off, if it holds the events' sizes in any unit."""
        if self.threshold is None:
            return None
        column, sizes = np.sort(column[~np.isnan(column)]), np.sort(self.sizes[kept])
        if len(column) < len(sizes):
            return self.threshold if np.isin(column, sizes).all() else None
        if sizes[0] == sizes[-1]:
            return None
        factor = np.ptp(column) / np.ptp(sizes)
        shift = column[0] - factor * sizes[0]
        if not np.allclose(factor * sizes + shift, column, rtol=0, atol=1e-6 * np.ptp(column)):
            return None
        raised = not kept.all() and sizes[0] >= self.sizes[~kept].max()
        return float(factor * (self.sizes[~kept].max() if raised else self.threshold) + shift)

    def _are_largest(self, kept: Bools) -> bool:
        """Whether the events are all those that pass some level in each column."""
        least = self.columns[:, kept].min(axis=1, keepdims=True)
        return not (self.columns[:, ~kept] >= least).all(axis=0).any()

    def _are_a_period(self, kept: Bools) -> bool:
        """Whether the events are one stretch of time, or whole calendar or water years."""
        if np.count_nonzero(np.diff(kept, prepend=False, append=False)) == 2:
            return bool(kept.sum() > 1)
        for start in range(12):
            year = np.unique((self.months - start) // 12, return_inverse=True)[1]
            events, left = np.bincount(year), np.bincount(year, kept)
            if np.all((left == 0) | (left == events)):
                # A choice by size would leave every year whole with about this chance.
                share = kept.mean()
                if np.prod(share**events + (1 - share) ** events) < 1e-3:
                    return True
        return False
