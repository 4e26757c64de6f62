"""Records that stand in a table twice, under two names."""

import numpy as np
import pandas as pd
from scipy import sparse

from tailmodels.core._caveats import Caveats, listing, note
from tailmodels.core._types import Floats, Ints


def originals(values: Floats) -> Ints:
    """For each site, one a row, the longest record of which it is a copy, or else itself.

    A copy agrees to three digits in four of five shared years, and half of its years are shared.
    """
    known, found = np.isfinite(values) & (values != 0), np.arange(len(values))
    site, year = np.nonzero(known)
    power = np.floor(np.log10(abs(values[known]))).astype(int)
    digits = np.round(values[known] / 10.0 ** (power - 2)).astype(int)
    reading = pd.factorize((year * 1000 + power) * 4000 + digits)[0]
    holds = sparse.csr_array((np.ones(len(site)), (site, reading)), (len(values), len(site) + 1))
    pairs, counts = (holds @ holds.T).tocoo(), known.sum(axis=1)
    rank = np.argsort(np.argsort(-counts, kind="stable"))
    near = (rank[pairs.row] < rank[pairs.col]) & (
        pairs.data >= np.maximum(4, 0.4 * counts[pairs.col])
    )
    first, copy, alike = pairs.row[near], pairs.col[near], pairs.data[near]
    same = alike >= 0.8 * (known[first] & known[copy]).sum(axis=1)
    for j in np.flatnonzero(same)[np.argsort(rank[first[same]])]:
        if found[copy[j]] == copy[j]:
            found[copy[j]] = found[first[j]]
    return found


def repeat_caveats(names: pd.Index, original: Ints) -> Caveats:
    """A note of the records that count once."""
    if len(copies := np.flatnonzero(original != np.arange(len(names)))):
        which = listing(f"{names[j]} repeats {names[original[j]]}" for j in copies)
        yield note(f"A record that is repeated counts once in its region: {which}.", "data")
