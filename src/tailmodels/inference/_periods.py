"""Return periods: their two definitions, and the way from a value's chance to a year's."""

from typing import Literal, TypeAlias

import attrs
import numpy as np

from tailmodels.core._errors import NotApplicableError
from tailmodels.core._settings import check_choice
from tailmodels.core._types import Floats

Definition: TypeAlias = Literal["annual", "mean_wait"]
#: What a summary says under "Return periods".
DEFINITIONS: dict[Definition, str] = {
    "annual": 'one over a year\'s chance; definition="mean_wait" gives the mean wait',
    "mean_wait": 'the mean wait; definition="annual" gives one over a year\'s chance',
}
#: In years. With a shorter wait, the chance of a year without an event is lost to rounding.
SHORTEST_WAIT = 0.05


def chance_of_period(periods: Floats, definition: Definition) -> Floats:
    """A year's chance of any event, if events are a Poisson process."""
    return 1 / periods if definition == "annual" else -np.expm1(-1 / periods)


def period_of_chance(chances: Floats, definition: Definition) -> Floats:
    """Its inverse."""
    with np.errstate(divide="ignore"):
        return 1 / (chances if definition == "annual" else 0.0 - np.log1p(-chances))


def period_of_rate(rates: Floats, definition: Definition) -> Floats:
    """Return periods from the mean number of events a year."""
    check_choice("definition", definition, DEFINITIONS)
    with np.errstate(divide="ignore"):
        return 1 / (rates if definition == "mean_wait" else 0.0 - np.expm1(-rates))


@attrs.frozen
class ValuesPerYear:
    """How many of the values that a curve describes make a year."""

    count: float = 1.0
    #: Whether they come at random times, as peaks do, or one in each step.
    at_random: bool = False
    #: The share of them that the curve describes, such as those above a threshold.
    share: float = 1.0

    @property
    def is_one(self) -> bool:
        return self.count == self.share == 1 and not self.at_random

    @property
    def shortest_period(self) -> float:
        """In years: that of any value at all."""
        return float(1 / self.chance_of_year(np.ones(1))[0])

    def chance_of_year(self, chances: Floats) -> Floats:
        """A year's chance of passing the levels that one value passes with these chances."""
        if self.is_one:
            return chances
        each = self.share * chances
        with np.errstate(divide="ignore"):
            return 0.0 - np.expm1(self.count * (-each if self.at_random else np.log1p(-each)))

    def chance_of_value(self, chances: Floats) -> Floats:
        """Its inverse."""
        if self.is_one:
            return chances
        rates = -np.log1p(-chances) / self.count
        found = (rates if self.at_random else -np.expm1(-rates)) / self.share
        if np.any(found > 1):
            raise NotApplicableError(
                f"The fitted values come {self.count * self.share:.3g} times a year, so the fit "
                f"has no level that is as common. Ask for a period above "
                f"{self.shortest_period:.3g} years, or fit more values, as over a lower threshold."
            )
        return found
