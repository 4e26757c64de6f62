"""Water years and their maxima."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, listing, note, warning
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_choice, is_number
from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.records._calendar import days_per_year, years_of
from tailmodels.records._record import Record
from tailmodels.records._season import Season


class Years(NamedTuple):
    """For each year: its name, its first position, and the steps that would make it complete."""

    labels: pd.Index
    firsts: Ints
    steps: Floats

    def largest_at(self, values: Floats) -> Ints:
        """The position of each year's largest value."""
        filled = np.where(np.isnan(values), -np.inf, values)
        spans = pairwise([*self.firsts.tolist(), len(values)])
        return np.array([first + filled[first:stop].argmax() for first, stop in spans])

    def flagged(self, flags: Bools) -> Ints:
        """How many steps of each year are flagged, along the last axis."""
        return np.add.reduceat(flags, self.firsts, axis=-1, dtype=int)


def year_blocks(
    record: Record, year_start: int, season: Season | None, steps_per_year: float | None = None
) -> Years:
    """Years that never cut the season in two. Without dates they start at the first value."""
    check_choice("year_start", year_start, range(1, 13))
    stated = None if season else steps_per_year or record.stated_steps_per_year
    if record.has_dates:
        year = years_of(record.index, season.year_start(year_start) if season else year_start)
    else:
        year = (np.arange(len(record.values)) / (stated or record.steps_per_year)).astype(int)
    firsts = np.flatnonzero(np.diff(year, prepend=year[0] - 1))
    wanted = season.holds(record.index) if season else np.ones(len(year), bool)
    steps = np.add.reduceat(wanted, firsts, dtype=float)
    reached = steps > 0
    # The first and last years are as long as the others, however late the record starts.
    days = season.days if season else days_per_year(record.index)
    usual = stated or (days if record.step_days >= 28 else np.floor(days)) / record.step_days
    steps[[0, -1]] = np.maximum(steps[[0, -1]], np.floor(usual + 0.01))
    if stated:
        steps = np.minimum(steps, np.ceil(stated))
    return Years(pd.Index(year[firsts[reached]], name="year"), firsts[reached], steps[reached])


def water_years(
    record: Record, year_start: int = 10, steps_per_year: float | None = None
) -> pd.DataFrame:
    """For each year: the position of its maximum, and the share of it that is missing."""
    years = year_blocks(record, year_start, record.season, steps_per_year)
    missing = 1 - years.flagged(record.in_season & ~np.isnan(record.values)) / years.steps
    columns = {"peak_at": years.largest_at(record.values), "missing": missing}
    return pd.DataFrame(columns, years.labels, copy=False)


def complete_peaks(record: Record, steps_per_year: float | None = None) -> pd.Series:
    """The positions of the maxima of the water years that are at least 90% observed."""
    years = water_years(record, steps_per_year=steps_per_year)
    return years.loc[years["missing"] <= 0.1, "peak_at"]


def check_max_missing(max_missing: float) -> None:
    """Require a share of a year."""
    if not (is_number(max_missing) and 0 <= max_missing < 1):
        raise ValueError(f"`max_missing` must lie in [0, 1), not {max_missing!r}.")


def dropped_caveats(
    years: pd.Index, usable: Bools, observed: Bools, max_missing: float, window: int = 1
) -> Caveats:
    """Name the incomplete years. Those in which the gauge starts or stops are no surprise."""
    spoilt = " or too few unbroken windows" * (window > 1)
    if not usable.any():
        raise DataError(
            f"The record is too short: every year has more than {max_missing:.0%} missing"
            f"{spoilt}. Use a longer record, fill short gaps, or raise `max_missing`."
        )
    if (partial := observed & ~usable).any():
        inside = (observed[:-2] & partial[1:-1] & observed[2:]).any()
        yield (warning if inside else note)(
            f"Dropped {_so_many(partial)} with more than {max_missing:.0%} missing{spoilt}: "
            f"{listing(years[partial], limit=200)}."
            + " If the gaps hide no extreme, raise `max_missing`."
            * bool(inside),
            "missing",
        )
    if not observed.all():
        empty = listing(years[~observed], limit=200)
        yield note(f"Dropped {_so_many(~observed)} without any data: {empty}.", "missing")


def _so_many(years: Bools) -> str:
    return f"{years.sum()} year{'s' * bool(years.sum() > 1)}"
