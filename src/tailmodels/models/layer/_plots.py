"""The plots of a critical-layer quantile."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.copulas._layer_law import levels_from_shares
from tailmodels.core._types import Floats
from tailmodels.models.layer import _estimator
from tailmodels.plotting._marks import COLOURS, finish, line, literal, log_axis, points
from tailmodels.plotting._panels import Plottable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARES = (1 - np.cos(np.linspace(0.001, np.pi - 0.001, 41))) / 2


class LayerPlots(Plottable):
    """The three paths with their chosen regions, and the layers over the data."""

    def _overview(self) -> list[str]:
        return ["layers", "layers_3d", "levels", "gamma", "rho", "quantile"]

    def _can_plot(self: Any, kind: str) -> bool:
        return len(self.names_) > 2 or kind != "layers_3d"

    def _projection(self, kind: str) -> str | None:
        return "3d" if kind == "layers_3d" else None

    def _draw_paths(
        self: Any, ax: Axes, paths: dict[Any, Floats], region: range, x: str, y: str, title: str
    ) -> None:
        ax.axvspan(region[0] - 0.5, region[-1] + 0.5, color="0.85", zorder=0, label="Chosen region")
        for style, (name, path) in enumerate(paths.items()):
            line(ax, np.arange(1, len(path) + 1), path, name, style, linewidth=1.2)
        finish(ax, title, x, y)

    def _plot_gamma(self: Any, ax: Axes) -> None:
        last = min(
            3 * self.k1_[-1],
            int((self._table.values > 0).sum(axis=0).min()) - 1,
            max(self.n_ // 2, self.k1_[-1]),
        )
        paths = _estimator.hill_path(self._statistics.falling, last)
        self._draw_paths(
            ax, dict(zip(self.names_, paths, strict=True)), self.k1_, "k1", "γ", "Hill's tail index"
        )

    def _plot_rho(self: Any, ax: Axes) -> None:
        ks = np.arange(1, min(3 * self.k2_[-1], self.n_))
        path = _estimator.rho_of(_estimator.tail_dependence_path(self._table.values, ks), ks)
        self._draw_paths(
            ax, {"Mean of the pairs": path}, self.k2_, "k2", "ρ", "The generator's index"
        )

    def _plot_quantile(self: Any, ax: Axes) -> None:
        ks = np.arange(1, self.n_)
        k_u = _estimator.marginal_counts(self.copula_, self.alpha, ks, self.n_)
        paths = _estimator.quantile_path(self._statistics, ks, k_u, 1.0)
        self._draw_paths(
            ax,
            dict(zip(self.names_, paths, strict=True)),
            self.k_,
            "k",
            self._level_label(),
            "Level on the layer at p = 1/n",
        )

    def _level_label(self: Any) -> str:
        units = {self._table.units.get(name) for name in self.names_}
        return (
            f"Level ({units.pop()})"
            if len(units) == 1 and None not in units
            else "Level (the data's unit)"
        )

    def _plot_levels(self: Any, ax: Axes) -> None:
        periods = np.geomspace(self.n_ / self.k1_[0], 10 * self.n_, 30)
        layer = np.array([self._rule.quantile(self._statistics, 1 / period) for period in periods])
        alone = self.univariate_quantile(1 / periods).to_numpy()
        for style, name in enumerate(self.names_):
            line(ax, periods, layer[:, style], name, style, linewidth=2.2)
            line(ax, periods, alone[style], None, style, linewidth=0.8)
        log_axis(ax)
        finish(
            ax, "On the layer (thick) and alone (thin)", "1 / p (observations)", self._level_label()
        )

    def _on_layer(self: Any, alpha: float, shares: Floats) -> Floats:
        """Points of the layer, from shares of its generator, on the empirical margins."""
        u = levels_from_shares(self.copula_, alpha, shares)
        return np.array([np.quantile(self._table.values[:, j], u[j]) for j in range(len(shares))])

    def _plot_layers(self: Any, ax: Axes, alphas: list[float] | None = None) -> None:
        values, labels = self._table.values, self._table.labels
        points(ax, values[:, 0], values[:, 1], "Observations")
        for style, alpha in enumerate(alphas or sorted({0.5, 0.75, self.alpha}, reverse=True)):
            x, y = self._on_layer(alpha, np.array([_SHARES, 1 - _SHARES]))
            line(ax, x, y, f"α = {alpha:g}", style)
        finish(ax, "Critical layers of the first two variables", labels[0], labels[1])

    def _plot_layers_3d(self: Any, ax: Any, alphas: list[float] | None = None) -> None:
        if ax.name != "3d":
            raise ValueError('This plot needs axes made with projection="3d".')
        a, b = np.meshgrid(_SHARES[::2], _SHARES[::2])
        ax.scatter(
            *self._table.values[:: self.n_ // 3000 + 1].T[:3],
            s=5,
            color="0.3",
            label="Observations",
        )
        for style, alpha in enumerate(alphas or [self.alpha]):
            surface = self._on_layer(alpha, np.array([a * b, a * (1 - b), 1 - a]))
            ax.plot_wireframe(
                *surface, color=COLOURS[style % 7], linewidth=0.5, label=f"α = {alpha:g}"
            )
        ax.set_zlabel(literal(self._table.labels[2]))
        ax.view_init(elev=18, azim=-55)
        ax.set_box_aspect(None, zoom=0.85)
        ax.locator_params(nbins=4)
        finish(
            ax,
            "Critical layer of the first three variables",
            self._table.labels[0],
            self._table.labels[1],
            "upper left",
        )
