"""Serial dependence between rows: whether there is any, and how much information it costs."""

import numbers

import numpy as np
import pandas as pd
from scipy import fft, special

from tailmodels.core._errors import DataError
from tailmodels.core._ranks import correlation, ranks
from tailmodels.core._types import Duration, Floats
from tailmodels.records._calendar import MICROSECONDS_PER_DAY, has_time, microseconds
from tailmodels.records._dates import as_dates
from tailmodels.records._timestep import as_steps, check_duration


def is_sorted(u: Floats) -> bool:
    """Whether the rows are sorted by some column, so that their order says nothing about time."""
    steps = np.diff(u, axis=0)
    return bool(((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any())


def watched_series(u: Floats) -> Floats:
    """The columns and a gap between two, whose dependence can persist where the values do not."""
    return np.vstack([u.T, abs(u[:, 0] - u[:, -1])])


def lag_one_correlation(u: Floats) -> float:
    """The strongest lag-one correlation of pseudo-observations, or 0 if chance explains it.

    Independent rows pass the limit in about one sample of a thousand.
    """
    series = watched_series(u)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = np.nan_to_num(correlation(series[:, :-1], series[:, 1:]))
    strongest = float(found[np.argmax(abs(found))])
    beyond_chance = abs(strongest) > max(3.5 / np.sqrt(len(u)), 0.05)
    return strongest if beyond_chance and not is_sorted(u) else 0.0


def autocorrelations(series: Floats) -> Floats:
    """At each lag from 0. Those of a constant series are all 0."""
    size = fft.next_fast_len(2 * len(series), real=True)
    covariances = fft.irfft(abs(fft.rfft(series - series.mean(), size)) ** 2, size)[: len(series)]
    return covariances / covariances[0] if covariances[0] > 0 else np.zeros(len(series))


def variance_inflation(series: Floats, span: float = 0) -> float:
    """The variance of a series's mean, over what it would be for independent values; at least 1.

    Autocorrelations are summed in pairs, for as long as those are positive (Geyer 1992). That
    can stop short of a faint but long memory, so the sum over ``span`` lags counts if it is larger.
    """
    pairs = autocorrelations(series)[: len(series) // 2 * 2].reshape(-1, 2).sum(axis=1)
    total = max(pairs[np.logical_and.accumulate(pairs > 0)].sum(), pairs[: int(span / 2)].sum())
    return max(float(2 * total - 1), 1.0)


def memory(u: Floats) -> float:
    """How many rows tell as much about a column's mean as one independent row, at the most."""
    return max(map(variance_inflation, u.T))


def tail_influence(values: Floats) -> Floats:
    """Roughly, how far each value pulls up the fitted tail of its own column."""
    return np.log1p(-ranks(values) / (len(values) + 1)) ** 2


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


def block_length(values: Floats) -> int:
    """How many successive rows a bootstrap or a sandwich keeps together; 1 for independent rows.

    This is the length that estimates a variance best (Politis and White 2004), for a first-order
    chain with the longest memory of the columns or their tails. It spans the same time at any
    step, and leaves at least ten blocks.
    """
    n, u = len(values), ranks(values) / (len(values) + 1)
    if lag_one_correlation(u) <= 0 and cluster_size(values) == 1:
        return 1
    longest = max(memory(u), memory(tail_influence(values)))
    best = np.cbrt(1.5 * n * ((longest - 1 / longest) / 2) ** 2)
    return int(np.clip(np.ceil(best), 2, max(n // 10, 2)))


def rows_in(block_length: Duration, labels: pd.Index) -> int:
    """A block's length in rows, from a count or from a duration and the rows' usual spacing."""
    if isinstance(block_length, numbers.Number) and not isinstance(block_length, np.timedelta64):
        return as_steps("block_length", block_length, 1.0)
    check_duration("block_length", block_length)
    times = as_dates(labels)
    gaps = np.diff(microseconds(times)) if has_time(times) else np.zeros(1)
    if np.median(gaps) == 0 or gaps.min() < 0 < gaps.max():
        raise DataError(
            f"`block_length` is the duration {block_length!r}, which needs dated rows in time "
            "order. Sort them by date, or give a number of rows."
        )
    return as_steps("block_length", block_length, abs(np.median(gaps)) / MICROSECONDS_PER_DAY)
