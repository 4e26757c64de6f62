"""Warnings for when a threshold model and its data disagree."""

from typing import Any

import numpy as np
from scipy import stats

from tailmodels.core._caveats import caveat, listening
from tailmodels.core._errors import AssumptionWarning
from tailmodels.core._record import Record

_FEWEST_CLUSTERS = 10


def describe_gaps(model: Any, record: Record) -> None:
    """Say how missing time is treated, and warn if it is seasonal."""
    if not record.has_dates and model.steps_per_year is None:
        caveat(
            "The series has no dates and is taken as daily. Otherwise set `steps_per_year`.",
            None,
        )
    if record.n_missing:
        caveat(
            f"{record.n_missing:,} of {len(record.values):,} time steps are missing. Rates are "
            f"per observed time, {model.years_:.1f} years."
        )
    if record.has_dates and record.step_days < 32 and model.steps_per_year is None:
        counts = np.bincount(record.index.month[~np.isnan(record.values)], minlength=13)[1:]
        if counts.min() < 0.4 * counts.max():
            caveat(
                "Some months are observed far less than others, yet the rest stand for the whole "
                "year. For a seasonal record, set `steps_per_year` to the season's length.",
                AssumptionWarning,
            )


def check_clusters(count: int) -> None:
    """Warn of too few independent floods."""
    if count < _FEWEST_CLUSTERS:
        caveat(f"The exceedances form only {count} clusters, too few for reliable return levels.")


def check_against_maxima(model: Any) -> None:
    """Warn if the annual maxima pass the model's levels far too often or too seldom."""
    maxima = model.annual_maxima_.to_numpy()
    periods = np.array(model._reachable([2, 10, 100]), float)
    if len(maxima) < 10 or not len(periods):
        return
    with listening(muffle=True):
        counts = (maxima[:, None] > model.return_level(periods).to_numpy()).sum(axis=0)
    law = stats.binom
    tails = np.minimum(
        law.cdf(counts, len(maxima), 1 / periods), law.sf(counts - 1, len(maxima), 1 / periods)
    )
    if tails.min() < 0.005:
        period, count = periods[tails.argmin()], counts[tails.argmin()]
        caveat(
            f"The model disagrees with the annual maxima: {count} of {len(maxima)} exceed its "
            f"{period:g}-year level, where {len(maxima) / period:.1f} are expected. Look at "
            'plot("return_level"), and try another threshold or method.',
            AssumptionWarning,
        )


def check_persistence(model: Any) -> None:
    """Compare how often an exceedance is followed by another, in the data and in the model."""
    pairs = model._pairs
    for level in (model.threshold_, model._index_level()):
        earlier = pairs[:, 0] > level
        count, share = int(earlier.sum()), earlier.mean()
        if count < 10:
            continue
        observed = np.mean(pairs[earlier, 1] > level)
        expected = model.copula_.survival([1 - share] * 2) / share
        if abs(observed - expected) > max(0.08, 3.3 * np.sqrt(expected * (1 - expected) / count)):
            effect = (
                "The return levels suffer"
                if model._copula_affects_levels
                else "The return levels do not depend on this, but simulated floods suffer"
            )
            caveat(
                f"The copula disagrees with the data: an exceedance of {level:.4g} is followed by "
                f"another {observed:.0%} of the time, but {expected:.0%} under "
                f"{type(model.copula_).__name__}. {effect}. See compare_copulas().",
                AssumptionWarning,
            )
            return
