"""Bringing a series to another time step, and saying how."""

import pandas as pd

from tailmodels.core._caveats import Caveat, note, warning
from tailmodels.core._errors import DataError
from tailmodels.records._timestep import (
    MAX_STEPS,
    IrregularStepError,
    on_regular_step,
    over_periods,
)

HOW = {"mean": "means", "max": "maxima", "min": "minima", "sum": "totals"}


def resampled(
    series: pd.Series, step: str, how: str | None, stamped_at_end: bool = False
) -> tuple[pd.Series, list[Caveat]]:
    """One value a step, by default the mean. A step of a regular series with a gap has no total."""
    _check_step(series.index, step)
    if stamped_at_end and len(series) > 1:  # so that hour 24 counts in its own day
        series = series.shift(-1, freq=min(series.index.diff().min(), pd.Timedelta("1D")))
    groups = series.resample(step)
    counts = groups.count()
    result = groups.agg(how or "mean").where(counts > 0)
    if how == "sum":
        try:
            totals = over_periods(on_regular_step(series).to_frame(), step, "sum")
            result = totals.iloc[:, 0].reindex(result.index).rename(series.name)
        except IrregularStepError:
            result = result.where(counts == groups.size())
    text = f"The values are {HOW[how or 'mean']} over steps of {step}"
    text += f", with readings in {(counts > 0).sum():,} of {len(counts):,} steps."
    if lost := int((result.isna() & (counts > 0)).sum()):
        text += f" {lost} steps lack a reading, and have no total."
    if how is None and counts.max() > 1:
        text += (
            f" The largest reading is {series.max():g}, and the largest mean {result.max():g}. Set "
            '`how` (--how) to "max" for high waters and peaks, "sum" for rain, or "mean".'
        )
        return result, [warning(text, "time")]
    return result, [note(text, "time")]


def _check_step(times: pd.Index, step: str) -> None:
    start, end = times[[0, -1]]
    try:
        stride = (start + pd.tseries.frequencies.to_offset(step) * 2) - start
    except ValueError:
        raise ValueError(
            f'`step` must be a pandas frequency such as "D", "h" or "MS", not {step!r}.'
        ) from None
    seconds = stride.total_seconds()
    if seconds <= 0 or 2 * (end - start).total_seconds() > MAX_STEPS * seconds:
        raise DataError(
            f"The step {step!r} gives more than {MAX_STEPS:,} values. Use a longer one."
        )
