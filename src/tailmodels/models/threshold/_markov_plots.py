"""The diagnostics of a Markov exceedance model (Ribatet et al. 2009, section 3)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.copulas._rank_pickands import TAIL_GRID, tail_pickands_function
from tailmodels.models._chi_curves import draw_chi
from tailmodels.models.threshold._transitions import transition_starts
from tailmodels.plotting._dependence import pickands_diagram
from tailmodels.plotting._marks import band, finish, guide, line, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MarkovPlots:
    """Checks of the first-order assumption, of the copula, and of the shape of floods."""

    def _overview(self: Any) -> list[str]:
        self.require_fit()
        shape = "hydrograph" if len(self.annual_maxima_) and self.annual_maxima_.max() > 0 else "qq"
        return ["return_level", "lag", "acf", "chi", "pickands", shape]

    def _plot_acf(self: Any, ax: Axes, lags: int = 20) -> None:
        from statsmodels.tsa import stattools

        acf = stattools.acf(self._record.values, nlags=lags, missing="conservative")
        pacf = stattools.levinson_durbin(acf, lags, isacov=True)[2]
        steps, noise = np.arange(1, lags + 1), np.full(lags, 1.96 / np.sqrt(self.n_))
        band(ax, steps, -noise, noise, "95% range for white noise", style=6)
        line(ax, steps, acf[1:], "Autocorrelation", marker="o", markersize=3)
        line(ax, steps, pacf[1:], "Partial autocorrelation", 1, marker="s", markersize=3)
        ax.locator_params(axis="x", integer=True)
        finish(ax, "First order: partial is 0 beyond lag 1", "Lag (steps)", "Correlation")

    def _plot_lag(self: Any, ax: Axes) -> None:
        pairs, name = self._pairs, self._record.label
        active = pairs.max(axis=1) > self.threshold_
        points(ax, pairs[~active, 0], pairs[~active, 1], "Both below the threshold")
        points(ax, pairs[active, 0], pairs[active, 1], "With an exceedance", style=0)
        finish(ax, "Successive values", f"{name} at t - {self.lag}", f"{name} at t")

    def _plot_simplex(self: Any, ax: Axes) -> None:
        values = self._record.values
        frechet = -1 / np.log(pd.Series(values).rank().to_numpy() / (self.n_ + 1))
        triples = frechet[
            transition_starts(values, 2 * self.lag)[:, None] + self.lag * np.arange(3)
        ]
        largest = triples[np.argsort(triples.sum(axis=1))[-self.n_exceedances_ :]]
        shares = largest / largest.sum(axis=1, keepdims=True)
        guide(ax, [0, 1, 0.5, 0], [0, 0, 1, 0], "Simplex")
        points(ax, shares[:, 2] + shares[:, 1] / 2, shares[:, 1], "Largest triples", style=0)
        finish(
            ax,
            "Simplex: a central cluster suggests order 2",
            "From the first step (0) to the third (1)",
            "Share of the middle step",
            "upper left",
        )

    def _draw_chi(self: Any, ax: Axes, measure: str) -> None:
        pairs = self._pairs
        block = int(min(10 * self.n_exceedances_ / self.n_clusters_ + self._run, len(pairs) // 10))
        draw_chi(
            ax,
            measure,
            pairs,
            self.copula_,
            max(1 - 3 * self._transitions.rate, 0.05),
            max(block, 2),
        )

    def _plot_chi(self, ax: Axes) -> None:
        self._draw_chi(ax, "chi")

    def _plot_chi_bar(self, ax: Axes) -> None:
        self._draw_chi(ax, "chi_bar")

    def _plot_pickands(self: Any, ax: Axes) -> None:
        empirical = tail_pickands_function(self._uniform_pairs, self._transitions.rate)
        curves = {
            "Exceedances": empirical,
            type(self.copula_).__name__: self.copula_.pickands(TAIL_GRID),
        }
        pickands_diagram(ax, TAIL_GRID, curves)

    def _plot_hydrograph(self: Any, ax: Axes) -> None:
        shapes = self.hydrographs(
            n_years=max(min(200, int(2e5 / self._per_year)), 10), random_state=0
        )
        days = shapes.index * self._record.step_days
        for style, name in enumerate(shapes):
            line(ax, days, shapes[name], name.capitalize(), style)
        finish(
            ax,
            "Mean normalised hydrograph",
            "Days from the peak",
            "Flow over peak flow",
            "upper left",
        )
