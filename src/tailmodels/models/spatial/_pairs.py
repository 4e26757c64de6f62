"""An estimator over many pairs of sites. Every path gives the pair-by-pair result.

Arrays of values have one row a site. Pairs are sorted by their first site.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import distance

from tailmodels.core._errors import DataError
from tailmodels.core._ranks import kth_largest, ranks
from tailmodels.core._resampling import run_tasks
from tailmodels.core._types import Bools, Floats, Ints
from tailmodels.estimators import _interface
from tailmodels.estimators._base import TailEstimator
from tailmodels.estimators._binary import count_beyond
from tailmodels.models.spatial._gaps import by_site, counts_with_gaps, is_extreme

FEWEST_ROWS = 5
_DENSE_SITES = 4000  # up to here, a full matrix of counts is cheap


def varies(values: Floats) -> Bools:
    """Which sites have at least two different values."""
    return np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)


def repeats(values: Floats) -> Bools:
    """Which sites vary, and have the same values as an earlier one."""
    return pd.Index([hash(site.tobytes()) for site in values]).duplicated() & varies(values)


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
    if _interface.uses_counts(estimator):
        return True
    gaps = np.isnan(values)
    return _interface.uses_distances(estimator) and not (gaps.any(axis=1) & ~gaps.all(axis=1)).any()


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
        if not _interface.uses_counts(estimator):
            estimates = _by_distances(estimator, values, first, second, n_jobs, progress)
        elif gaps.any():
            k = _count(estimator, quantile, n)
            counts = counts_with_gaps(values, first, second, n, k, estimator.ties)
            estimates = _interface.from_counts(estimator, *counts, k, n)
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
    return (
        _interface.exceedance_count(estimator, n) if quantile is None else count_beyond(quantile, n)
    )


def _both(flags: Floats, first: Ints, second: Ints) -> Ints:
    """For each pair, the number of rows flagged at both sites."""
    if len(flags) <= _DENSE_SITES and len(first) > len(flags) ** 2 / 50 and flags.shape[1] < 2**24:
        matrix = flags.astype(np.float32)
        return (matrix @ matrix.T)[first, second].astype(np.int32)
    bits, counts = np.packbits(flags, axis=1), np.empty(len(first), np.int32)
    for site, pairs in by_site(first):
        counts[pairs] = np.bitwise_count(bits[site] & bits[second[pairs]]).sum(axis=1)
    return counts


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
        whole_tie = is_extreme(
            np.count_nonzero(above), np.count_nonzero(through), k, estimator.ties
        )
        flags[:] = through if whole_tie else above
    single = np.count_nonzero(exceeds, axis=1).astype(float)
    return _interface.from_counts(
        estimator, _both(exceeds, first, second), single[first], single[second], k, n
    )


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
        scores[start : start + 64] = _interface.distance_scores(estimator, u)
    chunks = np.array_split(np.array([first, second]), 1 + min(len(first) * n // 10**8, 31), axis=1)
    totals = run_tasks(_distances, [(scores, *chunk) for chunk in chunks], n_jobs, progress)
    return _interface.from_distance(estimator, np.concatenate(totals) / n)


def _distances(scores: Floats, first: Ints, second: Ints) -> Floats:
    totals = np.empty(len(first))
    for site, pairs in by_site(first):
        others = second[pairs]
        together = others[-1] - others[0] == len(others) - 1  # a slice saves a copy
        partners = scores[others[0] : others[-1] + 1] if together else scores[others]
        totals[pairs] = distance.cdist(partners, scores[[site]], "cityblock")[:, 0]
    return totals
