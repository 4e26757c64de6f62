"""Dependence against distance: binned means, smoothing and the fitted decay."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_count
from tailmodels.core._types import Floats, Ints, Value

#: The decay is fitted to at most this many pairs.
DECAY_PAIRS = 20_000


def distance_edges(distance: Floats, bins: int | Floats) -> Floats:
    """The given edges, or that many bins with about equally many pairs."""
    if np.ndim(bins):
        return np.sort(np.asarray(bins, float))
    check_count("bins", bins)
    edges = np.unique(np.quantile(distance, np.linspace(0, 1, int(bins) + 1) ** 1.5))
    return edges if len(edges) > 1 else np.repeat(edges, 2)


def sector_of(bearing: Floats, sectors: int) -> Floats:
    """The central bearing of each pair's sector. Opposite directions are the same."""
    check_count("sectors", sectors)
    width = 180 / sectors
    return np.floor(bearing / width + 0.5) % sectors * width


def cell_of(pairs: pd.DataFrame, edges: Floats, sectors: int) -> Ints:
    """A number for each pair's sector and bin, or -1 outside the bins."""
    distance = pairs["distance_km"].to_numpy()
    bins = np.clip(np.searchsorted(edges, distance) - 1, 0, len(edges) - 2)
    sector = np.rint(sector_of(pairs["bearing"].to_numpy(), sectors) * sectors / 180).astype(int)
    return np.where((distance < edges[0]) | (distance > edges[-1]), -1, sector * len(edges) + bins)


def binned(pairs: pd.DataFrame, edges: Floats, sectors: int) -> pd.DataFrame:
    """The mean distance and estimate in each cell, and the locally linear smooth there."""
    from statsmodels.nonparametric.smoothers_lowess import lowess

    pairs = pairs.assign(
        cell=cell_of(pairs, edges, sectors), sector=sector_of(pairs["bearing"], sectors)
    )
    pairs = pairs[pairs["cell"] >= 0].dropna(subset="estimate")
    table = pairs.groupby("cell").agg(
        sector=("sector", "first"),
        distance_km=("distance_km", "mean"),
        pairs=("estimate", "size"),
        estimate=("estimate", "mean"),
    )
    table["smoothed"] = table["estimate"]
    for sector, part in pairs.groupby("sector"):
        part, cells = part.iloc[:: len(part) // 5000 + 1], table.index[table["sector"] == sector]
        if part["distance_km"].nunique() >= 20:
            at = table.loc[cells, "distance_km"].to_numpy()
            with np.errstate(all="ignore"):
                smooth = lowess(
                    part["estimate"],
                    part["distance_km"],
                    frac=max(0.2, 15 / len(part)),
                    it=0,
                    xvals=at,
                )
            table.loc[cells, "smoothed"] = np.where(
                np.isfinite(smooth), smooth, table.loc[cells, "estimate"]
            )
    return table


def curve(pairs: pd.DataFrame, bins: Any = 12, sectors: int = 1, bands: Any = None) -> pd.DataFrame:
    """The table of ``SpatialDependence.curve``, with the limits that ``bands`` gives."""
    edges = distance_edges(pairs["distance_km"].to_numpy(), bins)
    table = binned(pairs, edges, sectors)
    if bands is not None:
        table[["low", "high"]] = bands.of_curve(table["estimate"], edges, sectors)
    return table.drop(columns=["sector"] * (sectors == 1)).reset_index(drop=True)


def decay_curve(distance: Floats, range_km: float, power: float, near: float, far: float) -> Floats:
    """far + (near - far) exp(-(d / range)^power), the form of Serinaldi (2008)."""
    return far + (near - far) * np.exp(-((distance / range_km) ** power))


def fit_decay(distance: Floats, estimate: Floats, near: float, far: float) -> tuple[float, float]:
    """The range and the power, by least squares."""
    kept = ~np.isnan(estimate) & (distance > 0)
    if kept.sum() < 3 or not np.isfinite(near - far) or near == far:
        raise NotApplicableError("Too few pairs have an estimate to fit a decay with distance.")
    distance, estimate = distance[kept], estimate[kept]
    typical = np.log(np.median(distance))
    result = optimize.least_squares(
        lambda z: decay_curve(distance, np.exp(z[0]), z[1], near, far) - estimate,
        [typical, 0.7],
        bounds=([typical - 12, 0.05], [typical + 12, 2]),
    )
    return float(np.exp(result.x[0])), float(result.x[1])


def ellipse_decay(z: Floats, pairs: pd.DataFrame, near: float, far: float) -> Floats:
    """The decay with z = (log range, power, a, b), where (a, b) is an ellipse of unit area.

    Its length is the logarithm of the anisotropy, and its angle twice the direction. These
    coordinates are smooth through the circle.
    """
    doubled, size = 2 * np.radians(pairs["bearing"].to_numpy()), np.hypot(z[2], z[3]) + 1e-12
    along = (z[2] * np.cos(doubled) + z[3] * np.sin(doubled)) / size
    stretched = pairs["distance_km"].to_numpy() * np.sqrt(np.cosh(size) - np.sinh(size) * along)
    return decay_curve(stretched, np.exp(z[0]), z[1], near, far)


def fit_ellipse(
    pairs: pd.DataFrame, range_km: float, power: float, near: float, far: float
) -> Floats:
    """The z of ``ellipse_decay``, by least squares. NaN if the sites lie on a line."""
    pairs = pairs[pairs["distance_km"] > 0].dropna(subset="estimate")
    estimate, doubled = pairs["estimate"].to_numpy(), 2 * np.radians(pairs["bearing"].to_numpy())
    if len(pairs) < 10 or np.hypot(np.cos(doubled).mean(), np.sin(doubled).mean()) > 0.95:
        return np.full(4, np.nan)
    shift = np.array([np.log(range_km), 0, 0, 0])
    return (
        shift
        + optimize.least_squares(
            lambda z: ellipse_decay(z + shift, pairs, near, far) - estimate,
            [0, np.clip(power, 0.06, 1.9), 0, 0],
            bounds=([-9, 0.05, -4, -4], [9, 2, 4, 4]),
        ).x
    )


def direction_and_ratio(a: Value, b: Value) -> tuple[Value, Value]:
    """An ellipse's bearing of longest reach, and the ratio of that to the reach across it."""
    return np.degrees(np.arctan2(b, a) / 2) % 180, np.exp(np.hypot(a, b))
