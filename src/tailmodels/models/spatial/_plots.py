"""The plots of a spatial analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.copulas._diagrams import binary_correlation_curves, lambda_tau_curves
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._errors import NotApplicableError
from tailmodels.estimators._base import SYMBOLS
from tailmodels.estimators._binary import BinaryCorrelation
from tailmodels.models.spatial import _curves
from tailmodels.models.spatial._bands import curve_of
from tailmodels.models.spatial._measures import decay_of, kendall_pairs, reference_map
from tailmodels.models.spatial._network import Network
from tailmodels.models.spatial._triples import triples_of
from tailmodels.plotting._dependence import family_curves
from tailmodels.plotting._marks import band, finish, guide, line, log_axis, points
from tailmodels.plotting._panels import figure_of
from tailmodels.records._inputs import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DISTANCE = "Distance (km)"


def _symbol(network: Network) -> str:
    return SYMBOLS.get(network.estimator.measure, network.estimator.measure.replace("_", " "))


def plot_distance(
    ax: Axes, network: Network, comparison: pd.DataFrame | None, n_resamples: int | None
) -> None:
    """With a ``comparison``, the other field is drawn too."""
    if n_resamples is None:
        n_resamples = network.usual_resamples()
    pairs, curve = (
        network.pairs.iloc[network.some(4000)],
        curve_of(network, n_resamples=n_resamples),
    )
    points(ax, pairs["distance_km"], pairs["estimate"], "Pairs", color="0.65")
    if n_resamples:
        band(ax, curve["distance_km"], curve["low"], curve["high"], "95% band of the mean")
    line(ax, curve["distance_km"], curve["smoothed"], "Smoothed")
    if comparison is not None:
        line(ax, comparison["distance_km"], comparison["other"], "The other field", 2)
    try:
        decay, distance = decay_of(network), np.linspace(0, pairs["distance_km"].max(), 200)
        fitted = _curves.decay_curve(distance, *decay[["range_km", "power", "near", "far"]])
        line(ax, distance, fitted, f"Decay, range {decay['range_km']:.3g} km", 1)
    except NotApplicableError:
        pass  # too few pairs: the points say all there is
    finish(ax, "Dependence against distance", _DISTANCE, _symbol(network), "upper right")


def plot_direction(ax: Axes, network: Network, sectors: int) -> None:
    curves = curve_of(network, sectors=max(sectors, 2), bins=8)
    for style, (sector, part) in enumerate(curves.groupby("sector")):
        line(ax, part["distance_km"], part["smoothed"], f"Bearing {sector:g}°", style, marker=".")
    finish(ax, "By direction", _DISTANCE, _symbol(network))


def plot_percentiles(ax: Axes, network: Network, quantiles: list[float] | None) -> None:
    for style, quantile in enumerate(quantiles or _usual_levels(network)):
        curve = curve_of(network, quantile=quantile)
        line(
            ax,
            curve["distance_km"],
            curve["smoothed"],
            f"Quantile {quantile:g}",
            style,
            marker=".",
        )
    finish(ax, "By level: stable if tails are dependent", _DISTANCE, _symbol(network))


def _usual_levels(network: Network) -> list[float]:
    return [q for q in (0.5, 0.75, 0.9, 0.95, 0.99) if q == 0.5 or (1 - q) * network.n >= 2][-3:]


def plot_tau(ax: Axes, network: Network) -> None:
    pairs = kendall_pairs(network)
    curve = _curves.curve(pairs)
    points(ax, pairs["distance_km"], pairs["estimate"], "Pairs", color="0.65")
    line(ax, curve["distance_km"], curve["smoothed"], "Smoothed")
    finish(ax, "Overall dependence against distance", _DISTANCE, "Kendall's τ", "upper right")


def plot_map(ax: Axes, network: Network, site: Any) -> None:
    table = reference_map(network, site)
    x, y = ("lon", "lat") if "lat" in table else ("x", "y")
    size = np.clip(40_000 / len(table), 3, 70)
    marks = ax.scatter(table[x], table[y], size, table["estimate"], cmap="viridis", linewidths=0)
    figure_of(ax).colorbar(marks, ax=ax, label=_symbol(network))
    reference = network.sites.loc[table.attrs["reference"]]
    points(
        ax,
        [reference[x]],
        [reference[y]],
        f"Site {table.attrs['reference']}",
        marker="*",
        s=200,
        color="red",
        edgecolors="white",
        linewidths=0.8,
        alpha=1,
    )
    ax.set_aspect(1 / np.cos(np.radians(table["lat"].mean())) if x == "lon" else 1, "datalim")
    labels = ("Longitude (°)", "Latitude (°)") if x == "lon" else ("x (km)", "y (km)")
    finish(ax, "Dependence on one site", *labels, "upper left")


def plot_lambda_tau(ax: Axes, network: Network) -> None:
    pairs = kendall_pairs(network)
    points(ax, pairs["estimate"], pairs["tail"], "Pairs", color="0.55")
    family_curves(ax, lambda_tau_curves())
    finish(ax, "λ-τ diagram", "Kendall's τ", "Tail dependence λ", "upper left")


def plot_binary_correlation(
    ax: Axes, network: Network, quantiles: tuple[float, float] | None
) -> None:
    at, (low, *_, high) = network.some(3000), quantiles or [0.25, *_usual_levels(network)][-3:]
    low = low if quantiles or high < 0.99 else 0.9
    estimators = (BinaryCorrelation(q, tail=network.estimator.tail) for q in (low, high))
    x, y = (
        network.estimate(network.first[at], network.second[at], e, None)["estimate"]
        for e in estimators
    )
    points(ax, x, y, "Pairs", color="0.55")
    family_curves(ax, binary_correlation_curves(low, high))
    finish(
        ax,
        "Binary correlation",
        f"At the {low:g} quantile",
        f"At the {high:g} quantile",
        "upper left",
    )


def _resampled_triples(network: Network, quantile: float | None, copula: Any) -> Any:
    level = quantile or min(_usual_levels(network)[-1], 0.95)
    return triples_of(network, level, copula, tolerance=0.1, max_triples=200)


def plot_entropy(ax: Axes, network: Network, quantile: float | None, copula: Any) -> None:
    triples = _resampled_triples(network, quantile, copula)
    points(ax, triples["area_km2"], triples["entropy"], "Observed", style=0)
    points(
        ax,
        triples["area_km2"],
        triples["entropy_resampled"],
        f"Resampled, {label(as_copula(copula))}",
        style=1,
        marker="x",
        linewidths=0.8,
    )
    log_axis(ax)
    finish(ax, "Binary entropy on triples", "Area (km²)", "Normalised entropy")


def plot_sums(ax: Axes, network: Network, quantile: float | None, copula: Any) -> None:
    triples = _resampled_triples(network, quantile, copula)
    ends = [triples["sum_mean"].min(), triples["sum_mean"].max()]
    guide(ax, ends, ends, "Equal")
    points(ax, triples["sum_mean"], triples["sum_mean_resampled"], "Triples", style=0)
    finish(
        ax,
        "Mean extreme sum over three sites",
        with_unit("Observed", network.unit),
        with_unit(f"Resampled, {label(as_copula(copula))}", network.unit),
    )
