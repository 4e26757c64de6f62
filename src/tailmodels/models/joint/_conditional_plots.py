"""The plots of conditional extremes, each for one other column ``j``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailmodels.models.joint._tail_plots import chi_panel, levels_beyond
from tailmodels.plotting._marks import finish, guide, line, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.joint._conditional import ConditionalExtremes


def simulated(ax: Axes, model: ConditionalExtremes, j: int, above: float) -> None:
    """Simulated extremes over the observations."""
    table, given = model._table, model._given
    draws = model.sample(500, above, random_state=0).to_numpy()
    label, high = (
        f"Simulated above the {above:g} quantile",
        table.values[:, given] > model.threshold_,
    )
    points(ax, draws[:, given], draws[:, j], label, style=4, s=10, alpha=0.6)
    points(ax, table.values[~high, given], table.values[~high, j])
    points(
        ax, table.values[high, given], table.values[high, j], "Observations", color="black", s=10
    )
    ax.axvline(model.threshold_, color="0.35", linestyle=":", linewidth=1.1, label="Threshold")
    finish(ax, "Simulated and observed extremes", table.labels[given], table.labels[j])


def chi(ax: Axes, model: ConditionalExtremes, j: int) -> None:
    """The model's chance of a joint exceedance, over the observed shares."""
    u = levels_beyond(model._lowest_level, model.n_)
    fitted = model.chi(u).to_numpy().reshape(-1, len(u), 3)[j - (j > model._given)].T
    chi_panel(ax, model._table, model._given, j, u, fitted[0], fitted[1:])


def residuals(ax: Axes, model: ConditionalExtremes, j: int) -> None:
    """The residuals against the given variable, with their running quartiles."""
    order = np.argsort(model._x)
    x, z = model._x[order], model._fit.residuals[j - (j > model._given), order]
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
        f"{model.names_[model._given]}, on the Laplace scale",
        f"Residual of {model.names_[j]}",
    )


def threshold(ax: Axes, model: ConditionalExtremes, j: int) -> None:
    """The estimates at other thresholds."""
    u = model._usual_level
    path = model.threshold_stability(u=u).xs(model.names_[j], level="column")
    for style, (key, label) in enumerate({"alpha": "α", "beta": "β", "chi": f"χ({u:g})"}.items()):
        line(ax, path.index, path[key], label, style, marker=".")
    values = path[["alpha", "beta"]].to_numpy()
    guide(ax, [model._quantile_of(model._given)] * 2, [min(values.min(), 0), 1], "Threshold in use")
    finish(ax, "Other thresholds: should level off", "Quantile of the threshold", "Estimate")


def extent(ax: Axes, model: ConditionalExtremes, u: float) -> None:
    """How many variables are extreme together, in the model and in the rows."""
    chances, values = model.extent(u), model._table.values
    counts = (values > np.quantile(values, u, axis=0)).sum(axis=1)
    seen = np.bincount(counts, minlength=len(chances) + 1)[1:]
    line(ax, chances.index, chances, "Model", marker="o")
    points(ax, chances.index, seen / max(seen.sum(), 1), f"Observed in {seen.sum()} rows", s=28)
    ax.set(ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
    title = f"How many variables are in their top {100 * (1 - u):.3g}%"
    finish(ax, title, "Variables", "Share of the rows in which any is")
