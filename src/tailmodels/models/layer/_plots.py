"""The plots of every critical-layer quantile."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.copulas._base import Copula
from tailmodels.core._types import Floats
from tailmodels.inference._distributions import Tail
from tailmodels.plotting._marks import COLOURS, finish, line, literal, log_axis, points
from tailmodels.records._inputs import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES, _MOST_NAMED = 6, 31


def draw_sites(ax: Axes, x: Floats, curves: Floats, names: list[Any], **look: Any) -> None:
    """A curve for each of the first few sites."""
    for style, (name, curve) in enumerate(zip(names[:_MOST_CURVES], curves, strict=False)):
        line(ax, x, curve, name, style, **look)


def make_room(ax: Axes) -> None:
    """Put the legend in a strip above the curves."""
    rows = -(-len(ax.get_legend_handles_labels()[0]) // 3)
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(top=scale.inverted().transform(np.array([high + 0.12 * rows * (high - low)]))[0])
    ax.legend(fontsize="small", loc="upper center", ncols=3, columnspacing=1)


def level_axis(ax: Axes, table: Table, levels: Floats) -> str:
    """Make the vertical axis logarithmic if the levels differ much, and give its label."""
    low, high = np.nanmin(levels), np.nanmax(levels)
    if 0 < 8 * low < high < np.inf:
        ax.set_ylim(low / 1.15, high * 1.15)
        log_axis(ax, "y")
    units = {table.units.get(name) for name in table.names}
    known = len(units) == 1 and None not in units
    return f"Level ({units.pop()})" if known else "Level (the data's unit)"


def plot_levels(ax: Axes, table: Table, periods: Floats, layer: Floats, alone: Floats) -> None:
    draw_sites(ax, periods, layer.T, table.names, linewidth=2.2)
    draw_sites(ax, periods, alone.T, [None] * table.dim, linewidth=0.8)
    label = level_axis(ax, table, np.vstack([layer, alone])[:, :_MOST_CURVES])
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.tick_params("x", which="minor", labelbottom=False)
    some = f", {_MOST_CURVES} sites" if table.dim > _MOST_CURVES else ""
    finish(ax, f"On the layer (thick) and alone (thin){some}", "1 / p (observations)", label)
    make_room(ax)


def plot_sites(
    ax: Axes, table: Table, p: float, layer: Floats, limits: Floats | None, alone: Floats
) -> None:
    at, shown = np.arange(table.dim), [layer, alone]
    if limits is not None:
        ax.vlines(at, *limits.T, color=COLOURS[0], alpha=0.5, label="95% interval")
        shown += list(limits.T)
    points(ax, at, layer, "On the layer", 0, s=30)
    points(ax, at, alone, "Alone", 1, s=22)
    every, many = -(-table.dim // _MOST_NAMED), table.dim > 4
    names = [literal(name) for name in table.names[::every]]
    ax.set_xticks(at[::every], names, rotation=90 * many, fontsize="x-small" if many else None)
    ax.set_xlim(-0.7, table.dim - 0.3)
    finish(ax, f"Levels at p = 1/{1 / p:,.0f}", "Site", level_axis(ax, table, np.array(shown)))
    make_room(ax)


def layer_curves(table: Table, copula: Copula, alphas: list[float], tail: Tail) -> list[Floats]:
    """The layers of the first two variables as two rows each, from the copula's draws."""
    u = copula.sample(20_000, 0)[:, :2]
    first, second = (u if tail == "upper" else 1 - u).T
    curves = []
    for alpha in alphas:
        # Below each level of the first, the level of the second that leaves a share alpha below.
        levels = alpha + (1 - alpha) * np.linspace(0, 1, 60) ** 2
        below, count = [np.sort(second[first <= level]) for level in levels], int(alpha * len(u))
        curve = np.array([levels, [v[count] if len(v) > count else 1 for v in below]])
        curve[1, 0] = 1
        curve = curve if tail == "upper" else 1 - curve
        curves.append(np.array([np.quantile(table.values[:, j], curve[j]) for j in (0, 1)]))
    return curves


def plot_layers(ax: Axes, table: Table, alphas: list[float], curves: list[Floats]) -> None:
    x, y = table.values[:, :2].T
    points(ax, x, y, "Observations")
    for style, (alpha, curve) in enumerate(zip(alphas, curves, strict=True)):
        line(ax, curve[0], curve[1], f"α = {alpha:g}", style)
    for which, values in zip("xy", (x, y), strict=True):
        if values.min() > 0 and values.max() > 8 * np.median(values):
            ax.set(**{f"{which}scale": "log"})
            getattr(ax, f"{which}axis").set_major_formatter("{x:g}")
    ax.tick_params(which="minor", labelbottom=False, labelleft=False)
    finish(ax, "Critical layers of the first two variables", table.labels[0], table.labels[1])
    make_room(ax)
