"""The plots of a margin."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from tailmodels.core._resampling import percentile_interval
from tailmodels.core._types import Floats
from tailmodels.margins._fitting import exceeded_by_each, parametric_bootstrap
from tailmodels.plotting._frequency import agreement_diagram, return_level_diagram
from tailmodels.plotting._marks import finish, line
from tailmodels.plotting._panels import Plottable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MarginPlots(Plottable):
    """Q-Q and P-P plots need data; the others also work for a margin that is given in full."""

    def _overview(self) -> list[str]:
        return ["return_level", "density", "qq", "pp"]

    def _can_plot(self: Any, kind: str) -> bool:
        return self.is_fitted or kind not in ("qq", "pp")

    def _plot_return_level(self: Any, ax: Axes) -> None:
        fitted = self.is_fitted
        longest = max(200, 2 * self.n_) if fitted else 1000
        periods, interval = np.geomspace(1.02, min(longest, self._longest_period()), 80), None
        if fitted and self.free_params:
            replicates = exceeded_by_each(self, parametric_bootstrap(self), 1 / periods)
            interval = percentile_interval(replicates, 0.95)
        label, data = (self._label, self._x) if fitted else ("x", None)
        return_level_diagram(ax, periods, self.isf(1 / periods), label, interval, data)

    def _longest_period(self) -> float:
        return np.inf

    def _plot_density(self: Any, ax: Axes) -> None:
        ends = self._x[[0, -1]] if self.is_fitted else self.ppf([0.002, 0.98])
        x = np.linspace(ends[0], ends[1], 300)
        if self.is_fitted:
            bins = min(int(np.sqrt(self.n_)) + 3, 50)
            ax.hist(self._x, bins, density=True, color="0.8", label="Observations")
        line(ax, x, self.pdf(x), "Model")
        finish(ax, type(self).__name__, self._label if self.is_fitted else "x", "Density")

    def _plot_qq(self: Any, ax: Axes) -> None:
        levels, band = _order_statistics(self.n_)
        agreement_diagram(ax, self.ppf(levels), self._x, self.ppf(band), "Q-Q plot", self._label)

    def _plot_pp(self: Any, ax: Axes) -> None:
        levels, band = _order_statistics(self.n_)
        agreement_diagram(ax, levels, self.cdf(self._x), band, "P-P plot", "probability")


def _order_statistics(n: int) -> tuple[Floats, Floats]:
    """The mean and the 95% range of each order statistic of n uniforms."""
    rank = np.arange(1, n + 1)
    return rank / (n + 1), stats.beta.ppf([[0.025], [0.975]], rank, n + 1 - rank)
