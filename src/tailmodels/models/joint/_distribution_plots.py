"""The plots of a joint distribution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tailmodels.plotting._marks import COLOURS, finish, line, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.joint._distribution import JointDistribution

_TITLES = {
    "and": "Both exceeded (AND)",
    "or": "Either exceeded (OR)",
    "kendall": "Kendall return periods",
}


def curves(
    ax: Axes,
    model: JointDistribution,
    kind: str,
    periods: Sequence[float] | None,
    level: float | None = None,
) -> None:
    """The curves of return periods over the data; with ``level``, the design event's region."""
    periods = model._usual_periods() if periods is None else list(periods)
    data = model._table.values if model.is_fitted else np.asarray(model.sample(500, random_state=0))
    points(ax, data[:, 0], data[:, 1], "Observations" if model.is_fitted else "500 draws")
    events = model.design_event(periods, kind).to_numpy()
    single = model._from_uniforms(np.full(2, 1 - model._chances(max(periods), kind)[0] / 4))
    shown = [data, single[None], events]
    for style, period in enumerate(periods):
        curve = model.return_period_curve(period, kind).to_numpy()
        line(ax, curve[:, 0], curve[:, 1], f"{period:g} years", style)
        if level is not None:
            outline = model.design_region(period, kind, level, random_state=0).to_numpy()
            ax.fill(*outline.T, color=COLOURS[style], alpha=0.2, lw=0, label=f"{level:.0%} region")
            shown.append(outline)
    points(
        ax,
        events[:, 0],
        events[:, 1],
        "Most likely event",
        color="black",
        marker="*",
        s=90,
        zorder=3,
    )
    low, high = data.min(axis=0), np.concatenate(shown).max(axis=0)
    low, high = low - 0.05 * (high - low), high + 0.15 * (high - low)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    finish(ax, _TITLES[kind], *(model._table.labels if model.is_fitted else model._names))
