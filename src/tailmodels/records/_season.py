"""Recognising a record that is kept for only part of each year."""

import calendar
from typing import Self

import attrs
import numpy as np
import pandas as pd

from tailmodels.core._storable import storable
from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.records._calendar import calendar_of, days_of, days_per_year, months_of

_SLOTS = 12 * 31  # one for every day of every calendar
_SHORTEST_BREAK = 28


@storable
@attrs.frozen(eq=False)
class Season:
    """The days of the year that are covered, as 12 months of 31 slots, and how many they are."""

    covered: Bools
    days: float

    @classmethod
    def of_months(cls, months: list[int], index: pd.Index, step_days: float) -> Self:
        """Whole months, in the calendar of an index."""
        covered = np.isin(np.arange(_SLOTS) // 31 + 1, months)
        return cls(covered, float(_slot_days(index, step_days >= 28)[covered].sum()))

    def holds(self, index: pd.Index) -> Bools:
        """Which dates lie in the season."""
        return self.covered[_slots(index)]

    def year_start(self, preferred: int) -> int:
        """A month in which a year can start without cutting the season in two."""
        whole = [m for m in range(1, 13) if not self.covered[[31 * m - 32, 31 * m - 31]].all()]
        return next((m for m in (preferred, 1, *whole) if m in whole), preferred)

    def __str__(self) -> str:
        return " and ".join(
            f"{_date(run[0])} to {_date(run[-1])}" for run in _circular_runs(self.covered)
        )


def find_season(index: pd.Index, observed: Bools, step_days: float) -> Season | None:
    """The season of a regular record: all but the stretches that nearly every year lacks."""
    years = len(index) * step_days / days_per_year(index)
    if observed.mean() > 0.96 or step_days > 92 or years < 1:
        return None
    monthly = step_days >= 28
    slots = _slots(index) // 31 * 31 if monthly else _slots(index)
    steps = np.bincount(slots, minlength=_SLOTS)
    visited = np.flatnonzero(steps)
    shares = np.bincount(slots, observed, _SLOTS)[visited] / steps[visited]
    shares = shares[np.searchsorted(visited, np.arange(_SLOTS), side="right") - 1] / shares.max()
    # One long gap in a short record is no season: it must recur, or be most of a winter.
    shortest = _SHORTEST_BREAK if years > 2.5 else 120
    covered = np.ones(_SLOTS, bool)
    for run in _circular_runs(shares < 0.5):
        covered[run] = (shares[run] <= 0.1).sum() < shortest
    if covered.all():
        return None
    return Season(covered, float(_slot_days(index, monthly)[covered].sum()))


def _slots(index: pd.Index) -> Ints:
    return 31 * (months_of(index) - 1) + days_of(index) - 1


def _slot_days(index: pd.Index, monthly: bool) -> Floats:
    """How often a year holds each slot."""
    year = days_per_year(index)
    if monthly:
        return np.full(_SLOTS, year / _SLOTS)
    lengths = np.array([31, year - 337, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    if calendar_of(index) == "360_day":
        lengths[:] = 30
    return np.clip(lengths[:, None] - np.arange(31), 0, 1).ravel()


def _circular_runs(flags: Bools) -> list[Ints]:
    """The positions of each run of True. A run may go on from the end to the start."""
    order = np.roll(np.arange(len(flags)), -int(np.argmin(flags)))
    runs = np.split(order, np.flatnonzero(np.diff(flags[order])) + 1)
    return [run for run in runs if flags[run[0]]]


def _date(slot: int) -> str:
    month, day = divmod(int(slot), 31)
    length = calendar.monthrange(2001, month + 1)[1]
    return f"{min(day + 1, length)} {calendar.month_name[month + 1]}"
