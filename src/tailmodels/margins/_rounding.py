"""Rounded data as continuous ones, for methods that ties would mislead."""

import numpy as np

from tailmodels.core._types import Floats, Ints

_NEARBY = 5


def exactly_tied(x: Floats) -> Floats:
    """Sorted values, in which those that differ only by floating-point error are equal."""
    is_new = np.diff(x, prepend=-np.inf) > 1e-12 * np.abs(x).max(initial=0)
    return x[is_new][np.cumsum(is_new) - 1]


def unrounded(x: Floats, lower_end: float = -np.inf) -> Floats:
    """Sorted values, with equal ones spread evenly over the range that was rounded to them.

    Values that crowd at ``lower_end`` are moved so that their range begins there. Rain in whole
    millimetres above 10, for one, holds the depths above 10.5.
    """
    distinct, counts = np.unique(x, return_counts=True)
    # The step is the least gap nearby, since it grows with the value in significant digits.
    gaps = np.pad(np.diff(distinct), _NEARBY, constant_values=np.inf)
    widths = np.lib.stride_tricks.sliding_window_view(gaps, 2 * _NEARBY).min(axis=1)
    starts = distinct - widths / 2
    if counts[0] > 1 and distinct[0] - lower_end < 1.01 * widths[0]:
        starts += lower_end - starts[0]
    return _spread(starts, widths, counts)


def unrounded_like(stack: Floats, x: Floats) -> Floats:
    """Sorted rows, spread evenly over each run of ranks in which the sorted ``x`` is tied."""
    _, first, counts = np.unique(x, return_index=True, return_counts=True)
    padded = np.pad(stack, [(0, 0), (1, 1)], mode="edge")
    edges = ((padded[:, :-1] + padded[:, 1:]) / 2)[:, np.append(first, len(x))]
    return np.where(
        np.repeat(counts > 1, counts), _spread(edges[:, :-1], np.diff(edges), counts), stack
    )


def _spread(starts: Floats, widths: Floats, counts: Ints) -> Floats:
    group = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
    return starts[..., group] + widths[..., group] * (rank + 0.5) / counts[group]
