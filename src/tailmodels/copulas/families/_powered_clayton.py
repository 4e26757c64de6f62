"""What BB1 and Nelsen's families 12 and 14 share: the generator (t^-alpha - 1)^power."""

import abc
from typing import Any

import attrs
import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._measures import pair
from tailmodels.copulas.families._clayton import clayton_survival
from tailmodels.copulas.families._polynomials import log_polynomial, power_coefficients
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._logspace import log_add, log_expm1, power_sum, power_sum_deficit


@attrs.define
class PoweredClayton(ArchimedeanCopula):
    """A Clayton generator, raised to a power."""

    @abc.abstractmethod
    def _exponents(self, *args: Any, **params: Any) -> tuple[Value, Value]:
        """The parameter alpha of the Clayton generator, and the power."""

    def _generator(self, t: Floats, /, **params: Any) -> Floats:
        alpha, power = self._exponents(**params)
        return np.expm1(-alpha * np.log(t)) ** power

    def _log_generator(self, t: Floats, /, **params: Any) -> Floats:
        alpha, power = self._exponents(**params)
        return power * log_expm1(-alpha * np.log(t))

    def _log_slope(self, t: Floats, /, **params: Any) -> Floats:
        (alpha, power), x = self._exponents(**params), -np.log(t)
        return np.log(alpha * power) + (power - 1) * log_expm1(alpha * x) + (alpha + 1) * x

    def _inverse(self, log_s: Floats, /, **params: Any) -> Floats:
        alpha, power = self._exponents(**params)
        return np.exp(-log_add(0.0, log_s / power) / alpha)

    def _log_inverse_derivative(self, log_s: Floats, order: int, /, **params: Any) -> Floats:
        alpha, power = self._exponents(**params)
        log_z = log_s / power
        log_base, rising = log_add(0.0, log_z), np.asarray(1 / alpha)[..., None] + np.arange(order)
        logs = power_coefficients(order, power) + np.log(rising).cumsum(axis=-1)
        return log_polynomial(logs, log_z - log_base) - log_base / alpha - order * log_s

    def _pair_survival(self, u: Floats, v: Floats, /, **params: Any) -> Floats:
        # Clayton's survival function, plus the amount by which this cdf exceeds Clayton's.
        alpha, power = self._exponents(**params)
        a, b = (np.expm1(np.minimum(-alpha * np.log(w), 700)) for w in (u, v))
        base = 1 + power_sum(a, b, power)
        share = -np.expm1(-np.log1p(power_sum_deficit(a, b, power) / base) / alpha)
        near_top = clayton_survival(u, v, alpha) + base ** (-1 / alpha) * share
        if np.all(base < 1e300):
            return near_top
        return np.where(base < 1e300, near_top, 1 - u - v + self._cdf(pair(u, v), **params))

    def _kendall_tau(self, **params: Any) -> Value:
        alpha, power = self._exponents(**params)
        return 1 - 2 / (power * (alpha + 2))

    def _tail_dependence(self, u_high: bool, v_high: bool, /, **params: Any) -> Value:
        alpha, power = self._exponents(**params)
        if u_high != v_high:
            return 0.0
        return 2 - 2 ** (1 / power) if u_high else 2 ** (-1 / (power * alpha))
