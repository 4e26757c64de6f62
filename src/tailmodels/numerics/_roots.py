"""Roots of many monotone functions at once."""

from collections.abc import Callable

import numpy as np

from tailmodels.numerics._types import Floats, Value


def solve_increasing(
    function: Callable[..., Floats], low: Value, high: Value, *args: Value, tolerance: float = 1e-13
) -> Floats:
    """Where ``function(x, *args)`` crosses 0 in [low, high]; the nearer end if it does not.

    Chandrupatla's (1997) method: inverse quadratic steps where they are safe, else bisection.
    SciPy's version of it costs more per step than the whole likelihood of a small sample.
    """
    arrays = np.broadcast_arrays(low, high, *args)
    a, b, *extra = (np.array(array, dtype=float).ravel() for array in arrays)
    fa, fb = function(a, *extra), function(b, *extra)
    roots = np.where(fa >= 0, a, b)
    at = np.flatnonzero((fa < 0) & (fb > 0))
    a, b, fa, fb, *extra = (array[at] for array in (a, b, fa, fb, *extra))
    share = np.where(np.isfinite(fa - fb), np.clip(fa / (fa - fb), 0.01, 0.99), 0.5)
    for _ in range(120):
        if not len(at):
            break
        x = a + share * (b - a)
        fx = function(x, *extra)
        same = (fx < 0) == (fa < 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)
        roots[at] = np.where(abs(fa) <= abs(fb), a, b)
        least = tolerance * (1 + abs(a)) / abs(b - a)
        position, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
        quadratic = fa / (fb - fa) * fc / (fb - fc)
        quadratic += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        safe = (height**2 < position) & ((1 - height) ** 2 < 1 - position)
        share = np.minimum(np.maximum(np.where(safe, quadratic, 0.5), least), 1 - least)
        going = (least < 0.5) & (fa != 0) & ~(safe & (abs(quadratic) < least))
        if not going.all():
            at, a, b, fa, fb, share, *extra = (v[going] for v in (at, a, b, fa, fb, share, *extra))
    return roots.reshape(arrays[0].shape)
