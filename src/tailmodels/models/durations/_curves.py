"""The law of the depth at any duration, from that at one.

A depth is ``anchor * g(d, eta) + (Y - anchor) * g(d, eta_spread)``, where Y is the depth at the
reference duration, and g is proportional to d / (d + theta)^eta (Koutsoyiannis et al. 1998). Both
exponents lie in (0, 1), so above the anchor every level rises with the duration, and its intensity
falls.

Over days and weeks, ordinary rain adds to the storm: ``steady * d * 2Y / (Y + anchor)``. It grows
in proportion to d, as the offset of Fauer et al. (2021) does, and varies less than storms do, so
long totals get a lighter tail.
"""

from typing import Self

import attrs
import numpy as np

from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints, Value
from tailmodels.inference._curve_batch import CurveBatch
from tailmodels.inference._curves import (
    LevelQuery,
)
from tailmodels.inference._distributions import Rescaled
from tailmodels.inference._likelihood import Posterior
from tailmodels.margins._base import Margin
from tailmodels.margins._interface import distributions
from tailmodels.numerics._axes import Axis
from tailmodels.numerics._domain import Domain

#: The parameters of the curves, with ``theta`` in hours.
AXES = {
    "theta": Axis(Domain(0, np.inf, "neither"), 0.1, by_ratio=True),
    "eta": Axis(Domain(0, 1, "neither")),
    "eta_spread": Axis(Domain(0, 1, "neither")),
}
START = {"theta": 0.1, "eta": 0.65, "eta_spread": 0.7}
#: A day's steady rain is about this share of the anchor at one day. See docs/validation/regions.md.
_STEADY = 0.05


def growth(hours: Floats, reference: float, theta: Value, eta: Value) -> Floats:
    """g at these durations, which is 1 at the reference."""
    return hours / reference * np.exp(eta * np.log((reference + theta) / (hours + theta)))


def reach_of(hours: Floats) -> float:
    """How far durations reach beyond a day: from 0, by the logarithm, to 1 at a month or more.

    The priors move with it: steady rain lightens the tails, and climates differ more over weeks.
    """
    return float(np.clip(np.log(hours.max() / 24) / np.log(30), 0, 1))


@attrs.frozen
class WithSteadyRain:
    """The law of ``shift + factor * Y + total * 2Y / (|Y| + anchor)``, which rises with Y."""

    storms: Rescaled
    total: Value
    anchor: float

    def cdf(self, x: Floats) -> Floats:
        return self.storms.family.cdf(self._storm(x))

    def sf(self, x: Floats) -> Floats:
        return self.storms.family.sf(self._storm(x))

    def ppf(self, q: Floats) -> Floats:
        return self._depth(self.storms.family.ppf(q))

    def isf(self, q: Floats) -> Floats:
        return self._depth(self.storms.family.isf(q))

    def logpdf(self, x: Floats) -> Floats:
        y = self._storm(x)
        slope = self.storms.factor + 2 * self.total * self.anchor / (abs(y) + self.anchor) ** 2
        return self.storms.family.logpdf(y) - np.log(slope)  # type: ignore[attr-defined]

    def _depth(self, y: Floats) -> Floats:
        share = np.sign(y) * (1 - self.anchor / (abs(y) + self.anchor))
        return self.storms.shift + self.storms.factor * y + 2 * self.total * share

    def _storm(self, x: Floats) -> Floats:
        """The Y of a depth, as the root of a quadratic."""
        above = (x - self.storms.shift) / self.storms.factor
        half = (abs(above) - self.anchor) / 2 - self.total / self.storms.factor
        return np.sign(above) * (half + np.sqrt(half**2 + self.anchor * abs(above)))


@storable
@attrs.frozen(eq=False)
class Curves:
    """A family, the reference duration in hours, and a depth there that nearly all years pass."""

    margin: Margin
    reference: float
    anchor: float
    #: From ``reach_of``. Above 0 there is steady rain.
    reach: float = 0.0
    #: Where the formula misses the depths: rising hours, and a factor at each.
    bends: tuple[Floats, Floats] | None = None

    @property
    def usual_steady(self) -> float:
        """The centre of the prior on ``steady``."""
        daily = growth(np.array(24.0), self.reference, START["theta"], START["eta"])
        return float(_STEADY * self.anchor * daily / 24)

    @property
    def axes(self) -> dict[str, Axis]:
        """Those of the parameters that are not the margin's."""
        steady = Axis(Domain(0, np.inf, "neither"), self.usual_steady, by_ratio=True)
        return AXES | ({"steady": steady} if self.reach else {})

    def laws(self, hours: Floats, /, **params: Value) -> Rescaled | WithSteadyRain:
        """The laws of the depths at these durations."""
        laws = self._smooth(hours, **params)
        return laws if self.bends is None else Rescaled(laws, self._bend(hours))

    def _bend(self, hours: Floats) -> Value:
        if self.bends is None:
            return 1.0
        return np.exp(np.interp(np.log(hours), *np.log(self.bends)))

    def _smooth(
        self,
        hours: Floats,
        /,
        theta: Value,
        eta: Value,
        eta_spread: Value,
        steady: Value | None = None,
        **params: Value,
    ) -> Rescaled | WithSteadyRain:
        base, factor = (growth(hours, self.reference, theta, e) for e in (eta, eta_spread))
        law = Rescaled(distributions(self.margin, **params), factor, self.anchor * (base - factor))
        return law if steady is None else WithSteadyRain(law, steady * hours, self.anchor)

    def logpdf(self, depths: Floats, hours: Floats, /, **params: Value) -> Floats:
        """The log density of each depth at its duration."""
        laws, bend = self._smooth(hours, **params), self._bend(hours)
        depths = depths / bend
        if isinstance(laws, WithSteadyRain):
            return laws.logpdf(depths) - np.log(bend)
        storms = (depths - laws.shift) / laws.factor
        return laws.family.logpdf(storms) - np.log(laws.factor * bend)  # type: ignore[attr-defined]

    def log_prior(self, theta: Value, eta: Value, eta_spread: Value, **others: Value) -> Value:
        """What rain is like: beside their mean, maxima vary a little less as the duration grows."""
        gap = (eta_spread - eta - 0.08 - 0.04 * self.reach) / (0.05 + 0.1 * self.reach)
        scores = [np.log(theta / 0.1) / 1.5, (eta - 0.65) / 0.25, gap]
        if self.reach:
            scores.append(np.log(others["steady"] / self.usual_steady))
        return -0.5 * sum(score**2 for score in scores)


@attrs.frozen(eq=False)
class Durations(CurveBatch):
    """The laws at some durations, of the depth over ``per``."""

    curves: Curves
    estimates: dict[str, Value]
    posterior: Posterior | None
    hours: Floats
    per: Floats

    def __len__(self) -> int:
        return len(self.hours)

    def take(self, at: Ints) -> Self:
        return attrs.evolve(self, hours=self.hours[at], per=self.per[at])

    def best(self) -> Rescaled:
        return Rescaled(self.curves.laws(self.hours, **self.estimates), 1 / self.per)

    def weighted(self, query: LevelQuery) -> tuple[Floats, Rescaled]:
        assert self.posterior is not None
        laws = self.curves.laws(self.hours, **self.posterior.columns())
        return self.posterior.weights, Rescaled(laws, 1 / self.per)
