"""Standard diagrams of dependence."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailmodels.core._types import Floats
from tailmodels.plotting._marks import band, finish, guide, line, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rank_scatter(ax: Axes, u: Floats, names: list[object], label: str = "Observations") -> None:
    """Pseudo-observations in the unit square."""
    points(ax, u[:, 0], u[:, 1], label, style=0)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    finish(ax, "Ranks", f"{names[0]}, rank / (n + 1)", f"{names[1]}, rank / (n + 1)", "lower right")


def chi_diagram(
    ax: Axes,
    measure: str,
    u: Floats,
    curves: dict[str, Floats],
    interval: Floats | None = None,
    interval_label: str = "95% bootstrap band",
) -> None:
    """chi(u) or chi-bar(u) between the bounds that hold for every copula."""
    if interval is not None:
        band(ax, u, interval[0], interval[1], interval_label)
    for style, (label, curve) in enumerate(curves.items()):
        line(ax, u, curve, label, style)
    chi_frame(ax, measure, u)


def chi_frame(ax: Axes, measure: str, u: Floats) -> None:
    """The bounds and labels of a chi or chi-bar diagram."""
    with np.errstate(divide="ignore"):
        if measure == "chi":
            lower, symbol = 2 - np.log(np.maximum(2 * u - 1, 0)) / np.log(u), "χ(u)"
        else:
            lower, symbol = 2 * np.log1p(-u) / np.log(np.maximum(1 - 2 * u, 0)) - 1, "χ̄(u)"
    guide(ax, u, np.ones_like(u), "Theoretical bounds")
    guide(ax, u, lower)
    ax.set(ylim=(-1.05, 1.05), xlim=(0 if u[0] < 0.2 else u[0], 1))
    meaning = "tends to 0 if" if measure == "chi" else "stays below 1 if"
    finish(ax, f"{symbol}: {meaning} the tails are independent", "Quantile level u", symbol)


def pickands_diagram(ax: Axes, t: Floats, curves: dict[str, Floats]) -> None:
    """Pickands functions in the triangle that must hold them."""
    guide(ax, [0, 0.5, 1, 0], [1, 0.5, 1, 1], "Bounds")
    for style, (label, curve) in enumerate(curves.items()):
        line(ax, t, curve, label, style)
    ax.set(xlim=(0, 1), ylim=(0.48, 1.02))
    finish(ax, "Pickands dependence function", "t", "A(t)")


def family_curves(ax: Axes, curves: dict[str, tuple[Floats, Floats]]) -> None:
    """The theoretical curves of copula families, behind a cloud of estimates."""
    for style, (label, (x, y)) in enumerate(curves.items()):
        line(ax, x, y, label, style, linewidth=1.3)


def null_histogram(
    ax: Axes, replicates: Floats, statistic: float, pvalue: float, title: str
) -> None:
    """A test's statistic against its replicates under the null hypothesis."""
    heights, *_ = ax.hist(replicates, 40, color="0.75", label="Under the null hypothesis")
    line(ax, [statistic] * 2, [0, np.max(heights)], f"Data, p = {pvalue:.3g}", 1)
    finish(ax, title, "Statistic", "Number of replicates")
