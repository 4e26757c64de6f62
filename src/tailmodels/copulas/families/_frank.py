"""The Frank copula."""

import attrs
import numpy as np

from tailmodels.copulas._archimedean import ArchimedeanCopula
from tailmodels.copulas._measures import pair
from tailmodels.copulas.families._polynomials import log_polynomial, raised
from tailmodels.core._parameters import parameter
from tailmodels.core._traits import Traits
from tailmodels.core._types import Floats, Value
from tailmodels.numerics._domain import Domain
from tailmodels.numerics._logspace import (
    log1m_exp,
    log1m_exp_neg_exp,
    log_add,
    log_neg_log1m_exp,
    nonzero,
)
from tailmodels.numerics._quadrature import tanh_sinh_rule


@attrs.define
class FrankCopula(ArchimedeanCopula):
    """Copula with generator -log((exp(-theta t) - 1) / (exp(-theta) - 1)), in any dimension.

    Independent at ``theta`` = 0, and in both tails for any ``theta``. Comonotone as it grows and
    countermonotone as it falls.

    Parameters
    ----------
    theta : float, optional
        Any number; at least 0 beyond two dimensions. Estimated if None.
    %(dim)s
    %(copula_method)s

    Attributes
    ----------
    %(theta_)s
    %(copula_results)s

    References
    ----------
    Frank (1979).

    Examples
    --------
    >>> round(FrankCopula(80.0).cdf([0.5, 0.5]), 5)
    0.49134
    """

    theta: float | None = parameter()

    traits = Traits(broadcasts=True)

    def _domains(self) -> dict[str, Domain]:
        return super()._domains() | ({"theta": Domain(0.0)} if self.n_variables > 2 else {})

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.n_variables > 2 and self.theta is not None and self.theta < 0:
            raise ValueError("`theta` of FrankCopula cannot be negative beyond two dimensions.")

    def _generator(self, t: Floats, theta: Value) -> Floats:
        return np.exp(self._log_generator(t, theta))

    def _log_generator(self, t: Floats, theta: Value) -> Floats:
        size = abs(nonzero(theta))
        log_ratio = log1m_exp(-size * t) - log1m_exp(-size) + np.minimum(theta, 0) * (1 - t)
        log_rest = log1m_exp(-size * (1 - t)) - log1m_exp(-size) - np.maximum(theta, 0) * t
        return np.where(log_ratio < -0.7, np.log(-log_ratio), log_neg_log1m_exp(log_rest))

    def _log_slope(self, t: Floats, theta: Value) -> Floats:
        size = abs(nonzero(theta))
        return np.log(size) - log1m_exp(-size * t) - np.maximum(theta, 0) * t

    def _inverse(self, log_s: Floats, theta: Value) -> Floats:
        return -_logs(log_s, nonzero(theta))[1] / nonzero(theta)

    def _log_inverse_derivative(self, log_s: Floats, order: int, theta: Value) -> Floats:
        log_y, log_rest = _logs(log_s, nonzero(theta))
        log_size = np.log(abs(nonzero(theta)))
        if order <= 2:  # the form that also holds for negative theta
            return log_y - order * log_rest - log_size
        logs = np.zeros(1)
        for done in range(1, order):
            logs = raised(logs, np.arange(1, done + 1), np.arange(1, done + 1))
        return log_polynomial(logs, log_y - log_rest) - log_size

    def _cdf(self, u: Floats, theta: Value) -> Floats:
        if u.shape[-1] > 2 or not np.all((theta > 0.01) & (theta < 12)):
            return super()._cdf(u, theta=theta)
        # Here the textbook form keeps 12 digits.
        product = np.expm1(-theta * u[..., 0]) * (np.expm1(-theta * u[..., 1]) / np.expm1(-theta))
        return np.log1p(product) / -theta

    def _logpdf(self, u: Floats, theta: Value) -> Floats:
        if u.shape[-1] > 2:
            return super()._logpdf(u, theta=theta)
        first, second = u[..., 0], u[..., 1]
        if np.ndim(theta) == 0 and 0.01 < theta < 8:  # here the textbook form keeps 12 digits
            a, b, rest = np.exp(first * -theta), np.exp(second * -theta), np.exp(-theta)
            product = a * b
            a += b
            a -= product
            a -= rest
            a *= a
            product *= theta * (1 - rest)
            product /= a
            return np.log(product)
        size = abs(nonzero(theta))
        if np.any(theta < 0):  # the mirror image of the copula with -theta
            second = np.where(theta < 0, 1 - second, second)
        large, gap = np.maximum(first, second), size * abs(first - second)
        root = np.expm1(-size * large) + np.exp(-gap) * np.expm1(size * (large - 1))
        return np.log(-size * np.expm1(-size) / root**2) - gap

    def _pair_survival(self, u: Floats, v: Floats, theta: Value) -> Floats:
        return self._bounded_cdf(pair(1 - u, 1 - v), theta=theta)  # by radial symmetry

    def _sample(self, n: int, rng: np.random.Generator, theta: Value) -> Floats:
        if self.n_variables > 2:
            return super()._sample(n, rng, theta=theta)
        size = abs(nonzero(theta))
        u, q = rng.random((2, n))
        shift = np.log1p((1 - q) * np.expm1(-size * u)) - np.log1p(q * np.expm1(size * (u - 1)))
        return pair(1 - u if theta < 0 else u, u + shift / size)

    def _kendall_tau(self, theta: Value) -> Value:
        return theta / 9 if abs(theta) < 1e-4 else 1 - 4 * (1 - _debye(1, theta)) / theta

    def _spearman_rho(self, theta: Value) -> Value:
        if abs(theta) < 1e-4:
            return theta / 6
        return 1 - 12 * (_debye(1, theta) - _debye(2, theta)) / theta

    def _tail_dependence(self, u_high: bool, v_high: bool, theta: Value) -> Value:
        return 0.0


def _logs(log_s: Floats, theta: Value) -> tuple[Floats, Floats]:
    """log |y| and log(1 - y), for y = (1 - exp(-theta)) exp(-s)."""
    s = np.exp(log_s)
    log_y = log1m_exp(-abs(theta)) - np.minimum(theta, 0) - s
    small = np.log1p(-np.sign(theta) * np.exp(log_y))
    return log_y, np.where(log_y < -0.7, small, log_add(log1m_exp_neg_exp(log_s), -theta - s))


def _debye(order: int, x: float) -> float:
    nodes, weights = tanh_sinh_rule(201)
    return order * (nodes**order * x / np.expm1(x * nodes)) @ weights
