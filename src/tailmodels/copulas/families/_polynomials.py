"""Polynomials without a constant term whose coefficients are positive and held as logarithms.

The derivatives of the Gumbel, Joe and Frank generators have this form in every dimension, so
they are sums without cancellation.
"""

import functools

import numpy as np

from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import log_add


def raised(logs: list[Value], keep: list[Value], lift: list[Value]) -> list[Value]:
    """The next polynomial, in which each term a z^k becomes a (keep z^k + lift z^(k + 1))."""
    kept = [log + np.log(factor) for log, factor in zip(logs, keep, strict=True)]
    lifted = [log + np.log(factor) for log, factor in zip(logs, lift, strict=True)]
    return [kept[0], *map(log_add, kept[1:], lifted[:-1]), lifted[-1]]


def power_coefficients(order: int, theta: Value) -> list[Value]:
    """log a_k, where f(z) at z = s^(1 / theta) has the derivative sum a_k z^k f^(k) / s^order."""
    logs = [-np.log(theta)]
    for done in range(1, order):
        powers = range(1, done + 1)
        logs = raised(logs, [done - k / theta for k in powers], [1 / theta] * done)
    return logs


def log_polynomial(logs: list[Value], log_z: Floats) -> Floats:
    """log(a_1 z + a_2 z² + ...)."""
    return functools.reduce(log_add, (log + k * log_z for k, log in enumerate(logs, 1)))
