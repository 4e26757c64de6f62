"""The plots of a ``CovariateModel``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special, stats

from tailmodels.core._settings import check_choice
from tailmodels.core._types import Data, Floats
from tailmodels.inference._levels import Tail
from tailmodels.inference._places import INTERVAL, Question
from tailmodels.models.covariates._summary import first_and_last
from tailmodels.plotting._frequency import agreement_diagram
from tailmodels.plotting._marks import band, finish, guide, line, log_axis, points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.models.covariates._model import CovariateModel

_MOST_ROWS = 300


def levels(model: CovariateModel, ax: Axes, period: Data, against: str | None, tail: Tail) -> None:
    """Each year's levels over its observation, with the interval of the rarest."""
    x, name = _axis(model, against)
    order = np.argsort(x, kind="stable")
    order = order[np.linspace(0, len(x) - 1, min(len(x), _MOST_ROWS)).astype(int)]
    rows, periods = model.covariates_.iloc[order], np.sort(np.atleast_1d(period))[::-1]
    rarest = model._drawn(periods[0], rows, Question(INTERVAL, tail))
    band(ax, x[order], rarest["low"][0], rarest["high"][0], "95% interval")
    best = model._drawn(periods, rows, Question(("return_level",), tail))["return_level"]
    for style, each in enumerate(periods):
        line(ax, x[order], best[style], f"{each:g}-year level", style)
    value, low, high = model.observed_.to_numpy().T
    points(ax, x[low == high], value[low == high], "Observations", zorder=3)
    for censored, marker, label in (
        ((low < high) & np.isfinite(high), "v", "Known to be lower"),
        (np.isinf(high), "^", "Known to be higher"),
    ):
        if censored.any():
            points(ax, x[censored], value[censored], label, marker=marker, color="0.7")
    _leave_room(ax, 0.35)
    finish(ax, "Levels over the data", name, model.label, "upper left")


def frequency_curves(model: CovariateModel, ax: Axes, tail: Tail) -> None:
    """The frequency curves of the first and the last year."""
    periods = np.geomspace(1.05, max(200, 2 * model.n_), 50)
    for style, (name, row) in enumerate(first_and_last(model.covariates_, model.time_)[::-1]):
        found = model._drawn(periods, row, Question(INTERVAL, tail))
        best, low, high = (found[column][:, 0] for column in INTERVAL)
        band(ax, periods, low, high, None if style else "95% interval", style)
        line(ax, periods, best, f"In {name}", style)
    log_axis(ax)
    finish(ax, "Return levels", "Return period (years)", model.label)


def residuals(model: CovariateModel, ax: Axes, against: str | None) -> None:
    """The normal scores, which should show no pattern."""
    x, name = _axis(model, against)
    ends = [x.min(), x.max()]
    band(ax, ends, -1.96, 1.96, "Should hold 95%")
    guide(ax, ends, [0, 0])
    scores, known = (
        model.residuals_.to_numpy(),
        (model.observed_["low"] == model.observed_["high"]).to_numpy(),
    )
    if not known.all():
        points(
            ax, x[~known], scores[~known], "Censored, placed at random", marker="v", color="0.75"
        )
    points(ax, x[known], scores[known], "Observations")
    _leave_room(ax, 0.15)
    finish(ax, "Residuals", name, "Normal score", "upper left")


def quantiles(model: CovariateModel, ax: Axes) -> None:
    """The Q-Q plot of the normal scores."""
    n, rank = model.n_, np.arange(1, model.n_ + 1)
    limits = special.ndtri(stats.beta.ppf([[0.025], [0.975]], rank, n + 1 - rank))
    expected = special.ndtri(rank / (n + 1))
    agreement_diagram(ax, expected, np.sort(model.residuals_), limits, "Q-Q plot", "normal score")


def _leave_room(ax: Axes, share: float) -> None:
    """Raise the top of the panel, so that the legend hides nothing."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + share * (top - bottom))


def _axis(model: CovariateModel, against: str | None) -> tuple[Floats, str]:
    """The covariate asked for, else time, else the first covariate that is a number."""
    numbers = dict(model.covariates_.select_dtypes("number").items())
    choices = numbers if model.time_ is None else {model.time_.name: model.time_} | numbers
    choices = choices or {"row": pd.Series(np.arange(model.n_))}
    name = next(iter(choices)) if against is None else against
    check_choice("against", name, choices)
    return choices[name].to_numpy(float), name
