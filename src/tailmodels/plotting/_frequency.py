"""Standard diagrams of one variable's extremes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailmodels.core._types import Data, Floats
from tailmodels.plotting._marks import band, finish, guide, line, log_axis, points
from tailmodels.records._inputs import as_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def longest_period(periods: Data, usual: float) -> float:
    """Where a curve ends: at its usual period, or at the longest that was asked for."""
    return usual if periods is None else max(usual, as_periods(periods).max())


def return_level_diagram(
    ax: Axes,
    periods: Floats,
    levels: Floats,
    label: str,
    interval: Floats | None = None,
    maxima: Floats | None = None,
    *,
    design: Floats | None = None,
    observed_periods: Floats | None = None,
    observed: str | None = None,
    counted_in: str = "years",
) -> None:
    """A frequency curve over the data, by default at Gringorten's plotting positions.

    ``observed_periods`` are other positions, for the data in rising order.
    """
    if interval is not None:
        band(ax, periods, interval[0], interval[1], "95% interval")
    line(ax, periods, levels, "Model" if design is None else "Best estimate")
    if design is not None:
        line(ax, periods, design, "Level to design for", style=1)
    rises = not levels[-1] < levels[0]
    if maxima is not None and len(maxima):
        if observed_periods is None:
            ranks = np.arange(1, len(maxima) + 1)[:: -1 if rises else 1]
            observed_periods = (len(maxima) + 0.12) / (ranks - 0.44)
        observed = observed or ("Annual maxima" if rises else "Annual minima")
        points(ax, observed_periods, np.sort(maxima), observed)
    log_axis(ax)
    corner = "upper left" if rises else "upper right"
    finish(ax, "Return levels", f"Return period ({counted_in})", label, corner)


def agreement_diagram(
    ax: Axes, model: Floats, observed: Floats, interval: Floats, title: str, label: str
) -> None:
    """A Q-Q or P-P plot with the band in which each point should lie."""
    band(ax, model, interval[0], interval[1], "95% pointwise band")
    guide(ax, model, model, "Perfect fit")
    points(ax, model, observed, "Observations", style=0)
    finish(ax, title, f"Model: {label}", f"Observed: {label}", "upper left")
