"""Records that stand in a table twice, under two names."""

import numpy as np
import pandas as pd
from scipy import spatial

from tailmodels.core._caveats import Caveats, listing, note
from tailmodels.core._types import Floats, Ints

#: About how many pairs are compared, beside those of the sites that are nearest on the map.
_PAIRS = 10_000


def originals(values: Floats, points: Floats | None) -> Ints:
    """For each site, one a row, the longest record of which it is a copy, or else itself.

    A copy shares half of its years, and in four of five of those differs as little as rounding
    would make it: by 3% of the value and a tenth of the standard deviation at most.
    """
    found, known = np.arange(len(values)), np.isfinite(values) & (values != 0)
    counts, values = known.sum(axis=1), np.where(known, values, np.nan)
    # In this order, a record comes before its copies.
    sites = np.argsort(-counts, kind="stable")[: (counts >= 5).sum()]
    if len(sites) < 2:
        return found
    values, places = values[sites], None if points is None else points[sites]
    first, copy = _candidates(np.nanmean(values, axis=1), places)
    tolerance = np.minimum(0.03 * abs(values), 0.1 * np.nanstd(values, axis=1, keepdims=True))
    gaps = abs(values[first] - values[copy])
    alike, shared = (gaps <= tolerance[copy]).sum(axis=1), (gaps >= 0).sum(axis=1)
    same = (alike >= np.maximum(5, 0.8 * shared)) & (2 * shared >= counts[sites[copy]])
    for original, repeat in zip(sites[first[same]], sites[copy[same]], strict=True):
        if found[repeat] == repeat:
            found[repeat] = found[original]
    return found


def repeat_caveats(names: pd.Index, original: Ints) -> Caveats:
    """A note of the records that count once."""
    if len(copies := np.flatnonzero(original != np.arange(len(names)))):
        which = listing(f"{names[j]} repeats {names[original[j]]}" for j in copies)
        yield note(f"A record that is repeated counts once in its region: {which}.", "data")


def _candidates(means: Floats, places: Floats | None) -> tuple[Ints, Ints]:
    """Sorted pairs i < j of sites that are near in their means, or on the map."""
    n, order = len(means), np.argsort(means)
    lags = range(1, min(max(_PAIRS // n, 2), n - 1) + 1)
    pairs = [np.stack([order[:-lag], order[lag:]]) for lag in lags]
    if places is not None:
        nearest = spatial.KDTree(places).query(places, range(1, min(4, n) + 1))[1]
        pairs += [np.stack([np.arange(n), column]) for column in nearest.T]
    first, second = np.sort(np.hstack(pairs), axis=0)
    return np.divmod(np.unique((first * n + second)[first < second]), n)
