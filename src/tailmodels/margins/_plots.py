"""The plots of a margin."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from tailmodels.core._types import Floats
from tailmodels.inference._laws import Tail, signed
from tailmodels.inference._levels import Levels
from tailmodels.margins._checks import usual_tail
from tailmodels.margins._level_checks import rate_caveats
from tailmodels.plotting._frequency import agreement_diagram, return_level_diagram
from tailmodels.plotting._marks import finish, line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tailmodels.margins._base import Margin

GRINGORTEN = 0.44


def curves(model: Levels, chances: Floats, tail: Tail) -> tuple[Floats, Floats, Floats]:
    """The best estimates, the design levels and the 95% limits, unchecked."""
    side = model._side(tail)
    found = (
        side._best_levels(chances),
        side._design_levels(chances),
        side._level_limits(chances, 0.95),
    )
    best, design, interval = (signed(np.asarray(levels), tail) for levels in found)
    return best, design, interval


def return_levels(margin: Margin, ax: Axes, tail: Tail | None = None) -> None:
    """The best estimate and the design level against the period, over the data."""
    fitted, tail = margin.is_fitted, tail or usual_tail(margin)
    longest = max(200, 2 * margin.n_) if fitted else 1000
    periods = np.geomspace(1.02, min(longest, margin._longest_period()), 50)
    best, design, interval = curves(margin, 1 / periods, tail)
    if not fitted:
        return_level_diagram(ax, periods, best, "x")
        return
    uncertain, annual = margin._n_estimated() > 0, not rate_caveats(margin)
    positions = margin._observations.positions(GRINGORTEN)
    return_level_diagram(
        ax,
        periods,
        best,
        margin._label,
        interval if uncertain else None,
        margin._x,
        design=design if uncertain else None,
        observed_periods=1 / (1 - positions if tail == "upper" else positions),
        observed=f"Annual {'maxima' if tail == 'upper' else 'minima'}"
        if annual
        else "Observations",
        counted_in="years" if annual else "observations",
    )


def density(margin: Margin, ax: Axes) -> None:
    """The density, over a histogram of the exact values."""
    fitted = margin.is_fitted
    ends = margin._x[[0, -1]] if fitted else np.asarray(margin.ppf([0.002, 0.98]))
    x = np.linspace(ends[0], ends[1], 300)
    if fitted:
        shares = _shares(margin)
        edges = np.histogram_bin_edges(margin._x, min(int(np.sqrt(len(shares))) + 3, 50))
        weights = shares / (edges[1] - edges[0])
        ax.hist(margin._x, list(edges), weights=weights, color="0.8", label="Observations")
    line(ax, x, margin.pdf(x), "Model")
    finish(ax, type(margin).__name__, margin._label if fitted else "x", "Density")


def quantiles(margin: Margin, ax: Axes) -> None:
    """The Q-Q plot."""
    levels, band = _order_statistics(margin)
    model, limits = np.asarray(margin.ppf(levels)), np.asarray(margin.ppf(band))
    agreement_diagram(ax, model, margin._x, limits, "Q-Q plot", margin._label)


def probabilities(margin: Margin, ax: Axes) -> None:
    """The P-P plot."""
    levels, band = _order_statistics(margin)
    observed = np.asarray(margin.cdf(margin._x))
    agreement_diagram(ax, levels, observed, band, "P-P plot", "probability")


def _shares(margin: Margin) -> Floats:
    """The probability that each exact value stands for, with its part of the censored ones."""
    gaps = np.diff(margin._observations.positions(0.5))
    return np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))


def _order_statistics(margin: Margin) -> tuple[Floats, Floats]:
    """The mean and the 95% range of the uniform order statistic of each exact value."""
    levels, size = margin._observations.positions(), 1 / _shares(margin) + 1
    return levels, special.betaincinv(levels * size, (1 - levels) * size, [[0.025], [0.975]])
