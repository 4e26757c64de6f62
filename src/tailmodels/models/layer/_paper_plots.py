"""The plots that only the paper's estimator has."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.copulas._layer_law import levels_from_shares
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats
from tailmodels.models.layer import _estimator
from tailmodels.models.layer._paper import PaperFit
from tailmodels.models.layer._plots import draw_sites, level_axis, make_room
from tailmodels.plotting._marks import COLOURS, finish, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARES = (1 - np.cos(np.linspace(0.001, np.pi - 0.001, 41))) / 2


def _draw_paths(
    ax: Axes,
    names: list[Any],
    paths: Floats,
    region: range,
    x: str,
    y: str,
    title: str,
) -> None:
    ax.axvspan(region[0] - 0.5, region[-1] + 0.5, color="0.85", zorder=0, label="Chosen region")
    draw_sites(ax, np.arange(1, paths.shape[1] + 1), paths, names, linewidth=1.2)
    finish(ax, title, x, y)
    make_room(ax)


def plot_gamma(ax: Axes, fit: PaperFit) -> None:
    last = min(
        3 * fit.rule.k1[-1],
        int((fit.statistics.falling > 0).sum(axis=1).min()) - 1,
        max(fit.table.n // 2, fit.rule.k1[-1]),
    )
    paths = _estimator.hill_path(fit.statistics.falling, last)
    _draw_paths(
        ax,
        fit.table.names,
        paths,
        fit.rule.k1,
        "k1",
        "γ",
        "Hill's tail index",
    )


def plot_rho(ax: Axes, fit: PaperFit) -> None:
    region: Any = fit.rule.k2
    ks = np.arange(1, min(3 * region[-1], fit.table.n))
    path = _estimator.rho_of(_estimator.tail_dependence_path(ranks(fit.table.values), ks), ks)
    _draw_paths(ax, ["Mean of the pairs"], path[None], region, "k2", "ρ", "The generator's index")


def plot_quantile(ax: Axes, fit: PaperFit) -> None:
    ks = np.arange(1, fit.table.n)
    k_u = _estimator.marginal_counts(fit.copula, fit.alpha, ks, fit.table.n)
    paths = _estimator.quantile_path(fit.statistics, ks, k_u, 1.0)
    label = level_axis(ax, fit.table, paths)
    _draw_paths(
        ax,
        fit.table.names,
        paths,
        fit.rule.k,
        "k",
        label,
        "Level on the layer at p = 1/n",
    )


def _on_layer(fit: PaperFit, alpha: float, shares: Floats) -> Floats:
    """Points of the layer, from shares of its generator, on the empirical margins."""
    u = levels_from_shares(fit.copula, alpha, shares)
    return np.array([np.quantile(fit.table.values[:, j], u[j]) for j in range(len(shares))])


def layer_curve(fit: PaperFit, alpha: float) -> Floats:
    """The layer of the first two variables, as two rows."""
    return _on_layer(fit, alpha, np.array([_SHARES, 1 - _SHARES]))


def plot_layers_3d(ax: Any, fit: PaperFit, alphas: list[float] | None) -> None:
    if ax.name != "3d":
        raise ValueError('This plot needs axes made with projection="3d".')
    a, b = np.meshgrid(_SHARES[::2], _SHARES[::2])
    corners = np.array([a * b, a * (1 - b), 1 - a])
    for style, alpha in enumerate(alphas or [fit.alpha]):
        # The layer's arms reach the largest values, so shares near 0 would hide its middle.
        surface = _on_layer(fit, alpha, 0.01 + 0.97 * corners)
        look = {"color": COLOURS[style % 7], "alpha": 0.55, "linewidth": 0}
        ax.plot_surface(*surface, label=f"α = {alpha:g}", **look)
    values = fit.table.values[:: fit.table.n // 1000 + 1, :3]
    shown = values[(values <= np.quantile(values, 0.99, axis=0)).all(axis=1)]
    ax.scatter(*shown.T, s=4, color="0.3", linewidths=0, label="Observations, but the top 1%")
    ax.set_zlabel(literal(fit.table.labels[2]))
    ax.view_init(elev=18, azim=-55)
    ax.set_box_aspect(None, zoom=0.85)
    ax.locator_params(nbins=4)
    finish(
        ax,
        "Critical layer of the first three variables",
        fit.table.labels[0],
        fit.table.labels[1],
        "upper left",
    )
