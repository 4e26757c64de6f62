"""Lines, points, bands and labels in one style, readable without colour vision."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.core._types import Data

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette. Each colour has its own dashes and marker, so none relies on hue.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
DASHES: list[Any] = [
    "-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (1, 3)),
]  # fmt: skip
MARKERS = ["o", "s", "^", "D", "v", "P", "X"]
_MOST_POINTS = 20_000


def literal(text: object) -> str:
    """A user's name as plain text: matplotlib reads ``$`` as maths and hides a leading ``_``."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def line(ax: Axes, x: Data, y: Data, label: object = None, style: int = 0, **more: Any) -> None:
    """A curve in the style with this number."""
    look: dict[str, Any] = {
        "color": COLOURS[style % 7],
        "linestyle": DASHES[(style + style // 7) % 7],
    }
    look |= {"linewidth": 1.6, **more}
    ax.plot(x, y, label=_label(label), **look)


def guide(ax: Axes, x: Data, y: Data, label: object = None, **more: Any) -> None:
    """A thin grey curve for reference."""
    look: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.1}
    line(ax, x, y, label, **(look | more))


def band(ax: Axes, x: Data, low: Data, high: Data, label: object = None, style: int = 0) -> None:
    """A shaded interval."""
    ax.fill_between(x, low, high, color=COLOURS[style % 7], alpha=0.2, lw=0, label=_label(label))


def points(
    ax: Axes, x: Data, y: Data, label: object = None, style: int | None = None, **more: Any
) -> None:
    """Observations, grey unless a style is given. A vast cloud is thinned evenly."""
    every = max(1, len(x) // _MOST_POINTS)
    x, y = np.asarray(x)[::every], np.asarray(y)[::every]
    look: dict[str, Any] = {
        "s": 18 if len(x) < 300 else 6 if len(x) < 3000 else 2,
        "alpha": 0.8 if len(x) < 3000 else 0.4,
        "color": "0.4" if style is None else COLOURS[style % 7],
        "marker": MARKERS[(style or 0) % 7],
        "linewidths": 0,
    }
    ax.scatter(x, y, label=_label(label), **(look | more))


def finish(ax: Axes, title: object, x: object, y: object, legend: str = "best") -> None:
    """The title, the axes' labels, and a legend of whatever is labelled."""
    ax.set_title(literal(title), fontsize="medium")
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.grid(alpha=0.2)
    _space_dates(ax)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.85, handlelength=2.8, loc=legend)  # type: ignore[call-overload]


def log_axis(ax: Axes, which: str = "x") -> None:
    """A logarithmic axis labelled with ordinary numbers."""
    from matplotlib import ticker

    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    low, high = axis.get_view_interval()
    has_room = high < low * (2000 if which == "y" or ax.bbox.width > 4.5 * ax.figure.dpi else 500)
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if has_room else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def _space_dates(ax: Axes) -> None:
    """If the x axis has dates, so few that they do not overlap in a panel."""
    from matplotlib import dates

    if isinstance(ax.xaxis.get_major_locator(), dates.AutoDateLocator):
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def _label(label: object) -> str | None:
    return None if label is None else literal(label)
