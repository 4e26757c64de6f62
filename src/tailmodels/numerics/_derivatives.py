"""Derivatives of a user's formula: exact where possible, else by differences."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from tailmodels.numerics._taylor import Taylor
from tailmodels.numerics._types import Floats, Value

_OFFSETS = np.arange(-4.0, 5.0)
_STEP = 0.02


def taylor_terms(
    function: Callable[[Any], Any], x: Floats, width: Value, order: int
) -> list[Floats]:
    """The terms f, f' w, f'' w² / 2, ... at x, up to ``order``.

    ``width`` (w) is the distance over which f is smooth. It keeps the terms from overflowing,
    and sets the step if the formula uses a function that ``Taylor`` does not know.
    """
    return exact_terms(function, x, width, order) or difference_terms(function, x, width, order)


def exact_terms(
    function: Callable[[Any], Any], x: Floats, width: Value, order: int
) -> list[Floats] | None:
    """``taylor_terms`` to rounding error, or None if the formula does not allow it."""
    try:
        series = function(Taylor([x, width] + [0.0] * (order - 1)))
    except Exception:  # a true fault of the formula shows again when it is called with arrays
        return None
    return list(np.broadcast_arrays(*series.terms)) if isinstance(series, Taylor) else None


def difference_terms(
    function: Callable[[Any], Any], x: Floats, width: Value, order: int
) -> list[Floats]:
    """``taylor_terms`` from the polynomial through nine nearby values."""
    if order > 4:
        raise ValueError(
            f"This needs derivative {order} of the family's formula, which differences cannot "
            "give. Write the formula with NumPy's elementary functions only."
        )
    values = np.stack([function(x + offset * _STEP * width) for offset in _OFFSETS], axis=-1)
    centre = values[..., len(_OFFSETS) // 2]
    change = values - centre[..., None]
    return [centre] + [change @ _weights()[k] / _STEP**k for k in range(1, order + 1)]


def mixed_partial(function: Callable[[Floats], Floats], u: Floats, axes: list[int]) -> Floats:
    """The derivative of a function on the unit cube, once along each of ``axes``.

    Central differences at three steps, extrapolated to step 0.
    """
    # Near 1 the function is about 1, so a step that shrank further would leave only rounding.
    u = np.minimum(u, 1 - 1e-15 ** (1 / (len(axes) + 1.5)))
    step = 0.008 * len(axes) * np.minimum(u, 1 - u)
    corners = 1 - 2 * np.indices((2,) * len(axes)).reshape(len(axes), -1).T
    total = np.zeros(u.shape[:-1])
    for multiple, weight in ((0.5, 1.5), (1.0, -0.6), (1.5, 0.1)):
        difference = np.zeros_like(total)
        for corner in corners:
            direction = np.zeros(u.shape[-1])
            direction[axes] = corner * multiple
            difference += corner.prod() * function(u + direction * step)
        total += weight * difference / (2 * multiple) ** len(axes)
    for axis in axes:
        total = total / step[..., axis]
    return total


@functools.cache
def _weights() -> Floats:
    return np.linalg.inv(np.vander(_OFFSETS, increasing=True))
