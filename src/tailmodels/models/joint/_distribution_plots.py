"""The plots of a joint distribution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.plotting._marks import finish, line, points
from tailmodels.plotting._panels import Plottable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class JointPlots(Plottable):
    """The curves of each kind of return period, over the data."""

    def _overview(self) -> list[str]:
        return ["and", "or", "kendall"]

    def _draw_curves(self: Any, ax: Axes, kind: str, periods: Sequence[float] | None) -> None:
        periods = self._usual_periods() if periods is None else list(periods)
        data = self._table.values if self.is_fitted else self.sample(500, random_state=0)
        points(ax, data[:, 0], data[:, 1], "Observations" if self.is_fitted else "500 draws")
        events = self.design_event(periods, kind).to_numpy()
        single = self._from_uniforms(np.full(2, 1 - self._chances(max(periods), kind)[0] / 4))
        for style, period in enumerate(periods):
            curve = self.return_period_curve(period, kind).to_numpy()
            line(ax, curve[:, 0], curve[:, 1], f"{period:g} years", style)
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
        low, high = data.min(axis=0), np.max([data.max(axis=0), single, events.max(axis=0)], axis=0)
        low, high = low - 0.05 * (high - low), high + 0.15 * (high - low)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        titles = {
            "and": "Both exceeded (AND)",
            "or": "Either exceeded (OR)",
            "kendall": "Kendall return periods",
        }
        finish(ax, titles[kind], *(self._table.labels if self.is_fitted else self._names))

    def _plot_and(self: Any, ax: Axes, periods: Sequence[float] | None = None) -> None:
        self._draw_curves(ax, "and", periods)

    def _plot_or(self: Any, ax: Axes, periods: Sequence[float] | None = None) -> None:
        self._draw_curves(ax, "or", periods)

    def _plot_kendall(self: Any, ax: Axes, periods: Sequence[float] | None = None) -> None:
        self._draw_curves(ax, "kendall", periods)
