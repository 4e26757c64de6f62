"""The pseudo-likelihood in which tied values are censored: each is somewhere among its ranks."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from tailmodels.copulas._measures import ConditionalCdf, PairLaw, pair
from tailmodels.core._types import Floats

_NARROW = 0.01  # a smaller share of the rows may keep its average rank: the density is flat there
_NOISE = 1e-12  # a smaller difference of probabilities is mostly rounding


def log_terms(
    law_of: Callable[[tuple[int, int], dict[str, Any]], PairLaw], u: Floats
) -> Callable[..., Floats]:
    """For each row, the log of the mean density over its cell, as a function of the parameters.

    Beyond two dimensions it is the sum over pairs of columns, with each column counted once.
    ``law_of`` gives the distribution of a pair of columns at some parameters.
    """
    dim, cells = u.shape[1], [_cells(column) for column in u.T]
    pairs = {
        (i, j): _pair_terms(cells[i], cells[j]) for i, j in itertools.combinations(range(dim), 2)
    }

    def terms(**params: Any) -> Floats:
        each = [pair_terms(law_of(at, params)) for at, pair_terms in pairs.items()]
        return np.sum(each, axis=0) / (dim - 1)

    return terms


def _cells(column: Floats) -> Floats:
    """The lower and upper end of each value on the uniform scale, which are equal for a point."""
    _, where, counts = np.unique(column, return_inverse=True, return_counts=True)
    edges = (np.append(0, np.cumsum(counts)) + 0.5) / (len(column) + 1)
    middle, narrow = (edges[:-1] + edges[1:]) / 2, counts <= max(_NARROW * len(column), 1)
    edges[[0, -1]] = 0, 1
    return np.where(narrow, middle, [edges[:-1], edges[1:]])[:, where]


def _pair_terms(first: Floats, second: Floats) -> Callable[[PairLaw], Floats]:
    # Rows that share a cell are evaluated once. Complex numbers sort faster than rows do.
    _, distinct, where = np.unique(
        first[1] + 1j * second[1], return_index=True, return_inverse=True
    )
    u, v = first[:, distinct], second[:, distinct]
    wide_u, wide_v = u[1] > u[0], v[1] > v[0]
    points, rectangles = ~wide_u & ~wide_v, wide_u & wide_v
    log_area = np.log(np.where(wide_u, u[1] - u[0], 1) * np.where(wide_v, v[1] - v[0], 1))
    exact = pair(u[0, points], v[0, points])
    corners = pair(u[:, None, rectangles], v[:, rectangles]).reshape(-1, 2)
    strips = [(wide_v & ~wide_u, v, u[0], 0), (wide_u & ~wide_v, u, v[0], 1)]

    def terms(law: PairLaw) -> Floats:
        mass = np.ones(len(log_area))
        if rectangles.any():
            cdf = law.cdf(corners).reshape(2, 2, -1)
            mass[rectangles] = (cdf[1, 1] - cdf[1, 0]) - (cdf[0, 1] - cdf[0, 0])
        for rows, ends, given, axis in strips:
            if rows.any():
                conditional = law.reverse_conditional_cdf if axis else law.conditional_cdf
                low, high = _at_ends(conditional, ends[:, rows], given[rows])
                mass[rows] = high - low
        logs = np.log(np.maximum(mass, 0) + _NOISE) - log_area
        if points.any():
            logs[points] = law.logpdf(exact)
        return logs[where]

    return terms


def _at_ends(conditional: ConditionalCdf, ends: Floats, given: Floats) -> Floats:
    """The cdf of one variable at two rows of ``ends``, given the other."""
    x, given = np.where((ends == 0) | (ends == 1), 0.5, ends).ravel(), np.tile(given, 2)
    return np.where((ends == 0) | (ends == 1), ends, conditional(x, given).reshape(2, -1))
