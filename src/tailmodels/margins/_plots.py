"""The plots of a margin."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from scipy import special

from tailmodels.core._types import Data, Floats
from tailmodels.inference._curves import FrequencyCurves
from tailmodels.inference._distributions import Tail
from tailmodels.inference._periods import ValuesPerYear
from tailmodels.margins._observations import Observations
from tailmodels.margins._sample import Sample
from tailmodels.plotting._frequency import agreement_diagram, longest_period, return_level_diagram
from tailmodels.plotting._marks import finish, line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A public function of a distribution, such as its ``cdf``.
Function = Callable[[Floats], Any]

GRINGORTEN = 0.44


@attrs.frozen
class LevelCurves:
    """What a plot of levels shows of a fit."""

    curve: FrequencyCurves
    tail: Tail
    longest_period: float
    #: Whether anything was estimated.
    is_uncertain: bool
    #: None if periods can only count values.
    per_year: ValuesPerYear | None

    @property
    def is_annual(self) -> bool:
        return self.per_year is not None and self.per_year.is_one

    def at(self, chances: Floats) -> tuple[Floats, Floats, Floats]:
        """The best estimates, the design levels and the 95% limits, unchecked."""
        best, design, *interval = self.curve.table(1 / chances, self.tail).to_numpy().T
        return best, design, np.array(interval)


def return_levels(ax: Axes, levels: LevelCurves, sample: Sample | None, periods: Data) -> None:
    """The best estimate and the design level against the period, over the data."""
    per_year = levels.per_year or ValuesPerYear()
    values = longest_period(periods, 1000 if sample is None else 200) * per_year.count
    longest = max(values * per_year.share, 2 * sample.n if sample else 0)
    chances = 1 / np.geomspace(1.02, min(longest, levels.longest_period), 50)
    best, design, interval = levels.at(chances)
    periods = 1 / per_year.chance_of_year(chances)
    if sample is None:
        return_level_diagram(ax, periods, best, "x")
        return
    positions, upper = sample.observations.positions(GRINGORTEN), levels.tail == "upper"
    extremes = "Annual maxima" if upper else "Annual minima"
    return_level_diagram(
        ax,
        periods,
        best,
        sample.data.labels[0],
        interval if levels.is_uncertain else None,
        sample.observations.exact,
        design=design if levels.is_uncertain else None,
        observed_periods=1 / per_year.chance_of_year(1 - positions if upper else positions),
        observed=extremes if levels.is_annual else "Observations",
        counted_in="years" if levels.per_year else "observations",
    )


def density(ax: Axes, pdf: Function, ppf: Function, title: str, sample: Sample | None) -> None:
    """The density, over a histogram of the exact values."""
    if sample is None:
        low, high = ppf(np.array([0.002, 0.98]))
        x, label = np.linspace(low, high, 300), "x"
    else:
        exact, shares = sample.observations.exact, _shares(sample.observations)
        x, label = np.linspace(exact[0], exact[-1], 300), sample.data.labels[0]
        edges = np.histogram_bin_edges(exact, min(int(np.sqrt(len(shares))) + 3, 50))
        weights = shares / (edges[1] - edges[0])
        ax.hist(exact, list(edges), weights=weights, color="0.8", label="Observations")
    line(ax, x, pdf(x), "Model")
    finish(ax, title, label, "Density")


def quantiles(ax: Axes, ppf: Function, observed: Observations, label: str) -> None:
    """The Q-Q plot."""
    levels, band = _order_statistics(observed)
    agreement_diagram(ax, ppf(levels), observed.exact, ppf(band), "Q-Q plot", label)


def probabilities(ax: Axes, cdf: Function, observed: Observations) -> None:
    """The P-P plot."""
    levels, band = _order_statistics(observed)
    agreement_diagram(ax, levels, cdf(observed.exact), band, "P-P plot", "probability")


def _shares(observed: Observations) -> Floats:
    """The probability that each exact value stands for, with its part of the censored ones."""
    gaps = np.diff(observed.positions(0.5))
    return np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))


def _order_statistics(observed: Observations) -> tuple[Floats, Floats]:
    """The mean and the 95% range of the uniform order statistic of each exact value."""
    levels, size = observed.positions(), 1 / _shares(observed) + 1
    return levels, special.betaincinv(levels * size, (1 - levels) * size, [[0.025], [0.975]])
