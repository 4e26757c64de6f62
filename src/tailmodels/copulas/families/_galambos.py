"""The Galambos copula."""

from collections.abc import Callable

import attrs
import numpy as np

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.copulas.families._asymmetric_negative_logistic import negative_logistic_slopes
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import log_add, log_expm1, power_sum


@attrs.define
class GalambosCopula(ExtremeValueCopula):
    """Negative logistic extreme-value copula.

    Its Pickands function is A(t) = 1 - ((1 - t)^-theta + t^-theta)^(-1/theta). Independent as
    ``theta`` goes to 0, comonotone as it grows. Its upper tail dependence is 2^(-1/theta).

    Parameters
    ----------
    %(theta_above_0)s
    %(dim_of_two)s
    %(copula_method)s

    Attributes
    ----------
    %(theta_)s
    %(copula_results)s

    References
    ----------
    Galambos (1975).

    Examples
    --------
    >>> GalambosCopula(1.0).upper_tail_dependence()
    0.5
    """

    theta: float | None = parameter(0, np.inf, closed="neither")

    traits = Traits(broadcasts=True)

    def _pickands(self, t: Floats, theta: Value) -> Floats:
        return 1 - self._tail_copula(1 - t, t, theta)

    def _tail_copula(self, x: Floats, y: Floats, theta: Value) -> Floats:
        return power_sum(x, y, -theta)

    def _log_slopes(self, x: Floats, y: Floats, theta: Value) -> LogSlopes:
        return negative_logistic_slopes(x, y, theta)

    def _likelihood(self, u: Floats) -> Callable[..., Floats]:
        x, y = -np.log(u[..., 0]), -np.log(u[..., 1])
        small, large = np.minimum(x, y), np.maximum(x, y)
        log_ratio = np.log(small / large)

        def logpdf(theta: Value) -> Floats:
            # Both terms of the density are proportional to this power, which may underflow.
            log_power = theta * log_ratio
            power = np.exp(np.maximum(log_power, -600))
            excess, rate = np.log1p(power), -1 - 1 / theta
            share = np.exp(-excess / theta)
            slopes = np.expm1(rate * excess) / power * np.expm1(rate * (excess - log_power))
            mixed = (theta + 1) * share / (large * (1 + power) ** 2)
            return small * share + log_power + np.log(slopes + mixed)

        return logpdf

    def _conditional_cdf(self, v: Floats, given: Floats, theta: Value) -> Floats:
        x, y = -np.log(given), -np.log(v)
        excess = log_add(0.0, theta * np.log(x / y))
        return -np.exp(x * np.exp(-excess / theta) - y) * np.expm1((-1 - 1 / theta) * excess)

    def _conditional_ppf(self, q: Floats, given: Floats, theta: Value) -> Floats:
        if np.ndim(theta) or np.ndim(q) != 1 or theta < 0.05 or not np.all(q < 1 - 1e-6):
            return super()._conditional_ppf(q, given, theta=theta)
        # The log cdf is concave in s = theta log(x / y), so Newton's steps rise to the root.
        x, target, rate, at = -np.log(given), np.log(q), -1 - 1 / theta, np.arange(len(q))
        s = np.maximum(-theta * np.log1p(-target / x), log_expm1(np.log1p(-q) / rate))
        while len(at):
            now = s[at]
            shared, y = np.log1p(np.exp(-abs(now))), x[at] * np.exp(now / -theta)
            excess, other = shared + np.maximum(now, 0), shared - np.minimum(now, 0)
            slope, fall = -np.expm1(rate * excess), np.expm1(other / -theta)
            share = np.exp(-other)
            rise = y * (1 - (1 + fall) * share) / theta - rate * share * (1 - slope) / slope
            step = (target[at] - y * fall - np.log(slope)) / rise
            s[at] = now + step
            at = at[step > 1e-7]
        return np.exp(-x * np.exp(s / -theta))
