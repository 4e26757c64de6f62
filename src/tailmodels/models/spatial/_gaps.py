"""Counts of joint extremes where each pair has its own thresholds, among the rows that it shares.

Only each site's top rows are visited. Arrays of values have one row a site.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from tailmodels.core._ranks import kth_largest
from tailmodels.core._types import Bools, Floats, Ints, Value


def by_site(first: Ints) -> Iterator[tuple[int, slice]]:
    """Each site that comes first in some pairs, and the slice of those pairs."""
    edges = np.append(np.flatnonzero(np.diff(first, prepend=-1)), len(first))
    return ((int(first[a]), slice(a, b)) for a, b in itertools.pairwise(edges))


def is_extreme(above: Value, through: Value, k: Value, ties: str) -> Floats:
    """Whether equal values in the places after ``above``, up to ``through``, are in the top k."""
    place = {"average": (above + 1 + through) / 2, "min": through, "max": above + 1}[ties]
    return place < k + 1


def counts_with_gaps(
    values: Floats, first: Ints, second: Ints, n: Ints, k: Ints, ties: str
) -> tuple[Floats, Floats, Floats]:
    """For each pair, the rows that are extreme at both sites, the first and the second.

    They are NaN if ``k`` is out of range, or a site is constant on the ``n`` shared rows.
    """
    observed = np.ascontiguousarray((values == values).T).view(np.uint8)
    sites, partners = np.concatenate([first, second]), np.concatenate([second, first])
    usable = np.flatnonzero(np.tile((k > 0) & (k < n), 2))
    keys = sites[usable].astype(np.min_scalar_type(len(values)))  # short keys sort by radix
    order = usable[np.argsort(keys, kind="stable")]
    partners, k, n = partners[order], np.tile(k, 2)[order], np.tile(n, 2)[order]
    found, tops = np.zeros((2, len(order)), np.int32), {}
    for site, at in by_site(sites[order]):
        tops[site], found[:, at] = _cuts(values[site], observed, partners[at], k[at], n[at], ties)
    cuts, counts = np.zeros(len(sites), np.int32), np.full(len(sites), np.nan)
    cuts[order], counts[order] = found[0], np.where(found[1] < 0, np.nan, found[1])
    # The place of each row among a site's top rows stands in for its value, in far fewer bytes.
    deepest = int(cuts.max())
    places = np.full(observed.shape, deepest, np.min_scalar_type(deepest))
    for site, rows in tops.items():
        places[rows, site] = np.arange(len(rows))
    (own, other), joint = cuts.astype(places.dtype).reshape(2, -1), np.zeros(len(first))
    for site, at in by_site(first):
        if site in tops:
            rows = tops[site]
            both = _columns(places[rows], second[at]) < other[at]
            both &= np.arange(len(rows), dtype=places.dtype)[:, None] < own[at]
            joint[at] = both.view(np.uint8).sum(axis=0, dtype=places.dtype)
    of_first, of_second = counts.reshape(2, -1)
    return joint + 0 * (of_first + of_second), of_first, of_second


def _columns(block: Bools, which: Ints) -> Bools:
    """These columns; a slice saves a copy where they are neighbours."""
    together = np.all(np.diff(which) == 1)
    return block[:, which[0] : which[-1] + 1] if together else block.take(which, axis=1)


def _cuts(
    site: Floats, observed: Bools, partners: Ints, k: Ints, n: Ints, ties: str
) -> tuple[Ints, Ints]:
    """A site's top rows, largest first; and for each partner, how many of them reach its
    threshold and how many of those it shares, or -1 if the site is constant where they overlap."""
    site, cuts = np.where(site == site, site, -np.inf), np.zeros((2, len(k)), np.int32)
    length = int(np.count_nonzero(site > -np.inf))
    pending, depth = np.arange(len(k)), int(np.max(k * length / n) * 1.1) + 4
    while len(pending):
        rows = np.flatnonzero(site >= kth_largest(site, min(depth, length)))
        rows = rows[np.argsort(-site[rows])]
        ends = np.append(np.flatnonzero(np.diff(site[rows])) + 1, len(rows))  # of equal values
        small = np.min_scalar_type(len(rows))
        wanted = k[pending].astype(small)
        # Before the k-th row no partner can have k, so one sum replaces a running one.
        ends = np.append(0, ends)[np.searchsorted(ends, wanted.min()) :]
        if 4 * len(pending) > observed.shape[1]:
            shared, columns = observed[rows], partners[pending]
        else:
            shared, columns = observed[rows[:, None], partners[pending]], np.arange(len(pending))
        through = np.empty((len(ends), shared.shape[1]), small)
        through[0] = shared[: ends[0]].sum(axis=0, dtype=small)
        for i, (a, b) in enumerate(itertools.pairwise(ends.tolist())):
            more = shared[a] if b == a + 1 else shared[a:b].sum(axis=0, dtype=small)
            np.add(through[i], more, out=through[i + 1])
        through = through.take(columns, axis=1)
        done = np.flatnonzero(through[-1] >= wanted)
        short = (through < wanted).view(np.uint8)
        group = short.sum(axis=0, dtype=np.min_scalar_type(len(ends)))[done]  # holds the k-th value
        at = pending[done]
        start, end = (through[g, done].astype(np.int32) for g in (group - 1, group))
        whole = is_extreme(start, end, k[at], ties)
        cuts[0, at] = ends[group - 1 + whole]
        cuts[1, at] = np.where(end - start < n[at], np.where(whole, end, start), -1)
        pending, depth = np.delete(pending, done), 3 * depth
    return rows[: cuts[0].max()], cuts
