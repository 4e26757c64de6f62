"""The annual maxima or minima of any variable."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.core._caveats import gathering, report
from tailmodels.core._settings import check_choice
from tailmodels.core._types import Data, Duration
from tailmodels.hydrology._annual_grid import extremes_of_grid
from tailmodels.hydrology._annual_plan import Plan
from tailmodels.hydrology._years import check_max_missing
from tailmodels.records._events import mark_maxima
from tailmodels.records._inputs import as_numbers

if TYPE_CHECKING:
    import xarray


def annual_extremes(
    series: Data,
    tail: str = "upper",
    window: Duration = 1,
    months: str | Sequence[int] | None = None,
    year_start: int = 10,
    *,
    max_missing: float = 0.1,
) -> "pd.Series | pd.DataFrame | xarray.DataArray":
    """The largest or smallest value of each year, after a moving mean.

    Parameters
    ----------
    series : Series, DataFrame or xarray.DataArray
        Dated values on a regular step: one series, one a column, or a grid.
    tail : {"upper", "lower"}
        Maxima or minima.
    window : int or duration
        The length of the moving mean, in steps or as a duration such as ``"7D"``. A mean belongs
        to the year of its last step, and needs all its steps. A duration that is more than a tenth
        off a whole number of steps warns.
    months : list of int or str, optional
        Use only these months, such as ``[6, 7, 8]`` or ``"JJA"``. No window reaches outside them.
        The columns of a table share one season.
    year_start : int
        The month in which the year starts; 1 gives calendar years. Choose one far from the
        extremes, such as 4 for late-summer low flows. It moves if it would cut a season in two.
    max_missing : float
        A year that lacks a larger share of its steps has no extreme. That warns, unless the year
        is empty or the record starts or stops in it.

    Returns
    -------
    Series, DataFrame or xarray.DataArray
        The extremes by the ``year`` in which their year ends. An incomplete year is dropped from
        a Series, and is NaN in a column or cell. A lazy grid stays lazy, is read a chunk at a time,
        and gives its cells' warnings when it is computed.

    Examples
    --------
    >>> flow = pd.Series(9.0, pd.date_range("2020-10-01", "2021-09-30"))
    >>> flow["2021-08-01":"2021-08-07"] = [5, 4, 3, 2, 3, 5, 6]
    >>> annual_extremes(flow, "lower", "7D").to_dict()
    {2021: 4.0}
    """
    check_choice("tail", tail, ("upper", "lower"))
    check_max_missing(max_missing)
    settings = tail, window, months, year_start, max_missing
    if hasattr(series, "coords") and getattr(series, "ndim", 1) > 1:
        return extremes_of_grid(series, settings)
    with gathering() as caveats:
        table = as_numbers(series)
        plan = Plan.of(table.index, np.isfinite(table.values).sum(axis=1) > 0, *settings)
        tallies = plan.whole(table.values)
        values = plan.extremes(tallies)
        usable = np.isfinite(values).sum(axis=1) > 0
        report(plan.dropped(usable), plan.caveats(tallies, table.names.__getitem__))
    extremes = pd.DataFrame(values[usable], plan.years.labels[usable], table.names)
    if table.dim == 1:
        extremes = extremes.iloc[:, 0]
        extremes.attrs["unit"] = table.units.get(table.names[0])
    else:
        extremes.attrs["units"] = table.units
    extremes.attrs["caveats"] = tuple(caveats)
    return mark_maxima(extremes, tail)
