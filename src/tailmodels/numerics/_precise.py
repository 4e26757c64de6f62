"""Arrays of numbers with many digits, on which plain NumPy code runs unchanged.

For an array of objects NumPy calls the method that has the function's name, such as ``log``.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from tailmodels.numerics._types import Floats, Value

_LARGEST_EXPONENT = 1e15  # beyond it, one exponential could take hours


def with_digits(x: Value, digits: int) -> Floats:
    """The same values as an array of numbers with this many decimal digits, and no overflow."""
    return np.frompyfunc(_context(digits).mpf, 1, 1)(np.atleast_1d(np.asarray(x, dtype=float)))


def resolution(digits: int) -> Any:
    """The relative rounding error of such numbers."""
    return _context(digits).mpf(10) ** -digits


@functools.cache
def _context(digits: int) -> Any:
    """A private mpmath context whose numbers give NaN where NumPy's would, and never raise."""
    import mpmath

    context = mpmath.mp.clone()
    context.dps = digits
    number = context.mpf

    def real(function: Callable[..., Any], exponent: int | None = None) -> Callable[..., Any]:
        def method(*operands: Any) -> Any:
            if exponent is not None and abs(operands[exponent]) > _LARGEST_EXPONENT:
                return context.nan
            try:
                result = function(*operands)
            except (ArithmeticError, ValueError):
                return context.nan
            return context.nan if isinstance(result, context.mpc) else result

        return method

    for name in ("log", "log1p", "sqrt", "tanh"):
        setattr(number, name, real(getattr(context, name)))
    for name in ("exp", "expm1", "sin", "cos", "tan", "sinh", "cosh"):
        setattr(number, name, real(getattr(context, name), 0))
    number.arctan, number.ndtr = real(context.atan), real(context.ncdf, 0)
    number.expit = real(context.sigmoid, 0)
    for name, exponent in (("truediv", None), ("rtruediv", None), ("pow", 1), ("rpow", 0)):
        setattr(number, f"__{name}__", real(getattr(number, f"__{name}__"), exponent))
    return context
