"""The ``plot`` method: one named panel, or an overview of several."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.core._caveats import gathering
from tailmodels.core._errors import NotFittedError
from tailmodels.core._settings import check_choice
from tailmodels.core._types import Data
from tailmodels.records._inputs import as_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Plottable:
    """Offers each method ``_plot_<kind>(self, ax, **options)`` of a subclass as ``plot(kind)``.

    Three hooks are optional: ``_overview()`` lists the kinds that ``plot()`` draws, by default
    all; ``_can_plot(kind)`` withholds a kind that does not suit the fit; and ``_projection(kind)``
    names matplotlib's projection for its axes.
    """

    @property
    def plot_kinds(self) -> list[str]:
        """The values that ``plot`` takes as ``kind``. Before a fit, all that a fit may allow."""
        names = [name for name in dir(type(self)) if name.startswith("_plot_")]
        kinds = [name.removeprefix("_plot_") for name in names]
        try:
            return [kind for kind in kinds if self._can_plot(kind)]
        except NotFittedError:
            return kinds

    def plot(self, kind: str | None = None, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw one of ``plot_kinds``, or an overview, and return the figure without showing it.

        Parameters
        ----------
        kind : str, optional
            One of ``plot_kinds``. By default an overview, or with ``ax`` its first panel.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        **options
            What that kind of plot takes. ``periods``, in years, goes to each panel that shows
            return periods: a curve reaches the longest, and a map shows it.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        kinds = [k for k in self._overview() if self._can_plot(k)] if kind is None else [kind]
        check_choice("kind", kinds[0], self.plot_kinds)
        self._can_plot(kinds[0])  # an unfitted model says so before a figure opens
        periods = options.pop("periods", None)
        asked = {name: self._period_options(name, periods) for name in kinds}
        if periods is not None and not any(asked.values()):
            options["periods"] = periods  # for a panel with **options, or else Python's own error
        axes = [ax] if ax is not None else new_axes([self._projection(k) for k in kinds])
        try:
            with gathering(), np.errstate(all="ignore"):
                for name, panel in zip(kinds, axes, strict=False):
                    getattr(self, f"_plot_{name}")(panel, **asked[name] | options)
        except Exception:
            if ax is None:
                close(figure_of(axes[0]))
            raise
        return figure_of(axes[0])

    def _period_options(self, kind: str, periods: Data) -> dict[str, Any]:
        """The periods as a panel takes them: all, or the longest, or not at all."""
        if periods is None:
            return {}
        panel = getattr(self, f"_plot_{kind}")
        if takes(panel, "periods"):
            return {"periods": np.atleast_1d(periods).tolist()}
        return {"period": as_periods(periods).max()} if takes(panel, "period") else {}

    def _overview(self) -> list[str]:
        return self.plot_kinds

    def _can_plot(self, kind: str) -> bool:
        return True

    def _projection(self, kind: str) -> str | None:
        return None


def takes(function: Callable[..., Any], argument: str) -> bool:
    """Whether a function has an argument of this name."""
    return argument in inspect.signature(function).parameters


def new_axes(projections: list[str | None], columns: int | None = None) -> list[Axes]:
    """A new figure with one panel for each projection."""
    from matplotlib import pyplot

    count = len(projections)
    columns = columns or (2 if count == 4 else min(count, 3))
    rows = -(-count // columns)
    size = (6.4, 4.8) if count == 1 else (4.6 * columns, 3.9 * rows)
    figure = pyplot.figure(figsize=size, layout="constrained")
    return [
        figure.add_subplot(rows, columns, i + 1, projection=projection)
        for i, projection in enumerate(projections)
    ]


def figure_of(ax: Any) -> Figure:
    """The top-level figure that holds an axes."""
    return ax.figure.figure


def close(figure: Figure) -> None:
    """Release a figure."""
    from matplotlib import pyplot

    pyplot.close(figure)
