"""Plots for any threshold model, among them those for choosing the threshold."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import listening
from tailmodels.core._record import cluster_peaks
from tailmodels.margins.families._gpd import GPDMargin
from tailmodels.plotting._frequency import return_level_diagram
from tailmodels.plotting._marks import band, finish, guide, line, points
from tailmodels.plotting._panels import Plottable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ThresholdPlots(Plottable):
    """Threshold plots use cluster peaks, so that their bands allow for serial dependence."""

    def _can_plot(self: Any, kind: str) -> bool:
        self.require_fit()
        return True

    def _plot_return_level(self: Any, ax: Axes) -> None:
        periods = np.array(self._reachable(np.geomspace(1.1, max(200, 2 * self.years_), 50)))
        interval = self._interval_table(periods, 0.95).to_numpy().T
        levels, maxima = self.return_level(periods).to_numpy(), self.annual_maxima_.to_numpy()
        return_level_diagram(ax, periods, levels, self._record.label, interval, maxima)
        highest = max(levels.max(), maxima.max(initial=-np.inf))
        ax.set_ylim(top=min(ax.get_ylim()[1], highest + 1.5 * (highest - self.threshold_)))
        ax.set_ylim(
            bottom=min(self.threshold_, maxima.min(initial=np.inf))
            - 0.05 * (highest - self.threshold_)
        )

    def _plot_series(self: Any, ax: Axes) -> None:
        record = self._record
        peaks = cluster_peaks(record.values, self.threshold_, self._run)
        line(ax, record.index, record.values, "Record", linewidth=0.4)
        points(
            ax, record.index[peaks], record.values[peaks], "Cluster peaks", style=1, s=10, zorder=3
        )
        guide(ax, record.index[[0, -1]], [self.threshold_] * 2, "Threshold", color="black")
        finish(ax, "The record", "Date" if record.has_dates else "Step", record.label, "upper left")

    def _plot_qq(self: Any, ax: Axes) -> None:
        self.margin_.plot("qq", ax)

    def _plot_mean_residual_life(self: Any, ax: Axes) -> None:
        rows = {
            u: (x.mean(), x.std(ddof=1) / np.sqrt(len(x))) for u, x in self._excesses_by_threshold()
        }
        self._against_threshold(
            ax, rows, "Mean residual life: linear where a GPD holds", "Mean excess"
        )

    def _plot_stability(self: Any, ax: Axes) -> None:
        rows = {u: (fit.shape_, fit.stderr_["shape"]) for u, fit in self._fits_by_threshold()}
        self._against_threshold(ax, rows, "Stability: flat where a GPD holds", "GPD shape")

    def _plot_scale_stability(self: Any, ax: Axes) -> None:
        rows = {}
        for u, fit in self._fits_by_threshold():
            # The scale carried back to the chosen threshold; the error is from the information.
            scale, shape, back = fit.scale_, fit.shape_, u - self.threshold_
            variance = (
                (1 + shape) * (2 * scale**2 + 2 * scale * back + (1 + shape) * back**2) / fit.n_
            )
            rows[u] = scale - shape * back, np.sqrt(max(variance, 0))
        self._against_threshold(ax, rows, "Stability: flat where a GPD holds", "Modified scale")

    def _excesses_by_threshold(self: Any) -> list[tuple[float, Any]]:
        values, share = self._record.values, self.n_exceedances_ / self.n_
        peaks = np.sort(values[cluster_peaks(values, self.threshold_, self._run)])
        lowest = np.nanquantile(values, 1 - min(4 * share, 0.5))
        grid = np.linspace(lowest, max(peaks[max(len(peaks) - 12, 0)], self.threshold_), 25)
        excesses = [(u, values[cluster_peaks(values, u, self._run)] - u) for u in grid]
        return [(u, x) for u, x in excesses if len(np.unique(x)) >= 4]

    def _fits_by_threshold(self: Any) -> list[tuple[float, GPDMargin]]:
        with listening(muffle=True):
            return [(u, GPDMargin().fit(x)) for u, x in self._excesses_by_threshold()]

    def _against_threshold(
        self: Any, ax: Axes, rows: dict[float, Any], title: str, name: str
    ) -> None:
        table = pd.DataFrame.from_dict(rows, "index", columns=["value", "error"])
        value, reach = table["value"], 1.96 * table["error"]
        band(ax, table.index, value - reach, value + reach, "95% interval")
        line(ax, table.index, value, "Cluster peaks")
        ax.axvline(self.threshold_, color="black", linestyle=":", label="Chosen threshold")
        unit = f" ({self._record.unit})" if self._record.unit else ""
        finish(ax, title, f"Threshold{unit}", name + unit * ("shape" not in name))
