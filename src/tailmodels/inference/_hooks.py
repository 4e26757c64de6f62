"""A user's functions of named parameters, made ready for a search and for many laws at once."""

from collections.abc import Callable

import attrs
import numpy as np

from tailmodels.core._types import Floats, Value
from tailmodels.numerics._roots import solve_increasing

Function = Callable[..., Floats]


def over_sets(function: Function, probe: dict[str, Value]) -> Function:
    """The function for arrays of parameters that end in an axis of length 1.

    All sets go in one call if that gives the same values near ``probe``, and else one by one, so
    the function may use ``if``.
    """

    def one_by_one(sets: Floats) -> Floats:
        return np.array([function(**dict(zip(probe, row, strict=True))) for row in sets])

    def together(sets: Floats) -> Floats:
        return function(**dict(zip(probe, sets.T[..., None], strict=True)))

    trial = np.array(list(probe.values())) * (1 + 1e-4 * np.sin(np.arange(13))[:, None])
    call = together if all(_agree(together, one_by_one, trial[:k]) for k in (2, 13)) else one_by_one

    def at(**values: Value) -> Floats:
        arrays = np.broadcast_arrays(*(values[name] for name in probe))
        if not arrays[0].ndim:
            return function(**{name: a[()] for name, a in zip(probe, arrays, strict=True)})
        return call(np.stack(arrays, -1).reshape(-1, len(probe))).reshape(*arrays[0].shape[:-1], -1)

    return at


def _agree(fast: Callable[[Floats], Floats], sure: Callable[[Floats], Floats], x: Floats) -> bool:
    try:
        found, expected = fast(x), sure(x)
    except Exception:  # a true fault shows again when the sets go one by one
        return False
    return np.shape(found) == expected.shape and np.allclose(found, expected, 1e-10, 0, True)


@attrs.frozen
class AnnualDistributions:
    """A user's cdf at columns of parameters, with its inverse."""

    function: Function
    params: dict[str, Value]
    #: A value inside the support, and the size of a step from it.
    centre: float
    spread: float
    #: Whether the formula receives vectors, over which it may sum in a way that mixes the sets.
    has_vectors: bool = False

    def cdf(self, x: Floats) -> Floats:
        """Where the formula gives no number, x lies outside the support."""
        x, *values = np.broadcast_arrays(x, *self.params.values())
        return self._elementwise(x.ravel(), *(v.ravel() for v in values)).reshape(x.shape)

    def sf(self, x: Floats) -> Floats:
        return 1 - self.cdf(x)

    def ppf(self, q: Floats) -> Floats:
        def gap(t: Floats, q: Floats, *values: Floats) -> Floats:
            return self._elementwise(self.centre + self.spread * np.sinh(t), *values) - q

        t = solve_increasing(gap, -40.0, 40.0, q, *self.params.values(), tolerance=1e-10)
        return np.where(abs(t) < 40, self.centre + self.spread * np.sinh(t), np.nan)

    def isf(self, q: Floats) -> Floats:
        return self.ppf(1 - q)

    def _elementwise(self, x: Floats, *values: Floats) -> Floats:
        def at(x: Floats, *values: Value) -> Floats:
            return self.function(x, **dict(zip(self.params, values, strict=True)))

        def one_by_one(some: slice) -> Floats:
            return np.ravel(list(map(at, x[some, None], *(v[some] for v in values))))

        try:
            found = np.asarray(at(x, *values), float).reshape(x.shape)
            some = slice(None, None, len(x) // 3 + 1)
            sound = not self.has_vectors or np.allclose(
                found[some], one_by_one(some), 1e-9, 0, True
            )
        except (ValueError, TypeError, IndexError):  # such as from an `if` on a parameter
            sound = False
        if not sound:
            found = one_by_one(slice(None)).reshape(x.shape)
        return np.where(np.isnan(found), x > self.centre, np.clip(found, 0, 1))
