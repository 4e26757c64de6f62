"""The plots of a frequency analysis. They name the variable, which censored data do not carry."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailmodels.core._types import Data
from tailmodels.inference._curves import INTERVAL, FrequencyCurves, LevelQuery
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import probability_plot
from tailmodels.models.covariates import _plots as of_trends
from tailmodels.models.frequency._changing import ChangingBlend
from tailmodels.models.frequency._sample import AnnualSample
from tailmodels.plotting._frequency import longest_period, return_level_diagram
from tailmodels.plotting._marks import finish, literal, points
from tailmodels.records._inputs import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def return_levels(
    ax: Axes, curve: FrequencyCurves, margin: Margin, sample: AnnualSample, periods: Data
) -> None:
    """The levels against the period, over the annual extremes to which ``margin`` was fitted."""
    periods = np.geomspace(1.02, longest_period(periods, max(200, 2 * margin.n_)), 50)
    upper = sample.tail == "upper"
    best, design, *interval = curve.table(periods, sample.tail).to_numpy().T
    data = margin.plotting_positions()[::-1]
    return_level_diagram(
        ax,
        periods,
        best,
        _label(sample),
        np.array(interval),
        np.asarray(data["low"] + data["high"]) / 2,
        design=design,
        observed_periods=1 / np.asarray(data["exceedance"] if upper else 1 - data["exceedance"]),
        observed=f"Annual {'maxima' if upper else 'minima'}",
    )


def probabilities(
    ax: Axes, curve: FrequencyCurves, margin: Margin, sample: AnnualSample, periods: Data
) -> None:
    """The levels against their annual chance, as agencies draw them."""
    probability_plot(ax, margin, curve, sample.tail, periods)
    ax.set_ylabel(literal(_label(sample)))


def quantiles(ax: Axes, margin: Margin, sample: AnnualSample) -> None:
    """The Q-Q plot of the annual extremes."""
    margin.plot("qq", ax)
    label = literal(_label(sample))
    ax.set(xlabel=f"Model: {label}", ylabel=f"Observed: {label}")


def series(ax: Axes, sample: AnnualSample) -> None:
    """Each year's extreme, or the range in which it lies."""
    limits = sample.limits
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
    ax.locator_params(axis="x", integer=True)
    finish(ax, "Annual extremes", "Year" if sample.has_years else "Row", _label(sample))


def _label(sample: AnnualSample) -> str:
    return with_unit(sample.name, sample.unit)


def changing_curves(ax: Axes, blend: ChangingBlend, label: str, periods: Data) -> None:
    """The frequency curves of the first and the last year."""
    rows: Any = blend
    ends = [(str(blend.years[row]), row) for row in (0, -1)]
    of_trends.frequency_curves(ax, rows, ends, len(blend), label, LevelQuery(INTERVAL), periods)


def changing_levels(
    ax: Axes, blend: ChangingBlend, period: Data = (2, 100), against: str = "year"
) -> None:
    """The levels of a dozen of the years, over the annual maxima."""
    maxima = blend.maxima
    axis = of_trends.x_axis(maxima.covariates_, maxima.time_, against)
    rows: Any = blend.take(np.unique(np.linspace(0, len(blend) - 1, 12).astype(int)))
    of_trends.levels(ax, rows, pd.Series(rows.years), period, LevelQuery(INTERVAL))
    of_trends.observations(ax, axis, maxima.observed_, maxima.label, are_peaks=False)
