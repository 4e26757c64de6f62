"""Rows that were picked because either variable is extreme, as compound events are.

No such row has two ordinary values, so the sample looks negatively dependent whatever the record
is. A copula fitted to all of it says that joint extremes never happen.
"""

import numpy as np

from tailmodels.copulas.families._gaussian import GaussianCopula
from tailmodels.core._ranks import correlation, ranks
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import sampling_of

_SURPRISE = 7  # a corner that should hold so many points is empty in one sample of a thousand


def picked_by_either(table: Table) -> bool:
    """Whether a table of two columns says that it was picked so, or lacks its lower left corner."""
    if table.carried is not None and sampling_of(table).any_above is not None:
        return True
    rank = ranks(table.values, "min")
    corner = (rank.max(axis=1).min() - 1) / table.n
    if table.n * corner**2 < _SURPRISE:
        return False
    rho = np.clip(2 * np.sin(np.pi / 6 * correlation(*rank.T)), -0.999, 0)
    return bool(table.n * GaussianCopula(float(rho)).cdf([corner, corner]) > _SURPRISE)
