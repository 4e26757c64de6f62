"""The two definitions of a return period: one over a year's chance, and the mean wait."""

from typing import Literal, TypeAlias

import numpy as np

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
