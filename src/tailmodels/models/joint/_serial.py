"""What dependence between successive rows does to intervals and to return periods."""

import attrs
import numpy as np

from tailmodels.core._caveats import Caveats, note, warning
from tailmodels.core._ranks import ranks
from tailmodels.core._types import Floats
from tailmodels.inference._serial import (
    block_length,
    cluster_size,
    tail_influence,
    variance_inflation,
)
from tailmodels.records._sampling import Sampling

#: From so many rows a year, they are taken for the steps of a series, and not for events.
_FEWEST_STEPS = 12


def by_rate(sampling: Sampling, serial: bool) -> Sampling:
    """The kind of a sample whose dates are missing or uneven, as those of high tides are."""
    frequent = sampling.per_year >= _FEWEST_STEPS
    if sampling.kind == "unknown" and sampling.per_year != 1:
        return attrs.evolve(sampling, kind="series" if frequent else "peaks")
    # Only a table of events knows its thresholds.
    uneven = sampling.kind == "peaks" and sampling.any_above is None
    if uneven and frequent and serial and all(level is None for level in sampling.thresholds):
        return attrs.evolve(sampling, kind="series")
    return sampling


def design_effects(values: Floats) -> Floats:
    """For each column, how many rows tell as much about its tail as one independent row."""
    if block_length(values) == 1:
        return np.ones(values.shape[1])
    return np.array([variance_inflation(column) for column in tail_influence(values).T])


def excess_weight(column: Floats, quantile: float, per_year: float) -> float:
    """What a serial excess over a quantile tells of rare levels, if an independent one tells 1."""
    chances = 1 - ranks(column[:, None])[:, 0] / (len(column) + 1)
    excesses = np.log((1 - quantile) / chances)
    # A value's influence, through rate, scale and shape, on a level 20 times as rare as the
    # threshold. Values below it have none, so seasons and wet years cost less than for a mean.
    influence = np.where(excesses > 0, excesses**2 - 2 / 3, 0)
    effect, years = variance_inflation(influence), len(column) / per_year
    if per_year < 2 or years < 2 or not influence.any():
        return 1 / effect
    # Autocorrelations take a season for memory. Whole years do not, but it takes many of them.
    say = (years - 2) / (years + 8)
    return float(effect ** (say - 1) * _effect_of_blocks(influence, round(per_year)) ** -say)


def _effect_of_blocks(series: Floats, length: int) -> float:
    """The variance of sums of successive values, over that for independent ones; at least 1."""
    n, totals = len(series), np.cumsum(np.tile(series - series.mean(), 2))
    sums = totals[length : length + n] - totals[:n]
    return max(float(np.mean(sums**2) / (length * (1 - length / n) * series.var())), 1.0)


def cluster_caveats(values: Floats) -> Caveats:
    """A warning if one storm fills several rows, each of which a return period counts."""
    if (size := cluster_size(values)) > 1:
        yield warning(
            f"High values come in runs of {size:.1f} rows on average. Return periods count every "
            "row, so separate events are rarer than they say. If the rows are the steps of a "
            "series, fit them with their dates or with `events_per_year`. Otherwise fit one row an "
            "event, from `compound_events`.",
            "serial",
        )


def block_notes(length: int) -> Caveats:
    """A note that intervals allow for serial dependence, if there is any."""
    text = "Successive rows are dependent. The intervals are widened to allow for that."
    return [note(text, "serial")] if length > 1 else []
