"""The Joe copula."""

from collections.abc import Callable

import attrs
import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas.families._polynomials import log_polynomial, raised
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import (
    log1m_exp,
    log1m_exp_neg_exp,
    log_neg_log1m_exp,
    power_sum,
    power_sum_deficit,
)


@attrs.define
class JoeCopula(ArchimedeanCopula):
    """Copula with generator -log(1 - (1 - t)^theta), in any dimension.

    Independent at ``theta`` = 1, comonotone as it grows. Only its upper tail is dependent, by 2 -
    2^(1/theta).

    Parameters
    ----------
    %(theta_from_1)s
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    %(theta_)s
    %(copula_results)s

    References
    ----------
    Joe (1993).

    Examples
    --------
    >>> round(JoeCopula(3.0).upper_tail_dependence(), 2)
    0.74
    """

    theta: float | None = parameter(1, np.inf)

    traits = Traits(broadcasts=True)

    def _generator(self, t: Floats, theta: Value) -> Floats:
        return -log1m_exp(theta * np.log1p(-t))

    def _log_generator(self, t: Floats, theta: Value) -> Floats:
        return log_neg_log1m_exp(theta * np.log1p(-t))

    def _log_slope(self, t: Floats, theta: Value) -> Floats:
        log_rest = np.log1p(-t)
        return np.log(theta) + (theta - 1) * log_rest - log1m_exp(theta * log_rest)

    def _inverse(self, log_s: Floats, theta: Value) -> Floats:
        return -np.expm1(log1m_exp_neg_exp(log_s) / theta)

    def _log_inverse_derivative(self, log_s: Floats, order: int, theta: Value) -> Floats:
        return joe_derivative(log_s, order, theta)

    def _likelihood(self, u: Floats) -> Callable[..., Floats]:
        if u.shape[-1] > 2:
            return lambda theta: ArchimedeanCopula._logpdf(self, u, theta=theta)
        x, y = np.log1p(-u[..., 0]), np.log1p(-u[..., 1])
        large, gap = np.maximum(x, y), abs(x - y)

        def logpdf(theta: Value) -> Floats:
            # 1 - (1 - a)(1 - b) for a = (1 - u)^theta and b = (1 - v)^theta, over the larger.
            scaled = 1 - np.exp(-theta * gap) * np.expm1(theta * large)
            last = np.log(theta - 1 + np.exp(theta * large) * scaled)
            return (1 / theta - 2) * np.log(scaled) - (theta - 1) * gap - large + last

        return logpdf

    def _logpdf(self, u: Floats, theta: Value) -> Floats:
        return self._likelihood(u)(theta=theta)

    def _pair_survival(self, u: Floats, v: Floats, theta: Value) -> Floats:
        return joe_survival(u, v, theta)

    def _tail_dependence(self, u_high: bool, v_high: bool, theta: Value) -> Value:
        return 2 - 2 ** (1 / theta) if u_high and v_high else 0.0


def joe_derivative(log_s: Floats, order: int, theta: Value) -> Floats:
    """log |psi^(order)|: (1 - exp(-s))^(1 / theta) times a polynomial in 1 / (exp(s) - 1)."""
    inverse = 1 / np.asarray(theta)[..., None]
    logs = np.log(inverse)
    for done in range(1, order):
        powers = np.arange(1, done + 1)
        logs = raised(logs, powers, powers - inverse)
    log_rest = log1m_exp_neg_exp(log_s)
    return log_rest / theta + log_polynomial(logs, -np.exp(log_s) - log_rest)


def joe_survival(u: Floats, v: Floats, theta: Value) -> Floats:
    """The survival function, as a sum of two positive terms."""
    a, b = 1 - u, 1 - v
    norm = power_sum(a, b, theta)
    rest = -norm * np.expm1(np.log1p(-((a * b / norm) ** theta)) / theta)
    return power_sum_deficit(a, b, theta) + rest
