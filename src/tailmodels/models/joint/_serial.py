"""What dependence between successive rows does to intervals and to return periods."""

import numpy as np
from scipy import special

from tailmodels.core._caveats import caveat
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats
from tailmodels.inference._serial import (
    is_sorted,
    lag_one_correlation,
    memory,
    variance_inflation,
)


def tail_influence(values: Floats) -> Floats:
    """Roughly, how far each value pulls up the fitted tail of its own column."""
    return np.log1p(-ranks(values) / (len(values) + 1)) ** 2


def block_length(values: Floats) -> int:
    """How many successive rows a bootstrap must keep together; 1 for independent rows.

    It is longer than ``spanning_block``, and also heeds runs of high values: these resamples
    decide the error of the margins' tails, and not only that of a measure of dependence.
    """
    u = ranks(values) / (len(values) + 1)
    if lag_one_correlation(u) <= 0 and cluster_size(values) == 1:
        return 1
    longest = max(memory(u), memory(tail_influence(values)))
    return int(np.clip(np.ceil(5 * longest), 2, max(len(u) // 10, 2)))


def design_effects(values: Floats) -> Floats:
    """For each column, how many rows tell as much about its tail as one independent row."""
    if block_length(values) == 1:
        return np.ones(values.shape[1])
    return np.array([variance_inflation(column) for column in tail_influence(values).T])


def cluster_size(values: Floats) -> float:
    """The mean length of a run of high rows in the column where it is longest.

    It is 1 where chance explains the runs, or where they are too short to matter.
    """
    if is_sorted(values):
        return 1.0
    high = values > np.quantile(values, 1 - np.clip(50 / len(values), 0.02, 0.2), axis=0)
    count, again = high[:-1].sum(axis=0), (high[:-1] & high[1:]).sum(axis=0)
    share, usual = again / (count + 1), high.mean(axis=0)
    clear = (special.bdtrc(again - 1, count, usual) < 1e-3) & (share > usual + 0.1)
    return float(1 / (1 - np.max(share, where=clear, initial=0)))


def report_clusters(values: Floats) -> None:
    """Warn if one storm fills several rows, each of which a return period counts."""
    size = cluster_size(values)
    if size > 1:
        caveat(
            f"High values come in runs of {size:.1f} rows on average. Return periods count every "
            "row, so separate events are rarer than they say. For those, fit one row an event, "
            "from `compound_events`.",
            AssumptionWarning,
            kind="serial",
        )


def report_blocks(length: int) -> None:
    """Say that intervals allow for serial dependence, if there is any."""
    if length > 1:
        caveat(
            "Successive rows are dependent. The intervals are widened to allow for that.",
            None,
            kind="serial",
        )
