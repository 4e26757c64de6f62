"""The plots of a spatial analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tailmodels.copulas._diagrams import binary_correlation_curves, lambda_tau_curves
from tailmodels.copulas._names import as_copula, label
from tailmodels.core._errors import NotApplicableError
from tailmodels.estimators._base import SYMBOLS
from tailmodels.estimators._binary import BinaryCorrelation
from tailmodels.models.spatial import _curves
from tailmodels.models.spatial._measures import kendall_pairs
from tailmodels.plotting._dependence import family_curves
from tailmodels.plotting._marks import band, finish, guide, line, log_axis, points
from tailmodels.plotting._panels import figure_of
from tailmodels.records._inputs import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.spatial._model import SpatialDependence

_DISTANCE = "Distance (km)"


def overview(model: SpatialDependence) -> list[str]:
    return ["distance", "direction", "percentiles", "map", "lambda_tau", "binary_correlation"]


def can_plot(model: SpatialDependence, kind: str) -> bool:
    model.require_fit()
    has_level = model._estimator.traits.has_k or hasattr(model._estimator, "quantile")
    return (kind != "percentiles" or has_level) and (
        kind != "lambda_tau" or model._estimator.measure == "chi"
    )


def _symbol(model: SpatialDependence) -> str:
    return SYMBOLS.get(model._estimator.measure, model._estimator.measure.replace("_", " "))


def plot_distance(
    model: SpatialDependence, ax: Axes, other: Any = None, n_resamples: int | None = None
) -> None:
    """With ``other``, a second field is drawn for comparison."""
    if n_resamples is None:
        n_resamples = model._usual_resamples()
    pairs, curve = model.pairs_.iloc[model._some(4000)], model.curve(n_resamples=n_resamples)
    points(ax, pairs["distance_km"], pairs["estimate"], "Pairs", color="0.65")
    if n_resamples:
        band(ax, curve["distance_km"], curve["low"], curve["high"], "95% band of the mean")
    line(ax, curve["distance_km"], curve["smoothed"], "Smoothed")
    if other is not None:
        comparison = model.compare(other)
        line(ax, comparison["distance_km"], comparison["other"], "The other field", 2)
    try:
        decay, distance = model.decay_, np.linspace(0, pairs["distance_km"].max(), 200)
        fitted = _curves.decay_curve(distance, *decay[["range_km", "power", "near", "far"]])
        line(ax, distance, fitted, f"Decay, range {decay['range_km']:.3g} km", 1)
    except NotApplicableError:
        pass  # too few pairs: the points say all there is
    finish(ax, "Dependence against distance", _DISTANCE, _symbol(model), "upper right")


def plot_direction(model: SpatialDependence, ax: Axes, sectors: int = 4) -> None:
    curves = model.curve(sectors=max(sectors, 2), bins=8)
    for style, (sector, part) in enumerate(curves.groupby("sector")):
        line(ax, part["distance_km"], part["smoothed"], f"Bearing {sector:g}°", style, marker=".")
    finish(ax, "By direction", _DISTANCE, _symbol(model))


def plot_percentiles(
    model: SpatialDependence, ax: Axes, quantiles: list[float] | None = None
) -> None:
    for style, quantile in enumerate(quantiles or _usual_levels(model)):
        curve = model.curve(quantile=quantile)
        line(
            ax,
            curve["distance_km"],
            curve["smoothed"],
            f"Quantile {quantile:g}",
            style,
            marker=".",
        )
    finish(ax, "By level: stable if tails are dependent", _DISTANCE, _symbol(model))


def _usual_levels(model: SpatialDependence) -> list[float]:
    return [q for q in (0.5, 0.75, 0.9, 0.95, 0.99) if q == 0.5 or (1 - q) * model.n_ >= 2][-3:]


def plot_tau(model: SpatialDependence, ax: Axes) -> None:
    pairs = kendall_pairs(model)
    curve = _curves.curve(pairs)
    points(ax, pairs["distance_km"], pairs["estimate"], "Pairs", color="0.65")
    line(ax, curve["distance_km"], curve["smoothed"], "Smoothed")
    finish(ax, "Overall dependence against distance", _DISTANCE, "Kendall's τ", "upper right")


def plot_map(model: SpatialDependence, ax: Axes, site: Any = None) -> None:
    table = model.reference_map(site)
    x, y = ("lon", "lat") if "lat" in table else ("x", "y")
    size = np.clip(40_000 / len(table), 3, 70)
    marks = ax.scatter(table[x], table[y], size, table["estimate"], cmap="viridis", linewidths=0)
    figure_of(ax).colorbar(marks, ax=ax, label=_symbol(model))
    reference = model.sites_.loc[table.attrs["reference"]]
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


def plot_lambda_tau(model: SpatialDependence, ax: Axes) -> None:
    pairs = kendall_pairs(model)
    points(ax, pairs["estimate"], pairs["tail"], "Pairs", color="0.55")
    family_curves(ax, lambda_tau_curves())
    finish(ax, "λ-τ diagram", "Kendall's τ", "Tail dependence λ", "upper left")


def plot_binary_correlation(
    model: SpatialDependence, ax: Axes, quantiles: tuple[float, float] | None = None
) -> None:
    at, (low, *_, high) = model._some(3000), quantiles or [0.25, *_usual_levels(model)][-3:]
    low = low if quantiles or high < 0.99 else 0.9
    estimators = (BinaryCorrelation(q, tail=model._estimator.tail) for q in (low, high))
    x, y = (
        model._estimate(model._first[at], model._second[at], e, None)["estimate"]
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


def _resampled_triples(model: SpatialDependence, quantile: float | None, copula: Any) -> Any:
    return model.triples(
        quantile or min(_usual_levels(model)[-1], 0.95),
        copula,
        max_triples=200,
    )


def plot_entropy(
    model: SpatialDependence, ax: Axes, quantile: float | None = None, copula: Any = "gaussian"
) -> None:
    triples = _resampled_triples(model, quantile, copula)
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


def plot_sums(
    model: SpatialDependence, ax: Axes, quantile: float | None = None, copula: Any = "gaussian"
) -> None:
    triples = _resampled_triples(model, quantile, copula)
    ends = [triples["sum_mean"].min(), triples["sum_mean"].max()]
    guide(ax, ends, ends, "Equal")
    points(ax, triples["sum_mean"], triples["sum_mean_resampled"], "Triples", style=0)
    finish(
        ax,
        "Mean extreme sum over three sites",
        with_unit("Observed", model._unit),
        with_unit(f"Resampled, {label(as_copula(copula))}", model._unit),
    )
