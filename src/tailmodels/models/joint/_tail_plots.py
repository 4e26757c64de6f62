"""How models of the joint tail compare with the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tailmodels.core._types import Floats
from tailmodels.margins._base import Margin
from tailmodels.models.joint._exceedances import observed_chi
from tailmodels.plotting._marks import band, finish, guide, line, log_axis, points
from tailmodels.records._inputs import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def levels_beyond(lowest: float, n: int) -> Floats:
    """Quantile levels from a model's threshold to a little beyond the record."""
    return 1 - np.geomspace(1 - lowest, 0.3 / n, 14)


def chi_panel(
    ax: Axes,
    table: Table,
    given: int,
    other: int,
    u: Floats,
    fitted: Floats,
    interval: Floats | None = None,
) -> None:
    """A model's chance of a joint exceedance, and the shares seen in at least ten rows."""
    rarity = 1 / (1 - u)
    if interval is not None:
        band(ax, rarity, interval[0], interval[1], "95% interval")
    line(ax, rarity, fitted, "Model")
    both, count = observed_chi(table.values, given, other, u)
    seen = count >= 10
    points(ax, rarity[seen], both[seen] / count[seen], "Observed", s=28)
    log_axis(ax)
    ax.set(ylim=(0, 1))
    finish(
        ax,
        f"How often {table.names[other]} is as extreme as {table.names[given]}",
        "Level exceeded once in so many rows",
        "Share of cases, χ",
    )


def margins_panel(
    ax: Axes, names: Sequence[object], margins: Sequence[Margin], excesses: Sequence[Floats]
) -> None:
    """Quantile plots of the excesses, on the exponential scale that their margins give them."""
    for style, (name, margin, x) in enumerate(zip(names, margins, excesses, strict=True)):
        expected = -np.log(np.arange(len(x), 0, -1) / (len(x) + 1))
        points(ax, expected, -np.log(margin.sf(np.sort(x))), name, style)
    reach = [0, np.log(max(map(len, excesses)) + 1)]
    guide(ax, reach, reach, "Perfect fit")
    finish(ax, "Excesses against their margins", "Exponential quantile", "Excess on that scale")
