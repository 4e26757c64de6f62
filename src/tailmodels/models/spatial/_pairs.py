"""An estimator over many pairs of sites. Every path gives the pair-by-pair result.

Arrays of values have one row a site. Pairs are sorted by their first site.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.spatial import distance

from tailmodels.core._errors import DataError
from tailmodels.core._ranks import kth_largest, ranks
from tailmodels.core._resampling import run_tasks
from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._binary import count_beyond

FEWEST_ROWS = 5
_DENSE_SITES = 4000  # up to here, a full matrix of counts is cheap


def by_site(first: Ints) -> Iterator[tuple[int, slice]]:
    """Each site that comes first in some pairs, and the slice of those pairs."""
    edges = np.append(np.flatnonzero(np.diff(first, prepend=-1)), len(first))
    return ((int(first[a]), slice(a, b)) for a, b in itertools.pairwise(edges))


def varies(values: Floats) -> Bools:
    """Which sites have at least two different values."""
    return np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)


def shared_rows(values: Floats, first: Ints, second: Ints) -> Ints:
    """For each pair, the number of rows in which both sites are observed."""
    observed = ~np.isnan(values)
    if observed.all():
        return np.full(len(first), values.shape[1], np.int32)
    return _both(observed, first, second)


def has_fast_path(estimator: TailEstimator, values: Floats) -> bool:
    """Whether all pairs can be estimated without fitting each."""
    if estimator.ties == "random":
        return False
    if estimator._exceedance_count(np.array([100])) is not None:
        return True
    gaps = np.isnan(values)
    return (
        estimator._distance_scores(np.array([0.5])) is not None
        and not (gaps.any(axis=1) & ~gaps.all(axis=1)).any()
    )


def estimate_pairs(
    estimator: TailEstimator,
    values: Floats,
    first: Ints,
    second: Ints,
    quantile: float | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> tuple[Ints, Floats]:
    """The number of shared rows and the estimate of each pair; NaN where it is undefined."""
    n = shared_rows(values, first, second)
    if not has_fast_path(estimator, values):
        return n, for_each_pair(
            _Estimate(estimator, quantile), values, first, second, n_jobs, progress
        )[:, 0]
    values = values if estimator.tail == "upper" else -values
    constant = ~varies(values)
    gaps = np.isnan(values).any(axis=1) & ~constant
    with np.errstate(all="ignore"):
        if estimator._exceedance_count(np.array([100])) is None:
            estimates = _by_distances(estimator, values, first, second, n_jobs, progress)
        elif gaps.any():
            estimates = _by_counts_with_gaps(
                estimator, values, first, second, n, _count(estimator, quantile, n)
            )
        else:
            estimates = _by_counts(
                estimator,
                values,
                first,
                second,
                int(_count(estimator, quantile, np.array([values.shape[1]]))[0]),
            )
    estimates[constant[first] | constant[second] | (n < FEWEST_ROWS) | ~np.isfinite(estimates)] = (
        np.nan
    )
    return n, estimates


def for_each_pair(
    measure: Callable[[Floats, int], Any],
    values: Floats,
    first: Ints,
    second: Ints,
    n_jobs: int | None,
    progress: bool,
) -> Floats:
    """``measure(rows, seed)`` on the shared rows of each pair, in chunks that joblib can spread."""
    size = int(np.clip(len(first) // 32, 1, 2000))
    tasks = []
    for start in range(0, len(first), size):
        chunk = np.array([first[start : start + size], second[start : start + size]])
        tasks.append((measure, values, chunk))
    return np.concatenate(run_tasks(_chunk, tasks, n_jobs, progress))


def _chunk(measure: Any, values: Floats, chunk: Ints) -> Floats:
    results = np.full((chunk.shape[1], measure.width), np.nan)
    for row, (i, j) in zip(results, chunk.T.tolist(), strict=True):
        pair = values[[i, j]].T
        try:
            row[:] = measure(pair[~np.isnan(pair).any(axis=1)], i * len(values) + j)
        except DataError:
            continue
    return results


class _Estimate:
    width = 1

    def __init__(self, estimator: TailEstimator, quantile: float | None) -> None:
        self.estimator, self.quantile = estimator, quantile

    def __call__(self, rows: Floats, seed: int) -> float:
        if self.quantile is None:
            return self.estimator.clone().fit(rows).estimate_
        k = int(count_beyond(self.quantile, len(rows)))
        return self.estimator.clone(k=k).fit(rows).estimate_ if k else np.nan


def _count(estimator: TailEstimator, quantile: float | None, n: Ints) -> Ints:
    return estimator._exceedance_count(n) if quantile is None else count_beyond(quantile, n)


def _both(flags: Floats, first: Ints, second: Ints) -> Ints:
    """For each pair, the number of rows flagged at both sites."""
    if len(flags) <= _DENSE_SITES and len(first) > len(flags) ** 2 / 50 and flags.shape[1] < 2**24:
        matrix = flags.astype(np.float32)
        return (matrix @ matrix.T)[first, second].astype(np.int32)
    bits, counts = np.packbits(flags, axis=1), np.empty(len(first), np.int32)
    for site, pairs in by_site(first):
        counts[pairs] = np.bitwise_count(bits[site] & bits[second[pairs]]).sum(axis=1)
    return counts


def _is_extreme(above: Any, through: Any, k: Any, ties: str) -> Floats:
    """Whether equal values in the places after ``above``, up to ``through``, are in the top k."""
    place = {"average": (above + 1 + through) / 2, "min": through, "max": above + 1}[ties]
    return place < k + 1


def _by_counts(
    estimator: TailEstimator, values: Floats, first: Ints, second: Ints, k: int
) -> Floats:
    n = values.shape[1]
    if not 0 < k < n:
        return np.full(len(first), np.nan)
    exceeds = np.empty(values.shape, bool)
    for flags, site in zip(exceeds, values, strict=True):
        kth = np.nan if np.isnan(site).any() else kth_largest(site, k)  # only a dead site has gaps
        above, through = site > kth, site >= kth
        whole_tie = _is_extreme(
            np.count_nonzero(above), np.count_nonzero(through), k, estimator.ties
        )
        flags[:] = through if whole_tie else above
    single = np.count_nonzero(exceeds, axis=1).astype(float)
    return estimator._from_counts(
        _both(exceeds, first, second), single[first], single[second], k, n
    )


def _by_counts_with_gaps(
    estimator: TailEstimator, values: Floats, first: Ints, second: Ints, n: Ints, k: Ints
) -> Floats:
    """Each pair has its own thresholds, among its shared rows. Only top rows are visited."""
    order = np.argsort(-values, axis=1).astype(np.int32)  # missing values come last
    by_time = np.ascontiguousarray(values.T)
    observed = ~np.isnan(by_time)
    valid = (k > 0) & (k < n)
    sides = []
    for own, other in ((first, second), (second, first)):
        sorting = np.argsort(own, kind="stable")
        lowest, count = np.full(len(own), np.inf), np.zeros(len(own))
        for site, pairs in by_site(own[sorting]):
            at = sorting[pairs][valid[sorting[pairs]]]
            rows = order[site, : observed[:, site].sum()]
            lowest[at], count[at], varied = _thresholds(
                values[site, rows], rows, observed, other[at], k[at], n[at], estimator.ties
            )
            valid[at] &= varied
        sides.append((lowest, count))
    (own_lowest, own_count), (other_lowest, other_count) = sides
    joint = np.zeros(len(first))
    for site, pairs in by_site(first):
        rows = order[site, : np.count_nonzero(values[site] >= own_lowest[pairs].min())]
        other = by_time[rows].take(second[pairs], axis=1) >= other_lowest[pairs]
        joint[pairs] = np.count_nonzero(
            other & (values[site, rows, None] >= own_lowest[pairs]), axis=0
        )
    return np.where(valid, estimator._from_counts(joint, own_count, other_count, k, n), np.nan)


def _thresholds(
    falling: Floats, rows: Ints, observed: Floats, partners: Ints, k: Ints, n: Ints, ties: str
) -> tuple[Floats, Floats, Floats]:
    """For each partner: the site's lowest extreme value, their number, and whether it varies."""
    lowest, count, varied = np.full(len(k), np.inf), np.zeros(len(k)), np.zeros(len(k), bool)
    ends = np.append(
        np.flatnonzero(np.diff(falling)), len(falling) - 1
    )  # of groups of equal values
    pending, depth = np.arange(len(k)), int(1.3 * k.max(initial=0)) + 8
    while len(pending):
        groups = ends[: np.searchsorted(ends, depth) + 1]
        shared = observed[rows[: groups[-1] + 1]].take(partners[pending], axis=1)
        through = np.cumsum(shared, axis=0, dtype=np.int32)[groups]
        done = through[-1] >= k[pending]
        through, at, columns = through[:, done], pending[done], np.arange(done.sum())
        group = np.argmax(through >= k[at], axis=0)  # the one that holds the k-th value
        end, start = through[group, columns], np.where(group > 0, through[group - 1, columns], 0)
        included, value = _is_extreme(start, end, k[at], ties), falling[groups[group]]
        lowest[at] = np.where(included, value, np.nextafter(value, np.inf))
        count[at], varied[at] = np.where(included, end, start), end - start < n[at]
        pending, depth = pending[~done], 3 * depth
    return lowest, count, varied


def _by_distances(
    estimator: TailEstimator,
    values: Floats,
    first: Ints,
    second: Ints,
    n_jobs: int | None,
    progress: bool,
) -> Floats:
    n, scores = values.shape[1], np.empty_like(values)
    for start in range(0, len(values), 64):
        u = ranks(values[start : start + 64].T, estimator.ties).T / (n + 1)
        scores[start : start + 64] = estimator._distance_scores(u)
    chunks = np.array_split(np.array([first, second]), 1 + min(len(first) * n // 10**8, 31), axis=1)
    totals = run_tasks(_distances, [(scores, *chunk) for chunk in chunks], n_jobs, progress)
    return estimator._from_distance(np.concatenate(totals) / n)


def _distances(scores: Floats, first: Ints, second: Ints) -> Floats:
    totals = np.empty(len(first))
    for site, pairs in by_site(first):
        others = second[pairs]
        together = others[-1] - others[0] == len(others) - 1  # a slice saves a copy
        partners = scores[others[0] : others[-1] + 1] if together else scores[others]
        totals[pairs] = distance.cdist(partners, scores[[site]], "cityblock")[:, 0]
    return totals
