"""Plots for any threshold model.

Those for choosing the threshold use cluster peaks, so that their bands allow for serial dependence.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.core._types import Data, Floats
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import estimate
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.models.threshold._exceedances import Exceedances
from tailmodels.models.threshold._levels import Floods
from tailmodels.plotting._frequency import longest_period, return_level_diagram
from tailmodels.plotting._marks import band, finish, guide, line, points
from tailmodels.records._record import cluster_peaks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plotted_periods(floods: Floods, years: float, periods: Data) -> Floats:
    """Periods from the shortest whose level is above the threshold."""
    longest = longest_period(periods, max(200, 2 * years))
    return np.array(floods.reachable(np.geomspace(1.1, longest, 40)) or [1000])


def draw_levels(ax: Axes, levels: pd.DataFrame, data: Exceedances) -> None:
    """A table of levels by period, over the observed floods."""
    periods, observed = levels.index.to_numpy(), data.annual_maxima().to_numpy()
    best, design, *interval = levels.to_numpy().T
    if not data.has_record:
        peaks = np.sort(data.peaks)
        rates = (np.arange(len(peaks), 0, -1) - 0.44) / data.years
        points(ax, -1 / np.expm1(-rates), peaks, "Peaks", zorder=3)
    label = data.record.label
    return_level_diagram(ax, periods, best, label, np.array(interval), observed, design=design)
    # A named margin's upper limit can be so high that it would flatten everything else.
    highest = max(best.max(), design.max(), data.peaks.max())
    height = highest - data.threshold
    ax.set_ylim(
        observed.min(initial=data.threshold) - 0.05 * height,
        min(ax.get_ylim()[1], highest + 2 * height),
    )


def draw_record(ax: Axes, data: Exceedances) -> None:
    """The record, its threshold and its peaks."""
    record, peaks = data.record, data.peak_positions
    times = record.axis if record.has_time else pd.RangeIndex(len(record.values))
    if data.has_record:
        line(ax, times, record.values, "Record", linewidth=0.4)
    points(ax, times[peaks], record.values[peaks], "Cluster peaks", style=1, s=10, zorder=3)
    guide(ax, times[[0, -1]], [data.threshold] * 2, "Threshold", color="black")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.25 * (high - low))  # room for the legend
    unit = "Date" if record.has_dates else "Days" if record.has_time else "Step"
    finish(ax, "The record", unit, record.label, "upper left")


def draw_mean_excess(ax: Axes, data: Exceedances) -> None:
    """The mean excess against the threshold."""
    rows = {u: (x.mean(), x.std(ddof=1) / np.sqrt(len(x))) for u, x in _excesses(data)}
    _against_threshold(ax, data, rows, "Mean residual life: linear", "Mean excess")


def draw_shapes(ax: Axes, data: Exceedances) -> None:
    """The GPD's shape against the threshold."""
    rows = {u: (fit.shape_, fit.stderr_["shape"]) for u, fit in _fits(data)}
    _against_threshold(ax, data, rows, "Stability: flat", "GPD shape", has_unit=False)


def draw_scales(ax: Axes, data: Exceedances) -> None:
    """The GPD's scale, carried back to the chosen threshold, with the information's error."""
    rows = {}
    for u, fit in _fits(data):
        scale, shape, back = fit.scale_, fit.shape_, u - data.threshold
        variance = (1 + shape) * (2 * scale**2 + 2 * scale * back + (1 + shape) * back**2) / fit.n_
        rows[u] = scale - shape * back, np.sqrt(max(variance, 0))
    _against_threshold(ax, data, rows, "Stability: flat", "Modified scale")


def _excesses(data: Exceedances) -> list[tuple[float, Floats]]:
    values, share = data.record.values, len(data.values) / data.record.n_observed
    peaks, lowest = np.sort(data.peaks), data.threshold
    if data.has_record:
        lowest = np.nanquantile(values, 1 - min(4 * share, 0.5))
    grid = np.linspace(lowest, max(peaks[max(len(peaks) - 12, 0)], data.threshold), 25)
    excesses = [(u, values[cluster_peaks(values, u, data.run)] - u) for u in grid]
    return [(u, x) for u, x in excesses if len(np.unique(x)) >= 4]


def _fits(data: Exceedances) -> list[tuple[float, Margin]]:
    return [(u, estimate(GPDMargin(), x)) for u, x in _excesses(data)]


def _against_threshold(
    ax: Axes,
    data: Exceedances,
    rows: dict[float, tuple[float, float]],
    title: str,
    name: str,
    has_unit: bool = True,
) -> None:
    table = pd.DataFrame.from_dict(rows, "index", columns=["value", "error"])
    value, reach = table["value"], 1.96 * table["error"]
    band(ax, table.index, value - reach, value + reach, "95% interval")
    line(ax, table.index, value, "Cluster peaks")
    ax.axvline(data.threshold, color="black", linestyle=":", label="Chosen threshold")
    unit = f" ({data.record.unit})" if data.record.unit else ""
    finish(ax, f"{title} where a GPD holds", f"Threshold{unit}", name + unit * has_unit)
