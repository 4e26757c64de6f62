"""The transitions of a record, censored at a threshold (Ribatet et al. 2009).

The likelihood has one factor for each transition, so a gap simply has none.
"""

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailmodels.copulas._threshold_likelihood import CensoredPairs
from tailmodels.core._ranks import ranks
from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints
from tailmodels.models._censored import Excesses

#: Over the default lag, this share of the values above this quantile stay above it. A shorter lag
#: forgets a flood too soon, and a longer one blunts it; see docs/validation/chain.md.
_PERSISTENCE, _HIGH = 0.8, 0.98


def transition_starts(values: Floats, lag: int) -> Ints:
    """The steps from which the record is unbroken for ``lag`` more."""
    return np.flatnonzero(~sliding_window_view(np.isnan(values), lag + 1).any(axis=1))


def transition_pairs(values: Floats, lag: int) -> Floats:
    """The two values of each transition, one a row."""
    return values[transition_starts(values, lag)[:, None] + [0, lag]]


def usual_lag(values: Floats, longest: int) -> int:
    """The longest lag over which high values persist, and gaps leave half of their transitions."""
    starts = np.flatnonzero(values > np.nanquantile(values, _HIGH))
    high = np.zeros(len(values) + longest, bool)
    high[starts] = True
    missing = np.isnan(np.pad(values, (0, longest), constant_values=np.nan))
    fewest = len(starts) / 2
    for lag in range(1, longest + 1):
        starts = starts[~missing[starts + lag]]
        if len(starts) <= fewest or high[starts + lag].mean() < _PERSISTENCE:
            return max(lag - 1, 1)
    return longest


def uniform_pairs(pairs: Floats) -> Floats:
    """The pairs as pseudo-observations."""
    return ranks(pairs) / (len(pairs) + 1)


def exceedance_numbers(values: Floats, threshold: float) -> Ints:
    """For each step the number of its exceedance, or -1 if it is none."""
    above = values > threshold
    return np.where(above, np.cumsum(above) - 1, -1)


@storable
@attrs.frozen
class Transitions:
    """The pairs of steps of which at least one is an exceedance, and counts of the rest."""

    times: Ints
    excesses: Floats
    #: For each such pair, the numbers of its two exceedances, or -1 for a step that is below.
    earlier: Ints
    later: Ints
    n_quiet: int
    n_observed: int

    @classmethod
    def of(cls, values: Floats, threshold: float, lag: int) -> "Transitions":
        """The transitions of a record."""
        times = np.flatnonzero(values > threshold)
        number = exceedance_numbers(values, threshold)
        starts = transition_starts(values, lag)
        earlier, later = number[starts], number[starts + lag]
        active = (earlier >= 0) | (later >= 0)
        observed = int((~np.isnan(values)).sum())
        return cls(
            times,
            values[times] - threshold,
            earlier[active],
            later[active],
            int((~active).sum()),
            observed,
        )

    @property
    def rate(self) -> float:
        """The share of observed steps that exceed the threshold."""
        return len(self.times) / self.n_observed

    @property
    def chain(self) -> Excesses:
        """The transitions as their likelihood takes them."""
        pairs = CensoredPairs(self.earlier, self.later, self.n_quiet, (self.rate, self.rate))
        return Excesses(self.excesses, None, pairs, self.n_observed)
