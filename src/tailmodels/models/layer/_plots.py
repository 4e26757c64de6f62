"""The plots of a critical-layer quantile."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.copulas._layer_law import levels_from_shares
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats
from tailmodels.models.layer import _estimator
from tailmodels.models.layer._paper import PaperFit
from tailmodels.plotting._marks import COLOURS, finish, line, literal, log_axis, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARES = (1 - np.cos(np.linspace(0.001, np.pi - 0.001, 41))) / 2


def _draw_paths(
    ax: Axes,
    paths: dict[Any, Floats],
    region: range,
    x: str,
    y: str,
    title: str,
) -> None:
    ax.axvspan(region[0] - 0.5, region[-1] + 0.5, color="0.85", zorder=0, label="Chosen region")
    for style, (name, path) in enumerate(paths.items()):
        line(ax, np.arange(1, len(path) + 1), path, name, style, linewidth=1.2)
    finish(ax, title, x, y)


def plot_gamma(ax: Axes, fit: PaperFit) -> None:
    last = min(
        3 * fit.rule.k1[-1],
        int((fit.statistics.falling > 0).sum(axis=1).min()) - 1,
        max(fit.table.n // 2, fit.rule.k1[-1]),
    )
    paths = _estimator.hill_path(fit.statistics.falling, last)
    _draw_paths(
        ax,
        dict(zip(fit.table.names, paths, strict=True)),
        fit.rule.k1,
        "k1",
        "γ",
        "Hill's tail index",
    )


def plot_rho(ax: Axes, fit: PaperFit) -> None:
    region: Any = fit.rule.k2
    ks = np.arange(1, min(3 * region[-1], fit.table.n))
    path = _estimator.rho_of(_estimator.tail_dependence_path(ranks(fit.table.values), ks), ks)
    _draw_paths(ax, {"Mean of the pairs": path}, region, "k2", "ρ", "The generator's index")


def plot_quantile(ax: Axes, fit: PaperFit) -> None:
    ks = np.arange(1, fit.table.n)
    k_u = _estimator.marginal_counts(fit.copula, fit.alpha, ks, fit.table.n)
    paths = _estimator.quantile_path(fit.statistics, ks, k_u, 1.0)
    _draw_paths(
        ax,
        dict(zip(fit.table.names, paths, strict=True)),
        fit.rule.k,
        "k",
        _level_label(fit),
        "Level on the layer at p = 1/n",
    )


def _level_label(fit: PaperFit) -> str:
    units = {fit.table.units.get(name) for name in fit.table.names}
    return (
        f"Level ({units.pop()})"
        if len(units) == 1 and None not in units
        else "Level (the data's unit)"
    )


def plot_levels(ax: Axes, fit: PaperFit) -> None:
    periods = np.geomspace(fit.table.n / fit.rule.k1[0], 10 * fit.table.n, 30)
    layer = np.array([fit.rule.quantile(fit.statistics, 1 / period) for period in periods])
    alone = np.array([fit.rule.weissman(fit.statistics, 1 / period) for period in periods]).T
    for style, name in enumerate(fit.table.names):
        line(ax, periods, layer[:, style], name, style, linewidth=2.2)
        line(ax, periods, alone[style], None, style, linewidth=0.8)
    log_axis(ax)
    finish(ax, "On the layer (thick) and alone (thin)", "1 / p (observations)", _level_label(fit))


def _on_layer(fit: PaperFit, alpha: float, shares: Floats) -> Floats:
    """Points of the layer, from shares of its generator, on the empirical margins."""
    u = levels_from_shares(fit.copula, alpha, shares)
    return np.array([np.quantile(fit.table.values[:, j], u[j]) for j in range(len(shares))])


def plot_layers(ax: Axes, fit: PaperFit, alphas: list[float] | None) -> None:
    values, labels = fit.table.values, fit.table.labels
    points(ax, values[:, 0], values[:, 1], "Observations")
    for style, alpha in enumerate(alphas or sorted({0.5, 0.75, fit.alpha}, reverse=True)):
        x, y = _on_layer(fit, alpha, np.array([_SHARES, 1 - _SHARES]))
        line(ax, x, y, f"α = {alpha:g}", style)
    finish(ax, "Critical layers of the first two variables", labels[0], labels[1])


def plot_layers_3d(ax: Any, fit: PaperFit, alphas: list[float] | None) -> None:
    if ax.name != "3d":
        raise ValueError('This plot needs axes made with projection="3d".')
    a, b = np.meshgrid(_SHARES[::2], _SHARES[::2])
    ax.scatter(
        *fit.table.values[:: fit.table.n // 3000 + 1].T[:3],
        s=5,
        color="0.3",
        label="Observations",
    )
    for style, alpha in enumerate(alphas or [fit.alpha]):
        surface = _on_layer(fit, alpha, np.array([a * b, a * (1 - b), 1 - a]))
        ax.plot_wireframe(*surface, color=COLOURS[style % 7], linewidth=0.5, label=f"α = {alpha:g}")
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
