"""The plots of a copula's first two variables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailmodels.copulas._formula import loudly
from tailmodels.copulas._measures import pair
from tailmodels.plotting._dependence import chi_diagram, pickands_diagram, rank_scatter
from tailmodels.plotting._marks import COLOURS, finish, line, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.copulas._base import Copula
    from tailmodels.copulas._extreme_value import ExtremeValueCopula

_LEVELS = np.linspace(0.01, 0.99, 99)


def plot_sample(copula: Copula, ax: Axes) -> None:
    draws = copula.sample(1000, random_state=0)
    if copula.is_fitted:
        points(ax, draws[:, 0], draws[:, 1], "Model", color="0.6", marker="x", linewidths=0.6)
        rank_scatter(ax, copula._u, copula.names_)
    else:
        points(ax, draws[:, 0], draws[:, 1], "1,000 draws", style=0)
        finish(ax, type(copula).__name__, "u", "v")


def plot_density(copula: Copula, ax: Axes) -> None:
    from scipy import stats

    z = np.linspace(-3, 3, 80)
    x, y = np.meshgrid(z, z)
    u = pair(stats.norm.cdf(x).ravel(), stats.norm.cdf(y).ravel())
    params = copula._values()
    logs = loudly(copula, "density", lambda: copula._logpdf(u, **params), rough=True)
    density = np.exp(logs).reshape(x.shape)
    density *= stats.norm.pdf(x) * stats.norm.pdf(y)
    levels = [0.005, 0.02, 0.05, 0.1, 0.15, 0.25]
    ax.clabel(ax.contour(x, y, density, levels, colors=COLOURS[0], linewidths=1), fontsize=7)
    line(ax, [], [], "Density")
    finish(ax, "Density on normal margins", "Normal score of u", "Normal score of v")


def plot_chi(copula: Copula, ax: Axes) -> None:
    chi_diagram(ax, "chi", _LEVELS, {type(copula).__name__: np.asarray(copula.chi(_LEVELS))})


def plot_chi_bar(copula: Copula, ax: Axes) -> None:
    chi_diagram(
        ax, "chi_bar", _LEVELS, {type(copula).__name__: np.asarray(copula.chi_bar(_LEVELS))}
    )


def plot_pickands(copula: ExtremeValueCopula, ax: Axes) -> None:
    t = np.linspace(0, 1, 201)
    pickands_diagram(ax, t, {type(copula).__name__: np.asarray(copula.pickands(t))})
