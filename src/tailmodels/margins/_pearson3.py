"""The Pearson law of type III with mean 0, variance 1 and any skew."""

import numpy as np
from scipy import special

from tailmodels.core._types import Floats, Value

_NEARLY_NORMAL = 5e-3  # below this skew, Wilson and Hilferty's cube root beats the gamma functions


def off_zero(skew: Value) -> Value:
    """A skew by which one can divide."""
    return np.where(abs(skew) < 1e-8, 1e-8, skew)


def logpdf(z: Floats, skew: Value) -> Floats:
    """The log density."""
    skew = off_zero(skew)
    order, w = 4 / skew**2, skew / 2 * z
    exact = special.gammaln(order) - (order - 0.5) * np.log(order) + order
    stirling = np.where(
        order < 300, exact, np.log(2 * np.pi) / 2 + (1 - order**-2 / 30) / 12 / order
    )
    return np.where(w > -1, order * (np.log1p(w) - w) - np.log1p(w) - stirling, -np.inf)


def cdf(z: Floats, skew: Value) -> Floats:
    """The distribution function. The survival function is that of ``-z`` and ``-skew``."""
    skew = off_zero(skew)
    order, w = 4 / skew**2, np.maximum(skew * z / 2, -1)
    normal = special.ndtr(6 / skew * np.expm1(np.log1p(w) / 3) + skew / 6)
    arguments = order, order * (1 + w)
    gamma = np.where(skew > 0, special.gammainc(*arguments), special.gammaincc(*arguments))
    return np.where(abs(skew) < _NEARLY_NORMAL, normal, gamma)


def ppf(q: Floats, skew: Value) -> Floats:
    """The quantile function."""
    skew = off_zero(skew)
    order = 4 / np.maximum(abs(skew), _NEARLY_NORMAL) ** 2
    root = np.maximum(skew / 6 * (special.ndtri(q) - skew / 6), -1)
    gamma = np.where(skew > 0, special.gammaincinv(order, q), special.gammainccinv(order, q))
    return (
        2
        / skew
        * np.where(abs(skew) < _NEARLY_NORMAL, np.expm1(3 * np.log1p(root)), gamma / order - 1)
    )


def partial_moments(z: Floats, skew: Value, order: int) -> Floats:
    """The integrals of 1, Z, Z², ... over Z < z, along a new first axis.

    The density f has ((1 + skew z / 2) f)' = -z f, so integration by parts gives each from the
    two before it, without the cancellation of incomplete gamma functions at a small skew.
    """
    z = np.clip(z, -1e3, 1e3)
    edge = (1 + skew * z / 2) * np.exp(logpdf(z, skew))
    moments = [cdf(z, skew), -edge]
    for k in range(1, order):
        moments.append(k * (moments[k - 1] + skew / 2 * moments[k]) - z**k * edge)
    return np.array(moments)
