"""The largest totals over several durations."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import Caveats, gathering, listing, report, warning
from tailmodels.core._errors import DataError
from tailmodels.core._types import Data, Duration, Floats
from tailmodels.hydrology._annual_plan import Plan
from tailmodels.hydrology._years import check_max_missing
from tailmodels.records._events import mark_maxima
from tailmodels.records._inputs import as_numbers
from tailmodels.records._timestep import _in_days, in_words


def duration_maxima(
    series: Data, durations: Sequence[Duration], *, year_start: int = 1, max_missing: float = 0.1
) -> pd.DataFrame:
    """For each year and duration, the largest total in a moving window.

    A window with a gap has no total, and belongs to the year in which it ends. Totals over one or
    two steps lie below those of a window that slides freely: by about 12% for one step.

    Parameters
    ----------
    series : Series or another dated container
        The depth that fell in each step, with dry steps as 0 and gaps as NaN.
    durations : sequence of str, Timedelta or int
        Such as ``["1h", "6h", "1D"]``, each a whole number of steps. An integer counts steps.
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
        labels = pd.Index(np.ravel(np.array(durations, object)), name="duration").map(
            lambda d: in_words(d * plan.rows.step_days) if type(d) is int else d
        )
        hours = hours_of(labels)
        steps = hours / 24 / plan.rows.step_days
        if len(odd := labels[~np.isclose(steps, steps.round()) | (steps > plan.years.steps.max())]):
            raise DataError(
                f"The record has a step of {in_words(plan.rows.step_days)}, so it gives no totals "
                f"over {listing(odd)}. Use multiples of the step, of at most a year."
            )
        plans = [plan._replace(window=round(count)) for count in steps]
        tallies = [each.whole(table.values) for each in plans]
        totals = np.hstack([p.extremes(t) * p.window for p, t in zip(plans, tallies, strict=True)])
        usable, shortest = ~np.isnan(totals).all(axis=1), int(hours.argmin())
        if not usable.any() and not (table.values == 0).any():
            raise DataError(
                "No year is complete enough, and no step is dry. If the record lists only the wet "
                "steps, add the others as 0. Else use a longer record, or raise `max_missing`."
            )
        report(plans[shortest].dropped(usable), plans[shortest].caveats(tallies[shortest], str))
        maxima = pd.DataFrame(totals[usable], plan.years.labels[usable], labels)
        report(_broken_storms(maxima.iloc[:, hours.argsort()]))
    maxima.attrs |= {"units": dict.fromkeys(labels, _of_a_total(table.units.get(table.names[0])))}
    maxima.attrs["caveats"] = tuple(caveats)
    return mark_maxima(maxima)


def hours_of(labels: pd.Index) -> Floats:
    """The lengths of durations that state their unit."""
    stated = [
        not isinstance(label, int | float | np.number) or isinstance(label, np.timedelta64)
        for label in labels
    ]
    hours = np.array(
        [
            24 * _in_days(_spaced(label)) if known else np.nan
            for label, known in zip(labels, stated, strict=True)
        ]
    )
    if len(unknown := labels[~(hours > 0)]) or not len(labels):
        raise DataError(
            'Durations need their unit, as in "5min", "6h" or "1D". Rename these, or leave them '
            f"out: {listing(map(repr, unknown)) or 'none are given'}."
        )
    if len(twice := labels[pd.Index(hours.round(9)).duplicated(keep=False)]):
        raise DataError(f"The durations {listing(twice)} repeat. Keep each once.")
    return hours


def _spaced(label: Any) -> Any:
    """Agencies also write 5-min or 24_hr."""
    return re.sub(r"(?<=\d)[-_](?=[a-zA-Z])", " ", label) if isinstance(label, str) else label


def _broken_storms(maxima: pd.DataFrame) -> Caveats:
    """A longer window holds less only where a gap cuts into the year's largest storm."""
    if len(years := maxima.index[(maxima < 0.999 * maxima.cummax(axis=1)).any(axis=1)]):
        yield warning(
            f"A gap lies next to the largest storm of {listing(years)}, so the totals of longer "
            "durations miss it and are too low. Fill the gap, or drop those values.",
            "missing",
        )


def _of_a_total(unit: str | None) -> str | None:
    """A rate's sum over steps has no plain unit."""
    return None if unit is None or "/" in unit or "-1" in unit else unit
