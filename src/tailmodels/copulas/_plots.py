"""The plots of a copula."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.copulas._measures import pair
from tailmodels.plotting._dependence import chi_diagram, pickands_diagram, rank_scatter
from tailmodels.plotting._marks import COLOURS, finish, line, points
from tailmodels.plotting._panels import Plottable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = np.linspace(0.01, 0.99, 99)


class CopulaPlots(Plottable):
    """Plots of the first two variables."""

    def _overview(self) -> list[str]:
        return ["sample", "density", "chi", "chi_bar"]

    def _plot_sample(self: Any, ax: Axes) -> None:
        draws = self.sample(1000, random_state=0)
        if self.is_fitted:
            points(ax, draws[:, 0], draws[:, 1], "Model", color="0.6", marker="x", linewidths=0.6)
            rank_scatter(ax, self._u, self.names_)
        else:
            points(ax, draws[:, 0], draws[:, 1], "1,000 draws", style=0)
            finish(ax, type(self).__name__, "u", "v")

    def _plot_density(self: Any, ax: Axes) -> None:
        from scipy import stats

        z = np.linspace(-3, 3, 80)
        x, y = np.meshgrid(z, z)
        u = pair(stats.norm.cdf(x).ravel(), stats.norm.cdf(y).ravel())
        density = np.exp(self._logpdf(u, **self._values())).reshape(x.shape)
        density *= stats.norm.pdf(x) * stats.norm.pdf(y)
        levels = [0.005, 0.02, 0.05, 0.1, 0.15, 0.25]
        ax.clabel(ax.contour(x, y, density, levels, colors=COLOURS[0], linewidths=1), fontsize=7)
        line(ax, [], [], "Density")
        finish(ax, "Density on normal margins", "Normal score of u", "Normal score of v")

    def _plot_chi(self: Any, ax: Axes) -> None:
        chi_diagram(ax, "chi", _LEVELS, {type(self).__name__: self.chi(_LEVELS)})

    def _plot_chi_bar(self: Any, ax: Axes) -> None:
        chi_diagram(ax, "chi_bar", _LEVELS, {type(self).__name__: self.chi_bar(_LEVELS)})


class PickandsPlot:
    """The plot that an extreme-value copula adds."""

    def _plot_pickands(self: Any, ax: Axes) -> None:
        t = np.linspace(0, 1, 201)
        pickands_diagram(ax, t, {type(self).__name__: self.pickands(t)})
