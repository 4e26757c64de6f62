"""The plots of a frequency analysis. They name the variable, which censored data do not carry."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tailmodels.margins._interface import probability_plot
from tailmodels.margins._plots import curves
from tailmodels.plotting._frequency import return_level_diagram
from tailmodels.plotting._marks import finish, literal, points
from tailmodels.records._inputs import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.frequency._analysis import FrequencyAnalysis


def return_levels(model: FrequencyAnalysis, ax: Axes) -> None:
    """The levels against the period, over the annual extremes."""
    if model.trend_ is not None:
        model.trend_.plot("return_level", ax, tail=model.tail)
        return
    periods, upper = np.geomspace(1.02, max(200, 2 * model.margin_.n_), 50), model.tail == "upper"
    best, design, interval = curves(model, 1 / periods, model.tail)
    data = model.margin_.plotting_positions()[::-1]
    return_level_diagram(
        ax,
        periods,
        best,
        _label(model),
        interval,
        np.asarray(data["low"] + data["high"]) / 2,
        design=design,
        observed_periods=1 / np.asarray(data["exceedance"] if upper else 1 - data["exceedance"]),
        observed=f"Annual {'maxima' if upper else 'minima'}",
    )


def probabilities(model: FrequencyAnalysis, ax: Axes) -> None:
    """The levels against their annual chance, as agencies draw them."""
    probability_plot(ax, model.margin_, model, model.tail)
    ax.set_ylabel(literal(_label(model)))


def quantiles(model: FrequencyAnalysis, ax: Axes) -> None:
    """The Q-Q plot of the annual extremes."""
    (model.trend_ or model.margin_).plot("qq", ax)
    if model.trend_ is None:
        label = literal(_label(model))
        ax.set(xlabel=f"Model: {label}", ylabel=f"Observed: {label}")


def series(model: FrequencyAnalysis, ax: Axes) -> None:
    """Each year's extreme, or the range in which it lies."""
    limits = model.sample_
    exact = limits["low"] == limits["high"]
    for style, name, rows in [(0, "Gauged", limits["gauged"]), (1, "Historic", ~limits["gauged"])]:
        if (rows := rows & exact).any():
            points(ax, limits.index[rows], limits["low"][rows], name, style, zorder=3)
    if not exact.all():
        known = limits[["low", "high"]].where(np.isfinite).stack()
        low, high = (
            limits.loc[~exact, ["low", "high"]].clip(min(known.min(), 0), known.max()).T.to_numpy()
        )
        ax.vlines(limits.index[~exact], low, high, "0.7", label="Known within a range")
    finish(ax, "Annual extremes", "Year" if model._sample.has_years else "Row", _label(model))


def _label(model: FrequencyAnalysis) -> str:
    return with_unit(model._sample.name, model._sample.unit)
