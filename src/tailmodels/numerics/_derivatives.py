"""Derivatives of a user's formula: exact where possible, else by differences."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from tailmodels.numerics._taylor import COMPARISONS_LEFT, Taylor
from tailmodels.numerics._types import Floats, Value

_OFFSETS = np.arange(-4.0, 5.0)
_STEP = 0.02
_LENIENCE = 1e-3  # differences are held to a looser standard than exact derivatives

#: The terms f, f' w, f'' w² / 2, ... of a function, and an estimate of the error of each.
Expansion = tuple[list[Floats], list[Floats]]


def expand(
    function: Callable[[Any], Any], x: Floats, width: Floats, order: int, eps: Any
) -> Expansion:
    """The Taylor terms at x up to ``order``, in an arithmetic with rounding error ``eps``.

    ``width`` (w) is the distance over which f is smooth. Exact terms are checked against the
    difference to a nearby value, which exposes cancellation in the formula as well.
    """
    terms = exact_terms(function, x, width, max(order, 1))
    if terms is None:
        if x.dtype == object or (x.dtype != float and function(x).dtype != x.dtype):
            raise TypeError("The formula takes floats only.")
        return _expand_by_differences(function, x, width, order, eps)
    step = eps ** (1 / 3) if order > 1 else eps ** (3 / 8)
    rounding = sum(map(abs, terms[1:3]), abs(terms[0])) * eps
    if x.dtype != object:
        rounding = rounding + np.finfo(x.dtype).tiny

    def error_at(step: Any) -> Floats:
        nearby = x + width * step
        value = function(Taylor([nearby])).terms[0] if x.dtype == object else function(nearby)
        change = terms[1] * step + terms[2] * step**2 if order > 1 else terms[1] * step
        miss = abs(value - terms[0] - change)
        # A value that rounding has made constant hides an error of the size of its true slope.
        return np.where(miss > 0.03 * abs(change) + 100 * rounding, miss / abs(step), miss)

    error = error_at(step)
    if x.dtype not in (float, object):  # a second look: a kink spoils one side only
        error = np.minimum(error, 10 * error_at(-0.7 * step))
    error = error + rounding
    errors = [error] * 3 + [error + abs(term) * eps for term in terms[3:]]
    return terms[: order + 1], errors[: order + 1]


def _expand_by_differences(
    function: Callable[[Any], Any], x: Floats, width: Floats, order: int, eps: Any
) -> Expansion:
    centre = function(x)
    rounding = eps * abs(centre) + np.finfo(x.dtype).tiny
    if order == 0:
        left, right = (function(x + step * width) - centre for step in (-1e-6, 1.618e-6))
        return [centre], [_LENIENCE * (abs(1.618 * left + right) + rounding)]
    _require_low(order)
    # The polynomial through seven points tells the error of that through nine.
    fine, coarse = (
        np.delete(weights[1 : order + 1], 4, axis=1)
        for weights in (_weights(), np.pad(_weights(7), [(0, 0), (1, 1)]))
    )
    # Along one variable, a step that is a power of 2 is exact even next to 1.
    unit = np.ldexp(0.5, np.frexp(width)[1]) if np.ndim(x) <= np.ndim(centre) else width
    stretch = width / unit if unit is not width else np.ones(np.shape(centre))
    terms, errors = np.full((1,), np.nan), np.full((1,), np.inf)
    for step in (2.0**-5, 2.0**-8, 2.0**-11):  # a sharp bend needs a short step
        change = np.array([function(x + k * step * unit) - centre for k in _OFFSETS if k])
        scale = np.array([(stretch / step) ** k + 0 * centre for k in range(1, order + 1)])
        found = np.tensordot(fine, change, 1) * scale
        miss = (abs(np.tensordot(fine - coarse, change, 1)) + 3 * rounding) * scale
        better = miss[-1] < errors[-1]
        terms, errors = np.where(better, found, terms), np.where(better, miss, errors)
        if not np.any(errors[-1] > 1e-6 * abs(terms).sum(axis=0) + 1e6 * rounding):
            break
    return [centre, *terms], list(_LENIENCE * np.array([errors[0] * 2.0**-5, *errors]))


def exact_terms(
    function: Callable[[Any], Any], x: Floats, width: Value, order: int
) -> list[Floats] | None:
    """The terms f, f' w, f'' w² / 2, ... by the chain rule, or None if the formula bars that."""
    token = COMPARISONS_LEFT.set(12)
    try:
        series = function(Taylor([x, width] + [0.0] * (order - 1)))
    except Exception:  # a true fault of the formula shows again when it is called with arrays
        return None
    finally:
        COMPARISONS_LEFT.reset(token)
    if not isinstance(series, Taylor):
        return None
    same = len({getattr(term, "shape", None) for term in series.terms}) == 1
    return series.terms if same else list(np.broadcast_arrays(*series.terms))


def difference_terms(
    function: Callable[[Any], Any], x: Floats, width: Value, order: int
) -> list[Floats]:
    """The same terms from the polynomial through nine nearby values."""
    _require_low(order)
    values = np.stack([function(x + offset * _STEP * width) for offset in _OFFSETS], axis=-1)
    centre = values[..., len(_OFFSETS) // 2]
    change = values - centre[..., None]
    return [centre] + [change @ _weights()[k] / _STEP**k for k in range(1, order + 1)]


def _require_low(order: int) -> None:
    if order > 4:
        raise ValueError(
            f"This needs derivative {order} of the family's formula, which differences cannot "
            "give. Write the formula with NumPy's elementary functions only."
        )


@functools.cache
def _weights(points: int = 9) -> Floats:
    return np.linalg.inv(np.vander(np.arange(points) - points // 2.0, increasing=True))
