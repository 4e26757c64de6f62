"""The annual maxima or minima of any variable."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tailmodels.core._caveats import Caveats, doubt, gathering, listing, report
from tailmodels.core._errors import DataError
from tailmodels.core._settings import check_choice
from tailmodels.core._summary import show
from tailmodels.core._types import Bools, Data, Duration, Floats
from tailmodels.hydrology._years import Years, check_max_missing, dropped_caveats, year_blocks
from tailmodels.records._calendar import has_dates, season_months
from tailmodels.records._containers import as_pandas, time_dimension, times_of
from tailmodels.records._dates import as_dates
from tailmodels.records._events import mark_maxima
from tailmodels.records._grids import without_fill
from tailmodels.records._inputs import as_numbers
from tailmodels.records._record import Record
from tailmodels.records._season import Season
from tailmodels.records._timestep import on_regular_step, rounding_doubts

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
        to the year of its last step, and needs all its steps.
    months : list of int or str, optional
        Use only these months, such as ``[6, 7, 8]`` or ``"JJA"``.
    year_start : int
        The month in which the year starts; 1 gives calendar years. Choose one far from the
        extremes, such as 4 for late-summer low flows. It moves if it would cut a season in two.
    max_missing : float
        A year that lacks a larger share of its steps has no extreme.

    Returns
    -------
    Series, DataFrame or xarray.DataArray
        The extremes by the ``year`` in which their year ends. An incomplete year is dropped from
        a Series, and is NaN in a column or cell. A lazy grid stays lazy.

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
        return _of_grid(series, settings)
    data = as_pandas(series)
    with gathering() as caveats:
        table = as_numbers(data)
        plan = _Plan.of(table.index, np.isfinite(table.values).sum(axis=1) > 0, *settings)
        values, means = plan.extremes_and_means(table.values.T)
        usable = np.isfinite(values).sum(axis=0) > 0
        report(plan.dropped(usable))
        if table.dim == 1:
            report(plan.check(means[0], usable))
        else:
            report(plan.check_columns(table.names, values, means))
    extremes = pd.DataFrame(values.T[usable], plan.years.labels[usable], table.names)
    if table.dim == 1:
        extremes = extremes.iloc[:, 0]
        extremes.attrs["unit"] = table.units.get(table.names[0])
    else:
        extremes.attrs["units"] = table.units
    extremes.attrs["caveats"] = tuple(caveats)
    return mark_maxima(extremes, tail)


class _Plan(NamedTuple):
    """How rows become years. Arrays have time as their last axis."""

    #: For each regular step the number of its row, or NaN.
    rows: Record
    wanted: Bools
    years: Years
    sign: int
    window: int
    max_missing: float

    @classmethod
    def of(
        cls,
        labels: pd.Index,
        observed: Bools,
        tail: str,
        window: Duration,
        months: str | Sequence[int] | None,
        year_start: int,
        max_missing: float,
    ) -> Self:
        times = as_dates(labels, strict=True)
        if not has_dates(times) or len(times) < 2:
            raise DataError("This needs values indexed by date, as `read_series` returns.")
        numbers = np.where(observed, np.arange(len(times)), np.nan)
        regular = on_regular_step(pd.Series(numbers, times))
        rows = Record(regular.to_numpy(), regular.index, None, None)
        season = rows.season
        if months is not None:
            season = Season.of_months(season_months(months, "months"), rows.index, rows.step_days)
        else:
            report(rows.season_caveats())
        years = year_blocks(rows, year_start, season)
        if years.labels.empty:
            raise DataError(f"The record has no date in the months {months!r}. Choose others.")
        steps = rows.steps(window, "window")
        report(rounding_doubts("window", window, rows.step_days))
        if steps > years.steps.max():
            raise ValueError(f"`window` is {steps} steps, longer than a year's. Shorten it.")
        wanted = np.ones(len(regular), bool) if months is None else season.holds(rows.index)  # type: ignore[union-attr]
        return cls(rows, wanted, years, 1 if tail == "upper" else -1, steps, max_missing)

    def extremes(self, values: Floats) -> Floats:
        """The extreme of each year, or NaN."""
        return self.extremes_and_means(values)[0]

    def extremes_and_means(self, values: Floats) -> tuple[Floats, Floats]:
        """Those, and the moving means with the sign that makes them maxima."""
        regular, years = self._regular(values), self.years
        means = self._means(regular)
        needed = 1 - self.max_missing
        # Scattered gaps can spoil most windows while they take few steps.
        complete = (years.flagged(~np.isnan(regular)) >= years.steps * needed - 1e-9) & (
            years.flagged(~np.isnan(means)) >= (years.steps - self.window + 1) * needed / 2
        )
        largest = np.fmax.reduceat(means, years.firsts, axis=-1)
        return np.where(complete, self.sign * largest, np.nan), means

    def dropped(self, usable: Bools) -> Caveats:
        """Name the years that are dropped."""
        observed = self.years.flagged(self.wanted & ~np.isnan(self.rows.values)) > 0
        return dropped_caveats(self.years.labels, usable, observed, self.max_missing, self.window)

    def check_columns(self, names: list[Any], extremes: Floats, means: Floats) -> Caveats:
        """Warn of columns that lose their record extreme, as a seasonal one among others does."""
        kept = np.fmax.reduce(self.sign * extremes, axis=1, initial=-np.inf)
        if len(lost := np.flatnonzero(np.fmax.reduce(means, axis=1) > kept)):
            yield doubt(
                "The most extreme value of these columns is in an incomplete year, and is left "
                f"out: {listing(names[j] for j in lost)}. Raise `max_missing`, or give `months` "
                "for seasonal records.",
                "missing",
            )

    def check(self, means: Floats, usable: Bools) -> Caveats:
        """Warn if one series loses its record extreme, or its years share their extremes."""
        at, means = self.years.largest_at(means), np.nan_to_num(means, nan=-np.inf)
        if means.max() > means[at[usable]].max():
            yield doubt(
                f"The most extreme value on record, {self.sign * means.max():g} on "
                f"{show(self.rows.index[means.argmax()])}, is in a dropped year. Raise "
                "`max_missing` to keep it.",
                "missing",
            )
        shared = np.diff(at[usable]) * self.rows.step_days < 28
        if shared.sum() >= max(3, 0.1 * len(shared)):
            yield doubt(
                "These extremes come within four weeks of that of the year before, so one spell "
                f"counts twice: {listing(self.years.labels[usable][1:][shared])}. Choose a "
                "`year_start` in the opposite season.",
                "serial",
            )

    def _regular(self, values: Floats) -> Floats:
        rows = self.rows.values
        taken = np.take(values, np.nan_to_num(rows).astype(int), axis=-1).astype(float, copy=False)
        taken[..., np.isnan(rows) | ~self.wanted] = np.nan
        return self.sign * taken

    def _means(self, regular: Floats) -> Floats:
        if self.window == 1:
            return regular
        means = np.full_like(regular, np.nan)
        if self.window <= regular.shape[-1]:
            # A running sum would be quicker, but would leave dry spells not quite zero.
            means[..., self.window - 1 :] = sliding_window_view(regular, self.window, -1).mean(-1)
        return means


def _of_grid(grid: Any, settings: tuple[Any, ...]) -> "xarray.DataArray":
    import xarray

    time = time_dimension(grid)
    if time is None:
        raise DataError(f"None of the grid's dimensions {grid.dims} holds dates. Assign them.")
    plan = _Plan.of(times_of(grid, time), np.ones(grid.sizes[time], bool), *settings)
    # Years that the time axis itself leaves incomplete are dropped; nothing is computed for it.
    usable = ~np.isnan(plan.extremes(np.zeros(grid.sizes[time])))
    report(plan.dropped(usable))
    values = without_fill(grid)
    if values.chunks:
        values = values.chunk(dict.fromkeys(grid.dims, "auto") | {time: -1})
    extremes = xarray.apply_ufunc(
        plan.extremes,
        values.rename({time: "_time"}),
        input_core_dims=[["_time"]],
        output_core_dims=[["year"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"year": len(usable)}},
    )
    extremes.attrs = {key: grid.attrs[key] for key in ("units", "long_name") if key in grid.attrs}
    labelled = extremes.assign_coords(year=plan.years.labels.to_numpy())
    return labelled.isel(year=usable).transpose("year", ...)
