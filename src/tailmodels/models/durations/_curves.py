"""The law of the depth at any duration, from that at one.

A depth is ``anchor * g(d, eta) + (Y - anchor) * g(d, eta_spread)``, where Y is the depth at the
reference duration, and g is proportional to d / (d + theta)^eta (Koutsoyiannis et al. 1998). Both
exponents lie in (0, 1), so above the anchor every level rises with the duration, and its intensity
falls.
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


def growth(hours: Floats, reference: float, theta: Value, eta: Value) -> Floats:
    """g at these durations, which is 1 at the reference."""
    return hours / reference * np.exp(eta * np.log((reference + theta) / (hours + theta)))


@storable
@attrs.frozen(eq=False)
class Curves:
    """A family, the reference duration in hours, and a depth there that nearly all years pass."""

    margin: Margin
    reference: float
    anchor: float

    def laws(
        self, hours: Floats, /, theta: Value, eta: Value, eta_spread: Value, **params: Value
    ) -> Rescaled:
        """The laws of the depths at these durations."""
        base, factor = (growth(hours, self.reference, theta, e) for e in (eta, eta_spread))
        return Rescaled(distributions(self.margin, **params), factor, self.anchor * (base - factor))

    def logpdf(self, depths: Floats, hours: Floats, /, **params: Value) -> Floats:
        """The log density of each depth at its duration."""
        laws = self.laws(hours, **params)
        return laws.family.logpdf((depths - laws.shift) / laws.factor) - np.log(laws.factor)  # type: ignore[attr-defined]


def log_prior(theta: Value, eta: Value, eta_spread: Value, **_: Value) -> Value:
    """What rain is like: maxima vary a little less, beside their mean, as the duration grows."""
    scores = np.log(theta / 0.1) / 1.5, (eta - 0.65) / 0.25, (eta_spread - eta - 0.08) / 0.05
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
