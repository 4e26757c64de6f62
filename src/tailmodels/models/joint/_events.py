"""Weighted events of a joint model, most of them from its tail.

Each event has a lead variable, whose rarity is drawn so as to favour the tail. The model gives the
others. An event is weighted by its chance of being drawn through any lead (Veach and Guibas 1995),
so none is rejected and no density is needed.
"""

from typing import NamedTuple

import attrs
import numpy as np
from scipy import special, stats

from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints
from tailmodels.models.joint._dependence import Dependence
from tailmodels.models.joint._margins import JointMargins
from tailmodels.numerics._logspace import inside

#: The least chance that is drawn: a year's for the lead, and a row's for what follows from it.
RAREST = 1e-8
#: The lead's log odds are logistic, with their centre at this period in years. Any scale above 1
#: bounds the weights, and this one puts up to a fifth of the events in each factor of ten.
_PERIOD, _SCALE = 30, 2.5


@storable
@attrs.frozen(eq=False)
class EventDistribution:
    """What a joint model says of its events. All chances are those of being exceeded in a row."""

    per_year: float
    #: For each variable, the chance below which the model can be conditioned on it.
    reach: Floats
    dependence: Dependence
    margins: JointMargins
    #: The observed rows that lie beyond no reach.
    ordinary: Floats | None = None


class EventSeeds(NamedTuple):
    """The random numbers behind events, which can be put through any dependence."""

    lead: Ints
    chance: Floats
    uniforms: Floats
    #: The events a year that each stands for, before they are shared between the leads.
    rate: Floats

    @classmethod
    def of(cls, distribution: EventDistribution, n: int, rng: np.random.Generator) -> "EventSeeds":
        """Evenly spread ones."""
        dim, leads = len(distribution.reach), np.flatnonzero(distribution.reach)
        rarest, ends = _ends(distribution)
        w = inside(stats.qmc.Sobol(dim, seed=rng).random_base2(int(n - 1).bit_length())[:n])
        turn, share = np.divmod(w[:, 0] * len(leads), 1)
        lead = leads[turn.astype(int)]
        odds = _SCALE * special.logit(rarest + share * (ends[lead] - rarest)) - _centre(
            distribution
        )
        # A response may also be large where the others are unusual, given the lead.
        stretch, even = dim / (dim - 1), w[:, 1:]
        wide = special.expit(stretch * special.logit(even))
        ratio = (stretch * wide * (1 - wide) / (even * (1 - even))).prod(axis=1)
        rate = distribution.per_year * len(leads) * ratio / n
        return cls(lead, special.expit(odds), np.clip(wide, RAREST, 1 - RAREST), rate)

    def take(self, rows: Ints) -> "EventSeeds":
        """Some of them."""
        return EventSeeds(*(field[rows] for field in self))

    def through(
        self, distribution: EventDistribution, dependence: Dependence
    ) -> tuple[Floats, Floats]:
        """The chances of all variables, and each event's rate a year."""
        chances = dependence.given(self.lead, self.chance, self.uniforms)
        q, (rarest, ends) = np.clip(chances, *chance_range(distribution)), _ends(distribution)
        rarer = _share_rarer(distribution, q)
        density = rarer * (1 - rarer) / (_SCALE * q * (1 - q) * (ends - rarest))
        leading = (q < distribution.reach) | (np.arange(q.shape[1]) == self.lead[:, None])
        return q, self.rate / density.sum(axis=1, where=leading)


def chance_range(distribution: EventDistribution) -> tuple[float, float]:
    """The least and the greatest chance that a variable takes."""
    return max(RAREST / max(distribution.per_year, 1), 1e-13), 1 - RAREST


def _centre(distribution: EventDistribution) -> float:
    return np.log(_PERIOD * max(distribution.per_year, 1))


def _share_rarer(distribution: EventDistribution, chances: Floats) -> Floats:
    """The share of the leads that are rarer, before their range is cut."""
    return special.expit((special.logit(chances) + _centre(distribution)) / _SCALE)


def _ends(distribution: EventDistribution) -> tuple[Floats, Floats]:
    rarest, commonest = chance_range(distribution)
    return _share_rarer(distribution, np.array(rarest)), _share_rarer(
        distribution, np.minimum(distribution.reach, commonest)
    )
