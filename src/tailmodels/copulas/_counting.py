"""Counts of points below other points, which is all that an empirical copula needs."""

import numpy as np

from tailmodels.core._types import Floats, Ints

_WORDS_AT_ONCE = 2**16


def count_below(sample: Ints, limits: Ints) -> Ints:
    """For each row of ``limits``, how many rows of ``sample`` are at most it in every column.

    Both hold whole numbers from 0 to n, in arrays of shape (..., rows, columns). The points below
    a limit in one column form a set of bits, so 64 comparisons cost one AND.
    """
    n, dim = sample.shape[-2:]
    points, corners = sample.reshape(-1, n, dim), limits.reshape(-1, limits.shape[-2], dim)
    replicate = np.arange(len(points))[:, None]
    counts = np.zeros(corners.shape[:-1], dtype=np.int64)
    chunk = 64 * max(4, _WORDS_AT_ONCE // (n * len(points)))
    for start in range(0, n, chunk):
        position = np.arange(min(chunk, n - start))
        word, bit = position // 64, np.uint64(1) << (position % 64).astype(np.uint64)
        words = word[-1] + 1
        common = np.array(~np.uint64(0))
        for column in range(dim):
            sets = np.zeros((n + 1, len(points), words), dtype=np.uint64)
            cell = (
                points[:, start : start + chunk, column] * len(points) + replicate
            ) * words + word
            np.add.at(sets.reshape(-1), cell.ravel(), np.tile(bit, len(points)))
            np.cumsum(sets, axis=0, out=sets)
            rows = corners[..., column] * len(points) + replicate
            common = common & sets.reshape(-1, words).take(rows, axis=0)
        counts += (np.bitwise_count(common) @ np.ones(words, np.float32)).astype(np.int64)
    return counts.reshape(limits.shape[:-1])


def weight_beyond(sample: Floats, weights: Floats, limits: Floats) -> Floats:
    """For each row of ``limits``, the weight of the rows of ``sample`` that reach it anywhere."""
    # Ranks in the smallest type that holds them are the quickest to compare.
    kind, ordered = np.min_scalar_type(len(sample)), np.sort(sample.T)
    points, corners = (
        np.array([np.searchsorted(column, rows[:, j]) for j, column in enumerate(ordered)], kind)
        for rows in (sample, limits)
    )
    found, single = np.empty(len(limits)), weights.astype(np.float32)
    for start in range(0, len(limits), 16):
        rows = slice(start, start + 16)
        beyond = np.zeros((len(found[rows]), len(sample)), bool)
        for column, corner in zip(points, corners[:, rows], strict=True):
            beyond |= column >= corner[:, None]
        found[rows] = beyond @ single
    return found
