"""The plots of a bivariate analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailmodels.copulas._diagrams import lambda_tau_curves
from tailmodels.copulas._rank_pickands import cfg_function, pickands_function
from tailmodels.estimators._counts import SchmidtStadtmullerEstimator
from tailmodels.estimators._interface import estimated
from tailmodels.estimators._threshold import stable_range
from tailmodels.models._chi_curves import draw_chi
from tailmodels.models.bivariate._decision_path import eta_paths
from tailmodels.plotting._dependence import family_curves, pickands_diagram, rank_scatter
from tailmodels.plotting._marks import finish, guide, line, points
from tailmodels.plotting._panels import Plottable
from tailmodels.records._inputs import Table, pseudo_observations

if TYPE_CHECKING:
    from collections.abc import Callable

    import pandas as pd
    from matplotlib.axes import Axes

    from tailmodels.copulas import Copula
    from tailmodels.dependence_tests import TailClassTest
    from tailmodels.models.joint import JointDistribution


class BivariatePlots(Plottable):
    """Each is drawn from the data and the chosen model."""

    correlations_: pd.Series
    copula_: Copula
    distribution_: JointDistribution
    names_: list[object]
    tail_class_: TailClassTest
    require_fit: Callable[[], None]
    _block_rows: int
    _picked: bool
    _table: Table

    def _overview(self) -> list[str]:
        self.require_fit()
        if self._picked:  # the others rest on a copula, or on a verdict
            return ["ranks"]
        return ["ranks", "chi", "chi_bar", "verdict", "lambda_tau", "return_periods"]

    def _can_plot(self, kind: str) -> bool:
        self.require_fit()
        return True

    def _counted_chi(self) -> float:
        return estimated(SchmidtStadtmullerEstimator(), self._table).estimate_

    def _plot_ranks(self, ax: Axes) -> None:
        rank_scatter(ax, np.asarray(pseudo_observations(self._table.values)), self.names_)

    def _plot_chi(self, ax: Axes) -> None:
        draw_chi(ax, "chi", self._table.values, self.copula_, block_length=self._block_rows)

    def _plot_chi_bar(self, ax: Axes) -> None:
        draw_chi(ax, "chi_bar", self._table.values, self.copula_, block_length=self._block_rows)

    def _plot_verdict(self, ax: Axes) -> None:
        self.tail_class_.plot("calibration", ax)

    def _plot_return_periods(self, ax: Axes, periods: list[float] | None = None) -> None:
        self.distribution_.plot("and", ax, periods=periods)

    def _plot_lambda_tau(self, ax: Axes) -> None:
        family_curves(ax, lambda_tau_curves())
        tau = self.correlations_["Kendall"]
        points(
            ax,
            [tau],
            [self._counted_chi()],
            "Data, by counting",
            color="black",
            marker="*",
            s=120,
            zorder=3,
        )
        finish(ax, "λ-τ diagram", "Kendall's τ", "Upper tail dependence λ", "upper left")

    def _plot_pickands(self, ax: Axes) -> None:
        t, u = np.linspace(0, 1, 201), np.asarray(pseudo_observations(self._table.values))
        curves = {"CFG estimate": cfg_function(u, t), "Pickands estimate": pickands_function(u, t)}
        if hasattr(self.copula_, "pickands"):
            curves[type(self.copula_).__name__] = self.copula_.pickands(t)
        pickands_diagram(ax, t, curves)

    def _plot_paths(self, ax: Axes) -> None:
        paths = eta_paths(self._table.frame())
        stable = stable_range(paths)
        for style, name in enumerate(paths):
            line(ax, paths.index, 2 * paths[name] - 1, name, style)
        guide(ax, paths.index[[0, -1]], [1, 1], "Dependent tails")
        ax.axvspan(stable[0], stable[-1], color="0.85", zorder=0, label="Joint range of stability")
        ax.set(ylim=(-1, 1.5))
        finish(ax, "χ̄ against k", "k, the number of extreme values", "χ̄ = 2η - 1")
