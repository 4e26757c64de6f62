"""The map of a ``SitewiseModel``, and its levels side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.core._caveats import gathered
from tailmodels.core._errors import DataError
from tailmodels.core._types import Floats
from tailmodels.inference._distributions import Tail
from tailmodels.inference._level_summary import level_word
from tailmodels.models._by_site._sites import Sites
from tailmodels.plotting._marks import COLOURS, finish, line, literal, points
from tailmodels.plotting._panels import figure_of
from tailmodels.records._coordinates import coordinates_of
from tailmodels.records._grids import horizontal_axes
from tailmodels.records._inputs import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {
    "return_level": "{:g}-year {}",
    "design_level": "{:g}-year design {}",
    "low": "Lower 95% limit of the {:g}-year {}",
    "high": "Upper 95% limit of the {:g}-year {}",
}
_AXES = {"lon": "Longitude (°)", "lat": "Latitude (°)", "x": "x (km)", "y": "y (km)"}


def title(column: str, period: float, tail: Tail) -> str:
    """The words for a column of ``levels``."""
    return _TITLES[column].format(period, level_word(tail))


def coordinates(sites: Sites, table: pd.DataFrame) -> pd.DataFrame:
    """The coordinates of a table's sites, in their order."""
    if sites.grid is not None:
        raise DataError("A grid has its own coordinates, so leave out `sites`.")
    return coordinates_of(sites.names, table)


def has_map(sites: Sites, located: pd.DataFrame | None) -> bool:
    """Whether the sites have coordinates."""
    if sites.grid is None:
        return located is not None
    return bool(_grid_axes(sites.label(np.zeros(len(sites.names)), "cell")))


def draw_map(
    ax: Axes, values: Any, located: pd.DataFrame | None, title: str, unit: str | None
) -> None:
    """Cells or dots in colour, and grey without a fit. A few wild ones do not set the scale."""
    positions = _grid_axes(values) if located is None else {_AXES[c]: located[c] for c in located}
    if next(iter(positions)) in (_AXES["lat"], _AXES["y"]):
        positions = dict(reversed(positions.items()))
    (x, y), z = (
        (np.asarray(axis, float) for axis in positions.values()),
        np.squeeze(values.to_numpy()),
    )
    on_globe = _AXES["lon"] in positions
    if on_globe and np.ptp(x % 360) < np.ptp(x) - 1:  # across the date line
        x = x % 360
    elif on_globe and np.ptp((x + 180) % 360) < np.ptp(x) - 1:
        x = (x + 180) % 360 - 180
    low, high = np.nanquantile(z, [0.01, 0.99] if z.size > 200 else [0, 1])
    look: dict[str, Any] = {"cmap": "viridis", "vmin": low, "vmax": high}
    marks: Any
    if z.ndim == 2 and _is_mesh(x, y):
        ax.set_facecolor("0.85")
        marks = ax.pcolormesh(x, y, z, shading="nearest", rasterized=True, **look)
    else:
        x, y, z = x.ravel(), y.ravel(), z.ravel()
        marks = ax.scatter(x, y, np.clip(40_000 / z.size, 3, 70), z, linewidths=0, **look)
        if np.isnan(z).any():
            points(ax, x[np.isnan(z)], y[np.isnan(z)], "No fit", marker="X", color="0.6")
    label, extend = literal(with_unit(title, unit)), "both" if z.size > 200 else "neither"
    figure_of(ax).colorbar(marks, ax=ax, label=label, extend=extend)
    if on_globe or _AXES["x"] in positions:
        ax.set_aspect(1 / max(np.cos(np.radians(np.nanmean(y))), 0.2) if on_globe else 1)
    finish(ax, title, *positions)
    ax.grid(False)


def draw_levels(ax: Axes, sites: Sites, found: dict[str, Floats], title: str) -> None:
    """The sites' levels in rising order: with names and intervals, if ``found`` has them."""
    best = found["return_level"]
    order = np.argsort(best)[: np.isfinite(best).sum()]
    rank = np.arange(1, len(order) + 1)
    if "low" in found:
        limits = found["low"][order], found["high"][order]
        ax.hlines(rank, *limits, COLOURS[0], alpha=0.4, linewidth=3, label="95% interval")
        points(ax, best[order], rank, "Best estimate", style=0)
        points(ax, found["design_level"][order], rank, "Design level", style=1)
        size = "small" if len(order) < 25 else "xx-small"
        ax.set_yticks(rank, [literal(sites.describe(site)) for site in order], fontsize=size)
    else:
        line(ax, best[order], rank, "Best estimate")
    finish(ax, "Levels by site", title, "Site", "lower right")


def _grid_axes(cells: Any) -> dict[str, Floats]:
    """Two coordinates of each cell by their labels, or none if the cells form no map."""
    cells = cells.squeeze()
    try:
        axes, unit_in_doubt = gathered(horizontal_axes, cells)
        found = {
            role if unit_in_doubt else _AXES[role]: axes[role]
            for role in ("lon", "x", "lat", "y")
            if role in axes
        }
    except DataError:
        found = {str(dim): cells[dim] for dim in cells.dims[::-1]} if cells.ndim == 2 else {}
    spanned = {dim for axis in found.values() for dim in axis.dims}
    if spanned != set(cells.dims) or any(a.dtype.kind not in "fiu" for a in found.values()):
        return {}
    return {n: a.broadcast_like(cells).transpose(*cells.dims).to_numpy() for n, a in found.items()}


def _is_mesh(x: Floats, y: Floats) -> bool:
    """Whether neighbouring cells are neighbours on the map, with no seam between them."""
    steps = [np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis)) for axis in (0, 1)]
    return all(np.isfinite(step).all() and step.max() < 10 * np.median(step) for step in steps)
