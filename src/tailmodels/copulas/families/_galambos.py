"""The Galambos copula."""

from collections.abc import Callable

import attrs
import numpy as np

from tailmodels.copulas._extreme_value import ExtremeValueCopula, LogSlopes
from tailmodels.copulas.families._asymmetric_negative_logistic import negative_logistic_slopes
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import log_add, power_sum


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
