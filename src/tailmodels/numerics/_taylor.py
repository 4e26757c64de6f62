"""Exact derivatives of plain NumPy code, by arithmetic on truncated Taylor series.

A user's formula receives a ``Taylor`` in place of an array. NumPy hands each operation to it,
and it applies the chain rule (Griewank and Walther 2008, chapter 13).
"""

import functools
import operator
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from tailmodels.numerics._types import Value

#: Comparisons that a formula may still make. One that makes many is a search, such as bisection,
#: whose result the chain rule would take for a constant.
COMPARISONS_LEFT: ContextVar[float] = ContextVar("comparisons_left", default=np.inf)


class Taylor(NDArrayOperatorsMixin):
    """The series ``terms[0] + terms[1] e + terms[2] e² + ...`` at each point of an array."""

    def __init__(self, terms: list[Value]) -> None:
        self.terms = terms

    def __array__(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError("A Taylor series is not an array.")

    def __bool__(self) -> bool:
        raise TypeError("A Taylor series has no truth value.")

    def __getitem__(self, index: Any) -> "Taylor":
        return self._rearranged(lambda term: term[index])

    @property
    def T(self) -> "Taylor":
        return self._rearranged(np.transpose)

    # The commonest operators skip NumPy's dispatch, which costs more than their arithmetic.

    def __add__(self, other: Any) -> "Taylor":
        return _add(self, other)

    def __mul__(self, other: Any) -> "Taylor":
        return _multiply(self, other)

    def __rsub__(self, other: Any) -> "Taylor":
        return _subtract(other, self)

    def __pow__(self, other: Any) -> Any:
        return _power(self, other)

    def _rearranged(self, change: Callable[[Any], Any]) -> "Taylor":
        return Taylor([change(term) for term in np.broadcast_arrays(*self.terms)])

    def _reduced(self, combine: np.ufunc, axis: int) -> Any:
        moved = self._rearranged(lambda term: np.moveaxis(term, axis, 0))
        return functools.reduce(combine, (moved[k] for k in range(len(moved.terms[0]))))

    sum = functools.partialmethod(_reduced, np.add)
    prod = functools.partialmethod(_reduced, np.multiply)
    min = functools.partialmethod(_reduced, np.minimum)
    max = functools.partialmethod(_reduced, np.maximum)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        kwargs.pop("out", None)  # `x += y` rebinds x, as it does for a number
        if method != "__call__" or kwargs:
            return NotImplemented
        if ufunc in _RULES:
            return _RULES[ufunc](*inputs)
        if ufunc in _SLOPES:
            return _chain(self, _applied(ufunc, self.terms[0]), _SLOPES[ufunc])
        if ufunc in _COMPARISONS:
            COMPARISONS_LEFT.set(COMPARISONS_LEFT.get() - 1)
            return ufunc(*map(_value, inputs)) if COMPARISONS_LEFT.get() >= 0 else NotImplemented
        return NotImplemented

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.where and not kwargs:
            return _where(*args)
        if function in (np.sum, np.prod, np.min, np.max):
            return getattr(self, function.__name__)(*args[1:], **kwargs)
        if function is np.moveaxis:
            return self._rearranged(lambda term: np.moveaxis(term, *args[1:], **kwargs))
        if function is np.clip and not kwargs:
            x, low, high = args
            x = x if low is None else np.maximum(x, low)
            return x if high is None else np.minimum(x, high)
        return NotImplemented


def _value(x: Any) -> Value:
    return x.terms[0] if isinstance(x, Taylor) else x


def _applied(ufunc: np.ufunc, x: Value) -> Value:
    """SciPy's functions, unlike NumPy's, do not look for a method on an array of objects."""
    if getattr(x, "dtype", None) == np.dtype(object):
        return np.frompyfunc(lambda number: getattr(number, ufunc.__name__)(), 1, 1)(x)
    return ufunc(x)


def _aligned(*operands: Any) -> list[list[Value]]:
    size = max(len(x.terms) for x in operands if isinstance(x, Taylor))
    return [x.terms if isinstance(x, Taylor) else [x] + [0.0] * (size - 1) for x in operands]


def _total(parts: Iterable[Value]) -> Value:
    return functools.reduce(operator.add, parts)


def _add(x: Any, y: Any) -> Taylor:
    if not isinstance(x, Taylor):
        x, y = y, x
    if not isinstance(y, Taylor):
        return Taylor([x.terms[0] + y, *x.terms[1:]])
    return Taylor([a + b for a, b in zip(x.terms, y.terms, strict=True)])


def _subtract(x: Any, y: Any) -> Taylor:
    if not isinstance(y, Taylor):
        return Taylor([x.terms[0] - y, *x.terms[1:]])
    if not isinstance(x, Taylor):
        return Taylor([x - y.terms[0], *(0.0 - term for term in y.terms[1:])])
    return Taylor([a - b for a, b in zip(x.terms, y.terms, strict=True)])


def _multiply(x: Any, y: Any) -> Taylor:
    if not isinstance(x, Taylor):
        x, y = y, x
    if not isinstance(y, Taylor):
        return Taylor([term * y for term in x.terms])
    a, b = x.terms, y.terms
    return Taylor([_total(a[j] * b[k - j] for j in range(k + 1)) for k in range(len(a))])


def _divide(x: Any, y: Any) -> Taylor:
    if not isinstance(y, Taylor):
        return Taylor([term / y for term in x.terms])
    a, b = _aligned(x, y)
    q: list[Value] = []
    for k in range(len(a)):
        q.append((a[k] - sum(b[j] * q[k - j] for j in range(1, k + 1))) / b[0])
    return Taylor(q)


def _power(x: Any, power: Any) -> Any:
    if isinstance(power, Taylor):
        return np.exp(power * np.log(x))
    if not getattr(power, "ndim", 0) and power in (1, 2, 3, 4):  # the recurrence below divides by x
        return x if power == 1 else x * _power(x, power - 1)
    base = x.terms[0]
    if np.count_nonzero(base) < np.size(base):  # a power of max(..., 0) is constant where that is
        base = np.where(functools.reduce(np.logical_and, [t == 0 for t in x.terms]), 1.0, base)
    relative = [1.0] + [term / base for term in x.terms[1:]]
    y = [x.terms[0] ** power]
    for k in range(1, len(relative)):
        total = power * relative[k] * y[0]
        for j in range(1, k):
            total = total + (power * j - k + j) / k * relative[j] * y[k - j]
        y.append(total)
    return Taylor(y)


def _chain(x: Taylor, value: Value, slope: Callable[[Any], Any]) -> Taylor:
    """f(x) from its value and the function f'."""
    a = x.terms
    if len(a) == 1:
        return Taylor([value])
    g = slope(Taylor(a[:-1])).terms if len(a) > 2 else [slope(a[0])]
    rest = [a[1] * g[0]] + [
        _total(j * a[j] * g[k - j] for j in range(1, k + 1)) / k for k in range(2, len(a))
    ]
    return Taylor([value, *rest])


def _where(condition: Any, x: Any, y: Any) -> Taylor:
    return Taylor([np.where(condition, a, b) for a, b in zip(*_aligned(x, y), strict=True)])


def _logaddexp(x: Any, y: Any) -> Any:
    return np.maximum(x, y) + np.log1p(np.exp(np.minimum(x, y) - np.maximum(x, y)))


_RULES: dict[Any, Callable[..., Any]] = {
    np.add: _add,
    np.subtract: _subtract,
    np.multiply: _multiply,
    np.divide: _divide,
    np.power: _power,
    np.negative: lambda x: x * -1.0,
    np.positive: lambda x: x,
    np.square: lambda x: x * x,
    np.sqrt: lambda x: _power(x, 0.5),
    np.reciprocal: lambda x: 1 / x,
    np.absolute: lambda x: _where(_value(x) >= 0, x, -x),
    # On a tie the two choose different operands, so that a sum of both stays smooth.
    np.maximum: lambda x, y: _where(_value(x) >= _value(y), x, y),
    np.minimum: lambda x, y: _where(_value(x) >= _value(y), y, x),
    np.logaddexp: _logaddexp,
}
_SLOPES: dict[Any, Callable[[Any], Any]] = {
    np.exp: np.exp,
    np.expm1: np.exp,
    np.log: lambda x: 1 / x,
    np.log1p: lambda x: 1 / (1 + x),
    np.sin: np.cos,
    np.cos: lambda x: -np.sin(x),
    np.tan: lambda x: 1 / np.cos(x) ** 2,
    np.arctan: lambda x: 1 / (1 + x * x),
    np.sinh: np.cosh,
    np.cosh: np.sinh,
    np.tanh: lambda x: 1 / np.cosh(x) ** 2,
    special.expit: lambda x: 1 / (2 + 2 * np.cosh(x)),
    special.ndtr: lambda x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi),
}
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
