"""What Nelsen's families 12 and 14 share: the generator (t^-alpha - 1)^theta."""

import abc

import attrs
import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas.families._clayton import clayton_survival
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import log_add, log_expm1, power_sum, power_sum_deficit


@attrs.define
class PoweredClayton(ArchimedeanCopula):
    """A Clayton generator with parameter alpha, raised to the power ``theta``."""

    theta: float | None = parameter(1, np.inf)

    traits = Traits(max_dim=2)

    @abc.abstractmethod
    def _alpha(self, theta: Value) -> Value:
        """The parameter of the Clayton generator."""

    def _generator(self, t: Floats, theta: Value) -> Floats:
        return (t ** -self._alpha(theta) - 1) ** theta

    def _log_generator(self, t: Floats, theta: Value) -> Floats:
        return theta * log_expm1(-self._alpha(theta) * np.log(t))

    def _log_slope(self, t: Floats, theta: Value) -> Floats:
        alpha, x = self._alpha(theta), -np.log(t)
        return np.log(alpha * theta) + (theta - 1) * log_expm1(alpha * x) + (alpha + 1) * x

    def _inverse(self, log_s: Floats, theta: Value) -> Floats:
        return np.exp(-log_add(0.0, log_s / theta) / self._alpha(theta))

    def _log_inverse_derivative(self, log_s: Floats, order: int, theta: Value) -> Floats:
        alpha, log_z = self._alpha(theta), log_s / theta
        log_base = log_add(0.0, log_z)
        first = log_z - log_s - (1 / alpha + 1) * log_base - np.log(alpha * theta)
        if order == 1:
            return first
        growth = np.log((1 / alpha + 1) / theta) + log_z - log_base
        return first - log_s + log_add(np.log1p(-1 / theta), growth)

    def _pair_survival(self, u: Floats, v: Floats, theta: Value) -> Floats:
        # Clayton's survival function, plus the amount by which this cdf exceeds Clayton's.
        alpha = self._alpha(theta)
        a, b = np.expm1(-alpha * np.log(u)), np.expm1(-alpha * np.log(v))
        base = 1 + power_sum(a, b, theta)
        share = -np.expm1(-np.log1p(power_sum_deficit(a, b, theta) / base) / alpha)
        return clayton_survival(u, v, alpha) + base ** (-1 / alpha) * share

    def _kendall_tau(self, theta: Value) -> Value:
        return 1 - 2 / (theta * (self._alpha(theta) + 2))

    def _tail_dependence(self, u_high: bool, v_high: bool, theta: Value) -> Value:
        if u_high != v_high:
            return 0.0
        return 2 - 2 ** (1 / theta) if u_high else 2 ** (-1 / (theta * self._alpha(theta)))
