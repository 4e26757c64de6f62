"""The plots of design events. ``events`` has a row for each period, and labelled columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.core._summary import show
from tailmodels.core._types import Floats
from tailmodels.plotting._marks import COLOURS, MARKERS, finish, line, literal, log_axis, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {
    "and": "Both exceeded (AND)",
    "or": "Either exceeded (OR)",
    "kendall": "Kendall return periods",
}
_OF_MANY = {"and": "All exceeded (AND)", "or": "Any exceeded (OR)", "kendall": "Kendall"}
_MOST_ROWS = 100
_MOST_LABELLED = 6


def curves(
    ax: Axes,
    kind: str,
    events: pd.DataFrame,
    curves: Sequence[Floats],
    rows: Floats,
    source: str,
    corner: Floats,
    region: tuple[Floats, float] | None,
) -> None:
    """Two variables' curves of return periods over the rows, as far as ``corner`` at least.

    ``region`` is the outline of the design event's, with its level.
    """
    points(ax, rows[:, 0], rows[:, 1], source)
    for style, (period, curve) in enumerate(zip(events.index, curves, strict=True)):
        line(ax, curve[:, 0], curve[:, 1], f"{period:g} years", style)
    shown = [rows, corner[None], events.to_numpy()]
    if region is not None:
        outline, level = region
        ax.fill(*outline.T, color=COLOURS[0], alpha=0.2, lw=0, label=f"{level:.0%} region")
        shown.append(outline)
    x, y = events.to_numpy().T
    points(ax, x, y, "Most likely event", color="black", marker="*", s=90, zorder=3)
    low, high = rows.min(axis=0), np.concatenate(shown).max(axis=0)
    low, high = low - 0.05 * (high - low), high + 0.15 * (high - low)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    finish(ax, _TITLES[kind], *events.columns)


def profiles(
    ax: Axes, kind: str, events: pd.DataFrame, periods: Floats, seen: Floats, source: str
) -> None:
    """Many variables side by side, by their own ``periods`` in the events and those ``seen``."""
    at, few = np.arange(events.shape[1]), events.shape[1] <= _MOST_LABELLED
    rarest = seen[np.argsort(-seen.max(axis=1))[:_MOST_ROWS]]
    rows = ax.plot(at, rarest.T, color="0.6", linewidth=0.6, alpha=0.6)
    rows[0].set_label(source if len(rarest) == len(seen) else f"{source}, the {len(rarest)} rarest")
    for style, (period, values) in enumerate(zip(events.index, events.to_numpy(), strict=True)):
        line(ax, at, periods[style], f"{period:g} years", style, marker=MARKERS[style % 7])
        for j in at if few else ():
            look: dict[str, Any] = {
                "color": COLOURS[style % 7],
                "fontsize": "small",
                "ha": "center",
            }
            ax.annotate(
                show(values[j]), (j, periods[style, j]), (0, 6), textcoords="offset points", **look
            )
    ax.set_xticks(at, map(literal, events.columns), rotation=0 if few else 90)
    ax.set_yscale("log")
    ax.margins(x=0.1 if few else 0.02, y=0.1)
    log_axis(ax, "y")
    title = f"{_OF_MANY[kind]}: most likely events"
    finish(ax, title, "", "The variable's own return period (years)", "lower right")
