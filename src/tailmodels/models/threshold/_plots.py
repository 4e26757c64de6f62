"""Plots for any threshold model.

Those for choosing the threshold use cluster peaks, so that their bands allow for serial dependence.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.core._types import Floats
from tailmodels.inference._levels import Levels
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import estimate
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.plotting._frequency import return_level_diagram
from tailmodels.plotting._marks import band, finish, guide, line, points
from tailmodels.records._record import cluster_peaks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.threshold._base import ThresholdModel


def plotted_periods(model: ThresholdModel) -> Floats:
    """Periods from the shortest whose level is above the threshold."""
    return np.array(
        model._floods().reachable(np.geomspace(1.1, max(200, 2 * model.years_), 40)) or [1000]
    )


def draw_levels(ax: Axes, source: Levels, model: ThresholdModel) -> None:
    """The levels of ``source``, which is ``model`` or rests on it, over the observed floods."""
    periods, observed = plotted_periods(model), model.annual_maxima_.to_numpy()
    best, design, *interval = source.levels(periods).to_numpy().T
    if not model._has_record:
        peaks = np.sort(model.peaks_.to_numpy())
        rates = (np.arange(len(peaks), 0, -1) - 0.44) / model.years_
        points(ax, -1 / np.expm1(-rates), peaks, "Peaks", zorder=3)
    label = model._record.label
    return_level_diagram(ax, periods, best, label, np.array(interval), observed, design=design)
    highest = max(best.max(), design.max(), model.peaks_.max())
    height = highest - model.threshold_
    ax.set_ylim(
        observed.min(initial=model.threshold_) - 0.05 * height,
        min(ax.get_ylim()[1], highest + 0.6 * height),
    )


def draw_record(model: ThresholdModel, ax: Axes) -> None:
    """The record, its threshold and its peaks."""
    record, peaks = model._record, model._peak_positions
    times = record.axis if record.has_time else pd.RangeIndex(len(record.values))
    if model._has_record:
        line(ax, times, record.values, "Record", linewidth=0.4)
    points(ax, times[peaks], record.values[peaks], "Cluster peaks", style=1, s=10, zorder=3)
    guide(ax, times[[0, -1]], [model.threshold_] * 2, "Threshold", color="black")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.25 * (high - low))  # room for the legend
    unit = "Date" if record.has_dates else "Days" if record.has_time else "Step"
    finish(ax, "The record", unit, record.label, "upper left")


def draw_mean_excess(model: ThresholdModel, ax: Axes) -> None:
    """The mean excess against the threshold."""
    rows = {u: (x.mean(), x.std(ddof=1) / np.sqrt(len(x))) for u, x in _excesses(model)}
    _against_threshold(ax, model, rows, "Mean residual life: linear", "Mean excess")


def draw_shapes(model: ThresholdModel, ax: Axes) -> None:
    """The GPD's shape against the threshold."""
    rows = {u: (fit.shape_, fit.stderr_["shape"]) for u, fit in _fits(model)}
    _against_threshold(ax, model, rows, "Stability: flat", "GPD shape", has_unit=False)


def draw_scales(model: ThresholdModel, ax: Axes) -> None:
    """The GPD's scale, carried back to the chosen threshold, with the information's error."""
    rows = {}
    for u, fit in _fits(model):
        scale, shape, back = fit.scale_, fit.shape_, u - model.threshold_
        variance = (1 + shape) * (2 * scale**2 + 2 * scale * back + (1 + shape) * back**2) / fit.n_
        rows[u] = scale - shape * back, np.sqrt(max(variance, 0))
    _against_threshold(ax, model, rows, "Stability: flat", "Modified scale")


def _excesses(model: ThresholdModel) -> list[tuple[float, Floats]]:
    values, share = model._record.values, model.n_exceedances_ / model.n_
    peaks, lowest = np.sort(model.peaks_.to_numpy()), model.threshold_
    if model._has_record:
        lowest = np.nanquantile(values, 1 - min(4 * share, 0.5))
    grid = np.linspace(lowest, max(peaks[max(len(peaks) - 12, 0)], model.threshold_), 25)
    excesses = [(u, values[cluster_peaks(values, u, model._run)] - u) for u in grid]
    return [(u, x) for u, x in excesses if len(np.unique(x)) >= 4]


def _fits(model: ThresholdModel) -> list[tuple[float, Margin]]:
    return [(u, estimate(GPDMargin(), x)) for u, x in _excesses(model)]


def _against_threshold(
    ax: Axes,
    model: ThresholdModel,
    rows: dict[float, tuple[float, float]],
    title: str,
    name: str,
    has_unit: bool = True,
) -> None:
    table = pd.DataFrame.from_dict(rows, "index", columns=["value", "error"])
    value, reach = table["value"], 1.96 * table["error"]
    band(ax, table.index, value - reach, value + reach, "95% interval")
    line(ax, table.index, value, "Cluster peaks")
    ax.axvline(model.threshold_, color="black", linestyle=":", label="Chosen threshold")
    unit = f" ({model._record.unit})" if model._record.unit else ""
    finish(ax, f"{title} where a GPD holds", f"Threshold{unit}", name + unit * has_unit)
