"""The plots of a copula's first two variables."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from tailmodels.copulas._measures import pair
from tailmodels.core._types import Floats
from tailmodels.plotting._dependence import rank_scatter
from tailmodels.plotting._marks import COLOURS, finish, line, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_draws(ax: Axes, draws: Floats, title: str) -> None:
    points(ax, draws[:, 0], draws[:, 1], f"{len(draws):,} draws", style=0)
    finish(ax, title, "u", "v")


def plot_draws_and_data(ax: Axes, draws: Floats, u: Floats, names: list[Any]) -> None:
    points(ax, draws[:, 0], draws[:, 1], "Model", color="0.6", marker="x", linewidths=0.6)
    rank_scatter(ax, u, names)


def plot_density(ax: Axes, logpdf: Callable[[Floats], Floats]) -> None:
    z = np.linspace(-3, 3, 80)
    x, y = np.meshgrid(z, z)
    logs = logpdf(special.ndtr(pair(x.ravel(), y.ravel()))).reshape(x.shape)
    density = np.exp(logs - (x * x + y * y) / 2) / (2 * np.pi)
    levels = [0.005, 0.02, 0.05, 0.1, 0.15, 0.25]
    ax.clabel(ax.contour(x, y, density, levels, colors=COLOURS[0], linewidths=1), fontsize=7)
    line(ax, [], [], "Density")
    finish(ax, "Density on normal margins", "Normal score of u", "Normal score of v")
