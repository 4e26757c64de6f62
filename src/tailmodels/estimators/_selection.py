"""Rows that were picked for their size: by one variable, or by either, as compound events are.

No compound event has two ordinary values, so they look negatively dependent whatever the record
is. A copula fitted to all of them says that joint extremes never happen.
"""

import numpy as np

from tailmodels.copulas.families._gaussian import GaussianCopula
from tailmodels.core._ranks import correlation, ranks
from tailmodels.core._types import Floats
from tailmodels.records._inputs import Table
from tailmodels.records._sampling import is_cut_off, sampling_of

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


def is_over_threshold(table: Table) -> bool:
    """Whether a table says that its rows were picked by the size of one column, or shows it."""
    sampling = sampling_of(table)
    if sampling.source == "table":
        return sampling.kind == "peaks"
    if sampling.kind in ("maxima", "series") or table.n < 40:
        return False
    return any(is_cut_off(column) or _is_top_of_uniforms(column) for column in table.values.T)


def _is_top_of_uniforms(column: Floats) -> bool:
    """Whether chances fill a range up to 1 evenly, but not from 0."""
    least, median, top = np.quantile(column, [0, 0.5, 1])
    reaches_one = 0 <= 1 - top < 10 * (1 - least) / len(column)
    return bool(least > 0.25 and reaches_one and abs(median - (1 + least) / 2) < (1 - least) / 5)
