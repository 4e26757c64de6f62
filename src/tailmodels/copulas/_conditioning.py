"""One variable given others: Rosenblatt's (1952) transform, its inverse, and quantiles."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._roots import solve_increasing

#: From levels of one variable, those of others, and the numbers of the others and then of it.
Conditional = Callable[[Floats, Floats, tuple[int, ...]], Floats]

_LOGITS = (-644.0, 37.0)  # of the least and the greatest probability inside (0, 1)


def rosenblatt(next_cdf: Conditional, u: Floats) -> Floats:
    """Each column's cdf given the columns before it."""
    w, points = np.array(u), inside(u)
    for k in range(1, u.shape[1]):
        w[:, k] = next_cdf(points[:, k], points[:, :k], tuple(range(k + 1)))
    return np.where((u == 0) | (u == 1), u, np.clip(w, 0, 1))


def complete(next_ppf: Conditional, w: Floats, known: int, order: Sequence[int]) -> Floats:
    """Keep the first ``known`` columns, and turn each other one into a conditional quantile.

    The columns of ``w`` and of the result stand for the variables in ``order``.
    """
    u = inside(w)
    for k in range(max(known, 1), w.shape[1]):
        u[:, k] = inside(next_ppf(u[:, k], u[:, :k], tuple(order[: k + 1])))
    return np.where((w == 0) | (w == 1), w, u)


def quantile(cdf: Callable[..., Floats], q: Floats, near: Floats, *given: Floats) -> Floats:
    """The v at which ``cdf(v, *given)`` is q, sought first between q and ``near``."""

    def gap(z: Floats, target: Floats, *given: Floats) -> Floats:
        return np.arcsinh(special.logit(inside(cdf(inside(special.expit(z)), *given))) - target)

    target, other = special.logit(q), special.logit(near)
    low, high = np.minimum(target, other) - 0.5, np.maximum(target, other) + 0.5
    return special.expit(solve_outwards(gap, low, high, target, *given))


def solve_outwards(
    gap: Callable[..., Floats],
    low: Floats,
    high: Floats,
    *args: Floats,
    limits: tuple[Value, Value] = _LOGITS,
) -> Floats:
    """The roots of increasing functions, from brackets that widen only as far as they must.

    So a formula is not asked for the far tails, where it may fail. A root whose search meets NaN
    is NaN.
    """
    ends = np.clip([low, high], *limits)
    failed = np.zeros(len(low), bool)

    def watched(z: Floats, rows: Floats) -> Floats:
        at = rows.astype(int)
        values = gap(z, *(arg[at] for arg in args))
        failed[at[np.isnan(values)]] = True
        return np.nan_to_num(values)

    rows = np.arange(len(low))
    for side, sign in enumerate((-1, 1)):
        at, step = rows[~failed], 1.0
        while len(at):
            at = at[(sign * watched(ends[side, at], at) < 0) & (ends[side, at] != limits[side])]
            ends[1 - side, at] = ends[side, at]
            ends[side, at] = np.clip(ends[side, at] + sign * step, *limits)
            step *= 2
    roots = solve_increasing(watched, ends[0], ends[1], rows)
    return np.where(failed, np.nan, roots)
