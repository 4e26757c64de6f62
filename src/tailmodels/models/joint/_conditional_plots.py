"""The plots of conditional extremes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailmodels.core._types import Floats
from tailmodels.plotting._marks import finish, guide, line, points
from tailmodels.records._inputs import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def simulated(
    ax: Axes, table: Table, given: int, j: int, threshold: float, draws: Floats, above: float
) -> None:
    """Simulated extremes over the observations, in the given column and in column ``j``."""
    label, high = f"Simulated above the {above:g} quantile", table.values[:, given] > threshold
    points(ax, draws[:, given], draws[:, j], label, style=4, s=10, alpha=0.6)
    points(ax, table.values[~high, given], table.values[~high, j])
    points(
        ax, table.values[high, given], table.values[high, j], "Observations", color="black", s=10
    )
    ax.axvline(threshold, color="0.35", linestyle=":", linewidth=1.1, label="Threshold")
    finish(ax, "Simulated and observed extremes", table.labels[given], table.labels[j])


def residuals(ax: Axes, x: Floats, z: Floats, given: object, other: object) -> None:
    """The residuals against the given variable, with their running quartiles."""
    order = np.argsort(x)
    x, z = x[order], z[order]
    points(ax, x, z, "Residuals")
    groups = np.array_split(np.arange(len(x)), np.clip(len(x) // 30, 2, 10))
    centres = [np.median(x[group]) for group in groups]
    low, middle, high = np.transpose([np.quantile(z[g], [0.25, 0.5, 0.75]) for g in groups])
    line(ax, centres, middle, "Median")
    line(ax, centres, low, "Quartiles", 1)
    line(ax, centres, high, None, 1)
    finish(
        ax,
        "Residuals: should show no trend",
        f"{given}, on the Laplace scale",
        f"Residual of {other}",
    )


def threshold(ax: Axes, path: pd.DataFrame, u: float, quantile: float) -> None:
    """The estimates at other thresholds than ``quantile``, with chi at the level ``u``."""
    for style, (key, label) in enumerate({"alpha": "α", "beta": "β", "chi": f"χ({u:g})"}.items()):
        line(ax, path.index, path[key], label, style, marker=".")
    values = path[["alpha", "beta"]].to_numpy()
    guide(ax, [quantile] * 2, [min(values.min(), 0), 1], "Threshold in use")
    finish(ax, "Other thresholds: should level off", "Quantile of the threshold", "Estimate")


def extent(ax: Axes, chances: pd.Series, values: Floats, u: float) -> None:
    """How many variables are extreme together, in the model and in the rows."""
    counts = (values > np.quantile(values, u, axis=0)).sum(axis=1)
    seen = np.bincount(counts, minlength=len(chances) + 1)[1:]
    line(ax, chances.index, chances, "Model", marker="o")
    points(ax, chances.index, seen / max(seen.sum(), 1), f"Observed in {seen.sum()} rows", s=28)
    ax.set(ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
    title = f"How many variables are in their top {100 * (1 - u):.3g}%"
    finish(ax, title, "Variables", "Share of the rows in which any is")
