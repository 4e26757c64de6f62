"""The BB7 copula. Its generator is exp(delta g) - 1, where g is Joe's."""

import attrs
import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._generator_numerics import log_sum
from tailmodels.copulas._measures import pair
from tailmodels.copulas.families._joe import joe_derivative, joe_survival
from tailmodels.copulas.families._polynomials import raised
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import (
    TINY,
    log1m_exp,
    log1m_exp_neg_exp,
    log_add,
    log_neg_log1m_exp,
)


@attrs.define
class BB7Copula(ArchimedeanCopula):
    """Joe-Clayton copula, with generator (1 - (1 - t)^theta)^-delta - 1, in any dimension.

    Clayton's at ``theta`` = 1, and Joe's as ``delta`` goes to 0. Each tail has its own parameter:
    the upper tail dependence is 2 - 2^(1/theta) and the lower 2^(-1/delta).

    Parameters
    ----------
    %(theta_from_1)s
    delta : float, optional
        Above 0. Estimated if None.
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    theta_, delta_ : float
        The values after ``fit``, estimated or given.
    %(copula_results)s

    References
    ----------
    Joe and Hu (1996).

    Examples
    --------
    >>> BB7Copula(2.0, 1.0).lower_tail_dependence()
    0.5
    """

    theta: float | None = parameter(1, np.inf)
    delta: float | None = parameter(0, np.inf, closed="neither")

    traits = Traits(broadcasts=True)

    def _generator(self, t: Floats, theta: Value, delta: Value) -> Floats:
        return np.expm1(-delta * log1m_exp(theta * np.log1p(-t)))

    def _log_generator(self, t: Floats, theta: Value, delta: Value) -> Floats:
        log_exponent = np.log(delta) + log_neg_log1m_exp(theta * np.log1p(-t))
        return np.exp(log_exponent) + log1m_exp_neg_exp(log_exponent)

    def _log_slope(self, t: Floats, theta: Value, delta: Value) -> Floats:
        rest = np.log1p(-t)
        return np.log(theta * delta) + (theta - 1) * rest - (delta + 1) * log1m_exp(theta * rest)

    def _inverse(self, log_s: Floats, theta: Value, delta: Value) -> Floats:
        return -np.expm1(log1m_exp_neg_exp(_log_joe(log_s, delta)) / theta)

    def _log_inverse_derivative(
        self, log_s: Floats, order: int, theta: Value, delta: Value
    ) -> Floats:
        # The chain rule through log(1 + s) brings Stirling's numbers of the first kind.
        inverse = 1 / np.asarray(delta)[..., None]
        logs, log_g = np.log(inverse), _log_joe(log_s, delta)
        for done in range(1, order):
            logs = raised(logs, done, inverse)
        terms = [logs[..., k] + joe_derivative(log_g, k + 1, theta) for k in range(order)]
        return log_sum(terms) - order * log_add(0.0, log_s)

    def _pair_survival(self, u: Floats, v: Floats, theta: Value, delta: Value) -> Floats:
        # Joe's survival function, plus the amount by which this cdf exceeds Joe's.
        a, b = (-log1m_exp(theta * np.log1p(-w)) for w in (u, v))
        log_g = _log_joe(self._log_total(pair(u, v), theta=theta, delta=delta), delta)
        both = np.expm1(-delta * a) * np.expm1(-delta * b)
        saved = np.where(both < 0.5, -np.log1p(-both) / delta, a + b - np.exp(log_g))
        growth = np.log1p(-np.expm1(-saved) / np.maximum(np.expm1(np.exp(log_g)), TINY))
        gain = np.exp(log1m_exp_neg_exp(log_g) / theta) * np.expm1(growth / theta)
        return joe_survival(u, v, theta) + gain

    def _tail_dependence(self, u_high: bool, v_high: bool, theta: Value, delta: Value) -> Value:
        if u_high != v_high:
            return 0.0
        return 2 - 2 ** (1 / theta) if u_high else 2 ** (-1 / delta)


def _log_joe(log_s: Floats, delta: Value) -> Floats:
    """log g, where the generator is s."""
    return np.where(log_s < -40, log_s, np.log(log_add(0.0, log_s))) - np.log(delta)
