"""The largest totals over several durations."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, gathering, listing, note, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_count
from tailmodels.core._types import Data, Duration, Floats, Ints
from tailmodels.hydrology._annual_plan import Plan
from tailmodels.hydrology._years import check_max_missing
from tailmodels.records._conversions import conversion, over_an_hour, size_of
from tailmodels.records._dates import as_dates
from tailmodels.records._duration_labels import MONTH, hours_of, unit_in
from tailmodels.records._events import mark_maxima
from tailmodels.records._inputs import Table, as_numbers
from tailmodels.records._timestep import in_words, is_count


def duration_maxima(
    series: Data, durations: Sequence[Duration], *, year_start: int = 1, max_missing: float = 0.1
) -> pd.DataFrame:
    """For each year and duration, the largest total in a moving window.

    A window belongs to the year in which it ends. One with a gap holds at least what was measured
    in it, and a warning names the years in which that is the largest. Totals over one or two steps
    lie below those of a window that slides freely: by about 12% for one step.

    Parameters
    ----------
    series : Series or another dated container
        The depth that fell in each step, with dry steps as 0 and gaps as NaN. Values whose unit
        is a rate, such as mm/h, are multiplied by the length of the step.
    durations : sequence of str, Timedelta or int
        Such as ``["1h", "6h", "1D"]``, each a whole number of steps. An integer counts steps, and
        a month is the nearest number of them to a twelfth of the year.
    year_start : int
        The month in which a year starts. It should lie in the driest season.
    max_missing : float
        The largest share of a year that may be missing.

    Returns
    -------
    DataFrame
        Years by durations, for `DurationModel`. NaN where a year lacks too many windows.

    Examples
    --------
    >>> rain = pd.Series(0.0, pd.date_range("2001", "2002-12-31"))
    >>> rain[["2001-05-01", "2001-05-02", "2002-07-01"]] = [10, 5, 8]
    >>> duration_maxima(rain, ["1D", "2D"]).to_numpy().tolist()
    [[10.0, 15.0], [8.0, 8.0]]
    """
    check_max_missing(max_missing)
    with gathering() as caveats:
        table = as_numbers(series)
        if table.dim != 1:
            raise DataError(
                f"Expected one series, but the data have {table.dim} columns. Select one."
            )
        if (table.values < -1e-9).any():  # beyond the rounding of a difference
            raise DataError("Depths cannot be negative. Replace codes for missing values by NaN.")
        observed = ~np.isnan(table.values[:, 0])
        plan = Plan.of(table.index, observed, "upper", 1, None, year_start, max_missing)
        _refuse_running_total(table.values[plan.order, 0])
        step = plan.rows.step_days
        labels = pd.Index(
            [_named(d, step) if is_count(d) else d for d in np.ravel(np.array(durations, object))],
            name="duration",
        )
        hours = hours_of(labels)
        steps = _steps(labels, hours, plan)
        depths, unit = _depths(table, step)
        plans = [plan._replace(window=count) for count in steps.tolist()]
        tallies = [each.whole(depths) for each in plans]
        whole = np.hstack([p.extremes(t) for p, t in zip(plans, tallies, strict=True)]) * steps
        measured = _across_gaps(plan, depths, steps)
        broken = measured > 1.001 * whole
        totals = np.where(broken, measured, whole)
        if unit != _declared(table):
            _refuse_beyond_records(totals, hours, unit)
        usable, shortest = np.isfinite(totals).sum(axis=1) > 0, int(hours.argmin())
        if not usable.any() and not (table.values == 0).any():
            raise DataError(
                "No year is complete enough, and no step is dry. If the record lists only the wet "
                "steps, add the others as 0. Else use a longer record, or raise `max_missing`."
            )
        report(plans[shortest].dropped(usable), plans[shortest].caveats(tallies[shortest], str))
        maxima = pd.DataFrame(totals[usable], plan.years.labels[usable], labels)
        report(_broken_storms(plan.years.labels[broken.any(axis=1)]))
    maxima.attrs |= {"units": dict.fromkeys(labels, unit)}
    maxima.attrs["caveats"] = tuple(caveats)
    return mark_maxima(maxima)


def _refuse_running_total(values: Floats) -> None:
    """Rain falls off about as often as it picks up."""
    changes = np.diff(values)
    if (changes > 0).sum() > 10 * (changes < 0).sum() + 30:
        raise DataError(
            "The values hardly ever fall, so they are running totals. Give what fell in each "
            "step, as with series.diff().clip(lower=0)."
        )


def _named(count: Any, step: float) -> str:
    """A number of steps as a duration."""
    check_count("durations", count)
    if step < 28:
        return in_words(int(count) * step) if count * step < 28 else f"{count * step:.10g} days"
    months = round(count * step * 24 / MONTH)
    return f"{months} month{'s' * (months != 1)}"


def _steps(labels: pd.Index, hours: Floats, plan: Plan) -> Ints:
    """The steps of each duration. Months differ in length, so the nearest count stands for them."""
    steps = hours / 24 / plan.rows.step_days
    months = np.isclose(hours / MONTH, np.round(hours / MONTH))
    near = np.isclose(steps, steps.round(), rtol=np.where(months, 0.03, 1e-5))
    if len(odd := labels[~near | (steps.round() > plan.years.steps.max())]):
        raise DataError(
            f"The record has a step of {in_words(plan.rows.step_days)}, so it gives no totals "
            f"over {listing(odd)}. Use multiples of the step, of at most a year."
        )
    return steps.round().astype(int)


def _declared(table: Table) -> str | None:
    return table.units.get(table.names[0]) or unit_in(table.names[0])


def _refuse_beyond_records(totals: Floats, hours: Floats, unit: str | None) -> None:
    """A rate's unit may have outlived its conversion. The world's records are near 400 h^0.5 mm."""
    usual = pd.DataFrame(totals).median().to_numpy() * conversion(unit, "mm")
    if (usual > 150 * np.sqrt(hours)).any():
        raise DataError(
            "As rates, the values add up to more rain than falls anywhere. If each is already the "
            'total of its step, set the series\' attrs["unit"] to "mm".'
        )


def _depths(table: Table, step: float) -> tuple[Floats, str | None]:
    """What fell in each step, and its unit."""
    unit = _declared(table)
    if (rate := over_an_hour(unit)) is None:
        if re.search(r"/|-1", unit or "") and size_of(unit) is None:
            raise DataError(
                f'The unit {unit} may be a rate. Set the series\' attrs["unit"] to one such as '
                '"mm/h", or to "mm" if each value is the total of its step.'
            )
        return table.values, unit
    hourly, total = rate
    lengths: Any = step
    if 28 <= step <= 31 and not np.isclose(hourly * MONTH, 1):
        dates = as_dates(table.index)
        dated = isinstance(dates, pd.DatetimeIndex)
        lengths = np.c_[dates.days_in_month if dated else [date.daysinmonth for date in dates]]
    report([note(f"The values are rates in {unit}, and were added up to {total}.", "units")])
    return table.values * (hourly * 24 * lengths), total


def _across_gaps(plan: Plan, depths: Floats, steps: Ints) -> Floats | float:
    """By year and duration, the most that was measured in any window, with a gap or without."""
    gaps = np.isnan(plan.rows.values)
    if not gaps.any():
        return 0.0
    sums, lead = np.zeros(steps.max() + len(gaps)), steps.max()
    sums[lead:][~gaps] = depths[plan.rows.values[~gaps].astype(int), 0]
    sums, firsts = sums.cumsum(), np.clip(plan.years.firsts, 0, len(gaps) - 1)
    totals = (sums[lead:] - sums[lead - count : -count] for count in steps)
    return np.column_stack([np.maximum.reduceat(total, firsts) for total in totals])


def _broken_storms(years: pd.Index) -> Caveats:
    if len(years):
        yield warning(
            f"A gap lies within the largest storm of {listing(years)}, so some totals lack what "
            "fell in it. Fill the gap, or drop those values.",
            "missing",
        )
