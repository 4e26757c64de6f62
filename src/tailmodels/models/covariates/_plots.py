"""The plots of a ``CovariateModel``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np
import pandas as pd
from scipy import special, stats

from tailmodels.core._settings import check_choice
from tailmodels.core._types import Data, Floats
from tailmodels.inference._curve_batch import CurveBatch
from tailmodels.inference._curves import LevelQuery
from tailmodels.inference._level_summary import level_word
from tailmodels.plotting._frequency import agreement_diagram, longest_period
from tailmodels.plotting._marks import COLOURS, band, finish, guide, line, literal, log_axis, points
from tailmodels.records._inputs import as_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_ROWS = 300


def levels(ax: Axes, rows: CurveBatch, axis: pd.Series, period: Data, query: LevelQuery) -> None:
    """Each year's levels, with the interval of the rarest."""
    x = axis.to_numpy()
    order = np.argsort(x, kind="stable")
    order = order[np.linspace(0, len(x) - 1, min(len(x), _MOST_ROWS)).astype(int)]
    rows, periods = rows.take(order), np.sort(as_periods(period))[::-1]
    rarest = rows.answer(query, periods[:1]).columns
    band(ax, x[order], rarest["low"][0], rarest["high"][0], "95% interval")
    best = rows.answer(attrs.evolve(query, columns=("return_level",)), periods).levels
    for style, each in enumerate(periods):
        line(ax, x[order], best[style], f"{each:g}-year {level_word(query.tail)}", style)


def observations(
    ax: Axes, axis: pd.Series, observed: pd.DataFrame, label: str, are_peaks: bool
) -> None:
    """The data under those levels."""
    x, (value, low, high) = axis.to_numpy(), observed.to_numpy().T
    name = "Peaks" if are_peaks else "Observations"
    points(ax, x[low == high], value[low == high], name, zorder=3)
    for censored, marker, name in (
        ((low < high) & np.isfinite(high), "v", "Known to be lower"),
        (np.isinf(high), "^", "Known to be higher"),
    ):
        if censored.any():
            points(ax, x[censored], value[censored], name, marker=marker, color="0.7")
    _leave_room(ax, 0.35)
    finish(ax, "Levels over the data", str(axis.name), label, "upper left")


def frequency_curves(
    ax: Axes,
    rows: CurveBatch,
    ends: list[tuple[str, int]],
    years: float,
    label: str,
    query: LevelQuery,
    periods: Data,
) -> None:
    """The frequency curves of the first and the last year."""
    longest = longest_period(periods, max(200, 2 * years))
    periods = np.geomspace(1.05 * query.per_year.shortest_period, longest, 30)
    for style, (name, row) in enumerate(ends[::-1]):
        found = rows.curve_at(row, query.tail).answer(query, periods).columns
        best, low, high = found.values()
        band(ax, periods, low, high, None if style else "95% interval", style)
        line(ax, periods, best, f"In {name}", style)
    log_axis(ax)
    finish(ax, "Return levels", "Return period (years)", label)


def residuals(ax: Axes, axis: pd.Series, scores: Floats, observed: pd.DataFrame) -> None:
    """The normal scores, which should show no pattern."""
    x = axis.to_numpy()
    ends = [x.min(), x.max()]
    band(ax, ends, -1.96, 1.96, "Should hold 95%")
    guide(ax, ends, [0, 0])
    known = (observed["low"] == observed["high"]).to_numpy()
    if not known.all():
        points(
            ax, x[~known], scores[~known], "Censored, placed at random", marker="v", color="0.75"
        )
    points(ax, x[known], scores[known], "Observations")
    _leave_room(ax, 0.15)
    finish(ax, "Residuals", str(axis.name), "Normal score", "upper left")


def quantiles(ax: Axes, scores: Floats) -> None:
    """The Q-Q plot of the normal scores."""
    n, rank = len(scores), np.arange(1, len(scores) + 1)
    limits = special.ndtri(stats.beta.ppf([[0.025], [0.975]], rank, n + 1 - rank))
    expected = special.ndtri(rank / (n + 1))
    agreement_diagram(ax, expected, np.sort(scores), limits, "Q-Q plot", "normal score")


def term(ax: Axes, x: pd.Series, best: Floats, limits: Floats, label: str, seen: pd.Series) -> None:
    """A parameter against one covariate with its band, over a sample of the covariate's values."""
    if x.dtype.kind == "f":
        band(ax, x, limits[0], limits[1], "95% interval")
        line(ax, x, best, "Estimate")
        rug = np.quantile(seen, np.linspace(0, 1, min(len(seen), 100)), method="nearest")
        ax.plot(rug, 0 * rug, "|", color="0.4", transform=ax.get_xaxis_transform())
    else:
        ax.errorbar(
            range(len(x)),
            best,
            abs(np.sort(limits, 0) - best),
            fmt="o",
            color=COLOURS[0],
            label="95% interval",
        )
        ax.set_xticks(range(len(x)), map(literal, x))
        ax.margins(x=0.3)
    finish(ax, f"How {label.partition(' (')[0]} changes with {x.name}", x.name, label)


def _leave_room(ax: Axes, share: float) -> None:
    """Raise the top of the panel, so that the legend hides nothing."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + share * (top - bottom))


def x_axis(covariates: pd.DataFrame, time: pd.Series | None, against: str | None) -> pd.Series:
    """The covariate asked for, else time, else the first covariate that is a number."""
    numbers = dict(covariates.select_dtypes("number").items())
    choices = numbers if time is None else {time.name: time} | numbers
    choices = choices or {"row": pd.Series(np.arange(len(covariates)))}
    name = next(iter(choices)) if against is None else against
    check_choice("against", name, choices)
    return choices[name].astype(float).rename(name)
