"""One variable given others: Rosenblatt's (1952) transform, its inverse, and quantiles."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import interpolate, special

from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import inside
from tailmodels.numerics._roots import solve_increasing

#: From levels of one variable, those of others, and the numbers of the others and then of it.
Conditional = Callable[[Floats, Floats, tuple[int, ...]], Floats]

_LOGITS = (-644.0, 37.0)  # of the least and the greatest probability inside (0, 1)
_FAR, _STEPS, _SHORT = 8.0, 12, 3e-5  # of Newton's method, in normal scores
_GRID, _MANY = np.linspace(-5.5, 5.5, 31), 4000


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


def quantile_by_newton(
    cdf: Callable[..., Floats], q: Floats, given: Floats, logpdf: Callable[..., Floats] | None
) -> Floats:
    """The same for one given variable, in a third of the calls of a costly ``cdf(v, given)``.

    The steps are taken in normal scores, where a conditional cdf is nearly a straight line. The
    points that they do not settle are left to ``quantile``. Without ``logpdf(v, given)``, the
    slope is a difference.
    """
    target, scores = special.ndtri(q), special.ndtri(given)
    z = _from_table(cdf, logpdf, target, scores) if len(q) > _MANY else (target + scores) / 2
    low, high = np.full((2, len(q)), [[-_FAR], [_FAR]])
    v, at = np.full(len(q), np.nan), np.arange(len(q))
    for _ in range(_STEPS):
        now = z[at].clip(-_FAR, _FAR)
        level = special.ndtr(now)
        if logpdf is None:
            both = np.append(level, special.ndtr(now + _SHORT))
            reached, beyond = special.ndtri(cdf(both, np.tile(given[at], 2))).reshape(2, -1)
            slope = (beyond - reached) / _SHORT
        else:
            reached = special.ndtri(cdf(level, given[at]))
            slope = np.exp(logpdf(level, given[at]) + (reached**2 - now**2) / 2)
        gap = reached - target[at]
        low[at], high[at] = np.where(gap < 0, now, low[at]), np.where(gap > 0, now, high[at])
        z[at] = ahead = now - gap / slope
        # A step this short leaves an error of about its square.
        done = (abs(gap) < _SHORT) & (abs(ahead - now) < _SHORT)
        v[at[done]] = special.ndtr(ahead[done])
        astray = ~((ahead > low[at]) & (ahead < high[at]))
        z[at[astray]] = np.clip((low[at] + high[at]) / 2, now - 1, now + 1)[astray]
        if not len(at := at[~done & ~np.isnan(gap)]):
            break
    if (rest := np.isnan(v)).any():
        v[rest] = quantile(cdf, q[rest], given[rest], given[rest])
    return v


def _from_table(
    cdf: Callable[..., Floats], logpdf: Callable[..., Floats] | None, target: Floats, scores: Floats
) -> Floats:
    """Starts for many points, from a spline through the quantiles on a grid."""
    q, given = (special.ndtr(x).ravel() for x in np.meshgrid(_GRID, _GRID, indexing="ij"))
    table = special.ndtri(inside(quantile_by_newton(cdf, q, given, logpdf)))
    if np.isnan(table).any():
        return (target + scores) / 2
    spline = interpolate.RectBivariateSpline(_GRID, _GRID, table.reshape(len(_GRID), -1))
    return spline.ev(target, scores)


def solve_outwards(
    gap: Callable[..., Floats],
    low: Floats,
    high: Floats,
    *args: Floats,
    limits: tuple[Value, Value] = _LOGITS,
    tolerance: float = 1e-13,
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
    roots = solve_increasing(watched, ends[0], ends[1], rows, tolerance=tolerance)
    return np.where(failed, np.nan, roots)
