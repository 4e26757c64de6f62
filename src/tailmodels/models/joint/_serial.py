"""What dependence between successive rows does to intervals and to return periods."""

import numpy as np

from tailmodels.core._caveats import Caveats, note, warning
from tailmodels.core._types import Floats
from tailmodels.inference._serial import (
    block_length,
    cluster_size,
    tail_influence,
    variance_inflation,
)


def design_effects(values: Floats) -> Floats:
    """For each column, how many rows tell as much about its tail as one independent row."""
    if block_length(values) == 1:
        return np.ones(values.shape[1])
    return np.array([variance_inflation(column) for column in tail_influence(values).T])


def cluster_caveats(values: Floats) -> Caveats:
    """A warning if one storm fills several rows, each of which a return period counts."""
    if (size := cluster_size(values)) > 1:
        yield warning(
            f"High values come in runs of {size:.1f} rows on average. Return periods count every "
            "row, so separate events are rarer than they say. For those, fit one row an event, "
            "from `compound_events`.",
            "serial",
        )


def block_notes(length: int) -> Caveats:
    """A note that intervals allow for serial dependence, if there is any."""
    text = "Successive rows are dependent. The intervals are widened to allow for that."
    return [note(text, "serial")] if length > 1 else []
