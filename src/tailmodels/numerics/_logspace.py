"""Elementary functions in forms that neither overflow nor cancel."""

import numpy as np

from tailmodels.numerics._types import Floats, Value

TINY = 1e-280
ALMOST_ONE = 1 - 2**-53


def inside(u: Floats) -> Floats:
    """Probabilities moved off 0 and 1, where densities are only limits."""
    return np.clip(u, TINY, ALMOST_ONE)


def log_add(a: Value, b: Value) -> Floats:
    """log(exp(a) + exp(b)), several times faster than ``np.logaddexp``."""
    return np.maximum(a, b) + np.log1p(np.exp(np.fmin(-abs(a - b), 0.0)))


def log_sum(terms: Floats) -> Floats:
    """The logarithm of the sum of exponentials over the last axis."""
    total = terms[..., 0]
    for j in range(1, terms.shape[-1]):
        total = log_add(total, terms[..., j])
    return total


def log1m_exp(x: Value) -> Floats:
    """log(1 - exp(x)) for x <= 0 (Maechler 2012)."""
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_expm1(x: Value) -> Floats:
    """log(exp(x) - 1) for x >= 0."""
    return x + np.log(-np.expm1(-x))


def log_neg_log1m_exp(x: Value) -> Floats:
    """log(-log(1 - exp(x))) for x <= 0, which is x itself far below 0."""
    return np.where(x < -40, x, np.log(-log1m_exp(x)))


def log1m_exp_neg_exp(x: Value) -> Floats:
    """log(1 - exp(-exp(x))), the inverse of ``log_neg_log1m_exp``."""
    return np.where(x < -40, x, log1m_exp(-np.exp(x)))


def nonzero(shape: Value) -> Value:
    """A stand-in for 0 at which expm1(shape x) / shape equals its limit to the last digit."""
    return np.where(abs(shape) < 1e-22, 1e-22, shape)[()]


def power_sum(x: Value, y: Value, power: Value) -> Floats:
    """(x^p + y^p)^(1/p) for x, y >= 0 and a power of either sign."""
    small, large = np.minimum(x, y), np.maximum(x, y)
    ratio = small / np.maximum(large, TINY)
    return np.where(power > 0, large, small) * np.exp(np.log1p(ratio ** abs(power)) / power)


def power_sum_deficit(x: Value, y: Value, power: Value) -> Floats:
    """x + y - (x^p + y^p)^(1/p) for p >= 1, exact even as p nears 1."""
    total = np.maximum(x + y, TINY)
    share = np.maximum(np.minimum(x, y) / total, TINY)
    log_rest = np.log1p(-share)
    excess = share * np.expm1((power - 1) * np.log(share))
    excess = excess + (1 - share) * np.expm1((power - 1) * log_rest)
    far = log_rest + np.log1p((share / (1 - share)) ** power) / power
    return -(x + y) * np.expm1(np.where(power < 2, np.log1p(excess) / power, far))
