"""Polynomials without a constant term whose coefficients are positive and held as logarithms.

The derivatives of the Gumbel, Joe and Frank generators have this form in every dimension, so
they are sums without cancellation.
"""

import numpy as np

from tailmodels.copulas._generator_numerics import log_sum
from tailmodels.core._types import Floats, Value


def raised(logs: Floats, keep: Value, lift: Value) -> Floats:
    """The next polynomial, in which each term a z^k becomes a (keep z^k + lift z^(k + 1)).

    The coefficients, and their factors, lie along the last axis.
    """
    kept, lifted = logs + np.log(keep), logs + np.log(lift)
    middle = np.logaddexp(kept[..., 1:], lifted[..., :-1])
    return np.concatenate([kept[..., :1], middle, lifted[..., -1:]], axis=-1)


def power_coefficients(order: int, theta: Value) -> Floats:
    """log a_k, where f(z) at z = s^(1 / theta) has the derivative sum a_k z^k f^(k) / s^order."""
    theta = np.asarray(theta)[..., None]
    logs = -np.log(theta)
    for done in range(1, order):
        logs = raised(logs, done - np.arange(1, done + 1) / theta, 1 / theta)
    return logs


def log_polynomial(logs: Floats, log_z: Floats) -> Floats:
    """log(a_1 z + a_2 z² + ...)."""
    return log_sum([logs[..., k] + (k + 1) * log_z for k in range(logs.shape[-1])])
