"""The plot of the agencies: flows on a logarithmic axis, their chances on a normal one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np
import pandas as pd
from scipy import special

from tailmodels.core._types import Data
from tailmodels.inference._distributions import Tail
from tailmodels.margins._plots import GRINGORTEN, LevelCurves
from tailmodels.margins._sample import Sample
from tailmodels.plotting._frequency import longest_period
from tailmodels.plotting._marks import band, finish, guide, line, log_axis, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERCENTS = [99.9, 99, 95, 80, 50, 20, 10, 4, 1]


def positions(sample: Sample) -> pd.DataFrame:
    """The table of ``Margin.plotting_positions``."""
    observed, limit = sample.observations, sample.censor_below
    # A flood that is known within a range takes the rank of its middle.
    ranged = np.isfinite(observed.low + observed.high) & (observed.low != 0)
    counts = observed.counts[ranged].astype(int)
    low, high = (
        np.append(observed.exact, np.repeat(end[ranged], counts))
        for end in (observed.low, observed.high)
    )
    order = np.argsort(low + high, kind="stable")
    low, high = low[order], high[order]
    others = {name: getattr(observed, name)[~ranged] for name in ("low", "high", "counts")}
    below = attrs.evolve(observed, exact=(low + high) / 2, **others).positions(GRINGORTEN)
    # The values that the fit knows only by their number share what lies under the others.
    values = np.sort(sample.data.values[:, 0])
    hidden = (
        values[: observed.zeros]
        if limit is None
        else values[(values < limit) | (np.arange(len(values)) < observed.zeros)]
    )
    ranks = np.arange(1, len(hidden) + 2) - GRINGORTEN
    kinds = np.where(np.arange(len(hidden)) < observed.zeros, "dry", "low outlier")
    table = {
        "low": np.append(hidden, low),
        "high": np.append(hidden, high),
        "exceedance": 1 - np.append(below[0] * ranks[:-1] / ranks[-1], below),
        "kind": np.append(kinds, np.where(low == high, "measured", "range")),
    }
    return pd.DataFrame({name: column[::-1] for name, column in table.items()})


def probability_plot(ax: Axes, levels: LevelCurves, sample: Sample | None, periods: Data) -> None:
    """Levels against their annual chance, over the data, historic and censored floods included."""
    from matplotlib import ticker

    rarest = 1 / longest_period(periods, max(500, 2 * sample.n if sample else 0))
    tail = levels.tail
    first, last = special.ndtri([max(rarest, 1 / levels.longest_period), 0.995])
    chances = special.ndtr(np.linspace(first, last, 80))
    best, design, interval = levels.at(chances)
    if uncertain := levels.is_uncertain:
        band(ax, 100 * chances, interval[0], interval[1], "95% interval")
        line(ax, 100 * chances, design, "Level to design for", style=1)
    line(ax, 100 * chances, best, "Best estimate" if uncertain else "Model")
    shown = _draw_data(ax, sample, tail) if sample else best
    ax.set_xscale(
        "function",
        functions=(
            lambda p: special.ndtri(np.clip(p / 100, 1e-9, 1 - 1e-9)),
            lambda z: 100 * special.ndtr(z),
        ),
    )
    ax.set_xlim(99.6, 80 * rarest)
    rare = [0.2] if rarest > 0.001 else [0.1, 0.01, 0.001]
    ax.xaxis.set_major_locator(ticker.FixedLocator(_PERCENTS + rare))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    if shown.min() >= 0 and shown.max() > 0:
        top = np.nanmax([*best, *design, *shown])
        least, most = shown[shown > 0].min(), np.fmin(np.max(interval, initial=top), 3 * top)
        ax.set_ylim(least * (least / most) ** 0.1, most * (most / least) ** 0.03)
        if most > 3 * least:  # over less, a logarithmic axis has hardly a tick
            log_axis(ax, "y")
    annual = "annual " if levels.is_annual else ""
    label = f"{annual}{'' if tail == 'upper' else 'non-'}exceedance probability (%)".capitalize()
    finish(ax, "Probability plot", label, sample.data.labels[0] if sample else "x")


def _draw_data(ax: Axes, sample: Sample, tail: Tail) -> np.ndarray:
    """Draw the values and the levels of censoring, and return the values."""
    table, observed, limit = positions(sample), sample.observations, sample.censor_below
    table["x"] = 100 * (table["exceedance"] if tail == "upper" else 1 - table["exceedance"])
    zeros = (table["high"] == 0) & (table["low"].min() == 0)
    for kind, rows in table[~zeros].groupby("kind"):
        if kind == "range":
            ax.vlines(rows["x"], rows["low"], rows["high"], "k", lw=2, label="Known within a range")
        elif kind == "measured":
            points(ax, rows["x"], rows["low"], "Observations", zorder=3)
        else:
            points(
                ax,
                rows["x"],
                rows["low"],
                "Low outliers",
                color="none",
                edgecolors="0.3",
                linewidths=0.8,
            )
    if zeros.any():  # along the foot of the plot, as their logarithm has no place
        foot = {"marker": "v", "transform": ax.get_xaxis_transform()}
        points(ax, table["x"][zeros], np.full(zeros.sum(), 0.015), "Zeros", None, **foot)
    if limit is not None:
        guide(ax, [99.9, 1e-4], [limit] * 2, "Low-outlier limit")
    marks = observed.high[
        (observed.low <= 0) & np.isfinite(observed.high) & (observed.high != limit)
    ]
    for i, mark in enumerate(marks):
        guide(ax, [99.9, 1e-4], [mark] * 2, None if i else "Perception threshold", linestyle="-.")
    return np.append(table["low"], table["high"])
