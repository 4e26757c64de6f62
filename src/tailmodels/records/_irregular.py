"""Readings at irregular times, as from a recorder that writes seldom but in floods."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, note, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._summary import show
from tailmodels.core._types import Data, Duration, Floats, Ints
from tailmodels.records._calendar import DAYS_PER_YEAR, MICROSECONDS_PER_DAY, microseconds
from tailmodels.records._dates import as_dates
from tailmodels.records._inputs import Table, as_numbers
from tailmodels.records._record import Record, as_record
from tailmodels.records._timestep import IrregularStepError, as_steps, in_words

USUAL_GAP = "30D"
#: Days between the readings of a flood, beyond which they may as well be separate peaks.
_SPARSEST = 3
#: Days for which a recorder may rest at low flow.
_LONGEST_REST = 730


class _Readings(NamedTuple):
    times: pd.Index
    values: Floats

    @property
    def moments(self) -> Ints:
        return microseconds(self.times)

    @property
    def intervals(self) -> Floats:
        """In days."""
        return np.diff(self.moments) / MICROSECONDS_PER_DAY

    def spacing(self, among: slice) -> float:
        """The usual days to the nearer neighbour, among a slice of the readings by size."""
        days = self.intervals
        nearer = np.minimum(np.append(np.inf, days), np.append(days, np.inf))
        return float(np.median(nearer[np.argsort(self.values, kind="stable")[among]]))

    @property
    def flood_spacing(self) -> float:
        return self.spacing(slice(int(0.95 * len(self.values)), None))

    def frequent_gaps(self, longest: float) -> Ints:
        """Where the intervals longer than this are, if there is more than one a year."""
        days = self.intervals
        gaps = np.flatnonzero((days > longest) & (days < _LONGEST_REST))
        return gaps if len(gaps) > max(1.2 * days.sum() / DAYS_PER_YEAR, 3) else gaps[:0]

    def turn_to_a_coarse_step(self) -> bool:
        """Whether they keep to one step of several days for a year, and so miss its floods."""
        days = self.intervals
        starts = np.flatnonzero(np.diff(days, prepend=0))
        counts = np.diff(starts, append=len(days))
        return bool(((days[starts] > 1.5) & (counts > 11) & (counts * days[starts] > 730)).any())


def record_of_readings(
    data: Data, max_gap: Duration | None = None, steps_per_year: float | None = None
) -> Record:
    """A regular record as it is, and irregular readings on a step that keeps their peaks.

    Given ``max_gap``, any dated series counts as such readings.
    """
    if isinstance(data, Record):
        return data
    table = as_numbers(data)
    try:
        record = as_record(table, steps_per_year=steps_per_year, needs_dates=max_gap is not None)
        if max_gap is None and (steps_per_year or not _has_harmless_gaps(record)):
            return record
    except IrregularStepError:
        found = _read(table)
        if max_gap is None and (
            found is None
            or steps_per_year
            or found.flood_spacing > _SPARSEST
            or found.turn_to_a_coarse_step()
        ):
            raise
    if (found := _read(table)) is None:
        raise DataError("`max_gap` needs ordinary dates. Leave it out for a model's calendar.")
    longest = as_steps("max_gap", max_gap or USUAL_GAP, 1 / 1440) / 1440
    longest = _longest_rest(found, longest) if max_gap is None else longest
    values, index = _on_a_step(found, longest)
    record = Record(values, index, table.names[0], table.units.get(table.names[0]))
    report(_caveats(found, longest, gaps_known=max_gap is not None or bool(record.season)))
    return record


def _longest_rest(found: _Readings, usual: float) -> float:
    """The days without a reading that count as observed. A recorder may rest at low flow."""
    gaps, days = found.frequent_gaps(usual), found.intervals
    if len(gaps) and np.mean(found.values[[gaps, gaps + 1]] < np.median(found.values)) > 0.65:
        return _LONGEST_REST
    if (share := days[gaps].sum() / days.sum()) > 0.5:
        raise DataError(
            f"{len(gaps)} intervals of over {in_words(usual)} take up {share:.0%} of the record. "
            'If only floods were recorded, use PeaksOverThreshold(max_gap="730D"). If floods may '
            f'have been missed then, use max_gap="{USUAL_GAP}".'
        )
    return usual


def refuse_lone_peaks(record: Record) -> None:
    """Refuse high values that stand alone in time, as annual peaks before a daily record do."""
    at = np.flatnonzero(~np.isnan(record.values))
    apart = np.diff(at, prepend=-np.inf, append=np.inf) * record.step_days > 30
    lone, values = apart[:-1] & apart[1:], record.values[at]
    if record.step_days > 1 or not 3 < lone.sum() < len(at) / 2:
        return
    if np.median(values[lone]) > np.quantile(values[~lone], 0.95):
        first, last = map(show, record.index[at[lone][[0, -1]]])
        raise DataError(
            f"{lone.sum()} high values from {first} to {last} stand alone, as annual peaks do, so "
            "they would count as floods without their years. Leave them out, or join them to the "
            "`annual_extremes` of the rest and give those to FrequencyAnalysis."
        )


def _read(table: Table) -> _Readings | None:
    times, values = as_dates(table.index), table.values[:, 0]
    if not isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        return None
    order = times.argsort()
    order = order[~np.isnan(values[order])]
    return _Readings(times[order], values[order])


def _has_harmless_gaps(record: Record) -> bool:
    """Whether much time lies in gaps that hide no flood, and so must count as observed."""
    if not (isinstance(record.index, pd.DatetimeIndex | pd.TimedeltaIndex) and record.n_missing):
        return False
    return bool(record.in_brief_gap.any()) or _skips_low_values(record)


def _skips_low_values(record: Record) -> bool:
    """Whether the many short gaps of a regular step lie at low values, and spare the high ones."""
    if not (record.has_dates and record.has_scattered_gaps()):
        return False
    at = np.flatnonzero(~np.isnan(record.values))
    before_gap = (np.diff(at) > 1)[np.argsort(record.values[at[:-1]], kind="stable")]
    return bool(before_gap[int(0.95 * len(at)) :].mean() < before_gap[: len(at) // 4].mean() / 2.5)


def _on_a_step(found: _Readings, longest: float) -> tuple[Floats, pd.Index]:
    """Hours or days, each with its highest reading, or else the line between two readings."""
    step = MICROSECONDS_PER_DAY // (24 if found.flood_spacing < 0.75 else 1)
    moments = found.moments - found.moments[0] // step * step
    cells = moments // step
    grid = np.arange(cells[-1] + 1)
    values = np.interp(grid, moments / step - 0.5, found.values)
    values[
        np.append(found.intervals > longest, False)[np.searchsorted(cells, grid, "right") - 1]
    ] = np.nan
    firsts = np.flatnonzero(np.diff(cells, prepend=-1))
    values[cells[firsts]] = np.maximum.reduceat(found.values, firsts)
    start = found.times[0] - pd.Timedelta(int(moments[0]), "us")
    return values, (start + pd.to_timedelta(grid * step, "us")).rename(found.times.name)


def _caveats(found: _Readings, longest: float, gaps_known: bool) -> Caveats:
    days = found.intervals
    gaps, limit = days[days > longest], in_words(longest)
    yield note(
        f"The {len(found.values):,} readings are joined by straight lines, and each peak is kept. "
        f"Only intervals longer than `max_gap`, {limit}, count as gaps; there are {len(gaps)}.",
        "time",
    )
    if not gaps_known and len(gaps) > max(days.sum() / DAYS_PER_YEAR / 2, 3):
        yield warning(
            f"{len(gaps)} intervals are longer than {limit}, so {gaps.sum() / days.sum():.0%} of "
            "the time counts as not observed. If the recorder only rested at low flow, the levels "
            "are too high: raise `max_gap`.",
            "time",
        )
    if found.flood_spacing > 1.5:
        yield warning(
            f"Even the highest readings are {found.flood_spacing:.1f} days apart, so they may miss "
            "the peaks, and the levels be too low. Use a finer record. If the values are peaks "
            "already, give their `years`.",
            "time",
        )
