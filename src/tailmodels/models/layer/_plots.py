"""The plots of a critical-layer quantile."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.copulas._layer_law import levels_from_shares
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats
from tailmodels.models.layer import _estimator
from tailmodels.plotting._marks import COLOURS, finish, line, literal, log_axis, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.layer._model import CriticalLayerQuantile

_SHARES = (1 - np.cos(np.linspace(0.001, np.pi - 0.001, 41))) / 2


def overview(model: CriticalLayerQuantile) -> list[str]:
    return ["layers", "layers_3d", "levels", "gamma", "rho", "quantile"]


def can_plot(model: CriticalLayerQuantile, kind: str) -> bool:
    return {"layers_3d": len(model.names_) > 2, "rho": model.k2_ is not None}.get(kind, True)


def projection(model: CriticalLayerQuantile, kind: str) -> str | None:
    return "3d" if kind == "layers_3d" else None


def _draw_paths(
    model: CriticalLayerQuantile,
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


def plot_gamma(model: CriticalLayerQuantile, ax: Axes) -> None:
    last = min(
        3 * model.k1_[-1],
        int((model._statistics.falling > 0).sum(axis=1).min()) - 1,
        max(model.n_ // 2, model.k1_[-1]),
    )
    paths = _estimator.hill_path(model._statistics.falling, last)
    _draw_paths(
        model,
        ax,
        dict(zip(model.names_, paths, strict=True)),
        model.k1_,
        "k1",
        "γ",
        "Hill's tail index",
    )


def plot_rho(model: CriticalLayerQuantile, ax: Axes) -> None:
    region: Any = model.k2_
    ks = np.arange(1, min(3 * region[-1], model.n_))
    path = _estimator.rho_of(_estimator.tail_dependence_path(ranks(model._table.values), ks), ks)
    _draw_paths(model, ax, {"Mean of the pairs": path}, region, "k2", "ρ", "The generator's index")


def plot_quantile(model: CriticalLayerQuantile, ax: Axes) -> None:
    ks = np.arange(1, model.n_)
    k_u = _estimator.marginal_counts(model.copula_, model.alpha, ks, model.n_)
    paths = _estimator.quantile_path(model._statistics, ks, k_u, 1.0)
    _draw_paths(
        model,
        ax,
        dict(zip(model.names_, paths, strict=True)),
        model.k_,
        "k",
        _level_label(model),
        "Level on the layer at p = 1/n",
    )


def _level_label(model: CriticalLayerQuantile) -> str:
    units = {model._table.units.get(name) for name in model.names_}
    return (
        f"Level ({units.pop()})"
        if len(units) == 1 and None not in units
        else "Level (the data's unit)"
    )


def plot_levels(model: CriticalLayerQuantile, ax: Axes) -> None:
    periods = np.geomspace(model.n_ / model.k1_[0], 10 * model.n_, 30)
    layer = np.array([model._rule.quantile(model._statistics, 1 / period) for period in periods])
    alone = model.univariate_quantile(1 / periods).to_numpy()
    for style, name in enumerate(model.names_):
        line(ax, periods, layer[:, style], name, style, linewidth=2.2)
        line(ax, periods, alone[style], None, style, linewidth=0.8)
    log_axis(ax)
    finish(ax, "On the layer (thick) and alone (thin)", "1 / p (observations)", _level_label(model))


def _on_layer(model: CriticalLayerQuantile, alpha: float, shares: Floats) -> Floats:
    """Points of the layer, from shares of its generator, on the empirical margins."""
    u = levels_from_shares(model.copula_, alpha, shares)
    return np.array([np.quantile(model._table.values[:, j], u[j]) for j in range(len(shares))])


def plot_layers(model: CriticalLayerQuantile, ax: Axes, alphas: list[float] | None = None) -> None:
    values, labels = model._table.values, model._table.labels
    points(ax, values[:, 0], values[:, 1], "Observations")
    for style, alpha in enumerate(alphas or sorted({0.5, 0.75, model.alpha}, reverse=True)):
        x, y = _on_layer(model, alpha, np.array([_SHARES, 1 - _SHARES]))
        line(ax, x, y, f"α = {alpha:g}", style)
    finish(ax, "Critical layers of the first two variables", labels[0], labels[1])


def plot_layers_3d(
    model: CriticalLayerQuantile, ax: Any, alphas: list[float] | None = None
) -> None:
    if ax.name != "3d":
        raise ValueError('This plot needs axes made with projection="3d".')
    a, b = np.meshgrid(_SHARES[::2], _SHARES[::2])
    ax.scatter(
        *model._table.values[:: model.n_ // 3000 + 1].T[:3],
        s=5,
        color="0.3",
        label="Observations",
    )
    for style, alpha in enumerate(alphas or [model.alpha]):
        surface = _on_layer(model, alpha, np.array([a * b, a * (1 - b), 1 - a]))
        ax.plot_wireframe(*surface, color=COLOURS[style % 7], linewidth=0.5, label=f"α = {alpha:g}")
    ax.set_zlabel(literal(model._table.labels[2]))
    ax.view_init(elev=18, azim=-55)
    ax.set_box_aspect(None, zoom=0.85)
    ax.locator_params(nbins=4)
    finish(
        ax,
        "Critical layer of the first three variables",
        model._table.labels[0],
        model._table.labels[1],
        "upper left",
    )
